"""Failure regions that the values of g do not lead to: where it jumps, or is the least of parts in unlike units."""

import contextlib
import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy import special

from rbdo._types import Array
from rbdo.reliability._chains import ScaledSigmaSearch
from rbdo.reliability._importance import rough_search
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._mixture import Mixture
from rbdo.reliability._model import BudgetSpent, CountedLimitState

_MOST_REGIONS, _MOST_JUMPS = 16, 4
_FRUITLESS = 3
_SERVED = 1.2  # how far from its centre a unit Gaussian samples well
_NEGLIGIBLE = 1.5  # a plane this much beyond β has under 1% of the target's probability, from β = 2.5 on


def with_missed_regions(
    g: Callable[[Array], Array], mixture: Mixture, rng: np.random.Generator, calls: float = math.inf
) -> Mixture:
    """The mixture, with a centre for each failure region that it lacks, found within `calls`.

    Widely spread points meet every region by the sign of g alone. Those that fail away from all centres are followed
    to their design points or, if that leaves them unexplained, drawn inward by chains.

    Parameters
    ----------
    g : callable
        From standard normal points, (n, dimension), to (n,).
    mixture : Mixture
        Unit laws, with the `beta` of the event.
    rng : numpy.random.Generator
    calls : float
        The budget.

    Returns
    -------
    Mixture
        The same object where nothing was found.
    """
    regions = _Regions(g, mixture, rng, calls)
    with contextlib.suppress(BudgetSpent):
        if len(regions.by_slope()) >= _FRUITLESS:
            regions.by_sign()
    if not regions.found:
        return mixture
    shares = np.r_[mixture.shares, np.full(len(regions.found), min(0.7, 1.5 / len(regions.found)))]
    return Mixture.around(np.vstack([mixture.centres, *regions.found]), shares / shares.sum(), mixture.beta or 0.0)


class _Regions:
    def __init__(self, g: Callable[[Array], Array], mixture: Mixture, rng: np.random.Generator, calls: float) -> None:
        self.beta, reach = max(mixture.beta or 0.0, 1.0), mixture.reach
        self.directions = mixture.centres / np.maximum(norm(mixture.centres, axis=1, keepdims=True), 1e-9)
        self.found: list[Array] = []
        self.model = CountedLimitState(
            lambda u: g(np.clip(u, -reach, reach)),
            RandomVector.standard_normal(mixture.centres.shape[1]),
            max_calls=int(calls) if calls < math.inf else None,
        )
        self.wide = ScaledSigmaSearch(self.model, rng, float(special.ndtr(-self.beta)))

    def by_slope(self) -> Array:
        """Add the design points that far failures lead to, and give the failures that are still out of reach."""
        search, fruitless = rough_search(self.model), 0
        left = self._beyond(self.wide.far_failures(draws=1))
        while len(left) > fruitless < _FRUITLESS and len(self.found) < _MOST_REGIONS:
            plane = search.descend(left[fruitless], search.value(left[fruitless]))
            if not plane.fault and self._add(plane.alpha, plane.beta):
                left = self._beyond(np.vstack([left, self.wide.far_failures(draws=1)]))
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
            masked = CountedLimitState(elsewhere, self.model.inputs)
            masked.max_calls = self.model.max_calls - self.model.calls
            points = ScaledSigmaSearch(masked, self.wide.generator, float(special.ndtr(-self.beta))).contract()[0]
            if not len(points):
                return
            middle = points[points @ points[0] >= min(0.6 * self.beta**2, 0.99 * points[0] @ points[0])].mean(axis=0)
            if norm(middle) > self.beta + 2 * _NEGLIGIBLE:
                return
            for _ in range(3):  # the chains have few ancestors, so their mean is rough
                u = middle + self.wide.generator.standard_normal((256, middle.size))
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
