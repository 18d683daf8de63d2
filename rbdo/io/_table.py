"""Finds the table in a text: its delimiter, its header, its rows, and the notes above it."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io._cells import DELIMITERS, SPACES, NumberParser, find_delimiter, is_number, split, to_float

MAX_COLUMNS = 10_000

_CONTENT = re.compile(r'[^\s,;|"\-=_*+:]')  # rules such as ----- count as empty
_COMMENT = re.compile(r'[\s"]*(?:#(?!N/A|[A-Z/0]+[!?]|#+(?:[\t;,]|$))|%|!|//)')  # but not Excel's #N/A or #DIV/0!
_BROKEN_NUMBER = re.compile(r"[-+]?\d*[.,]\d\S*|[-+]?(?:nan|inf\w*|n/?a|null|none)|#\S+", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|-?|%|%?g|gal|m?s|secs?|hz|y(?:ea)?rs?|\w+/\w+\S*", re.IGNORECASE)
_CORNER = re.compile(r"name|site|imt?|period|statistic", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    notes: str
    """All the text above the rows, the header included."""
    header: list[str]
    """A heading for each column; empty strings where the file has none."""
    numeric: list[int]
    """The columns that hold numbers."""
    rows: list[str]
    lines: Sequence[int]
    """The line number of each row."""
    delimiter: str
    loose: list[tuple[int, list[float]]]
    """Lines of bare numbers above the rows that do not fit the columns, with their line numbers."""

    @property
    def caption(self) -> str:
        """The line just above the rows, if it could not be cut into headings."""
        return "" if any(self.header) else self.notes.rpartition("\n")[2]

    def cells(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row, as many as there are headings."""
        width = len(self.header)
        for line, row in zip(self.lines, self.rows, strict=True):
            cells = split(row, self.delimiter)
            if len(cells) > width and (self.delimiter == SPACES or any(map(is_number, cells[width:]))):
                raise InputError(f"line {line} has {len(cells)} values, but the table has {width} columns")
            yield line, cells + [""] * (width - len(cells))

    def numbers(self, columns: Sequence[int]) -> Array:
        """Shape (rows, columns). A missing or malformed cell is an InputError that names its line."""
        values, parse = array("d"), NumberParser()
        for line, cells in self.cells():
            values.extend(parse([cells[column] for column in columns], line))
        parse.finish()
        return np.array(values).reshape(len(self.rows), len(columns))

    def in_percent(self, column: int) -> bool:
        """Whether the cells carry their own percent sign, which `numbers` has already applied."""
        return next(self.cells())[1][column].endswith("%")

    def check_loose_lines(self) -> None:
        """A line that counts the rows may stand above them. Any other would be data that is silently lost."""
        for line, values in self.loose:
            if values != [len(self.rows)]:
                raise InputError(f"line {line} does not fit the {len(self.numeric)} columns of numbers below it")


def find_table(text: str) -> Table:
    every = text.split("\n")
    filled = array("l", (i for i, line in enumerate(every) if _CONTENT.search(line)))
    live = array("l", (i for i in filled if not _COMMENT.match(every[i])))
    sample = [every[i] for i in live[:: -max(1, len(live) // 200)]]
    delimiter = find_delimiter(sample)
    shape = _usual_shape([split(line, delimiter) for line in sample])
    numeric = [column for column, number in enumerate(shape) if number]

    start = next((k for k, i in enumerate(live) if _is_row(split(every[i], delimiter), shape, delimiter)), None)
    if start is None:
        raise InputError("the file holds no table of numbers")
    stop = len(live)
    while _is_footer(split(every[live[stop - 1]], delimiter), shape):
        stop -= 1

    above = [every[i] for i in filled if i < live[start]]
    loose = []
    for i in live[:start]:
        cells = [cell for cell in split(every[i], delimiter) if cell]
        cells = cells[0].split() if len(cells) == 1 else cells
        if cells and all(map(is_number, cells)):
            loose.append((i + 1, [to_float(cell) for cell in cells]))
    header = _header(above, delimiter, shape)
    if start and not _names_levels(header) and not (loose and loose[-1][0] == live[start - 1] + 1):
        _check_is_text(split(every[live[start - 1]], delimiter), shape, live[start - 1] + 1)
    body = live[start:stop]
    lines = array("l", (i + 1 for i in body))
    return Table("\n".join(above), header, numeric, [every[i] for i in body], lines, delimiter, loose)


def _usual_shape(rows: list[list[str]]) -> tuple[bool, ...]:
    """For each column, whether it holds numbers in the commonest kind of row."""
    shapes = Counter(shape for row in rows if any(shape := tuple(map(is_number, row))))
    if not shapes:
        raise InputError("the file holds no table of numbers")
    # A header of levels or a title with a year must not outvote a single row of data.
    shape = max(shapes, key=lambda shape: (shapes[shape] * sum(shape), sum(shape)))
    if len(shape) > MAX_COLUMNS:
        raise InputError(f"the table has more than the limit of {MAX_COLUMNS:,} columns: write it down the page")
    return shape


def _is_row(cells: list[str], shape: tuple[bool, ...], delimiter: str) -> bool:
    if delimiter == SPACES and len(cells) != len(shape):
        return False
    if any(map(is_number, cells[len(shape) :])) or any(map(_CORNER.fullmatch, cells[:1])):
        return False
    return all(column < len(cells) and is_number(cells[column]) for column, number in enumerate(shape) if number)


def _is_footer(cells: list[str], shape: tuple[bool, ...]) -> bool:
    """Words below the table, such as its source. A last row with a fault in it is not a footer."""
    first = next((cell for cell in cells if cell), "")
    if is_number(first) or _BROKEN_NUMBER.fullmatch(first) or first in "-+.":
        return False
    numbers = sum(is_number(cell) for cell, number in zip(cells, shape, strict=False) if number)
    return numbers == 0 or (shape[0] and len(cells) != len(shape))


def _check_is_text(cells: list[str], shape: tuple[bool, ...], line: int) -> None:
    """A first row with a fault in it must not pass for a header."""
    values = [cell for cell, number in zip(cells, shape, strict=False) if number]
    if len(cells) == len(shape) and (any(map(is_number, values)) or all(map(_BROKEN_NUMBER.fullmatch, values))):
        words = [cell for cell in values if not is_number(cell)]
        if all(_BROKEN_NUMBER.fullmatch(word) or not re.search(r"[^\W\d]", word) for word in words):
            NumberParser()(values, line)


def _names_levels(header: list[str]) -> bool:
    return sum(map(is_number, header)) >= 2 and not is_number(header[0]) and not _BROKEN_NUMBER.fullmatch(header[0])


def _header(above: list[str], delimiter: str, shape: tuple[bool, ...]) -> list[str]:
    """The last line above the rows that can be their header. A line of units is joined to the names above it."""
    candidates = [_headings(line, delimiter, shape) for line in above[-2:]]
    if not candidates or not any(candidates[-1]):
        # A remark may stand between the header and the rows.
        remark = len(above) > 1 and _COMMENT.match(above[-1]) and not _COMMENT.match(above[-2])
        return _header(above[:-1], delimiter, shape) if remark else [""] * len(shape)
    names, last = candidates[0], candidates[-1]
    if len(candidates) == 2 and len(names) == len(last) and all(map(_UNIT_CELL.fullmatch, last)):
        return [f"{name} ({unit})" if unit else name for name, unit in zip(names, last, strict=True)]
    return last


def _headings(line: str, delimiter: str, shape: tuple[bool, ...]) -> list[str]:
    line = line.lstrip("#%!/ ") if _COMMENT.match(line) and line.lstrip("#")[:1] != delimiter.strip() else line
    own = split(line, delimiter)
    for cells in (
        own if delimiter != SPACES or '"' in line else [],
        *(split(line, other) for other in DELIMITERS[:-1] if other in line),
        re.split(r"\s{2,}", line.strip()),
        re.split(r"\s+(?![\s(\[])", line.strip()),
    ):
        if len(cells) == len(shape) and not all(map(is_number, cells)):
            return cells
    last_number = max(column for column, number in enumerate(shape) if number)
    if delimiter != SPACES and len(own) > last_number > 0:  # columns of remarks may be empty, or have no heading
        return own + [""] * (len(shape) - len(own))
    return [""] * len(shape)
