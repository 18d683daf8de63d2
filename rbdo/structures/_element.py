"""What an element tells the evaluators.

A building is a set of masses. Each is joined to the one below it by a *link*: a storey, the isolation layer, or the
mount of a tuned mass. Elements sit side by side in links. In a link of deformation y, an element carries

    force = stiffness·y + dashpot·ẏ + hysteretic·z,

where z, in m, follows y by the element's `Law`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from rbdo import _checks
from rbdo._types import Array
from rbdo.lanes import Callback, Single


class Law(NamedTuple):
    """How the internal deformation z of an element follows its link's deformation y.

    Attributes
    ----------
    advance : Callback
        ``advance(parameters, state, increment, links, dt)`` moves the state along one increment of y, which takes
        `dt` seconds. It works in wide lanes. Row i of the state is z of link i; further states follow in rows
        ``links + i``, ``2*links + i`` and so on. All start at 0.
    linearize : Callback or None
        ``linearize(parameters, moments, equivalent, links, dt)`` works in narrow lanes, with four rows for each link.
        From E[y²], E[ẏ²], E[s²] and E[ẏs] it gives p, q, a and b of the linear law z = p·y + q·ẏ + s, ṡ = a·ẏ + b·s.
        Without it the element can only be simulated.
    parameters : ndarray of float32
        What both callbacks read.
    slope, steepest : ndarray, (links,)
        dz/dy under a slow push from rest, which sets the periods; and its largest value, which sets the stable step.
    yield_displacement : ndarray, (links,)
        The deformation in m at which the law leaves its first slope; infinite if it has no such point.
    step : float
        Radians of the first mode in one time step. A sharper knee needs a shorter step.
    states : int
        Rows of state for each link.
    has_state : bool
        Whether the linear law needs s.
    feedback : float
        How many times as fast as ṡ = b·s the coefficients can respond to their own moments.
    softens : bool
        Whether the force can fall as the deformation grows, so that the building can collapse.
    elastic : bool
        Whether z is exactly `slope`·y until y first passes `yield_displacement`.
    """

    advance: Callback
    linearize: Callback | None
    parameters: Single
    slope: Array
    steepest: Array
    yield_displacement: Array
    step: float = 0.08
    states: int = 1
    has_state: bool = False
    feedback: float = 1.0
    softens: bool = False
    elastic: bool = False


class Material(NamedTuple):
    """An element's force in each of its links: stiffness·y + dashpot·ẏ + hysteretic·z.

    Attributes
    ----------
    stiffness, dashpot, hysteretic : ndarray, (links,)
        In N/m, N·s/m and N/m.
    law : Law or None
        How z follows y. Without one the element is linear.
    braced : bool
        Whether z is the stretch of a brace in series with the device, whose stroke is then y − z.
    """

    stiffness: Array
    dashpot: Array
    hysteretic: Array
    law: Law | None = None
    braced: bool = False

    @classmethod
    def linear(cls, stiffness: Array, dashpot: Array) -> "Material":
        """A spring and a dashpot side by side in each link."""
        return cls(stiffness, dashpot, np.zeros(stiffness.size))

    def tangent(self, slope: Array | None = None) -> Array:
        """The stiffness in N/m where dz/dy is `slope`; by default, at rest."""
        if self.law is None:
            return self.stiffness
        return self.stiffness + self.hysteretic * (self.law.slope if slope is None else slope)


class Storeys(NamedTuple):
    """The storeys that an element is fitted into, bottom up.

    Attributes
    ----------
    masses, stiffnesses, heights : ndarray, (storeys,)
        In kg, N/m and m.
    """

    masses: Array
    stiffnesses: Array
    heights: Array


class AddedMass(NamedTuple):
    """A mass that an element brings, with a link of its own.

    Attributes
    ----------
    mass : float
        In kg.
    floor : int
        The floor that carries it, from 1. With 0 it is a slab that carries the whole building.
    """

    mass: float
    floor: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Parameters:
    """Numbers that are given once for all storeys, or once for each, bottom up."""

    def __post_init__(self) -> None:
        # Copies, so that a caller's list cannot change an object that is in use.
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        listed = {name: value for name, value in values.items() if isinstance(value, list | tuple | np.ndarray)}
        _checks.assign(self, **{name: _checks.vector(name, value) for name, value in listed.items()})

    def each(self, name: str, size: int, **limits: float) -> Array:
        """The parameter `name` for each of `size` storeys, checked against limits such as ``above=0``."""
        return _checks.vector(name, getattr(self, name), size=size, rising=False, **limits)


@dataclass(frozen=True, kw_only=True, eq=False)
class Element(Parameters, ABC):
    """Base of the devices. A subclass is a frozen dataclass of numbers that gives `material`.

    An element acts in every storey, unless `added_mass` gives it a link of its own.
    """

    @abstractmethod
    def material(self, storeys: Storeys) -> Material:
        """The element's force law in each of its links."""

    def added_mass(self, storeys: Storeys) -> AddedMass | None:
        """The mass that the element brings, if any."""
        return None
