"""Spectral moments of the linearized building in its stationary state, with one intensity in each lane.

They give what the covariance equation cannot: the bandwidth of a drift, and the share of the response that lies
above the motion's cutoff.
"""

import math
from functools import lru_cache

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._linearized import CV, KY, SS, SV, System
from rbdo.excitation import GroundMotion
from rbdo.lanes import NARROW, Lanes, Single, buffer, helper, kernel, narrow
from rbdo.structures import ShearBuilding

# The rows of the result: λ0, λ1 and λ2 of the drift, and λ0 of the absolute acceleration.
L0, L1, L2, ACCELERATION = range(4)


def least_damping(building: ShearBuilding, cutoff: float) -> float:
    """The least damping ratio among the elastic modes that a motion with this cutoff can excite."""
    omega, shapes = building.assembly.modes
    ratios = np.sum(shapes * (building.assembly.damping_matrix @ shapes), axis=0) / (2 * omega)
    return float(ratios[omega <= max(1.5 * cutoff, omega[0])].min())


@lru_cache(maxsize=256)
def _grid(motion: GroundMotion, fineness: int, lowest: int, highest: int) -> tuple[Single, Single, int]:
    """Frequencies in geometric steps of 2^−fineness with an edge at the cutoff, 2·S·Δω, and how many lie below."""
    step = 2.0**-fineness
    below, above = (math.ceil(max(octaves, 0) * math.log(2) / step) for octaves in (lowest, highest))
    omega = motion.cutoff * np.exp(step * (np.arange(-below, above) + 0.5))
    return omega.astype(np.float32), (2 * motion.unmodulated(omega) * omega * step).astype(np.float32), below


def spectral_moments(s: System, building: ShearBuilding, motion: GroundMotion, coefficients: Single) -> Array:
    """Moments up to the cutoff, and without one: (2, storeys, L0 … ACCELERATION, lanes), for a unit envelope."""
    n, lowest = building.storeys, min(building.assembly.modes[0][0], motion.cutoff)
    zeta = min(max(least_damping(building, motion.cutoff), 0.002), 0.06)
    # Whole numbers, so that similar designs share a grid.
    grid = _grid(
        motion,
        math.ceil(-math.log2(zeta)),
        math.ceil(math.log2(50 * motion.cutoff / lowest)),
        math.ceil(math.log2(16 * max(s.radius / motion.cutoff, 1))),
    )
    dense = np.diag(building.assembly.mass_damping * building.masses)
    if building.assembly.modal_damping is not None:
        dense += building.assembly.modal_damping
    # Everything is per unit of the mean mass, which keeps |pivot|² within single precision.
    unit = np.float32(1 / building.masses.mean())
    out, work = buffer(2, n, 4, NARROW), buffer(2, n + 1, n + 1, NARROW)
    _sweep(s, unit, dense.astype(np.float32) * unit, building.assembly.band, coefficients, *grid, work, out)
    return out.astype(float)


@helper
def _times(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    return a * c - b * d, a * d + b * c


@kernel
def _sweep(
    s: System,
    unit: float,
    dense: Single,
    band: int,
    coefficients: Single,
    omega: Single,
    power: Single,
    below_cutoff: int,
    work: Single,
    out: Single,
) -> None:
    """At each frequency, solve (K(ω) + iωC − ω²M)·u = −M·1 by banded elimination on the upper triangle."""
    n, row = s.per_mass.size, work.shape[2]
    re, im, sums = narrow(work[0]), narrow(work[1]), narrow(out[1])
    for k in range(omega.size):
        w = omega[k]
        for i in range(n):
            for j in range(i, min(i + band + 1, n)):
                re[i * row + j], im[i * row + j] = 0, w * dense[i, j]
            re[i * row + i] -= w * w * unit / s.per_mass[i]
            re[i * row + n], im[i * row + n] = -unit / s.per_mass[i], 0
        for i in range(n):
            c = narrow(coefficients) + 4 * i
            lag = s.hysteretic[i] * c[SV] * w / (w * w + c[SS] * c[SS])  # s = iω·SV/(iω − SS)·y
            a, b = unit * (c[KY] + lag * w), unit * (c[CV] * w - lag * c[SS])
            re[i * row + i] += a
            im[i * row + i] += b
            if i:
                re[(i - 1) * row + i - 1] += a
                im[(i - 1) * row + i - 1] += b
                re[(i - 1) * row + i] -= a
                im[(i - 1) * row + i] -= b
        for i in range(n):
            a, b = re[i * row + i], im[i * row + i] + 1e-5 * w * w  # a trace of damping keeps the pivot off zero
            size = 1 / (a * a + b * b)
            re[i * row + i], im[i * row + i] = a * size, -b * size
            last = min(i + band + 1, n)
            for j in range(i + 1, last):
                a, b = _times(re[i * row + j], im[i * row + j], re[i * row + i], im[i * row + i])
                for column in range(j, last + 1):
                    at = column if column < last else n
                    p, q = _times(a, b, re[i * row + at], im[i * row + at])
                    re[j * row + at] -= p
                    im[j * row + at] -= q
        for i in range(n - 1, -1, -1):
            a, b = re[i * row + n], im[i * row + n]
            for j in range(i + 1, min(i + band + 1, n)):
                p, q = _times(re[i * row + j], im[i * row + j], re[j * row + n], im[j * row + n])
                a, b = a - p, b - q
            re[i * row + n], im[i * row + n] = _times(a, b, re[i * row + i], im[i * row + i])
        for i in range(n):
            a, b = re[i * row + n], im[i * row + n]
            sums[4 * i + ACCELERATION] += power[k] * ((1 - w * w * a) * (1 - w * w * a) + (w * w * b) * (w * w * b))
            if i:
                a, b = a - re[(i - 1) * row + n], b - im[(i - 1) * row + n]
            density = power[k] * (a * a + b * b)
            sums[4 * i + L0] += density
            sums[4 * i + L1] += density * w
            sums[4 * i + L2] += density * (w * w)
        if k == below_cutoff - 1:
            for i in range(4 * n):
                narrow(out[0])[i] = sums[i]
