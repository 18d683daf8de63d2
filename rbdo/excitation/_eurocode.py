"""The horizontal elastic response spectrum of Eurocode 8 (EN 1998-1:2004, section 3.2.2.2)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._types import Array
from rbdo.excitation._response_plot import DRAWN_PERIODS, spectrum_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The recommended S, T_B, T_C and T_D, by spectrum type and ground type (Tables 3.2 and 3.3).
_SHAPES = {
    1: {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.20, 0.6, 2.0),
        "D": (1.35, 0.20, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    2: {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.10, 0.25, 1.2),
        "D": (1.8, 0.10, 0.30, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}


@dataclass(frozen=True, kw_only=True)
class Eurocode8:
    """Eurocode 8's elastic response spectrum. Call it with periods in s, for pseudo-accelerations in g.

    The code stops at 4 s; the last branch, S·ag·2.5η·T_C·T_D/T², is carried on beyond that.

    Parameters
    ----------
    ag : float
        The design ground acceleration on rock, in g.
    soil : {"A", "B", "C", "D", "E"}
    type : {1, 2}
        Type 2 is for sites whose earthquakes are of magnitude 5.5 or less.
    damping : float
        As a ratio.

    Examples
    --------
    >>> Eurocode8(ag=0.2, soil="B")([0.0, 0.3, 1.0])
    array([0.24, 0.6 , 0.3 ])
    """

    ag: float
    soil: str
    type: int = 1
    damping: float = 0.05

    def __post_init__(self) -> None:
        _checks.positive("ag", self.ag)
        _checks.number("damping", self.damping, above=0, below=1)
        _checks.assign(
            self,
            type=_checks.count("type", self.type, at_most=2),
            soil=_checks.choice("soil", str(self.soil).upper(), _SHAPES[1]),
        )

    @property
    def range(self) -> tuple[float, float]:
        """The shortest and the longest period, in s."""
        return 0.0, math.inf

    def __call__(self, periods: ArrayLike) -> Array:
        """The pseudo-acceleration at these periods.

        Parameters
        ----------
        periods : array_like
            In s.

        Returns
        -------
        ndarray
            In g, in the shape of `periods`.
        """
        t = _checks.vector("periods", np.ravel(periods), at_least=0).reshape(np.shape(periods))
        s, t_b, t_c, t_d = _SHAPES[self.type][self.soil]
        eta = max(math.sqrt(10 / (5 + 100 * self.damping)), 0.55)
        rise = 1 + np.minimum(t / t_b, 1) * (2.5 * eta - 1)
        return self.ag * s * rise * t_c / np.maximum(t, t_c) * t_d / np.maximum(t, t_d)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the spectrum, up to 4 s.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = spectrum_axis(ax, self.damping)
        ax.plot(DRAWN_PERIODS, self(DRAWN_PERIODS), label="Eurocode 8")
        return ax
