"""Kernels, on points that have been divided by their length scales."""

import numpy as np

from rbdo.extending import Array

KERNELS = ("auto", "rbf", "matern", "matern32", "cubic")
CHUNK = 1024  # rows of a kernel matrix made at once, so that it stays in the cache


def squared_distances(a: Array, b: Array) -> Array:
    """(len(a), len(b))."""
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.maximum(squares, 0, out=squares)


def gram(kernel: str, a: Array, b: Array) -> Array:
    """K(a_i, b_j): Gaussian (Hurtado 2010, 1.50), Matérn 5/2 or 3/2, or the polynomial 1.54 with θ = 1 and p = 3."""
    if kernel == "cubic":
        return (a @ b.T + 1) ** 3
    k = squared_distances(a, b)
    if kernel == "rbf":
        k *= -0.5
        return np.exp(np.maximum(k, -200, out=k), out=k)  # denormal numbers are slow
    if kernel == "matern32":
        r = np.sqrt(3 * k)
        return (1 + r) * np.exp(np.maximum(-r, -200))
    r = np.sqrt(5 * k)
    k *= 5 / 3
    k += r
    k += 1
    k *= np.exp(np.maximum(-r, -200, out=r), out=r)
    return k


def diagonal(kernel: str, a: Array) -> Array:
    """K(a_i, a_i)."""
    return ((a**2).sum(axis=1) + 1) ** 3 if kernel == "cubic" else np.ones(len(a))


def length_gradient(kernel: str, a: Array, k: Array, weights: Array) -> Array:
    """Σ_ij weights_ij · ∂K_ij/∂(ln length) for each variable; `k` is gram(kernel, a, a) and `weights` is symmetric."""
    if kernel == "cubic":
        return -6 * np.einsum("ij,ij->j", a, (weights * (a @ a.T + 1) ** 2) @ a)
    if kernel == "matern":
        r = np.sqrt(5 * squared_distances(a, a))
        k = k * (5 * (1 + r) / (3 + r * (3 + r)))
    if kernel == "matern32":
        k = 3 * k / (1 + np.sqrt(3 * squared_distances(a, a)))
    m = weights * k
    return 2 * (m.sum(axis=1) @ a**2 - np.einsum("ij,ij->j", a, m @ a))
