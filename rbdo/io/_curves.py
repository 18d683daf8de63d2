"""Hazard curves as files hold them, before their meaning is settled: USGS JSON, and wide and long tables."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, is_number, to_float
from rbdo.io._document import Document
from rbdo.io._labels import Values
from rbdo.io._options import listing
from rbdo.io._sites import Place, sites_of
from rbdo.io._table import Table
from rbdo.risk import measure_name

_LEVEL_HEADING = re.compile(rf"(|.*?[^\d.,])({DECIMAL}) ?([(\[]?[a-z%][\w/^²]*[)\]]?)?", re.I)
_STATISTIC = re.compile(r"mean(?! annual.*(?:\d+th|\d%|median))|median|(?<![\w.(-])0\.\d+$|\d+(?:th|%)")


@dataclass(frozen=True)
class Curve:
    """None stands for what the file does not say."""

    levels: Array
    ordinates: Array
    values: Values | None = None
    years: float | None = None
    unit: str | None = None
    im: str | None = None
    site: Place = Place()  # noqa: RUF009
    statistic: str | None = None
    usual_values: Values | None = None
    """What the format holds unless its user asked for something else."""


def find_curves(document: Document, values: Values | None) -> list[Curve]:
    """Every curve in file order. `values` chooses between columns that give one curve in several ways."""
    if document.is_json:
        return _usgs_curves(document.text)
    table = document.table
    table.check_loose_lines()
    columns = level_columns(table)
    curves = _wide_curves(table, columns) if columns else _long_curves(table, values)

    named = re.search(r"""\bimt\s*=\W{0,3}(\w+(?:\([^)]*\))?)""", table.notes, re.I)
    im = measure_name(named[1]) if named else _labels.measure_in(table.notes)
    kind = re.search(r"(?:\bkind\s*=\W{0,3}|^# ?)(mean|quantile-[\d.]+|rlz-\d+)\b", table.notes, re.I | re.M)
    years, unit = _labels.investigation_time_in(table.notes), _labels.unit_in_notes(table.notes)
    return [
        replace(
            curve,
            im=curve.im or im,
            unit=curve.unit or unit,
            years=curve.years or years,
            statistic=curve.statistic or (statistic_name(kind[1]) if kind else None),
        )
        for curve in curves
    ]


def statistic_name(statistic: str | float) -> str:
    text = str(statistic).strip().lower().removeprefix("quantile-")
    return f"{to_float(text):g}" if is_number(text) else text


def level_columns(table: Table) -> dict[int, re.Match[str]]:
    """The columns whose headings are levels, as in `poe-0.1`, `annual poe - 0.1 g` or plain `0.1`; else nothing."""
    found = {k: match for k, heading in enumerate(table.header) if (match := _LEVEL_HEADING.fullmatch(heading))}
    found = {k: match for k, match in found.items() if not match[1] or _labels.values_in(match[1])}
    if len(found) < 2 or len({match[1].lower() for match in found.values()}) > 1:
        return {}
    others = [table.header[k] for k in table.numeric if k not in found]
    if any(_labels.is_level(heading) or _labels.values_in(heading) for heading in others):
        return {}
    bare = not next(iter(found.values()))[1]
    return {} if bare and not all(map(_labels.role, others[0 if table.header[0] else 1 :])) else found


def _wide_curves(table: Table, columns: dict[int, re.Match[str]]) -> list[Curve]:
    """One curve in each row: OpenQuake, nshmp-haz, New Zealand's national model."""
    first = next(iter(columns.values()))
    nshmp = not first[1] and {"lon", "lat"} <= {_labels.role(heading) for heading in table.header}
    common = Curve(
        np.array([to_float(match[2]) for match in columns.values()]),
        np.empty(0),
        _labels.values_in(first[1]),
        _labels.years_in(first[1]),
        _labels.unit_in(first[3] or ""),
        usual_values="rate" if nshmp else None,
    )
    ordinates = table.numbers(list(columns)) * _percent(table, next(iter(columns)), first[1])
    return [
        replace(common, ordinates=row, site=site, im=im, statistic=statistic)
        for row, (site, im, statistic) in zip(ordinates, _row_names(table, list(columns)), strict=True)
    ]


def _long_curves(table: Table, values: Values | None) -> list[Curve]:
    """One point in each row."""
    pairs = _column_pairs(table, values)
    used = sorted({column for pair in pairs for column in pair})
    numbers = dict(zip(used, table.numbers(used).T, strict=True))
    groups = defaultdict(list)
    for row, names in enumerate(_row_names(table, used)):
        groups[names].append(row)

    curves = []
    for (site, im, statistic), rows in groups.items():
        for x, y in pairs:
            level, ordinate = table.header[x] or table.caption, table.header[y] or table.caption
            # Where several columns share one, each heading names a measure, a statistic or a site.
            own = "" if len(pairs) == 1 else level if pairs[0][1] == pairs[1][1] else ordinate
            summary = _STATISTIC.search(own.lower())
            names_site = not summary and not _labels.measure_in(own) and len(pairs) > 1
            curves.append(
                Curve(
                    numbers[x][rows],
                    numbers[y][rows] * _percent(table, y, table.header[y]),
                    _labels.values_in(ordinate),
                    _labels.years_in(ordinate),
                    _labels.unit_in(level),
                    im or _labels.measure_in(level) or _labels.measure_in(ordinate),
                    replace(site, name=f"{site.name or ''} {own or f'column {y + 1}'}".strip()) if names_site else site,
                    statistic or (summary[0] if summary else None),
                )
            )
            if not curves[-1].unit and (quantity := _labels.other_quantity(level)):
                curves[-1] = replace(curves[-1], im=curves[-1].im or quantity.upper())
    return curves


def _column_pairs(table: Table, values: Values | None) -> list[tuple[int, int]]:
    """The column of levels and the column of ordinates for each curve."""
    header = table.header
    columns = [k for k in table.numeric if not _labels.role(header[k]) or _labels.says(header[k], "im")]
    if len(columns) > 2 and not header[columns[0]] and any(header):
        columns = columns[1:]  # the row numbers of a data frame
    if len(columns) < 2:
        raise InputError("a hazard table needs a column of levels and one of rates, probabilities or return periods")
    if len(table.rows) < min(3, len(columns)) and not any(header):
        raise InputError(
            "the curve seems to run across the page: put the levels in one column and the rates in another"
        )
    meanings = {k: meaning for k in columns if (meaning := _labels.values_in(header[k]))}
    rest = [k for k in columns if k not in meanings]
    levels = [k for k in rest if _labels.is_level(header[k])]
    if not meanings:
        x = levels[0] if len(levels) == 1 and len(columns) == 2 else columns[0]
        return [(x, y) for y in columns if y != x]
    best = next(meaning for meaning in (values, *get_args(Values)) if meaning in meanings.values())
    xs, ys = levels or rest, [k for k in meanings if meanings[k] == best]
    if len(levels) == 1:  # a column headed just "mean" must not be passed over for a quantile
        ys = sorted(ys + [k for k in rest if k not in levels and _STATISTIC.search(header[k].lower())])
    if xs and (len(xs) == 1 or len(ys) == 1):
        return [(x, y) for x in xs for y in ys]
    if len(xs) != len(ys):
        raise InputError(f"it is not clear which of the columns {listing(header)} holds the levels: head it 'PGA (g)'")
    return list(zip(xs, ys, strict=True))


def _percent(table: Table, column: int, heading: str) -> float:
    in_percent = re.search(r"(?<![\d ])%|\D %|^%|percent(?!ile)", heading, re.I) and not _labels.unit_in(heading)
    return 0.01 if in_percent and not table.in_percent(column) else 1.0


def _row_names(table: Table, taken: list[int]) -> list[tuple[Place, str | None, str | None]]:
    """The site, the intensity measure and the statistic of each row."""
    roles = {_labels.role(heading): k for k, heading in enumerate(table.header) if k not in taken}
    if not roles.keys() - {None}:
        return [(Place(), None, None)] * len(table.rows)
    names = []
    for site, (_, cells) in zip(sites_of(table), table.cells(), strict=True):
        im, statistic = (cells[roles[key]].rstrip(".") if key in roles else "" for key in ("im", "statistic"))
        im = f"SA({to_float(im)})" if is_number(im) else im
        names.append((site, measure_name(im) if im else None, statistic_name(statistic) or None))
    return names


def _usgs_curves(text: str) -> list[Curve]:
    try:
        root = json.loads(text, object_hook=lambda members: {key.strip().lower(): v for key, v in members.items()})
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is malformed or cut short ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is malformed") from None
    if isinstance(root, dict) and str(root.get("status")).lower() in ("error", "usage", "busy"):
        raise InputError(f"the USGS service sent no curves, but: {str(root.get('message', root['status']))[:200]}")
    try:
        responses = root.get("response", root) if isinstance(root, dict) else root
        responses = responses if isinstance(responses, list) else [responses]
        soils = [_usgs_value(response["metadata"].get("vs30")) for response in responses]
        return [
            curve
            for response, soil in zip(responses, soils, strict=True)
            for curve in _usgs_response(response["metadata"], response["data"], soil if len(set(soils)) > 1 else None)
        ]
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise InputError(
            "this JSON is not a USGS hazard response, which has response[].metadata.xvals and response[].data[].yvals "
            "(or xvalues and yvalues)"
        ) from None


def _usgs_response(metadata: dict[str, Any], data: list[dict[str, Any]], vs30: str | None) -> list[Curve]:
    im = measure_name(_usgs_value(metadata["imt"]))
    totals = [entry for entry in data if str(entry.get("component", "total")).strip().lower() == "total"]
    if not totals:
        raise InputError(f"the response for {im} has no 'Total' component")
    x_label, y_label = str(metadata.get("xlabel", "")), str(metadata.get("ylabel", ""))
    curves = []
    for entry in totals:
        levels = np.array(metadata.get("xvals") or metadata["xvalues"], dtype=float)
        rates = np.array(entry.get("yvals") or entry["yvalues"], dtype=float)
        if levels.ndim != 1 or levels.shape != rates.shape:
            raise InputError(f"the response for {im} has {levels.size} levels but {rates.size} rates")
        known = np.flatnonzero(~np.isnan(rates)).max() + 1  # a tail may be padded with null
        lon, lat = (entry.get(key, metadata.get(key)) for key in ("longitude", "latitude"))
        site = Place(location=None if lon is None or lat is None else (_degrees(lon), _degrees(lat)))
        if vs30:
            site = replace(site, name=f"{site.label or ''} vs30 {vs30}".strip())
        values, years = _labels.values_in(y_label) or "rate", _labels.years_in(y_label)
        curves.append(Curve(levels[:known], rates[:known], values, years, _labels.unit_in(x_label) or "g", im, site))
    return curves


def _degrees(member: Any) -> float:
    return _checks.number("a site's coordinate", float(member))


def _usgs_value(member: Any) -> Any:
    return member["value"] if isinstance(member, dict) else member
