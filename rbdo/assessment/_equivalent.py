"""The equivalent linear building of bilinear storeys, and its complex modes (Mitseas and Beer 2020, section 2.2)."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import ConvergenceError, InputError
from rbdo._scope import check_plain
from rbdo._types import Array
from rbdo.dynamics._grids import frequency_cells
from rbdo.excitation import GroundMotion
from rbdo.published._linearization import _least_damping
from rbdo.published._states import grid
from rbdo.structures import Bilinear, ShearBuilding
from rbdo.structures._bilinear import equivalent_damping, equivalent_stiffness

Complex: TypeAlias = NDArray[np.complex128]

_TOLERANCE = 1e-6  # of the logarithm of a variance


class Modes(NamedTuple):
    """The state (drifts, their rates) is shapes·u, where u̇ = poles·u + drive·(ground acceleration).

    Poles 2i and 2i + 1 make mode i, slowest first. They are conjugate, or both real if the mode is overdamped.
    """

    stiffnesses: Array
    dampers: Array  # what yielding adds, in N·s/m
    poles: Complex
    shapes: Complex
    drive: Complex

    @property
    def frequencies(self) -> Array:
        return np.sqrt((self.poles[::2] * self.poles[1::2]).real)

    @property
    def damping_ratios(self) -> Array:
        return -(self.poles[::2] + self.poles[1::2]).real / (2 * self.frequencies)

    def steady(self, omega: Array, power: Array) -> Complex:
        """u under each harmonic of the ground, whose variance is `power`: (poles, frequencies)."""
        return self.drive[:, None] * np.sqrt(power) / (1j * omega - self.poles[:, None])


def check_bilinear(building: ShearBuilding, method: str) -> None:
    check_plain(building, method)
    if not isinstance(building.hysteresis, Bilinear | None):
        raise InputError(
            f"{method} needs bilinear or linear storeys, got {type(building.hysteresis).__name__}: give a bilinear "
            "law with the same yield point, or use survival or fragility, which take any law"
        )


def stiffnesses(building: ShearBuilding, variance: Array) -> Array:
    """Eq. 26, for drifts of this variance in m². In eq. 28, v is 2E[y²]/x_y²; its last term omits the 2."""
    if building.hysteresis is None:
        return building.stiffnesses
    return building.springs[0].tangent(equivalent_stiffness(2 * variance / building.yield_displacements**2))


def decompose(building: ShearBuilding, variance: Array, omega: Array | float) -> Modes:
    """The modes (eqs. 14–16) where the drifts have this variance, and yielding damps at the frequency `omega`."""
    n, springs = building.storeys, stiffnesses(building, variance)
    v = 2 * variance / building.yield_displacements**2
    dampers = building.springs[0].hysteretic * equivalent_damping(v) / omega
    drifts = np.eye(n) - np.eye(n, k=-1)
    per_force = drifts / building.masses  # the drifts' accelerations under unit floor forces
    matrix = np.eye(2 * n, k=n)
    matrix[n:, :n] = -per_force @ drifts.T * springs
    # The nudge parts the double pole of a critically damped mode.
    matrix[n:, n:] = -per_force @ (building.damping_matrix @ np.tri(n) + drifts.T * dampers) * (1 + 1e-8)
    poles, shapes = (part.astype(complex) for part in np.linalg.eig(matrix))
    upper, real = np.flatnonzero(poles.imag > 0), np.flatnonzero(poles.imag == 0)
    real = real[np.argsort(-poles.real[real])]
    # LAPACK lists a conjugate after its pole. Of real poles, the slowest goes with the fastest.
    pairs = np.vstack([np.column_stack([upper, upper + 1]), np.column_stack([real, real[::-1]])[: real.size // 2]])
    order = pairs[np.argsort(np.abs(poles[pairs].prod(axis=1)))].ravel()
    return Modes(springs, dampers, poles[order], shapes[:, order], np.linalg.solve(shapes[:, order], -np.eye(2 * n)[n]))


def stationary(
    building: ShearBuilding, motion: GroundMotion, time: float, *, gain: float = 1.0, storeywise: bool
) -> tuple[Modes, Complex]:
    """The steady state under `gain` times the density at `time` (eqs. 13–28): its modes, and their `steady` response.

    Yielding damps at the first mode's frequency, or `storeywise` at √(k/m) of each storey, as eq. 27 prints it.
    """
    frequencies = grid(motion, _least_damping(building, motion), building.assembly.modes[0][0] / 2)
    row = 0 if motion.spectrum.stationary else int(np.abs(motion.times - time).argmin())
    power = gain * frequencies.power[row] * frequencies.variance[row] * motion.modulation(time) ** 2
    n, omega = building.storeys, building.assembly.modes[0][0]
    guess = 2 * np.log(np.minimum(building.yield_displacements, 1e3) / 2)
    relaxation, before = np.full(n, 0.7), np.zeros(n)
    for _ in range(400):
        variance = np.exp(guess)
        storeys = np.sqrt(stiffnesses(building, variance) / building.masses)
        modes = decompose(building, variance, storeys if storeywise else omega)
        response = modes.steady(frequencies.omega, power)
        miss = np.log(np.sum(np.abs(modes.shapes[:n] @ response) ** 2, axis=1) + 1e-300) - guess
        settled, omega = abs(modes.frequencies[0] / omega - 1) < _TOLERANCE, modes.frequencies[0]
        if building.hysteresis is None or (settled and np.abs(miss).max() < _TOLERANCE):
            return modes, response
        # Damping sets in steeply at yield, so a plain iteration would swing for ever.
        relaxation = np.where(miss * before < 0, relaxation / 2, np.minimum(1.3 * relaxation, 1))
        guess, before = guess + relaxation * np.clip(miss, -10, 2), miss
        if np.any(guess > 2 * np.log(1e3 * building.yield_displacements)):
            break
    raise ConvergenceError(
        "the stationary linearization did not converge: the storeys yield so far that they have no steady state. "
        "Check the units and post_yield_ratio, or lower the intensity"
    )


def transient(
    building: ShearBuilding, motion: GroundMotion, drift_std: Array, velocity_std: Array
) -> tuple[Modes, Complex]:
    """The modes, and their response from rest to each harmonic (eq. 17), at the last instant of these (times, storeys).

    Each interval has its own modes, and is integrated exactly for an amplitude of the ground that is straight over it.
    """
    omega, widths = frequency_cells(building, motion)
    h, state = motion.times[1], np.zeros((2 * building.storeys, omega.size), complex)
    amplitude = np.sqrt(2 * widths * motion.density(omega, motion.times[: len(drift_std), None]))
    yy, vv = (np.maximum((std[1:] ** 2 + std[:-1] ** 2) / 2, 1e-30) for std in (drift_std, velocity_std))
    for step in range(len(yy)):
        modes = decompose(building, yy[step], np.sqrt(vv[step] / yy[step]))
        z = h * (modes.poles[:, None] - 1j * omega)
        z[np.abs(z) < 1e-6] = -1e-6
        grown = np.expm1(z)
        forced = amplitude[step] * grown / z + (amplitude[step + 1] - amplitude[step]) * (grown - z) / z**2
        response = (1 + grown) * np.linalg.solve(modes.shapes, state) + h * modes.drive[:, None] * forced
        state = modes.shapes @ response
    return modes, response
