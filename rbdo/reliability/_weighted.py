"""A weighted sample of standard normal points, dense where they matter, so that thousands do the work of billions."""

import dataclasses
import functools

import numpy as np

from rbdo._types import Array


@dataclasses.dataclass(frozen=True, eq=False)
class WeightedSample:
    """Points whose weights over any event add up to an estimate of its probability.

    Attributes
    ----------
    u : array, (n, dimension)
        The points, in standard normal space.
    weights : array, (n,)
    sequences : int
        The points come by turns from so many independent sequences, whose spread gives the error of an estimate.
    """

    u: Array = dataclasses.field(repr=False)
    weights: Array = dataclasses.field(repr=False)
    sequences: int

    def probability(self, event: np.ndarray) -> tuple[float, float]:
        """The probability of the points marked True, and its c.o.v.: infinite where there are none.

        Parameters
        ----------
        event : ndarray of bool, (n,)

        Returns
        -------
        probability, cov : float
        """
        likely = self.weights[event].sum() > 0.5
        sums = self.sequences * (self.weights * (event ^ likely)).reshape(-1, self.sequences).sum(axis=0)
        p = float(np.clip(1 - sums.mean() if likely else sums.mean(), 0, 1))
        return p, float(sums.std(ddof=1) / np.sqrt(self.sequences) / p) if p > 0 else np.inf

    def join(self, other: "WeightedSample") -> "WeightedSample":
        """This sample and the next of its stream, as one.

        Parameters
        ----------
        other : WeightedSample

        Returns
        -------
        WeightedSample
        """
        u = np.vstack([self.u, other.u])
        weights = np.r_[self.weights * len(self.u), other.weights * len(other.u)] / len(u)
        return WeightedSample(u, weights, self.sequences)

    @functools.cached_property
    def log_weights(self) -> Array:
        """The logarithms of the weights; −inf for a weight of 0."""
        return np.log(self.weights, out=np.full(len(self.u), -np.inf), where=self.weights > 0)

    def pick(self, interest: Array, size: int, rng: np.random.Generator) -> np.ndarray:
        """Indices of `size` equally weighted draws, with chances in proportion to weight times `interest`.

        Parameters
        ----------
        interest : ndarray, (n,)
        size : int
            How many.
        rng : numpy.random.Generator

        Returns
        -------
        ndarray of int, (size,)
        """
        return resample(self.weights * interest, size, rng)


def resample(chances: Array, size: int, rng: np.random.Generator) -> np.ndarray:
    """Indices of `size` draws in proportion to `chances`, by systematic resampling."""
    total = np.cumsum(chances)
    return np.minimum(np.searchsorted(total, (np.arange(size) + rng.random()) / size * total[-1]), len(total) - 1)
