"""Study files: load one, run it into a folder, evaluate one design, or redraw a report."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies._runner import Run, evaluate, load, report, run

__all__ = ["Run", "evaluate", "load", "report", "run"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `rbdo --help` and a model's process start fast.
    if name in __all__:
        return getattr(importlib.import_module("studies._runner"), name)
    raise AttributeError(f"module 'studies' has no attribute {name!r}")
