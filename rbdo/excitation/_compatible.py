"""Power spectra whose records have a given response spectrum."""

import dataclasses
import math
import warnings
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import AccuracyWarning, InputError
from rbdo._parallel import Workers
from rbdo._types import GRAVITY, Array
from rbdo.excitation._asce7 import Asce7
from rbdo.excitation._envelopes import Envelope
from rbdo.excitation._eurocode import Eurocode8
from rbdo.excitation._intensity import FIXED_SEED, record_intensities
from rbdo.excitation._motion import MAX_CUTOFF, GroundMotion
from rbdo.excitation._spectra import Spectrum
from rbdo.excitation._target import TabulatedSpectrum

Target: TypeAlias = Asce7 | Eurocode8 | TabulatedSpectrum

_LOWEST, _SPACING = 1.0, 0.1  # rad/s
_MATCHED = (0.1, 4.0)  # s: the periods that the correction answers for
_FITTED = (0.05, 5.0, 80)  # the periods that it is made at: the shortest and longest in s, and how many
_ROUNDS = ((1024, 6), (8192, 5))  # records and rounds: a rough correction, then a fine one
_CLOSE, _POOR = 0.01, 0.03  # mismatches that end the correction, and that deserve a warning


@dataclass(frozen=True, eq=False, repr=False)
class CompatibleSpectrum(Spectrum):
    """The power spectrum that `compatible_motion` finds: straight between its points, and 0 below 1 rad/s.

    Attributes
    ----------
    omega, values : ndarray
        Frequencies in rad/s, and the two-sided density at each in m²/s³.
    mismatch : float or None
        The largest relative gap between the simulated median response spectrum and the target, from 0.1 to 4 s. It is
        None where nothing was simulated.
    """

    omega: Array
    values: Array
    mismatch: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        fit = "by formula" if self.mismatch is None else f"within {self.mismatch:.1%}"
        return f"<CompatibleSpectrum: up to {self.omega[-1]:.0f} rad/s, {fit}>"

    def __call__(self, omega: ArrayLike, t: ArrayLike = 0.0) -> Array:
        omega = np.abs(omega)
        return np.where(omega > _LOWEST, np.interp(omega, self.omega, self.values), 0.0)


def compatible_motion(
    target: Target,
    *,
    duration: float,
    cutoff: float = 150.0,
    envelope: Envelope | None = None,
    correct: bool = True,
    workers: Workers = None,
) -> GroundMotion:
    """The motion whose median response spectrum is a target, at the target's damping.

    It starts from the recursion of Alibrandi (2015), eqs. 2–4, for a stationary motion. That alone misses the target by
    about 10%, and knows nothing of the envelope.

    Parameters
    ----------
    target : Asce7, Eurocode8 or TabulatedSpectrum
        A table is extended as in `spectral_acceleration`.
    duration, cutoff : float
        In s and rad/s.
    envelope : Envelope, optional
    correct : bool
        Whether the density is then rescaled until the median of 8,192 simulated records fits.
    workers : int or Executor, optional

    Returns
    -------
    GroundMotion

    Examples
    --------
    >>> compatible_motion(Eurocode8(ag=0.2, soil="B"), duration=30, correct=False).spectrum
    <CompatibleSpectrum: up to 150 rad/s, by formula>
    """
    if not isinstance(target, Target):
        raise InputError(f"target must be an Asce7, a Eurocode8 or a TabulatedSpectrum, got {target!r}")
    duration = _checks.number("duration", duration, at_least=3)
    cutoff = _checks.number("cutoff", cutoff, at_least=10, at_most=MAX_CUTOFF)
    motion = GroundMotion(_recursion(target, duration, cutoff), envelope, duration=duration, cutoff=cutoff)
    return _corrected(motion, target, workers) if correct else motion


def spectral_acceleration(target: Target, periods: Array) -> Array:
    """A response spectrum at any periods, as `compatible_motion` reads it.

    Past its longest period a table is carried on at constant displacement, and below its shortest at constant
    acceleration.

    Parameters
    ----------
    target : Eurocode8, Asce7 or TabulatedSpectrum
    periods : ndarray
        In s, above 0.

    Returns
    -------
    ndarray
        In g, in the shape of `periods`.
    """
    shortest, longest = target.range
    return target(np.clip(periods, shortest, longest)) * np.minimum(longest / periods, 1) ** 2


def _recursion(target: Target, duration: float, cutoff: float) -> CompatibleSpectrum:
    zeta = _checks.number("the target's damping", target.damping, above=0, below=0.7)
    omega = _LOWEST + (np.arange(math.ceil((cutoff - _LOWEST) / _SPACING)) + 0.5) * _SPACING
    delta = math.sqrt(1 - (1 - 2 / math.pi * math.atan(zeta / math.sqrt(1 - zeta**2))) ** 2 / (1 - zeta**2))
    crossings = duration * omega / (math.pi * math.log(2))
    clumps = crossings * -np.expm1(-(delta**1.2) * np.sqrt(np.pi * np.log(crossings)))
    # With few cycles or light damping the formula has no root; the median peak is at least about one σ.
    variance = (GRAVITY * spectral_acceleration(target, 2 * np.pi / omega)) ** 2 / np.maximum(2 * np.log(clumps), 1)
    gain = 4 * zeta / (np.pi * omega - 4 * zeta * (omega - _SPACING))
    one_sided, below = np.empty_like(omega), 0.0
    for i in range(omega.size):
        one_sided[i] = max(gain[i] * (variance[i] - below), 0)
        below += one_sided[i] * _SPACING
    return CompatibleSpectrum(omega, one_sided / 2)


def _corrected(motion: GroundMotion, target: Target, workers: Workers) -> GroundMotion:
    assert isinstance(motion.spectrum, CompatibleSpectrum)
    omega, values = motion.spectrum.omega, motion.spectrum.values
    # A factor cannot lift a zero, which the recursion leaves where the target falls steeply.
    values = np.maximum(values, 1e-3 * values.max())
    periods = np.geomspace(max(_FITTED[0], 2 * np.pi / motion.cutoff), *_FITTED[1:])
    wanted = spectral_acceleration(target, periods)
    judged = (periods >= 0.97 * max(_MATCHED[0], target.range[0])) & (
        periods <= 1.03 * min(_MATCHED[1], target.range[1])
    )
    if not judged.any():
        raise InputError(f"the target must cover some periods between {_MATCHED[0]:g} and {_MATCHED[1]:g} s")
    for samples, rounds in _ROUNDS:
        trials = []
        for _ in range(rounds):
            trial = dataclasses.replace(motion, spectrum=CompatibleSpectrum(omega, values))
            simulated = record_intensities(trial, periods, target.damping, samples, FIXED_SEED, workers)
            ratio = wanted / np.median(simulated, axis=0)
            trials.append((float(np.abs(1 / ratio[judged] - 1).max()), values))
            if trials[-1][0] < _CLOSE:
                break
            values = values * np.interp(np.log(2 * np.pi / omega), np.log(periods), ratio) ** 2
    mismatch, values = min(trials, key=lambda trial: trial[0])
    if mismatch > _POOR:
        warnings.warn(
            f"the records' median response spectrum misses the target by up to {mismatch:.1%}: no motion of this "
            "duration, envelope and cutoff was found that follows its shape more closely",
            AccuracyWarning,
            stacklevel=3,
        )
    if 2 * np.pi / motion.cutoff > _MATCHED[0]:
        warnings.warn(
            f"with a cutoff of {motion.cutoff:g} rad/s the target is not matched below {periods[0]:.2f} s",
            AccuracyWarning,
            stacklevel=3,
        )
    return dataclasses.replace(motion, spectrum=CompatibleSpectrum(omega, values, mismatch=mismatch))
