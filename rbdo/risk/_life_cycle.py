"""The expected life-cycle cost of one building, by drift alone (Mitseas 2015, eqs. 7.7–7.9)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rbdo._errors import ConvergenceError, InputError
from rbdo._parallel import Workers
from rbdo._types import Array, Seed
from rbdo.dynamics import Analytical, Demand, Request
from rbdo.excitation import GroundMotion
from rbdo.risk._analysis import Case, mean_terms, shared_records
from rbdo.risk._assess import assess_and_warn
from rbdo.risk._costs import CostModel, LifeCycleCost
from rbdo.risk._criterion import Criterion, Estimate
from rbdo.risk._site import FINE, Site, needed
from rbdo.structures import ShearBuilding

NEGLIGIBLE = 5e-4  # of the building's value
_RARE = 0.1  # a chance of damage at the strongest level, below which 2% in the peaks is a third of the cost
_SHOWN = 4  # steps of a fragility curve between two levels that are analysed
_LONGEST_PERIOD = 12.0  # s


@dataclass(frozen=True, eq=False)
class DriftLoss(Criterion):
    """The expected discounted cost of repairs by drift limits, as a fraction of the building's value.

    It counts no damage from floor accelerations, no demolition and no collapse: `rbdo.loss` does. Its result is a
    `LifeCycleCost`.

    Parameters
    ----------
    costs : CostModel
    """

    costs: CostModel

    negligible: ClassVar[float] = NEGLIGIBLE

    def __post_init__(self) -> None:
        if not isinstance(self.costs, CostModel):
            raise InputError(f"give a Site and a CostModel, got a {type(self.costs).__name__} for the costs")

    @property
    def name(self) -> str:
        return "expected_lcc"

    def level(self, site: Site | None) -> None:
        needed(site, "a life-cycle cost")

    def request(self, building: ShearBuilding) -> Request:
        return Request(peaks=("drift_ratio",), negligible_drift=float(np.min(self.costs.drift_limits)))

    def terms(self, demand: Demand, site: Site | None, search: bool) -> Array:
        assert site
        rates = demand["drift_ratio"].rates(self._limits(demand.building), site.curves())
        return np.sum(rates * self.costs.prices(demand.building), axis=-1)

    def details(self, demand: Demand, site: Site | None) -> Array:
        """The annual rates, then the fragility at each level: (1 + levels, storeys, states)."""
        assert site
        drift, limits = demand["drift_ratio"], self._limits(demand.building)
        return np.concatenate([drift.rates(limits, site.curves()[:1]).mean(axis=0), drift.exceedance(limits, _SHOWN)])

    def values(self, parts: Array) -> Array:
        return parts.sum(axis=1, keepdims=True)

    def resolution(self, building: ShearBuilding, site: Site | None) -> float:
        assert site
        prices = self.costs.prices(building)
        return float(prices[prices > 0].min() * site.curves()[0, -1 - FINE])

    def result(self, estimate: Estimate, building: ShearBuilding, site: Site | None) -> LifeCycleCost:
        assert site
        fragility = np.clip(estimate.details[1:], 0, 1)
        return LifeCycleCost(
            expected=estimate.value,
            stderr=estimate.error,
            by_storey=estimate.parts,
            left_out=site.rate_above * float(np.sum(self.costs.prices(building) * fragility[-1])),
            rates=estimate.details[0],
            levels=site.grid(_SHOWN),
            fragility=fragility,
            method=estimate.method,
            samples=estimate.samples,
        )

    def cautions(self, estimate: Estimate, building: ShearBuilding, site: Site | None) -> list[str]:
        assert site
        return list(self._cautions(self.result(estimate, building, site), building, site))

    def _limits(self, building: ShearBuilding) -> Array:
        return np.tile(self.costs.drift_limits, (building.storeys, 1))

    def _cautions(self, cost: LifeCycleCost, building: ShearBuilding, site: Site) -> Iterator[str]:
        notable, figure = max(0.2 * cost.expected, NEGLIGIBLE), f"a life-cycle cost of {cost.expected:.2g}"
        motion, period = site.motion, building.periods[0]
        if period > min(motion.duration / 2 if isinstance(motion, GroundMotion) else np.inf, _LONGEST_PERIOD):
            yield (
                f"the first period is {period:.3g} s, which is long for a building and for this motion: check that the "
                "masses are in kg, the stiffnesses in N/m and the modulus in Pa"
            )
            return
        if motion.cutoff < 1.5 * building.frequencies[0]:
            yield (
                f"the motion has no power above {motion.cutoff:g} rad/s, and the first mode is at "
                f"{building.frequencies[0]:.3g} rad/s: check that the cutoff is high enough, and in rad/s"
            )
        if cost.method == "published":
            yield "the published method understates the life-cycle cost by far; use it only to compare"
            return
        if cost.method == "analytical" and 0 < cost.fragility.max() < _RARE:
            yield (
                f"only the rarest records do damage, even at {site.im_range[1]:g} g, so {figure} can be off by a "
                "factor of 2. Use simulation"
            )
        if cost.left_out > notable:
            yield (
                f"earthquakes above im_range are left out, and would add at least {cost.left_out:.2g} to {figure}: "
                f"{site.range_advice(upper=True)}"
            )
        if (chance := cost.fragility[0].max()) > 0.01:
            low = site.im_range[0]
            floor = max(site.hazard.range[0], low / 20)
            if floor < low / 1.2:
                if (below := self._between(building, site, floor, low)) > notable:
                    yield (
                        f"earthquakes below im_range are left out, and would add about {below:.2g} to {figure}: "
                        f"{site.range_advice(upper=False)}"
                    )
            elif chance > 0.3:
                yield (
                    f"damage has a chance of {chance:.0%} at {low:g} g, where the hazard curve starts: the losses from "
                    "weaker earthquakes are left out"
                )

    def _between(self, building: ShearBuilding, site: Site, low: float, high: float) -> float:
        """The cost of the earthquakes between two levels, roughly."""
        weaker, case = (
            Site(site.motion, site.hazard, (low, high), intensity=site.intensity.mean),
            Case(building, site.motion),
        )
        try:
            Analytical().check(building, site.motion, self.request(building))
            return float(mean_terms(Analytical(), case, [self], weaker, search=True)[0][0].sum())
        except (InputError, ConvergenceError):
            return float(mean_terms(shared_records(site.motion), case, [self], weaker, search=True)[0][0].sum())


def life_cycle_cost(
    building: ShearBuilding,
    site: Site,
    costs: CostModel,
    *,
    method: str = "analytical",
    samples: int = 4096,
    rng: Seed = None,
    workers: Workers = None,
) -> LifeCycleCost:
    """The expected cost of damage by drift, as a fraction of the initial cost. It is `assess` with a `DriftLoss`.

    Parameters
    ----------
    building : ShearBuilding
    site : Site
    costs : CostModel
    method : {"analytical", "simulation", "published"}
        "analytical" takes milliseconds. "simulation" states its standard error. "published" follows Mitseas (2015),
        and is far too low.
    samples : int
        Records at each level, under simulation.
    rng : int or Generator, optional
    workers : int or Executor, optional

    Returns
    -------
    LifeCycleCost
        An `AccuracyWarning` tells where the earthquakes outside `im_range` would add much.
    """
    if not isinstance(site, Site) or not isinstance(costs, CostModel):
        raise InputError(f"give a Site and a CostModel, got a {type(site).__name__} and a {type(costs).__name__}")
    return assess_and_warn(building, site, DriftLoss(costs), method, samples, rng, workers)
