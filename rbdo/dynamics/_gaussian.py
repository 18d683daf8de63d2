"""The demand that follows from the spectral moments of the linearized building."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics._demand import Demand, Quantity, design_places
from rbdo.dynamics._equivalent import device, unit
from rbdo.dynamics._evolutionary import L0, L2
from rbdo.dynamics._first_passage import PER_VARIANCE, passage_rates, passages
from rbdo.dynamics._grids import resampled
from rbdo.dynamics._linearization import Linearization, by_level, in_lanes
from rbdo.dynamics._peaks import MULTIPLES, NODES, WEIGHTS, correlated_normals, quantiles, scattered, straight, union
from rbdo.dynamics._reach import _cubic, interpolated
from rbdo.dynamics._tails import GAUSSIAN, Stretch, Tails
from rbdo.excitation import Suite
from rbdo.lanes import NARROW, Single
from rbdo.structures import ShearBuilding

_PERIODS = np.geomspace(0.01, 10, 31)  # s, at which a suite's dispersion is read
_OWN_DISPERSION = 0.2  # of ln(peak) of a Gaussian process, roughly. It only weighs two correlations
_SAMPLES, _JOINT_SAMPLES = 32, 256  # of the peaks, and for the worst of them


class _Passing(Quantity):
    """A quantity whose peak is known by the expected number of first passages of any limit."""

    @abstractmethod
    def passages(self, limits: Array) -> Array:
        """−ln(1 − exceedance) without the `dispersion`, (levels, places, limits), for limits that broadcast to that."""

    @abstractmethod
    def span(self) -> Array:
        """Rising limits that span the peak's distribution, without the `dispersion`: (levels, places, MULTIPLES)."""

    @property
    @abstractmethod
    def dispersion(self) -> Array | None:
        """Of ln(peak), beyond that of a Gaussian process: (levels, places)."""

    @abstractmethod
    def normals(self) -> Array:
        """The standard normal value of each sample of the peak: (levels, places, samples)."""

    def crossings(self, limits: Array) -> Array:
        return self.passages(limits) if self.dispersion is None else scattered(self.passages, limits, self.dispersion)

    def exceedance(self, limits: Array, fine: int = 1) -> Array:
        return interpolated(self.crossings(np.asarray(limits, dtype=float)), fine)

    def peaks(self, fine: int = 1) -> Array:
        logs = self._logs(self.normals()).transpose(2, 0, 1)
        return np.exp(logs if fine == 1 else _cubic(self.levels, fine) @ logs)

    def moments(self) -> Array:
        peaks = np.exp(self._logs(NODES))
        return np.array([[peaks @ WEIGHTS, peaks**2 @ WEIGHTS]])

    def _logs(self, normals: Array) -> Array:
        return quantiles(*self._table, normals)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        limits = self.span()
        if self.dispersion is not None:
            limits = limits * np.exp(self.dispersion[..., None] * np.linspace(-2, 3, MULTIPLES.size))
        return limits, self.crossings(limits)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianQuantity(_Passing):
    """Some outputs of a linearization, each times its factor.

    A Gaussian peak of ξ·σ stands for the true one of its `stretch`; or, where there is a `curve`, for exp(curve)·σ
    at the values of ξ in `GAUSSIAN`.
    """

    demand: "GaussianDemand"
    outputs: slice
    factors: Array  # (places,)
    stretch: Stretch | None = None
    curve: Array | None = None  # (levels, places, GAUSSIAN)
    ceiling: Array | None = None  # (places,): the peak at which a time history that collapses would stop

    @property
    def levels(self) -> int:
        return self.demand.found.levels

    @property
    def variance(self) -> Array:
        found = self.demand.found
        std = np.sqrt(0.5 / by_level(found.envelopes.rows[:, :, self.outputs, PER_VARIANCE], self.levels))
        std[:, 0] = 0
        return resampled(found.steps.times, std * self.factors, self.demand.times) ** 2

    @cached_property
    def size(self) -> Array:
        """The largest σ of any step: (levels, places)."""
        return by_level(self.demand.found.envelopes.std[:, self.outputs], self.levels) * self.factors

    @cached_property
    def dispersion(self) -> Array | None:
        table = self.demand.dispersions
        if table is None:
            return None
        sums = by_level(self.demand.found.spectral[:, :, self.outputs].sum(axis=1), self.levels) + 1e-300
        periods = np.log(2 * np.pi * np.sqrt(sums[..., L0] / sums[..., L2]))
        found = np.array([np.interp(at, np.log(_PERIODS), row) for at, row in zip(periods, table, strict=True)])
        # A stronger record acts as a larger ξ does.
        if self.curve is not None:
            middle = GAUSSIAN.size // 2
            rise = self.curve[..., middle + 6] - self.curve[..., middle]
            return found * rise / np.log(GAUSSIAN[middle + 6] / GAUSSIAN[middle])
        return found

    def span(self) -> Array:
        multiples = MULTIPLES
        if self.curve is not None:
            multiples = np.exp(straight(np.log(MULTIPLES), np.log(GAUSSIAN) + 0 * self.curve, self.curve))
        elif self.stretch is not None:
            multiples = self.stretch.true(MULTIPLES)
        return self.size[..., None] * multiples

    def passages(self, limits: Array) -> Array:
        found = self.demand.found
        summed = passages(found.envelopes.rows, self.outputs.start, self._gaussian(limits), found.steps.weights)
        return by_level(summed, self.levels)

    def passage_rates(self, limits: Array, level: int) -> Array:
        """The rate of first passage in 1/s at one level: (steps, places, limits)."""
        block, lane = divmod(level, NARROW)
        rows, gaussian = self.demand.found.envelopes.rows[block], self._gaussian(limits)[block]
        return passage_rates(rows, self.outputs.start, gaussian, lane)

    def _gaussian(self, limits: Array) -> Single:
        """The limits of the Gaussian outputs that stand for these, in lanes."""
        multiples = limits / self.size[..., None]
        if self.curve is not None:
            multiples = np.exp(straight(np.log(multiples + 1e-300), self.curve, np.log(GAUSSIAN) + 0 * self.curve))
        elif self.stretch is not None:
            multiples = self.stretch.gaussian(multiples)
        return in_lanes(np.minimum(multiples, 1e6) * (self.size / self.factors)[..., None])

    def normals(self) -> Array:
        return self.demand.normals[:, self.outputs]

    def _logs(self, normals: Array) -> Array:
        logs = super()._logs(normals)
        return logs if self.ceiling is None else np.minimum(logs, np.log(self.ceiling)[:, None])

    def part(self, places: slice, factor: float) -> "GaussianQuantity":
        """The places from `places.start` on, times a factor."""
        stretch, curve = self.stretch and self.stretch.of(places), None if self.curve is None else self.curve[:, places]
        outputs = slice(self.outputs.start + places.start, self.outputs.stop)
        return GaussianQuantity(self.demand, outputs, self.factors[places] * factor, stretch, curve)


@dataclass(frozen=True, eq=False, repr=False)
class WorstQuantity(_Passing):
    """The largest of several quantities, over all their places."""

    demand: "GaussianDemand"
    members: tuple[GaussianQuantity, ...]

    @property
    def levels(self) -> int:
        return self.demand.found.levels

    @property
    def variance(self) -> Array:
        raise InputError("the worst ratio of several peaks has no variance")

    @cached_property
    def dispersion(self) -> Array | None:
        """That of the places that matter most."""
        if self.demand.dispersions is None:
            return None
        sizes = np.hstack([each.size for each in self.members])
        values = np.hstack([each.dispersion for each in self.members])  # type: ignore[misc]
        return np.average(values, axis=1, weights=(sizes / sizes.max(axis=1, keepdims=True)) ** 8, keepdims=True)

    def span(self) -> Array:
        return np.hstack([each.span() for each in self.members]).max(axis=1, keepdims=True)

    def passages(self, limits: Array) -> Array:
        return self.joined(np.hstack([member.passages(limits) for member in self.members]))

    def joined(self, each: Array, levels: slice = slice(None)) -> Array:
        """The crossings anywhere, (levels, 1, limits), from those of all the members' places."""
        return each if each.shape[1] == 1 else union(each, self._joint[levels])

    def normals(self) -> Array:
        return self.demand.normals[:, :1]

    @cached_property
    def _joint(self) -> Array:
        places = np.concatenate([np.arange(each.outputs.start, each.outputs.stop) for each in self.members])
        return correlated_normals(self.demand.found.coherence(places), _JOINT_SAMPLES)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianDemand(Demand):
    """The answer of `Analytical`."""

    building: ShearBuilding
    suite: Suite
    levels: Array
    found: Linearization
    collapse_drift: float | None

    @property
    def times(self) -> Array:  # type: ignore[override]
        return self.suite.motion.times

    @property
    def strong(self) -> np.ndarray:  # type: ignore[override]
        return self.suite.motion.strong

    def __getitem__(self, name: str) -> GaussianQuantity:
        outputs = self.found.places.get("drift" if name == "drift_ratio" else name)
        if outputs is None:
            raise InputError(f"{name} was not requested")
        building, tails = self.building, self.tails
        factors = np.full(outputs.stop - outputs.start, unit(building, name))
        plain = GaussianQuantity(self, outputs, 1 / building.heights if name == "drift_ratio" else factors)
        if not building.assembly.nonlinear or name in ("drift_rate", "floor_velocity"):
            return plain
        if name == "floor_acceleration":
            ratios, first = np.tile(GAUSSIAN, (*plain.size.shape, 1)), design_places(building, name).start
            bound = tails.accelerations()[:, : building.assembly.storeys.stop] / plain.size[:, first:, None]
            ratios[:, first:] = np.minimum(ratios[:, first:], bound)
        elif name.endswith(".force"):
            part, slot = device(building, name)
            if part.material.law is None:
                return plain
            ratios = tails.force(part, slot) / plain.size[..., None]
        else:
            links = device(building, name)[0].links if name.endswith(".stroke") else outputs
            ceiling = None
            if self.collapse_drift and name in ("drift", "drift_ratio"):
                ceiling = 2 * self.collapse_drift * building.heights * plain.factors
            return GaussianQuantity(self, outputs, plain.factors, tails.stretch.of(links), ceiling=ceiling)
        # A trace of the Gaussian peak keeps the curve rising, and a probability above 0 beyond the strength.
        return GaussianQuantity(self, outputs, factors, curve=np.log(0.98 * ratios + 0.02 * GAUSSIAN))

    def worst(self, limits: Mapping[str, float]) -> WorstQuantity:
        members = (self[name].part(design_places(self.building, name), 1 / limit) for name, limit in limits.items())
        return WorstQuantity(self, tuple(members))

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.building, self.found)

    @cached_property
    def dispersions(self) -> Array | None:
        table = self.suite.dispersion(self.levels, _PERIODS)
        return table if table.any() else None

    @cached_property
    def normals(self) -> Array:
        """For all outputs together, so that a sample of one quantity goes with the same sample of another."""
        count = self.found.spectral.shape[2]
        correlation = self.found.coherence(np.arange(count))
        extra = GaussianQuantity(self, slice(0, count), np.ones(count)).dispersion
        if extra is not None:
            shared = extra / np.hypot(extra, _OWN_DISPERSION)
            own = np.sqrt(1 - shared**2)
            correlation = correlation * own[:, None] * own[..., None] + shared[:, None] * shared[..., None]
        return correlated_normals(correlation, _SAMPLES)
