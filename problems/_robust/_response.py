"""The figures by which a robust design is judged: estimated without records, and simulated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from problems._robust._uncertainty import Scenario, Uncertainty, Values, varied_building, varied_motion
from rbdo.dynamics import analyze
from rbdo.dynamics._analytical import unchecked_response
from rbdo.dynamics._integrator import ACCELERATION, DRIFT, PEAK
from rbdo.dynamics._response import storey_plot, summit
from rbdo.dynamics._simulation import histories
from rbdo.excitation import GroundMotion
from rbdo.extending import Array, Pool
from rbdo.lanes import WIDE
from rbdo.published import quasi_stationary
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

COSTS = ("weight", "initial_cost")
STATISTICS = ("drift_std", "acceleration_std", "peak_drift_mean", "peak_drift_std")
FIGURES = COSTS + STATISTICS

GROUPS = 16  # independent groups of records, whose spread gives the standard errors


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustResponse:
    """One design by one `method`. With uncertain parameters, every statistic is over them as well as over records.

    `drift_std` (m) and `acceleration_std` (m/s²) are each storey's largest over time, and `drift_history` and
    `acceleration_history` are the curves, (times, storeys). `peak_drift_mean` and `peak_drift_std` (m) are the moments
    of the largest |drift|; a method without records gives them only if the problem uses them. Under simulation,
    `stderr` has the standard errors of these four, from `samples` records.
    """

    method: str
    weight: float
    initial_cost: float
    drift_std: Array
    acceleration_std: Array
    peak_drift_mean: Array | None
    peak_drift_std: Array | None
    times: Array
    drift_history: Array
    acceleration_history: Array
    samples: int = 0
    _replicates: Array | None = field(default=None, repr=False)

    @property
    def stderr(self) -> dict[str, Array]:
        return {} if self._replicates is None else dict(zip(STATISTICS, jackknife(self._replicates), strict=True))

    def to_frame(self) -> "pd.DataFrame":
        """One storey a row."""
        import pandas as pd

        columns = self._statistics | {f"{name}_stderr": values for name, values in self.stderr.items()}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, self.drift_std.size + 1, name="storey"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return storey_plot(ax, self.times, 1e3 * self.drift_history, "Standard deviation of drift (mm)")

    @property
    def _statistics(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in STATISTICS if getattr(self, name) is not None}

    @property
    def _figures(self) -> Array:
        """(FIGURES, storeys), with 0 for one that was not asked for."""
        values = (getattr(self, name) for name in FIGURES)
        return np.array([np.broadcast_to(0.0 if v is None else v, self.drift_std.shape) for v in values])


def jackknife(replicates: Array) -> Array:
    """The standard error, from the values with each group of records left out in turn."""
    return math.sqrt(len(replicates) - 1) * replicates.std(axis=0)


def estimated(building: ShearBuilding, scenarios: Sequence[Scenario], method: str, peaks: bool, final: bool) -> Array:
    """The STATISTICS, then σ(t) of the drift, then σ(t) of the acceleration: (4 + 2·times, storeys).

    Means of squares are weighted over the scenarios, which is the total probability of Hurtado (2010), eq. 3.51.
    Only a `final` estimate warns of its accuracy, and refuses too few peaks for the moments of the maximum.
    """
    times = scenarios[0].motion.times
    squares, maximum = np.zeros((2, times.size, building.storeys)), np.zeros((2, building.storeys))
    for weight, motion, values in scenarios:
        varied = varied_building(building, values)
        if method == "published":
            found: Any = quasi_stationary(varied, motion)
        elif final:
            found = analyze(varied, motion)
        else:
            found = unchecked_response(varied, motion)
        squares += weight * np.square([found.drift_std, found.acceleration_std])
        if peaks:
            from rbdo.reliability import maximum_moments

            moments = maximum_moments(times, found.drift_std, found.velocity_std, strict=final)
            maximum += weight * np.array([moments.mean, moments.mean**2 + moments.std**2])
    curves = np.sqrt(squares)
    return np.vstack([curves.max(axis=1), maximum[0], np.sqrt(maximum[1] - maximum[0] ** 2), *curves])


def simulated(
    building: ShearBuilding, motion: GroundMotion, uncertainty: Uncertainty | None, samples: int, seed: int, pool: Pool
) -> tuple[Array, Array]:
    """The array of `estimated`, and its STATISTICS with each group left out. One seed gives all designs one sample."""
    counts = _shares(samples, GROUPS)
    # A draw of the parameters costs a block of records, however few of them are used.
    draws = 2 ** int(math.log2(max(counts.min() / WIDE, min(counts.min(), 8))))
    tasks = (
        (building, motion, uncertainty._draws(draws, seed, group) if uncertainty else [{}], int(count), seed, group)
        for group, count in enumerate(counts)
    )
    sums = np.array(list(pool.map(_sums, tasks)))
    total = sums.sum(axis=0)
    # The whole sample comes first.
    records = samples - np.append(0, counts)[:, None]
    means = np.concatenate([total[None], total - sums]) / records[..., None, None]
    squares, (peak, square) = means[:, :, :-1], np.moveaxis(means[:, :, -1], 1, 0)
    largest = np.zeros((GROUPS + 1, 2, building.storeys))
    for kind, i in np.ndindex(2, building.storeys):
        curves = squares[:, kind, :, i]
        largest[:, kind, i] = np.sqrt(curves[:, summit(curves[0], jackknife(curves[1:]))].mean(axis=1))
    spread = np.sqrt(np.maximum(square - peak**2, 0) * records / (records - 1))
    statistics = np.concatenate([largest, peak[:, None], spread[:, None]], axis=1)
    return np.vstack([statistics[0], *np.sqrt(squares[0])]), statistics[1:]


def _shares(total: int, parts: int) -> np.ndarray:
    return np.diff(np.arange(parts + 1) * total // parts)


def _sums(
    building: ShearBuilding, motion: GroundMotion, draws: Sequence[Values], records: int, seed: int, group: int
) -> Array:
    """(2, times + 1, storeys): squares of the drift and the acceleration; last, the peak drift and its square."""
    sums = np.zeros((2, motion.times.size + 1, building.storeys))
    for draw, (values, count) in enumerate(zip(draws, _shares(records, len(draws)), strict=True)):
        varied = varied_building(building, values), varied_motion(motion, values)
        for history in histories(*varied, seed + GROUPS * draw + group, 0, math.ceil(count / WIDE), count):
            for kind, row in enumerate((DRIFT, ACCELERATION)):
                sums[kind, :-1] += np.square(history[:, :, row], dtype=float).sum(axis=-1)
                sums[kind, -1] += np.power(history[-1, :, PEAK], kind + 1, dtype=float).sum(axis=-1)
    return sums
