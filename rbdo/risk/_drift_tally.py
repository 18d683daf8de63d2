# mypy: ignore-errors
"""Life-cycle cost from time histories.

Each record is run at every level, and its peak drifts are joined by straight lines on log-log axes. The levels at
which a limit is passed then give the record's own annual rate from the hazard curve, with no quadrature error and far
less scatter than counting exceedances level by level. Records are independent, so their spread is the standard error.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rbdo._parallel import Pool
from rbdo._types import Array
from rbdo.dynamics._integrator import longest_step
from rbdo.dynamics._simulation import shared_peaks
from rbdo.lanes import WIDE, Single, kernel
from rbdo.risk._costs import CostModel
from rbdo.risk._site import FINE, Site
from rbdo.structures import ShearBuilding

_BUILDINGS, _BLOCKS = 6, 4  # in one task


class Tally:
    """Sums over the first `samples` records of one seed, for each of some buildings."""

    def __init__(self, buildings: Sequence[ShearBuilding], site: Site, costs: CostModel, seed: int) -> None:
        self.buildings, self.site, self.costs, self.seed = buildings, site, costs, seed
        self.samples = 0
        self._shape = _shape(buildings[0], site, costs)
        self._sums = np.zeros((len(buildings), 3 + math.prod(self._shape)))

    def extend(self, samples: int, pool: Pool, progress: Callable[[int, int], None] | None = None) -> None:
        """Add records up to `samples` in all. The ones before must have filled whole blocks."""
        assert self.samples % WIDE == 0
        # Buildings of like step share a task, and so the making of its records.
        order = np.argsort([longest_step(b, self.site.motion.cutoff) for b in self.buildings], kind="stable")
        groups = [order[i : i + _BUILDINGS] for i in range(0, order.size, _BUILDINGS)]
        starts = range(self.samples, samples, WIDE * _BLOCKS)
        tasks = (
            (
                [self.buildings[i] for i in group],
                self.site,
                self.costs,
                self.seed,
                start,
                min(start + starts.step, samples),
            )
            for start in starts
            for group in groups
        )
        for done, sums in enumerate(pool.map(_sums, tasks)):
            self._sums[groups[done % len(groups)]] += sums
            if progress:
                progress(done + 1, len(starts) * len(groups))
        self.samples = samples

    def figures(self, index: int) -> tuple[Array, Array, float]:
        """The annual rates, the fragility on the site's grid, and the standard error of the life-cycle cost."""
        (mean, square, slope), table = np.split(self._sums[index] / self.samples, [3])
        rates, fragility = table.reshape(self._shape)[0], np.cumsum(table.reshape(self._shape)[1:], axis=0)
        calibration = slope * self.site.intensity.stderr / self.site.intensity.mean
        stderr = math.sqrt(max(square - mean**2, 0) / (self.samples - 1) + calibration**2)
        # Where no record does damage the spread says nothing. The error is at least what one more record could add.
        prices = self.costs.prices(self.buildings[index])
        return (
            rates,
            np.clip(fragility, 0, 1),
            max(stderr, prices[prices > 0].min() * self.site.curves()[0][-1 - FINE] / self.samples),
        )


def _shape(building: ShearBuilding, site: Site, costs: CostModel) -> tuple[int, int, int]:
    """The rates, then the steps of the fragility along the grid."""
    return 1 + site.grid().size, building.storeys, np.size(costs.drift_limits)


def _sums(buildings: Sequence[ShearBuilding], site: Site, costs: CostModel, seed: int, start: int, stop: int) -> Array:
    moments, tables = np.zeros((len(buildings), 3)), np.zeros((len(buildings), *_shape(buildings[0], site, costs)))
    barriers, prices = [costs._barriers(b) for b in buildings], [costs.prices(b) for b in buildings]
    spacing, harmless = math.log(site.grid()[1] / site.grid()[0]), barriers[0][:, 0].min()
    blocks = start // WIDE, math.ceil(stop / WIDE)
    for i, block, peaks in shared_peaks(buildings, site.motion, site.scales, harmless, seed, *blocks):
        _add(
            peaks,
            min(WIDE, stop - block * WIDE),
            barriers[i],
            prices[i],
            site.curves()[0],
            spacing,
            moments[i],
            tables[i],
        )
    return np.hstack([moments, tables.reshape(len(buildings), -1)])


@kernel
def _add(
    peaks: Single,
    records: int,
    barriers: Array,
    prices: Array,
    hazard: Array,
    spacing: float,
    moments: Array,
    table: Array,
) -> None:
    for record in range(records):
        cost = slope = 0.0
        for i, m in np.ndindex(barriers.shape):
            barrier, rate = barriers[i, m], 0.0
            if peaks[0, i, record] > barrier:
                rate += hazard[0]
                table[1, i, m] += 1
            for level in range(len(peaks) - 1):
                low, high = peaks[level, i, record], peaks[level + 1, i, record]
                if (low > barrier) != (high > barrier):  # a peak can fall as the level rises
                    sign = 1.0 if high > barrier else -1.0
                    where = FINE * (level + min(max(math.log(barrier / low) / math.log(high / low), 0.0), 1.0))
                    k = min(int(where), hazard.size - 2)
                    rate += sign * (hazard[k] + (where - k) * (hazard[k + 1] - hazard[k]))
                    slope += float(sign * prices[i, m] * (hazard[k] - hazard[k + 1]) / spacing)
                    table[2 + k, i, m] += sign
            table[0, i, m] += rate
            cost += float(prices[i, m]) * rate
        moments[0] += cost
        moments[1] += cost * cost
        moments[2] += slope
