"""The building's own viscous damping, apart from any dampers.

It belongs to the bare storeys on a fixed base: it sees neither P-Δ nor any device.
"""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array


@dataclass(frozen=True, kw_only=True)
class RayleighDamping:
    """C = mass_factor·M + stiffness_factor·K, with K from the storey stiffnesses.

    Give the two factors, or a damping ratio at two modes.

    Parameters
    ----------
    mass_factor, stiffness_factor : float
        In 1/s and in s.
    ratio : float, optional
        The damping ratio of both `modes`. The factors then follow from each building's own frequencies.
    modes : (int, int)
        Counted from 1 at the longest period. By default the first and the third, or the last of a lower building.
    """

    mass_factor: float = 0.0
    stiffness_factor: float = 0.0
    ratio: float | None = None
    modes: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        _checks.number("mass_factor", self.mass_factor, at_least=0)
        _checks.number("stiffness_factor", self.stiffness_factor, at_least=0)
        if self.ratio is not None:
            _checks.number("ratio", self.ratio, at_least=0, below=1)
            if self.mass_factor or self.stiffness_factor:
                raise InputError("ratio sets mass_factor and stiffness_factor: give it or them, not both")
        if self.modes is not None:
            if self.ratio is None:
                raise InputError("modes needs the damping ratio that they have: add ratio = 0.02, say")
            modes = _checks.vector("modes", self.modes, size=2).tolist()
            _checks.assign(self, modes=tuple(_checks.count("modes", mode) for mode in modes))

    def factors(self, frequencies: Array) -> tuple[float, float]:
        """The two factors for a building with these natural frequencies.

        Parameters
        ----------
        frequencies : ndarray, (modes,)
            In rad/s.

        Returns
        -------
        mass_factor : float
            In 1/s.
        stiffness_factor : float
            In s.
        """
        if self.ratio is None:
            return self.mass_factor, self.stiffness_factor
        modes = self.modes or (1, min(3, frequencies.size))
        first, second = (float(frequencies[_checks.count("modes", m, at_most=frequencies.size) - 1]) for m in modes)
        return 2 * self.ratio * first * second / (first + second), 2 * self.ratio / (first + second)


@dataclass(frozen=True, eq=False)
class ModalDamping:
    """A damping ratio in each elastic mode.

    It couples every floor with every other, so a tall building takes longer to simulate than with Rayleigh damping.

    Parameters
    ----------
    ratio : float or (storeys,)
        For all modes, or for each, lowest first.
    """

    ratio: ArrayLike

    def __post_init__(self) -> None:
        _checks.vector("ratio", self.ratio, at_least=0, below=1)
