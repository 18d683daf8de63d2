"""What every evaluator is asked, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rbdo import _checks
from rbdo._types import Array
from rbdo.excitation import GroundMotion, Suite
from rbdo.structures import ShearBuilding

COLLAPSE_DRIFT = 0.1  # the drift ratio at which FEMA 350 takes a frame to have collapsed

_OF_STOREYS = ("drift", "drift_ratio", "drift_rate")
_OF_FLOORS = ("floor_acceleration", "floor_velocity")


def quantities(building: ShearBuilding) -> dict[str, int]:
    """The names of a building's quantities, each with its number of places.

    "drift" (m), "drift_ratio" and "drift_rate" (m/s) have a place for each storey. "floor_acceleration" (m/s²) and
    "floor_velocity" (m/s) are absolute, and have one for each floor from floor 0, which is the ground or the slab on
    the isolators. A device called NAME has "NAME.stroke" (m) and "NAME.force" (N) in each of its links. An isolator's
    stroke is also "isolator_displacement".

    Parameters
    ----------
    building : ShearBuilding

    Returns
    -------
    dict of str to int
    """
    found = dict.fromkeys(_OF_STOREYS, building.storeys) | dict.fromkeys(_OF_FLOORS, building.storeys + 1)
    if building.assembly.isolated:
        found["isolator_displacement"] = 1
    for part in building.assembly.parts:
        if part.name:
            found |= dict.fromkeys((f"{part.name}.stroke", f"{part.name}.force"), part.material.stiffness.size)
    return found


def collapse_limit(building: ShearBuilding, collapse_drift: float | None = None) -> float | None:
    """The drift ratio at which a building has collapsed.

    Parameters
    ----------
    building : ShearBuilding
    collapse_drift : float, optional
        The user's own.

    Returns
    -------
    float or None
        By default `COLLAPSE_DRIFT` for a building that can collapse, and None for any other.
    """
    if collapse_drift is not None:
        return _checks.number("collapse_drift", collapse_drift, above=0, at_most=1)
    return COLLAPSE_DRIFT if building.can_collapse else None


def design_places(building: ShearBuilding, quantity: str) -> slice:
    """The places of a quantity that belong to the building: all but the ground.

    Parameters
    ----------
    building : ShearBuilding
    quantity : str

    Returns
    -------
    slice
    """
    return slice(int(quantity in _OF_FLOORS and not building.assembly.isolated), None)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What will be read from a demand. An evaluator may leave out the rest.

    Parameters
    ----------
    peaks : tuple of str
        The quantities whose peaks or probabilities are wanted; see `quantities`.
    variances : tuple of str
        Those whose variance through time is wanted.
    collapse_drift : float, optional
        The drift ratio that counts as a collapse. A time history stops at twice that, and keeps the peaks that it has
        then. By default it is 0.1 for a building that can collapse, and there is none for any other.
    negligible_drift : float
        A drift ratio that does no harm. Below a level at which no record reaches it, peaks may be scaled.
    """

    peaks: tuple[str, ...] = ()
    variances: tuple[str, ...] = ()
    collapse_drift: float | None = None
    negligible_drift: float = 0.0

    def __or__(self, other: "Request") -> "Request":
        """What serves both."""
        limits = [request.collapse_drift for request in (self, other) if request.collapse_drift]
        return Request(
            peaks=tuple(sorted({*self.peaks, *other.peaks})),
            variances=tuple(sorted({*self.variances, *other.variances})),
            collapse_drift=max(limits, default=None),
            negligible_drift=min(self.negligible_drift, other.negligible_drift),
        )

    def collapse_limit(self, building: ShearBuilding) -> float | None:
        """The drift ratio at which this building has collapsed, if there is one.

        Parameters
        ----------
        building : ShearBuilding

        Returns
        -------
        float or None
        """
        return collapse_limit(building, self.collapse_drift or None)


class Quantity(ABC):
    """One quantity of the response, such as the drift, at every level and place.

    A *row* is one record. A method without records has one row. Where `fine` is above 1, results are interpolated on
    log-log axes onto that many steps from each level to the next; the levels must then be in even ratios.
    """

    @property
    @abstractmethod
    def variance(self) -> Array:
        """The mean square at each instant: (levels, times, places)."""

    @property
    def std(self) -> Array:
        """The largest standard deviation over time: (levels, places)."""
        return np.sqrt(self.variance.max(axis=1))

    @abstractmethod
    def peaks(self, fine: int = 1) -> Array:
        """Equally likely values of the largest absolute value: (samples, levels, places).

        Under simulation a sample is a record. Otherwise samples are quantiles, and sample i of one quantity or place
        goes with sample i of another.

        Parameters
        ----------
        fine : int
            Steps from each level that is analysed to the next.

        Returns
        -------
        ndarray, (samples, levels, places)
        """

    @abstractmethod
    def moments(self) -> Array:
        """The mean and the mean square of the peak.

        Returns
        -------
        ndarray, (rows, 2, levels, places)
        """

    @abstractmethod
    def exceedance(self, limits: Array, fine: int = 1) -> Array:
        """The probability that the peak passes each limit.

        Parameters
        ----------
        limits : ndarray, (places, limits)
            In the quantity's unit.
        fine : int
            Steps from each level that is analysed to the next.

        Returns
        -------
        ndarray, (levels, places, limits)
        """

    def chances(self, limits: Array, *, smooth: bool = False) -> Array:
        """`exceedance`, row by row.

        Parameters
        ----------
        limits : ndarray, (places, limits)
            In the quantity's unit.
        smooth : bool
            Whether to round off the steps, which suits a search.

        Returns
        -------
        ndarray, (rows, levels, places, limits)
        """
        return self.exceedance(limits)[None]

    def rates(self, limits: Array, hazard: Array) -> Array:
        """The annual rate of passing each limit.

        Parameters
        ----------
        limits : ndarray, (places, limits)
            In the quantity's unit.
        hazard : ndarray, (curves, fine levels)
            The annual rate of an earthquake between each fine level and the last.

        Returns
        -------
        ndarray, (rows, curves, places, limits)
        """
        fragility = self.exceedance(limits, (hazard.shape[1] - 1) // (self.levels - 1))
        # What passes the limit at the lowest level counts from there; the rest, from the middle of its step.
        weights = np.column_stack([hazard[:, 0], (hazard[:, 1:] + hazard[:, :-1]) / 2])
        return np.tensordot(weights, np.diff(fragility, axis=0, prepend=0), 1)[None]

    @property
    @abstractmethod
    def levels(self) -> int:
        """The number of levels that were analysed."""


class Demand(ABC):
    """What a motion asks of a building at several levels. ``demand["drift_ratio"]`` is a `Quantity`.

    Attributes
    ----------
    building : ShearBuilding
    times : ndarray
        The instants of the variances, in s; empty if none was requested of recorded motions.
    strong : ndarray of bool
        The instants at which the shaking counts as strong.
    records : int
        The number of records; 0 for a method without any.
    """

    building: ShearBuilding
    times: Array
    strong: np.ndarray
    records: int = 0

    @abstractmethod
    def __getitem__(self, name: str) -> Quantity: ...

    @abstractmethod
    def worst(self, limits: Mapping[str, float]) -> Quantity:
        """The largest ratio of a peak to its limit, among these quantities and all their places in the building.

        It has one place. The building fails where it passes 1.

        Parameters
        ----------
        limits : dict of str to float
            The limit on each quantity, in its unit.

        Returns
        -------
        Quantity
        """


class Evaluator(ABC):
    """Base of the methods that turn a building and a motion into a `Demand`. A subclass is a frozen dataclass."""

    name: ClassVar[str]
    """What results call the method."""

    @abstractmethod
    def demand(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request) -> Demand:
        """The response to the motion at each of the rising `levels`, which for a `GroundMotion` are multiples of it.

        It raises a `ConvergenceError` where the method has no answer for this building. It never warns.

        Parameters
        ----------
        building : ShearBuilding
        motion : GroundMotion or Suite
        levels : ndarray, (levels,)
            Rising.
        request : Request
            The quantities that will be read.

        Returns
        -------
        Demand
        """

    def check(self, building: ShearBuilding, motion: GroundMotion | Suite, request: Request) -> None:
        """Raise an `InputError` that says why, if the method cannot serve this request.

        Parameters
        ----------
        building : ShearBuilding
        motion : GroundMotion or Suite
        request : Request
            The quantities that will be read.
        """
        return

    def caveats(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array) -> list[str]:
        """Reasons to distrust the method for this building at these levels, in words for a warning.

        Parameters
        ----------
        building : ShearBuilding
        motion : GroundMotion or Suite
        levels : ndarray, (levels,)
            Rising.

        Returns
        -------
        list of str
        """
        return []
