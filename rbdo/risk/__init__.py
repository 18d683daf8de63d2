"""Hazard curves, sites, the expected life-cycle cost, and checks against recorded motions."""

from rbdo.risk._costs import CostModel, LifeCycleCost
from rbdo.risk._hazard import HazardCurve
from rbdo.risk._life_cycle import life_cycle_cost
from rbdo.risk._recorded import RecordedResponse, StochasticDrifts, run_records
from rbdo.risk._site import Site

__all__ = [
    "CostModel",
    "HazardCurve",
    "LifeCycleCost",
    "RecordedResponse",
    "Site",
    "StochasticDrifts",
    "life_cycle_cost",
    "run_records",
]
