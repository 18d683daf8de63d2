"""From the probability that each peak passes a limit to samples of the peaks, and to the worst of them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from rbdo._types import Array
from rbdo.lanes import kernel

MULTIPLES = np.geomspace(0.5, 5.5, 16)  # of the largest σ: the Gaussian peaks at which a distribution is tabulated

# The trapezoidal rule for a standard normal variable. It is exact to rounding for functions as smooth as ours.
NODES = np.linspace(-4.5, 4.5, 13)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()

_HALF_CYCLES = 10.0  # the order of the number of independent peaks in an earthquake


def scattered(crossings: Callable[[Array], Array], limits: Array, dispersion: Array) -> Array:
    """The `crossings` of (levels, places, limits), where the peak has a lognormal factor of median 1."""
    moved = limits[..., None] * np.exp(dispersion[..., None, None] * NODES)
    each = crossings(moved.reshape(*moved.shape[:2], -1)).reshape(moved.shape)
    passed, spared = -np.expm1(-each) @ WEIGHTS, np.exp(-each) @ WEIGHTS
    return np.where(passed < 0.5, -np.log1p(-np.minimum(passed, 0.5)), -np.log(spared + 1e-300))


def quantiles(limits: Array, crossings: Array, normals: Array) -> Array:
    """ln(peak) at these standard normal values, (levels, places, samples), from the crossings of rising limits."""
    return straight(normals, special.ndtri_exp(-np.clip(crossings, 1e-300, 700)), np.log(limits))


def straight(x: Array, knots: Array, values: Array) -> Array:
    """Straight lines between points, and a little beyond them, along the last axis of (levels, places, any)."""
    found = np.empty((*knots.shape[:2], x.shape[-1]))
    found[:] = x
    _straight(np.ascontiguousarray(knots), np.ascontiguousarray(values), found)
    return found


@kernel
def _straight(knots: Array, values: Array, found: Array) -> None:
    for level, place, sample in np.ndindex(found.shape):
        at, x, y, k = found[level, place, sample], knots[level, place], values[level, place], 1
        while k < x.size - 1 and x[k] < at:
            k += 1
        share = min(max((at - x[k - 1]) / max(x[k] - x[k - 1], 1e-9), -20.0), 20.0)
        found[level, place, sample] = y[k - 1] + share * (y[k] - y[k - 1])


@lru_cache(maxsize=16)
def _independent(samples: int, size: int) -> Array:
    """Fixed normal points, (size, samples): quantiles in antithetic pairs, as uncorrelated as so few can be."""
    half = special.ndtri(0.5 + (np.arange(samples // 2) + 0.5) / samples)
    rng = np.random.default_rng(0)
    points = np.empty((size, half.size))
    for i in range(size):
        trials = rng.permuted(np.tile(half, (64, 1)), axis=1) * rng.choice([-1, 1], (64, half.size))
        # The first variables carry most of every place's variance, so they count most.
        points[i] = trials[np.argmin((trials @ points[:i].T) ** 2 @ (1 / np.arange(1, i + 1)))]
    return np.hstack([points, -points])


def correlated_normals(correlation: Array, samples: int) -> Array:
    """Points of unit variance with about this correlation, (levels, places, places): (levels, places, samples)."""
    size = correlation.shape[1]
    points = np.linalg.cholesky(correlation + 1e-3 * np.eye(size)) @ _independent(samples, size)
    return points / np.sqrt(np.mean(points**2, axis=2, keepdims=True))


def union(crossings: Array, normals: Array) -> Array:
    """The crossings of a limit anywhere, (levels, 1, limits), from those of each place.

    High peaks of correlated Gaussian processes have the dependence of Hüsler and Reiss (1989): the result is
    E[max_i H_i·W_i], with lognormal W of mean 1. It lies between the largest H and the sum of all.
    """
    height = np.sqrt(np.log1p(_HALF_CYCLES / np.maximum(crossings.sum(axis=1), 1e-30)))  # barrier/(σ√2)
    # What all places share cancels, and only adds noise.
    own = (normals - normals.mean(axis=1, keepdims=True)).astype(np.float32)
    found = np.empty(height.shape)
    for k in range(height.shape[1]):
        factors = np.exp(own * height[:, k, None, None].astype(np.float32))
        found[:, k] = np.max(factors * (crossings[..., k] / factors.mean(axis=2))[..., None], axis=1).mean(axis=1)
    return np.clip(found, crossings.max(axis=1), crossings.sum(axis=1))[:, None]
