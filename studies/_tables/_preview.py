"""What `rbdo check` says of the tables that kinds of study share, and the simulation that it times."""

from collections.abc import Callable

import numpy as np

from rbdo.dynamics import simulate
from rbdo.excitation import GroundMotion, SiteMotion, Suite
from rbdo.extending import GRAVITY
from rbdo.risk import HazardCurve
from rbdo.structures import Isolator, ShearBuilding
from studies._blocks import Figure, display
from studies._context import Context, Step
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._shown import HEIGHT, Units
from studies._tables._site import yielded_period

_RETURN_PERIODS = (475, 2475)  # years: 10% and 2% in 50
_PERIODS = 3  # of the lowest modes
_TRIAL_RECORDS = 128  # for each worker


def building_facts(building: ShearBuilding, units: Units, which: str = "") -> list[Figure]:
    """`which` tells one design of several, as in "middle design"."""
    of = f" of the {which}" * bool(which)
    mass = np.sum(building.masses)
    length, force = units.of(HEIGHT), units.of("N", mass * GRAVITY, ("building", "weights"))
    facts = [
        Figure("Storeys", building.storeys),
        Figure("Height", np.sum(building.heights) / length.size, length.name),
        Figure(f"Weight{of}", mass * GRAVITY / force.size, force.name),
        Figure(f"Periods{of}", 2 * np.pi / building.frequencies[:_PERIODS], "s"),
    ]
    for device in building.devices.values():
        if isinstance(device, Isolator):
            carried = mass + device.base_mass
            facts += [
                Figure("Weight on the bearings", carried * GRAVITY / force.size, force.name),
                Figure("Period after they yield", yielded_period(building), "s"),
            ]
    return facts


def motion_facts(table: GroundMotionTable | None, motion: GroundMotion | Suite) -> list[Figure]:
    strength = [Figure("Mean peak ground acceleration", table.pga, "g")] if table and table.pga else []
    if not isinstance(motion, GroundMotion | SiteMotion):
        return [Figure("Recorded motions", motion.size), *strength]
    curves = (
        [Figure("Periods of the hazard curves", motion.hazard.periods, "s")] if isinstance(motion, SiteMotion) else []
    )
    return [
        Figure("Spectrum of the motion", table.spectrum.model if table and table.spectrum else "site"),
        Figure("Duration of the motion", motion.duration, "s"),
        Figure("Highest frequency of the motion", motion.cutoff, "rad/s"),
        *curves,
        *strength,
    ]


def hazard_facts(curve: HazardCurve, span: tuple[float, float]) -> list[Figure]:
    return [
        *([Figure("Site", curve.site)] if curve.site else []),
        *(Figure(f"{curve.im} at {years:,} years", curve.level(years), "g") for years in _RETURN_PERIODS),
        Figure(f"{curve.im} that is covered", f"{display(span[0])} to {display(span[1])}", "g"),
    ]


def simulation_step(
    building: ShearBuilding,
    motion: GroundMotion,
    count: int,
    context: Context,
    name: str = "time histories",
    function: Callable[..., object] = simulate,
) -> Step:
    """`count` time histories of a building like this one, by `simulate` or a function that is called like it."""

    def trial() -> int:
        samples = _TRIAL_RECORDS * context.pool.size
        function(building, motion, samples=samples, rng=context.seed, workers=context.pool)
        return samples

    return Step(name, count, trial)
