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
from studies._tables._quantities import Number, Written
from studies._tables._site import yielded_period

_PUBLISHED_STOREYS = 3
_PERIODS = (0.03, 12.0)  # s
# What buildings have. Each range is wide, but not by the factor of a slip: 3.3 for feet, 100 for percent, 1,000 for kN.
_HEIGHTS = (1.5, 7.0)  # m, of the typical storey
_ANY_HEIGHT = (1.0, 15.0)  # m, of a lobby or a hall too
_TALLER = 3.0  # times the typical storey
_UNEVEN = 200  # the heaviest floor over the lightest, or the stiffest storey over the softest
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
_GENTLEST = (1.0, 0.1)  # m/s², bare and with a unit: a lower limit on a floor's acceleration was likelier meant in g
_FOR_OTHER_UNITS = (
    'bare numbers are in SI units (kg, m, N). For others, write as in masses = ["450 t"], weights = ["900 kip"] or '
    'stiffnesses = ["1200 kip/in"]'
)


def doubt_units(table: BuildingTable, building: ShearBuilding) -> None:
    """`building` is the table's, or a middling design of it."""
    for message in (*_doubts(table, building), *_number_doubts(table, building), *_device_doubts(building)):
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


def period_doubt(building: ShearBuilding) -> str:
    usual = _PERIODS[0] <= (period := 2 * np.pi / building.frequencies[0]) <= _PERIODS[1]
    return "" if usual else f"a first period of {period:.3g} s is unlike a building's"


def _doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    if doubt := period_doubt(building):
        yield f"{doubt}: check that [building] is in kg, m, N/m and Pa"
    if numbers(table.slab_mass) and np.any(building.masses > 10 * np.array(table.slab_mass)):
        yield "the slabs weigh far less than their columns: check that slab_mass is in kg, and not in tonnes"
    if isinstance(table.density, float) and 0 < table.density < 100:
        yield f"a density of {table.density:g} kg/m³ is lighter than any column: concrete has about 2,500"
    yield from _height_doubts(table, building.heights)
    if (heaviest := building.masses.max()) < _LIGHTEST_FLOOR:
        mend = "check the unit of the masses or weights" if _stated(table, "masses", "weights") else _FOR_OTHER_UNITS
        yield f"no floor has more than {heaviest:.4g} kg: {mend}"
    for noun, what, values in (("floor", "heavy", building.masses), ("storey", "stiff", building.stiffnesses)):
        if (ratio := values.max() / values.min()) > _UNEVEN:
            yield (
                f"{noun} {values.argmax() + 1} is {ratio:,.0f} times as {what} as {noun} {values.argmin() + 1}: "
                "check the unit of each"
            )
    laws = table.hysteresis if isinstance(table.hysteresis, list) else [table.hysteresis]
    yield from _yield_doubts("the storeys", laws, building.yield_displacements / building.heights)


def _stated(table: BuildingTable, *keys: str) -> list[Number]:
    """The numbers of these keys of the building that were written with a unit."""
    return [each for each in table.written.numbers if each.text and each.key.removeprefix("building.") in keys]


def _height_doubts(table: BuildingTable, heights: np.ndarray) -> Iterator[str]:
    texts = {number.value: number.text for number in _stated(table, "storey_height")}
    typical = np.sort(heights)[(heights.size - 1) // 2]
    for h in heights:
        low, high = _HEIGHTS if h == typical and h not in texts else _ANY_HEIGHT
        if low <= h <= high and h <= _TALLER * typical:
            continue
        if h > high or h < low or typical >= _ANY_HEIGHT[0]:  # and not beside a storey that is itself the slip
            meant = "mm" if h > 1e3 else "in" if h > 60 else "ft"
            mend = f'a bare number is in m, so for other units write "{h:g} {meant}"'
            written = f'"{texts[h]}"' if h in texts else f"{h:g} m"
            yield f"a storey height of {written} is unusual: {'check its unit' if h in texts else mend}"
            return


def _yield_doubts(what: str, laws: list[Any], drifts: np.ndarray) -> Iterator[str]:
    drifts = drifts[np.isfinite(drifts)]
    odd = drifts[(drifts < _YIELD_DRIFTS[0]) | (drifts >= _YIELD_DRIFTS[1])]
    for key, unit, other in (("yield_displacement", "m", "20 mm"), ("yield_shear", "N", "800 kN")):
        if odd.size and any(getattr(law, key, None) is not None for law in laws):
            yield (
                f"by their {key}, {what} yield at a drift of {100 * odd[0]:.3g}% of the height: check its unit. "
                f'A bare number is in {unit}, so for other units write as in "{other}"'
            )


def _number_doubts(table: BuildingTable, building: ShearBuilding) -> Iterator[str]:
    """One for each key at most, about its largest number that is unusual."""
    found: dict[str, str | None] = {}
    for number in sorted(table.written.numbers, key=lambda number: -number.value):
        found[number.key] = found.get(number.key) or _number_doubt(number, table.written, building.masses.sum())
    return filter(None, found.values())


def _number_doubt(number: Number, written: Written, mass: float) -> str | None:
    key, unit, value, text = number
    place, _, name = key.rpartition(".")
    siblings = (each for each in written.numbers if each.key.rpartition(".")[0] == place and each.unit)
    of_variable = place.startswith(("variables.", "design.variables."))
    if of_variable and unit and value and not text and any(each.text for each in siblings):
        meant = f"for each {unit}" if name == "price" else f"in {unit}"
        return f"{key} has {value:g}, which is {meant}, though other keys of the variable have a unit: give it one"
    if key.startswith("variables.") and name != "cov":  # a random variable may be a factor on its key
        return None
    is_limit = place.startswith(("constraints.probability", "constraints.response"))
    if key.startswith("design.variables.") and name in ("lower", "upper", "choices"):
        name = written.uses[key.split(".")[2]][0].path[-1]
    if unit == "" and value >= _PERCENTAGES.get(name, np.inf) and not text:  # a sign of percent leaves no doubt
        mend = f'{value:.0%}: for {value:g}%, write {value / 100:g} or "{value:g} %"'
    elif unit == "m" and value > _LONGEST and name not in ("storey_height", "yield_displacement", "price"):
        mend = f'in m: for other units, write as in "{value:g} mm" or "{value:g} in"'
    elif name == "pga" and value > _STRONGEST:
        mend = f'in g: for other units, write as in "{value:g} m/s^2"'
    elif is_limit and unit == "m/s^2" and value < _GENTLEST[bool(text)]:
        mend = f'in m/s²: write "{value:g} g" or "{value:g} m/s^2"'
    elif is_limit and unit == "N" and value < _FAINT * GRAVITY * mass:
        mend = f'in N: for other units, write as in "{value:g} kN" or "{value:g} kip"'
    else:
        return None
    return f'{key} has "{text}", which is unusual: check its unit' if text else f"{key} has {value:g}, which is {mend}"


def _device_doubts(building: ShearBuilding) -> Iterator[str]:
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
            if (size := min(filter(None, np.ravel(value)), default=np.inf)) < _FAINT * beside:
                yield f"devices.{name}.{key} is {size:g} {unit}, next to nothing in this building: check its unit"


def _bare_frequency(building: ShearBuilding) -> float:
    return float(ShearBuilding(building.masses, building.stiffnesses).frequencies[0])
