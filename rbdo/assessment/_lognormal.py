"""Lognormal fits of fragilities, and the table of them that pelicun reads."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._errors import ConvergenceError, InputError
from rbdo._types import Array
from rbdo.assessment import _range

if TYPE_CHECKING:
    import pandas as pd

_INFORMATIVE = 0.01  # a probability nearer than this to 0 or 1 says little about a curve
_POOR = 0.1  # a misfit that deserves a warning
_FLATTEST = 0.1  # one over the largest dispersion that still makes a curve


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LognormalFit(Summarized):
    """Curves Φ(ln(level/median)/dispersion). Arrays are (storeys + 1, barriers); the last row is the building's.

    Attributes
    ----------
    median : ndarray
        In g: the peak ground acceleration if `period` is 0, and otherwise the 5% Sa.
    dispersion : ndarray
    misfit : ndarray
        The largest gap between a fit and its probabilities.
    fitted : ndarray of bool
        Where it is False the levels do not define the curve, and the other three are NaN.
    period : float
        In s.
    """

    median: Array
    dispersion: Array
    misfit: Array
    fitted: np.ndarray
    period: float

    def facts(self) -> dict[str, str]:
        return {"medians of the building": f"{brief(self.median[-1])} g", "dispersions": brief(self.dispersion[-1])}

    def __call__(self, levels: ArrayLike) -> Array:
        """The fitted probabilities at these intensities.

        Parameters
        ----------
        levels : array_like
            In g.

        Returns
        -------
        ndarray, (levels, storeys + 1, barriers)
        """
        x = _checks.vector("levels", levels, above=0)[:, None, None]
        return special.ndtr(np.log(x / self.median) / self.dispersion)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each storey and barrier.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        rows, barriers = self.median.shape
        index = pd.MultiIndex.from_product([[*range(1, rows), "building"], range(1, barriers + 1)])
        columns = {name: getattr(self, name).ravel() for name in ("median", "dispersion", "misfit", "fitted")}
        return pd.DataFrame(columns, index).rename_axis(["storey", "barrier"]).reset_index()

    def to_pelicun(self, path: str | Path) -> None:
        """Write a fragility table of pelicun 3, with a component for the building and one for each storey.

        A component that lacks a fit is marked `Incomplete`, so that pelicun will not take it for sound.

        Parameters
        ----------
        path : str or Path
            The CSV file.
        """
        import pandas as pd

        try:
            pd.DataFrame(self.components()).to_csv(path, index=False)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error}") from None

    def components(self) -> list[dict[str, Any]]:
        """The rows of the table that `to_pelicun` writes, each as a dict.

        Returns
        -------
        list of dict
        """
        demand = f"Peak Spectral Acceleration|{self.period:g}" if self.period else "Peak Ground Acceleration"
        components = []
        for row in range(-1, len(self.median) - 1):
            component = {
                "ID": "building" if row < 0 else f"storey.{row + 1}",
                "Incomplete": int(not self.fitted[row].all()),
                "Demand-Type": demand,
                "Demand-Unit": "g",
                "Demand-Offset": 0,
                "Demand-Directional": 1,
            }
            for j, fitted in enumerate(self.fitted[row]):
                cells = {"Family": "lognormal", "Theta_0": self.median[row, j], "Theta_1": self.dispersion[row, j]}
                component |= {f"LS{j + 1}-{name}": cell if fitted else None for name, cell in cells.items()}
            components.append(component)
        return components


def fit(levels: Array, probabilities: Array, period: float, shared_dispersion: bool) -> LognormalFit:
    """By binomial maximum likelihood, from `probabilities` of shape (levels, storeys + 1, barriers)."""
    x = np.log(levels)
    median, dispersion = np.full((2, *probabilities.shape[1:]), np.nan)
    for row in range(len(median)):
        p = probabilities[:, row]
        inside = np.sum((p > _INFORMATIVE) & (p < 1 - _INFORMATIVE), axis=0)
        spanned = np.flatnonzero((p.max(axis=0) > _INFORMATIVE) & (p.min(axis=0) < 1 - _INFORMATIVE))
        for group in [spanned] if shared_dispersion else spanned[:, None]:
            if inside[group].max(initial=0) >= 2:  # otherwise nothing fixes the slope
                slope, offsets = _probit(x - x.mean(), p[:, group])
                if slope > _FLATTEST:
                    median[row, group], dispersion[row, group] = np.exp(x.mean() - offsets / slope), 1 / slope
    fitted = np.isfinite(median)
    curves = special.ndtr(np.log(levels[:, None, None] / median) / dispersion)
    misfit = np.abs(curves - probabilities).max(axis=0)
    if not fitted.all():
        _range.warn(
            f"no lognormal curve is fitted to {_where(~fitted)}: the probability must rise through 1–99% at two levels "
            "or more. Widen the range of the levels, or add some"
        )
    if (outside := (median < levels.min()) | (median > levels.max())).any():
        _range.warn(f"the lognormal median of {_where(outside)} is extrapolated beyond the levels: widen their range")
    if (poor := misfit > _POOR).any():
        _range.warn(
            f"the fragility of {_where(poor)} is not lognormal in this measure of intensity: the fit misses it by up "
            f"to {misfit[poor].max():.2f}"
        )
    return LognormalFit(median=median, dispersion=dispersion, misfit=misfit, fitted=fitted, period=period)


def _where(which: np.ndarray) -> str:
    places = [_range.listed("storey", which[:-1].any(axis=1))] * bool(which[:-1].any())
    places += ["the building"] * bool(which[-1].any())
    return f"{_range.listed('barrier', which.any(axis=0))} ({' and '.join(places)})"


def _probit(x: Array, p: Array) -> tuple[float, Array]:
    """The slope and offsets of Φ(slope·x + offset), with an offset for each column of `p`. The loss is convex."""

    def loss(parameters: Array) -> tuple[float, Array]:
        z = parameters[0] * x[:, None] + parameters[1:]
        above, below, density = special.log_ndtr(z), special.log_ndtr(-z), -(z**2 + np.log(2 * np.pi)) / 2
        by_z = (1 - p) * np.exp(density - below) - p * np.exp(density - above)
        return -np.sum(p * above + (1 - p) * below) / x.size, np.append(x @ by_z.sum(axis=1), by_z.sum(axis=0)) / x.size

    found = optimize.minimize(loss, np.append(2.0, np.zeros(p.shape[1])), jac=True, method="BFGS", tol=1e-9)
    if not np.abs(found.jac).max() < 1e-5:
        raise ConvergenceError(f"the lognormal fit did not converge: {found.message}")
    return float(found.x[0]), found.x[1:]
