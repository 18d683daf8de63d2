"""Local searches of a robust problem: on its estimates, and on those estimates as simulation corrects them."""

from typing import TYPE_CHECKING

import numpy as np

from problems._robust_response import COSTS, RobustResponse
from rbdo._types import Array
from rbdo.optimize import Evaluation, Problem
from rbdo.optimize._local import polish

if TYPE_CHECKING:
    from problems._robust import RobustDesignProblem

_ROUNDS = 8  # of correction by simulation
_ITERATIONS, _FRONT_ITERATIONS = 80, 8  # of one local search


class Refinement(Problem):
    """Improves every objective in the same proportion, so that a design on a front keeps its place.

    The worst storey is a corner that stalls SLSQP. So a last variable, which is minimized, bounds each storey's
    objectives as shares of those at the start. A single cost needs no such bound.

    Estimates are scaled to agree with `simulation` at the start, and the limits are tighter by `margin`.
    """

    def __init__(
        self, problem: "RobustDesignProblem", x: Array, simulation: RobustResponse | None = None, margin: float = 0.0
    ) -> None:
        self._problem, self._margin = problem, margin
        self._bounded = len(problem._goals) > 1 or problem._goals[:, len(COSTS) :].any()
        bounds = [f"objective {i}" for i in range(len(problem._goals) * problem.space.storeys * self._bounded)]
        super().__init__(
            [*problem.space.bounds, (0, 10 * self._bounded)], constraints=[*problem.constraint_names, *bounds]
        )
        estimate = problem._estimate(x[None])
        figures = estimate if simulation is None else simulation._figures[None]
        self._ratios = np.divide(figures, estimate, out=np.ones(estimate.shape), where=estimate > 0)
        self._start = problem._judge(x[None], figures).objectives
        self.x, self.violation, self.evaluations, self._share = x, np.inf, 1, np.inf

    def run(self, *, thorough: bool) -> Array:
        """The best design met on the way."""
        iterations = _ITERATIONS if thorough else _FRONT_ITERATIONS
        polish(self, np.append(self.x, float(self._bounded)), iterations=iterations)
        return self.x

    def evaluate(self, designs: Array) -> Evaluation:
        problem, x, bound = self._problem, designs[:, :-1], designs[:, -1:]
        distinct, index = np.unique(x, axis=0, return_inverse=True)
        figures = problem._estimate(distinct)[index.ravel()] * self._ratios
        self.evaluations += len(distinct)
        found = problem._judge(x, figures)
        found.constraints[:, : problem._limits.size] += self._margin
        shares = (problem._goals @ figures / self._start[..., None]).reshape(len(x), -1)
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
                break
            tried.append(x := local.x)
        return tried, evaluations
