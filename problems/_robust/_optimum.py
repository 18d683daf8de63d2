"""From what a search of a robust problem found to the refined and simulated designs that are delivered."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from problems._robust._refinement import Simulated, best_of, refined
from problems._robust._response import RobustResponse
from rbdo import AccuracyWarning
from rbdo.excitation._synthesis import root_seed
from rbdo.extending import Array, Progress
from rbdo.optimize import Optimum

if TYPE_CHECKING:
    import pandas as pd

    from problems._robust._problem import RobustDesignProblem


@dataclass(frozen=True)
class RobustCheck:
    """One constraint of one design: its `limit`, its value by the method of the search, and by simulation."""

    name: str
    limit: float
    estimated: float
    simulated: float
    stderr: float

    @property
    def exceeded(self) -> bool:
        """Whether simulation is above the limit by more than two standard errors."""
        return self.simulated - 2 * self.stderr > self.limit


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustOptimum(Optimum):
    """`objectives`, `constraints` and `feasible` are by the problem's method; `verified` is simulation's verdict.

    For each design of the front, `estimated` is its response by the analytical or the published method, `simulated`
    that by simulation, and `checks` sets both against the limits. `x` is design number `best`. On a front it is the
    one nearest to the least of both objectives, each scaled to its range (Mitseas 2015, eq. 7.19).
    """

    best: int
    estimated: tuple[RobustResponse, ...]
    simulated: tuple[RobustResponse, ...]
    checks: tuple[tuple[RobustCheck, ...], ...]

    @property
    def verified(self) -> bool:
        return self.feasible and not any(check.exceeded for check in self.checks[self.best])

    def to_frame(self) -> "pd.DataFrame":
        return super().to_frame().assign(exceeded=[any(check.exceeded for check in row) for row in self.checks])


def verify(
    problem: "RobustDesignProblem", search: Optimum, rng: np.random.Generator, progress: Progress
) -> RobustOptimum:
    simulator, single = Simulated(problem, root_seed(rng)), len(problem.objective_names) == 1
    (found, evaluations), candidates = refined(problem, search, progress), list[Array]()
    problem._estimated(found.x, problem._estimator, final=False)  # if no design could be analysed, this says why
    for done, x in enumerate(found.designs):
        progress("Simulating", done, len(found.designs))
        simulator.response(x)
        if problem.method == "simulation":
            tried, count = simulator.corrected(x, thorough=single)
            candidates, evaluations = candidates + tried, evaluations + count
    progress("Simulating", len(found.designs), len(found.designs))
    if problem.method == "simulation":
        found = best_of(simulator, candidates)

    span = np.maximum(np.ptp(found.objectives, axis=0), 1e-300)
    best = int(np.linalg.norm((found.objectives - found.objectives.min(axis=0)) / span, axis=1).argmin())
    final = problem.method != "simulation"
    estimates = tuple(problem._estimated(x, problem._estimator, final=final) for x in found.designs)
    simulations = tuple(map(simulator.response, found.designs))
    fields: dict[str, Any] = vars(found) | {"history": search.history, "evaluations": evaluations}
    fields |= {"x": found.designs[best], "cost": float(problem.merit(found.objectives)[best])}
    result = RobustOptimum(
        **fields,
        best=best,
        estimated=estimates,
        simulated=simulations,
        checks=tuple(map(problem._checks, estimates, simulations)),
    )
    if result.feasible and final:
        for message in _doubts(problem, result):
            warnings.warn(message, AccuracyWarning, stacklevel=4)
    return result


def _doubts(problem: "RobustDesignProblem", result: RobustOptimum) -> list[str]:
    messages, method = [], problem.method
    mend = 'Method "simulation" finds a design that meets the limits in simulation'
    if method == "published":
        mend = "The published method takes the floor forces as uncorrelated, so do not build to it. " + mend
    if passed := [check for check in result.checks[result.best] if check.exceeded]:
        worst = max(passed, key=lambda check: check.simulated / check.limit)
        more = f", and {len(passed) - 1} more of its limits" if len(passed) > 1 else ""
        messages.append(
            f"the recommended design meets its limits by the {method} method, but in simulation it exceeds the one on "
            f"{worst.name} by {worst.simulated / worst.limit - 1:.1%} ± {worst.stderr / worst.limit:.1%}{more}. {mend}"
        )
    elif count := sum(any(check.exceeded for check in row) for row in result.checks):
        messages.append(
            f"{count} of the {len(result.checks)} designs on the front exceed a limit in simulation. {mend}"
        )
    simulation = result.simulated[result.best]
    ratios = result.objectives[result.best] / problem._judge(result.x[None], simulation._figures[None]).objectives[0]
    noise = max(float(np.max(error / simulation._statistics[name])) for name, error in simulation.stderr.items())
    messages += [
        f"the {method} {name} of the recommended design is {ratio:.2f} times the simulated one"
        for name, ratio in zip(result.objective_names, ratios, strict=True)
        if abs(ratio - 1) > max(0.1, 2 * noise)
    ]
    return messages
