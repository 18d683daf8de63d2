import csv

import pytest

import studies
from rbdo import AccuracyWarning, InputError
from rbdo.telm import _search
from studies._examples import examples

PAPER = examples()["telm"].read_text(encoding="utf-8")
FRAME = """
format = 1
kind = "telm"
[building]
storey_height = 3.0
masses = [3e4, 3e4]
stiffnesses = [2e7, 1.5e7]
damping = { model = "modal", ratio = 0.05 }
hysteresis = { model = "bilinear", post_yield_ratio = 0.2, yield_drift = 0.005 }
[ground_motion]
duration = 8.0
cutoff = 50.0
spectrum = { model = "kanai-tajimi", s0 = 0.01, omega_g = 14.0, zeta_g = 0.6 }
envelope = { model = "exponential", b1 = 0.3, b2 = 0.9 }
[analysis]
barriers = [0.1, 0.012]
starts = 1
samples = 2000
rarest = 1
"""


@pytest.fixture
def run(tmp_path):
    def start(text, out="out", **options):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return studies.run(tmp_path / "study.toml", tmp_path / out, **options)

    return start


def test_the_example_is_the_papers_oscillator(run):
    done = run(PAPER, samples=4000)
    rows = {row["barrier"]: row for row in done.results["rows"]}
    assert rows[0.05]["beta"] == pytest.approx(3.160, rel=2e-3)
    assert rows[0.05]["first_passage_simulated"] == pytest.approx(0.1528, abs=0.02)
    assert rows[0.05]["total"] == pytest.approx(0.0305, rel=0.01)
    assert rows[0.02]["total_simulated"] == pytest.approx(0.14, abs=0.01)
    assert rows[0.08]["by_subset"]
    assert done.results["warnings"] == []
    gap = max(row["first_passage"] / row["first_passage_simulated"] for row in rows.values())
    assert f"TELM gives {gap:.3g} times" in (done.folder / "report.html").read_text(encoding="utf-8")


def test_several_storeys_under_a_nonstationary_motion(run):
    with pytest.warns(AccuracyWarning):
        done, again = run(FRAME, workers=1), run(FRAME, "again", workers=3)
    assert done.results == again.results
    with (done.folder / "first_passage.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["storey"], row["barrier"]) for row in rows] == [(s, x) for s in "12" for x in ("0.012", "0.1")]
    assert float(rows[0]["first_passage"]) == pytest.approx(float(rows[0]["first_passage_simulated"]), rel=0.3)
    assert rows[1]["first_passage_simulated"] == ""  # no record gets there
    assert "not stationary" in (done.folder / "report.html").read_text(encoding="utf-8")


def test_an_unconverged_search_gives_no_figure(run, monkeypatch):
    monkeypatch.setattr(_search, "MAX_SWEEPS", 2)
    with pytest.warns(AccuracyWarning) as caught:
        done = run(PAPER + "rarest = 1", samples=100)
    assert any("did not converge" in str(warning.message) for warning in caught)
    assert {row[key] for row in done.results["rows"] for key in ("beta", "first_passage", "total")} == {None}


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("0.08]", "80]", "drifts in m"),
        ("periodic = true", "storeys = [2]", r"\[analysis\] storeys"),
        ("periodic = true", "target_cov = 2", r"\[analysis\] target_cov"),
        ("0.53", "0.95", r"\[levels\] the sum"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(run, tmp_path, old, new, named):
    with pytest.raises(InputError, match=named):
        run(PAPER.replace(old, new))
    assert not (tmp_path / "out").exists()
