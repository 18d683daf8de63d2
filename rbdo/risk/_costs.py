"""What damage costs, and the expected life-cycle cost that follows from how often it happens."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def present_worth(design_life: float, discount_rate: float) -> float:
    """What a cost of 1 in each year is worth today: (1 − exp(−r·T))/r.

    Parameters
    ----------
    design_life : float
        T, in years.
    discount_rate : float
        r, continuous, for each year.

    Returns
    -------
    float
    """
    years = _checks.positive("design_life", design_life)
    rate = _checks.number("discount_rate", discount_rate, at_least=0, below=1)
    return -math.expm1(-rate * years) / rate if rate else years


@dataclass(frozen=True, eq=False, kw_only=True)
class CostModel:
    """Repair costs by damage state, over `design_life` years at a continuous `discount_rate` a year.

    A storey whose peak drift ratio passes `drift_limits[m]`, but not the next, costs `repair_fractions[m]` of the
    initial cost. With `charge="building"` that is the whole building's cost for each storey, as in Mitseas (2015),
    eq. 7.8; with "storey" it is the storey's share, by floor mass. The building is repaired after each earthquake.

    Parameters
    ----------
    design_life : float
        In years.
    discount_rate : float
        Continuous, for each year.
    drift_limits : array_like, (states,)
        Rising drift ratios.
    repair_fractions : array_like, (states,)
    charge : {"building", "storey"}
    """

    design_life: float
    discount_rate: float
    drift_limits: ArrayLike
    repair_fractions: ArrayLike
    charge: Literal["building", "storey"] = "building"

    def __post_init__(self) -> None:
        present_worth(self.design_life, self.discount_rate)
        _checks.choice("charge", self.charge, ("building", "storey"))
        limits = _checks.vector("drift_limits", self.drift_limits, rising=True, above=0, below=1)
        fractions = _checks.vector("repair_fractions", self.repair_fractions, size=limits.size, at_least=0, at_most=10)
        _checks.number("the least step between repair_fractions", np.diff(fractions, prepend=0).min(), at_least=0)
        _checks.positive("the last of repair_fractions", fractions[-1])
        _checks.assign(self, drift_limits=limits, repair_fractions=fractions)

    def prices(self, building: ShearBuilding) -> Array:
        """Life-cycle cost for a unit annual rate of passing each limit. Eq. 7.8 is linear in it.

        Parameters
        ----------
        building : ShearBuilding

        Returns
        -------
        ndarray, (storeys, states)
        """
        years = present_worth(self.design_life, self.discount_rate)
        share = building.masses / building.masses.sum() if self.charge == "storey" else np.ones(building.storeys)
        return years * np.outer(share, np.diff(np.asarray(self.repair_fractions), prepend=0))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LifeCycleCost(Summarized):
    """The expected discounted cost of repairs.

    Attributes
    ----------
    expected : float
        As a fraction of the initial cost.
    stderr : float or None
        Its standard error under simulation, from the records and from the site's calibration.
    by_storey : ndarray, (storeys,)
        The part of it from each storey.
    left_out : float
        What the earthquakes above `im_range` would add if they did no more harm than those at its top.
    rates : ndarray, (storeys, states)
        The annual rate of passing each drift limit.
    levels : ndarray, (levels,)
        In g.
    fragility : ndarray, (levels, storeys, states)
        The probability of passing each limit at each level.
    method : str
    samples : int
        The records at each level.
    """

    expected: float
    stderr: float | None
    by_storey: Array
    left_out: float
    rates: Array
    levels: Array
    fragility: Array
    method: str
    samples: int

    def to_frame(self) -> "pd.DataFrame":
        """The annual rate of passing each drift limit, one storey a row.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        storeys, states = self.rates.shape
        frame = pd.DataFrame(self.rates, columns=[f"rate{m + 1}" for m in range(states)])
        return frame.assign(expected_lcc=self.by_storey).set_axis(pd.RangeIndex(1, storeys + 1, name="storey"))

    def plot(self, ax: "Axes | None" = None, *, storey: int = 1) -> "Axes":
        """Draw the fragility curves of one storey.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.
        storey : int
            Counted from 1 at the bottom.

        Returns
        -------
        matplotlib.axes.Axes
        """
        index = _checks.count("storey", storey, at_most=self.rates.shape[0]) - 1
        ax = axis(ax, "Intensity (g)", "Probability of exceedance")
        for m, curve in enumerate(self.fragility[:, index].T):
            ax.semilogx(self.levels, curve, label=f"State {m + 1}")
        ax.legend()
        return ax

    def facts(self) -> dict[str, str]:
        return {
            "expected": f"{brief(self.expected, self.stderr)} of the initial cost",
            "by storey": brief(self.by_storey),
            "method": self.method,
        }
