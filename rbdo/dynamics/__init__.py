"""The response of a building to a ground motion: by statistical linearization, and by time histories."""

from rbdo.dynamics._analytical import analyze
from rbdo.dynamics._response import Response, SimulatedResponse, TimeHistory
from rbdo.dynamics._simulation import peak_drifts, simulate, time_history

__all__ = ["Response", "SimulatedResponse", "TimeHistory", "analyze", "peak_drifts", "simulate", "time_history"]
