"""A table of runs that have been paid for, from which a surrogate can start."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rbdo import InputError
from rbdo.extending import Array

_MOST_RUNS = 300  # more would make every later fit slow
_MISMATCH = 0.05  # of the spread of the values


def checked_runs(runs: Sequence[ArrayLike], columns: dict[str, int | None]) -> list[Array]:
    """The tables of a user's `runs`, each with a row for each run. Of very many, the most useful are kept.

    Parameters
    ----------
    runs : tuple of arrays
    columns : dict
        The name and the width of each table; None for any width. The last holds the values of g.

    Returns
    -------
    list of arrays
        At most 300 rows: half of them those nearest to g = 0, and the rest spread evenly over the other values.
    """
    if not isinstance(runs, tuple | list) or len(runs) != len(columns):
        raise InputError(f"runs must be the arrays ({', '.join(columns)}), with a row for each run")
    tables: list[Array] = []
    for (name, width), given in zip(columns.items(), runs, strict=True):
        try:
            table = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"the {name} of runs must be an array of numbers, got {given!r:.60}") from None
        table = table[:, None] if table.ndim == 1 else table
        rows = len(tables[0]) if tables else max(len(np.atleast_1d(table)), 1)
        if table.ndim != 2 or table.shape != (rows, width or table.shape[1]):
            raise InputError(f"the {name} of runs must have shape ({rows}, {width or 'outputs'}), got {table.shape}")
        wrong = np.isnan(table) if len(tables) == len(columns) - 1 else ~np.isfinite(table)
        if wrong.any():
            raise InputError(f"the {name} of runs must be numbers, but row {np.argwhere(wrong)[0, 0] + 1} is not")
        tables.append(table)
    if len(values := tables[-1]) <= _MOST_RUNS:
        return tables
    order, half = np.argsort(np.abs(values).argsort(axis=0).argsort(axis=0).min(axis=1)), _MOST_RUNS // 2
    kept = order[np.r_[np.arange(half), np.linspace(half, len(order) - 1, half).astype(int)]]
    return [table[kept] for table in tables]


def confirm_run(values: Array, repeat: Callable[[int], Array]) -> None:
    """Run one row of a table again, and refuse a table that belongs to another model or has its columns mixed up.

    Parameters
    ----------
    values : array, (runs, outputs)
    repeat : callable
        From the index of a row to the model's values there, (outputs,).
    """
    finite = np.where(np.isfinite(values), values, 0)
    row = int(np.abs(finite).max(axis=1).argmax())
    found = repeat(row)
    if found.size != values.shape[1]:
        raise InputError(f"the model returns {found.size} values, but runs has {values.shape[1]} for each run")
    if not np.isclose(found, values[row], rtol=1e-3, atol=_MISMATCH * finite.std(axis=0)).all():
        raise InputError(
            f"the runs are not of this model: where one has g = {values[row].tolist()}, the model gives "
            f"{found.tolist()}. Check the order and the units of the columns"
        )
