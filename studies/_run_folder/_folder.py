"""The folder of one run: who may write in it, whether it may be resumed, and how its files are written."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from rbdo import InputError, RbdoError
from studies._run_folder._journal import Journal, is_journal

STUDY, RESULTS, REPORT, JOURNAL, LOCK = "study.toml", "results.json", "report.html", "journal.sqlite", ".rbdo-lock"


class RunFolder:
    """A folder that this process holds, with its journal open."""

    def __init__(self, path: Path, journal: Journal) -> None:
        self.path, self.journal = path, journal

    @property
    def finished(self) -> bool:
        return self.journal.fact("summary") is not None and (self.path / RESULTS).is_file()

    def write(self, name: str, text: str) -> None:
        """Write a file, and note it as the run's own: --overwrite removes no other."""
        self.journal.put_fact("files", sorted({name, *(self.journal.fact("files") or ())}))
        write(self.path / name, text)

    def admit(self, identity: dict[str, Any]) -> None:
        """Refuse to mix the work of another study into this one."""
        before = self.journal.fact("identity")
        has_results = (self.path / RESULTS).exists()
        if before != identity and (has_results or self.journal.has_work()):
            changes = _changes(before, identity) if before else [f"its {JOURNAL} is missing or empty"]
            raise InputError(
                f"{self.path} holds {'a finished' if has_results else 'an unfinished'} run of something else: "
                f"{'; '.join(changes)}. Choose another folder with --out, or discard that run with --overwrite"
            )
        self.journal.put_fact("identity", identity)


@contextlib.contextmanager
def opened(path: Path, identity: dict[str, Any], *, overwrite: bool) -> Iterator[RunFolder]:
    """Make or take over the folder of the run that `identity` describes."""
    try:
        _refuse_foreign(path)
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the run folder {path}: {error.strerror}. Choose another with --out") from None
    with locked(path):
        if overwrite:
            _discard(path)
        with contextlib.closing(Journal(path / JOURNAL)) as journal:
            folder = RunFolder(path, journal)
            folder.admit(identity)
            yield folder


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the folder. The system frees the lock when the process ends, however it ends."""
    try:
        file = (path / LOCK).open("ab")
    except OSError as error:
        raise InputError(f"cannot write in {path}: {error.strerror}") from None
    with file:
        try:
            _lock(file)
        except (BlockingIOError, PermissionError):
            raise InputError(f"another run is using {path}: wait for it, or choose another folder with --out") from None
        yield


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def write(path: Path, text: str) -> None:
    """Replace a file in one step, so that no reader ever sees a part of it."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(text.encode("utf-8", "replace"))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise RbdoError(f"cannot write {path}: {error.strerror}") from error


def read_results(path: Path) -> dict[str, Any]:
    """The results.json of a run folder."""
    try:
        results = json.loads((path / RESULTS).read_bytes())
    except OSError:
        unfinished = is_journal(path / JOURNAL)
        why = "its run is unfinished, so resume it with `rbdo run`" if unfinished else "give the folder of a run"
        raise InputError(f"there is no {RESULTS} in {path}: {why}") from None
    except ValueError:
        results = None
    if not isinstance(results, dict) or not {"format", "kind", "version", "failed_calls"} <= results.keys():
        raise InputError(f"{path / RESULTS} is damaged, or is not from rbdo: remove it and run the study again")
    return results


def original_study(path: Path) -> str | None:
    """The text of the study as it was run, where the journal is still there to say."""
    return _fact(path, "study")


def _fact(path: Path, name: str) -> Any:
    if (path / JOURNAL).exists():
        with contextlib.suppress(InputError), contextlib.closing(Journal(path / JOURNAL)) as journal:
            return journal.fact(name)
    return None


def _refuse_foreign(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file: give a folder with --out")
    names = {entry.name for entry in path.iterdir()} if path.is_dir() else set()
    if all(name.startswith(".") for name in names) or (LOCK in names and JOURNAL in names):
        return
    if not is_journal(path / JOURNAL):
        try:
            read_results(path)
        except InputError:
            raise InputError(
                f"{path} holds files that are not from a run, and rbdo leaves them alone: "
                "choose a new or empty folder with --out"
            ) from None


def _discard(path: Path) -> None:
    """Remove what a run wrote. The emptied journal stays, so that the folder is still known as a run's."""
    names = [RESULTS, REPORT, *(_fact(path, "files") or ())]
    (path / JOURNAL).write_bytes(b"")
    for name in [f"{JOURNAL}-wal", f"{JOURNAL}-shm", *names]:
        if name != STUDY:  # which may be the very file that is being run
            (path / Path(name).name).unlink(missing_ok=True)


def _changes(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    changes = [
        f"the {key} was {before.get(key) or 'not set'} and is now {now[key] or 'not set'}"
        for key in ("version of rbdo", "seed", "--method option", "--samples option")
        if before.get(key) != now[key]
    ]
    old, new = dict(before["study"]), dict(now["study"])
    if keys := [key for key in {**old, **new} if old.get(key) != new.get(key)]:
        changes.append(f"the study has changed in {', '.join(keys[:5])}{' and more' if keys[5:] else ''}")
    elif before["study"] != now["study"]:
        changes.append("the study has changed in the order of its variables")
    changes += [f"{name} has changed" for name, digest in now["files"] if [name, digest] not in before["files"]]
    return changes or ["its input files differ"]
