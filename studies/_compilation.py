"""Where numba keeps compiled kernels, and a word to the user while it compiles them."""

import contextlib
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import rbdo

NOTICE = "Compiling the numerical kernels for this machine. This happens once: later runs start at once."


def secure_cache() -> None:
    """Give numba a folder where it has none. It must be called before numba is imported.

    numba tries the package's own folder and then the user's cache. Where neither is writable, as in many containers
    and batch jobs, it refuses to load a kernel at all.
    """
    if os.environ.get("NUMBA_CACHE_DIR") or not hasattr(os, "getuid"):
        return
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if _writable(Path(rbdo.__file__).parent / "__pycache__") or _writable(user_cache / "numba"):
        return
    folder = Path(tempfile.gettempdir(), f"rbdo-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    # The cache holds code, so a folder that anyone else could have filled will not do.
    if found.st_uid != os.getuid() or found.st_mode & 0o077 or not stat.S_ISDIR(found.st_mode):
        folder = Path(tempfile.mkdtemp(prefix="rbdo-cache-"))
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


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
