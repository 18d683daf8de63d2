"""The parts that a reliability method in another package is built from."""

from rbdo.reliability._cross_entropy import cross_entropy
from rbdo.reliability._curvature import hazard
from rbdo.reliability._figures import draw_history, draw_importance, draw_levels, draw_pairs
from rbdo.reliability._mixture import REACH, SEQUENCES, Mixture, SobolStream
from rbdo.reliability._model import BudgetSpent, CountedLimitState, LimitState
from rbdo.reliability._regions import with_missed_regions
from rbdo.reliability._result import announced
from rbdo.reliability._systems import StructureFunction, System
from rbdo.reliability._weighted import WeightedSample

__all__ = [
    "REACH",
    "SEQUENCES",
    "BudgetSpent",
    "CountedLimitState",
    "LimitState",
    "Mixture",
    "SobolStream",
    "StructureFunction",
    "System",
    "WeightedSample",
    "announced",
    "cross_entropy",
    "draw_history",
    "draw_importance",
    "draw_levels",
    "draw_pairs",
    "hazard",
    "with_missed_regions",
]
