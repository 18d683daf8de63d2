"""Backward sampling: the crude estimate of a pool, from the model's values near its failures only."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, spatial

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array, Seed
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import BudgetSpent, CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import binomial
from rbdo.reliability._result import Reliability, announced

_MOST_VARIABLES, _MOST_TESSELLATED = 8, 4


def delaunay_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    samples: int = 100_000,
    starts: int = 100,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> Reliability:
    """Backward sampling with Delaunay tessellation (Hurtado 2010, 4.2), on the pool that `monte_carlo` would draw.

    It evaluates the `starts` points farthest from the origin, as many at random, and then the neighbours of every
    failure, until no new one appears. The rest count as safe. Two things are added to the book's algorithm: the
    neighbours of the safe points with the least g are tried too, which bridges gaps in a thin domain; and the inner
    sphere that is left out shrinks by itself as failures come near it.

    A failure region that holds no start, and that g does not slope toward, is missed. From five to eight variables
    the nearest neighbours stand in for the tessellation, whose size explodes. The pool is held in memory.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    samples : int
        The size of the pool.
    starts : int
        How many of its farthest points are evaluated first.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    Reliability
    """
    model = CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    if model.dimension > _MOST_VARIABLES:
        raise InputError(
            f"delaunay_sampling takes at most {_MOST_VARIABLES} variables, got {model.dimension}: use subset_simulation"
        )
    samples, starts = _checks.count("samples", samples, at_least=100), _checks.count("starts", starts)
    u = _checks.generator(rng).standard_normal((samples, model.dimension))
    order = np.argsort(-np.einsum("ij,ij->i", u, u))
    u, values = u[order], np.full(samples, np.nan)  # farthest first; NaN until evaluated
    shell, graph, finished = 0, sparse.csr_array((0, 0)), True
    try:
        for wanted in np.arange(min(starts, samples)), np.flatnonzero(order < starts):
            while (wanted := wanted[np.isnan(values[wanted])]).size:
                values[wanted] = model(u[wanted])
                active = _active(values)
                if shell < min(samples, 1.5 * active.max(initial=0) + 100):
                    shell = min(samples, 3 * int(active.max(initial=0)) + 1000)
                    graph = _neighbours(u[:shell])
                wanted = np.unique(graph[active].indices)
    except BudgetSpent:
        finished = False
    fields = binomial(int(np.sum(values <= 0)), samples)
    if not finished:
        fields |= {"converged": False, "interval": (fields["interval"][0], 1.0)}
        fields["message"] = "max_calls was reached with points still to try, so pf may be too low"
    return announced(Reliability(method="delaunay-sampling", calls=model.calls, **fields))


def _active(values: Array) -> NDArray[np.intp]:
    """The points whose neighbours are wanted: the failures, and the safe ones nearest to failing."""
    failed, safe = np.flatnonzero(values <= 0), np.flatnonzero(values > 0)
    count = 20 + int(3 * np.sqrt(failed.size))
    if safe.size > count:  # a strict bound, so that a plateau of g activates nothing
        safe = safe[values[safe] < np.partition(values[safe], count)[count]]
    return np.append(failed, safe)


def _neighbours(u: Array) -> sparse.csr_array:
    n, d = u.shape
    if 1 < d <= _MOST_TESSELLATED:
        pointers, indices = spatial.Delaunay(u).vertex_neighbor_vertices
    else:
        k = min(8 * d, n)
        pointers, indices = np.arange(n + 1) * k, spatial.KDTree(u).query(u, k)[1].ravel()
    graph = sparse.csr_array((np.ones(indices.size, dtype=bool), indices, pointers), shape=(n, n))
    return graph + graph.T
