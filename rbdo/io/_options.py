"""What the user adds to a file: checking it against the file, and asking for it when neither says."""

import json
import math
import re
import shlex
from collections.abc import Iterable
from typing import TypeVar

from rbdo._errors import InputError

T = TypeVar("T", str, float)

_INSPECT_OPTIONS = {"dt", "unit", "investigation_time", "values", "im", "kind", "sheet", "column"}


def how_to_give(option: str, example: str | float) -> str:
    """The option as it is written in each place that takes it."""
    literal = json.dumps(example, ensure_ascii=False)
    places = [] if option == "kind" else [f"{option} = {literal} in a study file"]
    if option in _INSPECT_OPTIONS:
        places.insert(0, f"--{option.replace('_', '-')} {shlex.quote(str(example))} in rbdo inspect")
    return f"{', '.join(places)} or {option}={literal} in Python"


def agreed(option: str, given: T | None, stated: T | None) -> T | None:
    """What the file states, or else what the user gave. If they differ, one of them is a mistake."""
    if given is None or stated is None:
        return given if stated is None else stated
    if not (given == stated if isinstance(given, str) else math.isclose(given, stated, rel_tol=1e-3)):
        raise InputError(f"{option} is {given!r}, but the file says {stated!r}: leave {option} out, or mend the file")
    return stated


def listing(names: Iterable[object], most: int = 20) -> str:
    distinct = list(dict.fromkeys(map(str, names)))
    return ", ".join(map(repr, distinct[:most])) + (f" and {len(distinct) - most} more" if len(distinct) > most else "")


def choose_column(header: list[str], columns: list[int], choice: str | int | None) -> int:
    """One of `columns`, by its heading (with or without the unit) or its place in the table counted from 1."""
    names = {k: header[k] or str(k + 1) for k in columns}
    if choice is None:
        if len(columns) > 1:
            mend = how_to_give("column", header[columns[0]] or columns[0] + 1)
            raise InputError(f"the columns {listing(names.values())} could each be meant: choose one with {mend}")
        return columns[0]
    wanted = str(choice).strip().casefold()
    found = [k for k in columns if wanted in (header[k].casefold(), re.sub(r" ?[(\[].*", "", header[k].casefold()))]
    found = found or [k for k in columns if wanted == str(k + 1)]
    if len(found) != 1:
        raise InputError(f"column cannot be {choice!r}: use one of {listing(names.values())}")
    return found[0]
