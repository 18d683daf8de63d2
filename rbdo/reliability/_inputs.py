"""The random variables of a problem, and their map to standard normal space."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, stats

from rbdo import _checks
from rbdo._errors import InputError, RbdoError
from rbdo._types import Array, Seed
from rbdo.reliability._marginal import Marginal, is_distribution
from rbdo.reliability._nataf import checked_correlation, normal_factor

if TYPE_CHECKING:
    import pandas as pd

_STANDARD = Marginal("u", stats.norm())


class RandomVector:
    """Random variables, in the order of the columns that a limit state receives.

    `marginals` maps names to frozen scipy.stats distributions; a list gets the names x1, x2, ...
    `correlation` is the matrix of Pearson's coefficients of the variables themselves (Nataf's model).

    For Rosenblatt's transformation give a function in place of a distribution. It takes the variables before it,
    (n, k), and returns their conditional distribution: `lambda x: stats.norm(x[:, 0], 0.1 * x[:, 0])`.

    The maps keep their precision to |u| = 8 and beyond, wherever scipy's `cdf` and `sf` keep theirs. A discrete
    variable suits the sampling methods only. Source: Hurtado (2010), 1.3.
    """

    def __init__(self, marginals: Mapping[str, Any] | Sequence[Any], correlation: ArrayLike | None = None) -> None:
        if isinstance(marginals, list | tuple):
            marginals = {f"x{i + 1}": marginal for i, marginal in enumerate(marginals)}
        if not isinstance(marginals, Mapping) or not marginals:
            raise InputError(f"marginals must map at least one name to a distribution, got {marginals!r}")
        self.marginals = {str(name): marginal for name, marginal in marginals.items()}
        self.names = tuple(self.marginals)
        self.dimension = len(self.names)
        self._maps = [_map(name, marginal) for name, marginal in self.marginals.items()]
        self._mapped = [i for i, marginal in enumerate(self._maps) if marginal is not _STANDARD]
        if self._maps[0] is None:
            raise InputError(f"{self.names[0]} comes first, so it must be a distribution and cannot be conditional")
        self.correlation = None if correlation is None else checked_correlation(correlation, self.names)
        self._factor = None
        if self.correlation is not None:
            if None in self._maps:
                raise InputError("give either a correlation matrix or conditional distributions, and not both")
            self._factor = normal_factor([marginal for marginal in self._maps if marginal], self.correlation)

    @classmethod
    def standard_normal(cls, dimension: int) -> "RandomVector":
        """Independent standard normal variables x1, x2, ..., whose map costs nothing."""
        return cls([_STANDARD.distribution] * _checks.count("dimension", dimension))

    def from_standard(self, u: ArrayLike) -> Array:
        """The real variables at independent standard normal ones; (n, d) or (d,), and the same shape back."""
        x = self._points("u", u)
        if self._factor is not None:
            x = x @ self._factor.T
        for i in self._mapped:
            x[:, i] = self._marginal(i, x).from_standard(x[:, i])
        return x.reshape(np.shape(u))

    def to_standard(self, x: ArrayLike) -> Array:
        """The inverse of `from_standard`."""
        points = self._points("x", x)
        u = points.copy()
        for i in self._mapped:
            u[:, i] = self._marginal(i, points).to_standard(points[:, i])
        if not np.isfinite(u).all():
            row, i = np.argwhere(~np.isfinite(u))[0]
            raise InputError(f"{self.names[i]} = {points[row, i]:g} lies outside its distribution, or on its very edge")
        if self._factor is not None:
            u = linalg.solve_triangular(self._factor, u.T, lower=True).T
        return u.reshape(np.shape(x))

    def sample(self, samples: int, *, rng: Seed = None) -> Array:
        """Independent draws, (samples, d): the points that `monte_carlo` takes with the same `rng`."""
        shape = (_checks.count("samples", samples), self.dimension)
        return self.from_standard(_checks.generator(rng).standard_normal(shape))

    def to_frame(self) -> "pd.DataFrame":
        """Each variable's family, mean and standard deviation; a conditional one has no moments here."""
        import pandas as pd

        def row(marginal: Any) -> tuple[Any, ...]:
            if not is_distribution(marginal):
                return "conditional", None, None
            std = marginal.std() if hasattr(marginal, "std") else marginal.standard_deviation()
            family = getattr(marginal, "dist", marginal)
            return getattr(family, "name", type(family).__name__), float(marginal.mean()), float(std)

        rows = [row(marginal) for marginal in self.marginals.values()]
        return pd.DataFrame(rows, index=pd.Index(self.names, name="variable"), columns=["distribution", "mean", "std"])

    def __len__(self) -> int:
        return self.dimension

    def __repr__(self) -> str:
        names = self.names if self.dimension <= 8 else (*self.names[:3], "...", self.names[-1])
        return f"RandomVector({', '.join(names)}{'' if self.correlation is None else '; correlated'})"

    def _normal_direction(self, alpha: Array) -> Array:
        """A direction of standard space, restated so that each entry belongs to one variable whatever their order."""
        if self._factor is None:
            return alpha
        direction = linalg.solve_triangular(self._factor.T, alpha, lower=False)
        return direction / np.linalg.norm(direction)

    def _marginal(self, i: int, x: Array) -> Marginal:
        if known := self._maps[i]:
            return known
        name = self.names[i]
        try:
            return Marginal(name, self.marginals[name](x[:, :i].copy()), conditional=True)
        except RbdoError:
            raise
        except Exception as error:
            raise InputError(
                f"the conditional distribution of {name} raised {error!r}; it takes the variables before it, (n, {i})"
            ) from error

    def _points(self, name: str, values: ArrayLike) -> Array:
        try:
            points = np.array(values, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers, got {values!r}") from None
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise InputError(f"{name} must have shape (n, {self.dimension}), got {np.shape(values)}")
        if not np.isfinite(points).all():
            raise InputError(f"{name} must hold finite numbers only")
        return points


def _map(name: str, marginal: Any) -> Marginal | None:
    """None stands for a conditional distribution."""
    if marginal is _STANDARD.distribution:
        return _STANDARD
    if callable(marginal) and not isinstance(marginal, type) and not is_distribution(marginal):
        return None
    return Marginal(name, marginal)
