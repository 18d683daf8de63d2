"""The mean and standard deviation of the largest |z(t)| of a nonstationary Gaussian process (Hurtado 2010, 3.5.1)."""

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._errors import InputError
from rbdo._types import Array

if TYPE_CHECKING:
    import pandas as pd

_ABOVE = 0.3
_FEWEST = 3  # peaks


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MaximumMoments(Summarized):
    """The moments of the maximum of each process.

    Attributes
    ----------
    mean, std : float or array
        In the unit of the process.
    peaks : float or array
        The expected number of its peaks.
    shape : float or array
        Their Weibull exponent η, which is 2 if the process is stationary.
    """

    mean: Any
    std: Any
    peaks: Any
    shape: Any

    def to_frame(self) -> "pd.DataFrame":
        """One process a row.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame({name: np.ravel(values) for name, values in vars(self).items()})


def maximum_moments(
    times: ArrayLike, std: ArrayLike, rate_std: ArrayLike, *, above: float = _ABOVE, strict: bool = True
) -> MaximumMoments:
    """From the standard deviations of z and of ż at `times`, each (times,) or (times, ...), in any one unit.

    Eqs. 3.35–3.43, with three misprints mended: the mean peak is √(π/2)·σ; eq. 3.37 is the peaks' mean square, not
    their variance; and K^(1−η) multiplies in eq. 3.43. Peaks count as independent, but those of a lightly damped
    response come in clumps, so the mean is too high, by up to about a third at 2% damping.

    The book leaves the interval to the user. Here it is the time for which σ is `above` this share of its largest
    value, because a long quiet tail spoils the fit of the peaks. With 0 it is all of `times`.

    A response with fewer than three peaks is refused. With `strict=False` it counts as having three, so that a search
    can pass over a very soft design.

    Parameters
    ----------
    times : array, (times,)
        In s.
    std, rate_std : array, (times,) or (times, ...)
        Of the process, and of its rate per second.
    above : float
        The share of the largest σ that bounds the interval.
    strict : bool
        Whether too few peaks are refused.

    Returns
    -------
    MaximumMoments
    """
    above = _checks.number("above", above, at_least=0, at_most=0.9)
    t = _checks.vector("times", times, rising=True)
    sigma, rate = (_history(name, values, t.size) for name, values in (("std", std), ("rate_std", rate_std)))
    if sigma.shape != rate.shape:
        raise InputError(f"std and rate_std must have one shape, got {sigma.shape} and {rate.shape}")
    if not sigma.max(axis=0).all():
        raise InputError("std is 0 at every instant, so there is no maximum to describe")
    found = _moments(t, sigma, rate, above)
    if strict and found.peaks.min() < _FEWEST:
        raise InputError(
            f"the moments of the maximum need at least {_FEWEST} peaks, but a response has only "
            f"{found.peaks.min():.2g}: it is too slow for so short a motion"
        )
    return found


def _moments(t: Array, sigma: Array, rate: Array, above: float) -> MaximumMoments:
    # E[zż] = σ·dσ/dt, so that σ_ż²(1 − ρ²) = σ_ż² − (dσ/dt)² in eq. 3.41.
    free = np.sqrt(np.maximum(rate**2 - np.gradient(sigma, t, axis=0) ** 2, 0))
    # The interval has soft ends, so that the moments are smooth in a design.
    inside = (
        np.clip((sigma / np.maximum(sigma.max(axis=0), 1e-300) - above) / (0.2 * above) + 0.5, 0, 1) if above else 1
    )
    peaks = np.trapezoid(inside * free / (np.pi * np.where(sigma > 0, sigma, np.inf)), t, axis=0)
    length, mean, square = (np.trapezoid(inside * sigma**k, t, axis=0) for k in range(3))
    mean, square = math.sqrt(np.pi / 2) * mean / length, 2 * square / length
    eta = 1 / np.interp(np.log(square / mean**2), *_weibull())
    epsilon = mean / (eta ** (1 / eta) * special.gamma(1 / eta + 1))
    k = (eta * np.log(np.maximum(peaks, _FEWEST))) ** (1 / eta)
    spread = epsilon * k ** (1 - eta)
    return MaximumMoments(
        mean=epsilon * k + np.euler_gamma * spread, std=np.pi / math.sqrt(6) * spread, peaks=peaks, shape=eta
    )


def _history(name: str, values: ArrayLike, instants: int) -> Array:
    try:
        history = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, got {values!r}") from None
    if history.shape[:1] != (instants,) or instants < 2:
        raise InputError(f"{name} must have a row for each of at least 2 times, got {history.shape} for {instants}")
    _checks.vector(name, history.ravel(), at_least=0)
    return history


@cache
def _weibull() -> tuple[Array, Array]:
    """Eq. 3.38 as a table of ln(mean square/mean²) against 1/η."""
    inverse = np.geomspace(0.45, 20, 4000)
    return special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse), inverse
