"""One storey's drift at one instant, and its gradient with respect to every variable of the record.

The scheme is that of `rbdo.dynamics._integrator`, written for the storeys' drift increments Δ and forces r as

    Δ ← carry·Δ + restore·r + drive·load.

A sweep forward notes the slopes of the hysteresis law at each step. The transposed recurrence then runs backward, and
gives the whole gradient for the cost of a second sweep. The slopes come from the law's own kernel, by differences in
lanes that a single record leaves idle, so a law needs no derivative of its own.
"""

import numpy as np

from rbdo._errors import ConvergenceError
from rbdo._types import Array
from rbdo.dynamics._integrator import SMOOTH
from rbdo.lanes import WIDE, Single, buffer, call, helper, kernel
from rbdo.structures import ShearBuilding
from rbdo.telm._series import Series

_NUDGE = 2e-3  # relative; the laws work in single precision
_HAT = np.array([SMOOTH, 1 - 2 * SMOOTH, SMOOTH])


class Drift:
    """The drift of `storey` (from 0) at the series' step number `step`. `sweeps` counts the integrations so far."""

    def __init__(self, building: ShearBuilding, series: Series, storey: int, step: int) -> None:
        n, dt, spring, damping = building.storeys, series.dt, building.springs[0], building.damping_matrix
        to_drifts = np.eye(n) - np.eye(n, k=-1)
        effective = np.diag(building.masses) + dt / 2 * damping + dt**2 / 12 * building.stiffness_matrix
        solve = to_drifts @ np.linalg.inv(effective)
        self._scheme = (
            np.eye(n) - dt * solve @ damping @ np.tri(n),
            -(dt**2) * solve @ to_drifts.T,
            -(dt**2) * solve @ building.masses,
            spring.stiffness,
            spring.hysteretic,
        )
        self._law = (spring.law.advance.address, spring.law.parameters) if spring.law else (0, buffer(1))
        self._lanes, self._slopes = buffer(2, n, WIDE), np.zeros((step, n, 2))
        self.series, self.storey, self.step, self.sweeps = series, storey, step, 0

    def history(self, u: Array) -> Array:
        """The storey's drift in m at every step up to `step`, under the record of the variables `u`."""
        ground = self.series.records(u[None].astype(np.float32))[0, : self.step + 1].astype(float)
        load = np.convolve(ground, _HAT)[1:-2]
        load[0] = (2 * ground[0] + ground[1]) / 6
        drift = np.zeros(self.step + 1)
        _forward(*self._scheme, *self._law, self._lanes, self._work(), load, self._slopes, self.storey, drift)
        self.sweeps += 1
        if not np.isfinite(drift[-1]):
            raise ConvergenceError("a time history overflowed; check the units of the building and of the motion")
        return drift

    def gradient(self) -> Array:
        """The gradient of the last value of the latest `history`. A linear building needs no history first."""
        load = np.zeros(self.step)
        _backward(*self._scheme, self._work(), self._slopes, self.storey, load)
        self.sweeps += 1
        first, load[0] = load[0], 0.0
        ground = np.convolve(load, _HAT)[1:]
        ground[:2] += first / 3, first / 6
        return self.series.transposed(ground)

    def _work(self) -> Array:
        return np.zeros((5, self._slopes.shape[1]))


@helper
def _yield(advance: int, parameters: Single, lanes: Single, z: Array, increment: Array, slopes: Array) -> None:
    """Move z along the increment, and note the new z's slopes with respect to the old one and to the increment."""
    state, step = lanes[0], lanes[1]
    for i in range(z.size):
        nudge = _NUDGE * (abs(z[i]) + abs(increment[i])) + 1e-20
        for lane in range(5):
            state[i, lane] = z[i] + nudge * ((lane == 1) - (lane == 2))
            step[i, lane] = increment[i] + nudge * ((lane == 3) - (lane == 4))
        slopes[i, 0], slopes[i, 1] = state[i, 1] - state[i, 2], step[i, 3] - step[i, 4]
    call(advance, parameters, state, step, z.size, 0.0)
    for i in range(z.size):
        z[i] = state[i, 0]
        slopes[i, 0] = (state[i, 1] - state[i, 2]) / slopes[i, 0]
        slopes[i, 1] = (state[i, 3] - state[i, 4]) / slopes[i, 1]


@kernel
def _forward(
    carry: Array,
    restore: Array,
    drive: Array,
    elastic: Array,
    hysteretic: Array,
    advance: int,
    parameters: Single,
    lanes: Single,
    work: Array,
    load: Array,
    slopes: Array,
    storey: int,
    drift: Array,
) -> None:
    y, z, increment, before, force = work[0], work[1], work[2], work[3], work[4]
    for step in range(load.size):
        for i in range(y.size):
            force[i], before[i] = elastic[i] * y[i] + hysteretic[i] * z[i], increment[i]
        for i in range(y.size):
            moved = drive[i] * load[step]
            for j in range(y.size):
                moved += carry[i, j] * before[j] + restore[i, j] * force[j]
            increment[i] = moved
            y[i] += moved
        if advance:
            _yield(advance, parameters, lanes, z, increment, slopes[step])
        drift[step + 1] = y[storey]


@kernel
def _backward(
    carry: Array,
    restore: Array,
    drive: Array,
    elastic: Array,
    hysteretic: Array,
    work: Array,
    slopes: Array,
    storey: int,
    load: Array,
) -> None:
    """Each name stands for the derivative of the final drift with respect to that quantity."""
    y, z, increment, before, force = work[0], work[1], work[2], work[3], work[4]
    y[storey] = 1.0
    for step in range(load.size - 1, -1, -1):
        for i in range(y.size):
            increment[i] = before[i] + y[i] + z[i] * slopes[step, i, 1]
            before[i], force[i] = 0.0, 0.0
        for i in range(y.size):
            load[step] += drive[i] * increment[i]
            for j in range(y.size):
                before[j] += carry[i, j] * increment[i]
                force[j] += restore[i, j] * increment[i]
        for i in range(y.size):
            y[i] += elastic[i] * force[i]
            z[i] = z[i] * slopes[step, i, 0] + hysteretic[i] * force[i]
