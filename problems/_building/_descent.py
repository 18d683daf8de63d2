"""Local searches that suit many variables: sequential approximation with move limits (Schmit and Farshi 1974).

Each step measures how every part of every criterion moves with each variable, and models it as a power law of the
variables. A sum of such parts has much of the true curvature, as when the weakest storey takes all the damage, so a
few steps do what a general method needs tens for. Discrete variables move to their neighbouring values. Several
searches go side by side, so that their designs are evaluated in one batch.
"""

import itertools
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from problems._building._judge import Judge, Scores
from rbdo.extending import Array
from rbdo.optimize import Evaluation, Problem, polish

_Search: TypeAlias = Generator[Array, Array, Array]
"""It yields designs, is sent their rows, and returns the best design."""

_FIRST_MOVE, _LARGEST_MOVE = 0.25, 0.7  # in the logarithm of a variable
_PROBE, _NOISY_PROBE = 0.004, 0.04  # the same, for a slope; the second for estimates from records
_INSIDE = 5e-5  # how far inside the constraints a step aims
_STEEPEST = 60.0  # the largest exponent that a part is credited with
_ALL_NEIGHBOURS = 4  # up to this many discrete variables, every combination of single steps is tried


@dataclass(frozen=True)
class Aim:
    """What one local search is for.

    It minimizes objective number `objective`, or the problem's merit if that is None. With `held`, the other
    objectives may not rise, so that a design keeps its place on a front. With `nearest`, it only seeks the
    nearest design within the limits. It stops once it expects less than a gain of
    `tolerance`, as a share. With `central`, slopes are measured on both sides, at twice the cost: where the storeys
    are evenly matched, a long probe to one side overstates how fast the loss falls, and the search stops short.
    """

    objective: int | None = None
    held: bool = False
    nearest: bool = False
    tolerance: float = 2e-6
    steps: int = 30
    central: bool = False


class Scale:
    """Logarithms of the variables, shifted so that a lower bound of 0 has one."""

    def __init__(self, bounds: Array) -> None:
        self.lower, self.upper = bounds.T
        span = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        self._shift = np.maximum(0.03 * span - self.lower, 0) + (self.lower < 0) * span

    def logs(self, x: Array) -> Array:
        return np.log(x + self._shift)

    def designs(self, logs: Array) -> Array:
        x = np.clip(np.exp(logs) - self._shift, self.lower, self.upper)
        near = 1e-7 * (self.upper - self.lower)
        return np.where(x - self.lower < near, self.lower, np.where(self.upper - x < near, self.upper, x))

    def line(self, start: Array, end: Array, shares: Array) -> Array:
        return self.designs(self.logs(start) + np.outer(shares, self.logs(end) - self.logs(start)))


class Descent:
    """One local search from `start`, on estimates that are multiplied by `ratios` and limits tightened by `margins`."""

    def __init__(
        self,
        judge: Judge,
        start: Array,
        aim: Aim,
        *,
        noisy: bool,
        ratios: Array | float = 1.0,
        margins: Array | float = 0.0,
        reach: float = np.inf,
    ) -> None:
        self.judge, self.start, self.aim, self.ratios, self.margins = judge, start, aim, ratios, margins
        self.probe, space = _NOISY_PROBE if noisy else _PROBE, judge.space
        self.scale = Scale(space.bounds)
        self.low = np.maximum(self.scale.logs(self.scale.lower), self.scale.logs(start) - reach)
        self.high = np.minimum(self.scale.logs(self.scale.upper), self.scale.logs(start) + reach)
        self.free = self.scale.upper > self.scale.lower
        self.discrete = self.free & np.array([values is not None for values in space.allowed], dtype=bool)
        self.gain = 0.0  # the share by which the aim has fallen
        self.violation = 0.0
        self.rivals: list[Array] = []  # discrete designs that came closest to the best

    def run(self) -> _Search:
        x, space = self.start, self.judge.space
        row = (yield x[None])[0]
        if np.isnan(row[0]):
            return x
        self._held = [rows.max() for rows in self.judge.scores(x[None], row[None] * self.ratios).rows]
        before = self._standing(x, row)
        x = yield from self._continuous(x, self.free & ~space.rows)
        if self.discrete.any():
            x = yield from self._stepwise(np.array([self.start, space.repair(x[None])[0]]))
            for _ in range(3 * (self.free & ~self.discrete).any()):
                moved = yield from self._continuous(x, self.free & ~self.discrete)
                x = yield from self._stepwise(moved[None])
                if np.array_equal(x, moved):
                    break
        self.violation, value = self._standing(x, (yield x[None])[0])
        self.gain = (before[1] - value) / (abs(before[1]) or 1.0)
        return x

    def measured(self, designs: Array, rows: Array) -> tuple[Array, Array]:
        """What is minimized, in each of its places, and the constraints."""
        scores: Scores = self.judge.scores(designs, rows * self.ratios)
        constraints, which = scores.constraints + self.margins, self.aim.objective
        if self.aim.nearest:
            moves = self.scale.logs(designs) - self.scale.logs(self.start)
            return 1 + np.sum(moves**2, axis=1, keepdims=True), constraints
        if which is None and len(scores.rows) > 1:
            return self.judge.merit(scores.evaluation.objectives)[:, None], constraints
        if self.aim.held:
            others = [
                (rows, held) for k, (rows, held) in enumerate(zip(scores.rows, self._held, strict=True)) if k != which
            ]
            slack = [(rows - held) / (abs(held) or 1.0) - 2 * _INSIDE for rows, held in others]
            constraints = np.hstack([constraints, *slack])
        return scores.rows[which or 0], constraints

    def _standings(self, designs: Array, rows: Array) -> list[tuple[float, float]]:
        values, constraints = self.measured(designs, rows)
        return list(zip(np.maximum(constraints, 0).sum(axis=1).tolist(), values.max(axis=1).tolist(), strict=True))

    def _standing(self, x: Array, row: Array) -> tuple[float, float]:
        """The violation and the value, which order designs from the best."""
        return self._standings(x[None], row[None])[0]

    def _continuous(self, x: Array, moving: np.ndarray) -> _Search:
        if not moving.any():
            return x
        row = (yield x[None])[0]
        now = self._standing(x, row)
        best, limits, last, model = (now, x), np.full(x.size, _FIRST_MOVE), np.zeros(x.size), None
        for _ in range(self.aim.steps):
            logs = self.scale.logs(x)
            if model is None:
                steps = np.where(logs + self.probe <= self.scale.logs(self.scale.upper), self.probe, -self.probe)
                probes = np.where(np.eye(x.size, dtype=bool), self.scale.designs(logs + steps), x)[moving]
                model = _Model(self, x, row, moving, probes, (yield probes))
                if self.aim.central:
                    back = np.where(logs - self.probe >= self.scale.logs(self.scale.lower), -self.probe, steps)
                    probes = np.where(np.eye(x.size, dtype=bool), self.scale.designs(logs + back), x)[moving]
                    model.average_with(_Model(self, x, row, moving, probes, (yield probes)))
            trial, expected = model.optimum(np.maximum(self.low, logs - limits), np.minimum(self.high, logs + limits))
            move = self.scale.logs(trial) - logs
            gainless = now[0] == 0 and now[1] - expected[1] <= self.aim.tolerance * abs(now[1])
            if gainless or np.abs(move).max() < 1e-6:
                break
            trial_row = (yield trial[None])[0]
            found = self._standing(trial, trial_row)
            best = min(best, (found, trial), key=lambda pair: pair[0])
            if (found[0] >= now[0] and found[1] >= now[1]) or found[0] > max(2 * now[0], 0.5):
                limits = 0.4 * np.minimum(limits, np.abs(move).max())
            else:
                pressing = (move * last >= 0) & (np.abs(move) > 0.95 * limits)
                limits = np.minimum(limits * np.where(move * last < 0, 0.5, np.where(pressing, 1.4, 1)), _LARGEST_MOVE)
                x, row, now, last, model = trial, trial_row, found, move, None
            if limits[moving].max() < self.probe / 4 and now[0] == 0:
                break
        return best[1]

    def _stepwise(self, starts: Array) -> _Search:
        """Move the discrete variables to neighbouring values, one or several at a time, while that helps."""
        seen: dict[bytes, tuple[tuple[float, float], Array]] = {}

        def note(designs: Array) -> Generator[Array, Array, Array]:
            rows = yield designs
            seen.update((x.tobytes(), (s, x)) for x, s in zip(designs, self._standings(designs, rows), strict=True))
            return rows

        def ranked() -> list[Array]:
            return [x for _, x in sorted(seen.values(), key=lambda pair: pair[0])]

        yield from note(starts)
        for _ in range(10 * self.aim.steps):
            x = ranked()[0]
            options = [self._near(x, i) for i in range(x.size)]
            if self.discrete.sum() <= _ALL_NEIGHBOURS:
                yield from note(np.array(list(itertools.product(*options))))
            else:
                moves = [(i, value) for i, values in enumerate(options) for value in values if value != x[i]]
                singles = np.array([np.where(np.arange(x.size) == i, value, x) for i, value in moves])
                rows = yield from note(np.vstack([x, singles]))
                # Two moves are guessed to multiply their effects, and the most promising pairs are tried.
                a, b = np.array(
                    [(p, q) for p, q in itertools.combinations(range(len(moves)), 2) if moves[p][0] != moves[q][0]]
                ).T
                pairs = np.where(singles[a] != x, singles[a], singles[b])
                guess = np.divide(rows[1 + a] * rows[1 + b], rows[0], out=rows[1 + a] + rows[1 + b], where=rows[0] > 0)
                guess[:, : self.judge.costs] = (rows[1 + a] + rows[1 + b] - rows[0])[:, : self.judge.costs]
                standings = self._standings(pairs, guess)
                yield from note(pairs[sorted(range(len(pairs)), key=standings.__getitem__)[: len(moves)]])
            if np.array_equal(ranked()[0], x):
                break
        self.rivals = ranked()[1:]
        return ranked()[0]

    def _near(self, x: Array, i: int) -> list[float]:
        values = self.judge.space.allowed[i]
        if values is None:
            return [x[i]]
        at = int(np.searchsorted(values, x[i]))
        return values[max(at - 1, 0) : at + 2].tolist()


class _Model:
    """Costs are straight in the variables, and every other part is a power law of them."""

    def __init__(self, descent: Descent, x: Array, row: Array, moving: np.ndarray, probes: Array, rows: Array) -> None:
        self.descent, self.x, self.row, self.moving = descent, x, row, moving
        self.logs, costs = descent.scale.logs(x), descent.judge.costs
        rows = np.where(np.isnan(rows), row, rows)
        steps = (descent.scale.logs(probes) - self.logs).sum(axis=1, keepdims=True)
        self._prices = (rows - row)[:, :costs] / (probes - x).sum(axis=1, keepdims=True)
        # A part that is all but absent may appear or vanish within a probe, which says nothing of its slope.
        floor = np.zeros(row.size)
        for at in descent.judge.slices:
            floor[at] = 1e-4 * row[at].max() + 1e-300
        growth = np.log((rows + floor)[:, costs:] / (row + floor)[costs:])
        self._exponents = np.clip(growth / steps, -_STEEPEST, _STEEPEST)

    def average_with(self, other: "_Model") -> None:
        self._exponents = (self._exponents + other._exponents) / 2

    def predicted(self, moves: Array) -> tuple[Array, Array]:
        logs = np.tile(self.logs, (len(moves), 1))
        logs[:, self.moving] += moves
        designs, costs = np.where(self.moving, self.descent.scale.designs(logs), self.x), self.descent.judge.costs
        straight = self.row[:costs] + (designs - self.x)[:, self.moving] @ self._prices
        return designs, np.hstack([straight, self.row[costs:] * np.exp(np.minimum(moves @ self._exponents, 30))])

    def optimum(self, low: Array, high: Array) -> tuple[Array, tuple[float, float]]:
        """The best design within these logarithms, and its expected violation and value."""
        step = _Step(self, (low - self.logs)[self.moving], (high - self.logs)[self.moving])
        polish(step, np.ones(step.lower.size), iterations=25, tolerance=self.descent.aim.tolerance / 4)
        return step.best[1], step.best[0]


class _Step(Problem):
    """One step on the model. Its variables are 1 + the moves.

    The worst of several places is a corner that stalls SLSQP, so there a last variable, which is minimized, bounds all.
    """

    def __init__(self, model: _Model, low: Array, high: Array) -> None:
        self._model = model
        values, constraints = model.descent.measured(model.x[None], model.row[None])
        self._unit, self._bounded = float(np.abs(values).max()) or 1.0, values.shape[1] > 1
        bounds = 1 + np.column_stack([np.minimum(low, 0), np.maximum(high, 0)])
        count = constraints.shape[1] + values.shape[1] * self._bounded
        super().__init__(np.vstack([bounds, [(0, 10)]]) if self._bounded else bounds, constraints=[""] * count)
        self.best: tuple[tuple[float, float], Array] = ((np.inf, np.inf), model.x)

    def evaluate(self, designs: Array) -> Evaluation:
        x, rows = self._model.predicted(designs[:, : designs.shape[1] - self._bounded] - 1)
        values, constraints = self._model.descent.measured(x, rows)
        violations, worst = np.maximum(constraints, 0).sum(axis=1), values.max(axis=1)
        i = int(np.lexsort((worst, violations))[0])
        self.best = min(self.best, ((float(violations[i]), float(worst[i])), x[i]), key=lambda pair: pair[0])
        # Far past a limit its logarithm is the straighter.
        constraints = np.where(constraints > 0, np.log1p(np.abs(constraints)), constraints)
        if self._bounded:
            return Evaluation(designs[:, -1:], np.hstack([constraints, values / self._unit - designs[:, -1:]]))
        return Evaluation(values / self._unit, constraints)


def side_by_side(
    descents: Sequence[Descent], rows: Callable[[Array], Array], progress: Callable[[int, int], None] | None = None
) -> Array:
    """Run the searches together, and give the design that each ends at. `rows` estimates a batch of designs."""
    searches = dict(enumerate(descent.run() for descent in descents))
    asked, ends = {i: next(search) for i, search in searches.items()}, {}
    while asked:
        answers = np.split(rows(np.vstack(list(asked.values()))), np.cumsum([len(each) for each in asked.values()]))
        for i, answer in zip(list(asked), answers, strict=False):
            try:
                asked[i] = searches[i].send(answer)
            except StopIteration as stop:
                ends[i] = stop.value
                del asked[i]
        if progress:
            progress(len(ends), len(descents))
    return np.array([ends[i] for i in range(len(descents))])
