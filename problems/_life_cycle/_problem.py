# mypy: ignore-errors
"""Initial cost against expected life-cycle cost (Mitseas 2015, chapter 7)."""

from collections.abc import Sequence

import numpy as np

from problems._life_cycle._limits import DriftMode, Resonance
from problems._life_cycle._verification import LifeCycleOptimum, verify
from problems._space import DesignSpace
from rbdo import ConvergenceError, InputError
from rbdo.excitation import mean_intensity
from rbdo.excitation._intensity import FIXED_SEED
from rbdo.excitation._synthesis import MAX_SAMPLES
from rbdo.extending import Array, Progress, Workers, checks, pool
from rbdo.optimize import Evaluation, Optimum, Problem
from rbdo.risk import CostModel, Site
from rbdo.risk._demand import annual_rates, demand
from rbdo.risk._drift_cost import METHODS, check_inputs, simulated_cost
from rbdo.risk._drift_tally import Tally

_TASK = 5  # designs
_SEARCH_RECORDS = 256  # of a search by simulation


class LifeCycleCostProblem(Problem):
    """Two objectives: the initial cost, and the expected life-cycle cost as a fraction of it.

    `minimize` searches with `method`, simulates designs along the front on shared records, drops the dominated ones,
    and refines the design of least total cost, initial × (1 + life-cycle). It returns a `LifeCycleOptimum`.
    `samples` is the number of records at each level; by default it grows until the standard errors are within 2.5%.
    A search by simulation still takes its `constraints` from the analytical method.
    """

    def __init__(
        self,
        space: DesignSpace,
        site: Site,
        costs: CostModel,
        *,
        constraints: Sequence[DriftMode | Resonance] = (),
        method: str = "analytical",
        samples: int | None = None,
        workers: Workers = None,
    ) -> None:
        check_inputs(site, costs)
        if not isinstance(space, DesignSpace):
            raise InputError(f"space must be a DesignSpace, got {space!r}")
        if not all(isinstance(limit, DriftMode | Resonance) for limit in constraints):
            raise InputError(f"constraints must be DriftMode or Resonance limits, got {constraints!r}")
        self.space, self.site, self.costs, self.constraints = space, site, costs, tuple(constraints)
        self.method = checks.choice("method", method, METHODS)
        self.samples = None if samples is None else checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES)
        self._pool = pool(workers)
        pga = (
            site.intensity
            if site.hazard.period == 0 or not constraints
            else mean_intensity(site.motion, workers=workers)
        )
        self._limit_scales = np.array([limit.pga / pga.mean for limit in constraints])
        names = [f"{limit._name} in storey {i + 1}" for limit in constraints for i in range(space.storeys)]
        super().__init__(
            space.bounds, objectives=("initial_cost", "expected_lcc"), constraints=names + space._taper_names
        )

    def evaluate(self, designs: Array) -> Evaluation:
        if self.method == "simulation":
            tally = Tally([self.space.building(x) for x in designs], self.site, self.costs, FIXED_SEED)
            tally.extend(_SEARCH_RECORDS, self._pool)
            expected = np.array([simulated_cost(tally, i).expected for i in range(len(designs))])
            constraints = self._estimate(designs, "analytical")[1] if self.constraints else self.space._taper(designs)
        else:
            by_storey, constraints = self._estimate(designs, self.method)
            expected = by_storey.sum(axis=1)
        return Evaluation(np.column_stack([self._initial_costs(designs), expected]), constraints)

    def repair(self, designs: Array) -> Array:
        return self.space._repair(designs)

    def starts(self) -> Array:
        """The corners of the box, which are near the ends of the front."""
        return np.array([self.lower, self.upper])

    def merit(self, objectives: Array) -> Array:
        """The expected total cost (eq. 7.26)."""
        return objectives[:, 0] * (1 + objectives[:, 1])

    def conclude(self, search: Optimum, rng: np.random.Generator, progress: Progress) -> LifeCycleOptimum:
        return verify(self, search, rng, progress)

    @property
    def _estimator(self) -> str:
        return "analytical" if self.method == "simulation" else self.method

    def _initial_costs(self, designs: Array) -> Array:
        return np.array([self.space.initial_cost(x) for x in designs])

    def _estimate(self, designs: Array, method: str) -> tuple[Array, Array]:
        """Each design's life-cycle cost by storey, and its constraints."""
        shared = self.space, self.site, self.costs, self.constraints, self._limit_scales, method
        size = min(_TASK, max(len(designs) // 4, 1))
        tasks = ((*shared, designs[i : i + size]) for i in range(0, len(designs), size))
        rows, n = np.vstack(list(self._pool.map(_estimates, tasks))), self.space.storeys
        return rows[:, :n], np.hstack([rows[:, n:], self.space._taper(designs)])


def _estimates(
    space: DesignSpace,
    site: Site,
    costs: CostModel,
    limits: Sequence[DriftMode | Resonance],
    scales: Array,
    method: str,
    designs: Array,
) -> Array:
    rows = []
    for x in designs:
        building = space.building(x)
        try:
            fragility, found = demand(method, building, site, costs._barriers(building), scales)
        except ConvergenceError as error:
            raise ConvergenceError(f"at the design {x.round(4).tolist()}, {error}") from None
        by_storey = np.sum(costs.prices(building) * annual_rates(site, fragility), axis=1)
        rows.append(
            np.concatenate([by_storey, *(c._excess(building, site.motion, found, i) for i, c in enumerate(limits))])
        )
    return np.array(rows)
