"""Ground motions that follow all the hazard curves of a site."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import fingerprint
from rbdo._types import GRAVITY, Array
from rbdo.excitation._envelopes import Envelope, ExponentialEnvelope
from rbdo.excitation._intensity import FIXED_SEED
from rbdo.excitation._kept import kept
from rbdo.excitation._matching import Matcher, NodalSpectrum, interpolated
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._response_plot import DRAWN_PERIODS, spectrum_axis
from rbdo.excitation._spectra import WhiteNoise
from rbdo.excitation._spectral_hazard import SpectralHazard, read, scores_of
from rbdo.excitation._suite import Batch, Suite
from rbdo.excitation._synthesis import BLOCK, steps_for
from rbdo.lanes import Single

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NODE_RATIO = 1.2  # between two periods that are matched; a 5% oscillator tells apart nothing much closer
_CLEARANCE = 1.15  # of the cutoff over the highest frequency that is matched
_ANCHORS = 4  # levels at which a record is matched; between them its correction is interpolated
_FIRST_ROUNDS, _LATER_ROUNDS = 6, 3  # of matching, at the first anchor and at each that follows
_PROCESS_BLOCKS = 4  # of records, to fit the Gaussian process
_STEEPEST = 5.0  # the slope of a hazard curve on log-log axes that the analytical method allows for
_DECISIVE = 1.2  # standard deviations above the median: the records that pass a limit lie about there


@dataclass(frozen=True, eq=False, repr=False)
class SiteMotion(Suite):
    """Synthetic records whose spectra follow all of a site's hazard curves.

    A level is a record's own Sa at `period`, in g. At each level, every record draws its own spectrum from the
    conditional distribution of a Gaussian copula of the curves, with the correlation between periods of Baker and
    Jayaram (2008). A Gaussian record is then matched to that spectrum. Summed over the levels, a linear oscillator
    passes each Sa as often as the curve of its period says, whichever `period` is chosen.

    `rbdo.risk.site_from_curves` makes one from hazard curves, together with its `Site`.

    Parameters
    ----------
    hazard : SpectralHazard
        With two curves or more.
    period : float
        In s: that of the curve which gives the levels. With 0 they are peak ground accelerations.
    duration : float
        In s. With the default envelope, the strong shaking (5% to 95% of the energy) lasts half of it.
    cutoff : float
        In rad/s. The records have no power above it.
    envelope : Envelope, optional
        By default it peaks at 17% of the duration, and has fallen to 7% of that peak at the end.
    """

    hazard: SpectralHazard
    period: float
    _: KW_ONLY
    duration: float = 25.0
    cutoff: float = 150.0
    envelope: Envelope | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.hazard, SpectralHazard) or self.hazard.periods.size < 2:
            raise InputError(f"hazard must be a SpectralHazard of two curves or more, got {self.hazard!r}")
        _checks.assign(
            self,
            period=_checks.number("period", self.period),
            duration=_checks.number("duration", self.duration, at_least=5),
            cutoff=_checks.number("cutoff", self.cutoff, at_least=60),
        )
        if self.period not in self.hazard.periods:
            raise InputError(
                f"period must be that of a curve, one of {self.hazard.periods.tolist()}; got {self.period}"
            )
        if self.period > self.duration / 2:
            raise InputError(f"a duration of {self.duration:g} s is too short for Sa at {self.period:g} s: raise it")
        _ = self._noise  # it checks the envelope

    def __repr__(self) -> str:
        measure = f"Sa({self.period:g} s)" if self.period else "PGA"
        return f"<SiteMotion: {self.hazard.periods.size} curves, by {measure}, {self.duration:g} s>"

    # Equal inputs share the cached records, also in a worker that is sent a copy with each task.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, SiteMotion) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def im_range(self) -> tuple[float, float]:
        """The levels in g that leave little out: from 10 to 250,000 years, as far as the curve goes."""
        curve = self.hazard.periods.tolist().index(self.period)
        levels, rates = np.log(self.hazard.levels[curve]), -np.log(self.hazard.rates[curve])
        low, high = np.exp(np.interp(-np.log(self.hazard.RATES), rates, levels))
        ends = self.hazard.levels[curve][[0, -1]]
        low, high = np.clip([low, high], *ends) if low < high else ends
        return float(low), float(high)

    @property
    def motion(self) -> GroundMotion:
        """The Gaussian process with the median spectrum at 475 years, scaled to a level of 1 g."""
        return _process(self).motion

    def spectra(self, level: float, periods: ArrayLike) -> tuple[Array, Array]:
        """The conditional spectrum that the records of one level are drawn from.

        Parameters
        ----------
        level : float
            In g.
        periods : (periods,)
            In s.

        Returns
        -------
        median : ndarray, (periods,)
            Sa in g.
        dispersion : ndarray, (periods,)
            The standard deviation of ln Sa, as fitted above the median.
        """
        levels = np.array([_checks.positive("level", level)])
        median, dispersion = _Copula(self, _checks.vector("periods", periods, at_least=0)).lognormal(levels)
        return np.exp(median[:, 0]), dispersion[:, 0]

    def scaled_to(self, period: float) -> "SiteMotion":
        """The same motions, with their levels from another curve.

        Parameters
        ----------
        period : float
            That curve's, in s.

        Returns
        -------
        SiteMotion
        """
        return dataclasses.replace(self, period=period)

    def gains(self, levels: Array, omega: Array) -> Array:
        """The factor on the amplitude of `motion` that gives each level its median spectrum.

        Parameters
        ----------
        levels : ndarray, (levels,)
            In g.
        omega : ndarray, (frequencies,)
            In rad/s.

        Returns
        -------
        ndarray, (levels, frequencies)
        """
        return np.exp(interpolated(_model(self).matcher.nodes, _nodal(self, tuple(levels))[0], omega)).T

    def dispersion(self, levels: Array, periods: Array) -> Array:
        """The standard deviation of the records' ln Sa, beyond that of a Gaussian process.

        Parameters
        ----------
        levels : ndarray, (levels,)
            In g.
        periods : ndarray, (periods,)
            In s.

        Returns
        -------
        ndarray, (levels, periods)
        """
        omega = 2 * np.pi / np.maximum(periods, 1e-6)
        return np.sqrt(interpolated(_model(self).matcher.nodes, _nodal(self, tuple(levels))[1], omega)).T

    def batches(self, levels: Array, step: float, seed: int, first: int, last: int) -> Iterator[Batch]:
        """The records, in one batch for each level and each 64 of them.

        Parameters
        ----------
        levels : ndarray, (levels,)
            In g.
        step : float
            The longest time step, in s.
        seed, first, last : int
            Records `first` to `last` − 1 of this seed are given. `first` is a multiple of 64.

        Yields
        ------
        Batch
        """
        steps = steps_for(self._noise, step)
        for block in range(first // BLOCK, math.ceil(last / BLOCK)):
            records = block * BLOCK + np.arange(BLOCK)
            records[records >= last] = -1
            make = partial(_synthesized, self, levels, steps, seed, block)
            for batch in kept((self, levels.tobytes(), steps, seed, block), make, 4 * BLOCK * steps * levels.size):
                yield batch._replace(records=records)

    @cached_property
    def _key(self) -> str:
        return fingerprint(self)

    @cached_property
    def _noise(self) -> GroundMotion:
        envelope = self.envelope or ExponentialEnvelope(b1=4 / self.duration, b2=8 / self.duration)
        return GroundMotion(WhiteNoise(), envelope, duration=self.duration, cutoff=self.cutoff)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the records' median response spectrum at four levels across `im_range`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax, periods = spectrum_axis(ax), np.union1d(DRAWN_PERIODS[::5], self.period)
        for level in np.geomspace(*self.im_range, 4):
            ax.semilogy(periods, np.ravel(self.spectra(level, periods)[0]), label=f"Level {level:.2g} g")
        ax.legend()
        return ax


class _Copula:
    """ln Sa at some periods, given the level. Arrays have the period as their first axis."""

    def __init__(self, site: SiteMotion, periods: Array) -> None:
        every = np.append(site.period, periods)
        table, correlation = site.hazard.log_spectra(every), site.hazard.correlation(every)
        self._own, self._table, self._slope = table[0], table[1:], correlation[1:, :1]
        # Baker and Jayaram's matrix is a fit, and can have slightly negative eigenvalues.
        values, vectors = np.linalg.eigh(correlation[1:, 1:] - self._slope * self._slope.T)
        self._root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        self._std = np.linalg.norm(self._root, axis=1, keepdims=True)
        uniform = np.log([site.hazard.uniform(years, periods) for years in SpectralHazard.RETURN_PERIODS])
        rarer = np.diff(np.log(SpectralHazard.RETURN_PERIODS))
        self.steepness = rarer / np.maximum(uniform[1] - uniform[0], rarer / _STEEPEST)

    def draw(self, level: float, normals: Array) -> Array:
        return read(self._table, self._slope * scores_of(self._own, np.log(level)) + self._root @ normals)

    def lognormal(self, levels: Array) -> tuple[Array, Array]:
        """The median and the standard deviation, each (periods, levels)."""
        scores = self._slope * scores_of(self._own, np.log(levels))
        median = read(self._table, scores)
        return median, (read(self._table, scores + _DECISIVE * self._std) - median) / _DECISIVE


class _Model(NamedTuple):
    matcher: Matcher
    copula: _Copula
    anchors: Array  # levels in g

    def between(self, corrections: Array, levels: Array) -> Array:
        """From (anchors, ...) to (levels, ...)."""
        weights = [np.interp(np.log(levels), np.log(self.anchors), unit) for unit in np.eye(_ANCHORS)]
        return np.tensordot(np.transpose(weights), corrections, 1)

    def corrections(self, blocks: list[Single], targets: list[Array]) -> Array:
        """The matcher's correction at each anchor, (anchors, periods, lanes). Each starts from the one before."""
        found = [np.zeros(targets[0].shape)]
        for target in targets:
            found.append(
                self.matcher.correction(blocks, target, found[-1], _LATER_ROUNDS if found[1:] else _FIRST_ROUNDS)
            )
        return np.array(found[1:], dtype=np.float32)


@lru_cache(maxsize=8)
def _model(site: SiteMotion) -> _Model:
    stiffest, longest = 2 * np.pi / site.cutoff * _CLEARANCE, max(min(site.duration / 3, 10.0), site.period)
    # Above 10 Hz a spectrum mostly follows the peak acceleration, so it is matched only where it has a curve.
    shortest, known = max(stiffest, 0.1), site.hazard.periods
    known = known[(known >= stiffest) & (known <= longest)]
    grid = np.geomspace(shortest, longest, math.ceil(math.log(longest / shortest, _NODE_RATIO)) + 1)
    apart = np.abs(np.log(grid[:, None] / known)).min(axis=1, initial=np.inf) > math.log(_NODE_RATIO) / 2
    periods = np.unique([0.0, *known, *grid[apart]])
    return _Model(Matcher(site._noise, periods), _Copula(site, periods), np.geomspace(*site.im_range, _ANCHORS))


@lru_cache(maxsize=512)  # 20 MB
def _draws(site: SiteMotion, seed: int, block: int) -> tuple[Array, Array]:
    """The normal variables behind the spectra of a block of records, and the corrections that match them."""
    model = _model(site)
    normals = np.random.default_rng([seed, block, 1]).standard_normal((model.matcher.periods.size, BLOCK))
    targets = [model.copula.draw(level, normals) for level in model.anchors]
    return normals, model.corrections([model.matcher.normals(seed, block)], targets)


def _synthesized(site: SiteMotion, levels: Array, steps: int, seed: int, block: int) -> Iterator[Batch]:
    model, (normals, corrections) = _model(site), _draws(site, seed, block)
    phases, records = model.matcher.normals(seed, block), block * BLOCK + np.arange(BLOCK)
    for i, (level, correction) in enumerate(zip(levels, model.between(corrections, levels), strict=True)):
        target = model.copula.draw(level, normals)
        amplitudes = model.matcher.guess(target) + correction
        load, pga = model.matcher.load(phases, amplitudes, GRAVITY * np.exp(target[0]), steps)
        yield Batch(load, site.duration / steps, pga, np.ones(1), records, np.full((1, BLOCK), i))


class _Process(NamedTuple):
    """The Gaussian process that stands for the records in the analytical method."""

    motion: GroundMotion
    amplitudes: Array  # of `motion`, (periods,)
    corrections: Array  # (anchors, periods)
    scatter: Array  # the standard deviation of its own ln Sa, (periods,)


def _amplitudes(model: _Model, corrections: Array, scatter: Array, levels: Array) -> Array:
    """(periods, levels). Near the levels' own period the process scatters more than the records do. Its median is
    lowered there, so that it passes each Sa as often: a scatter σ multiplies a rate of slope k by exp(k²σ²/2)."""
    median, dispersion = model.copula.lognormal(levels)
    surplus = np.maximum(scatter[:, None] ** 2 - dispersion**2, 0)
    target = median - model.copula.steepness[:, None] * surplus / 2
    return model.matcher.guess(target) + model.between(corrections, levels).T


@lru_cache(maxsize=8)
def _process(site: SiteMotion) -> _Process:
    model = _model(site)
    blocks = [model.matcher.normals(FIXED_SEED, block) for block in range(_PROCESS_BLOCKS)]
    medians = model.copula.lognormal(model.anchors)[0]
    corrections = model.corrections(blocks, np.hsplit(medians, _ANCHORS))[..., 0]
    level = site.hazard.uniform(SpectralHazard.RETURN_PERIODS[0], [site.period])
    typical = _amplitudes(model, corrections, np.zeros(len(medians)), level)
    scatter = np.hstack([model.matcher.spectra(normals, typical) for normals in blocks]).std(axis=1)
    amplitudes = typical[:, 0] - np.log(level)
    spectrum = NodalSpectrum(model.matcher.nodes, amplitudes)
    motion = GroundMotion(spectrum, site._noise.envelope, duration=site.duration, cutoff=site.cutoff)
    return _Process(motion, amplitudes, corrections, scatter)


@lru_cache(maxsize=16)
def _nodal(site: SiteMotion, levels: tuple[float, ...]) -> tuple[Array, Array]:
    """The logarithm of the gain, and the variance of ln Sa that the process lacks: each (periods, levels)."""
    model, process, at = _model(site), _process(site), np.array(levels)
    gains = _amplitudes(model, process.corrections, process.scatter, at) - process.amplitudes[:, None]
    return gains, np.maximum(model.copula.lognormal(at)[1] ** 2 - process.scatter[:, None] ** 2, 0)
