"""Design problems, the algorithms that search them, and the parts that an algorithm of your own needs."""

from rbdo.optimize._archive import Archive, as_text, nondominated, spread
from rbdo.optimize._local import SQP, polish
from rbdo.optimize._minimize import algorithm_class, make_algorithm, minimize
from rbdo.optimize._problem import Evaluation, Optimum, Problem
from rbdo.optimize._pso import PENALTIES, PSO, Penalty, Swarm

__all__ = [
    "PENALTIES",
    "PSO",
    "SQP",
    "Archive",
    "Evaluation",
    "Optimum",
    "Penalty",
    "Problem",
    "Swarm",
    "algorithm_class",
    "as_text",
    "make_algorithm",
    "minimize",
    "nondominated",
    "polish",
    "spread",
]
