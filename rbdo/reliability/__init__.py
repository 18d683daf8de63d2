"""Failure probabilities of any limit state, with their errors. Failure is g ≤ 0."""

from rbdo.reliability._copula import Copula
from rbdo.reliability._correction import CorrectedResult, backward_stratified_sampling
from rbdo.reliability._delaunay import delaunay_sampling
from rbdo.reliability._directional import directional_sampling
from rbdo.reliability._distributions import gamma, gumbel, lognormal, normal, uniform, weibull
from rbdo.reliability._entropy import EntropyResult, entropy_sampling
from rbdo.reliability._form import DesignPoint, FormResult, form
from rbdo.reliability._importance import importance_sampling
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._maximum import MaximumMoments, maximum_moments
from rbdo.reliability._methods import METHODS
from rbdo.reliability._monte_carlo import monte_carlo
from rbdo.reliability._point_estimates import PointEstimates, concentrations, point_estimates
from rbdo.reliability._result import Reliability
from rbdo.reliability._sorm import SormResult, sorm
from rbdo.reliability._stratified import latin_hypercube, stratified_sampling
from rbdo.reliability._subset import SubsetResult, subset_simulation
from rbdo.reliability._systems import parallel, series

__all__ = [
    "METHODS",
    "Copula",
    "CorrectedResult",
    "DesignPoint",
    "EntropyResult",
    "FormResult",
    "MaximumMoments",
    "PointEstimates",
    "RandomVector",
    "Reliability",
    "SormResult",
    "SubsetResult",
    "backward_stratified_sampling",
    "concentrations",
    "delaunay_sampling",
    "directional_sampling",
    "entropy_sampling",
    "form",
    "gamma",
    "gumbel",
    "importance_sampling",
    "latin_hypercube",
    "lognormal",
    "maximum_moments",
    "monte_carlo",
    "normal",
    "parallel",
    "point_estimates",
    "series",
    "sorm",
    "stratified_sampling",
    "subset_simulation",
    "uniform",
    "weibull",
]
