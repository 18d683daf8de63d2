"""Importance sampling, around given points or from a density that is adapted to the failure domain."""

import dataclasses
import math
from typing import Any, Literal

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._chains import Descent, ScaledSigmaSearch, descend, pilot_size, unfinished
from rbdo.reliability._cross_entropy import cross_entropy
from rbdo.reliability._design_point import Plane, Search
from rbdo.reliability._form import FormResult
from rbdo.reliability._inputs import RandomVector, checked_points
from rbdo.reliability._mixture import Mixture, Normal
from rbdo.reliability._model import BudgetSpent, CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import checked_target, count_failures
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._sequential import sample_mean

_MOST_LAWS = 32


def importance_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    centers: FormResult | ArrayLike | Literal["form", "adaptive"] | None = "adaptive",
    target_cov: float = 0.05,
    max_calls: int = 200_000,
    vectorized: bool = True,
) -> Reliability:
    """The weighted share of failures among points drawn near the failure domain (Hurtado 2010, 1.5.1).

    By default the density is adapted. Two rough searches, by the value of g and by its sign, gather failure points;
    a normal law is put on each region, and refined by cross-entropy. Only fresh points enter the estimate. If the
    density does not cover the points gathered, as with very many regions, `converged` is False.

    `centers` spares that: "form" samples around the design points that FORM finds, and a result of `form`, or points
    (k, d) of standard normal space, around those. A region far from all of them is then likely to be missed.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    centers : "adaptive", "form", FormResult or array, (k, dimension)
        Where to sample. With a discrete variable, "form" is taken as "adaptive".
    target_cov : float
        It stops once the standard error of pf, over pf, is below this.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    Reliability

    Examples
    --------
    >>> result = importance_sampling(lambda x: 2 - x[:, 0], RandomVector.standard_normal(2), rng=1)
    >>> abs(result.pf / 0.02275 - 1) < 3 * result.cov
    True
    """
    model = CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    generator, target_cov = _checks.generator(rng), checked_target(target_cov)
    if isinstance(centers, str):
        _checks.choice("centers", centers, ("adaptive", "form"))
    # The search for design points cannot see the other values of a discrete variable.
    if centers is None or (isinstance(centers, str) and (centers == "adaptive" or inputs.discrete)):
        fields = adaptive(model, generator, target_cov)
    else:
        fields = _around(model, generator, target_cov, centers)
    return announced(Reliability(method="importance-sampling", **fields))


def _around(
    model: CountedLimitState, generator: np.random.Generator, target_cov: float, centers: Any
) -> dict[str, Any]:
    if isinstance(centers, str | FormResult):
        found = centers.design_points if isinstance(centers, FormResult) else _planes(model)
        means = checked_points("centers", [point.u for point in found], model.dimension)
        if not 0.5 < found[0].beta < math.inf and model.calls < model.max_calls:  # not rare, or nowhere to aim at
            return count_failures(model, generator, target_cov)
    else:
        means = checked_points("centers", centers, model.dimension)
    before = model.calls
    fields = _estimate(model, generator, target_cov, _mixture(means, guard=0.05))[0]
    if fields["pf"] == 0:
        bound = min(1.0, 3 / 0.05 / max(model.calls - before, 1))  # only the guard's points speak for all of space
        fields |= {"interval": (0.0, bound), "message": f"no failure was seen, so pf is below {bound:.2g}"}
    return fields


def _planes(model: CountedLimitState) -> list[Plane]:
    return rough_search(model).find(np.zeros(model.dimension), _MOST_LAWS)[0]


def rough_search(model: CountedLimitState) -> Search:
    return Search(model, None, step=1e-4, tolerance=0.02, max_iterations=20)


def adaptive(model: CountedLimitState, generator: np.random.Generator, target_cov: float) -> dict[str, Any]:
    """The fields of a result, from a density that is fitted to the failure points of two rough searches."""
    size = pilot_size(model, 300)
    pilot = descend(model, generator, size, 0.15)
    if pilot.fault.startswith("max_calls"):
        return unfinished(model, pilot, size)
    if pilot.last_share > 0.05 and not pilot.thresholds:
        return count_failures(model, generator, target_cov)
    by_sign = ScaledSigmaSearch(model, generator, pilot.guess)
    by_sign_only, floor = by_sign.contract()
    points = np.vstack([pilot.failures, by_sign_only])
    if not len(points):
        if not pilot.thresholds and model.calls < model.max_calls:
            return count_failures(model, generator, target_cov)
        pilot.fault = pilot.fault or "no failure was found"
        return unfinished(model, pilot, size)
    try:
        mixture, complete = _cover(model, points, by_sign, max(pilot.pf, floor))
        if not complete:
            pilot.fault = f"there are more than {_MOST_LAWS} failure regions: use subset_simulation"
            return _abandoned(model, pilot, size)
        each = min(max(300, 10 * model.dimension), model.batch)
        rounds = int(min(8, (model.max_calls - model.calls) / each - 3))  # three more are kept for the estimate
        mixture = cross_entropy(model, mixture, each, generator, rounds)
        fields, heaviest = _estimate(model, generator, target_cov, mixture)
    except BudgetSpent:
        fields = {"pf": 0.0}
    if fields["pf"] == 0:
        pilot.fault = "max_calls was reached before the density met a failure"
        return _abandoned(model, pilot, size)
    # The points gathered are a sample of the failure domain, so those heavier than any drawn show what was missed.
    missed = max(
        float(np.mean(mixture.weights(np.unique(part, axis=0)) > 5 * heaviest)) * say
        for part, say in ((pilot.failures, min(1.0, pilot.pf / fields["pf"])), (by_sign_only, 1.0))
        if len(part)
    )
    floor = max(floor, pilot.pf * math.exp(-5 * pilot.spread(size)))
    if missed > 0.15 or floor > 1.5 * fields["pf"]:
        cause = "the density does not cover the failure domain, so pf may be too low: use subset_simulation"
        fields |= {"converged": False, "message": cause}
    elif not fields["converged"]:
        fields["message"] += "; subset_simulation suits a scattered or rough failure domain better"
    return fields


def _abandoned(model: CountedLimitState, pilot: Descent, size: int) -> dict[str, Any]:
    """The pilot's figure, without its upper bound if it saw no failure: the other search did."""
    return unfinished(model, pilot, size) | ({} if pilot.pf else {"interval": (0.0, 1.0), "message": pilot.fault})


def _mixture(means: Array, guard: float, radius: float = 0.0) -> Mixture:
    shares = special.softmax(special.log_ndtr(-norm(means, axis=1)))
    return Mixture(means.shape[1], [Normal.at(mean) for mean in means], 0.8 * shares + 0.2 / len(means), guard, radius)


def _cover(model: CountedLimitState, points: Array, by_sign: ScaledSigmaSearch, pf: float) -> tuple[Mixture, bool]:
    """Unit normal laws that between them reach the failure points, and whether there were few enough regions.

    Each sits at the design point that a point not yet reached leads to. In many variables that is far more precise
    than a mean of samples, which serves where the search fails. The likely `points` descend from a few ancestors and
    may all miss a region, so the wide spread's far ones are tried too, for as long as they show new regions.
    """
    search, beta = rough_search(model), -float(special.ndtri(max(pf, 1e-30)))
    planes: list[Plane] = []
    means: list[Array] = []

    def reach(left: Array, *, likely: bool) -> None:
        left, fruitless = left[np.argsort(norm(left, axis=1))], 0
        while fruitless < 3 or (likely and model.dimension <= 10):
            for mean in means:
                left = left[left @ mean < norm(mean) * (norm(mean) - (1.2 if likely else 0.5))]
            if not len(left) or len(means) > _MOST_LAWS:
                return
            plane = search.descend(left[0], search.value(left[0]), planes) if fruitless < 3 else None
            near = left @ left[0] >= min(0.6 * beta**2, 0.99 * left[0] @ left[0])
            fruitless += 1
            if plane is None or plane.fault or plane.beta < 0.5:
                means.extend([left[near].mean(axis=0)] if likely else [])
            elif not any(plane is other for other in planes) and (not means or plane.beta < beta + 2):
                planes.append(plane)
                means.append(plane.u * (1 + 0.5 / max(plane.beta**2, 1)))
                near, fruitless = np.arange(len(left)) == 0, 0
            left = left[~near]

    reach(points, likely=True)
    reach(by_sign.far, likely=False)
    known = 1
    while known < len(planes) <= _MOST_LAWS:
        known = len(planes)
        reach(by_sign.far_failures(), likely=False)
    nearest = min([float(norm(points, axis=1).min()), *(plane.beta for plane in planes)])
    mixture = _mixture(np.array(means), guard=0.1, radius=0.95 * nearest)
    # Where much of the outside of that sphere fails, the guard is cheap, and reaches every region by itself.
    hits = pf / mixture.outside
    guarded = dataclasses.replace(mixture, guard=float(np.clip(5 * hits, 0.1, 0.5)))
    return guarded, len(means) <= _MOST_LAWS or hits > 0.02


def _estimate(
    model: CountedLimitState, generator: np.random.Generator, target_cov: float, mixture: Mixture
) -> tuple[dict[str, Any], float]:
    """The fields of a result, and the largest weight of a failure."""
    heaviest = 0.0

    def draw(n: int) -> Array:
        nonlocal heaviest
        sample = mixture.draw(n, generator)
        terms = np.where(model(sample.u) <= 0, n * sample.weights, 0.0)
        heaviest = max(heaviest, float(terms.max()))
        return terms

    return sample_mean(draw, model, target_cov, first=max(100, min(500, math.ceil(target_cov**-2)))), heaviest
