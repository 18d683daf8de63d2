"""The batches that were made last, within a bound on memory. A search runs thousands of designs on the same ones."""

import threading
from collections.abc import Callable, Hashable, Iterable

from rbdo.excitation._suite import Batch

KEPT_BYTES = 300e6  # over all suites

_kept: dict[Hashable, tuple[list[Batch], int]] = {}
_lock = threading.Lock()


def kept(key: Hashable, make: Callable[[], Iterable[Batch]], size: float) -> Iterable[Batch]:
    """The batches of this `key`. If their `size` in bytes would crowd out the rest, they are not kept."""
    if size > KEPT_BYTES / 2:
        return make()
    with _lock:
        if entry := _kept.pop(key, None):
            _kept[key] = entry
            return entry[0]
    batches = list(make())
    with _lock:
        _kept[key] = batches, sum(batch.load.nbytes for batch in batches)
        while sum(held for _, held in _kept.values()) > KEPT_BYTES:
            del _kept[next(iter(_kept))]
    return batches
