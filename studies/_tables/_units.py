"""Catches buildings that are possible, but likelier to be in the wrong units."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbdo import AccuracyWarning
from rbdo.extending import GRAVITY
from rbdo.risk import CostModel
from rbdo.structures import Isolator, ShearBuilding, Spring, TunedMass, ViscousDamper
from studies._tables._building import BuildingTable, numbers
from studies._tables._site import yielded_period

_PUBLISHED_STOREYS = 3
_PERIODS = (0.03, 12.0)  # s
# What buildings have. Each range is wide, but not by the factor of a slip: 3.3 for feet, 100 for percent, 1,000 for kN.
_HEIGHTS = (1.5, 7.0)  # m, of the typical storey
_LIGHTEST_FLOOR = 1e3  # kg
_YIELD_DRIFTS = (1e-4, 0.1)
_ISOLATED_PERIODS = (0.5, 12.0)  # s
_ISOLATOR_YIELD = 0.15  # m
_FAINT = 2e-3  # of what a device stands beside: a storey's stiffness, a floor's mass, the building's weight
# From this value on, a bare number of a key is likelier a percentage.
_PERCENTAGES = {"yield_drift": 0.1, "drift_limits": 0.2, "limit": 0.2, "median": 0.2, "collapse_drift": 0.3}
_PERCENTAGES |= {"ratio": 0.5, "discount_rate": 0.5, "damping_ratio": 1.0, "cov": 3.0}
_LONGEST = 3.0  # m: no limit on a drift or a stroke, and no column's width, is larger
_STRONGEST = 4.0  # g
_GENTLEST = 1.0  # m/s²: a limit on a floor's acceleration that is lower was likelier meant in g


def doubt_units(table: BuildingTable, building: ShearBuilding) -> None:
    """`building` is the table's, or a middling design of it."""
    for message in (*_doubts(table, building), *_bare_doubts(table, building), *_device_doubts(table, building)):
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


def _doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    if not _PERIODS[0] <= (period := 2 * np.pi / building.frequencies[0]) <= _PERIODS[1]:
        yield f"a first period of {period:.3g} s is unlike a building's: check that [building] is in kg, m, N/m and Pa"
    if numbers(table.slab_mass) and np.all(building.masses > 10 * np.array(table.slab_mass)):
        yield "the slabs weigh far less than their columns: check that slab_mass is in kg, and not in tonnes"
    if isinstance(table.density, float) and 0 < table.density < 100:
        yield f"a density of {table.density:g} kg/m³ is lighter than any column: concrete has about 2,500"
    stated = table.written.texts
    if "building.storey_height" not in stated and not _HEIGHTS[0] <= (h := np.median(building.heights)) <= _HEIGHTS[1]:
        meant = "mm" if h > 1e3 else "in" if h > 60 else "ft"
        yield f'a storey height of {h:g} m is unusual: a bare number is in m, so for other units write "{h:g} {meant}"'
    if not stated.keys() & {"building.masses", "building.weights"} and (m := building.masses.max()) < _LIGHTEST_FLOOR:
        yield (
            f"no floor has more than {m:g} kg: bare numbers are in SI units (kg, m, N). For others, write as in "
            'masses = ["450 t"], weights = ["900 kip"] or stiffnesses = ["1200 kip/in"]'
        )
    laws = table.hysteresis if isinstance(table.hysteresis, list) else [table.hysteresis]
    yield from _yield_doubts("the storeys", laws, building.yield_displacements / building.heights)


def _yield_doubts(what: str, laws: list[Any], drifts: np.ndarray) -> Iterator[str]:
    drifts = drifts[np.isfinite(drifts)]
    odd = drifts[(drifts < _YIELD_DRIFTS[0]) | (drifts >= _YIELD_DRIFTS[1])]
    for key, unit, other in (("yield_displacement", "m", "20 mm"), ("yield_shear", "N", "800 kN")):
        if odd.size and any(getattr(law, key, None) is not None for law in laws):
            yield (
                f"by their {key}, {what} yield at a drift of {100 * odd[0]:.3g}% of the height: a bare number is in "
                f'{unit}, so for other units write as in "{other}"'
            )


def _bare_doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    largest: dict[tuple[str, str], float] = {}
    for key, unit, value in table.written.bare:
        largest[key, unit] = max(value, largest.get((key, unit), value))
    with_units = {key.rpartition(".")[0] for key in table.written.texts if not key.endswith(".cov")}
    for (key, unit), value in largest.items():
        place, _, name = key.rpartition(".")
        if unit and value and place in with_units and place.startswith(("variables.", "design.variables.")):
            meant = f"for each {unit}" if name == "price" else f"in {unit}"
            yield f"{key} has {value:g}, which is {meant}, though other keys of the variable have a unit: give it one"
            continue
        if key.startswith("variables.") and name != "cov":  # a random variable may be a factor on its key
            continue
        is_limit = place.startswith(("constraints.probability", "constraints.response"))
        if key.startswith("design.variables.") and name in ("lower", "upper", "choices"):
            name = table.written.uses[key.split(".")[2]][0].path[-1]
        if unit == "" and value >= _PERCENTAGES.get(name, np.inf):
            yield f'{key} has {value:g}, which is {value:.0%}: for {value:g}%, write {value / 100:g} or "{value:g} %"'
        elif unit == "m" and value > _LONGEST and name not in ("storey_height", "yield_displacement", "price"):
            yield f'{key} has {value:g}, which is in m: for other units, write as in "{value:g} mm" or "{value:g} in"'
        elif name == "pga" and value > _STRONGEST:
            yield f'{key} has {value:g}, which is in g: for other units, write as in "{value:g} m/s^2"'
        elif is_limit and unit == "m/s^2" and value < _GENTLEST:
            yield f'{key} has {value:g}, which is in m/s²: write "{value:g} g" or "{value:g} m/s^2"'
        elif is_limit and unit == "N" and value < _FAINT * GRAVITY * building.masses.sum():
            yield f'{key} has {value:g}, which is in N: for other units, write as in "{value:g} kN" or "{value:g} kip"'


def _device_doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    mass, floor, storey = building.masses.sum(), building.masses.min(), building.stiffnesses.min()
    for name, device in building.devices.items():
        shares: dict[str, tuple[Any, float, str]] = {}
        if isinstance(device, ViscousDamper):
            # At 1 m/s the coefficient is the force, which is set beside a usual base shear.
            shares["coefficient"] = device.coefficient, GRAVITY * mass / 4, "N·(s/m)^exponent"
            if device.brace_stiffness is not None:
                shares["brace_stiffness"] = device.brace_stiffness, 10 * storey, "N/m"
        elif isinstance(device, Spring):
            shares["stiffness"] = device.stiffness, storey, "N/m"
            part = next(part for part in building.assembly.parts if part.name == name)
            if (law := part.material.law) and np.any(used := part.material.tangent() > 0):
                drifts = (law.yield_displacement / building.heights)[used]
                yield from _yield_doubts(f"the springs of {name}", [device.hysteresis], drifts)
        elif isinstance(device, TunedMass):
            shares["mass"] = device.mass, mass / 10, "kg"
            if 0.8 < 2 * np.pi * device.frequency / _bare_frequency(building) < 1.1:
                mend = f'for cycles a second, write "{device.frequency:.3g} Hz"'
                yield f"devices.{name}.frequency is in rad/s, and far below the building's: {mend}"
        elif isinstance(device, Isolator):
            shares["base_mass"] = device.base_mass, 10 * floor, "kg"
            shares["strength"] = device.strength, GRAVITY * mass, "N"
            period = yielded_period(building) or 0.0
            if not _ISOLATED_PERIODS[0] <= period <= _ISOLATED_PERIODS[1]:
                yield f"devices.{name}.stiffness gives a period of {period:.3g} s after yield: check that it is in N/m"
            if (length := device.yield_displacement) > _ISOLATOR_YIELD:
                yield f'devices.{name}.yield_displacement is {length:g} m: for other units, write as in "{length:g} mm"'
        for key, (value, beside, unit) in shares.items():
            if 0 < (size := np.max(value)) < _FAINT * beside and f"devices.{name}.{key}" not in table.written.texts:
                yield f"devices.{name}.{key} is {size:g} {unit}, next to nothing in this building: check its unit"


def _bare_frequency(building: ShearBuilding) -> float:
    return float(ShearBuilding(building.masses, building.stiffnesses).frequencies[0])
