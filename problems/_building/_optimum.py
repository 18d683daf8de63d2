"""What `minimize` returns for a building."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from problems._building._assessment import Assessment
from rbdo.extending import Array
from rbdo.optimize import Optimum

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BuildingOptimum(Optimum):
    """The best design of a `BuildingProblem`, or its front. Its `objectives` and `constraints` are simulated.

    Attributes
    ----------
    best : int
        The index of the recommended design, `x`.
    assessments : tuple of Assessment
        Every figure of each design, with its standard error.
    estimated : ndarray, (designs, objectives)
        The objectives as the search saw them.
    search_method : str
        What the search ran on, in words.
    notes : tuple of str
        Where the search had to change its method, and why.
    evaluations : int
        Runs of the evaluator in the search and its corrections: one for each design and each point of the random
        parameters. The simulations that check designs are not counted.
    """

    best: int
    assessments: tuple[Assessment, ...]
    estimated: Array
    search_method: str
    notes: tuple[str, ...]

    def to_frame(self) -> "pd.DataFrame":
        """The front, one design a row, with its costs and the standard error of its loss."""
        frame = super().to_frame().assign(initial_cost=[each.initial_cost for each in self.assessments])
        if self.assessments[0].expected_loss is None:
            return frame
        keys = ("expected_loss", "expected_loss_stderr", "total_cost")
        return frame.assign(**{key: [getattr(each, key) for each in self.assessments] for key in keys})
