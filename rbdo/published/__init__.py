"""The method of Mitseas (2015), chapter 3, step by step. It reproduces the literature; it is not for design.

As printed, the floor forces are uncorrelated, which understates the drifts. Each step also takes `correlated=True`.
"""

from rbdo.published._evaluator import Published
from rbdo.published._method import Solution, auxiliary_oscillators, quasi_stationary, stochastic_averaging
from rbdo.published._results import Amplitudes, AuxiliaryOscillators, QuasiStationaryResponse

__all__ = [
    "Amplitudes",
    "AuxiliaryOscillators",
    "Published",
    "QuasiStationaryResponse",
    "Solution",
    "auxiliary_oscillators",
    "quasi_stationary",
    "stochastic_averaging",
]
