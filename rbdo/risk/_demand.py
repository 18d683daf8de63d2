# mypy: ignore-errors
"""Fragility over a site's levels by a method that needs no records, and the annual rates that follow (eq. 7.7)."""

import pkgutil
from functools import cache
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._analytical import responses
from rbdo.excitation import GroundMotion
from rbdo.risk._site import FINE, Site
from rbdo.structures import ShearBuilding

# Each is a function like `analytical`, below.
METHODS = {"analytical": "rbdo.risk._demand:analytical", "published": "rbdo.risk._published:demand"}


class Demand(NamedTuple):
    """What the cost and the constraints need of a building's response. The first axis is the intensity."""

    crossings: Array  # −ln(1 − probability of passing a barrier): (intensities, storeys, barriers)
    drift_std: Array  # m, the largest over time: (intensities, storeys)
    slowest: Array  # rad/s, the least effective frequency during strong shaking: (intensities, storeys)
    fastest: Array


def analytical(building: ShearBuilding, motion: GroundMotion, scales: Array, barriers: Array) -> Demand:
    found = responses(building, motion, scales)
    frequency = effective_frequency(motion, found.drift_std, found.velocity_std)
    return Demand(found.crossings(motion.times, barriers), found.drift_std.max(1), frequency.min(1), frequency.max(1))


def effective_frequency(motion: GroundMotion, drift_std: Array, velocity_std: Array) -> Array:
    """σ_ẏ/σ_y while the shaking is strong, from arrays of (..., times, storeys)."""
    strong = motion.strong & (motion.times > 0)
    return velocity_std[..., strong, :] / np.maximum(drift_std[..., strong, :], 1e-300)


def demand(
    method: str, building: ShearBuilding, site: Site, barriers: Array, more_scales: Array
) -> tuple[Array, Demand]:
    """The fragility on the site's grid, (levels, storeys, barriers), and the demand at `more_scales` of its motion."""
    levels = site.scales.size
    found = pkgutil.resolve_name(METHODS[method])(building, site.motion, np.append(site.scales, more_scales), barriers)
    # This is about ln(barrier²/2σ²), which is nearly straight in the logarithm of the level.
    smooth = np.log(np.log1p(100 / np.clip(found.crossings[:levels], 1e-40, 1e6)))
    fine = (_cubic(levels) @ smooth.reshape(levels, -1)).reshape(-1, *barriers.shape)
    fragility = np.minimum.accumulate(-np.expm1(-100 / np.expm1(np.exp(fine))), axis=-1)
    return fragility, Demand(*(part[levels:] for part in found))


def annual_rates(site: Site, fragility: Array) -> Array:
    return np.einsum("l,lsb->sb", -np.diff(site.curves()[0]) / 2, fragility[1:] + fragility[:-1])


@cache
def _cubic(levels: int) -> Array:
    """Interpolation onto the grid through the four nearest levels. A spline would ring where the curve is clipped."""
    x = np.arange(FINE * (levels - 1) + 1) / FINE
    first = np.clip(x.astype(int) - 1, 0, levels - 4)
    matrix = np.zeros((x.size, levels))
    for j in range(4):
        matrix[np.arange(x.size), first + j] = np.prod([(x - first - k) / (j - k) for k in range(4) if k != j], axis=0)
    return matrix
