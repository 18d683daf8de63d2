"""Imports run one way, and what is public is listed."""

import ast
import importlib
import pkgutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["rbdo", "surrogates", "problems", "studies"]


def imported(source):
    """The top-level packages that a module imports, or names in a "module:name" string."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]
        elif (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and " " not in node.value
            and ":" in node.value
        ):
            yield node.value.partition(":")[0].partition(".")[0]


def test_the_check_sees_every_form_of_import():
    source = "import studies.x\ndef f():\n    from problems import y\nZ = 'surrogates._z:Z'"
    assert set(imported(source)) == {"studies", "problems", "surrogates"}


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_package_imports_one_above_it(layer):
    above = {*LAYERS[LAYERS.index(layer) + 1 :], "typer", "rich", "pydantic", "jinja2"}
    files = list((ROOT / layer).rglob("*.py"))
    assert files
    assert [(file.name, name) for file in files for name in imported(file.read_bytes()) if name in above] == []


def public_modules():
    for layer in LAYERS:
        yield layer
        yield from (f"{layer}.{m.name}" for m in pkgutil.iter_modules([ROOT / layer]) if not m.name.startswith("_"))


@pytest.mark.parametrize("name", list(public_modules()))
def test_public_names_exist_and_are_documented(name):
    module = importlib.import_module(name)
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [public for public in module.__all__ if not hasattr(module, public) or public not in manual] == []


def test_a_bare_import_loads_nothing_heavy_and_reaches_everything():
    script = """
        import sys, rbdo, problems, studies._cli
        assert not {"numpy", "numba", "pydantic"} & set(sys.modules)
        assert {"structures", "InputError"} <= set(dir(rbdo)) and not hasattr(rbdo, "structure")
        print(rbdo.io.read_record.__name__, rbdo.structures.Frame.__name__, problems.benchmarks.__name__)
    """
    printed = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], cwd=ROOT, text=True)
    assert printed.split() == ["read_record", "Frame", "problems.benchmarks"]
