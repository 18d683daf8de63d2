"""The first-order reliability method."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.reliability._design_point import Plane, Search
from rbdo.reliability._figures import draw_importance
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import BudgetSpent, LimitState, Model
from rbdo.reliability._multinormal import union
from rbdo.reliability._result import Reliability, announced
from rbdo.reliability._systems import System, system_planes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True, eq=False)
class DesignPoint:
    """A likeliest point of failure: `x` in the real variables and `u` = β·α in standard normal space.

    `alpha` is the unit normal that points into failure, and `beta` the distance, negative where the origin fails.
    `importance` is each variable's share of the variance of the linearized limit state; the shares add up to 1.
    """

    x: Array
    u: Array
    alpha: Array
    beta: float
    importance: dict[str, float]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class FormResult(Reliability):
    """A result with its design points, nearest first. If the search failed, the first is where it ended."""

    design_points: tuple[DesignPoint, ...] = dataclasses.field(repr=False)

    @property
    def design_point(self) -> DesignPoint:
        return self.design_points[0]

    @property
    def importance(self) -> dict[str, float]:
        return self.design_point.importance

    @property
    def beta(self) -> float:
        """Hasofer and Lind's index, the distance to the nearest design point. With several, pf is above Φ(−β).

        For a system, and for SORM, it is −Φ⁻¹(pf).
        """
        return self.design_point.beta if self.method == "form" else super().beta

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The largest importance factors at the nearest design point."""
        return draw_importance(ax, self.importance)


def form(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    start: ArrayLike | None = None,
    gradient: Callable[[Array], Any] | None = None,
    max_points: int = 8,
    step: float = 1e-4,
    tolerance: float = 1e-3,
    max_iterations: int = 100,
    max_calls: int | None = None,
    vectorized: bool = True,
) -> FormResult:
    """The probability beyond the tangent planes at the design points (Hurtado 2010, 1.16–1.20).

    `start` is a point of the real variables; the default is their median. `gradient(x)` returns ∂g/∂x in the shape of
    x; without it, one batch of forward differences with `step` in standard space gives it. After the first design
    point, a few probes look for others, up to `max_points`, and pf is that of the union. `max_points=1` skips the
    probes, and may then stop at a point that is not the nearest.

    For a `series` or `parallel` system each component is linearized, and each one's evaluation is a call.

    FORM is exact for a plane. It cannot know its error on a curved surface, so `cov` is None: check it with `sorm`
    or `importance_sampling`.
    """
    model = Model(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    u, most = starting_point(inputs, start), _checks.count("max_points", max_points)
    if not isinstance(limit_state, System):
        planes, fault = searcher(model, model, gradient, step, tolerance, max_iterations).find(u, most)
        return announced(FormResult(method="form", **first_order(model, planes, fault)))
    if gradient is not None:
        raise InputError("a system has no one gradient: leave gradient out")

    def search_of(component: LimitState) -> Search:
        return searcher(model, functools.partial(model, part=component), None, step, tolerance, max_iterations)

    try:
        planes, fault = system_planes(limit_state, search_of, u, most)
    except BudgetSpent:
        planes, fault = [Plane.nowhere(u)], "max_calls was reached before the search ended"
    pf = union(np.array([plane.alpha for plane in planes]), np.array([plane.beta for plane in planes]))
    fields = first_order(model, planes, fault)
    fields |= {"pf": pf, "message": fault}
    return announced(FormResult(method="system-form", **fields))


def starting_point(inputs: RandomVector, start: ArrayLike | None) -> Array:
    if start is None:
        return np.zeros(inputs.dimension)
    return inputs.to_standard(_checks.vector("start", start, size=len(inputs)))


def searcher(
    model: Model,
    g: Callable[[Array], Array],
    gradient: Callable[[Array], Any] | None,
    step: float,
    tolerance: float,
    max_iterations: int,
) -> Search:
    """The search, with the user's options checked."""
    if gradient is not None and not callable(gradient):
        raise InputError(f"gradient must be a function, got {type(gradient).__name__}")
    return Search(
        g,
        None if gradient is None else lambda u: _standard_gradient(model, gradient, u),
        _checks.positive("step", step),
        _checks.positive("tolerance", tolerance),
        _checks.count("max_iterations", max_iterations),
    )


def first_order(model: Model, planes: list[Plane], fault: str) -> dict[str, Any]:
    """The fields of a result."""
    points = tuple(design_point(model.inputs, plane) for plane in planes)
    return {
        "pf": combined(np.array([point.alpha for point in points]), np.array([point.beta for point in points])),
        "cov": None,
        "calls": model.calls,
        "converged": not fault,
        "message": fault or (f"pf covers {len(points)} design points; beta is the nearest's" if points[1:] else ""),
        "design_points": points,
    }


def combined(alphas: Array, betas: Array) -> float:
    """The failure probability of several planes. Where the origin fails, they bound safe domains."""
    if len(betas) == 1:
        return float(special.ndtr(-betas[0]))
    return union(alphas, betas) if betas[0] > 0 else 1 - union(-alphas, -betas)


def design_point(inputs: RandomVector, plane: Plane) -> DesignPoint:
    u, beta = plane.u, plane.beta
    shares = inputs.normal_direction(plane.alpha) ** 2 if plane.slope else plane.alpha
    importance = dict.fromkeys(inputs.names, 0.0) | dict(zip(inputs.random, shares.tolist(), strict=True))
    return DesignPoint(inputs.from_standard(u), u, plane.alpha, beta, importance)


def _standard_gradient(model: Model, gradient: Callable[[Array], Any], u: Array) -> Array:
    """The user's gradient times the Jacobian of the map, which costs no call of the model."""
    to_real, steps = model.inputs.from_standard, 1e-4 * np.eye(u.size)
    jacobian = (to_real(u + steps) - to_real(u - steps)) / 2e-4
    return jacobian @ model.values(gradient, to_real(u[None]), (len(model.inputs),), "gradient")[0]
