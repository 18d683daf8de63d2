"""All the figures of one design, by one method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from problems._building._judge import Judge
from rbdo.extending import Array, Summarized, brief
from rbdo.risk import Criterion, Estimate, Site
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Assessment(Summarized):
    """One design of a `BuildingProblem`. ``assessment[criterion]`` is that criterion's result.

    Attributes
    ----------
    x : ndarray
        The design.
    building : ShearBuilding
    site : Site or None
    method : str
    samples : int
        Records at each level; 0 for a method without records.
    initial_cost, weight : float
        The first includes any priced forces and strokes. The second is in kg.
    expected_loss, expected_loss_stderr : float or None
        In money, discounted. None without a loss, or without records.
    objectives, constraints : ndarray
        As in `rbdo.optimize.Evaluation`: a constraint is met where it is at most 0.
    limited, limited_stderr : ndarray
        What each limit bounds, in each of its places, and the standard errors; these are 0 without records.
    estimates : dict of Criterion to Estimate
    """

    x: Array
    building: ShearBuilding
    site: Site | None
    method: str
    samples: int
    initial_cost: float
    weight: float
    expected_loss: float | None
    expected_loss_stderr: float | None
    objectives: Array
    constraints: Array
    limited: Array
    limited_stderr: Array
    estimates: Mapping[Criterion, Estimate]

    @property
    def total_cost(self) -> float:
        """The initial cost and the expected loss."""
        return self.initial_cost + (self.expected_loss or 0.0)

    @property
    def feasible(self) -> bool:
        """Whether it meets every constraint."""
        return bool(np.all(self.constraints <= 0))

    def __getitem__(self, criterion: Criterion) -> Any:
        return criterion.result(self.estimates[criterion], self.building, self.site)

    def facts(self) -> dict[str, str]:
        found = {"initial cost": brief(self.initial_cost)}
        if self.expected_loss is not None:
            found["expected loss"] = brief(self.expected_loss, self.expected_loss_stderr)
        return found | {"feasible": str(self.feasible), "method": self.method}

    def to_frame(self) -> "pd.DataFrame":
        """Each criterion's largest value, and its standard error.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        rows = {found.name: (found.value, found.error) for found in self.estimates.values()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "stderr"])

    def cautions(self) -> list[str]:
        """Reasons not to take its figures at their face value.

        Returns
        -------
        list of str
        """
        each = (criterion.cautions(found, self.building, self.site) for criterion, found in self.estimates.items())
        return list(dict.fromkeys(message for messages in each for message in messages))


def assessed(
    judge: Judge, x: Array, estimates: Mapping[Criterion, Estimate], guesses: Sequence[Array] | None = None
) -> tuple[Assessment, Array]:
    """The assessment and its row. The search's criteria that are not among the `estimates` take their `guesses`."""
    goals = judge.goals
    parts = [estimates[c].parts if c in estimates else guesses[i] for i, c in enumerate(goals.criteria)]  # type: ignore[index]
    row = judge.rows(x[None], [parts])[0]
    scores = judge.scores(x[None], row[None])
    # The figures again, for the estimate and for each source of error, which all criteria share.
    values = {c: c.values(part[None]) for c, part in zip(goals.criteria, parts, strict=True)}
    sources = max((len(found.deviations) for found in estimates.values()), default=0)
    for criterion, found in estimates.items():
        values[criterion] = found.values + np.pad(found.deviations, ((1, sources - len(found.deviations)), (0, 0)))
    figures = [*row[: judge.costs, None, None], *values.values()]
    named = goals.named([np.broadcast_to(f, (1 + sources, f.shape[1])) for f in figures], list(values))
    limited = goals.limited_rows(named)
    errors = np.linalg.norm(limited[1:] - limited[0], axis=0)
    for index, goal in enumerate(goals.limited):
        (term, factor), *others = goal.items()
        if not others and isinstance(term, Criterion) and (own := estimates.get(term)) and own.stderr is not None:
            errors[np.equal(goals.owners, index)] = factor * own.stderr
    loss = estimates.get(goals.loss) if goals.loss else None
    value = goals.loss_value(row[0])
    assessment = Assessment(
        x=x,
        building=judge.cases.building(x),
        site=judge.cases.site,
        method=" and ".join(dict.fromkeys(found.method for found in estimates.values())),
        samples=max((found.samples for found in estimates.values()), default=0),
        initial_cost=float(named["initial_cost"][0, 0]),
        weight=float(row[1]),
        expected_loss=None if loss is None else float(value * loss.value),
        expected_loss_stderr=None if loss is None or loss.error is None else float(value * loss.error),
        objectives=np.array([rows[0].max() for rows in goals.objective_rows(named)]),
        constraints=scores.constraints[0],
        limited=limited[0],
        limited_stderr=errors,
        estimates=dict(estimates),
    )
    return assessment, row
