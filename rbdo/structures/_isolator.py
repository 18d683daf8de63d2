"""Bilinear bearings under the whole building."""

from dataclasses import dataclass

import numpy as np

from rbdo import _checks
from rbdo._types import Array
from rbdo.structures._bilinear import Bilinear
from rbdo.structures._element import AddedMass, Element, Material, Storeys


@dataclass(frozen=True, kw_only=True, eq=False)
class Isolator(Element):
    """Bilinear bearings, such as lead-rubber ones, under a slab that carries the building.

    The slab is floor 0. The bearings take neither P-Δ nor the building's own damping.

    Parameters
    ----------
    base_mass : float
        Of the slab, in kg.
    stiffness : float
        Of all the bearings together after yield, in N/m.
    strength : float
        The force in N at which their loops cross zero displacement. With 0 they are linear.
    yield_displacement : float
        In m. The stiffness before yield is ``stiffness + strength / yield_displacement``.
    """

    base_mass: float
    stiffness: float
    strength: float
    yield_displacement: float

    def __post_init__(self) -> None:
        for name in ("base_mass", "stiffness", "yield_displacement"):
            _checks.positive(name, getattr(self, name))
        _checks.number("strength", self.strength, at_least=0)

    def material(self, storeys: Storeys) -> Material:
        """The bearings' force law."""
        initial = np.array([self.stiffness + self.strength / self.yield_displacement])
        if not self.strength:
            return Material.linear(initial, np.zeros(1))
        law = Bilinear(post_yield_ratio=self.stiffness / initial[0], yield_displacement=self.yield_displacement)
        return law.material(initial, np.ones(1))

    def rating(self, storeys: Storeys) -> tuple[Array, str]:
        """The stiffness after yield, and its unit."""
        return np.array([float(self.stiffness)]), "N/m"

    def added_mass(self, storeys: Storeys) -> AddedMass:
        """The slab."""
        return AddedMass(self.base_mass, 0)
