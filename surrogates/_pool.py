"""Weighted pools of standard normal points, dense where they matter, so that thousands do the work of billions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

from rbdo._types import Array
from surrogates._kernels import squared_distances

FARTHEST = 8.0  # no variable is taken further than this many standard deviations
_BLOCKS = 16


@dataclass(frozen=True, eq=False)
class Pool:
    """Points `u`, (n, d), whose `weights` over any event add up to an estimate of its probability.

    It is made of independent blocks of equal size, whose spread gives the error of that estimate.
    """

    u: Array
    weights: Array
    blocks: int

    def probability(self, event: np.ndarray) -> tuple[float, float]:
        """The probability of the points marked True, and its c.o.v.: infinite where there are none."""
        likely = self.weights[event].sum() > 0.5
        sums = self.blocks * (self.weights * (event ^ likely)).reshape(self.blocks, -1).sum(axis=1)
        p = float(np.clip(1 - sums.mean() if likely else sums.mean(), 0, 1))
        return p, float(sums.std(ddof=1) / np.sqrt(self.blocks) / p) if p > 0 else np.inf

    def join(self, other: "Pool") -> "Pool":
        """Both pools as one. Their blocks must be of the same size."""
        blocks = self.blocks + other.blocks
        weights = np.r_[self.weights * self.blocks, other.weights * other.blocks] / blocks
        return Pool(np.vstack([self.u, other.u]), weights, blocks)

    @cached_property
    def log_weights(self) -> Array:
        return np.log(self.weights, out=np.full(len(self.u), -np.inf), where=self.weights > 0)

    def pick(self, interest: Array, size: int, rng: np.random.Generator) -> np.ndarray:
        """Indices of `size` equally weighted draws, with chances in proportion to weight times `interest`."""
        return _resample(self.weights * interest, size, rng)

    def focus(self, log_interest: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The centres and shares of a mixture like the density times `exp(log_interest)`: its cluster means."""
        logs, dimension = self.log_weights + log_interest, self.u.shape[1]
        if not np.isfinite(logs).any():
            return np.zeros((1, dimension)), np.ones(1)
        # A few points must not carry the fit: cap the largest, and lift the rest if they are nothing beside those.
        top = np.sort(logs[np.isfinite(logs)])[-max(20, 3 * dimension) :]
        chances = np.exp(np.minimum(logs - top[0], 1))
        points = self.u[_resample(chances, 512, rng)]
        effective = min(chances.sum() ** 2 / (chances @ chances), len(points))
        centres = points[:1]
        for _ in range(int(np.clip(effective / (3 * dimension), 2, 12)) - 1):
            gaps = squared_distances(points, centres).min(axis=1)
            centres = np.vstack([centres, points[_resample(gaps**2 + 1e-300, 1, rng)]])
        for _ in range(6):
            members = squared_distances(points, centres).argmin(axis=1) == np.arange(len(centres))[:, None]
            members = members[members.any(axis=1)]
            centres = members @ points / members.sum(axis=1)[:, None]
        shares = members.sum(axis=1) ** 0.7  # small regions get more than their due, as they are the easiest to lose
        return centres, shares / shares.sum()


@dataclass(frozen=True, eq=False)
class Proposal:
    """Unit Gaussians at `centres`, (k, d), with two at the origin that keep an eye on everywhere else.

    One of those is the density itself; the other is widened to reach the distance `beta`. Points with a variable
    beyond `beta` + 3, a share of the probability below 1e-4 each, get no weight and are pulled in to there: they are
    where users' models break.
    """

    centres: Array
    shares: Array
    beta: float

    @classmethod
    def wide(cls, dimension: int, beta: float) -> "Proposal":
        """For a first look, when nothing is known."""
        return cls(np.empty((0, dimension)), np.empty(0), beta)

    def draw(self, size: int, rng: np.random.Generator, *, block: int | None = None) -> Pool:
        """At most `size` points, and over 94% of that, in blocks of scrambled Sobol' points."""
        dimension = self.centres.shape[1]
        block = block or 2 ** max(int(np.log2(size / _BLOCKS)), 0)
        means = np.vstack([np.zeros((2, dimension)), self.centres])
        scales = np.r_[1, np.sqrt(1 + max(self.beta, 0) ** 2 / dimension), np.ones(len(self.centres))]
        shares = np.r_[0.08, 0.17, 0.75 * self.shares]
        shares /= shares.sum()
        cube = np.vstack([stats.qmc.Sobol(dimension + 1, rng=rng).random(block) for _ in range(size // block)])
        which = np.searchsorted(np.cumsum(shares)[:-1], cube[:, 0])
        u = means[which] + scales[which, None] * special.ndtri(cube[:, 1:] + 2.0**-31)
        logs = (u**2).sum(axis=1)[:, None] / 2 - squared_distances(u, means) / (2 * scales**2)
        ratio = np.exp(np.minimum(logs - dimension * np.log(scales), 600)) @ shares
        reach = float(np.clip(self.beta + 3, 4, FARTHEST))
        weights = (np.abs(u).max(axis=1) <= reach) / (ratio * len(u))
        return Pool(np.clip(u, -reach, reach), weights, size // block)


def seek(
    g: Callable[[Array], Array], proposal: Proposal, size: int, rng: np.random.Generator, rounds: int = 6
) -> Proposal:
    """A proposal for the lowest values of g that have the probability Φ(−β), by the cross-entropy method.

    That region always exists, whether the design is safe or not, and is the failure region of a design that just
    meets β. It takes at most `rounds` pools of `size` points; two or three are usual.
    """
    reached = 0
    for _ in range(rounds):
        pool = proposal.draw(size, rng)
        values = g(pool.u)
        order = np.lexsort((pool.weights, values))  # of equal values, the rarest first
        order = order[pool.weights[order] > 0]
        inside = int(np.searchsorted(np.cumsum(pool.weights[order]), special.ndtr(-proposal.beta)))
        fewest = max(len(order) // 20, 3)
        interest = np.full(len(values), -np.inf)
        interest[order[: max(inside, fewest)]] = 0
        proposal = Proposal(*pool.focus(interest, rng), proposal.beta)
        reached += inside >= fewest
        if reached == 2:
            break
    return proposal


def _resample(chances: Array, size: int, rng: np.random.Generator) -> np.ndarray:
    total = np.cumsum(chances)
    return np.minimum(np.searchsorted(total, (np.arange(size) + rng.random()) / size * total[-1]), len(total) - 1)
