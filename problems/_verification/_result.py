"""What a verification returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from problems._building._assessment import Assessment
from rbdo.extending import Array, Summarized, brief
from rbdo.loss import ExpectedLoss
from rbdo.risk import Criterion, Estimate, present_worth

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class VerifiedLoss:
    """An expected loss by the user's model. Its attributes are named as in `rbdo.loss.LossAssessment`."""

    expected_loss: float
    expected_loss_stderr: float | None
    annual_loss: float
    loss_by_cause: dict[str, float]
    loss_by_cause_stderr: dict[str, float]
    loss_by_storey: Array
    collapse_probability: float
    collapse_probability_stderr: float | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class VerifiedDesign(Assessment):
    """An `Assessment` whose figures are those of the user's model, as far as that can give them.

    ``design[criterion]`` is an `Estimate`. For an `ExpectedLoss` it has the `expected_loss`, the `loss_by_cause`, the
    `loss_by_storey` and the `collapse_probability` in 50 years. The curves of a loss are the storey model's alone.

    Attributes
    ----------
    storey_model : Assessment
        The same design by the storey model.
    calls : int
        The analyses of this design by the user's model.
    call_errors : dict of Criterion to float
        For each verified criterion, the part of its standard error that more calls would lower. The rest comes from
        the number of records.
    collapse : Estimate or None
        The probability of a collapse in 50 years, where there is an `ExpectedLoss`.
    levels : ndarray, (calls,)
        Of each analysis: in g on a site, and otherwise as a multiple of the motion.
    drift_ratios, floor_accelerations : ndarray, (2, calls, storeys)
        The peaks of the storey model, then of the user's model, where they are infinite in a collapse. The second
        array is in m/s².
    collapse_drift : float
        The drift ratio that `agreement` counts as a collapse.
    """

    storey_model: Assessment
    calls: int
    call_errors: Mapping[Criterion, float]
    collapse: Estimate | None
    levels: Array
    drift_ratios: Array
    floor_accelerations: Array
    collapse_drift: float

    def __getitem__(self, criterion: Criterion) -> Any:
        if criterion not in self.call_errors:
            return self.storey_model[criterion]
        found = self.estimates[criterion]
        if not isinstance(criterion, ExpectedLoss):
            return found
        assert self.collapse
        causes = criterion.model.causes
        parts = found.parts.reshape(len(causes), -1)
        return VerifiedLoss(
            expected_loss=found.value,
            expected_loss_stderr=found.error,
            annual_loss=found.value / present_worth(criterion.design_life, criterion.discount_rate),
            loss_by_cause=dict(zip(causes, parts.sum(axis=1).tolist(), strict=True)),
            loss_by_cause_stderr=dict(zip(causes, found.details.tolist(), strict=True)),
            loss_by_storey=parts.sum(axis=0),
            collapse_probability=self.collapse.value,
            collapse_probability_stderr=self.collapse.error,
        )

    def cautions(self) -> list[str]:
        """Those of the storey model, such as earthquakes that the range of levels leaves out."""
        return self.storey_model.cautions()

    def to_frame(self) -> "pd.DataFrame":
        """Each criterion's largest value and its standard error, beside the storey model's."""
        verified = [criterion in self.call_errors for criterion in self.estimates]
        beside = self.storey_model.to_frame().add_prefix("storey_model_")
        return super().to_frame().assign(verified=verified).join(beside)

    def agreement(self) -> dict[str, Any]:
        """The user's peaks over the storey model's, in the analyses in which neither model collapses.

        Returns
        -------
        dict
            "drift_ratio" and "floor_acceleration" have the median ratio in each storey, and "largest_drift" that of
            the largest drift ratios; each is None without such analyses. "collapses" counts the storey model's and the
            user's.
        """
        largest = self.drift_ratios.max(axis=2)
        collapsed = largest > self.collapse_drift
        standing = ~collapsed.any(axis=0)
        pairs = {
            "drift_ratio": self.drift_ratios,
            "floor_acceleration": self.floor_accelerations,
            "largest_drift": largest,
        }
        medians = {
            name: np.median(theirs[standing] / ours[standing], axis=0) if standing.any() else None
            for name, (ours, theirs) in pairs.items()
        }
        return medians | {"collapses": collapsed.sum(axis=1).tolist()}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Verification(Summarized):
    """What `verify` returns.

    Attributes
    ----------
    best : VerifiedDesign
        The design to deliver. If none is `feasible`, it is the nearest one, and no answer.
    designs : tuple of VerifiedDesign
        All that were analysed, in order. The first is the one that was given.
    model_calls : int
        Of the user's model; at most `max_calls`.
    failed_calls : int
        The analyses that failed, and were counted as collapses.
    evaluations : int
        Of the storey model, in the searches that moved the design.
    level_factor : float
        The user's model responds most like the storey model under this multiple of the motion. Above 1 it is weaker.
    scatter : float
        The standard deviation of the logarithm of its largest drift ratio, about the storey model so fitted.
    notes : tuple of str
        Which figures stay the storey model's, and why.
    warnings : tuple of str
        The warnings that were raised.
    """

    best: VerifiedDesign
    designs: tuple[VerifiedDesign, ...]
    model_calls: int
    failed_calls: int
    evaluations: int
    level_factor: float
    scatter: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def x(self) -> Array:
        """The `best` design's numbers."""
        return self.best.x

    @property
    def feasible(self) -> bool:
        """Whether the `best` design meets every constraint."""
        return self.best.feasible

    def facts(self) -> dict[str, str]:
        """Give the figures that its repr shows.

        Returns
        -------
        dict
        """
        shown = {"x": self.x, "total cost": self.best.total_cost, "feasible": self.feasible, "calls": self.model_calls}
        return {name: brief(value) for name, value in shown.items()}
