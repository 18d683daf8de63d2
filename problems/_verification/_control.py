"""The control variate: what the fitted storey model expects of one criterion in every earthquake.

The user's model scatters about the fitted one. That is taken as a scatter of the level, so the expectation is a mean
over nearby levels, and the spread over them says where an analysis tells most.
"""

import math
from collections.abc import Sequence

import numpy as np

from problems._verification._calibration import Calibration
from problems._verification._earthquakes import Earthquakes
from problems._verification._terms import Terms
from rbdo.extending import Array
from rbdo.risk import Case, Criterion

_STEP, _RECORDED_STEP = 0.08, 0.04  # between the logarithms of two levels at which the terms are found
_MARGIN = 0.8  # the same, beyond the levels that count
_WIDE = 0.5  # the scatter that the defensive draws allow for, beyond the fitted one
_UNEXPLAINED = 0.5  # times the scatter: the relative error of a figure that hardly grows with the level
_SHARES = np.array([0.7, 0.2, 0.1])  # of the draws: by the expected error, by the wide scatter, evenly over the levels


class Control:
    """`rows` has the mean terms of each record. A *score* is the criterion's value as a linear function of terms."""

    def __init__(
        self, earthquakes: Earthquakes, terms: Terms, cases: Sequence[Case], log_peaks: Array, calibration: Calibration
    ) -> None:
        self.span = span = earthquakes.spans[terms.criterion]
        logs, step = np.log(earthquakes.scales[span.columns]), _RECORDED_STEP if earthquakes.recorded else _STEP
        nodes = np.arange(logs[0] - _MARGIN, logs[-1] + _MARGIN + step / 2, step)
        peaks = calibration.peaks(earthquakes, log_peaks, nodes[None])
        groups = np.split(peaks, len(cases)) if earthquakes.cases.dimension else [peaks]
        found = [terms.of(c.building, own.reshape(-1, own.shape[2])) for c, own in zip(cases, groups, strict=False)]
        self.shape = found[0].shape[1:]
        self._terms = np.concatenate(found).reshape(len(peaks), nodes.size, -1)
        self._kernel = _kernel(logs, nodes, calibration.scatter)
        self.rows = span.weights @ self._kernel @ self._terms
        self.slope = span.slopes @ self._kernel @ self._terms.mean(axis=0)

        self.gradient = _gradient(terms.criterion, self.rows.mean(axis=0), self.shape)
        scores = self._terms @ self.gradient
        mean, square = scores @ self._kernel.T, scores**2 @ self._kernel.T
        self.variance = np.maximum(square - mean**2, 0)
        self._errors = np.sqrt(self.variance + (_UNEXPLAINED * calibration.scatter * mean) ** 2)
        self._wide = np.sqrt(scores**2 @ _kernel(logs, nodes, math.hypot(calibration.scatter, _WIDE)).T)

    def at(self, records: np.ndarray, levels: np.ndarray) -> Array:
        """The expected terms of these earthquakes, whose `levels` count within the span."""
        return np.einsum("in,int->it", self._kernel[levels], self._terms[records])

    def density(self) -> Array:
        """The chance with which each earthquake should be drawn: (records, levels of the span)."""
        each = [self.span.weights * self._errors, self.span.weights * self._wide, np.ones(self._wide.shape)]
        mixed = sum(share * part / part.sum() for share, part in zip(_SHARES, each, strict=True) if part.any())
        return mixed / np.sum(mixed)


def _kernel(logs: Array, nodes: Array, scatter: float) -> Array:
    weights = np.exp(-(((logs[:, None] - nodes) / scatter) ** 2) / 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _gradient(criterion: Criterion, means: Array, shape: tuple[int, ...]) -> Array:
    """Of the sum of the criterion's values, by its mean terms."""
    steps = 1e-4 * np.abs(means) + 1e-9 * (np.abs(means).max() or 1.0)
    moved = means + np.vstack([0 * steps, np.diag(steps)])
    values = criterion.values(criterion.parts(moved.reshape(-1, *shape))).sum(axis=1)
    return (values[1:] - values[0]) / steps
