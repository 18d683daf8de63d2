"""Every public function, class and method has a docstring that names what it takes and what it gives."""

import dataclasses
import doctest
import functools
import importlib
import inspect
import types
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("rbdo", "surrogates", "problems", "studies")
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for top in PACKAGES
    for file in sorted((ROOT / top).rglob("*.py"))
}
PUBLIC = [name for name in FILES if "._" not in name and not name.startswith("studies.examples")]


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in (*PACKAGES, __name__.partition(".")[0])


def listed(text, *sections):
    """The names in these sections of a docstring. One line may have several, as in `lower, upper : float`."""
    parsed = NumpyDocString(inspect.cleandoc(text or ""))
    return {name.strip(" *\\") for section in sections for entry in parsed[section] for name in entry.name.split(",")}


def parameters(function, bound=False):
    return list(inspect.signature(function).parameters)[bound:]


def function_faults(function, text, bound=False):
    if not text:
        yield "has no docstring"
        return
    taken, named = parameters(function, bound), listed(text, "Parameters", "Other Parameters")
    signature = inspect.signature(function)
    yield from (f"does not describe {name}" for name in taken if name not in named)
    if all(each.kind is not each.VAR_KEYWORD for each in signature.parameters.values()):
        yield from (f"describes {name}, which it does not take" for name in sorted(named - set(taken)))
    if signature.return_annotation not in (None, "None") and not listed(text, "Returns", "Yields"):
        yield "does not say what it returns"


def class_faults(kind):
    """A result lists its fields under Attributes. What a class inherits may be described by its base."""
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):  # which a dataclass makes up
        yield "has no docstring"
        return
    ours = [base for base in kind.__mro__ if is_ours(base)]
    built = any("__init__" in vars(base) or "_fields" in vars(base) for base in ours)
    taken = parameters(kind) if built and not getattr(kind, "_is_protocol", False) else []
    named = set().union(*(listed(base.__doc__, "Parameters", "Other Parameters", "Attributes") for base in ours))
    yield from (f"does not describe {name}" for name in taken if name not in named and not name.startswith("_"))
    if built and not any(each.kind is each.VAR_KEYWORD for each in inspect.signature(kind).parameters.values()):
        stale = listed(kind.__doc__, "Parameters") - set(parameters(kind))
        yield from (f"describes {name}, which it does not take" for name in sorted(stale))


def method_faults(kind, name):
    """An override with the parameters of its base's method need only say how it differs."""
    member = inspect.getattr_static(kind, name)
    versions = [vars(base)[name] for base in kind.__mro__ if name in vars(base)]
    if isinstance(member, property | functools.cached_property):
        described = any(name in listed(base.__doc__, "Attributes", "Parameters") for base in kind.__mro__[:-1])
        return [] if described or any(each.__doc__ for each in versions) else ["has no docstring"]
    function = getattr(member, "__func__", member)
    if not inspect.isfunction(function):
        return []
    texts = [getattr(each, "__func__", each).__doc__ for each in versions]
    each = [list(function_faults(function, text, not isinstance(member, staticmethod))) for text in texts]
    return each[0] if all(each) else []


def faults(thing):
    """What a function's docstring lacks, or those of a class and of its public methods."""
    thing = getattr(thing, "py_func", thing)
    if inspect.isfunction(thing) and "<locals>" not in thing.__qualname__:  # a closure is a value, such as a decorator
        yield from (f"{thing.__qualname__} {fault}" for fault in function_faults(thing, thing.__doc__))
    elif inspect.isclass(thing) and is_ours(thing):
        yield from (f"{thing.__name__} {fault}" for fault in class_faults(thing))
        owners = {name: base for base in reversed(thing.__mro__) if is_ours(base) for name in vars(base)}
        for name, owner in owners.items():
            if name == "__call__" or not name.startswith("_"):
                yield from (f"{owner.__name__}.{name} {fault}" for fault in method_faults(thing, name))


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_described(name):
    module = importlib.import_module(name)
    found = dict.fromkeys(fault for public in module.__all__ for fault in faults(getattr(module, public)))
    assert module.__doc__ and module.__all__
    assert not found, "\n".join(found)


def test_the_public_modules_are_all_found():
    assert {"rbdo", "rbdo.risk", "rbdo.lanes", "rbdo.reliability.extending", "studies"} <= set(PUBLIC)


SOUND = '''
@dataclasses.dataclass
class Beam:
    """A beam.

    Attributes
    ----------
    width, depth : float
    """

    width: float
    depth: float

    @property
    def area(self) -> float:
        """In m²."""

    def stress(self, moment, *, factor=1) -> float:
        """The stress under a moment, with a factor.

        Parameters
        ----------
        moment : float
        factor : float

        Returns
        -------
        float
        """

class Joist(Beam):
    """A small beam."""

    def stress(self, moment, *, factor=1.5) -> float:
        """It has a larger factor."""

def deflection(span) -> float:
    """The deflection of a span.

    Parameters
    ----------
    span : float

    Returns
    -------
    sag : float
    """
'''


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", []),
        ("width, depth :", "width :", ["Beam does not describe depth", "Joist does not describe depth"]),
        ('"""In m²."""', "pass", ["Beam.area has no docstring"]),
        ('"""A small beam."""', "", ["Joist has no docstring"]),
        (
            "factor=1.5",
            "factor=1.5, wet=False",
            [f"Joist.stress does not describe {n}" for n in ("moment", "factor", "wet")]
            + ["Joist.stress does not say what it returns"],
        ),
        ("    span : float\n", "", ["deflection does not describe span"]),  # though its first line has the word
        ("(span)", "()", ["deflection describes span, which it does not take"]),
        ("Returns\n    -------\n    sag : float", "", ["deflection does not say what it returns"]),
    ],
)
def test_a_gap_in_a_docstring_is_found(old, new, expected):
    names = {"__name__": __name__, "dataclasses": dataclasses}
    exec(SOUND.replace(old, new), names)
    found = [fault for name in ("Beam", "Joist", "deflection") for fault in faults(names[name])]
    assert list(dict.fromkeys(found)) == expected


def run_examples(module):
    return doctest.testmod(module, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, verbose=False)


@pytest.mark.parametrize("name", [name for name, file in FILES.items() if b">>> " in file.read_bytes()])
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = run_examples(importlib.import_module(name))
    assert attempted and not failed


def test_a_wrong_example_is_found():
    assert run_examples(types.ModuleType("example", ">>> 1 + 1\n3")).failed == 1
