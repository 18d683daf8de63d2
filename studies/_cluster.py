"""A dask.distributed cluster as an executor."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from typing import Any

import rbdo
from rbdo import InputError, RbdoError
from rbdo.extending import Progress, chained
from studies._user_models import _process

CONNECT_SECONDS = 5
WORKER_SECONDS = 60


class Cluster(Executor):
    """`_max_workers` is the name under which the standard executors, and so `Pool`, know their size."""

    def __init__(self, client: Any, address: str, size: int) -> None:
        self._client, self._address, self._max_workers = client, address, size
        self._pending: set[Future[Any]] = set()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        # Not Dask's own executor, whose futures never finish when fetching a result fails.
        if self._client.status != "running":
            raise self._lost()
        try:
            remote = self._client.submit(_task(function, *arguments, **options), pure=False)
        except Exception as error:
            raise self._explained(error) from error
        result = chained(remote, self._fetch, cancel=remote.release)
        self._pending.add(result)
        result.add_done_callback(self._pending.discard)
        return result

    def _fetch(self, remote: Any) -> Any:
        try:
            version, worker, value = remote.result()
        except Exception as error:
            raise self._explained(error) from error.__cause__
        _check_version(worker, version)
        return value

    def _watch(self) -> None:
        """Dask never answers a task that was submitted just as it lost the scheduler."""
        while self._client.status != "closed" or self._pending:
            time.sleep(0.2)
            if self._client.status != "running":
                for result in self._pending.copy():
                    with contextlib.suppress(InvalidStateError):
                        result.set_exception(self._lost())

    def _lost(self) -> RbdoError:
        return RbdoError(f"lost the Dask scheduler at {self._address}")

    def _explained(self, error: Exception) -> Exception:
        """The cluster's own failures, which must not be taken for a task's."""
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        if isinstance(error, KilledWorker):
            return RbdoError("a task ended every Dask worker that tried it: see the workers' logs")
        if isinstance(error, CancelledError | CommClosedError) or self._client.status != "running":
            return self._lost()
        return error

    def release(self, owner: str) -> None:
        """End a run's model processes on the workers that are still there."""
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.run(_process.release, owner, on_error="ignore", callback_timeout=CONNECT_SECONDS)


def _task(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Callable[[], Any]:
    """A task that gives a worker's version of rbdo and its machine, and the call's value if that version is ours.

    A worker may join at any time, with any version. So this function is a local one, which travels with its code, and
    the call is unpacked only after the check. Packing also keeps Dask from rebuilding the arguments' dataclasses.
    """
    import cloudpickle

    ours, packed = rbdo.__version__, cloudpickle.dumps((function, arguments, options))

    def task() -> tuple[Any, str, Any]:
        import pickle
        import socket

        try:
            from rbdo import __version__ as version
        except ImportError as error:
            return error, f"on {socket.gethostname()}", None
        if version != ours:
            return version, f"on {socket.gethostname()}", None
        function, arguments, options = pickle.loads(packed)
        return version, "", function(*arguments, **options)

    task.__name__ = getattr(function, "__name__", "task")
    return task


@contextlib.contextmanager
def connected(address: str, size: int | None, progress: Progress) -> Iterator[Cluster]:
    """The cluster at a scheduler's address. `size` is how many tasks to run at once; by default, one a thread."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: install rbdo with its extra, as in `pip install ".[cluster]"`'
        ) from None
    if not address.strip():
        raise InputError("--scheduler needs an address such as tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise RbdoError(
            f"cannot reach a Dask scheduler at {address} within {CONNECT_SECONDS} s: "
            "check the address, and that `dask scheduler` is running there"
        ) from None
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler cannot be {address!r} ({error}): give tcp://HOST:PORT") from None
    handlers = list(logging.getLogger("distributed").handlers)
    for handler in handlers:
        handler.addFilter(_is_brief)
    try:
        threads = _threads(client, address, progress)
        _check_versions(client)
        yield Cluster(client, address, size or threads)
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)
        for handler in handlers:
            handler.removeFilter(_is_brief)


def _is_brief(record: logging.LogRecord) -> bool:
    """Dask logs a lost connection with pages of traceback. The run reports it in one line."""
    return not record.exc_info


def _threads(client: Any, address: str, progress: Progress) -> int:
    for waited in range(4 * WORKER_SECONDS):
        if threads := sum(client.nthreads().values()):
            return threads
        progress("Waiting for a Dask worker", waited // 4, WORKER_SECONDS)
        time.sleep(0.25)
    raise RbdoError(f"the Dask scheduler at {address} has no workers: start some with `dask worker {address}`")


def _check_versions(client: Any) -> None:
    """Refuse the workers that are there from the start, before a folder is made."""
    for worker, reply in client.run(_task(int), on_error="return").items():
        if not isinstance(reply, OSError):  # Dask replaces a worker that has gone
            _check_version(worker, reply if isinstance(reply, Exception) else reply[0])


def _check_version(worker: str, version: str | Exception) -> None:
    if version != rbdo.__version__:
        has = f"has rbdo {version}" if isinstance(version, str) else f"cannot import rbdo ({version})"
        raise RbdoError(f"the Dask worker {worker} {has}: install rbdo {rbdo.__version__} on every worker")
