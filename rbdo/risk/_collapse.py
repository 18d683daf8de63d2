"""The intensities at which recorded motions collapse a building, and the fragility that they give."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.dynamics import peak_drifts
from rbdo.excitation import Accelerogram
from rbdo.lanes import WIDE
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HIGHEST_LEVEL = 100.0  # g; a record that the building survives at this level has no capacity
_SPAN = 1e4  # of the first ladder of levels
_OUTSIDE = 0.025  # the probability on each side of an interval


def collapse_capacity(building: ShearBuilding, record: Accelerogram, intensity: float, collapse_drift: float) -> Array:
    """The lowest level in g at which the record, whose own is `intensity`, collapses the building, to ±0.6%: (1,).

    A building can survive a level above one that collapses it, so a bisection would not do. A ladder of levels finds
    the first collapse, and a finer one goes over the octave below that.
    """
    top, span = HIGHEST_LEVEL, _SPAN
    while True:
        levels = np.geomspace(top / span, top, WIDE)
        drifts = peak_drifts(building, record, levels / intensity, collapse_drift=collapse_drift)
        collapsed = np.any(drifts > collapse_drift * building.heights, axis=1)
        if not collapsed.any():
            return np.array([np.inf])
        first = int(collapsed.argmax())
        if first and span < _SPAN:
            return np.sqrt(levels[first - 1 : first] * levels[first])
        top, span = levels[first], 2.0 if first else _SPAN


@dataclass(frozen=True, eq=False, repr=False)
class CollapseFragility(Summarized):
    """The lognormal fragility of a few collapse capacities: P(collapse) = Φ(ln(level/median)/dispersion).

    Its errors are those of so small a set, with the records taken as independent. They leave out the model's own.

    Parameters
    ----------
    capacities : (records,)
        The level in g at which each record collapses the building. At least two.
    im : str
        The name of the intensity measure.

    Examples
    --------
    >>> CollapseFragility([0.5, 1.0, 2.0], "PGA")
    <CollapseFragility: median PGA 1 ± 0.4 g; dispersion 0.69 ± 0.35; records 3>
    """

    capacities: Array
    im: str = "intensity"

    def __post_init__(self) -> None:
        _checks.assign(self, capacities=_checks.vector("capacities", self.capacities, above=0))
        _checks.count("the number of capacities", self.capacities.size, at_least=2)

    @property
    def median(self) -> float:
        """The geometric mean of the capacities, in g."""
        return math.exp(np.log(self.capacities).mean())

    @property
    def dispersion(self) -> float:
        """The standard deviation of their logarithms."""
        return float(np.log(self.capacities).std(ddof=1))

    @property
    def median_stderr(self) -> float:
        """The standard error of `median`, in g."""
        return self.median * self.dispersion / math.sqrt(self.capacities.size)

    @property
    def dispersion_stderr(self) -> float:
        """The standard error of `dispersion`."""
        return self.dispersion / math.sqrt(2 * (self.capacities.size - 1))

    def probability(self, levels: ArrayLike) -> Array:
        """The probability of collapse.

        Parameters
        ----------
        levels : float or (levels,)
            In g.

        Returns
        -------
        ndarray, (levels,)
        """
        logs = np.log(_checks.vector("levels", levels, above=0) / self.median)
        return special.ndtr(logs / max(self.dispersion, 1e-12))

    def interval(self, probability: ArrayLike = 0.5) -> Array:
        """The 95% confidence interval of the level that has this probability of collapse; by default, of the median.

        It is exact for lognormal capacities, by the noncentral t distribution.

        Parameters
        ----------
        probability : float or (probabilities,)

        Returns
        -------
        ndarray, (2, probabilities)
            The lower and the upper end, in g.
        """
        n, z = self.capacities.size, special.ndtri(_checks.vector("probability", probability, above=0, below=1))
        t = special.nctdtrit(n - 1, z * math.sqrt(n), np.array([[_OUTSIDE], [1 - _OUTSIDE]]))
        return self.median * np.exp(np.clip(self.dispersion * t / math.sqrt(n), -50, 50))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fragility, its 95% band and the records' own steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax, n = axis(ax, f"{self.im} (g)", "Probability of collapse"), self.capacities.size
        z = np.linspace(-2.6, 2.6, 53)
        shares = special.ndtr(z)
        ax.fill_betweenx(shares, *self.interval(shares), color="C0", alpha=0.18, linewidth=0, label="95% confidence")
        ax.plot(self.median * np.exp(self.dispersion * z), shares, color="C0", label="Lognormal fit")
        steps = np.append(0, np.sort(self.capacities)), np.arange(n + 1) / n
        ax.step(*steps, where="post", color="0.2", linewidth=1, label=f"{n} records")
        ax.set(xlim=(0, 1.3 * self.capacities.max()), ylim=(0, 1.01))
        ax.legend(loc="lower right")
        return ax

    def facts(self) -> dict[str, str]:
        """The figures that its repr shows, by name."""
        return {
            f"median {self.im}": f"{self.median:.3g} ± {self.median_stderr:.2g} g",
            "dispersion": f"{self.dispersion:.2f} ± {self.dispersion_stderr:.2f}",
            "records": str(self.capacities.size),
        }
