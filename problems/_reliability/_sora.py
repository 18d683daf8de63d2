"""Sequential optimization and reliability assessment (Du and Chen 2004)."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from problems._reliability._local import descend
from problems._reliability._problem import ReliabilityBasedProblem
from problems._reliability._run import Run
from problems._reliability._tail import LARGEST_BETA
from rbdo import InputError
from rbdo.extending import Array, Progress, checks
from rbdo.optimize import Optimum
from rbdo.reliability._design_point import Search
from surrogates._pool import Proposal


@dataclass(frozen=True, kw_only=True)
class Sora:
    """By turns, find each limit state's worst point at the distance β, and optimize with those points held fixed.

    They are held in standard normal space, which for design variables that are means is Du and Chen's shift. It is a
    local method with FORM's accuracy, for smooth problems: it begins at `start` (the middle of the bounds by default),
    and takes at most `cycles` turns. The check that follows corrects FORM's error.
    """

    start: ArrayLike | None = None
    cycles: int = 20

    def __post_init__(self) -> None:
        checks.assign(self, cycles=checks.count("cycles", self.cycles, at_most=1000))

    def search(self, problem: ReliabilityBasedProblem, rng: np.random.Generator, progress: Progress) -> Optimum:
        problem.need_one_objective("sora")
        design = (problem.lower + problem.upper) / 2
        if self.start is not None:
            design = checks.vector("start", self.start, size=design.size).copy()
            if np.any((design < problem.lower) | (design > problem.upper)):
                raise InputError(f"start must lie within the bounds, got {design.tolist()}")
        if np.any(problem.excess(design) > 0):
            design = descend(problem, lambda d: np.empty(0), design, nearest=True)[0]
        run = Run(problem, rng)
        return run.complete(lambda: self._cycle(run, design, progress))

    def _cycle(self, run: Run, design: Array, progress: Progress) -> Array:
        problem, targets = run.problem, run.problem.target_beta
        span = np.where(problem.upper > problem.lower, problem.upper - problem.lower, 1)
        points, slopes = np.zeros((len(targets), problem.dimension)), np.ones(len(targets))

        @functools.cache
        def value(state: int, u: tuple[float, ...], d: tuple[float, ...]) -> float:
            return float(np.nan_to_num(run.states(state, np.array([u]), np.array(d))[0], posinf=1e100, neginf=-1e100))

        def margins(d: Array) -> Array:
            held = np.array([value(state, tuple(points[state]), tuple(d)) for state in problem.states])
            return held / slopes - 0.001  # a little inside, for the solver's tolerance

        lack, moved = 0.0, np.inf
        for cycle in range(self.cycles):
            for state in problem.states:
                g = functools.partial(run.states, state, design=design)
                here = value(state, tuple(points[state]), tuple(design))
                points[state], slopes[state] = _worst_point(g, points[state], here, targets[state])
            reached = margins(design)
            run.betas[tuple(design)] = np.clip(targets + reached + 0.001, -LARGEST_BETA, LARGEST_BETA)
            run.proposals = [Proposal(u[None], np.ones(1), beta) for u, beta in zip(points, targets, strict=True)]
            run.judge(design)
            run.note(design)
            progress("Searching", cycle + 1, self.cycles)
            if moved < 1e-3 and (reached.min() >= -0.001 or lack > 0.001):
                return design
            before, (design, lack) = design, descend(problem, margins, design)
            moved = float(np.abs((design - before) / span).max())
        run.fault = f"'sora' was still moving after {self.cycles} cycles"
        return run.best[2] if run.best else design


def _worst_point(g: Callable[[Array], Array], u: Array, value: float, beta: float) -> tuple[Array, float]:
    """The least g at the distance β, from u where g is `value`, and the slope there: the advanced mean value method.

    A step that does not lower g is cut back, which ends that method's oscillation on a concave surface.
    """
    search, slope = Search(g, None, 1e-4, 0.0, 0), 0.0
    for _ in range(30):
        gradient = np.nan_to_num(search.slope(u, value), posinf=0, neginf=0)
        slope = float(norm(gradient))
        if not u.any() and beta and slope * 1e3 * beta <= abs(value):  # no slope at the median, as by symmetry
            trials = beta * np.vstack([np.eye(u.size), -np.eye(u.size)])
            values = g(trials)
            u, value = trials[values.argmin()], float(values.min())
            continue
        if slope == 0 or norm((aim := -beta * gradient / slope) - u) <= 0.02 * beta:
            break
        for share in (1, 0.5, 0.2, 0.05):
            trial = u + share * (aim - u)
            trial *= beta / (norm(trial) or 1)
            if (reached := search.value(trial)) < value or not u.any():
                u, value = trial, reached
                break
        else:
            break
    return u, slope or abs(value) or 1.0
