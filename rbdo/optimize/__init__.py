"""Design problems, the algorithms that search them, and the parts that an algorithm of your own needs."""

from rbdo.optimize._archive import Archive, nondominated, spread
from rbdo.optimize._local import polish
from rbdo.optimize._minimize import make_algorithm, minimize
from rbdo.optimize._problem import Evaluation, Optimum, Problem
from rbdo.optimize._pso import PENALTIES, PSO, Swarm

__all__ = [
    "PENALTIES",
    "PSO",
    "Archive",
    "Evaluation",
    "Optimum",
    "Problem",
    "Swarm",
    "make_algorithm",
    "minimize",
    "nondominated",
    "polish",
    "spread",
]
