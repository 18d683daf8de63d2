"""What the evaluators return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo._display import Summarized
from rbdo._storeys import Moments, storey_barriers
from rbdo._types import Array
from rbdo.dynamics._crossings import crossing_rates
from rbdo.dynamics._demand import Quantity

if TYPE_CHECKING:
    pass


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


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SimulatedResponse(Summarized, Moments):
    """The response to many synthetic records.

    Attributes
    ----------
    times : ndarray
        In s.
    drift_std, velocity_std, acceleration_std : ndarray, (times, storeys)
        The root mean square over the records of the drift (m), its rate (m/s), and the absolute acceleration of the
        floor above (m/s²). A record that has collapsed counts on with the values at which it stopped.
    drift_stderr, velocity_stderr, acceleration_stderr : ndarray, (times, storeys)
        Their standard errors.
    peak_drifts : ndarray, (records, storeys)
        The largest |drift|, in m.
    collapsed : ndarray of bool, (records,)
        Which records collapsed the building.
    """

    drift_stderr: Array
    velocity_stderr: Array
    acceleration_stderr: Array
    peak_drifts: Array
    collapsed: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The share p of the records whose peak drift passes each barrier. Its standard error is √(p(1 − p)/records).

        Parameters
        ----------
        barriers : float, (barriers,) or (storeys, barriers)
            In m.

        Returns
        -------
        ndarray, (storeys, barriers)
        """
        return np.mean(self.peak_drifts[..., None] > storey_barriers(barriers, self.peak_drifts.shape[1]), axis=0)

    def facts(self) -> dict[str, str]:
        """The figures that its repr shows, by name."""
        at = np.unravel_index(self.drift_std.argmax(), self.drift_std.shape)
        return {
            "records": f"{len(self.peak_drifts):,}",
            "largest σ of drift": f"{self.drift_std[at]:.3g} ± {self.drift_stderr[at]:.1g} m in storey {at[1] + 1}",
            "median peak drift": f"{np.median(self.peak_drifts.max(axis=1)):.3g} m",
            "collapses": f"{self.collapsed.sum():,}",
        }
