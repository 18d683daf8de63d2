"""The manual's examples run, and its links lead somewhere."""

import ast
import functools
import json
import pkgutil
import re
import runpy
import sys
import tomllib
import types
from pathlib import Path

import pytest
from pydantic import ValidationError

import studies
from studies._kinds import KINDS
from studies._schema import Source

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("rbdo", "surrogates", "problems", "studies")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    from matplotlib import pyplot

    module = types.ModuleType("example")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module)
    for i, block in enumerate(blocks(page, "python")):
        exec(compile(block, f"{page.name}, block {i + 1}", "exec"), vars(module))
    pyplot.close("all")


def test_the_notebook_runs_and_its_dampers_pay():
    from matplotlib import pyplot

    notebook, names = json.loads((ROOT / "examples/damper-retrofit.ipynb").read_bytes()), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
    pyplot.close("all")
    assert names["after"].total_cost < names["before"].expected_loss
    # The front's cheap end is the bare building, which the notebook has assessed on other records.
    assert names["front"].objectives[0] == pytest.approx([2e4, names["before"].expected_loss], rel=0.1)


def whole_studies(pages):
    return [
        pytest.param(block, id=f"{page.name}-{i + 1}")
        for page in pages
        for i, block in enumerate(blocks(page, "toml"))
        if re.search("(?m)^format = 1", block)
    ]


@pytest.mark.parametrize("text", whole_studies(PAGES))
def test_whole_studies_load(text, tmp_path):
    for name in re.findall(r'"([\w.-]+\.(?:py|csv|json|txt|AT2|dat|tpl|tcl|inp|xlsx))(?::\w+)?"', text):
        (tmp_path / name).touch()
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert studies.load(tmp_path / "study.toml").kind in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def words(text):
    return set(re.findall(r"[^\W\d]\w*", text))


@functools.cache
def product():
    """Every name in the code, and every word of its strings. Comments and docstrings would vouch for a slip."""
    found = set()
    for file in (file for top in PACKAGES for file in (ROOT / top).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        fields = (value for node in nodes if node not in docstrings for _, value in ast.iter_fields(node))
        found |= words(" ".join([file.stem, *(value for value in fields if isinstance(value, str))]))
    return found


def unknown_keys(text):
    """The words in backticks, in the tables of keys, that neither the product nor the page's own examples have."""
    tables = re.findall(r"(?m)^\| Key.*\n(?:\|.*\n)+", text)
    known = product() | words(" ".join(re.findall(r"(?ms)^```.*?^```$", text)))
    keys = {key for table in tables for key in re.findall(r"`\[*([a-z]\w*)\]*(?: = [^`]*)?`", table)}
    # The results have keys that are put together, such as drift_std_stderr.
    return sorted(key for key in keys - known if re.sub("_(stderr|simulated|analytical)$", "", key) not in known)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_key_in_a_table_of_keys_exists(page):
    assert unknown_keys(page.read_text(encoding="utf-8")) == []


def test_a_key_that_does_not_exist_is_found():
    assert unknown_keys("| Key | Meaning |\n|---|---|\n| `[variables]` | `omega_g` or `damping_g` |\n") == ["damping_g"]


def is_taken(excerpt):
    """An excerpt of a study lacks keys, so it passes if some kind of study knows all that it has."""

    def has_unknown_keys(data, kind):
        try:
            pkgutil.resolve_name(KINDS[kind]).model_validate(data, context=Source(folder=None))
        except ValidationError as error:
            return any(line["type"] in ("key", "union_tag_invalid") for line in error.errors())
        return False

    data = tomllib.loads(excerpt)
    options = {*data.get("analysis", ()), *data.get("optimizer", ())}  # which these tables pass on unread
    forms = [data, {"building": data}, {"ground_motion": data}]  # a line may be shown without its table
    return options <= product() and not all(has_unknown_keys(form, kind) for form in forms for kind in KINDS)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.name)
def test_every_key_in_an_excerpt_of_a_study_is_taken(page):
    assert [block for block in blocks(page, "toml") if not is_taken(block)] == []


@pytest.mark.parametrize("excerpt", ["[building]\nslab = 1", "[optimizer]\nswarm_sise = 1", "damping.model = 'model'"])
def test_an_excerpt_with_a_slip_is_found(excerpt):
    assert not is_taken(excerpt)


@pytest.fixture
def site():
    pytest.importorskip("numpydoc")
    return runpy.run_path(ROOT / "docs/_site/manual.py")


def test_the_gallery_has_every_example_and_starts_with_the_demo(site):
    names = re.findall(r"(?m)^rbdo run (.*)$", site["gallery"]())
    assert names[0] == "office" and sorted(names) == sorted(p.stem for p in (ROOT / "studies/examples").glob("*.toml"))


def test_a_reference_page_says_what_each_name_is(site):
    assert "* - :py:obj:`Run`\n     - A finished run.\n" in site["reference"]("studies")
