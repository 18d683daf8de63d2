"""Spreads a batch of points over a model's processes, and journals each call as it finishes."""

import dataclasses
import threading
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from rbdo import InputError, ModelError
from rbdo.extending import WAIT_SECONDS, Array, Progress, fingerprint, silent
from studies._run_folder._journal import Journal
from studies._user_models import _process
from studies._user_models._programs import Function
from studies._user_models._worker import Answer, Model

# Values that come faster than this are about as quick to compute again as to store, so only so many are stored.
_CHEAP_SECONDS = 2e-6
_CHEAP_POINTS = 1_000_000
_EXAMPLES = 5
_SUSPECT_SECONDS = 5  # how long before the run a batch system's signal may reach a solver


@dataclasses.dataclass
class _Tally:
    """One model's calls, replayed ones included, so that a resumed run counts as an unbroken one does."""

    calls: int = 0
    failed: int = 0
    examples: list[dict[str, float]] = dataclasses.field(default_factory=list)


class Caller:
    """Makes the calls of one run's models, `size` at a time, on local processes or through an executor."""

    def __init__(self, size: int = 1, executor: Executor | None = None, progress: Progress = silent) -> None:
        self.journal: Journal | None = None
        self.owner = uuid.uuid4().hex
        self.group_seconds = 0.002 if executor is None else 0.05  # a few times the cost of sending a request
        self._size, self._progress = size, progress
        self._threads = None if executor else ThreadPoolExecutor(size)
        self._executor: Any = executor or self._threads
        self._lock = threading.Lock()
        self._tallies: dict[str, _Tally] = {}
        self._group: dict[Model, int] = {}
        self._cheap, self._seconds = 0, 0.0
        self._suspect: deque[tuple[float, str, int, Array]] = deque()

    def check(self, model: Model, arguments: int) -> None:
        """Refuse a function that cannot be imported or called."""
        if isinstance(model.program, Function):
            self._executor.submit(_process.load, self.owner, model, arguments).result()

    def call(self, model: Model, x: Array, d: Array | None = None) -> Array:
        """The model's value at each row of x, for the one design d; a row of values if it gives several."""
        x = np.ascontiguousarray(x, dtype=float)
        d = None if d is None else np.array(d, dtype=float)
        given = () if d is None else d.tolist()
        if x.ndim != 2 or (x.shape[1] + len(given) != len(model.names) and not model.record):
            raise InputError(f"{model.label} takes one value for each of {', '.join(model.names)}")
        with self._lock:
            values = self._values(model, x, d)
            failed = np.isnan(values[:, 0])
            tally = self._tallies.setdefault(model.label, _Tally())
            tally.calls += len(x)
            tally.failed += int(failed.sum())
            for point in x[failed][: _EXAMPLES - len(tally.examples)]:
                tally.examples.append(dict(zip(model.names, [*point.tolist(), *given], strict=False)))
            values[failed] = model.failed_value or 0.0
        return values if model.width > 1 else values[:, 0]

    @property
    def calls(self) -> int:
        """Of all models, replayed ones included."""
        return sum(tally.calls for tally in self._tallies.values())

    def failures(self) -> list[dict[str, Any]]:
        """For each model with calls that were counted as failures: how many, of how many, and the first inputs."""
        return [{"model": label, **vars(tally)} for label, tally in sorted(self._tallies.items()) if tally.failed]

    def forget_last_failures(self) -> None:
        """For a run that is being stopped: a solver that caught the same signal looks like one that has failed."""
        for when, key, start, good in list(self._suspect):
            if self.journal and time.monotonic() - when < _SUSPECT_SECONDS:
                self.journal.put_calls(key, start, good)

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown(wait=False, cancel_futures=True)
        _process.release(self.owner)

    def _values(self, model: Model, x: Array, d: Array | None) -> Array:
        values, known = np.empty((len(x), model.width)), np.zeros(len(x), dtype=bool)
        key = ""
        if self.journal:
            key = fingerprint((model.label, _settings(model), x, d))
            for start, stored in self.journal.calls(key):
                part = stored.reshape(-1, model.width)
                values[start : start + len(part)], known[start : start + len(part)] = part, True
        for start, found in self._answers(model, x, d, known):
            part = found.values
            failed = np.flatnonzero(np.isnan(part[:, 0]))
            stop = failed.size and model.failed_value is None
            if not (stop and model.batch_size):  # a part of a vectorized call would shift the calls on resuming
                self._store(key, start, part[: failed[0]] if stop else part, found.seconds)
            if stop:
                raise ModelError(_failure(model, x[start + failed[0]], d, found.cause))
            values[start : start + len(part)] = part
        return values

    def _store(self, key: str, start: int, values: Array, seconds: float) -> None:
        if seconds < _CHEAP_SECONDS * values.size:
            self._cheap += values.size
            if self._cheap > _CHEAP_POINTS:
                return
        if self.journal and values.size:
            if (failed := np.isnan(values[:, 0])).any():
                self._suspect.append((now := time.monotonic(), key, start, values[: failed.argmax()]))
                while now - self._suspect[0][0] > _SUSPECT_SECONDS:
                    self._suspect.popleft()
            self.journal.put_calls(key, start, values)

    def _answers(self, model: Model, x: Array, d: Array | None, known: Any) -> Iterator[tuple[int, Answer]]:
        """The points that are not known, each run of them with its first row, in the order that they finish."""
        edges = np.flatnonzero(np.diff(known, prepend=True, append=True)).tolist()
        waiting = deque(zip(edges[::2], edges[1::2], strict=True))
        flying: dict[Future[Answer], tuple[int, int]] = {}
        before = self.calls
        done = before + int(known.sum())
        try:
            while waiting or flying:
                while waiting and len(flying) < self._size:
                    start, end = waiting.popleft()
                    stop = min(end, self._end_of_request(model, start))
                    if stop < end:
                        waiting.appendleft((stop, end))
                    flying[self._executor.submit(_process.call, self.owner, model, x[start:stop], d)] = start, stop
                finished = wait(flying, WAIT_SECONDS, return_when=FIRST_COMPLETED).done
                # Good answers first, so that they are journalled before a failure stops the run.
                for future in sorted(finished, key=lambda f: bool(f.exception() or f.result().cause)):
                    (start, stop), found = flying.pop(future), future.result()
                    count = len(found.values)
                    yield start, found
                    if start + count < stop:
                        waiting.appendleft((start + count, stop))
                    if found.seconds:
                        self._group[model] = max(1, min(4 * count, int(model.group_seconds * count / found.seconds)))
                    done, self._seconds = done + count, self._seconds + found.seconds
                    if self._seconds > 1:  # a cheap model needs no bar of its own
                        self._progress("Calling the model", done, before + len(x))
        finally:
            for future in flying:
                future.cancel()

    def _end_of_request(self, model: Model, start: int) -> int:
        if model.batch_size:  # fixed cuts, since rounding in a vectorized function may depend on them
            return (start // model.batch_size + 1) * model.batch_size
        grouped = isinstance(model.program, Function) and model.time_limit is None
        return start + (self._group.get(model, 1) if grouped else 1)


def _settings(model: Model) -> tuple[Any, ...]:
    """What tells two models of one label apart, wherever the study's folder is moved."""
    program = model.program
    reading = () if isinstance(program, Function) else (program.input, program.output, program.pattern)
    digests, several = [digest for _, digest in program.digests], [model.width] * (model.width > 1)
    return digests, reading, model.batch_size, model.time_limit, model.failed_value, *several


def _failure(model: Model, point: Array, d: Array | None, cause: str) -> str:
    values = [*point.tolist(), *(() if d is None else d.tolist())]
    inputs = ", ".join(f"{name} = {value!r}" for name, value in zip(model.names, values, strict=False))
    key, outcome = ("collapse", "collapses") if model.record else ("count", "failures")
    mend = f'Mend the model, or set on_failure = "{key}" to count such calls as {outcome}.'
    if model.batch_size and cause.startswith(("IndexError", "TypeError", "ValueError")):
        mend += " It is given an array (points, variables): if it takes one point at a time, set vectorized = false."
    return f"{model.label} failed at {inputs}: {cause}\n{mend}"
