"""Where numba keeps the compiled kernels."""

import os
import stat
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any


def secure_cache() -> None:
    """Give numba a folder where it has none.

    numba tries the package's own folder and then the user's cache. Where neither is writable, as in many containers
    and batch jobs, it refuses to load a kernel at all.
    """
    if os.environ.get("NUMBA_CACHE_DIR") or not hasattr(os, "getuid"):
        return
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if _writable(Path(__file__).parent / "__pycache__") or _writable(user_cache / "numba"):
        return
    folder = Path(tempfile.gettempdir(), f"rbdo-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    # The cache holds code, so a folder that anyone else could have filled will not do.
    if found.st_uid != os.getuid() or found.st_mode & 0o077 or not stat.S_ISDIR(found.st_mode):
        folder = Path(tempfile.mkdtemp(prefix="rbdo-cache-"))
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def by_version(compiler: Callable[[Any], Any], version: str) -> Callable[[Any], Any]:
    """A decorator of numba's, made to cache each version of rbdo apart.

    numba looks only at a kernel's own file. After an upgrade it would run the old code of helpers from other files, or
    fail on a type that has moved. It names the cache's files after the function, so that name is changed for a moment.
    """

    def compiled(function: Any) -> Any:
        name = function.__qualname__
        function.__qualname__ = f"{name}_{version.replace('.', '_')}"
        try:
            result = compiler(function)
        finally:
            function.__qualname__ = name
        result.__qualname__ = name
        return result

    return compiled


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
