"""The compiled time integration of a shear building, for a block of records at once.

With d the floors' displacement over a step h, r the storeys' restoring forces and f the load, each step solves

    (M + hC/2 + h²K/12) (d⁺ − d⁻) = h² (f − r) − hC d⁻.

These are central differences with Numerov's h²K/12, which makes the elastic periods right to fourth order for the
price of one banded solve. Damping is implicit, so no damper is too stiff. The step is stable while ωh < √6.
"""

import math

import numpy as np

from rbdo._errors import ConvergenceError
from rbdo._types import Array
from rbdo.excitation._suite import SMOOTH as SMOOTH
from rbdo.excitation._suite import STRAIGHT as STRAIGHT
from rbdo.excitation._suite import weighted
from rbdo.lanes import WIDE, Lanes, Pointer, Single, at_least, buffer, call, helper, if_above, kernel, wide
from rbdo.structures import ShearBuilding

# The rows of a history, for each instant and storey.
DRIFT, VELOCITY, ACCELERATION, FORCE, PEAK = range(5)


def longest_step(building: ShearBuilding, cutoff: float) -> float:
    """The step in s that keeps peak drifts within 1%, under a motion with no power above `cutoff`.

    benchmarks/accuracy.py measures it. Yielding makes the scheme second-order, so it needs more steps in a period.
    """
    lowest, highest = building.assembly.modes[0][0], building.assembly.highest_frequency
    step = min((part.material.law.step for part in building.assembly.parts if part.material.law), default=0.3)
    return min(step / min(lowest, cutoff), 0.9 / min(highest, cutoff), 1.8 / highest, 1.5 / cutoff)


def loads(records: np.ndarray, neighbour: float) -> Single:
    """Up to `WIDE` records, (records, instants), as the kernel reads them: (instants, lanes), weighted over a step."""
    return weighted(records, neighbour)[0]


class Integrator:
    """One building, made ready for steps of `dt` seconds. It holds work arrays, so each thread needs its own."""

    def __init__(self, building: ShearBuilding, dt: float) -> None:
        masses, spring = building.masses, building.springs[0]
        # The central velocity is short by (ωh)²/12 of the other terms; the first mode's damping gets that back.
        damping = building.damping_matrix * (1 + min(building.assembly.modes[0][0] * dt, 0.3) ** 2 / 12)
        effective = np.diag(masses) + dt / 2 * damping + dt**2 / 12 * building.stiffness_matrix
        root = np.linalg.cholesky(effective)
        diagonal = np.diag(root)
        storeys = [masses, building.assembly.stiffness, spring.hysteretic, diagonal**-2]
        self._storeys = building.storeys
        self._constants = (
            np.array(storeys, dtype=np.float32),
            (damping / dt).astype(np.float32),
            (root / diagonal).astype(np.float32),
            building.assembly.band,
            dt,
            spring.law.advance.address if spring.law else 0,
            spring.law.parameters if spring.law else buffer(1),
        )
        self._work = buffer(10, building.storeys + 1, WIDE)

    def peaks(self, ground: Single, scales: Array) -> Single:
        """The largest |drift| in m under each multiple of `ground`: (scales, storeys, lanes)."""
        return self._run(ground, scales, buffer(0, self._storeys, 5, WIDE), 0)

    def history(self, ground: Single, stride: int) -> Single:
        """Every `stride`-th instant: (instants, storeys, DRIFT … PEAK, lanes). PEAK is the largest |drift| so far."""
        history = buffer((len(ground) - 1) // stride + 1, self._storeys, 5, WIDE)
        self._run(ground, np.ones(1), history, stride)
        return history

    def _run(self, ground: Single, scales: Array, history: Single, stride: int) -> Single:
        peaks = buffer(len(scales), self._storeys, WIDE)
        _integrate(*self._constants, self._work, ground, scales.astype(np.float32), peaks, history, stride)
        if not np.isfinite(peaks).all():
            raise ConvergenceError(
                "a time history overflowed; check the units of the building and of the ground motion"
            )
        return peaks


@helper
def _crest(top: Lanes, rise: Lanes, fall: Lanes) -> Lanes:
    """The top of the parabola through the largest sample, given the increments before and after it."""
    lift = (rise + fall) * (rise + fall) / (8 * at_least(abs(rise - fall), 1e-30))
    return top + if_above(0, rise * fall, lift, 0)


@helper
def _damping_force(damping: Single, band: int, d: Pointer, floor: int) -> Lanes:
    force = damping[floor, floor] * d[floor]
    for j in range(max(floor - band, 0), floor):
        force += damping[floor, j] * d[j]
    for j in range(floor + 1, min(floor + band + 1, len(damping))):
        force += damping[floor, j] * d[j]
    return force


@kernel
def _integrate(
    storeys: Single,
    damping: Single,
    lower: Single,
    band: int,
    dt: float,
    advance: int,
    parameters: Single,
    work: Single,
    ground: Single,
    scales: Single,
    peaks: Single,
    history: Single,
    stride: int,
) -> None:
    n, rows = storeys.shape[1], work.shape[1]
    mass, elastic, hysteretic, pivot = storeys[0], storeys[1], storeys[2], storeys[3]
    y = wide(work)
    z, dy, d, x, force = y + rows, y + 2 * rows, y + 3 * rows, y + 4 * rows, y + 5 * rows
    top, rise, fall, mean = y + 6 * rows, y + 7 * rows, y + 8 * rows, y + 9 * rows
    a, out, h2 = wide(ground), wide(history), np.float32(dt * dt)
    for level in range(scales.size):
        for i in range(10 * rows):
            y[i] = 0
        until_output = 0 if stride else -1
        for step in range(len(ground)):
            load = scales[level] * a[step]
            for i in range(n):
                force[i] = elastic[i] * y[i] + hysteretic[i] * z[i]
            # The solve, by L·D·Lᵀ: x becomes (d⁺ − d⁻)/h².
            for i in range(n):
                rest = force[i + 1] - force[i] - mass[i] * load - _damping_force(damping, band, d, i)
                for j in range(max(i - band, 0), i):
                    rest -= lower[i, j] * x[j]
                x[i] = rest
            for i in range(n - 1, -1, -1):
                rest = pivot[i] * x[i]
                for j in range(i + 1, min(i + band + 1, n)):
                    rest -= lower[j, i] * x[j]
                x[i] = rest
            below = 0 * load
            for i in range(n):
                floor = d[i] + h2 * x[i]
                before, after, size, largest = dy[i], floor - below, abs(y[i]), top[i]
                rise[i] = if_above(size, largest, before, rise[i])
                fall[i] = if_above(size, largest, after, fall[i])
                top[i] = at_least(size, largest)
                if until_output == 0:
                    row = out + 5 * i
                    row[DRIFT] = y[i]
                    row[VELOCITY] = (before + after) * (0.5 / dt if step else 0.0)
                    row[FORCE] = force[i]
                    row[PEAK] = _crest(top[i], rise[i], fall[i])
                    mean[i] = (d[i] + floor) * (0.5 if step else 0.0)
                d[i], dy[i], below = floor, after, floor
                y[i] += after
            if until_output == 0:
                for i in range(n):
                    out[5 * i + ACCELERATION] = (
                        force[i + 1] - force[i] - _damping_force(damping, band, mean, i)
                    ) / mass[i]
                out, until_output = out + 5 * n, stride
            until_output -= 1
            if advance:
                call(advance, parameters, z, dy, n, dt)
        for i in range(n):
            wide(peaks)[level * n + i] = _crest(top[i], rise[i], fall[i])


def substeps(building: ShearBuilding, dt: float) -> int:
    """Into how many steps to cut each sample of a recorded motion."""
    return math.ceil(dt / longest_step(building, math.pi / dt))
