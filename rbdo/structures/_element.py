"""What an element tells the evaluators.

A building is a set of masses. Each is joined to the one below it by a *link*: a storey, the isolation layer, or the
mount of a tuned mass. Elements sit side by side in links. In a link of deformation y, an element carries

    force = stiffness·y + dashpot·ẏ + hysteretic·z,

where z, in m, follows y by the element's `Law`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.lanes import WIDE, Callback, Single, buffer
from rbdo.structures._loops import draw_loops, follow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEIGHT = 3.0  # m; of a storey, where none is given
_DUCTILITY = 6.0  # to which loops are drawn
_STROKE = 0.05  # m; to which those of an element with no yield point are drawn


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
        Without it, or `by_loops`, the element can only be simulated.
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
        How many times as fast as ṡ = b·s the coefficients can respond to their own moments. The linearization then
        takes that many more, and smaller, passes in each step.
    softens : bool
        Whether the force can fall as the deformation grows, so that the building can collapse.
    elastic : bool
        Whether z is exactly `slope`·y until y first passes `yield_displacement`.
    plastic : bool
        Whether the law yields: z is its only state, is bounded, and does not depend on the rate. The analytical method
        then runs `advance` in steady loops, to find the permanent drift that the law leaves and its strength.
    by_loops : bool
        Whether the analytical method also takes the linear law of a `plastic` one from those loops. It then needs no
        `linearize`.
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
    plastic: bool = False
    by_loops: bool = False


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
        """A spring and a dashpot side by side in each link.

        Parameters
        ----------
        stiffness : ndarray, (links,)
            In N/m.
        dashpot : ndarray, (links,)
            In N·s/m.

        Returns
        -------
        Material
        """
        return cls(stiffness, dashpot, np.zeros(stiffness.size))

    def tangent(self, slope: Array | None = None) -> Array:
        """The stiffness in N/m where dz/dy is `slope`; by default, at rest.

        Parameters
        ----------
        slope : ndarray, (links,), optional

        Returns
        -------
        ndarray, (links,)
        """
        if self.law is None:
            return self.stiffness
        return self.stiffness + self.hysteretic * (self.law.slope if slope is None else slope)

    def force(self, deformation: ArrayLike, dt: float) -> Array:
        """The force under a deformation that is forced on the element from rest, as in a test rig.

        Parameters
        ----------
        deformation : (instants,) or (instants, links)
            In m.
        dt : float
            The time between instants, in s.

        Returns
        -------
        ndarray, (instants, links)
            In N.
        """
        y, links = np.asarray(deformation, dtype=float), self.stiffness.size
        if y.ndim not in (1, 2) or len(y) < 2 or y.shape[1:] not in ((), (links,)) or not np.isfinite(y).all():
            raise InputError(f"deformation must be finite, of shape (instants,) or (instants, {links}); got {y.shape}")
        y, dt = y.reshape(len(y), -1) + np.zeros(links), _checks.positive("dt", dt)
        z = np.zeros(y.shape)
        if law := self.law:
            lanes = buffer(law.states * links, WIDE), buffer(links, WIDE)
            follow(law.advance.address, law.parameters, *lanes, np.diff(y, axis=0, prepend=0), dt, z)
        return self.stiffness * y + self.dashpot * np.gradient(y, dt, axis=0) + self.hysteretic * z

    @property
    def amplitude(self) -> float:
        """A deformation in m that shows the shape of the loops."""
        limits = self.law.yield_displacement[self.hysteretic != 0] if self.law else np.empty(0)
        limits = limits[np.isfinite(limits)]
        return _DUCTILITY * (1 + bool(self.law and self.law.softens)) * float(limits.max()) if limits.size else _STROKE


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
        """The parameter `name` for each of `size` storeys, checked against limits such as ``above=0``.

        Parameters
        ----------
        name : str
        size : int
            The number of storeys.
        **limits : float

        Returns
        -------
        ndarray, (size,)
        """
        return _checks.vector(name, getattr(self, name), size=size, rising=False, **limits)

    def _storeys(self) -> int:
        """The fewest storeys that these numbers can be for."""
        values = (getattr(self, field.name) for field in fields(self))
        sizes = (v._storeys() if isinstance(v, Parameters) else np.size(v) for v in values if v is not None)
        return max(sizes, default=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Element(Parameters, ABC):
    """Base of the devices. A subclass is a frozen dataclass of numbers that gives `material`.

    An element acts in every storey, unless `added_mass` gives it a link of its own.
    """

    @abstractmethod
    def material(self, storeys: Storeys) -> Material:
        """The element's force law in each of its links.

        Parameters
        ----------
        storeys : Storeys
            Those that the element is fitted into.

        Returns
        -------
        Material
        """

    def added_mass(self, storeys: Storeys) -> AddedMass | None:
        """The mass that the element brings, if any.

        Parameters
        ----------
        storeys : Storeys
            Those that the element is fitted into.

        Returns
        -------
        AddedMass or None
        """
        return None

    def rating(self, storeys: Storeys) -> tuple[Array, str]:
        """The number by which the element is ordered, in each of its links, and its SI unit. Drawings show it.

        Parameters
        ----------
        storeys : Storeys
            Those that the element is fitted into.

        Returns
        -------
        values : ndarray, (links,)
        unit : str
        """
        material = self.material(storeys)
        stiffness = material.tangent()
        return (material.dashpot, "N·s/m") if material.dashpot.any() and not stiffness.any() else (stiffness, "N/m")

    def plot(
        self, ax: "Axes | None" = None, *, amplitude: float | None = None, period: float = 1.0, height: float = HEIGHT
    ) -> "Axes":
        """Draw the element's loops under a growing cycle.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        amplitude : float, optional
            Of the last cycle, in m. By default it is well past yield.
        period : float
            Of a cycle, in s.
        height : float
            Of the storeys in m, for a law that is given by its `yield_drift`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ones = np.ones(max(self._storeys(), getattr(self, "floor", 1)))
        # The storeys weigh nothing and are all but rigid, so that the loops are the element's own.
        material = self.material(Storeys(ones, 1e10 * ones, _checks.positive("height", height) * ones))
        ax = axis(ax, "Deformation (mm)", "Force (kN)")
        return draw_loops(
            ax, material.force, material.amplitude if amplitude is None else amplitude, period, (1e-3, 1e3)
        )
