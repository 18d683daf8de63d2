"""The designs that a robust problem delivers, with simulation's check of each limit."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from problems._robust._response import RobustResponse
from rbdo.extending import Array, Summarized
from rbdo.optimize import Optimum

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class RobustCheck(Summarized):
    """One constraint of one design.

    Attributes
    ----------
    name : str
    limit : float
    estimated : float
        Its value by the method of the search.
    simulated, stderr : float
        Its value by simulation, and the standard error of that.
    """

    name: str
    limit: float
    estimated: float
    simulated: float
    stderr: float

    @property
    def exceeded(self) -> bool:
        """Whether simulation is above the limit by more than two standard errors."""
        return self.simulated - 2 * self.stderr > self.limit


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RobustOptimum(Optimum):
    """`objectives`, `constraints` and `feasible` are by the problem's method; `verified` is simulation's verdict.

    Attributes
    ----------
    best : int
        The index of `x`. On a front it is the design nearest to the least of both objectives, each scaled to its range
        (Mitseas 2015, eq. 7.19).
    estimated, simulated : tuple of RobustResponse
        Each design by the analytical or the published method, and by simulation.
    checks : tuple of tuple of RobustCheck
        For each design, both set against each limit.
    simulated_objectives : ndarray, (designs, objectives)
    """

    best: int
    estimated: tuple[RobustResponse, ...]
    simulated: tuple[RobustResponse, ...]
    checks: tuple[tuple[RobustCheck, ...], ...]
    simulated_objectives: Array = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def verified(self) -> bool:
        """Whether the recommended design is feasible, and no simulated figure of it is clearly past its limit."""
        return self.feasible and not any(check.exceeded for check in self.checks[self.best])

    def to_frame(self) -> "pd.DataFrame":
        """The front, one design a row."""
        return super().to_frame().assign(exceeded=[any(check.exceeded for check in row) for row in self.checks])

    def facts(self) -> dict[str, str]:
        return super().facts() | {"verified by simulation": str(self.verified)}
