"""Columns whose headings give a name and a unit, as in tables of storeys and of products."""

import re

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io._factors import split_factor
from rbdo.io._table import Table
from rbdo.io._units import unit_size

_NUMBER_LIKE = re.compile(r"\W{0,2}\d")


def name_and_unit(heading: str) -> tuple[str, str]:
    """ "Yield shear (kN)", "Yield shear [kN]" and "Yield shear, kN" all give ("Yield shear", "kN")."""
    match = re.fullmatch(r"([^(\[,]*?) *(?:\((.*)\)|\[(.*)\]|, *(.*))", heading)
    return (match[1], (match[2] or match[3] or match[4] or "").strip()) if match else (heading, "")


def factor_and_unit(text: str) -> tuple[float, str]:
    factor, rest = split_factor(f"({text.strip()})")
    return factor, rest[1:-1].strip()


def size_of(unit: str, like: str | None, heading: str) -> float:
    """One `unit`, which may have a factor, in the unit `like`. Without a unit the numbers are in SI already."""
    factor, unit = factor_and_unit(unit)
    return factor * (1.0 if unit in ("", "-", like) else unit_size(unit, like, heading))


def column_in_si(table: Table, column: int, unit: str, like: str | None) -> Array:
    heading = table.header[column]
    if table.in_percent(column):
        if like or unit not in ("", "-", "%"):
            raise InputError(f"the column {heading!r} holds percentages, which do not suit it: write plain numbers")
        unit = ""
    return table.numbers([column])[:, 0] * size_of(unit, like, heading)


def texts(table: Table, column: int) -> list[str]:
    return [cells[column] for _, cells in table.cells()]


def holds_numbers(table: Table, column: int) -> bool:
    """Whether any cell starts like a number, so that a column with a faulty cell does not pass for remarks."""
    return any(map(_NUMBER_LIKE.match, texts(table, column)))


def check_notes(table: Table) -> None:
    """Units that stand in a title cannot be matched to columns, and must not be overlooked."""
    table.check_loose_lines()
    pattern = r"\b(?:kips?|[kM]N|lb[fs]?|tonnes?|tons?|tf|mm|cm|ft|feet|inch(?:es)?)\b"
    if (stated := re.search(pattern, table.title)) and not any(name_and_unit(h)[1] for h in table.header):
        raise InputError(
            f"a line above the table speaks of {stated[0]!r}, but the headings have no units: put each unit in its "
            "column's heading, as in 'height (ft)'"
        )
