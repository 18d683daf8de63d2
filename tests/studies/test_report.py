import csv
import html
import io
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import studies
from rbdo import InputError
from studies._blocks import DataTable, Plot, display, sentence, with_error
from studies._report._figures import svg
from studies._run_folder._output import as_csv

HOSTILE = "=1+1 <script>x()</script> $\\frac$ {{ 7*7 }} [/bold]"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text_and_the_page_stands_alone(toy, command):
    result = command("run", toy("".join(f"{key} = '{HOSTILE}'\n" for key in ("title", "label", "doubt"))), "--out", "o")
    assert HOSTILE in result.stdout and HOSTILE in result.stderr
    text = Path("o/report.html").read_text(encoding="utf-8")
    page = Page(text)
    assert "script" not in page.tags and "link" not in page.tags and page.tags.count("svg") == 1
    assert all(link.startswith("#") for link in page.links) and not re.search(r"url\((?!#)|@import", text)
    assert HOSTILE in html.unescape(re.search("<svg.*</svg>", text, re.DOTALL)[0])
    assert text.count("&lt;script&gt;") == sum(HOSTILE in part for part in page.texts) == 15
    header, row = list(csv.reader(Path("o/means.csv").read_text().splitlines()))[:2]
    assert header[0] == row[0] == "'" + HOSTILE and float(row[1]) < 0


def test_the_report_is_redrawn_when_the_study_and_its_data_are_gone(toy, command):
    body = 'title = "T"\ndata = "site.csv"\nframe.mass = 1234.56789\nlimit_state = "model.py:g"'
    studies.run(toy(body, site_csv="soft soil", model_py="def g(x): return x[:, 0]"), "out", seed=5, method="slow")
    before = Path("out/report.html").read_text(encoding="utf-8")
    assert all(part in before for part in ("soft soil", "site.csv", "1234.56789", "with seed 5", "slow"))
    assert str(Path.cwd()) not in before
    for name in ("toy.toml", "site.csv", "model.py", "out/report.html", "out/journal.sqlite"):
        Path(name).unlink()
    shutil.move("out", "moved")
    result = command("report", "moved")
    assert result.exit_code == 0 and Path(result.stdout.strip()).read_text(encoding="utf-8") == before


def test_only_the_title_of_the_stored_study_may_be_edited(toy):
    copy = studies.run(toy(), "out").folder / "study.toml"
    copy.write_text(copy.read_text() + 'title = "For the client"\n')
    assert "<h1>For the client</h1>" in studies.report("out").read_text(encoding="utf-8")
    copy.write_text(copy.read_text() + "frame.mass = 2\n")
    with pytest.raises(InputError, match="has been edited"):
        studies.report("out")


def test_an_unfinished_run_has_no_report(toy):
    (studies.run(toy(), "out").folder / "results.json").unlink()
    with pytest.raises(InputError, match="unfinished, so resume"):
        studies.report("out")


def test_logarithmic_axes_are_labelled_without_tex_and_settings_are_left_alone():
    def draw(left, right):
        left.loglog([0.1, 2], [1e-6, 1e-2])
        mesh = right.pcolormesh([[1e-8, 1e-7], [1e-9, 1e-12]], norm="log")
        right.figure.colorbar(mesh)

    before = dict(matplotlib.rcParams)
    texts = Page(svg(Plot(draw, "", panels=2), "a")).texts
    assert {"0.2", "0.5", "10⁻⁴", "10⁻⁹"} <= set(texts) and not any("$" in text for text in texts)
    assert dict(matplotlib.rcParams) == before


def test_csv_keeps_digits_and_guards_formulas():
    rows = [[0.1 + 0.2, np.float64(-1e-300), None, np.nan, True], ["-x", "+x", " @x", "\tx", 'σ,"\n']]
    text = as_csv(DataTable(list("abcde"), rows))
    assert text.startswith("\ufeff")
    assert list(csv.reader(io.StringIO(text[1:], newline="")))[1:] == [
        ["0.30000000000000004", "-1e-300", "", "", "true"],
        ["'-x", "'+x", "' @x", "'\tx", 'σ,"\n'],
    ]


def test_records_spread_their_lists():
    table = DataTable.from_records([{"x": [1.0, 2.0], "cost": 3}, {"x": np.array([4.0, 5.0]), "pf": 0.25}])
    assert table.columns == ["x1", "x2", "cost", "pf"]
    assert table.cells() == [["1", "2", "3", "–"], ["4", "5", "–", "0.25"]]


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (116690.4, "", "116,690"),
        (999.96, "", "1,000"),
        (0.017784, "", "0.01778"),
        (8.48e-4, "", "8.48e-4"),
        (-2e15, "", "-2e15"),
        (0.0, "", "0"),
        (0.0312, ".1%", "3.1%"),
        (np.array([0.5, 0.25]), ".2f", "0.50, 0.25"),
        (None, ".2f", "–"),
        (np.True_, "", "yes"),
    ],
)
def test_display(value, spec, text):
    assert display(value, spec) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.03, 0.0019, "0.0300 ± 0.0019"),
        (0.999625, 0.00022, "0.9996 ± 0.0002"),
        (0.9, 0.0096, "0.900 ± 0.010"),
        (0.25, 0.0, "0.25 ± 0"),
        (4342.0, 81.0, "4,340 ± 80"),
    ],
)
def test_a_figure_ends_where_its_error_does(value, error, text):
    assert " ".join(with_error(value, error)) == text


def test_a_message_becomes_a_sentence_and_keys_keep_their_case():
    messages = ["a barrier is high", "feasible: it is", "im_range is short.", "σ is low"]
    assert [*map(sentence, messages)] == ["A barrier is high.", "Feasible: it is.", "im_range is short.", "σ is low."]
