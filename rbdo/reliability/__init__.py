"""Failure probabilities of any limit state, with their errors. Failure is g ≤ 0."""

from rbdo.reliability._distributions import gamma, gumbel, lognormal, normal, uniform, weibull
from rbdo.reliability._form import DesignPoint, FormResult, form
from rbdo.reliability._importance import importance_sampling
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._methods import METHODS
from rbdo.reliability._monte_carlo import monte_carlo
from rbdo.reliability._result import Reliability

__all__ = [
    "METHODS",
    "DesignPoint",
    "FormResult",
    "RandomVector",
    "Reliability",
    "form",
    "gamma",
    "gumbel",
    "importance_sampling",
    "lognormal",
    "monte_carlo",
    "normal",
    "uniform",
    "weibull",
]
