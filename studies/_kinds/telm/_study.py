"""The kind `telm`: small probabilities of first passage by tail-equivalent linearization, beside simulation."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from rbdo import InputError
from rbdo.extending import checks
from rbdo.telm import TailEquivalentSystem, TelmResult, Verification, check_inputs, telm, verify
from studies._blocks import Block, DataTable, Figure
from studies._context import Context, Outcome, Preview, Step
from studies._kinds.telm import _report
from studies._schema import Count, Positive, Table, located
from studies._tables._building import BuildingStudy
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._preview import building_facts, motion_facts, simulation_step
from studies._tables._units import doubt_units

_NEGLIGIBLE = 0.05  # the share of a sum that the levels too rare to simulate may hold


class Analysis(Table):
    barriers: Annotated[list[Positive], Field(min_length=1)]
    storeys: list[Count] | None = None
    periodic: bool = False
    starts: Count | None = None
    samples: Count = 20_000
    target_cov: Positive = 0.15
    rarest: Positive = 1e-7


class Level(Table):
    scale: Positive
    probability: Annotated[float, Field(gt=0, le=1)]


class TelmStudy(BuildingStudy):
    heading: ClassVar[str] = "Tail-equivalent linearization"
    takes_samples: ClassVar[bool] = True

    ground_motion: GroundMotionTable
    analysis: Analysis
    levels: Annotated[list[Level], Field(min_length=1, max_length=100)] | None = None

    @property
    def _barriers(self) -> list[float]:
        return sorted(set(self.analysis.barriers))

    def check(self, context: Context) -> None:
        building, motion, asked = self.building.build(), self.ground_motion.check(), self.analysis
        doubt_units(self.building, building)
        with located("analysis"):
            check_inputs(
                building,
                motion,
                self._barriers,
                storeys=asked.storeys,
                periodic=asked.periodic,
                starts=asked.starts,
                samples=context.samples or asked.samples,
                target_cov=asked.target_cov,
                rarest=asked.rarest,
            )
            if max(asked.barriers) >= building.heights.max():
                raise InputError(f"barriers are drifts in m, but {max(asked.barriers):g} is a storey's height or more")
        with located("levels"):
            total = round(sum(level.probability for level in self.levels or ()), 9)
            checks.number("the sum of the levels' probabilities", total, at_most=1)

    def preview(self, context: Context) -> Preview:
        building, motion, asked = self.building.build(), self.ground_motion.build(context.pool), self.analysis
        facts = [*building_facts(building, self.units), *motion_facts(self.ground_motion, motion)]
        storeys = asked.storeys or range(1, building.storeys + 1)
        options: dict[str, Any] = {"periodic": asked.periodic, "starts": asked.starts, "workers": context.pool}

        def trial() -> int:
            return telm(building, motion, self._barriers[:1], storeys=[storeys[0]], **options).barriers.size

        scales = {1.0, *(level.scale for level in self.levels or ())}
        steps = [
            Step("design points", len(storeys) * len(self._barriers), trial),
            simulation_step(building, motion, len(scales) * (context.samples or asked.samples), context),
        ]
        return Preview([*facts, Figure("Barriers", self._barriers, "m")], steps)

    def run(self, context: Context) -> Outcome:
        asked, generator = self.analysis, np.random.default_rng(context.seed)
        shared: dict[str, Any] = {"workers": context.pool, "progress": context.progress}
        found = telm(
            self.building.build(),
            self.ground_motion.build(context.pool),
            self._barriers,
            storeys=asked.storeys,
            periodic=asked.periodic,
            starts=asked.starts,
            **shared,
        )
        shared |= {"samples": context.samples or asked.samples, "target_cov": asked.target_cov, "rarest": asked.rarest}
        scales = sorted({level.scale for level in self.levels or []} - {1.0})
        simulated = {scale: verify(found.scaled(scale), rng=generator, **shared) for scale in [1.0, *scales]}
        columns = _columns(found, simulated[1.0]) | (_totals(found, simulated, self.levels) if self.levels else {})
        rows = [{key: values[at] for key, values in columns.items()} for at in np.ndindex(found.barriers.shape)]
        # The figures show the storey that is likeliest to pass the highest barrier.
        shown = found.systems[int(found.beta[:, -1].argmin())]
        results = {
            "stationary": found.stationary,
            "samples": simulated[1.0].samples,
            "variables": shown[0].u.size,
            "rows": rows,
            "shown": _pictures(shown),
        }
        return Outcome(
            results=results,
            summary=_report.passage_table(rows),
            tables={"first_passage": DataTable.from_records(rows)},
        )

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        levels = [(level.scale, level.probability) for level in self.levels or ()]
        return _report.blocks(results, levels, self.analysis.rarest, self.analysis.periodic)


def _where(known: np.ndarray, **columns: Any) -> dict[str, Any]:
    """None in place of what is no estimate."""
    return {key: np.where(known, values, np.array(None)) for key, values in columns.items()}


def _columns(found: TelmResult, simulated: Verification) -> dict[str, Any]:
    tail, passage = simulated.tail_probability, simulated.first_passage
    return {
        "storey": np.broadcast_to(np.array(found.storeys)[:, None], found.barriers.shape),
        "barrier": found.barriers,
        "time": found.time,
        "time_histories": found.time_histories,
        "converged": found.converged,
        **_where(
            found.converged,
            beta=found.beta,
            frequency=found.frequency,
            bandwidth=found.bandwidth,
            tail_probability=found.tail_probability,
            first_passage=found.first_passage,
        ),
        **_where(
            tail > 4 * simulated.tail_probability_stderr,
            tail_probability_simulated=tail,
            tail_probability_stderr=simulated.tail_probability_stderr,
        ),
        **_where(
            simulated.resolved, first_passage_simulated=passage, first_passage_stderr=simulated.first_passage_stderr
        ),
        "by_subset": simulated.by_subset,
    }


def _totals(found: TelmResult, simulated: dict[float, Verification], levels: list[Level]) -> dict[str, Any]:
    total = found.total_probability([level.scale for level in levels], [level.probability for level in levels])
    mean, variance, missing = np.zeros((3, *total.shape))
    for scale, check in simulated.items():
        weight = sum(level.probability for level in levels if level.scale == scale)
        mean += weight * check.first_passage * check.resolved
        variance += (weight * check.first_passage_stderr * check.resolved) ** 2
        missing += weight * found.scaled(scale).first_passage * ~check.resolved
    known = (mean > 0) & (missing <= _NEGLIGIBLE * total)
    return _where(found.converged, total=total) | _where(known, total_simulated=mean, total_stderr=np.sqrt(variance))


def _pictures(systems: tuple[TailEquivalentSystem, ...]) -> dict[str, Any] | None:
    """The spectra of up to four systems, and the history of the last."""
    converged = [system for system in systems if system.converged]
    if not converged:
        return None
    chosen = [converged[i] for i in np.unique(np.linspace(0, len(converged) - 1, 4).round().astype(int))]
    times, ground, drift = (values[:: -1 - values.size // 3000][::-1] for values in chosen[-1].history())
    return {
        "storey": chosen[0].storey,
        "barriers": [system.barrier for system in chosen],
        "omega": chosen[0].omega,
        "spectra": [system.spectrum for system in chosen],
        "times": times,
        "ground": ground,
        "drift": drift,
    }
