"""The run folders that the released rbdo made of the studies in small/ are still of use."""

import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

import rbdo
import studies

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
each_kind = pytest.mark.parametrize("kind", sorted(path.stem for path in (HERE / "small").glob("*.toml")))


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(HERE / "runs.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


@pytest.fixture
def study(kind, unpacked, tmp_path, monkeypatch):
    """The study, in a current folder that also has its runs, `finished` and `interrupted`."""
    for source in (HERE / "small", unpacked / kind):
        shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Path(f"{kind}.toml")


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than these studies do."""
    monkeypatch.setattr("studies._report._page.render", lambda study, results: "")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@each_kind
def test_a_finished_run_is_kept_and_redrawn(study):
    before = contents("finished")
    with pytest.raises(rbdo.InputError, match=r"finished run of this study by another version of rbdo, 0\.1\.0"):
        studies.run(study, "finished")
    assert contents("finished") == before

    released = before.pop("report.html").decode()
    Path("finished/report.html").unlink()
    page = studies.report("finished").read_text(encoding="utf-8")
    assert "0.1.0" in page and "<table" in page and ("<svg" in page or "<svg" not in released)
    assert before.items() <= contents("finished").items()


@each_kind
def test_an_interrupted_run_resumes_without_its_old_tasks(study, no_report):
    with closing(sqlite3.connect("interrupted/journal.sqlite")) as journal, journal:
        journal.execute("UPDATE tasks SET data = x'00'")  # which cannot be read as any array
    with pytest.warns(UserWarning, match=r"begun by rbdo 0\.1\.0"):
        resumed = studies.run(study, "interrupted", workers=1)
    released = json.loads(Path("finished/results.json").read_text())
    assert resumed.results["version"] == rbdo.__version__ and resumed.results.keys() >= released.keys()
    assert contents("interrupted").keys() >= contents("finished").keys()


@pytest.mark.parametrize("kind", ["reliability"])
def test_the_calls_of_a_users_model_are_not_paid_for_twice(study, no_report):
    with closing(sqlite3.connect("interrupted/journal.sqlite")) as journal:
        (paid,) = journal.execute("SELECT sum(length(data)) / 8 FROM calls").fetchone()
    with pytest.warns(UserWarning, match="begun by"):
        resumed = studies.run(study, "interrupted").results
    assert paid > 10 and len(Path("calls.log").read_text().splitlines()) == resumed["calls"] - paid
    assert resumed == studies.run(study, "unbroken").results


@pytest.mark.parametrize("kind", ["survival"])
def test_an_interrupted_run_of_another_study_is_refused(study):
    study.write_text(study.read_text().replace("pga = 0.3", "pga = 0.4"))
    with pytest.raises(rbdo.InputError, match=r"something else: the study has changed in ground_motion\.pga\. "):
        studies.run(study, "interrupted")
