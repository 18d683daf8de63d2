"""The equivalent linear building, ṡ = A(t)·s − e₁·(ground acceleration), that both analytical kernels integrate.

The state has the drifts y, then their rates v, then (for laws that need it) the hysteretic states. A is never
formed: applying it storey by storey costs O(storeys) for each column.
"""

import math
from typing import NamedTuple

import numpy as np

from rbdo.lanes import Pointer, Single, call, helper, largest
from rbdo.structures import ShearBuilding

# The rows of the moments that a kernel gives, for each instant and storey: E[y²], E[ẏ²], E[(absolute ü)²].
YY, VV, AA = range(3)

# Rows of the time-varying coefficients of a storey: its force is KY·y + CV·v + KS·s, and ṡ = SV·v + SS·s.
KY, CV, SV, SS = range(4)

_STABLE = 2.5  # RK4 is stable in the left half-disc of radius 2.6
_MOST_STEPS = 20_000  # between two instants of output


class System(NamedTuple):
    """What does not change with time, as the kernels read it."""

    per_mass: Single
    elastic: Single  # α·k
    hysteretic: Single  # (1 − α)·k
    dashpot: Single
    mass_damping: np.float32
    modal: Single  # drift decelerations for unit drift rates; empty without modal damping
    parameters: Single
    linearize: int
    size: int  # of the state
    radius: float  # the largest |eigenvalue| before hysteresis adds its own, in 1/s
    feedback: np.float32
    # See `unrolled`. Numba compiles anew for each length of a tuple, and takes that length as a constant.
    fixed_storeys: tuple[bool, ...] = ()
    fixed_size: tuple[bool, ...] = ()

    def unrolled(self) -> "System":
        """For a low yielding building, a kernel of its own size: 1.7 times as fast, for a few seconds' compiling."""
        if self.per_mass.size > 4 or not self.linearize:
            return self
        return self._replace(fixed_storeys=(True,) * self.per_mass.size, fixed_size=(True,) * self.size)


@helper
def sizes(s: System) -> tuple[int, int]:
    """The number of storeys, and of states."""
    return len(s.fixed_storeys) or s.per_mass.size, len(s.fixed_size) or s.size


def system(building: ShearBuilding) -> System:
    n, law, masses = building.storeys, building.springs[0].law, building.masses
    modal = np.empty((0, 0))
    if building.assembly.modal_damping is not None:
        modal = np.diff(building.assembly.modal_damping @ np.tri(n) / masses[:, None], axis=0, prepend=0)
    root = np.sqrt(masses)
    # A real eigenvalue is at most the largest damping rate; a complex one, at most the highest frequency.
    overdamped = np.linalg.eigvalsh(building.assembly.damping_matrix / np.outer(root, root))[-1]
    rows = [1 / masses, building.assembly.stiffness, building.springs[0].hysteretic]
    per_mass, elastic, hysteretic, dashpot = np.array([*rows, building.assembly.dashpot], dtype=np.float32)
    return System(
        per_mass,
        elastic,
        hysteretic,
        dashpot,
        np.float32(building.assembly.mass_damping),
        modal.astype(np.float32),
        law.parameters if law else np.zeros(1, np.float32),
        law.linearize.address if law and law.linearize else 0,
        n * (3 if law and law.has_state else 2),
        float(max(building.assembly.highest_frequency, overdamped)),
        np.float32(law.feedback if law else 1),
    )


@helper
def update(s: System, moments: Pointer, equivalent: Pointer, coefficients: Pointer) -> float:
    """Linearize about the `moments`. Returns a bound on the eigenvalues that the linearization may now have."""
    n = sizes(s)[0]
    if s.linearize:
        call(s.linearize, s.parameters, moments, equivalent, n, 0.0)
    added = 0 * equivalent[0]
    for i in range(n):
        c, e = coefficients + 4 * i, equivalent + 4 * i
        c[KY] = s.elastic[i] + s.hysteretic[i] * e[0]
        c[CV] = s.dashpot[i] + s.hysteretic[i] * e[1]
        c[SV] = e[2]
        c[SS] = e[3]
        rate = s.feedback * abs(e[3]) + e[1] * (2 * s.hysteretic[i] * (s.per_mass[i] + (s.per_mass[i - 1] if i else 0)))
        added = 0.5 * (added + rate + abs(added - rate))
    return math.hypot(s.radius, largest(added))


@helper
def apply(s: System, coefficients: Pointer, state: Pointer, rates: Pointer, shear: Pointer, columns: int) -> None:
    """rates = A·state, for a matrix stored by rows. `shear` is room for storeys + 2 rows; its first and last stay 0."""
    n, size = sizes(s)
    block = n * columns
    for i in range(n):
        c, y, out, force = coefficients + 4 * i, state + i * columns, rates + i * columns, shear + (i + 1) * columns
        v, ky, cv = y + block, c[KY], c[CV]
        if size > 2 * n:
            extra, extra_out, ks, sv, ss = v + block, out + 2 * block, s.hysteretic[i], c[SV], c[SS]
            for j in range(columns):
                rate, value = v[j], extra[j]
                force[j] = ky * y[j] + cv * rate + ks * value
                out[j] = rate
                extra_out[j] = sv * rate + ss * value
        else:
            for j in range(columns):
                force[j] = ky * y[j] + cv * v[j]
                out[j] = v[j]
    for i in range(n):
        v, out, lower = state + (n + i) * columns, rates + (n + i) * columns, shear + i * columns
        own, upper = lower + columns, lower + 2 * columns
        top, bottom = s.per_mass[i], s.per_mass[i - 1] if i else np.float32(0)
        for j in range(columns):
            out[j] = top * upper[j] - (top + bottom) * own[j] + bottom * lower[j] - s.mass_damping * v[j]
        for k in range(len(s.modal)):
            v, factor = state + (n + k) * columns, s.modal[i, k]
            for j in range(columns):
                out[j] -= factor * v[j]


@helper
def step_and_phase(left: float, rate: float, interval: float, longest: float) -> tuple[float, float]:
    """The next RK4 step for eigenvalues up to `rate`, and the share of the interval that is gone at its middle.

    Yielding moves the eigenvalues, so each step is chosen afresh. It is 0 where the integration has failed.
    """
    steps = left * max(rate / _STABLE, 1 / longest)
    h = left / math.ceil(steps) if rate * interval < _STABLE * _MOST_STEPS else 0.0
    return h, 1 - (left - h / 2) / interval
