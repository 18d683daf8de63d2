"""The kind `records`: one building under the user's recorded motions, beside the stochastic result."""

from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from rbdo.excitation import Accelerogram
from rbdo.extending import Array
from rbdo.risk import _recorded
from rbdo.risk._recorded import BAND, RecordedResponse, StochasticDrifts
from studies._blocks import Block, DataTable, Figure
from studies._context import Context, Outcome, Preview, Step
from studies._kinds.records import _report
from studies._schema import Count, Positive, Study, Table, located
from studies._tables._building import BuildingTable
from studies._tables._files import RecordFile
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._preview import building_facts, motion_facts, simulation_step
from studies._tables._units import doubt_units


class Scaling(Table):
    im: str = "SA"
    level: Positive | None = None
    levels: list[Positive] | None = None

    def all_levels(self) -> Array | None:
        """The levels of the IDA curves, which include `level`."""
        if self.levels is None and self.level is None:
            return None
        given = [] if self.level is None else [self.level]
        levels = np.outer(given, np.arange(1, 17) / 8) if self.levels is None else _recorded.checked_levels(self.levels)
        return _recorded.checked_levels(np.union1d(levels, given))


class Analysis(Table):
    drift_limit: Annotated[float, Field(gt=0, le=0.2)] | None = None
    samples: Count = 1024


class RecordsStudy(Study):
    heading: ClassVar[str] = "Check against recorded motions"
    takes_samples: ClassVar[bool] = True

    records: Annotated[list[RecordFile], Field(min_length=1, max_length=10_000)]
    building: BuildingTable
    scaling: Scaling = Scaling()
    ground_motion: GroundMotionTable | None = None
    analysis: Analysis = Analysis()

    @cached_property
    def _motions(self) -> list[Accelerogram]:
        files, motions = [record.file.name for record in self.records], []
        for i, table in enumerate(self.records, 1):
            with located(f"records[{i}]"):
                record = table.build()
            name = table.file.name + f" ({i})" * (files.count(table.file.name) > 1)
            motions.append(Accelerogram(record.dt, record.acceleration, name))
        return motions

    def check(self, context: Context) -> None:
        building = self.building.build()
        doubt_units(self.building, building)
        with located("scaling"):
            period, levels = _recorded.measure(building, self.scaling.im)[1], self.scaling.all_levels()
        with located("records"):
            _recorded.own_intensities(self._motions, period)
        if self.ground_motion:
            self.ground_motion.shape(workers=1, correct=False)
            with located("analysis"):
                _recorded.checked_samples(self._samples(context), 0 if levels is None else levels.size, building)

    def _samples(self, context: Context) -> int:
        return context.samples or self.analysis.samples

    def preview(self, context: Context) -> Preview:
        building, levels = self.building.build(), self.scaling.all_levels()
        facts = [
            *building_facts(building),
            Figure("Records", len(self._motions)),
            Figure("Their peak accelerations", [record.pga for record in self._motions], "g"),
            Figure("Their time steps", [record.dt for record in self._motions], "s"),
            Figure("Their durations", [record.times[-1] for record in self._motions], "s"),
            *([] if levels is None else [Figure(f"Levels of {self.scaling.im}", levels, "g")]),
        ]

        def trial() -> int:
            first = self._motions[: context.pool.size]
            _recorded.run_records(building, first, levels, im=self.scaling.im, workers=context.pool)
            return len(first)

        steps = [Step("records, each at every level", len(self._motions), trial)]
        if self.ground_motion:
            motion = self.ground_motion.shape(context.pool)
            facts += motion_facts(self.ground_motion, motion)
            histories = self._samples(context) * (1 if levels is None else levels.size)
            steps.append(simulation_step(building, motion, histories, context, "synthetic time histories"))
        return Preview(facts, steps)

    def run(self, context: Context) -> Outcome:
        building = self.building.build()
        found = _recorded.run_records(
            building,
            self._motions,
            self.scaling.all_levels(),
            im=self.scaling.im,
            motion=self.ground_motion.shape(context.pool) if self.ground_motion else None,
            samples=self._samples(context),
            rng=context.seed,
            workers=context.pool,
            progress=context.progress,
        )
        results = {
            "im": found.im,
            "level": self.scaling.level,
            "levels": found.levels,
            "periods": 2 * np.pi / building.frequencies,
            "records": self._records(found),
            "stochastic": found.stochastic and _stochastic(found, found.stochastic, self.scaling.level),
        }
        tables = {"drifts": DataTable.from_records(found._rows())}
        if found.stochastic:
            tables["stochastic"] = _report.stochastic_table(results)
        return Outcome(results=results, summary=_report.records_table(self, results), tables=tables)

    def _records(self, found: RecordedResponse) -> list[dict[str, Any]]:
        level, limit = self.scaling.level, self.analysis.drift_limit
        checked = found.as_recorded if level is None else found.peak_drifts[:, found.levels == level][:, 0]
        capacities = found.capacities(limit) if limit and found.levels.size else np.full(len(checked), np.inf)
        return [
            {
                "name": record.name,
                "pga": record.pga,
                "duration": record.times[-1],
                "intensity": found.intensities[i],
                "scale": level / found.intensities[i] if level else 1.0,
                "peak_drifts": checked[i],
                "drift_ratios": checked[i] / found.heights,
                "as_recorded": found.drift_ratio(found.as_recorded[i]),
                "ida": found.drift_ratio(found.peak_drifts[i]),
                "capacity": capacities[i] if np.isfinite(capacities[i]) else None,
            }
            for i, record in enumerate(self._motions)
        ]

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        return _report.blocks(self, results)


def _stochastic(found: RecordedResponse, stochastic: StochasticDrifts, level: float | None) -> dict[str, Any]:
    """Drift ratios: the largest over the storeys at each level, and each storey's at `level`."""

    def figures(simulated: Array, analytical: Array | None) -> dict[str, Any]:
        low, median, high = np.percentile(simulated, BAND, axis=0)
        # The ranks within one standard error of the middle.
        ranks = np.quantile(simulated, 0.5 + np.array([-0.5, 0.5]) / np.sqrt(len(simulated)), axis=0)
        stderr = (ranks[1] - ranks[0]) / 2
        return {"low": low, "median": median, "high": high, "median_stderr": stderr, "analytical": analytical}

    peaks, median, profile = stochastic.peak_drifts, stochastic.analytical_median, None
    if level is not None:
        at = int(np.argmax(stochastic.levels == level))
        profile = figures(peaks[:, at] / found.heights, None if median is None else median[at] / found.heights)
    ida = figures(found.drift_ratio(peaks), None if median is None else found.drift_ratio(median))
    return {"samples": len(peaks), "levels": stochastic.levels, "ida": ida, "profile": profile}
