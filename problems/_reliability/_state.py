"""One search of a reliability-based problem: its calls, its random numbers, and every design that it analysed."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import special

from problems._reliability._analysis import Analysis, analysis
from problems._reliability._definition import Definition
from problems._reliability._limit_states import LimitStates, Spent
from problems._reliability._surrogate import DesignSurrogate
from rbdo.extending import Array
from rbdo.optimize import Evaluation, Optimum, Problem, nondominated
from rbdo.reliability.extending import Mixture
from surrogates.extending import Boundary

WORST = 3.0  # no reliability constraint is violated by more


@dataclass(frozen=True, eq=False, kw_only=True)
class Searched(Optimum):
    """What a search hands to `ReliabilityBasedProblem.conclude`."""

    state: "SearchState"


class SearchState(Problem):
    """The problem as an algorithm sees it. The problem itself keeps no state, so it can be solved again and again."""

    def __init__(self, problem: Definition, rng: np.random.Generator, states: LimitStates | None = None) -> None:
        bounds = np.column_stack([problem.lower, problem.upper])
        super().__init__(bounds, objectives=problem.objective_names, constraints=problem.constraint_names)
        self.problem = problem
        self.states = states or LimitStates(problem, problem.max_calls)
        self.mixtures: list[Mixture] = []  # where each limit state fails, if the search knows
        self.surrogate: DesignSurrogate | None = None
        self.learnt = False  # whether the search itself trained that
        self.analysis: Analysis = analysis(self.states, rng, self.mixtures)
        self.betas: dict[tuple[float, ...], Array] = {}
        self.best: tuple[float, float, Array] | None = None  # violation, cost and design
        self.trace: list[tuple[float, ...]] = []
        self.spared = 0
        self.fault = ""  # why the search did not end as it should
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

    def absorb(self, part: "SearchState", design: Array) -> None:
        """Take over what the search for one design of a front has found."""
        self.betas |= part.betas
        self.spared, self.fault = self.spared + part.spared, self.fault or part.fault
        if tuple(design) in self.betas:
            self.judge(design)
            self.note(design)

    def complete(self, search: Callable[[], Optimum | Array]) -> Searched:
        """Carry out a search, which gives an optimum or just designs. If the calls run out, the best so far stands."""
        try:
            found = search()
        except Spent:
            self.ran_out()
            found = self.best[2] if self.best else (self.lower + self.upper) / 2
            self.note()
        if not isinstance(found, Optimum):
            found = self._optimum(np.atleast_2d(found))
        return Searched(**members(found), state=self)

    def ran_out(self) -> None:
        self.fault = f"the search spent its max_calls of {self.states.max_calls:,}"

    def _optimum(self, designs: Array) -> Optimum:
        rows = [self.figures(design, self.betas.get(tuple(design)), self.problem.excess(design)) for design in designs]
        found = Evaluation(*map(np.array, zip(*rows, strict=True)))
        feasible = np.flatnonzero(found.violation == 0)
        kept = feasible[nondominated(found.objectives[feasible])] if feasible.size else found.violation.argsort()[:1]
        merit = self.merit(found.objectives[kept])
        met = [row[1] if np.all(row[2:] <= self.problem.target_pf * 1.01) else np.inf for row in self.trace]
        return Optimum(
            x=designs[kept[merit.argmin()]],
            cost=float(merit.min()),
            feasible=bool(feasible.size),
            message="",
            designs=designs[kept],
            objectives=found.objectives[kept],
            constraints=found.constraints[kept],
            objective_names=self.objective_names,
            history=np.minimum.accumulate(np.array(met, dtype=float)),
            evaluations=len(self.betas) + self.spared,
        )


def members(result: Any, kind: type = Optimum) -> dict[str, Any]:
    """The fields that a result has as a `kind`, from which a subclass is built."""
    return {field.name: getattr(result, field.name) for field in fields(kind)}
