"""The stochastic constraints of a life-cycle-cost problem (Mitseas 2015, eqs. 7.21, 7.22 and 7.25)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from rbdo.excitation import GroundMotion
from rbdo.extending import Array, checks
from rbdo.risk._demand import Demand
from rbdo.structures import ShearBuilding


@dataclass(frozen=True, kw_only=True)
class DriftMode:
    """At a mean peak of `pga` in g, no storey's largest σ of drift, over its height, passes `limit`.

    That ratio is the mode of the drift amplitude's Rayleigh density.
    """

    pga: float
    limit: float

    _name: ClassVar[str] = "drift_mode"

    def __post_init__(self) -> None:
        checks.positive("pga", self.pga)
        checks.number("limit", self.limit, above=0, below=1)

    def _excess(self, building: ShearBuilding, motion: GroundMotion, demand: Demand, at: int) -> Array:
        return demand.drift_std[at] / building.heights / self.limit - 1


@dataclass(frozen=True, kw_only=True)
class Resonance:
    """At a mean peak of `pga` in g, each storey's effective frequency stays on one side of the critical band.

    That band is where the spectrum is above `band` times its peak. The frequency is σ_ẏ/σ_y while the shaking is
    above half its peak; under the published method it is ω_aux.
    """

    pga: float
    band: float

    _name: ClassVar[str] = "resonance"

    def __post_init__(self) -> None:
        checks.positive("pga", self.pga)
        checks.number("band", self.band, above=0, below=1)

    def _excess(self, building: ShearBuilding, motion: GroundMotion, demand: Demand, at: int) -> Array:
        low, high = critical_band(motion, self.band)
        return np.minimum(demand.fastest[at] / low - 1, 1 - demand.slowest[at] / high)


@lru_cache(maxsize=16)
def critical_band(motion: GroundMotion, band: float) -> tuple[float, float]:
    """The lowest and the highest frequency in rad/s at which the density passes `band` times its peak."""
    omega = np.geomspace(1e-3, motion.cutoff, 20_000)
    density = motion.unmodulated(omega, motion.peak_time)
    inside = omega[density >= band * density.max()]
    return float(inside[0]), float(inside[-1])
