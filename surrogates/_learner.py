"""Machines with their training set: how unsure they are of a probability, and which points would help most."""

import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from rbdo.extending import Array
from rbdo.reliability import RandomVector
from rbdo.reliability.extending import StructureFunction, WeightedSample
from surrogates._kernels import squared_distances
from surrogates._machines import SVC, Machine
from surrogates._plans import farthest

MAX_POINTS = 3000  # a fit takes time in n³
_CANDIDATES = 256
_CAUTION = 1.2  # a kernel fitted to few points is too sure of itself, above all at kinks
# Beyond about this many standard errors a sign is taken as known. The normal tail says nothing that far out, and would
# let the bulk of the probability, where nothing fails, outweigh a rare failure.
_TAIL = 3.5
_ROUGH_FROM = 40  # runs: fewer cannot tell a jump from a steep slope
_STEEP = 3.0  # times the slope of the gentlest quarter of the runs
_SURE = 1e9  # a margin, in standard errors, that leaves no doubt


class Uncertainty(NamedTuple):
    """What the machines do not know of a probability.

    Attributes
    ----------
    error : float
        The standard error that they add to it.
    part : int
        The part of the system that adds most of that.
    candidates : ndarray of int
        The points of the sample at which that part's sign is unsure.
    """

    error: float
    part: int
    candidates: np.ndarray


class Learner:
    """The runs of one model that have been paid for, and a machine for each value that it returns.

    The methods take the `StructureFunction` that makes one limit state of those values, and points as `features`.

    Parameters
    ----------
    machine : Machine
        An unfitted one, which is copied for each value.

    Attributes
    ----------
    parts : list
        One for each value, with its fitted `machine`.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.parts: list[_Part] = []

    def __len__(self) -> int:
        return len(self.parts[0].values) if self.parts else 0

    def add(self, features: Array, values: Array, *, judged: bool = True) -> None:
        """Learn more runs, with `values` (n, parts). How far the `judged` ones were missed corrects later errors.

        Parameters
        ----------
        features : ndarray, (n, features)
            The points.
        values : ndarray, (n, parts)
        judged : bool
        """
        self.parts = self.parts or [_Part(self._machine, features.shape[1]) for _ in values.T]
        for part, column in zip(self.parts, values.T, strict=True):
            part.add(features, column, judged)

    def latent(self, structure: StructureFunction, features: Array) -> Array:
        """A value with the sign of the learnt g, (n,). The parts are brought to like scales.

        Parameters
        ----------
        structure : StructureFunction
            How the parts make one limit state.
        features : ndarray, (n, features)
            The points.

        Returns
        -------
        ndarray, (n,)
        """
        return structure({j: self.parts[j].machine.latent(features) / self.parts[j].scale for j in structure.parts})

    def bracket(self, structure: StructureFunction, features: Array) -> list[Array]:
        """`latent` two standard errors below the prediction, at it, and two above.

        Parameters
        ----------
        structure : StructureFunction
            How the parts make one limit state.
        features : ndarray, (n, features)
            The points.

        Returns
        -------
        list of three ndarray, (n,)
        """
        found = {j: self.parts[j].predict(features) for j in structure.parts}
        return [structure({j: mean + k * error for j, (mean, error) in found.items()}) for k in (-2, 0, 2)]

    def margins(self, structure: StructureFunction, features: Array) -> dict[int, Array]:
        """Each part's prediction in standard errors; negative where it is failure.

        Parameters
        ----------
        structure : StructureFunction
            How the parts make one limit state.
        features : ndarray, (n, features)
            The points.

        Returns
        -------
        dict of int to ndarray, (n,)
        """
        found = {j: np.clip(np.divide(*self.parts[j].predict(features)), -30, 30) for j in structure.parts}
        return {j: m * (1 + (m / _TAIL) ** 6) for j, m in found.items()}

    def uncertainty(
        self,
        structure: StructureFunction,
        sample: WeightedSample,
        features: Array,
        margins: dict[int, Array],
        rng: np.random.Generator,
    ) -> Uncertainty:
        """What the machines do not know of the sample's probability of failure. `margins` are those of `features`.

        Parameters
        ----------
        structure : StructureFunction
            How the parts make one limit state.
        sample : WeightedSample
        features : ndarray, (n, features)
            The points.
        margins : dict of int to ndarray, (n,)
        rng : numpy.random.Generator

        Returns
        -------
        Uncertainty
        """
        found = []
        for j in structure.parts:
            weights = sample.weights
            if len(structure.parts) > 1:  # a part matters only where the others leave the outcome to it
                safe, failed = (structure(margins | {j: np.full(len(features), side)}) for side in (_SURE, -_SURE))
                weights = weights * special.ndtr(safe) * special.ndtr(-failed)
            error, candidates = self.parts[j].error(WeightedSample(sample.u, weights, 1), features, margins[j], rng)
            found.append(Uncertainty(error, j, candidates))
        return max(found, key=lambda each: each.error)._replace(error=float(np.hypot.reduce([f.error for f in found])))

    def choose(self, part: int, candidates: Array, size: int) -> list[int]:
        """Indices of up to `size` candidates, each the one that says most about the rest, given those before it.

        Parameters
        ----------
        part : int
            The part of the system to learn about.
        candidates : ndarray, (n, features)
        size : int
            How many.

        Returns
        -------
        list of int
        """
        return self.parts[part].choose(candidates, size)


class _Part:
    def __init__(self, machine: Machine, width: int) -> None:
        self._given, self.machine = machine, copy.deepcopy(machine)
        self.points, self.values = np.empty((0, width)), np.empty(0)
        self.scale, self._slope, self._spread = 1.0, np.inf, np.ones(width)
        self._surprises: list[float] = []
        self._tuned = 0
        self._earlier: list[tuple[int, Machine]] = []

    def add(self, points: Array, values: Array, judged: bool) -> None:
        if judged and self.values.size:
            self._surprises.extend(np.minimum(np.abs(self.machine.surprise(points, self._ramped(points, values))), 6))
        self.points, self.values = np.vstack([self.points, points]), np.r_[self.values, values]
        # A model that only passes or fails has nothing for a regression to learn.
        binary = len(self.values) > 4 and np.unique(self.values).size == 2
        if not isinstance(self._given, SVC) and binary != isinstance(self.machine, SVC):
            self.machine, self._earlier, judged = SVC() if binary else copy.deepcopy(self._given), [], False
        tune = not judged or len(self.values) >= 1.12 * self._tuned
        finite = finite_values(self.values)
        if tune and len(finite) >= _ROUGH_FROM:
            self._spread = self.points.std(axis=0) + 1e-300
            self._slope = _STEEP * self._gentle_slope(finite) if self.machine.rough else np.inf
        self.machine.refit(self.points, self._ramped(self.points, finite), tune=tune)
        if tune:
            self._tuned = len(self.values)
            self.scale = float(self.machine.latent(self.points).std()) or 1.0
            if not self.machine.calibrated:
                self._earlier.append((self._tuned, copy.deepcopy(self.machine)))

    def _gentle_slope(self, values: Array) -> float:
        """The lower quartile of the runs' steepest slopes toward their neighbours, where g is not flat."""
        gaps = np.sqrt(squared_distances(*[self.points / self._spread] * 2)) + 1e-9
        nearest = np.argsort(gaps, axis=1)[:, 1 : 2 * self.points.shape[1] + 3]
        slopes = (np.abs(values[:, None] - values[nearest]) / np.take_along_axis(gaps, nearest, axis=1)).max(axis=1)
        return float(np.quantile(slopes[slopes > 0], 0.25)) if slopes.any() else np.inf

    def _ramped(self, points: Array, values: Array) -> Array:
        """Values no larger than `_slope` times the distance to a run of the other sign.

        That turns a jump across g = 0, which no kernel can follow, into a ramp with the same signs.
        """
        if self._slope == np.inf:
            return values
        gaps = np.sqrt(squared_distances(points / self._spread, self.points / self._spread)) + 1e-9
        largest = self._slope * np.where((values > 0)[:, None] != (self.values > 0), gaps, np.inf).min(axis=1)
        return np.clip(values, -largest, largest)

    @property
    def inflation(self) -> float:
        """How much larger the last errors were than the machine had said. It is never taken as below 1."""
        return max(float(np.sqrt(np.mean(np.square(self._surprises[-12:] or [1])))), 1.0)

    def predict(self, points: Array) -> tuple[Array, Array]:
        mean, error = self.machine.predict(points)
        return mean / self.scale, self.inflation * error / self.scale

    def error(
        self, sample: WeightedSample, points: Array, margins: Array, rng: np.random.Generator
    ) -> tuple[float, np.ndarray]:
        """The standard error that the machine adds to a probability, and indices of `points` that it is unsure of.

        To first order the probability errs by Σ w·φ(margin)·ε, where the errors ε are correlated as the machine says.
        If it cannot say, the error is taken as all that has changed sides since it had two thirds of its points.
        """
        density = np.exp(-0.5 * np.minimum(margins**2, 1000)) / np.sqrt(2 * np.pi)
        picked = sample.pick(density, _CANDIDATES, rng)
        if not self.machine.calibrated:
            earlier = [machine for size, machine in self._earlier if size <= len(self.values) * 2 / 3]
            changed = (earlier[-1].latent(points) > 0) != (margins > 0) if earlier else np.ones(len(points))
            return float(sample.weights @ changed), picked
        together = max(_correlation(self.machine.covariance(points[picked])).mean(), 0)
        bias = sample.weights @ (np.sign(margins) * special.ndtr(-np.abs(margins)))
        return float(np.sqrt((_CAUTION * sample.weights @ density) ** 2 * together + bias**2)), picked

    def choose(self, candidates: Array, size: int) -> list[int]:
        if isinstance(self.machine, SVC):  # deep in the margin, and far from the known points
            depth = np.maximum(1 - np.abs(self.machine.latent(candidates)), 1e-3)
            return farthest(candidates, self.points, size, depth**4)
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


def learning_space(inputs: RandomVector, u: Array, real: np.ndarray | bool = False) -> Array:
    """Standard normal points as a machine sees them.

    That is as they are, since no tail is heavy there. But g jumps with the u of a discrete variable and not with its
    real value, so that is learnt instead.

    Parameters
    ----------
    inputs : RandomVector
    u : array, (n, dimension)
    real : array of bool, (dimension,)
        Further variables to learn by their real values.

    Returns
    -------
    array, (n, dimension)
    """
    if inputs.discrete:  # with dependence, the u of one variable is a part of the others too
        real = real | np.isin(inputs.random, inputs.discrete if inputs.independent else inputs.random)
    if not np.any(real):
        return u
    return np.where(real, inputs.from_standard(u)[:, np.isin(inputs.names, inputs.random)], u)


def finite_values(values: Array) -> Array:
    """Finite values of g with the same signs. Where g is never below 0, its zeros are failures and not the boundary.

    Parameters
    ----------
    values : array, (n,)

    Returns
    -------
    array, (n,)
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return np.where(values > 0, 1.0, -1.0)
    if values.min() == 0 and np.count_nonzero(values == 0) > 1:
        values = np.where(values == 0, -np.median(sizes), values)
    return np.clip(values, -sizes.max(), sizes.max())


def _correlation(covariance: Array) -> Array:
    errors = np.sqrt(np.maximum(covariance.diagonal(), 1e-100))
    return np.clip(covariance / np.outer(errors, errors), -1, 1)
