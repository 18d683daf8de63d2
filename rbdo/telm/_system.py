"""A design point, and the tail-equivalent linear system that it defines."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from rbdo._display import Summarized, brief
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.excitation import Synthesizer
from rbdo.structures import ShearBuilding
from rbdo.telm._adjoint import Drift

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TailEquivalentSystem(Summarized):
    """The linear system that has the same design point as one storey and barrier (Alibrandi 2015, eqs. 5–10).

    Attributes
    ----------
    storey : int
        Counted from 1.
    barrier : float
        In m.
    time : float
        The instant at which the drift reaches the barrier, in s.
    u : ndarray
        The design point: for each of `omega`, the standard normal weights of cos ωt and of −sin ωt in the ground
        acceleration.
    time_histories : int
        The integrations that the search took, forward and backward alike.
    converged : bool
        If False, `u` is only the last point that the search reached.
    """

    storey: int
    barrier: float
    time: float
    u: Array = field(repr=False)
    time_histories: int
    converged: bool
    _building: ShearBuilding = field(repr=False)
    _series: Synthesizer = field(repr=False)

    @property
    def beta(self) -> float:
        """The reliability index: the length of `u`."""
        return float(np.linalg.norm(self.u))

    @property
    def tail_probability(self) -> float:
        """FORM's probability that the drift at `time` is above +barrier."""
        return float(special.ndtr(-self.beta))

    @property
    def omega(self) -> Array:
        """The frequencies of the series, in rad/s."""
        return self._series.omega.copy()

    @property
    def spectrum(self) -> Array:
        """The two-sided density of the system's drift at `omega`, in m²·s: half of eq. 7."""
        slopes = self.u * self.barrier / self.beta**2
        return (slopes[::2] ** 2 + slopes[1::2] ** 2) / (2 * self.omega[1])

    @cached_property
    def moments(self) -> Array:
        """The spectral moments λ0, λ1 and λ2 (eq. 8). λ0 is the system's variance, (barrier/β)²."""
        return 2 * self.omega[1] * self.spectrum @ self.omega[:, None] ** np.arange(3)

    @property
    def frequency(self) -> float:
        """√(λ2/λ0), in rad/s."""
        return math.sqrt(self.moments[2] / self.moments[0])

    @property
    def bandwidth(self) -> float:
        """Vanmarcke's δ (eq. 10)."""
        return math.sqrt(max(1 - self.moments[1] ** 2 / (self.moments[0] * self.moments[2]), 0))

    def history(self) -> tuple[Array, Array, Array]:
        """The likeliest way to the barrier.

        Returns
        -------
        times, ground, drift : ndarray, (instants,)
            In s, m/s² and m.
        """
        series, step = self._series, round(self.time / self._series.dt)
        ground = series.records(self.u[None].astype(np.float32))[0, : step + 1].astype(float)
        drift = Drift(self._building, series, self.storey - 1, step).history(self.u)
        return np.linspace(0, self.time, step + 1), ground, drift

    def to_frame(self) -> "pd.DataFrame":
        """The `spectrum`, with a row for each frequency.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame({"omega": self.omega, "spectrum": self.spectrum})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the `spectrum`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, "Frequency (rad/s)", "Spectral density of drift (m²·s)")
        ax.plot(self.omega, self.spectrum, label=f"Storey {self.storey}, {1e3 * self.barrier:.3g} mm")
        ax.legend()
        return ax

    def facts(self) -> dict[str, str]:
        return {
            "storey": str(self.storey),
            "barrier": f"{brief(self.barrier)} m",
            "β": brief(self.beta),
            "converged": str(self.converged),
        }
