"""Importance sampling."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._types import Array, Seed
from rbdo.reliability._design_point import Search
from rbdo.reliability._form import FormResult, find_planes
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import LimitState, Model
from rbdo.reliability._monte_carlo import checked_target
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._sequential import sample_mean


def importance_sampling(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    centers: FormResult | ArrayLike | None = None,
    target_cov: float = 0.05,
    max_calls: int = 200_000,
    vectorized: bool = True,
) -> Reliability:
    """Sampling around `centers`: a result of `form`, or points (k, d) of standard normal space."""
    model = Model(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    generator = _checks.generator(rng)
    if centers is None:
        centers = [p.u for p in find_planes(Search(model, None, 1e-4, 1e-2, 30), np.zeros(model.dimension), 8)[0]]
    if isinstance(centers, FormResult):
        centers = [point.u for point in centers.design_points]
    means = inputs._points("centers", centers)

    def draw(n: int) -> Array:
        u = means[generator.integers(len(means), size=n)] + generator.standard_normal((n, model.dimension))
        ratio = special.logsumexp(u @ means.T - (means**2).sum(axis=1) / 2, axis=1) - np.log(len(means))
        return np.exp(-ratio) * (model(u) <= 0)

    fields = sample_mean(draw, model, checked_target(target_cov), first=200)
    return announced(Reliability(method="importance-sampling", **fields))
