"""One way to run batches: in this thread, on threads, or on any executor, with an optional journal."""

import dataclasses
import functools
import hashlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, Protocol, TypeAlias

import numpy as np

from rbdo import _checks
from rbdo._types import Array


class Journal(Protocol):
    """A store of finished tasks."""

    def get(self, key: str) -> Array | None: ...

    def put(self, key: str, value: Array) -> None: ...


class Pool:
    """Runs tasks, and yields their results in order.

    A task is a pure, module-level function of plain data (numbers, strings, arrays, tuples, dataclasses) that
    returns one array. It draws random numbers only from a seed among its arguments. Callers cut their work into
    tasks without looking at the number of workers, so results do not depend on it.
    """

    def __init__(self, workers: int | Executor | None = None, *, journal: Journal | None = None) -> None:
        self.executor = workers if hasattr(workers, "submit") else None
        self.size = cores() if workers is None or self.executor else _checks.count("workers", workers)
        self.journal = journal

    def map(self, function: Callable[..., Array], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Array]:
        """`function(*task)` for each task. Only a few tasks are in flight, which bounds the memory."""
        with ExitStack() as stack:
            executor: Any = self.executor
            if executor is None and self.size > 1:
                executor = stack.enter_context(ThreadPoolExecutor(self.size))
            flying: deque[tuple[str | None, Future[Array]]] = deque()
            stack.callback(lambda: [future.cancel() for _, future in flying])
            for task in tasks:
                flying.append(self._start(executor, function, task))
                if len(flying) >= (4 * self.size if executor else 1):
                    yield self._finish(*flying.popleft())
            while flying:
                yield self._finish(*flying.popleft())

    def _start(
        self, executor: Executor | None, function: Callable[..., Array], task: tuple[Any, ...]
    ) -> tuple[str | None, Future[Array]]:
        key = fingerprint((function, task)) if self.journal else None
        known = self.journal.get(key) if self.journal and key else None
        if known is None and executor:
            return key, executor.submit(function, *task)
        done: Future[Array] = Future()
        done.set_result(function(*task) if known is None else known)
        return (key if known is None else None), done

    def _finish(self, key: str | None, future: Future[Array]) -> Array:
        value = future.result()
        if self.journal and key:
            self.journal.put(key, value)
        return value


Workers: TypeAlias = int | Executor | Pool | None
"""A number of threads, any `concurrent.futures` executor, or None for all cores."""


def pool(workers: Workers) -> Pool:
    return workers if isinstance(workers, Pool) else Pool(workers)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fingerprint(value: object) -> str:
    """A digest of plain data that is the same in every process."""
    digest = hashlib.blake2b(digest_size=16)
    for part in _parts(value):
        digest.update(part + b"\0")
    return digest.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, np.generic):
        yield from _parts(value.item())
    elif value is None or isinstance(value, str | int | float | complex):
        yield repr(value).encode()
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _parts(item)
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, functools.partial):
        yield from _parts((value.func, value.args, value.keywords))
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        yield from _parts([type(value), *(getattr(value, f.name) for f in dataclasses.fields(value) if f.compare)])
    elif hasattr(value, "__qualname__"):
        yield from _parts((value.__module__, value.__qualname__))
    else:
        raise TypeError(f"a {type(value).__name__} is not plain data, so a task that holds it cannot be journalled")
