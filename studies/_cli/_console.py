"""What the commands show: tables on stdout, and messages on stderr."""

import sys

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from studies._blocks import DataTable, display

# From how many seconds on a unit is used, and its size.
_UNITS = (
    (172800, 86400, "days"),
    (7200, 3600, "h"),
    (120, 60, "min"),
    (0.1, 1, "s"),
    (1e-4, 1e-3, "ms"),
    (0, 1e-6, "µs"),
)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    """A time to two digits, in a unit that suits it."""
    size, unit = next((size, unit) for least, size, unit in _UNITS if seconds >= least)
    return f"{display(float(f'{seconds / size:.2g}'))} {unit}"


def show(data: DataTable) -> None:
    """Print a table. Its cells are `Text`, so that rich reads no markup into them."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, numeric in zip(data.columns, data.numeric(), strict=True):
        table.add_column(Text(column), justify="right" if numeric else "left", overflow="fold")
    for i, row in enumerate(data.cells()):
        table.add_row(*map(Text, row), style="bold" if i == data.highlight else None)
    if data.caption:
        print_out(Text(data.caption))
    print_out(table)


def print_out(content: RenderableType) -> None:
    Console(width=None if sys.stdout.isatty() else 240).print(content)
