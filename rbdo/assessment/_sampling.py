"""The simulated counterparts: shares of records that have passed a barrier, and amplitudes at one instant."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._parallel import Workers, pool
from rbdo._plotting import axis
from rbdo._scope import check_plain
from rbdo._storeys import storey_barriers
from rbdo._types import Array, Progress, Seed
from rbdo.dynamics import SimulatedResponse, simulate
from rbdo.dynamics._integrator import DRIFT, PEAK, VELOCITY
from rbdo.dynamics._simulation import histories, shared_peaks
from rbdo.excitation import GroundMotion
from rbdo.excitation._synthesis import MAX_SAMPLES, block_ranges, root_seed
from rbdo.lanes import WIDE, Single
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BLOCKS = 8  # in one task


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
    seed, ranges = root_seed(rng), list(block_ranges(samples, _BLOCKS))
    tasks = ((*case, seed, *blocks, samples) for case in cases for blocks in ranges)
    totals: list[Any] = [0.0] * len(cases)
    for done, counts in enumerate(pool(workers).map(counter, tasks)):
        totals[done // len(ranges)] += counts
        progress("Simulating", done + 1, len(cases) * len(ranges))
    return np.array(totals) / samples


def _passed(peaks: Single, barriers: Array) -> Array:
    """From (..., storeys, records) to counts, (..., storeys + 1, barriers). The last row is for any storey."""
    beyond = peaks[..., None, :] > barriers[..., None]
    return np.concatenate([beyond, beyond.any(axis=-3, keepdims=True)], axis=-3).sum(axis=-1, dtype=float)


def passed_by_time(
    building: ShearBuilding, motion: GroundMotion, barriers: Array, seed: int, first: int, last: int, samples: int
) -> Array:
    blocks = histories(building, motion, seed, first, last, samples)
    # The running peak is read off a parabola, which the next sample can lower by a hair.
    return np.sum([_passed(np.maximum.accumulate(history[:, :, PEAK]), barriers) for history in blocks], axis=0)


def passed_by_scale(
    building: ShearBuilding,
    motion: GroundMotion,
    scales: Array,
    barriers: Array,
    seed: int,
    first: int,
    last: int,
    samples: int,
) -> Array:
    blocks = shared_peaks([building], motion, scales, float(barriers.min()), seed, first, last)
    return np.sum([_passed(peaks[..., : samples - block * WIDE], barriers) for _, block, peaks in blocks], axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedAmplitudes:
    """`amplitudes`, (records, storeys) in m, at the `times` when each storey's σ is largest, and the `response`."""

    times: Array
    amplitudes: Array
    response: SimulatedResponse

    @property
    def drift_std(self) -> Array:
        """The largest σ of each drift, in m."""
        return self.response.drift_std.max(axis=0)

    @property
    def drift_stderr(self) -> Array:
        return self.response.drift_stderr[self.response.drift_std.argmax(axis=0), np.arange(self.times.size)]

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The share p of the amplitudes above each barrier, in m: (storeys, barriers), ± √(p(1 − p)/records)."""
        return np.mean(self.amplitudes[..., None] > storey_barriers(barriers, self.times.size), axis=0)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.amplitudes, columns=[f"storey {i + 1}" for i in range(self.times.size)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        ax = axis(ax, "Amplitude of drift (m)", "Density (1/m)")
        for i, column in enumerate(self.amplitudes.T):
            ax.hist(column, math.isqrt(column.size) // 2 + 1, density=True, histtype="step", label=f"Storey {i + 1}")
        ax.legend()
        return ax


def simulated_amplitudes(
    building: ShearBuilding, motion: GroundMotion, *, samples: int = 2048, rng: Seed = None, workers: Workers = None
) -> SimulatedAmplitudes:
    """The amplitude √(y² + (ẏ/ω)²) of each drift when its σ is largest, with ω = σ_ẏ/σ_y (Mitseas 2015, eq. 3.22).

    It is the counterpart of `complex_modes`, and of the fragility at one instant.
    """
    check_plain(building, "simulated_amplitudes")
    number = root_seed(rng)  # the records are run twice: to find the instants, then to read them
    response = simulate(building, motion, samples=samples, rng=number, workers=workers)
    at, samples = response.drift_std.argmax(axis=0), len(response.peak_drifts)
    tasks = ((building, motion, at, root_seed(number), *blocks, samples) for blocks in block_ranges(samples, _BLOCKS))
    drift, rate = np.concatenate(list(pool(workers).map(_states, tasks)), axis=1)
    amplitudes = np.hypot(drift, rate * np.sqrt(np.sum(drift**2, 0) / np.maximum(np.sum(rate**2, 0), 1e-300)))
    return SimulatedAmplitudes(times=motion.times[at], amplitudes=amplitudes, response=response)


def _states(
    building: ShearBuilding, motion: GroundMotion, at: np.ndarray, seed: int, first: int, last: int, samples: int
) -> Array:
    """The drifts and their rates at each storey's instant: (2, records, storeys)."""
    blocks = histories(building, motion, seed, first, last, samples)
    states = [history[at, np.arange(at.size)][:, [DRIFT, VELOCITY]] for history in blocks]
    return np.concatenate(states, axis=-1, dtype=float).transpose(1, 2, 0)
