"""One storey's drift at one instant, and its gradient with respect to every variable of the record.

The step is `rbdo.dynamics.Scheme`, written for the links' increments Δ and forces r as

    Δ ← carry·Δ + restore·r + drive·load.

A sweep forward notes the slopes of each law at each step. The transposed recurrence then runs backward, and gives the
whole gradient for the cost of a second sweep. The slopes come from the law's own kernel, by differences in lanes that a
single record leaves idle, so a law needs no derivative of its own. The `Integrator` keeps no slopes, so it cannot make
the forward sweep; a test holds the two to the same drifts.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import ConvergenceError
from rbdo._laws import law_table
from rbdo._types import Array
from rbdo.dynamics import Integrator, Scheme
from rbdo.excitation import Synthesizer
from rbdo.lanes import WIDE, Single, buffer, call, helper, kernel, narrow
from rbdo.structures import ShearBuilding

MOST_STATES = 2  # of a law, in each link

_NUDGE = 2e-3  # relative; the laws work in single precision


class _Step(NamedTuple):
    """A *slot* is one law in one link."""

    carry: Array
    restore: Array
    drive: Array
    elastic: Array
    hysteretic: Array  # of each slot
    links: NDArray[np.intp]  # of each slot
    laws: NDArray[np.intp]  # as from `law_table`, with the first slot in place of the first link
    parameters: Single
    dt: float


def _step(building: ShearBuilding, dt: float) -> _Step:
    scheme, assembly = Scheme(building, dt), building.assembly
    solve = scheme.links @ np.linalg.inv(scheme.effective)
    laws, parameters = law_table(assembly.nonlinear, lambda law: law.advance)
    links = [link for part in assembly.nonlinear for link in range(part.links.start, part.links.stop)]
    laws[:, 2] = np.cumsum(laws[:, 3]) - laws[:, 3]
    return _Step(
        np.eye(len(solve)) - dt * solve @ scheme.damping @ np.linalg.inv(scheme.links),
        -(dt**2) * solve @ scheme.links.T,
        -(dt**2) * solve @ assembly.masses,
        assembly.stiffness,
        np.concatenate([np.empty(0), *(part.material.hysteretic for part in assembly.nonlinear)]),
        np.array(links, dtype=np.intp),
        laws,
        parameters,
        dt,
    )


@cache
def _load_weights() -> tuple[Array, Array]:
    """What the integrator's load takes from the record: at the first instant, and about any later one."""
    weights = Integrator.load(np.eye(4)).astype(float)
    return weights[0, :2], weights[1, :3]


class Drift:
    """The drift of `storey` (from 0) at the series' step number `step`. `sweeps` counts the integrations so far."""

    def __init__(self, building: ShearBuilding, series: Synthesizer, storey: int, step: int) -> None:
        self._step, self._link = _step(building, series.dt), building.assembly.storeys.start + storey
        states = int(self._step.laws[:, 4].max(initial=1))
        # For each step and slot: the slopes of each new state by each old one, and last by the increment.
        self._slopes = np.zeros((step, self._step.links.size, states, states + 1))
        self._lanes = buffer(2, states * building.storeys, WIDE)
        self.series, self.step, self.sweeps = series, step, 0

    def history(self, u: Array) -> Array:
        """The storey's drift in m at every step up to `step`, under the record of the variables `u`."""
        ground = self.series.records(u[None].astype(np.float32))[0, : self.step + 1].astype(float)
        start, later = _load_weights()
        load = np.convolve(ground, later)[1:-2]
        load[0] = start @ ground[:2]
        drift = np.zeros(self.step + 1)
        _forward(self._step, self._lanes, *self._work(), load, self._slopes, self._link, drift)
        self.sweeps += 1
        if not np.isfinite(drift[-1]):
            raise ConvergenceError("a time history overflowed; check the units of the building and of the motion")
        return drift

    def gradient(self) -> Array:
        """The gradient of the last value of the latest `history`. A linear building needs no history first."""
        load, (start, later) = np.zeros(self.step), _load_weights()
        _backward(self._step, *self._work(), self._slopes, self._link, load)
        self.sweeps += 1
        first, load[0] = load[0], 0.0
        ground = np.convolve(load, later)[1:]
        ground[:2] += first * start
        return self.series.transposed(ground)

    def _work(self) -> tuple[Array, Array]:
        return np.zeros((4, self._step.drive.size)), np.zeros((2, *self._slopes.shape[1:3]))


@helper
def _advance(s: _Step, law: int, lanes: Single, z: Array, increment: Array, slopes: Array) -> None:
    """Move one law's states along the increment, and note their slopes. Lanes 2k + 1 and 2k + 2 nudge argument k."""
    first, slots, states = s.laws[law, 2], s.laws[law, 3], s.laws[law, 4]
    state, step = lanes[0], lanes[1]
    for i in range(slots):
        moved = increment[s.links[first + i]]
        nudge = _NUDGE * (abs(z[first + i, 0]) + abs(moved)) + 1e-20
        for k in range(states + 1):
            row, value = (state[k * slots + i], z[first + i, k]) if k < states else (step[i], moved)
            for lane in range(2 * states + 3):
                row[lane] = value + nudge * ((lane == 2 * k + 1) - (lane == 2 * k + 2))
            for j in range(states):
                slopes[first + i, j, k if k < states else -1] = row[2 * k + 1] - row[2 * k + 2]
    call(s.laws[law, 0], narrow(s.parameters) + s.laws[law, 1], state, step, slots, s.dt)
    for i in range(slots):
        for j in range(states):
            row, own = state[j * slots + i], slopes[first + i, j]
            z[first + i, j] = row[0]
            for k in range(states + 1):
                at = k if k < states else -1
                own[at] = (row[2 * k + 1] - row[2 * k + 2]) / own[at]


@kernel
def _forward(
    s: _Step, lanes: Single, work: Array, states: Array, load: Array, slopes: Array, link: int, drift: Array
) -> None:
    y, increment, before, force, z = work[0], work[1], work[2], work[3], states[0]
    for step in range(load.size):
        for i in range(y.size):
            force[i], before[i] = s.elastic[i] * y[i], increment[i]
        for slot in range(len(z)):
            force[s.links[slot]] += s.hysteretic[slot] * z[slot, 0]
        for i in range(y.size):
            moved = s.drive[i] * load[step]
            for j in range(y.size):
                moved += s.carry[i, j] * before[j] + s.restore[i, j] * force[j]
            increment[i] = moved
            y[i] += moved
        for law in range(len(s.laws)):
            _advance(s, law, lanes, z, increment, slopes[step])
        drift[step + 1] = y[link]


@kernel
def _backward(s: _Step, work: Array, states: Array, slopes: Array, link: int, load: Array) -> None:
    """Each name stands for the derivative of the final drift with respect to that quantity."""
    y, increment, before, force, z, later = work[0], work[1], work[2], work[3], states[0], states[1]
    y[link] = 1.0
    for step in range(load.size - 1, -1, -1):
        z, later = later, z
        for i in range(y.size):
            increment[i], before[i], force[i] = before[i] + y[i], 0.0, 0.0
        for slot, j in np.ndindex(z.shape):
            increment[s.links[slot]] += later[slot, j] * slopes[step, slot, j, -1]
        for i in range(y.size):
            load[step] += s.drive[i] * increment[i]
            for j in range(y.size):
                before[j] += s.carry[i, j] * increment[i]
                force[j] += s.restore[i, j] * increment[i]
        for i in range(y.size):
            y[i] += s.elastic[i] * force[i]
        for slot, k in np.ndindex(z.shape):
            z[slot, k] = s.hysteretic[slot] * force[s.links[slot]] if k == 0 else 0.0
            for j in range(z.shape[1]):
                z[slot, k] += later[slot, j] * slopes[step, slot, j, k]
