"""A word to the user while numba compiles."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

NOTICE = "Compiling the numerical kernels for this machine. They are kept, so later runs do not wait."


@contextlib.contextmanager
def announced(say: Callable[[str], None]) -> Iterator[None]:
    """Say NOTICE once, if numba starts to compile. A kernel that is found in the cache is not compiled."""
    from numba.core import event

    class Listener(event.Listener):
        said = False

        def on_start(self, event: Any) -> None:
            if not self.said:
                self.said = True
                say(NOTICE)

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
