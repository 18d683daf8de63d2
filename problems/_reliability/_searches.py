"""The general algorithms, each on a `Run` of a reliability-based problem.

Their populations are smaller than usual, because the check of the optimum also finishes the descent.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from problems._reliability._run import Run
from rbdo.extending import Progress
from rbdo.optimize import Optimum, _genetic, _pso, _weighted


class _OnRun:
    def search(self, problem: Any, rng: np.random.Generator, progress: Progress) -> Optimum:
        run, search = Run(problem, rng), super().search  # type: ignore[misc]
        return run.complete(lambda: search(run, rng, progress))


@dataclass(frozen=True, kw_only=True)
class PSO(_OnRun, _pso.PSO):
    population: int = 20
    generations: int = 40


@dataclass(frozen=True, kw_only=True)
class WeightedSums(_OnRun, _weighted.WeightedSums):
    generations: int = 10


@dataclass(frozen=True, kw_only=True)
class GA(_OnRun, _genetic.GA):
    population: int = 30
    generations: int = 30


@dataclass(frozen=True, kw_only=True)
class NSGA2(_OnRun, _genetic.NSGA2):
    generations: int = 40
