"""The kind `life-cycle-cost`: the front of initial cost against expected earthquake losses."""

from collections.abc import Iterable
from functools import cached_property
from itertools import compress
from typing import Any, ClassVar, Literal

import numpy as np

from problems import DesignSpace, DriftMode, LifeCycleCostProblem, LifeCycleOptimum, Resonance
from problems._life_cycle._verification import simulated_constraints
from rbdo import InputError
from rbdo.extending import Array
from rbdo.risk import CostModel, HazardCurve, Site, life_cycle_cost
from rbdo.risk._drift_cost import METHODS, estimated_cost
from studies._blocks import Block, DataTable, Figure
from studies._context import Context, Outcome, Preview, Step
from studies._kinds.life_cycle import _report
from studies._schema import NonNegative, Optimizer, Positive, Study, Table, located
from studies._tables._analysis import Analysis
from studies._tables._building import BuildingTable, DesignTable, designed
from studies._tables._files import HazardTable
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._preview import building_facts, hazard_facts, motion_facts
from studies._tables._units import doubt_units

# For the expected time: the designs of a front that are simulated, and the records that usually bring them to 2.5%.
_USUAL_FRONT, _USUAL_RECORDS = 32, 1024
_TRIAL_RECORDS = 256  # for each worker


class CostTable(Table):
    design_life: Positive
    discount_rate: NonNegative
    drift_limits: list[Positive]
    repair_fractions: list[NonNegative]
    charge: Literal["building", "storey"] = "building"


class DriftModeTable(Table):
    pga: Positive
    limit: Positive


class ResonanceTable(Table):
    pga: Positive
    band: Positive


class Constraints(Table):
    taper: bool = False
    drift_mode: DriftModeTable | None = None
    resonance: ResonanceTable | None = None

    def limits(self) -> list[DriftMode | Resonance]:
        limits: list[DriftMode | Resonance] = []
        for kind in (DriftMode, Resonance):
            if table := getattr(self, kind._name):
                with located(f"constraints.{kind._name}"):
                    limits.append(kind(**dict(table)))
        return limits


class LifeCycleStudy(Study):
    heading: ClassVar[str] = "Life-cycle cost study"
    methods: ClassVar[tuple[str, ...]] = METHODS
    takes_samples: ClassVar[bool] = True

    building: BuildingTable
    ground_motion: GroundMotionTable
    hazard: HazardTable
    cost: CostTable
    design: DesignTable
    constraints: Constraints = Constraints()
    analysis: Analysis = Analysis()
    optimizer: Optimizer = Optimizer()

    @cached_property
    def _space(self) -> DesignSpace:
        return self.design.build(self.building, taper=self.constraints.taper)

    @cached_property
    def _curve(self) -> HazardCurve:
        return self.hazard.build()

    def check(self, context: Context) -> None:
        motion = self.ground_motion.check(hazard=True)
        doubt_units(self.building, self._space.building(self._space.bounds.mean(axis=1)))
        with located("ground_motion"):
            if self.ground_motion.calibration and self._curve.period:
                raise InputError(f"calibration is in PGA, but the hazard curve is in {self._curve.im}: remove it")
        with located("hazard"):
            site = Site(motion, self._curve, self.hazard.span(self._curve), intensity=1.0)
        self.constraints.limits()
        self.optimizer.check(self._problem(context, site, []))

    def _site(self, context: Context) -> Site:
        motion = self.ground_motion.shape(context.pool)
        stated = self.ground_motion.stated_pga(motion, context.pool)
        return Site(motion, self._curve, self.hazard.span(self._curve), intensity=stated, workers=context.pool)

    def _problem(self, context: Context, site: Site, limits: list[DriftMode | Resonance]) -> LifeCycleCostProblem:
        with located("cost"):
            costs = CostModel(**dict(self.cost))
        with located("analysis"):
            return LifeCycleCostProblem(
                self._space,
                site,
                costs,
                constraints=limits,
                method=context.method or self.analysis.method,
                samples=context.samples or self.analysis.samples,
                workers=context.pool,
            )

    def evaluate(self, design: Array, context: Context) -> dict[str, Any]:
        building = designed(self._space, design)
        problem = self._problem(context, self._site(context), self.constraints.limits())
        samples = problem.samples or 4096
        cost = life_cycle_cost(
            building,
            problem.site,
            problem.costs,
            method=problem.method,
            samples=samples,
            rng=context.seed,
            workers=context.pool,
        )
        figures = _figures(self._space.initial_cost(design), cost.expected, cost.stderr)
        figures |= {"method": cost.method, "lcc_left_out": cost.left_out}
        if problem.constraint_names:
            if problem.method == "simulation":
                excess = np.append(
                    simulated_constraints(problem, design, context.seed), self._space._taper(design[None])
                )
            else:
                excess = problem._estimate(design[None], problem.method)[1][0]
            figures["violated"] = [
                name for name, value in zip(problem.constraint_names, excess, strict=True) if value > 0
            ]
        return figures

    def preview(self, context: Context) -> Preview:
        site, middle = self._site(context), self._space.building(self._space.bounds.mean(axis=1))
        problem = self._problem(context, site, self.constraints.limits())
        facts = [*building_facts(middle, "middle design"), Figure("Design variables", self._space.names)]
        facts += [
            *motion_facts(self.ground_motion, site.motion_at(site.intensity.mean)),
            *hazard_facts(self._curve, site.im_range),
        ]

        def trial() -> int:
            records = _TRIAL_RECORDS * context.pool.size
            life_cycle_cost(middle, site, problem.costs, method="simulation", samples=records, workers=context.pool)
            return records

        front = Step("records for the designs of the front", _USUAL_FRONT * (problem.samples or _USUAL_RECORDS), trial)
        return Preview(facts, [self.optimizer.step(problem, context), front])

    def run(self, context: Context) -> Outcome:
        problem = self._problem(context, self._site(context), self.constraints.limits())
        found: LifeCycleOptimum = self.optimizer.minimize(problem, context)
        designs = [
            {"x": x, **_figures(initial, cost.expected, cost.stderr), "expected_lcc_analytical": analytical}
            for x, initial, cost, analytical in zip(
                found.designs, found.objectives[:, 0], found.simulated, found.analytical, strict=True
            )
        ]
        if problem.method == "published":
            for design, value in zip(
                designs, problem._estimate(found.designs, "published")[0].sum(axis=1), strict=True
            ):
                design["expected_lcc_published"] = value
        best = int(problem.merit(found.objectives).argmin())
        results = {
            "evaluations": found.evaluations,
            # A design that breaks a constraint is no answer, so it is kept apart.
            "best": designs[best] if found.feasible else None,
            "designs": designs if found.feasible else [],
            **({} if found.feasible else {"nearest": designs[best]}),
            "method": problem.method,
            "samples": found.simulated[best].samples,
            "variables": self._space.names,
            "history": found.history,
            "site": _site_figures(problem.site),
            "detail": _detail(problem, found, best),
        }
        return Outcome(
            results=results,
            summary=_report.closing_table(results),
            tables={"designs": DataTable.from_records(designs)} if found.feasible else {},
            infeasible=None if found.feasible else found.message,
        )

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        return _report.blocks(self, results)


def _figures(initial: float, expected: float, stderr: float | None) -> dict[str, Any]:
    error = {} if stderr is None else {"expected_lcc_stderr": stderr}
    return {"initial_cost": initial, "expected_lcc": expected, **error, "total_cost": initial * (1 + expected)}


def _site_figures(site: Site) -> dict[str, Any]:
    curve = site.hazard
    ends = (site.im_range[0] / 2, site.im_range[1] * 2) if curve.range[0] == 0 else curve.range
    levels = np.geomspace(*ends, 120)
    return {
        "im": curve.im,
        "name": curve.site,
        "im_range": site.im_range,
        "rate_above": site.rate_above,
        "intensity": site.intensity,
        "im_475": curve.level(475),
        "im_2475": curve.level(2475),
        "levels": levels,
        "rates": curve.rate(levels),
    }


def _detail(problem: LifeCycleCostProblem, found: LifeCycleOptimum, best: int) -> dict[str, Any]:
    """More about the recommended design."""
    building, simulated = problem.space.building(found.x), found.simulated[best]
    return {
        "periods": 2 * np.pi / building.frequencies,
        "at_bound": list(compress(problem.space.names, np.logical_or(*problem._at_bounds(found.x)))),
        "lcc_by_storey": simulated.by_storey,
        "lcc_left_out": simulated.left_out,
        "rates": simulated.rates,
        "levels": simulated.levels,
        "fragility": simulated.fragility,
        "fragility_analytical": estimated_cost(building, problem.site, problem.costs, "analytical").fragility.round(6),
        "constraints": [
            {"name": name, "search": searched, "simulated": checked}
            for name, searched, checked in zip(
                problem.constraint_names, found.constraints[best], found.simulated_constraints, strict=False
            )
        ],
    }
