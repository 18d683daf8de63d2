"""Boore's (2003) point-source model of the ground motion, by magnitude and distance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._types import Array
from rbdo.excitation._envelopes import Envelope
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._spectra import Spectrum

# The envelope peaks at this fraction of t_n, and has fallen to this value at t_n (Mitseas 2015, eq. 2.16).
_PEAK_AT, _END_VALUE = 0.2, 0.05
_Q, _Q_EXPONENT = 680.0, 0.38  # the crust's quality factor is Q·f^exponent
_RADIATION = 0.55  # the mean radiation pattern of shear waves
_UNITS = 1e-20  # for a moment in dyne·cm, a density in g/cm³, and km
_B = -_PEAK_AT * math.log(_END_VALUE) / (1 + _PEAK_AT * (math.log(_PEAK_AT) - 1))


@dataclass(frozen=True)
class _Window(Envelope):
    """Mitseas (2015), eqs. 2.15–2.18, written in t over the time of the peak."""

    length: float

    def __call__(self, t: ArrayLike) -> Array:
        x = np.asarray(t, dtype=float) / (_PEAK_AT * self.length)
        return (x * np.exp(1 - x)) ** _B

    @property
    def energy(self) -> float:
        """∫e² dt, in s."""
        return _PEAK_AT * self.length * math.exp(2 * _B) * math.gamma(2 * _B + 1) / (2 * _B) ** (2 * _B + 1)


@dataclass(frozen=True, kw_only=True)
class Seismological(Spectrum):
    """The power spectrum of an earthquake of a given magnitude and distance, at the peak of its envelope.

    This is Boore's (2003) point source as in Mitseas (2015), eqs. 2.7–2.20, with the two-corner source of Atkinson and
    Silva (2000), which was fitted to Californian earthquakes of magnitude 4 to 8. Two misprints are mended:
    S = (Y/100)²/(2π∫e²dt), where 2.20 prints S = Y; and the free surface doubles the motion, where the text gives
    F = 4.

    Parameters
    ----------
    magnitude : float
        The moment magnitude.
    distance : float
        From the epicentre, in km.
    shear_velocity, rock_density : float
        At the source, in km/s and g/cm³.
    kappa : float
        In s. The site damps a frequency f by exp(−π·kappa·f).
    amplification, free_surface : float
        Factors for the site's soil and for the free surface.

    Examples
    --------
    >>> Seismological(magnitude=6.5, distance=30).motion().duration
    22.0
    """

    magnitude: float
    distance: float
    shear_velocity: float = 3.5  # km/s
    rock_density: float = 2.8  # g/cm³
    kappa: float = 0.015  # s
    amplification: float = 2.5
    free_surface: float = 2.0

    def __post_init__(self) -> None:
        _checks.number("magnitude", self.magnitude, at_least=3, at_most=9.5)
        _checks.number("distance", self.distance, at_least=0, at_most=1000)
        _checks.number("kappa", self.kappa, at_least=0)
        for name in ("shear_velocity", "rock_density", "amplification", "free_surface"):
            _checks.positive(name, getattr(self, name))

    def fourier_amplitude(self, frequency: ArrayLike) -> Array:
        """The radiation spectrum Y of the acceleration (eq. 2.7).

        Parameters
        ----------
        frequency : array_like
            In Hz.

        Returns
        -------
        ndarray
            In cm/s.
        """
        f, m = np.abs(np.asarray(frequency, dtype=float)), self.magnitude
        weight, upper_corner = 10 ** (0.605 - 0.255 * m), 10 ** (2.410 - 0.408 * m)
        constant = (
            _UNITS
            * _RADIATION
            * self.free_surface
            / (math.sqrt(2) * 4 * np.pi * self.rock_density * self.shear_velocity**3)
        )
        corners = (1 - weight) / (1 + (f / self._lower_corner) ** 2) + weight / (1 + (f / upper_corner) ** 2)
        source = constant * 10 ** (1.5 * (m + 10.7)) * corners
        path = np.exp(-np.pi * f ** (1 - _Q_EXPONENT) * self._radius / (_Q * self.shear_velocity)) / self._radius
        site = self.amplification * np.exp(-np.pi * self.kappa * f)
        return source * path * site * (2 * np.pi * f) ** 2

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        amplitude = self.fourier_amplitude(np.asarray(omega) / (2 * np.pi)) / 100
        return amplitude**2 / (2 * np.pi * self.envelope.energy)

    def motion(self, *, duration: float | None = None, cutoff: float = 200 * math.pi) -> GroundMotion:
        """The ground motion, with the model's own envelope.

        Parameters
        ----------
        duration : float, optional
            In s. By default it lasts until the envelope is down to 0.4%.
        cutoff : float
            In rad/s.

        Returns
        -------
        GroundMotion
        """
        window = self.envelope
        duration = math.ceil(1.5 * window.length) if duration is None else duration
        return GroundMotion(self, window, duration=duration, cutoff=cutoff)

    @property
    def _lower_corner(self) -> float:
        return 10 ** (2.181 - 0.496 * self.magnitude)

    @property
    def _radius(self) -> float:
        return math.hypot(self.distance, 10 ** (0.15 * self.magnitude - 0.05))

    @property
    def envelope(self) -> _Window:
        """The model's own envelope, which is longer for a larger or a more distant earthquake."""
        return _Window(0.1 * self._radius + 1 / self._lower_corner)
