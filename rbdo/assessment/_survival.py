"""The probability that a drift has not yet passed a barrier, and the density of the time at which it first does."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._parallel import Workers
from rbdo._plotting import axis
from rbdo._scope import check_types
from rbdo._storeys import storey_barriers
from rbdo._types import Array, Progress, Seed, silent
from rbdo.assessment._estimates import METHODS, check, check_range, drifts
from rbdo.assessment._results import Probabilities, split
from rbdo.assessment._sampling import passed_by_time, sample_count, shares
from rbdo.excitation import GroundMotion
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class OverTime(Probabilities):
    """Survival probabilities whose last leading axis is `times`, in s."""

    times: Array

    @property
    def density(self) -> Array:
        """The first-passage density of each storey, in 1/s (Mitseas 2015, eq. 4.13). It integrates to 1 − survival."""
        return self._densities[..., :-1, :]

    @property
    def building_density(self) -> Array:
        """The same for the building."""
        return self._densities[..., -1, :]

    @property
    def _densities(self) -> Array:
        return np.maximum(-np.gradient(self._rows, self.times[1], axis=-3), 0)

    def _columns(self) -> dict[str, Array]:
        return {"survival": self._rows, "density": self._densities}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Survival(OverTime):
    """The probability that |drift| has stayed below each barrier so far: `by_storey` is (times, storeys, barriers).

    Attributes
    ----------
    times : ndarray, (times,)
        In s.
    oscillators : dict of str to ndarray, or None
        Each drift as the method sees it, (times, storeys): "drift_std" in m, its frequency "omega" in rad/s, and its
        equivalent "damping" ratio. Simulation has none.
    barriers, by_storey, building, method, samples
        See `Probabilities`.
    """

    oscillators: dict[str, Array] | None = None

    @property
    def _axes(self) -> dict[str, Array]:
        return {"time": self.times}

    def plot(self, ax: "Axes | None" = None, *, storey: int | None = None) -> "Axes":
        """Draw the survival against time.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        storey : int
            Counted from 1. Without `storey` it is for the building.

        Returns
        -------
        Axes
        """
        row, ax = self._row(storey), axis(ax, "Time (s)", "Survival probability")
        for j, curve in enumerate(self._rows[:, row].T):
            ax.plot(self.times, curve, label=self._label(j, row))
        ax.legend()
        return ax


def survival(
    building: ShearBuilding,
    motion: GroundMotion,
    barriers: ArrayLike,
    *,
    method: str = "analytical",
    samples: int = 10_000,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> Survival:
    """The probability that the drifts have stayed within barriers so far, from rest.

    A barrier far past yield raises an `AccuracyWarning`, and so does heavy damping under the series.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    barriers : (barriers,) or (storeys, barriers)
        Drifts in m: one list for all storeys, or a list for each.
    method : {"analytical", "series", "vanmarcke", "poisson", "published", "simulation"}
        "analytical" is the first passage of the drift's envelope, as `rbdo.dynamics.analyze` and the life-cycle cost
        have it. The papers' formulas use the same variances. "series" is that of Mitseas (2015), eqs. 4.14–4.24; the
        more modes share a drift, the nearer it is moved to Poisson's rate. "vanmarcke" and "poisson" are those rates
        alone. "published" is chapter 4 as printed, on auxiliary oscillators under uncorrelated forces.
    samples : int
        The number of records, under "simulation".
    rng : int or Generator, optional
    workers : int or Executor, optional
    progress : callable, optional
        Called as ``progress(label, done, total)``.

    Returns
    -------
    Survival

    Examples
    --------
    >>> from rbdo.excitation import WhiteNoise
    >>> building = ShearBuilding([4e4, 4e4], 2e7, dampers=[2e5, 0])
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=100)
    >>> survival(building, motion, [0.005, 0.1]).building[-1].round(2)
    array([0., 1.])
    """
    check_types(building, motion)
    method = _checks.choice("method", method, METHODS)
    check(building, method)
    rows, samples = np.array(storey_barriers(barriers, building.storeys)), sample_count(method, samples)
    oscillators = None
    if samples:
        passed = shares(passed_by_time, [(building, motion, rows)], samples, rng, workers, progress)[0]
    else:
        (found,) = drifts(method, building, motion, np.ones(1))
        check_range(method, building, found.at_peak(), rows)
        oscillators = {"drift_std": np.sqrt(found.variance), "omega": found.omega, "damping": found.damping}
        passed = found.passed(method, building, motion, rows)
    return Survival(
        times=motion.times.copy(),
        barriers=rows,
        method=method,
        samples=samples,
        oscillators=oscillators,
        **split(1 - passed),
    )
