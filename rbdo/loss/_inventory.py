"""A FEMA P-58 inventory in pelicun's layout: which components a building has, where, and how many."""

import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from rbdo import _checks, io
from rbdo._errors import AccuracyWarning, InputError
from rbdo.loss._catalogue import p58_component
from rbdo.loss._component import Component, check_location

_FOOT, _INCH = 0.3048, 0.0254  # m
_LENGTHS = {"ft": _FOOT, "m": 1.0, "in": _INCH, "inch": _INCH, "cm": 0.01, "mm": 0.001}
_UNITS = {
    "count": {"ea": 1.0, "each": 1.0},
    "length": _LENGTHS | {"lf": _FOOT},
    "area": {f"{name}2": size**2 for name, size in _LENGTHS.items()} | {"sf": _FOOT**2},
}
_MOST_DIRECTIONS = 2


def read_inventory(
    path: str | os.PathLike[str], storeys: int, *, cost_factor: float = 1.0, sheet: str | int | None = None
) -> tuple[Component, ...]:
    """Read a building's FEMA P-58 components from a table in pelicun's layout.

    Its columns are ID, Units, Location and Theta_0, which is the quantity at each location and in each direction; and
    optionally Direction, Blocks, Family and Theta_1. A quantity that is random counts at its mean. The building has
    one direction, so components in either one take the same demand.

    Parameters
    ----------
    path : str or Path
        A CSV file or an .xlsx workbook.
    storeys : int
        Of the building. Its roof is the location `storeys` + 1.
    cost_factor : float
        On FEMA P-58's costs, which are in US dollars of 2011: for inflation, the region and the currency.
    sheet : str or int, optional
        Of a workbook: a name, or a place counted from 1.

    Returns
    -------
    tuple of Component
        One for each ID, in the order of the file.

    Raises
    ------
    InputError
        With the row, for a component that is unknown or incomplete, a unit that does not fit it, or a location that
        the building does not have.
    """
    storeys, cost_factor = _checks.count("storeys", storeys), _checks.positive("cost_factor", cost_factor)
    rows = io.read_rows(
        path,
        required=("ID", "Units", "Location", "Theta_0"),
        optional=("Direction", "Blocks", "Family", "Theta_1", "TruncateLower", "TruncateUpper"),
        numeric=("Theta_0", "Theta_1", "Blocks"),
        sheet=sheet,
    )
    kinds: dict[str, dict[str, Any]] = {}
    groups: dict[str, list[tuple[int, float, int]]] = defaultdict(list)
    for line, row in rows:
        try:
            kind, unit = p58_component(str(row["ID"]), cost_factor)
            kinds[kind["name"]] = kind
            groups[kind["name"]] += _groups(row, kind, unit, storeys)
        except InputError as error:
            raise InputError(f"{path}: row {line} ({row['ID']}): {error}") from None
    components = []
    for name, found in groups.items():
        if found:
            locations, quantity, blocks = zip(*found, strict=True)
            components.append(Component(**kinds[name], locations=locations, quantity=quantity, blocks=blocks))
            if not kinds[name]["costs"][-1].mean:
                warnings.warn(
                    f"FEMA P-58 gives no cost for the worst damage to {name}, so that counts as free, as in pelicun: "
                    "for a cost of your own, define it as a component of your own",
                    AccuracyWarning,
                    stacklevel=2,
                )
    if not components:
        raise InputError(f"{path}: every quantity is 0")
    return tuple(components)


def _groups(row: Mapping[str, Any], kind: Mapping[str, Any], unit: str, storeys: int) -> list[tuple[int, float, int]]:
    """The location, the quantity in the component's own units, and the blocks, for each location and direction."""
    locations = _listed("Location", row["Location"], {"top": storeys, "roof": storeys + 1}, storeys)
    for location in locations:
        if location < 1:
            raise InputError("location 0 is not a storey: they count from 1, which stands on the ground")
        check_location(location, kind["demand"], kind["offset"], storeys)
    directions = _listed("Direction", row.get("Direction", "1"), {}, _MOST_DIRECTIONS)
    if max(directions) > _MOST_DIRECTIONS:
        raise InputError(f"Direction cannot be {row['Direction']!r}: use 1, 2, both, or 0 for a component without one")
    quantity = _mean_quantity(row) * _conversion(row["Units"], unit)
    if not quantity:
        return []
    blocks = _checks.count("Blocks", row.get("Blocks", 1))
    return [(location, quantity, blocks) for location in locations for _ in directions]


def _listed(column: str, cell: str, names: Mapping[str, int], every: int) -> list[int]:
    """The numbers in a cell such as 2, "1,3", "2--top" or "all"."""
    if cell.casefold() == "all":
        return list(range(1, every + 1))
    found: list[int] = []
    for part in re.split(r"\s*[,;]\s*", cell.casefold()):
        ends = [re.sub(r"(\.0+)?(e\+0+)?$", "", end) for end in re.split(r"\s*(?:--?|—)\s*", part)]
        numbers = [int(end) if re.fullmatch(r"[0-9]{1,4}", end) else names.get(end, -1) for end in ends]
        if len(numbers) > 2 or min(numbers) < 0 or numbers[0] > numbers[-1]:
            forms = ", ".join(['"1,2"', "1--2", "all", *names])
            raise InputError(f"{column} cannot be {cell!r}: write a whole number, or one of {forms}")
        found += range(numbers[0], numbers[-1] + 1)
    if len(set(found)) < len(found):
        raise InputError(f"{column} {cell!r} names one number twice")
    return found


def _mean_quantity(row: Mapping[str, Any]) -> float:
    quantity = _checks.number("Theta_0", row["Theta_0"], at_least=0)
    family = row.get("Family", "deterministic").casefold()
    if family in ("deterministic", "n/a", "nan"):
        return quantity
    _checks.choice("Family", family, ("lognormal", "normal", "normal_cov", "normal_std", "uniform"))
    if "TruncateLower" in row or "TruncateUpper" in row:
        raise InputError("a truncated quantity cannot be used: give its mean as Theta_0, and leave Family empty")
    if "Theta_1" not in row:
        raise InputError(f"Theta_1 is missing, which a {family} quantity needs")
    if family == "lognormal":
        return quantity * math.exp(_checks.number("Theta_1", row["Theta_1"], at_least=0, at_most=3) ** 2 / 2)
    if family == "uniform":
        return (quantity + _checks.number("Theta_1", row["Theta_1"], at_least=quantity)) / 2
    return quantity


def _conversion(given: str, own: str) -> float:
    """How many of the component's `own` unit, such as "100 LF", make one of the `given` unit."""
    count, name = own.casefold().split()
    measure, sizes = next((measure, sizes) for measure, sizes in _UNITS.items() if name in sizes)
    written = re.sub(r"\^?2$|²$", "2", given.casefold().rstrip("."))
    if written not in sizes:
        raise InputError(
            f"the unit {given!r} does not fit this component, which is measured by {measure} and priced for {own}: "
            f"use one of {', '.join(sizes)}"
        )
    return sizes[written] / (float(count) * sizes[name])
