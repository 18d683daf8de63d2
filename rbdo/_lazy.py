"""Imports that wait until they are needed, so that a command or a model's process starts fast."""

import functools
import importlib
import sys
from collections.abc import Callable
from typing import Any


def lazy(name: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Let a module import its public names and its submodules on first use.

    Write ``__getattr__, __dir__ = lazy(__name__)``. The names are those that the module imports under
    ``if TYPE_CHECKING:``, so that editors and the running program read one list.

    Parameters
    ----------
    name : str
        The module's ``__name__``.

    Returns
    -------
    __getattr__, __dir__ : callable
        The module's functions of these names (PEP 562).
    """

    def attribute(wanted: str) -> Any:
        if not wanted.startswith("_"):
            if wanted in _deferred(name):
                home, original = _deferred(name)[wanted]
                return getattr(__import__(home, fromlist=[original]), original)
            if wanted in _submodules(name):
                return importlib.import_module(f"{name}.{wanted}")
        raise AttributeError(f"module {name!r} has no attribute {wanted!r}")

    def names() -> list[str]:
        return sorted({*sys.modules[name].__all__, *_submodules(name)})

    return attribute, names


@functools.cache
def _deferred(name: str) -> dict[str, tuple[str, str]]:
    """For each name that is imported under TYPE_CHECKING, its module and its name there."""
    import ast

    loader: Any = sys.modules[name].__loader__
    return {
        alias.asname or alias.name: (line.module, alias.name)
        for block in ast.parse(loader.get_source(name)).body
        if isinstance(block, ast.If) and ast.unparse(block.test) == "TYPE_CHECKING"
        for line in block.body
        if isinstance(line, ast.ImportFrom) and line.module
        for alias in line.names
    }


def _submodules(name: str) -> list[str]:
    import pkgutil

    found = pkgutil.iter_modules(getattr(sys.modules[name], "__path__", []))
    return [module.name for module in found if not module.name.startswith("_")]
