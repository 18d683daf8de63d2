"""Reading a catalogue: a table with one product, such as a section or a size of damper, in each row."""

import re
from collections import Counter
from collections.abc import Mapping

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io._document import opened
from rbdo.io._headings import check_notes, column_in_si, factor_and_unit, holds_numbers, name_and_unit, texts
from rbdo.io._table import Table, find_table
from rbdo.io._text import FilePath

_NAMES = ("name", "product", "section", "designation", "shape", "profile", "model", "label", "size", "type", "id")
_USUAL_UNITS = {"mass": "kg", "base_mass": "kg", "stiffness": "N/m", "brace_stiffness": "N/m", "yield_shear": "N"}
_MONEY = re.compile(r"([kM]?) ?(?:[A-Z]{0,2}[$€£¥₹]|(?!KIP|LB[FS]|TON)[A-Z]{3}|(?i:usd|eur|gbp|dollars?|euros?))|-?")
_LOOSE_UNIT = re.compile(r"[/%]|(?<![a-z])(?:[km]n|kips?|lb[fs]?|tonnes?|tf|[kmg]pa|[kp]si|[mc]m|ft|in|hz)\d?(?![a-z])")


def read_catalogue(
    path: FilePath, *, like: Mapping[str, str] | None = None, sheet: str | int | None = None
) -> tuple[list[str], dict[str, Array]]:
    """Read a table of named products, with their properties and prices.

    One column names the rows: that headed ``name``, ``product``, ``section``, ``size`` or the like, or else the first
    that holds words. A unit stands in brackets, as in ``stiffness (kip/in)``; without one the numbers are SI. The
    column ``price`` is in any currency. Columns of remarks are left out.

    Parameters
    ----------
    path : str or path
        A CSV file or other plain table, or an .xlsx workbook.
    like : mapping of str to str, optional
        The SI unit that a column must be convertible to, as in `to_si`: ``{"coefficient": "N*s/m"}``.
    sheet : str or int, optional
        The workbook's sheet, by name or counted from 1.

    Returns
    -------
    names : list of str
        The products, in the file's order.
    columns : dict of str to ndarray, each of shape (products,)
        In SI. A key is the heading without its unit, in lower case and with underscores: ``"yield_shear"``.
    """
    units = {**_USUAL_UNITS, **(like or {})}
    with opened(path, sheet) as document:
        table = find_table(document.text, named=True)
        check_notes(table)
        label = _name_column(table)
        columns: dict[str, Array] = {}
        for k, heading in enumerate(table.header):
            key, unit = _key(heading), name_and_unit(heading)[1]
            if k == label or not (unit or key == "price" or key in units or holds_numbers(table, k)):
                continue
            if not key or key in columns:
                raise InputError(f"column {k + 1} needs a heading of its own, but has {heading!r}")
            if _LOOSE_UNIT.search(name_and_unit(heading)[0].lower()) or re.search(r"[(\[]", key):
                raise InputError(f"end the heading {heading!r} with its unit in brackets, as in 'stiffness (kN/m)'")
            if key != "price" and re.search("[$€£¥₹]|USD|EUR|GBP", unit):
                raise InputError(f"{heading!r} is in money, which only the column 'price' may be: rename or remove it")
            values = _prices(table, k, unit) if key == "price" else column_in_si(table, k, unit, units.get(key))
            columns[key] = _checks.vector(key, values)
        if not columns:
            raise InputError("the catalogue has no column of numbers")
        return _names(table, label), columns


def _key(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", name_and_unit(heading)[0].strip().lower())


def _name_column(table: Table) -> int:
    if not any(table.header):
        raise InputError("the table has no headings: head its columns, as in 'name, stiffness (kN/m), price'")
    keys = [None if name_and_unit(heading)[1] else _key(heading) for heading in table.header]
    named = [keys.index(name) for name in _NAMES if name in keys]
    worded = [
        k for k, key in enumerate(keys) if key is not None and re.search(r"[^\d\s.,eE+-]", "".join(texts(table, k)))
    ]
    if not named and not worded:
        raise InputError("no column names the products: add one headed 'name'")
    return (named or worded)[0]


def _names(table: Table, column: int) -> list[str]:
    names = texts(table, column)
    counts = Counter(names)
    for name, line in zip(names, table.lines, strict=True):
        if name.lower() in ("total", "sum", "mean", "average"):
            raise InputError(f"line {line}: {name!r} is no product: take that row out")
        if not name or counts[name] > 1:
            raise InputError(f"line {line}: " + (f"two products are named {name!r}" if name else "the name is missing"))
    return names


def _prices(table: Table, column: int, unit: str) -> Array:
    factor, currency = factor_and_unit(unit)
    if not (money := _MONEY.fullmatch(currency)):
        raise InputError(f"{table.header[column]!r}: give the price of one product in money, as in 'price ($)'")
    prices = column_in_si(table, column, "", "money") * factor * {"k": 1e3, "M": 1e6}.get(money[1], 1.0)
    return _checks.vector("price", prices, at_least=0)
