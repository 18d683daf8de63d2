"""Study files: load one, run it into a folder, evaluate one design, or redraw a report."""

from typing import TYPE_CHECKING

from rbdo.extending import lazy, share_names

if TYPE_CHECKING:
    from studies._runner import Run, check, evaluate, load, report, run

__all__ = ["Run", "check", "evaluate", "load", "report", "run"]


# Loaded on first use, so that `rbdo --help` and a model's process start fast.
__getattr__, __dir__ = lazy(__name__)
share_names()
