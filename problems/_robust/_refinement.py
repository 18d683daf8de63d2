"""Local searches of a robust problem: on its estimates, and on those estimates as simulation corrects them."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from problems._robust._response import COSTS, RobustResponse
from rbdo import AccuracyWarning
from rbdo.extending import Array, Progress
from rbdo.optimize import Evaluation, Optimum, Problem
from rbdo.optimize._archive import Archive, spread
from rbdo.optimize._local import polish

if TYPE_CHECKING:
    from problems._robust._problem import RobustDesignProblem

_FRONT = 25  # designs that are refined, at most
_ROUNDS = 8  # of correction by simulation
_ITERATIONS, _FRONT_ITERATIONS = 80, 8  # of one local search


def refined(problem: "RobustDesignProblem", search: Optimum, progress: Progress) -> tuple[Optimum, int]:
    """The best designs that local searches reach from those of the `search`, and all evaluations so far."""
    goals, evaluations, done = len(problem._goals), search.evaluations, 0
    steps = 3 if goals == 1 else 6 + _FRONT

    def refine(x: Array, only: int | None = None) -> Array:
        nonlocal evaluations, done
        local = Refinement(problem, x, only=only)
        local.run(thorough=only is not None)
        evaluations, done = evaluations + local.evaluations, done + 1
        progress("Refining", done, steps)
        return local.x

    # Accelerations rise and then fall with the stiffness, so the population may have missed the light designs.
    light = problem.repair(problem.starts()[:2])
    ends = [refine(x, k) for k in range(goals) for x in (search.designs[search.objectives[:, k].argmin()], *light)]
    found = best_of(problem, [*ends, *search.designs])
    if goals > 1 and found.feasible:
        found = best_of(problem, [refine(x) for x in found.designs[spread(found.objectives, _FRONT // 2)]])
        tried: list[Array] = []
        while done < steps:
            gaps = np.linalg.norm(np.diff(found.objectives, axis=0) / np.ptp(found.objectives, axis=0), axis=1)
            middles = problem.repair((found.designs[1:] + found.designs[:-1]) / 2)[np.argsort(-gaps)]
            fresh = [x for x in middles if not any(np.array_equal(x, old) for old in tried)]
            if not fresh:
                break
            tried.append(fresh[0])
            found = best_of(problem, [*found.designs, refine(fresh[0])])
    if done < steps:
        progress("Refining", steps, steps)
    return found, evaluations


def best_of(problem: Problem, designs: list[Array]) -> Optimum:
    archive = Archive(problem)
    archive.evaluate(np.array(designs))
    return archive.optimum()


class Refinement(Problem):
    """Improves `only` one objective, or all in the same proportion, so that a design on a front keeps its place.

    The worst storey is a corner that stalls SLSQP. So a last variable, which is minimized, bounds each storey's
    objectives as shares of those at the start. A single cost needs no such bound.

    Estimates are scaled to agree with `simulation` at the start, and the limits are tighter by `margin`.
    """

    def __init__(
        self,
        problem: "RobustDesignProblem",
        x: Array,
        simulation: RobustResponse | None = None,
        margin: float = 0.0,
        only: int | None = None,
    ) -> None:
        self._problem, self._margin = problem, margin
        self._goals = problem._goals if only is None else problem._goals[[only]]
        self._bounded = bool(len(self._goals) > 1 or self._goals[:, len(COSTS) :].any())
        names = [f"objective {i}" for i in range(len(self._goals) * problem.space.storeys * self._bounded)]
        bounds = np.vstack([problem.space.bounds, [0, 10 * self._bounded]])
        super().__init__(bounds, constraints=[*problem.constraint_names, *names])
        estimate = problem._estimate(x[None])
        figures = estimate if simulation is None else simulation._figures[None]
        self._ratios = np.divide(figures, estimate, out=np.ones(estimate.shape), where=estimate > 0)
        self._start = (self._goals @ figures).max(axis=2)
        self.x, self.violation, self.evaluations, self._share = x, np.inf, 1, np.inf

    def run(self, *, thorough: bool) -> Array:
        """The best design met on the way."""
        iterations = _ITERATIONS if thorough else _FRONT_ITERATIONS
        if thorough and len(self._problem._goals) > 1:  # the end of a front needs no last digits
            iterations //= 4
        polish(self, np.append(self.x, float(self._bounded)), iterations=iterations)
        return self.x

    def evaluate(self, designs: Array) -> Evaluation:
        problem, x, bound = self._problem, designs[:, :-1], designs[:, -1:]
        distinct, index = np.unique(x, axis=0, return_inverse=True)
        figures = problem._estimate(distinct)[index.ravel()] * self._ratios
        self.evaluations += len(distinct)
        found = problem._judge(x, figures)
        found.constraints[:, : problem._limits.size] += self._margin
        shares = (self._goals @ figures / self._start[..., None]).reshape(len(x), -1)
        for design, violation, share in zip(x, found.violation, shares.max(axis=1), strict=True):
            if (violation, share) < (self.violation, self._share):
                self.x, self.violation, self._share = design, violation, share
        if self._bounded:
            return Evaluation(bound, np.hstack([found.constraints, shares - bound]))
        return Evaluation(shares[:, :1], found.constraints)


class Simulated(Problem):
    """The problem as simulation sees it, always with the same records."""

    def __init__(self, problem: "RobustDesignProblem", seed: int) -> None:
        super().__init__(problem.space.bounds, objectives=problem.objective_names, constraints=problem.constraint_names)
        self._problem, self._seed = problem, seed
        self._known: dict[bytes, RobustResponse] = {}

    def response(self, x: Array) -> RobustResponse:
        if x.tobytes() not in self._known:
            self._known[x.tobytes()] = self._problem._simulate(x, self._seed)
        return self._known[x.tobytes()]

    def evaluate(self, designs: Array) -> Evaluation:
        return self._problem._judge(designs, np.array([self.response(x)._figures for x in designs]))

    def corrected(self, x: Array, *, thorough: bool) -> tuple[list[Array], int]:
        """The designs on the way from `x` to one within the limits, and the evaluations spent.

        A `thorough` correction goes on while the design still moves; otherwise the first within the limits will do.
        """
        tried, evaluations, margin = [x], 0, 2e-4
        for _ in range(_ROUNDS):
            feasible = self.evaluate(x[None]).violation[0] == 0
            if feasible and not thorough:
                break
            margin *= 1 if feasible else 2
            local = Refinement(self._problem, x, self.response(x), margin)
            step = np.abs(local.run(thorough=thorough) - x)
            evaluations += local.evaluations
            if np.all(step <= 1e-3 * np.maximum(x, 0.1 * (self.upper - self.lower))) and (feasible or local.violation):
                return tried, evaluations
            tried.append(x := local.x)
        return tried + (self._bisected(tried) if thorough else []), evaluations

    def _bisected(self, tried: list[Array]) -> list[Array]:
        """Far past yield the corrections overshoot in turn. The limits then lie between two of their designs."""
        found = self.evaluate(np.array(tried))
        inside, between = best_of(self, tried), []
        cheaper = (found.violation > 0) & (found.objectives[:, 0] < inside.cost)
        if inside.feasible and cheaper.any():
            good, bad = inside.x, tried[int(np.argmin(np.where(cheaper, found.violation, np.inf)))]
            for _ in range(_ROUNDS):
                between.append(middle := (good + bad) / 2)
                good, bad = (good, middle) if self.evaluate(middle[None]).violation[0] else (middle, bad)
            warnings.warn(
                "the linearization is too far from simulation to guide it: the design meets its limits in simulation, "
                "but a better one may exist",
                AccuracyWarning,
                stacklevel=6,
            )
        return between
