"""A site's hazard curves at several periods, joined into one distribution of response spectra."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array

# The standard deviation of ln Sa among records of one earthquake. With it the scatter about the conditional spectrum
# is that of the FEMA P695 far-field records; benchmarks/ground_motions.py compares them.
_RECORD_SCATTER = 0.5
_RIGID = 0.03  # s: a stiffer oscillator moves with the ground (Newmark and Hall 1982)
_PGA_PERIOD, _LONGEST = 0.01, 10.0  # s: the range of Baker and Jayaram's model
# The usual shape of a design spectrum, as (period in s, Sa/PGA): Eurocode 8's on rock, but with 1/T kept up to 4 s.
_SHAPE = np.log([(_RIGID, 1.0), (0.15, 2.5), (0.4, 2.5), (4.0, 0.25), (4e3, 0.25e-6)]).T
_SCORES = np.linspace(-8, 10, 1801)  # the standard normal scores at which the curves are tabulated


def period_correlation(periods: Array) -> Array:
    """The correlation of ln Sa between these periods, for one earthquake (Baker and Jayaram 2008, eqs. 5 and 6)."""
    t = np.clip(periods, _PGA_PERIOD, _LONGEST)
    short, long, corner = np.minimum.outer(t, t), np.maximum.outer(t, t), 0.109
    c1 = 1 - np.sin(0.366 * np.log(long / np.maximum(short, corner)))
    c2 = 1 - 0.105 * special.expit(100 * long - 5) * (long - short) / (long - 0.0099)
    c4 = c1 + (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short / corner)) / 2
    return np.select([long < corner, short > corner, long < 0.2], [c2, c1, np.minimum(c2, c4)], c4)


def _log_period(periods: Array) -> Array:
    # The small slope keeps the periods below _RIGID apart.
    return np.log(np.maximum(periods, _RIGID)) + 1e-3 * np.minimum(periods - _RIGID, 0)


@dataclass(frozen=True, eq=False, repr=False)
class SpectralHazard:
    """The hazard curves of one site, at one or more periods.

    Between its periods, the spectrum's ratio to the usual shape of a design spectrum is straight on log-log axes.
    Beyond them that ratio is held. The shape is flat from 0.15 to 0.4 s, and falls as 1/T up to 4 s, then as 1/T².

    Parameters
    ----------
    periods : (curves,)
        Rising, in s. Period 0 stands for the peak ground acceleration.
    levels, rates : tuple of ndarray
        For each curve, its rising levels in g and their annual rates of exceedance.
    """

    periods: Array
    levels: tuple[Array, ...]
    rates: tuple[Array, ...]

    RETURN_PERIODS: ClassVar[tuple[float, float]] = (475.0, 2475.0)
    """Those of design, in years: 10% and 2% in 50 years."""
    RATES: ClassVar[tuple[float, float]] = (0.1, 4e-6)
    """The annual rates between which nearly all losses lie. The second is a hundredth of once in 2,475 years."""

    def __post_init__(self) -> None:
        periods = _checks.vector("periods", self.periods, at_least=0, rising=True)
        if not periods.size == len(self.levels) == len(self.rates):
            raise InputError(f"levels and rates must each hold one list for each of the {periods.size} periods")
        levels = tuple(_checks.vector("levels", row, above=0, rising=True) for row in self.levels)
        rates = tuple(
            np.minimum.accumulate(_checks.vector("rates", row, size=x.size, above=0))
            for x, row in zip(levels, self.rates, strict=True)
        )
        for period, row in zip(periods, rates, strict=True):
            if row[-1] == row[0]:
                raise InputError(f"the hazard curve at {period:g} s needs two levels with different rates")
        _checks.assign(self, periods=periods, levels=levels, rates=rates)

    def __repr__(self) -> str:
        return f"<SpectralHazard: {self.periods.size} curves, {self.periods[0]:g} to {self.periods[-1]:g} s>"

    def uniform(self, return_period: float, periods: ArrayLike) -> Array:
        """The uniform-hazard spectrum: the Sa that is passed once in `return_period` years, on average.

        Parameters
        ----------
        return_period : float
            In years. Past its ends, a curve is carried on as a lognormal tail.
        periods : (periods,)
            In s.

        Returns
        -------
        ndarray, (periods,)
            In g.
        """
        table = self.log_spectra(_checks.vector("periods", periods, at_least=0))
        return np.exp(
            read(table, np.full(len(table), self.score(1 / _checks.positive("return_period", return_period))))
        )

    def score(self, rate: ArrayLike) -> Array:
        """The standard normal score, among all earthquakes, of the shaking that is passed at some rate.

        Parameters
        ----------
        rate : array_like
            For each year.

        Returns
        -------
        ndarray
        """
        # Twice the highest rate, so that every curve starts at the median earthquake or above.
        return -special.ndtri(np.minimum(np.divide(rate, 2 * max(row[0] for row in self.rates)), 0.99))

    def log_spectra(self, periods: Array) -> Array:
        """The spectrum of each score from −8 to 10, in steps of 0.01.

        Parameters
        ----------
        periods : ndarray, (periods,)
            In s.

        Returns
        -------
        ndarray, (periods, scores)
            ln Sa, with Sa in g.
        """
        known, wanted = _log_period(self.periods), _log_period(periods)
        weights = np.column_stack([np.interp(wanted, known, unit) for unit in np.eye(known.size)])
        return weights @ (self._quantiles - np.interp(known, *_SHAPE)[:, None]) + np.interp(wanted, *_SHAPE)[:, None]

    def correlation(self, periods: Array) -> Array:
        """The correlation of the scores at several periods: the matrix of a Gaussian copula.

        A score is the sum of the earthquake's size, which all periods share, and the record's own scatter, which has
        Baker and Jayaram's correlation. That correlation alone would make the spectra scatter far too much.

        Parameters
        ----------
        periods : ndarray, (periods,)
            In s.

        Returns
        -------
        ndarray, (periods, periods)
        """
        table, (low, high) = self.log_spectra(periods), self.score(1 / np.array(self.RETURN_PERIODS))
        high = max(high, low + 0.25)
        spread = (read(table, np.full(len(table), high)) - read(table, np.full(len(table), low))) / (high - low)
        own = _RECORD_SCATTER / np.maximum(spread, _RECORD_SCATTER)
        shared = np.sqrt(1 - own**2)
        return np.outer(shared, shared) + np.outer(own, own) * period_correlation(periods)

    @cached_property
    def _quantiles(self) -> Array:
        rows = []
        for levels, rates in zip(self.levels, self.rates, strict=True):
            x, z = np.log(levels), self.score(rates)
            # Within the table it is the curve itself, straight on log-log axes.
            inside = np.interp(-special.log_ndtr(-_SCORES), -special.log_ndtr(-z), x)
            # The tail takes the slope of the last unit of score, since the last two points alone may be ragged.
            start = max(z[-1] - 1, z[0])
            below, above = (x[-1] - x[0]) / (z[-1] - z[0]), (x[-1] - np.interp(start, z, x)) / (z[-1] - start)
            rows.append(inside + below * np.minimum(_SCORES - z[0], 0) + above * np.maximum(_SCORES - z[-1], 0))
        return np.array(rows)


def read(table: Array, scores: Array) -> Array:
    """`log_spectra` at `scores`, whose first axis is the period."""
    place = (np.clip(scores, _SCORES[0], _SCORES[-2]) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    at, rows = place.astype(int), np.arange(len(table)).reshape(-1, *[1] * (scores.ndim - 1))
    return table[rows, at] + (place - at) * (table[rows, at + 1] - table[rows, at])


def scores_of(row: Array, log_sa: Array) -> Array:
    """The inverse of `read`, for one period."""
    return np.interp(log_sa, row, _SCORES)
