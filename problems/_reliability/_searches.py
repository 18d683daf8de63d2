"""The general algorithms, each on a `SearchState` of a reliability-based problem.

Their populations are smaller than usual, because the check of the optimum also finishes the descent.
"""

import dataclasses
from typing import Any

import numpy as np

from problems._reliability._state import SearchState
from rbdo import optimize
from rbdo.extending import Progress


def _on_search_state(name: str, **defaults: int) -> type:
    """The general algorithm of this name, with other defaults."""
    general: Any = optimize.algorithm_class(name)

    def search(self: Any, problem: Any, rng: np.random.Generator, progress: Progress) -> optimize.Optimum:
        state = SearchState(problem, rng)
        return state.complete(lambda: general.search(self, state, rng, progress))

    fields = [(option, int, value) for option, value in defaults.items()]
    return dataclasses.make_dataclass(
        general.__name__, fields, bases=(general,), namespace={"search": search}, frozen=True, kw_only=True
    )


PSO = _on_search_state("pso", population=20, generations=40)
WeightedSums = _on_search_state("weighted-sum", generations=10)
GA = _on_search_state("ga", population=30, generations=30)
NSGA2 = _on_search_state("nsga2", generations=40)
