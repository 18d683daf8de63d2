"""The evolutionary response (Mitseas 2015, eqs. 3.9–3.11), for spectra that no filter makes.

The convolution 3.10 is the solution of  dq/dt = (A(t) − iω)·q + b·√S(ω, t),  one frequency in each lane. The
moments are sums of |q|² over the frequencies, and they set A(t) as they go.
"""

import math

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._linearized import AA, VV, YY, System, apply, step_and_phase, update
from rbdo.dynamics._transfer import least_damping
from rbdo.excitation import GroundMotion
from rbdo.lanes import NARROW, Pointer, Single, buffer, helper, kernel, narrow, total
from rbdo.structures import ShearBuilding

_FINE = 4  # samples of the amplitude between two instants of output


def _frequencies(building: ShearBuilding, motion: GroundMotion, highest: float) -> tuple[Array, Array]:
    """Midpoints and widths. No peak of the response is narrower than 1/duration, or than ζω."""
    floor = min(2 * np.pi / (1.25 * motion.duration), 0.25)
    zeta = min(max(0.8 * least_damping(building, motion.cutoff), 1e-4), 0.03)
    reach = math.asinh(zeta * highest / floor)
    count = NARROW * math.ceil(reach / zeta / NARROW)
    u = reach * (np.arange(count) + 0.5) / count
    return floor / zeta * np.sinh(u), floor / zeta * np.cosh(u) * reach / count


def evolutionary(
    s: System, building: ShearBuilding, motion: GroundMotion, scales: Array, longest: float
) -> tuple[Array, Array]:
    """The moments, (scales, times, storeys, YY … AA), and each drift's bandwidth at its peak, (scales, storeys).

    A failure leaves NaN in the moments.
    """
    n, times = building.storeys, motion.times
    highest = min(motion.cutoff, 4 * s.radius)
    omega, widths = _frequencies(building, motion, highest)
    fine = np.linspace(0, motion.duration, _FINE * (times.size - 1) + 1)
    amplitude = buffer(fine.size, omega.size)
    amplitude[:] = np.sqrt(2 * widths * motion.density(omega, fine[:, None]))

    moments, spectral = np.zeros((scales.size, times.size, n, 3)), np.zeros((scales.size, times.size, n, 2))
    for i, scale in enumerate(scales):
        work, storeys = buffer(4, s.size + 1, 2, omega.size), buffer(3, n, 4, NARROW)
        arguments = amplitude, omega.astype(np.float32), np.float32(scale), times[1], longest
        _integrate(s, *arguments, work, storeys, moments[i], spectral[i])

    if highest < motion.cutoff:
        # Far above its frequencies the building stands still, and the first storey takes the ground's motion.
        edges = np.geomspace(highest, motion.cutoff, 65)
        far = np.sqrt(edges[1:] * edges[:-1])
        tail = scales[:, None, None] ** 2 * (
            2 * np.diff(edges) * motion.density(far, times[:, None]) @ far[:, None] ** [-4, -3, -2]
        )
        moments[:, :, 0, [YY, VV]] += tail[..., ::2]
        spectral[:, :, 0] += tail[..., 1:]
    at_peak = moments[..., YY].argmax(axis=1)[:, None]
    each = (moments[..., YY], spectral[..., 0], spectral[..., 1])
    return moments, bandwidth(*(np.take_along_axis(moment, at_peak, 1)[:, 0] for moment in each))


def bandwidth(l0: Array, l1: Array, l2: Array) -> Array:
    """Vanmarcke's δ from the first three spectral moments (Alibrandi 2015, eq. 10)."""
    return np.sqrt(np.clip(1 - l1**2 / np.maximum(l0 * l2, 1e-300), 1e-6, 1))


@helper
def _product(a: Pointer, b: Pointer, columns: int) -> float:
    summed = a[0] * b[0]
    for j in range(1, columns):
        summed += a[j] * b[j]
    return total(summed)


@helper
def _record(n: int, q: Pointer, rates: Pointer, omega: Pointer, groups: int, out: Array, spectral: Array) -> None:
    columns = 2 * groups
    floor = rates + n * columns
    for i in range(n):
        y, v = q + i * columns, q + (n + i) * columns
        for j in range(columns if i else 0):
            floor[j] += rates[(n + i) * columns + j]
        out[i, YY], out[i, VV], out[i, AA] = (
            _product(y, y, columns),
            _product(v, v, columns),
            _product(floor, floor, columns),
        )
        for j in range(groups):
            first = omega[j] * (y[j] * y[j] + y[groups + j] * y[groups + j])
            spectral[i, 0] += total(first)
            spectral[i, 1] += total(omega[j] * first)


@kernel
def _integrate(
    s: System,
    amplitude: Single,
    omega: Single,
    scale: float,
    interval: float,
    longest: float,
    work: Single,
    storeys: Single,
    out: Array,
    spectral: Array,
) -> None:
    n, size, groups, w = s.per_mass.size, s.size, omega.size // NARROW, narrow(omega)
    columns = 2 * groups  # the real parts, then the imaginary ones
    q, trial, rates, shear = narrow(work[0]), narrow(work[1]), narrow(work[2]), narrow(work[3])
    moments, equivalent, coefficients = narrow(storeys[0]), narrow(storeys[1]), narrow(storeys[2])
    radius = update(s, moments, equivalent, coefficients)
    for instant in range(1, len(out)):
        left = interval
        while left > 1e-9 * interval:
            h, phase = step_and_phase(left, radius + omega[-1], interval, longest)
            if not h:
                out[instant:] = np.nan
                return
            where = _FINE * (instant - 1 + phase)
            before, after, share = narrow(amplitude[int(where)]), narrow(amplitude[int(where) + 1]), where % 1
            for order in range(4, 0, -1):  # nested RK4, as in the covariance equation
                at, to, part = q if order == 4 else trial, q if order == 1 else trial, np.float32(h / order)
                apply(s, coefficients, at, rates, shear, columns)
                for j in range(groups):
                    rates[n * columns + j] -= scale * (before[j] + share * (after[j] - before[j]))
                for row in range(0, size * columns, columns):
                    for j in range(groups):
                        re, im = row + j, row + groups + j
                        real, imaginary = at[re], at[im]
                        to[re] = q[re] + part * (rates[re] + w[j] * imaginary)
                        to[im] = q[im] + part * (rates[im] - w[j] * real)
            for i in range(n if s.linearize else 0):
                y, v, extra = q + i * columns, q + (n + i) * columns, q + (2 * n + i) * columns
                moments[4 * i], moments[4 * i + 1] = _product(y, y, columns), _product(v, v, columns)
                if size > 2 * n:
                    moments[4 * i + 2], moments[4 * i + 3] = (
                        _product(extra, extra, columns),
                        _product(v, extra, columns),
                    )
            radius = update(s, moments, equivalent, coefficients)
            left -= h
        apply(s, coefficients, q, rates, shear, columns)
        _record(n, q, rates, w, groups, out[instant], spectral[instant])
