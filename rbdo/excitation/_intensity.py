"""How strong a stochastic motion is, as its records' peak or spectral acceleration."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._parallel import Workers, pool
from rbdo._types import GRAVITY, Array, Seed
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._suite import SMOOTH, Suite, as_suite, weighted
from rbdo.excitation._synthesis import MAX_SAMPLES, Synthesizer, block_ranges, root_seed, steps_for
from rbdo.lanes import WIDE, Single, at_least, buffer, kernel, wide

_RADIANS = 0.75  # of the fastest wave in one step: the samples then miss at most 2% of a peak
DAMPING = 0.05  # the ratio that hazard curves and design spectra are for
FIXED_SEED = 0  # A calibration belongs to the motion, so it must not move with a study's seed.


@dataclass(frozen=True, repr=False)
class Intensity(Summarized):
    """A mean intensity over records.

    Attributes
    ----------
    mean, stderr : float
        The mean and its standard error, in g.
    """

    mean: float
    stderr: float

    def facts(self) -> dict[str, str]:
        return {"mean": f"{brief(self.mean, self.stderr)} g"}


def mean_intensity(
    motion: GroundMotion, period: float = 0.0, *, samples: int = 8192, rng: Seed = FIXED_SEED, workers: Workers = None
) -> Intensity:
    """The mean peak ground acceleration of a motion's records (Mitseas 2015, eq. 7.16), or their mean 5% Sa.

    ``motion.scaled(level / mean_intensity(motion).mean)`` is the motion calibrated to `level`.

    Parameters
    ----------
    motion : GroundMotion
    period : float
        In s; 0 for the peak ground acceleration.
    samples : int
        The number of records.
    rng : int or Generator
        It is fixed by default, since a calibration belongs to the motion.
    workers : int or Executor, optional

    Returns
    -------
    Intensity
    """
    periods = np.array([_checks.number("period", period, at_least=0)])
    samples = _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES)
    values = record_intensities(motion, periods, DAMPING, samples, root_seed(rng), workers)
    return Intensity(float(values.mean()), float(values.std(ddof=1) / np.sqrt(samples)))


def response_spectra(
    motion: GroundMotion | Suite,
    periods: ArrayLike,
    levels: ArrayLike = 1.0,
    *,
    samples: int = 512,
    rng: Seed = FIXED_SEED,
    workers: Workers = None,
) -> Array:
    """The 5%-damped response spectrum of each record of a motion.

    Parameters
    ----------
    motion : GroundMotion or Suite
    periods : (periods,)
        In s. Period 0 gives the peak ground acceleration.
    levels : float or (levels,)
        Rising. For a `GroundMotion` they are multiples of it.
    samples : int
        The number of records. A suite of recorded motions gives all that it has.
    rng : int or Generator
    workers : int or Executor, optional

    Returns
    -------
    ndarray, (records, levels, periods)
        Pseudo-accelerations in g.

    Examples
    --------
    >>> from rbdo.excitation import WhiteNoise
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=60)
    >>> response_spectra(motion, [0.0, 0.5], samples=256).mean(axis=0).round(1)
    array([[0.4, 0.5]])
    """
    suite, periods = as_suite(motion), _checks.vector("periods", periods, at_least=0)
    levels = _checks.vector("levels", levels, above=0, rising=True)
    samples, seed = suite.size or _checks.count("samples", samples, at_most=MAX_SAMPLES), root_seed(rng)
    cuts = range(0, samples, 4 * WIDE)
    tasks = ((suite, periods, levels, seed, first, min(first + 4 * WIDE, samples)) for first in cuts)
    return np.concatenate(list(pool(workers).map(_suite_spectra, tasks))) / GRAVITY


def _suite_spectra(suite: Suite, periods: Array, levels: Array, seed: int, first: int, last: int) -> Array:
    found, flexible = np.empty((last - first, levels.size, periods.size)), periods > 0
    fastest = min(suite.cutoff, 8 * np.pi / periods.min()) if flexible.all() else suite.cutoff
    for batch in suite.batches(levels, _RADIANS / fastest, seed, first, last):
        peaks, busy = np.tile(batch.pga, (periods.size, 1)), batch.records >= 0
        peaks[flexible] = oscillator_peaks(batch.load, batch.dt, periods[flexible], DAMPING)
        for scale, at in zip(batch.scales, batch.levels, strict=True):
            found[batch.records[busy] - first, at[busy]] = scale * peaks.T[busy]
    return found


def record_intensities(
    motion: GroundMotion, periods: Array, damping: float, samples: int, seed: int, workers: Workers
) -> Array:
    """Pseudo-accelerations in g, (samples, periods). The single period 0 gives the peak ground acceleration."""
    # The samples miss (ω·dt)²/24 of a peak. An oscillator above the cutoff only follows the ground.
    fastest = min(2 * np.pi / periods.min(), motion.cutoff) if periods.all() else 0.0
    steps = steps_for(motion, _RADIANS / max(motion.cutoff, (4 if periods.size == 1 else 1.5) * fastest))
    tasks = ((motion, steps, periods, damping, seed, *blocks) for blocks in block_ranges(samples, 16))
    return np.vstack(list(pool(workers).map(_intensities, tasks)))[:samples] / GRAVITY


def _intensities(
    motion: GroundMotion, steps: int, periods: Array, damping: float, seed: int, first: int, last: int
) -> Array:
    synthesizer = Synthesizer(motion, steps)
    blocks = (synthesizer.block(seed, block) for block in range(first, last))
    if periods.any():
        loads = (weighted(records, SMOOTH)[0] for records in blocks)
        return np.vstack([oscillator_peaks(load, synthesizer.dt, periods, damping).T for load in loads])
    return np.concatenate([_peak(np.abs(records)) for records in blocks], dtype=float)[:, None]


def _peak(size: np.ndarray) -> np.ndarray:
    """The top of the parabola through each row's largest sample and its neighbours."""
    at = np.clip(size.argmax(axis=1), 1, size.shape[1] - 2)
    before, top, after = (size[np.arange(len(size)), at + shift] for shift in (-1, 0, 1))
    inside = (top >= before) & (top > after)
    lift = (after - before) ** 2 / (8 * np.where(inside, 2 * top - before - after, np.inf))
    return np.maximum(top + lift, np.maximum(before, after))


def oscillator_peaks(load: Single, dt: float, periods: Array, damping: float) -> Array:
    """Pseudo-accelerations in m/s² under a batch's `load`, (periods, lanes).

    It is a recursion with the oscillator's exact poles and its exact static gain.
    """
    angle = np.minimum(2 * np.pi / periods * dt, 1.0)
    decay = np.exp(-damping * angle)
    spring = 1 + decay**2 - 2 * decay * np.cos(angle * np.sqrt(1 - damping**2))
    peaks = buffer(periods.size, WIDE)
    _oscillate(load, (decay**2).astype(np.float32), spring.astype(np.float32), peaks)
    return peaks.astype(float)


@kernel
def _oscillate(ground: Single, kept: Single, spring: Single, peaks: Single) -> None:
    a = wide(ground)
    for j in range(kept.size):
        y = step = top = 0 * a[0]
        for i in range(len(ground) - 1):
            step = kept[j] * step - spring[j] * (y + a[i])
            y += step
            top = at_least(abs(y), top)
        wide(peaks)[j] = top
