"""Keeps the linear algebra of a task on the task's own thread.

Our matrices are small. BLAS's threads gain nothing on them, and while the cores are busy, waiting for those threads
makes a product a hundred times as slow.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit, _holders = threading.RLock(), ExitStack(), set[object]()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # it has a BLAS of its own, which is only found once it is loaded

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the first holder sets it and the last one lifts it."""
    holder = object()
    with _lock:
        if not _holders:
            _limit.enter_context(_libraries().limit(limits=1))
        _holders.add(holder)
    try:
        yield
    finally:
        with _lock:
            _holders.remove(holder)
            if not _holders:
                _limit.close()
