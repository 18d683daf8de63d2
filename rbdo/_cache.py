"""Where numba keeps the compiled kernels."""

import os
import stat
import sys
import tempfile
from pathlib import Path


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


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
