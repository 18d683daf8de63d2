"""The study of one limit state's failure probability."""

import contextlib
import functools
import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, ConfigDict, Field, PlainValidator, SerializeAsAny, ValidationInfo, model_validator

from problems.benchmarks import BENCHMARKS, ISOLATION
from rbdo import InputError, RbdoError
from rbdo.extending import Array, checks
from rbdo.isolation import COLUMNS, IsolatedBuilding
from rbdo.reliability import METHODS, FormResult, RandomVector, Reliability, backward_stratified_sampling
from studies._blocks import Block, Figure
from studies._context import Context, Outcome, Preview, Step
from studies._decision._words import plain_message
from studies._kinds.reliability import _report
from studies._model import LimitStateModel
from studies._schema import InputFile, Positive, Study, Table, located
from studies._tables._limit_states import SystemKey, check_system, joined, output_names, part_names, read_runs
from studies._tables._variables import Copula, Correlation, Variables, described, random_vector, variable_facts

_CORRECTED = "backward-stratified-sampling"
_REGRESSIONS = {"response-surface": "ResponseSurface", "rbf-network": "RBFNetwork", "mlp": "MLP"}
_NAMES = (*METHODS, _CORRECTED, "svm", *_REGRESSIONS)
_SET_BY_THE_STUDY = ("limit_state", "inputs", "rng", "vectorized", "cheap", "gradient", "runs", "surrogate")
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


class PartialFactors(Table):
    """`[partial_factors]`, for FORM and SORM. A variable that is not named has its mean as its characteristic value."""

    target_beta: Annotated[float, Field(ge=0, le=8)] | None = None
    characteristic: dict[str, float] = Field(default_factory=dict)
    fractiles: dict[str, Annotated[float, Field(gt=0, lt=1)]] = Field(default_factory=dict)


class _Tried(RbdoError):
    """Ends a trial of a method at its first call of the model, by when it has checked its options."""


class ReliabilityStudy(Study):
    heading: ClassVar[str] = "Failure probability"
    methods: ClassVar[tuple[str, ...]] = _NAMES

    limit_state: LimitState | None = None
    limit_states: Annotated[dict[str, LimitStateModel], Field(min_length=1)] | None = None
    system: SystemKey | None = None
    cheap_limit_state: LimitState | None = None
    variables: Variables | None = None
    correlations: list[Correlation] = Field(default_factory=list)
    copulas: list[Copula] = Field(default_factory=list)
    runs: InputFile | None = None
    partial_factors: PartialFactors | None = None
    isolation: Isolation | None = None
    analysis: Analysis = Analysis()

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        self.one_of("limit_state", "limit_states")
        names = part_names(self._outputs, None)
        if (len(names) > 1) != (self.system is not None):
            several = 'several limit states need system = "series", "parallel" or its cut sets'
            raise InputError("system joins several limit states: give [limit_states]" if self.system else several)
        check_system(self.system, names)
        if isinstance(self.cheap_limit_state, LimitStateModel) and self.cheap_limit_state.outputs:
            raise InputError("cheap_limit_state gives one value: remove its outputs")
        if self.variables is None and not isinstance(self.limit_state, BuiltIn):
            raise InputError("a limit state of your own needs [variables]")
        if self.variables is None and (self.correlations or self.copulas):
            raise InputError(f"{'correlations' if self.correlations else 'copulas'} need [variables]")
        if self.isolation and not any(name in ISOLATION for name in self._built_ins):
            raise InputError(f"[isolation] applies only to the limit states {' and '.join(ISOLATION)}: remove it")
        return self

    @property
    def _models(self) -> dict[str, LimitStateModel]:
        """The user's own, by name."""
        return {"g": self.limit_state} if isinstance(self.limit_state, LimitStateModel) else self.limit_states or {}

    @property
    def _outputs(self) -> list[tuple[str, ...]]:
        return output_names(self._models) or [("g",)]

    @property
    def _label(self) -> str:
        return self.limit_state.label if self.limit_state else ", ".join(table.label for table in self._models.values())

    @property
    def _built_ins(self) -> list[str]:
        return [table.builtin for table in (self.limit_state, self.cheap_limit_state) if isinstance(table, BuiltIn)]

    @functools.cached_property
    def inputs(self) -> RandomVector:
        if self.variables is None:
            inputs = _BUILT_IN[self._built_ins[0]].inputs
        else:
            inputs = random_vector(self.variables, self.correlations, copulas=self.copulas)
        for name in self._built_ins:
            # The isolated building reads its columns by position, so another order would be a silent error.
            if len(inputs) != len(expected := _BUILT_IN[name].inputs) or (
                name in ISOLATION and inputs.names != COLUMNS
            ):
                raise InputError(f"[variables] {name} takes the variables {', '.join(expected.names)}, in this order")
        return inputs

    def check(self, context: Context) -> None:
        self._limit_state(context)
        self._bound("cheap_limit_state", context)
        method = self._method(context)
        if factors := self.partial_factors:
            with located("partial_factors"):
                if not context.method and self.analysis.method not in ("form", "sorm"):
                    raise InputError("they come from a design point: choose the method form or sorm")
                self.inputs.characteristic_values(factors.characteristic, factors.fractiles)
        with located("analysis"), contextlib.suppress(_Tried):
            method(_refuse, self.inputs, **({"cheap": _refuse} if "cheap" in method.keywords else {}))

    def preview(self, context: Context) -> Preview:
        label = self._label
        facts = [Figure("Limit state", label), Figure("Method", context.method or self.analysis.method)]
        g = self._limit_state(context)

        def trial() -> int:
            return len(g(self.inputs.sample(_TRIAL_POINTS, rng=context.seed)))

        calls = Step(f"calls of {label}", None, trial if isinstance(self.limit_state, BuiltIn) else None)
        return Preview([*facts, *variable_facts(described(self.inputs))], [calls])

    def run(self, context: Context) -> Outcome:
        g = self._limit_state(context)
        result = self._method(context)(g, self.inputs)
        unchanged = self.variables is None and self.isolation in (None, Isolation())
        reference = _BUILT_IN[self._built_ins[0]].pf if unchanged else None
        factors = (self.partial_factors or PartialFactors()).model_dump()
        design = _report.for_design(result, **factors) if isinstance(result, FormResult) and result.converged else None
        return _report.outcome(result, self.inputs, reference, design, part_names(self._outputs, self.system))

    def in_words(self, message: str) -> str:
        return plain_message(message)

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        return _report.blocks(results)

    def _limit_state(self, context: Context) -> Callable[..., Array]:
        if self.system is None and self.limit_state:
            return self._bound("limit_state", context)
        models = {}
        for (name, table), outputs in zip(self._models.items(), self._outputs, strict=True):
            with located("limit_state" if self.limit_state else f"limit_states.{name}"):
                models[outputs] = table.bind(context, self.inputs.names)
        return joined(models, self.system) if self.system else models[self._outputs[0]]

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
            options, own = dict(self.analysis.model_extra or {}), self.analysis.method
            known = [
                name for name in {**_takes(_function(own)), **_takes(_surrogate(own))} if name not in _SET_BY_THE_STUDY
            ]
            for key in options:
                checks.choice(f"an option of {own}", key, known)
            function, kind = _function(context.method or own), _surrogate(context.method or own)
            given, takes = options | {"rng": context.seed}, _takes(function)
            options = {key: value for key, value in given.items() if key in takes}
            if kind and (shape := {key: value for key, value in given.items() if key in _takes(kind)}):
                options["surrogate"] = kind(**shape)
            elif kind and kind.__name__ != "ResponseSurface":  # whose default suits the plan
                options["surrogate"] = kind()
            if "cheap" in takes:
                if self.cheap_limit_state is None:
                    raise InputError(f"{_CORRECTED} corrects a cheap model: add cheap_limit_state")
                options["cheap"] = self._bound("cheap_limit_state", context)
            elif self.cheap_limit_state and not context.method:
                raise InputError(f"only {_CORRECTED} uses cheap_limit_state: choose that method, or remove the key")
        if self.runs and "runs" in takes:
            with located("runs"):
                columns = self.inputs.names, part_names(self._outputs, self.system)
                options["runs"] = read_runs(self.runs, *columns, constants=self.inputs.constants)
        elif self.runs and not context.method:
            raise InputError('only the method "svm" starts from runs: choose it, or remove the key')
        return functools.partial(function, **options)


def _function(name: str) -> Callable[..., Reliability]:
    if checks.choice("method", name, _NAMES) == "svm":
        return pkgutil.resolve_name("surrogates:svm_reliability")
    if name in _REGRESSIONS:
        return pkgutil.resolve_name("surrogates:regression_reliability")
    return backward_stratified_sampling if name == _CORRECTED else METHODS[name]


def _surrogate(method: str) -> type | None:
    return pkgutil.resolve_name(f"surrogates:{_REGRESSIONS[method]}") if method in _REGRESSIONS else None


def _takes(function: Callable[..., Any] | None) -> Mapping[str, Any]:
    return inspect.signature(function).parameters if function else {}


def _refuse(x: Array) -> Array:
    raise _Tried
