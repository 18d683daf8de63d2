"""One search of a reliability-based problem: its calls, its random numbers, and every design that it analysed."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from problems._reliability._analysis import Analysis, analysis
from problems._reliability._limit_states import LimitStates, Spent
from rbdo.extending import Array
from rbdo.optimize import Evaluation, Optimum, Problem
from surrogates._pool import Proposal
from surrogates._result import Boundary

if TYPE_CHECKING:
    from problems._reliability._problem import ReliabilityBasedProblem

WORST = 3.0  # no reliability constraint is violated by more


@dataclass(frozen=True, eq=False, kw_only=True)
class Searched(Optimum):
    """What a search hands to `ReliabilityBasedProblem.conclude`."""

    run: "Run"


class Run(Problem):
    """The problem as an algorithm sees it. The problem itself keeps no state, so it can be solved again and again."""

    def __init__(self, problem: "ReliabilityBasedProblem", rng: np.random.Generator) -> None:
        bounds = np.column_stack([problem.lower, problem.upper])
        super().__init__(bounds, objectives=problem.objective_names, constraints=problem.constraint_names)
        self.problem = problem
        self.states = LimitStates(problem, problem.max_calls)
        self.analysis: Analysis = analysis(self, rng)
        self.betas: dict[tuple[float, ...], Array] = {}
        self.best: tuple[float, float, Array] | None = None  # violation, cost and design
        self.trace: list[tuple[float, ...]] = []
        self.spared = 0
        self.fault = ""  # why the search did not end as it should
        self.proposals: list[Proposal] | None = None  # where the optimum fails, if the search knows
        self.boundaries: dict[str, Boundary] = {}

    def repair(self, designs: Array) -> Array:
        return self.problem.repair(designs)

    def starts(self) -> Array:
        return self.problem.starts()

    def merit(self, objectives: Array) -> Array:
        return self.problem.merit(objectives)

    def evaluate(self, designs: Array) -> Evaluation:
        rows = [self.judge(design) for design in designs]
        self.note()
        return Evaluation(*map(np.array, zip(*rows, strict=True)))

    def judge(self, design: Array) -> tuple[Array, Array]:
        """The objectives and the constraints of one design.

        One that breaks a deterministic constraint is not analysed: that saves calls, and it may make no sense at all.
        """
        key, excess = tuple(design), self.problem.excess(design)
        if key not in self.betas and np.all(excess <= 0):
            self.betas[key] = self.analysis(design)
        objectives, constraints = self.figures(design, self.betas.get(key), excess)
        rank = float(np.maximum(constraints, 0).sum()), float(self.merit(objectives[None])[0])
        if self.best is None or rank < self.best[:2]:
            self.best = (*rank, design)
        return objectives, constraints

    def figures(self, design: Array, betas: Array | None, excess: Array) -> tuple[Array, Array]:
        problem, objectives = self.problem, self.problem.costs(design)
        shortfall = np.full(len(problem.states), WORST)
        if betas is not None:
            lack = (problem.target_beta - betas) / np.maximum(problem.target_beta, 1)
            shortfall = lack / (1 + np.abs(lack) / WORST)
        if problem.pf_objective:  # as −β, on which designs spread evenly
            objectives = np.r_[objectives, WORST if betas is None else -min(betas.min(), problem.highest_beta)]
        return objectives, np.r_[shortfall, excess]

    def note(self, design: Array | None = None) -> None:
        """Add a design, by default the best so far, to the trace: the calls, its cost and its pf."""
        design = self.best[2] if design is None and self.best else design
        if design is not None and tuple(design) in self.betas:
            pf = special.ndtr(-self.betas[tuple(design)])
            self.trace.append((self.states.calls, self.problem.costs(design)[0], *pf))

    def complete(self, search: Callable[[], Optimum | Array]) -> Searched:
        """Carry out a search, which gives an optimum or just a design. If the calls run out, the best so far stands."""
        try:
            found = search()
        except Spent:
            self.ran_out()
            found = self.best[2] if self.best else (self.lower + self.upper) / 2
            self.note()
        if not isinstance(found, Optimum):
            found = self._optimum(found)
        return Searched(**members(found), run=self)

    def ran_out(self) -> None:
        self.fault = f"the search spent its max_calls of {self.states.max_calls:,}"

    def _optimum(self, design: Array) -> Optimum:
        objectives, constraints = self.figures(design, self.betas.get(tuple(design)), self.problem.excess(design))
        met = [row[1] if np.all(row[2:] <= self.problem.target_pf * 1.01) else np.inf for row in self.trace]
        return Optimum(
            x=design,
            cost=float(self.merit(objectives[None])[0]),
            feasible=bool(np.all(constraints <= 0)),
            message="",
            designs=design[None],
            objectives=objectives[None],
            constraints=constraints[None],
            objective_names=self.objective_names,
            history=np.minimum.accumulate(np.array(met, dtype=float)),
            evaluations=len(self.betas) + self.spared,
        )


def members(result: Any, kind: type = Optimum) -> dict[str, Any]:
    """The fields that a result has as a `kind`, from which a subclass is built."""
    return {field.name: getattr(result, field.name) for field in fields(kind)}
