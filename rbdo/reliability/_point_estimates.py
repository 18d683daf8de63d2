"""Hong's (1998) point estimates: the moments of a response from two calls for each variable."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._errors import InputError, ModelError
from rbdo._types import Array
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import CountedLimitState

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PointEstimates(Summarized):
    """The moments of a function of random variables.

    Attributes
    ----------
    mean, std : float or array
        Each has the shape of the function's answer at one point.
    names : tuple of str
        The variables.
    points, weights : array, (n, variables) and (n,)
        The weights add up to 1. In Hong's scheme, rows 2k and 2k + 1 move random variable k down and up.
    values : array, (n, ...)
        The function's answers at those points.
    """

    mean: Any
    std: Any
    names: tuple[str, ...]
    points: Array = field(repr=False)
    weights: Array = field(repr=False)
    values: Array = field(repr=False)

    @property
    def calls(self) -> int:
        """The points at which the function was evaluated."""
        return self.weights.size

    def to_frame(self) -> "pd.DataFrame":
        """One point a row, with its weight.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame(np.column_stack([self.points, self.weights]), columns=[*self.names, "weight"])

    def facts(self) -> dict[str, str]:
        return {"mean": brief(self.mean), "std": brief(self.std), "calls": brief(self.calls)}


def point_estimates(
    function: Callable[[Array], Any], inputs: RandomVector, *, grid: ArrayLike | None = None, vectorized: bool = True
) -> PointEstimates:
    """The mean and standard deviation of `function(x)`, from 2d calls (Hurtado 2010, eqs. 3.45–3.47).

    The function maps (n, d) to (n, ...), or with `vectorized=False` one point to a number or an array. For an
    unconditional variance (eq. 3.48), let it return the conditional one, and take the `mean`.

    The mean is exact for a sum of cubics of one variable each. Products of variables are missed, and so is a peak that
    falls between the points; the method has no estimate of its own error, and `std` is rougher than `mean`. Dependent
    variables are moved in standard normal space, which is rougher again for skewed ones.

    `grid` is the check, and the cure: Gauss-Hermite points in standard normal space, this many for each variable (one
    number or a list), in every combination.

    Parameters
    ----------
    function : callable
        Of the real variables.
    inputs : RandomVector
        The variables.
    grid : int or list of int, optional
        Gauss-Hermite points for each random variable, in place of Hong's scheme.
    vectorized : bool
        False if the function takes one point at a time.

    Returns
    -------
    PointEstimates
    """
    model = CountedLimitState(function, inputs, vectorized=vectorized)
    points, weights = concentrations(inputs, grid)
    answers: list[Any] = []

    def keep(x: Array) -> Array:
        answers.append(function(x))
        return np.zeros(x.shape[:-1])

    # The shape of an answer is known only once there is one, so the calls come first and the checks after.
    model.values(keep, points, what="function")
    shape = np.asarray(answers[0], dtype=object).shape[1 if vectorized else 0 :]
    values = model.values(lambda x: answers.pop(0), points, shape, "function")
    if not np.isfinite(values).all():
        raise ModelError(f"the function is infinite at {model.show(points[np.argwhere(np.isinf(values))[0, 0]])}")
    mean = np.tensordot(weights, values, 1)[()]
    std = np.sqrt(np.tensordot(weights, (values - mean) ** 2, 1))
    return PointEstimates(mean=mean, std=std, names=inputs.names, points=points, weights=weights, values=values)


def concentrations(inputs: RandomVector, grid: ArrayLike | None = None) -> tuple[Array, Array]:
    """The points, (n, d), and their weights. Hong's are eq. 3.46, whose indices Table 3.2 swaps in the row of ω_g.

    Parameters
    ----------
    inputs : RandomVector
        The variables.
    grid : int or list of int, optional
        Gauss-Hermite points for each random variable, in place of Hong's scheme.

    Returns
    -------
    points : array, (n, variables)
    weights : array, (n,)
        They add up to 1.
    """
    d = inputs.dimension
    if grid is not None:
        counts = [_checks.count("grid", k, at_least=2, at_most=40) for k in _checks.vector("grid", grid, size=d)]
        _checks.count("the number of points in the grid", np.prod(counts, dtype=float), at_most=_MOST_POINTS)
        nodes, shares = zip(*map(np.polynomial.hermite_e.hermegauss, counts), strict=True)
        weights = np.prod(list(itertools.product(*shares)), axis=1)
        return inputs.from_standard(list(itertools.product(*nodes))), weights / weights.sum()
    independent = inputs.independent
    moments = [_moments(n, inputs.marginals[n]) for n in inputs.random] if independent else [(0.0, 1.0, 0.0)] * d
    mean, std, skewness = np.array(moments).T
    reach = np.sqrt(d + skewness**2 / 4)
    xi = np.column_stack([skewness / 2 - reach, skewness / 2 + reach])
    weights = (np.abs(xi[:, ::-1]) / (2 * d * reach[:, None])).ravel()
    points = mean + np.repeat(np.diag(std), 2, axis=0) * xi.reshape(-1, 1)
    if not independent:
        return inputs.from_standard(points), weights
    columns = dict(zip(inputs.random, points.T, strict=True)) | inputs.constants
    return np.column_stack(np.broadcast_arrays(*(columns[name] for name in inputs.names))), weights


def _moments(name: str, distribution: Any) -> tuple[float, ...]:
    if hasattr(distribution, "stats"):
        mean, variance, skewness = distribution.stats("mvs")
    else:
        mean, variance, skewness = distribution.mean(), distribution.variance(), distribution.skewness()
    if not np.isfinite([mean, variance, skewness]).all():
        raise InputError(f"point estimates need a finite mean, variance and skewness, which {name} does not have")
    return float(mean), float(np.sqrt(variance)), float(skewness)
