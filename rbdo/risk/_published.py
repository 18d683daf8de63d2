"""The demand of Mitseas (2015), chapter 7: the amplitude at the one instant when its variance is largest."""

import numpy as np

from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.published import Solution
from rbdo.risk._demand import Demand
from rbdo.structures import ShearBuilding


def demand(building: ShearBuilding, motion: GroundMotion, scales: Array, barriers: Array) -> Demand:
    """The fragility of eq. 7.5, the mode of eq. 7.21, and the range of ω_aux over the whole motion for eq. 7.22."""
    found = Solution(building, motion, scales, correlated=False)
    variance, omega = np.maximum(found.variance.max(axis=1), 1e-200), found.auxiliary.omega
    exponent = barriers**2 / (2 * variance[..., None])
    # −ln(1 − e^(−x)), without cancellation at either end.
    crossings = np.log1p(np.exp(-exponent) / -np.expm1(-exponent))
    return Demand(crossings, np.sqrt(variance), omega.min(axis=1), omega.max(axis=1))
