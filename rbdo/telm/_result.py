"""What the method gives for several storeys and barriers, and at other strengths of the motion."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.dynamics import crossing_rates
from rbdo.telm._system import TailEquivalentSystem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ByBarrier(Summarized):
    """Figures for some `storeys` (from 1) and their `barriers` in m. Every array is (storeys, barriers)."""

    storeys: tuple[int, ...]
    barriers: Array

    def facts(self) -> dict[str, str]:
        return {"storeys": brief(self.storeys), "barriers": f"{brief(self.barriers)} m"}

    def _frame(self, *names: str) -> "pd.DataFrame":
        import pandas as pd

        keys = {"storey": np.repeat(self.storeys, self.barriers.shape[1]), "barrier": self.barriers.ravel()}
        return pd.DataFrame(keys | {name: getattr(self, name).ravel() for name in names})

    def _plot(self, ax: "Axes | None", probabilities: Array, style: str, source: str) -> "Axes":
        ax = axis(ax, "Barrier (mm)", "Probability of first passage")
        for i, (storey, barriers, row) in enumerate(zip(self.storeys, self.barriers, probabilities, strict=True)):
            ax.plot(1e3 * barriers[row > 0], row[row > 0], style, color=f"C{i}", label=f"Storey {storey}, {source}")
        if probabilities.any():
            ax.set_yscale("log")
        ax.legend()
        return ax


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TelmResult(ByBarrier):
    """What `telm` finds. Every array is (storeys, barriers).

    Attributes
    ----------
    storeys : tuple of int
        Counted from 1.
    barriers : ndarray
        In m.
    systems : tuple of tuple of TailEquivalentSystem
        For each storey and barrier. Under a motion that is not stationary each is that of the instant with the least
        β, and its `time_histories` and `converged` speak for all the instants.
    stationary : bool
        Whether the motion is.
    """

    systems: tuple[tuple[TailEquivalentSystem, ...], ...] = field(repr=False)
    stationary: bool
    # The standard deviations of the equivalent system's drift and velocity: (2, motion.times, storeys, barriers).
    _std: Array = field(repr=False)

    @property
    def beta(self) -> Array:
        """The reliability index of each design point."""
        return self._each(lambda system: system.beta)

    @property
    def time(self) -> Array:
        """The instant of each design point, in s."""
        return self._each(lambda system: system.time)

    @property
    def frequency(self) -> Array:
        """The frequency of each equivalent system's drift, in rad/s."""
        return self._each(lambda system: system.frequency)

    @property
    def bandwidth(self) -> Array:
        """Vanmarcke's δ of each equivalent system's drift."""
        return self._each(lambda system: system.bandwidth)

    @property
    def tail_probability(self) -> Array:
        """FORM's probability that the drift at one instant is above +barrier."""
        return self._each(lambda system: system.tail_probability)

    @property
    def first_passage(self) -> Array:
        """The probability that |drift| passes the barrier during the motion.

        It is one minus eq. 9 of Alibrandi (2015), which is the survival although it is printed as the failure.
        """
        return self._first_passage(1.0)

    @property
    def time_histories(self) -> Array:
        """The integrations that each search took, forward and backward alike."""
        return self._each(lambda system: system.time_histories)

    @property
    def converged(self) -> Array:
        """Whether each search converged. Where it did not, the figures are no answer."""
        return self._each(lambda system: system.converged)

    def scaled(self, factor: float) -> Self:
        """The result for `motion.scaled(factor)`. It needs no search: every design point is divided by `factor`.

        Parameters
        ----------
        factor : float

        Returns
        -------
        TelmResult
        """
        old = self.systems[0][0]._series
        series = dataclasses.replace(old, motion=old.motion.scaled(factor))
        systems = tuple(tuple(dataclasses.replace(s, u=s.u / factor, _series=series) for s in r) for r in self.systems)
        return dataclasses.replace(self, systems=systems, _std=self._std * factor)

    def total_probability(self, scales: ArrayLike, probabilities: ArrayLike) -> Array:
        """The sum over hazard levels (eq. 11), where the motion times `scales[i]` comes with `probabilities[i]`.

        The levels should exclude one another. Probabilities of exceeding each level, as the paper takes them, count
        the strong earthquakes at the weaker levels too. Annual rates in their place give an annual rate.

        Parameters
        ----------
        scales, probabilities : (levels,)

        Returns
        -------
        ndarray, (storeys, barriers)
        """
        factors = _checks.vector("scales", scales, above=0)
        weights = _checks.vector("probabilities", probabilities, size=factors.size, at_least=0)
        _checks.number("the sum of the levels' probabilities", round(float(weights.sum()), 9), at_most=1)
        return np.tensordot(weights, [self._first_passage(factor) for factor in factors], 1)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each storey and barrier.

        Returns
        -------
        pandas.DataFrame
        """
        return self._frame("beta", "tail_probability", "first_passage", "time_histories", "converged")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the probability of first passage against the barrier.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self._plot(ax, self.first_passage, ".-", "TELM")

    def _each(self, figure: Callable[[TailEquivalentSystem], Any]) -> Array:
        return np.array([[figure(system) for system in row] for row in self.systems])

    def _first_passage(self, factor: float) -> Array:
        times = self.systems[0][0]._series.motion.times
        drift, velocity = factor * self._std.reshape(2, times.size, -1)
        widths, barriers = self.bandwidth.ravel(), self.barriers.reshape(-1, 1)
        crossings = np.trapezoid(crossing_rates(drift, velocity, widths, barriers)[..., 0], times, axis=0)
        # A stationary drift may be past the barrier from the start.
        at_once = np.exp(-((barriers[:, 0] / drift[0]) ** 2) / 2) if self.stationary else 0.0
        return (at_once - (1 - at_once) * np.expm1(-crossings)).reshape(self.barriers.shape)
