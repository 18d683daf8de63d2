"""How often a Gaussian drift first passes ±barrier."""

import math

import numpy as np

from rbdo._lanes import kernel
from rbdo._types import Array

_UNREACHABLE = 80.0  # r²/2 beyond which a crossing is rarer than 1e-34


def crossing_rates(drift_std: Array, velocity_std: Array, bandwidth: Array | None, barriers: Array) -> Array:
    """The rate of first crossings in 1/s, (..., times, storeys, barriers).

    The standard deviations are (..., times, storeys), `bandwidth` is (..., storeys), and `barriers` is (storeys,
    barriers). It is Vanmarcke's rate (Alibrandi 2015, eq. 9, which gives the survival and not the failure) with the
    moments of each instant. Without a bandwidth it is Poisson's, which takes crossings as independent.
    """
    cases = (-1, *drift_std.shape[-2:])
    clumping = np.zeros(drift_std.shape[:-2] + drift_std.shape[-1:]) if bandwidth is None else bandwidth**1.2
    rates = np.zeros((*drift_std.shape, barriers.shape[1]))
    _rates(
        np.ascontiguousarray(drift_std).reshape(cases),
        np.ascontiguousarray(velocity_std).reshape(cases),
        np.ascontiguousarray(math.sqrt(math.pi / 2) * clumping).reshape(-1, cases[-1]),
        np.array(barriers, dtype=float, order="C"),
        rates.reshape(*cases, barriers.shape[1]),
    )
    return rates


@kernel
def _rates(drift_std: Array, velocity_std: Array, clumping: Array, barriers: Array, rates: Array) -> None:
    for case, t, i in np.ndindex(drift_std.shape):
        sigma = drift_std[case, t, i]
        for j in range(barriers.shape[1] if sigma > 0 else 0):
            r = barriers[i, j] / sigma
            if r * r / 2 < _UNREACHABLE:
                beyond = math.exp(-r * r / 2)
                if clumping[case, i]:
                    beyond *= (1 - math.exp(-clumping[case, i] * r)) / max(1 - beyond, 1e-12)
                rates[case, t, i, j] = velocity_std[case, t, i] / (math.pi * sigma) * beyond
