"""Fragility curves over the intensity of one motion, and surfaces over magnitude and distance (Mitseas 2015, 5.2)."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers, pool
from rbdo._plotting import axis
from rbdo._scope import check_types
from rbdo._storeys import storey_barriers
from rbdo._types import Array, Progress, Seed, silent
from rbdo.assessment import _complex_modes, _estimates, _range
from rbdo.assessment._equivalent import check_bilinear
from rbdo.assessment._lognormal import LognormalFit, fit
from rbdo.assessment._results import Probabilities, split
from rbdo.assessment._sampling import passed_by_scale, sample_count, shares, simulated_amplitudes
from rbdo.excitation import GroundMotion, Seismological, mean_intensity, root_seed
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = (*_estimates.METHODS, "complex-modes")
PRINTED = ("published", "complex-modes")
MEASURES = ("peak", "instant")

_FELT, _LEAST_CUTOFF = 6, 30.0  # a multiple of an oscillator's frequency, and rad/s
_INTENSITY_RECORDS = 256  # for the mean of one earthquake, to about 2%


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class _Fragility(Probabilities):
    measure: str


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FragilityCurves(_Fragility):
    """The probability of passing each barrier at each level: `by_storey` is (levels, storeys, barriers).

    Attributes
    ----------
    levels : ndarray, (levels,)
        In g: the mean over records of the peak acceleration if `period` is 0, and otherwise of the 5% Sa.
    period : float
        In s.
    measure : {"peak", "instant"}
    barriers, by_storey, building, method, samples
        See `Probabilities`.
    """

    levels: Array
    period: float

    @property
    def _axes(self) -> dict[str, Array]:
        return {"level": self.levels}

    def lognormal(self, *, shared_dispersion: bool = True) -> LognormalFit:
        """Fit a lognormal curve to each storey and barrier.

        Parameters
        ----------
        shared_dispersion : bool
            Whether the barriers of a storey share one dispersion, so that its curves never cross.

        Returns
        -------
        LognormalFit
        """
        return fit(self.levels, self._rows, self.period, shared_dispersion)

    def plot(self, ax: "Axes | None" = None, *, storey: int | None = None) -> "Axes":
        """Draw the curves.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        storey : int
            Counted from 1. Without `storey` it is for the building.

        Returns
        -------
        Axes
        """
        row, ax = self._row(storey), axis(ax, f"Mean {intensity_name(self.period)} (g)", "Probability of exceedance")
        for j, curve in enumerate(self._rows[:, row].T):
            ax.plot(self.levels, curve, label=self._label(j, row))
        ax.legend()
        return ax


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FragilitySurface(_Fragility):
    """Fragility in each earthquake: `by_storey` is (magnitudes, distances, storeys, barriers).

    Attributes
    ----------
    magnitudes, distances : ndarray
        Distances are in km.
    measure : {"peak", "instant"}
    barriers, by_storey, building, method, samples
        See `Probabilities`.
    """

    magnitudes: Array
    distances: Array
    _motions: Sequence[GroundMotion] = dataclasses.field(repr=False)

    @property
    def _axes(self) -> dict[str, Array]:
        return {"magnitude": self.magnitudes, "distance": self.distances}

    def intensities(self, period: float, *, workers: Workers = None) -> Array:
        """Each earthquake's mean 5% Sa, to about 2%.

        Parameters
        ----------
        period : float
            In s, or 0 for the PGA.
        workers : int or Executor, optional

        Returns
        -------
        ndarray, (magnitudes, distances)
            In g.
        """
        period = _checks.number("period", period, at_least=0)
        means = pool(workers).map(_mean_intensity, ((motion, period) for motion in self._motions))
        return np.reshape(list(means), self.building.shape[:2])

    def lognormal(
        self,
        period: float,
        *,
        shared_dispersion: bool = True,
        workers: Workers = None,
        intensities: ArrayLike | None = None,
    ) -> LognormalFit:
        """Fit lognormal curves over the earthquakes' mean Sa.

        Parameters
        ----------
        period : float
            In s, or 0 for the PGA. The building's first period usually fits best.
        shared_dispersion : bool
            Whether the barriers of a storey share one dispersion, so that its curves never cross.
        workers : int or Executor, optional
        intensities : (magnitudes, distances), optional
            What `intensities` gave for this period, to save simulating it again.

        Returns
        -------
        LognormalFit
        """
        known = self.intensities(period, workers=workers) if intensities is None else intensities
        levels = _checks.vector("intensities", np.ravel(known), size=len(self._motions), above=0)
        return fit(levels, self._rows.reshape(-1, *self._rows.shape[2:]), float(period), shared_dispersion)

    def plot(self, ax: "Axes | None" = None, *, barrier: int = 1, storey: int | None = None) -> "Axes":
        """Draw the map of one barrier.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        barrier, storey : int
            Counted from 1. Without `storey` it is for the building.

        Returns
        -------
        Axes
        """
        j = _checks.count("barrier", barrier, at_most=self.barriers.shape[1]) - 1
        row, ax = self._row(storey), axis(ax, "Distance (km)", "Magnitude")
        mesh = ax.pcolormesh(self.distances, self.magnitudes, self._rows[:, :, row, j], vmin=0, vmax=1)
        ax.figure.colorbar(mesh, ax=ax, label=f"Probability of exceeding {self._label(j, row).lower()}")
        return ax


def intensity_name(period: float) -> str:
    return f"Sa({period:g} s)" if period else "PGA"


def _mean_intensity(motion: GroundMotion, period: float) -> Array:
    if period:  # an oscillator feels nothing far above its own frequency
        motion = dataclasses.replace(motion, cutoff=min(motion.cutoff, max(_FELT * 2 * np.pi / period, _LEAST_CUTOFF)))
    return np.array([mean_intensity(motion, period, samples=_INTENSITY_RECORDS, workers=1).mean])


class Options(NamedTuple):
    """The fields of a result that say how it is made."""

    barriers: Array
    method: str
    measure: str
    samples: int


def check(building: ShearBuilding, method: str, measure: str | None) -> None:
    if method != "complex-modes":
        _estimates.check(building, method)
        return
    check_bilinear(building, "the complex-mode method")
    if measure == "peak":
        raise InputError('the complex-mode method gives the amplitude at one instant: use the measure "instant"')


def options(building: ShearBuilding, barriers: ArrayLike, method: str, measure: str | None, samples: int) -> Options:
    printed = _checks.choice("method", method, METHODS) in PRINTED
    measure = MEASURES[printed] if measure is None else _checks.choice("measure", measure, MEASURES)
    check(building, method, measure)
    rows = np.array(
        [_checks.vector("barriers", row, rising=True) for row in storey_barriers(barriers, building.storeys)]
    )
    return Options(rows, method, measure, sample_count(method, samples))


def fragility_curves(
    building: ShearBuilding,
    motion: GroundMotion,
    levels: ArrayLike,
    barriers: ArrayLike,
    *,
    period: float = 0.0,
    intensity: float | None = None,
    method: str = "analytical",
    measure: str | None = None,
    samples: int = 2048,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> FragilityCurves:
    """The probability that a drift passes each barrier, with one motion scaled to each level.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    levels : (levels,)
        Rising, in g: means over records of the peak acceleration or, with a `period`, of the 5% Sa.
    barriers : (barriers,) or (storeys, barriers)
        Rising drifts in m: one list for all storeys, or a list for each.
    period : float
        In s.
    intensity : float, optional
        That mean for `motion` as given. By default it is simulated.
    method : str
        One of `survival`'s, or "complex-modes", which is Mitseas and Beer (2020) as printed.
    measure : {"peak", "instant"}, optional
        The peak over the whole motion is what does damage. The amplitude at the worst instant (Mitseas 2015, eq. 5.3)
        is far less likely to pass, and is the default only of "published" and "complex-modes".
    samples : int
        The number of records, under "simulation".
    rng : int or Generator, optional
    workers : int or Executor, optional
    progress : callable, optional
        Called as ``progress(label, done, total)``.

    Returns
    -------
    FragilityCurves

    Examples
    --------
    >>> from rbdo.excitation import GroundMotion, WhiteNoise
    >>> from rbdo.structures import ShearBuilding
    >>> building = ShearBuilding([4e4, 4e4], 2e7, dampers=[2e5, 0])
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=100)
    >>> fragility_curves(building, motion, [0.1, 0.3, 0.9], 0.02).building.round(1).ravel().tolist()[::2]
    [0.0, 1.0]
    """
    check_types(building, motion)
    chosen, period = options(building, barriers, method, measure, samples), _checks.number("period", period, at_least=0)
    levels = _checks.vector("levels", levels, above=0, rising=True)
    if intensity is None:
        intensity = mean_intensity(motion, period, workers=workers).mean
    scales = levels / _checks.positive("intensity", intensity)
    rows = _probabilities(building, [motion], scales, chosen, rng, workers, progress)[0]
    return FragilityCurves(levels=levels, period=period, **chosen._asdict(), **split(rows))


def fragility_surface(
    building: ShearBuilding,
    magnitudes: ArrayLike,
    distances: ArrayLike,
    barriers: ArrayLike,
    *,
    source: Seismological | None = None,
    cutoff: float | None = None,
    method: str = "analytical",
    measure: str | None = None,
    samples: int = 1000,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> FragilitySurface:
    """The probability that a drift passes each barrier, in the earthquake of each magnitude and distance.

    Parameters
    ----------
    building : ShearBuilding
    magnitudes, distances : array_like
        Rising moment magnitudes, and epicentral distances in km.
    barriers : (barriers,) or (storeys, barriers)
        Rising drifts in m: one list for all storeys, or a list for each.
    source : Seismological, optional
        It gives the crust and the site; its own magnitude and distance are replaced.
    cutoff : float, optional
        In rad/s.
    method, measure, samples, rng, workers, progress
        As in `fragility_curves`.

    Returns
    -------
    FragilitySurface
    """
    magnitudes, distances, motions = earthquakes(magnitudes, distances, source, cutoff)
    check_types(building, motions[0])
    chosen = options(building, barriers, method, measure, samples)
    rows = _probabilities(building, motions, np.ones(1), chosen, rng, workers, progress)
    rows = rows.reshape(magnitudes.size, distances.size, *rows.shape[2:])
    return FragilitySurface(
        magnitudes=magnitudes, distances=distances, _motions=motions, **chosen._asdict(), **split(rows)
    )


def earthquakes(
    magnitudes: ArrayLike, distances: ArrayLike, source: Seismological | None, cutoff: float | None
) -> tuple[Array, Array, list[GroundMotion]]:
    if not isinstance(source, Seismological | None):
        raise InputError(f"source must be a Seismological model, got {source!r}")
    source = source or Seismological(magnitude=7.0, distance=30.0)
    ms, rs = _checks.vector("magnitudes", magnitudes, rising=True), _checks.vector("distances", distances, rising=True)
    span = {} if cutoff is None else {"cutoff": cutoff}
    return ms, rs, [dataclasses.replace(source, magnitude=m, distance=r).motion(**span) for m in ms for r in rs]


def _probabilities(
    building: ShearBuilding,
    motions: Sequence[GroundMotion],
    scales: Array,
    chosen: Options,
    rng: Seed,
    workers: Workers,
    progress: Progress,
) -> Array:
    """(motions, scales, storeys + 1, barriers)."""
    barriers, method, measure, samples = chosen
    cases = [(building, motion, scales, barriers) for motion in motions]
    if samples and measure == "peak":
        return shares(passed_by_scale, cases, samples, rng, workers, progress)
    found: list[Any] = []
    if samples:
        seed = root_seed(rng)
        for motion in (motion.scaled(scale) for motion in motions for scale in scales):
            amplitudes = simulated_amplitudes(building, motion, samples=samples, rng=seed, workers=workers)
            found.append(_with_worst(amplitudes.exceedance(barriers)))
            progress("Simulating", len(found), len(motions) * scales.size)
        return np.reshape(found, (len(motions), scales.size, *found[0].shape))
    for part in pool(workers).map(_estimated, ((*case, method, measure) for case in cases)):
        found.append(part)
        progress("Analysing", len(found), len(cases))
    table = np.array(found)
    peaks = np.swapaxes(table[..., :-1, -2:], -1, -2)
    if measure == "peak" or method == "published":
        _estimates.check_range(method, building, peaks, barriers)
    else:
        _range.check_yielding(building, peaks[..., 0, :], barriers)
    if method == "complex-modes":
        _range.check_damping(peaks[..., 1, :], _range.LIGHT_MODE, "mode")
    return table[..., :-2]


def _with_worst(storeys: Array) -> Array:
    """Each storey has its own worst instant, so the building's row is that of the worst storey (section 5.3.2)."""
    return np.concatenate([storeys, storeys.max(axis=-2, keepdims=True)], axis=-2)


def _estimated(
    building: ShearBuilding, motion: GroundMotion, scales: Array, barriers: Array, method: str, measure: str
) -> Array:
    """The probabilities, then two columns with σ and the damping ratio: (scales, storeys + 1, barriers + 2)."""
    if method == "complex-modes":
        levels = [_complex_modes.solve(building, motion.scaled(scale), "published") for scale in scales]
        rows = _with_worst(np.array([modes._exceedance(barriers) for modes in levels]))
        # A device's mass adds a mode, so the last column stands for all the higher ones.
        heaviest = np.maximum.reduceat([modes._heaviest() for modes in levels], np.arange(building.storeys), axis=1)
        peaks = np.stack([[modes.drift_std for modes in levels], heaviest], axis=1)
    else:
        found = _estimates.drifts(method, building, motion, scales)
        peaks = np.array([level.at_peak() for level in found])
        if measure == "peak":
            rows = np.array([level.passed(method, building, motion, barriers, -1)[0] for level in found])
        else:
            rows = _with_worst(np.exp(-(barriers**2) / (2 * np.maximum(peaks[:, 0, :, None], 1e-15) ** 2)))
    return np.concatenate([rows, _with_worst(np.swapaxes(peaks, -1, -2))], axis=-1)
