# mypy: ignore-errors
"""From the front that a search found to the simulated one that is delivered."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from rbdo import AccuracyWarning
from rbdo.dynamics import simulate
from rbdo.dynamics._response import summit
from rbdo.excitation._synthesis import root_seed
from rbdo.extending import Array, Progress, axis
from rbdo.optimize import Evaluation, Optimum, Problem
from rbdo.optimize._archive import nondominated, spread
from rbdo.optimize._local import polish
from rbdo.published import stochastic_averaging
from rbdo.risk import LifeCycleCost
from rbdo.risk._demand import Demand, effective_frequency
from rbdo.risk._doubts import NEGLIGIBLE, doubts
from rbdo.risk._drift_cost import simulated_cost
from rbdo.risk._drift_tally import Tally

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from problems._life_cycle._problem import LifeCycleCostProblem

_FRONT, _FEWEST = 32, 25  # designs that are simulated, and that should survive it
_RECORDS, _MOST_RECORDS = 512, 32_768
_PRECISION = 0.025  # the standard error to reach, for life-cycle costs that are not negligible


@dataclass(frozen=True, eq=False, kw_only=True)
class LifeCycleOptimum(Optimum):
    """A front whose `objectives` are simulated. `x` has the least expected total cost, `cost`.

    For each design, `simulated` has the whole result and `analytical` the life-cycle cost by that method. `search`
    is the front before simulation. `simulated_constraints` checks the stochastic constraints of `x` on records.
    """

    simulated: tuple[LifeCycleCost, ...]
    analytical: Array
    search: Optimum
    simulated_constraints: Array

    def to_frame(self) -> "pd.DataFrame":
        frame = super().to_frame()
        return frame.assign(
            expected_lcc_stderr=[cost.stderr for cost in self.simulated],
            expected_lcc_analytical=self.analytical,
            total_cost=frame["initial_cost"] * (1 + frame["expected_lcc"]),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The front: simulated with two standard errors, beside the analytical figures."""
        ax = axis(ax, "Initial cost", "Expected life-cycle cost / initial cost")
        initial, expected = self.objectives.T
        ax.semilogy(initial, self.analytical, label="Analytical")
        ax.errorbar(initial, expected, [2 * (cost.stderr or 0) for cost in self.simulated], fmt="o", label="Simulated")
        ax.legend()
        return ax


class _Candidate(NamedTuple):
    x: Array
    initial: float
    cost: LifeCycleCost

    @property
    def total(self) -> float:
        return self.initial * (1 + self.cost.expected)


class _Corrected(Problem):
    """The total cost, with each storey's analytical loss scaled by its simulated ratio at one design."""

    def __init__(self, problem: "LifeCycleCostProblem", anchor: _Candidate) -> None:
        super().__init__(problem.space.bounds, constraints=problem.constraint_names)
        self._problem = problem
        estimate = problem._estimate(anchor.x[None], "analytical")[0][0]
        trusted = (anchor.cost.by_storey > 0) & (estimate > 1e-3 * estimate.sum())
        self._ratios = np.where(trusted, anchor.cost.by_storey / np.maximum(estimate, 1e-300), 1)

    def evaluate(self, designs: Array) -> Evaluation:
        by_storey, constraints = self._problem._estimate(designs, "analytical")
        return Evaluation(self._problem._initial_costs(designs) * (1 + by_storey @ self._ratios), constraints)


def verify(
    problem: "LifeCycleCostProblem", search: Optimum, rng: np.random.Generator, progress: Progress
) -> LifeCycleOptimum:
    seed, evaluations = root_seed(rng), search.evaluations
    chosen = np.union1d(spread(search.objectives, _FRONT), problem.merit(search.objectives).argmin())
    front = _simulated(problem, search.designs[chosen], seed, problem.samples, progress)
    samples = front[0].cost.samples
    if len(front := _undominated(front)) < _FEWEST:
        # Designs too strong for any record to damage are dominated; spend their places where the front is.
        reach = np.setdiff1d(np.flatnonzero(search.objectives[:, 0] < front[-1].initial), chosen)
        if reach.size:
            more = reach[spread(search.objectives[reach], _FRONT)]
            front = _undominated(front + _simulated(problem, search.designs[more], seed, samples, progress))

    # The published method's optimum is kept as it is: that is what its users have come to see.
    rounds = 3 if search.feasible and problem.method != "published" else 0
    for done in range(rounds):
        progress("Refining", done, rounds)
        best = min(front, key=lambda candidate: candidate.total)
        # A gradient takes two evaluations for each variable; a round may take about half of what the search took.
        local = polish(
            _Corrected(problem, best), best.x, iterations=min(max(search.evaluations // (4 * best.x.size), 3), 25)
        )
        evaluations += local.evaluations
        if local.cost > best.total * (1 - 2e-5):
            break
        front = _undominated(front + _simulated(problem, local.x[None], seed, samples, None))
        if min(candidate.total for candidate in front) >= best.total:
            break
    if rounds:
        progress("Refining", rounds, rounds)

    designs, best = np.array([c.x for c in front]), min(front, key=lambda candidate: candidate.total)
    by_storey, constraints = problem._estimate(designs, "analytical")
    result = LifeCycleOptimum(
        x=best.x,
        cost=best.total,
        feasible=search.feasible,
        message=search.message,
        designs=designs,
        objectives=np.array([(c.initial, c.cost.expected) for c in front]),
        constraints=problem._estimate(designs, "published")[1] if problem.method == "published" else constraints,
        objective_names=search.objective_names,
        history=search.history,
        evaluations=evaluations,
        simulated=tuple(c.cost for c in front),
        analytical=by_storey.sum(axis=1),
        search=search,
        simulated_constraints=simulated_constraints(problem, best.x, seed),
    )
    if search.feasible:
        _warn(problem, result)
    return result


def _undominated(front: list[_Candidate]) -> list[_Candidate]:
    return [front[i] for i in nondominated(np.array([(c.initial, c.cost.expected) for c in front]))]


def _imprecision(costs: tuple[LifeCycleCost, ...]) -> float:
    return max(((c.stderr or 0) / c.expected for c in costs if c.expected > NEGLIGIBLE), default=0)


def _simulated(
    problem: "LifeCycleCostProblem", designs: Array, seed: int, samples: int | None, progress: Progress | None
) -> list[_Candidate]:
    tally = Tally([problem.space.building(x) for x in designs], problem.site, problem.costs, seed)
    while True:
        wanted = samples or max(2 * tally.samples, _RECORDS)
        tally.extend(wanted, problem._pool, progress and partial(progress, f"Simulating {wanted:,} records"))
        costs = tuple(simulated_cost(tally, i) for i in range(len(designs)))
        if samples or wanted >= _MOST_RECORDS or _imprecision(costs) <= _PRECISION:
            return [_Candidate(*row) for row in zip(designs, problem._initial_costs(designs), costs, strict=True)]


def simulated_constraints(problem: "LifeCycleCostProblem", x: Array, seed: int) -> Array:
    building, motion, excess = problem.space.building(x), problem.site.motion, [np.empty(0)]
    demands = {}
    for scale in dict.fromkeys(problem._limit_scales):
        found = simulate(building, motion.scaled(scale), samples=4096, rng=seed, workers=problem._pool)
        # The extremes of a noisy ratio are too extreme, so it is taken over windows of about a second.
        smooth = (np.sqrt(uniform_filter1d(std**2, 11, axis=0)) for std in (found.drift_std, found.velocity_std))
        frequency = effective_frequency(motion, *smooth)[None]
        curves = zip(found.drift_std.T, found.drift_stderr.T, strict=True)
        largest = np.sqrt([np.mean(std[summit(std**2, 2 * std * error)] ** 2) for std, error in curves])
        demands[scale] = Demand(np.empty(0), largest[None], frequency.min(1), frequency.max(1))
    for limit, scale in zip(problem.constraints, problem._limit_scales, strict=True):
        excess.append(limit._excess(building, motion, demands[scale], 0))
    return np.concatenate(excess)


def _warn(problem: "LifeCycleCostProblem", result: LifeCycleOptimum) -> None:
    best = int(problem.merit(result.objectives).argmin())
    cost = result.simulated[best]
    messages = list(doubts(problem.space.building(result.x), problem.site, problem.costs, cost))
    if (worst := _imprecision(result.simulated)) > 0.03:
        messages.append(f"standard errors reach {worst:.1%} with {cost.samples:,} records; ask for more samples")
    if cost.expected > NEGLIGIBLE and not 1 / 1.5 < (ratio := result.analytical[best] / cost.expected) < 1.5:
        messages.append(
            f"the analytical life-cycle cost of the recommended design is {ratio:.2f} times the simulated one. The "
            'figures given are simulated, but a search with method "simulation" may find a better design'
        )
    if problem.at_bounds(result.x)[1].any():
        messages.append("the recommended design lies on an upper bound, so a stronger one may cost less in total")
    if problem.method == "published":
        # Tasks cannot warn, so the method's own doubts are raised here.
        stochastic_averaging(problem.space.building(result.x), problem.site.motion.scaled(problem.site.scales[-1]))
    # A σ from 4,096 records is itself about 1% uncertain.
    if result.simulated_constraints.max(initial=0) > 0.025:
        at = int(result.simulated_constraints.argmax())
        messages.append(
            f"the recommended design meets {problem.constraint_names[at]} by the {problem._estimator} method, but "
            f"passes it by {result.simulated_constraints[at]:.0%} in simulation; tighten that limit"
        )
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=5)
