"""Probabilities of unions and intersections of half-spaces α·u ≥ β, with a small relative error in the tails.

scipy's multivariate normal holds an absolute error, and draws random numbers.
"""

import numpy as np
from scipy import special, stats

from rbdo._types import Array


def intersection(alphas: Array, betas: Array, power: int = 17) -> float:
    """By Genz's separation of variables on a fixed Sobol net of 2^power points, the rarest event first."""
    order = np.argsort(-betas)
    alphas, betas, m = alphas[order], betas[order], len(betas)
    if m == 1:
        return float(special.ndtr(-betas[0]))
    factor = np.linalg.cholesky(alphas @ alphas.T + 1e-10 * np.eye(m))  # there may be more planes than variables
    net = stats.qmc.Sobol(m, scramble=False).random_base2(power) + 0.5 ** (power + 1)
    z, product = np.zeros(net.shape), np.ones(len(net))
    for i in range(m):
        share = special.ndtr((z @ factor[i] - betas[i]) / factor[i, i])
        z[:, i] = -special.ndtri(np.maximum(share * net[:, i], 1e-300))
        product *= share
    return float(product.mean())


def union(alphas: Array, betas: Array) -> float:
    """The sum over the events of the probability that this one occurs and no likelier one does."""
    order = np.argsort(betas)
    total = 0.0
    for k in range(len(order)):
        signs = np.append(-np.ones(k), 1.0)
        total += intersection(signs[:, None] * alphas[order[: k + 1]], signs * betas[order[: k + 1]], power=12)
    return min(total, 1.0)
