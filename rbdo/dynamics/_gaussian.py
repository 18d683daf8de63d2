"""The demand that follows from the variances of a response."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._crossings import crossing_rates
from rbdo.dynamics._demand import Demand, Quantity
from rbdo.dynamics._reach import _cubic, interpolated, log_reach
from rbdo.structures import ShearBuilding

_MULTIPLES = np.geomspace(0.3, 6.0, 40)  # of the largest σ
_QUANTILES = (np.arange(32) + 0.5) / 32


@dataclass(frozen=True, eq=False)
class GaussianQuantity(Quantity):
    times: Array
    sigma: Array  # (levels, times, places)
    rate_sigma: Array
    bandwidth: Array  # (levels, places)
    worst: bool = False

    @property
    def variance(self) -> Array:
        return self.sigma**2

    @property
    def levels(self) -> int:
        return len(self.sigma)

    def crossings(self, limits: Array) -> Array:
        rates = crossing_rates(self.sigma, self.rate_sigma, self.bandwidth, limits)
        return self.times[1] * (np.einsum("ltsb->lsb", rates) - (rates[:, 0] + rates[:, -1]) / 2)

    def exceedance(self, limits: Array, fine: int = 1) -> Array:
        if self.worst:
            each = self.crossings(np.repeat(limits, self.sigma.shape[2], axis=0))
            return interpolated(np.sum(each**2, axis=1, keepdims=True) ** 0.5, fine)
        return interpolated(self.crossings(limits), fine)

    def peaks(self, fine: int = 1) -> Array:
        top = self.std[:, None]
        unit = GaussianQuantity(self.times, self.sigma / top, self.rate_sigma / top, self.bandwidth)
        reach, wanted = (
            log_reach(unit.crossings(np.tile(_MULTIPLES, (top.shape[2], 1)))),
            log_reach(-np.log(_QUANTILES)),
        )
        logs = np.moveaxis(np.apply_along_axis(lambda r: np.interp(wanted, r, np.log(_MULTIPLES)), 2, reach), 2, 0)
        logs = logs + np.log(self.std)
        return np.exp(logs if fine == 1 else np.einsum("fl,slp->sfp", _cubic(self.levels, fine), logs))

    def moments(self) -> Array:
        peaks = self.peaks()
        return np.array([[peaks.mean(axis=0), np.mean(peaks**2, axis=0)]])


@dataclass(frozen=True, eq=False, repr=False)
class GaussianDemand(Demand):
    building: ShearBuilding
    times: Array
    strong: np.ndarray
    drift: Array
    velocity: Array
    acceleration: Array
    bandwidth: Array

    def __getitem__(self, name: str) -> GaussianQuantity:
        if name == "floor_acceleration":
            sigma = np.concatenate([self.acceleration[..., :1], self.acceleration], axis=2)
            return GaussianQuantity(self.times, sigma, 20 * sigma, np.full(sigma.shape[::2], 0.5))
        per = 1 / self.building.heights if name == "drift_ratio" else 1.0
        sigma = self.velocity if name == "drift_rate" else self.drift
        return GaussianQuantity(self.times, sigma * per, self.velocity * per, self.bandwidth)

    def worst(self, limits: Mapping[str, float]) -> GaussianQuantity:
        each = [(self[name], limit) for name, limit in limits.items()]
        sigma, rate = (np.concatenate([getattr(q, k) / x for q, x in each], axis=2) for k in ("sigma", "rate_sigma"))
        return GaussianQuantity(self.times, sigma, rate, np.hstack([q.bandwidth for q, _ in each]), worst=True)
