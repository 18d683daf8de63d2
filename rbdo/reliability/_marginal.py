"""One variable's map to and from a standard normal one, exact in both tails."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import interpolate, special, stats

from rbdo._errors import InputError
from rbdo._types import Array

FARTHEST = 37.0  # Φ(−u) underflows beyond this
_TABLE_FROM, _TABLE_REACH, _TABLE_CELLS = 20_000, 4.0, 2048

# The variable with loc = 0 and scale = 1, from u and the shape parameters.
_CLOSED_FORMS: dict[type, Callable[..., Array]] = {
    type(stats.norm): lambda u: u,
    type(stats.lognorm): lambda u, s: np.exp(s * u),
    type(stats.gumbel_r): lambda u: -np.log(-special.log_ndtr(u)),
    type(stats.weibull_min): lambda u, c: (-special.log_ndtr(-u)) ** (1 / c),
    type(stats.expon): lambda u: -special.log_ndtr(-u),
    type(stats.uniform): special.ndtr,
}


def is_distribution(value: object) -> bool:
    return not isinstance(value, type) and hasattr(value, "cdf") and (hasattr(value, "ppf") or hasattr(value, "icdf"))


class Marginal:
    """Wraps a scipy.stats distribution, frozen or of the newer kind (`stats.Normal`).

    The parameters of a `conditional` one may be arrays, with one entry for each point.
    """

    def __init__(self, name: str, distribution: Any, *, conditional: bool = False) -> None:
        if not is_distribution(distribution) or getattr(distribution, "numargs", False):
            raise InputError(
                f"{name} must be a frozen scipy.stats distribution of one variable, such as stats.gumbel_r(2, 0.3) or "
                f"lognormal(mean=5, cov=0.1), got {distribution!r}"
            )
        self.name, self.distribution, self.conditional = name, distribution, conditional
        classic = hasattr(distribution, "ppf")
        self.ppf, self.isf, self.sf = (
            getattr(distribution, method) for method in (("ppf", "isf", "sf") if classic else ("icdf", "iccdf", "ccdf"))
        )
        family = getattr(distribution, "dist", distribution)
        self.discrete = isinstance(family, (stats.rv_discrete, getattr(stats, "Binomial", stats.rv_discrete)))
        self.closed_form = _CLOSED_FORMS.get(type(family)) if hasattr(distribution, "kwds") else None
        with np.errstate(invalid="ignore"):
            ends = np.array(distribution.support(), dtype=float)
        if np.isnan(ends).any():
            raise InputError(f"the distribution of {name} has parameters that scipy does not allow, such as scale ≤ 0")
        if ends.ndim > 1 and not conditional:
            raise InputError(f"the parameters of {name} must be single numbers: give each variable its own entry")

    def from_standard(self, u: Array) -> Array:
        """x = F⁻¹(Φ(u))."""
        u = np.clip(u, -FARTHEST, FARTHEST)
        if self.closed_form:
            *shapes, loc, scale = self.parameters
            return loc + scale * self.closed_form(u, *shapes)
        if u.size < _TABLE_FROM or self.conditional or self._table is None:
            return self._quantile(u)
        place = (np.clip(u, -_TABLE_REACH, _TABLE_REACH) + _TABLE_REACH) * (_TABLE_CELLS / 2 / _TABLE_REACH)
        cell = np.minimum(place.astype(np.intp), _TABLE_CELLS - 1)
        x = functools.reduce(lambda total, row: total * (place - cell) + row[cell], self._table, np.zeros(u.size))
        far = np.abs(u) > _TABLE_REACH
        x[far] = self._quantile(u[far])
        return x

    def to_standard(self, x: Array) -> Array:
        """u = Φ⁻¹(F(x)), from the nearer tail. A discrete value maps to the middle of its step."""
        half = self.distribution.pmf(x) / 2 if self.discrete else 0.0
        below, above = self.distribution.cdf(x) - half, self.sf(x) + half
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    @functools.cached_property
    def parameters(self) -> list[Any]:
        frozen = self.distribution
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
        return [np.asarray(given[name], dtype=float) for name in names]

    @functools.cached_property
    def _table(self) -> Array | None:
        """A cubic spline that spares large batches the iterative quantile; None unless it is exact to 1e-10."""
        u = np.linspace(-_TABLE_REACH, _TABLE_REACH, 2 * _TABLE_CELLS + 1)
        x = self._quantile(u)
        spline = interpolate.CubicSpline(np.arange(_TABLE_CELLS + 1), x[::2])
        exact = np.allclose(spline(np.arange(_TABLE_CELLS) + 0.5), x[1::2], rtol=1e-10, atol=0)
        return spline.c if exact and not self.discrete else None

    def _quantile(self, u: Array) -> Array:
        tail, upper = special.ndtr(-np.abs(u)), u > 0
        with np.errstate(all="ignore"):
            x = self._invert(tail, upper)
            if not np.isfinite(x).all():  # scipy inverts some upper tails through 1 − q, which rounds to 1
                x = np.where(np.isfinite(x), x, self._invert(np.maximum(tail, 2e-16), upper))
            if not self.discrete and np.any(tail < 1e-7):
                x = self._polish(x, tail, upper)
        if not np.isfinite(x).all():
            raise InputError(f"the distribution of {self.name} has no finite quantile at u = {u[~np.isfinite(x)][0]:g}")
        return x

    def _invert(self, tail: Array, upper: Any) -> Array:
        if self.conditional:
            return np.where(upper, self.isf(tail), self.ppf(tail))
        x = np.empty(tail.shape)
        x[upper], x[~upper] = self.isf(tail[upper]), self.ppf(tail[~upper])
        return x

    def _polish(self, x: Array, tail: Array, upper: Any) -> Array:
        """Newton's steps on the logarithm of the tail, kept where they help."""
        far = slice(None) if self.conditional else tail < 1e-7
        y, tail, upper = x[far], tail[far], upper[far]

        def miss(y: Array) -> Array:
            return np.log(np.where(upper, self.sf(y), self.distribution.cdf(y)) / tail)

        error = miss(y)
        for _ in range(8):
            if not np.any(np.abs(error) > 1e-10):
                break
            trial = y + np.where(upper, 1, -1) * error * tail * np.exp(error) / self.distribution.pdf(y)
            new = miss(trial)
            better = np.abs(new) < np.abs(error)
            y, error = np.where(better, trial, y), np.where(better, new, 0.0)
        x[far] = y
        return x
