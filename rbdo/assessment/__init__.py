"""How likely a building is to pass a limit, and when. Each method has a simulated counterpart on the same inputs."""

from rbdo.assessment._amplitude import AmplitudeStep
from rbdo.assessment._complex_modes import ComplexModes, complex_modes
from rbdo.assessment._fragility import FragilityCurves, FragilitySurface, fragility_curves, fragility_surface
from rbdo.assessment._ida import StochasticIda, stochastic_ida
from rbdo.assessment._lognormal import LognormalFit
from rbdo.assessment._results import Gap, Probabilities
from rbdo.assessment._sampling import SimulatedAmplitudes, simulated_amplitudes
from rbdo.assessment._scope import METHODS, check_building
from rbdo.assessment._survival import Survival, survival

__all__ = [
    "METHODS",
    "AmplitudeStep",
    "ComplexModes",
    "FragilityCurves",
    "FragilitySurface",
    "Gap",
    "LognormalFit",
    "Probabilities",
    "SimulatedAmplitudes",
    "StochasticIda",
    "Survival",
    "check_building",
    "complex_modes",
    "fragility_curves",
    "fragility_surface",
    "simulated_amplitudes",
    "stochastic_ida",
    "survival",
]
