"""The text that OpenSHA's applications save: the names of the axes, then each data set's parameters and points."""

import re
from dataclasses import replace

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, NumberParser, find_delimiter, split, to_float
from rbdo.io._contents import Curve, Format, Kind, Ordinates
from rbdo.io._document import Document
from rbdo.io._sites import Place
from rbdo.risk import measure_name

_POINTS = re.compile(r"X, ?Y Data:.*", re.I)
_DATA_SET = re.compile(r"DATA ?SET #", re.I)
_NEXT = re.compile(r'[\s"#]*(?!nan|inf)[^\W\d]{2}', re.I)  # a word, where a faulty number has at most one letter
_DAMPING = 5.0  # percent; that of every hazard curve in rbdo


def _kind(document: Document) -> Kind | None:
    if not _POINTS.search(document.head):
        return None
    return "spectrum" if _labels.says(_axis(document, "X"), "period") else "hazard"


def _axis(document: Document, name: str) -> str:
    found = re.search(rf"{name}-Axis:(.*)", document.head, re.I)
    return found[1].strip(' \t,;"') if found else ""


def _read(document: Document) -> list[Curve] | list[Ordinates]:
    x_axis, y_axis = _axis(document, "X"), _axis(document, "Y")
    sets = _data_sets(document.text)
    if _kind(document) == "spectrum":
        if _labels.values_in(y_axis):
            raise InputError("the file holds probabilities against period: save the spectrum at a given probability")
        return [
            Ordinates(
                x,
                y,
                _labels.unit_in(y_axis),
                f"data set {k + 1}",
                (k, f"data set {k + 1}"),
                damping=_damping(notes) / 100,
            )
            for k, (notes, x, y) in enumerate(sets)
        ]
    curves = [_curve(notes, x, y, x_axis, y_axis) for notes, x, y in sets]
    if len({(curve.site, curve.im, curve.statistic) for curve in curves}) < len(curves):  # by other models or soils
        return [replace(curve, site=curve.site.within(f"data set {k}")) for k, curve in enumerate(curves, 1)]
    return curves


def _data_sets(text: str) -> list[tuple[str, Array, Array]]:
    """The parameters, the x and the y of each. Its points go on up to the next data set."""
    sets: list[tuple[list[str], list[tuple[int, str]]]] = [([], [])]
    in_points = False
    for number, line in enumerate(text.split("\n"), 1):
        if in_points and _NEXT.match(line):
            sets.append(([], []))
            in_points = False
        if not in_points:
            sets[-1][0].append(line)
            in_points = _POINTS.search(line) is not None
        elif re.search(r"\w", line):
            sets[-1][1].append((number, line))
    if not in_points and not _DATA_SET.search("\n".join(sets[-1][0])):
        sets.pop()  # a closing remark
    return [("\n".join(notes), *_points(rows, "\n".join(notes), k)) for k, (notes, rows) in enumerate(sets, 1)]


def _points(rows: list[tuple[int, str]], notes: str, place: int) -> tuple[Array, Array]:
    delimiter, parse, points = find_delimiter([line for _, line in rows[:200]]), NumberParser(), []
    for number, line in rows:
        if len(cells := [cell for cell in split(line, delimiter) if cell]) != 2:
            raise InputError(f"line {number} has {len(cells)} values, but a data set has 2 columns")
        points.append(parse(cells, number))
    parse.finish()
    announced = re.search(r"Num Points: *(\d{1,9})", notes, re.I)
    if not points or (announced and int(announced[1]) != len(points)):
        raise InputError(f"data set {place} has {len(points)} points, and was cut short or edited: save it again")
    x, y = np.array(points).T
    return x, y


def _parameter(notes: str, name: str) -> float | None:
    found = re.search(rf"(?:^|[;\[\"])[ \t]*{name} *= *(-?{DECIMAL})", notes, re.I | re.M)
    return to_float(found[1]) if found else None


def _damping(notes: str) -> float:
    return _parameter(notes, "SA Damping") or _DAMPING


def _curve(notes: str, levels: Array, ordinates: Array, x_axis: str, y_axis: str) -> Curve:
    named = re.search(r"\bIMT *= *(\w+)", notes, re.I)
    im, period = named[1] if named else _labels.measure_in(x_axis), _parameter(notes, "SA Period")
    if im and im.upper() == "SA":
        im = None if period is None else f"SA({period:f})"
        if _damping(notes) != _DAMPING:
            raise InputError(f"a curve is for {_damping(notes):g}% damping: compute it for {_DAMPING:g}%")
    lon, lat, years = (_parameter(notes, name) for name in ("Longitude", "Latitude", "Duration"))
    if years is not None:
        months = re.search(r"Duration Units *= *(?!year)\w+", notes, re.I)
        years = None if months else _checks.positive("the data set's Duration", years)
    unit, size = _labels.scaled_unit(x_axis)
    return Curve(
        levels * size,
        ordinates,
        _labels.values_in(y_axis) if y_axis else "probability",
        years or _labels.years_in(y_axis),
        unit,
        im and measure_name(im),
        Place(location=None if lon is None or lat is None else (lon, lat)),
        strange_unit=None if unit else _labels.strange_unit(x_axis),
    )


FORMAT = Format("OpenSHA text", _kind, _read)
