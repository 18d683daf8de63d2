"""What `svm_reliability` returns, and the picture of a learnt boundary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo.extending import Array, axis
from rbdo.reliability import RandomVector, Reliability
from rbdo.reliability.extending import StructureFunction, WeightedSample
from surrogates._learner import learning_space
from surrogates._machines import Machine

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Boundary:
    """A learnt boundary in two variables.

    Attributes
    ----------
    names : sequence of str
        Of the two variables.
    x : ndarray
    y : ndarray
        With `x`, the mesh.
    values : ndarray
        On the mesh: 0 on the boundary, and below 0 where it fails.
    points : ndarray, (n, 2)
        Those that it was learnt from.
    failed : ndarray of bool, (n,)
    words : (str, str)
        The legend's words for the two sides.
    """

    names: Sequence[str]
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    values: Array = field(repr=False)
    points: Array = field(repr=False)
    failed: np.ndarray = field(repr=False)
    words: tuple[str, str] = ("Safe", "Failed")

    @classmethod
    def of(
        cls,
        g: Callable[[Array], Array],
        names: Sequence[str],
        points: Array,
        failed: np.ndarray,
        words: tuple[str, str] = ("Safe", "Failed"),
    ) -> "Boundary":
        """The boundary of g over the box that holds the points.

        Parameters
        ----------
        g : callable
            From points, (n, 2), to values, (n,).
        names : sequence of str
            Of the two variables.
        points : ndarray, (n, 2)
        failed : ndarray of bool, (n,)
        words : (str, str)
            The legend's words for the two sides.

        Returns
        -------
        Boundary
        """
        x, y = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 121).T)
        return cls(names, x, y, g(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape), points, failed, words)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the boundary, the side that fails and the points.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, *self.names)
        if self.values.min() < 0 < self.values.max():
            ax.contourf(self.x, self.y, self.values, [self.values.min(), 0], colors="C3", alpha=0.12)
            ax.contour(self.x, self.y, self.values, [0], colors="C3")
        for chosen, style, word in zip((~self.failed, self.failed), ("C0o", "C3x"), self.words, strict=True):
            ax.plot(*self.points[chosen].T, style, markersize=4, label=word)
        ax.legend()
        return ax


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SvmResult(Reliability):
    """A failure probability with the machine that gave it.

    Attributes
    ----------
    surrogate_cov : float
        The part of `cov` that is the machine's own error.
    corrected : bool
        Whether true calls measured and corrected that error. If not, it is the machine's own estimate, and `pf` is
        the weight of the points of `pool` where `surrogate` fails.
    points, values : arrays, (n, variables) and (n,)
        The runs of g, in the real variables.
    standard_points : array, (n, variables)
        The same points in standard normal space.
    part_values : array, (n, parts)
        The same runs for each part of a system. `(points, part_values)` can start another analysis, as its `runs`.
    machine, machines : Machine, tuple of Machine
        The fitted machine; for a system the first, and one for each part.
    structure : StructureFunction
        What joins the parts.
    inputs : RandomVector
        The random variables.
    pool : WeightedSample
        The points `u` of standard normal space, and the `weights`, on which failures were counted.
    """

    surrogate_cov: float
    corrected: bool = False
    inputs: RandomVector = field(repr=False)
    machine: Machine = field(repr=False)
    machines: tuple[Machine, ...] = field(default=(), repr=False)
    structure: StructureFunction = field(default=StructureFunction((0,)), repr=False)
    standard_points: Array = field(repr=False)
    values: Array = field(repr=False)
    part_values: Array | None = field(default=None, repr=False)
    pool: WeightedSample = field(repr=False)

    @property
    def points(self) -> Array:
        """The runs of g in the real variables, (n, variables)."""
        return self.inputs.from_standard(self.standard_points)

    def surrogate(self, x: ArrayLike) -> Array:
        """The learnt g: a limit state for any method. It is exact only near g = 0.

        Parameters
        ----------
        x : array, (n, variables)
            Real points.

        Returns
        -------
        array, (n,)
        """
        return self._learnt(self.inputs.to_standard(x))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """In two variables, draw the learnt boundary and its points in standard normal space; else the convergence.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if self.inputs.dimension != 2:
            return super().plot(ax)
        names = [f"{name}, standard normal" for name in self.inputs.random]
        return Boundary.of(self._learnt, names, self.standard_points, self.values <= 0).plot(ax)

    def _learnt(self, u: Array) -> Array:
        features = learning_space(self.inputs, u)
        return self.structure([machine(features) for machine in self.machines or [self.machine]])
