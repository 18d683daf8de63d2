"""A law that loses strength: a capped backbone, with peak-oriented reloading."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo._types import Array
from rbdo.lanes import Callback, Lanes, Pointer, at_least, at_most, helper, if_above, wide
from rbdo.structures._element import Law, Material
from rbdo.structures._hysteresis import Yielding

_COLUMNS = 6  # the yield drift; the intercept and the slope of the hardening and of the falling branch; the residual


@helper
def _reloading(parameters: Pointer, at: int, y: Lanes, peak: Lanes, origin: Lanes) -> Lanes:
    """z on the line from zero force at `origin` to the backbone at `peak`; 0 before the origin."""
    peak = at_least(peak, parameters[at])
    hardening, falling = parameters[at + 1] + parameters[at + 2] * peak, parameters[at + 3] - parameters[at + 4] * peak
    backbone = at_least(at_most(hardening, falling), parameters[at + 5])
    return backbone * at_least(y - origin, 0) / at_least(peak - origin, 1e-20)


def _advance(parameters: Pointer, state: Pointer, increment: Pointer, links: int, dt: float) -> None:
    """z is elastic between the two reloading lines. The states are z, y, and each direction's peak and origin."""
    z, dy = wide(state), wide(increment)
    y, peak, origin = z + links, z + 2 * links, z + 4 * links
    for i in range(links):
        back, at = links + i, _COLUMNS * i
        origin[i] = if_above(z[i], 0, origin[i], y[i] - z[i])
        origin[back] = if_above(0, z[i], origin[back], z[i] - y[i])
        y[i] += dy[i]
        peak[i], peak[back] = at_least(y[i], peak[i]), at_least(-y[i], peak[back])
        upper = _reloading(parameters, at, y[i], peak[i], origin[i])
        z[i] = at_least(at_most(z[i] + dy[i], upper), -_reloading(parameters, at, -y[i], peak[back], origin[back]))


_ADVANCE = Callback(_advance)


@dataclass(frozen=True, kw_only=True, eq=False)
class PeakOriented(Yielding):
    """A spring that hardens to a cap, then loses strength down to a residual. It can only be simulated.

    It unloads at its first stiffness. From zero force it heads for the farthest point that it has reached on the
    backbone in that direction. This is OpenSees' `Hysteretic` without pinching or damage: strength is lost by going
    past the cap, not by the number of cycles.

    Parameters
    ----------
    post_yield_ratio, yield_drift, yield_displacement, yield_shear
        As for `Yielding`.
    cap_ductility : float or (storeys,)
        The drift at the greatest force, over the yield drift.
    softening_ratio : float or (storeys,)
        How steeply the force falls after the cap, as a positive share of the first stiffness.
    residual_ratio : float or (storeys,)
        The force at which the fall ends, over the yield force.

    Examples
    --------
    >>> from rbdo.structures import ShearBuilding
    >>> law = PeakOriented(post_yield_ratio=0.03, yield_drift=0.01, cap_ductility=4, softening_ratio=0.1)
    >>> ShearBuilding([5e5, 5e5], 1e8, hysteresis=law).can_collapse
    True
    """

    cap_ductility: ArrayLike
    softening_ratio: ArrayLike
    residual_ratio: ArrayLike = 0.0

    def law(self, stiffnesses: Array, heights: Array) -> Law:
        """The law of z, which here is the whole force over the first stiffness."""
        n, limit = heights.size, self.yield_point(stiffnesses, heights)
        hardening, cap = self.each("post_yield_ratio", n), limit * self.each("cap_ductility", n, at_least=1)
        softening = self.each("softening_ratio", n, at_least=0, at_most=1)
        residual = limit * self.each("residual_ratio", n, at_least=0, at_most=1)
        start = limit * (1 - hardening)
        table = np.column_stack([limit, start, hardening, start + (hardening + softening) * cap, softening, residual])
        parameters, ones = table.astype(np.float32).ravel(), np.ones(n)
        return Law(_ADVANCE, None, parameters, ones, ones, limit, states=6, softens=True, elastic=True)

    def material(self, stiffnesses: Array, heights: Array) -> Material:
        """The springs' whole force law, of which no part stays elastic."""
        zeros = np.zeros(heights.size)
        return super().material(stiffnesses, heights)._replace(stiffness=zeros, hysteretic=stiffnesses + zeros)
