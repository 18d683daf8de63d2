"""What the evaluators return."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._errors import InputError
from rbdo._storeys import Moments, storey_barriers
from rbdo._types import Array
from rbdo.dynamics._crossings import crossing_rates


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Response(Summarized, Moments):
    """The response of a building to one ground motion, by `analyze`.

    Attributes
    ----------
    times : ndarray, (times,)
        In s.
    drift_std, velocity_std, acceleration_std : ndarray, (times, storeys)
        The standard deviations of the drift (m), of its rate (m/s), and of the absolute acceleration of the floor
        above (m/s²).
    bandwidth : ndarray, (storeys,)
        Vanmarcke's δ of each drift where it is largest.
    """

    bandwidth: Array
    # −ln(survival) for barriers and times, and whether to add a row for the whole building.
    _passages: Callable[[Array, Array, bool], Array] | None = field(default=None, init=False)

    def facts(self) -> dict[str, str]:
        """The figures of the short description."""
        return {"storeys": str(self.bandwidth.size), "largest σ of drift": f"{1e3 * self.drift_std.max():.3g} mm"}

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The probability that the peak |drift| passes each barrier.

        It follows the first passage of the drift's envelope. A `Response` that you build from standard deviations
        has no envelope, and takes Vanmarcke's rate.

        Parameters
        ----------
        barriers : float, (barriers,) or (storeys, barriers)
            In m.

        Returns
        -------
        ndarray, (storeys, barriers)
        """
        rows = storey_barriers(barriers, self.bandwidth.size)
        if self._passages is not None:
            return -np.expm1(-self._passages(rows, self.times[-1:], False)[0])
        rates = crossing_rates(self.drift_std, self.velocity_std, self.bandwidth, rows)
        return -np.expm1(-np.trapezoid(rates, self.times, axis=0))

    def first_passage(self, barriers: ArrayLike, times: ArrayLike | None = None) -> Array:
        """The probability that |drift| has passed each barrier by each instant.

        Parameters
        ----------
        barriers : float, (barriers,) or (storeys, barriers)
            In m.
        times : (times,), optional
            Rising, in s. By default they are those of the response.

        Returns
        -------
        ndarray, (times, storeys + 1, barriers)
            The last row is for a passage in any storey.
        """
        if self._passages is None:
            raise InputError("first_passage needs a Response as analyze returns it")
        instants = self.times if times is None else _checks.vector("times", times, at_least=0, rising=True)
        return -np.expm1(-self._passages(storey_barriers(barriers, self.bandwidth.size), instants, True))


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
