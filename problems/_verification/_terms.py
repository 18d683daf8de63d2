"""What each criterion makes of the peaks of one earthquake."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from problems._verification._earthquakes import GIVEN
from rbdo.dynamics import COLLAPSE_DRIFT, SampledDemand
from rbdo.extending import Array
from rbdo.loss import ExpectedLoss, LossAtReturnPeriod
from rbdo.risk import Criterion, HazardCurve, PeakMean, Site
from rbdo.structures import ShearBuilding

LOSSES = (ExpectedLoss, LossAtReturnPeriod)

_NARROW, _FEWEST_LEVELS = (1.0, 1.1), 4
_AT_ONCE = 8192  # earthquakes
_PAST_ANY_LIMIT = 1e4  # as a drift ratio, and in m/s²


def lacking(criterion: Criterion, building: ShearBuilding) -> list[str]:
    """What it reads that the user's model does not give."""
    request = criterion.request(building)
    peaks = [name for name in request.peaks if name not in (*GIVEN, "drift")]
    return peaks + [f"standard deviation of {name}" for name in request.variances]


def verifiable(criterion: Criterion, building: ShearBuilding) -> bool:
    """A loss always is: it takes what is lacking, the floors' velocities, from the storey model."""
    return isinstance(criterion, LOSSES) or (
        bool(criterion.request(building).peaks) and not lacking(criterion, building)
    )


class Terms:
    """A criterion's terms, were one earthquake's peaks those of every level. Their weighted mean is its own."""

    def __init__(self, criterion: Criterion, site: Site | None, places: Mapping[str, slice]) -> None:
        self.criterion, self._places, self._site = criterion, places, site
        self._over_hazard = criterion.level(site) is None
        if site and self._over_hazard:  # the whole rate within a few levels, since each level takes time
            rate = site.curves(1)[0, 0] / (1 / _NARROW[0] - 1 / _NARROW[1])
            hazard = HazardCurve.power_law(rate, 1.0)
            self._site = Site(site.motion, hazard, _NARROW, intensity=1.0, levels=_FEWEST_LEVELS)

    def of(self, building: ShearBuilding, peaks: Array, criterion: Criterion | None = None) -> Array:
        """From (earthquakes, places) to (earthquakes, ...)."""
        found, levels = [], _FEWEST_LEVELS if self._over_hazard else 1
        for start in range(0, len(peaks), _AT_ONCE):
            part = np.repeat(peaks[start : start + _AT_ONCE, None], levels, axis=1)
            named = {name: part[..., at] for name, at in self._places.items()}
            demand = SampledDemand(building, named | {"drift": named["drift_ratio"] * building.heights})
            rows = np.asarray((criterion or self.criterion).terms(demand, self._site, False), dtype=float)
            found.append(rows[:, 0] if self._over_hazard else rows)
        return np.concatenate(found)

    def of_collapse(self, building: ShearBuilding, peaks: Array) -> Array:
        """A collapse has no peaks of its own, so the storey model's `peaks` say in which storey it began."""
        criterion, peaks, at = self.criterion, peaks.astype(float), self._places["drift_ratio"]
        limit = criterion.request(building).collapse_limit(building) or COLLAPSE_DRIFT
        peaks[:, at] /= peaks[:, at].max(axis=1, keepdims=True)
        if isinstance(criterion, LOSSES):  # it costs the replacement, even where the storey model cannot collapse
            criterion = dataclasses.replace(criterion, model=dataclasses.replace(criterion.model, collapse_drift=limit))
            peaks[:, at] *= _PAST_ANY_LIMIT * limit if criterion.model.dispersion else 2 * limit
        elif isinstance(criterion, PeakMean):  # as a time history of the storey model, which stops there
            peaks[:, at] *= 2 * limit
        else:
            peaks = _PAST_ANY_LIMIT * (1 + peaks)
        return self.of(building, peaks, criterion)
