"""What the evaluators return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo._storeys import Moments, storey_barriers, storey_plot, storey_table
from rbdo._types import Array
from rbdo.dynamics._crossings import crossing_rates
from rbdo.dynamics._demand import Quantity

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Response(Moments):
    """Standard deviations, each (times, storeys): of the drift (m), its rate (m/s), and the absolute acceleration
    of the floor above (m/s²). `bandwidth` is Vanmarcke's δ of each drift near its peak."""

    bandwidth: Array
    _drift: Quantity | None = field(default=None, init=False, repr=False)

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The probability that the peak |drift| passes each barrier, in m: (storeys, barriers)."""
        rows = storey_barriers(barriers, self.bandwidth.size)
        if self._drift is not None:
            return self._drift.exceedance(rows)[0]
        rates = crossing_rates(self.drift_std, self.velocity_std, self.bandwidth, rows)
        return -np.expm1(-np.trapezoid(rates, self.times, axis=0))


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedResponse(Moments):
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
