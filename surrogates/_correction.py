"""A surrogate's failure probability, corrected without bias by a few calls of the true model."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from rbdo.extending import Array
from rbdo.reliability.extending import Mixture, SobolStream, WeightedSample, cross_entropy
from surrogates._kernels import squared_distances

_MOST_ADDED = 4
_BAND = 0.02  # a share of pf: within this of the learnt boundary, the calls are spread evenly
_BY_MARGIN = 0.35  # the share of the calls that goes where the machine itself is unsure
_UNSEEN = 2.5  # n calls can overlook a disagreement of about this many times pf/n
_SPARE = 1.2  # times the calls at which that alone would use up the error allowed
_FIRST_SAMPLE, _LARGEST_SAMPLE = 2**15, 2**18


def covering(mixture: Mixture, failures: Array) -> Mixture:
    """The mixture, with a law at each of the likeliest known failures that it does not reach.

    A surrogate that imagines a failure region for a while must not make the sample forget the true ones.
    """
    centres, radii = mixture.centres, np.linalg.norm(failures, axis=1)
    left = failures[np.argsort(radii)[: np.count_nonzero(radii <= radii.min(initial=np.inf) + 1)]]
    while len(centres) < len(mixture.laws) + _MOST_ADDED:
        if not len(left := left[squared_distances(left, centres).min(axis=1) > mixture.dimension + 2]):
            break
        centres = np.vstack([centres, left[0]])
    shares = np.r_[mixture.shares, np.full(len(centres) - len(mixture.laws), 0.1)]
    return Mixture.around(centres, shares, mixture.beta or 0.0)


def sample_failures(
    latent: Callable[[Array], Array], mixture: Mixture, cov: float, rng: np.random.Generator, floor: float = 0.0
) -> tuple[WeightedSample, Array]:
    """A weighted sample that is large enough to give a surrogate's pf to `cov`, or else of 2^18 points.

    Parameters
    ----------
    latent : callable
        The surrogate, from standard normal points, (n, dimension), to (n,).
    mixture : Mixture
    cov : float
    rng : numpy.random.Generator
    floor : float
        A pf below this needs no precision.

    Returns
    -------
    sample : WeightedSample
    values : array, (n,)
        `latent` at its points.
    """
    stream = SobolStream(mixture, rng)
    sample = stream.draw(_FIRST_SAMPLE)
    values = latent(sample.u)
    pf, reached = sample.probability(values <= 0)
    if reached > 3 * cov and pf > floor:  # unit laws suit a narrow region badly: shape them to it
        shaped = cross_entropy(latent, dataclasses.replace(mixture, beta=None), _FIRST_SAMPLE // 4, rng, rounds=3)
        stream = SobolStream(dataclasses.replace(shaped, beta=mixture.beta), rng)
        sample = stream.draw(_FIRST_SAMPLE)
        values = latent(sample.u)
    while len(values) < _LARGEST_SAMPLE:
        pf, reached = sample.probability(values <= 0)
        if reached <= cov or pf <= floor:
            break
        more = stream.draw(len(values))
        sample, values = sample.join(more), np.r_[values, latent(more.u)]
    return sample, values


class Correction:
    """The surrogate as a control variate: pf = P[ĝ ≤ 0] + P[g ≤ 0 < ĝ] − P[ĝ ≤ 0 < g].

    The first term comes from a large weighted sample, and costs no call. The others come from the true g at a few of
    its points, drawn with known chances, so the estimate has no bias however poor the surrogate is; a poor one makes
    the error large. Let r be the probability of all the points that the surrogate ranks below a point, over pf. The
    chances fall as 1/√|r − 1|, and beyond r = 1 as 1/r too: most calls lie near the boundary, and no point has none.

    The error joins that of the sample, the spread of the disagreements, and one more disagreement that the calls may
    have overlooked. It cannot cover a separate region of which the surrogate has no hint: probe for those first.

    Parameters
    ----------
    sample : WeightedSample
    latent : array, (n,)
        The surrogate at the sample's points; failure is at most 0.
    margins : array, (n,), optional
        The same in the surrogate's own standard errors, if it has them.
    floor : float
        The calls gather at this probability if the surrogate's pf is below it.

    Attributes
    ----------
    surrogate_pf : float
        The first term.
    """

    def __init__(self, sample: WeightedSample, latent: Array, margins: Array | None = None, floor: float = 0.0) -> None:
        self._floor, self._terms, self._weights = floor, np.empty(0), np.empty(0)
        self.renew(sample, latent, margins)

    def renew(self, sample: WeightedSample, latent: Array, margins: Array | None = None, weight: float = 1.0) -> None:
        """Go on with a better surrogate, which may have learnt the calls so far. Its calls count `weight` times.

        Each call is an estimate without bias given those before it, so their mean is one too.

        Parameters
        ----------
        sample : WeightedSample
        latent : ndarray, (n,)
            The surrogate's values at the sample's points.
        margins : ndarray, optional
            Its predictions there, in standard errors.
        weight : float
        """
        self._sample, self._failed, self._weight = sample, latent <= 0, weight
        self.surrogate_pf, cov = sample.probability(self._failed)
        self._sample_error = cov * self.surrogate_pf if self.surrogate_pf else 0.0
        self._level = max(self.surrogate_pf, self._floor)
        order, rank = np.argsort(latent), np.empty(len(latent))
        rank[order] = np.cumsum(sample.weights[order]) / max(float(sample.weights @ self._failed), self._level)
        interest = 1 / (np.sqrt(np.abs(rank - 1) + _BAND) * np.maximum(rank, 1))
        self._interest = interest / (sample.weights @ interest)
        if margins is not None:
            # A machine that is unsure of the bulk of the probability must not draw all the calls there.
            risk = np.sqrt(special.ndtr(-np.abs(margins))) / np.maximum(rank / 3, 1)
            if (total := sample.weights @ risk) > 1e-200:
                self._interest = (1 - _BY_MARGIN) * self._interest + _BY_MARGIN * risk / total

    @staticmethod
    def calls_for(cov: float) -> int:
        """The calls that give this c.o.v. where the surrogate is good.

        Parameters
        ----------
        cov : float
            A coefficient of variation.

        Returns
        -------
        int
        """
        return math.ceil(_SPARE * _UNSEEN / cov)

    @staticmethod
    def cov_for(calls: float) -> float:
        """The inverse of `calls_for`.

        Parameters
        ----------
        calls : float

        Returns
        -------
        float
        """
        return _SPARE * _UNSEEN / calls

    def extend(self, g: Callable[[Array], Array], calls: int, rng: np.random.Generator) -> None:
        """Spend `calls` more on the true g, which takes standard normal points, in one batch.

        Parameters
        ----------
        g : callable
        calls : int
        rng : numpy.random.Generator
        """
        picked = self._sample.pick(self._interest, calls, rng)
        distinct, back = np.unique(picked, return_inverse=True)
        failed = g(self._sample.u[distinct])[back] <= 0
        terms = self.surrogate_pf + (failed.astype(float) - self._failed[picked]) / self._interest[picked]
        self._terms, self._weights = np.r_[self._terms, terms], np.r_[self._weights, np.full(calls, self._weight)]

    @property
    def calls(self) -> int:
        """The draws so far. A point that is drawn twice in a batch is evaluated once."""
        return self._terms.size

    @property
    def pf(self) -> float:
        """The corrected probability."""
        return float(np.clip(np.average(self._terms, weights=self._weights), 0, 1))

    @property
    def error(self) -> float:
        """The standard error of `pf`."""
        spread, unseen = self._variances()
        return math.sqrt(self._sample_error**2 + spread + unseen)

    @property
    def cov(self) -> float:
        """`error` over `pf`."""
        return self.error / self.pf if self.pf else math.inf

    def missing(self, cov: float) -> float:
        """About how many more calls would bring the c.o.v. down to `cov`.

        Parameters
        ----------
        cov : float
            A coefficient of variation.

        Returns
        -------
        float
        """
        allowed = (cov * self.pf) ** 2 - self._sample_error**2
        if allowed <= 0:
            return math.inf
        spread, unseen = self._variances()  # which fall as 1/n and 1/n²
        growth = (spread + math.sqrt(spread**2 + 4 * allowed * unseen)) / (2 * allowed)
        return 0 if growth <= 1 else math.ceil((1.1 * growth - 1) * self.calls)

    def _variances(self) -> tuple[float, float]:
        shares = self._weights / self._weights.sum()
        deviations = shares * (self._terms - shares @ self._terms)
        # Where there are disagreements, the next may be as large as the largest so far.
        unseen = max(_UNSEEN * self._level * float(shares @ shares), float(np.abs(deviations).max()))
        return float(deviations @ deviations), unseen**2
