"""What each step of the published method returns. Arrays are (times, storeys)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._storeys import Moments, storey_barriers, storey_plot, storey_table
from rbdo._types import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def _summary(label: str, drifts: Array) -> dict[str, str]:
    return {"storeys": str(drifts.shape[1]), label: f"up to {1e3 * drifts.max():.3g} mm"}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class QuasiStationaryResponse(Summarized, Moments):
    """Standard deviations of the quasi-stationary response.

    Attributes
    ----------
    times : ndarray, (times,)
        In s.
    drift_std, velocity_std : ndarray, (times, storeys)
        Of the drift in m, and of its rate in m/s.
    acceleration_std : ndarray, (times, storeys)
        Of the floor above, in m/s². With `correlated` forces it is absolute. Without, it is relative to the ground, as
        in Mitseas (2015), eq. 6.6, which calls it absolute.
    correlated : bool
    iterations : int
        The most that the linearization took at any instant.
    """

    correlated: bool
    iterations: int

    def facts(self) -> dict[str, str]:
        return _summary("σ of drift", self.drift_std)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AuxiliaryOscillators(Summarized):
    """The oscillator ÿ + β(t)·ẏ + ω(t)²·y = ground acceleration, for each storey.

    Attributes
    ----------
    times : ndarray, (times,)
        In s.
    omega, beta : ndarray, (times, storeys)
        In rad/s and 1/s.
    forcing : ndarray, (times, storeys)
        πS(ω, t)/ω² in m²/s, which drives the amplitude.
    matched : ndarray of bool, (times, storeys)
        False where no oscillator has both variances of the `response`. There ω is σ_ẏ/σ_y, and β gives the variance
        under white noise of the density at ω.
    response : QuasiStationaryResponse
    """

    times: Array
    omega: Array
    beta: Array
    forcing: Array
    matched: np.ndarray
    response: QuasiStationaryResponse

    def facts(self) -> dict[str, str]:
        return {"storeys": str(self.omega.shape[1]), "ω": f"{self.omega.min():.3g} to {self.omega.max():.3g} rad/s"}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each instant and storey.

        Returns
        -------
        pandas.DataFrame
        """
        return storey_table(self.times, omega=self.omega, beta=self.beta, matched=self.matched)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `omega` against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return storey_plot(ax, self.times, self.omega, "Auxiliary frequency (rad/s)")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Amplitudes(Summarized):
    """Each drift's amplitude, as a Rayleigh variable (Mitseas 2015, eq. 3.25).

    Attributes
    ----------
    times : ndarray, (times,)
        In s.
    variance : ndarray, (times, storeys)
        Its parameter c(t), in m².
    oscillators : AuxiliaryOscillators
    """

    times: Array
    variance: Array
    oscillators: AuxiliaryOscillators

    def facts(self) -> dict[str, str]:
        return _summary("most probable amplitude", self.mode)

    @property
    def mode(self) -> Array:
        """The most probable amplitude √c(t), in m (eq. 7.21)."""
        return np.sqrt(self.variance)

    def density(self, amplitudes: ArrayLike) -> Array:
        """The density of the amplitudes. It is 0 while a storey rests.

        Parameters
        ----------
        amplitudes : (amplitudes,)
            In m.

        Returns
        -------
        ndarray, (times, storeys, amplitudes)
            In 1/m.
        """
        a, c = _checks.vector("amplitudes", amplitudes, at_least=0), self.variance[..., None]
        moving = np.where(c > 1e-200, c, np.inf)
        return a / moving * np.exp(-(a**2) / (2 * moving))

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The probability that the amplitude is above each barrier when c(t) is largest: the fragility of eq. 7.5.

        It is for one instant, and far below the chance that the peak passes.

        Parameters
        ----------
        barriers : (barriers,) or (storeys, barriers)
            Drifts in m.

        Returns
        -------
        ndarray, (storeys, barriers)
        """
        rows = storey_barriers(barriers, self.variance.shape[1])
        return np.exp(-(rows**2) / (2 * np.maximum(self.variance.max(axis=0), 1e-200)[:, None]))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each instant and storey.

        Returns
        -------
        pandas.DataFrame
        """
        return storey_table(
            self.times, variance=self.variance, omega=self.oscillators.omega, beta=self.oscillators.beta
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the `mode` against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return storey_plot(ax, self.times, 1e3 * self.mode, "Most probable amplitude of drift (mm)")
