"""Records as plain tables: a column of samples, with or without times, or a series that runs across the page."""

import math
import re
from array import array
from dataclasses import replace

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.io import _labels
from rbdo.io._cells import NumberParser, split
from rbdo.io._contents import Channel
from rbdo.io._factors import split_factor
from rbdo.io._formats._notes import scaling, time_steps
from rbdo.io._options import agreed, choose_column, how_to_give
from rbdo.io._table import Table

_SECONDS = {r"ms|msec|millisec\w*": 1e-3, r"us|µs|μs|microsec\w*": 1e-6, r"min|minutes?": 60.0}
_RAW = re.compile(r"(?:[(\[]|\bin |units?\W{1,3})(counts?|cnts?|volts?|m?V(?=[)\]]))(?! ?/| per)", re.I)
_SMOOTHER = 1.5  # neighbours in time differ less than samples a whole line apart, by at least this factor


def read(table: Table, column: str | int | None) -> Channel:
    """The chosen component. "all" reads across each line in turn."""
    if re.search(r"scale factor\W*\d+ ?\(gal\)", table.notes, re.I):
        raise InputError("these are the raw counts of a K-NET file that has lost part of its header: fetch it again")
    steps, count = _announced(table)
    columns = [k for k in table.numeric if _labels.role(table.header[k]) not in _labels.NOT_VALUES]
    columns = columns if len(table.numeric) > 1 and columns else table.numeric
    last_width = len(split(table.rows[-1], table.delimiter))
    step: float | None
    if pairs := _wrapped_pairs(table):
        if str(column).lower() not in ("none", "all", "2", table.header[table.numeric[1]].lower()):
            raise InputError("the file holds one record, as pairs of time and acceleration: leave column out")
        samples, step, heading = *pairs, table.header[table.numeric[1]]
    elif column == "all" or (column is None and len(columns) > 2 and _runs_across(table, last_width, count)):
        samples, step, heading = *_wrapped(table), ""
    else:
        samples, step, heading = _component(table, columns, column)

    if not _labels.says(heading, r"acc\w*") and not _labels.unit_in(heading):
        _labels.require_acceleration(table.notes if not heading or len(columns) <= 2 else "")
    own = heading if len(table.header) > 1 or _labels.is_heading(heading) else ""
    unit, size = _unit(table, own)
    unit = unit or (None if own or "=" in heading else _labels.unit_in(heading))
    factor, doubt = scaling(table.notes)
    doubt = doubt or (None if factor else _doubt(table, own, samples))
    if step is not None and len(steps) == 1:
        step = agreed("the header's dt", steps[0], step)
    dt = step or (steps[0] if len(steps) == 1 else None)
    return Channel(samples * size, dt, unit, count, steps=steps if dt is None else (), factor=factor, doubt=doubt)


def _unit(table: Table, heading: str) -> tuple[str | None, float]:
    """The unit and its factor. Above a single column, a statement of the unit in the notes comes first."""
    unit, size = _labels.scaled_unit(heading)
    if (len(table.header) > 1 and unit) or _labels.strange_unit(heading):
        return unit, size
    in_notes, size_in_notes = _labels.scaled_unit_in_notes(table.notes)
    return in_notes or unit, size_in_notes if size_in_notes != 1 else size


def _doubt(table: Table, heading: str, samples: Array) -> str | None:
    """What suggests that the numbers are no accelerations as they stand."""
    raw = _RAW.search(heading if len(table.header) > 1 and heading else table.notes)
    if raw and not _labels.unit_in(heading):
        return f"the unit {raw[1]!r}"
    if re.search(r"gain|sensitivity", table.notes, re.I) and np.all(samples == samples.round()):
        return "whole numbers, under an instrument's gain"
    return _labels.unread_factor(heading) if heading else _labels.factor_above(table.caption)


def _announced(table: Table) -> tuple[tuple[float, ...], int | None]:
    """The time steps and the number of samples in the notes, or on a line of their own as eqsig writes them."""
    for _, values in table.loose[-1:]:
        if len(table.loose) == 1 and len(values) <= 2 and values[0] >= 2 and values[0].is_integer():
            return tuple(values[1:]) or time_steps(table.notes), int(values[0])
    table.check_loose_lines()
    count = re.search(r"\bnpts\b[\s=:,;]*(\d{1,12})\b", table.notes, re.I)
    return time_steps(table.notes), int(count[1]) if count else None


def _component(table: Table, columns: list[int], column: str | int | None) -> tuple[Array, float | None, str]:
    """The samples of one column, the step of the times beside them, and their heading."""
    header = table.header
    numbers = dict(zip(columns, table.numbers(columns).T, strict=True))
    if len(columns) > 1 and _counts_rows(numbers[columns[0]]) and not _labels.says(header[columns[0]], "ms"):
        columns = columns[1:]
    clock = next((k for k in columns if _labels.says(header[k], "time|t")), None)
    if clock is None:
        clock = next((k for k in columns[:2] if _steady(numbers[k])), None)
    order, step = np.arange(len(table.rows)), None
    if clock is not None and len(columns) > 1:
        order = np.argsort(numbers[clock], kind="stable")
        step = _time_step(numbers[clock][order], np.asarray(table.lines)[order], header[clock])
        # Each component may have its own copy of the times.
        columns = [k for k in columns if not np.array_equal(numbers[k], numbers[clock])] or columns[-1:]
    elif len(columns) > 1 and column is None and not any(header):
        raise InputError(
            f"the file has {len(columns)} columns, and the first is not a rising time. If the samples run across each "
            f"line, give {how_to_give('column', 'all')}; if each column is a component, give its number instead"
        )
    if len(columns) > 2 and not any(header) and _continues(np.column_stack([numbers[k] for k in columns])):
        raise InputError(
            "the samples seem to run across each line, so that one column would be only a part of them: give "
            + how_to_give("column", "all")
        )

    accelerations = [k for k in columns if not _labels.other_quantity(header[k])]
    offered = columns if column is not None else accelerations or columns[:1]
    chosen = choose_column({k: header[k] for k in offered}, column)
    _labels.require_acceleration(header[chosen])
    if len(table.rows) > 10 and np.all(np.diff(numbers[chosen]) > 0):
        raise InputError("the values only rise, as times do: the column of accelerations is missing")
    return numbers[chosen][order], step, header[chosen]


def _wrapped_pairs(table: Table) -> tuple[Array, float] | None:
    """The samples and the step of a table with several pairs of time and acceleration on each line."""
    width = len(table.numeric)
    if width < 4 or width % 2 or len(table.rows) < 3:
        return None
    clocks = table.head(min(len(table.rows) // 2 + 1, 50)).numbers(table.numeric)[:, ::2]
    if not np.all(np.diff(clocks, axis=0) > 0) or not np.all(np.diff(clocks, axis=1) > 0) or clocks.min() < 0:
        return None
    # The times go on along the line, or else down the page and then in the next pair of columns.
    along = np.diff(clocks.ravel())
    if along.min() <= 0 and clocks[-1, 0] >= clocks[0, 1]:
        return None
    values, lines, parse = array("d"), array("l"), NumberParser()
    for line, cells in table.cells():
        row = [cells[k] for k in table.numeric]
        while not any(row[-2:]) and row:
            del row[-2:]
        values.extend(parse(row, line))
        lines.extend([line] * (len(row) // 2))
    parse.finish()
    times, samples = np.array(values).reshape(-1, 2).T
    order = np.argsort(times, kind="stable")
    return samples[order], _time_step(times[order], np.asarray(lines)[order], table.header[table.numeric[0]])


def _wrapped(table: Table) -> tuple[Array, float | None]:
    """A series across the page. Each line may start with the time of its first sample."""
    first = table.numeric[0]
    times = table.numbers([first])[:, 0]
    steps = np.diff(times)
    timed = len(table.numeric) > 2 and times.size > 3 and times[0] >= 0 and 0 < 0.8 * steps.max() < steps.min()
    if not timed:
        return _across(table), None
    rest = replace(table, numeric=table.numeric[1:])
    if np.all(times == times.round()) and steps[0] in (1, len(rest.numeric)):
        return _across(rest), None  # the number of the line, or of its first sample
    return _across(rest), _time_step(times, np.asarray(table.lines), table.header[first]) / len(rest.numeric)


def _runs_across(table: Table, last_width: int, count: int | None) -> bool:
    """Whether the rows are one series wrapped over the page, as the announced count or the samples themselves show."""
    width, rows = len(table.numeric), len(table.rows)
    if count is not None:
        return count == (rows - 1) * width + last_width != rows
    if rows < 4:
        return rows == 1
    # Without a count, components whose last line was cut off look the same, but a wrapped series is smooth across.
    grid = table.head(rows - 1).numbers(table.numeric)
    if _steady(grid[:, 0]):
        return False
    return _is_smooth_across(grid) if last_width < width else not any(table.header) and _continues(grid)


def _is_smooth_across(grid: Array) -> bool:
    return bool(np.abs(np.diff(grid, axis=1)).mean() < np.abs(np.diff(grid, axis=0)).mean() / _SMOOTHER)


def _continues(grid: Array) -> bool:
    """Whether each line also takes up where the last one ended, which components side by side do not."""
    if len(grid) < 20:
        return False
    turn, down = np.abs(grid[1:, 0] - grid[:-1, -1]).mean(), np.abs(np.diff(grid, axis=0)).mean(axis=0).min()
    return _is_smooth_across(grid) and bool(turn < down / _SMOOTHER)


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


def _time_step(times: Array, lines: Array, heading: str) -> float:
    """The constant step in s of rising times, which may have been rounded when they were printed."""
    _checks.count("the number of samples", times.size, at_least=2)
    size = next((size for words, size in _SECONDS.items() if _labels.says(heading, words)), 1.0)
    size *= split_factor(heading)[0]
    steps, dt = np.diff(times), (times[-1] - times[0]) / (times.size - 1)
    rounding = _last_digit(times)
    rounding = np.where(rounding <= 0.4 * dt, rounding, 0.0)
    misses = np.abs(times - times[0] - dt * np.arange(times.size))
    # The line through the first and the last time carries their rounding too.
    if dt <= 0 or np.any(misses > np.maximum(0.02 * dt, (rounding + rounding.max()) / 2)):
        usual = float(np.median(steps))
        at = int(np.argmax(np.abs(steps - usual)))
        raise InputError(
            f"line {lines[at + 1]}: the time goes from {size * times[at]:g} to {size * times[at + 1]:g} s, but the "
            f"usual step is {size * usual:g} s: restore the missing rows, or resample the record at an even step"
        )
    dt, error = size * float(dt), size * float(rounding.max()) / (times.size - 1)
    if misses.max() > 1e-9 and 1e-6 < dt < 1 and math.isclose(1 / round(1 / dt), dt, abs_tol=error):
        return 1 / round(1 / dt)  # a whole number of samples in a second
    return float(f"{dt:.12g}")


def _last_digit(times: Array) -> Array:
    """The size of the last printed digit of each time, with a fixed number of decimals or of significant digits."""

    def is_last(digit: Array) -> bool:
        return bool(np.all(np.abs(times / digit - np.round(times / digit)) * digit <= 1e-9))

    leading = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-6)))
    by_decimals = next((digit for d in range(7) if is_last(digit := np.full(times.size, 10.0**-d))), 0 * times)
    return np.maximum(by_decimals, next((digit for d in range(2, 8) if is_last(digit := leading / 10**d)), 0 * times))
