"""The study of the cheapest design that meets its reliability targets."""

import functools
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from problems import IsolationProblem, ReliabilityBasedProblem
from rbdo import InputError
from rbdo.extending import Array, checks
from rbdo.isolation import COLUMNS, uncertain_spectrum
from rbdo.reliability import RandomVector
from studies._blocks import Block, Figure, display
from studies._context import Context, Outcome, Preview, Step
from studies._decision._words import plain_message
from studies._kinds.rbdo import _report
from studies._model import LimitStateModel, ObjectiveModel
from studies._schema import Count, InputFile, Optimizer, Positive, Study, Table, located
from studies._tables._limit_states import SystemKey, check_system, joined, output_names, part_names, read_runs
from studies._tables._variables import Copula, Correlation, Variables, described, random_vector, variable_facts

Bounds = Annotated[list[float], Field(min_length=2, max_length=2)]
Targets = float | dict[str, float] | None
_OWN_ANALYSIS = ("svm-pso", "sora")
_SHOWN = 1.645  # standard errors below a target that show it to be met, as in the check of an optimum


class Isolation(Table):
    """`[isolation]`: the base-isolated building in place of a model of the user's."""

    limit: Positive = 0.35
    min_omega_s: Positive = 11.0
    samples: Annotated[int, Field(ge=0)] = 20_000


class Analysis(Table):
    """`[analysis]`. Further keys are options of the method."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, AfterValidator(lambda name: name.lower().replace("_", "-"))] = "shared-pool"


class Verification(Table):
    """`[verification]`: the check of the optimum on the true model."""

    method: Literal["auto", "surrogate", "exhaustive"] = "auto"
    cov: Annotated[float, Field(ge=0.002, le=0.2)] | None = None
    max_calls: Annotated[int, Field(ge=0)] | None = None


class Search(Optimizer):
    """`[optimizer]`, with the budget of limit-state calls."""

    algorithm: Annotated[str, AfterValidator(str.lower)] = "svm-pso"
    max_calls: Count | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {key: value for key, value in super().options.items() if key != "max_calls"}


class RbdoStudy(Study):
    heading: ClassVar[str] = "Reliability-based design"
    methods: ClassVar[tuple[str, ...]] = ReliabilityBasedProblem.methods

    design: dict[str, Bounds] = Field(default_factory=dict)
    variables: Variables | None = None
    correlations: list[Correlation] = Field(default_factory=list)
    copulas: list[Copula] = Field(default_factory=list)
    cost: ObjectiveModel | None = None
    costs: Annotated[dict[str, ObjectiveModel], Field(min_length=1)] | None = None
    limit_states: dict[str, LimitStateModel] = Field(default_factory=dict)
    system: SystemKey | None = None
    runs: InputFile | None = None
    constraints: dict[str, ObjectiveModel] = Field(default_factory=dict)
    target_beta: Targets = None
    target_pf: Targets = None
    least_pf: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    isolation: Isolation | None = None
    analysis: Analysis = Analysis()
    optimizer: Search = Search()
    verification: Verification = Verification()

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if (self.correlations or self.copulas) and self.variables is None:
            raise InputError(f"{'correlations' if self.correlations else 'copulas'} need [variables]")
        if self.isolation:
            if own := [key for key in ("cost", "costs", "limit_states", "system", "constraints") if getattr(self, key)]:
                raise InputError(f"[isolation] brings its own cost and limit state: remove {own[0]}")
            if self.target_beta is not None or isinstance(self.target_pf, dict):
                raise InputError("[isolation] takes its target as one number, target_pf")
            for name in self.design:
                checks.choice("a design variable of the isolated building", name, IsolationProblem.variables)
            if self.variables and tuple(self.variables) != COLUMNS:
                raise InputError(f"[variables] of the isolated building are {', '.join(COLUMNS)}, in this order")
            return self
        if missing := [key for key in ("design", "variables", "limit_states") if not getattr(self, key)]:
            raise InputError(f"add [{missing[0]}], or [isolation] for the built-in isolated building")
        self.one_of("cost", "costs")
        targets = getattr(self, key := self.one_of("target_beta", "target_pf"))
        check_system(self.system, self._names)
        if isinstance(targets, dict) and self.system:
            raise InputError(f"a system has one target, so {key} must be one number")
        if isinstance(targets, dict) and set(targets) != set(self._names):
            raise InputError(f"{key} must be one number, or one for each of {', '.join(self._names)}")
        return self

    @property
    def _names(self) -> list[str]:
        return [name for names in output_names(self.limit_states) for name in names]

    @property
    def _columns(self) -> list[str]:
        """The values of a run, in the library's order."""
        return part_names(output_names(self.limit_states), self.system) or ["base"]

    @property
    def bounds(self) -> dict[str, Any]:
        return (dict(IsolationProblem.variables) if self.isolation else {}) | self.design

    def check(self, context: Context) -> None:
        for name, (lower, upper) in self.bounds.items():
            if lower > upper:
                raise InputError(f"[design] {name} must be [lower, upper], got [{lower:g}, {upper:g}]")
        problem = self._problem(context)
        for corner in (problem.lower, problem.upper):  # a mean of 0, say, is found now and not an hour into the run
            self._inputs(corner)
        self.optimizer.check(problem)
        if (algorithm := self.optimizer.algorithm) in _OWN_ANALYSIS:
            with located("optimizer"):
                if algorithm == "sora":
                    problem.need_one_objective(algorithm)
                if context.method or self.analysis != Analysis():
                    raise InputError(f"{algorithm!r} brings its own reliability method: choose 'pso' to use another")
        if self.runs and algorithm != "svm-pso" and self.verification.method != "surrogate":
            raise InputError(f"runs starts a surrogate, which {algorithm!r} does not have: choose 'svm-pso'")

    def preview(self, context: Context) -> Preview:
        problem = self._problem(context)
        facts = [Figure(name, f"from {display(low)} to {display(high)}") for name, (low, high) in self.bounds.items()]
        facts += variable_facts(described(self._inputs((problem.lower + problem.upper) / 2)))
        facts += [Figure("Limit states", self._names or "the isolated building's")]
        facts += [
            Figure("Failure probabilities to meet", problem.target_pf),
            Figure("Algorithm", self.optimizer.algorithm),
        ]
        return Preview(facts, [Step("calls of the limit states", self.optimizer.max_calls)])

    def run(self, context: Context) -> Outcome:
        problem = self._problem(context)
        best = self.optimizer.minimize(problem, context)
        return _report.outcome(best, list(self.bounds), self._inputs(best.x), self._columns)

    def in_words(self, message: str) -> str:
        return plain_message(message)

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        return _report.blocks(results, self.bounds, self.optimizer.algorithm, isolation=bool(self.isolation))

    def evaluate(self, design: Array, context: Context) -> dict[str, Any]:
        problem, rng = self._problem(context), np.random.default_rng(context.seed)
        if design.size != len(self.bounds):
            raise InputError(f"the design must have the {len(self.bounds)} values {', '.join(self.bounds)}")
        if context.method:
            raise InputError("--method chooses the analysis inside a search: one design is evaluated as a check is")
        found = problem.assess(design, rng=rng).values()
        pf = np.array([result.pf or (result.interval or (0, 1))[1] for result in found])
        figures = _report.figures(dict(zip(problem.objective_names, problem.costs(design), strict=False)), pf)
        figures["pf_cov"] = [result.cov for result in found]
        figures["pf_is_upper_bound"] = [not result.pf for result in found]
        raised = pf * np.exp([_SHOWN * (result.cov or 0) if result.pf else 0 for result in found])
        figures["feasible"] = bool(np.all(raised <= problem.target_pf) and np.all(problem.excess(design) <= 0))
        if isinstance(problem, IsolationProblem) and problem.samples:
            simulated, error, _ = problem.simulate(design, rng, context.progress)
            figures |= {"pf_simulated": simulated, "pf_simulated_stderr": error}
            figures["feasible"] &= not problem.refutes(simulated, error)
        return figures

    def _inputs(self, design: Array) -> RandomVector:
        if self.variables is None:
            return uncertain_spectrum()
        means = {} if self.isolation else dict(zip(self.bounds, design.tolist(), strict=True))
        return random_vector(self.variables, self.correlations, means, self.copulas)

    def _problem(self, context: Context) -> ReliabilityBasedProblem:
        names, bounds = list(self.bounds), list(self.bounds.values())
        options: dict[str, Any] = {
            "bounds": bounds,
            "method": context.method or self.analysis.method,
            "method_options": self.analysis.model_extra if context.method in (None, self.analysis.method) else None,
            "max_calls": self.optimizer.max_calls,
            "check": self.verification.method,
            "check_cov": self.verification.cov,
            "max_check_calls": self.verification.max_calls,
        }
        if self.least_pf:
            options |= {"pf_objective": True, "least_pf": self.least_pf}
        for key in ("target_beta", "target_pf"):
            if (target := getattr(self, key)) is not None:
                options[key] = [target[name] for name in self._names] if isinstance(target, dict) else target
        variables, inputs = self.variables or {}, self._inputs(np.mean(bounds, axis=1))
        moving = [name for name, variable in variables.items() if isinstance(variable.mean, str)]
        if self.runs:
            with located("runs"):
                fixed = {name: value for name, value in inputs.constants.items() if name not in moving}
                options["runs"] = read_runs(self.runs, inputs.names, names, self._columns, constants=fixed)
        if self.isolation:
            return IsolationProblem(inputs=inputs, workers=context.pool, **self.isolation.model_dump(), **options)

        def bound(key: str, table: ObjectiveModel) -> Callable[[Array], float]:
            with located(key):
                function = table.bind(context, names)
            # A search asks for the same design several times, and each call goes to another process.
            remembered = functools.lru_cache(4096)(lambda design: function(np.array(design)))
            return lambda design: remembered(tuple(design))

        states: dict[Any, Any] = {}
        for (name, table), outputs in zip(self.limit_states.items(), output_names(self.limit_states), strict=True):
            with located(f"limit_states.{name}"):
                states[outputs] = table.bind(context, list(variables), names)
        return ReliabilityBasedProblem(
            bound("cost", self.cost)
            if self.cost
            else {k: bound(f"costs.{k}", t) for k, t in (self.costs or {}).items()},
            {"system": joined(states, self.system)} if self.system else states,
            self._inputs if moving else inputs,
            constraints={name: bound(f"constraints.{name}", table) for name, table in self.constraints.items()},
            **options,
        )
