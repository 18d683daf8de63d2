"""Several limit states in a study: their names, the `system` that they form, and the `runs` already paid for."""

import functools
import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rbdo import InputError, reliability
from rbdo.extending import Array, checks
from studies._model import LimitStateModel

SystemKey = (
    Literal["series", "parallel"] | Annotated[list[Annotated[list[str], Field(min_length=1)]], Field(min_length=1)]
)
"""`system`: a word, or the groups of limit states that fail the system when all in one group fail (its cut sets)."""

Bound = Mapping[tuple[str, ...], Callable[..., Array]]
"""Each model, by the names of the values that it returns."""


def output_names(tables: Mapping[str, LimitStateModel]) -> list[tuple[str, ...]]:
    """For each model, the names of its limit states: its `outputs`, or else its own."""
    groups = [tuple(table.outputs or [name]) for name, table in tables.items()]
    names = [name for group in groups for name in group]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two limit states are named {twice[0]!r}")
    return groups


def check_system(system: Any, names: Sequence[str]) -> None:
    if isinstance(system, list):
        used = {checks.choice("a limit state of system", name, names) for group in system for name in group}
        if unused := [name for name in names if name not in used]:
            raise InputError(f"system leaves out the limit state {unused[0]!r}: add it to a group, or remove it")


def part_names(groups: Sequence[tuple[str, ...]], system: Any) -> list[str]:
    """The limit states in the order of the library's columns. `groups` are those of `output_names`."""
    return list(dict.fromkeys(name for group in (system if isinstance(system, list) else groups) for name in group))


def joined(models: Bound, system: Any) -> Callable[..., Array]:
    """The system as one limit state."""
    if isinstance(system, str):
        return getattr(reliability, system)(*models.values())
    parts: dict[str, Callable[..., Array]] = {}
    for names, model in models.items():
        parts |= zip(names, _split(model, len(names)), strict=True)
    return reliability.series(*(reliability.parallel(*(parts[name] for name in group)) for group in system))


def _split(model: Callable[..., Array], width: int) -> list[Callable[..., Array]]:
    """A function for each value of a model. They share its last run."""
    last: list[Any] = [None, None]

    def column(j: int, *arguments: Array) -> Array:
        if last[0] != (key := [np.asarray(argument).tobytes() for argument in arguments]):
            last[:] = key, model(*arguments)
        return last[1][:, j]

    return [functools.partial(column, j) for j in range(width)] if width > 1 else [model]


def read_runs(path: Path, *groups: Sequence[str], constants: Mapping[str, float]) -> tuple[Array, ...]:
    """For each group of names, those columns of a table with a heading. A constant's column may be left out."""
    import pandas as pd

    names = [name for group in groups for name in group]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"its columns are found by name, so only one variable or limit state can be {twice[0]!r}")
    try:
        data = path.read_bytes()
        lines = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig", "replace")
        heading = next((line for line in lines.splitlines() if line.strip() and not line.startswith("#")), "")
        separator = next((mark for mark in "\t;," if mark in heading), r"\s+")
        table = pd.read_csv(io.StringIO(lines), sep=separator, comment="#", dtype=str).dropna(how="all")
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(f"{path.name} is not a table with a heading: {error}") from None
    table.columns = table.columns.str.strip()
    if table.empty:
        raise InputError(f"{path.name} holds no run")

    def column(name: str) -> Array:
        if name not in table:
            if name in constants:
                return np.full(len(table), constants[name])
            raise InputError(f"{path.name} needs a column {name!r}; it has {', '.join(table.columns)}")
        cells = table[name].str.replace(",", ".") if separator != "," else table[name]
        values = pd.to_numeric(cells.str.strip(), errors="coerce").to_numpy(dtype=float)
        if np.isnan(values).any():
            raise InputError(f"{name} in run {np.isnan(values).argmax() + 1} of {path.name} is not a number")
        if name in constants and not np.allclose(values, constants[name], rtol=1e-6, atol=0):
            raise InputError(f"{name} is {constants[name]:g} in this study, but not in every run of {path.name}")
        return values

    return tuple(np.column_stack([column(name) for name in group]) for group in groups)
