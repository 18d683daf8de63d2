"""Starts, reuses and ends the processes that users' models run in. It works alike in a run and on a Dask worker."""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rbdo import InputError, ModelError, RbdoError
from rbdo.extending import Array
from studies._user_models import _guard, _worker
from studies._user_models._programs import CallError, Command, Function, StoppedError, refuse_if_stopped
from studies._user_models._worker import Answer, Model

_IDLE_SECONDS = 600
_EXIT_SECONDS = 3
_STOPPING_SECONDS = 1  # for a signal that ended a model to reach the run too
_START = f"import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; from {_worker.__name__} import main; main()"


class _Process:
    """One child, which leads a process group, so that ending it also ends the solver that it started."""

    def __init__(self, home: object) -> None:
        self.home, self.busy, self.used = home, True, time.monotonic()
        self.prepared: set[Model] = set()
        self._killed, self._gone, self._ending = False, False, threading.Lock()
        line = [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)]
        self._child = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **_guard.apart())
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", _guard.__file__, str(self._child.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **_guard.apart(),
        )
        self._watcher = threading.Thread(target=self._clear_up, daemon=True)
        self._watcher.start()

    def _clear_up(self) -> None:
        """End what the child leaves behind. Its own pool of processes would hold the pipe open, and hide a crash."""
        self._child.wait()
        with self._ending:
            _guard.end(self._child.pid)
            self._gone = True  # from now on its number may be another process's
        _guard.end(self._guard.pid)
        self._guard.communicate()

    @property
    def alive(self) -> bool:
        return not self._killed and self._child.returncode is None

    def ask(self, function: Callable[..., Any], *arguments: Any, time_limit: float | None = None) -> Any:
        """`function(*arguments)`, in the child."""
        assert self._child.stdin and self._child.stdout
        timer = threading.Timer(time_limit, self.kill) if time_limit else None
        try:
            if timer:
                timer.start()
            pickle.dump((function, arguments), self._child.stdin, pickle.HIGHEST_PROTOCOL)
            self._child.stdin.flush()
            reply = pickle.load(self._child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            status = self._child.wait()
            if self._killed and time_limit:
                raise CallError(f"it passed its time_limit of {time_limit:g} s") from None
            if not self._killed:
                refuse_if_stopped(status)
            raise CallError(f"its process ended with status {status}") from None
        except BaseException:  # an interrupt: the reply would be taken for that of the next request
            self.kill()
            raise
        finally:
            if timer:
                timer.cancel()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def kill(self) -> None:
        with self._ending:
            self._killed = True
            if not self._gone:
                _guard.end(self._child.pid)

    def close(self) -> None:
        assert self._child.stdin and self._child.stdout
        if self.busy:
            self.kill()
        with contextlib.suppress(OSError):
            self._child.stdin.close()
        self._watcher.join(_EXIT_SECONDS)
        self.kill()
        self._watcher.join()
        self._child.stdout.close()


_lock = threading.Lock()
_processes: dict[str, list[_Process]] = {}
_released: set[str] = set()


@contextlib.contextmanager
def _borrowed(owner: str, model: Model, arguments: int) -> Iterator[_Process]:
    """An idle process of this owner that has the model loaded, or a new one."""
    home = model.program.file if isinstance(model.program, Function) else None
    with _lock:
        if owner in _released:
            raise RbdoError("the run has ended")
        _sweep(owner)
        own = _processes.setdefault(owner, [])
        process = next((other for other in own if not other.busy and other.home == home), None)
        if process is None:
            own.append(process := _Process(home))
        process.busy = True
    try:
        if model not in process.prepared:  # apart from the call, so that the time limit leaves out the imports
            try:
                process.ask(_worker.prepare, model, arguments)
            except CallError as error:
                raise InputError(f"{model.label} cannot be loaded: {error}") from None
            process.prepared.add(model)
        yield process
    finally:
        process.busy, process.used = False, time.monotonic()


def _sweep(owner: str) -> None:
    """Drop processes that have died, and those that a killed run left idle on a cluster's worker."""
    for other, processes in _processes.items():
        for process in [process for process in processes if not process.busy]:
            if not process.alive or (other != owner and time.monotonic() - process.used > _IDLE_SECONDS):
                processes.remove(process)
                process.close()


def release(owner: str) -> None:
    """End this owner's processes, and any calls under way in them."""
    with _lock:
        _released.add(owner)
        processes = _processes.pop(owner, [])
    for process in processes:
        process.close()


def load(owner: str, model: Model, arguments: int) -> None:
    """Import the model without calling it."""

    def attempt() -> None:
        with _borrowed(owner, model, arguments):
            pass

    _unstopped(model, attempt)


def call(owner: str, model: Model, x: Array, d: Array | None) -> Answer:
    """Values for at least the first of the points."""
    found = _unstopped(model, lambda: _attempt(owner, model, x, d))
    if found.values.size:
        return found
    if len(x) == 1:
        return Answer(np.full((1, model.width), np.nan), found.seconds, found.cause)
    # The points failed as one. Halving finds those that are to blame.
    parts: list[Answer] = []
    for half in np.array_split(x, 2):
        parts.append(call(owner, model, half, d))
        if len(parts[-1].values) < len(half) or (parts[-1].cause and model.failed_value is None):
            break
    values = np.concatenate([part.values for part in parts])
    return Answer(values, sum(part.seconds for part in parts), next((part.cause for part in parts if part.cause), ""))


def _unstopped(model: Model, attempt: Callable[[], Any]) -> Any:
    """A call that something else ended says nothing of the structure. It is made once more, and never counted."""
    with contextlib.suppress(StoppedError):
        return attempt()
    time.sleep(_STOPPING_SECONDS)
    try:
        return attempt()
    except StoppedError as error:
        raise ModelError(
            f"{model.label} was ended twice by {error}, which rbdo did not send, so this is not a failed call. "
            "A batch system, or a lack of memory, is the usual cause"
        ) from None


def _attempt(owner: str, model: Model, x: Array, d: Array | None) -> Answer:
    if model.batch_size and len(x) == x.shape[1] > 1:
        # Given a square array, a function written for one point returns the right shape and the wrong values.
        x = x[:-1]
    with _borrowed(owner, model, 1 if d is None else 2) as process:
        folder = Path(tempfile.mkdtemp(prefix="rbdo-call-")) if isinstance(model.program, Command) else None
        keep = False
        try:
            try:
                found = process.ask(_worker.answer, model, x, d, folder, time_limit=model.time_limit)
            except CallError as error:
                process.kill()
                found = Answer(cause=str(error))
            keep = bool(folder and found.cause and model.failed_value is None and owner not in _released)
        finally:
            if folder and not keep:
                shutil.rmtree(folder, ignore_errors=True)
    return Answer(found.values, found.seconds, f"{found.cause}\nIts files are kept in {folder}") if keep else found
