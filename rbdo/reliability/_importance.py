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
from rbdo.reliability._chains import Descent, Scout, descend, pilot_size, unfinished
from rbdo.reliability._design_point import Plane, Search
from rbdo.reliability._form import FormResult
from rbdo.reliability._inputs import RandomVector, checked_points
from rbdo.reliability._mixture import Mixture, Normal
from rbdo.reliability._model import BudgetSpent, LimitState, Model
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
    """
    model = Model(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    generator, target_cov = _checks.generator(rng), checked_target(target_cov)
    if isinstance(centers, str):
        _checks.choice("centers", centers, ("adaptive", "form"))
    if centers is None or (isinstance(centers, str) and centers == "adaptive"):
        fields = adaptive(model, generator, target_cov)
    else:
        fields = _around(model, generator, target_cov, centers)
    return announced(Reliability(method="importance-sampling", **fields))


def _around(model: Model, generator: np.random.Generator, target_cov: float, centers: Any) -> dict[str, Any]:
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


def _planes(model: Model) -> list[Plane]:
    return rough_search(model).find(np.zeros(model.dimension), _MOST_LAWS)[0]


def rough_search(model: Model) -> Search:
    return Search(model, None, step=1e-4, tolerance=0.02, max_iterations=20)


def adaptive(model: Model, generator: np.random.Generator, target_cov: float) -> dict[str, Any]:
    """The fields of a result, from a density that is fitted to the failure points of two rough searches."""
    size = pilot_size(model, 300)
    pilot = descend(model, generator, size, 0.15)
    if pilot.fault.startswith("max_calls"):
        return unfinished(model, pilot, size)
    if pilot.last_share > 0.05 and not pilot.thresholds:
        return count_failures(model, generator, target_cov)
    scout = Scout(model, generator, pilot.guess)
    scouted, floor = scout.contract()
    points = np.vstack([pilot.failures, scouted])
    if not len(points):
        if not pilot.thresholds and model.calls < model.max_calls:
            return count_failures(model, generator, target_cov)
        pilot.fault = pilot.fault or "no failure was found"
        return unfinished(model, pilot, size)
    try:
        mixture, complete = _cover(model, points, scout, max(pilot.pf, floor))
        if not complete:
            pilot.fault = f"there are more than {_MOST_LAWS} failure regions: use subset_simulation"
            return _abandoned(model, pilot, size)
        mixture = _refined(model, generator, mixture)
        fields, heaviest = _estimate(model, generator, target_cov, mixture)
    except BudgetSpent:
        fields = {"pf": 0.0}
    if fields["pf"] == 0:
        pilot.fault = "max_calls was reached before the density met a failure"
        return _abandoned(model, pilot, size)
    # The points gathered are a sample of the failure domain, so those heavier than any drawn show what was missed.
    missed = max(
        float(np.mean(mixture.weights(np.unique(part, axis=0)) > 5 * heaviest)) * say
        for part, say in ((pilot.failures, min(1.0, pilot.pf / fields["pf"])), (scouted, 1.0))
        if len(part)
    )
    floor = max(floor, pilot.pf * math.exp(-5 * pilot.spread(size)))
    if missed > 0.15 or floor > 1.5 * fields["pf"]:
        cause = "the density does not cover the failure domain, so pf may be too low: use subset_simulation"
        fields |= {"converged": False, "message": cause}
    elif not fields["converged"]:
        fields["message"] += "; subset_simulation suits a scattered or rough failure domain better"
    return fields


def _abandoned(model: Model, pilot: Descent, size: int) -> dict[str, Any]:
    """The pilot's figure, without its upper bound if it saw no failure: the other search did."""
    return unfinished(model, pilot, size) | ({} if pilot.pf else {"interval": (0.0, 1.0), "message": pilot.fault})


def _mixture(means: Array, guard: float, radius: float = 0.0) -> Mixture:
    shares = special.softmax(special.log_ndtr(-norm(means, axis=1)))
    return Mixture([Normal.at(mean) for mean in means], 0.8 * shares + 0.2 / len(means), guard, radius)


def _cover(model: Model, points: Array, scout: Scout, pf: float) -> tuple[Mixture, bool]:
    """Unit normal laws that between them reach the failure points, and whether there were few enough regions.

    Each sits at the design point that a point not yet reached leads to. In many variables that is far more precise
    than a mean of samples, which serves where the search fails. The likely `points` descend from a few ancestors and
    may all miss a region, so the scout's far ones are tried too, for as long as they show new regions.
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
    reach(scout.far, likely=False)
    known = 1
    while known < len(planes) <= _MOST_LAWS:
        known = len(planes)
        reach(scout.far_failures(), likely=False)
    nearest = min([float(norm(points, axis=1).min()), *(plane.beta for plane in planes)])
    mixture = _mixture(np.array(means), guard=0.1, radius=0.95 * nearest)
    # Where much of the outside of that sphere fails, the guard is cheap, and reaches every region by itself.
    hits = pf / mixture.outside()
    guarded = dataclasses.replace(mixture, guard=float(np.clip(5 * hits, 0.1, 0.5)))
    return guarded, len(means) <= _MOST_LAWS or hits > 0.02


def _refined(model: Model, generator: np.random.Generator, mixture: Mixture) -> Mixture:
    """Cross-entropy rounds, until the density is efficient."""
    size = min(max(300, 10 * model.dimension), model.batch)
    points, weights = np.empty((0, model.dimension)), np.empty(0)
    for _ in range(8):
        if model.calls + 4 * size > model.max_calls:
            break
        u = mixture.sample(size, generator)
        failed = u[model(u) <= 0]
        if not len(failed):
            continue
        new = mixture.weights(failed)
        new = np.maximum(new / new.max(), 1e-100)
        efficiency = _effective(new) / size
        while _effective(new) < 0.2 * len(new):  # a few points must not decide the fit: go part of the way
            new **= 0.8
        points, weights = np.vstack([points, failed]), np.append(weights / 2, new / new.sum() * _effective(new))
        mixture = mixture.refitted(points, weights)
        if efficiency > 0.08:
            break
    return mixture


def _effective(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _estimate(
    model: Model, generator: np.random.Generator, target_cov: float, mixture: Mixture
) -> tuple[dict[str, Any], float]:
    """The fields of a result, and the largest weight of a failure."""
    heaviest = 0.0

    def draw(n: int) -> Array:
        nonlocal heaviest
        u = mixture.sample(n, generator)
        terms = np.where(model(u) <= 0, mixture.weights(u), 0.0)
        heaviest = max(heaviest, float(terms.max()))
        return terms

    return sample_mean(draw, model, target_cov, first=max(100, min(500, math.ceil(target_cov**-2)))), heaviest
