"""The search for the points of g = 0 that are nearest to the origin of standard normal space."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np
from numpy.linalg import norm
from scipy import special

from rbdo._types import Array
from rbdo.reliability._marginal import FARTHEST

_LONGEST_STEP = 5.0


@dataclasses.dataclass(frozen=True)
class Plane:
    """Where a search ended, and the tangent plane there: g ≤ 0 for α·u ≥ β. `fault` says why it is no design point."""

    u: Array
    alpha: Array
    beta: float
    slope: float
    fault: str = ""


@dataclasses.dataclass
class Search:
    """Sequential quadratic programming with a line search. Its first step is that of Hasofer and Lind.

    BFGS updates learn the curvature, which spares the zigzag of that iteration on a curved surface.
    """

    g: Callable[[Array], Array]
    gradient: Callable[[Array], Array] | None
    step: float
    tolerance: float
    max_iterations: int
    signs: set[bool] = dataclasses.field(default_factory=set)

    def values(self, u: Array) -> Array:
        values = self.g(u)
        self.signs.update((values <= 0).tolist())
        return values

    def value(self, u: Array) -> float:
        return float(self.values(u[None])[0])

    def slope(self, u: Array, value: float, coarse: bool = False) -> Array:
        """The gradient: the user's, or forward differences, or central ones with a long step that rides over noise."""
        if self.gradient:
            return self.gradient(u)
        steps = (max(self.step, 0.02) if coarse else self.step) * np.eye(u.size)
        with np.errstate(invalid="ignore"):
            if coarse:
                ahead, behind = np.split(self.values(u + np.vstack([steps, -steps])), 2)
                return (ahead - behind) / (2 * steps[0, 0])
            return (self.values(u + steps) - value) / self.step

    def descend(self, u: Array, value: float, known: Sequence[Plane] = ()) -> Plane:
        """The design point that u leads to; one of `known` as soon as the search heads for it."""
        inverse, coarse, escapes = np.eye(u.size), False, 0
        a = self.slope(u, value)
        plane = Plane(u, np.zeros(u.size), 0.0, 0.0)
        fault = f"it was still moving after {self.max_iterations} iterations"
        for _ in range(self.max_iterations):
            size = float(norm(a))
            if not np.isfinite(size) or not np.isfinite(value):
                fault = "the limit state is infinite near the point reached"
                break
            if size == 0 or (abs(value) > 1e3 * size and not escapes):
                escapes += 1
                if escapes <= 3 and (better := self._escape(u, value)):
                    u, value = better
                    a, inverse = self.slope(u, value), np.eye(u.size)
                    continue
                if size == 0:
                    fault = "the limit state is flat around the point reached"
                    break
            alpha = -a / size
            plane = Plane(u, alpha, float(alpha @ u + value / size), size)
            for other in known:
                if norm(plane.beta * alpha - other.u) < 0.15 * max(1.0, abs(other.beta)):
                    return other
            miss = max(10 * abs(value) / size, float(norm(u - (alpha @ u) * alpha))) / max(1.0, float(norm(u)))
            if miss <= self.tolerance:
                return plane
            multiplier = (value / size + alpha @ inverse @ u) / (alpha @ inverse @ alpha)
            moved = self._line_search(u, value, plane, inverse @ (multiplier * alpha - u), multiplier)
            if moved is None:
                if coarse and miss <= 30 * self.tolerance:  # as near as the noise allows; β errs by miss² only
                    return plane
                if coarse:
                    fault = "no step improves on the point reached, as at a kink, a jump or a noisy limit state"
                    break
                coarse, inverse = True, np.eye(u.size)
                a = self.slope(u, value, coarse)
                continue
            shift, (u, value) = moved[0] - u, moved
            if norm(u) > FARTHEST:
                fault = f"the search passed beta = {FARTHEST:g}"
                break
            previous, a = a, self.slope(u, value, coarse)
            if abs(value) < 0.5 * norm(a) < np.inf:  # far from the surface the multiplier means nothing
                inverse = _bfgs(inverse, shift, shift + multiplier * (a - previous) / size)
        return dataclasses.replace(plane, u=u, fault=fault)

    def explore(self, first: Plane, origin: float, most: int) -> tuple[list[Plane], str]:
        """All the design points found from the first, nearest first, and any doubt that remains.

        The limit state is probed on a sphere a little beyond the first. A new search starts from each probe that is
        much nearer to failure than the known planes predict. This also leaves a saddle point of the distance.
        """
        side = 1.0 if origin > 0 else -1.0
        radius = -float(special.ndtri_exp(special.log_ndtr(-abs(first.beta)) - np.log(50)))
        probes = radius * _around(side * first.alpha)
        values = self.values(probes)
        planes, tried, fruitless, doubt = [first], np.zeros(len(probes), dtype=bool), 0, ""
        while True:
            predicted = np.min([1 - probes @ plane.alpha / plane.beta for plane in planes], axis=0)
            ratio = values / origin
            suspicion = np.where(tried | (predicted < 0.05), np.inf, ratio / np.maximum(predicted, 0.05))
            i = int(np.argmin(suspicion))
            if suspicion[i] > 0.6 or fruitless >= (2 if suspicion[i] > 0 else 6):
                break
            tried[i] = True
            plane = self.descend(probes[i], float(values[i]), planes)
            if plane.fault and ratio[i] <= 0:
                doubt = f"the limit state also changes sign elsewhere, where the search failed: {plane.fault}"
            if plane.fault or any(plane is other for other in planes) or side * plane.beta <= 0:
                fruitless += 1
                continue
            planes.append(plane)
            if len(planes) > most:
                doubt = f"there are more than {most} design points"
                break
        return sorted(planes, key=lambda plane: abs(plane.beta))[:most], doubt

    def _line_search(
        self, u: Array, value: float, plane: Plane, direction: Array, multiplier: float
    ) -> tuple[Array, float] | None:
        """Armijo's rule on |u|²/2 + c·|g|, with one step back to the surface before the step is cut."""
        penalty = 2 * max(abs(multiplier), float(norm(u))) / plane.slope
        merit, descent = u @ u / 2 + penalty * abs(value), u @ direction - penalty * abs(value)
        length = min(1.0, _LONGEST_STEP / max(float(norm(direction)), 1e-300))
        for attempt in range(8):
            trial = u + length * direction
            for corrected in (False, True):
                reached = self.value(trial)
                if trial @ trial / 2 + penalty * abs(reached) <= merit + 1e-4 * length * descent:
                    return trial, reached
                if corrected or attempt or abs(reached) > 0.5 * plane.slope * length * norm(direction):
                    break
                trial = trial + reached / plane.slope * plane.alpha
            length *= 0.4
        return None

    def _escape(self, u: Array, value: float) -> tuple[Array, float] | None:
        """A point nearer to g = 0 than one with no gradient, from fixed directions at growing distances."""
        directions = np.random.default_rng(0).standard_normal((min(2 * u.size, 16), u.size))
        directions = np.vstack([directions, -directions]) / np.tile(norm(directions, axis=1), 2)[:, None]
        for radius in (1.0, 2.0, 4.0, 8.0, 16.0):
            values = self.values(u + radius * directions)
            gain = np.where(np.isfinite(values), np.sign(value) * (value - values), 0.0)
            if gain.max() > 1e-3 * abs(value):
                best = int(np.argmax(gain))
                return u + radius * directions[best], float(values[best])
        return None


def tangents(alpha: Array) -> Array:
    """d − 1 orthonormal rows at right angles to the unit vector alpha, as near to the axes as may be."""
    k = int(np.argmax(np.abs(alpha)))
    mirror = alpha.copy()
    mirror[k] += np.sign(alpha[k])
    return np.delete(np.eye(alpha.size) - 2 * np.outer(mirror, mirror) / (mirror @ mirror), k, axis=0)


def _around(alpha: Array) -> Array:
    """Unit vectors at 180° and 90° from alpha; up to ten variables, at 45° and 135° too."""
    across = np.vstack([tangents(alpha), -tangents(alpha)])
    slanted = [(across + sign * alpha) / np.sqrt(2) for sign in (1, -1) if alpha.size <= 10]
    return np.vstack([-alpha, across, *slanted])


def _bfgs(inverse: Array, shift: Array, change: Array) -> Array:
    """The inverse Hessian after a step, with Powell's damping to keep it positive definite."""
    image = inverse @ change
    curvature, expected = shift @ change, change @ image
    if curvature <= 0:
        return inverse
    if curvature < 0.2 * expected:
        share = 0.8 * expected / (expected - curvature)
        shift, curvature = share * shift + (1 - share) * image, 0.2 * expected
    cross = np.outer(shift, image)
    return inverse + ((1 + expected / curvature) * np.outer(shift, shift) - cross - cross.T) / curvature
