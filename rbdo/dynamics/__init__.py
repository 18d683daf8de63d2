"""The response of a building to a ground motion: by statistical linearization, and by time histories."""

from rbdo.dynamics._analytical import Analytical, analyze
from rbdo.dynamics._crossings import crossing_rates
from rbdo.dynamics._demand import (
    COLLAPSE_DRIFT,
    Demand,
    Evaluator,
    Quantity,
    Request,
    collapse_limit,
    design_places,
    quantities,
)
from rbdo.dynamics._integrator import Integrator
from rbdo.dynamics._monte_carlo import simulate
from rbdo.dynamics._reach import interpolated, log_reach, probability
from rbdo.dynamics._response import Response, SimulatedResponse
from rbdo.dynamics._sampled import SampledDemand
from rbdo.dynamics._scheme import Scheme
from rbdo.dynamics._simulation import Simulation
from rbdo.dynamics._time_history import TimeHistory, peak_drifts, time_history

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
    "collapse_limit",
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
