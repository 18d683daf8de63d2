"""The stationary states that the quasi-stationary method solves.

Under a separable motion the state depends only on scale × envelope, so one ladder of amplitudes serves every instant
and every intensity. Otherwise each instant of each intensity is a state of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from rbdo._types import Array
from rbdo.excitation import GroundMotion

_RUNGS = 8  # of the ladder, in each doubling of the amplitude
_FAINT = 2.0**-7  # of its peak: a weaker envelope takes the state of this one, in proportion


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
