"""The density that importance sampling draws from, in standard normal space, and its fit to weighted points."""

import dataclasses
import functools
import math

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist

from rbdo._types import Array
from rbdo.reliability._weighted import WeightedSample, resample

REACH = 8.0  # no variable of a weighted sample is taken further than this many standard deviations
SEQUENCES = 16
_MOST_CLUSTERS = 12


@dataclasses.dataclass(frozen=True)
class Normal:
    """A normal law with `variances` along the orthonormal rows of `axes`, and `base` in every other direction."""

    mean: Array
    axes: Array
    variances: Array
    base: float = 1.0

    @classmethod
    def at(cls, mean: Array) -> "Normal":
        return cls(mean, np.empty((0, mean.size)), np.empty(0))

    def place(self, z: Array) -> Array:
        root = math.sqrt(self.base)
        if not self.variances.size:
            return self.mean + root * z
        return self.mean + root * z + (z @ self.axes.T * (np.sqrt(self.variances) - root)) @ self.axes

    def log_ratio(self, u: Array, squares: Array) -> Array:
        """ln of its density over the standard one, at points whose squared lengths are given."""
        if self.base == 1 and not self.variances.size:
            return u @ self.mean - self.mean @ self.mean / 2
        along = u @ self.axes.T - self.axes @ self.mean
        distance = (squares - 2 * u @ self.mean + self.mean @ self.mean) / self.base
        volume = np.log(self.variances / self.base).sum() + self.mean.size * math.log(self.base)
        return (squares - distance - along**2 @ (1 / self.variances - 1 / self.base) - volume) / 2

    def refitted(self, u: Array, weights: Array) -> "Normal":
        """Moved toward the weighted points, by only as much as stands out from their noise."""
        heavy = np.argsort(weights)[-1500:]
        heavy = heavy[weights[heavy] >= 1e-4 * weights.max()]
        u, weights = u[heavy], weights[heavy] / weights[heavy].sum()
        d, effective = self.mean.size, 1 / (weights @ weights)
        if effective < 5:
            return self
        centre = weights @ u
        shift, noise = centre - self.mean, d / effective
        mean = self.mean + shift * max(0.0, 1 - noise / max(shift @ shift, 1e-300))  # James and Stein
        _, singular, axes = np.linalg.svd((u - centre) * np.sqrt(weights)[:, None], full_matrices=False)
        variances = singular**2 / (1 - 1 / effective)
        # In many variables a small common change of spread outweighs the rest. One direction is the narrow one.
        base = float(variances.sum()) / (d - 1) if d > 10 else 1.0
        # Pure noise fills the band of Marchenko and Pastur.
        wide = variances > base * (1.2 * (1 + math.sqrt(noise)) ** 2 + (d - 1) * weights.max())
        narrow = (variances < 0.7 * base * (1 - math.sqrt(noise)) ** 2) & (noise < 0.3)
        return Normal(mean, axes[wide | narrow], np.maximum(1.4 * variances[wide | narrow], 1e-4), base)

    def widened(self) -> "Normal":
        wide = self.variances > max(self.base, 1)
        return Normal(self.mean, self.axes[wide], self.variances[wide], max(self.base, 1.0))


@dataclasses.dataclass(frozen=True)
class Mixture:
    """Normal laws with their shares, and guards against unbounded weights.

    Half of each law's points come from a twin that is nowhere narrower than the standard law.

    Attributes
    ----------
    dimension : int
        The number of variables.
    laws, shares : list of Normal, array
        Where it is dense, and how its points are divided among those places.
    guard, radius : float
        This share of all points comes from the standard law outside the sphere of this radius.
    beta : float or None
        The reliability index of the event that it is meant for, where that is known. An eighth of the points then come
        from a law wide enough to reach that far in every direction. Points with a variable beyond `beta` + 3, a share
        of the probability below 1e-4 each, get no weight and are pulled in to there: they are where models break.
    """

    dimension: int
    laws: list[Normal]
    shares: Array
    guard: float = 0.0625
    radius: float = 0.0
    beta: float | None = None

    @classmethod
    def around(cls, centres: Array, shares: Array, beta: float) -> "Mixture":
        """Unit normal laws at `centres`, with these `shares`, for an event of index `beta`.

        Parameters
        ----------
        centres : ndarray, (k, dimension)
        shares : ndarray, (k,)
        beta : float
            A reliability index.

        Returns
        -------
        Mixture
        """
        return cls(centres.shape[1], [Normal.at(centre) for centre in centres], shares, beta=beta)

    @classmethod
    def wide(cls, dimension: int, beta: float) -> "Mixture":
        """For a first look for an event of index `beta`, when nothing else is known.

        Parameters
        ----------
        dimension : int
        beta : float
            A reliability index.

        Returns
        -------
        Mixture
        """
        return cls(dimension, [], np.empty(0), beta=beta)

    @property
    def centres(self) -> Array:
        """The means of the laws, (k, dimension)."""
        return np.reshape([law.mean for law in self.laws], (-1, self.dimension))

    @property
    def reach(self) -> float:
        """The largest |u| of a weighted sample."""
        return math.inf if self.beta is None else float(np.clip(self.beta + 3, 4, REACH))

    @property
    def outside(self) -> float:
        """The probability beyond the sphere of `radius`."""
        return float(special.chdtrc(self.dimension, self.radius**2))

    def draw(self, size: int, rng: np.random.Generator) -> WeightedSample:
        """`size` independent points. A `SobolStream` gives more even ones.

        Parameters
        ----------
        size : int
            How many.
        rng : numpy.random.Generator

        Returns
        -------
        WeightedSample
        """
        return self.place(rng.random(size), rng.standard_normal((size, self.dimension)), 1)

    def place(self, choices: Array, z: Array, sequences: int) -> WeightedSample:
        """The points that these random numbers stand for.

        Parameters
        ----------
        choices : ndarray, (n,)
            Uniform numbers, each of which picks a law.
        z : ndarray, (n, dimension)
            Standard normal numbers.
        sequences : int
            How many independent sequences they come from.

        Returns
        -------
        WeightedSample
        """
        parts, shares = self._parts
        chosen, u = np.searchsorted(np.cumsum(shares)[:-1], choices), z.copy()
        for k, part in enumerate(parts):
            u[chosen == k] = part.place(z[chosen == k])
        if self.radius:
            squares = (z[chosen == len(parts)] ** 2).sum(axis=1)
            wanted = special.chdtri(self.dimension, self.outside * special.chdtrc(self.dimension, squares))
            u[chosen == len(parts)] *= np.sqrt(wanted / squares)[:, None]
        weights = self.weights(u) * (np.abs(u).max(axis=1) <= self.reach) / len(u)
        return WeightedSample(np.clip(u, -self.reach, self.reach), weights, sequences)

    def weights(self, u: Array) -> Array:
        """The standard density over this one.

        Parameters
        ----------
        u : ndarray, (n, dimension)
            Points in standard normal space.

        Returns
        -------
        ndarray, (n,)
        """
        logs = self._logs(u)
        top = logs.max(axis=0)
        return np.exp(-np.maximum(top, -600)) / np.exp(np.maximum(logs - top, -200)).sum(axis=0)

    def refitted(self, u: Array, weights: Array) -> "Mixture":
        """The same laws after one step of expectation and maximization toward weighted points.

        Parameters
        ----------
        u : ndarray, (n, dimension)
            Points in standard normal space.
        weights : ndarray, (n,)

        Returns
        -------
        Mixture
        """
        squares = np.einsum("ij,ij->i", u, u)
        logs = [np.logaddexp(law.log_ratio(u, squares), law.widened().log_ratio(u, squares)) for law in self.laws]
        owned = special.softmax(logs + np.log(self.shares)[:, None], axis=0) * weights / weights.max() + 1e-100
        shares = owned.sum(axis=1) / owned.sum()
        laws = [law.refitted(u, row) for law, row in zip(self.laws, owned, strict=True)]
        return dataclasses.replace(self, laws=laws, shares=0.75 * shares + 0.25 / len(laws))

    def regrouped(self, u: Array, log_weights: Array, rng: np.random.Generator) -> "Mixture":
        """New unit laws at the cluster means of weighted points, for regions that are not known beforehand.

        Parameters
        ----------
        u : ndarray, (n, dimension)
            Points in standard normal space.
        log_weights : ndarray, (n,)
        rng : numpy.random.Generator

        Returns
        -------
        Mixture
        """
        if not np.isfinite(log_weights).any():
            return dataclasses.replace(self, laws=[Normal.at(np.zeros(self.dimension))], shares=np.ones(1))
        # A few points must not carry the fit: cap the largest, and lift the rest if they are nothing beside those.
        top = np.sort(log_weights[np.isfinite(log_weights)])[-max(20, 3 * self.dimension) :]
        chances = np.exp(np.minimum(log_weights - top[0], 1))
        points = u[resample(chances, 512, rng)]
        clusters = int(np.clip(min(effective_size(chances), len(points)) / (3 * self.dimension), 2, _MOST_CLUSTERS))
        centres = points[:1]
        for _ in range(clusters - 1):
            gaps = cdist(points, centres, "sqeuclidean").min(axis=1)
            centres = np.vstack([centres, points[resample(gaps**2 + 1e-300, 1, rng)]])
        for _ in range(6):
            members = cdist(points, centres, "sqeuclidean").argmin(axis=1) == np.arange(len(centres))[:, None]
            members = members[members.any(axis=1)]
            centres = members @ points / members.sum(axis=1)[:, None]
        shares = members.sum(axis=1) ** 0.7  # small regions get more than their due, as they are the easiest to lose
        return dataclasses.replace(self, laws=[Normal.at(centre) for centre in centres], shares=shares / shares.sum())

    @functools.cached_property
    def _parts(self) -> tuple[list[Normal], Array]:
        """The normal laws that points come from, and their shares followed by the guard's."""
        parts, shares = [], []
        wide = 0.0 if self.beta is None else 0.125
        for law, share in zip(self.laws, self.shares, strict=True):
            twins = [law, law.widened()] if law.variances.min(initial=law.base) < max(law.base, 1) else [law]
            parts += twins
            shares += [share / self.shares.sum() * (1 - self.guard - wide) / len(twins)] * len(twins)
        if self.beta is not None:
            base = 1 + max(self.beta, 0) ** 2 / self.dimension
            parts.append(dataclasses.replace(Normal.at(np.zeros(self.dimension)), base=base))
            shares.append(wide)
        return parts, np.append(shares, self.guard) / (sum(shares) + self.guard)

    def _logs(self, u: Array) -> Array:
        parts, shares = self._parts
        squares = np.einsum("ij,ij->i", u, u)
        far = np.where(squares >= self.radius**2, -math.log(self.outside), -np.inf)
        return np.array([*(part.log_ratio(u, squares) for part in parts), far]) + np.log(shares)[:, None]


class SobolStream:
    """The points of a mixture from scrambled Sobol' sequences, which each draw carries on.

    Parameters
    ----------
    mixture : Mixture
    rng : numpy.random.Generator
    sequences : int
        How many independent sequences take turns. Their spread gives the error of an estimate.
    """

    def __init__(self, mixture: Mixture, rng: np.random.Generator, sequences: int = SEQUENCES) -> None:
        self.mixture = mixture
        self._engines = [stats.qmc.Sobol(mixture.dimension + 1, rng=rng) for _ in range(sequences)]

    def draw(self, size: int) -> WeightedSample:
        """The next `size` points, less any remainder after a division among the sequences.

        Parameters
        ----------
        size : int
            How many.

        Returns
        -------
        WeightedSample
        """
        # The first point comes alone, or scipy warns of every size that is no power of 2.
        each = size // len(self._engines)
        cube = np.stack([np.vstack([e.random(1), e.random(each - 1)]) for e in self._engines], axis=1)
        cube = cube.reshape(-1, self.mixture.dimension + 1)
        return self.mixture.place(cube[:, -1], special.ndtri(cube[:, :-1] + 2.0**-31), len(self._engines))


def effective_size(weights: Array) -> float:
    """How many equally weighted points these are worth (Kish)."""
    return float(weights.sum() ** 2 / (weights @ weights))
