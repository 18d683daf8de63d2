import os
import shutil
import subprocess
import sys
from pathlib import Path

import rbdo

SCRIPT = """
import numba
from studies._cli import _compilation
with _compilation.announced(print):
    from rbdo.kernel import double
    print(double(2), double(0.5))
"""


def test_kernels_compile_once_where_neither_the_install_nor_the_home_is_writable(tmp_path):
    package = tmp_path / "rbdo"
    package.mkdir()
    for module in Path(rbdo.__file__).parent.glob("*.py"):
        shutil.copy(module, package)
    (package / "kernel.py").write_text("import numba\n@numba.njit(cache=True)\ndef double(x): return 2 * x")
    # Files in place of folders: permissions would not stop root.
    (package / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    kept = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    line = [sys.executable, "-c", SCRIPT]
    first, second = (subprocess.check_output(line, cwd=tmp_path, env=environment, text=True) for _ in range(2))
    assert first.count("Compiling") == 1 and first.endswith("4 1.0\n")
    assert second == "4 1.0\n" and list((tmp_path / "tmp").rglob("*.nbi"))


def test_an_upgrade_does_not_run_the_old_kernels(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from rbdo.lanes import kernel\nfrom other import FACTOR\n@kernel\ndef scaled(x): return FACTOR * x"
    )

    def result(version, factor):
        (tmp_path / "other.py").write_text(f"FACTOR = {factor}")
        script = f"import rbdo\nrbdo.__version__ = {version!r}\nfrom kernels import scaled\nprint(scaled(1))"
        return int(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path))

    assert [result("1.0", 2), result("1.0", 3), result("1.1", 3)] == [2, 2, 3]  # the second is from the cache
