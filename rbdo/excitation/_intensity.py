"""How strong a stochastic motion is, as its records' peak or spectral acceleration."""

from dataclasses import dataclass

import numpy as np

from rbdo import _checks
from rbdo._parallel import Workers, pool
from rbdo._types import GRAVITY, Array, Seed
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._synthesis import MAX_SAMPLES, Synthesizer, block_ranges, root_seed, steps_for
from rbdo.lanes import WIDE, Single, at_least, buffer, kernel, wide

FIXED_SEED = 0  # A calibration belongs to the motion, so it must not move with a study's seed.


@dataclass(frozen=True)
class Intensity:
    """A mean over records, in g, and its standard error."""

    mean: float
    stderr: float


def mean_intensity(
    motion: GroundMotion, period: float = 0.0, *, samples: int = 8192, rng: Seed = FIXED_SEED, workers: Workers = None
) -> Intensity:
    """The mean peak ground acceleration (Mitseas 2015, eq. 7.16), or with a `period` in s the mean 5% Sa.

    `motion.scaled(level / mean_intensity(motion).mean)` is the motion calibrated to `level`.
    """
    periods = np.array([_checks.number("period", period, at_least=0)])
    samples = _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES)
    values = record_intensities(motion, periods, 0.05, samples, root_seed(rng), workers)
    return Intensity(float(values.mean()), float(values.std(ddof=1) / np.sqrt(samples)))


def record_intensities(
    motion: GroundMotion, periods: Array, damping: float, samples: int, seed: int, workers: Workers
) -> Array:
    """Pseudo-accelerations in g, (samples, periods). The single period 0 gives the peak ground acceleration."""
    # The samples miss (ω·dt)²/24 of a peak. An oscillator above the cutoff only follows the ground.
    fastest = min(2 * np.pi / periods.min(), motion.cutoff) if periods.all() else 0.0
    steps = steps_for(motion, 0.75 / max(motion.cutoff, (4 if periods.size == 1 else 1.5) * fastest))
    tasks = ((motion, steps, periods, damping, seed, *blocks) for blocks in block_ranges(samples, 16))
    return np.vstack(list(pool(workers).map(_intensities, tasks)))[:samples] / GRAVITY


def _intensities(
    motion: GroundMotion, steps: int, periods: Array, damping: float, seed: int, first: int, last: int
) -> Array:
    synthesizer = Synthesizer(motion, steps)
    blocks = (synthesizer.block(seed, block) for block in range(first, last))
    if periods.any():
        return np.vstack([_spectra(records, synthesizer.dt, periods, damping) for records in blocks])
    return np.concatenate([_peak(np.abs(records)) for records in blocks], dtype=float)[:, None]


def _peak(size: np.ndarray) -> np.ndarray:
    """The top of the parabola through each row's largest sample and its neighbours."""
    at = np.clip(size.argmax(axis=1), 1, size.shape[1] - 2)
    before, top, after = (size[np.arange(len(size)), at + shift] for shift in (-1, 0, 1))
    inside = (top >= before) & (top > after)
    lift = (after - before) ** 2 / (8 * np.where(inside, 2 * top - before - after, np.inf))
    return np.maximum(top + lift, np.maximum(before, after))


def _spectra(records: Single, dt: float, periods: Array, damping: float) -> Array:
    """For a block of smooth records: a recursion with the oscillator's exact poles and its exact static gain."""
    angle = np.minimum(2 * np.pi / periods * dt, 1.0)
    decay = np.exp(-damping * angle)
    spring = 1 + decay**2 - 2 * decay * np.cos(angle * np.sqrt(1 - damping**2))
    ground, peaks = buffer(records.shape[1], WIDE), buffer(periods.size, WIDE)
    ground[:] = records.T
    ground[1:-1] += np.diff(ground, 2, axis=0) / 12  # Numerov's weights
    ground[0] /= 2
    _oscillate(ground, (decay**2).astype(np.float32), spring.astype(np.float32), peaks)
    return peaks.T.astype(float)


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
