"""The SQLite file in which a run keeps every finished task and model call. It holds plain numbers, never a pickle."""

import json
import sqlite3
import threading
from pathlib import Path
from typing import Any

import numpy as np

import rbdo
from rbdo import InputError, RbdoError
from rbdo.extending import Array

FORMAT = 1
_APPLICATION = int.from_bytes(b"rbdo")
_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE tasks (key TEXT PRIMARY KEY, dtype TEXT NOT NULL, shape TEXT NOT NULL, data BLOB NOT NULL);
CREATE TABLE calls (key TEXT NOT NULL, start INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (key, start));
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def is_journal(path: Path) -> bool:
    """Whether a file is one of our journals, or the empty start of one. The file is only read."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(72)
    return not header or header[68:] == b"rbdo"


def _versioned(key: str) -> str:
    return f"{rbdo.__version__}:{key}"


class Journal:
    """Each write is committed at once, and any thread may make one.

    A task is stored under the version of rbdo, since another version may compute it otherwise. A model's calls are
    not: they depend on the model and its inputs alone.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        try:
            self._open("NORMAL")
        except InputError:
            raise
        except RbdoError:
            # SQLite maps its log's index into shared memory, which many network shares cannot do. An exclusive
            # connection needs none, but then nothing else can read the journal during the run.
            self._open("EXCLUSIVE")

    def _open(self, locking: str) -> None:
        try:
            self._database = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
        except sqlite3.Error as error:
            raise self._error(error) from error
        try:
            self._execute(f"PRAGMA locking_mode = {locking}")
            version = self._execute("PRAGMA user_version")[0][0]
            if version == 0:
                self._execute(_SCHEMA, script=True)
            elif version != FORMAT:
                raise InputError(
                    f"{self._path} has journal format {version}, and this rbdo reads format {FORMAT}: "
                    "resume with the rbdo that wrote it, or start again with --overwrite"
                )
            # A commit then survives the death of the process, without a wait for the disk.
            self._execute("PRAGMA journal_mode = WAL")
            self._execute("PRAGMA synchronous = NORMAL")
            self.has_work()  # the first read opens the log
        except BaseException:
            self.close()
            raise

    def get(self, key: str) -> Array | None:
        for dtype, shape, data in self._execute("SELECT dtype, shape, data FROM tasks WHERE key = ?", _versioned(key)):
            return np.frombuffer(data, dtype).reshape(json.loads(shape)).copy()
        return None

    def put(self, key: str, value: Array) -> None:
        value = np.asarray(value)
        if value.dtype.kind not in "biufc":
            raise TypeError(f"a task must return an array of numbers, got one of {value.dtype}")
        row = _versioned(key), value.dtype.str, json.dumps(value.shape), value.tobytes()
        self._execute("INSERT OR REPLACE INTO tasks VALUES (?, ?, ?, ?)", *row)

    def calls(self, key: str) -> list[tuple[int, Array]]:
        """The known values of a batch of model calls: each run of them, with its first row."""
        rows = self._execute("SELECT start, data FROM calls WHERE key = ?", key)
        return [(start, np.frombuffer(data, "<f8")) for start, data in rows]

    def put_calls(self, key: str, start: int, values: Array) -> None:
        self._execute("INSERT OR REPLACE INTO calls VALUES (?, ?, ?)", key, start, values.astype("<f8").tobytes())

    def forget_failed_calls(self) -> None:
        """Have the calls that failed, and any that were stored together with them and after them, made again."""
        for key, start, data in self._execute("SELECT key, start, data FROM calls"):
            values = np.frombuffer(data, "<f8")
            if (failed := np.isnan(values)).any():
                self.put_calls(key, start, values[: failed.argmax()])

    def fact(self, name: str) -> Any:
        rows = self._execute("SELECT json FROM facts WHERE name = ?", name)
        return json.loads(rows[0][0]) if rows else None

    def put_fact(self, name: str, value: Any) -> None:
        self._execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", name, json.dumps(value))

    def has_work(self) -> bool:
        return bool(self._execute("SELECT EXISTS (SELECT 1 FROM tasks) OR EXISTS (SELECT 1 FROM calls)")[0][0])

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _execute(self, statement: str, *values: Any, script: bool = False) -> list[Any]:
        with self._lock:
            try:
                cursor = (
                    self._database.executescript(statement) if script else self._database.execute(statement, values)
                )
                return cursor.fetchall()
            except sqlite3.Error as error:
                raise self._error(error) from error

    def _error(self, error: sqlite3.Error) -> RbdoError:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            return InputError(f"{self._path} is damaged ({error}): start again with --overwrite")
        full = name in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
        mend = "Is the disk full?" if full else "Try a folder on a local disk, with --out"
        return RbdoError(f"cannot write {self._path}: {error}. {mend}")
