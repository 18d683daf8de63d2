"""The door to the limit states of a design problem, which counts their calls against a budget."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from rbdo import InputError, ModelError, RbdoError
from rbdo.extending import Array
from rbdo.optimize._archive import as_text
from rbdo.reliability import RandomVector
from rbdo.reliability._model import Model

if TYPE_CHECKING:
    from problems._reliability._problem import ReliabilityBasedProblem


class Response(Protocol):
    """One limit state's g, (n,), at standard normal points, (n, d): from the true model or from a surrogate."""

    def __call__(self, state: int, u: Array, design: Array) -> Array: ...


class Spent(RbdoError):
    """The next batch would pass the budget. It is an RbdoError so that it passes through the reliability methods."""


class LimitStates:
    """The true model, as a `Response`."""

    def __init__(self, problem: "ReliabilityBasedProblem", max_calls: int | None = None) -> None:
        self.problem, self.calls = problem, 0
        self.max_calls = math.inf if max_calls is None else max_calls
        # scipy takes about a millisecond to freeze a distribution, and every limit state asks for the same ones.
        self._inputs = functools.lru_cache(64)(lambda design: inputs_at(problem.inputs, np.array(design)))

    @property
    def room(self) -> float:
        return self.max_calls - self.calls

    def inputs(self, design: Array) -> RandomVector:
        inputs = self._inputs(tuple(design))
        if inputs.dimension != self.problem.dimension:
            raise InputError(
                f"inputs must give the same variables for every design, but gave {self.problem.dimension} at first "
                f"and {inputs.dimension} at the design {as_text(design)}"
            )
        return inputs

    def __call__(self, state: int, u: Array, design: Array) -> Array:
        return self.at(state, self.inputs(design).from_standard(u), design)

    def at(self, state: int, x: Array, design: Array) -> Array:
        """g at real points."""
        if len(x) > self.room:
            raise Spent
        return self.apply(lambda g, inputs, **options: Model(g, inputs, **options).at(x), state, design)

    def apply(self, method: Callable[..., Any], state: int, design: Array, **options: Any) -> Any:
        """A reliability method's result for one limit state at one design."""
        problem = self.problem

        def g(x: Array) -> Any:
            size = len(x) if problem.vectorized else 1
            if size > self.room:
                raise Spent
            self.calls += size
            return problem.limit_states[state](x, design.copy())

        try:
            return method(g, self.inputs(design), vectorized=problem.vectorized, **options)
        except ModelError as error:
            raise ModelError(f"{error} (in {problem.state_names[state]}, at the design {as_text(design)})") from error


def inputs_at(inputs: RandomVector | Callable[[Array], RandomVector], design: Array) -> RandomVector:
    if isinstance(inputs, RandomVector):
        return inputs
    if not callable(inputs):
        raise InputError(f"inputs must be a RandomVector, or a function of the design that returns one, got {inputs!r}")
    found = called("inputs", inputs, design)
    if not isinstance(found, RandomVector):
        raise InputError(f"the function given as inputs must return a RandomVector, got {type(found).__name__}")
    return found


def figure(name: str, function: Callable[[Array], Any], design: Array) -> float:
    """A cost or a constraint of one design."""
    answer = called(name, function, design)
    value = np.asarray(answer)
    if value.size != 1 or value.dtype.kind not in "fiu" or not np.isfinite(value).all():
        raise ModelError(f"{name} must return one finite number, got {answer!r:.60} at the design {as_text(design)}")
    return float(value.item())


def called(name: str, function: Callable[[Array], Any], design: Array) -> Any:
    try:
        return function(design.copy())
    except RbdoError as error:
        raise type(error)(f"{error} (in {name}, at the design {as_text(design)})") from error
    except Exception as error:
        raise ModelError(f"{name} raised {type(error).__name__}: {error}, at the design {as_text(design)}") from error
