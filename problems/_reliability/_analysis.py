"""The reliability indices of one design, as a search needs them. All designs meet the same random numbers."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from problems._reliability._definition import Definition
from problems._reliability._limit_states import LimitStates, StateValues
from problems._reliability._tail import Tail
from rbdo import AccuracyWarning
from rbdo.extending import Array
from rbdo.reliability import RandomVector, monte_carlo
from rbdo.reliability.extending import REACH, Mixture, SobolStream, WeightedSample, cross_entropy, with_missed_regions

Analysis = Callable[[Array], Array]
"""design -> β of each limit state."""

PILOTS = 6


def analysis(states: LimitStates, rng: np.random.Generator, mixtures: list[Mixture]) -> Analysis:
    """The problem's own `method`. If that learns where the limit states fail, it adds that to `mixtures`."""
    method = states.problem.method
    return _SharedSamples(states, rng, mixtures) if method is None else _EachDesign(states, method, rng)


def shared_mixture(problem: Definition, g: StateValues, state: int, pilots: Array, rng: np.random.Generator) -> Mixture:
    """One density for all designs, dense wherever any of the `pilots` would fail if it just met the target."""
    target, size = float(problem.target_beta[state]), sample_size(problem.dimension) // 2
    levels = np.linspace(target, max(problem.highest_beta, target), len(pilots))
    return _joined(
        [
            cross_entropy(functools.partial(g, state, design=design), Mixture.wide(problem.dimension, beta), size, rng)
            for design, beta in zip(pilots, levels, strict=True)
        ]
    )


def sample_size(dimension: int) -> int:
    return 1024 * 2 ** math.ceil(math.log2(max(dimension / 8, 1)))


def _joined(mixtures: list[Mixture]) -> Mixture:
    shares = np.concatenate([mixture.shares for mixture in mixtures]) / len(mixtures)
    beta = max(mixture.beta or 0.0 for mixture in mixtures)
    return Mixture.around(np.vstack([mixture.centres for mixture in mixtures]), shares, beta)


class _SharedSamples:
    """Importance sampling with one fixed sample for each function: one batch of calls for each design."""

    def __init__(self, states: LimitStates, rng: np.random.Generator, mixtures: list[Mixture]) -> None:
        self.states, self.problem, self.rng, self.mixtures = states, states.problem, rng, mixtures

    @functools.cached_property
    def samples(self) -> list[WeightedSample]:
        problem = self.problem
        size = sample_size(problem.dimension) * (2 if problem.pf_objective else 1)
        pilots = problem.scatter(PILOTS, self.rng)
        self.mixtures[:] = [self._mixture(state, pilots) for state in problem.states]
        # Up to three limit states of one function make do with the points of one.
        return [
            SobolStream(_joined([self.mixtures[i] for i in states]), self.rng, 1).draw(size * -(-len(states) // 3))
            for states in (source.states for source in problem.sources)
        ]

    def _mixture(self, state: int, pilots: Array) -> Mixture:
        mixture = shared_mixture(self.problem, self.states, state, pilots, self.rng)
        for design in pilots:
            mixture = with_missed_regions(functools.partial(self.states, state, design=design), mixture, self.rng)
        return mixture

    @functools.cached_property
    def points(self) -> list[Array] | None:
        """The samples in the real variables, where these are the same for every design."""
        inputs = self.problem.inputs
        return [inputs.from_standard(sample.u) for sample in self.samples] if isinstance(inputs, RandomVector) else None

    def __call__(self, design: Array) -> Array:
        betas = []
        for source, sample in enumerate(self.samples):
            x = self.points[source] if self.points else self.states.inputs(design).from_standard(sample.u)
            outputs = self.states.outputs(source, x, design).T
            for state in self.problem.sources[source].states:
                betas.append(Tail(sample, self.states.structures[state](outputs)).beta(self.problem.target_beta[state]))
        return np.array(betas)


class _EachDesign:
    """Any reliability method, run afresh and with the same seed for each design."""

    def __init__(self, states: LimitStates, method: Callable[..., Any], rng: np.random.Generator) -> None:
        self.states, self.method, problem = states, method, states.problem
        self.options = [dict(problem.method_options) for _ in problem.states]
        for options, target in zip(self.options, problem.target_pf, strict=True):
            if "rng" in inspect.signature(method).parameters:
                options["rng"] = int(rng.integers(2**32))
            if method is monte_carlo and not problem.method_options:
                # Left to stop by itself, it would spend its ten million calls on each very safe design.
                options["samples"] = math.ceil(100 / (problem.least_pf if problem.pf_objective else target))

    def __call__(self, design: Array) -> Array:
        with warnings.catch_warnings():
            # Far from the optimum many analyses do not converge, and need not. The optimum is checked afterwards.
            warnings.simplefilter("ignore", AccuracyWarning)
            results = [self.states.apply(self.method, i, design, **options) for i, options in enumerate(self.options)]
        pf = [result.pf or (result.interval or (0, 0))[1] for result in results]
        return np.clip(-special.ndtri(pf), -REACH, REACH)
