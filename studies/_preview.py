"""Times the first steps of a study, to tell how long all of it would take."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from rbdo import AccuracyWarning, ConvergenceError
from studies._context import Preview, Step

_TRIAL_SECONDS = 0.3  # for how long a quick trial is repeated
_LONG_SECONDS = 5.0  # beside a trial this long, loading the kernels counts for little


def timed(preview: Preview) -> dict[str, Any]:
    """The preview as plain data, with its steps timed. Their sum is None where one of them has no time."""
    steps = [_timed(step) for step in preview.steps]
    seconds = [step["seconds"] for step in steps]
    return {
        "facts": [{"name": fact.label, "value": fact.value, "unit": fact.note} for fact in preview.facts],
        "steps": steps,
        "expected_seconds": sum(seconds) if seconds and None not in seconds else None,
    }


def _timed(step: Step) -> dict[str, Any]:
    each = None
    if step.trial:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # they are about the trial, and not about the study
            try:
                each = _seconds_each(step.trial)
            except ConvergenceError as error:
                warnings.warn(f"the {step.name} could not be timed: {error}", stacklevel=1)
    seconds = None if each is None or step.count is None else each * step.count
    return {"name": step.name, "count": step.count, "seconds_each": each, "seconds": seconds}


def _seconds_each(trial: Callable[[], int]) -> float:
    from numba.core import event

    compiling: list[float] = []
    start = time.perf_counter()
    with event.install_timer("numba:compile", compiling.append):
        done = trial()
    if compiling or time.perf_counter() - start < _LONG_SECONDS:
        start, done = time.perf_counter(), trial()
        while time.perf_counter() - start < _TRIAL_SECONDS:
            done += trial()
    return (time.perf_counter() - start) / done
