"""Any criteria of one building, by any method."""

import warnings
from collections.abc import Sequence
from typing import Any

from rbdo import _checks
from rbdo._errors import AccuracyWarning, InputError
from rbdo._parallel import Workers, pool
from rbdo._types import Seed
from rbdo.dynamics import Evaluator, Simulation
from rbdo.excitation import MAX_SAMPLES, GroundMotion, Suite, as_suite, root_seed
from rbdo.risk._analysis import Case, check_criteria, estimate_from, evaluator_for, mean_terms, method_caveats, site_for
from rbdo.risk._criterion import Criterion
from rbdo.risk._site import Site
from rbdo.risk._tally import GROUPS, Tally
from rbdo.structures import ShearBuilding


def assess(
    building: ShearBuilding,
    motion: Site | GroundMotion | Suite,
    criteria: Criterion | Sequence[Criterion],
    *,
    method: str | Evaluator = "simulation",
    samples: int = 4096,
    rng: Seed = None,
    workers: Workers = None,
) -> Any:
    """Losses, probabilities or statistics of one building.

    Parameters
    ----------
    building : ShearBuilding
    motion : Site, GroundMotion or Suite
        Criteria over the hazard curve need a `Site`.
    criteria : Criterion or list of Criterion
    method : {"simulation", "analytical", "published"} or Evaluator
    samples : int
        Records at each level, under simulation. Recorded motions are always run whole.
    rng : int or Generator, optional
    workers : int or Executor, optional

    Returns
    -------
    Estimate, or a list with one for each criterion
        A criterion may give a result of its own, as a loss does.

    Examples
    --------
    >>> from rbdo.excitation import GroundMotion, WhiteNoise
    >>> from rbdo.risk import Probability
    >>> from rbdo.structures import ModalDamping, ShearBuilding
    >>> building = ShearBuilding([4e4], 6e6, damping=ModalDamping(0.05))
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=100)
    >>> round(assess(building, motion, Probability("drift", 0.035), rng=1).value, 1)
    0.4
    """
    return assess_and_warn(building, motion, criteria, method, samples, rng, workers)


def assess_and_warn(
    building: ShearBuilding,
    motion: Site | GroundMotion | Suite,
    criteria: Criterion | Sequence[Criterion],
    method: str | Evaluator,
    samples: int,
    rng: Seed,
    workers: Workers,
) -> Any:
    """`assess` for the public functions, whose callers get the warnings."""
    if not isinstance(building, ShearBuilding):
        raise InputError(f"building must be a ShearBuilding (from a Frame: frame.building(widths)), got {building!r}")
    listed = list(criteria) if isinstance(criteria, Sequence) else [criteria]
    site, shaking = (motion, motion.motion) if isinstance(motion, Site) else (None, motion)
    as_suite(shaking)
    site = site and site_for(listed, site)
    evaluator, case = evaluator_for(method), Case(building, shaking)
    check_criteria(evaluator, case, listed, site)
    if isinstance(evaluator, Simulation):
        fewest = GROUPS if any(criterion.request(building).variances for criterion in listed) else 2
        tally = Tally([case], listed, site, root_seed(rng))
        tally.extend(_checks.count("samples", samples, at_least=fewest, at_most=MAX_SAMPLES), pool(workers))
        estimates = list(tally.estimates(0))
    else:
        means = mean_terms(evaluator, case, listed, site)
        estimates = [estimate_from(c, evaluator.name, *pair) for c, pair in zip(listed, means, strict=True)]
    pairs = list(zip(listed, estimates, strict=True))
    cautions = [message for criterion, found in pairs for message in criterion.cautions(found, building, site)]
    for message in dict.fromkeys(method_caveats(evaluator, case, listed, site) + cautions):
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    results = [criterion.result(found, building, site) for criterion, found in pairs]
    return results if isinstance(criteria, Sequence) else results[0]
