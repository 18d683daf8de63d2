import contextlib
import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from studies._examples import examples
from studies._kinds import KINDS

HERE = Path(__file__).parent
collect_ignore = ["test_runs.py", "test_signals.py"] * (sys.platform == "win32")  # they need POSIX signals and limits


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Writes a study of the kind in toy.py, and any files beside it, into an empty current folder."""
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.setitem(KINDS, "toy", "toy:ToyStudy")
    monkeypatch.chdir(tmp_path)

    def write(body="", **files):
        for name, text in files.items():
            (tmp_path / ".".join(name.rsplit("_", 1))).write_text(textwrap.dedent(text))
        path = tmp_path / "toy.toml"
        path.write_text('format = 1\nkind = "toy"\n' + textwrap.dedent(body), encoding="utf-8")
        return path

    return write


@pytest.fixture
def small_life_cycle(tmp_path):
    """The bundled life-cycle-cost study, cut down."""
    text = examples()["lcc-pareto"].read_text(encoding="utf-8").partition("[optimizer]")[0]
    text = text.replace("duration = 20.0", "duration = 8.0").replace("[0.70, 0.70, 0.70]", "[0.45, 0.45, 0.45]")
    path = tmp_path / "small.toml"
    path.write_text(text + "[optimizer]\npopulation = 8\ngenerations = 6\n[analysis]\nsamples = 64\n", encoding="utf-8")
    return path


@pytest.fixture
def small_reliability(tmp_path):
    """A reliability study of a slow model, which logs its calls in calls.log."""
    model = """
        import time
        def g(x):
            time.sleep(0.004)
            print(*x, file=open("calls.log", "a"))
            return x[0] - x[1]
    """
    study = """
        format = 1
        kind = "reliability"
        limit_state = { function = "problems.py:g", vectorized = false }
        variables.strength = { distribution = "lognormal", mean = 5, cov = 0.1 }
        variables.load = { distribution = "gumbel", mean = 2.5, std = 0.5 }
        analysis = { method = "importance-sampling", centers = "form", target_cov = 0.2 }
    """
    (tmp_path / "problems.py").write_text(textwrap.dedent(model))
    (tmp_path / "small.toml").write_text(textwrap.dedent(study))
    return tmp_path / "small.toml"


@pytest.fixture
def command():
    """Runs the command in this process."""
    from typer.testing import CliRunner

    from studies._cli import app

    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def launch(tmp_path):
    """Starts the command, with the toy kind, in a process of its own."""
    if sys.platform == "win32":
        pytest.skip("needs POSIX process groups")
    started = []

    def start(*arguments, **options):
        line = [sys.executable, HERE / "toy.py", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(line, cwd=tmp_path, start_new_session=True, **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


@pytest.fixture
def until():
    """Waits for a condition, failing after a generous while."""

    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the condition never came to hold"
            time.sleep(0.005)

    return wait


@pytest.fixture
def lines(tmp_path):
    """The lines of a log in the test's folder, which may not be there yet."""
    return lambda name: (tmp_path / name).read_text().splitlines() if (tmp_path / name).exists() else []


@pytest.fixture
def is_running():
    import psutil

    def running(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return running
