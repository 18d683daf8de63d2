"""What every reliability method returns."""

import dataclasses
import math
import warnings
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy import special

from rbdo._display import Summarized, brief
from rbdo._errors import AccuracyWarning
from rbdo._types import Array
from rbdo.reliability._figures import draw_history

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Z95 = 1.959963984540054


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reliability(Summarized):
    """A failure probability, and how good it is.

    Attributes
    ----------
    method : str
        The method's name.
    pf : float
        The probability that g ≤ 0.
    cov : float or None
        The standard error of `pf` over `pf`. It is infinite where no failure was seen, and None for FORM and SORM,
        which cannot know their own error.
    interval : (float, float) or None
        Holds the true value with 95% confidence. Where no failure was seen it is (0, an upper bound).
    calls : int
        The points at which the limit state was evaluated.
    converged : bool
        Where it is False, `message` gives the cause.
    message : str
        That cause, or a note on the result.
    history : array, (batches, 3)
        The calls, pf and cov after each batch.
    """

    method: str
    pf: float
    cov: float | None
    interval: tuple[float, float] | None = None
    calls: int
    converged: bool
    message: str = ""
    history: Array = dataclasses.field(default_factory=lambda: np.empty((0, 3)), repr=False)

    def __post_init__(self) -> None:
        if self.interval is None and self.cov is not None:
            object.__setattr__(self, "interval", _interval(self.pf, self.cov))

    @property
    def beta(self) -> float:
        """The reliability index, −Φ⁻¹(pf)."""
        return float(-special.ndtri(self.pf))

    def __str__(self) -> str:
        if self.pf == 0 and self.interval:
            figures = f"pf < {self.interval[1]:.3g}"
        else:
            figures = f"pf = {self.pf:.4g}, beta = {self.beta:.4g}" + (f", cov = {self.cov:.2g}" if self.cov else "")
        status = "" if self.converged else "; NOT CONVERGED"
        return f"{self.method}: {figures}, {self.calls:,} calls{status}" + (
            f" ({self.message})" if self.message else ""
        )

    def to_frame(self) -> "pd.DataFrame":
        """One row, so that the results of several methods concatenate.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        low, high = self.interval or (None, None)
        row: dict[str, Any] = {name: getattr(self, name) for name in ("method", "pf", "beta", "cov")}
        row |= {"pf_low": low, "pf_high": high, "calls": self.calls, "converged": self.converged}
        return pd.DataFrame([row | {"message": self.message}])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The estimate and its 95% interval as the calls grow.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return draw_history(ax, self.history, self.calls, self.pf, self.interval)

    def facts(self) -> dict[str, str]:
        if self.pf == 0 and self.interval:
            found = {"pf": f"< {brief(self.interval[1])}"}
        else:
            found = {"pf": brief(self.pf, None if self.cov is None else self.pf * self.cov), "β": brief(self.beta)}
        found |= {"method": self.method, "calls": brief(self.calls), "converged": str(self.converged)}
        return found | ({"note": brief(self.message)} if self.message else {})


def _interval(pf: float, cov: float) -> tuple[float, float]:
    """Normal in the log-odds, which keeps it inside (0, 1) and leans it upward as estimates of small pf need."""
    if not 0 < pf < 1 or not math.isfinite(cov):
        return (max(0.0, 1 - Z95 * cov), 1.0) if pf >= 1 else (0.0, 1.0)
    middle, half = special.logit(pf), Z95 * cov / (1 - pf)
    return float(special.expit(middle - half)), float(special.expit(middle + half))


Result = TypeVar("Result", bound=Reliability)


def announced(result: Result) -> Result:
    """The result, after a warning at the method's caller if it did not converge.

    Parameters
    ----------
    result : Reliability

    Returns
    -------
    Reliability
    """
    if not result.converged:
        warnings.warn(f"{result.method} did not converge: {result.message}", AccuracyWarning, stacklevel=3)
    return result
