"""Cheap stand-ins for a costly limit state, and the failure probability from few calls of it."""

from rbdo.extending import share_names
from surrogates._fit import FittedLimitState, fit_limit_state
from surrogates._machines import SVC, SVR, LeastSquaresSVM
from surrogates._markov import Chain, MarkovChainSampler
from surrogates._regression import MLP, RBFNetwork, ResponseSurface
from surrogates._regression_reliability import regression_reliability
from surrogates._result import SvmResult
from surrogates._surrogate import Surrogate
from surrogates._svm import svm_reliability

__all__ = [
    "MLP",
    "SVC",
    "SVR",
    "Chain",
    "FittedLimitState",
    "LeastSquaresSVM",
    "MarkovChainSampler",
    "RBFNetwork",
    "ResponseSurface",
    "Surrogate",
    "SvmResult",
    "fit_limit_state",
    "regression_reliability",
    "svm_reliability",
]

share_names()
