"""The stochastic constraints of a life-cycle-cost problem (Mitseas 2015, eqs. 7.21, 7.22 and 7.25)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from problems._building._goals import Limit
from rbdo.dynamics import Demand, Request
from rbdo.excitation import GroundMotion
from rbdo.extending import Array, checks
from rbdo.risk import Criterion, Site, Std
from rbdo.structures import ShearBuilding

_WINDOW = 11  # instants, or about a second, over which simulated variances are averaged


@dataclass(frozen=True, kw_only=True)
class DriftMode:
    """No storey's largest σ of drift, over its height, passes a limit.

    That ratio is the mode of the drift amplitude's Rayleigh density.

    Parameters
    ----------
    pga : float
        The mean peak ground acceleration at which it holds, in g.
    limit : float
        As a drift ratio.
    """

    pga: float
    limit: float

    def __post_init__(self) -> None:
        checks.positive("pga", self.pga)
        checks.number("limit", self.limit, above=0, below=1)

    def _at(self, motion: GroundMotion, scale: float) -> Limit:
        return Limit(Std("drift_ratio", scale=scale, label="drift_mode"), self.limit)


@dataclass(frozen=True, kw_only=True)
class Resonance:
    """Each storey's effective frequency stays on one side of the critical band.

    The frequency is σ_ẏ/σ_y while the shaking is above half its peak; under the published method it is ω_aux.

    Parameters
    ----------
    pga : float
        The mean peak ground acceleration at which it holds, in g.
    band : float
        The critical band is where the spectrum is above this share of its peak.
    """

    pga: float
    band: float

    def __post_init__(self) -> None:
        checks.positive("pga", self.pga)
        checks.number("band", self.band, above=0, below=1)

    def _at(self, motion: GroundMotion, scale: float) -> Limit:
        return Limit(_Intrusion(scale, *critical_band(motion, self.band)), 1.0)


@dataclass(frozen=True)
class _Intrusion(Criterion):
    """Above 1 by the share that a storey's frequencies reach into the band, from its nearer side."""

    scale: float
    low: float
    high: float

    @property
    def name(self) -> str:
        return "resonance"

    def level(self, site: Site | None) -> float:
        return self.scale

    def request(self, building: ShearBuilding) -> Request:
        return Request(variances=("drift", "drift_rate"))

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        variances = np.stack([demand[name].variance for name in ("drift", "drift_rate")], axis=1)
        if demand.records:  # the extremes of a noisy ratio are too extreme
            variances = uniform_filter1d(variances, _WINDOW, axis=2)
        return variances[:, :, demand.strong & (demand.times > 0)]

    def parts(self, means: Array) -> Array:
        frequency = np.sqrt(means[:, 1] / np.maximum(means[:, 0], 1e-300))
        return np.hstack([frequency.min(axis=1), frequency.max(axis=1)])

    def values(self, parts: Array) -> Array:
        slowest, fastest = np.split(parts, 2, axis=1)
        return np.minimum(fastest / self.low, 2 - slowest / self.high)

    def places(self, building: ShearBuilding) -> list[str]:
        return Std("drift").places(building)


@lru_cache(maxsize=16)
def critical_band(motion: GroundMotion, band: float) -> tuple[float, float]:
    """The lowest and the highest frequency in rad/s at which the density passes `band` times its peak."""
    omega = np.geomspace(1e-3, motion.cutoff, 20_000)
    density = motion.unmodulated(omega, motion.peak_time)
    inside = omega[density >= band * density.max()]
    return float(inside[0]), float(inside[-1])
