"""The equivalent linear building of bilinear storeys, and its complex modes (Mitseas and Beer 2020, section 2.2)."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import ConvergenceError
from rbdo._scope import in_storeys, is_bilinear, refuse
from rbdo._stationary import grid, least_damping
from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.structures import Bilinear, ShearBuilding

Complex: TypeAlias = NDArray[np.complex128]

_TOLERANCE = 1e-6  # of the logarithm of a variance
_MOST_ITERATIONS = 400
_NEVER_YIELDS = 1e3  # m: the yield displacement of a linear storey
_RUNAWAY = 1e3  # σ over the yield displacement, at which the iteration has diverged
_TRANSIENT_DAMPING = 0.01  # the ratio whose resonance is about as narrow as a short motion lets a peak become


class Modes(NamedTuple):
    """The state (the links' deformations, their rates) is shapes·u, where u̇ = poles·u + drive·(ground acceleration).

    Poles 2i and 2i + 1 make mode i, slowest first. They are conjugate, or both real if the mode is overdamped.
    """

    stiffnesses: Array  # of the storeys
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
    """Linear elements may be anywhere, and bilinear ones in the storeys."""
    mend = "use survival or fragility, which take any element"
    refuse(
        building,
        lambda part: part.material.law and not is_bilinear(part.material.law),
        f"{method} needs bilinear or linear elements, which {{}} is not: give a bilinear law with the same yield "
        f"point, or a linear damper on a rigid brace, or {mend}",
    )
    refuse(
        building,
        lambda part: part.material.law and not in_storeys(building, part),
        f"{method} linearizes the storeys alone, so it cannot take {{}}, which yields outside them: {mend}",
    )


def linearized(building: ShearBuilding, variance: Array) -> tuple[Array, Array]:
    """Each link's stiffness (eq. 26), and ω times the dashpot that yielding adds, at these variances of the drifts.

    In eq. 28, v is 2E[y²]/x_y²; its last term omits the 2.
    """
    assembly = building.assembly
    springs, losses, links = assembly.stiffness.copy(), np.zeros(assembly.masses.size), np.zeros(assembly.masses.size)
    links[assembly.storeys] = variance
    for part in assembly.parts:
        if law := part.material.law:
            p, d = Bilinear.equivalent(2 * links[part.links] / law.yield_displacement**2)
            springs[part.links] += part.material.hysteretic * p
            losses[part.links] += part.material.hysteretic * d
    if springs.min() <= 0:
        raise ConvergenceError(
            "the linearized building cannot stand: a storey yields so far that P-Δ takes all its stiffness. Lower the "
            "intensity, or use fragility by simulation"
        )
    return springs, losses


def decompose(building: ShearBuilding, variance: Array, omega: Array | float | None) -> Modes:
    """The modes (eqs. 14–16) where the drifts have this variance, and yielding damps at the frequency `omega`.

    Without `omega`, each storey damps at its own √(k/m).
    """
    assembly, (springs, losses) = building.assembly, linearized(building, variance)
    n, storeys = assembly.masses.size, assembly.storeys
    losses[storeys] /= np.sqrt(springs / assembly.masses)[storeys] if omega is None else omega
    links = np.eye(n) - (assembly.below[:, None] == np.arange(n))
    per_force = links / assembly.masses  # the links' accelerations under unit forces on the masses
    matrix = np.eye(2 * n, k=n)
    matrix[n:, :n] = -per_force @ links.T * springs
    # The nudge parts the double pole of a critically damped mode.
    matrix[n:, n:] = -per_force @ (assembly.damping_matrix @ np.linalg.inv(links) + links.T * losses) * (1 + 1e-8)
    poles, shapes = (part.astype(complex) for part in np.linalg.eig(matrix))
    upper, real = np.flatnonzero(poles.imag > 0), np.flatnonzero(poles.imag == 0)
    real = real[np.argsort(-poles.real[real])]
    # LAPACK lists a conjugate after its pole. Of real poles, the slowest goes with the fastest.
    pairs = np.vstack([np.column_stack([upper, upper + 1]), np.column_stack([real, real[::-1]])[: real.size // 2]])
    order = pairs[np.argsort(np.abs(poles[pairs].prod(axis=1)))].ravel()
    drive = np.linalg.solve(shapes[:, order], -np.eye(2 * n)[n])
    return Modes(springs[storeys], losses[storeys], poles[order], shapes[:, order], drive)


def stationary(
    building: ShearBuilding, motion: GroundMotion, time: float, *, gain: float = 1.0, storeywise: bool
) -> tuple[Modes, Complex]:
    """The steady state under `gain` times the density at `time` (eqs. 13–28): its modes, and their `steady` response.

    Yielding damps at the first mode's frequency, or `storeywise` at √(k/m) of each storey, as eq. 27 prints it.
    """
    frequencies = grid(motion, least_damping(building, motion), building.assembly.modes[0][0] / 2)
    row = 0 if motion.spectrum.stationary else int(np.abs(motion.times - time).argmin())
    power = gain * frequencies.power[row] * frequencies.variance[row] * motion.modulation(time) ** 2
    assembly = building.assembly
    n, omega, yields = building.storeys, assembly.modes[0][0], np.full(assembly.masses.size, _NEVER_YIELDS)
    for part in assembly.parts:
        if law := part.material.law:
            yields[part.links] = np.minimum(yields[part.links], law.yield_displacement)
    yields = yields[assembly.storeys]
    guess = 2 * np.log(yields / 2)
    relaxation, before = np.full(n, 0.7), np.zeros(n)
    for _ in range(_MOST_ITERATIONS):
        modes = decompose(building, np.exp(guess), None if storeywise else omega)
        response = modes.steady(frequencies.omega, power)
        miss = np.log(np.sum(np.abs(modes.shapes[assembly.storeys] @ response) ** 2, axis=1) + 1e-300) - guess
        settled, omega = abs(modes.frequencies[0] / omega - 1) < _TOLERANCE, modes.frequencies[0]
        if not assembly.nonlinear or (settled and np.abs(miss).max() < _TOLERANCE):
            return modes, response
        # Damping sets in steeply at yield, so a plain iteration would swing for ever.
        relaxation = np.where(miss * before < 0, relaxation / 2, np.minimum(1.3 * relaxation, 1))
        guess, before = guess + relaxation * np.clip(miss, -10, 2), miss
        if np.any(guess > 2 * np.log(_RUNAWAY * yields)):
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
    frequencies = grid(motion, _TRANSIENT_DAMPING, building.assembly.modes[0][0] / 2)
    omega, h = frequencies.omega, motion.times[1]
    state = np.zeros((2 * building.assembly.masses.size, omega.size), complex)
    amplitude = (
        np.sqrt(frequencies.power * frequencies.variance[:, None]) * np.abs(motion.modulation(motion.times))[:, None]
    )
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
