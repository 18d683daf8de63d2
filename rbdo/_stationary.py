"""What the methods of Mitseas share: the frequencies of a steady state, and the averaged equation of a variance."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.lanes import NARROW, kernel
from rbdo.structures import ShearBuilding

LEAST_DAMPING = 2e-4  # the narrowest resonance that a grid resolves


class Grid(NamedTuple):
    omega: Array
    power: Array  # 2·S·Δω, over its sum: (1 or instants, frequencies)
    variance: Array  # that sum: (1 or instants,)
    source: np.ndarray  # the row whose shape each row has: a silent instant borrows the nearest that is not


def grid(motion: GroundMotion, damping: float, lowest: float) -> Grid:
    """Frequencies that resolve, to about 1e-4, a resonance of this damping ratio at or above `lowest` rad/s."""
    damping = min(max(damping, LEAST_DAMPING), 0.04)
    # Whole numbers, so that similar designs share a grid.
    return _grid(motion, math.ceil(-2 * math.log2(damping)), math.floor(math.log2(min(lowest, motion.cutoff))))


@lru_cache(maxsize=32)
def _grid(motion: GroundMotion, fineness: int, octave: int) -> Grid:
    """Midpoints in u = 4 ln ω + ln(1 + ω/knee)/step. The first term follows the slow drift of a yielding storey."""
    step, knee = 2.0 ** (-fineness / 2 - 1), 2.0**octave / 3

    def place(x: Array) -> Array:
        return 4 * x + np.log1p(np.exp(x) / knee) / step

    def slope(x: Array) -> Array:
        return 4 + 1 / (step * (1 + knee * np.exp(-x)))

    rough = np.linspace(math.log(1e-5 * knee), math.log(motion.cutoff), 2000)
    first, last = place(rough[[0, -1]])
    count = NARROW * math.ceil((last - first) / NARROW)
    u = first + (last - first) * (np.arange(count) + 0.5) / count
    x = np.interp(u, place(rough), rough)
    x -= (place(x) - u) / slope(x)
    omega, times = np.exp(x), np.zeros(1) if motion.spectrum.stationary else motion.times
    power = 2 * (last - first) / count * omega / slope(x) * motion.unmodulated(omega, times[:, None])
    power = np.broadcast_to(power, (times.size, count))
    variance = power.sum(axis=1)
    loud = np.flatnonzero(variance > 1e-200)
    nearest = loud[np.abs(np.arange(times.size)[:, None] - loud).argmin(axis=1)]
    return Grid(omega, power[nearest] / variance[nearest, None], variance, nearest)


def least_damping(building: ShearBuilding, motion: GroundMotion) -> float:
    """From the complex modes: a heavy damper locks its storey, and damps far less than the real modes suggest."""
    omega, shapes = building.assembly.modes
    n = omega.size
    matrix = np.zeros((2 * n, 2 * n))
    matrix[:n, n:], matrix[n:, :n] = np.diag(omega), -np.diag(omega)
    matrix[n:, n:] = -shapes.T @ building.damping_matrix @ shapes
    poles = np.linalg.eigvals(matrix)
    # Above the cutoff a pole counts by its distance from it.
    ratio = float(np.min(np.hypot(poles.real, np.maximum(np.abs(poles.imag) - motion.cutoff, 0)) / np.abs(poles)))
    if ratio < LEAST_DAMPING:
        raise InputError(
            f"the quasi-stationary method needs viscous damping of at least {LEAST_DAMPING:.2%} in every mode, or a "
            f"resonance has no steady state; this building has {max(ratio, 0):.4%}. Add damping, or use another method"
        )
    return ratio


def average(interval: float, beta: Array, forcing: Array) -> Array:
    """c(t) from ċ = −β·c + forcing and c(0) = 0 (eq. 3.26). The arrays are (scales, times, storeys)."""
    variance = np.zeros(beta.shape)
    _average(interval, np.ascontiguousarray(beta), np.ascontiguousarray(forcing), variance)
    return variance


@kernel
def _average(interval: float, beta: Array, forcing: Array, c: Array) -> None:
    """Exact for the mean β of a step and a forcing that is straight over it, so it is stable for any β."""
    for k, t, i in np.ndindex(len(c), c.shape[1] - 1, c.shape[2]):
        decay = interval * (beta[k, t, i] + beta[k, t + 1, i]) / 2
        mean = -math.expm1(-decay) / decay
        late = (1 - mean) / decay
        c[k, t + 1, i] = c[k, t, i] * (1 - decay * mean) + interval * (
            (mean - late) * forcing[k, t, i] + late * forcing[k, t + 1, i]
        )
