"""What each step of the published method returns. Arrays are (times, storeys)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._storeys import Moments, storey_barriers, storey_plot, storey_table
from rbdo._types import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class QuasiStationaryResponse(Moments):
    """Standard deviations of the drift (m), its rate (m/s), and the acceleration of the floor above (m/s²).

    With `correlated` forces the acceleration is absolute. Without, it is relative to the ground, as in Mitseas (2015),
    eq. 6.6, which calls it absolute. `iterations` is the most that the linearization took at any instant.
    """

    correlated: bool
    iterations: int


@dataclass(frozen=True, eq=False, kw_only=True)
class AuxiliaryOscillators:
    """ÿ + β(t)·ẏ + ω(t)²·y = ground acceleration, for each storey: `omega` in rad/s and `beta` in 1/s.

    `forcing` is πS(ω, t)/ω² in m²/s, which drives the amplitude. `matched` is False where no oscillator has both
    variances of the `response`; there ω is σ_ẏ/σ_y, and β gives the variance under white noise of the density at ω.
    """

    times: Array
    omega: Array
    beta: Array
    forcing: Array
    matched: np.ndarray
    response: QuasiStationaryResponse

    def to_frame(self) -> "pd.DataFrame":
        return storey_table(self.times, omega=self.omega, beta=self.beta, matched=self.matched)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return storey_plot(ax, self.times, self.omega, "Auxiliary frequency (rad/s)")


@dataclass(frozen=True, eq=False, kw_only=True)
class Amplitudes:
    """Each drift's amplitude is a Rayleigh variable (Mitseas 2015, eq. 3.25). `variance` is its c(t), in m²."""

    times: Array
    variance: Array
    oscillators: AuxiliaryOscillators

    @property
    def mode(self) -> Array:
        """The most probable amplitude √c(t), in m (eq. 7.21)."""
        return np.sqrt(self.variance)

    def density(self, amplitudes: ArrayLike) -> Array:
        """The density in 1/m at these amplitudes in m: (times, storeys, amplitudes). It is 0 while a storey rests."""
        a, c = _checks.vector("amplitudes", amplitudes, at_least=0), self.variance[..., None]
        moving = np.where(c > 1e-200, c, np.inf)
        return a / moving * np.exp(-(a**2) / (2 * moving))

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The probability that the amplitude is above each barrier, in m, when c(t) is largest: (storeys, barriers).

        This is the fragility of eq. 7.5. It is for one instant, and far below the chance that the peak passes.
        """
        rows = storey_barriers(barriers, self.variance.shape[1])
        return np.exp(-(rows**2) / (2 * np.maximum(self.variance.max(axis=0), 1e-200)[:, None]))

    def to_frame(self) -> "pd.DataFrame":
        return storey_table(
            self.times, variance=self.variance, omega=self.oscillators.omega, beta=self.oscillators.beta
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return storey_plot(ax, self.times, 1e3 * self.mode, "Most probable amplitude of drift (mm)")
