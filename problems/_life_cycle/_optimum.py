"""The simulated front of a life-cycle-cost problem."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rbdo.extending import Array, axis
from rbdo.optimize import Optimum
from rbdo.risk import LifeCycleCost

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LifeCycleOptimum(Optimum):
    """A front whose `objectives` are simulated. `x` has the least expected total cost, `cost`.

    Attributes
    ----------
    simulated : tuple of LifeCycleCost
        The whole result for each design.
    analytical : ndarray, (designs,)
        Their life-cycle costs by the analytical method; simulated on a few records where that has no answer.
    search : Optimum
        The front before refinement and simulation.
    simulated_constraints : ndarray
        The stochastic constraints of `x`, checked on records.
    """

    simulated: tuple[LifeCycleCost, ...]
    analytical: Array
    search: Optimum
    simulated_constraints: Array

    def to_frame(self) -> "pd.DataFrame":
        """The front, one design a row."""
        frame = super().to_frame()
        return frame.assign(
            expected_lcc_stderr=[cost.stderr for cost in self.simulated],
            expected_lcc_analytical=self.analytical,
            total_cost=frame["initial_cost"] * (1 + frame["expected_lcc"]),
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The front: simulated with two standard errors, beside the analytical figures."""
        ax = axis(ax, "Initial cost", "Expected life-cycle cost / initial cost")
        initial, expected = self.objectives.T
        ax.semilogy(initial, self.analytical, label="Analytical")
        ax.errorbar(initial, expected, [2 * (cost.stderr or 0) for cost in self.simulated], fmt="o", label="Simulated")
        ax.legend()
        return ax
