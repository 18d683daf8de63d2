"""A front from a sweep of weighted sums (Mitseas 2015, eqs. 7.13 and 7.18–7.20)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array, Progress
from rbdo.optimize._archive import Archive
from rbdo.optimize._genetic import GA
from rbdo.optimize._problem import Optimum, Problem


@dataclass(frozen=True, kw_only=True)
class WeightedSums(GA):
    """One genetic search of `generations` for each of `weights` values of w in w·f₁ + (1 − w)·f₂.

    The searches at w = 1 and 0 come first, and give the ranges that scale each objective to [0, 1]. Each later one
    starts from the best design so far. A weighted sum cannot aim at a concave part of a front; NSGA-II can.
    """

    population: int = 20
    generations: int = 20
    weights: int = 11

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.assign(self, weights=_checks.count("weights", self.weights, at_least=2, at_most=1000))

    def search(self, problem: Problem, rng: np.random.Generator, progress: Progress) -> Optimum:
        if len(problem.objective_names) != 2:
            raise InputError(f"weighted-sum needs two objectives, and this problem has {len(problem.objective_names)}")
        archive = Archive(problem)
        for done, w in enumerate([1.0, 0.0, *np.linspace(0, 1, self.weights)[1:-1]]):
            factors, starts = np.array([w, 1 - w]), problem.starts()
            if done >= 2:
                spans = np.ptp(archive.best.objectives, axis=0)
                factors /= np.where(spans > 0, spans, 1)
                starts = archive.designs[[np.argmin(archive.best.objectives @ factors)]]
            for generation in self._evolve(archive, partial(_weighted, factors), starts, rng):
                progress("Searching", done * self.generations + generation, self.weights * self.generations)
        return archive.optimum()


def _weighted(factors: Array, objectives: Array) -> Array:
    return objectives @ factors
