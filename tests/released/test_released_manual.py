"""The scripts of the released manual still run, and its study files and bundled studies are still taken."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import studies
from studies._context import Context

HERE = Path(__file__).parent
docs = SimpleNamespace(**runpy.run_path(HERE.parent / "test_docs.py"))
PAGES = sorted((HERE / "manual").glob("*.md"))


def is_still_in_the_manual(page):
    """Whether test_docs.py runs these very blocks already, in this order and in one page."""
    released = docs.blocks(page, "python")
    return any([b for b in docs.blocks(today, "python") if b in released] == released for today in docs.PAGES)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if not is_still_in_the_manual(page)], ids=lambda page: page.name
)
def test_its_scripts_run(page, tmp_path, monkeypatch):
    docs.test_python_examples_run(page, tmp_path, monkeypatch)


@pytest.mark.parametrize("text", docs.whole_studies(PAGES))
def test_its_study_files_load(text, tmp_path):
    docs.test_whole_studies_load(text, tmp_path)


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize("path", sorted((HERE / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_its_bundled_studies_pass_their_checks(path):
    context = Context(seed=1)
    try:
        studies.load(path).check(context)
    finally:
        context.caller.close()
    assert studies.load(path.stem).kind == studies.load(path).kind
