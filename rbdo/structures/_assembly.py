"""The masses and elements of a building, put together as its equations of motion need them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.structures._element import Material


class Part(NamedTuple):
    """One element in place.

    Attributes
    ----------
    name : str
        The device's name; empty for the storeys' own springs, dashpots and P-Δ.
    first : int
        The first of its links, which follow one another.
    material : Material
    """

    name: str
    first: int
    material: Material

    @property
    def links(self) -> slice:
        """Its links."""
        return slice(self.first, self.first + self.material.stiffness.size)


def link_matrix(values: Array, below: NDArray[np.intp]) -> Array:
    """The matrix, in the masses' displacements, of one spring or dashpot in each link."""
    matrix, upper = np.diag(values), np.flatnonzero(below >= 0)
    lower = below[upper]
    np.add.at(matrix, (lower, lower), values[upper])
    matrix[upper, lower] = matrix[lower, upper] = -values[upper]
    return matrix


def normal_modes(masses: Array, stiffness: Array) -> tuple[Array, Array]:
    """Frequencies, and mass-normalized shapes in columns."""
    root = np.sqrt(masses)
    squares, shapes = np.linalg.eigh(stiffness / np.outer(root, root))
    if squares[0] < 1e-12 * squares[-1]:
        raise InputError("the building's frequencies span more than six decades; check the masses and stiffnesses")
    return np.sqrt(squares), shapes / root[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Assembly:
    """A building as the evaluators see it: masses, each on one link, and the elements in those links.

    The order is the slab of an isolated building, the floors from the bottom up, then any tuned masses. Link i lies
    under mass i. Matrices are in the masses' displacements relative to the ground.

    Attributes
    ----------
    masses : ndarray, (masses,)
        In kg.
    below : ndarray of int, (masses,)
        The mass at the other end of each link, which comes earlier in the order; −1 for the ground.
    storeys : slice
        The links that are storeys, and the masses that are the floors above them.
    parts : tuple of Part
        Every element. The stiffness-proportional damping is one of them.
    mass_damping : float
        In 1/s. It acts on the floors' velocities relative to the ground, or to the slab of an isolated building.
    modal_damping : ndarray, (storeys, storeys), or None
        In N·s/m, on those same velocities.
    """

    masses: Array
    below: NDArray[np.intp]
    storeys: slice
    parts: tuple[Part, ...]
    mass_damping: float
    modal_damping: Array | None

    @property
    def isolated(self) -> bool:
        """Whether mass 0 is a slab on isolators."""
        return bool(self.storeys.start)

    @cached_property
    def nonlinear(self) -> tuple[Part, ...]:
        """The parts that have a law."""
        return tuple(part for part in self.parts if part.material.law is not None)

    @cached_property
    def stiffness(self) -> Array:
        """The linear springs of each link, in N/m. Far past yield they are all that is left."""
        return self._summed([part.material.stiffness for part in self.parts])

    @cached_property
    def dashpot(self) -> Array:
        """The linear dashpots of each link, in N·s/m."""
        return self._summed([part.material.dashpot for part in self.parts])

    @cached_property
    def tangent(self) -> Array:
        """The stiffness of each link at rest, in N/m."""
        return self._summed([part.material.tangent() for part in self.parts])

    @cached_property
    def steepest(self) -> Array:
        """The largest stiffness that each link can have, as on unloading or with a damper locked, in N/m."""
        materials = (part.material for part in self.parts)
        return self._summed([m.tangent(m.law.steepest if m.law else None) for m in materials])

    @cached_property
    def stiffness_matrix(self) -> Array:
        """At rest, in N/m."""
        return link_matrix(self.tangent, self.below)

    @cached_property
    def damping_matrix(self) -> Array:
        """All linear viscous damping, in N·s/m."""
        matrix, floors = link_matrix(self.dashpot, self.below), self.storeys
        own = np.diag(self.mass_damping * self.masses[floors])
        if self.modal_damping is not None:
            own += self.modal_damping
        matrix[floors, floors] += own
        if self.isolated:
            matrix[0, floors] -= own.sum(axis=0)
            matrix[floors, 0] -= own.sum(axis=1)
            matrix[0, 0] += own.sum()
        return matrix

    @cached_property
    def band(self) -> int:
        """How far from the diagonal the stiffness and damping matrices reach."""
        reach = int(np.max(np.arange(self.masses.size) - self.below))
        dense = self.modal_damping is not None or (self.isolated and self.mass_damping > 0)
        return max(reach, self.storeys.stop - 1 if dense else 1)

    @cached_property
    def modes(self) -> tuple[Array, Array]:
        """The undamped frequencies at rest in rad/s, lowest first, and the mass-normalized shapes in columns."""
        return normal_modes(self.masses, self.stiffness_matrix)

    @cached_property
    def highest_frequency(self) -> float:
        """The highest frequency in rad/s with every link at its `steepest`."""
        if np.array_equal(self.steepest, self.tangent):
            return float(self.modes[0][-1])
        return float(normal_modes(self.masses, link_matrix(self.steepest, self.below))[0][-1])

    def _summed(self, values: list[Array]) -> Array:
        total = np.zeros(self.masses.size)
        for part, value in zip(self.parts, values, strict=True):
            total[part.links] += value
        return total
