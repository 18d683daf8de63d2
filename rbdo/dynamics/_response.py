"""What the evaluators return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.dynamics._crossings import crossing_rates

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def storey_barriers(barriers: ArrayLike, storeys: int) -> Array:
    """Drifts in m as (storeys, barriers), from one number, a list for all storeys, or a row for each."""
    try:
        rows = np.atleast_2d(np.asarray(barriers, dtype=float))
        rows = np.broadcast_to(rows, (storeys, rows.shape[-1]))
    except (TypeError, ValueError):
        raise InputError(
            f"barriers must be a list of drifts in m, or one such list for each of {storeys} storeys"
        ) from None
    _checks.vector("barriers", rows.ravel(), above=0)
    return rows


def summit(variance: Array, stderr: Array) -> slice:
    """The instants whose mean stands for the largest variance.

    The top of a noisy curve is two standard errors too high. So it is averaged over a sixth of the time that it spends
    above half its height, which lowers a parabola's σ by 0.2%. A spike that noise cannot explain is kept.
    """
    at, sums = np.arange(variance.size), np.append(0, np.cumsum(variance))
    half = np.minimum(np.count_nonzero(variance > variance.max() / 2) // 12, np.minimum(at, at[::-1]))
    smooth = (sums[at + half + 1] - sums[at - half]) / (2 * half + 1)
    sure = variance - 4 * stderr
    if sure.max() > smooth.max():
        return slice(sure.argmax(), sure.argmax() + 1)
    # Near the ends the windows are short and noisy, so the choice leans away from them.
    top = int(np.argmax(smooth - stderr / np.sqrt(2 * half + 1)))
    return slice(top - half[top], top + half[top] + 1)


def storey_table(times: Array, **columns: Array) -> "pd.DataFrame":
    """One row for each instant and storey, from arrays of shape (times, storeys)."""
    import pandas as pd

    storeys = next(iter(columns.values())).shape[1]
    index = pd.MultiIndex.from_product([times, range(1, storeys + 1)], names=["time", "storey"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def storey_plot(ax: "Axes | None", times: Array, values: Array, label: str) -> "Axes":
    ax = axis(ax, "Time (s)", label)
    for i, column in enumerate(values.T):
        ax.plot(times, column, label=f"Storey {i + 1}")
    ax.legend()
    return ax


@dataclass(frozen=True, eq=False, kw_only=True)
class _Moments:
    times: Array
    drift_std: Array
    velocity_std: Array
    acceleration_std: Array

    def to_frame(self) -> "pd.DataFrame":
        return storey_table(
            self.times, drift_std=self.drift_std, velocity_std=self.velocity_std, acceleration_std=self.acceleration_std
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return storey_plot(ax, self.times, 1e3 * self.drift_std, "Standard deviation of drift (mm)")


@dataclass(frozen=True, eq=False, kw_only=True)
class Response(_Moments):
    """Standard deviations, each (times, storeys): of the drift (m), its rate (m/s), and the absolute acceleration
    of the floor above (m/s²). `bandwidth` is Vanmarcke's δ of each drift near its peak."""

    bandwidth: Array

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The probability that the peak |drift| passes each barrier, in m, by Vanmarcke's rate: (storeys, barriers)."""
        rows = storey_barriers(barriers, self.bandwidth.size)
        rates = crossing_rates(self.drift_std, self.velocity_std, self.bandwidth, rows)
        return -np.expm1(-np.trapezoid(rates, self.times, axis=0))


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedResponse(_Moments):
    """The standard deviations of a `Response`, over records, with their standard errors.

    `peak_drifts` is the largest |drift| in m of each record and storey.
    """

    drift_stderr: Array
    velocity_stderr: Array
    acceleration_stderr: Array
    peak_drifts: Array

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The share p of the records whose peak passes each barrier: (storeys, barriers), ± √(p(1 − p)/records)."""
        return np.mean(self.peak_drifts[..., None] > storey_barriers(barriers, self.peak_drifts.shape[1]), axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeHistory:
    """The response to one record, each (times, storeys): `drift` (m), the storey's restoring `force` (N), and the
    floor's absolute `acceleration` (m/s²). `peak_drifts` includes peaks between the samples."""

    times: Array
    drift: Array
    force: Array
    acceleration: Array
    peak_drifts: Array

    def to_frame(self) -> "pd.DataFrame":
        return storey_table(self.times, drift=self.drift, force=self.force, acceleration=self.acceleration)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return storey_plot(ax, self.times, 1e3 * self.drift, "Drift (mm)")
