"""The process that a user's model runs in, and the requests that it answers.

A process of its own keeps a model's prints, global state and crashes away from the run, and lets a time limit end it.
"""

import math
import os
import pickle
import signal
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rbdo import ModelError, RbdoError
from rbdo.extending import Array
from studies._user_models._programs import CallError, Command, Function


@dataclass(frozen=True, kw_only=True)
class Model:
    """A user's model. `names` are the variables', then the design's.

    `batch_size` is the most points in one call, or None where it takes them one at a time. `failed_value` stands for a
    failed call; with None, a failed call stops the run. Single calls are answered together until they have taken
    `group_seconds`, which is all the finished work that a crash can lose. One call gives `width` values. With
    `record`, a ground motion follows the named values of a point, and a failed call counts as a collapse.
    """

    label: str
    program: Function | Command
    names: tuple[str, ...]
    batch_size: int | None
    time_limit: float | None
    failed_value: float | None
    group_seconds: float
    width: int = 1
    record: bool = False


@dataclass(frozen=True)
class Answer:
    """A row for each of the first points of a request, NaN where a call failed, and the cause of the first failure."""

    values: Array = field(default_factory=lambda: np.empty(0))
    seconds: float = 0.0
    cause: str = ""


def prepare(model: Model, arguments: int) -> Answer:
    if isinstance(model.program, Function):
        model.program.check(arguments)
    return Answer()


def answer(model: Model, x: Array, d: Array | None, folder: Path | None) -> Answer:
    """Call the model. A vectorized call that fails as a whole gives no values."""
    program, start = model.program, time.perf_counter()
    values: Any = []
    cause = ""
    try:
        if isinstance(program, Command):
            assert folder
            values = [program(model.names, [*x[0], *(() if d is None else d)], folder, model.width)]
        elif model.batch_size:
            values = _numbers(model, program(x, d), len(x))
        else:
            for point in x:
                value = program(point, d)
                values.append(
                    [value] if isinstance(value, float) and model.width == 1 else _numbers(model, value, 1)[0]
                )
                if any(map(math.isnan, values[-1])) or time.perf_counter() - start > model.group_seconds:
                    break
    except CallError as error:
        cause = str(error)
        if not model.batch_size:
            values.append([math.nan] * model.width)
    values = np.array(values, dtype=float).reshape(-1, model.width)
    if (failed := np.isnan(values).any(axis=1)).any():
        values[failed] = math.nan
        cause = cause or "it returned NaN"
    return Answer(values, time.perf_counter() - start, cause)


def _numbers(model: Model, returned: Any, count: int) -> Array:
    """A result of the wrong type or shape is a fault in the function, so it is never counted as a failed call."""
    try:
        values = returned.astype(float).filled(math.nan) if hasattr(returned, "filled") else np.asarray(returned)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "fiu":
        raise ModelError(f"{model.label} must return numbers, got {repr(returned)[:100]}")
    if values.squeeze().shape != tuple(size for size in (count, model.width) if size > 1):
        mend = ": if it takes one point at a time, set vectorized = false" if model.batch_size else ""
        wanted = f"a row of {model.width} values" if model.width > 1 else "one value"
        if model.width == 1 and (values.shape[:-1] == (count,) or not model.batch_size):
            mend = ": if it gives several limit states, name them in outputs"
        raise ModelError(
            f"{model.label} must return {wanted} for each point, got shape {values.shape} for {count}{mend}"
        )
    return values.reshape(count, model.width)


def main() -> None:
    """Answer requests until the run closes the pipe."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)  # whatever the model prints, from Python or from C, is a message
    sys.stdout = sys.stderr
    sys.dont_write_bytecode = True  # leave nothing beside the user's files
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a model could take KeyboardInterrupt for a failed analysis
    if hasattr(os, "register_at_fork"):  # the run learns of a crash when the last holder of this pipe has gone
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, outgoing.fileno(), inheritable=False))
    while True:
        try:
            function, arguments = pickle.load(incoming)
        except (EOFError, OSError, pickle.UnpicklingError):
            return
        try:
            reply = function(*arguments)
        except RbdoError as error:
            reply = error
        except OSError as error:  # ours, such as a full disk: the model's own are failed calls
            reply = RbdoError(f"cannot call the model: {error}")
        try:
            pickle.dump(reply, outgoing, pickle.HIGHEST_PROTOCOL)
            outgoing.flush()
        except OSError:  # the run has gone
            os._exit(1)
