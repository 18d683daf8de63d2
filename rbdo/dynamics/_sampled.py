"""The demand that a set of time histories gives.

Each record is run at every level, and its peaks are joined by straight lines on log-log axes. The levels at which a
limit is passed then give the record's own annual rate from the hazard curve, with no quadrature error and far less
scatter than counting exceedances level by level.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from rbdo._display import Summarized
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics._demand import Demand, Quantity, design_places
from rbdo.lanes import Single, kernel
from rbdo.structures import ShearBuilding

_TINY = np.float32(1e-30)  # stands for a peak of 0, which has no logarithm


@dataclass(frozen=True, eq=False)
class SampledQuantity(Quantity):
    name: str
    values: Single | None = field(repr=False)  # (records, levels, places)
    squares: Array | None = field(default=None, repr=False)

    @property
    def variance(self) -> Array:
        if self.squares is None:
            raise InputError(f"the variance of {self.name} was not requested")
        return self.squares

    @property
    def levels(self) -> int:
        return self._values.shape[1]

    def peaks(self, fine: int = 1) -> Array:
        if fine == 1:
            return self._values.astype(float)
        logs = np.log(np.maximum(self._values, _TINY))
        share = (np.arange(fine, dtype=np.float32) / fine)[:, None]
        between = logs[:, :-1, None] + share * np.diff(logs, axis=1)[:, :, None]
        return np.exp(np.concatenate([between.reshape(len(logs), -1, logs.shape[2]), logs[:, -1:]], axis=1)).astype(
            float
        )

    def moments(self) -> Array:
        peaks = self.peaks()
        return np.stack([peaks, peaks**2], axis=1)

    def exceedance(self, limits: Array, fine: int = 1) -> Array:
        steps = self._crossings(limits, np.zeros((0, fine * (self.levels - 1) + 1)))[1]
        return np.cumsum(steps, axis=0) / len(self._values)

    def chances(self, limits: Array, *, smooth: bool = False) -> Array:
        if not smooth:
            return (self._values[..., None] > limits).astype(float)
        logs = np.log(np.maximum(self._values, _TINY), dtype=float)[..., None]
        return special.ndtr((logs.mean(axis=0) - np.log(limits)) / np.maximum(logs.std(axis=0), 0.05))[None]

    def rates(self, limits: Array, hazard: Array) -> Array:
        return self._crossings(limits, hazard)[0]

    @property
    def _values(self) -> Single:
        if self.values is None:
            raise InputError(f"the peaks of {self.name} were not requested")
        return self.values

    def _crossings(self, limits: Array, hazard: Array) -> tuple[Array, Array]:
        rates, steps = (
            np.zeros((len(self._values), len(hazard), *limits.shape)),
            np.zeros((hazard.shape[1], *limits.shape)),
        )
        arrays = np.array(limits, dtype=float, order="C"), np.array(hazard, dtype=float, order="C")
        _cross(np.ascontiguousarray(self._values), *arrays, rates, steps)
        return rates, steps


@kernel
def _cross(peaks: Single, limits: Array, hazard: Array, rates: Array, steps: Array) -> None:
    """Each record's annual rates, and the steps of the fragility along the fine levels."""
    records, levels, _ = peaks.shape
    last = hazard.shape[1] - 1
    fine = last // max(levels - 1, 1)
    for record in range(records):
        for i, m in np.ndindex(limits.shape):
            limit = limits[i, m]
            if peaks[record, 0, i] > limit:
                steps[0, i, m] += 1
                for curve in range(len(hazard)):
                    rates[record, curve, i, m] += hazard[curve, 0]
            for level in range(levels - 1):
                low, high = max(peaks[record, level, i], _TINY), max(peaks[record, level + 1, i], _TINY)
                if (low > limit) != (high > limit):  # a peak can fall as the level rises
                    sign = 1.0 if high > limit else -1.0
                    part = min(max(math.log(limit / low) / math.log(float(high) / low), 0.0), 1.0)
                    where = fine * (level + part)
                    k = min(int(where), fine * (level + 1) - 1)
                    steps[k + 1, i, m] += sign
                    for curve in range(len(hazard)):
                        at = hazard[curve, k] + (where - k) * (hazard[curve, k + 1] - hazard[curve, k])
                        rates[record, curve, i, m] += sign * at


@dataclass(frozen=True, eq=False, repr=False)
class SampledDemand(Summarized, Demand):
    """A demand that is known record by record. An evaluator of your own can return one.

    Parameters
    ----------
    building : ShearBuilding
    peaks : dict of str to ndarray, (records, levels, places)
        The largest absolute value of each quantity. All are finite: a record that collapses has a drift ratio above
        the collapse limit.
    variances : dict of str to ndarray, (levels, times, places), optional
        Mean squares over the records, at `times` in s, of which those in `strong` are during strong shaking.
    """

    building: ShearBuilding
    peaks: Mapping[str, np.ndarray]
    variances: Mapping[str, Array] = field(default_factory=dict)
    times: Array = field(default_factory=lambda: np.empty(0))
    strong: np.ndarray = field(default_factory=lambda: np.empty(0, bool))

    @property
    def records(self) -> int:  # type: ignore[override]
        return len(next(iter(self.peaks.values())))

    def __getitem__(self, name: str) -> SampledQuantity:
        values = self.peaks.get(name)
        return SampledQuantity(
            name, None if values is None else np.asarray(values, np.float32), self.variances.get(name)
        )

    def worst(self, limits: Mapping[str, float]) -> SampledQuantity:
        """The largest ratio of a peak to its limit in each record; see `Demand.worst`."""
        ratios = [
            self[name]._values[..., design_places(self.building, name)].max(axis=2) / np.float32(limit)
            for name, limit in limits.items()
        ]
        return SampledQuantity("the worst ratio", np.max(ratios, axis=0)[..., None])

    def facts(self) -> dict[str, str]:
        """The figures that its repr shows, by name."""
        facts = {"records": f"{self.records:,}", "levels": str(next(iter(self.peaks.values())).shape[1])}
        lists = {"peaks of": self.peaks, "variances of": self.variances}
        return facts | {title: ", ".join(names) for title, names in lists.items() if names}
