# mypy: ignore-errors
"""Reasons not to take a life-cycle cost at its face value."""

from collections.abc import Iterator

import numpy as np

from rbdo.dynamics._analytical import SHARP, TOO_SHARP
from rbdo.risk._costs import CostModel, LifeCycleCost
from rbdo.risk._demand import annual_rates, demand
from rbdo.risk._site import Site
from rbdo.structures import ShearBuilding

NEGLIGIBLE = 5e-4  # of the initial cost


def doubts(building: ShearBuilding, site: Site, costs: CostModel, cost: LifeCycleCost) -> Iterator[str]:
    """The text of each warning that this cost deserves."""
    notable, figure = max(0.2 * cost.expected, NEGLIGIBLE), f"a life-cycle cost of {cost.expected:.2g}"
    period = 2 * np.pi / building.frequencies[0]
    if period > min(site.motion.duration / 2, 12):
        yield (
            f"the first period is {period:.3g} s, which is long for a building and for this motion: check that the "
            "masses are in kg, the stiffnesses in N/m and the modulus in Pa"
        )
        return
    if site.motion.cutoff < 1.5 * building.frequencies[0]:
        yield (
            f"the motion has no power above {site.motion.cutoff:g} rad/s, and the first mode is at "
            f"{building.frequencies[0]:.3g} rad/s: check that the cutoff is high enough, and in rad/s"
        )
    if cost.method == "published":
        yield "the published method understates the life-cycle cost by far; use it only to compare"
        return
    if cost.left_out > notable:
        yield f"earthquakes above im_range are left out, and would add at least {cost.left_out:.2g} to {figure}"
    if (chance := cost.fragility[0].max()) > 0.01:
        low = site.im_range[0]
        floor = max(site.hazard.range[0], low / 20)
        if floor < low / 1.2:
            if (below := _loss_between(building, site, costs, floor, low)) > notable:
                yield f"earthquakes below im_range are left out, and would add about {below:.2g} to {figure}"
        elif chance > 0.3:
            yield (
                f"damage has a chance of {chance:.0%} at {low:g} g, where the hazard curve starts: the losses from "
                "weaker earthquakes are left out"
            )
    law = building.springs[0].law
    if cost.method == "analytical" and law and law.feedback > SHARP:
        yield f"{TOO_SHARP}, so the analytical cost can be far too low. Use simulation"
    drifting = (building.post_yield_ratios < 0.1)[:, None] & (
        costs._barriers(building) > 1.5 * building.yield_displacements[:, None]
    )
    if cost.method == "analytical" and np.sum((costs.prices(building) * cost.rates)[drifting]) > notable:
        yield (
            "much of the loss comes from storeys that yield with little hardening, whose drift the linearization "
            "understates: the analytical cost can be a third of the true one. Use simulation"
        )


def _loss_between(building: ShearBuilding, site: Site, costs: CostModel, low: float, high: float) -> float:
    weaker = Site(site.motion, site.hazard, (low, high), intensity=site.intensity.mean)
    fragility, _ = demand("analytical", building, weaker, costs._barriers(building), np.empty(0))
    return float(np.sum(costs.prices(building) * annual_rates(weaker, fragility)))
