"""The three steps of the published method, for one motion or for several multiples of it at once."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbdo._errors import AccuracyWarning, InputError
from rbdo._scope import check_types
from rbdo._stationary import average
from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.published._linearization import ACCELERATION, DRIFT, VELOCITY, linearize
from rbdo.published._oscillators import match
from rbdo.published._results import Amplitudes, AuxiliaryOscillators, QuasiStationaryResponse
from rbdo.published._states import states
from rbdo.structures import ShearBuilding


def quasi_stationary(
    building: ShearBuilding, motion: GroundMotion, *, correlated: bool = False
) -> QuasiStationaryResponse:
    """The response as if each instant's spectrum had acted for ever (Mitseas 2015, eqs. 3.12–3.16 and 6.4–6.6).

    Yielding storeys are linearized about that state (eqs. 4.47 and 4.48). It overstates a response that builds up
    slowly, as a soft or lightly damped building's does; `rbdo.dynamics.analyze` has no such error.

    Parameters
    ----------
    building : ShearBuilding
        With one law in each storey. It may have P-Δ, and linear springs and dampers in the storeys.
    motion : GroundMotion
    correlated : bool
        Whether one ground motion drives all floors. As printed (eq. 3.2), their forces are uncorrelated.

    Returns
    -------
    QuasiStationaryResponse
    """
    return _single(building, motion, correlated).response(0)


def auxiliary_oscillators(
    building: ShearBuilding, motion: GroundMotion, *, correlated: bool = False
) -> AuxiliaryOscillators:
    """For each storey and instant, the oscillator with the quasi-stationary variances of its drift and drift rate.

    Mitseas (2015), eqs. 3.17–3.19. The oscillator has unit mass and is driven by the ground's spectrum; the printed
    factor m² is an error. Where the equations have no solution, an `AccuracyWarning` says so.

    Parameters
    ----------
    building : ShearBuilding
        With one law in each storey. It may have P-Δ, and linear springs and dampers in the storeys.
    motion : GroundMotion
    correlated : bool
        Whether one ground motion drives all floors. As printed (eq. 3.2), their forces are uncorrelated.

    Returns
    -------
    AuxiliaryOscillators
    """
    return _warned(_single(building, motion, correlated).oscillators(0), motion)


def stochastic_averaging(building: ShearBuilding, motion: GroundMotion, *, correlated: bool = False) -> Amplitudes:
    """The density of each drift's amplitude through time, from rest (Mitseas 2015, eqs. 3.23–3.26).

    It holds for lightly damped auxiliary oscillators. That of an upper storey often is not, and its c(t) may then be
    far from the variance that the oscillator was matched to.

    Parameters
    ----------
    building : ShearBuilding
        With one law in each storey. It may have P-Δ, and linear springs and dampers in the storeys.
    motion : GroundMotion
    correlated : bool
        Whether one ground motion drives all floors. As printed (eq. 3.2), their forces are uncorrelated.

    Returns
    -------
    Amplitudes
    """
    amplitudes = _single(building, motion, correlated).amplitudes(0)
    _warned(amplitudes.oscillators, motion)
    return amplitudes


def _single(building: ShearBuilding, motion: GroundMotion, correlated: bool) -> "Solution":
    check_types(building, motion)
    if not isinstance(correlated, bool | np.bool_):
        raise InputError(f"correlated must be True or False, got {correlated!r}")
    return Solution(building, motion, np.ones(1), correlated=bool(correlated))


def unmatched(oscillators: AuxiliaryOscillators, motion: GroundMotion) -> list[str]:
    """The warning, if there is one, about storeys that no oscillator stands for."""
    storeys = np.flatnonzero(~oscillators.matched[motion.strong].all(axis=0))
    return bool(storeys.size) * [
        f"no auxiliary oscillator has both variances of storey {', '.join(map(str, storeys + 1))} during the "
        "strong shaking (Mitseas 2015, eqs. 3.18 and 3.19); there its frequency is taken as σ of the drift's "
        "rate over σ of the drift"
    ]


def _warned(oscillators: AuxiliaryOscillators, motion: GroundMotion) -> AuxiliaryOscillators:
    for message in unmatched(oscillators, motion):
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return oscillators


@dataclass(frozen=True, eq=False)
class _Oscillators:
    omega: Array
    beta: Array
    forcing: Array
    matched: np.ndarray


class Solution:
    """The three steps at several multiples of a motion at once, without warnings. The later steps are done when read.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    scales : ndarray, (scales,)
    correlated : bool
        As in `quasi_stationary`.
    """

    def __init__(self, building: ShearBuilding, motion: GroundMotion, scales: Array, *, correlated: bool) -> None:
        self.motion, self.correlated = motion, correlated
        self._states = states(motion, scales, linear=building.hysteresis is None)
        self._moments, self._iterations = linearize(building, motion, self._states, correlated)

    @cached_property
    def auxiliary(self) -> _Oscillators:
        """The arrays of `AuxiliaryOscillators`, each (scales, times, storeys)."""
        found = match(self.motion, self._states, self._moments[..., DRIFT], self._moments[..., VELOCITY])
        omega, beta, forcing, matched = (self._states.spread(part) for part in found)
        return _Oscillators(omega, beta, forcing * self._states.gain[..., None], matched > 1 - 1e-9)

    @cached_property
    def variance(self) -> Array:
        """c(t) in m², (scales, times, storeys)."""
        return average(self.motion.times[1], self.auxiliary.beta, self.auxiliary.forcing)

    def response(self, index: int) -> QuasiStationaryResponse:
        """The quasi-stationary response at one scale.

        Parameters
        ----------
        index : int
            Its place among the scales.

        Returns
        -------
        QuasiStationaryResponse
        """
        std = np.sqrt(self._spread_moments[index])
        return QuasiStationaryResponse(
            times=self.motion.times.copy(),
            drift_std=std[..., 0],
            velocity_std=std[..., 1],
            acceleration_std=std[..., 2],
            correlated=self.correlated,
            iterations=self._iterations,
        )

    def oscillators(self, index: int) -> AuxiliaryOscillators:
        """The auxiliary oscillators at one scale.

        Parameters
        ----------
        index : int
            Its place among the scales.

        Returns
        -------
        AuxiliaryOscillators
        """
        response, fields = self.response(index), {name: part[index] for name, part in vars(self.auxiliary).items()}
        return AuxiliaryOscillators(times=response.times, response=response, **fields)

    def amplitudes(self, index: int) -> Amplitudes:
        """The amplitudes at one scale.

        Parameters
        ----------
        index : int
            Its place among the scales.

        Returns
        -------
        Amplitudes
        """
        oscillators = self.oscillators(index)
        return Amplitudes(times=oscillators.times, variance=self.variance[index], oscillators=oscillators)

    @cached_property
    def _spread_moments(self) -> Array:
        wanted = self._moments[..., [DRIFT, VELOCITY, ACCELERATION]]
        return self._states.spread(wanted) * self._states.gain[..., None, None]
