"""A stochastic ground motion: a spectrum, an envelope, a duration and a cutoff."""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import next_fast_len

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.excitation._envelopes import Envelope
from rbdo.excitation._spectra import Spectrum

MAX_DURATION = 1_000.0  # s
MAX_CUTOFF = 5_000.0  # rad/s


@dataclass(frozen=True)
class GroundMotion:
    """A zero-mean Gaussian ground acceleration with the density scale²·envelope(t)²·spectrum(ω, t).

    It lasts `duration` seconds, and has no power above `cutoff`, in rad/s.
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
        return np.linspace(0, self.duration, 200 * next_fast_len(math.ceil(self.duration / 25), real=True) + 1)

    def density(self, omega: ArrayLike, t: ArrayLike) -> Array:
        """The two-sided density in m²/s³; the arguments broadcast."""
        return self.unmodulated(omega, t) * self.modulation(t) ** 2 * (np.abs(omega) <= self.cutoff)

    def std(self) -> Array:
        """The standard deviation of the acceleration at `times`, in m/s²."""
        omega = (np.arange(4096) + 0.5) * self.cutoff / 4096
        t = 0.0 if self.spectrum.stationary else self.times[:, None]
        return np.sqrt(2 * self.cutoff * self.unmodulated(omega, t).mean(axis=-1)) * self.modulation(self.times)

    def scaled(self, factor: float) -> Self:
        """The same motion with every acceleration multiplied by `factor`."""
        return dataclasses.replace(self, scale=self.scale * _checks.positive("factor", factor))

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
        """scale·envelope(t), at times in s."""
        return self.scale * (np.ones(np.shape(t)) if self.envelope is None else self.envelope(t))

    def unmodulated(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The spectrum alone in m²/s³, without the `modulation` and the cutoff, checked to be a density."""
        values = np.asarray(self.spectrum(omega, t))
        if values.size and not (values.min() >= 0 and values.max() < np.inf):
            values, omega, t = np.broadcast_arrays(values, omega, t)
            at = np.argmin((values >= 0) & (values < np.inf))
            raise InputError(
                f"a spectrum must be finite and not negative, but it is {values.flat[at]:g} at "
                f"omega = {omega.flat[at]:g} rad/s and t = {t.flat[at]:g} s"
            )
        return values
