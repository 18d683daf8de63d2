"""Design problems for `rbdo.optimize.minimize`. The benchmark limit states are in `problems.benchmarks`."""

from typing import TYPE_CHECKING

from rbdo.extending import lazy, share_names

if TYPE_CHECKING:
    from problems._life_cycle._limits import DriftMode, Resonance
    from problems._life_cycle._problem import LifeCycleCostProblem
    from problems._life_cycle._verification import LifeCycleOptimum
    from problems._reliability._isolation import IsolationOptimum, IsolationProblem
    from problems._reliability._optimum import ReliableOptimum
    from problems._reliability._problem import ReliabilityBasedProblem
    from problems._robust._optimum import RobustCheck, RobustOptimum
    from problems._robust._problem import RobustDesignProblem, RobustLimit
    from problems._robust._response import RobustResponse
    from problems._robust._uncertainty import Uncertainty
    from problems._space import DesignSpace

__all__ = [
    "DesignSpace",
    "DriftMode",
    "IsolationOptimum",
    "IsolationProblem",
    "LifeCycleCostProblem",
    "LifeCycleOptimum",
    "ReliabilityBasedProblem",
    "ReliableOptimum",
    "Resonance",
    "RobustCheck",
    "RobustDesignProblem",
    "RobustLimit",
    "RobustOptimum",
    "RobustResponse",
    "Uncertainty",
]

# Each is loaded on first use, so that one kind of study does not wait for the libraries of another.
__getattr__, __dir__ = lazy(__name__)
share_names()
