"""A scale on which a probability of exceedance is nearly straight in the logarithm of the level."""

from functools import cache

import numpy as np

from rbdo._types import Array

_CYCLES = 100.0  # the order of the number of half-cycles in an earthquake; any such number straightens the curve


def log_reach(crossings: Array) -> Array:
    """About ln(limit²/2σ²), which is nearly straight in the logarithms of the level and of the building's numbers.

    Parameters
    ----------
    crossings : ndarray
        −ln(1 − p), for probabilities of exceedance p.

    Returns
    -------
    ndarray
    """
    return np.log(np.log1p(_CYCLES / np.clip(crossings, 1e-40, 1e6)))


def probability(reach: Array) -> Array:
    """The probability of exceedance that has this `log_reach`.

    Parameters
    ----------
    reach : ndarray

    Returns
    -------
    ndarray
    """
    return -np.expm1(-_CYCLES / np.expm1(np.exp(np.clip(reach, -30.0, 6.0))))


def interpolated(crossings: Array, fine: int) -> Array:
    """The probability of exceedance on `fine` steps from each level to the next.

    Parameters
    ----------
    crossings : ndarray, (levels, places, limits)
        −ln(1 − p) at levels in even ratios.
    fine : int

    Returns
    -------
    ndarray, (fine levels, places, limits)
    """
    if fine == 1:
        return -np.expm1(-crossings)
    found = np.tensordot(_cubic(len(crossings), fine), log_reach(crossings), 1)
    return np.minimum.accumulate(probability(found), axis=-1)


@cache
def _cubic(levels: int, fine: int) -> Array:
    """Interpolation through the four nearest levels. A spline would ring where the curve is clipped."""
    x = np.arange(fine * (levels - 1) + 1) / fine
    first = np.clip(x.astype(int) - 1, 0, levels - 4)
    matrix = np.zeros((x.size, levels))
    for j in range(4):
        matrix[np.arange(x.size), first + j] = np.prod([(x - first - k) / (j - k) for k in range(4) if k != j], axis=0)
    return matrix
