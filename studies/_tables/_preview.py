"""What `rbdo check` says and doubts of the tables that kinds of study share, and the simulation that it times."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from problems import BuildingProblem
from rbdo import AccuracyWarning, ConvergenceError, InputError
from rbdo.dynamics import simulate
from rbdo.excitation import GroundMotion, SiteMotion, Suite
from rbdo.extending import GRAVITY
from rbdo.risk import Criterion, HazardCurve, Site, assess, compare_spectra
from rbdo.structures import Isolator, ShearBuilding
from studies._blocks import Figure, display
from studies._context import Context, Step
from studies._tables._files import HazardTable
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._shown import HEIGHT, Units
from studies._tables._site import shaken_periods, yielded_period

_RETURN_PERIODS = (475, 2475)  # years: 10% and 2% in 50
_PERIODS = 3  # of the lowest modes
_TRIAL_RECORDS = 128  # for each worker
_FORESEEN_RECORDS = 64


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


def doubt_site(problem: BuildingProblem, site: Site, hazard: HazardTable, context: Context) -> None:
    """Warn as a run would where the motion misses the site's spectrum: for the middle design, or else for an end."""
    designs = {"middle design": problem.middle}
    if problem.lower.size:
        designs |= {"design at the lower bounds": problem.lower, "design at the upper bounds": problem.upper}
    periods = {}
    for name, x in designs.items():
        with contextlib.suppress(InputError):  # an end of the range may not stand under its own weight
            periods[name] = shaken_periods(problem.building(x))
    every = [period for each in periods.values() for period in each]
    spectra = compare_spectra(site, hazard.companions(), periods=every, workers=context.pool)
    for name, each in periods.items():
        with _said_of(name if problem.lower.size else ""):
            for message in (messages := spectra.caveats(each)):
                warnings.warn(message, AccuracyWarning, stacklevel=2)
        if messages:
            return


def doubt_criteria(
    problem: BuildingProblem, site: Site, criteria: Sequence[Criterion], method: str | None, context: Context
) -> None:
    """Let the criteria warn of the middle design, from a few records: that `im_range` leaves out much, say."""
    method = "published" if method == "published" else "simulation"
    options = {"method": method, "samples": _FORESEEN_RECORDS, "rng": context.seed, "workers": context.pool}
    with _said_of("middle design" * bool(problem.lower.size)), contextlib.suppress(ConvergenceError):
        assess(problem.building(problem.middle), site, criteria, **options)  # type: ignore[arg-type]


@contextlib.contextmanager
def _said_of(design: str) -> Iterator[None]:
    """Say which design the warnings are about, since the search may choose another."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield
    for each in caught:
        warnings.warn(f"for the {design}, {each.message}" if design else each.message, each.category, stacklevel=3)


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
