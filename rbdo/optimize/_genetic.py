"""NSGA-II and the genetic algorithm, on pymoo's ask-and-tell loop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymoo.core.problem
from pymoo.algorithms.moo import nsga2
from pymoo.algorithms.soo.nonconvex import ga
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination

from rbdo import _checks
from rbdo._types import Array, Progress
from rbdo.optimize._archive import Archive
from rbdo.optimize._problem import Optimum, Problem

MAX_POPULATION = 10_000
MAX_GENERATIONS = 100_000


@dataclass(frozen=True, kw_only=True)
class GA:
    """A real-coded genetic algorithm on `Problem.merit`. A feasible design always beats an infeasible one."""

    population: int = 40
    generations: int = 60

    _scalar: ClassVar[bool] = True

    def __post_init__(self) -> None:
        _checks.assign(
            self,
            population=_checks.count("population", self.population, at_least=4, at_most=MAX_POPULATION),
            generations=_checks.count("generations", self.generations, at_most=MAX_GENERATIONS),
        )

    def search(self, problem: Problem, rng: np.random.Generator, progress: Progress) -> Optimum:
        archive = Archive(problem)
        merit = problem.merit if self._scalar else None
        for generation in self._evolve(archive, merit, problem.starts(), rng):
            progress("Searching", generation, self.generations)
        return archive.optimum()

    def _evolve(
        self, archive: Archive, merit: Callable[[Array], Array] | None, starts: Array, rng: np.random.Generator
    ) -> Iterator[int]:
        """Yields each generation's number. The first holds `starts`. Without a `merit`, it is NSGA-II."""
        problem, box = archive.problem, _Box(archive.problem)
        first = rng.random((self.population, problem.lower.size))
        first[: len(starts)] = box.unit(starts)
        engine = (ga.GA if merit else nsga2.NSGA2)(pop_size=self.population, repair=box, sampling=first)
        shape = pymoo.core.problem.Problem(
            n_var=problem.lower.size,
            n_obj=1 if merit else len(problem.objective_names),
            n_ieq_constr=len(problem.constraint_names),
            xl=0.0,
            xu=1.0,
        )
        engine.setup(shape, termination=NoTermination(), seed=int(rng.integers(2**32)))
        for generation in range(self.generations):
            offspring = engine.ask()
            if offspring is None:  # the population has collapsed onto one design
                break
            found = archive.evaluate(box.designs(offspring.get("X")))
            offspring.set("F", merit(found.objectives)[:, None] if merit else found.objectives, "G", found.constraints)
            engine.tell(infills=offspring)
            yield generation + 1


@dataclass(frozen=True, kw_only=True)
class NSGA2(GA):
    """Deb et al. (2002). The front is the best of every design seen, not only of the last population."""

    _scalar: ClassVar[bool] = False


class _Box(Repair):
    """pymoo works in the unit cube, so that the scale of a variable, or a fixed one, does not matter."""

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem
        self._span = problem.upper - problem.lower

    def designs(self, unit: Array) -> Array:
        # Repaired again: the way back from the cube rounds.
        problem = self._problem
        return problem.repair(np.clip(problem.lower + unit * self._span, problem.lower, problem.upper))

    def unit(self, designs: Array) -> Array:
        return (designs - self._problem.lower) / np.where(self._span > 0, self._span, 1)

    def _do(self, problem: Any, unit: Array, **kwargs: Any) -> Array:
        return self.unit(self.designs(unit))
