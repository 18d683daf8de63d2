"""The mean of independent terms, drawn in batches until it is precise enough. Most sampling methods end here."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rbdo._types import Array
from rbdo.reliability._model import BudgetSpent, CountedLimitState

_STEADY = 0.1  # the largest relative variance of the variance at which a standard error is believed


def sample_mean(
    draw: Callable[[int], Array],
    model: CountedLimitState,
    target_cov: float,
    *,
    first: int,
    cost: float = 1.0,
    width: int = 1,
) -> dict[str, Any]:
    """The fields of a result whose pf is the mean of the terms that `draw(n)` returns.

    `first` is the size of the first batch, `cost` a guess of the calls that a term takes, and `width` the points that
    it holds in memory. The run ends when the cov meets its target and does not itself rest on a few large terms.
    """
    sums, n, unit, size = np.zeros(4), 0, 0.0, float(first)
    history, start = [], model.calls
    pf, cov, unsteadiness = 0.0, math.inf, math.inf
    while not _precise(cov, unsteadiness, target_cov):
        # Where the cost of a term varies, leave room: a batch that the budget cuts short is lost.
        room = (model.max_calls - model.calls) / cost * (1 if cost == width else 0.7)
        count = int(min(math.ceil(size), max(model.batch // width, 1), room))
        if count < 1 or (cost != width and count < min(n / 100, model.batch // width)):
            break
        try:
            terms = draw(count)
        except BudgetSpent:
            break
        if (largest := float(np.abs(terms).max())) > unit:  # sums of powers are kept in units of the largest term
            sums, unit = sums * (unit / largest) ** np.arange(1, 5), largest
        if unit:
            sums += [np.sum((terms / unit) ** power) for power in range(1, 5)]
        n += count
        cost = (model.calls - start) / n
        pf, cov = 0.0, math.inf
        if sums[0] > 0 and n > 1:
            pf, (cov, unsteadiness) = unit * sums[0] / n, _errors(sums / n, n)
        if n < first:
            cov = max(cov, math.nextafter(target_cov, 1))
        history.append((model.calls, min(pf, 1.0), cov))
        growth = 1.05 * (cov / target_cov) ** 2 - 1 if cov > target_cov else 0.25
        size = max(first - n, n * min(max(growth if growth < 1 else 0.7 * growth, 0.05), 3))
    converged = _precise(cov, unsteadiness, target_cov)
    message = ""
    if converged and n > first:
        pf /= 1 + _stopping_bias(sums / n, n)
    elif not converged:
        message = "max_calls was reached " + (
            "before any failure counted"
            if pf == 0
            else f"at a cov of {cov:.2g}, above the target of {target_cov:g}"
            if unsteadiness <= _STEADY
            else f"while a few samples still carry the estimate, so its cov of {cov:.2g} may be far too low"
        )
    fields = {"pf": float(min(pf, 1.0)), "cov": cov, "calls": model.calls, "converged": converged, "message": message}
    return fields | {"history": np.array(history).reshape(-1, 3)}


def _precise(cov: float, unsteadiness: float, target_cov: float) -> bool:
    """A cov that is itself uncertain must meet the target with a wide margin."""
    return cov * (1 if unsteadiness <= _STEADY else 1 + 2 * math.sqrt(unsteadiness)) <= target_cov


def _errors(moments: Array, n: int) -> tuple[float, float]:
    """The cov of the mean, and the relative variance of the estimated variance."""
    m1, m2, m3, m4 = map(float, moments)
    variance = max(m2 - m1**2, 0.0)
    cov = math.sqrt(variance / (n - 1)) / m1
    if variance < 1e-6 * m1**2:  # the terms are all alike, and the fourth moment is round-off
        return cov, 0.0
    return cov, ((m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / variance**2 - 1) / n


def _stopping_bias(moments: Array, n: int) -> float:
    """The relative bias, to first order, of a mean whose n is set by its own cov: −Cov(mean, ln n)/mean.

    For terms of 0 and 1 it is cov², the upward bias of Hurtado (2010), 2.1.
    """
    m1, m2, m3, _ = map(float, moments)
    variance = m2 - m1**2
    return (2 * m2 / m1**2 - (m3 - m1 * m2) / (m1 * variance)) / n if variance > 1e-6 * m1**2 else 0.0
