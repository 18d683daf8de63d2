"""Design problems and the algorithms that search them."""

from rbdo.optimize._minimize import minimize
from rbdo.optimize._problem import Evaluation, Optimum, Problem

__all__ = ["Evaluation", "Optimum", "Problem", "minimize"]
