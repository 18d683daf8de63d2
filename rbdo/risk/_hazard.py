"""Seismic hazard curves: how often, in a year, a site sees each level of shaking exceeded."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._plotting import axis
from rbdo._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_LARGEST_RISE = 2.0  # a table that climbs by more than this factor is not a hazard curve with a blemish
_ROUNDING = 1e-9  # lets exp(log(level)) stay within the range
_NOMINAL = 0.005  # the most by which a return period is taken to be rounded
_SPECTRAL = re.compile(r"p?sa_?[(\[]?(?:t1?=)?(\d*[.,p_]?\d+|\d+\.)(?:s|sec)?[)\]]?")


def measure_period(name: str | None) -> float | None:
    """Find the period of an intensity measure.

    Parameters
    ----------
    name : str or None
        Such as ``"PGA"``, ``"SA(1.0)"`` or ``"sa1p0"``.

    Returns
    -------
    float or None
        In s: 0 for PGA, T for SA(T), and None for any other measure.
    """
    compact = "".join((name or "").lower().split())
    if compact == "pga":
        return 0.0
    spectral = _SPECTRAL.fullmatch(compact)
    return float(re.sub("[,p_]", ".", spectral[1])) if spectral else None


def measure_name(name: str) -> str:
    """Give an intensity measure its usual spelling.

    Parameters
    ----------
    name : str
        Such as ``"pga"``, ``"sa1p0"`` or ``"Sa(1 s)"``.

    Returns
    -------
    str
        ``"PGA"`` or ``"SA(1.0)"``. Other measures, such as PGV, are only put in capitals.
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"im must name an intensity measure such as 'PGA' or 'SA(1.0)', got {name!r}")
    period = measure_period(name)
    if period is None:
        return name.strip().upper()
    return f"SA({period})" if period else "PGA"


@dataclass(frozen=True, eq=False)
class HazardCurve:
    """Mean annual rate of exceedance against intensity, straight between its points on log-log axes.

    `levels` (g) may come in any order, and are stored rising. Points whose rate (1/year) is zero or infinite have no
    logarithm and are dropped. Where the table rises slightly, as real ones do, the lowest rate so far is held until
    the table falls below it again, so that no band of intensity has a negative rate. Nothing is extrapolated.

    Parameters
    ----------
    levels : array_like, shape (n,)
        The intensities in g.
    rates : array_like, shape (n,)
        How often each is exceeded in a year.
    im : str, optional
        The intensity measure, such as ``"PGA"`` or ``"SA(1.0)"``.
    site : str, optional
        Labels tables and plots.
    location : (float, float), optional
        Longitude and latitude in degrees.
    statistic : str, optional
        ``"mean"``, or a quantile such as ``"0.84"``, where the source says.

    Examples
    --------
    >>> round(HazardCurve([0.1, 1.0], [1e-2, 1e-4], "PGA").level(2500), 3)
    0.5
    """

    levels: Array
    rates: Array
    im: str | None = None
    site: str | None = None
    location: tuple[float, float] | None = field(default=None, kw_only=True)
    statistic: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        levels, rates = _usable_points(self.levels, self.rates)
        _checks.assign(self, levels=levels, rates=rates, im=None if self.im is None else measure_name(self.im))

    @classmethod
    def power_law(cls, k0: float, k1: float, im: str | None = "PGA") -> "HazardCurve":
        """Make the curve rate = k0 · level^−k1 (Cornell et al. 2002), which holds at any level.

        Parameters
        ----------
        k0 : float
            The annual rate of exceeding 1 g.
        k1 : float
            The slope on log-log axes, without its sign.
        im : str, default "PGA"
            The intensity measure.

        Returns
        -------
        HazardCurve
        """
        k0, k1 = _checks.positive("k0", k0), _checks.number("k1", k1, at_least=0.01, at_most=50)
        levels = np.geomspace(0.01, 10.0, 31)
        return _PowerLaw(levels, k0 * levels**-k1, im, k0=k0, k1=k1)

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest level in g at which the rate is known."""
        if not self.levels.size:
            raise InputError("the hazard curve has no usable point: every rate is zero or every probability is 1")
        return float(self.levels[0]), float(self.levels[-1])

    @property
    def period(self) -> float | None:
        """0 for PGA, T in s for SA(T), None if the measure is unknown or neither."""
        return measure_period(self.im)

    def rate(self, levels: ArrayLike) -> Array:
        """Find how often levels of shaking are exceeded.

        Parameters
        ----------
        levels : array_like
            In g. One outside `range` is an InputError.

        Returns
        -------
        ndarray
            The annual rates, in the shape of `levels`.
        """
        x = _checks.vector("levels", np.ravel(levels), above=0)
        lowest, highest = self.range
        outside = (x < lowest * (1 - _ROUNDING)) | (x > highest * (1 + _ROUNDING))
        if outside.any():
            raise InputError(
                f"{x[outside][0]:g} g is outside the hazard curve, which runs from {lowest:g} to {highest:g} g"
            )
        return self._rate(x.reshape(np.shape(levels)))

    def level(self, return_period: float) -> float | None:
        """Find the level of shaking that has a given return period.

        Parameters
        ----------
        return_period : float
            In years. The curve's ends count to the nearest year, so that 2% in 50 years answers for 2,475 years.

        Returns
        -------
        float or None
            The lowest level in g whose rate is one in `return_period` years; None if the curve does not get there.
        """
        target = -math.log(_checks.positive("return_period", return_period))
        x, y = self._logs
        slack = max(min(0.5 / return_period, _NOMINAL), _ROUNDING)
        if not x.size or not y[-1] - slack <= target <= y[0] + slack:
            return None
        target = min(max(target, y[-1]), y[0])
        below = int(np.argmax(y <= target))
        pair = [below, max(below - 1, 0)]
        return math.exp(np.interp(target, y[pair], x[pair]))

    def to_frame(self) -> "DataFrame":
        """Tabulate the curve.

        Returns
        -------
        pandas.DataFrame
            The levels in g and their annual rates.
        """
        import pandas

        return pandas.DataFrame({"level (g)": self.levels, "annual rate": self.rates})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, f"{self.im or 'Intensity'} (g)", "Annual rate of exceedance")
        ax.loglog(self.levels, self.rates, label=self.site)
        return ax

    @cached_property
    def _logs(self) -> tuple[Array, Array]:
        return np.log(self.levels), np.log(np.minimum.accumulate(self.rates))

    def _rate(self, levels: Array) -> Array:
        return np.exp(np.interp(np.log(levels), *self._logs))


@dataclass(frozen=True, eq=False, kw_only=True)
class _PowerLaw(HazardCurve):
    """Its `levels` and `rates` only serve tables and plots."""

    k0: float
    k1: float

    @property
    def range(self) -> tuple[float, float]:
        return 0.0, math.inf

    def level(self, return_period: float) -> float:
        return float((self.k0 * _checks.positive("return_period", return_period)) ** (1 / self.k1))

    def _rate(self, levels: Array) -> Array:
        return self.k0 * levels**-self.k1


def _usable_points(levels: ArrayLike, rates: ArrayLike) -> tuple[Array, Array]:
    try:
        x, y = np.array(levels, dtype=float), np.array(rates, dtype=float)
    except (TypeError, ValueError):
        raise InputError("levels and rates must be lists of numbers") from None
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"levels and rates must be flat lists of one length, got shapes {x.shape} and {y.shape}")
    for name, values, wrong in (("levels", x, ~np.isfinite(x) | (x < 0)), ("rates", y, ~(y >= 0))):
        if wrong.any():
            raise InputError(f"{name} must be numbers of at least 0, got {values[wrong][0]:g}")
    order = np.argsort(x)
    x, y = x[order], y[order]
    if np.any(np.diff(x) == 0):
        raise InputError(f"levels must differ from one another, but {x[np.argmin(np.diff(x))]:g} g comes twice")

    x, y = x[(x > 0) & np.isfinite(y)], y[(x > 0) & np.isfinite(y)]
    lowest_so_far = np.minimum.accumulate(y)
    risen = y / _LARGEST_RISE > lowest_so_far
    if risen.any() or (y.size and y[-1] > y[0]):
        at = int(np.argmax(risen)) if risen.any() else -1
        start = int(np.argmin(y[:at]))
        raise InputError(
            f"rates must fall as the level rises, but go from {y[start]:g} at {x[start]:g} g "
            f"to {y[at]:g} at {x[at]:g} g"
        )
    x, y = x[y > 0], y[y > 0]
    x.flags.writeable = y.flags.writeable = False
    return x, y
