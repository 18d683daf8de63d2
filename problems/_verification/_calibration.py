"""The storey model, fitted to the user's model by a shift of level and a factor on each peak.

A building that is weaker by a share responds, to scale, as the stronger one does to a motion that is stronger by that
share. So the shift takes up a difference in strength, and the factors take up what is left.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from problems._verification._earthquakes import GIVEN, Earthquakes
from rbdo.dynamics import COLLAPSE_DRIFT, Demand, Request, SampledDemand, Simulation
from rbdo.excitation import GroundMotion, Suite
from rbdo.extending import Array
from rbdo.structures import ShearBuilding

_SHIFTS = np.linspace(-0.8, 1.0, 61)  # in the logarithm of the level
_PREFERENCE = 0.01  # for a small shift, which a linear building cannot tell from a factor
_LEAST_SCATTER, _MOST_SCATTER = 0.05, 0.8
_RUNAWAY = 1.9  # times the collapse drift; a time history stops at 2
_FARTHEST = 7.0  # in the logarithm of a factor


@dataclass(frozen=True)
class Calibration:
    """The user's peaks are about the storey model's at exp(`shift`) times the level, times `factors`.

    `scatter` is what is left: the standard deviation of the logarithm of the largest drift ratio. Before any analysis
    it is wide enough for a model that is a third weaker.
    """

    shift: float = 0.0
    factors: tuple[tuple[str, tuple[float, ...]], ...] = ()
    scatter: float = 0.4

    def scaled(self, peaks: Mapping[str, Array], collapse_drift: float | None) -> dict[str, Array]:
        found = dict(peaks) | {
            name: peaks[name] * np.array(by, np.float32) for name, by in self.factors if name in peaks
        }
        if collapse_drift:  # a history that has run away has collapsed at any scale
            drifts = peaks["drift_ratio"]
            found["drift_ratio"] = np.where(drifts > _RUNAWAY * collapse_drift, drifts, found["drift_ratio"])
        return found

    def peaks(self, earthquakes: Earthquakes, log_peaks: Array, log_scales: Array) -> Array:
        """What it expects of the user's model: (records, levels, places)."""
        shifted = np.exp(earthquakes.at(log_peaks, log_scales + self.shift))
        named = {name: shifted[..., at] for name, at in earthquakes.places.items()}
        return np.concatenate(list(self.scaled(named, earthquakes.collapse_drift).values()), axis=-1)


def fitted(earthquakes: Earthquakes, log_peaks: Array, log_scales: Array, peaks: Array) -> Calibration:
    """By least squares on the logarithms. The user's `peaks`, (analyses, places), are infinite in a collapse."""
    drifts, limit = earthquakes.places["drift_ratio"], math.log(earthquakes.collapse_drift or COLLAPSE_DRIFT)
    theirs = np.log(np.maximum(peaks, 1e-30))
    largest = np.minimum(theirs[:, drifts].max(axis=1), limit)
    given = slice(earthquakes.places[GIVEN[-1]].stop)

    def trial(shift: float) -> tuple[float, Calibration]:
        ours = earthquakes.at(log_peaks, log_scales[:, None] + shift)[:, 0]
        standing = (largest < limit) & (ours[:, drifts].max(axis=1) < limit)
        ratios = np.clip((theirs - ours)[standing], -_FARTHEST, _FARTHEST) if standing.any() else 0 * ours
        logs = ratios.mean(axis=0)
        factors = tuple((name, tuple(np.exp(logs[at]).tolist())) for name, at in earthquakes.places.items())
        calibration = Calibration(shift, factors)
        expected = calibration.peaks(earthquakes, log_peaks, log_scales[:, None])[:, 0, drifts].max(axis=1)
        misfit = np.mean((largest - np.minimum(np.log(expected), limit)) ** 2)
        scatter = float(np.clip(math.sqrt(misfit), _LEAST_SCATTER, _MOST_SCATTER))
        score = misfit + ratios[:, given].var(axis=0).mean() + _PREFERENCE * shift**2
        return float(score), dataclasses.replace(calibration, scatter=scatter)

    return min(map(trial, _SHIFTS.tolist()), key=lambda pair: pair[0])[1]


@dataclass(frozen=True)
class Calibrated(Simulation):
    """The fitted storey model as an evaluator, for the search that moves the optimum."""

    calibration: Calibration = dataclasses.field(default_factory=Calibration)

    def demand(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request) -> Demand:
        found = super().demand(building, motion, levels * math.exp(self.calibration.shift), request)
        assert isinstance(found, SampledDemand)
        peaks = self.calibration.scaled(found.peaks, request.collapse_limit(building))
        return SampledDemand(building, peaks | {"drift": peaks["drift_ratio"] * building.heights})
