"""What the commands show: tables on stdout, and messages and progress on stderr."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from rich import box, progress
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from rbdo.extending import Progress
from studies._blocks import DataTable, display

_LOG_SECONDS = 10


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    """A time to two digits, in a unit that suits it."""
    units = {"days": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
    unit, size = next(((unit, size) for unit, size in units.items() if seconds >= 1.5 * size), ("µs", 1e-6))
    return f"{display(float(f'{seconds / size:.2g}'))} {unit}"


def show(data: DataTable, *, numbers_right: bool = True) -> None:
    """Print a table. Its cells are `Text`, so that rich reads no markup into them."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, numeric in zip(data.columns, data.numeric(), strict=True):
        table.add_column(Text(column), justify="right" if numeric and numbers_right else "left", overflow="fold")
    for i, row in enumerate(data.cells()):
        table.add_row(*map(Text, row), style="bold" if i == data.highlight else None)
    if data.caption:
        print_out(Text(data.caption))
    print_out(table)


def print_out(content: RenderableType) -> None:
    Console(width=None if sys.stdout.isatty() else 240).print(content)


@contextlib.contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar for each stage on a terminal, and otherwise a line now and then, fit for a log."""
    lock = threading.Lock()
    stages: dict[str, Any] = {}

    def log(stage: str, done: int, total: int) -> None:
        with lock:
            if stage not in stages or time.monotonic() - stages[stage] > _LOG_SECONDS:
                say(f"{stage}: {done:,} of {total:,}" if stage in stages else f"{stage}...")
                stages[stage] = time.monotonic()

    def draw(stage: str, done: int, total: int) -> None:
        with lock:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

    if not sys.stderr.isatty():
        yield log
        return
    name = progress.TextColumn("{task.description}", markup=False)
    columns = name, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    console = Console(file=sys.stderr)
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bars:
        yield draw
