"""The cross-entropy method: sample, keep the points of the event, fit the density to them, and repeat."""

from collections.abc import Callable

import numpy as np
from scipy import special

from rbdo._types import Array
from rbdo.reliability._mixture import Mixture, effective_size

_EFFICIENT = 0.08  # the worth of a sample's failures, as a share of its size, at which a density is good enough


def cross_entropy(
    g: Callable[[Array], Array], mixture: Mixture, size: int, rng: np.random.Generator, rounds: int = 6
) -> Mixture:
    """Adapt a density to a rare event.

    Where the mixture has a `beta`, the event is the lowest values of g that have the probability Φ(−β). That region
    always exists, whether a design is safe or not, and is the failure region of a design that just meets β. Its
    laws are grouped afresh in each round. Otherwise the event is g ≤ 0, and the laws that were given are kept, one
    for each known region, and shaped to it.

    Parameters
    ----------
    g : callable
        From standard normal points, (n, dimension), to (n,).
    mixture : Mixture
        The density to begin with.
    size : int
        The calls of g in a round.
    rng : numpy.random.Generator
    rounds : int
        The most rounds; two or three are usual.

    Returns
    -------
    Mixture
    """
    points, weights, reached = np.empty((0, mixture.dimension)), np.empty(0), 0
    for _ in range(rounds):
        sample = mixture.draw(size, rng)
        values = g(sample.u)
        order = np.lexsort((sample.weights, values))  # of equal values, the rarest first
        order = order[sample.weights[order] > 0]
        if mixture.beta is not None:
            inside = int(np.searchsorted(np.cumsum(sample.weights[order]), special.ndtr(-mixture.beta)))
            elite = order[: max(inside, len(order) // 20, 3)]
            mixture = mixture.regrouped(sample.u[elite], sample.log_weights[elite], rng)
            if (reached := reached + (inside >= elite.size)) == 2:
                break
        elif (elite := order[values[order] <= 0]).size:
            new = np.maximum(sample.weights[elite] / sample.weights[elite].max(), 1e-100)
            efficient = effective_size(new) > _EFFICIENT * size
            while effective_size(new) < 0.2 * len(new):  # a few points must not decide the fit: go part of the way
                new **= 0.8
            points = np.vstack([points, sample.u[elite]])
            weights = np.append(weights / 2, new / new.sum() * effective_size(new))
            mixture = mixture.refitted(points, weights)
            if efficient:
                break
    return mixture
