"""From one building and one evaluator to the terms of several criteria, and from their means to estimates."""

import functools
import operator
import pkgutil
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics import Demand, Evaluator, Quantity, Request, Simulation, quantities
from rbdo.excitation import GroundMotion, Suite, as_suite
from rbdo.lanes import WIDE
from rbdo.risk._criterion import Criterion, Estimate
from rbdo.risk._site import Site
from rbdo.structures import ShearBuilding

# Named, not imported: the published method loads only when it is used.
_EVALUATORS = {
    "analytical": "rbdo.dynamics:Analytical",
    "published": "rbdo.published:Published",
    "simulation": "rbdo.dynamics:Simulation",
}
METHODS = tuple(_EVALUATORS)
_SHARED_SEED = 0  # apart from any study's, so that the records that check a design are not those that chose it


class Case(NamedTuple):
    """One building under one motion, such as one draw of the random parameters.

    Attributes
    ----------
    building : ShearBuilding
    motion : GroundMotion or Suite
    factor : float
        On every level of the motion.
    weight : float
        Of this case in a mean over cases.
    """

    building: ShearBuilding
    motion: GroundMotion | Suite
    factor: float = 1.0
    weight: float = 1.0


class Terms(NamedTuple):
    """What one criterion takes from one demand."""

    rows: Array  # (rows, ...)
    slope: Array  # of their mean, by the logarithm of the motion's strength; 0 in one motion
    details: Array


class _Unshaken(Demand):
    """For a criterion that reads the building alone."""

    def __init__(self, building: ShearBuilding) -> None:
        self.building = building

    def __getitem__(self, name: str) -> Quantity:
        raise InputError(f"a criterion reads {name}, which its request does not name: add it there")

    def worst(self, limits: Mapping[str, float]) -> Quantity:
        return self[next(iter(limits))]


def evaluator_for(method: str | Evaluator) -> Evaluator:
    """The evaluator of this name, or the one given.

    Parameters
    ----------
    method : {"analytical", "simulation", "published"} or Evaluator

    Returns
    -------
    Evaluator
    """
    if isinstance(method, Evaluator):
        return method
    return pkgutil.resolve_name(_EVALUATORS[_checks.choice("method", method, METHODS)])()


def site_for(criteria: Sequence[Criterion], site: Site) -> Site:
    """The site, with its levels twice as close if a criterion over the hazard is `abrupt`.

    That halves the 2% that the interpolation between levels takes off the loss of a building near collapse.

    Parameters
    ----------
    criteria : list of Criterion
    site : Site

    Returns
    -------
    Site
    """
    abrupt = any(isinstance(c, Criterion) and c.abrupt and c.level(site) is None for c in criteria)
    return site.fine() if abrupt else site


def shared_records(motion: GroundMotion | Suite, count: int = WIDE) -> Simulation:
    """Simulation as a search uses it: always on the same records, and `rough`.

    Parameters
    ----------
    motion : GroundMotion or Suite
    count : int
        How many, unless the suite is finite and is run whole.

    Returns
    -------
    Simulation
    """
    return Simulation(_SHARED_SEED, 0, as_suite(motion).size or count, rough=True)


def _grouped(
    criteria: Sequence[Criterion], building: ShearBuilding, site: Site | None
) -> Iterable[tuple[Array, Request, list[int]]]:
    """Criteria at one level share a demand."""
    groups: dict[float | None, list[int]] = {}
    for i, criterion in enumerate(criteria):
        groups.setdefault(criterion.level(site), []).append(i)
    for level, members in groups.items():
        request = functools.reduce(operator.or_, (criteria[i].request(building) for i in members))
        yield site.scales if level is None and site else np.array([level]), request, members


def check_criteria(evaluator: Evaluator, case: Case, criteria: Sequence[Criterion], site: Site | None) -> None:
    """Raise an `InputError` if a criterion names what the building lacks, or what the evaluator cannot give.

    Parameters
    ----------
    evaluator : Evaluator
    case : Case
    criteria : list of Criterion
    site : Site or None
    """
    known = quantities(case.building)
    for criterion in criteria:
        if not isinstance(criterion, Criterion):
            raise InputError(f"a criterion must be one such as Probability or Std, got {criterion!r}")
        criterion.level(site)
        request = criterion.request(case.building)
        for name in (*request.peaks, *request.variances):
            _checks.choice("quantity", name, [*known, "collapse"])
        try:
            evaluator.check(case.building, case.motion, request)
        except InputError as error:
            raise InputError(f"the {evaluator.name} method cannot give {criterion.name}: {error}") from None


def method_caveats(evaluator: Evaluator, case: Case, criteria: Sequence[Criterion], site: Site | None) -> list[str]:
    """Reasons to distrust the evaluator at the levels of these criteria.

    Parameters
    ----------
    evaluator : Evaluator
    case : Case
    criteria : list of Criterion
    site : Site or None

    Returns
    -------
    list of str
    """
    groups = _grouped(criteria, case.building, site)
    found = (evaluator.caveats(case.building, case.motion, case.factor * levels) for levels, _, _ in groups)
    return list(dict.fromkeys(message for messages in found for message in messages))


def analyse(
    evaluator: Evaluator, case: Case, criteria: Sequence[Criterion], site: Site | None, search: bool
) -> list[Terms]:
    """Each criterion's terms. A `search` needs no details."""
    found: dict[int, Terms] = {}
    for levels, request, members in _grouped(criteria, case.building, site):
        demand: Demand = _Unshaken(case.building)
        if request.peaks or request.variances:
            demand = evaluator.demand(case.building, case.motion, case.factor * levels, request)
        for i in members:
            rows = np.asarray(criteria[i].terms(demand, site, search), dtype=float)
            details = np.empty(0) if search else criteria[i].details(demand, site)
            if criteria[i].level(site) is None:
                found[i] = Terms(rows[:, 0], rows[:, 1].mean(axis=0), details)
            else:
                found[i] = Terms(rows, np.zeros(rows.shape[1:]), details)
    return [found[i] for i in range(len(criteria))]


def mean_terms(
    evaluator: Evaluator, case: Case, criteria: Sequence[Criterion], site: Site | None, *, search: bool = False
) -> list[tuple[Array, Array]]:
    """Run the evaluator once for each level that the criteria need.

    Parameters
    ----------
    evaluator : Evaluator
    case : Case
    criteria : list of Criterion
    site : Site or None
    search : bool
        Whether the terms should be smooth in the building, and have no details.

    Returns
    -------
    list of (ndarray, ndarray)
        For each criterion, the mean of its terms and its details.
    """
    return [(terms.rows.mean(axis=0), terms.details) for terms in analyse(evaluator, case, criteria, site, search)]


def estimate_from(
    criterion: Criterion,
    method: str,
    means: Array,
    details: Array,
    *,
    errors: Array | None = None,
    samples: int = 0,
    least_error: float = 0.0,
) -> Estimate:
    """Finish a criterion from the means of its terms.

    Parameters
    ----------
    criterion : Criterion
    method : str
    means, details : ndarray
    errors : ndarray, (sources, ...), optional
        How far each independent source of error moves the means.
    samples : int
    least_error : float

    Returns
    -------
    Estimate
    """
    parts = criterion.parts(means[None] if errors is None else np.concatenate([means[None], means + errors]))
    values = criterion.values(parts)
    deviations = values[1:] - values[0]
    return Estimate(
        name=criterion.name,
        method=method,
        values=values[0],
        stderr=None if errors is None else np.maximum(np.linalg.norm(deviations, axis=0), least_error),
        samples=samples,
        parts=parts[0],
        means=means,
        details=details,
        deviations=deviations,
    )
