"""The random variables of a problem, and their map to standard normal space."""

import functools
import numbers
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, stats

from rbdo import _checks
from rbdo._errors import InputError, RbdoError
from rbdo._types import Array, Seed
from rbdo.reliability._copula import Copula
from rbdo.reliability._marginal import Marginal, is_distribution
from rbdo.reliability._nataf import checked_correlation, normal_factor

if TYPE_CHECKING:
    import pandas as pd

_STANDARD = Marginal("u", stats.norm())


class RandomVector:
    """The variables of a problem, in the order of the columns that a limit state receives.

    The methods work on independent standard normal variables u, one for each random variable (Hurtado 2010, 1.3).
    The maps between the two keep their precision to |u| = 8 and beyond, wherever scipy's `cdf` and `sf` keep theirs.

    Parameters
    ----------
    marginals : mapping or list
        For each name a frozen scipy.stats distribution, or a number for a constant. A list gets the names x1, x2, ...
        For Rosenblatt's transformation give a function. It takes the variables before it, (n, k), and returns their
        conditional distribution: `lambda x: stats.norm(x[:, 0], 0.1 * x[:, 0])`.
    correlation : array, (variables, variables), optional
        Pearson's coefficients of the variables themselves (Nataf's model). A constant has 0 with all the others.
    copula : Copula or list of Copula, optional
        Groups of variables with another kind of dependence. A variable is in at most one, and then has no correlation.

    Attributes
    ----------
    names : tuple of str
        All the variables. `len(inputs)` is their number.
    random : tuple of str
        Those that are not constants. `dimension` is their number, and that of the columns of u.
    constants : dict
        The value of each constant.

    Examples
    --------
    >>> inputs = RandomVector({"strength": stats.norm(5, 0.5), "span": 6.0})
    >>> inputs.from_standard([-2.0])
    array([4., 6.])
    """

    def __init__(
        self,
        marginals: Mapping[str, Any] | Sequence[Any],
        correlation: ArrayLike | None = None,
        *,
        copula: Copula | Sequence[Copula] = (),
    ) -> None:
        if isinstance(marginals, list | tuple):
            marginals = {f"x{i + 1}": marginal for i, marginal in enumerate(marginals)}
        if not isinstance(marginals, Mapping) or not marginals:
            raise InputError(f"marginals must map at least one name to a distribution, got {marginals!r}")
        self.marginals = {str(name): marginal for name, marginal in marginals.items()}
        self.names = tuple(self.marginals)
        self.constants = {
            name: _checks.number(name, value)
            for name, value in self.marginals.items()
            if isinstance(value, numbers.Real)
        }
        self.random = tuple(name for name in self.names if name not in self.constants)
        self.dimension = len(self.random)
        if not self.random:
            raise InputError(f"nothing is random: {self.names[0]} must be a frozen distribution, or another variable")
        self._columns = [i for i, name in enumerate(self.names) if name not in self.constants]
        self._maps = [_map(name, self.marginals[name]) for name in self.random]
        self._mapped = [j for j, marginal in enumerate(self._maps) if marginal is not _STANDARD]
        if self._maps[0] is None and self._columns[0] == 0:
            raise InputError(f"{self.names[0]} comes first, so it must be a distribution and cannot be conditional")
        self.correlation = None if correlation is None else checked_correlation(correlation, self.names)
        self._factor = None if self.correlation is None else self._normal_factor(self.correlation)
        self.copulas = tuple(copula) if isinstance(copula, list | tuple) else (copula,)
        self._groups = self._grouped()

    @classmethod
    def standard_normal(cls, dimension: int) -> "RandomVector":
        """Independent standard normal variables x1, x2, ..., whose map costs nothing.

        Parameters
        ----------
        dimension : int
            How many.

        Returns
        -------
        RandomVector
        """
        return cls([_STANDARD.distribution] * _checks.count("dimension", dimension))

    @property
    def independent(self) -> bool:
        """Whether there is no correlation, copula or conditional distribution."""
        return self._factor is None and not self.copulas and None not in self._maps

    @functools.cached_property
    def discrete(self) -> tuple[str, ...]:
        """The names of the variables that take separate values, such as a Bernoulli or a Poisson one."""
        median = self.from_standard(np.zeros((1, self.dimension)))
        return tuple(self.random[j] for j in self._mapped if self._marginal(j, median).discrete)

    def from_standard(self, u: ArrayLike) -> Array:
        """The real variables at independent standard normal ones.

        Parameters
        ----------
        u : array, (n, dimension) or (dimension,)

        Returns
        -------
        array, (n, variables) or (variables,)
        """
        x = z = checked_points("u", u, self.dimension)
        if self._factor is not None:
            x = z = z @ self._factor.T
        for copula, members in self._groups:
            z[:, members] = copula.from_independent(z[:, members])
        if self.constants:
            x = np.tile([self.constants.get(name, 0.0) for name in self.names], (len(z), 1))
            x[:, self._columns] = z
        for j in self._mapped:
            x[:, self._columns[j]] = self._marginal(j, x).from_standard(z[:, j])
        return x if np.ndim(u) == 2 else x[0]

    def to_standard(self, x: ArrayLike) -> Array:
        """The inverse of `from_standard`. A discrete value maps to the middle of its step.

        Parameters
        ----------
        x : array, (n, variables) or (variables,)

        Returns
        -------
        array, (n, dimension) or (dimension,)
        """
        points = checked_points("x", x, len(self))
        u = points[:, self._columns]
        for j in self._mapped:
            u[:, j] = self._marginal(j, points).to_standard(u[:, j])
        if not np.isfinite(u).all():
            row, j = np.argwhere(~np.isfinite(u))[0]
            value = points[row, self._columns[j]]
            raise InputError(f"{self.random[j]} = {value:g} lies outside its distribution, or on its very edge")
        for copula, members in self._groups:
            u[:, members] = copula.to_independent(u[:, members])
        if self._factor is not None:
            u = linalg.solve_triangular(self._factor, u.T, lower=True).T
        return u if np.ndim(x) == 2 else u[0]

    def sample(self, samples: int, *, rng: Seed = None) -> Array:
        """Independent draws: the points that `monte_carlo` takes with the same `rng`.

        Parameters
        ----------
        samples : int
            How many.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        array, (samples, variables)
        """
        shape = (_checks.count("samples", samples), self.dimension)
        return self.from_standard(_checks.generator(rng).standard_normal(shape))

    def to_frame(self) -> "pd.DataFrame":
        """Describe the variables.

        Returns
        -------
        pandas.DataFrame
            Each variable's family, mean and standard deviation. A conditional one has no moments here.
        """
        import pandas as pd

        def row(name: str, marginal: Any) -> tuple[Any, ...]:
            if name in self.constants:
                return "constant", self.constants[name], 0.0
            if not is_distribution(marginal):
                return "conditional", None, None
            family = getattr(marginal, "dist", marginal)
            return getattr(family, "name", type(family).__name__), *mean_and_std(marginal)

        rows = [row(*item) for item in self.marginals.items()]
        return pd.DataFrame(rows, index=pd.Index(self.names, name="variable"), columns=["distribution", "mean", "std"])

    def characteristic_values(
        self, given: Mapping[str, float] | None = None, fractiles: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """The value by which a design code would know each random variable: by default its mean, if it has one.

        Parameters
        ----------
        given : mapping, optional
            Values by name, in each variable's own unit.
        fractiles : mapping, optional
            By name, the probability of being below the value: often 0.05 for a strength and 0.98 for a yearly load.

        Returns
        -------
        dict
        """
        laws = {name: marginal for name, marginal in zip(self.random, self._maps, strict=True) if marginal}
        values = {name: float(law.distribution.mean()) for name, law in laws.items()}
        for name, share in (fractiles or {}).items():
            law = laws[_checks.choice("a variable with a fractile", name, laws)]
            values[name] = float(law.ppf(_checks.number(f"the fractile of {name}", share, above=0, below=1)))
        for name, value in (given or {}).items():
            if _checks.choice("a variable with a characteristic value", name, self.random) in (fractiles or {}):
                raise InputError(f"give {name} either a characteristic value or a fractile, and not both")
            values[name] = _checks.number(f"the characteristic value of {name}", value)
        return {name: value for name, value in values.items() if np.isfinite(value)}

    def normal_direction(self, alpha: Array) -> Array:
        """Restate a direction so that, with correlated variables, each entry belongs to one whatever their order.

        Parameters
        ----------
        alpha : array, (dimension,)
            A unit vector of standard normal space.

        Returns
        -------
        array, (dimension,)
            A unit vector, whose squares are the importance factors.
        """
        if self._factor is None:
            return alpha
        direction = linalg.solve_triangular(self._factor.T, alpha, lower=False)
        return direction / np.linalg.norm(direction)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        names = self.names if len(self) <= 8 else (*self.names[:3], "...", self.names[-1])
        notes = ["correlated"] * (self.correlation is not None) + [f"{c.family} copula" for c in self.copulas]
        return f"RandomVector({'; '.join([', '.join(names), *notes])})"

    def _normal_factor(self, correlation: Array) -> Array:
        if None in self._maps:
            raise InputError("give either a correlation matrix or conditional distributions, and not both")
        for name in self.constants:
            if np.count_nonzero(correlation[self.names.index(name)]) > 1:
                raise InputError(f"{name} is a constant, so it cannot have a correlation")
        among = correlation[np.ix_(self._columns, self._columns)]
        return normal_factor([marginal for marginal in self._maps if marginal], among)

    def _grouped(self) -> list[tuple[Copula, list[int]]]:
        """Each copula with its columns of u."""
        taken = {name for name, marginal in zip(self.random, self._maps, strict=True) if marginal is None}
        if self.correlation is not None:
            taken |= {name for name, row in zip(self.names, self.correlation, strict=True) if np.count_nonzero(row) > 1}
        groups = []
        for copula in self.copulas:
            if not isinstance(copula, Copula):
                raise InputError(f"copula must be a Copula or a list of them, got {copula!r}")
            names = [_checks.choice("a random variable of a copula", n, self.random) for n in copula.between]
            names = names or list(self.random)
            if twice := [name for name in names if name in taken]:
                raise InputError(f"{twice[0]} is in a copula, so it can have no other dependence")
            if len(names) < 2 or (copula.theta < 0 and len(names) > 2):
                raise InputError(f"a copula joins two or more variables, and a negative one just two, got {len(names)}")
            taken.update(names)
            groups.append((copula, sorted(map(self.random.index, names))))
        return groups

    def _marginal(self, j: int, x: Array) -> Marginal:
        if known := self._maps[j]:
            return known
        name, before = self.random[j], self._columns[j]
        try:
            return Marginal(name, self.marginals[name](x[:, :before].copy()), conditional=True)
        except RbdoError:
            raise
        except Exception as error:
            raise InputError(
                f"the conditional distribution of {name} raised {error!r}; "
                f"it takes the variables before it, (n, {before})"
            ) from error


def checked_points(name: str, values: ArrayLike, columns: int) -> Array:
    """A copy of finite points, (n, columns)."""
    try:
        points = np.array(values, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers, got {values!r}") from None
    if points.ndim != 2 or points.shape[1] != columns:
        raise InputError(f"{name} must have shape (n, {columns}), got {np.shape(values)}")
    if not np.isfinite(points).all():
        raise InputError(f"{name} must hold finite numbers only")
    return points


def mean_and_std(distribution: Any) -> tuple[float, float]:
    std = distribution.std() if hasattr(distribution, "std") else distribution.standard_deviation()
    return float(distribution.mean()), float(std)


def _map(name: str, marginal: Any) -> Marginal | None:
    """None stands for a conditional distribution."""
    if marginal is _STANDARD.distribution:
        return _STANDARD
    if callable(marginal) and not isinstance(marginal, type) and not is_distribution(marginal):
        return None
    return Marginal(name, marginal)
