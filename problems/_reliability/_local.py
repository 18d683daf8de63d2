"""The cheapest nearby design that meets smooth constraints, by sequential quadratic programming."""

from collections.abc import Callable
from typing import Any

import numpy as np

from problems._reliability._definition import Definition
from rbdo.extending import Array
from rbdo.optimize import SQP

_STEP = 1e-4  # of a variable's range: long enough for a model that prints six digits
_INSIDE = 2e-6  # how far inside the deterministic constraints to aim, as the solver meets them only to 1e-6
_NEAR = 0.01  # a lack of β that counts as none


def descend(
    problem: Definition,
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
        moved[free] += z * span
        return np.clip(moved, problem.lower, problem.upper)

    def figures(z: Array) -> Array:
        d = design(z)
        return np.r_[z @ z if nearest else problem.costs(d)[0], problem.excess(d) + _INSIDE, -margins(d)]

    low, high = ((bound - start)[free] / span for bound in (problem.lower, problem.upper))
    search = SQP(lambda points: np.array([figures(z) for z in points]), low, high, step=_STEP)
    z, hard = np.zeros(size), range(1, 1 + len(problem.constraints))
    soft = range(hard.stop, search.value(z).size)
    lacking = float(search.value(z)[hard.stop :].max(initial=0))
    if size == 0:
        return start, lacking
    unit = reach if nearest else float(np.linalg.norm(search.slope(z)[0])) or 1.0
    z = search.solve(z, unit=unit, hard=hard, soft=soft, reach=reach, iterations=iterations, tolerance=1e-6)
    lack = float(search.value(z)[hard.stop :].max(initial=0))
    # Where the margins have no slope, the solver would trade a shortfall that it cannot mend for a lower cost.
    return (start, lacking) if lacking > _NEAR and abs(lack - lacking) < 1e-3 else (design(z), lack)


def nearest_allowed(problem: Definition, design: Array) -> Array:
    """The design itself, or the nearest that meets the deterministic constraints if one can be found."""
    if np.all(problem.excess(design) <= 0):
        return design
    return descend(problem, lambda d: np.empty(0), design, nearest=True)[0]


class TrustRegion:
    """How far a design may move at once: halved when the moves turn back, doubled when they press on to the limit."""

    def __init__(self, problem: Definition, reach: float = 0.1) -> None:
        self._problem, self.reach = problem, reach
        self._span = np.where(problem.upper > problem.lower, problem.upper - problem.lower, 1)
        self._last = np.zeros(problem.lower.size)

    def offer(self, margins: Callable[[Array], Array], start: Array, **options: Any) -> tuple[Array, bool]:
        """The next design by `descend`, and whether it meets the margins. The region grows as needed."""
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
