"""The published method as an evaluator."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rbdo._errors import InputError
from rbdo._scope import check_storeys_only
from rbdo._types import Array
from rbdo.dynamics import Demand, Evaluator, Quantity, Request, interpolated
from rbdo.excitation import GroundMotion, Suite
from rbdo.published._method import Solution, unmatched
from rbdo.structures import ShearBuilding

_DRIFTS = ("drift", "drift_ratio")


@dataclass(frozen=True)
class Published(Evaluator):
    """Mitseas (2015) to the letter, with uncorrelated floor forces. Use it only to compare.

    Its fragility is that of eq. 7.5: the amplitude at the one instant when its variance is largest.

    Parameters
    ----------
    averaged : bool
        Whether variances are those of stochastic averaging, as in chapter 7, or quasi-stationary, as in chapter 6.
    """

    averaged: bool = True

    name: ClassVar[str] = "published"

    def demand(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request) -> Demand:
        assert isinstance(motion, GroundMotion)
        return _Demand(building, Solution(building, motion, levels, correlated=False), levels.size, self.averaged)

    def check(self, building: ShearBuilding, motion: GroundMotion | Suite, request: Request) -> None:
        if not isinstance(motion, GroundMotion):
            raise InputError('it needs a motion of one spectrum; use "analytical" or "simulation"')
        check_storeys_only(building)
        variances = (*_DRIFTS, "drift_rate", "floor_acceleration")
        lacking = {*request.peaks} - {*_DRIFTS} | {*request.variances} - {*variances}
        if lacking or request.collapse_drift:
            what = " or ".join(sorted(lacking)) or "collapse"
            raise InputError(f'it says nothing of {what}; use "analytical" or "simulation"')

    def caveats(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array) -> list[str]:
        if not self.averaged or not isinstance(motion, GroundMotion):
            return []
        return unmatched(Solution(building, motion, levels[-1:], correlated=False).oscillators(0), motion)


class _Demand(Demand):
    def __init__(self, building: ShearBuilding, solution: Solution, levels: int, averaged: bool) -> None:
        self.building, self.solution, self.levels, self.averaged = building, solution, levels, averaged
        self.times = solution.motion.times
        self.strong = np.ones(self.times.size, bool)  # eq. 7.22 holds over the whole motion

    def __getitem__(self, name: str) -> "_Quantity":
        return _Quantity(self, name, 1 / self.building.heights if name == "drift_ratio" else 1.0)

    def worst(self, limits: Mapping[str, float]) -> Quantity:
        per = np.max(
            [self[name].per / limit * np.ones(self.building.storeys) for name, limit in limits.items()], axis=0
        )
        return _Quantity(self, "drift", per, worst=True)

    def stationary(self, field: str) -> Array:
        return np.array([getattr(self.solution.response(i), field) for i in range(self.levels)])


@dataclass(frozen=True, eq=False)
class _Quantity(Quantity):
    demand: _Demand
    name: str
    per: Array | float
    worst: bool = False

    @property
    def levels(self) -> int:
        return self.demand.levels

    @property
    def variance(self) -> Array:
        demand, solution = self.demand, self.demand.solution
        if self.name == "floor_acceleration":  # relative to the ground, as printed
            return np.pad(demand.stationary("acceleration_std") ** 2, ((0, 0), (0, 0), (1, 0)))
        if not demand.averaged:
            return (self.per * demand.stationary("velocity_std" if self.name == "drift_rate" else "drift_std")) ** 2
        drift = np.maximum(solution.variance, 1e-200) * self.per**2
        return drift * solution.auxiliary.omega**2 if self.name == "drift_rate" else drift

    def exceedance(self, limits: Array, fine: int = 1) -> Array:
        exponent = limits**2 / (2 * self._amplitude()[..., None])
        # −ln(1 − e^(−x)), without cancellation at either end.
        return interpolated(np.log1p(np.exp(-exponent) / -np.expm1(-exponent)), fine)

    def peaks(self, fine: int = 1) -> Array:
        raise InputError("the published method has no distribution of the peak; use another method")

    def moments(self) -> Array:
        from rbdo.reliability import maximum_moments

        sigma, rate = (np.moveaxis(self.per * self.demand.stationary(k), 1, 0) for k in ("drift_std", "velocity_std"))
        found = maximum_moments(self.demand.times, sigma, rate, strict=False)
        return np.array([[found.mean, found.mean**2 + found.std**2]])

    def _amplitude(self) -> Array:
        largest = np.maximum(self.demand.solution.variance.max(axis=1), 1e-200) * self.per**2
        return largest.max(axis=1, keepdims=True) if self.worst else largest
