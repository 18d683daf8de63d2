"""The simulate-and-correct loop.

A design is simulated, each part of each estimate is scaled to agree with simulation there, and a local search on the
scaled estimates gives the next design. That is repeated until the design meets its limits in simulation and no longer
gains.
"""

import dataclasses
import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from problems._building._assessment import Assessment, assessed
from problems._building._descent import Aim, Scale, side_by_side
from problems._building._goals import is_probability
from problems._building._refinement import Refiner
from problems._building._simulator import Estimates, Simulator
from rbdo.extending import Array, Progress, silent
from rbdo.risk import Criterion

_ROUNDS = 8
_MARGIN = 2e-4  # how far inside a limit a correction first aims, as a share of it
_WORTH_SIMULATING = 0.02  # of the standard error of what is minimized: a smaller gain ends the loop
_SMALL_GAIN = 2e-3
_TOWARDS_THE_BOUNDS = np.array([0.1, 0.3, 1.0])
_RIVALS = 3  # discrete designs beside the best, which the estimates may rank wrongly


@dataclass(frozen=True, eq=False)
class Checked:
    """A simulated design. `verdict` has simulation's figures where they decide, and the estimates elsewhere."""

    simulated: Estimates
    verdict: Assessment
    row: Array
    samples: int

    @property
    def x(self) -> Array:
        return self.verdict.x

    @property
    def violation(self) -> float:
        return float(np.maximum(self.verdict.constraints, 0).sum())


@dataclass
class _Path:
    """The designs that one start has led to."""

    steps: list[Checked]
    aim: Aim
    misses: int = 0
    rivals: list[Array] = field(default_factory=list)


class Corrector:
    """Simulation decides the `governed` criteria. The others stay as they were estimated."""

    def __init__(self, refiner: Refiner, simulator: Simulator, governed: Collection[Criterion]) -> None:
        self.refiner, self.simulator, self.judge, self.governed = refiner, simulator, refiner.judge, governed
        self.overshot = False

    def checked(self, x: Array, simulated: Estimates, samples: int) -> Checked:
        searched = self.judge.goals.criteria
        decided = {c: found for c, found in simulated.items() if c in self.governed or c not in searched}
        guesses = None if all(c in decided for c in searched) else self.refiner.estimator.parts(x[None])[0]
        verdict, row = assessed(self.judge, x, decided, guesses)
        return Checked(simulated, dataclasses.replace(verdict, site=self.simulator.site), row, samples)

    def at(self, designs: Array, samples: int | Sequence[int], progress: Progress = silent) -> list[Checked]:
        counts = [samples] * len(designs) if isinstance(samples, int) else samples
        found = self.simulator.at(designs, counts, progress)
        return list(itertools.starmap(self.checked, zip(designs, found, counts, strict=True)))

    def corrected(
        self, starts: list[Checked], aim: Aim, progress: Progress, *, thorough: bool, refiner: Refiner | None = None
    ) -> list[Checked]:
        """Every design that is met on the way from the `starts`, each with the records of its start.

        A `thorough` correction goes on while it gains. Otherwise the first design within the limits will do.
        """
        paths = [_Path([start], aim) for start in starts]
        going = paths
        for done in range(_ROUNDS):
            going = [path for path in going if thorough or path.steps[-1].violation]
            if not going:
                break
            moves = [
                (path, x)
                for path, x in zip(going, self._proposals(going, refiner or self.refiner), strict=True)
                if x is not None
            ]
            found = self.at(np.array([x for _, x in moves]), [path.steps[0].samples for path, _ in moves], progress)
            going = []
            for (path, _), step in zip(moves, found, strict=True):
                path.steps.append(step)
                # Two designs within the limits of which the later is no better: the estimates have no more to tell.
                if (
                    step.violation
                    or path.steps[-2].violation
                    or self._value(step, aim) < self._value(path.steps[-2], aim)
                ):
                    going.append(path)
            progress("Correcting", done + 1, _ROUNDS)
        for path in paths if thorough else ():
            if all(step.violation for step in path.steps):
                path.steps += self._strengthened(path)
                path.steps += self._bisected(path)
            elif any(path is other for other in going):
                path.steps += self._bisected(path)
        progress("Correcting", _ROUNDS, _ROUNDS)
        rivals = (self.at(np.array(path.rivals[: _RIVALS * thorough]), path.steps[0].samples) for path in paths)
        return [step for steps in (*(path.steps for path in paths), *rivals) for step in steps]

    def _proposals(self, paths: list[_Path], refiner: Refiner) -> list[Array | None]:
        lasts = [path.steps[-1] for path in paths]
        refiner.estimator.learn(np.array([last.x for last in lasts]))
        descents, share = [], 1.0 if refiner.estimator.noisy else 0.1  # smooth estimates cost little to converge
        for path, last, guess in zip(paths, lasts, refiner.rows(np.array([last.x for last in lasts])), strict=True):
            path.misses += bool(last.violation) and len(path.steps) > 1
            aim = dataclasses.replace(path.aim, tolerance=max(path.aim.tolerance, self._noise(last, path.aim) * share))
            descents.append(refiner.descent(last.x, aim, self.judge.ratios(last.row, guess), self._margins(path)))
        proposals: list[Array | None] = []
        for path, last, descent, x in zip(paths, lasts, descents, side_by_side(descents, refiner.rows), strict=True):
            path.rivals = descent.rivals or path.rivals
            settled = not last.violation and descent.gain <= max(2e-5, self._noise(last, path.aim))
            settled |= len(path.steps) > 1 and descent.gain < _SMALL_GAIN and self._on_a_noisy_limit(last)
            scale = descent.scale
            stuck = descent.violation > 0 and np.abs(scale.logs(x) - scale.logs(last.x)).max() < 1e-3
            proposals.append(None if settled or stuck or any(np.array_equal(x, s.x) for s in path.steps) else x)
        return proposals

    def _margins(self, path: _Path) -> Array:
        """A probability from synthetic records is aimed one standard error inside its limit, as it costs little."""
        goals, verdict = self.judge.goals, path.steps[-1].verdict
        margins = np.zeros(verdict.constraints.size)
        for i, owner in enumerate(goals.owners):
            goal, error = goals.limited[owner], min(verdict.limited_stderr[i] / goals.bounds[i], 0.2)
            if any(term in self.governed or term in ("expected_loss", "total_cost") for term in goal):
                steppy = any(map(is_probability, goal))
                once = error * steppy * (not self.simulator.recorded)
                margins[i] = min(once + (_MARGIN + 0.02 * error * steppy) * 2.5**path.misses, 0.5)
        return margins

    def _on_a_noisy_limit(self, step: Checked) -> bool:
        """Whether it is feasible, and as near to a limit on a probability as synthetic records can tell."""
        goals, verdict = self.judge.goals, step.verdict
        steppy = [any(map(is_probability, goals.limited[owner])) for owner in goals.owners]
        near = verdict.limited + 2 * verdict.limited_stderr > goals.bounds
        return not step.violation and not self.simulator.recorded and bool(np.any(near & np.array(steppy, bool)))

    def _value(self, step: Checked, aim: Aim) -> float:
        objectives = step.verdict.objectives
        return float(self.judge.merit(objectives[None])[0] if aim.objective is None else objectives[aim.objective])

    def _noise(self, step: Checked, aim: Aim) -> float:
        """The least gain that is worth another simulation, as a share of what is minimized."""
        return _WORTH_SIMULATING * (step.verdict.expected_loss_stderr or 0.0) / max(step.verdict.total_cost, 1e-300)

    def _strengthened(self, path: _Path) -> list[Checked]:
        """Where no correction met the limits: ever stronger designs, on the way to the upper bounds, until one does."""
        space, start, found = self.judge.space, min(path.steps, key=lambda step: step.violation), list[Checked]()
        for x in space.repair(Scale(space.bounds).line(start.x, self.judge.cases.reference, _TOWARDS_THE_BOUNDS)):
            if self.refiner.estimator.parts(x[None])[0] is not None:
                found += self.at(x[None], start.samples)
                if not found[-1].violation or found[-1].violation > 2 * start.violation:
                    break
        return found

    def _bisected(self, path: _Path) -> list[Checked]:
        """Far past yield the corrections overshoot in turn. The limits then lie between two of their designs."""
        value = partial(self._value, aim=path.aim)
        good = min((step for step in path.steps if not step.violation), key=value, default=None)
        cheaper = [step for step in path.steps if step.violation and good and value(step) < value(good)]
        if good is None or not cheaper:
            return []
        self.overshot, bad, between = True, min(cheaper, key=lambda step: step.violation), []
        for _ in range(_ROUNDS):
            between += self.at(self.judge.space.repair((good.x + bad.x)[None] / 2), good.samples)
            good, bad = (good, between[-1]) if between[-1].violation else (between[-1], bad)
        return between
