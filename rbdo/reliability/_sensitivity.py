"""How the reliability index answers to the mean and the standard deviation of each variable."""

from typing import Any

import numpy as np

from rbdo._types import Array
from rbdo.reliability import _distributions
from rbdo.reliability._inputs import RandomVector, mean_and_std
from rbdo.reliability._marginal import Marginal, is_distribution

_STEP = 1e-4  # of a standard deviation
# Families that start at 0, and so change their shape with either moment. All others are shifted and stretched.
_FROM_ZERO = {"lognorm": _distributions.lognormal, "gamma": _distributions.gamma, "weibull_min": _distributions.weibull}


def sensitivities(inputs: RandomVector, points: Array, pulls: Array) -> dict[str, dict[str, float]]:
    """∂β/∂mean and ∂β/∂std of each variable that has these moments, without a call of the model.

    A design point keeps its real values to first order, so β moves by α·du, where du is the change of that point's
    image in standard normal space. `points`, (k, variables), are the design points, and `pulls`, (k, dimension), each
    one's α times its share in β.
    """
    found: dict[str, dict[str, float]] = {}
    for j, name in enumerate(inputs.random):
        law = inputs.marginals[name]
        if not is_distribution(law) or not np.isfinite(moments := mean_and_std(law)).all():
            continue
        step, found[name] = _STEP * moments[1], {}
        for key, change in zip(("mean", "std"), step * np.eye(2), strict=True):
            ahead, behind = (_image(inputs, j, points, *(moments + sign * change)) for sign in (1, -1))
            found[name][key] = float(np.sum((ahead - behind) * pulls) / (2 * step))
    return found


def _image(inputs: RandomVector, j: int, points: Array, mean: float, std: float) -> Array:
    """The points in standard normal space if variable j had these moments; independent, its own column only."""
    name = inputs.random[j]
    law = _with_moments(inputs.marginals[name], mean, std)
    if not inputs.independent:
        changed = RandomVector(inputs.marginals | {name: law}, inputs.correlation, copula=inputs.copulas)
        return changed.to_standard(points)
    u = np.zeros((len(points), inputs.dimension))
    u[:, j] = Marginal(name, law).to_standard(points[:, inputs.names.index(name)])
    return u


def _with_moments(law: Any, mean: float, std: float) -> Any:
    old_mean, old_std = mean_and_std(law)
    stretch = std / old_std
    if not hasattr(law, "kwds"):  # scipy's newer kind
        return (law - old_mean) * stretch + mean
    if law.dist.name in _FROM_ZERO and law.support()[0] == 0:
        return _FROM_ZERO[law.dist.name](mean, std=std)
    *shapes, loc, scale = Marginal("x", law).parameters
    return law.dist(*shapes, loc=mean + (loc - old_mean) * stretch, scale=scale * stretch)
