"""Imports run one way, packages keep out of each other's private parts, and what is public is listed."""

import ast
import functools
import re
import subprocess
import sys
import textwrap
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["rbdo", "surrogates", "problems", "studies"]


class Project:
    """Modules by their files' paths, read and never run."""

    def __init__(self, sources):
        self.files = {path.removesuffix(".py").removesuffix("/__init__").replace("/", "."): path for path in sources}
        self.trees = {module: ast.parse(sources[path]) for module, path in self.files.items()}
        self.nodes = {module: list(ast.walk(tree)) for module, tree in self.trees.items()}

    def package(self, name):
        """rbdo.X for what is in a subpackage of rbdo, and otherwise the top-level package."""
        head = ".".join(name.split(".")[:2])
        inside = head.startswith("rbdo.") and self.files.get(head, "").endswith("__init__.py")
        return head if inside else name.partition(".")[0]

    def imported(self, module):
        """The dotted name of everything that a module imports, at the top, in a function or for typing alone."""
        for node in self.nodes[module]:
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = self.files[module].split("/")[: -node.level] if node.level else []
                yield from (".".join(filter(None, [*above, node.module, alias.name])) for alias in node.names)

    def named(self, module):
        """What a module names in a "module:name" string, to be imported later."""
        for node in self.nodes[module]:
            if isinstance(node, ast.Constant) and re.fullmatch(r"[\w.]+:\w+", str(node.value)):
                yield node.value.replace(":", ".")

    def upward_imports(self):
        for module, file in self.files.items():
            above = LAYERS[LAYERS.index(file.partition("/")[0]) + 1 :]
            for name in [*self.imported(module), *self.named(module)]:
                if above and name.partition(".")[0] in (*above, "typer", "rich", "pydantic", "jinja2"):
                    yield file, f"imports {name}"

    def cycles(self):
        modules = list(self.files)
        needs = [{n if n in self.files else n.rpartition(".")[0] for n in self.imported(m)} for m in modules]
        _, labels = connected_components(
            np.array([[m in needed for m in modules] for needed in needs]), connection="strong"
        )
        group = dict(zip(modules, labels, strict=True))
        for module, needed in zip(modules, needs, strict=True):
            for other in sorted(needed - {module}):
                if group.get(other) == group[module]:
                    yield self.files[module], f"imports {other}, which leads back to it"

    def private_imports(self):
        for module, file in self.files.items():
            own = self.package(module)
            for name in [*self.imported(module), *self.named(module)]:
                other = self.package(name)
                if (
                    name.partition(".")[0] in LAYERS
                    and not may_use(own, other)
                    and any(map(is_private, name.split(".")))
                ):
                    yield file, f"imports {name}"

    def private_members(self):
        """Members are known by their names: a use of one that only other packages define, or an override of one."""
        homes, classes = defaultdict(set), defaultdict(dict)
        for module, nodes in self.nodes.items():
            for node in [self.trees[module], *(node for node in nodes if isinstance(node, ast.ClassDef))]:
                names = defined(node)
                classes[getattr(node, "name", "")][self.package(module)] = names
                for name in names:
                    homes[name].add(self.package(module))
        for module, file in self.files.items():
            own, layer = self.package(module), LAYERS.index(file.partition("/")[0])
            for name in sorted({name for node in self.nodes[module] for name in used(node)}):
                others = sorted(p for p in homes[name] if LAYERS.index(p.partition(".")[0]) <= layer)
                if own not in others and not all(may_use(own, other) for other in others):
                    yield file, f"uses {name} of {' or '.join(others)}"
            for node in self.nodes[module]:
                for base in node.bases if isinstance(node, ast.ClassDef) else ():
                    found = classes[ast.unparse(base).partition("[")[0].rpartition(".")[2]]
                    for other, names in () if any(may_use(own, other) for other in found) else found.items():
                        yield from ((file, f"overrides {name} of {other}") for name in sorted(names & defined(node)))


def may_use(package, other):
    """rbdo's subpackages share what is private at its top level."""
    return other == package or (other == "rbdo" and package.startswith("rbdo."))


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def defined(owner):
    """The private names in the body of a class or a module, and those that a class sets on itself."""
    names = set()
    for line in owner.body:
        targets = line.targets if isinstance(line, ast.Assign) else [getattr(line, "target", line)]
        names |= {getattr(part, "id", None) or getattr(part, "name", "") for t in targets for part in parts(t)}
    for node in ast.walk(owner) if isinstance(owner, ast.ClassDef) else ():
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            names.add(node.attr)
        elif isinstance(node, ast.Call) and node.args and ast.unparse(node.args[0]) == "self":  # on a frozen class
            names |= {keyword.arg or "" for keyword in node.keywords} | set(used(node, ("object.__setattr__",)))
    return set(filter(is_private, names))


def parts(target):
    return target.elts if isinstance(target, ast.Tuple) else [target]


def used(node, by_string=("getattr", "setattr", "hasattr", "object.__setattr__")):
    if isinstance(node, ast.Attribute):
        return [node.attr] * is_private(node.attr)
    if isinstance(node, ast.Call) and len(node.args) > 1 and isinstance(name := node.args[1], ast.Constant):
        return [name.value] * (is_private(str(name.value)) and ast.unparse(node.func) in by_string)
    return []


@functools.cache
def project():
    files = [file for layer in LAYERS for file in (ROOT / layer).rglob("*.py")]
    return Project({file.relative_to(ROOT).as_posix(): file.read_bytes() for file in files})


RULES = ["upward_imports", "cycles", "private_imports", "private_members"]


@pytest.mark.parametrize("rule", RULES)
def test_the_project_keeps_to(rule):
    assert len(project().files) > 100
    found = [f"{file} {why}" for file, why in getattr(project(), rule)()]
    assert not found, "\n".join(found)


SOUND = {
    "rbdo/__init__.py": "",
    "rbdo/_checks.py": "class Shown:\n def _facts(self): pass",
    "rbdo/a/__init__.py": "from rbdo.a._x import X",
    "rbdo/a/_x.py": "from rbdo import _checks\nfrom . import _y\nclass X:\n def _f(self): self._g = _y._h",
    "rbdo/a/_y.py": "_h = 1\ndef f(x): return x._f(), x._g, x._replace(), x.__dict__",
    "rbdo/b/__init__.py": "from rbdo.a import X",
    "problems/__init__.py": "from rbdo import a",
}


@pytest.mark.parametrize(
    ("file", "added", "rule"),
    [
        ("rbdo/a/_y.py", "", None),
        ("rbdo/b/__init__.py", "class Y(Shown):\n def _facts(self): pass", None),
        ("problems/__init__.py", "class Y(Shown):\n def _facts(self): pass", "private_members"),
        ("rbdo/_checks.py", "import studies.x", "upward_imports"),
        ("rbdo/_checks.py", "def f():\n from rich import box", "upward_imports"),
        ("rbdo/_checks.py", "Z = 'surrogates:Z'", "upward_imports"),
        ("rbdo/a/_y.py", "if TYPE_CHECKING:\n from rbdo.a._x import X", "cycles"),
        ("rbdo/a/_y.py", "def g():\n import rbdo.b", "cycles"),
        ("rbdo/a/_y.py", "from . import X", "cycles"),
        ("rbdo/b/__init__.py", "from rbdo.a._x import X", "private_imports"),
        ("rbdo/b/__init__.py", "from ..a import _x", "private_imports"),
        ("problems/__init__.py", "from rbdo import _checks", "private_imports"),
        ("problems/__init__.py", "Z = 'rbdo.a._x:X'", "private_imports"),
        ("rbdo/b/__init__.py", "X()._f()", "private_members"),
        ("rbdo/b/__init__.py", "X()._g = 1", "private_members"),
        ("problems/__init__.py", "getattr(a.X(), '_g')", "private_members"),
        ("problems/__init__.py", "class Y(a.X):\n def f(self): return self._g", "private_members"),
        ("problems/__init__.py", "class Y(a.X):\n def _f(self): pass", "private_members"),
    ],
)
def test_each_rule_finds_its_own_fault_and_no_other(file, added, rule):
    faulty = Project(SOUND | {file: f"{SOUND[file]}\n{added}"})
    found = {name: files for name in RULES if (files := {file for file, _ in getattr(faulty, name)()})}
    assert list(found) == [rule] * bool(rule) and all(file in files for files in found.values())


def test_a_bare_import_loads_nothing_heavy_and_reaches_everything():
    script = """
        import sys, rbdo, problems, studies._cli
        assert not {"numpy", "numba", "pydantic"} & set(sys.modules)
        assert {"structures", "InputError"} <= set(dir(rbdo)) and not hasattr(rbdo, "structure")
        print(rbdo.io.read_record.__name__, rbdo.structures.Frame.__name__, problems.benchmarks.__name__)
    """
    printed = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], cwd=ROOT, text=True)
    assert printed.split() == ["read_record", "Frame", "problems.benchmarks"]
