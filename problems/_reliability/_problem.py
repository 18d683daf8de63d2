"""The cheapest design whose failure probabilities stay below their targets (Hurtado 2010, 5.1)."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from problems._reliability._check import FEWEST_CALLS, Check
from problems._reliability._limit_states import figure, inputs_at
from problems._reliability._local import descend
from problems._reliability._optimum import ReliableOptimum, verified
from problems._reliability._run import Run, Searched
from rbdo import InputError
from rbdo.extending import Array, Progress, Seed, checks
from rbdo.optimize import Evaluation, Optimum, Problem
from rbdo.reliability import METHODS, RandomVector, Reliability
from surrogates import svm_reliability

Function: TypeAlias = Callable[..., Any]
Functions: TypeAlias = Function | Sequence[Function] | Mapping[str, Function]

HIGHEST_TARGET = 7.0
INNER_METHODS: dict[str, Function | None] = {"shared-pool": None, **METHODS, "svm": svm_reliability}


class ReliabilityBasedProblem(Problem):
    """Minimize `cost(d)` over `bounds`, while each P[g(x, d) ≤ 0] is at most its target.

    `cost`, `limit_states` and `constraints` are each a function, a list of them, or a mapping from names. A limit
    state takes the points x, (n, variables), and one design d, and returns (n,); with `vectorized=False` it takes one
    point. A constraint takes d, and is met where it is at most 0. `inputs` is a `RandomVector`, or a function of d
    that returns one. Give `target_beta` or `target_pf`: one number, or one for each limit state.

    Several costs give a front. So does `pf_objective`, which adds the largest pf, from the target down to `least_pf`.

    `method` is the reliability analysis inside "pso", "ga" and "nsga2": "shared-pool" (importance sampling with one
    pool for all designs), a name in `rbdo.reliability.METHODS`, "svm", or a function that is called as those are;
    `method_options` go to it. "svm-pso" and "sora" bring their own. `max_calls` is the budget of the search.

    The optimum is then checked on the true model to a c.o.v. of `check_cov`, and moved until it is feasible. That
    takes thousands of calls: `max_check_calls` caps them, and 0 skips the check. The result is a `ReliableOptimum`.
    """

    algorithms: ClassVar[Mapping[str, str]] = {
        "pso": "problems._reliability._searches:PSO",
        "ga": "problems._reliability._searches:GA",
        "nsga2": "problems._reliability._searches:NSGA2",
        "weighted-sum": "problems._reliability._searches:WeightedSums",
        "svm-pso": "problems._reliability._svm_pso:SvmPso",
        "sora": "problems._reliability._sora:Sora",
    }

    def __init__(
        self,
        cost: Functions,
        limit_states: Functions,
        inputs: RandomVector | Callable[[Array], RandomVector],
        bounds: ArrayLike,
        *,
        target_beta: ArrayLike | None = None,
        target_pf: ArrayLike | None = None,
        constraints: Functions = (),
        pf_objective: bool = False,
        least_pf: float = 1e-6,
        method: str | Function = "shared-pool",
        method_options: Mapping[str, Any] | None = None,
        max_calls: int | None = None,
        check_cov: float = 0.01,
        max_check_calls: int | None = None,
        vectorized: bool = True,
    ) -> None:
        self._costs = _named("cost", cost, "cost")
        states = _named("limit_states", limit_states, "g")
        self.constraints = _named("constraints", constraints, "constraint", optional=True)
        if pf_objective and "pf" in self._costs:
            raise InputError("a cost cannot be named 'pf' where pf_objective is set")
        objectives = [*self._costs, *(["pf"] if pf_objective else [])]
        super().__init__(bounds, objectives=objectives, constraints=[*states, *self.constraints])
        self.limit_states, self.state_names = tuple(states.values()), tuple(states)
        self.states = range(len(states))
        self.inputs, self.vectorized, self.pf_objective = inputs, bool(vectorized), bool(pf_objective)
        self.dimension = inputs_at(inputs, (self.lower + self.upper) / 2).dimension
        self.target_pf = _targets(target_beta, target_pf, len(states))
        self.target_beta = -special.ndtri(self.target_pf)
        self.least_pf, self.highest_beta = least_pf, -np.inf
        if pf_objective:
            self.least_pf = checks.number("least_pf", least_pf, at_least=1e-12, below=self.target_pf.max())
            self.highest_beta = float(-special.ndtri(self.least_pf))
        self.method = method if callable(method) else INNER_METHODS[checks.choice("method", method, INNER_METHODS)]
        self.method_options = _options(self.method, method_options or {})
        self.max_calls = None if max_calls is None else checks.count("max_calls", max_calls)
        self.check_cov = checks.number("check_cov", check_cov, at_least=0.002, at_most=0.2)
        self.max_check_calls = None
        if max_check_calls is not None:
            fewest = FEWEST_CALLS * len(states) if max_check_calls else 0
            self.max_check_calls = checks.count("max_check_calls, unless 0,", max_check_calls, at_least=fewest)

    def costs(self, design: Array) -> Array:
        """Each cost of one design."""
        return np.array([figure(name, function, design) for name, function in self._costs.items()])

    def excess(self, design: Array) -> Array:
        """Each deterministic constraint of one design, as a share of its usual size; met where at most 0."""
        return self._excess(design) / self.constraint_scales

    def _excess(self, design: Array) -> Array:
        return np.array([figure(name, function, design) for name, function in self.constraints.items()])

    @cached_property
    def constraint_scales(self) -> Array:
        """The usual size of each deterministic constraint within the bounds."""
        sizes = np.median(np.abs([self._excess(d) for d in self._designs(15, np.random.default_rng(0))]), axis=0)
        return np.where(sizes > 0, sizes, 1)

    def scatter(self, size: int, rng: np.random.Generator) -> Array:
        """Designs spread over the bounds, which meet the deterministic constraints as far as that is easily had."""
        designs = np.vstack([self._designs(size, rng) for _ in range(20 if self.constraints else 1)])
        violations = [np.maximum(self.excess(design), 0).sum() for design in designs]
        return designs[np.argsort(violations, kind="stable")[:size]]

    def _designs(self, size: int, rng: np.random.Generator) -> Array:
        unit = stats.qmc.LatinHypercube(self.lower.size, rng=rng).random(size)
        return self.repair(self.lower + unit * (self.upper - self.lower))

    def starts(self) -> Array:
        """The cheapest design if nothing could fail. Where that is safe, perhaps in a narrow basin, it is the best."""
        return descend(self, lambda d: np.empty(0), (self.lower + self.upper) / 2)[0][None]

    def evaluate(self, designs: Array) -> Evaluation:
        """A batch of designs as a search sees them, always with the same random numbers."""
        return Run(self, np.random.default_rng(0)).evaluate(np.asarray(designs, dtype=float))

    def assess(self, design: ArrayLike, *, rng: Seed = None) -> dict[str, Reliability]:
        """The failure probability of each limit state at one design, by the importance sampling of the check."""
        generator, design = checks.generator(rng), checks.vector("design", design, size=self.lower.size)
        return Check(Run(self, generator), generator).assess(design)

    def conclude(self, search: Optimum, rng: np.random.Generator, progress: Progress) -> ReliableOptimum:
        if not isinstance(search, Searched):
            known = ", ".join(map(repr, self.algorithms))
            raise InputError(f"a reliability-based problem is solved by one of {known}")
        return verified(search, search.run, rng, progress)

    def need_one_objective(self, algorithm: str) -> None:
        if len(self.objective_names) > 1:
            raise InputError(f"{algorithm!r} minimizes one cost, but there are several objectives: use 'nsga2'")


def _named(name: str, functions: Functions, stem: str, *, optional: bool = False) -> dict[str, Function]:
    if isinstance(functions, Mapping):
        named = {str(key): function for key, function in functions.items()}
    else:
        listed: list[Any] = list(functions) if isinstance(functions, list | tuple) else [functions]
        named = {stem + str(i + 1) * (len(listed) > 1): function for i, function in enumerate(listed)}
    if not (named or optional) or not all(map(callable, named.values())):
        raise InputError(f"{name} must be a function, a list of functions or a mapping to them, got {functions!r}")
    return named


def _targets(beta: ArrayLike | None, pf: ArrayLike | None, size: int) -> Array:
    if pf is not None and beta is None:
        return checks.vector("target_pf", pf, size=size, at_least=special.ndtr(-HIGHEST_TARGET), at_most=0.5)
    if beta is not None and pf is None:
        return special.ndtr(-checks.vector("target_beta", beta, size=size, at_least=0, at_most=HIGHEST_TARGET))
    raise InputError("give either target_beta or target_pf, and not both")


def _options(method: Function | None, options: Mapping[str, Any]) -> dict[str, Any]:
    if options and method is None:
        raise InputError("the method 'shared-pool' takes no method_options")
    parameters = inspect.signature(method).parameters.values() if method else ()
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        known = [parameter.name for parameter in list(parameters)[2:] if parameter.name not in ("rng", "vectorized")]
        for option in options:
            checks.choice("a key of method_options", option, known)
    return dict(options)
