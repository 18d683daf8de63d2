"""The door to the limit states of a design problem, which counts their calls against a budget."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from problems._reliability._definition import Definition
from problems._reliability._functions import inputs_at
from rbdo import InputError, ModelError, RbdoError
from rbdo.extending import Array
from rbdo.optimize import as_text
from rbdo.reliability import RandomVector
from rbdo.reliability.extending import CountedLimitState, StructureFunction, System


class StateValues(Protocol):
    """One limit state's g, (n,), at standard normal points, (n, d): from the true model or from a surrogate."""

    def __call__(self, state: int, u: Array, design: Array) -> Array: ...


class Spent(RbdoError):
    """The next batch would pass the budget. It is an RbdoError so that it passes through the reliability methods."""


class LimitStates:
    """The true model, as `StateValues`. `source[state]` is the function that a limit state comes from."""

    def __init__(self, problem: Definition, max_calls: int | None = None) -> None:
        self.problem, self.calls = problem, 0
        self.max_calls = math.inf if max_calls is None else max_calls
        self.source = [i for i, source in enumerate(problem.sources) for _ in source.states]
        # That of a system is known only after its first run.
        self.structures = [StructureFunction((j,)) for source in problem.sources for j in range(len(source.states))]
        # scipy takes about a millisecond to freeze a distribution, and every limit state asks for the same ones.
        self._inputs = functools.lru_cache(64)(lambda design: inputs_at(problem.inputs, np.array(design)))
        self._shared = functools.lru_cache(8)(self._run_again)

    @property
    def room(self) -> float:
        return self.max_calls - self.calls

    def inputs(self, design: Array) -> RandomVector:
        inputs = self._inputs(tuple(design))
        if inputs.dimension != self.problem.dimension:
            raise InputError(
                f"inputs must give the same random variables for every design, but gave {self.problem.dimension} at "
                f"first and {inputs.dimension} at the design {as_text(design)}"
            )
        return inputs

    def __call__(self, state: int, u: Array, design: Array) -> Array:
        return self.at(state, self.inputs(design).from_standard(u), design)

    def at(self, state: int, x: Array, design: Array) -> Array:
        """g at real points."""
        if not len(x):
            return np.empty(0)
        outputs = self.outputs(self.source[state], x, design)
        return self.structures[state](outputs.T)

    def outputs(self, source: int, x: Array, design: Array) -> Array:
        """All that one function returns at real points, (n, values). Its limit states share the same runs."""
        own = self.problem.sources[source]
        if len(own.states) > 1 or isinstance(own.function, System):
            return self._shared(source, np.ascontiguousarray(x).tobytes(), len(x), tuple(design))
        return self._run(source, x, design)

    def apply(self, method: Callable[..., Any], state: int, design: Array, **options: Any) -> Any:
        """A reliability method's result for one limit state at one design."""
        problem = self.problem

        def g(x: Array) -> Any:
            self._pay(len(x) if problem.vectorized else 1)
            return problem.limit_states[state](x, design.copy())

        with self._located([state], design):
            return method(g, self.inputs(design), vectorized=problem.vectorized, **options)

    def _run_again(self, source: int, points: bytes, count: int, design: tuple[float, ...]) -> Array:
        return self._run(source, np.frombuffer(points).reshape(count, -1), np.array(design))

    def _run(self, source: int, x: Array, design: Array) -> Array:
        own = self.problem.sources[source]
        model = CountedLimitState(own.function, self.inputs(design), vectorized=self.problem.vectorized)
        self._pay(len(x))
        with self._located(list(own.states), design):
            if isinstance(own.function, System):
                values = model.parts(x, design)
                self.structures[own.states[0]] = model.structure
                return values
            shape = (len(own.states),) if len(own.states) > 1 else ()
            return model.at(x, lambda points: own.function(points, design.copy()), shape).reshape(len(x), -1)

    def _pay(self, calls: int) -> None:
        if calls > self.room:
            raise Spent
        self.calls += calls

    @contextlib.contextmanager
    def _located(self, states: list[int], design: Array) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            names = ", ".join(self.problem.state_names[state] for state in states)
            raise ModelError(f"{error} (in {names}, at the design {as_text(design)})") from error
