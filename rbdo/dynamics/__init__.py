"""The response of a building to a ground motion: by statistical linearization, and by time histories."""

from rbdo.dynamics._analytical import Analytical, analyze
from rbdo.dynamics._crossings import crossing_rates
from rbdo.dynamics._demand import COLLAPSE_DRIFT, Demand, Evaluator, Quantity, Request, design_places, quantities
from rbdo.dynamics._integrator import Integrator
from rbdo.dynamics._reach import interpolated, log_reach, probability
from rbdo.dynamics._response import Response, SimulatedResponse, TimeHistory
from rbdo.dynamics._sampled import SampledDemand
from rbdo.dynamics._scheme import Scheme
from rbdo.dynamics._simulation import Simulation, peak_drifts, simulate, time_history

__all__ = [
    "COLLAPSE_DRIFT",
    "Analytical",
    "Demand",
    "Evaluator",
    "Integrator",
    "Quantity",
    "Request",
    "Response",
    "SampledDemand",
    "Scheme",
    "SimulatedResponse",
    "Simulation",
    "TimeHistory",
    "analyze",
    "crossing_rates",
    "design_places",
    "interpolated",
    "log_reach",
    "peak_drifts",
    "probability",
    "quantities",
    "simulate",
    "time_history",
]
