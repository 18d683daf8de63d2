"""From what a population found to converged designs: the best one, or every point of a front. All on estimates."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from problems._building._descent import Aim, Descent, Scale, side_by_side
from problems._building._estimator import Estimator
from problems._building._judge import Judge
from rbdo.extending import Array, Progress
from rbdo.optimize import Archive, Evaluation, Optimum, Problem, spread

BEST = Aim()
ON_FRONT = Aim(objective=1, held=True, tolerance=3e-3, steps=8)

_NOISE = 1e-4  # a smaller gain on shared records is one of those records, and not of the building
_CLOSE = 4 * ON_FRONT.tolerance  # the error of a line falls at least fourfold when its length is halved
_ENUMERATED = 600  # a space of at most this many designs is searched whole
_ALONG_A_LINE = np.linspace(0, 1, 14)[1:-1]


class OnRows(Problem):
    """The problem as some source of rows sees it."""

    def __init__(self, problem: Problem, judge: Judge, rows: Callable[[Array], Array]) -> None:
        names = {"objectives": problem.objective_names, "constraints": problem.constraint_names}
        super().__init__(judge.space.bounds, **names)
        self._problem, self._judge, self._rows = problem, judge, rows

    def evaluate(self, designs: Array) -> Evaluation:
        return self._judge.scores(designs, self._rows(designs)).evaluation

    def repair(self, designs: Array) -> Array:
        return self._problem.repair(designs)

    def starts(self) -> Array:
        return self._problem.starts()

    def merit(self, objectives: Array) -> Array:
        return self._problem.merit(objectives)

    def on(self, rows: Callable[[Array], Array]) -> "OnRows":
        return OnRows(self._problem, self._judge, rows)

    def best_of(self, designs: Sequence[Array] | Array) -> Optimum:
        archive = Archive(self)
        archive.evaluate(np.array(designs))
        return archive.optimum()


class Refiner:
    """Local searches on one estimator."""

    def __init__(self, problem: Problem, judge: Judge, estimator: Estimator) -> None:
        self.judge, self.estimator, self.space = judge, estimator, judge.space
        self.view = OnRows(problem, judge, self.rows)

    def rows(self, designs: Array) -> Array:
        return self.judge.rows(designs, self.estimator.parts(designs))

    def descent(self, x: Array, aim: Aim, ratios: Array | float = 1.0, margins: Array | float = 0.0) -> Descent:
        estimator = self.estimator
        if estimator.noisy and aim.objective is None and not aim.nearest:
            # The recommended design is worth slopes from both sides, which only a ridge between variables needs.
            aim = dataclasses.replace(aim, central=x.size > 1, tolerance=max(aim.tolerance, _NOISE))
        return Descent(self.judge, x, aim, noisy=estimator.noisy, ratios=ratios, margins=margins, reach=estimator.reach)

    def improved(self, pairs: Sequence[tuple[Array, Aim]], progress: Progress) -> Array:
        return side_by_side([self.descent(*pair) for pair in pairs], self.rows, partial(progress, "Refining"))

    def refined(self, search: Optimum, size: int, by_merit: bool, progress: Progress) -> Optimum:
        """The best design, or a front of about `size` designs. With `by_merit`, its least merit is converged too."""
        space, view = self.space, self.view
        if all(values is not None for values in space.allowed) and self._count() <= _ENUMERATED:
            return view.best_of(list(itertools.product(*space.allowed)))  # type: ignore[arg-type]
        diagonal = self._line(*space.bounds.T)
        found = view.best_of([*search.designs, *diagonal])
        # A figure such as an acceleration can rise and then fall with the stiffness, which hides the light designs.
        others = [] if self.estimator.costly else list(diagonal[[0, len(diagonal) // 4]])
        if len(view.objective_names) == 1:
            return view.best_of([found.x, *self.improved([(x, BEST) for x in (found.x, *others)], progress)])

        starts = [(found.designs[found.objectives[:, k].argmin()], Aim(k, tolerance=2e-3, steps=12)) for k in range(2)]
        pivots = list(self.improved(starts + [(found.x, BEST)] * by_merit, progress))
        middle = pivots[-1] if by_merit else found.designs[spread(found.objectives, 3)][:2][-1]
        # Between converged designs lie better starts than a population finds in many variables.
        found = view.best_of([*found.designs, *pivots, *self._line(pivots[0], middle), *self._line(middle, pivots[1])])
        if not found.feasible:
            return found
        chosen = spread(found.objectives, size)
        front = self._by_halves(pivots, found.designs[chosen], found.objectives[chosen, 0], progress)
        for _ in range(2):  # a design that improves much leaves a gap, where it now beats its neighbours
            if (lacking := size - len(front.designs)) <= size // 8 or len(front.designs) < 2:
                break
            between = self.gaps(front, lacking)
            front = view.best_of([*front.designs, *self.improved([(x, ON_FRONT) for x in between], progress)])
        return front

    def _by_halves(self, pivots: list[Array], starts: Array, places: Array, progress: Progress) -> Optimum:
        """A front with designs at these `places` of the first objective.

        Every fourth is converged from its start, and then those halfway from the line between their neighbours. Where
        that line was already close, the last designs are taken from the new lines as they are.
        """
        view = self.view
        front = view.best_of([*pivots, *self.improved([(x, ON_FRONT) for x in starts[::4]], progress)])
        if len(starts) < 3 or len(front.designs) < 2:
            return view.best_of([*front.designs, *self.improved([(x, ON_FRONT) for x in starts], progress)])
        halves = [self.descent(x, ON_FRONT) for x in self._at(front, places[2::4])]
        front = view.best_of([*front.designs, *side_by_side(halves, self.rows, partial(progress, "Refining"))])
        rest, smooth = self._at(front, places[1::2]), all(values is None for values in self.space.allowed)
        close = [smooth and abs(half.gain) < _CLOSE for half in halves for _ in range(2)] + [False]
        kept = np.array(close[: len(rest)]) & (view.evaluate(rest).constraints <= 0).all(axis=1)
        improved = self.improved([(x, ON_FRONT) for x in rest[~kept]], progress)
        return view.best_of([*front.designs, *rest[kept], *improved])

    def _at(self, front: Optimum, places: Array) -> Array:
        """Designs on the lines between those of a front."""
        return self.space.repair(np.array([np.interp(places, front.objectives[:, 0], x) for x in front.designs.T]).T)

    def gaps(self, front: Optimum, count: int) -> Array:
        """Up to `count` designs between neighbours on a front, more where these are farther apart."""
        scaled = np.diff(front.objectives, axis=0) / np.maximum(np.ptp(front.objectives, axis=0), 1e-300)
        widths, pieces = np.linalg.norm(scaled, axis=1), np.ones(len(scaled), int)
        for _ in range(count):
            pieces[np.argmax(widths / pieces)] += 1
        ends = zip(front.designs[:-1], front.designs[1:], pieces, strict=True)
        return self.space.repair(np.vstack([np.linspace(a, b, k + 1)[1:-1] for a, b, k in ends]))

    def _count(self) -> int:
        return math.prod(len(values) for values in self.space.allowed if values is not None)

    def _line(self, start: Array, end: Array) -> Array:
        return self.space.repair(Scale(self.space.bounds).line(start, end, _ALONG_A_LINE))
