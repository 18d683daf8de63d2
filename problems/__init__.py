"""Design problems for `rbdo.optimize.minimize`. The benchmark limit states are in `problems.benchmarks`."""

from problems._isolation import IsolationProblem
from problems._life_cycle import LifeCycleCostProblem
from problems._limits import DriftMode, Resonance
from problems._reliability_based import ReliabilityBasedProblem
from problems._space import DesignSpace
from problems._verified_front import LifeCycleOptimum

__all__ = [
    "DesignSpace",
    "DriftMode",
    "IsolationProblem",
    "LifeCycleCostProblem",
    "LifeCycleOptimum",
    "ReliabilityBasedProblem",
    "Resonance",
]
