"""`[design]` and `[variables]` of a design study: the named variables, their prices, and what is random."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

from problems import BuildingProblem, Catalogue, DesignSpace, Uncertainty, Variable
from rbdo import AccuracyWarning, InputError, io
from rbdo.extending import checks
from studies._blocks import display
from studies._context import Context
from studies._kinds.design._goals import PriceTable
from studies._model import ObjectiveModel
from studies._schema import Count, InputFile, NonNegative, Positive, Table, located
from studies._tables import _variables
from studies._tables._building import BuildingTable
from studies._tables._design import DesignTable

_Numbers = float | list[float]
_SHIFTED = ("normal", "gumbel", "uniform")  # families that keep their shape when their mean moves
_DEAREST = 10  # replacement costs: a middle design that is dearer has its prices in another unit


class VariableTable(Table):
    lower: _Numbers | None = None
    upper: _Numbers | None = None
    size: Count | None = None
    price: _Numbers | None = None
    step: Positive | None = None
    choices: Annotated[list[float], Field(min_length=1)] | None = None
    catalogue: InputFile | None = None
    sheet: str | int | None = None

    def build(self, like: Mapping[str, str]) -> Variable:
        """`like` has the SI unit that each column of a catalogue must fit."""
        file = self.catalogue
        catalogue = Catalogue(*io.read_catalogue(file, like=like, sheet=self.sheet)) if file else None
        keys = {key: getattr(self, key) for key in ("size", "price", "step", "choices")}
        return Variable(self.lower, self.upper, **keys, catalogue=catalogue)


class SpaceTable(DesignTable):
    fixed_cost: NonNegative = 0.0
    cost: ObjectiveModel | None = None
    variables: dict[str, VariableTable] | None = None
    prices: list[PriceTable] | None = None
    baseline: list[float] | None = None

    def space(self, building: BuildingTable, context: Context, *, taper: bool) -> DesignSpace:
        variables = {}
        for name, table in (self.variables or {}).items():
            with located(f"design.variables.{name}"):
                variables[name] = table.build(building.written.columns(name))
        template = building.template()
        with located("design"):
            arguments = self.shared(building)
            if not building.is_frame:
                if "unit_cost" in self.model_fields_set:
                    raise InputError("unit_cost prices a frame's weight: remove it, and give the variables a price")
                arguments["unit_cost"] = 0.0
            elif self.lower is None and building.widths is None:
                raise InputError("a frame needs widths in [building], or their bounds lower and upper here")
            arguments |= {"variables": variables, "column_widths": building.widths, "fixed_cost": self.fixed_cost}
            space = DesignSpace(template, **arguments, taper=taper)
        if self.cost is None:
            return space
        with located("design.cost"):
            return DesignSpace(template, **arguments, taper=taper, cost=self.cost.bind(context, plain_names(space)))

    def listed_cost(self, problem: BuildingProblem) -> float | None:
        """The initial cost of the middle design. None where only a simulation or the user's own model can tell."""
        return None if self.cost or self.prices else problem.initial_cost(problem.middle)

    def doubt_prices(self, problem: BuildingProblem, replacement_cost: float | None) -> None:
        if (cost := self.listed_cost(problem)) is None:
            return
        doubts = [
            f"the catalogue of {name} has no column headed price, so its products cost nothing"
            for name, variable in problem.space.variables.items()
            if variable.catalogue and "price" not in variable.catalogue.columns and not problem.space.unit_cost
        ]
        if replacement_cost and cost > _DEAREST * replacement_cost:
            doubts.append(
                f"the middle design costs {display(cost)}, and the whole building only {display(replacement_cost)}: "
                "check the units of the prices and of loss.replacement_cost"
            )
        for message in doubts:
            warnings.warn(message, AccuracyWarning, stacklevel=2)


def plain_names(space: DesignSpace) -> list[str]:
    """The design's names as a command's placeholders take them: k1 for k[1]."""
    return [name.replace("[", "").replace("]", "") for name in space.names]


def uncertainty(
    variables: Mapping[str, _variables.Variable] | None,
    correlations: Sequence[_variables.Correlation] | None,
    grid: Any,
    designed: Sequence[str],
) -> Uncertainty | None:
    """A `mean` that names a design variable makes the random one a factor on it, or with `std` an offset from it."""
    if variables is None:
        if correlations or grid:
            raise InputError("correlations and analysis.grid are for uncertain parameters: add [variables]")
        return None
    factors: dict[str, str] = {}
    offsets: dict[str, str] = {}
    for name, variable in variables.items():
        with located(f"variables.{name}"):
            if isinstance(mean := getattr(variable, "mean", None), str):
                if not designed:
                    raise InputError(f"mean names {mean!r}, but [design.variables] has none: give a number")
                checks.choice("mean", mean, designed)
                if variable.std is not None and variable.distribution not in _SHIFTED:
                    raise InputError(f"a {variable.distribution} about a design variable needs cov in place of std")
                (factors if variable.std is None else offsets)[name] = mean
    inputs = _variables.random_vector(variables, correlations or (), dict.fromkeys(designed, 1.0))
    return Uncertainty(inputs, grid=grid, factors=factors, offsets=offsets)
