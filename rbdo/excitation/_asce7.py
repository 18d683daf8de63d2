"""The two-period design response spectrum of ASCE 7 (ASCE 7-16, section 11.4.6; ASCE 7-22, section 11.4.5.2)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.excitation._response_plot import DRAWN_PERIODS, spectrum_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CODE_DAMPING = 0.05


@dataclass(frozen=True, kw_only=True)
class Asce7:
    """The design spectrum of ASCE 7, from its two values.

    With T_S = S_D1/S_DS and T_0 = 0.2·T_S, the pseudo-acceleration rises in a straight line from 0.4·S_DS to S_DS at
    T_0, stays there up to T_S, is S_D1/T up to T_L, and is S_D1·T_L/T² beyond. `rbdo.io.read_spectrum` reads the
    multi-period spectrum of ASCE 7-22 from the JSON of the USGS service.

    Parameters
    ----------
    sds, sd1 : float
        S_DS and S_D1 in g. Give S_MS and S_M1 instead for the maximum considered earthquake.
    tl : float, optional
        The long-period transition T_L in s. Without it, S_D1/T goes on, which errs on the safe side.
    damping : float, default 0.05
        ASCE 7 gives the spectrum for 5%. For another ratio ζ it is divided, from T_0 on, by ASCE 41's
        B_1 = 4/(5.6 − ln 100ζ), scaled to be exactly 1 at 5%.

    Examples
    --------
    >>> Asce7(sds=1.0, sd1=0.6, tl=8.0)([0.0, 0.3, 1.0, 10.0])
    array([0.4  , 1.   , 0.6  , 0.048])
    """

    sds: float
    sd1: float
    tl: float | None = None
    damping: float = _CODE_DAMPING

    def __post_init__(self) -> None:
        corner = _checks.positive("sd1", self.sd1) / _checks.positive("sds", self.sds)
        _checks.number("damping", self.damping, above=0, below=1)
        if self.tl is not None and _checks.positive("tl", self.tl) < corner:
            raise InputError(f"tl must be at least sd1/sds = {corner:.3g} s, got {self.tl:g}: the maps give 4 to 16 s")

    @property
    def range(self) -> tuple[float, float]:
        """The shortest and the longest period in s."""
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
        t_s = self.sd1 / self.sds
        gain = (5.6 - math.log(100 * self.damping)) / (5.6 - math.log(100 * _CODE_DAMPING))
        rise = 0.4 + np.minimum(t / (0.2 * t_s), 1) * (gain - 0.4)
        return self.sds * rise * t_s / np.maximum(t, t_s) / np.maximum(t / (self.tl or math.inf), 1)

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
        ax.plot(DRAWN_PERIODS, self(DRAWN_PERIODS), label="ASCE 7")
        return ax
