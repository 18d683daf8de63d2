"""A building under recorded motions: peak drifts and IDA curves, beside those of a stochastic motion."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import AccuracyWarning, ConvergenceError, InputError
from rbdo._parallel import Workers, pool
from rbdo._plotting import axis
from rbdo._types import Array, Progress, Seed, silent
from rbdo.dynamics import Integrator, Scheme, crossing_rates, peak_drifts
from rbdo.dynamics._analytical import check_types, responses
from rbdo.excitation import Accelerogram, GroundMotion
from rbdo.excitation._intensity import record_intensities
from rbdo.excitation._synthesis import BLOCK, Synthesizer, block_ranges, root_seed, steps_for
from rbdo.risk._hazard import measure_name, measure_period
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BAND = (16, 50, 84)  # percentiles
MAX_LEVELS = 1000
_MAX_PEAKS = 100_000_000
_GAP = 0.2
_COLLAPSE = 0.1  # a drift ratio past which a model without P-Δ or loss of strength says nothing


@dataclass(frozen=True, eq=False, kw_only=True)
class StochasticDrifts:
    """Peak drifts in m under a stochastic motion, at `levels` in g.

    `peak_drifts` is (samples, levels, storeys), with each synthetic record scaled to the level as a recorded one is.
    `analytical_median` is (levels, storeys), by statistical linearization and Vanmarcke's rate, for the motion whose
    median intensity is the level. It is None if the linearization diverged.
    """

    levels: Array
    peak_drifts: Array = field(repr=False)
    analytical_median: Array | None


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordedResponse:
    """Peak drifts in m: `as_recorded` is (records, storeys), and `peak_drifts` is (records, levels, storeys).

    `intensities` are the records' own values of the measure `im`, and `levels` those that they were scaled to, in g.
    """

    names: tuple[str, ...]
    im: str
    intensities: Array
    levels: Array
    heights: Array
    as_recorded: Array
    peak_drifts: Array = field(repr=False)
    stochastic: StochasticDrifts | None

    @property
    def scales(self) -> Array:
        """The factor on each record at each level: (records, levels)."""
        return self.levels / self.intensities[:, None]

    def drift_ratio(self, drifts: ArrayLike) -> Array:
        """The largest drift over height among the storeys, which are the last axis of `drifts`."""
        return np.max(np.asarray(drifts) / self.heights, axis=-1)

    def capacities(self, drift_limit: float) -> Array:
        """The level in g at which each record's IDA curve first reaches a drift ratio; infinite if it never does."""
        limit, levels = _checks.positive("drift_limit", drift_limit), np.append(0.0, self.levels)
        found = np.full(len(self.names), np.inf)
        for i, curve in enumerate(np.pad(self.drift_ratio(self.peak_drifts), ((0, 0), (1, 0)))):
            if j := int(np.argmax(curve >= limit)):
                found[i] = np.interp(limit, curve[j - 1 : j + 1], levels[j - 1 : j + 1])
        return found

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._rows())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The IDA curves, with the records as they are as dots."""
        ax = axis(ax, "Largest drift ratio (%)", f"{self.im} (g)")
        if found := self.stochastic:
            low, median, high = 100 * np.percentile(self.drift_ratio(found.peak_drifts), BAND, axis=0)
            ax.fill_betweenx(found.levels, low, high, color="0.85", label="Simulated, 16–84%")
            ax.plot(median, found.levels, "k", label="Simulated median")
            if found.analytical_median is not None:
                ax.plot(100 * self.drift_ratio(found.analytical_median), found.levels, "k--", label="Analytical median")
        for i, name in enumerate(self.names):
            curve = 100 * self.drift_ratio(self.peak_drifts[i])
            ax.plot(np.append(0, curve), np.append(0, self.levels), color=f"C{i}", label=name if i < 10 else None)
            ax.plot(100 * self.drift_ratio(self.as_recorded[i]), self.intensities[i], "o", color=f"C{i}")
        ax.legend()
        return ax

    def _rows(self) -> list[dict[str, object]]:
        """One for each record, level and storey. A record's own intensity comes first."""
        return [
            {"record": name, "level": level, "scale": level / own if own else 1.0, "storey": storey}
            | {"peak_drift": drift, "drift_ratio": drift / height}
            for name, own, plain, scaled in zip(
                self.names, self.intensities, self.as_recorded, self.peak_drifts, strict=True
            )
            for level, drifts in zip([own, *self.levels], [plain, *scaled], strict=True)
            for storey, (drift, height) in enumerate(zip(drifts, self.heights, strict=True), 1)
        ]


def run_records(
    building: ShearBuilding,
    records: Sequence[Accelerogram],
    levels: ArrayLike | None = None,
    *,
    im: str = "SA",
    motion: GroundMotion | None = None,
    samples: int = 1024,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> RecordedResponse:
    """Run each record as it is, and scaled to each of the rising `levels` in g: an incremental dynamic analysis.

    `im` is "PGA", "SA(T)" with the period T in s, or "SA" for the building's first period; Sa is the 5% pseudo-
    acceleration. With a `motion`, `samples` of its records are scaled and run alike, whatever its own strength; without
    `levels`, at levels that span the records' intensities. The building has no P-Δ and loses no strength, so the
    curves never flatten into collapse.
    """
    records = [records] if isinstance(records, Accelerogram) else records
    im, period = measure(building, im)
    intensities = own_intensities(records, period)
    wanted = np.empty(0) if levels is None else checked_levels(levels)
    if motion is not None:
        check_types(building, motion)
        samples = checked_samples(samples, wanted.size, building)
    tasks = [(building, record, np.append(1.0, wanted / own)) for record, own in zip(records, intensities, strict=True)]
    runs = []
    for peaks in pool(workers).map(peak_drifts, tasks):
        runs.append(peaks)
        progress("Records", len(runs), len(tasks))
    drifts, stochastic = np.array(runs), None
    if (largest := float(np.max(drifts / building.heights))) > _COLLAPSE:
        _warn(
            f"a drift ratio reaches {largest:.0%}, but the model assumes no P-Δ and no loss of strength: a building "
            "would collapse well before. Check the records' units, or lower the levels"
        )
    if motion is not None:
        span = wanted if wanted.size else np.geomspace(0.8 * intensities.min(), 1.25 * intensities.max(), 12)
        stochastic = _stochastic(building, motion, period, span, samples, root_seed(rng), workers, progress)
    return RecordedResponse(
        names=tuple(record.name or f"Record {i}" for i, record in enumerate(records, 1)),
        im=im,
        intensities=intensities,
        levels=wanted,
        heights=building.heights,
        as_recorded=drifts[:, 0],
        peak_drifts=drifts[:, 1:],
        stochastic=stochastic,
    )


def measure(building: ShearBuilding, im: str) -> tuple[str, float]:
    """The name of an intensity measure, and its period in s, which is 0 for PGA."""
    if not isinstance(building, ShearBuilding):
        raise InputError(f"building must be a ShearBuilding (from a Frame: frame.building(widths)), got {building!r}")
    name = measure_name(im)
    if name.replace(" ", "") in ("SA", "SA(T1)"):
        first = 2 * math.pi / float(building.frequencies[0])
        return f"SA({first:.4g})", first
    if (period := measure_period(name)) is None:
        raise InputError(
            f'im cannot be {im!r}: use "PGA", "SA" for the first period, or "SA(T)" with T in seconds. To leave the '
            "records unscaled, give no level"
        )
    return name, period


def own_intensities(records: Sequence[Accelerogram], period: float) -> Array:
    if not isinstance(records, Sequence) or not records or not all(isinstance(r, Accelerogram) for r in records):
        raise InputError("records must be a list of at least one Accelerogram, as rbdo.io.read_record returns")
    for i, record in enumerate(records, 1):
        if record.pga == 0:
            raise InputError(f"record {record.name or i} is zero throughout: remove it")
    return np.array([record.psa(period) for record in records])


def checked_levels(levels: ArrayLike) -> Array:
    wanted = _checks.vector("levels", levels, above=0, at_most=100, rising=True)
    _checks.count("the number of levels", wanted.size, at_most=MAX_LEVELS)
    return wanted


def checked_samples(samples: int, levels: int, building: ShearBuilding) -> int:
    return _checks.count("samples", samples, at_least=16, at_most=_MAX_PEAKS // (max(levels, 12) * building.storeys))


def _stochastic(
    building: ShearBuilding,
    motion: GroundMotion,
    period: float,
    levels: Array,
    samples: int,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> StochasticDrifts:
    own = record_intensities(motion, np.array([period]), 0.05, samples, seed, workers)[:, 0]
    tasks = [(building, motion, levels, own[a * BLOCK : b * BLOCK], seed, a) for a, b in block_ranges(samples, 4)]
    parts = []
    for part in pool(workers).map(_scaled_peaks, tasks):
        parts.append(part)
        progress("Synthetic records", len(parts), len(tasks))
    try:
        median = _analytical_median(building, motion, levels / np.median(own))
    except ConvergenceError:
        median = None
        _warn("the statistical linearization diverged at these levels, so there is no analytical median")
    peaks = np.vstack(parts)
    if median is not None:
        simulated = np.median(np.max(peaks / building.heights, axis=-1), axis=0)
        if (off := np.abs(np.max(median / building.heights, axis=-1) / simulated - 1) > _GAP).any():
            _warn(
                f"the analytical median is over {_GAP:.0%} from the simulated one, first at {levels[off][0]:.3g} g: it "
                "assumes a Gaussian drift about zero, which fails well past yield. Rely on the simulated one"
            )
    return StochasticDrifts(levels=levels, peak_drifts=peaks, analytical_median=median)


def _scaled_peaks(
    building: ShearBuilding, motion: GroundMotion, levels: Array, own: Array, seed: int, first: int
) -> Array:
    """The peaks of the records from block `first` on, whose intensities are `own`: (records, levels, storeys)."""
    synthesizer = Synthesizer(motion, steps_for(motion, Scheme.longest_step(building, motion.cutoff)))
    integrator, peaks = Integrator(building, synthesizer.dt), []
    for block, part in enumerate(np.split(own, range(BLOCK, own.size, BLOCK)), first):
        ground = integrator.load(synthesizer.block(seed, block)[: part.size] / part[:, None])
        peaks.append(np.stack([integrator.run(ground, level)["drift"].T for level in levels], axis=1)[: part.size])
    return np.vstack(peaks, dtype=float)


def _analytical_median(building: ShearBuilding, motion: GroundMotion, scales: Array) -> Array:
    """The barrier that is passed with probability 1/2: (scales, storeys)."""
    found, multiples = responses(building, motion, scales), np.geomspace(0.05, 6.0, 120)
    medians = []
    for drift, velocity, bandwidth in zip(found.drift_std, found.velocity_std, found.bandwidth, strict=True):
        barriers = np.outer(drift.max(axis=0), multiples)
        crossings = np.asarray(np.trapezoid(crossing_rates(drift, velocity, bandwidth, barriers), motion.times, axis=0))
        medians.append([np.interp(-math.log(2), -row, x) for row, x in zip(crossings, barriers, strict=True)])
    return np.array(medians)


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)
