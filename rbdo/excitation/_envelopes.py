"""Envelopes: the factor on the ground acceleration at each time t ≥ 0, in seconds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._plotting import axis
from rbdo._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Envelope(ABC):
    """Base of the envelopes. A subclass is a frozen dataclass that gives `__call__`."""

    @abstractmethod
    def __call__(self, t: ArrayLike) -> Array:
        """The factor at these instants.

        Parameters
        ----------
        t : array_like
            In s.

        Returns
        -------
        ndarray
        """

    def plot(self, ax: "Axes | None" = None, *, duration: float = 30.0) -> "Axes":
        """Draw the envelope against time.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        duration : float
            In s.

        Returns
        -------
        Axes
        """
        ax, t = axis(ax, "Time (s)", "Envelope"), np.linspace(0, _checks.positive("duration", duration), 601)
        ax.plot(t, self(t), label=type(self).__name__)
        return ax


@dataclass(frozen=True, kw_only=True)
class ExponentialEnvelope(Envelope):
    """exp(−b1·t) − exp(−b2·t), scaled to a peak of 1 (Mitseas 2015, eq. 2.4).

    Parameters
    ----------
    b1, b2 : float
        The rates of the decay and of the rise, in 1/s. The second is the larger.
    """

    b1: float
    b2: float

    def __post_init__(self) -> None:
        _checks.number("b2", self.b2, above=_checks.positive("b1", self.b1))

    def __call__(self, t: ArrayLike) -> Array:
        peak = np.log(self.b2 / self.b1) / (self.b2 - self.b1)
        return self._shape(np.asarray(t, dtype=float)) / self._shape(peak)

    def _shape(self, t: Array) -> Array:
        return np.exp(-self.b1 * t) - np.exp(-self.b2 * t)


@dataclass(frozen=True, kw_only=True)
class AminAngEnvelope(Envelope):
    """A rise as (t/t1)², a plateau at 1, then a decay as exp(−c·(t − t2)) (Hurtado 2010, eq. 3.14).

    Parameters
    ----------
    t1, t2 : float
        The start and the end of the plateau, in s.
    c : float
        In 1/s.
    """

    t1: float
    t2: float
    c: float

    def __post_init__(self) -> None:
        _checks.number("t2", self.t2, at_least=_checks.positive("t1", self.t1))
        _checks.number("c", self.c, at_least=0)

    def __call__(self, t: ArrayLike) -> Array:
        return self.formula(np.asarray(t, dtype=float), self.t1, self.t2, self.c)

    @staticmethod
    def formula(t: np.ndarray, t1: float | np.ndarray, t2: float | np.ndarray, c: float | np.ndarray) -> Array:
        """Many envelopes at once.

        Parameters
        ----------
        t, t1, t2, c : float or ndarray
            They broadcast, and are not checked.

        Returns
        -------
        ndarray
        """
        return np.minimum(t / t1, 1) ** 2 * np.exp(-c * np.maximum(t - t2, 0))


@dataclass(frozen=True, kw_only=True)
class IdaEnvelope(Envelope):
    """c·t·exp(−bt/2) (Mitseas and Beer 2021, section 2.3, which omits the factor t).

    Parameters
    ----------
    c, b : float
        In 1/s. The peak is 2c/(b·e), at t = 2/b.
    """

    c: float
    b: float

    def __post_init__(self) -> None:
        _checks.positive("c", self.c)
        _checks.positive("b", self.b)

    def __call__(self, t: ArrayLike) -> Array:
        t = np.asarray(t, dtype=float)
        return self.c * t * np.exp(-self.b * t / 2)
