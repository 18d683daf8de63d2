"""What `svm_reliability` returns, and the picture of a learnt boundary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo.extending import Array, axis
from rbdo.reliability import RandomVector, Reliability
from surrogates._machines import Machine
from surrogates._pool import Pool

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Boundary:
    """A learnt boundary in two variables: `values` on the mesh (`x`, `y`) are 0 on it, and below 0 where it fails.

    `points`, (n, 2), are those that it was learnt from, and `failed` marks the ones that failed.
    """

    names: Sequence[str]
    x: Array
    y: Array
    values: Array
    points: Array
    failed: np.ndarray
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
        """The boundary of g over the box that holds the points."""
        x, y = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 121).T)
        return cls(names, x, y, g(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape), points, failed, words)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        ax = axis(ax, *self.names)
        if self.values.min() < 0 < self.values.max():
            ax.contourf(self.x, self.y, self.values, [self.values.min(), 0], colors="C3", alpha=0.12)
            ax.contour(self.x, self.y, self.values, [0], colors="C3")
        for chosen, style, word in zip((~self.failed, self.failed), ("C0o", "C3x"), self.words, strict=True):
            ax.plot(*self.points[chosen].T, style, markersize=4, label=word)
        ax.legend()
        return ax


@dataclass(frozen=True, kw_only=True, eq=False)
class SvmResult(Reliability):
    """A failure probability with the machine that gave it.

    `surrogate_cov` is the part of `cov` that is the machine's doubt. `points`, (calls, d), and `values` are the
    evaluations of g, in the real variables. `pf` is the weight of the points of `pool` where `surrogate` fails.
    """

    surrogate_cov: float
    inputs: RandomVector = field(repr=False)
    machine: Machine = field(repr=False)
    standard_points: Array = field(repr=False)
    values: Array = field(repr=False)
    pool: Pool = field(repr=False)

    @property
    def points(self) -> Array:
        return self.inputs.from_standard(self.standard_points)

    def surrogate(self, x: ArrayLike) -> Array:
        """The learnt g at real points, (n, d): a limit state for any method. It is exact only near g = 0."""
        return self.machine(self.inputs.to_standard(x))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """In two variables the learnt boundary and its points, in standard normal space; else the convergence."""
        if self.inputs.dimension != 2:
            return super().plot(ax)
        names = [f"{name}, standard normal" for name in self.inputs.names]
        return Boundary.of(self.machine.latent, names, self.standard_points, self.values <= 0).plot(ax)
