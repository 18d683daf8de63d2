import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_holds_every_file_and_its_command_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    files = (path for package in ("rbdo", "surrogates", "problems", "studies") for path in (ROOT / package).rglob("*"))
    assert {f.relative_to(ROOT).as_posix() for f in files if f.is_file() and "__pycache__" not in f.parts} <= packed

    script = "import studies._cli as cli; print(cli.__file__); cli.main()"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "run", "four-branch"], cwd=tmp_path, env=environment, text=True
    )
    assert printed.startswith(str(tmp_path)) and (tmp_path / "runs/four-branch/report.html").exists()
