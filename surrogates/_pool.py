"""Weighted pools of standard normal points, dense where they matter, so that thousands do the work of billions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

from rbdo.extending import Array
from surrogates._kernels import squared_distances

FARTHEST = 8.0  # no variable is taken further than this many standard deviations
SEQUENCES = 16


@dataclass(frozen=True, eq=False)
class Pool:
    """Points `u`, (n, d), whose `weights` over any event add up to an estimate of its probability.

    They come by turns from independent `sequences`, whose spread gives the error of that estimate.
    """

    u: Array
    weights: Array
    sequences: int

    def probability(self, event: np.ndarray) -> tuple[float, float]:
        """The probability of the points marked True, and its c.o.v.: infinite where there are none."""
        likely = self.weights[event].sum() > 0.5
        sums = self.sequences * (self.weights * (event ^ likely)).reshape(-1, self.sequences).sum(axis=0)
        p = float(np.clip(1 - sums.mean() if likely else sums.mean(), 0, 1))
        return p, float(sums.std(ddof=1) / np.sqrt(self.sequences) / p) if p > 0 else np.inf

    def join(self, other: "Pool") -> "Pool":
        """This pool and the next of its `Stream`, as one."""
        u = np.vstack([self.u, other.u])
        return Pool(u, np.r_[self.weights * len(self.u), other.weights * len(other.u)] / len(u), self.sequences)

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

    @property
    def reach(self) -> float:
        return float(np.clip(self.beta + 3, 4, FARTHEST))

    def draw(self, size: int, rng: np.random.Generator) -> Pool:
        """`size` points, less any remainder after a division by 16."""
        return Stream(self, rng).draw(size)


class Stream:
    """The points of a proposal from scrambled Sobol' sequences, which each draw carries on."""

    def __init__(self, proposal: Proposal, rng: np.random.Generator, sequences: int = SEQUENCES) -> None:
        self.proposal = proposal
        self._engines = [stats.qmc.Sobol(proposal.centres.shape[1] + 1, rng=rng) for _ in range(sequences)]

    def draw(self, size: int) -> Pool:
        proposal, dimension = self.proposal, self.proposal.centres.shape[1]
        means = np.vstack([np.zeros((2, dimension)), proposal.centres])
        scales = np.r_[1, np.sqrt(1 + max(proposal.beta, 0) ** 2 / dimension), np.ones(len(proposal.centres))]
        shares = np.r_[0.0625, 0.125, 0.8125 * proposal.shares]
        shares /= shares.sum()
        # The first point comes alone, or scipy warns of every size that is no power of 2.
        each = size // len(self._engines)
        cube = np.stack([np.vstack([e.random(1), e.random(each - 1)]) for e in self._engines], axis=1)
        cube = cube.reshape(-1, dimension + 1)
        which = np.searchsorted(np.cumsum(shares)[:-1], cube[:, -1])
        u = means[which] + scales[which, None] * special.ndtri(cube[:, :-1] + 2.0**-31)
        logs = (u**2).sum(axis=1)[:, None] / 2 - squared_distances(u, means) / (2 * scales**2)
        ratio = np.exp(np.minimum(logs - dimension * np.log(scales), 600)) @ shares
        weights = (np.abs(u).max(axis=1) <= proposal.reach) / (ratio * len(u))
        return Pool(np.clip(u, -proposal.reach, proposal.reach), weights, len(self._engines))


def seek(
    g: Callable[[Array], Array], proposal: Proposal, size: int, rng: np.random.Generator, rounds: int = 6
) -> Proposal:
    """A proposal for the lowest values of g that have the probability Φ(−β), by the cross-entropy method.

    That region always exists, whether the design is safe or not, and is the failure region of a design that just
    meets β. It takes at most `rounds` pools of `size` points; two or three are usual.
    """
    reached = 0
    for _ in range(rounds):
        pool = Stream(proposal, rng, 1).draw(size)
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
