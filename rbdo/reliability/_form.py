"""The first-order reliability method."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import _checks
from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.reliability._design_point import Plane, Search
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._model import BudgetSpent, LimitState, Model
from rbdo.reliability._multinormal import union
from rbdo.reliability._result import Reliability, announced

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
        """Hasofer and Lind's index, the distance to the nearest design point. With several, pf is above Φ(−β)."""
        return self.design_point.beta

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The largest importance factors at the nearest design point."""
        ax = axis(ax, "Importance factor", "")
        names = sorted(self.importance, key=self.importance.__getitem__)[-15:]
        ax.barh(names, [self.importance[name] for name in names])
        return ax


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

    FORM is exact for a plane. It cannot know its error on a curved surface, so `cov` is None: check it with `sorm`
    or `importance_sampling`.
    """
    model = Model(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    search = Search(
        model,
        None if gradient is None else lambda u: _standard_gradient(model, gradient, u),
        _checks.positive("step", step),
        _checks.positive("tolerance", tolerance),
        _checks.count("max_iterations", max_iterations),
    )
    u = np.zeros(model.dimension)
    if start is not None:
        u = inputs.to_standard(_checks.vector("start", start, size=model.dimension))
    planes, fault = find_planes(search, u, _checks.count("max_points", max_points))
    return announced(FormResult(method="form", **first_order(model, planes, fault)))


def find_planes(search: Search, u: Array, max_points: int) -> tuple[list[Plane], str]:
    """The design points, and why they cannot be trusted, if so."""
    planes = [Plane(u, np.zeros(u.size), 0.0, 0.0)]
    try:
        value = search.value(u)
        planes = [first := search.descend(u, value)]
        if first.fault:
            if len(search.signs) == 1:
                lacking = "safe" if value <= 0 else "failure"
                return planes, f"no {lacking} domain was found: {first.fault}"
            return planes, f"no design point was found: {first.fault}"
        if max_points == 1 or abs(first.beta) < 1e-3:
            return planes, ""
        origin = search.value(np.zeros(u.size)) if u.any() else value
        if (origin > 0) != (first.beta > 0):  # the far side of a bounded domain: the near side lies on the way
            planes = [first := search.descend(first.u / 2, search.value(first.u / 2))]
            if first.fault or (origin > 0) != (first.beta > 0):
                return planes, "the search ended on the far side of the failure domain: give another start"
        return search.explore(first, origin, max_points)
    except BudgetSpent:
        return planes, "max_calls was reached before the search ended"


def first_order(model: Model, planes: list[Plane], fault: str) -> dict[str, Any]:
    """The fields of a result."""
    points = tuple(design_point(model.inputs, plane) for plane in planes)
    if fault.startswith(("no failure domain", "no safe domain")):
        points = (dataclasses.replace(points[0], beta=np.inf if "failure domain" in fault else -np.inf),)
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
    ended = bool(plane.fault) or not plane.slope
    u = plane.u if ended else plane.beta * plane.alpha
    beta = float(np.copysign(np.linalg.norm(u), plane.beta)) if ended else plane.beta
    shares = inputs._normal_direction(plane.alpha) ** 2 if plane.slope else plane.alpha
    return DesignPoint(
        inputs.from_standard(u), u, plane.alpha, beta, dict(zip(inputs.names, shares.tolist(), strict=True))
    )


def _standard_gradient(model: Model, gradient: Callable[[Array], Any], u: Array) -> Array:
    """The user's gradient times the Jacobian of the map, which costs no call of the model."""
    to_real, steps = model.inputs.from_standard, 1e-4 * np.eye(u.size)
    jacobian = (to_real(u + steps) - to_real(u - steps)) / 2e-4
    return jacobian @ model.values(gradient, to_real(u[None]), (u.size,), "gradient")[0]
