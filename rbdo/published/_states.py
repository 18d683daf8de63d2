"""The stationary states that the quasi-stationary method solves, and the frequencies that it sums over.

Under a separable motion the state depends only on scale × envelope, so one ladder of amplitudes serves every instant
and every intensity. Otherwise each instant of each intensity is a state of its own.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.lanes import NARROW

LEAST_DAMPING = 2e-4  # the narrowest resonance that a grid resolves

_RUNGS = 8  # of the ladder, in each doubling of the amplitude
_FAINT = 2.0**-7  # of its peak: a weaker envelope takes the state of this one, in proportion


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


@dataclass(frozen=True, eq=False)
class States:
    """State k has the spectrum in row `rows[k]` of a grid, times `gains[k]`. Neighbours are alike, the weaker first.

    `gain` is the true factor at each (scale, instant), and `where` its place among the states, or between two.
    """

    rows: np.ndarray
    gains: Array
    gain: Array
    where: Array

    def spread(self, values: Array) -> Array:
        """From (states, ...) to (scales, times, ...)."""
        below = self.where.astype(int)
        share = (self.where - below).reshape(below.shape + (1,) * (values.ndim - 1))
        return values[below] * (1 - share) + values[np.minimum(below + 1, len(values) - 1)] * share


def states(motion: GroundMotion, scales: Array, *, linear: bool) -> States:
    """For each multiple of the motion. A linear building's state does not depend on the amplitude."""
    envelope = np.abs(motion.modulation(motion.times))
    amplitude = np.outer(scales, envelope)
    if not motion.spectrum.stationary:
        gains = amplitude[: 1 if linear else None] ** 2
        index = np.arange(gains.size).reshape(gains.shape)
        where = np.broadcast_to(index, amplitude.shape).astype(float)
        return States(index.ravel() % envelope.size, gains.ravel(), amplitude**2, where)
    peak = envelope.max()
    rungs = np.zeros(amplitude.shape)
    if not linear:
        rungs = _RUNGS * np.log2(np.outer(scales, np.maximum(envelope / peak, _FAINT)))
    ladder = np.arange(math.floor(rungs.min()), math.ceil(rungs.max()) + 1)
    return States(np.zeros(ladder.size, int), peak**2 * 4.0 ** (ladder / _RUNGS), amplitude**2, rungs - ladder[0])
