"""A local search from a good design, for the last digits that a population does not reach."""

from functools import lru_cache

import numpy as np

from rbdo._types import Array
from rbdo.optimize._archive import Archive
from rbdo.optimize._problem import Optimum, Problem

_STEP = 4e-3  # of the central differences; well above the noise of single precision
_MARGIN = 5e-5  # inside the constraints, because SLSQP converges onto them from outside


def polish(problem: Problem, start: Array, *, iterations: int = 25, tolerance: float = 1e-6) -> Optimum:
    """The best feasible design that SLSQP meets on its way from `start`, which is itself a candidate.

    `tolerance` is the relative change of the merit at which it stops. Each gradient is one batch.
    """
    from scipy import optimize

    archive = Archive(problem)
    free = np.flatnonzero(problem.upper > problem.lower)
    lower, upper = problem.lower[free], problem.upper[free]
    scale = np.maximum(np.abs(start[free]), 0.1 * (upper - lower))

    def figures(points: Array) -> Array:
        designs = np.tile(start, (len(points), 1))
        designs[:, free] = np.clip(points * scale, lower, upper)
        found = archive.evaluate(designs)
        return np.column_stack([problem.merit(found.objectives), found.constraints])

    @lru_cache(maxsize=4)
    def value(*point: float) -> Array:
        return figures(np.array([point]))[0]

    @lru_cache(maxsize=4)
    def slope(*point: float) -> Array:
        ahead, behind = (np.clip(point + s * np.eye(free.size), lower / scale, upper / scale) for s in (_STEP, -_STEP))
        found = figures(np.vstack([ahead, behind]))
        return (found[: free.size] - found[free.size :]).T / np.diag(ahead - behind)

    origin = start[free] / scale
    size = abs(value(*origin)[0])
    if free.size and (steepness := 10 * np.linalg.norm(slope(*origin)[0])):
        moving = 1 + np.flatnonzero(slope(*origin)[1:].any(axis=1))
        limits = {"type": "ineq", "fun": lambda u: -value(*u)[moving] - _MARGIN, "jac": lambda u: -slope(*u)[moving]}
        optimize.minimize(
            lambda u: value(*u)[0] / steepness,
            origin,
            jac=lambda u: slope(*u)[0] / steepness,
            method="SLSQP",
            bounds=list(zip(lower / scale, upper / scale, strict=True)),
            constraints=[limits] if moving.size else [],
            options={"maxiter": iterations, "ftol": min(tolerance * size / steepness, _MARGIN / 2)},
        )
    return archive.optimum()
