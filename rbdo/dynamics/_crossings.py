"""The papers' rates at which a Gaussian drift first passes ±barrier: Vanmarcke's and Poisson's."""

import math

import numpy as np

from rbdo._types import Array
from rbdo.lanes import NARROW, Single, at_least, buffer, exp, if_above, kernel, narrow

_UNREACHABLE = 80.0  # r²/2 beyond which a crossing is rarer than 1e-34


def bandwidth(l0: Array, l1: Array, l2: Array) -> Array:
    """Vanmarcke's δ from the first three spectral moments (Alibrandi 2015, eq. 10)."""
    return np.sqrt(np.clip(1 - l1**2 / np.maximum(l0 * l2, 1e-300), 1e-6, 1))


def crossing_rates(drift_std: Array, velocity_std: Array, bandwidth: Array | None, barriers: Array) -> Array:
    """Vanmarcke's or Poisson's rate at which a Gaussian drift first passes ±barrier, from each instant's moments.

    With r = barrier/σ_y, Poisson's rate is ν = σ_ẏ/(π·σ_y)·exp(−r²/2). Vanmarcke's allows for crossings that come in
    clumps: ν·(1 − exp(−√(π/2)·δ^1.2·r))/(1 − exp(−r²/2)) (Alibrandi 2015, eq. 9).

    Parameters
    ----------
    drift_std, velocity_std : ndarray, (..., times, storeys)
        In m and m/s.
    bandwidth : ndarray, (..., storeys), or None
        Vanmarcke's δ. Without it the rate is Poisson's.
    barriers : ndarray, (storeys, barriers)
        In m.

    Returns
    -------
    ndarray, (..., times, storeys, barriers)
        In 1/s.
    """
    shape, (storeys, count) = drift_std.shape[:-1], barriers.shape
    size = math.prod(shape)
    # Each storey's instants go in the lanes.
    rows = buffer(storeys, 3, NARROW * math.ceil(size / NARROW))
    clumping = 0.0 if bandwidth is None else math.sqrt(math.pi / 2) * bandwidth[..., None, :] ** 1.2
    for row, values in enumerate((drift_std, velocity_std, clumping)):
        rows[:, row, :size] = np.broadcast_to(values, drift_std.shape).reshape(size, storeys).T
    rates = buffer(storeys, count, rows.shape[-1])
    _rates(rows, np.array(barriers, dtype=np.float32, order="C"), rates)
    return rates[..., :size].astype(float).transpose(2, 0, 1).reshape(*shape, storeys, count)


@kernel
def _rates(rows: Single, barriers: Single, rates: Single) -> None:
    for i, j in np.ndindex(barriers.shape):
        sigma, speed, clumping, out = narrow(rows[i, 0]), narrow(rows[i, 1]), narrow(rows[i, 2]), narrow(rates[i, j])
        for k in range(rows.shape[2] // NARROW):
            per_sigma = 1 / at_least(sigma[k], 1e-18)
            r = barriers[i, j] * per_sigma
            beyond = exp(-0.5 * r * r)
            # Both differences round to 0 for a barrier near 0, which must stay certain.
            clumps = at_least(1 - exp(-clumping[k] * r), 1e-7) / at_least(1 - beyond, 1e-7)
            first = if_above(clumping[k], 0, clumps, 1)
            out[k] = if_above(0.5 * r * r, _UNREACHABLE, 0, speed[k] * per_sigma * (1 / math.pi) * beyond * first)
