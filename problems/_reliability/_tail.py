"""What a weighted sample says of one limit state: its reliability index, and how that changes with the design."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rbdo.extending import Array
from rbdo.reliability.extending import WeightedSample, hazard
from surrogates.extending import finite_values

LARGEST_BETA = 30.0
BISECTIONS = 24  # of a ray, to find where it begins to fail: enough for the differences of a gradient


class Tail:
    """The distribution of g at one design, as the reliability index that each of its values would have as a limit."""

    def __init__(self, sample: WeightedSample, values: Array) -> None:
        order = np.argsort(values)
        self.order = order[sample.weights[order] > 0]
        self.sample, self.values = sample, finite_values(values[self.order])
        weights = sample.weights[self.order]
        below = np.cumsum(weights) - weights / 2
        # The weights add up to 1 only on average. The tail is right as it is, so the error goes to the far end.
        self.levels = -special.ndtri(below / (1 + (weights.sum() - 1) * below / weights.sum()) * (1 - 1e-12))

    def quantile(self, beta: float) -> float:
        return float(np.interp(-beta, -self.levels, self.values))

    def slope(self, beta: float) -> float:
        """The change of g for a unit of β, near β. Where g is flat there, that over the whole sample."""
        near = (self.quantile(beta - 0.4) - self.quantile(beta + 0.4)) / 0.8
        return near or float(np.ptp(self.values)) / 8 or float(abs(self.values[0])) / 100

    def beta(self, near: float) -> float:
        """The index. Where all points fail or none does, it is carried on from `near`, so that a search has a slope."""
        if self.values[0] <= 0 < self.values[-1]:
            return float(np.interp(0, self.values, self.levels))
        end = 0 if self.values[0] > 0 else -1
        return float(np.clip(self.levels[end] + self.values[end] / self.slope(near), -LARGEST_BETA, LARGEST_BETA))

    def forecast(
        self, g: Callable[[Array, Array], Array], target: float, size: int, rng: np.random.Generator
    ) -> Callable[[Array], float]:
        """β at nearby designs, from `g(u, design)` at only `size` points: those that would just fail at `target`.

        Each stands for a piece of the boundary, which moves as its g does. So several failure regions all count.
        """
        slope, rank = self.slope(target), np.argsort(np.abs(self.levels - target))
        width = max(0.1, abs(self.levels[rank[: 2 * size][-1]] - target) / 2)
        interest = np.zeros(len(self.sample.u))
        interest[self.order] = np.exp(-0.5 * ((self.levels - target) / width) ** 2)
        picked, repeats = np.unique(self.sample.pick(interest, size, rng), return_counts=True)
        before = np.zeros(len(self.sample.u))
        before[self.order] = self.values
        u, start, shares = self.sample.u[picked], before[picked], repeats / size
        # Near the target the index itself is known best; far from it, the quantile leads to the target more surely.
        beta = self.beta(target)
        base = beta if abs(beta - target) < 0.3 else target + self.quantile(target) / slope

        def index(design: Array) -> float:
            shifts = np.nan_to_num((g(u, design) - start) / slope, posinf=1e3, neginf=-1e3)
            # The pieces' probabilities add up. The exponential is their shape at the target, and never saturates.
            steepness = hazard(target)
            return float(base - special.logsumexp(-steepness * shifts, b=shares) / steepness)

        return index

    def is_abrupt(self) -> bool:
        """Whether g jumps or plunges at a boundary of rare failure, so that its values do not measure distance."""
        failed = self.values[self.values <= 0]
        if not 32 <= failed.size < self.values.size or (beta := self.beta(0)) < 1:
            return False
        tied = np.count_nonzero(np.diff(failed) == 0) > failed.size / 10
        return bool(tied or -self.quantile(beta + 1) > 10 * self.quantile(beta - 1))

    def forecast_by_sign(
        self, g: Callable[[Array, Array], Array], design: Array, size: int, rng: np.random.Generator
    ) -> Callable[[Array], float]:
        """As `forecast`, from where the rays through `size` failures begin to fail. It takes 24 times the calls."""
        failed = np.zeros(len(self.sample.u))
        failed[self.order] = self.values <= 0
        u, reach = self.sample.u[self.sample.pick(failed, size, rng)], np.abs(self.sample.u).max()
        radii = np.linalg.norm(u, axis=1)
        pf = self.sample.weights @ failed

        def beyond(design: Array) -> Array:
            low, width = np.zeros(size), radii + 3
            for _ in range(BISECTIONS):
                width = width / 2
                low += width * (g(np.clip(u * ((low + width) / radii)[:, None], -reach, reach), design) > 0)
            return special.chdtrc(u.shape[1], low**2)

        start = beyond(design)
        return lambda moved: float(-special.ndtri(min(pf * np.mean(beyond(moved) / start), 0.999)))


def margins(forecasts: list[Callable[[Array], float]], aims: Array) -> Callable[[Array], Array]:
    """By how much each limit state's β at a design is forecast to pass its aim."""
    return lambda design: np.array([index(design) for index in forecasts]) - aims
