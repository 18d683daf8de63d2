"""Gaussian records by spectral representation (Shinozuka and Deodatis 1991), summed by FFT.

A record is fixed by its Fourier coefficients, which depend only on the seed and its number. So the same record can
be sampled at any step, and designs that need different steps still share their records.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array, Seed
from rbdo.excitation._fourier import sum_series
from rbdo.excitation._motion import GroundMotion
from rbdo.lanes import WIDE, Single, buffer

BLOCK = WIDE  # records that are drawn, and integrated, together
MAX_STEPS = 2_000_000
MAX_SAMPLES = 10_000_000


def root_seed(rng: Seed) -> int:
    """The one number from which any worker can make any block of records.

    Parameters
    ----------
    rng : int, Generator or None

    Returns
    -------
    int
    """
    return int(_checks.generator(rng).integers(2**63))


def block_ranges(samples: int, per_task: int) -> Iterator[tuple[int, int]]:
    """(first, last + 1) block of each task, for at least `samples` records."""
    blocks = math.ceil(samples / BLOCK)
    return ((first, min(first + per_task, blocks)) for first in range(0, blocks, per_task))


def steps_for(motion: GroundMotion, dt: float) -> int:
    """The fewest steps, no longer than `dt`, that suit the FFT, resolve the cutoff and land on `motion.times`."""
    intervals = motion.times.size - 1
    needed = motion.duration / min(dt, 2.5 / motion.cutoff)
    if needed > MAX_STEPS:
        # No building needs a step much below 0.4/cutoff unless it has modes above the cutoff.
        cause = (
            f"lower the cutoff of {motion.cutoff:g} rad/s"
            if dt * motion.cutoff >= 0.4
            else "check the units of the masses and stiffnesses"
        )
        raise InputError(
            f"{motion.duration:g} s in steps of {motion.duration / needed:.3g} s is more than {MAX_STEPS:,} steps; "
            f"{cause}, or shorten the duration"
        )
    return intervals * fft.next_fast_len(math.ceil(needed / intervals - 1e-9), real=True)


@dataclass(frozen=True)
class Synthesizer:
    """A motion's records as a linear function of standard normal variables: the weights of cos ωt and of −sin ωt.

    Parameters
    ----------
    motion : GroundMotion
    steps : int
        Records are given at the ``steps + 1`` instants from 0 to the duration. `with_step` finds a number that suits.
    periodic : bool
        Whether the series has the duration as its period, so that a record's end runs into its start.
    """

    motion: GroundMotion
    steps: int
    periodic: bool = False

    @classmethod
    def with_step(cls, motion: GroundMotion, dt: float, *, periodic: bool = False) -> "Synthesizer":
        """The synthesizer with the fewest steps that are short enough, and land on the motion's `times`.

        Parameters
        ----------
        motion : GroundMotion
        dt : float
            The longest step, in s.
        periodic : bool

        Returns
        -------
        Synthesizer
        """
        return cls(motion, steps_for(motion, dt), periodic)

    @property
    def dt(self) -> float:
        """The step in s."""
        return self.motion.duration / self.steps

    @property
    def stride(self) -> int:
        """The number of steps between two of the motion's `times`."""
        return self.steps // (self.motion.times.size - 1)

    @property
    def _quarters(self) -> int:
        # The sum repeats itself. Its period exceeds the duration, so that the end does not correlate with the start.
        return 4 if self.periodic else fft.next_fast_len(max(5, math.ceil(100 / self.motion.duration)), real=True)

    @cached_property
    def omega(self) -> Array:
        """The frequencies of the series, in rad/s."""
        spacing = 8 * np.pi / (self._quarters * self.motion.duration)
        return spacing * np.arange(math.floor(self.motion.cutoff / spacing + 0.5) + 1, dtype=float)

    @cached_property
    def _factors(self) -> tuple[Single, Single]:
        """The amplitude √(2 S(ω, t) Δω) as a sum of products: factors in frequency, and factors in time."""
        motion, omega = self.motion, self.omega
        edges = np.clip(np.append(omega, omega[-1] + omega[1]) - omega[1] / 2, 0, motion.cutoff)
        # The bin at ω = 0 is sampled at its middle, where a spectrum such as ω²/ω² is defined.
        centres = np.append(edges[1] / 2, np.minimum(omega[1:], motion.cutoff))
        t = np.linspace(0, motion.duration, self.steps + 1)

        def amplitude(t: Array) -> Array:
            return np.sqrt(2 * np.diff(edges) * motion.unmodulated(centres, t[:, None]))

        if motion.spectrum.stationary:
            in_frequency, in_time = amplitude(t[:1]).reshape(1, -1), np.ones((1, t.size))
        else:
            _, values, basis = np.linalg.svd(amplitude(t[:: max(1, self.steps // 400)]), full_matrices=False)
            in_frequency = basis[values > 1e-4 * values[0]]
            in_time = np.hstack([in_frequency @ amplitude(part).T for part in np.array_split(t, t.size // 1000 + 1)])
        # The inverse transform counts every frequency but the first twice.
        in_frequency = in_frequency * np.where(omega > 0, 0.5, 1)
        return in_frequency.astype(np.float32), (in_time * motion.modulation(t)).astype(np.float32)

    def normals(self, seed: int, block: int) -> Single:
        """The standard normal variables of one block of records.

        Parameters
        ----------
        seed, block : int
            The block holds the 64 records from number 64·`block` of this seed.

        Returns
        -------
        ndarray of float32, (64, 2 × frequencies)
        """
        # Box and Muller on raw bits: four times as fast as the generator's own normals, and good to 6.7σ.
        bits = np.random.PCG64([seed, block]).random_raw(self.omega.size * BLOCK).view(np.uint32).reshape(2, -1, BLOCK)
        uniform, angle = bits.astype(np.float32)
        radius = np.sqrt(-2 * np.log((uniform + 0.5) * 2.0**-32))
        angle *= 2 * np.pi * 2.0**-32
        normals = buffer(self.omega.size, 2, BLOCK)
        np.multiply(radius, np.cos(angle), out=normals[:, 0])
        np.multiply(radius, np.sin(angle), out=normals[:, 1])
        return normals.reshape(-1, BLOCK).T

    def records(self, normals: Single) -> Single:
        """The records of some variables. They are linear in those.

        Parameters
        ----------
        normals : ndarray, (records, 2 × frequencies)

        Returns
        -------
        ndarray of float32, (records, steps + 1)
            In m/s².
        """
        blocks = []
        for start in range(0, len(normals), BLOCK):
            rows = normals[start : start + BLOCK]
            coefficients = buffer(self.omega.size, 2, BLOCK)
            coefficients.reshape(-1, BLOCK)[:, : len(rows)] = rows.T
            blocks.append(sum_series(coefficients, *self._factors, self.steps * self._quarters // 4).T[: len(rows)])
        return blocks[0] if len(blocks) == 1 else np.vstack(blocks)

    def transposed(self, gradient: Array) -> Array:
        """Turn a gradient with respect to a record's samples into one with respect to its variables.

        Parameters
        ----------
        gradient : ndarray, (samples,)
            For the first samples of the record.

        Returns
        -------
        ndarray, (2 × frequencies,)
        """
        in_frequency, in_time = self._factors
        size = self.steps * self._quarters // 4
        weighted = gradient * in_time[:, : gradient.size]
        weighted[:, 0] += weighted[:, size:].sum(axis=1)  # the last sample of a period is also its first
        summed = (fft.rfft(weighted, size)[:, : self.omega.size] * in_frequency).sum(axis=0)
        return (summed * np.where(self.omega > 0, 2, 1)).view(float)

    def block(self, seed: int, block: int) -> Single:
        """One block of records.

        Parameters
        ----------
        seed, block : int
            The block holds the 64 records from number 64·`block` of this seed.

        Returns
        -------
        ndarray of float32, (64, steps + 1)
            In m/s².
        """
        return self.records(self.normals(seed, block))


def synthetic_records(
    motion: GroundMotion, count: int, *, rng: Seed = None, dt: float | None = None
) -> tuple[Array, Array]:
    """Accelerograms of a motion. With the same `rng` they are those that `rbdo.dynamics.simulate` uses.

    Parameters
    ----------
    motion : GroundMotion
    count : int
    rng : int or Generator, optional
    dt : float, optional
        The step in s, which is shortened to fit the duration and the FFT. By default it is 0.5/cutoff.

    Returns
    -------
    times : ndarray, (times,)
        In s.
    records : ndarray, (count, times)
        In m/s².
    """
    synthesizer = Synthesizer(
        motion, steps_for(motion, 0.5 / motion.cutoff if dt is None else _checks.positive("dt", dt))
    )
    count = _checks.count("count", count, at_most=1e9 // synthesizer.steps)
    seed = root_seed(rng)
    records = np.empty((count, synthesizer.steps + 1))
    for block, start in enumerate(range(0, count, BLOCK)):
        records[start : start + BLOCK] = synthesizer.block(seed, block)[: count - start]
    return np.linspace(0, motion.duration, synthesizer.steps + 1), records
