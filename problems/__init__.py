"""Design problems for `rbdo.optimize.minimize`. The benchmark limit states are in `problems.benchmarks`."""

from typing import TYPE_CHECKING

from rbdo.extending import lazy, share_names

if TYPE_CHECKING:
    from problems._building._assessment import Assessment
    from problems._building._goals import Limit
    from problems._building._optimum import BuildingOptimum
    from problems._building._problem import BuildingProblem
    from problems._building._space import DesignSpace
    from problems._building._template import Template
    from problems._building._uncertainty import Uncertainty
    from problems._building._variable import Catalogue, Variable
    from problems._life_cycle._limits import DriftMode, Resonance
    from problems._life_cycle._optimum import LifeCycleOptimum
    from problems._life_cycle._problem import LifeCycleCostProblem
    from problems._reliability._isolation import IsolationOptimum, IsolationProblem
    from problems._reliability._optimum import ReliableOptimum
    from problems._reliability._problem import ReliabilityBasedProblem
    from problems._robust._optimum import RobustCheck, RobustOptimum
    from problems._robust._problem import RobustDesignProblem, RobustLimit, robust_goal
    from problems._robust._response import RobustResponse
    from problems._verification._model import ResponseModel
    from problems._verification._result import Verification, VerifiedDesign
    from problems._verification._verify import check_verification, verify

__all__ = [
    "Assessment",
    "BuildingOptimum",
    "BuildingProblem",
    "Catalogue",
    "DesignSpace",
    "DriftMode",
    "IsolationOptimum",
    "IsolationProblem",
    "LifeCycleCostProblem",
    "LifeCycleOptimum",
    "Limit",
    "ReliabilityBasedProblem",
    "ReliableOptimum",
    "Resonance",
    "ResponseModel",
    "RobustCheck",
    "RobustDesignProblem",
    "RobustLimit",
    "RobustOptimum",
    "RobustResponse",
    "Template",
    "Uncertainty",
    "Variable",
    "Verification",
    "VerifiedDesign",
    "check_verification",
    "robust_goal",
    "verify",
]

# Each is loaded on first use, so that one kind of study does not wait for the libraries of another.
__getattr__, __dir__ = lazy(__name__)
share_names()
