"""First passage by time histories, with no linearization: the check of the method."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers, pool
from rbdo._storeys import with_collapse
from rbdo._types import Array, Progress, Seed, silent
from rbdo.dynamics import Integrator, Request
from rbdo.excitation import GroundMotion, Synthesizer, root_seed
from rbdo.lanes import WIDE, Single
from rbdo.reliability import RandomVector, SubsetResult, subset_simulation
from rbdo.structures import ShearBuilding
from rbdo.telm._inputs import checked_effort, series_for
from rbdo.telm._result import ByBarrier, TelmResult

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TASK = 8 * WIDE  # records of a subset simulation in one task; counting takes four times as many
_FEWEST = 10  # records that must pass a barrier for their share to be an estimate


def subset_first_passage(
    building: ShearBuilding,
    motion: GroundMotion,
    barrier: float | list[float] | Array,
    *,
    storey: int | None = None,
    periodic: bool = False,
    target_cov: float = 0.1,
    max_calls: int = 2_000_000,
    rng: Seed = None,
    workers: Workers = None,
) -> SubsetResult:
    """The probability that |drift| passes a barrier, by subset simulation over the variables of the record.

    It holds for any motion, law and device. A collapse counts as passing. The limit state is 1 − peak/barrier, so the
    result's levels give the tail of the peak drift on the way.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    barrier : float or (storeys,)
        A drift in m. Without `storey` it may have a value for each.
    storey : int, optional
        Counted from 1. By default the probability is that of any storey.
    periodic : bool
        As in `telm`.
    target_cov : float
        The coefficient of variation to stop at.
    max_calls : int
        The most time histories.
    rng : int or Generator, optional
    workers : int or Executor, optional

    Returns
    -------
    rbdo.reliability.SubsetResult
    """
    series, runner = series_for(building, motion, periodic), pool(workers)
    if storey is None:
        weights = 1 / _checks.vector("barrier", barrier, size=building.storeys, above=0)
    else:
        chosen = np.arange(building.storeys) + 1 == _checks.count("storey", storey, at_most=building.storeys)
        weights = chosen / _checks.positive("barrier", barrier)

    def margin(u: Array) -> Array:
        parts = np.split(u.astype(np.float32), range(_TASK, len(u), _TASK))
        peaks = np.vstack(list(runner.map(_peaks, ((building, series, part) for part in parts))))
        return 1 - (peaks * weights).max(axis=1)

    inputs = RandomVector.standard_normal(2 * series.omega.size)
    return subset_simulation(margin, inputs, rng=rng, target_cov=target_cov, max_calls=max_calls)


def _peaks(building: ShearBuilding, series: Synthesizer, normals: Single) -> Array:
    integrator, peaks = Integrator(building, series.dt, collapse_drift=Request().collapse_limit(building)), []
    for first in range(0, len(normals), WIDE):
        integrator.run(integrator.load(series.records(normals[first : first + WIDE])))
        peaks.append(_failed(building, integrator).T)
    return np.vstack(peaks, dtype=float)[: len(normals)]


def _failed(building: ShearBuilding, integrator: Integrator) -> Array:
    return with_collapse(integrator.peaks["drift"], building.heights, Request().collapse_limit(building))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Verification(ByBarrier):
    """The probabilities of a `TelmResult` by time histories. Every array is (storeys, barriers).

    Attributes
    ----------
    storeys : tuple of int
        Counted from 1.
    barriers : ndarray
        In m.
    tail_probability, tail_probability_stderr : ndarray
        Of a drift above +barrier at the design point's instant, and its standard error.
    first_passage, first_passage_stderr : ndarray
        Of |drift| passing the barrier during the motion, and its standard error.
    by_subset : ndarray of bool
        Where `first_passage` is from subset simulation, and not from the `samples` records.
    resolved : ndarray of bool
        False where `first_passage` rests on fewer than ten records or an unfinished subset simulation, and so is no
        estimate.
    samples : int
    """

    tail_probability: Array
    tail_probability_stderr: Array
    first_passage: Array
    first_passage_stderr: Array
    by_subset: NDArray[np.bool_]
    resolved: NDArray[np.bool_]
    samples: int

    def to_frame(self) -> "pd.DataFrame":
        """A row for each storey and barrier.

        Returns
        -------
        pandas.DataFrame
        """
        return self._frame(*(field.name for field in dataclasses.fields(self)[2:-1]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the first passages that are resolved.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return self._plot(ax, self.first_passage * self.resolved, "o", "simulated")


def verify(
    result: TelmResult,
    *,
    samples: int = 20_000,
    target_cov: float = 0.15,
    rarest: float = 1e-7,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> Verification:
    """Simulate the probabilities that TELM found, for the same building, series, instants and barriers.

    Parameters
    ----------
    result : TelmResult
    samples : int
        The number of records.
    target_cov : float
        A first passage that those records leave with a larger coefficient of variation goes to subset simulation.
    rarest : float
        That is not tried where TELM puts the probability below this. With 1 there is no subset simulation.
    rng : int or Generator, optional
    workers : int or Executor, optional
    progress : callable, optional

    Returns
    -------
    Verification
    """
    if not isinstance(result, TelmResult):
        raise InputError(f"result must be what telm returns, got {type(result).__name__}")
    samples, target_cov, rarest = checked_effort(samples, target_cov, rarest)
    building, series, seed = result.systems[0][0]._building, result.systems[0][0]._series, root_seed(rng)
    instants = np.rint(result.time / series.motion.times[1]).astype(int)
    asked = (building, series, np.array(result.storeys) - 1, result.barriers, instants, seed)
    tasks = [(*asked, first, min(first + 4 * _TASK, samples)) for first in range(0, samples, 4 * _TASK)]
    counts = 0.0 * instants
    for done, part in enumerate(pool(workers).map(_counts, tasks), 1):
        counts = counts + part
        progress("Time histories", done, len(tasks))
    shares = counts / samples
    # A count of none or of all is not exact: it has the error of one record.
    stderr = np.sqrt(np.maximum(counts, 1) * np.maximum(samples - counts, 1) / samples**3)
    resolved = counts[1] >= _FEWEST
    by_subset = (~resolved | (stderr[1] > target_cov * shares[1])) & (result.first_passage > rarest)
    for done, (i, j) in enumerate(np.argwhere(by_subset).tolist(), 1):
        found = subset_first_passage(
            building,
            series.motion,
            result.barriers[i, j],
            storey=result.storeys[i],
            periodic=series.periodic,
            target_cov=target_cov,
            rng=np.random.default_rng([seed, i, j, 1]),
            workers=workers,
        )
        resolved[i, j] = found.converged
        if found.converged:
            shares[1, i, j], stderr[1, i, j] = found.pf, found.pf * (found.cov or 0.0)
        progress("Subset simulations", done, int(by_subset.sum()))
    return Verification(
        storeys=result.storeys,
        barriers=result.barriers,
        tail_probability=shares[0] / 2,  # both signs were counted, as the drift is symmetric
        tail_probability_stderr=stderr[0] / 2,
        first_passage=shares[1],
        first_passage_stderr=stderr[1],
        by_subset=by_subset & resolved,
        resolved=resolved,
        samples=samples,
    )


def _counts(
    building: ShearBuilding,
    series: Synthesizer,
    storeys: np.ndarray,
    barriers: Array,
    instants: np.ndarray,
    seed: int,
    first: int,
    last: int,
) -> Array:
    """How many records have |drift| above each barrier at its instant, and at any: (2, storeys, barriers)."""
    integrator = Integrator(building, series.dt, series=["drift"], collapse_drift=Request().collapse_limit(building))
    counts = np.zeros((2, *barriers.shape))
    for block in range(first // WIDE, math.ceil(last / WIDE)):
        parts = integrator.history(integrator.load(series.block(seed, block)), series.stride)
        history = np.concatenate([values["drift"] for _, values in parts])
        for row, drifts in enumerate(
            (history[instants, storeys[:, None]], _failed(building, integrator)[storeys[:, None]])
        ):
            counts[row] += np.sum(np.abs(drifts[..., : last - block * WIDE]) > barriers[..., None], axis=-1)
    return counts
