"""Criteria on the statistics of a quantity in one motion."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics import Demand, Request, quantities
from rbdo.risk._criterion import Criterion
from rbdo.risk._site import Site, needed
from rbdo.structures import ShearBuilding

_WINDOW = 12  # a curve's top is averaged over 2/12 of its width at half height, which lowers a parabola's σ by 0.2%
_SPIKE = 4  # standard errors


@dataclass(frozen=True)
class InOneMotion(Criterion):
    """A criterion on one quantity, in `scale` times the motion or in the site's motion of a `return_period`."""

    quantity: str
    _: KW_ONLY
    scale: float | None = None
    return_period: float | None = None
    label: str | None = None

    def __post_init__(self) -> None:
        for name in ("scale", "return_period"):
            if getattr(self, name) is not None:
                _checks.positive(name, getattr(self, name))

    def level(self, site: Site | None) -> float | None:
        if self.return_period is not None:
            return (self.scale or 1.0) * needed(site, "return_period").scale_at(self.return_period)
        if site is not None and self.scale is None:
            raise InputError(f"the hazard curve has many levels, so say at which {self.name} holds: add return_period")
        return self.scale or 1.0

    @property
    def _when(self) -> str:
        return "" if self.return_period is None else f" at {self.return_period:g} years"


@dataclass(frozen=True)
class _Statistic(InOneMotion):
    """It has a value for each storey, or for the floor above it, or for the one link of a device."""

    def places(self, building: ShearBuilding) -> list[str]:
        known = quantities(building)
        if known[_checks.choice("quantity", self.quantity, known)] < building.storeys:
            return [""]
        return [f" in storey {i + 1}" for i in range(building.storeys)]


@dataclass(frozen=True)
class Std(_Statistic):
    """The largest standard deviation of a quantity over time, in each storey or on the floor above it.

    Parameters
    ----------
    quantity : str
        Such as "drift" or "floor_acceleration"; see `rbdo.dynamics.quantities`.
    scale : float, optional
        A multiple of the motion.
    return_period : float, optional
        In years, on a site: the level of the hazard curve.
    label : str, optional
        Its name in results and messages.
    """

    is_deviation: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return self.label or f"{self.quantity}_std{self._when}"

    def request(self, building: ShearBuilding) -> Request:
        return Request(variances=(self.quantity,))

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        return demand[self.quantity].variance[..., -demand.building.storeys :]

    def parts(self, means: Array) -> Array:
        if len(means) == 1:
            return np.sqrt(means.max(axis=1))
        errors = np.linalg.norm(means[1:] - means[0], axis=0)
        tops = [means[:, peak_window(means[0, :, i], errors[:, i]), i].mean(axis=1) for i in range(means.shape[2])]
        return np.sqrt(np.maximum(tops, 0)).T


@dataclass(frozen=True)
class PeakMean(_Statistic):
    """The mean of a quantity's largest absolute value, in each storey or on the floor above it.

    Parameters
    ----------
    quantity : str
        Such as "drift" or "dampers.force"; see `rbdo.dynamics.quantities`.
    scale : float, optional
        A multiple of the motion.
    return_period : float, optional
        In years, on a site: the level of the hazard curve.
    label : str, optional
        Its name in results and messages.
    """

    @property
    def name(self) -> str:
        return self.label or f"peak_{self.quantity}_mean{self._when}"

    def request(self, building: ShearBuilding) -> Request:
        return Request(peaks=(self.quantity,))

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        return demand[self.quantity].moments()[:, :, 0, -demand.building.storeys :]

    def parts(self, means: Array) -> Array:
        return means[:, 0]


@dataclass(frozen=True)
class PeakStd(PeakMean):
    """The standard deviation of a quantity's largest absolute value, in each storey or on the floor above it.

    Parameters
    ----------
    quantity : str
        See `rbdo.dynamics.quantities`.
    scale : float, optional
        A multiple of the motion.
    return_period : float, optional
        In years, on a site: the level of the hazard curve.
    label : str, optional
        Its name in results and messages.
    """

    is_deviation: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return self.label or f"peak_{self.quantity}_std{self._when}"

    def parts(self, means: Array) -> Array:
        return np.sqrt(np.maximum(means[:, 1] - means[:, 0] ** 2, 0))


def peak_window(variance: Array, stderr: Array) -> slice:
    """The instants whose mean stands for the largest value of a simulated variance.

    The highest point of a noisy curve is about two standard errors too high, so it is averaged with its neighbours.
    A spike that noise cannot explain is kept.
    """
    at, sums = np.arange(variance.size), np.append(0, np.cumsum(variance))
    half = np.minimum(np.count_nonzero(variance > variance.max() / 2) // _WINDOW, np.minimum(at, at[::-1]))
    smooth = (sums[at + half + 1] - sums[at - half]) / (2 * half + 1)
    sure = variance - _SPIKE * stderr
    if sure.max() > smooth.max():
        return slice(sure.argmax(), sure.argmax() + 1)
    # Near the ends the windows are short and noisy, so the choice leans away from them.
    top = int(np.argmax(smooth - stderr / np.sqrt(2 * half + 1)))
    return slice(top - half[top], top + half[top] + 1)
