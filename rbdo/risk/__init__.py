"""Hazard curves, sites, and the expected life-cycle cost."""

from rbdo.risk._costs import CostModel, LifeCycleCost
from rbdo.risk._hazard import HazardCurve
from rbdo.risk._life_cycle import life_cycle_cost
from rbdo.risk._site import Site

__all__ = ["CostModel", "HazardCurve", "LifeCycleCost", "Site", "life_cycle_cost"]
