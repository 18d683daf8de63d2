"""The demand that follows from the spectral moments of the linearized building."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics._demand import Demand, Quantity, design_places
from rbdo.dynamics._equivalent import unit
from rbdo.dynamics._evolutionary import L0, L2
from rbdo.dynamics._first_passage import envelopes, passages
from rbdo.dynamics._grids import resampled
from rbdo.dynamics._linearization import Linearization, by_level, in_lanes
from rbdo.dynamics._peaks import MULTIPLES, NODES, WEIGHTS, correlated_normals, quantiles, scattered, union
from rbdo.dynamics._reach import _cubic, interpolated
from rbdo.excitation import Suite
from rbdo.lanes import Single
from rbdo.structures import ShearBuilding

_PERIODS = np.geomspace(0.01, 10, 31)  # s, at which a suite's dispersion is read


class _Analytical(Quantity):
    """A quantity whose peak is known by the expected number of first passages of any limit."""

    size: Array  # (levels, places): about the largest σ
    dispersion: Array | None  # (levels, places): of ln(peak), beyond that of a Gaussian process

    def gaussian(self, limits: Array) -> Array:
        """−ln(1 − exceedance) without the `dispersion`. The limits and the result are (levels, places, limits)."""
        raise NotImplementedError

    def normals(self) -> Array:
        """The standard normal value of each sample of the peak: (samples, levels, places)."""
        raise NotImplementedError

    @property
    def levels(self) -> int:
        return len(self.size)

    def crossings(self, limits: Array) -> Array:
        limits = np.broadcast_to(limits, (*self.size.shape, limits.shape[-1]))
        return self.gaussian(limits) if self.dispersion is None else scattered(self.gaussian, limits, self.dispersion)

    def exceedance(self, limits: Array, fine: int = 1) -> Array:
        return interpolated(self.crossings(np.asarray(limits, dtype=float)), fine)

    def peaks(self, fine: int = 1) -> Array:
        logs = quantiles(*self._table, self.normals())
        return np.exp(logs if fine == 1 else _cubic(self.levels, fine) @ logs)

    def moments(self) -> Array:
        peaks = np.exp(quantiles(*self._table, np.broadcast_to(NODES[:, None, None], (NODES.size, *self.size.shape))))
        return np.array([[np.tensordot(WEIGHTS, peaks, 1), np.tensordot(WEIGHTS, peaks**2, 1)]])

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Limits that span the peak's distribution, and their `crossings`."""
        limits = self.size[..., None] * MULTIPLES
        if self.dispersion is not None:
            limits = limits * np.exp(self.dispersion[..., None] * np.linspace(-2, 3, MULTIPLES.size))
        return limits, self.crossings(limits)


@dataclass(frozen=True, eq=False, repr=False)
class GaussianQuantity(_Analytical):
    """Some outputs of a linearization, each times its factor."""

    demand: "GaussianDemand"
    outputs: slice
    factors: Array  # (places,)

    @cached_property
    def spectral(self) -> Single:
        return np.ascontiguousarray(self.demand.found.spectral[:, :, self.outputs])

    @cached_property
    def envelope(self) -> Single:
        return envelopes(self.spectral, self.demand.found.steps)

    @property
    def variance(self) -> Array:
        std = np.sqrt(by_level(self.spectral[..., L0, :], self.levels)) * self.factors
        return resampled(self.demand.found.steps.times, std, self.demand.times) ** 2

    @property
    def levels(self) -> int:
        return self.demand.found.levels

    @cached_property
    def size(self) -> Array:  # type: ignore[override]
        return np.sqrt(by_level(self.spectral[..., L0, :].max(axis=1), self.levels) + 1e-36) * self.factors

    @cached_property
    def dispersion(self) -> Array | None:  # type: ignore[override]
        table = self.demand.dispersions
        if table is None:
            return None
        sums = by_level(self.spectral.sum(axis=1), self.levels) + 1e-300
        periods = np.log(2 * np.pi * np.sqrt(sums[..., L0] / sums[..., L2]))
        return np.array([np.interp(at, np.log(_PERIODS), row) for at, row in zip(periods, table, strict=True)])

    def gaussian(self, limits: Array) -> Array:
        weights = self.demand.found.steps.weights[None]
        return by_level(passages(self.envelope, in_lanes(limits / self.factors[:, None]), weights)[:, 0], self.levels)

    def normals(self) -> Array:
        return self.demand.normals[..., self.outputs]


@dataclass(frozen=True, eq=False, repr=False)
class WorstQuantity(_Analytical):
    """The largest of several quantities, over some places of each."""

    demand: "GaussianDemand"
    members: tuple[GaussianQuantity, ...]

    @property
    def variance(self) -> Array:
        raise InputError("the worst ratio of several peaks has no variance")

    @cached_property
    def size(self) -> Array:  # type: ignore[override]
        return np.hstack([each.size for each in self.members]).max(axis=1, keepdims=True)

    @cached_property
    def dispersion(self) -> Array | None:  # type: ignore[override]
        """That of the places that matter most."""
        if self.demand.dispersions is None:
            return None
        weights = (np.hstack([each.size for each in self.members]) / self.size) ** 8
        values = np.hstack([each.dispersion for each in self.members])  # type: ignore[misc]
        return np.average(values, axis=1, weights=weights, keepdims=True)

    @cached_property
    def _joint(self) -> Array:
        places = np.concatenate([np.arange(each.outputs.start, each.outputs.stop) for each in self.members])
        return correlated_normals(self.demand.found.coherence(places), 256)

    def gaussian(self, limits: Array) -> Array:
        shapes = ((*member.size.shape, limits.shape[2]) for member in self.members)
        each = np.hstack([m.gaussian(np.broadcast_to(limits, s)) for m, s in zip(self.members, shapes, strict=True)])
        return each if each.shape[1] == 1 else union(each, self._joint)

    def normals(self) -> Array:
        return self.demand.normals[..., :1]


@dataclass(frozen=True, eq=False, repr=False)
class GaussianDemand(Demand):
    """The answer of `Analytical`."""

    building: ShearBuilding
    suite: Suite
    levels: Array
    found: Linearization

    @property
    def times(self) -> Array:  # type: ignore[override]
        return self.suite.motion.times

    @property
    def strong(self) -> np.ndarray:  # type: ignore[override]
        return self.suite.motion.strong

    def __getitem__(self, name: str) -> GaussianQuantity:
        if name not in self._quantities:
            outputs = self.found.places.get("drift" if name == "drift_ratio" else name)
            if outputs is None:
                raise InputError(f"{name} was not requested")
            factors = np.full(outputs.stop - outputs.start, unit(self.building, name))
            self._quantities[name] = GaussianQuantity(
                self, outputs, 1 / self.building.heights if name == "drift_ratio" else factors
            )
        return self._quantities[name]

    def worst(self, limits: Mapping[str, float]) -> Quantity:
        members = []
        for name, limit in limits.items():
            whole, places = self[name], design_places(self.building, name)
            outputs = slice(whole.outputs.start + places.start, whole.outputs.stop)
            members.append(dataclasses.replace(whole, outputs=outputs, factors=whole.factors[places] / limit))
        return WorstQuantity(self, tuple(members))

    @cached_property
    def dispersions(self) -> Array | None:
        table = self.suite.dispersion(self.levels, _PERIODS)
        return table if table.any() else None

    @cached_property
    def normals(self) -> Array:
        """For all outputs together, so that a sample of one quantity goes with the same sample of another."""
        correlation = self.found.coherence(np.arange(self.found.spectral.shape[2]))
        if self.dispersions is not None:
            extra = np.hstack([self[name].dispersion for name in self.found.places])  # type: ignore[misc]
            shared = extra / np.hypot(extra, 0.2)
            own = np.sqrt(1 - shared**2)
            correlation = correlation * own[:, None] * own[..., None] + shared[:, None] * shared[..., None]
        return correlated_normals(correlation, 32)

    @cached_property
    def _quantities(self) -> dict[str, GaussianQuantity]:
        return {}
