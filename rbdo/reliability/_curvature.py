"""A cheap test of how far the surface bends away from the tangent plane that FORM puts in its place."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from rbdo._types import Array

_OFFSET = 1.5  # of the probes from the design point, in standard deviations
_OBLIQUE = 6  # probes that move along all the axes at once, for terms such as u₂·u₃


def hazard(beta: float) -> float:
    """−d ln(pf)/dβ, for pf = Φ(−β).

    Parameters
    ----------
    beta : float
        A reliability index.

    Returns
    -------
    float
    """
    return float(np.exp(-(beta**2) / 2 - special.log_ndtr(-beta)) / np.sqrt(2 * np.pi))


def tangents(alpha: Array) -> Array:
    """d − 1 orthonormal rows at right angles to the unit vector alpha, as near to the axes as may be."""
    k = int(np.argmax(np.abs(alpha)))
    mirror = alpha.copy()
    mirror[k] += np.sign(alpha[k])
    return np.delete(np.eye(alpha.size) - 2 * np.outer(mirror, mirror) / (mirror @ mirror), k, axis=0)


def curvature_factor(gap: Callable[[Array], Array], alpha: Array, beta: float) -> float:
    """Roughly the true probability beyond a surface over that beyond its tangent plane, in 2d + 4 calls.

    `gap(u)` says how far the surface lies beyond points of the plane, seen from the origin. Each axis of the plane gets
    a curvature κ on either side, and the factor is Π (1 + λκ)^(−1/2) with λ = φ(β)/Φ(−β) (Hohenbichler and Rackwitz).
    """
    across, steepness = tangents(alpha), hazard(abs(beta))
    if not (m := len(across)):
        return 1.0
    oblique = np.random.default_rng(0).choice([-1.0, 1.0], (_OBLIQUE * (m > 1), m))
    steps = np.vstack([_OFFSET * np.eye(m), -_OFFSET * np.eye(m), oblique])
    gaps = np.clip(gap(beta * alpha + steps @ across), -1e3, 1e3)
    curvatures = 2 * gaps[: 2 * m].reshape(2, m) / _OFFSET**2
    logarithm = np.log(np.mean(np.maximum(1 + steepness * curvatures, 0.04) ** -0.5, axis=0)).sum()
    if m > 1 and abs(logarithm) < 1:  # what the axes do not explain comes from the cross terms
        rest = steepness * (gaps[2 * m :] - np.where(oblique > 0, curvatures[0], curvatures[1]).sum(axis=1) / 2)
        logarithm += special.logsumexp(-rest) - math.log(rest.size)
    return math.exp(np.clip(logarithm, -30, 30))
