"""The parts of the site that follow from the repository: the sidebar, the gallery and the reference.

A new page, example or public name appears by itself. A page that index.md does not list goes under "More".
"""

import ast
import functools
import html
import importlib
import inspect
import itertools
import re
import tomllib
from pathlib import Path

from jinja2 import FileSystemLoader
from jinja2.sandbox import SandboxedEnvironment
from numpydoc import docscrape_sphinx
from sphinx.application import Sphinx

DOCS = Path(__file__).parents[1]
ROOT = DOCS.parent
PACKAGES = ("rbdo", "surrogates", "problems", "studies")
DEMO = "office"
JOBS = {
    "Design a building": ("design",),
    "Find a front of life-cycle cost": ("life-cycle-cost",),
    "Make a robust design": ("robust",),
    "Check reliability, or design for it": ("reliability", "rbdo"),
    "Assess a given building": (),
}


def toctree(pages: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""]) if pages else ""


def sidebar(index: str) -> str:
    """A group for each section of the front page that lists pages in a table."""
    left = sorted(path.relative_to(DOCS).with_suffix("").as_posix() for path in DOCS.rglob("*.md"))
    left = [page for page in left if page != "index" and not page.startswith("validation/")]
    trees = []
    for title, text in re.findall(r"(?ms)^## (.*?)$(.*?)(?=^## |\Z)", index):
        pages = [page for page in re.findall(r"(?m)^\| \[.*?\]\(([\w/-]+)\.md\)", text) if page in left]
        left = [page for page in left if page not in pages]
        trees.append(toctree(pages, ":hidden:", f":caption: {title}"))
    return "".join(trees) + toctree(left, ":caption: More", ":maxdepth: 1")


def gallery() -> str:
    """The examples, by the job that they do. One of a kind that no job lists goes under the last."""
    jobs: dict[str, list[str]] = {title: [] for title in JOBS}
    for path in sorted((ROOT / "studies/examples").glob("*.toml"), key=lambda path: (path.stem != DEMO, path.stem)):
        kind = tomllib.loads(path.read_text(encoding="utf-8"))["kind"]
        jobs[next((title for title, kinds in JOBS.items() if kind in kinds), [*JOBS][-1])] += example(path)
    return "\n\n".join(["", *(part for title, parts in jobs.items() for part in (f"## {title}", *parts))])


def example(path: Path) -> list[str]:
    """One whose picture has not been made yet goes without."""
    text, picture = path.read_text(encoding="utf-8"), DOCS / "gallery" / f"{path.stem}.svg"
    comments = itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())
    parts = [f"### {tomllib.loads(text)['title']}", " ".join(line.lstrip("# ") for line in comments)]
    parts.append(f"```text\nrbdo run {path.stem}\n```")
    if picture.exists():
        caption = re.findall(r"(?s)<title>(.*?)</title>", picture.read_text(encoding="utf-8"))[0]
        parts.append(f"```{{figure}} gallery/{picture.name}\n\n{html.unescape(caption)}\n```")
    return [*parts, f"<details><summary>The study file</summary>\n\n```toml\n{text}\n```\n\n</details>"]


def public_modules() -> list[str]:
    files = (file.relative_to(ROOT) for top in PACKAGES for file in (ROOT / top).rglob("*.py"))
    names = (".".join(file.with_suffix("").parts).removesuffix(".__init__") for file in files)
    return sorted(name for name in names if "._" not in name and not name.startswith("studies.examples"))


@functools.cache
def constants(package: str) -> dict[str, str]:
    """The strings that stand under a package's constants. Python itself does not keep them."""
    folder = ROOT.joinpath(*package.split("."))
    if not folder.is_dir():
        return constants(package.rpartition(".")[0])
    return {
        ast.unparse(line.targets[0] if isinstance(line, ast.Assign) else line.target): " ".join(text.split())
        for file in sorted(folder.glob("*.py"))
        for line, below in itertools.pairwise(ast.parse(file.read_bytes()).body)
        if isinstance(line, ast.Assign | ast.AnnAssign) and isinstance(below, ast.Expr)
        if isinstance(text := getattr(below.value, "value", None), str)
    }


def reference(name: str) -> str:
    module = importlib.import_module(name)
    names = sorted(module.__all__, key=str.lower)
    parts = [f"{name}\n{'=' * len(name)}", f".. automodule:: {name}", ".. list-table::"]
    for public in names:
        thing = getattr(module, public)
        text = inspect.getdoc(thing) if callable(thing) else constants(name).get(public)
        summary = " ".join((text or "").partition("\n\n")[0].split()).replace("|", "\N{DIVIDES}")
        parts.append(f"   * - :py:obj:`{public}`\n     - {summary}")
    for public in names:
        thing = getattr(module, public)
        if inspect.isclass(thing):
            inherited = "BaseException, tuple, BaseEstimator, ClassifierMixin, RegressorMixin, Type, Summarized"
            options = ["members:", "special-members: __call__", f"inherited-members: {inherited}"]
            parts.append("\n   :".join([f".. autoclass:: {public}", *options]))
        elif inspect.isfunction(getattr(thing, "__wrapped__", thing)):
            parts.append(f".. autofunction:: {public}")
        else:
            value = f"\n   :value: {thing!r}" if isinstance(thing, int | float | str) else ""
            parts.append(f".. py:data:: {public}{value}\n\n   {constants(name).get(public, '')}")
    return "\n\n".join(parts) + "\n"


def write_reference(app: Sphinx) -> None:
    folder = DOCS / "reference"
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for name in public_modules():
        (folder / f"{name}.rst").write_text(reference(name), encoding="utf-8")


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    text = re.sub(r"\]\((?:\.\./)+README\.md[^)]*\)", "](/index.md)", source[0])
    if page == "index":
        text += sidebar(text)
    elif page == "gallery":
        text += gallery()
    elif page == "validation":
        text += toctree(["validation/*"], ":glob:", ":maxdepth: 1")
    elif page == "reference":
        text += toctree([f"reference/{name}" for name in public_modules()], ":maxdepth: 1")
    source[0] = text


def absolute_values(app: Sphinx, what: str, name: str, thing: object, options: object, lines: list[str]) -> None:
    """In our docstrings |x| is an absolute value, which reStructuredText would take for a substitution."""
    for i, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[i] = line.replace("|", "\N{DIVIDES}")


def field_numbers(app: Sphinx, what: str, name: str, thing: object, skip: bool, options: object) -> bool | None:
    """Python documents a named tuple's fields by their numbers. The class's own docstring says what they are."""
    return True if str(getattr(thing, "__doc__", "")).startswith("Alias for field number") else None


def setup(app: Sphinx) -> dict[str, bool]:
    # numpydoc compiles its template anew for each docstring, which is a sixth of the build, unless it has one of these.
    templates = SandboxedEnvironment(loader=FileSystemLoader(Path(docscrape_sphinx.__file__).parent / "templates"))
    docscrape_sphinx.SandboxedEnvironment = lambda **_: templates
    app.connect("builder-inited", write_reference)
    app.connect("autodoc-process-docstring", absolute_values)
    app.connect("autodoc-skip-member", field_numbers)
    app.connect("source-read", complete)
    return {"parallel_read_safe": True}
