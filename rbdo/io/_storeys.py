"""Reading a building from a table with one storey in each row."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import GRAVITY, Array
from rbdo.io._document import opened
from rbdo.io._headings import check_notes, column_in_si, holds_numbers, name_and_unit, size_of, texts
from rbdo.io._table import Table, find_table
from rbdo.io._text import FilePath

STOREY = r"stor(?:ey|y)|floor|level"

_PREFIX = rf"(?:(?:inter ?)?(?:{STOREY}|seismic|lateral|elastic|initial) )*"
_COLUMNS = {  # the pattern of each heading, and its SI unit
    "mass": (r"mass(?:es)?|m", "kg"),
    "weight": (r"weights?|w", "N"),
    "stiffness": (r"stiffness(?:es)?|k", "N/m"),
    "height": (r"heights?|h", "m"),
    "yield shear": (r"yield (?:shear|strength|force)s?|(?:shear )?strength|[vf] ?y", "N"),
    "yield drift": (r"yield drifts?(?: ratios?)?", ""),
    "yield displacement": (r"yield (?:displacement|deformation)s?|[du] ?y", "m"),
    "post-yield ratio": (r"(?:post ?yield(?: stiffness)?|(?:strain )?hardening)(?: ratios?)?|alpha|α", ""),
}
_LABEL = re.compile(rf"(?:{STOREY})(?: (?:no|number|name|id))?|no|n|name|#", re.I)
_USUAL = {  # what buildings have; a value outside more likely has a wrong unit
    "heights": (2.0, 8.0, "m"),
    "masses": (1e3, 1e8, "kg"),
    "stiffnesses": (1e5, 1e12, "N/m"),
    "yield_shears": (1e4, 1e10, "N"),
    "yield_drifts": (1e-4, 0.03, ""),
}


@dataclass(frozen=True, eq=False)
class StoreyTable:
    """The storeys of a table, from the ground up and in SI. What the table leaves out is None.

    Attributes
    ----------
    masses : ndarray, shape (storeys,)
        The mass of the floor on top of each storey, in kg.
    stiffnesses : ndarray or None
        In N/m.
    heights : ndarray or None
        From floor to floor, in m.
    yield_shears : ndarray or None
        In N.
    yield_drifts : ndarray or None
        The drift at yield over the height. A table gives these or `yield_shears`, never both.
    post_yield_ratios : ndarray or None
        The stiffness after yield over that before.
    """

    masses: Array
    stiffnesses: Array | None = None
    heights: Array | None = None
    yield_shears: Array | None = None
    yield_drifts: Array | None = None
    post_yield_ratios: Array | None = None

    def __repr__(self) -> str:
        given = ", ".join(name for name, values in vars(self).items() if values is not None)
        return f"StoreyTable({self.masses.size} with {given})"


def read_storeys(path: FilePath, *, sheet: str | int | None = None) -> StoreyTable:
    """Read a table with one storey in each row.

    The headings are ``mass`` or ``weight``, and any of ``stiffness``, ``height``, ``post-yield ratio``, and one of
    ``yield shear``, ``yield drift`` and ``yield displacement``. Each may have a unit, as in ``stiffness (kip/in)``;
    without one it is SI. The rows run from the ground up, unless a column ``storey`` numbers them.

    Parameters
    ----------
    path : str or path
        A CSV file or other plain table, or an .xlsx workbook.
    sheet : str or int, optional
        The workbook's sheet, by name or counted from 1.

    Returns
    -------
    StoreyTable

    Raises
    ------
    InputError
        If a heading or a unit is not understood. No column of numbers is passed over.
    """
    with opened(path, sheet) as document:
        table = find_table(document.text, named=True)
        check_notes(table)
        columns, order = _columns(table), _order(table)
        storeys = StoreyTable(**{name: _checked(name, values[order]) for name, values in _fields(columns).items()})
    for doubt in _doubts(storeys):
        document.warn(doubt)
    return storeys


def storey_numbers(labels: list[str]) -> list[float]:
    """The number in each label, such as "3", "Story3" or "3rd"; infinite for the roof."""
    numbers = []
    for label in labels:
        number = re.fullmatch(r"[^\d-]*(\d{1,4})(?:\.0*)?\D*", label)
        if not number and label.lower() not in ("roof", "top", "r", "rf"):
            raise InputError(f"the storey {label[:40]!r} has no number: number the storeys from 1 at the ground")
        numbers.append(float(number[1]) if number else np.inf)
    distinct = sorted(set(numbers) - {np.inf})
    if gaps := [low + 1 for low, high in zip(distinct, distinct[1:], strict=False) if high > low + 1]:  # noqa: RUF007
        raise InputError(f"storey {gaps[0]:g} is missing: give every storey")
    return numbers


def _is_label(heading: str) -> bool:
    return _LABEL.fullmatch(re.sub(r"[\s_.]+", " ", heading).strip()) is not None


def _columns(table: Table) -> dict[str, Array]:
    if not any(table.header):
        raise InputError("the table has no headings: head its columns, as in 'mass (t), stiffness (kN/m), height (m)'")
    columns: dict[str, Array] = {}
    for k, heading in enumerate(table.header):
        if _is_label(heading) or (k == _first(table) and not heading):
            continue
        name, unit = _meaning(heading)
        if name is None:
            if holds_numbers(table, k):
                mend = _checks.suggestion(name_and_unit(heading)[0], [*_COLUMNS, "storey"])
                raise InputError(f"the column {heading!r} is not understood: take it out, or rename it ({mend})")
            continue
        if name == "yield drift" and "ratio" not in heading.lower() and _is_in(unit, "m"):
            name = "yield displacement"
        if name == "weight" and not _is_in(unit, "N") and _is_in(unit, "kg"):
            name = "mass"  # a weight in tonnes
        if name in columns:
            raise InputError(f"two columns give the {name}: keep one")
        columns[name] = column_in_si(table, k, unit, _COLUMNS[name][1])
    return columns


def _meaning(heading: str) -> tuple[str | None, str]:
    """The column that a heading names, and whatever follows the name, which must be its unit."""
    words, unit = name_and_unit(heading)
    spaced = re.sub(r"[\s_-]", " ", words)
    for name, (pattern, _) in _COLUMNS.items():
        if match := re.match(rf"{_PREFIX}(?:{pattern})(?: +in(?= )|(?= |%|$))", spaced, re.I):
            rest = words[match.end() :].strip(" _-")
            if rest and unit:  # a symbol after the name, as in "Stiffness k (kN/m)"
                return (name, unit) if re.fullmatch(pattern, rest.replace("_", " "), re.I) else (None, "")
            return name, unit or rest
    return None, ""


def _is_in(unit: str, like: str) -> bool:
    try:
        return unit not in ("", "-") and size_of(unit, like, unit) > 0
    except InputError:
        return False


def _first(table: Table) -> int:
    return next(k for k, cell in enumerate(next(table.cells())[1]) if cell)


def _order(table: Table) -> list[int]:
    labels = [k for k, heading in enumerate(table.header) if _is_label(heading)]
    labels.sort(key=lambda k: not re.match(STOREY, table.header[k], re.I))
    if not labels and table.header[_first(table)]:
        return list(range(len(table.rows)))
    numbers = storey_numbers(texts(table, labels[0] if labels else _first(table)))
    if len(set(numbers)) < len(numbers):
        raise InputError("two rows are for the same storey: keep one row for each")
    return sorted(range(len(numbers)), key=numbers.__getitem__)


def _fields(columns: dict[str, Array]) -> dict[str, Array]:
    for group in (("mass", "weight"), ("yield shear", "yield drift", "yield displacement")):
        if len(given := [name for name in group if name in columns]) > 1:
            raise InputError(f"the table gives both the {given[0]} and the {given[1]}: keep one")
    if "mass" not in columns and "weight" not in columns:
        raise InputError("the table has no column 'mass' or 'weight'")
    fields = {
        "masses": columns["mass"] if "mass" in columns else columns["weight"] / GRAVITY,
        "stiffnesses": columns.get("stiffness"),
        "heights": columns.get("height"),
        "yield_shears": columns.get("yield shear"),
        "yield_drifts": columns.get("yield drift"),
        "post_yield_ratios": columns.get("post-yield ratio"),
    }
    if "yield displacement" in columns:
        if "height" not in columns:
            raise InputError("a yield displacement needs the column 'height' too")
        fields["yield_drifts"] = columns["yield displacement"] / _checked("heights", columns["height"])
    return {name: values for name, values in fields.items() if values is not None}


def _checked(name: str, values: Array) -> Array:
    if name in ("post_yield_ratios", "yield_drifts") and values.max() > 1:
        raise InputError(f"{name} reach {values.max():g}: if they are percentages, put (%) in the column's heading")
    limits: dict[str, Any] = {"at_least": 0} if name == "post_yield_ratios" else {"above": 0}
    return _checks.vector(name, values, **limits)


def _doubts(storeys: StoreyTable) -> list[str]:
    doubts = []
    for name, (low, high, unit) in _USUAL.items():
        values = getattr(storeys, name)
        if values is not None and not low <= np.median(values) <= high:
            typical = f"{np.median(values):.4g} {unit}".strip()
            doubts.append(f"{name} of about {typical} are unusual: check the unit in the column's heading")
    heights = storeys.heights
    if heights is not None and heights.size > 1 and np.diff(heights).min() > _USUAL["heights"][0]:
        doubts.append("the heights rise as elevations do: give each storey's own height, from floor to floor")
    return doubts
