"""Local searches from a good design, for the last digits that a population does not reach."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from rbdo._types import Array
from rbdo.optimize._archive import Archive
from rbdo.optimize._problem import Optimum, Problem

_STEP = 4e-3  # of the central differences; well above the noise of single precision
_MARGIN = 5e-5  # inside the constraints, because SLSQP converges onto them from outside
_FINE = 50.0  # for a unit by which a soft constraint is broken, where the objective changes by about 1 over the box


class SQP:
    """Sequential quadratic programming (scipy's SLSQP) on a costly function, which it never asks twice.

    Parameters
    ----------
    figures : callable
        From points, (n, variables), to (n, 1 + constraints): the objective, then constraints that are met at or
        below 0. The variables should be scaled to about 1. Each gradient is one batch.
    lower, upper : array, (variables,)
        The box, which no point leaves.
    step : float
        Of the differences.
    central : bool
        Central differences in place of forward ones, at twice the calls.
    """

    def __init__(
        self, figures: Callable[[Array], Array], lower: Array, upper: Array, *, step: float, central: bool = False
    ) -> None:
        self._figures, self._lower, self._upper, self._step, self._central = figures, lower, upper, step, central
        self._values: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}

    def value(self, point: Array) -> Array:
        """The figures at one point.

        Parameters
        ----------
        point : array, (variables,)

        Returns
        -------
        array, (1 + constraints,)
        """
        if (key := point.tobytes()) not in self._values:
            self._values[key] = self._figures(point[None])[0]
        return self._values[key]

    def slope(self, point: Array) -> Array:
        """The gradient of each figure at one point.

        Parameters
        ----------
        point : array, (variables,)

        Returns
        -------
        array, (1 + constraints, variables)
        """
        if (key := point.tobytes()) not in self._slopes:
            if self._central:
                steps = self._step * np.eye(point.size)
                ahead, behind = (np.clip(point + s, self._lower, self._upper) for s in (steps, -steps))
                rises, lengths = np.subtract(*np.split(self._figures(np.vstack([ahead, behind])), 2)), ahead - behind
            else:
                lengths = np.diag(np.where(point + self._step <= self._upper, self._step, -self._step))
                rises = self._figures(point + lengths) - self.value(point)
            self._slopes[key] = rises.T / np.diag(lengths)
        return self._slopes[key]

    def solve(
        self,
        start: Array,
        *,
        unit: float,
        hard: Sequence[int],
        soft: Sequence[int] = (),
        reach: float = np.inf,
        iterations: int,
        tolerance: float,
    ) -> Array:
        """The point at which SLSQP ends. It may break a constraint: check it.

        Parameters
        ----------
        start : array, (variables,)
        unit : float
            The objective is divided by this.
        hard, soft : sequence of int
            The columns of the constraints to meet. Where the soft ones cannot be met, the worst is made least.
        reach : float
            No variable moves further than this.
        iterations : int
        tolerance : float
            The change of the divided objective at which it stops.

        Returns
        -------
        array, (variables,)
        """
        from scipy import optimize

        size, columns = start.size, [*hard, *soft]
        low, high = np.maximum(self._lower, start - reach), np.minimum(self._upper, start + reach)
        # With soft constraints there is one more variable: how far they may be broken.
        broken = [self.value(start)[list(soft)].max(initial=0)] if len(soft) else []
        eased = np.outer(np.isin(columns, soft), np.ones(len(broken)))
        limits = {
            "type": "ineq",
            "fun": lambda z: eased @ z[size:] - self.value(z[:size])[columns],
            "jac": lambda z: np.hstack([-self.slope(z[:size])[columns], eased]),
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = optimize.minimize(
                lambda z: (self.value(z[:size])[0] - self.value(start)[0]) / unit + _FINE * z[size:].sum(),
                np.r_[start, broken],
                jac=lambda z: np.r_[self.slope(z[:size])[0] / unit, [_FINE] * len(broken)],
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), *[(0, None)] * len(broken)],
                constraints=[limits] if columns else [],
                options={"maxiter": iterations, "ftol": tolerance},
            ).x[:size]
        return np.clip(np.where(np.isfinite(found), found, start), low, high)


def polish(problem: Problem, start: Array, *, iterations: int = 25, tolerance: float = 1e-6) -> Optimum:
    """The best feasible design that a gradient search meets on its way from `start`, which is itself a candidate.

    Parameters
    ----------
    problem : Problem
        Its `merit` is minimized. Each gradient is one batch of designs.
    start : array, (variables,)
        A good design.
    iterations : int
        The most steps.
    tolerance : float
        The relative change of the merit at which it stops.

    Returns
    -------
    Optimum
    """
    archive = Archive(problem)
    free = np.flatnonzero(problem.upper > problem.lower)
    lower, upper = problem.lower[free], problem.upper[free]
    scale = np.maximum(np.abs(start[free]), 0.1 * (upper - lower))

    def figures(points: Array) -> Array:
        designs = np.tile(start, (len(points), 1))
        designs[:, free] = np.clip(points * scale, lower, upper)
        found = archive.evaluate(designs)
        return np.column_stack([problem.merit(found.objectives), found.constraints + _MARGIN])

    search, origin = SQP(figures, lower / scale, upper / scale, step=_STEP, central=True), start[free] / scale
    size = abs(search.value(origin)[0])
    if free.size and (steepness := 10 * float(np.linalg.norm(search.slope(origin)[0]))):
        moving = (1 + np.flatnonzero(search.slope(origin)[1:].any(axis=1))).tolist()
        stop = min(tolerance * size / steepness, _MARGIN / 2)
        search.solve(origin, unit=steepness, hard=moving, iterations=iterations, tolerance=stop)
    return archive.optimum()
