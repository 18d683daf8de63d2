"""The building's own viscous damping, apart from any storey dampers."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from rbdo import _checks


@dataclass(frozen=True, kw_only=True)
class RayleighDamping:
    """C = mass_factor·M + stiffness_factor·K, with the factors in 1/s and s, and K from the storey stiffnesses."""

    mass_factor: float = 0.0
    stiffness_factor: float = 0.0

    def __post_init__(self) -> None:
        _checks.number("mass_factor", self.mass_factor, at_least=0)
        _checks.number("stiffness_factor", self.stiffness_factor, at_least=0)


@dataclass(frozen=True, eq=False)
class ModalDamping:
    """A damping `ratio` for all elastic modes, or one for each, lowest first.

    It couples every floor with every other, so a tall building takes longer than with Rayleigh damping.
    """

    ratio: ArrayLike

    def __post_init__(self) -> None:
        _checks.vector("ratio", self.ratio, at_least=0, below=1)
