"""Design problems for `rbdo.optimize.minimize`. The benchmark limit states are in `problems.benchmarks`."""

from problems._isolation import IsolationProblem
from problems._life_cycle import LifeCycleCostProblem
from problems._limits import DriftMode, Resonance
from problems._reliability_based import ReliabilityBasedProblem
from problems._robust import RobustDesignProblem, RobustLimit
from problems._robust_optimum import RobustCheck, RobustOptimum
from problems._robust_response import RobustResponse
from problems._space import DesignSpace
from problems._uncertainty import Uncertainty
from problems._verified_front import LifeCycleOptimum

__all__ = [
    "DesignSpace",
    "DriftMode",
    "IsolationProblem",
    "LifeCycleCostProblem",
    "LifeCycleOptimum",
    "ReliabilityBasedProblem",
    "Resonance",
    "RobustCheck",
    "RobustDesignProblem",
    "RobustLimit",
    "RobustOptimum",
    "RobustResponse",
    "Uncertainty",
]
