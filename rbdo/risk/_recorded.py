"""A building under recorded motions: peak drifts, IDA curves and collapse, beside the drifts of a stochastic motion."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._errors import AccuracyWarning, ConvergenceError, InputError
from rbdo._parallel import Workers, pool
from rbdo._plotting import axis
from rbdo._types import Array, Progress, Seed, silent
from rbdo.dynamics import COLLAPSE_DRIFT, Analytical, Integrator, Request, Scheme, collapse_limit, peak_drifts
from rbdo.excitation import Accelerogram, GroundMotion, RecordSuite, as_suite, response_spectra, root_seed
from rbdo.lanes import WIDE
from rbdo.risk._collapse import HIGHEST_LEVEL, CollapseFragility, collapse_capacity
from rbdo.risk._hazard import measure_name, measure_period
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_LEVELS = 1000
_MAX_PEAKS = 100_000_000
_GAP = 0.2  # between the analytical and the simulated median, beyond which it warns
_OWN_LEVELS = 12  # of a stochastic result, where none is given
_TASK = 4 * WIDE  # synthetic records


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StochasticDrifts(Summarized):
    """Peak drifts under a stochastic motion.

    Attributes
    ----------
    levels : ndarray, (levels,)
        In g.
    peak_drifts : ndarray, (samples, levels, storeys)
        In m, with each synthetic record scaled to the level as a recorded one is.
    analytical_median : ndarray, (levels, storeys), or None
        In m, by statistical linearization, for the motion whose median intensity is the level. It is None where the
        linearization has no answer.
    BAND : tuple of int
        The percentiles that plots and reports show.
    """

    levels: Array
    peak_drifts: Array
    analytical_median: Array | None

    BAND: ClassVar[tuple[int, int, int]] = (16, 50, 84)

    def facts(self) -> dict[str, str]:
        """The figures that its repr shows, by name."""
        return {"records": f"{len(self.peak_drifts):,}", "levels": _span(self.levels)}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RecordedResponse(Summarized):
    """What `run_records` found.

    Attributes
    ----------
    names : tuple of str
        Of the records.
    im : str
        The intensity measure.
    intensities : ndarray, (records,)
        The records' own values of it, in g.
    levels : ndarray, (levels,)
        Those that they were scaled to, in g.
    heights : ndarray, (storeys,)
        In m.
    as_recorded : ndarray, (records, storeys)
        Peak drifts in m.
    peak_drifts : ndarray, (records, levels, storeys)
        In m. A run that collapses is stopped at twice the `collapse_drift`.
    stochastic : StochasticDrifts or None
    collapse_drift : float or None
        The drift ratio that counts as a collapse, if there is one.
    collapse_capacities : ndarray, (records,), or None
        The lowest level in g at which each record collapses the building; infinite if none up to 100 g does.
    """

    names: tuple[str, ...]
    im: str
    intensities: Array
    levels: Array
    heights: Array
    as_recorded: Array
    peak_drifts: Array
    stochastic: StochasticDrifts | None
    collapse_drift: float | None = None
    collapse_capacities: Array | None = None

    @property
    def fragility(self) -> CollapseFragility | None:
        """The lognormal fit to the `collapse_capacities`. It needs two or more, and none that is infinite."""
        found = self.collapse_capacities
        if found is None or found.size < 2 or not np.isfinite(found).all():
            return None
        return CollapseFragility(found, self.im)

    @property
    def scales(self) -> Array:
        """The factor on each record at each level: (records, levels)."""
        return self.levels / self.intensities[:, None]

    def drift_ratio(self, drifts: ArrayLike) -> Array:
        """The largest drift over height among the storeys.

        Parameters
        ----------
        drifts : (..., storeys)
            In m.

        Returns
        -------
        ndarray, (...)
        """
        return np.max(np.asarray(drifts) / self.heights, axis=-1)

    def capacities(self, drift_limit: float) -> Array:
        """The level at which each record's IDA curve, straight between the `levels`, first reaches a drift ratio.

        Parameters
        ----------
        drift_limit : float

        Returns
        -------
        ndarray, (records,)
            In g; infinite for a curve that never does. For a collapse, `collapse_capacities` are more exact.
        """
        limit, levels = _checks.positive("drift_limit", drift_limit), np.append(0.0, self.levels)
        found = np.full(len(self.names), np.inf)
        for i, curve in enumerate(np.pad(self.drift_ratio(self.peak_drifts), ((0, 0), (1, 0)))):
            if j := int(np.argmax(curve >= limit)):
                found[i] = np.interp(limit, curve[j - 1 : j + 1], levels[j - 1 : j + 1])
        return found

    def to_frame(self) -> "pd.DataFrame":
        """A table with a row for each record, level and storey. A record's own intensity comes first.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        return pd.DataFrame(self._rows())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The IDA curves, with the records as they are as dots.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, "Largest drift ratio (%)", f"{self.im} (g)")
        if found := self.stochastic:
            low, median, high = 100 * np.percentile(self.drift_ratio(found.peak_drifts), found.BAND, axis=0)
            ax.fill_betweenx(found.levels, low, high, color="0.85", label="Simulated, 16–84%")
            ax.plot(median, found.levels, "k", label="Simulated median")
            if found.analytical_median is not None:
                ax.plot(100 * self.drift_ratio(found.analytical_median), found.levels, "k--", label="Analytical median")
        for i, name in enumerate(self.names):
            curve = 100 * self.drift_ratio(self.peak_drifts[i])
            ax.plot(np.append(0, curve), np.append(0, self.levels), color=f"C{i}", label=name if i < 10 else None)
            ax.plot(100 * self.drift_ratio(self.as_recorded[i]), self.intensities[i], "o", color=f"C{i}")
        if self.collapse_drift:
            ax.set_xlim(0, min(ax.get_xlim()[1], 100 * self.collapse_drift))
        ax.legend()
        return ax

    def facts(self) -> dict[str, str]:
        """The figures that its repr shows, by name."""
        facts = {"records": str(len(self.names)), f"levels of {self.im}": _span(self.levels)}
        facts["largest drift ratio as recorded"] = f"{self.drift_ratio(self.as_recorded).max():.2%}"
        if fit := self.fragility:
            facts["median collapse capacity"] = f"{fit.median:.3g} ± {fit.median_stderr:.2g} g"
        return facts

    def _rows(self) -> list[dict[str, object]]:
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
    collapse_drift: float | None = None,
) -> RecordedResponse:
    """Run each record as it is, and scaled to each level: an incremental dynamic analysis (IDA).

    For a building that can collapse it also finds each record's collapse capacity, whatever the `levels`.

    Parameters
    ----------
    building : ShearBuilding
    records : sequence of Accelerogram
        As `rbdo.io.read_records` gives them.
    levels : (levels,), optional
        Rising, in g.
    im : str
        "PGA", "SA(T)" with the period T in s, or "SA" for the building's first period. Sa is 5% damped.
    motion : GroundMotion, optional
        Its records are scaled and run alike, whatever its own strength; without `levels`, at levels that span the
        records' intensities.
    samples : int
        The number of those.
    rng : int, Generator or None
    workers : int or Executor, optional
    progress : callable, optional
    collapse_drift : float, optional
        The drift ratio that counts as a collapse. By default it is 0.1 with P-Δ or a law that loses strength, and there
        is none otherwise.

    Returns
    -------
    RecordedResponse

    Examples
    --------
    >>> t = np.arange(0, 5, 0.01)
    >>> records = [Accelerogram(0.01, np.sin(w * t) * t * np.exp(-t)) for w in (5, 9)]
    >>> run_records(ShearBuilding([4e4, 4e4], 3e7), records, [0.2, 0.4, 0.6], im="PGA").peak_drifts.shape
    (2, 3, 2)
    """
    if not isinstance(motion, GroundMotion | None):
        raise InputError(f"motion must be a GroundMotion, got {motion!r}")
    im, period, wanted = check_scaling(building, levels, im=im, samples=None if motion is None else samples)
    suite = RecordSuite([records] if isinstance(records, Accelerogram) else records)
    intensities, limit = suite.intensities(period), collapse_limit(building, collapse_drift)
    tasks = [(building, *pair, wanted, limit) for pair in zip(suite.records, intensities, strict=True)]
    runs = []
    for run in pool(workers).map(_peaks_and_capacity, tasks):
        runs.append(run)
        progress("Records", len(runs), len(tasks))
    capacities, drifts = np.array(runs)[:, 0], np.array(runs)[:, 1:].reshape(len(runs), -1, building.storeys)
    if limit is None and (largest := float(np.max(drifts / building.heights))) > COLLAPSE_DRIFT:
        _warn(
            f"a drift ratio reaches {largest:.0%}, but the model has no P-Δ and no loss of strength: a building "
            "would collapse well before. Check the records' units, lower the levels, or set p_delta"
        )
    if limit and (standing := np.isinf(capacities).sum()):
        _warn(
            f"{standing} of the records do not collapse the building even at {HIGHEST_LEVEL:g} g, so there is no "
            "fragility: check the units of the building"
        )
    stochastic = None
    if motion is not None:
        span = wanted if wanted.size else np.geomspace(0.8 * intensities.min(), 1.25 * intensities.max(), _OWN_LEVELS)
        stochastic = _stochastic(building, motion, period, span, limit, int(samples), rng, workers, progress)
    return RecordedResponse(
        names=tuple(record.name or f"Record {i}" for i, record in enumerate(suite.records, 1)),
        im=im,
        intensities=intensities,
        levels=wanted,
        heights=building.heights,
        as_recorded=drifts[:, 0],
        peak_drifts=drifts[:, 1:],
        stochastic=stochastic,
        collapse_drift=limit,
        collapse_capacities=capacities if limit else None,
    )


def check_scaling(
    building: ShearBuilding, levels: ArrayLike | None = None, *, im: str = "SA", samples: int | None = None
) -> tuple[str, float, Array]:
    """Refuse what `run_records` would refuse of these arguments, without running a record.

    Parameters
    ----------
    building, levels, im, samples
        As for `run_records`.

    Returns
    -------
    name : str
        Of the intensity measure, with its period.
    period : float
        In s; 0 for PGA.
    levels : ndarray
    """
    if not isinstance(building, ShearBuilding):
        raise InputError(f"building must be a ShearBuilding (from a Frame: frame.building(widths)), got {building!r}")
    wanted = np.empty(0)
    if levels is not None:
        wanted = _checks.vector("levels", levels, above=0, at_most=HIGHEST_LEVEL, rising=True)
    size = max(_checks.count("the number of levels", wanted.size, at_least=0, at_most=MAX_LEVELS), _OWN_LEVELS)
    if samples is not None:
        _checks.count("samples", samples, at_least=16, at_most=_MAX_PEAKS // (size * building.storeys))
    name = measure_name(im)
    if name.replace(" ", "") in ("SA", "SA(T1)"):
        first = 2 * math.pi / float(building.frequencies[0])
        return f"SA({first:.4g})", first, wanted
    if (period := measure_period(name)) is None:
        raise InputError(
            f'im cannot be {im!r}: use "PGA", "SA" for the first period, or "SA(T)" with T in seconds. To leave the '
            "records unscaled, give no level"
        )
    return name, period, wanted


def _peaks_and_capacity(
    building: ShearBuilding, record: Accelerogram, intensity: float, levels: Array, limit: float | None
) -> Array:
    """The collapse capacity, then the peak drifts as recorded and at each level."""
    peaks = peak_drifts(building, record, np.append(1.0, levels / intensity), collapse_drift=limit)
    return np.append(collapse_capacity(building, record, intensity, limit) if limit else np.inf, peaks)


def _stochastic(
    building: ShearBuilding,
    motion: GroundMotion,
    period: float,
    levels: Array,
    limit: float | None,
    samples: int,
    rng: Seed,
    workers: Workers,
    progress: Progress,
) -> StochasticDrifts:
    # A generator gives a new seed each time, and the intensities must be those of the same records.
    rng = rng if isinstance(rng, int | np.integer) else root_seed(rng)
    own = response_spectra(motion, [period], samples=samples, rng=rng, workers=workers).ravel()
    cuts = range(0, samples, _TASK)
    tasks = [(building, motion, levels, limit, own[at : at + _TASK], root_seed(rng), at) for at in cuts]
    parts = []
    for part in pool(workers).map(_scaled_peaks, tasks):
        parts.append(part)
        progress("Synthetic records", len(parts), len(tasks))
    peaks, median = np.vstack(parts), _analytical_median(building, motion, levels / np.median(own))
    if median is not None:
        simulated = np.median(np.max(peaks / building.heights, axis=-1), axis=0)
        if (off := np.abs(np.max(median / building.heights, axis=-1) / simulated - 1) > _GAP).any():
            _warn(
                f"the analytical median is over {_GAP:.0%} from the simulated one, first at {levels[off][0]:.3g} g: it "
                "only estimates the permanent drift well past yield. Rely on the simulated one"
            )
    return StochasticDrifts(levels=levels, peak_drifts=peaks, analytical_median=median)


def _scaled_peaks(
    building: ShearBuilding, motion: GroundMotion, levels: Array, limit: float | None, own: Array, seed: int, first: int
) -> Array:
    """The peaks of the records from `first` on, whose intensities are `own`: (records, levels, storeys)."""
    step, peaks = Scheme.longest_step(building, motion.cutoff), []
    for batch in as_suite(motion).batches(np.ones(1), step, seed, first, first + own.size):
        used, integrator = batch.records >= 0, Integrator(building, batch.dt, collapse_drift=limit)
        load = batch.load * np.where(used, 1 / own[np.maximum(batch.records - first, 0)], 0).astype(np.float32)
        peaks.append(np.stack([integrator.run(load, level)["drift"].T[used] for level in levels], axis=1))
    return np.vstack(peaks, dtype=float)


def _analytical_median(building: ShearBuilding, motion: GroundMotion, scales: Array) -> Array | None:
    """The median peak drift: (scales, storeys)."""
    method, request = Analytical(), Request(peaks=("drift",))
    try:
        method.check(building, motion, request)
        return np.median(method.demand(building, motion, scales, request)["drift"].peaks(), axis=0)
    except (InputError, ConvergenceError) as error:
        _warn(f"there is no analytical median: {error}")
        return None


def _span(levels: Array) -> str:
    return f"{levels.size}, from {levels[0]:.3g} to {levels[-1]:.3g} g" if levels.size else "none"


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=3)
