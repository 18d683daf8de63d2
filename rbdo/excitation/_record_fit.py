"""The Gaussian process that stands for a set of recorded motions."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from rbdo._types import Array
from rbdo.excitation._accelerogram import Accelerogram
from rbdo.excitation._compatible import CompatibleSpectrum, compatible_motion
from rbdo.excitation._envelopes import IdaEnvelope
from rbdo.excitation._intensity import FIXED_SEED, record_intensities
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._target import TabulatedSpectrum

PERIODS = np.geomspace(0.04, 6.0, 56)  # s

_SIGNIFICANT = (0.05, 0.95)  # the shares of the Arias intensity that bound the significant duration
_KEPT = 0.995  # the share of the envelope's Arias intensity at which the process ends
_DURATIONS = (2.0, 200.0)  # s: significant durations beyond these give no process that can be fitted
_CUTOFFS = (70.0, 150.0)  # rad/s
_SAMPLES, _ROUNDS = 512, 6
_JUDGED = (PERIODS >= 0.1) & (PERIODS <= 4.0)


class Fit(NamedTuple):
    motion: GroundMotion
    dispersion: Array  # at PERIODS


def arias_samples(record: Accelerogram, start: float, end: float) -> np.ndarray:
    """The two samples at which these shares of the record's Arias intensity have built up."""
    arias = np.cumsum(record.acceleration**2)
    return np.searchsorted(arias, [start * arias[-1], end * arias[-1]])


def fit_process(records: Sequence[Accelerogram], cutoff: float) -> Fit:
    """The process whose records have these records' median 5% spectrum and median significant duration.

    The median is the lognormal one. It is smoothed over about 10% of the period, as no process has a jagged one.
    """
    logs = np.log([record.psa(PERIODS) for record in records])
    median = np.exp(ndimage.gaussian_filter1d(logs.mean(axis=0), 1.0, mode="nearest"))
    significant = np.median([record.dt * np.ptp(arias_samples(record, *_SIGNIFICANT)) for record in records])
    # The Arias intensity under the envelope t·exp(−bt/2) builds up as a gamma distribution of shape 3 and rate b.
    b = float(np.ptp(special.gammaincinv(3, _SIGNIFICANT)) / np.clip(significant, *_DURATIONS))
    motion = compatible_motion(
        TabulatedSpectrum(PERIODS, median),
        duration=float(special.gammaincinv(3, _KEPT)) / b,
        cutoff=float(np.clip(cutoff, *_CUTOFFS)),
        envelope=IdaEnvelope(c=b * math.e / 2, b=b),
        correct=False,
    )
    # `compatible_motion` corrects to 1% and warns beyond 3%, which is far finer than a few records fix their median.
    assert isinstance(motion.spectrum, CompatibleSpectrum)
    omega, values = motion.spectrum.omega, np.maximum(motion.spectrum.values, 1e-3 * motion.spectrum.values.max())
    for _ in range(_ROUNDS):
        spectrum = CompatibleSpectrum(omega, values)
        trial = dataclasses.replace(motion, spectrum=spectrum)
        simulated = np.log(record_intensities(trial, PERIODS, 0.05, _SAMPLES, FIXED_SEED, 1))
        ratio = median / np.exp(simulated.mean(axis=0))
        values = values * np.interp(np.log(2 * np.pi / omega), np.log(PERIODS), ratio) ** 2
    spectrum = dataclasses.replace(spectrum, mismatch=float(np.abs(1 / ratio[_JUDGED] - 1).max()))
    scatter = logs.var(axis=0, ddof=min(len(records) - 1, 1)) - simulated.var(axis=0)
    return Fit(dataclasses.replace(motion, spectrum=spectrum), np.sqrt(np.maximum(scatter, 0)))
