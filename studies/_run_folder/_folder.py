"""The folder of one run: who may write in it, whether it may be resumed, and how its files are written."""

import contextlib
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from rbdo import InputError, RbdoError
from studies._run_folder._journal import Journal, is_journal

STUDY, RESULTS, REPORT, JOURNAL, LOCK = "study.toml", "results.json", "report.html", "journal.sqlite", ".rbdo-lock"
VERSION = "version of rbdo"
_BUSY_SECONDS = (0.1, 0.3, 0.6)  # the waits for a file that Windows' virus scanner or indexer has open

Reread = Callable[[str], Any]
"""Gives the part "study" of an identity, from a study file's text."""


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

    def admit(self, identity: dict[str, Any], reread: Reread) -> None:
        """Refuse to mix the work of another study into this one."""
        before = self.journal.fact("identity")
        has_results = (self.path / RESULTS).exists()
        if before != identity and (has_results or self.journal.has_work()):
            version = before and before[VERSION]
            if version and version != identity[VERSION]:
                # Another version has other keys and defaults, so its study is read again as this one reads it.
                with contextlib.suppress(InputError):
                    before |= {VERSION: identity[VERSION], "study": reread(self.journal.fact("study") or "")}
            if before != identity:
                changes = _changes(before, identity) if before else [f"its {JOURNAL} is missing or empty"]
                raise InputError(
                    f"{self.path} holds {'a finished' if has_results else 'an unfinished'} run of something else: "
                    f"{'; '.join(changes)}. Choose another folder with --out, or discard that run with --overwrite"
                )
            if has_results:
                raise InputError(
                    f"{self.path} holds a finished run of this study by another version of rbdo, {version}, whose "
                    f"figures may differ from those of {identity[VERSION]}. `rbdo report` still redraws it. To run it "
                    "anew, choose another folder with --out, or discard it with --overwrite. To reuse the calls of "
                    f"your model, copy the folder, remove {RESULTS} from the copy, and give that to --out"
                )
            self._take_over(version)
        self.journal.put_fact("identity", identity)

    def _take_over(self, version: str) -> None:
        """Prepare to resume an unfinished run of another version."""
        _remove(self.path, self.journal.fact("files") or ())
        self.journal.put_fact("summary", None)
        self.journal.forget_failed_calls()  # 0.1.0 took a call that was stopped along with the run for a failed one
        message = (
            f"{self.path} was begun by rbdo {version}. The finished calls of any model of yours are reused, "
            "and the rest is computed anew"
        )
        warnings.warn(message, stacklevel=2)


@contextlib.contextmanager
def opened(path: Path, identity: dict[str, Any], reread: Reread, *, overwrite: bool) -> Iterator[RunFolder]:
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
            folder.admit(identity, reread)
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
        except OSError as error:
            raise InputError(
                f"cannot lock {path} ({error.strerror}): choose a folder on a file system that has locks, with --out"
            ) from None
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
    partial = _hidden(path)
    try:
        with partial.open("wb") as file:
            file.write(text.encode("utf-8", "replace"))
            file.flush()
            os.fsync(file.fileno())
        _move(partial, path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise RbdoError(f"cannot write {path}: {_cause(error)}") from error


def _hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def _move(source: Path, target: Path) -> None:
    for seconds in _BUSY_SECONDS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def _cause(error: OSError) -> str:
    # Windows lets nobody replace a file that a program has open.
    mend = ". If it is open in another program, such as Excel, close it there and try again"
    return f"{error.strerror}{mend if isinstance(error, PermissionError) else ''}"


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
    _remove(path, [RESULTS, REPORT, *(_fact(path, "files") or ())])
    (path / JOURNAL).write_bytes(b"")
    for suffix in ("-wal", "-shm"):
        (path / f"{JOURNAL}{suffix}").unlink(missing_ok=True)


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Remove all these files of a run, or none. Its study stays, since that may be the very file that is being run."""
    files = sorted({folder / Path(name).name for name in names if name != STUDY})
    moved: list[Path] = []
    for file in filter(Path.exists, files):
        try:
            _move(file, _hidden(file))
        except OSError as error:
            for other in moved:
                _move(_hidden(other), other)
            raise RbdoError(f"cannot remove {file}: {_cause(error)}") from error
        moved.append(file)
    for file in moved:
        _hidden(file).unlink()


def _changes(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    changes = [
        f"the {key} was {before.get(key) or 'not set'} and is now {now[key] or 'not set'}"
        for key in (VERSION, "seed", "--method option", "--samples option")
        if before.get(key) != now[key]
    ]
    old, new = dict(before["study"]), dict(now["study"])
    if keys := [key for key in {**old, **new} if old.get(key) != new.get(key)]:
        changes.append(f"the study has changed in {', '.join(keys[:5])}{' and more' if keys[5:] else ''}")
    elif before["study"] != now["study"]:
        changes.append("the study has changed in the order of its variables")
    changes += [f"{name} has changed" for name, digest in now["files"] if [name, digest] not in before["files"]]
    return changes or ["its input files differ"]
