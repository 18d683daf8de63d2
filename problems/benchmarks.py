"""Limit states whose failure probability is known, from Hurtado (2010), sections 2.4, 4.3.2 and 5.2.

case = BENCHMARKS["four-branch"]
subset_simulation(case.limit_state, case.inputs, rng=1).pf / case.pf
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from rbdo.extending import Array
from rbdo.isolation import IsolatedBuilding, uncertain_spectrum
from rbdo.reliability import RandomVector, normal

__all__ = ["BENCHMARKS", "ISOLATION", "Benchmark"]

_ROOT2 = math.sqrt(2)


@dataclasses.dataclass(frozen=True)
class Benchmark:
    """A limit state whose failure probability is known.

    Attributes
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,).
    inputs : RandomVector
        Its variables.
    pf : float
        The probability that g ≤ 0.
    source : str
        Its place in Hurtado (2010).
    """

    limit_state: Callable[[Array], Array]
    inputs: RandomVector
    pf: float
    source: str


def _convex(x: Array) -> Array:
    return 0.1 * (x[:, 0] - x[:, 1]) ** 2 - (x[:, 0] + x[:, 1]) / _ROOT2 + 2.5


def _concave(x: Array) -> Array:
    return -0.5 * (x[:, 0] - x[:, 1]) ** 2 - (x[:, 0] + x[:, 1]) / _ROOT2 + 3


def _saddle(x: Array) -> Array:
    return 2 - x[:, 1] - 0.1 * x[:, 0] ** 2 + 0.06 * x[:, 0] ** 3


def _quartic(x: Array) -> Array:
    return 2.5 - 0.2357 * (x[:, 0] - x[:, 1]) + 0.00463 * (x[:, 0] + x[:, 1] - 20) ** 4


def _narrow(x: Array) -> Array:
    return 3 - x[:, 1] + (4 * x[:, 0]) ** 4


def _chain(x: Array) -> Array:
    return np.max(np.array([2.677, 2.5, 2.323, 2.25]) - x[:, :-1] - x[:, 1:], axis=1)


def _planes(x: Array) -> Array:
    return np.array([3 * math.sqrt(3) - x.sum(axis=1), 3 - x[:, 2]])


def _curves(x: Array) -> Array:
    return np.array([2 - x[:, 1] + np.exp(-0.1 * x[:, 0] ** 2) + (0.2 * x[:, 0]) ** 4, 4.5 - x[:, 0] * x[:, 1]])


def _four_branch(x: Array) -> Array:
    """The book prints 2.5 for the 3, but its probability is that of 3."""
    across, along = np.abs(x[:, 0] - x[:, 1]), np.abs(x[:, 0] + x[:, 1])
    return np.minimum(3 + 0.1 * across**2 - along / _ROOT2, 3.5 * _ROOT2 - across)


def _exponential(x: Array) -> Array:
    """Equation 5.17 with its sign reversed: as printed, the mean fails."""
    return 3.8 - np.exp(x[:, 0] - 1.7) + x[:, 1]


def _arc(x: Array) -> Array:
    """Equation 5.18. The region that it leaves undefined is safe; the straight branches extend over it."""
    across, up = np.abs(x[:, 0]), x[:, 1]
    return np.where((across <= 5 / _ROOT2) & (up > 0), 5 - np.hypot(across, up), 5 * _ROOT2 - across - up)


_TWO, _THREE, _FIVE = map(RandomVector.standard_normal, (2, 3, 5))

BENCHMARKS: dict[str, Benchmark] = {
    "convex": Benchmark(_convex, _TWO, 4.207e-3, "2.4, no. 1"),
    "concave": Benchmark(_concave, _TWO, 0.1046, "2.4, no. 2"),
    "saddle": Benchmark(_saddle, _TWO, 3.444e-2, "2.4, no. 3"),
    "quartic": Benchmark(_quartic, RandomVector([normal(10, std=3)] * 2), 2.860e-3, "2.4, no. 4"),
    "narrow": Benchmark(_narrow, _TWO, 1.782e-4, "2.4, no. 5"),
    "parallel-chain": Benchmark(_chain, _FIVE, 2.127e-4, "2.4, no. 6"),
    "series-planes": Benchmark(lambda x: _planes(x).min(axis=0), _THREE, 2.576e-3, "2.4, no. 7"),
    "parallel-planes": Benchmark(lambda x: _planes(x).max(axis=0), _THREE, 1.242e-4, "2.4, no. 8"),
    "series-curves": Benchmark(lambda x: _curves(x).min(axis=0), _TWO, 3.479e-3, "2.4, no. 9"),
    "parallel-curves": Benchmark(lambda x: _curves(x).max(axis=0), _TWO, 2.421e-4, "2.4, no. 10"),
    "four-branch": Benchmark(_four_branch, _TWO, 2.223e-3, "2.4, no. 11"),
    "exponential": Benchmark(_exponential, _TWO, 2.462e-3, "Example 5.1"),
    "arc": Benchmark(_arc, _TWO, 1.218e-6, "Example 5.2"),
}
"""The 13 limit states in closed form. Their probabilities come from quadrature."""

ISOLATION: dict[str, Benchmark] = {
    "isolation-analytical": Benchmark(
        IsolatedBuilding().analytical_limit_state(), uncertain_spectrum(), 0.1380, "4.3.2"
    ),
    "isolation-simulated": Benchmark(IsolatedBuilding().simulated_limit_state(), uncertain_spectrum(), 0.0369, "4.3.2"),
}
"""The isolated building's base passes 0.25 m: by peak factor, and by time histories (whose pf is good to ±0.0002)."""
