"""The analyses of one design by the user's model, and the estimates that follow from them.

With y the user's terms and c the control's, p an earthquake's share of the rate and n·q the number of times that it is
expected to be drawn, the mean of y is Σ p·c over all earthquakes, plus Σ p·(y − c)/(n·q) over those that were drawn.
That holds for any control, so a poor storey model widens the error and does not move the answer.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from problems._verification._calibration import Calibration
from problems._verification._control import Control
from problems._verification._earthquakes import Earthquakes
from problems._verification._model import ResponseModel
from problems._verification._terms import Terms
from rbdo.extending import Array, Pool, Progress
from rbdo.loss import ExpectedLoss
from rbdo.risk import Criterion, Estimate, estimate_from

METHOD = "the user's model"


class Sample:
    """`records` and `levels` list the draws. An earthquake that is drawn twice is analysed once."""

    def __init__(self, earthquakes: Earthquakes, x: Array, pool: Pool, progress: Progress) -> None:
        self.earthquakes, self.x = earthquakes, x
        self.cases = earthquakes.cases_of(x)
        self.log_peaks = earthquakes.log_peaks(self.cases, pool, progress)
        self.records, self.levels = np.empty(0, int), np.empty(0, int)
        self.expected = np.zeros(earthquakes.shape)
        self.answers: dict[tuple[int, int], Array] = {}
        self._terms = {c: Terms(c, earthquakes.site, earthquakes.places) for c in earthquakes.spans}
        self._controls: tuple[Calibration, dict[Criterion, Control]] | None = None

    @property
    def calls(self) -> int:
        return len(self.answers)

    @property
    def whole(self) -> bool:
        """Whether every earthquake has been analysed."""
        return self.calls == self.expected.size

    def controls(self, calibration: Calibration) -> dict[Criterion, Control]:
        if self._controls is None or self._controls[0] != calibration:
            shared = self.cases, self.log_peaks, calibration
            self._controls = calibration, {c: Control(self.earthquakes, t, *shared) for c, t in self._terms.items()}
        return self._controls[1]

    def draw(self, count: int, calibration: Calibration, wanted: Sequence[Criterion], rng: np.random.Generator) -> None:
        """One earthquake from each of `count` equally likely strata, which run from the weakest level up."""
        density = np.zeros(self.expected.shape)
        for criterion in wanted:
            control = self.controls(calibration)[criterion]
            density[:, control.span.columns] += control.density() / len(wanted)
        ends = np.cumsum(density.T)
        cells = np.searchsorted(ends, ends[-1] * (np.arange(count) + rng.random(count)) / count)
        levels, records = np.divmod(cells, len(density))
        self.records, self.levels = np.append(self.records, records), np.append(self.levels, levels)
        self.expected += count * density

    def draw_all(self) -> None:
        self.records, self.levels = np.indices(self.expected.shape).reshape(2, -1)
        self.expected[:] = 1

    def analyse(self, model: ResponseModel) -> None:
        """Run the user's model on the earthquakes that are new."""
        earthquakes, building = self.earthquakes, self.earthquakes.building
        new = [cell for cell in dict.fromkeys(self._drawn) if cell not in self.answers]
        if not new:
            return
        analyses = [earthquakes.analysis(self.x, self.cases, *cell) for cell in new]
        rows = model.run(analyses, building.storeys, building.assembly.isolated)
        peaks = self.storey_peaks(*np.transpose(new))
        if not building.assembly.isolated:
            peaks[:, building.storeys] = [np.abs(analysis.acceleration).max() for analysis in analyses]
        given = peaks[:, : rows.shape[1]]
        given[:] = np.where(rows < 0, given, rows)
        self.answers |= zip(new, peaks, strict=True)

    def storey_peaks(self, records: np.ndarray, levels: np.ndarray) -> Array:
        logs = np.log(self.earthquakes.scales[levels])[:, None]
        return np.exp(self.earthquakes.at(self.log_peaks[records], logs)[:, 0], dtype=float)

    def pairs(self) -> tuple[Array, Array, Array]:
        """Of each analysis: the storey model's peaks along the ladder, the level, and the user's peaks."""
        records, levels = np.transpose(list(self.answers))
        return self.log_peaks[records], np.log(self.earthquakes.scales[levels]), np.array(list(self.answers.values()))

    def estimate(self, criterion: Criterion, calibration: Calibration) -> tuple[Estimate, Array, float]:
        """The estimate; its parts with less noise, for a search; and the share of its error that calls can lower."""
        control, site = self.controls(calibration)[criterion], self.earthquakes.site
        span, rows = control.span, control.rows
        own = (self.levels >= span.columns.start) & (self.levels < span.columns.stop)
        records, levels = self.records[own], self.levels[own] - span.columns.start
        shares, expected = span.weights / len(rows), self.expected[:, span.columns]
        excess = np.zeros((own.size, rows.shape[1]))
        if own.any():
            misses = self._user_terms(criterion, records, self.levels[own]) - control.at(records, levels)
            excess[own] = (shares[levels] / expected[records, levels])[:, None] * misses
        means = rows.mean(axis=0) + excess.sum(axis=0)
        if self.whole:
            rows = rows + len(rows) * excess.reshape(len(rows), -1, rows.shape[1]).sum(axis=1)
        of_calls = _deviations(own.size * excess) * (not self.whole)

        clusters = self.earthquakes.clusters
        sums = np.zeros((clusters.max() + 1, rows.shape[1]))
        np.add.at(sums, clusters, rows)
        errors = [of_calls, _deviations(sums / np.bincount(clusters)[:, None])]
        errors.append(control.slope[None] * (site.intensity.stderr / site.intensity.mean if site else 0.0))
        found = estimate_from(
            criterion,
            METHOD,
            means.reshape(control.shape),
            _errors_by_cause(criterion, np.concatenate(errors)),
            errors=np.concatenate(errors).reshape(-1, *control.shape),
            samples=self.calls,
        )
        seen = float(np.linalg.norm(found.deviations[: own.size, found.values.argmax()]))
        if found.values.size > 1:
            return found, found.parts, seen

        # A few calls may all agree with the control by luck, so the error is at least what the scatter predicts.
        predicted = math.sqrt(np.sum(shares**2 * control.variance / expected)) * (not self.whole)
        least = criterion.resolution(self.cases[0].building, site) / len(rows)
        error = max(math.hypot(max(seen, predicted), np.linalg.norm(found.deviations[own.size :])), least)
        found = dataclasses.replace(found, stderr=np.array([error]), parts=_not_negative(found.parts))
        found = dataclasses.replace(found, values=criterion.values(found.parts[None])[0])
        moved = np.vstack([means + of_calls, control.rows.mean(axis=0)]).reshape(-1, *control.shape)
        return found, _steadied(found.parts, criterion.parts(moved)), max(seen, predicted)

    @property
    def _drawn(self) -> list[tuple[int, int]]:
        return list(zip(self.records.tolist(), self.levels.tolist(), strict=True))

    def _user_terms(self, criterion: Criterion, records: np.ndarray, levels: np.ndarray) -> Array:
        earthquakes, terms, found = self.earthquakes, self._terms[criterion], dict[int, Array]()
        theirs = np.array([self.answers[cell] for cell in zip(records.tolist(), levels.tolist(), strict=True)])
        collapsed, ours = np.isinf(theirs[:, 0]), self.storey_peaks(records, levels)
        owners = earthquakes.owners[records] * bool(earthquakes.cases.dimension)  # without draws there is one building
        for owner, fell in set(zip(owners.tolist(), collapsed.tolist(), strict=True)):
            own, building = np.flatnonzero((owners == owner) & (collapsed == fell)), self.cases[owner].building
            rows = terms.of_collapse(building, ours[own]) if fell else terms.of(building, theirs[own])
            found |= zip(own.tolist(), rows, strict=True)
        return np.array([found[i].ravel() for i in range(len(records))])


def _deviations(rows: Array) -> Array:
    """Their squares add up to the variance of the mean of the rows."""
    return (rows - rows.mean(axis=0)) / math.sqrt(max(len(rows) * (len(rows) - 1), 1))


def _errors_by_cause(criterion: Criterion, errors: Array) -> Array:
    if not isinstance(criterion, ExpectedLoss):
        return np.empty(0)
    return np.linalg.norm(errors.reshape(len(errors), len(criterion.model.causes), -1).sum(axis=2), axis=0)


def _not_negative(parts: Array) -> Array:
    """With the same sum. Noise can take a small part below 0."""
    kept = np.maximum(parts, 0)
    return kept * (max(parts.sum(), 0) / kept.sum()) if kept.any() else kept


def _steadied(parts: Array, moved: Array) -> Array:
    """Each part, drawn to the control's share of the sum (the last row) as far as its noise (the others) allows."""
    if not moved[-1].any() or not parts.any():
        return parts
    prior = moved[-1] * parts.sum() / moved[-1].sum()
    noise, gap = len(moved[:-1]) * moved[:-1].var(axis=0), parts - prior
    steady = prior + gap * np.maximum(1 - noise / np.maximum(gap**2, 1e-300), 0)
    return steady * parts.sum() / steady.sum() if steady.any() else parts
