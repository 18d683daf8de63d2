"""The nonstationary covariance equation (Hurtado 2010, eq. 3.31), with one intensity of the motion in each lane.

The ground filter x is stationary, with covariance P, and the envelope e(t) multiplies its output a = h·x + d·w.
With Σ = E[s sᵀ], X = E[s xᵀ], and b = −1 on the first storey's rate:

    dΣ/dt = AΣ + ΣAᵀ + e·(b (Xh)ᵀ + (Xh) bᵀ) + 2π (e·d)² b bᵀ
    dX/dt = AX + XFᵀ + e·b (Ph)ᵀ

A step costs O(storeys²).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from rbdo._types import Array
from rbdo.dynamics._linearized import AA, VV, YY, System, apply, sizes, step_and_phase, update
from rbdo.excitation import GroundMotion
from rbdo.lanes import NARROW, Lanes, Pointer, Single, at_least, buffer, helper, if_above, kernel, narrow

_FILTER_STATES = 4  # a fixed number lets the compiler unroll; smaller filters are padded
_FINE = 8  # samples of the envelope between two instants of output


class _Ground(NamedTuple):
    matrix: Single  # F
    output: Single  # h
    cross: Single  # Ph
    noise: np.float32  # 2πd²
    envelope: Single
    radius: float


@lru_cache(maxsize=16)
def has_filter(motion: GroundMotion) -> bool:
    shaper = motion.spectrum._filter()
    return shaper is not None and shaper.drive.size <= _FILTER_STATES


@lru_cache(maxsize=16)
def _ground(motion: GroundMotion) -> _Ground:
    shaper = motion.spectrum._filter()
    assert shaper is not None
    matrix, drive, output, direct = shaper
    stationary = solve_continuous_lyapunov(matrix, -2 * np.pi * np.outer(drive, drive)) if drive.size else matrix
    envelope = motion.modulation(np.linspace(0, motion.duration, _FINE * (motion.times.size - 1) + 1))
    padded = (
        np.pad(a, (0, _FILTER_STATES - drive.size)).astype(np.float32) for a in (matrix, output, stationary @ output)
    )
    return _Ground(
        next(padded),
        next(padded),
        next(padded),
        np.float32(2 * np.pi * direct**2),
        envelope.astype(np.float32),
        float(np.abs(np.linalg.eigvals(matrix)).max(initial=0)),
    )


def covariance(s: System, motion: GroundMotion, scales: Array, longest: float) -> tuple[Single, Single]:
    """The moments, (times, storeys, YY … AA, lanes), and each lane's coefficients when its drifts were largest.

    There are at most `NARROW` `scales`; steps are at most `longest` seconds. A failure leaves NaN in the moments.
    """
    ground, n = _ground(motion), s.per_mass.size
    lanes, moments, storeys = buffer(NARROW), buffer(motion.times.size, n, 3, NARROW), buffer(4, n, 4, NARROW)
    lanes[: scales.size] = scales
    work = buffer(4, s.size + 1, s.size + _FILTER_STATES, NARROW)
    _integrate(s.unrolled(), ground, lanes, motion.times[1], longest, work, storeys, moments)
    return moments, storeys[3]


@helper
def _stage(
    s: System, g: _Ground, e: Lanes, h: float, start: Pointer, at: Pointer, rates: Pointer, out: Pointer
) -> None:
    """out = start + h·(d/dt at `at`), where `rates` holds A·`at`. `out` may be `at` or `start`."""
    first, size = sizes(s)
    columns = size + _FILTER_STATES
    forced = rates + first * columns
    forced[first] += 0.5 * g.noise * e * e
    for k in range(_FILTER_STATES):
        forced[size + k] -= e * g.cross[k]
    for r in range(size):
        row = r * columns + size
        x0, x1, x2, x3 = at[row], at[row + 1], at[row + 2], at[row + 3]
        forced[r] -= e * (g.output[0] * x0 + g.output[1] * x1 + g.output[2] * x2 + g.output[3] * x3)
        for k in range(_FILTER_STATES):
            f = g.matrix[k]
            out[row + k] = start[row + k] + h * (rates[row + k] + f[0] * x0 + f[1] * x1 + f[2] * x2 + f[3] * x3)
    for r in range(size):
        for c in range(r + 1):
            value = start[r * columns + c] + h * (rates[r * columns + c] + rates[c * columns + r])
            out[r * columns + c] = value
            out[c * columns + r] = value


@helper
def _accelerations(
    s: System, coefficients: Pointer, state: Pointer, a: Pointer, b: Pointer, shear: Pointer, out: Pointer
) -> None:
    """From AΣAᵀ: a floor's absolute acceleration is the sum of the rows of A·s for the drift rates up to it."""
    n, size = sizes(s)
    columns = size + _FILTER_STATES
    apply(s, coefficients, state, a, shear, columns)
    for c in range(size):
        floor = 0 * a[0]
        for i in range(n):
            floor += a[(n + i) * columns + c]
            b[c * columns + i] = floor
    apply(s, coefficients, b, a, shear, columns)
    for i in range(n):
        floor = a[n * columns + i]
        for j in range(1, i + 1):
            floor += a[(n + j) * columns + i]
        out[3 * i + AA] = floor


@kernel
def _integrate(
    s: System, g: _Ground, lanes: Single, interval: float, longest: float, work: Single, storeys: Single, out: Single
) -> None:
    n, size = sizes(s)
    columns = size + _FILTER_STATES
    state, trial, rates, shear = narrow(work[0]), narrow(work[1]), narrow(work[2]), narrow(work[3])
    moments, equivalent, coefficients, at_peak = (
        narrow(storeys[0]),
        narrow(storeys[1]),
        narrow(storeys[2]),
        narrow(storeys[3]),
    )
    scale = narrow(lanes)[0]
    radius, peak = update(s, moments, equivalent, coefficients), 0 * scale - 1
    for instant in range(1, len(out)):
        left = interval
        while left > 1e-9 * interval:
            # Σ has the eigenvalues λᵢ + λⱼ.
            h, phase = step_and_phase(left, radius + max(radius, g.radius), interval, longest)
            if not h:
                out[instant:] = np.nan
                return
            where = _FINE * (instant - 1 + phase)
            knot = int(where)
            e = scale * (g.envelope[knot] + (where - knot) * (g.envelope[knot + 1] - g.envelope[knot]))
            # With A and e held for the step, RK4 nests: x + h·f(x + h/2·f(x + h/3·f(x + h/4·f(x)))).
            for order in range(4, 0, -1):
                at = state if order == 4 else trial
                apply(s, coefficients, at, rates, shear, columns)
                _stage(s, g, e, np.float32(h / order), state, at, rates, state if order == 1 else trial)
            for i in range(n):
                moments[4 * i] = state[i * columns + i]
                moments[4 * i + 1] = state[(n + i) * columns + n + i]
                if size > 2 * n:
                    moments[4 * i + 2] = state[(2 * n + i) * columns + 2 * n + i]
                    moments[4 * i + 3] = state[(2 * n + i) * columns + n + i]
            radius = update(s, moments, equivalent, coefficients)
            left -= h
        row, summed = narrow(out[instant]), 0 * scale
        _accelerations(s, coefficients, state, rates, trial, shear, row)
        for i in range(n):
            row[3 * i + YY] = moments[4 * i]
            row[3 * i + VV] = moments[4 * i + 1]
            summed += moments[4 * i]
        for i in range(4 * n):
            at_peak[i] = if_above(summed, peak, coefficients[i], at_peak[i])
        peak = at_least(summed, peak)
