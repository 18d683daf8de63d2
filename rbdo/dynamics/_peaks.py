"""From the probability that each peak passes a limit to samples of the peaks, and to the worst of them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from rbdo._types import Array
from rbdo.lanes import kernel

MULTIPLES = np.geomspace(0.7, 5.5, 14)  # of the largest σ: the limits at which a peak's distribution is tabulated

# The trapezoidal rule for a standard normal variable. It is exact to rounding for functions as smooth as ours.
NODES = np.linspace(-4.5, 4.5, 13)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()

_HALF_CYCLES = 10.0  # the order of the number of independent peaks in an earthquake


def scattered(crossings: Callable[[Array], Array], limits: Array, dispersion: Array) -> Array:
    """The `crossings` of (levels, places, limits), where the peak has a lognormal factor of median 1."""
    moved = limits[..., None] * np.exp(dispersion[..., None, None] * NODES)
    each = crossings(moved.reshape(*limits.shape[:2], -1)).reshape(moved.shape)
    passed, spared = -np.expm1(-each) @ WEIGHTS, np.exp(-each) @ WEIGHTS
    return np.where(passed < 0.5, -np.log1p(-np.minimum(passed, 0.5)), -np.log(spared + 1e-300))


def quantiles(limits: Array, crossings: Array, normals: Array) -> Array:
    """ln(peak) at these standard normal values, (samples, levels, places), from the crossings of rising limits."""
    scores = special.ndtri_exp(-np.clip(crossings, 1e-300, 700))
    found = np.empty(normals.shape)
    _quantiles(scores, np.log(limits), np.array(normals, order="C"), found)
    return found


@kernel
def _quantiles(scores: Array, logs: Array, normals: Array, found: Array) -> None:
    """Straight lines between the tabulated points, and beyond them."""
    for sample, level, place in np.ndindex(normals.shape):
        z, x, y, k = normals[sample, level, place], scores[level, place], logs[level, place], 1
        while k < x.size - 1 and x[k] < z:
            k += 1
        share = min(max((z - x[k - 1]) / max(x[k] - x[k - 1], 1e-9), -4.0), 4.0)
        found[sample, level, place] = y[k - 1] + share * (y[k] - y[k - 1])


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
    """Points of unit variance with about this correlation, (levels, places, places): (samples, levels, places)."""
    size = correlation.shape[1]
    points = np.linalg.cholesky(correlation + 1e-3 * np.eye(size)) @ _independent(samples, size)
    return (points / np.sqrt(np.mean(points**2, axis=2, keepdims=True))).transpose(2, 0, 1)


def union(crossings: Array, normals: Array) -> Array:
    """The crossings of a limit anywhere, (levels, 1, limits), from those of each place.

    High peaks of correlated Gaussian processes have the dependence of Hüsler and Reiss (1989): the result is
    E[max_i H_i·W_i], with lognormal W of mean 1. It lies between the largest H and the sum of all.
    """
    height = np.sqrt(np.log1p(_HALF_CYCLES / np.maximum(crossings.sum(axis=1), 1e-30)))  # barrier/(σ√2)
    # What all places share cancels, and only adds noise.
    own = (normals - normals.mean(axis=2, keepdims=True)).astype(np.float32)
    found = np.empty(height.shape)
    for k in range(height.shape[1]):
        factors = np.exp(own * height[:, k, None].astype(np.float32))
        found[:, k] = np.max(factors * (crossings[..., k] / factors.mean(axis=0)), axis=2).mean(axis=0)
    return found[:, None]
