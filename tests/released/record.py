"""Stores what a release offers, for the tests in this folder.

    PYTHONPATH=CHECKOUT python tests/released/record.py

CHECKOUT is a checkout of the release. What is stored here now is from rbdo 0.1.0, commit d343b08.
"""

import itertools
import json
import multiprocessing
import os
import pkgutil
import re
import shutil
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

import interface

import studies

HERE = Path(__file__).resolve().parent
RELEASE = Path(studies.__file__).resolve().parents[1]


def store_interface():
    names = {name: interface.described(pkgutil.resolve_name(name)) for name in interface.public_names()}
    lines = [f" {json.dumps(name)}: {json.dumps(parts)}" for name, parts in names.items()]
    (HERE / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    (HERE / "commands.json").write_text(json.dumps(interface.commands(), indent=1) + "\n", encoding="utf-8")


def store_manual():
    """The scripts and whole study files of each page, and the bundled studies."""
    (HERE / "manual").mkdir(exist_ok=True)
    for page in [RELEASE / "README.md", *(RELEASE / "docs").glob("*.md")]:
        found = re.findall(r"(?ms)^```(?:python|toml)\n.*?^```\n", page.read_text(encoding="utf-8"))
        if kept := [block for block in found if block.startswith("```python") or "\nformat = 1" in block]:
            (HERE / "manual" / page.name).write_text("\n".join(kept), encoding="utf-8")
    (HERE / "examples").mkdir(exist_ok=True)
    for example in (RELEASE / "studies/examples").glob("*.toml"):
        shutil.copy(example, HERE / "examples")


def run(study, folder, rows=None):
    """Run a study. With `rows`, die as under SIGKILL once so many are in the journal."""
    from studies._journal import Journal

    written = itertools.count(1)

    def dying(put):
        def put_and_count(*arguments):
            put(*arguments)
            if next(written) == rows:
                os._exit(0)

        return put_and_count

    Journal.put, Journal.put_calls = dying(Journal.put), dying(Journal.put_calls)
    studies.run(study, folder, workers=1)


def run_apart(*arguments):
    process = multiprocessing.get_context("fork").Process(target=run, args=arguments)
    process.start()
    process.join()
    assert process.exitcode == 0


def store_runs():
    def anonymous(entry):
        entry.mtime, entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, 0, "", ""
        return entry

    with tempfile.TemporaryDirectory() as scratch, tarfile.open(HERE / "runs.tar.xz", "w:xz") as archive:
        for study in sorted(Path(shutil.copytree(HERE / "small", f"{scratch}/small")).glob("*.toml")):
            runs = Path(scratch, study.stem)
            run_apart(study, runs / "finished")
            with closing(sqlite3.connect(runs / "finished/journal.sqlite")) as journal:
                rows = sum(journal.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t in ("tasks", "calls"))
            run_apart(study, runs / "interrupted", (rows + 1) // 2)
            assert not (runs / "interrupted/results.json").exists()
            archive.add(runs, runs.name, filter=anonymous)


if __name__ == "__main__":
    store_interface()
    store_manual()
    store_runs()
