"""`[objective]`, `[constraints]` and `[cost]` of a design study."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from problems import Limit, robust_goal
from rbdo import InputError
from rbdo.extending import checks
from rbdo.risk import CostModel, Criterion, DriftLoss, PeakMean, PeakStd, Probability, Std
from studies._model import ObjectiveModel
from studies._schema import ONE_OR_MORE, NonNegative, Positive, Table, located
from studies._tables._building import Positives
from studies._tables._design import CurrencyTable, StatisticLimits, Sum
from studies._tables._loss import LossTable

_STATISTICS: dict[str, Any] = {"peak_mean": PeakMean, "peak_std": PeakStd, "std": Std}
_WORDS = ("total_cost", "expected_loss", "probability", *Sum.model_fields)


class CostTable(CurrencyTable):
    design_life: Positive | None = None
    discount_rate: NonNegative | None = None
    drift_limits: list[Positive] | None = None
    repair_fractions: list[NonNegative] | None = None
    charge: Literal["building", "storey"] | None = None

    @model_validator(mode="after")
    def _paired(self) -> Self:
        for key in ("design_life", "discount_rate") if self.model_fields_set != {"currency"} else ():
            if getattr(self, key) is None:
                raise InputError(f"{key} is missing: add it")
        if (self.drift_limits is None) != (self.repair_fractions is None):
            raise InputError("drift_limits and repair_fractions go together: give both, or a [loss] with components")
        if self.charge and not self.drift_limits:
            raise InputError("charge is for drift_limits: remove it")
        return self


def loss_criterion(cost: CostTable | None, loss: LossTable | None, storeys: int) -> Criterion | None:
    if cost is None:
        if loss is not None:
            raise InputError("[cost] is missing its design_life and discount_rate, which losses need")
        return None
    with located("cost"):
        if loss is not None and loss.itemized:
            from rbdo.loss import ExpectedLoss

            if cost.drift_limits:
                raise InputError("drift_limits and the components of [loss] both price the damage: remove one")
            assert cost.design_life and cost.discount_rate is not None
            return ExpectedLoss(loss.build(storeys), cost.design_life, cost.discount_rate)
        if cost.drift_limits is None:
            raise InputError("nothing prices the damage: add hazus or components to [loss], or give drift_limits here")
        keys = {key: value for key, value in cost if key != "currency" and value is not None}
        return DriftLoss(CostModel(**keys))


@dataclass(frozen=True)
class Setting:
    """What the tables of criteria need from the rest of the study."""

    loss: Criterion | None
    collapse_drift: float | None
    return_period: float | None
    bind: Callable[[ObjectiveModel], Any]

    def statistics(self, figure: Any) -> dict[Any, float]:
        """A robust study's figure. On a site it holds at the study's one return period."""
        return {
            dataclasses.replace(term, return_period=self.return_period) if isinstance(term, Criterion) else term: factor  # type: ignore[type-var]
            for term, factor in robust_goal(figure).items()
        }


class ProbabilityTable(Table):
    quantity: str
    limit: Positive | None = None
    years: Positive | None = None
    return_period: Positive | None = None

    def build(self, setting: Setting) -> Criterion:
        when: dict[str, Any] = {"years": self.years, "return_period": self.return_period}
        return Probability(self.quantity, self.limit, **when, collapse_drift=setting.collapse_drift)


class ResponseTable(Table):
    quantity: str
    statistic: Literal["peak_mean", "peak_std", "std"] = "peak_mean"
    return_period: Positive | None = None

    def build(self, setting: Setting) -> Criterion:
        return _STATISTICS[self.statistic](self.quantity, return_period=self.return_period or setting.return_period)


class PriceTable(ResponseTable):
    price: Positive


class RareLossTable(Table):
    return_period: Positive

    def build(self, setting: Setting) -> Criterion:
        from rbdo.loss import ExpectedLoss, LossAtReturnPeriod

        if not isinstance(setting.loss, ExpectedLoss):
            raise InputError("the loss at a return period needs the building's components: add hazus to [loss], say")
        return LossAtReturnPeriod(setting.loss.model, self.return_period)


class ProbabilityLimit(ProbabilityTable):
    at_most: Annotated[float, Field(gt=0, lt=1)] | None = None


class ResponseLimit(ResponseTable):
    at_most: Positives


class RareLossLimit(RareLossTable):
    at_most: Positive


class OwnLimit(ObjectiveModel):
    at_most: Positive


class Constraints(StatisticLimits):
    expected_loss: Positive | None = None
    total_cost: Positive | None = None
    probability: list[ProbabilityLimit] | None = None
    response: list[ResponseLimit] | None = None
    loss: list[RareLossLimit] | None = None
    own: list[OwnLimit] | None = None

    def probabilities(self, setting: Setting) -> list[Criterion]:
        """In the file's order, with those that are only reported."""
        found = []
        for i, table in enumerate(self.probability or (), 1):
            with located(f"constraints.probability[{i}]"):
                found.append(table.build(setting))
        return found

    def build(self, setting: Setting) -> list[Limit]:
        chances = zip(self.probabilities(setting), self.probability or (), strict=True)
        with located("constraints"):
            return [
                *(Limit(criterion, table.at_most) for criterion, table in chances if table.at_most),
                *(Limit(t.build(setting), t.at_most) for t in [*(self.response or ()), *(self.loss or ())]),
                *(Limit(key, getattr(self, key)) for key in ("expected_loss", "total_cost") if getattr(self, key)),
                *(Limit(setting.statistics(limit.criterion), limit.limit) for limit in self.limits()),
                *(Limit(setting.bind(table), table.at_most) for table in self.own or ()),
            ]


def _form(goal: Any) -> str:
    """Which table an objective is, by its keys."""
    if isinstance(goal, Table):
        return type(goal).__name__
    if not isinstance(goal, dict):
        return "ObjectiveModel" if isinstance(goal, str) and ".py:" in goal else "word"
    keys = {str(key).lower(): value for key, value in goal.items()}
    if keys.keys() & {"function", "command"}:
        return "ObjectiveModel"
    if "quantity" in keys:
        chance = keys.keys() & {"limit", "years"} or keys["quantity"] == "collapse"
        return "ProbabilityTable" if chance else "ResponseTable"
    return "RareLossTable" if "return_period" in keys else "Sum"


_Goal = Annotated[
    Annotated[str, Tag("word")]
    | Annotated[Sum, Tag("Sum")]
    | Annotated[ProbabilityTable, Tag("ProbabilityTable")]
    | Annotated[ResponseTable, Tag("ResponseTable")]
    | Annotated[RareLossTable, Tag("RareLossTable")]
    | Annotated[ObjectiveModel, Tag("ObjectiveModel")],
    Discriminator(_form),
]


class Objective(Table):
    minimize: Annotated[list[_Goal], ONE_OR_MORE]

    def build(self, setting: Setting, probabilities: list[Criterion]) -> list[Any]:
        with located("objective"):
            return [self._goal(goal, setting, probabilities) for goal in self.minimize]

    @staticmethod
    def _goal(goal: Any, setting: Setting, probabilities: list[Criterion]) -> Any:
        if isinstance(goal, ObjectiveModel):
            return setting.bind(goal)
        if not isinstance(goal, str):
            return setting.statistics(goal.terms) if isinstance(goal, Sum) else goal.build(setting)
        word = checks.choice("minimize", goal.lower(), _WORDS)
        if word == "probability" and not probabilities:
            raise InputError(
                '"probability" is that of the first [[constraints.probability]], and there is none: add one'
            )
        return (
            probabilities[0]
            if word == "probability"
            else setting.statistics(word)
            if word in Sum.model_fields
            else word
        )
