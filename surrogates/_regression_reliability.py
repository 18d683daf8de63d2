"""The failure probability from a regression surrogate, corrected by true calls."""

import warnings
from typing import Any

import numpy as np

from rbdo import AccuracyWarning
from rbdo.extending import Seed, checks
from rbdo.reliability import RandomVector, Reliability
from rbdo.reliability.extending import CountedLimitState, LimitState, Mixture, announced, cross_entropy
from surrogates._correction import Correction, sample_failures
from surrogates._fit import fit_limit_state
from surrogates._plans import RAREST, probe_radius, probes
from surrogates._regression import MLP, RBFNetwork, ResponseSurface
from surrogates._surrogate import Surrogate

_NAMES = {ResponseSurface: "response-surface", RBFNetwork: "rbf-network", MLP: "mlp"}
_FEW_CORNERS = 5  # variables up to which a central composite plan is no larger than a Latin hypercube
_SEARCH = 4096


def regression_reliability(
    limit_state: LimitState,
    inputs: RandomVector,
    surrogate: Surrogate | None = None,
    *,
    rng: Seed = None,
    target_cov: float = 0.05,
    plan: str | None = None,
    spread: float = 1.0,
    samples: int | None = None,
    rounds: int = 8,
    tolerance: float = 0.01,
    check_calls: int = 500,
    vectorized: bool = True,
) -> Reliability:
    """Fit a surrogate by `fit_limit_state`, count failures on it, and correct that count by true calls.

    The fit follows one failure region. So probes look all round, and where one fails against the surrogate's word the
    result is not `converged`. `svm_reliability` learns such regions instead.

    Parameters
    ----------
    limit_state : callable
        g(x), from (n, variables) to (n,). Failure is g ≤ 0.
    inputs : RandomVector
        The variables; none may be discrete.
    surrogate : Surrogate, optional
        Such as `RBFNetwork()` or `MLP()`. The default is a `ResponseSurface`.
    rng : int or numpy.random.Generator, optional
        The seed.
    target_cov : float
        The standard error of pf, over pf, that the correction aims at.
    plan, spread, samples, rounds, tolerance
        As in `fit_limit_state`. The default plan is central composite for a response surface in up to five variables,
        and otherwise a Latin hypercube.
    check_calls : int
        The most calls of the correction.
    vectorized : bool
        False if g takes one point at a time.

    Returns
    -------
    Reliability
    """
    model, generator = CountedLimitState(limit_state, inputs, vectorized=vectorized), checks.generator(rng)
    target_cov = checks.number("target_cov", target_cov, above=0, below=1)
    budget = checks.count("check_calls", check_calls, at_least=20)
    quadratic = surrogate is None or isinstance(surrogate, ResponseSurface)
    plan = plan or ("central-composite" if quadratic and model.dimension <= _FEW_CORNERS else "latin-hypercube")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the correction measures how good the fit is
        options: dict[str, Any] = {"spread": spread, "samples": samples, "rounds": rounds, "tolerance": tolerance}
        fitted = fit_limit_state(
            limit_state, inputs, surrogate, plan=plan, rng=generator, vectorized=vectorized, **options
        )
    model.calls = fitted.calls

    latent = fitted.surrogate
    # The last point of the fit is its design point.
    beta = float(np.linalg.norm(inputs.to_standard(fitted.points[-1]))) * (fitted.values[0] > 0)
    mixture = cross_entropy(latent, Mixture.wide(model.dimension, beta), _SEARCH, generator)
    sample, values = sample_failures(latent, mixture, target_cov / 5, generator, RAREST)
    correction = Correction(sample, values, floor=RAREST)
    correction.extend(model, min(Correction.calls_for(target_cov), budget), generator)
    while correction.pf and (more := int(min(correction.missing(target_cov), budget - correction.calls))):
        correction.extend(model, more, generator)
    # A plane through one of these would add a tenth to pf. Farther out, no fit about one point can be right.
    far = probes(np.zeros((1, model.dimension)), probe_radius(min(10 * correction.pf, 1)) - 0.3, generator)
    far = far[latent(far) > 0]
    message, interval = "", None
    if not correction.pf:
        message, interval = "no failure was found", (0.0, 1.0)
    elif np.any(model(far) <= 0):
        message = "the limit state also fails where the surrogate is safe, so pf may be too low: use the SVM"
    elif correction.cov > target_cov:
        message = f"check_calls was reached at a cov of {correction.cov:.2g}, above the target of {target_cov:g}"
    if message and not fitted.converged:
        message += "; the fit had not settled, which a smaller spread may mend"
    return announced(
        Reliability(
            method=_NAMES.get(type(fitted.surrogate), "regression"),
            pf=correction.pf,
            cov=correction.cov,
            interval=interval,
            calls=model.calls,
            converged=not message,
            message=message,
        )
    )
