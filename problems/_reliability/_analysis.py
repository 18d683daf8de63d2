"""The reliability indices of one design, as a search needs them. All designs meet the same random numbers."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from problems._reliability._limit_states import LimitStates, Response
from problems._reliability._regions import with_missed_regions
from problems._reliability._tail import Tail
from rbdo import AccuracyWarning
from rbdo.extending import Array
from rbdo.reliability import RandomVector, monte_carlo
from surrogates._pool import FARTHEST, Pool, Proposal, Stream, seek

if TYPE_CHECKING:
    from problems._reliability._problem import ReliabilityBasedProblem
    from problems._reliability._run import Run

Analysis = Callable[[Array], Array]
"""design -> β of each limit state."""

PILOTS = 6


def analysis(run: "Run", rng: np.random.Generator) -> Analysis:
    """The problem's own `method`."""
    method = run.problem.method
    return _SharedPools(run, rng) if method is None else _EachDesign(run.states, method, rng)


def shared_proposal(
    problem: "ReliabilityBasedProblem", g: Response, state: int, pilots: Array, rng: np.random.Generator
) -> Proposal:
    """One proposal for all designs, dense wherever any of the `pilots` would fail if it just met the target."""
    target, size = float(problem.target_beta[state]), pool_size(problem.dimension) // 2
    levels = np.linspace(target, max(problem.highest_beta, target), len(pilots))
    found = [
        seek(functools.partial(g, state, design=design), Proposal.wide(problem.dimension, beta), size, rng)
        for design, beta in zip(pilots, levels, strict=True)
    ]
    shares = np.concatenate([proposal.shares for proposal in found]) / len(found)
    return Proposal(np.vstack([proposal.centres for proposal in found]), shares, levels[-1])


def pool_size(dimension: int) -> int:
    return 1024 * 2 ** math.ceil(math.log2(max(dimension / 8, 1)))


class _SharedPools:
    """Importance sampling with one fixed pool for each limit state: one batch of calls for each design."""

    def __init__(self, run: "Run", rng: np.random.Generator) -> None:
        self.run, self.states, self.problem, self.rng = run, run.states, run.problem, rng

    @functools.cached_property
    def pools(self) -> list[Pool]:
        problem = self.problem
        size = pool_size(problem.dimension) * (2 if problem.pf_objective else 1)
        pilots = problem.scatter(PILOTS, self.rng)
        self.run.proposals = [self._proposal(state, pilots) for state in problem.states]
        return [Stream(proposal, self.rng, 1).draw(size) for proposal in self.run.proposals]

    def _proposal(self, state: int, pilots: Array) -> Proposal:
        proposal = shared_proposal(self.problem, self.states, state, pilots, self.rng)
        for design in pilots:
            proposal = with_missed_regions(functools.partial(self.states, state, design=design), proposal, self.rng)
        return proposal

    @functools.cached_property
    def points(self) -> list[Array] | None:
        """The pools in the real variables, where these are the same for every design."""
        inputs = self.problem.inputs
        return [inputs.from_standard(pool.u) for pool in self.pools] if isinstance(inputs, RandomVector) else None

    def __call__(self, design: Array) -> Array:
        betas = []
        for state, pool in enumerate(self.pools):
            x = self.points[state] if self.points else self.states.inputs(design).from_standard(pool.u)
            betas.append(Tail(pool, self.states.at(state, x, design)).beta(self.problem.target_beta[state]))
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
        return np.clip(-special.ndtri(pf), -FARTHEST, FARTHEST)
