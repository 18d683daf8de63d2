"""A real Dask scheduler and worker processes, all on loopback."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import studies
from rbdo import InputError, RbdoError
from rbdo.extending import silent
from studies import _cluster
from studies._tables._ground_motion import FunctionTable

pytest.importorskip("distributed")

MODEL = """
    import os, time
    WORKER = os.getppid()  # a call that outlives a killed worker has another parent
    def g(x):
        time.sleep(0.02)
        with open("calls.log", "a") as log:
            print(WORKER, file=log)
        assert x[0] < 4
        return x[0] - x[1]
"""
STUDY = """
    tasks = 40
    pause = 0.02
    log = "{}/tasks.log"
    points = 60
    limit_state = {{ function = "model.py:g", vectorized = false, on_failure = "count" }}
"""
SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as w:
        print(w.address, flush=True)
        await w.finished()
asyncio.run(main())
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.started = folder, []
        self.scheduler, self.address = self.start(SCHEDULER)

    def start(self, script, *arguments):
        path = os.pathsep.join(map(str, [Path(__file__).parent, Path(studies.__file__).parents[1]]))
        settings = {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        settings["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
        process = subprocess.Popen(
            [sys.executable, "-c", script, *arguments],
            cwd=self.folder,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        self.started.append(process)
        return process, process.stdout.readline().strip()

    def workers(self, count):
        """The living workers, with as many new ones as it takes."""
        while len(living := [worker for worker in self.started[1:] if worker.poll() is None]) < count:
            self.start(WORKER, self.address)
        return living

    def close(self):
        for process in self.started:
            process.kill()
            process.communicate()


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("dask"))
    yield cluster
    cluster.close()


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.workers(2)
    return shared_cluster


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize("killed_in", [None, "tasks.log", "calls.log"])
def test_two_workers_give_the_local_result_even_if_one_is_killed(toy, cluster, tmp_path, until, lines, killed_in):
    path, workers = toy(STUDY.format(tmp_path), model_py=MODEL), cluster.workers(2)
    with ThreadPoolExecutor(1) as background:
        running = background.submit(studies.run, path, "cluster", scheduler=cluster.address)
        if killed_in:
            until(lambda: len(lines(killed_in)) >= 10 or running.done())
            assert not running.done()
            workers[0].kill()
            workers[0].wait()
        results = running.result().results
    pids = {str(worker.pid) for worker in workers}
    assert {line.split()[1] for line in lines("tasks.log")} == pids
    assert {str(workers[1].pid)} <= set(lines("calls.log")) <= pids
    assert results["failed_calls"][0]["failed"] > 0
    studies.run(path, "local", workers=4)
    assert Path("cluster/results.json").read_bytes() == Path("local/results.json").read_bytes()


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize("study", ["small_life_cycle", "small_reliability"])
def test_real_studies_give_the_local_result(request, study, cluster, tmp_path):
    path = request.getfixturevalue(study)
    remote = studies.run(path, tmp_path / "cluster", scheduler=cluster.address)
    assert remote.results == studies.run(path, tmp_path / "local").results


def test_a_lost_scheduler_stops_the_run_and_it_resumes_locally(toy, launch, tmp_path, until, lines, monkeypatch):
    path = toy(f'tasks = 60\npause = 0.02\nlog = "{tmp_path}/tasks.log"')
    cluster = Cluster(tmp_path)
    try:
        monkeypatch.setattr(_cluster, "WORKER_SECONDS", 1)
        with pytest.raises(RbdoError, match="has no workers"):
            studies.run(path, "out", scheduler=cluster.address)
        cluster.workers(1)
        process = launch("run", path, "--out", "out", "--scheduler", cluster.address)
        until(lambda: len(lines("tasks.log")) >= 20)
        cluster.scheduler.kill()
        errors = process.communicate(timeout=40)[1]
    finally:
        cluster.close()
    assert process.returncode == 1 and "lost the Dask scheduler" in errors and "to resume" in errors
    assert "_cluster.py" not in errors, errors
    assert len(studies.run(path, "out").results["means"]) == 60 and len(lines("tasks.log")) < 70


def test_an_unreachable_scheduler(toy, command, monkeypatch):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = command("run", toy(), "--scheduler", address)
    assert result.exit_code == 1 and f"cannot reach a Dask scheduler at {address}" in result.stderr
    assert not Path("runs").exists()


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"])
def test_a_malformed_address(toy, address):
    with pytest.raises(InputError, match="--scheduler"):
        studies.run(toy(), scheduler=address)


def test_a_worker_of_another_version_is_refused_whenever_it_joins(toy, tmp_path, until, lines):
    path = toy(f'tasks = 2000\npause = 0.02\nlog = "{tmp_path}/tasks.log"')
    cluster = Cluster(tmp_path)
    try:
        (first,) = cluster.workers(1)
        with ThreadPoolExecutor(1) as background:
            running = background.submit(studies.run, path, "out", scheduler=cluster.address)
            until(lambda: lines("tasks.log") or running.done())
            cluster.start(f"import rbdo\nrbdo.__version__ = '0.0.9'{WORKER}", cluster.address)
            with pytest.raises(RbdoError, match=r"worker on .* has rbdo 0\.0\.9: install"):
                running.result()
        with pytest.raises(RbdoError, match=r"worker tcp:.* has rbdo 0\.0\.9: install"):
            studies.run(path, "new", scheduler=cluster.address)
    finally:
        cluster.close()
    assert {line.split()[1] for line in lines("tasks.log")} == {str(first.pid)} and not Path("new").exists()


def test_a_worker_with_a_stale_spectrum_is_refused(cluster, tmp_path):
    file = tmp_path / "site.py"
    file.write_text("def density(omega, t): return 0.01 + 0 * omega")
    table = FunctionTable.model_validate({"model": "function", "function": f"{file}:density"})
    spectrum, omega = table.build(), np.ones(1)
    assert spectrum(omega) == 0.01
    file.write_text("def density(omega, t): return 0.09 + 0 * omega")
    with _cluster.connected(cluster.address, None, silent) as executor:
        with pytest.raises(InputError, match=r"site\.py has changed"):
            executor.submit(spectrum, omega).result()
        assert executor.submit(table.build(), omega).result() == 0.09
