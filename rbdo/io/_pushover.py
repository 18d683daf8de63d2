"""Reading pushover curves: the shear of each storey against its drift."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io._document import opened
from rbdo.io._headings import name_and_unit, size_of, texts
from rbdo.io._options import how_to_give
from rbdo.io._storeys import STOREY, storey_numbers
from rbdo.io._table import Table, find_table
from rbdo.io._text import FilePath

_WORDS = {"drift": r"drift|disp|deformation|idr", "shear": r"shear|force"}
_SYMBOLS = {"drift": r"(?:d|u|δ|delta)[ _]?\d*$", "shear": r"[vf][ _]?\d*$"}
_COUNTER = re.compile(r"(?:load )?(?:step|factor)|time|point|increment|no|", re.I)
_RATIOS = ("%", "ratio", "rad", "-")


@dataclass(frozen=True)
class _Column:
    place: int
    label: str
    unit: str


def read_pushover(
    path: FilePath,
    *,
    heights: ArrayLike | None = None,
    drift_unit: str | None = None,
    shear_unit: str | None = None,
    sheet: str | int | None = None,
) -> tuple[list[Array], list[Array]]:
    """Read the pushover curve of each storey, for `rbdo.structures.fit_pushover`.

    Three layouts are read: two columns for each storey, headed as in ``drift 1 (mm)`` and ``shear 1 (kN)``; three
    columns ``storey``, ``drift`` and ``shear``; or bare columns under a line such as
    ``# storey drifts (m) bottom up, then storey shears (N)``.

    Parameters
    ----------
    path : str or path
        A CSV file or other plain table, or an .xlsx workbook.
    heights : array_like, shape (storeys,), optional
        The storeys' heights in m. They are needed where the file holds drift ratios.
    drift_unit, shear_unit : str, optional
        The units, if the file names none. A drift ratio has the unit ``"ratio"`` or ``"%"``.
    sheet : str or int, optional
        The workbook's sheet, by name or counted from 1.

    Returns
    -------
    drifts, shears : list of ndarray
        One array for each storey, from the ground up, in m and in N.
    """
    with opened(path, sheet) as document:
        table = document.table
        if any(map(_is_storey, table.header)) or re.search(rf"(?:^|\n)\W*(?:{STOREY})\"?[,;\t]", table.notes, re.I):
            table = find_table(document.text, named=True)
        table.check_loose_lines()
        storey = next((k for k, heading in enumerate(table.header) if _is_storey(heading)), None)
        headed = all(any(_quantity(heading) == name for heading in table.header) for name in _WORDS)
        caption = not headed or (len(table.numeric) == 2 and re.search(r"\bthen\b", table.notes))
        drift, shear = _by_caption(table) if caption else _by_headings(table, storey)
        drifts, shears = (_curves(table, columns, storey) for columns in (drift, shear))
        if len(drifts) > 1 and re.search("disp", drift[0].label, re.I) and "inter" not in drift[0].label.lower():
            raise InputError(
                f"{drift[0].label!r} may be a floor's displacement from the ground: give each storey's own drift, "
                "and call it 'drift'"
            )
        drift, shear = drift * (len(drifts) // len(drift)), shear * (len(shears) // len(shear))
        lengths = None if heights is None else _checks.vector("heights", heights, size=len(drifts), above=0)
        return (
            [
                x * _metres(c, drift_unit, None if lengths is None else lengths[i])
                for i, (x, c) in enumerate(zip(drifts, drift, strict=True))
            ],
            [y * _size(c, "shear_unit", shear_unit, "N") for y, c in zip(shears, shear, strict=True)],
        )


def _is_storey(heading: str) -> bool:
    return re.fullmatch(STOREY, heading, re.I) is not None


def _quantity(heading: str) -> str | None:
    words = name_and_unit(heading)[0]
    found = [name for name in _WORDS if re.search(_WORDS[name], words, re.I) or re.match(_SYMBOLS[name], words, re.I)]
    return found[0] if len(found) == 1 else None


def _by_headings(table: Table, storey: int | None) -> tuple[list[_Column], list[_Column]]:
    groups: dict[str, list[_Column]] = {"drift": [], "shear": []}
    for k, heading in enumerate(table.header):
        words, unit = name_and_unit(heading)
        if quantity := _quantity(heading):
            groups[quantity].append(_Column(k, words, unit))
        elif k != storey and k in table.numeric and not _COUNTER.fullmatch(words):
            raise InputError(f"the column {heading!r} is neither a drift nor a shear: take it out, or rename it")
    drift, shear = groups.values()
    if len(drift) != len(shear) or (storey is not None and len(drift) > 1):
        raise InputError(f"the table has {len(drift)} drifts and {len(shear)} shears: each storey needs one of each")
    if len(drift) == 1:
        return drift, shear
    numbers = [storey_numbers([column.label.replace("-", " ") for column in group]) for group in (drift, shear)]
    if sorted(numbers[0]) != sorted(set(numbers[1])):
        raise InputError("the drifts and the shears are not for the same storeys: check the numbers in the headings")
    return [drift[i] for i in np.argsort(numbers[0])], [shear[i] for i in np.argsort(numbers[1])]


def _by_caption(table: Table) -> tuple[list[_Column], list[_Column]]:
    """All of one quantity and then all of the other, as a line above the table says."""
    found = {
        name: re.search(rf"((?:inter\S* )?(?:{words})\w*(?: ratios?)?) ?(?:[(\[](.*?)[)\]])?", table.notes, re.I)
        for name, words in _WORDS.items()
    }
    drift, shear, storeys = found["drift"], found["shear"], len(table.numeric) // 2
    in_blocks = re.search(r"\bthen\b|followed by", table.notes, re.I) and not re.search("each|pair", table.notes, re.I)
    if not drift or not shear or len(table.numeric) % 2 or not (in_blocks or storeys == 1):
        raise InputError(
            "the file does not say which columns are drifts and which are shears: head them, as in "
            "'drift 1 (mm), shear 1 (kN), drift 2 (mm), shear 2 (kN)'"
        )
    way = (
        -1 if re.search(r"top[ -](?:down|to|first)|from the (?:top|roof)|roof (?:down|first)", table.notes, re.I) else 1
    )
    blocks = [table.numeric[:storeys], table.numeric[storeys:]][:: 1 if drift.start() < shear.start() else -1]
    return (
        [_Column(k, drift[1], drift[2] or "") for k in blocks[0][::way]],
        [_Column(k, shear[1], shear[2] or "") for k in blocks[1][::way]],
    )


def _curves(table: Table, columns: list[_Column], storey: int | None) -> list[Array]:
    """The numbers of each storey as written. In a column of its own, a curve may end before the others do."""
    curves = []
    for column in columns:
        filled = max((row for row, cell in enumerate(texts(table, column.place), 1) if cell), default=1)
        rows = table if storey is not None else table.head(filled)
        curves.append(rows.numbers([column.place])[:, 0])
        if table.in_percent(column.place):
            raise InputError(f"put the % of the column {column.label!r} in its heading, and plain numbers in its cells")
    if storey is None:
        return curves
    numbers = np.array(storey_numbers(texts(table, storey)))
    return [curves[0][numbers == number] for number in np.unique(numbers)]


def _metres(column: _Column, given: str | None, height: float | None) -> float:
    """The drift in m that a 1 in this column stands for."""
    unit = column.unit or ("ratio" if re.search("ratio|idr", column.label, re.I) and not given else "")
    if (unit or given) not in _RATIOS:
        return _size(column, "drift_unit", given, "m")
    if given and unit and (given == "%", given in _RATIOS) != (unit == "%", True):
        raise InputError(f"drift_unit is {given!r}, but the file says {unit!r}: leave drift_unit out, or mend the file")
    if height is None:
        raise InputError("the file holds drift ratios: give the storeys' heights too")
    return height * (0.01 if (unit or given) == "%" else 1.0)


def _size(column: _Column, option: str, given: str | None, like: str) -> float:
    sizes = [size_of(unit, like, f"{column.label} ({unit})") for unit in (column.unit, given) if unit]
    if not sizes:
        raise InputError(
            f"{column.label!r} has no unit: put it in brackets after the heading, or give {how_to_give(option, like)}"
        )
    if not math.isclose(sizes[0], sizes[-1], rel_tol=1e-6):
        raise InputError(f"{option} is {given!r}, but the file says {column.unit!r}: leave it out, or mend the file")
    return sizes[0]
