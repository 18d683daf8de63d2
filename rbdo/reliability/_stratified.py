"""Latin-hypercube and stratified sampling. One such sample cannot tell its own error, so each is replicated."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import CountedLimitState, LimitState
from rbdo.reliability._monte_carlo import binomial, budgeted, checked_target, count_failures, cut_short
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._sequential import sample_mean

Layout: TypeAlias = Callable[[int, int, np.random.Generator], tuple[Array, Array]]
"""Gives n standard normal points in d variables, and weights that add up to 1."""

_REPLICATES = 32


def latin_hypercube(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    samples: int | None = None,
    target_cov: float = 0.05,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> Reliability:
    """As `monte_carlo`, with every variable's range evenly covered in each of 32 or more replicates.

    It gains where one variable decides failure, and little otherwise.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    samples : int, optional
        A fixed number of points, in place of `target_cov`.
    target_cov : float
        It stops once the standard error of pf, over pf, is below this.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    Reliability
    """
    model = budgeted(limit_state, inputs, vectorized, samples, max_calls)
    return announced(Reliability(method="latin-hypercube", **_replicate(_latin, model, rng, samples, target_cov)))


def stratified_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    samples: int | None = None,
    target_cov: float = 0.05,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> Reliability:
    """As `monte_carlo`, with a point in each of many equally likely cells (Hurtado 2010, 4.9 and 4.10).

    It gains in two to four variables. Where there are too many to divide them all, the first ones are divided.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables.
    rng : int or numpy.random.Generator, optional
        The seed.
    samples : int, optional
        A fixed number of points, in place of `target_cov`.
    target_cov : float
        It stops once the standard error of pf, over pf, is below this.
    max_calls : int, optional
        The most points at which g is evaluated.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    Reliability
    """
    model = budgeted(limit_state, inputs, vectorized, samples, max_calls)
    return announced(Reliability(method="stratified-sampling", **_replicate(cells, model, rng, samples, target_cov)))


def cells(n: int, d: int, generator: np.random.Generator) -> tuple[Array, Array]:
    """A point in each cell of the finest grid that n points fill. Those left over share a cell and its weight."""
    divisions = [int(n ** (1 / d) + 1e-9)] * d
    for i in range(d):
        if math.prod(divisions) // divisions[i] * (divisions[i] + 1) > n:
            break
        divisions[i] += 1
    count = math.prod(divisions)
    cell = np.append(np.arange(count), generator.choice(count, n - count, replace=False))
    weights = 1 / (count * np.bincount(cell)[cell])
    shares = generator.random((n, d))
    for i, k in enumerate(divisions):
        cell, place = np.divmod(cell, k)
        shares[:, i] = (place + shares[:, i]) / k
    return _normal(shares), weights


def _latin(n: int, d: int, generator: np.random.Generator) -> tuple[Array, Array]:
    places = generator.permuted(np.tile(np.arange(n), (d, 1)), axis=1).T
    return _normal((places + generator.random((n, d))) / n), np.full(n, 1 / n)


def _normal(shares: Array) -> Array:
    return special.ndtri(np.clip(shares, 1e-300, 1 - 1e-16))


def _replicate(
    layout: Layout, model: CountedLimitState, rng: Seed, samples: int | None, target_cov: float
) -> dict[str, Any]:
    generator, target_cov = _checks.generator(rng), checked_target(target_cov)
    failures = points = 0

    def replicates(sizes: list[int]) -> Array:
        nonlocal failures, points
        u, weights = map(np.concatenate, zip(*(layout(n, model.dimension, generator) for n in sizes), strict=True))
        failed = model(u) <= 0
        failures, points = failures + int(failed.sum()), points + len(u)
        return np.add.reduceat(weights * failed, np.cumsum([0, *sizes[:-1]]))

    if samples is None:
        pilot = count_failures(model, generator, 0.3)
        if model.max_calls - model.calls < max(model.calls, 2 * _REPLICATES):
            cause = f"max_calls is too few for a cov of {target_cov:g}" if pilot["pf"] else pilot["message"]
            return pilot | {"converged": False, "message": cause}
        needed = min(1 / (pilot["pf"] * target_cov**2), model.max_calls - model.calls)
        size = int(np.clip(needed / (6 * _REPLICATES), 1, model.batch))
        fields = sample_mean(
            lambda n: replicates([size] * n), model, target_cov, first=2 * _REPLICATES, cost=size, width=size
        )
    else:
        total = int(model.max_calls)
        count = max(min(_REPLICATES, total), math.ceil(total / model.batch))
        sizes, group = [(total + i) // count for i in range(count)], max(1, model.batch * count // total)
        terms = np.concatenate([replicates(sizes[i : i + group]) for i in range(0, count, group)])
        fields = binomial(failures, points) | {"calls": model.calls}
        if failures and count > 1:
            pf = float(terms.mean())
            fields |= {"pf": min(pf, 1.0), "cov": float(terms.std(ddof=1)) / math.sqrt(count) / pf, "interval": None}
        fields |= cut_short(model, samples)
    if failures in (0, points) or fields["cov"] < 1e-12:  # replicates that all agree do not prove the figure exact
        fields |= {key: value for key, value in binomial(failures, points).items() if key in ("cov", "interval")}
    return fields
