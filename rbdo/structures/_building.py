"""The shear building: one horizontal degree of freedom for each floor."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.structures._damping import ModalDamping, RayleighDamping
from rbdo.structures._hysteresis import Hysteresis, StoreyLaws

MAX_STOREYS = 300


def chain(storeys: Array) -> Array:
    """The matrix, in floor coordinates, of one spring or dashpot in each storey."""
    n, matrix = storeys.size, np.diag(storeys)
    matrix.flat[: -1 : n + 1] += storeys[1:]
    matrix.flat[1 :: n + 1] = matrix.flat[n :: n + 1] = -storeys[1:]
    return matrix


@dataclass(frozen=True, eq=False, init=False)
class ShearBuilding:
    """Floor `masses` in kg and storey `stiffnesses` in N/m, bottom up.

    `heights` (m) and `dampers` (linear viscous, N·s/m) are one number for all storeys or one for each. `damping`
    adds to the dampers. Without `hysteresis` the storeys are linear. Gravity does not act on the drift (no P-Δ).
    Matrices are in floor displacements relative to the ground.
    """

    masses: Array
    stiffnesses: Array
    _: KW_ONLY
    heights: Array
    dampers: Array
    damping: RayleighDamping | ModalDamping | None
    hysteresis: Hysteresis | None

    def __init__(
        self,
        masses: ArrayLike,
        stiffnesses: ArrayLike,
        *,
        heights: ArrayLike = 3.0,
        dampers: ArrayLike = 0.0,
        damping: RayleighDamping | ModalDamping | None = None,
        hysteresis: Hysteresis | None = None,
    ) -> None:
        masses = _checks.vector("masses", masses, above=0)
        n = _checks.count("the number of storeys", masses.size, at_most=MAX_STOREYS)
        if not isinstance(damping, RayleighDamping | ModalDamping | None):
            raise InputError(f"damping must be a RayleighDamping, a ModalDamping or None, got {damping!r}")
        if not isinstance(hysteresis, Hysteresis | None):
            raise InputError(f"hysteresis must be a law such as BoucWen or Bilinear, or None, got {hysteresis!r}")
        _checks.assign(
            self,
            masses=masses,
            stiffnesses=_checks.vector("stiffnesses", stiffnesses, size=n, above=0),
            heights=_checks.vector("heights", heights, size=n, above=0),
            dampers=_checks.vector("dampers", dampers, size=n, at_least=0),
            damping=damping,
            hysteresis=hysteresis,
        )
        _ = self._laws, self._modal_damping  # a list of the wrong length fails now, not in an analysis

    @property
    def storeys(self) -> int:
        return self.masses.size

    @property
    def frequencies(self) -> Array:
        """The undamped elastic frequencies in rad/s, lowest first."""
        return self._modes[0].copy()

    @property
    def stiffness_matrix(self) -> Array:
        """The initial stiffness, in N/m."""
        return chain(self._tangents(self._laws.slope))

    @property
    def damping_matrix(self) -> Array:
        """All viscous damping, dampers included, in N·s/m."""
        return self._damping.copy()

    @cached_property
    def _damping(self) -> Array:
        matrix = chain(self._storey_damping) + np.diag(self._mass_damping * self.masses)
        return matrix if self._modal_damping is None else matrix + self._modal_damping

    @cached_property
    def _laws(self) -> StoreyLaws:
        if self.hysteresis is not None:
            return self.hysteresis._resolved(self.heights)
        ones = np.ones(self.storeys)
        return StoreyLaws(ones, ones, ones, np.inf * ones, np.zeros(1, np.float32), 0.3)

    def _tangents(self, slope: Array) -> Array:
        return self.stiffnesses * (self._laws.ratio + (1 - self._laws.ratio) * slope)

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        """Frequencies, and mass-normalized shapes in columns."""
        root = np.sqrt(self.masses)
        squares, shapes = np.linalg.eigh(self.stiffness_matrix / np.outer(root, root))
        if squares[0] < 1e-12 * squares[-1]:
            raise InputError("the building's frequencies span more than six decades; check the masses and stiffnesses")
        return np.sqrt(squares), shapes / root[:, None]

    @property
    def _highest_frequency(self) -> float:
        """A bound on the frequency with every storey at its stiffest, as on unloading."""
        laws = self._laws
        return float(self._modes[0][-1] * np.sqrt(np.max(self._tangents(laws.steepest) / self._tangents(laws.slope))))

    @property
    def _storey_damping(self) -> Array:
        factor = self.damping.stiffness_factor if isinstance(self.damping, RayleighDamping) else 0.0
        return self.dampers + factor * self.stiffnesses

    @property
    def _mass_damping(self) -> float:
        return self.damping.mass_factor if isinstance(self.damping, RayleighDamping) else 0.0

    @cached_property
    def _modal_damping(self) -> Array | None:
        if not isinstance(self.damping, ModalDamping):
            return None
        omega, shapes = self._modes
        momenta = self.masses[:, None] * shapes
        return momenta * (2 * _checks.vector("ratio", self.damping.ratio, size=self.storeys) * omega) @ momenta.T

    @property
    def _band(self) -> int:
        """How many floors away the damping matrix reaches."""
        return 1 if self._modal_damping is None else self.storeys - 1
