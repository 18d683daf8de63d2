"""Reading recorded ground motions: PEER, ESM and plain columns."""

import re
from array import array
from dataclasses import dataclass

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import GRAVITY, Array
from rbdo.excitation import Accelerogram
from rbdo.io import _labels
from rbdo.io._cells import DECIMAL, NumberParser, is_number, split, to_float
from rbdo.io._document import Document, opened
from rbdo.io._kind import HEAD, PEER_LINE, esm_fields, expect
from rbdo.io._options import agreed, choose_column, how_to_give
from rbdo.io._table import Table
from rbdo.io._text import FilePath

_LARGEST_PGA = 10.0  # g; over twice the strongest motion on record
_LONGEST_STEP = 0.5  # s
_TOUCHING = re.compile(r"(?<=[\d.])(?=-)")
_ESM_SAMPLE = re.compile(r'^[ \t"]*[-+]?[.,]?\d[^:\n]*$', re.M)
_STEP = re.compile(
    rf"\b(?:dt|delta[ _]?t|time[ _]?step|sampling[ _](?:interval|period))\b *(?:[(\[](m?s)\w*[)\]])?[\s=:,;]*"
    rf"({DECIMAL}) *(ms)?",
    re.I,
)


@dataclass(frozen=True)
class _Series:
    """The samples of a file, and what it says about them."""

    samples: Array
    dt: float | None
    unit: str | None
    count: int | None


def read_record(
    path: FilePath,
    *,
    dt: float | None = None,
    unit: str | None = None,
    column: str | int | None = None,
    sheet: str | int | None = None,
) -> Accelerogram:
    """One component of ground acceleration from a PEER AT2 or ESM file, or a plain table or .xlsx sheet.

    dt: the time step in s, if the file has none.
    unit: "g", "m/s^2", "cm/s^2" (or "gal"), "mm/s^2", "in/s^2", "ft/s^2", "%g" or "mg", if the file names none.
    column: one of several components, by heading or counted from 1; "all" reads across each line in turn.
    sheet: of a workbook, by name or counted from 1.

    An option that contradicts the file is an InputError, as are velocities, displacements and uneven time steps.
    """
    with opened(path, sheet) as document:
        return record(document, dt, unit, column)


def record(document: Document, dt: float | None, unit: str | None, column: str | int | None) -> Accelerogram:
    expect(document, "record")
    series = _esm(document) or _peer(document) or _plain(document.table, column)
    if series.count not in (None, series.samples.size):
        raise InputError(
            f"the header announces {series.count} samples, but the file holds {series.samples.size}: "
            "it was cut short or edited, so fetch it again"
        )
    dt = agreed("dt", None if dt is None else _checks.positive("dt", dt), series.dt)
    unit = agreed("unit", _labels.unit_name(unit), series.unit)
    asks = {
        "time step": None if dt is not None else f"Give the step in seconds with {how_to_give('dt', 0.01)}.",
        "unit": None if unit else f"Give the unit (g, m/s^2, cm/s^2...) with {how_to_give('unit', 'g')}.",
    }
    if dt is None or unit is None:
        missing = {name: ask for name, ask in asks.items() if ask}
        raise InputError("\n".join([f"the record does not state its {' or its '.join(missing)}.", *missing.values()]))
    if dt > _LONGEST_STEP:
        raise InputError(f"a time step of {dt:g} s is too long for a ground motion: dt and times are in seconds")
    pga = float(np.abs(series.samples).max(initial=0)) * _labels.UNITS[unit] / GRAVITY
    if not 0 < pga <= _LARGEST_PGA:
        raise InputError(f"read in {unit}, the record peaks at {pga:.3g} g, which no earthquake does: check its unit")
    return Accelerogram(dt, series.samples * _labels.UNITS[unit], document.name)


def _refuse_other_quantity(label: str) -> None:
    if quantity := _labels.other_quantity(label):
        raise InputError(f"the file holds {quantity}, not acceleration: use the acceleration file of this record")


def _esm(document: Document) -> _Series | None:
    fields = esm_fields(document)
    if not fields:
        return None
    _refuse_other_quantity(fields.get("DATA_TYPE", ""))
    unit, step, count = fields.get("UNITS", ""), fields["SAMPLING_INTERVAL_S"], fields["NDATA"]
    if unit and not _labels.unit_in(unit):
        raise InputError(f"UNITS is {unit!r}, which is not a unit of acceleration: use the processed acceleration file")
    first = _ESM_SAMPLE.search(document.text, document.text[:HEAD].upper().find("NDATA"))
    samples = _stream(document.text, first.start() if first else len(document.text))
    dt = to_float(step) if is_number(step) else None
    return _Series(samples, dt, _labels.unit_in(unit), int(count) if count.isdecimal() else None)


def _peer(document: Document) -> _Series | None:
    match = PEER_LINE.search(document.text[:HEAD])
    if not match or not re.match(r'[\s,;"]*(?:[-+.\d]|$)', document.text[match.end() : match.end() + 1000]):
        return None
    head = document.text[: match.start()]
    # The line of the quantity goes on to list the peak velocity in some files, and a station may have any name.
    quantity = re.search(r"\w+ TIME (?:SERIES|HISTORY)(?: IN UNITS OF [^\s.,]+)?", head, re.I)
    _refuse_other_quantity(quantity[0] if quantity else head)
    count, samples = int(match[1] or match[3]), _stream(document.text, match.end())
    if samples.size == 2 * count and len(document.table.numeric) == 2:
        return None  # times beside the samples
    if samples.size - count < 8 and not samples[count:].any():
        samples = samples[:count]  # zeros that fill the last line
    return _Series(samples, to_float(match[2] or match[4]), _labels.unit_in_notes(head), count)


def _stream(text: str, start: int) -> Array:
    """Every number from `start` on, across each line in turn. Fixed-width numbers may touch at a minus sign."""
    lines = text[start:].split("\n")
    while lines and not re.match(r'[\s"]*[-+.,]*\d', lines[-1]):
        lines.pop()  # a closing remark; the count in the header shows whether it was more than that
    commas_separate = "." in text[start : start + HEAD]
    values, parse = array("d"), NumberParser(commas=not commas_separate)
    for number, line in enumerate(lines, text.count("\n", 0, start) + 1):
        line = re.sub('[,;"]' if commas_separate else '[;"]', " ", line)
        values.extend(parse(_TOUCHING.sub(" ", line).split(), number))
    parse.finish()
    return np.array(values)


def _plain(table: Table, column: str | int | None) -> _Series:
    notes = table.notes
    if re.search(r"scale factor\W*\d+ ?\(gal\)", notes, re.I):
        raise InputError("K-NET and KiK-net files hold raw counts: convert them to columns of time and acceleration")
    dt, count = _announced(table)
    columns = [k for k in table.numeric if _labels.role(table.header[k]) not in ("other", "lon", "lat")]
    columns = columns if len(table.numeric) > 1 and columns else table.numeric
    last_row = split(table.rows[-1], table.delimiter)
    if column == "all" or (column is None and len(columns) > 2 and _runs_across(table, len(last_row), count)):
        _refuse_other_quantity(notes)
        return _Series(_across(table), dt, _labels.unit_in_notes(notes), count)

    numbers = dict(zip(columns, table.numbers(columns).T, strict=True))
    if len(columns) > 1 and _counts_rows(numbers[columns[0]]) and not _labels.says(table.header[columns[0]], "ms"):
        columns = columns[1:]
    clock = next((k for k in columns if _labels.says(table.header[k], "time|t")), None)
    if clock is None:
        clock = next((k for k in columns[:2] if _steady(numbers[k])), None)
    order = np.arange(len(table.rows))
    if clock is not None and len(columns) > 1:
        times = numbers[clock] / (1000 if _labels.says(table.header[clock], r"ms|msec|millisec\w*") else 1)
        order = np.argsort(times, kind="stable")
        step = _time_step(times[order], np.asarray(table.lines)[order])
        dt = agreed("the header's dt", dt, step)
        columns = [k for k in columns if k != clock]
    elif len(columns) > 1 and column is None and not any(table.header):
        raise InputError(
            f"the file has {len(columns)} columns, and the first is not a rising time. If the samples run across each "
            f"line, give {how_to_give('column', 'all')}; if each column is a component, give its number instead"
        )

    accelerations = [k for k in columns if not _labels.other_quantity(table.header[k])]
    chosen = choose_column(table.header, columns if column is not None else accelerations or columns[:1], column)
    heading = table.header[chosen]
    unit = _labels.unit_in(heading) if len(table.header) > 1 else None
    _refuse_other_quantity(heading)
    if unit is None and not _labels.says(heading, r"acc\w*"):
        _refuse_other_quantity(notes if len(columns) == 1 else "")
    unit = unit or _labels.unit_in_notes(notes) or (None if "=" in heading else _labels.unit_in(heading))
    if len(table.rows) > 10 and np.all(np.diff(numbers[chosen]) > 0):
        raise InputError("the values only rise, as times do: the column of accelerations is missing")
    return _Series(numbers[chosen][order], dt, unit, count)


def _announced(table: Table) -> tuple[float | None, int | None]:
    """The time step and the number of samples in the notes, or on a line of their own as eqsig writes them."""
    for _, values in table.loose[-1:]:
        if len(table.loose) == 1 and len(values) <= 2 and values[0] >= 2 and values[0].is_integer():
            return values[1] if len(values) == 2 else None, int(values[0])
    table.check_loose_lines()
    step, count = _STEP.search(table.notes), re.search(r"\bnpts\b[\s=:,;]*(\d{1,12})\b", table.notes, re.I)
    in_ms = step and "ms" in (f"{step[1]}".lower(), f"{step[3]}".lower())
    return to_float(step[2]) / (1000 if in_ms else 1) if step else None, int(count[1]) if count else None


def _runs_across(table: Table, last_width: int, count: int | None) -> bool:
    """Whether the rows are one series wrapped over the page, as a short last line or the announced count shows."""
    width, rows = len(table.numeric), len(table.rows)
    if count is not None:
        return count == (rows - 1) * width + last_width != rows
    if last_width >= width or rows < 4:
        return rows == 1
    # Without a count, components whose last line was cut off look the same, but a wrapped series is smooth across.
    grid = _across(table)[: (rows - 1) * width].reshape(-1, width)
    return not _steady(grid[:, 0]) and np.abs(np.diff(grid, axis=1)).mean() < np.abs(np.diff(grid, axis=0)).mean() / 1.5


def _across(table: Table) -> Array:
    values, parse = array("d"), NumberParser()
    for line, cells in table.cells():
        row = [cells[k] for k in table.numeric]
        while line == table.lines[-1] and row and not row[-1]:
            row.pop()
        values.extend(parse(row, line))
    parse.finish()
    return np.array(values)


def _counts_rows(values: Array) -> bool:
    return bool(values.min() in (0, 1) and np.all(np.diff(values) == 1))


def _steady(values: Array) -> bool:
    """Whether a column runs one way, as times do even with a row repeated or out of place."""
    steps = np.diff(values)
    return bool(steps.size and max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.75 and values.min() >= 0)


def _time_step(times: Array, lines: Array) -> float:
    """The constant step of rising times, which may have been rounded when they were printed."""
    _checks.count("the number of samples", times.size, at_least=2)
    steps, dt = np.diff(times), (times[-1] - times[0]) / (times.size - 1)
    printed = next((10.0**-d for d in range(7) if np.allclose(times, times.round(d), rtol=0, atol=1e-9)), 0.0)
    slack = max(0.02 * dt, printed if printed <= 0.4 * dt else 0.0)
    if dt <= 0 or np.abs(times - times[0] - dt * np.arange(times.size)).max() > slack:
        usual = float(np.median(steps))
        at = int(np.argmax(np.abs(steps - usual)))
        raise InputError(
            f"line {lines[at + 1]}: the time goes from {times[at]:g} to {times[at + 1]:g} s, but the usual step is "
            f"{usual:g} s: restore the missing rows, or resample the record at an even step"
        )
    return float(f"{dt:.12g}")
