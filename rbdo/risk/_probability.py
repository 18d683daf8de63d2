"""The probability that a peak passes a limit."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics import COLLAPSE_DRIFT, Demand, Request, design_places, quantities
from rbdo.risk._criterion import Estimate
from rbdo.risk._site import FINE, Site, needed
from rbdo.risk._statistics import InOneMotion
from rbdo.structures import ShearBuilding

_ONE = np.ones((1, 1))
_NOTABLE = 0.1  # of the probability


@dataclass(frozen=True)
class Probability(InOneMotion):
    """The probability that a quantity's peak passes a limit anywhere in the building, or that the building collapses.

    A collapse counts as passing every limit. Over `years` it is 1 − exp(−years·λ), where λ is the annual rate of
    failure from the earthquakes within the site's `im_range`.

    Parameters
    ----------
    quantity : str
        Such as "drift_ratio", "floor_acceleration" or "isolator_displacement" (see `rbdo.dynamics.quantities`), or
        "collapse".
    limit : float
        In the quantity's SI unit. For "collapse" it is the drift ratio that counts as one, and may be left out.
    years : float, optional
        With it the probability is over the site's hazard curve. Without, it is in one motion.
    scale, return_period : float, optional
        That one motion: a multiple of the motion, or on a site the level of this return period in years.
    collapse_drift : float, optional
        The drift ratio that counts as a collapse; by default 0.1, in a building that can collapse.
    label : str, optional
        Its name in results and messages.
    """

    limit: float | None = None
    _: KW_ONLY
    years: float | None = None
    collapse_drift: float | None = None

    abrupt: ClassVar[bool] = True
    is_probability: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.quantity == "collapse":
            _checks.assign(self, collapse_drift=self.limit or self.collapse_drift or COLLAPSE_DRIFT)
        elif self.limit is None:
            raise InputError(f"limit is missing: give the peak {self.quantity} that counts as a failure")
        for name in ("limit", "years", "collapse_drift"):
            if getattr(self, name) is not None:
                _checks.positive(name, getattr(self, name))
        if self.years and self.return_period:
            raise InputError("years is for the whole hazard curve, and return_period for one level of it: give one")

    @property
    def name(self) -> str:
        event = "collapse" if self.quantity == "collapse" else f"{self.quantity} > {self.limit:g}"
        return self.label or f"P({event}{f' in {self.years:g} years' if self.years else self._when})"

    def level(self, site: Site | None) -> float | None:
        if self.years:
            needed(site, "years")
            return None
        if site is not None and self.return_period is None and self.scale is None:
            raise InputError(f"{self.name} is on a hazard curve: add years, or return_period for one level of it")
        return super().level(site)

    def request(self, building: ShearBuilding) -> Request:
        limits = self._limits(building)
        harmless = limits["drift_ratio"] / 4 if list(limits) == ["drift_ratio"] else 0.0
        return Request(peaks=tuple(limits), collapse_drift=self.collapse_drift, negligible_drift=harmless)

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        """For the building, then for each place on its own."""
        limits = self._limits(demand.building)
        name, limit = next(iter(limits.items()))
        each = demand.worst(limits), _ONE, slice(None)
        places = (
            demand[name],
            np.full((quantities(demand.building)[name], 1), limit),
            design_places(demand.building, name),
        )
        if site is None or not self.years:
            return np.hstack([q.chances(at, smooth=search)[:, 0, own, 0] for q, at, own in (each, places)])
        return np.concatenate([q.rates(at, site.curves())[:, :, own, 0] for q, at, own in (each, places)], axis=2)

    def parts(self, means: Array) -> Array:
        """The building's figure, shared out by those of its places."""
        shares = np.maximum(means[:, 1:], 0) + 1e-300
        return np.maximum(means[:, :1], 0) * (shares / shares.sum(axis=1, keepdims=True))

    def details(self, demand: Demand, site: Site | None) -> Array:
        """The fragility at the levels that were analysed."""
        return demand.worst(self._limits(demand.building)).exceedance(_ONE)[:, 0, 0]

    def values(self, parts: Array) -> Array:
        whole = parts.sum(axis=1, keepdims=True)
        return -np.expm1(-self.years * whole) if self.years else whole

    def resolution(self, building: ShearBuilding, site: Site | None) -> float:
        return self.years * float(site.curves()[0, -1 - FINE]) if site and self.years else 1.0

    def cautions(self, estimate: Estimate, building: ShearBuilding, site: Site | None) -> list[str]:
        if site is None or not self.years:
            return []
        messages = []
        if (above := self.years * site.rate_above * estimate.details[-1]) > _NOTABLE * estimate.value:
            messages.append(
                f"earthquakes above im_range are left out, and would add at least {above:.2g} to {self.name} = "
                f"{estimate.value:.2g}: {site.range_advice(upper=True)}"
            )
        if estimate.details[0] * site.curves()[0, 0] > _NOTABLE * estimate.parts.sum():
            messages.append(
                f"the lowest level of im_range already adds to {self.name}, so weaker ones would: "
                f"{site.range_advice(upper=False)}"
            )
        return messages

    def _limits(self, building: ShearBuilding) -> dict[str, float]:
        limits = {} if self.quantity == "collapse" or self.limit is None else {self.quantity: self.limit}
        if collapse := Request(collapse_drift=self.collapse_drift).collapse_limit(building):
            limits["drift_ratio"] = min(collapse, limits.get("drift_ratio", collapse))
        return limits
