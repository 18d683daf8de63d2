"""The study of one limit state's failure probability."""

import contextlib
import functools
import inspect
import pkgutil
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, Field, PlainValidator, SerializeAsAny, ValidationInfo, model_validator

from problems.benchmarks import BENCHMARKS, ISOLATION
from rbdo import InputError, RbdoError
from rbdo.extending import Array, checks
from rbdo.isolation import COLUMNS, IsolatedBuilding
from rbdo.reliability import METHODS, RandomVector, Reliability, backward_stratified_sampling
from studies._blocks import Block, Figure
from studies._context import Context, Outcome, Preview, Step
from studies._kinds.reliability import _report
from studies._model import LimitStateModel
from studies._schema import Positive, Study, Table, located
from studies._tables._variables import Correlation, Variables, random_vector, variable_facts

_CORRECTED = "backward-stratified-sampling"
_NAMES = (*METHODS, _CORRECTED, "svm")
_SET_BY_THE_STUDY = ("limit_state", "inputs", "rng", "vectorized", "cheap", "gradient")
_TRIAL_POINTS = 256
_BUILT_IN = BENCHMARKS | ISOLATION


class Isolation(Table):
    """`[isolation]`: the base-isolated building. What is left out keeps the value of Hurtado (2010), 4.3.2."""

    total_mass: Positive = IsolatedBuilding.total_mass
    floor_mass: Positive = IsolatedBuilding.floor_mass
    omega_s: Positive = IsolatedBuilding.omega_s
    omega_b: Positive = IsolatedBuilding.omega_b
    damping_s: Positive = IsolatedBuilding.damping_s
    damping_b: Positive = IsolatedBuilding.damping_b
    limit: Positive = 0.25
    non_exceedance: Annotated[float, Field(gt=0, lt=1)] = 0.95
    exact_modes: bool = False

    def limit_state(self, name: str, context: Context) -> Callable[[Array], Array]:
        building = IsolatedBuilding(**self.model_dump(exclude={"limit", "non_exceedance", "exact_modes"}))
        if name == "isolation-simulated":
            return building.simulated_limit_state(self.limit, workers=context.pool)
        building.modes(exact=self.exact_modes)  # refuses isolators too stiff for the first-order modes
        return building.analytical_limit_state(
            self.limit, non_exceedance=self.non_exceedance, exact_modes=self.exact_modes
        )


class BuiltIn(Table):
    builtin: str

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        checks.choice("a built-in limit state", self.builtin, _BUILT_IN)
        return self

    @property
    def label(self) -> str:
        return self.builtin


def _limit_state(data: Any, info: ValidationInfo) -> BuiltIn | LimitStateModel:
    """A bare word names a built-in limit state; "file.py:function", or a table, gives the user's own."""
    if isinstance(data, str) and not {":", "."} & set(data):
        return BuiltIn(builtin=data.lower())
    table = BuiltIn if isinstance(data, dict) and "builtin" in data else LimitStateModel
    return table.model_validate(data, context=info.context)


LimitState = Annotated[
    BuiltIn | LimitStateModel,
    PlainValidator(_limit_state, json_schema_input_type=BuiltIn | LimitStateModel),
    SerializeAsAny(),
]


class Analysis(Table):
    """`[analysis]`. Further keys are options of the method."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, AfterValidator(lambda name: name.lower().replace("_", "-"))] = "subset-simulation"


class _Tried(RbdoError):
    """Ends a trial of a method at its first call of the model, by when it has checked its options."""


class ReliabilityStudy(Study):
    heading: ClassVar[str] = "Failure probability"
    methods: ClassVar[tuple[str, ...]] = _NAMES

    limit_state: LimitState
    cheap_limit_state: LimitState | None = None
    variables: Variables | None = None
    correlations: list[Correlation] = Field(default_factory=list)
    isolation: Isolation | None = None
    analysis: Analysis = Analysis()

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if self.variables is None and not isinstance(self.limit_state, BuiltIn):
            raise InputError("a limit state of your own needs [variables]")
        if self.variables is None and self.correlations:
            raise InputError("correlations need [variables]")
        if self.isolation and not any(name in ISOLATION for name in self._built_ins):
            raise InputError(f"[isolation] applies only to the limit states {' and '.join(ISOLATION)}: remove it")
        return self

    @property
    def _built_ins(self) -> list[str]:
        return [table.builtin for table in (self.limit_state, self.cheap_limit_state) if isinstance(table, BuiltIn)]

    @functools.cached_property
    def inputs(self) -> RandomVector:
        if self.variables is None:
            inputs = _BUILT_IN[self._built_ins[0]].inputs
        else:
            inputs = random_vector(self.variables, self.correlations)
        for name in self._built_ins:
            # The isolated building reads its columns by position, so another order would be a silent error.
            if len(inputs) != len(expected := _BUILT_IN[name].inputs) or (
                name in ISOLATION and inputs.names != COLUMNS
            ):
                raise InputError(f"[variables] {name} takes the variables {', '.join(expected.names)}, in this order")
        return inputs

    def check(self, context: Context) -> None:
        for key in ("limit_state", "cheap_limit_state"):
            self._bound(key, context)
        method = self._method(context)
        with located("analysis"), contextlib.suppress(_Tried):
            method(_refuse, self.inputs, **({"cheap": _refuse} if "cheap" in method.keywords else {}))

    def preview(self, context: Context) -> Preview:
        label = self.limit_state.label
        facts = [Figure("Limit state", label), Figure("Method", context.method or self.analysis.method)]
        g = self._bound("limit_state", context)

        def trial() -> int:
            return len(g(self.inputs.sample(_TRIAL_POINTS, rng=context.seed)))

        calls = Step(f"calls of {label}", None, trial if isinstance(self.limit_state, BuiltIn) else None)
        return Preview([*facts, *variable_facts(self.inputs)], [calls])

    def run(self, context: Context) -> Outcome:
        g = self._bound("limit_state", context)
        result = self._method(context)(g, self.inputs)
        unchanged = self.variables is None and self.isolation in (None, Isolation())
        reference = _BUILT_IN[self._built_ins[0]].pf if unchanged else None
        return _report.outcome(result, self.inputs, reference)

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        return _report.blocks(results, self.limit_state.label)

    def _bound(self, key: str, context: Context) -> Any:
        table, names = getattr(self, key), self.inputs.names
        if not isinstance(table, BuiltIn):
            with located(key):
                return table and table.bind(context, names)
        if table.builtin in BENCHMARKS:
            return BENCHMARKS[table.builtin].limit_state
        with located("isolation"):
            return (self.isolation or Isolation()).limit_state(table.builtin, context)

    def _method(self, context: Context) -> "functools.partial[Reliability]":
        """The method with its options. One that the command chooses takes those of the file's that it knows."""
        with located("analysis"):
            own = _function(self.analysis.method)
            options = dict(self.analysis.model_extra or {})
            for key in options:
                known = [name for name in inspect.signature(own).parameters if name not in _SET_BY_THE_STUDY]
                checks.choice(f"an option of {self.analysis.method}", key, known)
            function = _function(context.method) if context.method else own
            takes = inspect.signature(function).parameters
            options = {key: value for key, value in (options | {"rng": context.seed}).items() if key in takes}
            if "cheap" in takes:
                if self.cheap_limit_state is None:
                    raise InputError(f"{_CORRECTED} corrects a cheap model: add cheap_limit_state")
                options["cheap"] = self._bound("cheap_limit_state", context)
            elif self.cheap_limit_state and not context.method:
                raise InputError(f"only {_CORRECTED} uses cheap_limit_state: choose that method, or remove the key")
        return functools.partial(function, **options)


def _function(name: str) -> Callable[..., Reliability]:
    if checks.choice("method", name, _NAMES) == "svm":
        return pkgutil.resolve_name("surrogates:svm_reliability")
    return backward_stratified_sampling if name == _CORRECTED else METHODS[name]


def _refuse(x: Array) -> Array:
    raise _Tried
