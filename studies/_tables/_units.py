"""Catches buildings that are possible, but likelier to be in the wrong units."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbdo import AccuracyWarning
from rbdo.risk import CostModel
from rbdo.structures import ShearBuilding
from studies._tables._building import BuildingTable

_PUBLISHED_STOREYS = 3
_PERIODS = (0.03, 12.0)  # s


def doubt_units(table: BuildingTable, building: ShearBuilding) -> None:
    """`building` is the table's, or a middling design of it."""
    for message in _doubts(table, building):
        warnings.warn(message, AccuracyWarning, stacklevel=2)


def doubt_charge(costs: CostModel, storeys: int, *, stated: bool) -> None:
    """Charging each storey against the whole building was meant for the three storeys of Mitseas (2015)."""
    most = storeys * float(np.max(costs.repair_fractions))
    if costs.charge == "building" and not stated and most > _PUBLISHED_STOREYS:
        warnings.warn(
            f"each storey's damage is charged against the whole building, so one earthquake can cost {most:g} "
            'buildings. Set charge = "storey" in [cost] to charge each storey its share, or '
            'charge = "building" to keep it',
            AccuracyWarning,
            stacklevel=2,
        )


def _plain(value: Any) -> Any:
    """A key's numbers, or None if it names a variable."""
    return None if any(isinstance(item, str) for item in (value if isinstance(value, list) else [value])) else value


def _doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    if not _PERIODS[0] <= (period := 2 * np.pi / building.frequencies[0]) <= _PERIODS[1]:
        yield f"a first period of {period:.3g} s is unlike a building's: check that [building] is in kg, m, N/m and Pa"
    if _plain(table.slab_mass) and np.all(building.masses > 10 * np.array(table.slab_mass)):
        yield "the slabs weigh far less than their columns: check that slab_mass is in kg, and not in tonnes"
    if isinstance(table.density, float) and 0 < table.density < 100:
        yield f"a density of {table.density:g} kg/m³ is lighter than any column: concrete has about 2,500"
    if (drift := np.max(_plain(getattr(table.hysteresis, "yield_drift", None)) or 0)) >= 0.1:
        yield f"yield_drift = {drift:g} is {drift:.0%} of the storey height: for {drift:g}%, write {drift / 100:g}"
