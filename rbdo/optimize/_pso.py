"""Particle swarm optimization with a multistage penalty (Hurtado 2010, 5.19-5.22), on pyswarms' backend."""

import functools
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rbdo import _checks
from rbdo._types import Array, Progress
from rbdo.optimize._archive import Archive
from rbdo.optimize._problem import Optimum, Problem

MAX_PARTICLES = 10_000
MAX_ITERATIONS = 100_000


@dataclass(frozen=True)
class Penalty:
    """One term Θ(q)·q^β(q) of 5.22: Θ steps through `factors` at `edges`, and β from 1 to 2 at `square_from`.

    Parameters
    ----------
    edges : tuple of float
        Values of a constraint's excess q, rising.
    factors : tuple of float
        Θ below the first edge, and after each.
    square_from : float
        The q from which the penalty is quadratic.
    """

    edges: tuple[float, ...]
    factors: tuple[float, ...]
    square_from: float

    def __call__(self, constraints: Array) -> Array:
        """The penalty of each design, summed over its constraints.

        Parameters
        ----------
        constraints : ndarray, (designs, constraints)
            Met where at most 0.

        Returns
        -------
        ndarray, (designs,)
        """
        q = np.maximum(constraints, 0)
        factor = np.take(self.factors, np.searchsorted(self.edges, q, side="right"))
        return (factor * np.where(q < self.square_from, q, q**2)).sum(axis=1)


PENALTIES = {
    "scaled": Penalty((0.001, 0.1, 1), (1, 2, 10, 30), 1),
    "published": Penalty((0.001, 0.01, 0.1), (1, 2, 3, 4), 0.5),  # 5.40 and 5.42
}


@dataclass(frozen=True, kw_only=True)
class PSO:
    """A swarm that minimizes `Problem.merit` plus k√k times the penalty, k being the generation.

    `constriction`, `cognitive` and `social` are χ, Z1 and Z2 of 5.20, and `inertia` is w in the first and the last
    generation. The "scaled" penalty is in units of the first swarm's spread of merit, so it suits any cost. The
    "published" one is in the cost's own units, and often too weak to hold the swarm inside the constraints. Either
    way the result is the best feasible design seen, not the least penalized one.

    Parameters
    ----------
    population, generations : int
        The particles, and their moves.
    constriction, cognitive, social : float
        χ, Z1 and Z2.
    inertia : (float, float)
        The first and the last w.
    penalty : {"scaled", "published"}
        A key of `PENALTIES`.
    """

    population: int = 30
    generations: int = 80
    constriction: float = 0.73
    cognitive: float = 2.5
    social: float = 1.5
    inertia: tuple[float, float] = (1.0, 0.4)
    penalty: str = "scaled"

    def __post_init__(self) -> None:
        _checks.assign(
            self,
            population=_checks.count("population", self.population, at_least=2, at_most=MAX_PARTICLES),
            generations=_checks.count("generations", self.generations, at_most=MAX_ITERATIONS),
            constriction=_checks.number("constriction", self.constriction, above=0, at_most=1),
            cognitive=_checks.number("cognitive", self.cognitive, at_least=0),
            social=_checks.number("social", self.social, at_least=0),
            inertia=tuple(_checks.vector("inertia", self.inertia, size=2, at_least=0)),
            penalty=_checks.choice("penalty", self.penalty, PENALTIES),
        )

    def search(self, problem: Problem, rng: np.random.Generator, progress: Progress) -> Optimum:
        """Fly one swarm. `minimize` calls this.

        Parameters
        ----------
        problem : Problem
            What is searched.
        rng : numpy.random.Generator
            The random numbers.
        progress : callable
            Called with the stage, the steps done and the steps in all.

        Returns
        -------
        Optimum
        """
        archive = Archive(problem)
        swarm = Swarm(self, problem, self.generations, rng)
        for generation in range(self.generations):
            found = archive.evaluate(swarm.designs)
            swarm.move(problem.merit(found.objectives), PENALTIES[self.penalty](found.constraints))
            progress("Searching", generation + 1, self.generations)
        return archive.optimum()


class Swarm:
    """One swarm in the unit cube: evaluate its `designs`, then `move` it. It starts all over, or `around` a design.

    Parameters
    ----------
    options : PSO
        Its size and its constants.
    problem : Problem
        What is searched.
    generations : int
        The most moves.
    rng : numpy.random.Generator
        The random numbers.
    around : array, (variables,), optional
        A design to start near.
    """

    def __init__(
        self, options: PSO, problem: Problem, generations: int, rng: np.random.Generator, around: Array | None = None
    ) -> None:
        self._options, self._problem, self._rng = options, problem, rng
        self._span = problem.upper - problem.lower
        self._inertia = np.linspace(*options.inertia, generations)
        self._generation = 0
        shape = (options.population, problem.lower.size)
        if around is None:
            strata = rng.permuted(np.indices(shape)[0], axis=0)
            start, reach = (strata + rng.random(shape)) / options.population, 0.5
            known = problem.starts()[: options.population // 2]
            start[: len(known)] = self._unit(known)
        else:
            start, reach = self._unit(around) + rng.uniform(-0.15, 0.15, shape), 0.15
        self._swarm = _backend().Swarm(position=start, velocity=rng.uniform(-reach, reach, shape) / 2)
        self._place(start)
        self._best = np.zeros((2, options.population))  # merit and penalty of each particle's best position
        self._scale = 1.0

    def move(self, merit: Array, penalty: Array) -> None:
        """Take the merit and the penalty V (5.22) of each of `designs`, and go on to the next generation.

        Parameters
        ----------
        merit, penalty : array, (population,)
            One for each of `designs`.
        """
        backend, swarm, options = _backend(), self._swarm, self._options
        now = np.array([merit, penalty])
        if self._generation == 0:
            swarm.pbest_pos, self._best = swarm.position, now
            if options.penalty == "scaled":
                self._scale = float(np.subtract(*np.percentile(merit, [75, 25])) or np.ptp(merit) or 1)
        self._generation += 1
        # The weight grows (5.21), so the remembered positions are priced again.
        weights = np.array([1, self._scale * self._generation**1.5])
        swarm.current_cost, swarm.pbest_cost = weights @ now, weights @ self._best
        self._best = np.where(swarm.current_cost < swarm.pbest_cost, now, self._best)
        swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
        swarm.best_pos = swarm.pbest_pos[swarm.pbest_cost.argmin()]

        # 5.20, written out because pyswarms' own draws from numpy's global generator.
        r, s = self._rng.random((2, *swarm.position.shape))
        velocity = options.constriction * (
            self._inertia[self._generation - 1] * swarm.velocity
            + options.cognitive * r * (swarm.pbest_pos - swarm.position)
            + options.social * s * (swarm.best_pos - swarm.position)
        )
        swarm.velocity = np.clip(velocity, -0.5, 0.5)
        position = backend.compute_position(swarm, None, None)
        # A particle lands on a bound, where optima often lie, but bounces so that the swarm cannot stick there.
        swarm.velocity[(position < 0) | (position > 1)] *= -0.5
        self._place(position)

    def _place(self, position: Array) -> None:
        problem = self._problem
        self.designs = problem.repair(np.clip(problem.lower + position * self._span, problem.lower, problem.upper))
        self._swarm.position = self._unit(self.designs)

    def _unit(self, designs: Array) -> Array:
        return (designs - self._problem.lower) / np.where(self._span > 0, self._span, 1)


@functools.cache
def _backend() -> Any:
    """Import pyswarms, which would write report.log and replace the root logger's handlers unless given a setup."""
    before = os.environ.get("LOG_CFG")
    with tempfile.TemporaryDirectory() as folder:
        setup = Path(folder, "logging.yaml")
        setup.write_text("{version: 1, incremental: true}")
        os.environ["LOG_CFG"] = str(setup)
        try:
            from pyswarms import backend
        finally:
            if before is None:
                del os.environ["LOG_CFG"]
            else:
                os.environ["LOG_CFG"] = before
    return backend
