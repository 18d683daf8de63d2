"""Shows how far a run has come, and how long it still needs."""

import contextlib
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rich.console import Console
from rich.text import Text

from rbdo.extending import Progress
from studies._cli._console import duration, say

_PREPARING = "Preparing"
_SILENT_SECONDS = 4  # for how long a log may stay empty
_LONG_SILENCE_SECONDS = 60
_LOG_SECONDS = 10  # between its lines
_FIRST_SECONDS = 2  # of a stage, before its pace says anything
_WORTH_SAYING_SECONDS = 5
_PACE_SECONDS = 20


class _Stage:
    """One stage of a run, and how long it still needs at its latest pace."""

    def __init__(self, name: str, done: int, total: int) -> None:
        self.name, self.done, self.total, self.estimated = name, done, total, False
        self.said = time.monotonic()
        self._marks = deque([(self.said, done)])

    def advance(self, done: int, total: int) -> None:
        now = time.monotonic()
        if done < self.done:  # the stage has begun again
            self._marks.clear()
        self.done, self.total = done, total
        self._marks.append((now, done))
        # The pace is that of the last seconds, so that compiling, or a replay from the journal, is soon forgotten.
        while len(self._marks) > 2 and now - self._marks[1][0] > _PACE_SECONDS:
            self._marks.popleft()

    def left(self) -> float | None:
        """In seconds."""
        (start, before), (end, done) = self._marks[0], self._marks[-1]
        return (end - start) / (done - before) * (self.total - done) if done > before else None

    def line(self) -> str:
        left = self.left()
        self.said, self.estimated = time.monotonic(), self.estimated or bool(left)
        return f"{self.name}: {self.done:,} of {self.total:,}" + (f", about {duration(left)} more" if left else "")

    def first_estimate_is_due(self) -> bool:
        waited = time.monotonic() - self.said > _FIRST_SECONDS
        return waited and not self.estimated and (self.left() or 0) > _WORTH_SAYING_SECONDS


@contextlib.contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar for each stage on a terminal, and otherwise a line now and then, fit for a log."""
    with _bars() if sys.stderr.isatty() else _log() as display:
        yield display


@contextlib.contextmanager
def _log() -> Iterator[Progress]:
    lock, over = threading.Lock(), threading.Event()
    stages: dict[str, _Stage] = {}

    def log(name: str, done: int, total: int) -> None:
        with lock:
            if name not in stages:
                stages[name] = _Stage(name, done, total)
                say(f"{name}...")
                return
            (stage := stages[name]).advance(done, total)
            if stage.first_estimate_is_due() or time.monotonic() - stage.said > _LOG_SECONDS:
                say(stage.line())

    def break_the_silence() -> None:
        start = time.monotonic()
        if not over.wait(_SILENT_SECONDS) and not stages:
            say(f"{_PREPARING}...")
        while not over.wait(_LONG_SILENCE_SECONDS):
            with lock:
                if all(time.monotonic() - stage.said > _LONG_SILENCE_SECONDS for stage in stages.values()):
                    say(f"Still working, after {duration(time.monotonic() - start)}")

    threading.Thread(target=break_the_silence, daemon=True).start()
    try:
        yield log
    finally:
        over.set()


@contextlib.contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress

    lock = threading.Lock()
    stages: dict[str, tuple[_Stage, Any]] = {}

    def draw(name: str, done: int, total: int) -> None:
        with lock:
            if name not in stages:
                bars.update(preparing, visible=False)
                stages[name] = _Stage(name, done, total), bars.add_task(name, note="")
            stage, bar = stages[name]
            stage.advance(done, total)
            if stage.first_estimate_is_due():
                bars.console.print(Text(stage.line()))
            left = stage.left()
            note = f"{done:,} of {total:,}" + (f", about {duration(left)} more" if left and left > 1 else "")
            bars.update(bar, completed=done, total=total, note=note)

    label, note = (progress.TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[note]}"))
    columns = label, progress.BarColumn(), progress.TimeElapsedColumn(), note
    with progress.Progress(*columns, console=Console(file=sys.stderr), transient=True, refresh_per_second=5) as bars:
        preparing = bars.add_task(_PREPARING, total=None, note="")
        yield draw
