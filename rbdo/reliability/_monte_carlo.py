"""Crude Monte Carlo, with a stopping rule that does not bias it."""

import math
from typing import Any

import numpy as np
from scipy import special

from rbdo import _checks
from rbdo._types import Seed
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import CountedLimitState, LimitState
from rbdo.reliability._result import Reliability, announced

FEWEST = 10  # outcomes of one kind below which a standard error means little


def monte_carlo(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    samples: int | None = None,
    target_cov: float = 0.05,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> Reliability:
    """The share of random points that fail (Hurtado 2010, 2.2 and 2.5). It assumes nothing, in bounded memory.

    It takes exactly `samples` points if that is given. Otherwise it stops at `target_cov`, after about
    1/(pf·target_cov²) calls, or at `max_calls` (ten million by default).
    Stopping on a failure makes the plain share too high (Hurtado 2010,
    2.1), so the point that stops the run is left out, which is exactly unbiased (Haldane's estimator).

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

    Examples
    --------
    >>> result = monte_carlo(lambda x: 2 - x[:, 0], RandomVector.standard_normal(2), rng=1)
    >>> abs(result.pf / 0.02275 - 1) < 3 * result.cov
    True
    """
    model, target_cov = budgeted(limit_state, inputs, vectorized, samples, max_calls), checked_target(target_cov)
    fields = count_failures(model, _checks.generator(rng), target_cov if samples is None else None)
    return announced(Reliability(method="monte-carlo", **fields | cut_short(model, samples)))


def budgeted(
    limit_state: LimitState, inputs: RandomVector, vectorized: bool, samples: int | None, max_calls: int | None
) -> CountedLimitState:
    """The model, with the lesser of `samples` and `max_calls` to spend."""
    limits = [_checks.count(k, n) for k, n in (("samples", samples), ("max_calls", max_calls)) if n is not None]
    return CountedLimitState(limit_state, inputs, vectorized=vectorized, max_calls=min(limits, default=10_000_000))


def cut_short(model: CountedLimitState, samples: int | None) -> dict[str, Any]:
    """The fields that flag a sample smaller than was asked for."""
    if samples is None or model.calls >= samples:
        return {}
    return {"converged": False, "message": f"max_calls allowed {model.calls:,} of the {int(samples):,} points"}


def checked_target(target_cov: float) -> float:
    return _checks.number("target_cov", target_cov, above=0, below=1)


def count_failures(
    model: CountedLimitState, generator: np.random.Generator, target_cov: float | None
) -> dict[str, Any]:
    """The fields of a result, from sampling until `target_cov` or the end of the model's budget."""
    wanted = max(FEWEST, math.ceil(target_cov**-2)) + 1 if target_cov else math.inf
    n = failures = 0
    history, stopped = [], False
    while not stopped and model.calls < model.max_calls:
        # Aim a little short of the last failure, since the points after it are wasted.
        missing = wanted - failures
        size = (
            min(max(wanted, 3 * n), max(missing - math.sqrt(missing), 2) * n / failures)
            if 0 < failures < wanted
            else max(wanted, n)
        )
        size = int(min(math.ceil(size) if target_cov else math.inf, model.batch, model.max_calls - model.calls))
        failed = failures + np.cumsum(model(generator.standard_normal((size, model.dimension))) <= 0)
        drawn = n + np.arange(1, size + 1)
        # Where nearly all points fail, the error shows only in the few that do not.
        stop = (failed >= wanted) & ((drawn - failed > FEWEST) | (drawn >= 100 * wanted))
        if stopped := bool(stop.any()):
            last = int(np.argmax(stop))
            n, failures = n + last, int(failed[last - 1]) if last else failures
        else:
            n, failures = n + size, int(failed[-1])
        history.append((model.calls, failures / n, _binomial_cov(failures, n)))
    fields = binomial(failures, n)
    if target_cov and failures and fields["cov"] > target_cov and not stopped:
        needed = (n / failures - 1) / target_cov**2
        fields |= {
            "converged": False,
            "message": f"max_calls was reached at a cov of {fields['cov']:.2g}; {target_cov:g} needs about "
            f"{needed:.1e} calls, or a method for rare events such as subset_simulation",
        }
    return fields | {"calls": model.calls, "history": np.array(history).reshape(-1, 3)}


def binomial(failures: int, n: int) -> dict[str, Any]:
    """The fields of a result for so many failures among n independent points, with Clopper and Pearson's interval."""
    low = float(special.betaincinv(failures, n - failures + 1, 0.025)) if failures else 0.0
    high = float(special.betaincinv(failures + 1, n - failures, 0.975 if failures else 0.95)) if failures < n else 1.0
    message = ""
    if failures == 0:
        message = f"no failure among {n:,} points, so pf is below {high:.3g} with 95% confidence"
    elif failures < FEWEST:
        message = f"only {failures} of {n:,} points failed, so pf may be anywhere from {low:.2g} to {high:.2g}"
    cov = _binomial_cov(failures, n)
    return {
        "pf": failures / max(n, 1),
        "cov": cov,
        "interval": (low, high),
        "converged": not message,
        "message": message,
    }


def _binomial_cov(failures: int, n: int) -> float:
    # A run with no safe point is not exact: count one.
    return math.sqrt(max(n - failures, 1) / (n * failures)) if failures else math.inf
