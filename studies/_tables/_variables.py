"""`[variables]`: the random variables of a study, and their correlations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator
from scipy import stats

from rbdo import InputError, reliability
from rbdo.extending import checks
from studies._blocks import DataTable, Figure, display
from studies._schema import NonNegative, Table, located

_BY_MOMENTS = ("normal", "lognormal", "gamma", "gumbel", "weibull", "uniform")
_FAMILIES = {"norm": "normal", "lognorm": "lognormal", "gumbel_r": "gumbel", "weibull_min": "weibull"}  # from scipy's


class Variable(Table):
    """One variable: a family with `mean` and `cov` or `std`, or any of scipy.stats with its own `parameters`.

    In a study that has a design, `mean` may be the name of a design variable.
    """

    distribution: Annotated[str, AfterValidator(str.lower)]
    mean: float | str | None = None
    cov: NonNegative | None = None
    std: NonNegative | None = None
    parameters: dict[str, float] | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.one_of("mean", "parameters") == "mean":
            checks.choice("a distribution given by its mean", self.distribution, _BY_MOMENTS)
            self.one_of("cov", "std")
        elif self.cov is not None or self.std is not None:
            raise InputError("cov and std go with mean, not with parameters")
        return self

    def build(self, design: Mapping[str, float]) -> Any:
        if self.parameters is None:
            mean = self.mean
            if isinstance(mean, str):
                if not design:
                    raise InputError(f"mean must be a number in a study with no design variables, got {mean!r}")
                mean = design[checks.choice("mean", mean, design)]
            return getattr(reliability, self.distribution)(mean, cov=self.cov, std=self.std)
        known = {k: f for k, f in vars(stats).items() if isinstance(f, stats.rv_continuous | stats.rv_discrete)}
        family = known[checks.choice("a distribution given by scipy's parameters", self.distribution, known)]
        shapes = (family.shapes or "").replace(",", " ").split()
        allowed = [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]
        for name in self.parameters:
            checks.choice(f"a parameter of {self.distribution}", name, allowed)
        if missing := [name for name in shapes if name not in self.parameters]:
            raise InputError(f"{self.distribution} also needs the parameters {', '.join(missing)}")
        return family(**self.parameters)


class Correlation(Table):
    """One `[[correlations]]` entry: Pearson's coefficient of two variables. Pairs that are not listed have 0."""

    between: Annotated[list[str], Field(min_length=2, max_length=2)]
    value: Annotated[float, Field(gt=-1, lt=1)]


class Copula(Table):
    """One `[[copulas]]` entry: a group of variables whose dependence is given by `theta` or by Kendall's `tau`."""

    family: Literal["clayton", "gumbel", "frank"]
    between: Annotated[list[str], Field(min_length=2)]
    theta: float | None = None
    tau: float | None = None


def _constant(data: Any) -> Any:
    """A bare number is a constant."""
    is_number = isinstance(data, int | float) and not isinstance(data, bool)
    return {"distribution": "normal", "mean": data, "std": 0.0} if is_number else data


_Entry = Annotated[Variable, BeforeValidator(_constant, json_schema_input_type=Variable | float)]
Variables = Annotated[dict[str, _Entry], Field(min_length=1)]
"""The type of a study's `variables`. Their order in the file is that of the columns of x."""


def random_vector(
    variables: Mapping[str, Variable],
    correlations: Sequence[Correlation] = (),
    design: Mapping[str, float] | None = None,
    copulas: Sequence[Copula] = (),
) -> reliability.RandomVector:
    """The library's object. `design` gives the values of the design variables that means may name."""
    marginals = {}
    for name, variable in variables.items():
        with located(f"variables.{name}"):
            marginals[name] = variable.build(design or {})
    names, matrix = list(variables), np.eye(len(variables))
    with located("correlations"):
        for entry in correlations:
            i, j = (names.index(checks.choice("a variable", name, names)) for name in entry.between)
            if matrix[i, j]:
                raise InputError(f"the correlation of {names[i]} and {names[j]} is given twice, or is with itself")
            matrix[i, j] = matrix[j, i] = entry.value
    with located("copulas"):
        groups = [reliability.Copula(c.family, c.between, theta=c.theta, tau=c.tau) for c in copulas]
    with located("variables"):
        return reliability.RandomVector(marginals, matrix if correlations else None, copula=groups)


def described(inputs: reliability.RandomVector) -> list[dict[str, Any]]:
    """The variables as a run stores them for `variables_table`."""
    return inputs.to_frame().reset_index().to_dict("records")


def variable_facts(records: Iterable[Mapping[str, Any]]) -> list[Figure]:
    """The `described` variables as `rbdo check` shows them."""
    return [
        Figure(name, f"{family}, mean {display(mean)}, standard deviation {display(std)}")
        for name, family, mean, std in variables_table(records).rows
    ]


def variables_table(records: Iterable[Mapping[str, Any]]) -> DataTable:
    rows = [[r["variable"], _FAMILIES.get(r["distribution"], r["distribution"]), r["mean"], r["std"]] for r in records]
    return DataTable(["Variable", "Distribution", "Mean", "Standard deviation"], rows)
