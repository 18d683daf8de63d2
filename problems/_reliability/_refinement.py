"""The descent on a surrogate: train it at the design and move the design on it, by turns."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from problems._reliability._analysis import sample_size
from problems._reliability._definition import Definition
from problems._reliability._limit_states import Spent
from problems._reliability._local import TrustRegion
from problems._reliability._surrogate import DesignSurrogate
from problems._reliability._tail import Tail, margins
from rbdo.extending import Array
from rbdo.reliability.extending import Mixture, SobolStream, WeightedSample, cross_entropy

TURNS = 60
_STILL = 1e-3  # of a variable's range
_CLOSE = 0.02  # in β: a design this near to its aim need not move for a small saving
_WORTHWHILE = 5e-4  # the share of the cost that a move must promise to save


@dataclass
class Refinement:
    """`accuracy` is the machines' c.o.v. of each pf at which they have learnt enough. `record(design, betas)` hears of
    every turn. Afterwards `ran_out` says whether the calls ran out, and `settled` whether the design came to rest."""

    problem: Definition
    surrogate: DesignSurrogate
    accuracy: float
    rng: np.random.Generator
    record: Callable[[Array, Array], None] = lambda design, betas: None
    size: int = 8  # of the samples, as a multiple of the usual one
    ran_out: bool = False
    settled: bool = False

    def __post_init__(self) -> None:
        self.mixtures = [Mixture.wide(self.problem.dimension, beta) for beta in self.problem.target_beta]
        self.betas = np.empty(len(self.mixtures))

    def descend(self, design: Array, aims: Array, *, nearest: bool = False, reach: float = 0.1) -> Array:
        """The cheapest design near this one, or the `nearest`, whose learnt indices meet their `aims`.

        If the calls run out it only moves. If it does not come to rest, the last design that met the targets stands.
        """
        problem, surrogate = self.problem, self.surrogate
        region, size, standing = TrustRegion(problem, reach), sample_size(problem.dimension), None
        self.settled = False
        for turn in range(TURNS):
            forecasts, sure = [], True
            for state, beta in enumerate(problem.target_beta):
                g = functools.partial(surrogate, state, design=design)
                self.mixtures[state] = cross_entropy(g, self.mixtures[state], size, self.rng, 1 if turn else 3)
                sample = SobolStream(self.mixtures[state], self.rng, 1).draw(self.size * size)
                sure &= self._train(state, sample, design)
                tail = Tail(sample, g(sample.u))
                self.betas[state] = tail.beta(beta)
                forecasts.append(tail.forecast(functools.partial(surrogate, state), aims[state], 128, self.rng))
            self.record(design, self.betas.copy())
            met = bool(np.all(self.betas >= np.minimum(problem.target_beta, aims - 0.002)))
            standing = design if met else standing
            offer, possible = region.offer(margins(forecasts, aims), design, nearest=nearest)
            offer = offer if np.all(problem.excess(offer) <= 0) else design
            cost, length = problem.costs(design)[0], region.take(design, offer)
            close = met and (self.betas - aims).min() < _CLOSE
            still = length < _STILL or (close and abs(cost - problem.costs(offer)[0]) <= _WORTHWHILE * abs(cost))
            if not (sure and still and (met or not possible)):
                design = offer
            elif not self._probe(design):
                self.settled = True
                return offer if met or standing is None else standing
        return design if standing is None else standing

    def _train(self, state: int, sample: WeightedSample, design: Array) -> bool:
        """Whether the machine was as sure of this pf as it need be, or can be. If not, it has now learnt more."""
        surrogate, target = self.surrogate, self.problem.target_pf[state]
        if self.ran_out:
            return True
        pf = sample.weights @ (surrogate(state, sample.u, design) <= 0)
        unsure = surrogate.uncertainty(state, sample, design)
        if unsure.error <= max(self.accuracy * target, abs(pf - target) / 5):
            return True
        candidates = sample.u[unsure.candidates]
        try:
            for _ in range(-(-max(len(surrogate.learner(state)) // 10, 2) // surrogate.batch)):
                if len(candidates):
                    candidates = surrogate.enrich(state, unsure.part, candidates, design)
        except Spent:
            self.ran_out = True
        return False

    def _probe(self, design: Array) -> bool:
        """Whether there was anything left to probe."""
        try:
            return sum(self.surrogate.probe(i, design, beta) for i, beta in enumerate(self.problem.target_beta)) > 0
        except Spent:
            self.ran_out = True
            return False
