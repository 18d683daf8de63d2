"""Signals and crashes: none is taken for a result, none leaves a process behind, and none is waited out."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import studies
from rbdo import ModelError
from studies._user_models import _guard, _programs

X = np.random.default_rng(1).normal([3, 2], 1, (3, 2))  # the points of the toy study
FUNCTION = 'points = 3\nlimit_state = { function = "model.py:g", vectorized = false, on_failure = "count" }'
COMMAND = 'points = 3\nlimit_state = { command = ["sh", "solver.sh", "{{r}}"], on_failure = "count" }'


def usual_signals():
    for number in (signal.SIGINT, signal.SIGHUP):  # a background job inherits "ignore"
        signal.signal(number, signal.SIG_DFL)


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr("studies._user_models._process._STOPPING_SECONDS", 0)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL", "SIGINT"])
def test_a_signal_from_outside_is_no_result(toy, name):
    model = f"""
        import os, signal, time
        def g(x):
            if left := os.listdir("signals"):
                os.remove(f"signals/{{left[0]}}")
                os.kill(os.getpid(), signal.{name})
                time.sleep(60)
            return x[0] - x[1]
    """
    path = toy(FUNCTION, model_py=model)
    Path("signals").mkdir()
    for count in range(3):
        Path(f"signals/{count}").touch()
    with pytest.raises(ModelError, match=f"ended twice by {name}, which rbdo did not send"):
        studies.run(path)
    results = studies.run(path).results  # the third is outlived by a second try
    assert results["g"] == (X[:, 0] - X[:, 1]).tolist() and not results["failed_calls"]


@pytest.mark.parametrize("solver", ["kill -TERM $$", "sh -c 'kill -HUP $$'; exit $?"])
def test_nor_is_one_that_ends_a_command(toy, solver):
    with pytest.raises(ModelError, match="ended twice by SIG"):
        studies.run(toy(COMMAND, solver_sh=solver))


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
def test_a_solver_that_aborts_has_failed(toy):
    assert studies.run(toy(COMMAND, solver_sh="ulimit -c 0; kill -ABRT $$")).results["failed_calls"][0]["failed"] == 3


def test_a_solver_that_catches_the_signal_just_before_the_run_has_not_failed(toy, launch, until, lines, tmp_path):
    solver = f"""
        cd {tmp_path}
        test -e calm && echo $1 && exit
        trap 'exit 1' TERM
        echo $$ >> solvers.log
        sleep 600 & wait
    """
    path = toy(COMMAND, solver_sh=solver)
    process = launch("run", path, "--out", "out")
    until(lambda: lines("solvers.log"))
    os.kill(int(lines("solvers.log")[0]), signal.SIGTERM)
    until(lambda: len(lines("solvers.log")) == 2)  # so the first is in the journal, as failed
    process.terminate()
    process.communicate(timeout=60)
    Path("calm").touch()
    assert studies.run(path, "out").results["g"] == X[:, 0].tolist()


@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_a_model_that_holds_the_interpreter_ends_with_the_run(toy, launch, until, lines, is_running, name):
    model = """
        import ctypes, os, subprocess
        def g(x):
            print(os.getpid(), subprocess.Popen(["sleep", "600"]).pid, file=open("pids.log", "w"), flush=True)
            ctypes.PyDLL(None).sleep(600)
    """
    process = launch("run", toy(FUNCTION, model_py=model), preexec_fn=usual_signals)
    until(lambda: lines("pids.log"))
    process.send_signal(signal.Signals[name])
    until(lambda: not any(map(is_running, lines("pids.log")[0].split())), seconds=20)
    assert ("Interrupted" in process.communicate()[1]) == (name == "SIGHUP")


@pytest.mark.parametrize("fork", ["os.fork()", "ctypes.PyDLL(None).fork()"])
def test_the_crash_of_a_model_that_has_forked_is_reported(toy, until, lines, is_running, fork):
    model = f"""
        import ctypes, os, time
        def g(x):
            if child := {fork}:
                print(child, file=open("pids.log", "w"), flush=True)
                os._exit(7)
            time.sleep(60)
    """
    start = time.monotonic()
    with pytest.raises(ModelError, match="its process ended with status 7"):
        studies.run(toy(FUNCTION.replace("count", "stop"), model_py=model))
    until(lambda: not is_running(lines("pids.log")[0]))
    assert time.monotonic() - start < 50


def test_ctrl_c_does_not_wait_for_a_compiled_kernel():
    script = """
import ctypes
from studies._cli import _interrupts
_interrupts.install("Interrupted.")
library, mutex = ctypes.CDLL(None), ctypes.create_string_buffer(128)
library.pthread_mutex_lock(mutex)
print(flush=True)
library.pthread_mutex_lock(mutex)  # never returns to Python, as a long kernel does not
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], preexec_fn=usual_signals, **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=15)[1] == "Interrupted.\n" and process.returncode == 1
        finally:
            process.kill()


def test_on_windows_a_solver_is_ended_with_its_children(tmp_path, monkeypatch):
    """Against a stand-in for Windows' own taskkill."""
    (tmp_path / "taskkill").write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/asked')
    (tmp_path / "taskkill").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(_guard, "WINDOWS", True)
    _guard.end(1234)
    assert (tmp_path / "asked").read_text().split() == ["/F", "/T", "/PID", "1234"]


def test_on_windows_a_batch_file_is_started_by_its_whole_name(tmp_path, monkeypatch):
    (tmp_path / "abaqus.bat").write_text("#!/bin/sh\necho $1")
    (tmp_path / "abaqus.bat").chmod(0o755)
    monkeypatch.setattr("shutil.which", lambda name: str(tmp_path / f"{name}.bat"))  # as PATHEXT makes it do
    command = _programs.Command(("abaqus", "{{r}}"), None, None, None, None, (), ())
    assert command(["r"], [2.5], tmp_path) == [2.5]
