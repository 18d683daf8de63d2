"""Where to run a model when no machine can say: experimental designs, and probes of what is least explored."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import special, stats

from rbdo import InputError
from rbdo.extending import Array
from rbdo.reliability.extending import REACH
from surrogates._kernels import squared_distances

PLANS = ("saturated", "central-composite", "latin-hypercube")
RAREST = float(special.ndtr(-7.0))  # what may lie beyond the farthest probes
_MOST_CORNERS = 12  # variables of a central composite design, which has 2^d corners
_APART = 0.2  # of the radius: a plane that cuts the sphere for a hundredth of pf cuts off a wider cap than this
_MOST_PROBES = 44  # both ends of every axis, and four more, in 20 variables


def offsets(plan: str, dimension: int, samples: int, rng: np.random.Generator) -> Array:
    """The points of a plan, without its centre (Hurtado 2010, Table 1.1)."""
    if plan == "latin-hypercube":
        return 4 * stats.qmc.LatinHypercube(dimension, rng=rng).random(samples) - 2
    axial = 2 * np.vstack([np.eye(dimension), -np.eye(dimension)])
    if plan == "saturated":
        return axial
    if dimension > _MOST_CORNERS:
        raise InputError(
            f"a central composite plan in {dimension} variables has 2^{dimension} corners: use another plan"
        )
    return np.vstack([axial, list(itertools.product([-1, 1], repeat=dimension))])


def probe_count(dimension: int) -> int:
    return min(2 * dimension + 4, _MOST_PROBES)


def probe_radius(pf: float) -> float:
    """A little beyond the distance at which a plane would add 1% to pf."""
    return min(float(-special.ndtri(0.01 * max(pf, RAREST))) + 0.3, REACH)


def probes(
    known: Array,
    radius: float,
    rng: np.random.Generator,
    size: int | None = None,
    latent: Callable[[Array], Array] | None = None,
) -> Array:
    """Points on a sphere about the origin, each in the direction that has been explored least.

    Parameters
    ----------
    known : array, (n, dimension)
        The standard normal points that have been evaluated.
    radius : float
    rng : numpy.random.Generator
    size : int, optional
        The most points. The default is 2·dimension + 4, up to 44.
    latent : callable, optional
        A surrogate. Only points that it calls safe are then taken, and none that lie close to a known one.

    Returns
    -------
    array, (size, dimension)
    """
    dimension = known.shape[1]
    directions = np.vstack([np.eye(dimension), -np.eye(dimension), rng.standard_normal((256, dimension))])
    points = radius * directions / np.linalg.norm(directions, axis=1)[:, None]
    if latent and not len(points := points[latent(points) > 0]):
        return points
    weights, least = 1 + 1e-3 * rng.random(len(points)), (_APART * radius) ** 2 if latent else 0.01
    return points[farthest(points, known, size or probe_count(dimension), weights, least)]


def farthest(points: Array, known: Array, size: int, weights: Array, least: float = -1.0) -> list[int]:
    """One by one, the points of most weight times squared distance from the known and the chosen, if above `least`."""
    gaps = squared_distances(points, known).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < size and gaps.max() > (max(least, 0) if chosen else least):
        chosen.append(int((weights * gaps).argmax()))
        gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return chosen
