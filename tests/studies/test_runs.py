import json
import os
import resource
import shutil
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import rbdo
import studies
from rbdo import AccuracyWarning, InputError, RbdoError

LOGGED = """
    import time
    def g(x):
        time.sleep(0.01)
        with open("calls.log", "a") as log:
            log.write(f"{x[0]!r}\\n")
        return x[0] - x[1]
"""
COSTLY = """
    tasks = 30
    pause = 0.01
    log = "tasks.log"
    points = 40
    limit_state = { function = "model.py:g", vectorized = false }
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def delivered(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith((".", "journal"))}


def journalled(folder):
    """How many tasks a run has finished, read while it may still be running."""
    if not (folder / "study.toml").exists():
        return 0
    with closing(sqlite3.connect(folder / "journal.sqlite")) as journal:
        return journal.execute("SELECT count(*) FROM tasks").fetchone()[0]


def unfinish(folder):
    Path(folder, "results.json").unlink()


def test_the_folder_of_a_run(toy):
    path = toy("seed = 7")
    run = studies.run(path)
    assert run.folder == Path("runs/toy") and run.feasible and not run.reused
    assert set(delivered(run.folder)) == {"study.toml", "results.json", "report.html", "means.csv"}
    assert (run.folder / "study.toml").read_text() == path.read_text()
    results = json.loads((run.folder / "results.json").read_text(), parse_constant=pytest.fail)
    assert results == run.results
    assert [results[key] for key in ("format", "kind", "seed", "version")] == [1, "toy", 7, rbdo.__version__]
    assert results["means"] == [np.random.default_rng([7, i]).random(3).mean() for i in range(4)]
    assert results["history"] == [None, None, 1.0]
    with closing(sqlite3.connect(run.folder / "journal.sqlite")) as journal:
        assert journal.execute("PRAGMA user_version").fetchone() == (1,)
        assert journal.execute("SELECT count(*) FROM tasks").fetchone() == (4,)


def test_overrides_reach_the_kind_and_name_the_folder(toy):
    run = studies.run(toy(), method="SLOW", seed=0)
    assert run.folder == Path("runs/toy-slow-seed0")
    assert (run.results["method"], run.results["seed"], run.results["overrides"]) == ("slow", 0, {"method": "slow"})
    assert run.results["means"][0] == np.random.default_rng([0, 0]).random(3).mean()


def test_a_kind_without_an_override_refuses_it(toy, monkeypatch):
    study = studies.load(toy())
    monkeypatch.setattr(type(study), "methods", ())
    monkeypatch.setattr(type(study), "takes_samples", False)
    for option in ({"method": "slow"}, {"samples": 5}):
        with pytest.raises(InputError, match=f"--{next(iter(option))} does not apply to a toy study"):
            studies.run(study, **option)


def test_the_files_do_not_depend_on_the_workers(toy):
    path = toy(
        'tasks = 20\ntitle = "T"\nlimit_state = { function = "model.py:g", vectorized = false }', model_py=LOGGED
    )
    with ThreadPoolExecutor(2) as executor:
        found = [delivered(studies.run(path, f"r{i}", workers=w).folder) for i, w in enumerate([1, 3, executor])]
    assert found[0] == found[1] == found[2]


def test_the_optimizer_table_drives_minimize(toy):
    run = studies.run(toy('[optimizer]\nalgorithm = "GA"\npopulation = 10\ngenerations = 15'))
    assert abs(run.results["x"][0]) < 0.02


def test_warnings_and_infeasibility_are_stored_and_raised(toy):
    with pytest.warns(AccuracyWarning) as caught:
        run = studies.run(toy('doubt = "too soft"\ninfeasible = "drift is 40% too high"'))
    assert [str(warning.message) for warning in caught] == ["too soft", "No feasible design: drift is 40% too high"]
    assert not run.feasible and run.results["warnings"] == ["too soft"]
    page = (run.folder / "report.html").read_text()
    assert "too soft" in page and "No feasible design" in page and "drift is 40% too high" in page


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        ("frame.mass = [1, 2, 3]", {}, r"toy.toml: \[frame\] mass must have 2 values"),
        ("optimizer.populaton = 9", {}, r"\[optimizer\].*'populaton': did you mean 'population'"),
        ('optimizer.algorithm = "nsga"', {}, r"\[optimizer\].*did you mean 'nsga2'"),
        ("", {"method": "quik"}, "did you mean 'quick'"),
        ("", {"samples": 0}, "--samples must be at least 1"),
        ("", {"seed": -1}, "--seed must be at least 0"),
        ("", {"workers": 0}, "workers must be at least 1"),
    ],
)
def test_bad_input_neither_makes_nor_touches_a_folder(toy, body, options, message):
    before = contents(studies.run(toy(), "old").folder)
    for folder in ("new", "old"):
        with pytest.raises(InputError, match=message):
            studies.run(toy(body), folder, overwrite=True, **options)
    assert not Path("new").exists() and contents("old") == before


def test_a_finished_run_is_kept_unless_asked(toy, lines):
    path = toy('log = "tasks.log"')
    first = studies.run(path, "out")
    written = os.stat("out/results.json").st_mtime_ns
    again = studies.run(path, "out")
    assert again.reused and again.results == first.results and again.summary == first.summary
    assert os.stat("out/results.json").st_mtime_ns == written and len(lines("tasks.log")) == 4
    Path("out/notes.txt").write_text("mine")
    assert not studies.run(path, "out", overwrite=True).reused
    assert len(lines("tasks.log")) == 8 and Path("out/notes.txt").read_text() == "mine"


def test_changes_are_refused(toy, monkeypatch):
    body = 'data = "data.txt"\nlimit_state = "model.py:g"\n'
    files = {"data_txt": "1", "model_py": "from helper import g", "helper_py": "def g(x): return x[:, 0]"}
    studies.run(toy(body, **files), "out")
    unfinish("out")
    before = delivered("out")
    for extra, changed, options, message in [
        ("frame.mass = 2", {}, {}, "the study has changed in frame.mass"),
        ("seed = 2", {}, {}, "the seed was 1 and is now 2"),
        ("", {}, {"seed": 0}, "the seed was 1 and is now 0"),
        ("", {}, {"method": "slow"}, "--method option was not set and is now slow"),
        ("", {"data_txt": "2"}, {}, "data.txt has changed"),
        ("", {"helper_py": "def g(x): return x[:, 1]"}, {}, "helper.py has changed"),
    ]:
        with pytest.raises(InputError, match=f"an unfinished run.*{message}.*--overwrite"):
            studies.run(toy(body + extra, **files | changed), "out", **options)
    assert delivered("out") == before
    path = toy(body + "# a comment changes nothing\nTASKS = 4.0", **files)
    assert not studies.run(path, "out").reused
    monkeypatch.setattr(rbdo, "__version__", "99")
    with pytest.raises(InputError, match=r"a finished run.*version of rbdo"):
        studies.run(path, "out")


def test_a_study_and_its_run_may_be_moved(toy, tmp_path, lines):
    studies.run(toy('limit_state = { function = "model.py:g", vectorized = false }', model_py=LOGGED), "out")
    unfinish("out")
    moved = tmp_path / "moved"
    moved.mkdir()
    for name in ("toy.toml", "model.py", "out"):
        shutil.move(name, moved)
    assert len(studies.run(moved / "toy.toml", moved / "out").results["g"]) == 20
    assert lines("moved/calls.log") == []


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("name", ["notes.txt", "results.json", "report.html", "study.toml", "journal.sqlite"])
def test_a_folder_that_is_not_a_run_is_left_alone(toy, name, overwrite):
    Path("mine").mkdir()
    Path("mine", name).write_text('{"format": 1}')
    with pytest.raises(InputError, match="not from a run"):
        studies.run(toy(), "mine", overwrite=overwrite)
    with pytest.raises(InputError, match=r"results\.json"):
        studies.report("mine")
    with pytest.raises(InputError, match="is a file"):
        studies.run(toy(), Path("mine", name), overwrite=overwrite)
    assert contents("mine") == {name: b'{"format": 1}'}


@pytest.mark.parametrize("harm", ["newer", "garbage", "deleted"])
def test_a_journal_that_cannot_be_used(toy, harm):
    expected = studies.run(toy(), "out").results
    journal = Path("out/journal.sqlite")
    if harm == "newer":
        with closing(sqlite3.connect(journal)) as database:
            database.execute("PRAGMA user_version = 2")
    elif harm == "garbage":
        journal.write_bytes(b"garbage" * 1000)
    else:
        journal.unlink()
    message = {"newer": "journal format 2", "garbage": "damaged", "deleted": "missing"}[harm]
    with pytest.raises(InputError, match=f"{message}.*--overwrite"):
        studies.run(toy(), "out")
    assert studies.run(toy(), "out", overwrite=True).results == expected


def test_a_run_killed_at_several_moments_resumes_to_the_unbroken_result(toy, launch, until, lines):
    path, workers = toy(COSTLY, model_py=LOGGED), 2
    moments = [
        Path("out").exists,
        lambda: len(lines("tasks.log")) >= 10,
        lambda: len(lines("calls.log")) >= 5,
        lambda: len(lines("calls.log")) >= 25,
        Path("out/means.csv").exists,
    ]
    for moment in moments:
        process = launch("run", path, "--out", "out", "--workers", workers)
        until(moment)
        process.kill()
        process.communicate()
    studies.run(path, "out")
    # Only what was being handed over at the moment of a kill is done twice.
    assert 30 <= len(lines("tasks.log")) <= 30 + 2 * workers
    assert 40 <= len(lines("calls.log")) <= 40 + 2 * workers
    assert delivered("out") == delivered(studies.run(path, "unbroken").folder)


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
def test_a_killed_life_cycle_study_resumes(small_life_cycle, launch, until, tmp_path):
    unbroken = studies.run(small_life_cycle, tmp_path / "unbroken", workers=1).folder
    tasks = journalled(unbroken)
    process = launch("run", small_life_cycle, "--out", "out", "--workers", 2)
    until(lambda: journalled(tmp_path / "out") > tasks / 2)
    process.kill()
    process.communicate()
    assert not (tmp_path / "out/results.json").exists()
    assert delivered(studies.run(small_life_cycle, tmp_path / "out").folder) == delivered(unbroken)
    assert journalled(tmp_path / "out") == tasks


def test_a_killed_reliability_study_resumes(small_reliability, launch, until, lines, tmp_path):
    process = launch("run", small_reliability, "--out", "out")
    until(lambda: len(lines("calls.log")) > 30)
    process.kill()
    process.communicate()
    assert not (tmp_path / "out/results.json").exists()
    resumed, calls = studies.run(small_reliability, tmp_path / "out", workers=2), lines("calls.log")
    assert len(set(calls)) <= resumed.results["calls"] <= len(calls) <= resumed.results["calls"] + 1
    assert delivered(resumed.folder) == delivered(studies.run(small_reliability, tmp_path / "unbroken").folder)


@pytest.mark.parametrize("name", ["study.toml", "means.csv", "report.html", "results.json"])
def test_a_run_whose_write_fails_resumes(toy, monkeypatch, lines, name):
    path, replace = toy('log = "tasks.log"'), Path.replace

    def full(partial, target):
        if target.name == name:
            raise OSError(28, "No space left on device")
        return replace(partial, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", full)
        with pytest.raises(RbdoError, match=f"cannot write .*{name}: No space left"):
            studies.run(path, "out")
    assert not [file for file in contents("out") if name in file]
    assert not studies.run(path, "out").reused and len(lines("tasks.log")) == 4
    assert delivered("out") == delivered(studies.run(path, "unbroken").folder)


def test_a_run_whose_journal_fills_the_disk_resumes(toy, launch, lines):
    path = toy('tasks = 100\nlog = "tasks.log"')
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
    process = launch("run", path, "--out", "out", preexec_fn=limit)
    errors = process.communicate()[1]
    assert process.returncode == 1 and "cannot write" in errors and "resume" in errors and "Traceback" not in errors
    assert 10 < len(lines("tasks.log")) < 100
    Path("tasks.log").unlink()
    studies.run(path, "out")
    assert len(lines("tasks.log")) < 90
    assert delivered("out") == delivered(studies.run(path, "unbroken").folder)


@pytest.mark.parametrize(
    ("body", "stop"), [("pause = 600", signal.SIGINT), ('limit_state = "model.py:g"', signal.SIGTERM)]
)
def test_a_run_holds_its_folder_and_an_interrupt_does_not_wait(toy, launch, until, body, stop):
    path = toy(body, model_py="import time\ndef g(x):\n    open('started', 'w')\n    time.sleep(600)")
    usual = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits "ignore"
    process = launch("run", path, "--out", "out", "--workers", 2, preexec_fn=usual)
    until(Path("out/study.toml" if stop == signal.SIGINT else "started").exists)
    for overwrite in (False, True):
        with pytest.raises(InputError, match="another run is using out"):
            studies.run(path, "out", overwrite=overwrite)
    process.send_signal(stop)
    printed, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and printed == ""
    assert "Interrupted" in errors and "same command again to resume" in errors and "Traceback" not in errors


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
def test_another_version_reuses_good_calls_and_no_task(toy, monkeypatch, lines):
    model = LOGGED.replace("return", "return float('nan') if x[0] > 3.8 and open('state').read() == 'down' else")
    limit_state = 'limit_state = { function = "model.py:g", vectorized = false, on_failure = "count" }'
    path = toy(f'log = "tasks.log"\n{limit_state}', model_py=model)
    Path("state").write_text("down")
    with monkeypatch.context() as patch:
        patch.setattr(rbdo, "__version__", "0.0.9")
        (failures,) = studies.run(path, "out").results["failed_calls"]
    unfinish("out")
    Path("state").write_text("up")
    with pytest.warns(UserWarning, match=r"begun by rbdo 0\.0\.9"):
        studies.run(path, "out")
    assert len(lines("tasks.log")) == 2 * 4 and len(lines("calls.log")) == 20 + failures["failed"] < 30
    assert delivered("out") == delivered(studies.run(path, "unbroken").folder)


def test_a_file_that_is_open_in_a_spreadsheet_is_named_and_nothing_is_lost(toy, monkeypatch):
    path, replace = toy(), Path.replace
    before = contents(studies.run(path, "out").folder)

    def as_on_windows(source, target):
        if held in (source.name, target.name):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    for held in ("means.csv", "results.json"):
        with pytest.raises(RbdoError, match=f"{held}: Access is denied.*Excel"):
            studies.run(path, "out", overwrite=True)
        assert contents("out") == before
    unfinish("out")
    held = "means.csv"
    with pytest.raises(RbdoError, match=r"cannot write .*means\.csv.*Excel"):
        studies.run(path, "out")
    held = None
    assert delivered(studies.run(path, "out").folder)["results.json"] == before["results.json"]


def test_a_folder_on_a_share_without_shared_memory(toy, monkeypatch, lines):
    path, connect = toy('log = "tasks.log"'), sqlite3.connect
    studies.run(path, "out")
    unfinish("out")
    # SQLite's layer for file systems without locks has no shared memory either.
    on_a_share = lambda file, **options: connect(f"file:{file}?vfs=unix-dotfile", uri=True, **options)
    with closing(on_a_share("out/journal.sqlite")) as journal, pytest.raises(sqlite3.OperationalError):
        journal.execute("SELECT * FROM tasks")
    monkeypatch.setattr(sqlite3, "connect", on_a_share)
    assert not studies.run(path, "out").reused and len(lines("tasks.log")) == 4
    assert delivered("out") == delivered(studies.run(path, "new").folder)
