"""Power spectra of the ground acceleration: two-sided, in m²/s³, with ω in rad/s."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError, ModelError, RbdoError
from rbdo._types import Array

Values = float | Array


class Filter(NamedTuple):
    """ẋ = matrix·x + drive·w and a = output·x + direct·w, where w is white noise of unit two-sided density."""

    matrix: Array
    drive: Array
    output: Array
    direct: float = 0.0


class Spectrum(ABC):
    """Base of the spectra. A subclass is a frozen dataclass that gives `__call__`."""

    stationary: ClassVar[bool] = True

    @abstractmethod
    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """S(ω, t); the arguments broadcast, and a stationary spectrum ignores `t`."""

    def _filter(self) -> Filter | None:
        """The linear filter that makes this spectrum, if there is one. It allows the covariance equation."""
        return None


class _Parametric(Spectrum):
    """A spectrum whose parameters are all positive numbers."""

    def __post_init__(self) -> None:
        _checks.assign(self, **{name: _checks.positive(name, value) for name, value in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class WhiteNoise(_Parametric):
    """The density `s0` at every frequency, up to the motion's cutoff."""

    s0: float = 1.0

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        return np.full(np.shape(omega), self.s0)

    def _filter(self) -> Filter:
        return Filter(np.empty((0, 0)), np.empty(0), np.empty(0), np.sqrt(self.s0))


def _soil(omega: Array, s0: Values, omega_g: Values, zeta_g: Values) -> Array:
    r2 = (omega / omega_g) ** 2
    damped = 4 * zeta_g**2 * r2
    return s0 * (1 + damped) / ((1 - r2) ** 2 + damped)


@dataclass(frozen=True, kw_only=True)
class KanaiTajimi(_Parametric):
    """Bedrock noise `s0` through a soil layer of frequency `omega_g` and damping `zeta_g` (Mitseas 2015, eq. 2.1).

    It has power at ω = 0, which overstates the drift of soft or strongly yielding buildings.
    """

    s0: float = 1.0
    omega_g: float
    zeta_g: float

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        return _soil(np.asarray(omega, dtype=float), self.s0, self.omega_g, self.zeta_g)

    def _filter(self) -> Filter:
        soil = np.array([self.omega_g**2, 2 * self.zeta_g * self.omega_g])
        return Filter(np.array([[0, 1], -soil]), np.array([0, np.sqrt(self.s0)]), soil)


@dataclass(frozen=True, kw_only=True)
class CloughPenzien(KanaiTajimi):
    """Kanai-Tajimi behind a high-pass filter of frequency `omega_f` and damping `zeta_f` (Mitseas 2015, eq. 2.2)."""

    omega_f: float
    zeta_f: float

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        return self.formula(
            np.asarray(omega, dtype=float), self.s0, self.omega_g, self.zeta_g, self.omega_f, self.zeta_f
        )

    @staticmethod
    def formula(omega: Array, s0: Values, omega_g: Values, zeta_g: Values, omega_f: Values, zeta_f: Values) -> Array:
        """The density for many spectra at once. All arguments broadcast, and none is checked."""
        r2 = (omega / omega_f) ** 2
        return _soil(omega, s0, omega_g, zeta_g) * (r2**2 / ((1 - r2) ** 2 + 4 * zeta_f**2 * r2))

    def _filter(self) -> Filter:
        soil = super()._filter()
        output = np.array([*soil.output, -(self.omega_f**2), -2 * self.zeta_f * self.omega_f])
        matrix = np.vstack([np.pad(soil.matrix, ((0, 0), (0, 2))), [0, 0, 0, 1], output])
        return Filter(matrix, np.pad(soil.drive, (0, 2)), output)


@dataclass(frozen=True, kw_only=True)
class NonSeparable(_Parametric):
    """S0 (ω/15π)² t² exp(−bt − (ω/15π)² t), whose dominant frequency falls with time (Mitseas 2015, eq. 2.6)."""

    s0: float = 1.0
    b: float

    stationary: ClassVar[bool] = False

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        r2, t = (np.asarray(omega, dtype=float) / (15 * np.pi)) ** 2, np.asarray(t, dtype=float)
        return self.s0 * r2 * t**2 * np.exp(-(self.b + r2) * t)


@dataclass(frozen=True)
class UserSpectrum(Spectrum):
    """Any two-sided `function(omega, t)`. It gets two arrays of one shape, with ω ≥ 0, and returns that shape."""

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
