"""Power spectra of the ground acceleration: two-sided, in m²/s³, with ω in rad/s."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError, ModelError, RbdoError
from rbdo._plotting import axis
from rbdo._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values = float | Array


class Spectrum(ABC):
    """Base of the power spectra. A subclass is a frozen dataclass that gives `__call__`.

    ``spectrum(omega, t)`` is the two-sided density of the ground acceleration in m²/s³, at frequencies in rad/s and
    instants in s. Its integral over all frequencies, negative ones too, is the variance.

    Attributes
    ----------
    stationary : bool
        Whether it is the same at all times.
    """

    stationary: ClassVar[bool] = True

    @abstractmethod
    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """S(ω, t); the arguments broadcast, and a stationary spectrum ignores `t`.

        Parameters
        ----------
        omega : array_like
            In rad/s.
        t : array_like
            In s.

        Returns
        -------
        ndarray
            Two-sided, in m²/s³.
        """

    def plot(self, ax: "Axes | None" = None, *, cutoff: float = 60.0, t: float = 1.0) -> "Axes":
        """Draw the density against the frequency.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        cutoff : float
            The highest frequency, in rad/s.
        t : float
            The instant in s, for a spectrum that changes with time.

        Returns
        -------
        Axes
        """
        ax = axis(ax, "Frequency (rad/s)", "Two-sided density (m²/s³)")
        omega = np.linspace(0, _checks.positive("cutoff", cutoff), 601)[1:]
        ax.plot(omega, self(omega, _checks.number("t", t, at_least=0)), label=type(self).__name__)
        return ax


class _Parametric(Spectrum):
    """A spectrum whose parameters are all positive numbers."""

    def __post_init__(self) -> None:
        _checks.assign(self, **{name: _checks.positive(name, value) for name, value in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class WhiteNoise(_Parametric):
    """The same density at every frequency, up to the motion's cutoff.

    Parameters
    ----------
    s0 : float
        The two-sided density of the white noise, in m²/s³.
    """

    s0: float = 1.0

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        return np.full(np.shape(omega), self.s0)


def _soil(omega: Array, s0: Values, omega_g: Values, zeta_g: Values) -> Array:
    r2 = (omega / omega_g) ** 2
    damped = 4 * zeta_g**2 * r2
    return s0 * (1 + damped) / ((1 - r2) ** 2 + damped)


@dataclass(frozen=True, kw_only=True)
class KanaiTajimi(_Parametric):
    """White noise at the bedrock, through a layer of soil (Mitseas 2015, eq. 2.1).

        S = s0·(1 + 4ζ²r²)/((1 − r²)² + 4ζ²r²),    r = ω/omega_g,    ζ = zeta_g.

    It has power at ω = 0, which overstates the drift of soft or strongly yielding buildings.

    Parameters
    ----------
    s0 : float
        The two-sided density of the white noise, in m²/s³.
    omega_g, zeta_g : float
        The soil's frequency in rad/s, and its damping ratio.
    """

    s0: float = 1.0
    omega_g: float
    zeta_g: float

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        return _soil(np.asarray(omega, dtype=float), self.s0, self.omega_g, self.zeta_g)


@dataclass(frozen=True, kw_only=True)
class CloughPenzien(KanaiTajimi):
    """Kanai-Tajimi's spectrum without its lowest frequencies (Mitseas 2015, eq. 2.2).

        S = S_KT·r⁴/((1 − r²)² + 4ζ²r²),    r = ω/omega_f,    ζ = zeta_f.

    Parameters
    ----------
    s0 : float
        The two-sided density of the white noise, in m²/s³.
    omega_g, zeta_g : float
        The soil's frequency in rad/s, and its damping ratio.
    omega_f, zeta_f : float
        Those of the high-pass filter.

    Examples
    --------
    >>> float(CloughPenzien(s0=0.01, omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)(15.0).round(4))
    0.017
    """

    omega_f: float
    zeta_f: float

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        return self.formula(
            np.asarray(omega, dtype=float), self.s0, self.omega_g, self.zeta_g, self.omega_f, self.zeta_f
        )

    @staticmethod
    def formula(omega: Array, s0: Values, omega_g: Values, zeta_g: Values, omega_f: Values, zeta_f: Values) -> Array:
        """The density of many spectra at once.

        Parameters
        ----------
        omega, s0, omega_g, zeta_g, omega_f, zeta_f : float or ndarray
            They broadcast, and are not checked.

        Returns
        -------
        ndarray
        """
        r2 = (omega / omega_f) ** 2
        return _soil(omega, s0, omega_g, zeta_g) * (r2**2 / ((1 - r2) ** 2 + 4 * zeta_f**2 * r2))


@dataclass(frozen=True, kw_only=True)
class NonSeparable(_Parametric):
    """A spectrum whose main frequency falls with time (Mitseas 2015, eq. 2.6).

        S = s0·(ω/15π)²·t²·exp(−b·t − (ω/15π)²·t).

    Parameters
    ----------
    s0 : float
        In m²/s⁵, so that S is in m²/s³.
    b : float
        The rate of decay, in 1/s.
    """

    s0: float = 1.0
    b: float

    stationary: ClassVar[bool] = False

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        r2, t = (np.asarray(omega, dtype=float) / (15 * np.pi)) ** 2, np.asarray(t, dtype=float)
        return self.s0 * r2 * t**2 * np.exp(-(self.b + r2) * t)


@dataclass(frozen=True)
class UserSpectrum(Spectrum):
    """A spectrum of your own.

    Parameters
    ----------
    function : callable
        ``function(omega, t)`` gets two arrays of one shape, in rad/s (never negative) and s. It returns the two-sided
        density in m²/s³, in that shape.
    """

    function: Callable[[Array, Array], ArrayLike]

    stationary: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function must be callable as function(omega, t), got {self.function!r}")

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        omega, t = (np.array(a, dtype=float) for a in np.broadcast_arrays(np.abs(omega), t))
        try:
            return np.broadcast_to(np.asarray(self.function(omega, t), dtype=float), omega.shape)
        except RbdoError:
            raise
        except Exception as error:
            raise ModelError(
                f"the spectrum function failed on arrays omega and t of shape {omega.shape}, and must return that "
                f"shape: {type(error).__name__}: {error}"
            ) from error
