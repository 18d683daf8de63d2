"""One way to run batches: in this thread, on threads, or on any executor, with an optional journal."""

import dataclasses
import functools
import hashlib
import math
import os
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._blas import one_blas_thread
from rbdo._types import Array

MAX_WORKERS = 4096
WAIT_SECONDS = 0.25
"""The longest single wait for a task: on Windows, Ctrl-C is not heard during a wait."""


class Journal(Protocol):
    """A store of finished tasks, from which a `Pool` replays them. Any object with these two methods will do."""

    def get(self, key: str) -> Array | None:
        """Look a task up.

        Parameters
        ----------
        key : str
            The `fingerprint` of the task's function and arguments.

        Returns
        -------
        ndarray or None
            Its result, or None if it has not been stored.
        """

    def put(self, key: str, value: Array) -> None:
        """Store a finished task. This may be called from any thread.

        Parameters
        ----------
        key : str
            As for `get`.
        value : ndarray
            The task's result.
        """


class Pool:
    """Runs tasks, and yields their results in order.

    A task is a pure, module-level function of plain data (numbers, strings, arrays, tuples, dataclasses) that
    returns one array. It draws random numbers only from a seed among its arguments. Callers cut their work into
    tasks without looking at the number of workers, so results do not depend on it.

    Parameters
    ----------
    workers : int or concurrent.futures.Executor, optional
        A number of threads (by default one for each core), or an executor to send the tasks to. With 1, tasks run in
        the caller's own thread.
    journal : Journal, optional
        Where each result is stored as it finishes. A task that is found there is not run again.

    Attributes
    ----------
    size : int
        How many tasks run at once.
    executor : concurrent.futures.Executor or None
        The executor that was given.
    journal : Journal or None
        The journal, which may be set later.

    Examples
    --------
    >>> import numpy as np
    >>> from rbdo.extending import Pool
    >>> [ones.size for ones in Pool(2).map(np.ones, [(1,), (2,), (3,)])]
    [1, 2, 3]
    """

    def __init__(self, workers: int | Executor | None = None, *, journal: Journal | None = None) -> None:
        self.executor: Any = workers if hasattr(workers, "submit") else None
        if self.executor is not None:
            self.size: int = getattr(self.executor, "_max_workers", None) or cores()
        else:
            self.size = cores() if workers is None else _checks.count("workers", workers, at_most=MAX_WORKERS)
        self.journal = journal
        # The threads start on first use and end with the pool. New ones for each batch would often share one core.
        self._threads = ThreadPoolExecutor(self.size) if self.executor is None and self.size > 1 else None

    def map(self, function: Callable[..., Array], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Array]:
        """Run ``function(*task)`` for each task.

        Parameters
        ----------
        function : callable
            A pure, module-level function that returns one array.
        tasks : iterable of tuple
            The arguments of each call. Only a few are taken ahead of the results, which bounds the memory.

        Yields
        ------
        ndarray
            The results, in the order of the tasks. After an error or an interrupt, no further task is begun.
        """
        executor = self._threads if self.executor is None else self.executor
        flying: deque[Future[Array]] = deque()
        try:
            with one_blas_thread():
                for task in tasks:
                    flying.append(self._start(executor, function, task))
                    if len(flying) >= (1 if executor is None else 4 * self.size):
                        yield _oldest(flying)
                while flying:
                    yield _oldest(flying)
        finally:
            for future in flying:
                future.cancel()

    def _start(self, executor: Executor | None, function: Callable[..., Array], task: tuple[Any, ...]) -> Future[Array]:
        journal = self.journal
        key = "" if journal is None else fingerprint((function, task))
        value = None if journal is None else journal.get(key)
        if value is None:
            if executor is not None:
                future = executor.submit(function, *task)
                if journal is None:
                    return future
                # Stored as soon as it is ready, even while earlier tasks are still running.
                return chained(future, functools.partial(_stored, journal, key), future.cancel)
            value = function(*task)
            if journal is not None:
                journal.put(key, value)
        done: Future[Array] = Future()
        done.set_result(value)
        return done


def _oldest(flying: deque[Future[Array]]) -> Array:
    """The first task's result. It stays in the queue until then, so that an interrupt cancels it with the rest."""
    while not flying[0].done():
        with suppress(TimeoutError):
            flying[0].exception(WAIT_SECONDS)
    return flying.popleft().result()


def _stored(journal: Journal, key: str, future: Future[Array]) -> Array:
    journal.put(key, future.result())
    return future.result()


def chained(future: Any, then: Callable[[Any], Any], cancel: Callable[[], object]) -> Future[Any]:
    """Follow one future with a function.

    Parameters
    ----------
    future : Future
        Any object with ``add_done_callback``, such as a future of Dask's.
    then : callable
        Called as ``then(future)`` the moment that `future` is done.
    cancel : callable
        Lets go of `future`. It is called once the new future is done or cancelled.

    Returns
    -------
    concurrent.futures.Future
        The future of what `then` returns or raises.
    """
    after: Future[Any] = Future()

    def finish(_: object) -> None:
        with suppress(InvalidStateError):  # cancelled in the meantime
            try:
                value = then(future)
            except BaseException as error:
                after.set_exception(error)
            else:
                after.set_result(value)

    after.add_done_callback(lambda _: cancel())
    future.add_done_callback(finish)
    return after


Workers: TypeAlias = int | Executor | Pool | None
"""A number of threads, any `concurrent.futures` executor, or None for all cores."""


def pool(workers: Workers) -> Pool:
    """Turn a function's argument `workers` into a `Pool`.

    Parameters
    ----------
    workers : int, concurrent.futures.Executor, Pool or None
        A number of threads, an executor, a pool, or None for all cores.

    Returns
    -------
    Pool
        The pool that was given, with its journal, or else a new one.
    """
    return workers if isinstance(workers, Pool) else Pool(workers)


def pack(arrays: Iterable[ArrayLike]) -> Array:
    """Several arrays as the one that a task returns.

    Parameters
    ----------
    arrays : list of array_like

    Returns
    -------
    ndarray
    """
    each = (np.asarray(array, dtype=float) for array in arrays)
    return np.concatenate([part for array in each for part in ((array.ndim, *array.shape), array.ravel())], dtype=float)


def unpack(packed: Array) -> list[Array]:
    """The arrays that `pack` was given.

    Parameters
    ----------
    packed : ndarray

    Returns
    -------
    list of ndarray
    """
    arrays, at = [], 0
    while at < packed.size:
        start = at + 1 + int(packed[at])
        shape = [int(size) for size in packed[at + 1 : start]]
        at = start + math.prod(shape)
        arrays.append(packed[start:at].reshape(shape))
    return arrays


def cores() -> int:
    """Count the cores that this process may use.

    Returns
    -------
    int
        On Linux this heeds the set of cores that a batch system has granted.
    """
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fingerprint(value: object) -> str:
    """Give a digest of plain data that is the same in every process.

    Parameters
    ----------
    value : object
        Numbers, strings, None and arrays; lists, tuples, mappings and dataclasses of these; and functions and classes,
        which count by their names.

    Returns
    -------
    str
        32 hexadecimal digits.
    """
    digest = hashlib.blake2b(digest_size=16)
    for part in _parts(value):
        digest.update(part + b"\0")
    return digest.hexdigest()


_JOINED: dict[int, bytes] = {}
_LONGEST_KEPT = 2**16  # bytes


def _joined(value: Any) -> bytes:
    """The parts of a dataclass. Those of a frozen one are kept while it lives, as a search sends it with every task."""
    if (known := _JOINED.get(id(value))) is None:
        known = b"\0".join(
            _parts([type(value), *(getattr(value, f.name) for f in dataclasses.fields(value) if f.compare)])
        )
        if value.__dataclass_params__.frozen and len(known) <= _LONGEST_KEPT and hasattr(value, "__weakref__"):
            _JOINED[id(value)] = known
            weakref.finalize(value, _JOINED.pop, id(value), None)
    return known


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
        yield _joined(value)
    elif hasattr(value, "__qualname__"):
        yield from _parts((value.__module__, value.__qualname__))
    else:
        raise TypeError(f"a {type(value).__name__} is not plain data, so a task that holds it cannot be journalled")
