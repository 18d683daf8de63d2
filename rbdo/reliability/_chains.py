"""Markov chains that carry samples into a rare failure domain: down the values of g, or inward from a wide spread."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from rbdo._types import Array
from rbdo.reliability._model import BudgetSpent, CountedLimitState

_RAREST = 1e-18  # the descent gives up below this probability
_ACCEPTANCE = 0.44  # the best share of moves in one variable (Roberts and Rosenthal 2001)
_PULL = 0.9  # each step that draws a far failure back toward the origin keeps this share of its distance
_LEEWAY = 0.8  # in β: about one level of the pilot run, so that a smooth g is not taken for a discontinuous one


@dataclasses.dataclass(frozen=True)
class Proposal:
    """Preconditioned Crank-Nicolson steps. They keep the normal law, so they work alike in any dimension.

    The step is `length`, times `widths` along the orthonormal rows of `axes` if there are any, and at most 1.
    """

    length: float
    axes: Array | None = None
    widths: Array | float = 1.0

    def shaped_by(self, u: Array) -> "Proposal":
        """Shorter where these points are narrow, if there are enough of them to tell."""
        if len(np.unique(u[:, 0])) < 6 * u.shape[1] or u.shape[1] == 1:
            return Proposal(self.length * float(np.min(self.widths)))
        variances, axes = np.linalg.eigh(np.cov(u.T))
        widths = np.sqrt(np.clip(variances, 1e-8, 1))
        return Proposal(self.length * float(np.min(self.widths)) / widths.min(), axes.T, widths)

    def move(
        self, g: Callable[[Array], Array], u: Array, values: Array, threshold: float, generator: np.random.Generator
    ) -> tuple[Array, Array, float]:
        """One step of each chain inside g ≤ threshold, and the share that moved."""
        step, turned = np.minimum(self.length * self.widths, 1.0), u if self.axes is None else u @ self.axes.T
        if self.axes is not None:  # half of the steps ignore the shape, which may not be that of a chain's own region
            step = np.where(generator.random((len(u), 1)) < 0.5, step, step.min())
        trial = np.sqrt(1 - step**2) * turned + step * generator.standard_normal(u.shape)
        trial = trial if self.axes is None else trial @ self.axes
        reached = g(trial)
        inside = reached <= threshold
        return np.where(inside[:, None], trial, u), np.where(inside, reached, values), float(inside.mean())


def _regrow(
    g: Callable[[Array], Array],
    u: Array,
    values: Array,
    threshold: float,
    proposal: Proposal,
    size: int,
    generator: np.random.Generator,
) -> tuple[Array, Array, Proposal]:
    """About `size` states of chains that start at u, and the proposal as tuned on the way."""
    states, proposal = [(u, values)], proposal.shaped_by(u)
    for _ in range(max(round(size / len(u)) - 1, 1)):
        u, values, accepted = proposal.move(g, u, values, threshold, generator)
        length = proposal.length * math.exp(1.5 * (accepted - _ACCEPTANCE) * min(1.0, len(u) / 30))
        proposal = dataclasses.replace(proposal, length=min(length, 1 / float(np.min(proposal.widths))))
        states.append((u, values))
    keep = generator.permutation(len(states) * len(u))[: 2 * size]
    return np.vstack([s[0] for s in states])[keep], np.concatenate([s[1] for s in states])[keep], proposal


@dataclasses.dataclass
class Descent:
    """A small subset simulation: its levels, each one's share of the one before, and the failures that it reached."""

    thresholds: list[float]
    shares: list[float]
    proposals: list[Proposal]
    failures: Array
    last_share: float = 0.0
    fault: str = ""

    @property
    def reached(self) -> float:
        return math.prod(self.shares)

    @property
    def pf(self) -> float:
        return self.reached * self.last_share

    @property
    def guess(self) -> float:
        """How rare a failure is worth looking for."""
        return self.pf or max(1e-6 * self.reached, 1e-10)

    def spread(self, size: int) -> float:
        """A generous standard deviation of ln pf."""
        return math.sqrt(sum(5 * (1 - p) / (p * size) for p in [*self.shares, self.last_share or 1]))

    def bound(self, size: int) -> float:
        """An upper bound on pf where no failure was reached."""
        return min(1.0, self.reached * 15 / size * math.exp(2 * self.spread(size)))


def descend(model: CountedLimitState, generator: np.random.Generator, size: int, share: float) -> Descent:
    """Levels that each hold about `share` of the one before, until g = 0, a plateau or the end of the budget."""
    run, proposal = Descent([], [], [], np.empty((0, model.dimension))), Proposal(0.7)
    try:
        u = generator.standard_normal((size, model.dimension))
        values = model(u)
        while True:
            run.failures, run.last_share = u[values <= 0], float(np.mean(values <= 0))
            threshold = float(np.sort(values)[math.ceil(share * len(values)) - 1])
            if np.mean(values <= threshold) > max(0.5, 1.5 * share):  # many ties: go below them
                threshold = float(values[values < threshold].max(initial=0))
            if not run.last_share and run.reached < (_RAREST if threshold > 0 else 1e-6):
                run.fault = (
                    f"no failure domain was found: g is {values.min():.4g} at a probability of {run.reached:.0e}"
                )
            if run.fault or threshold <= 0 or run.last_share >= 0.6 * share:
                return run
            inside = values <= threshold
            u, values, proposal = _regrow(model, u[inside], values[inside], threshold, proposal, size, generator)
            run.thresholds.append(threshold)
            run.shares.append(float(inside.mean()))
            run.proposals.append(proposal)
    except BudgetSpent:
        run.fault = "max_calls was reached on the way to the failure domain"
        return run


def pilot_size(model: CountedLimitState, usual: int) -> int:
    return int(min(usual, max(model.max_calls // 25, 50), math.ceil(model.max_calls / 2)))


def unfinished(model: CountedLimitState, pilot: Descent, size: int) -> dict[str, Any]:
    """The fields of a result where only the pilot run has anything to say."""
    fields = {"pf": pilot.pf, "calls": model.calls, "converged": False}
    if pilot.pf:
        return fields | {"cov": pilot.spread(size), "message": f"{pilot.fault}; pf is that of a small pilot run"}
    bound = pilot.bound(size)
    return fields | {"cov": math.inf, "interval": (0.0, bound), "message": f"{pilot.fault}; pf is below {bound:.2g}"}


class ScaledSigmaSearch:
    """Finds failure by the sign of g alone, given a guess of pf.

    Levels of g lead away from a region that g falls into abruptly, as in a series system of unlike units. Here the
    variables are spread wide until many points fail, and then shrunk by stages. No variable is taken much farther out
    than an event of that probability can need, since the model may mean nothing there.
    """

    _SIZE = 120

    def __init__(self, model: CountedLimitState, generator: np.random.Generator, pf: float) -> None:
        self.model, self.generator = model, generator
        self.beta = max(-float(special.ndtri(pf)), 1.5)
        self.reach = -float(special.ndtri(min(pf, 0.1) / (30 * model.dimension)))
        self.scale, self.far = self.beta / 1.2, np.empty((0, model.dimension))

    def far_failures(self, draws: int = 5) -> Array:
        """A few dozen more independent failure points of the wide spread, or as many as `draws` batches hold."""
        found = [self._wide()]
        while len(found) < draws and sum(map(len, found)) < 30:
            found.append(self._wide())
        return self._spread(np.vstack(found), self.scale)

    def contract(self) -> tuple[Array, float]:
        """Likely failure points, and a bound that pf almost surely exceeds. `far` keeps the points it began with.

        The product of the shares that keep failing is the probability of failing at every spread, at most pf.
        """
        with contextlib.suppress(BudgetSpent):
            u = self._wide()
            if len(u) < 10:
                self.scale = self.beta
                u = self._wide()
            while len(u) > self._SIZE and self.scale > 1.1:  # where most fail, each fails for several reasons at once
                self.scale **= 0.75
                u = self._wide()
            self.far = self._spread(u, self.scale)
            scale, tried, logarithm, variance, proposal = self.scale, 2 * self._SIZE, 0.0, 0.0, Proposal(0.7)
            while share := len(u) / tried:
                logarithm, variance = logarithm + math.log(share), variance + 4 * (1 - share) / len(u)
                if scale == 1:
                    return self._spread(u, 1.0), math.exp(logarithm - 3 * math.sqrt(variance))
                g = functools.partial(self._g, scale=scale)
                u, _, proposal = _regrow(g, u, np.zeros(len(u)), 0.0, proposal, self._SIZE, self.generator)
                # Φ(−β/scale) falls by about e^−1 a stage, and faster where the shares show that it may.
                scale = max(1.0, (scale**-2 + 2 * max(1.0, 3 * share) / self.beta**2) ** -0.5)
                u, tried = u[self._g(u, scale) <= 0], len(u)
        return self.far[:0], 0.0

    def finds_discontinuity(self, run: Descent) -> bool:
        """Whether many of the far failures lie in a region that is much steeper than the levels of the run.

        They are drawn back to 0.81–0.9 of their distance to g = 0, where the index of g's level should fall likewise.
        """
        indices = -special.ndtri(np.cumprod(run.shares))
        bulk = run.thresholds[max(int(np.sum(indices <= _PULL**2 * self.beta - _LEEWAY)) - 1, 0)]
        u = self.far[np.argsort(np.linalg.norm(self.far, axis=1))[:30]]
        failing = np.arange(len(u))
        with contextlib.suppress(BudgetSpent):
            for _ in range(20):
                u[failing] *= _PULL
                failing = failing[self.model(u[failing]) <= 0]
            return int(np.sum(self.model(_PULL * u) > bulk)) >= max(2, 0.15 * len(u))
        return False

    def _wide(self) -> Array:
        u = self.generator.standard_normal((2 * self._SIZE, self.model.dimension))
        return u[self._g(u, self.scale) <= 0]

    def _g(self, u: Array, scale: float) -> Array:
        return self.model(self._spread(u, scale))

    def _spread(self, u: Array, scale: float) -> Array:
        # A slight slope past the reach, since variables that tie would put a corner in g.
        return 0.97 * np.clip(scale * u, -self.reach, self.reach) + 0.03 * scale * u
