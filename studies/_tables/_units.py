"""Catches buildings that are possible, but likelier to be in the wrong units."""

import warnings
from collections.abc import Iterator

import numpy as np

from rbdo import AccuracyWarning
from rbdo.structures import ShearBuilding
from studies._tables._building import BuildingTable

_PERIODS = (0.03, 12.0)  # s


def doubt_units(table: BuildingTable, building: ShearBuilding) -> None:
    """`building` is the table's, or a middling design of it."""
    for message in _doubts(table, building):
        warnings.warn(message, AccuracyWarning, stacklevel=2)


def _doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    if not _PERIODS[0] <= (period := 2 * np.pi / building.frequencies[0]) <= _PERIODS[1]:
        yield f"a first period of {period:.3g} s is unlike a building's: check that [building] is in kg, m, N/m and Pa"
    if table.slab_mass and np.all(building.masses > 10 * np.array(table.slab_mass)):
        yield "the slabs weigh far less than their columns: check that slab_mass is in kg, and not in tonnes"
    if table.density and table.density < 100:
        yield f"a density of {table.density:g} kg/m³ is lighter than any column: concrete has about 2,500"
    if (drift := np.max(getattr(table.hysteresis, "yield_drift", None) or 0)) >= 0.1:
        yield f"yield_drift = {drift:g} is {drift:.0%} of the storey height: for {drift:g}%, write {drift / 100:g}"
