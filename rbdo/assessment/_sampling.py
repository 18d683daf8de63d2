"""The simulated counterparts: shares of records that have passed a barrier, and amplitudes at one instant."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._parallel import Workers, pool
from rbdo._plotting import axis
from rbdo._storeys import storey_barriers, with_collapse
from rbdo._types import Array, Progress, Seed
from rbdo.dynamics import Integrator, Request, Scheme, SimulatedResponse, Simulation, simulate
from rbdo.excitation import MAX_SAMPLES, GroundMotion, as_suite, root_seed
from rbdo.lanes import WIDE, Single
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_TASK = 8 * WIDE  # records


def _ranges(samples: int) -> list[tuple[int, int]]:
    return [(first, min(first + _TASK, samples)) for first in range(0, samples, _TASK)]


def sample_count(method: str, samples: int) -> int:
    """The records that a result rests on."""
    return _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES) * (method == "simulation")


def shares(
    counter: Callable[..., Array],
    cases: Sequence[tuple[Any, ...]],
    samples: int,
    rng: Seed,
    workers: Workers,
    progress: Progress,
) -> Array:
    """What `counter` counts in each case, over `samples` records. All cases share one seed."""
    seed, ranges = root_seed(rng), _ranges(samples)
    tasks = ((*case, seed, *records) for case in cases for records in ranges)
    totals: list[Any] = [0.0] * len(cases)
    for done, counts in enumerate(pool(workers).map(counter, tasks)):
        totals[done // len(ranges)] += counts
        progress("Simulating", done + 1, len(cases) * len(ranges))
    return np.array(totals) / samples


def _passed(building: ShearBuilding, peaks: np.ndarray, barriers: Array) -> Array:
    """From (..., storeys, records) to counts, (..., storeys + 1, barriers). The last row is for any storey."""
    beyond = (
        with_collapse(peaks, building.heights, Request().collapse_limit(building))[..., None, :] > barriers[..., None]
    )
    return np.concatenate([beyond, beyond.any(axis=-3, keepdims=True)], axis=-3).sum(axis=-1, dtype=float)


def _histories(
    building: ShearBuilding, motion: GroundMotion, names: Sequence[str], seed: int, first: int, last: int
) -> Iterator[Single]:
    """For each batch: the series at `motion.times`, (names, times, storeys, records)."""
    step, limit = Scheme.longest_step(building, motion.cutoff) / 2, Request().collapse_limit(building)
    for batch in as_suite(motion).batches(np.ones(1), step, seed, first, last):
        integrator, used = Integrator(building, batch.dt, series=names, collapse_drift=limit), batch.records >= 0
        parts = integrator.history(batch.load, (len(batch.load) - 1) // (motion.times.size - 1))
        series = np.concatenate([[values[name] for name in names] for _, values in parts], axis=1)
        yield series[..., used]


def passed_by_time(
    building: ShearBuilding, motion: GroundMotion, barriers: Array, seed: int, first: int, last: int
) -> Array:
    batches = _histories(building, motion, ["peak_drift"], seed, first, last)
    return np.sum([_passed(building, peaks, barriers) for (peaks,) in batches], axis=0)


def passed_by_scale(
    building: ShearBuilding, motion: GroundMotion, scales: Array, barriers: Array, seed: int, first: int, last: int
) -> Array:
    request = Request(negligible_drift=float((barriers / building.heights[:, None]).min()))
    peaks = np.moveaxis(Simulation(seed, first, last).demand(building, motion, scales, request)["drift"].peaks(), 0, -1)
    return _passed(building, peaks, barriers)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SimulatedAmplitudes(Summarized):
    """The amplitudes of the drifts in simulated records, at one instant.

    Attributes
    ----------
    times : ndarray, (storeys,)
        When each storey's σ is largest, in s.
    amplitudes : ndarray, (records, storeys)
        In m.
    response : SimulatedResponse
        Of the same records.
    """

    times: Array
    amplitudes: Array
    response: SimulatedResponse

    def facts(self) -> dict[str, str]:
        return {"records": brief(len(self.amplitudes)), "σ of drift": f"{brief(self.drift_std)} m"}

    @property
    def drift_std(self) -> Array:
        """The largest σ of each drift, in m."""
        return self.response.drift_std.max(axis=0)

    @property
    def drift_stderr(self) -> Array:
        """The standard error of `drift_std`, in m."""
        return self.response.drift_stderr[self.response.drift_std.argmax(axis=0), np.arange(self.times.size)]

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The share p of the amplitudes above each barrier. Its standard error is √(p(1 − p)/records).

        Parameters
        ----------
        barriers : (barriers,) or (storeys, barriers)
            Drifts in m.

        Returns
        -------
        ndarray, (storeys, barriers)
        """
        return np.mean(self.amplitudes[..., None] > storey_barriers(barriers, self.times.size), axis=0)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each record.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame(self.amplitudes, columns=[f"storey {i + 1}" for i in range(self.times.size)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a histogram of each storey's amplitudes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, "Amplitude of drift (m)", "Density (1/m)")
        for i, column in enumerate(self.amplitudes.T):
            ax.hist(column, math.isqrt(column.size) // 2 + 1, density=True, histtype="step", label=f"Storey {i + 1}")
        ax.legend()
        return ax


def simulated_amplitudes(
    building: ShearBuilding, motion: GroundMotion, *, samples: int = 2048, rng: Seed = None, workers: Workers = None
) -> SimulatedAmplitudes:
    """The amplitude of each drift when its σ is largest: the check of `complex_modes`, and of fragility at one instant.

    The amplitude is √(y² + (ẏ/ω)²), with ω = σ_ẏ/σ_y (Mitseas 2015, eq. 3.22).

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    samples : int
        The number of records.
    rng : int or Generator, optional
    workers : int or Executor, optional

    Returns
    -------
    SimulatedAmplitudes
    """
    number = root_seed(rng)  # the records are run twice: to find the instants, then to read them
    response = simulate(building, motion, samples=samples, rng=number, workers=workers)
    at, samples = response.drift_std.argmax(axis=0), len(response.peak_drifts)
    tasks = ((building, motion, at, root_seed(number), *records) for records in _ranges(samples))
    drift, rate = np.concatenate(list(pool(workers).map(_states, tasks)), axis=1)
    amplitudes = np.hypot(drift, rate * np.sqrt(np.sum(drift**2, 0) / np.maximum(np.sum(rate**2, 0), 1e-300)))
    return SimulatedAmplitudes(times=motion.times[at], amplitudes=amplitudes, response=response)


def _states(building: ShearBuilding, motion: GroundMotion, at: np.ndarray, seed: int, first: int, last: int) -> Array:
    """The drifts and their rates at each storey's instant: (2, records, storeys)."""
    batches = _histories(building, motion, ["drift", "drift_rate"], seed, first, last)
    states = [series[:, at, np.arange(at.size)] for series in batches]
    return np.concatenate(states, axis=-1, dtype=float).swapaxes(1, 2)
