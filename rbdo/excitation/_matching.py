"""Gaussian records whose Fourier amplitudes are adjusted until each has a given response spectrum."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from rbdo._blas import one_blas_thread
from rbdo._types import GRAVITY, Array
from rbdo.excitation._intensity import DAMPING, oscillator_peaks
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._spectra import Spectrum
from rbdo.excitation._suite import SMOOTH, weighted
from rbdo.excitation._synthesis import BLOCK, Synthesizer, steps_for
from rbdo.lanes import Single

_REACH = 2.5  # how far the logarithm of an amplitude may move from its first guess, where the target cannot be met
_PGA_BOOST = 2.0  # the top band holds only a part of the peak acceleration, so it takes longer steps
_TOP = -1.4  # the logarithm of the largest amplitude at the cutoff, over that at the next node
_PULSE, _PULSE_WIDTH = 0.4, 3.5  # a Ricker wavelet's main frequency over the cutoff, and how far it reaches
_PEAK_FACTOR = 2.5  # a usual peak over σ, for the first guess

_synthesizer = lru_cache(maxsize=16)(Synthesizer)


@dataclass(frozen=True, eq=False, repr=False)
class NodalSpectrum(Spectrum):
    """The density exp(2·amplitude), from the logarithms `amplitudes` at the falling frequencies `nodes`."""

    nodes: Array
    amplitudes: Array

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        at = np.abs(np.asarray(omega, dtype=float))
        return np.exp(2 * np.interp(-_log(at), -np.log(self.nodes), self.amplitudes) + 2 * _fall(self.nodes, at))


def _log(omega: Array) -> Array:
    return np.log(np.maximum(omega, 1e-6))


def _fall(nodes: Array, omega: Array) -> Array:
    """Below the last node the amplitude falls as ω², as an earthquake's does below its corner frequency."""
    return 2 * np.minimum(_log(omega) - np.log(nodes[-1]), 0)


def interpolated(nodes: Array, values: Array, omega: Array) -> Array:
    """From (nodes, columns) to (omega, columns), by straight lines in ln ω."""
    place = np.interp(-_log(omega), -np.log(nodes), np.arange(nodes.size))
    at = np.minimum(place.astype(int), nodes.size - 2)
    return values[at] + (place - at)[:, None] * (values[at + 1] - values[at])


class Matcher:
    """Shapes the records of `noise`, a white motion, by an amplitude for each of the rising `periods`.

    The first period is 0, for the peak acceleration, and its amplitude is that at the cutoff. Amplitudes and spectra
    are logarithms, (periods, lanes); spectra are of Sa in g.
    """

    def __init__(self, noise: GroundMotion, periods: Array) -> None:
        self.noise, self.periods = noise, periods
        self.nodes = np.append(noise.cutoff, 2 * np.pi / periods[1:])
        self._steps = steps_for(noise, 1 / noise.cutoff)
        omega = _synthesizer(noise, self._steps).omega
        self._spread = interpolated(self.nodes, np.eye(periods.size), omega).astype(np.float32)
        self._fall = _fall(self.nodes, omega).astype(np.float32)[:, None]

    def normals(self, seed: int, block: int) -> Single:
        """The variables of a block of records, (frequencies, 2, lanes). They are the same at any step."""
        return _synthesizer(self.noise, self._steps).normals(seed, block).T.reshape(-1, 2, BLOCK)

    def load(self, normals: Single, amplitudes: Array, pga: Array, steps: int) -> tuple[Single, Array]:
        """The `load` and the `pga` of a batch, whose lanes should reach these peak accelerations in m/s².

        Real records are spikier than Gaussian ones of their spectrum. So a short wavelet makes up what a record's peak
        lacks. To reach it by high frequencies alone would double the spectrum at 0.05 s.
        """
        shaped, lanes = self._shaped(normals, amplitudes), np.arange(BLOCK)
        found = self._records(shaped, self._steps)
        at = np.abs(found).argmax(axis=1)  # at the matcher's own step, so that a record is the same at any other
        peaks = found[lanes, at]
        lacking = np.sign(peaks) * np.maximum(pga - np.abs(peaks), 0)
        records = found if steps == self._steps else self._records(shaped, steps)
        per_step = _PULSE * self.noise.cutoff / 2 * self.noise.duration / steps
        reach, centres = math.ceil(_PULSE_WIDTH / per_step), at[:, None] * steps / self._steps
        near = np.clip(centres.round().astype(int) + np.arange(-reach, reach + 1), 0, steps)
        squares = (per_step * (near - centres)) ** 2
        records[lanes[:, None], near] += lacking[:, None] * (1 - 2 * squares) * np.exp(-squares)
        return weighted(records, SMOOTH)

    def spectra(self, normals: Single, amplitudes: Array) -> Array:
        load, pga = weighted(self._records(self._shaped(normals, amplitudes), self._steps), SMOOTH)
        peaks = oscillator_peaks(load, self.noise.duration / self._steps, self.periods[1:], DAMPING)
        return np.log(np.vstack([pga, peaks]) / GRAVITY)

    def _shaped(self, normals: Single, amplitudes: Array) -> Single:
        with one_blas_thread():
            gains = np.exp(self._spread @ amplitudes.astype(np.float32) + self._fall)
        return (normals * gains[:, None]).reshape(-1, BLOCK).T

    def _records(self, shaped: Single, steps: int) -> Single:
        return _synthesizer(self.noise, steps).records(shaped)

    def guess(self, target: Array) -> Array:
        """The amplitudes of the white noise that would give each oscillator its `target`: σ² = πSω/(2ζ)."""
        per_sa = GRAVITY / _PEAK_FACTOR * np.sqrt(2 * DAMPING / (np.pi * self.nodes))
        return target + np.log(per_sa)[:, None]

    def correction(self, blocks: list[Single], target: Array, start: Array, rounds: int) -> Array:
        """What to add to `guess` for the records to meet the `target`, after so many `rounds` from `start`.

        A target with one column is for the mean over all records of the `blocks`; otherwise each lane has its own.
        """
        guess, correction = self.guess(target), start
        for _ in range(rounds):
            miss = target - np.hstack([self.spectra(normals, guess + correction) for normals in blocks])
            if target.shape[1] == 1:
                miss = miss.mean(axis=1, keepdims=True)
            miss[0] *= _PGA_BOOST
            correction = np.clip(correction + miss, -_REACH, _REACH)
            correction[0] = np.minimum(correction[0], guess[1] + correction[1] + _TOP - guess[0])
        return correction
