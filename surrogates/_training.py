"""A machine with its training set: what it doubts, and which points would teach it most."""

import copy

import numpy as np
from scipy import special

from rbdo.extending import Array
from surrogates._kernels import squared_distances
from surrogates._machines import SVC, Machine
from surrogates._pool import Pool

_CANDIDATES = 256
_CAUTION = 1.2  # a kernel fitted to few points is too sure of itself, above all at kinks


class Training:
    """The points that have been paid for, and the machine that has learnt them."""

    def __init__(self, machine: Machine, dimension: int) -> None:
        self.machine = machine
        self.points, self.values = np.empty((0, dimension)), np.empty(0)
        self._surprises: list[float] = []
        self._tuned = 0
        self._earlier: list[tuple[int, Machine]] = []

    def add(self, points: Array, values: Array, *, judged: bool = True) -> None:
        """Learn more points. How far the machine missed the `judged` ones corrects its later error bars."""
        if judged and self.values.size:
            self._surprises.extend(np.minimum(np.abs(self.machine.surprise(points, values)), 6))
        self.points, self.values = np.vstack([self.points, points]), np.r_[self.values, values]
        tune = not judged or len(self.values) >= 1.12 * self._tuned
        self.machine.refit(self.points, tamed(self.values), tune=tune)
        if tune:
            self._tuned = len(self.values)
            if not self.machine.calibrated:
                self._earlier.append((self._tuned, copy.deepcopy(self.machine)))

    @property
    def inflation(self) -> float:
        """How much larger the last errors were than the machine had said. It is never taken as below 1."""
        return max(float(np.sqrt(np.mean(np.square(self._surprises[-12:] or [1])))), 1.0)

    def margins(self, points: Array) -> Array:
        """The prediction in standard errors; negative where it is failure."""
        mean, error = self.machine.doubt(points)
        return np.clip(mean / (self.inflation * error), -1e6, 1e6)

    def doubt(self, pool: Pool, points: Array, margins: Array, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """The standard error that the machine's doubt adds to a probability, and indices of doubtful `points`.

        To first order the probability errs by Σ w·φ(margin)·ε, where the errors ε are correlated as the machine says.
        If it cannot say, the error is taken as all that has changed sides since it had two thirds of its points.
        """
        density = np.exp(-0.5 * np.minimum(margins**2, 1000)) / np.sqrt(2 * np.pi)
        picked = pool.pick(density, _CANDIDATES, rng)
        if not self.machine.calibrated:
            earlier = [machine for size, machine in self._earlier if size <= len(self.values) * 2 / 3]
            changed = (earlier[-1].latent(points) > 0) != (margins > 0) if earlier else np.ones(len(points))
            return float(pool.weights @ changed), picked
        spread = (pool.weights @ density) ** 2 * max(_correlation(self.machine.covariance(points[picked])).mean(), 0)
        bias = pool.weights @ (np.sign(margins) * special.ndtr(-np.abs(margins)))
        return float(np.sqrt(_CAUTION**2 * spread + bias**2)), picked

    def choose(self, candidates: Array, size: int) -> list[int]:
        """Indices of up to `size` candidates, each the one that says most about the rest, given those before it."""
        if isinstance(self.machine, SVC):  # deep in the margin, and far from the known points
            depth = np.maximum(1 - np.abs(self.machine.latent(candidates)), 1e-3)
            return _farthest(candidates, self.points, size, depth**4)
        covariance = self.machine.covariance(candidates) * self.inflation**2
        mean = self.machine.latent(candidates)
        chosen: list[int] = []
        free = np.ones(len(candidates), dtype=bool)
        while len(chosen) < size and free.any():
            variance = np.maximum(covariance.diagonal(), 1e-100)
            risk = special.ndtr(-np.abs(mean) / np.sqrt(variance))
            gain = _correlation(covariance) ** 2 @ risk * np.sqrt(risk)
            best = int(np.where(free, gain, -1).argmax())
            chosen.append(best)
            free &= np.any(candidates != candidates[best], axis=1)
            covariance = covariance - np.outer(covariance[best], covariance[best]) / variance[best]
        return chosen


def tamed(values: Array) -> Array:
    """Finite values of the same signs. Where g is never below 0, its zeros are failures and not the boundary."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return np.where(values > 0, 1.0, -1.0)
    if values.min() == 0 and np.count_nonzero(values == 0) > 1:
        values = np.where(values == 0, -np.median(sizes), values)
    return np.clip(values, -sizes.max(), sizes.max())


def outposts(known: Array, radius: float, size: int, rng: np.random.Generator) -> Array:
    """`size` points at `radius` from the origin, each in the direction that the known points have explored least."""
    dimension = known.shape[1]
    directions = np.vstack([np.eye(dimension), -np.eye(dimension), rng.standard_normal((256, dimension))])
    points = radius * directions / np.linalg.norm(directions, axis=1)[:, None]
    return points[_farthest(points, known, size, 1 + 1e-3 * rng.random(len(points)), least=0.01)]


def _farthest(points: Array, known: Array, size: int, weights: Array, least: float = -1.0) -> list[int]:
    """One by one, the points of most weight times squared distance from the known and the chosen, if above `least`."""
    gaps = squared_distances(points, known).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < size and gaps.max() > (max(least, 0) if chosen else least):
        chosen.append(int((weights * gaps).argmax()))
        gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return chosen


def _correlation(covariance: Array) -> Array:
    errors = np.sqrt(np.maximum(covariance.diagonal(), 1e-100))
    return np.clip(covariance / np.outer(errors, errors), -1, 1)
