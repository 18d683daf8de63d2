"""The cheapest nearby design that meets smooth constraints, by sequential quadratic programming."""

import functools
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import optimize

from rbdo.extending import Array

if TYPE_CHECKING:
    from problems._reliability._problem import ReliabilityBasedProblem

_STEP = 1e-4  # of a variable's range: long enough for a model that prints six digits
_INSIDE = 2e-6  # how far inside the deterministic constraints to aim, as the solver meets them only to 1e-6
_NEAR = 0.01  # a lack of β that counts as none
_FINE = 50.0  # for a unit of β that is lacking, where crossing the whole box costs about 1


def descend(
    problem: "ReliabilityBasedProblem",
    margins: Callable[[Array], Array],
    start: Array,
    *,
    reach: float = 1.0,
    nearest: bool = False,
    iterations: int = 40,
) -> tuple[Array, float]:
    """The design of least cost, or the `nearest` one, whose `margins` are at least 0, and what it lacks of that.

    Margins are in units of β. No variable moves by more than `reach` times its range. Where the margins cannot be
    met, the design is the one that comes closest.
    """
    free = problem.upper > problem.lower
    span, size = (problem.upper - problem.lower)[free], int(free.sum())

    def design(z: Array) -> Array:
        moved = start.copy()
        moved[free] += z[:size] * span
        return np.clip(moved, problem.lower, problem.upper)

    @functools.cache
    def figures(*z: float) -> Array:
        """The cost, the deterministic constraints' margins, and the others."""
        d = design(np.array(z))
        return np.r_[problem.costs(d)[0], -problem.excess(d) - _INSIDE, margins(d)]

    low = np.maximum((problem.lower - start)[free] / span, -reach)
    high = np.minimum((problem.upper - start)[free] / span, reach)

    def slopes(z: Array) -> Array:
        steps = np.where(design(z)[free] + _STEP * span <= problem.upper[free], _STEP, -_STEP)
        return np.transpose([figures(*(z[:size] + row)) - figures(*z[:size]) for row in np.diag(steps)]) / steps

    fixed = len(problem.constraints)
    z = np.zeros(size + 1)  # the move, and the β that is lacking
    z[-1] = lacking = float(-figures(*z[:size])[1 + fixed :].min(initial=0))
    if size == 0:
        return start, lacking
    first, unit = figures(*z[:size])[0], float(np.linalg.norm(slopes(z)[0])) or 1.0
    soft = (np.arange(figures(*z[:size]).size - 1) >= fixed).astype(float)

    def objective(z: Array) -> float:
        return (z[:size] @ z[:size] / reach if nearest else (figures(*z[:size])[0] - first) / unit) + _FINE * z[-1]

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        z = optimize.minimize(
            objective,
            z,
            jac=lambda z: np.r_[2 * z[:size] / reach if nearest else slopes(z)[0] / unit, _FINE],
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), (0, None)],
            constraints={
                "type": "ineq",
                "fun": lambda z: figures(*z[:size])[1:] + soft * z[-1],
                "jac": lambda z: np.column_stack([slopes(z)[1:], soft]),
            },
            options={"ftol": 1e-6, "maxiter": iterations},
        ).x
    z = np.clip(np.nan_to_num(z[:size]), low, high)
    lack = float(-figures(*z)[1 + fixed :].min(initial=0))
    # Where the margins have no slope, the solver would trade a shortfall that it cannot mend for a lower cost.
    return (start, lacking) if lacking > _NEAR and abs(lack - lacking) < 1e-3 else (design(z), lack)


class Stride:
    """How far a design may move at once: halved when the moves turn back, doubled when they press on to the limit."""

    def __init__(self, problem: "ReliabilityBasedProblem", reach: float = 0.1) -> None:
        self._problem, self.reach = problem, reach
        self._span = np.where(problem.upper > problem.lower, problem.upper - problem.lower, 1)
        self._last = np.zeros(problem.lower.size)

    def offer(self, margins: Callable[[Array], Array], start: Array, **options: Any) -> tuple[Array, bool]:
        """The next design by `descend`, and whether it meets the margins. The stride grows as needed."""
        while True:
            design, lack = descend(self._problem, margins, start, reach=self.reach, **options)
            if lack < _NEAR or self.reach >= 1:
                return design, lack < _NEAR
            self.reach = min(4 * self.reach, 1.0)

    def take(self, start: Array, end: Array) -> float:
        """Note a move, and give its length as a share of the ranges."""
        move = (end - start) / self._span
        length = float(np.abs(move).max())
        if move @ self._last < 0:
            self.reach = max(min(self.reach, length) / 2, 1e-3)
        elif length > 0.99 * self.reach:
            self.reach = min(2 * self.reach, 0.5)
        self._last = move
        return length
