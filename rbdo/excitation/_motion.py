"""A stochastic ground motion: a spectrum, an envelope, a duration and a cutoff."""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._plotting import axis
from rbdo._types import GRAVITY, Array
from rbdo.excitation._envelopes import Envelope
from rbdo.excitation._spectra import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DURATION = 1_000.0  # s
MAX_CUTOFF = 5_000.0  # rad/s
_INTERVALS, _SPAN = 200, 25.0  # `times` has so many intervals for each so many seconds
_FREQUENCIES = 4096  # of the midpoint rule for the variance


@dataclass(frozen=True)
class GroundMotion:
    """A zero-mean Gaussian ground acceleration with the density scale²·envelope(t)²·spectrum(ω, t).

    Parameters
    ----------
    spectrum : Spectrum
    envelope : Envelope, optional
        Without one, the shaking starts at once and keeps its strength.
    duration : float
        In s.
    cutoff : float
        In rad/s. The motion has no power above it.
    scale : float
        A factor on every acceleration.

    Examples
    --------
    >>> from rbdo.excitation import ExponentialEnvelope, KanaiTajimi
    >>> spectrum = KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.6)
    >>> motion = GroundMotion(spectrum, ExponentialEnvelope(b1=0.1, b2=0.3), duration=20, cutoff=150)
    >>> motion.peak_time
    5.5
    """

    spectrum: Spectrum
    envelope: Envelope | None = None
    _: KW_ONLY
    duration: float
    cutoff: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.spectrum, Spectrum):
            raise InputError(f"spectrum must be a Spectrum (wrap a function in UserSpectrum), got {self.spectrum!r}")
        if not isinstance(self.envelope, Envelope | None):
            raise InputError(f"envelope must be an Envelope or None, got {self.envelope!r}")
        _checks.assign(
            self,
            duration=_checks.number("duration", self.duration, at_least=0.1, at_most=MAX_DURATION),
            cutoff=_checks.number("cutoff", self.cutoff, at_least=1, at_most=MAX_CUTOFF),
            scale=_checks.positive("scale", self.scale),
        )
        if not self._power.max() > 0:
            raise InputError("the ground motion has no power below its cutoff; check the spectrum and the envelope")

    @cached_property
    def times(self) -> Array:
        """The instants at which responses are given: evenly spaced, at most 0.125 s apart."""
        return np.linspace(
            0, self.duration, _INTERVALS * next_fast_len(math.ceil(self.duration / _SPAN), real=True) + 1
        )

    def density(self, omega: ArrayLike, t: ArrayLike) -> Array:
        """The two-sided density of the acceleration.

        Parameters
        ----------
        omega, t : array_like
            In rad/s and s. They broadcast.

        Returns
        -------
        ndarray
            In m²/s³.
        """
        return self.unmodulated(omega, t) * self.modulation(t) ** 2 * (np.abs(omega) <= self.cutoff)

    def std(self) -> Array:
        """The standard deviation of the acceleration.

        Returns
        -------
        ndarray, (times,)
            In m/s², at `times`.
        """
        omega = (np.arange(_FREQUENCIES) + 0.5) * self.cutoff / _FREQUENCIES
        t = 0.0 if self.spectrum.stationary else self.times[:, None]
        return np.sqrt(2 * self.cutoff * self.unmodulated(omega, t).mean(axis=-1)) * self.modulation(self.times)

    def scaled(self, factor: float) -> Self:
        """The same motion, stronger or weaker.

        Parameters
        ----------
        factor : float
            On every acceleration.

        Returns
        -------
        GroundMotion
        """
        return dataclasses.replace(self, scale=self.scale * _checks.positive("factor", factor))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the strength of the shaking against time. `synthetic_records` gives records to draw.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        Axes
        """
        ax = axis(ax, "Time (s)", "Standard deviation of ground acceleration (g)")
        ax.plot(self.times, self.std() / GRAVITY, label=type(self.spectrum).__name__)
        return ax

    @cached_property
    def _power(self) -> Array:
        return self.std() ** 2

    @property
    def peak_time(self) -> float:
        """The instant of the strongest shaking, in s."""
        return float(self.times[self._power.argmax()])

    @property
    def strong(self) -> np.ndarray:
        """Which of `times` have at least half the peak amplitude."""
        return self._power >= self._power.max() / 4

    def modulation(self, t: ArrayLike) -> Array:
        """The factor scale·envelope(t).

        Parameters
        ----------
        t : array_like
            In s.

        Returns
        -------
        ndarray
        """
        return self.scale * (np.ones(np.shape(t)) if self.envelope is None else self.envelope(t))

    def unmodulated(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The spectrum alone, without the `modulation` and the cutoff, checked to be a density.

        Parameters
        ----------
        omega, t : array_like
            In rad/s and s. They broadcast.

        Returns
        -------
        ndarray
            In m²/s³.
        """
        values = np.asarray(self.spectrum(omega, t))
        if values.size and not (values.min() >= 0 and values.max() < np.inf):
            values, omega, t = np.broadcast_arrays(values, omega, t)
            at = np.argmin((values >= 0) & (values < np.inf))
            raise InputError(
                f"a spectrum must be finite and not negative, but it is {values.flat[at]:g} at "
                f"omega = {omega.flat[at]:g} rad/s and t = {t.flat[at]:g} s"
            )
        return values
