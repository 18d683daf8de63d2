"""The blocks that a report is made of. All their text is plain text: markup in it is shown, not obeyed.

Only a key in backticks, in a paragraph or a list, is set as code.
"""

import html
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

COLOURS = ("#1f5c99", "#d9730d", "#2e8b6a", "#b23a48", "#7a5ba6", "#8a6d3b", "#3aa6c4", "#6b7280")
"""The colours of every plot, which matplotlib also knows as "C0", "C1", and so on."""

_FIGURE = r"[-+−±<> ]*\d[-+\d,.e]*%?( ± [\d,.]+)?( \([-\d,.e]+\))?"  # with any error or second figure


@dataclass(frozen=True)
class Figure:
    """One headline figure. `note` is the small print below it, such as a unit or a standard error."""

    label: str
    value: Any
    note: str = ""


@dataclass(frozen=True)
class Headline:
    """A row of large figures, for the answer itself."""

    figures: Sequence[Figure]


@dataclass(frozen=True)
class Section:
    """A heading, which the blocks after it come under."""

    title: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Warnings:
    """Things that the reader must not miss. The run's own AccuracyWarnings are shown without being asked for."""

    items: Sequence[str]


@dataclass(frozen=True)
class DataTable:
    """A table for a report, a CSV file or the terminal.

    A CSV file keeps every digit. Elsewhere a cell is shown by `display`, with the format that `formats` gives for its
    column, such as ".3f" or ".1%". `highlight` is the index of a row to stress, and `stressed` names columns.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    _: KW_ONLY
    caption: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)
    highlight: int | None = None
    stressed: Sequence[str] = ()

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]], **options: Any) -> "DataTable":
        """One row for each mapping. A list under "x" spreads over the columns x1, x2, and so on."""
        rows = [dict(cell for key, value in record.items() for cell in _spread(key, value)) for record in records]
        columns = list(dict.fromkeys(column for row in rows for column in row))
        return cls(columns, [[row.get(column) for column in columns] for row in rows], **options)

    def cells(self) -> list[list[str]]:
        """The rows as they are shown."""
        formats = [self.formats.get(column, "") for column in self.columns]
        return [[display(value, spec) for value, spec in zip(row, formats, strict=True)] for row in self.rows]

    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers, which are set flush right."""
        return [any(_looks_numeric(row[i]) for row in self.rows) for i in range(len(self.columns))]

    def _repr_html_(self) -> str:
        sides = ["right" if numeric else "left" for numeric in self.numeric()]

        def row(tag: str, cells: Sequence[str]) -> str:
            pairs = zip(sides, map(html.escape, cells), strict=True)
            return "".join(["<tr>", *(f'<{tag} style="text-align: {s}">{cell}</{tag}>' for s, cell in pairs), "</tr>"])

        caption = f"<caption>{html.escape(self.caption)}</caption>" * bool(self.caption)
        body = "".join(row("td", cells) for cells in self.cells())
        return f"<table>{caption}<thead>{row('th', self.columns)}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Plot:
    """A picture. `draw` is called with one matplotlib axis for each of the `panels`, in the shared style.

    Panels fill rows of `columns` (by default up to three), each `height` inches high. Text is never read as TeX, so
    write σ and m/s² as they are. `projection` is matplotlib's, such as "3d". A narrow picture gives its `width` in
    inches. Panels that are `apart` share no figure, so that a phone can stack them.
    """

    draw: Callable[..., object]
    caption: str
    _: KW_ONLY
    panels: int = 1
    columns: int | None = None
    height: float | None = None
    projection: str | None = None
    width: float | None = None
    apart: bool = False


@dataclass(frozen=True)
class Series:
    """Points of a `Chart`. A band is the area within them, and `colour` is an index of `COLOURS`.

    Dots may have error `bars` of these half-lengths. With `picks`, a click on one shows that option of the `Choice`.
    """

    x: Any
    y: Any
    style: Literal["line", "dashed", "band", "dots", "star"]
    colour: int = 0
    label: str = ""
    _: KW_ONLY
    bars: Any = None
    picks: Sequence[int] | None = None


@dataclass(frozen=True)
class Chart:
    """A plain plot that is quick to draw, with the titles `x` and `y`. With `floors`, y runs from 0 to that floor."""

    x: str
    y: str
    series: Sequence[Series]
    _: KW_ONLY
    log_x: bool = False
    log_y: bool = False
    floors: int | None = None


@dataclass(frozen=True)
class Charts:
    """One figure of charts, side by side where there is room."""

    charts: Sequence[Chart]
    caption: str


@dataclass(frozen=True)
class Beside:
    """A narrow column of blocks beside a wide one, where there is room."""

    narrow: Sequence["Block"]
    wide: Sequence["Block"]


@dataclass(frozen=True)
class Choice:
    """Blocks under their labels, of which the reader sees the one that they pick. A report has at most one."""

    prompt: str
    options: Mapping[str, Sequence["Block"]]


Block: TypeAlias = Headline | Section | Paragraph | Bullets | Warnings | DataTable | Plot | Charts | Beside | Choice


def display(value: Any, spec: str = "") -> str:
    """A value for people to read. Without a format, a number has four significant digits, or all its whole ones."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return ", ".join(display(item, spec) for item in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if not _is_number(value):
        return str(value)
    if spec:
        return format(value, spec)
    if isinstance(value, int) or 999.95 <= abs(value) < 1e12:
        return f"{round(value):,}"
    if value == 0 or 1e-3 <= abs(value) < 1e3:
        return f"{value:.4g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def with_error(value: float, error: float) -> tuple[str, str]:
    """A figure and "± its standard error", both cut at the error's first digit, or at its second if the first is 1."""
    if not error:
        return display(value), "± 0"
    digits, exponent = f"{error:.1e}".split("e")
    places = digits.startswith("1") - int(exponent)
    value_text, error_text = (f"{round(number, places):,.{max(places, 0)}f}" for number in (value, error))
    return value_text, f"± {error_text}"


def sentence(message: str) -> str:
    """A message of the library as a sentence. A leading key or symbol, such as im_range or σ, keeps its case."""
    text = re.sub(r"^[a-z](?=[a-z]*[:,]? )", lambda first: first[0].upper(), message)
    return text if text.endswith((".", "?")) else f"{text}."


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _looks_numeric(value: object) -> bool:
    return _is_number(value) or (isinstance(value, str) and bool(re.fullmatch(_FIGURE, value)))


def _spread(key: str, value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, list | tuple | np.ndarray):
        return [(f"{key}{i + 1}", item) for i, item in enumerate(value)]
    return [(key, value)]
