"""Warnings for a method that is used outside the range of its assumptions."""

import sys
import warnings

import numpy as np
from numpy.typing import ArrayLike

from rbdo._errors import AccuracyWarning
from rbdo._types import Array
from rbdo.structures import ShearBuilding

LIGHT_MODE = 0.1  # the damping ratio up to which a mode is averaged (Mitseas and Beer 2020, section 2.3)
LIGHT_DRIFT = 0.15  # the same for the series, which asks less of the averaging
FAR_PAST_YIELD = 1.25  # barrier over yield displacement
_YIELDING = 0.3  # σ of the drift over yield displacement: a good share of the records then yield


def warn(message: str) -> None:
    """At the line of the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def listed(noun: str, which: ArrayLike) -> str:
    numbers = np.flatnonzero(which) + 1
    return f"{noun}{'s' * (numbers.size > 1)} {', '.join(map(str, numbers))}"


def check_damping(ratios: Array, limit: float, noun: str) -> None:
    """`ratios` is (..., storeys or modes)."""
    largest = ratios.reshape(-1, ratios.shape[-1]).max(axis=0)
    if largest.max() > limit:
        warn(
            f"the equivalent damping of {listed(noun, largest > limit)} reaches {largest.max():.0%} of critical, but "
            f"stochastic averaging assumes light damping, up to about {limit:.0%}: compare with simulation"
        )


def check_yielding(building: ShearBuilding, drift_std: Array, barriers: Array) -> None:
    """`drift_std` is (..., storeys). While a storey stays elastic, a far barrier is simply out of reach."""
    ductility = barriers.max(axis=1) / building.yield_displacements
    yields = drift_std.reshape(-1, building.storeys).max(axis=0) > _YIELDING * building.yield_displacements
    if (far := yields & (building.post_yield_ratios < 1) & (ductility > FAR_PAST_YIELD)).any():
        warn(
            f"a barrier of {listed('storey', far)} lies at up to {ductility[far].max():.2g} times the yield "
            "displacement, where statistical linearization only estimates the permanent set: the "
            "probability of passing it may be far off. Use simulation for such barriers"
        )
