"""The general algorithms, each on the `SearchState` of a reliability-based problem."""

from typing import Any

import numpy as np

from problems._reliability._state import SearchState
from rbdo.extending import Progress
from rbdo.optimize import Optimum, algorithm_class


def _on_search_state(name: str) -> type:
    general: Any = algorithm_class(name)

    def search(self: Any, problem: Any, rng: np.random.Generator, progress: Progress) -> Optimum:
        state = SearchState(problem, rng)
        return state.complete(lambda: general.search(self, state, rng, progress))

    return type(general.__name__, (general,), {"search": search})


PSO, GA, NSGA2, WeightedSums = map(_on_search_state, ("pso", "ga", "nsga2", "weighted-sum"))
