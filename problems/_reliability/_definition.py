"""What a reliability-based problem states, apart from how it is solved."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from problems._reliability._functions import Function, Functions, figure, inputs_at, named
from rbdo import InputError
from rbdo.extending import Array, checks
from rbdo.optimize import Problem
from rbdo.reliability import METHODS, RandomVector
from rbdo.reliability.extending import System
from surrogates import svm_reliability
from surrogates.extending import checked_runs

HIGHEST_TARGET = 7.0
FEWEST_CALLS = 64  # of a check, for each limit state
INNER_METHODS: dict[str, Function | None] = {"shared-pool": None, **METHODS, "svm": svm_reliability}
CHECKS = ("auto", "surrogate", "exhaustive")


@dataclass(frozen=True)
class Source:
    """A function of the user's, and the limit states whose values one run of it gives."""

    function: Function
    states: range


class Definition(Problem):
    """The data of a `ReliabilityBasedProblem`, which documents them."""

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
        check: str = "auto",
        check_cov: float | None = None,
        max_check_calls: int | None = None,
        runs: Sequence[ArrayLike] | None = None,
        vectorized: bool = True,
    ) -> None:
        self._costs = named("cost", cost, "cost")
        self.sources, states = _sources(named("limit_states", limit_states, "g"))
        self.constraints = named("constraints", constraints, "constraint", optional=True)
        if pf_objective and "pf" in self._costs:
            raise InputError("a cost cannot be named 'pf' where pf_objective is set")
        objectives = [*self._costs, *(["pf"] if pf_objective else [])]
        super().__init__(bounds, objectives=objectives, constraints=[*states, *self.constraints])
        self.limit_states, self.state_names = tuple(states.values()), tuple(states)
        self.states = range(len(states))
        self.inputs, self.vectorized, self.pf_objective = inputs, bool(vectorized), bool(pf_objective)
        middle = inputs_at(inputs, (self.lower + self.upper) / 2)
        self.dimension = middle.dimension
        self.target_pf = _targets(target_beta, target_pf, len(states))
        self.target_beta = -special.ndtri(self.target_pf)
        self.least_pf, self.highest_beta = least_pf, -np.inf
        if pf_objective:
            self.least_pf = checks.number("least_pf", least_pf, at_least=1e-12, below=self.target_pf.max())
            self.highest_beta = float(-special.ndtri(self.least_pf))
        self.method = method if callable(method) else INNER_METHODS[checks.choice("method", method, INNER_METHODS)]
        self.method_options = _options(self.method, method_options or {})
        self.max_calls = None if max_calls is None else checks.count("max_calls", max_calls)
        self.check, self._cov_is_given = checks.choice("check", check, CHECKS), check_cov is not None
        self.check_cov = checks.number(
            "check_cov", 0.01 if check_cov is None else check_cov, at_least=0.002, at_most=0.2
        )
        self.max_check_calls = None
        if max_check_calls is not None:
            fewest = FEWEST_CALLS * len(states) if max_check_calls else 0
            self.max_check_calls = checks.count("max_check_calls, unless 0,", max_check_calls, at_least=fewest)
        self.runs = None
        if runs is not None:
            self.runs = checked_runs(runs, {"points": len(middle), "designs": self.lower.size, "values": None})

    def costs(self, design: Array) -> Array:
        """Each cost of one design.

        Parameters
        ----------
        design : array, (variables,)

        Returns
        -------
        array, (costs,)
        """
        return np.array([figure(name, function, design) for name, function in self._costs.items()])

    def excess(self, design: Array) -> Array:
        """Each deterministic constraint of one design, as a share of its usual size; met where at most 0.

        Parameters
        ----------
        design : array, (variables,)

        Returns
        -------
        array, (constraints,)
        """
        return self._excess(design) / self.constraint_scales

    def _excess(self, design: Array) -> Array:
        return np.array([figure(name, function, design) for name, function in self.constraints.items()])

    @functools.cached_property
    def constraint_scales(self) -> Array:
        """The usual size of each deterministic constraint within the bounds."""
        sizes = np.median(np.abs([self._excess(d) for d in self._designs(15, np.random.default_rng(0))]), axis=0)
        return np.where(sizes > 0, sizes, 1)

    def scatter(self, size: int, rng: np.random.Generator, around: Array | None = None) -> Array:
        """Designs spread over the bounds, which meet the deterministic constraints as far as that is easily had.

        Parameters
        ----------
        size : int
        rng : numpy.random.Generator
        around : array, (variables,), optional
            Keep them within a twentieth of each range from this design.

        Returns
        -------
        array, (size, variables)
        """
        designs = np.vstack([self._designs(size, rng, around) for _ in range(20 if self.constraints else 1)])
        violations = [np.maximum(self.excess(design), 0).sum() for design in designs]
        return designs[np.argsort(violations, kind="stable")[:size]]

    def _designs(self, size: int, rng: np.random.Generator, around: Array | None = None) -> Array:
        low, high = self.lower, self.upper
        if around is not None:
            low, high = np.clip(around + np.outer([-0.05, 0.05], high - low), low, high)
        return self.repair(low + stats.qmc.LatinHypercube(low.size, rng=rng).random(size) * (high - low))

    def need_one_objective(self, algorithm: str) -> None:
        """Refuse a front, on behalf of an algorithm that cannot give one.

        Parameters
        ----------
        algorithm : str
            Its name, for the message.
        """
        if len(self.objective_names) > 1:
            raise InputError(
                f"{algorithm!r} minimizes one cost, but there are several objectives: use 'svm-pso' or 'nsga2'"
            )

    def _narrowed(self, cost: int, ceilings: Mapping[int, float], beta: float) -> Self:
        """One point of the front as a problem: the least `cost`, with others below `ceilings` and no index below β."""
        names, narrow = list(self._costs), copy.copy(self)

        def above(name: str, ceiling: float, design: Array) -> float:
            return figure(name, self._costs[name], design) - ceiling

        vars(narrow).pop("constraint_scales", None)
        narrow.constraints = self.constraints | {
            f"ceiling of {names[j]}": functools.partial(above, names[j], ceiling) for j, ceiling in ceilings.items()
        }
        narrow._costs = {names[cost]: self._costs[names[cost]]}
        narrow.objective_names, narrow.constraint_names = (names[cost],), (*self.state_names, *narrow.constraints)
        narrow.pf_objective, narrow.highest_beta = False, -np.inf
        narrow.target_beta = np.maximum(self.target_beta, beta)
        narrow.target_pf = special.ndtr(-narrow.target_beta)
        return narrow


def _sources(functions: Mapping[Any, Function]) -> tuple[list[Source], dict[str, Function]]:
    """The functions, and each limit state by itself."""
    sources: list[Source] = []
    states: dict[str, Function] = {}
    for key, function in functions.items():
        names = key if isinstance(key, tuple) else (key,)
        if len(names) > 1 and isinstance(function, System):
            raise InputError(f"a system is one limit state, so it takes one name, got {key}")
        sources.append(Source(function, range(len(states), len(states) + len(names))))
        for column, name in enumerate(names):
            if name in states:
                raise InputError(f"two limit states are named {name!r}")
            states[name] = functools.partial(_column, function, column) if len(names) > 1 else function
    return sources, states


def _column(function: Function, column: int, x: Array, design: Array) -> Array:
    return np.asarray(function(x, design))[..., column]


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
