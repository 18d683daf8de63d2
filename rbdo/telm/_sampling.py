"""First passage by time histories, with no linearization: the check of the method."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers, pool
from rbdo._types import Array, Progress, Seed, silent
from rbdo.dynamics import Integrator
from rbdo.excitation import GroundMotion
from rbdo.excitation._synthesis import MAX_SAMPLES, block_ranges, root_seed
from rbdo.lanes import WIDE, Single
from rbdo.reliability import RandomVector, SubsetResult, subset_simulation
from rbdo.reliability._monte_carlo import FEWEST, checked_target
from rbdo.structures import ShearBuilding
from rbdo.telm._result import ByBarrier, TelmResult
from rbdo.telm._series import Series, series_for

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TASK = 8  # blocks of records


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
    """The probability that |drift| passes `barrier` (m), by subset simulation over the variables of the record.

    It is that of one `storey` (from 1), or by default of any storey, and then `barrier` may have a value for each.
    The limit state is 1 − peak/barrier, so the result's levels give the tail of the peak drift on the way. A call is
    one time history. It holds for any motion and law; `periodic` is that of `telm`.
    """
    series, runner = series_for(building, motion, periodic), pool(workers)
    if storey is None:
        weights = 1 / _checks.vector("barrier", barrier, size=building.storeys, above=0)
    else:
        chosen = np.arange(building.storeys) + 1 == _checks.count("storey", storey, at_most=building.storeys)
        weights = chosen / _checks.positive("barrier", barrier)

    def margin(u: Array) -> Array:
        parts = np.split(u.astype(np.float32), range(_TASK * WIDE, len(u), _TASK * WIDE))
        peaks = np.vstack(list(runner.map(_peaks, ((building, series, part) for part in parts))))
        return 1 - (peaks * weights).max(axis=1)

    inputs = RandomVector.standard_normal(2 * series.omega.size)
    return subset_simulation(margin, inputs, rng=rng, target_cov=target_cov, max_calls=max_calls)


def _peaks(building: ShearBuilding, series: Series, normals: Single) -> Array:
    integrator = Integrator(building, series.dt)
    blocks = (series.records(normals[i : i + WIDE]) for i in range(0, len(normals), WIDE))
    peaks = [integrator.run(integrator.load(records))["drift"].T for records in blocks]
    return np.vstack(peaks, dtype=float)[: len(normals)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Verification(ByBarrier):
    """The probabilities of a `TelmResult` by time histories, with standard errors, each (storeys, barriers).

    They come from `samples` records, except the first passages marked `by_subset`. `resolved` is False where a
    first passage rests on fewer than ten records or on an unfinished subset simulation: it is then no estimate.
    """

    tail_probability: Array
    tail_probability_stderr: Array
    first_passage: Array
    first_passage_stderr: Array
    by_subset: NDArray[np.bool_]
    resolved: NDArray[np.bool_]
    samples: int

    def to_frame(self) -> "pd.DataFrame":
        return self._frame(*(field.name for field in dataclasses.fields(self)[2:-1]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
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
    """Simulate the probabilities of `result`, for the same building, series, instants and barriers.

    A first passage that `samples` records leave above `target_cov` goes to subset simulation, unless the method puts
    it below `rarest`. With `rarest=1` there is no subset simulation.
    """
    if not isinstance(result, TelmResult):
        raise InputError(f"result must be what telm returns, got {type(result).__name__}")
    samples, target_cov, rarest = checked_effort(samples, target_cov, rarest)
    building, series, seed = result.systems[0][0]._building, result.systems[0][0]._series, root_seed(rng)
    instants = np.rint(result._each(lambda system: system.time) / series.motion.times[1]).astype(int)
    asked = (building, series, np.array(result.storeys) - 1, result.barriers, instants, seed)
    tasks, counts = [(*asked, *blocks, samples) for blocks in block_ranges(samples, 4 * _TASK)], 0.0 * instants
    for done, part in enumerate(pool(workers).map(_counts, tasks), 1):
        counts = counts + part
        progress("Time histories", done, len(tasks))
    shares = counts / samples
    # A count of none or of all is not exact: it has the error of one record.
    stderr = np.sqrt(np.maximum(counts, 1) * np.maximum(samples - counts, 1) / samples**3)
    resolved = counts[1] >= FEWEST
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


def checked_effort(samples: int, target_cov: float, rarest: float) -> tuple[int, float, float]:
    return (
        _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES),
        checked_target(target_cov),
        _checks.number("rarest", rarest, at_least=1e-15, at_most=1),
    )


def _counts(
    building: ShearBuilding,
    series: Series,
    storeys: np.ndarray,
    barriers: Array,
    instants: np.ndarray,
    seed: int,
    first: int,
    last: int,
    samples: int,
) -> Array:
    """How many records have |drift| above each barrier at its instant, and at any: (2, storeys, barriers)."""
    integrator, counts = Integrator(building, series.dt, series=["drift"]), np.zeros((2, *barriers.shape))
    for block in range(first, last):
        parts = integrator.history(integrator.load(series.block(seed, block)), series.stride)
        history = np.concatenate([values["drift"] for _, values in parts])
        for row, drifts in enumerate(
            (history[instants, storeys[:, None]], integrator.peaks["drift"][storeys[:, None]])
        ):
            counts[row] += np.sum(np.abs(drifts[..., : samples - block * WIDE]) > barriers[..., None], axis=-1)
    return counts
