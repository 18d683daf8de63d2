"""Design problems for `rbdo.optimize.minimize`. The benchmark limit states are in `problems.benchmarks`."""

import importlib
from typing import TYPE_CHECKING, Any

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
_MODULES = {
    "_space": ["DesignSpace"],
    "_life_cycle._limits": ["DriftMode", "Resonance"],
    "_life_cycle._problem": ["LifeCycleCostProblem"],
    "_life_cycle._verification": ["LifeCycleOptimum"],
    "_reliability._isolation": ["IsolationProblem", "IsolationOptimum"],
    "_reliability._problem": ["ReliabilityBasedProblem"],
    "_reliability._optimum": ["ReliableOptimum"],
    "_robust._problem": ["RobustDesignProblem", "RobustLimit"],
    "_robust._optimum": ["RobustCheck", "RobustOptimum"],
    "_robust._response": ["RobustResponse"],
    "_robust._uncertainty": ["Uncertainty"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"problems.{module}"), name)
    raise AttributeError(f"module 'problems' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
