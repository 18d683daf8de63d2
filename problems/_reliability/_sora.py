"""Sequential optimization and reliability assessment (Du and Chen 2004)."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy import special

from problems._reliability._definition import Definition
from problems._reliability._limit_states import Spent
from problems._reliability._local import TrustRegion, nearest_allowed
from problems._reliability._state import SearchState
from problems._reliability._tail import LARGEST_BETA
from rbdo import InputError
from rbdo.extending import Array, Progress, checks
from rbdo.optimize import Optimum
from rbdo.reliability.extending import Mixture, StructureFunction

_STEP = 1e-4  # of the differences, in standard deviations
_INSIDE = 0.001  # in β, for the solver's tolerance
_HELD = 3  # worst points that are kept for each mode of failure
_STEPS = 5  # of a descent, and one for each variable: the next cycle goes on from there, with better points
_RESTARTS, _SCANNED = 3, 32


@dataclass(frozen=True, kw_only=True)
class Sora:
    """By turns, find each limit state's worst point at the distance β, and optimize with those points held fixed.

    They are held in standard normal space, which for design variables that are means is Du and Chen's shift. It is a
    local method with FORM's accuracy, for smooth problems, and takes at most `cycles` turns from `start`. Without a
    `start` it begins in the middle of the bounds, and begins again wherever a scan finds a cheaper design to be safe.
    The check that follows corrects FORM's error.
    """

    start: ArrayLike | None = None
    cycles: int = 20

    def __post_init__(self) -> None:
        checks.assign(self, cycles=checks.count("cycles", self.cycles, at_most=1000))

    def search(self, problem: Definition, rng: np.random.Generator, progress: Progress) -> Optimum:
        problem.need_one_objective("sora")
        design = (problem.lower + problem.upper) / 2
        if self.start is not None:
            design = checks.vector("start", self.start, size=design.size).copy()
            if np.any((design < problem.lower) | (design > problem.upper)):
                raise InputError(f"start must lie within the bounds, got {design.tolist()}")
        state = SearchState(problem, rng)

        def search() -> Array:
            best = _Cycles(state, nearest_allowed(problem, design), self.cycles, progress)
            with contextlib.suppress(Spent):
                for _ in range(_RESTARTS * (self.start is None)):
                    if (start := best.better_start(rng)) is None:
                        break
                    best = min(best, _Cycles(state, start, self.cycles, progress), key=lambda found: found.rank)
            state.fault = "" if best.settled else f"'sora' was still moving after {self.cycles} cycles"
            state.mixtures = best.mixtures()
            state.note(best.design)
            return best.design

        return state.complete(search)


@dataclass
class _Mode:
    """A limit state, or one member of a series system, with its worst points: the newest first, each with g's slope."""

    state: int
    structure: StructureFunction
    held: list[tuple[Array, float]] = field(default_factory=list)


class _Cycles:
    """The turns from one start, to a `design`."""

    def __init__(self, state: SearchState, design: Array, cycles: int, progress: Progress) -> None:
        self.state, self.problem, self.states = state, state.problem, state.states
        problem, origin = self.problem, (0.0,) * state.problem.dimension
        self._outputs = functools.cache(self._run)
        self.modes: list[_Mode] = []
        for i in problem.states:
            self._outputs(self.states.source[i], origin, tuple(design))
            whole = self.states.structures[i]
            self.modes += [_Mode(i, StructureFunction((m,))) for m in ([whole] if whole.parallel else whole.members)]
        region, possible, moved, seen = TrustRegion(problem, 0.25), True, np.inf, []
        self.settled = False
        for cycle in range(cycles):
            for mode in self.modes:
                self._update(mode, design, mode.held[0][0] if mode.held else np.array(origin))
            if moved < 1e-3:  # a point that was followed from afar may not be the worst one here
                for mode in self.modes:
                    self._update(mode, design, np.array(origin), only_if_worse=True)
            reached = self.margins(design)
            state.betas[tuple(design)] = np.clip(problem.target_beta + reached + _INSIDE, -LARGEST_BETA, LARGEST_BETA)
            state.judge(design)
            state.note(design)
            progress("Searching", cycle + 1, cycles)
            seen.append((max(-float(reached.min()) - _INSIDE, 0.0), problem.costs(design)[0], design))
            if moved < 1e-3 and (not seen[-1][0] or not possible):
                self.settled = True
                break
            before, (design, possible) = design, region.offer(self.margins, design, iterations=_STEPS + design.size)
            moved = region.take(before, design)
        lack, cost, self.design = seen[-1] if self.settled else min(seen, key=lambda row: row[:2])
        self.rank = (lack + float(np.maximum(problem.excess(self.design), 0).sum()), cost)

    def margins(self, design: Array) -> Array:
        """By how much each limit state's β passes its target. The probabilities of a series system's modes add up."""
        logs = np.full(len(self.problem.states), -np.inf)
        gaps = [self._gap(mode, design) for mode in self.modes]
        for mode, gap in zip(self.modes, gaps, strict=True):
            beta = self.problem.target_beta[mode.state] + np.clip(gap, -1e6, 1e6)
            logs[mode.state] = np.logaddexp(logs[mode.state], special.log_ndtr(-beta))
        least = [min(g for m, g in zip(self.modes, gaps, strict=True) if m.state == i) for i in self.problem.states]
        # Far from the target the sum saturates, and the worst mode alone leads there better.
        joined = -special.ndtri_exp(np.minimum(logs, np.log(0.99))) - self.problem.target_beta
        return np.minimum(least, joined) - _INSIDE

    def better_start(self, rng: np.random.Generator) -> Array | None:
        """A scattered design that beats this one at the points held: it lies in another basin."""
        problem, (lack, cost) = self.problem, self.rank
        designs = [d for d in problem.scatter(8 * _SCANNED, rng) if lack or problem.costs(d)[0] < cost][:_SCANNED]
        modes = sorted(self.modes, key=lambda mode: self._gap(mode, self.design))
        for design in sorted(designs, key=lambda design: problem.costs(design)[0]):
            if np.all(problem.excess(design) <= 0) and all(self._gap(mode, design) > 0 for mode in modes):
                return design
        return None

    def mixtures(self) -> list[Mixture]:
        """Where each limit state fails."""
        found = [np.array([u for m in self.modes if m.state == i for u, _ in m.held]) for i in self.problem.states]
        return [
            Mixture.around(u, np.ones(len(u)), beta) for u, beta in zip(found, self.problem.target_beta, strict=True)
        ]

    def _run(self, source: int, u: tuple[float, ...], design: tuple[float, ...]) -> Array:
        x = self.states.inputs(np.array(design)).from_standard([u])
        return self.states.outputs(source, x, np.array(design))[0]

    def _value(self, mode: _Mode, u: Array, design: Array) -> float:
        outputs = self._outputs(self.states.source[mode.state], tuple(u), tuple(design))
        return float(np.clip(mode.structure(outputs), -1e100, 1e100))

    def _gap(self, mode: _Mode, design: Array) -> float:
        return min(self._value(mode, u, design) / slope for u, slope in mode.held)

    def _update(self, mode: _Mode, design: Array, start: Array, *, only_if_worse: bool = False) -> None:
        """Hold the worst point that `start` leads to. Far-off earlier ones stay, or the design would swing between."""
        beta = self.problem.target_beta[mode.state]

        def g(u: Array) -> Array:
            x = self.states.inputs(design).from_standard(u)
            return mode.structure(self.states.outputs(self.states.source[mode.state], x, design).T)

        u, value, slope = _worst_point(g, start, self._value(mode, start, design), beta)
        if not only_if_worse or value / slope < self._gap(mode, design) - 0.01:
            mode.held = [(u, slope), *(old for old in mode.held if norm(old[0] - u) > 0.5 * beta)][:_HELD]


def _worst_point(g: Callable[[Array], Array], u: Array, value: float, beta: float) -> tuple[Array, float, float]:
    """The least g at the distance β, from u where g is `value`: the point, g and its slope (advanced mean value).

    A step that does not lower g is cut back, which ends that method's oscillation on a concave surface.
    """
    slope = 0.0
    for _ in range(30):
        rises = np.clip(g(u + _STEP * np.eye(u.size)), -1e100, 1e100) - value
        gradient = np.where(np.abs(rises) < 1e99, rises / _STEP, 0)
        slope = float(norm(gradient))
        if not u.any() and beta and slope * 1e3 * beta <= abs(value):  # no slope at the median, as by symmetry
            trials = beta * np.vstack([np.eye(u.size), -np.eye(u.size)])
            values = np.clip(g(trials), -1e100, 1e100)
            u, value = trials[values.argmin()], float(values.min())
            continue
        if slope == 0 or norm((aim := -beta * gradient / slope) - u) <= 0.02 * beta:
            break
        for share in (1, 0.5, 0.2, 0.05):
            trial = u + share * (aim - u)
            trial *= beta / (norm(trial) or 1)
            if (reached := float(np.clip(g(trial[None])[0], -1e100, 1e100))) < value or not u.any():
                u, value = trial, reached
                break
        else:
            break
    return u, value, slope or abs(value) or 1.0
