"""Hazard curves and sites; the criteria by which a building is judged; and checks against recorded motions."""

from rbdo.risk._analysis import (
    METHODS,
    Case,
    check_criteria,
    estimate_from,
    evaluator_for,
    mean_terms,
    method_caveats,
    shared_records,
    site_for,
)
from rbdo.risk._assess import assess
from rbdo.risk._collapse import CollapseFragility
from rbdo.risk._costs import CostModel, LifeCycleCost, present_worth
from rbdo.risk._criterion import Criterion, Estimate
from rbdo.risk._hazard import HazardCurve, measure_name, measure_period
from rbdo.risk._life_cycle import NEGLIGIBLE, DriftLoss, life_cycle_cost
from rbdo.risk._probability import Probability
from rbdo.risk._recorded import RecordedResponse, StochasticDrifts, check_scaling, run_records
from rbdo.risk._site import Site
from rbdo.risk._site_spectra import SpectrumComparison, compare_spectra, site_from_curves
from rbdo.risk._statistics import PeakMean, PeakStd, Std
from rbdo.risk._tally import Tally

__all__ = [
    "METHODS",
    "NEGLIGIBLE",
    "Case",
    "CollapseFragility",
    "CostModel",
    "Criterion",
    "DriftLoss",
    "Estimate",
    "HazardCurve",
    "LifeCycleCost",
    "PeakMean",
    "PeakStd",
    "Probability",
    "RecordedResponse",
    "Site",
    "SpectrumComparison",
    "Std",
    "StochasticDrifts",
    "Tally",
    "assess",
    "check_criteria",
    "check_scaling",
    "compare_spectra",
    "estimate_from",
    "evaluator_for",
    "life_cycle_cost",
    "mean_terms",
    "measure_name",
    "measure_period",
    "method_caveats",
    "present_worth",
    "run_records",
    "shared_records",
    "site_for",
    "site_from_curves",
]
