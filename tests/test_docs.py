"""The manual's examples run, and its links lead somewhere."""

import re
import sys
import types
from pathlib import Path

import pytest

import studies

ROOT = Path(__file__).resolve().parents[1]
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
