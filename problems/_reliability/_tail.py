"""What a weighted pool says of one limit state: its reliability index, and how that changes with the design."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rbdo._types import Array
from surrogates._pool import Pool
from surrogates._training import tamed

LARGEST_BETA = 30.0


class Tail:
    """The distribution of g at one design, as the reliability index that each of its values would have as a limit."""

    def __init__(self, pool: Pool, values: Array) -> None:
        order = np.argsort(values)
        self.order = order[pool.weights[order] > 0]
        self.pool, self.values = pool, tamed(values[self.order])
        weights = pool.weights[self.order]
        below = np.cumsum(weights) - weights / 2
        # The weights add up to 1 only on average. The tail is right as it is, so the error goes to the far end.
        self.levels = -special.ndtri(below / (1 + (weights.sum() - 1) * below / weights.sum()) * (1 - 1e-12))

    def quantile(self, beta: float) -> float:
        return float(np.interp(-beta, -self.levels, self.values))

    def slope(self, beta: float) -> float:
        """The change of g for a unit of β, near β. Where g is flat there, that over the whole pool."""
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
        interest = np.zeros(len(self.pool.u))
        interest[self.order] = np.exp(-0.5 * ((self.levels - target) / width) ** 2)
        picked, repeats = np.unique(self.pool.pick(interest, size, rng), return_counts=True)
        before = np.zeros(len(self.pool.u))
        before[self.order] = self.values
        u, start, shares = self.pool.u[picked], before[picked], repeats / size
        # Near the target the index itself is known best; far from it, the quantile leads to the target more surely.
        beta = self.beta(target)
        base = beta if abs(beta - target) < 0.3 else target + self.quantile(target) / slope

        def index(design: Array) -> float:
            shifts = np.nan_to_num((g(u, design) - start) / slope, posinf=1e3, neginf=-1e3)
            # The pieces' probabilities add up. The exponential is their shape at the target, and never saturates.
            steepness = hazard(target)
            return float(base - special.logsumexp(-steepness * shifts, b=shares) / steepness)

        return index


def margins(forecasts: list[Callable[[Array], float]], aims: Array) -> Callable[[Array], Array]:
    """By how much each limit state's β at a design is forecast to pass its aim."""
    return lambda design: np.array([index(design) for index in forecasts]) - aims


def hazard(beta: float) -> float:
    """−d ln(pf)/dβ."""
    return float(np.exp(-(beta**2) / 2 - special.log_ndtr(-beta)) / np.sqrt(2 * np.pi))
