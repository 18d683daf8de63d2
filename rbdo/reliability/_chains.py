"""Markov chains that carry samples into a rare failure domain: down the values of g, or inward from a wide spread."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from rbdo._types import Array
from rbdo.reliability._model import BudgetSpent, Model

RAREST = 1e-18  # the descent gives up below this probability
_ACCEPTANCE = 0.4


def move(
    g: Callable[[Array], Array], u: Array, values: Array, threshold: float, step: float, generator: np.random.Generator
) -> tuple[Array, Array, float]:
    """One step of each chain inside g ≤ threshold, and the share that moved.

    The proposal (preconditioned Crank-Nicolson) keeps the normal law, so it works alike in any dimension.
    """
    trial = math.sqrt(1 - step**2) * u + step * generator.standard_normal(u.shape)
    reached = g(trial)
    inside = reached <= threshold
    return np.where(inside[:, None], trial, u), np.where(inside, reached, values), float(inside.mean())


def _regrow(
    g: Callable[[Array], Array],
    u: Array,
    values: Array,
    threshold: float,
    step: float,
    size: int,
    generator: np.random.Generator,
) -> tuple[Array, Array, float]:
    """About `size` states of chains that start at u, and the step as tuned on the way."""
    states = [(u, values)]
    for _ in range(max(round(size / len(u)) - 1, 1)):
        u, values, accepted = move(g, u, values, threshold, step, generator)
        step = min(1.0, step * math.exp((accepted - _ACCEPTANCE) * min(1.0, len(u) / 30)))
        states.append((u, values))
    keep = generator.permutation(len(states) * len(u))[: 2 * size]
    return np.vstack([s[0] for s in states])[keep], np.concatenate([s[1] for s in states])[keep], step


@dataclasses.dataclass
class Descent:
    """A small subset simulation: its levels, each one's share of the one before, and the failures that it reached."""

    thresholds: list[float]
    shares: list[float]
    steps: list[float]
    failures: Array
    last_share: float = 0.0
    fault: str = ""

    @property
    def reached(self) -> float:
        return math.prod(self.shares)

    @property
    def pf(self) -> float:
        return self.reached * self.last_share

    def spread(self, size: int) -> float:
        """A generous standard deviation of ln pf."""
        return math.sqrt(sum(5 * (1 - p) / (p * size) for p in [*self.shares, self.last_share or 1]))

    def bound(self, size: int) -> float:
        """An upper bound on pf where no failure was reached."""
        return min(1.0, self.reached * 15 / size * math.exp(2 * self.spread(size)))


def descend(model: Model, generator: np.random.Generator, size: int, share: float) -> Descent:
    """Levels that each hold about `share` of the one before, until g = 0, a plateau or the end of the budget."""
    run, step = Descent([], [], [], np.empty((0, model.dimension))), 0.8
    try:
        u = generator.standard_normal((size, model.dimension))
        values = model(u)
        while True:
            run.failures, run.last_share = u[values <= 0], float(np.mean(values <= 0))
            threshold = float(np.sort(values)[math.ceil(share * len(values)) - 1])
            if np.mean(values <= threshold) > max(0.5, 1.5 * share):  # many ties: go below them
                threshold = float(values[values < threshold].max(initial=0))
            if threshold <= 0 or run.last_share >= 0.6 * share:
                return run
            if run.reached < RAREST:
                run.fault = f"no failure domain was found: g is still {threshold:.4g} at a probability of {RAREST:g}"
                return run
            inside = values <= threshold
            u, values, step = _regrow(model, u[inside], values[inside], threshold, step, size, generator)
            run.thresholds.append(threshold)
            run.shares.append(float(inside.mean()))
            run.steps.append(step)
            step *= 0.85
    except BudgetSpent:
        run.fault = "max_calls was reached on the way to the failure domain"
        return run


def contract(model: Model, generator: np.random.Generator, pf: float, size: int = 150) -> tuple[Array, float]:
    """Failure points found by the sign of g alone, and a bound that pf almost surely exceeds.

    Levels of g lead away from a region that g falls into abruptly, as in a series system of unlike units. Here the
    variables are spread wide until many points fail, and then shrunk by stages. The product of the shares that keep
    failing is the probability of failing at every spread, which is at most pf. No variable is taken much farther out
    than an event of probability `pf` can need, since the model may mean nothing there.
    """
    beta = max(-float(special.ndtri(pf)), 1.5)
    nothing = np.empty((0, model.dimension)), 0.0

    def spread_by(scale: float) -> Callable[[Array], Array]:
        return lambda u: model(np.clip(scale * u, -beta - 1, beta + 1))

    try:
        for scale in (beta / 1.2, beta):
            u = generator.standard_normal((2 * size, model.dimension))
            values = spread_by(scale)(u)
            if np.sum(values <= 0) >= 10:
                break
        logarithm, variance, step = 0.0, 0.0, 0.7
        while (share := float(np.mean(values <= 0))) > 0:
            logarithm, variance = logarithm + math.log(share), variance + 3 * (1 - share) / (share * len(u))
            u, values = u[values <= 0], values[values <= 0]
            if scale == 1:
                return np.clip(u, -beta - 1, beta + 1), math.exp(logarithm - 3 * math.sqrt(variance))
            u, _, step = _regrow(spread_by(scale), u, values, 0.0, step, size, generator)
            # Φ(−β/scale) falls by about e^−1 a stage, and faster where the shares show that it may.
            scale = max(1.0, (scale**-2 + 2 * max(1.0, 3 * share) / beta**2) ** -0.5)
            values = spread_by(scale)(u)
    except BudgetSpent:
        pass
    return nothing
