"""Failure regions that the values of g do not lead to: where it jumps, or is the least of parts in unlike units."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy import special

from rbdo.extending import Array
from rbdo.reliability import RandomVector
from rbdo.reliability._chains import Scout
from rbdo.reliability._importance import rough_search
from rbdo.reliability._model import BudgetSpent, Model
from surrogates._pool import Proposal

_MOST_REGIONS, _MOST_JUMPS = 16, 4
_FRUITLESS = 3
_SERVED = 1.2  # how far from its centre a unit Gaussian samples well
_NEGLIGIBLE = 1.5  # a plane this much beyond β has under 1% of the target's probability, from β = 2.5 on


def with_missed_regions(
    g: Callable[[Array], Array], proposal: Proposal, rng: np.random.Generator, calls: float = math.inf
) -> Proposal:
    """The proposal, with a centre for each failure region that it lacks, found within `calls`.

    Widely spread points meet every region by the sign of g alone. Those that fail away from all centres are followed
    to their design points or, if that leaves them unexplained, drawn inward by chains.
    """
    regions = _Regions(g, proposal, rng, calls)
    with contextlib.suppress(BudgetSpent):
        if len(regions.by_slope()) >= _FRUITLESS:
            regions.by_sign()
    if not regions.found:
        return proposal
    shares = np.r_[proposal.shares, np.full(len(regions.found), min(0.7, 1.5 / len(regions.found)))]
    return Proposal(np.vstack([proposal.centres, *regions.found]), shares / shares.sum(), proposal.beta)


class _Regions:
    def __init__(self, g: Callable[[Array], Array], proposal: Proposal, rng: np.random.Generator, calls: float) -> None:
        self.beta, reach = max(proposal.beta, 1.0), proposal.reach
        self.directions = proposal.centres / np.maximum(norm(proposal.centres, axis=1, keepdims=True), 1e-9)
        self.found: list[Array] = []
        self.model = Model(
            lambda u: g(np.clip(u, -reach, reach)),
            RandomVector.standard_normal(proposal.centres.shape[1]),
            max_calls=int(calls) if calls < math.inf else None,
        )
        self.scout = Scout(self.model, rng, float(special.ndtr(-self.beta)))

    def by_slope(self) -> Array:
        """Add the design points that far failures lead to, and give the failures that are still out of reach."""
        search, fruitless = rough_search(self.model), 0
        left = self._beyond(self.scout.far_failures(draws=1))
        while len(left) > fruitless < _FRUITLESS and len(self.found) < _MOST_REGIONS:
            plane = search.descend(left[fruitless], search.value(left[fruitless]))
            if not plane.fault and self._add(plane.alpha, plane.beta):
                left = self._beyond(np.vstack([left, self.scout.far_failures(draws=1)]))
            else:
                fruitless += 1
        return left

    def by_sign(self) -> None:
        """Add the middle of the likeliest failures that are out of reach, for as long as they matter."""

        def elsewhere(u: Array) -> Array:
            values, outside = np.ones(len(u)), self._gaps(u) > 0
            values[outside] = self.model(u[outside])
            return values

        for _ in range(_MOST_JUMPS):
            masked = Model(elsewhere, self.model.inputs)
            masked.max_calls = self.model.max_calls - self.model.calls
            points = Scout(masked, self.scout.generator, float(special.ndtr(-self.beta))).contract()[0]
            if not len(points):
                return
            middle = points[points @ points[0] >= min(0.6 * self.beta**2, 0.99 * points[0] @ points[0])].mean(axis=0)
            if norm(middle) > self.beta + 2 * _NEGLIGIBLE:
                return
            for _ in range(3):  # the chains have few ancestors, so their mean is rough
                u = middle + self.scout.generator.standard_normal((256, middle.size))
                if len(failed := u[elsewhere(u) <= 0]) >= 32:
                    middle = special.softmax(-0.7 * failed @ middle) @ failed
            if not self._add(middle / norm(middle), float(norm(middle)) - 0.25):
                return

    def _gaps(self, u: Array) -> Array:
        """How far each point falls short of the half-space that its nearest centre serves."""
        return self.beta - 1 - (u @ self.directions.T).max(axis=1)

    def _beyond(self, u: Array) -> Array:
        """The points that no centre serves, the farthest from any first."""
        gaps = self._gaps(u)
        return u[np.argsort(-gaps)[: np.count_nonzero(gaps > 0)]]

    def _add(self, direction: Array, distance: float) -> bool:
        if distance > self.beta + _NEGLIGIBLE or self.beta * norm(self.directions - direction, axis=1).min() < _SERVED:
            return False
        self.found.append(direction * (np.clip(distance, self.beta - 1, self.beta + 1) + 0.25))
        self.directions = np.vstack([self.directions, direction])
        return True
