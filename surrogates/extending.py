"""The parts from which a design problem in another package builds its own active learning."""

from surrogates._correction import Correction, sample_failures
from surrogates._learner import MAX_POINTS, Learner, Uncertainty, finite_values, learning_space
from surrogates._plans import probes
from surrogates._result import Boundary
from surrogates._runs import checked_runs, confirm_run

__all__ = [
    "MAX_POINTS",
    "Boundary",
    "Correction",
    "Learner",
    "Uncertainty",
    "checked_runs",
    "confirm_run",
    "finite_values",
    "learning_space",
    "probes",
    "sample_failures",
]
