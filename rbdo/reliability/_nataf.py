"""Nataf's model: the correlation of standard normal variables that gives the stated one of the real variables."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy import optimize

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.reliability._marginal import Marginal

_GRID = np.linspace(-8.5, 8.5, 681)
_TERMS = 60


def checked_correlation(correlation: ArrayLike, names: Sequence[str]) -> Array:
    try:
        matrix = np.array(correlation, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"correlation must be a matrix of numbers, got {correlation!r}") from None
    d = len(names)
    if matrix.shape != (d, d):
        raise InputError(f"correlation must have shape ({d}, {d}), a row for each variable, got {matrix.shape}")
    for wrong, rule in (
        (~(np.abs(matrix) <= 1 + 1e-9), "lie between -1 and 1"),
        (np.diag(np.abs(np.diag(matrix) - 1) > 1e-9), "have 1 on its diagonal"),
        (~np.isclose(matrix, matrix.T, rtol=0, atol=1e-9), "be symmetric"),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise InputError(f"correlation must {rule}, got {matrix[i, j]:g} for {names[i]} and {names[j]}")
    _cholesky(matrix, "the correlation matrix is not positive definite", "no variables can be correlated like this")
    matrix.flags.writeable = False
    return matrix


def normal_factor(marginals: Sequence[Marginal], correlation: Array) -> Array:
    """The Cholesky factor of the normal variables' correlation.

    By Mehler's formula the correlation integral is the series Σ a_k·b_k·rᵏ, where a and b are the Hermite
    coefficients of the two standardized variables. Each pair then costs one root of a polynomial.
    """
    coefficients = functools.cache(lambda i: _hermite_coefficients(marginals[i]))
    matrix = np.eye(len(marginals))
    for i, j in np.argwhere(np.triu(correlation, 1)):
        series, target = coefficients(i) * coefficients(j), correlation[i, j]
        series = polynomial.polytrim(series, 1e-15).astype(float)
        low, high = polynomial.polyval([-1.0, 1.0], series)
        if not low < target < high:
            raise InputError(
                f"the distributions of {marginals[i].name} and {marginals[j].name} cannot reach a correlation of "
                f"{target:g}: it must lie between {low:.4g} and {high:.4g}"
            )
        series[0] = -target
        root = target / series[1] if series.size == 2 else optimize.brentq(polynomial.polyval, -1, 1, args=(series,))
        matrix[i, j] = matrix[j, i] = root
    return _cholesky(
        matrix,
        "the correlation matrix is not positive definite once it is mapped to normal variables (Nataf)",
        "these distributions cannot reach all these correlations at once",
    )


def _hermite_coefficients(marginal: Marginal) -> Array:
    distribution = marginal.distribution
    if not marginal.closed_form and not np.isfinite(getattr(distribution, "var", lambda: 1.0)()):
        raise InputError(f"{marginal.name} has no finite variance, so it cannot have a correlation")
    weights, basis = _quadrature()
    x = marginal.from_standard(_GRID)
    x = x - weights @ x
    return basis @ (weights * x) / np.sqrt(weights @ x**2)


@functools.cache
def _quadrature() -> tuple[Array, Array]:
    """The normal weights of the grid, and the orthonormal Hermite polynomials on it."""
    basis = [np.ones_like(_GRID), _GRID]
    for k in range(1, _TERMS):
        basis.append((_GRID * basis[k] - np.sqrt(k) * basis[k - 1]) / np.sqrt(k + 1))
    weights = np.exp(-(_GRID**2) / 2)
    return weights / weights.sum(), np.array(basis)


def _cholesky(matrix: Array, fault: str, cause: str) -> Array:
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise InputError(f"{fault}: its least eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g}, so {cause}") from None
