"""The rule by which a time history takes one step, and how long that step may be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbdo._types import Array
from rbdo.structures import ShearBuilding

# Radians in one step. docs/validation/simulation.md has the errors that they give.
_FIRST_MODE = 0.3  # of a linear building; a law asks for less
_EXCITED_MODE = 0.9  # of the highest mode that the motion reaches
_STABLE = 1.8  # of the highest mode; the scheme is stable up to 2, and up to √6 where K is the steepest stiffness
_CUTOFF = 1.5


@dataclass(frozen=True, eq=False)
class Scheme:
    """Central differences with Numerov's correction and implicit damping, for one building and step.

    With d⁻ and d⁺ the masses' displacement over the steps before and after an instant, r the forces in the links and a
    the ground acceleration, each step solves

        effective·(d⁺ − d⁻) = −h²·(masses·a + linksᵀ·r) − h·damping·d⁻,    effective = M + h·damping/2 + h²K/12.

    Numerov's h²K/12 makes the elastic periods right to fourth order. Damping is implicit, so no dashpot is too stiff.
    The load a is the mean under a hat two steps wide, as in a `Batch`. Matrices are in the order of the `Assembly`.

    Parameters
    ----------
    building : ShearBuilding
    dt : float
        The step h in s; see `longest_step`.
    """

    building: ShearBuilding
    dt: float

    @staticmethod
    def longest_step(building: ShearBuilding, cutoff: float, *, fine: bool = False) -> float:
        """The step in s that keeps peak drifts within about 1%.

        Parameters
        ----------
        building : ShearBuilding
        cutoff : float
            The frequency in rad/s above which the motion has no power.
        fine : bool
            Whether velocities, accelerations or forces are wanted too. They need twice as many steps in a period.

        Returns
        -------
        float
        """
        assembly = building.assembly
        lowest, highest = assembly.modes[0][0], assembly.highest_frequency
        # Yielding makes the scheme second-order, so it needs more steps in a period.
        first = min((part.material.law.step for part in assembly.parts if part.material.law), default=_FIRST_MODE)
        excited = min(first / min(lowest, cutoff), _EXCITED_MODE / min(highest, cutoff))
        return float(min(min(excited, _CUTOFF / cutoff) / (2 if fine else 1), _STABLE / highest))

    @cached_property
    def damping(self) -> Array:
        """In N·s/m. The central velocity is short by (ωh)²/12 of the other terms; the first mode gets that back."""
        assembly = self.building.assembly
        return assembly.damping_matrix * (1 + min(assembly.modes[0][0] * self.dt, _FIRST_MODE) ** 2 / 12)

    @cached_property
    def inertia(self) -> Array:
        """M + h²K/12, in kg."""
        assembly = self.building.assembly
        return np.diag(assembly.masses) + self.dt**2 / 12 * assembly.stiffness_matrix

    @cached_property
    def effective(self) -> Array:
        """The matrix that each step solves, in kg."""
        return self.inertia + self.dt / 2 * self.damping

    @cached_property
    def links(self) -> Array:
        """The matrix that turns the masses' displacements into the links' deformations."""
        below = self.building.assembly.below
        return np.eye(below.size) - (below[:, None] == np.arange(below.size))
