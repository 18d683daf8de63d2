"""The one door to the user's limit state: it counts the calls and refuses what is not an answer."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError, ModelError, RbdoError
from rbdo._types import Array
from rbdo.reliability._inputs import RandomVector
from rbdo.reliability._systems import StructureFunction, System

LimitState: TypeAlias = Callable[[Array], Any]
"""g(x): (n, d) -> (n,), or (d,) -> a number with `vectorized=False`. Failure is g ≤ 0."""
Shape: TypeAlias = tuple[int, ...] | None


class BudgetSpent(Exception):
    """The next batch would pass `max_calls`. Methods catch this and report what they know."""


class CountedLimitState:
    """A limit state as a function of standard normal points, which counts its calls. ±inf is a valid value, NaN is not.

    Parameters
    ----------
    limit_state : callable
        g of the real variables.
    inputs : RandomVector
    vectorized : bool
        False if g takes one point at a time.
    max_calls : int, optional
        A batch that would pass this raises `BudgetSpent`.

    Attributes
    ----------
    calls : int
        The points evaluated so far.
    structure : StructureFunction
        How the columns of `parts` make g. That of a system is known after the first call of `parts`.
    """

    def __init__(
        self, limit_state: LimitState, inputs: RandomVector, *, vectorized: bool = True, max_calls: int | None = None
    ) -> None:
        if not callable(limit_state):
            raise InputError(f"the limit state must be a function, got {type(limit_state).__name__}")
        if not isinstance(inputs, RandomVector):
            raise InputError(f"inputs must be a RandomVector, got {type(inputs).__name__}")
        self.limit_state, self.inputs, self.vectorized = limit_state, inputs, vectorized
        self.max_calls = math.inf if max_calls is None else _checks.count("max_calls", max_calls)
        self.dimension = inputs.dimension
        self.batch = max(16, min(100_000, 2_000_000 // len(inputs)))  # points that are held at once
        self.calls = 0
        self.structure, self.widths = StructureFunction((0,)), [1]

    def __call__(self, u: Array) -> Array:
        """g at standard normal points.

        Parameters
        ----------
        u : ndarray, (n, dimension)
            Points in standard normal space.

        Returns
        -------
        ndarray, (n,)
        """
        self._afford(len(u))
        parts = [self.at(self.inputs.from_standard(u[i : i + self.batch])) for i in range(0, len(u), self.batch)]
        return np.concatenate(parts) if parts else np.empty(0)

    def at(self, x: Array, function: LimitState | None = None, shape: Shape = ()) -> Array:
        """g, or another `function` of the model's, at the real points x.

        Parameters
        ----------
        x : ndarray, (n, variables)
        function : callable, optional
        shape : tuple or None
            As in `values`.

        Returns
        -------
        ndarray, (n, ...)
        """
        self._afford(len(x))
        if self.calls == 0 and len(x) == len(self.inputs) > 1:
            # On a square batch, a function written for one point would return the right shape and wrong values.
            return np.concatenate([self.at(x[:1], function, shape), self.at(x[1:], function, shape)])
        self.calls += len(x)
        return self.values(function or self.limit_state, x, shape)

    def parts(self, x: Array, *design: Array) -> Array:
        """The value of each part of a system at the real points x, (n, parts), for one call a point.

        A limit state that is no system has one part. A `design` goes to each function of a system.

        Parameters
        ----------
        x : ndarray, (n, variables)
        *design : ndarray

        Returns
        -------
        ndarray, (n, parts)
        """
        if not isinstance(self.limit_state, System):
            return self.at(x)[:, None]
        self._afford(len(x))
        self.calls += len(x)
        functions = [functools.partial(_with_design, model, design) for model in self.limit_state.models]
        tables = [self.values(function, x, None) for function in functions]
        self.widths = [table.shape[1] for table in tables]
        self.structure = self.limit_state.structure(self.widths)
        return np.hstack(tables)

    def values(self, function: LimitState, x: Array, shape: Shape = (), what: str = "limit state") -> Array:
        """Any function of the user's at x, checked but not counted.

        Parameters
        ----------
        function : callable
        x : ndarray, (n, variables)
        shape : tuple or None
            That of its answer at one point, or None for a row of any length.
        what : str
            Its name in an error.

        Returns
        -------
        ndarray, (n, ...)
        """
        if len(x) == 0:
            return np.empty((0, *(shape or ())))
        if self.vectorized:
            values = self._answer(function, x, shape, what)
        else:
            first = self._answer(function, x[0], shape, what)
            values = np.array([first, *(self._answer(function, point, first.shape, what) for point in x[1:])])
        if np.isnan(values).any():
            raise ModelError(f"the {what} returned NaN at {self.show(x[np.argwhere(np.isnan(values))[0, 0]])}")
        return values

    def show(self, point: Array) -> str:
        """A real point as text, with the names of its variables.

        Parameters
        ----------
        point : ndarray, (variables,)

        Returns
        -------
        str
        """
        pairs = [f"{name} = {value:.10g}" for name, value in zip(self.inputs.names[:20], point, strict=False)]
        return ", ".join(pairs) + (f" and {len(point) - 20} more" if len(point) > 20 else "")

    def _afford(self, points: int) -> None:
        if self.calls + points > self.max_calls:
            raise BudgetSpent

    def _answer(self, function: LimitState, x: Array, shape: Shape, what: str) -> Array:
        hint = "; if it takes one point at a time, pass vectorized=False" if self.vectorized else ""
        first = np.atleast_2d(x)[0]
        try:
            answer = function(x.copy())
        except RbdoError:
            raise
        except Exception as error:
            point = self._culprit(function, x) if self.vectorized else x
            where = (
                f"on a batch of {len(x)} points, from {self.show(first)}" if point is None else f"at {self.show(point)}"
            )
            if point is not None and not isinstance(error, IndexError | TypeError) and _raises(function, point):
                hint = ""  # it fails on this point whichever way it is given
            raise ModelError(f"the {what} raised {type(error).__name__}: {error}, {where}{hint}") from error
        try:
            values = np.ma.filled(answer.astype(float), np.nan) if np.ma.isMaskedArray(answer) else np.asarray(answer)
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in "fiu":
            kind = "True or False" if values.dtype.kind == "b" else f"{answer!r:.60}"
            raise ModelError(
                f"the {what} must return real numbers (failure is g ≤ 0), got {kind} at {self.show(first)}"
            )
        points = x.shape[:-1]
        shape = (*points, *((max(values.size // math.prod(points), 1),) if shape is None else shape))
        if np.squeeze(values).shape != tuple(size for size in shape if size != 1):
            if shape == points and values.shape[:-1] == points and what == "limit state":
                hint += "; for several limit states from one model, give series(model) or name each of its values"
            raise ModelError(
                f"the {what} returned shape {values.shape} for x of shape {x.shape}, where {shape} is needed, "
                f"at {self.show(first)}{hint}"
            )
        return values.astype(float).reshape(shape)

    @staticmethod
    def _culprit(function: LimitState, x: Array) -> Array | None:
        """The point of a batch that raises, by halving; None if no single point does."""
        if len(x) == 1:
            return x[0]
        while len(x) > 1:
            half = len(x) // 2
            x = x[:half] if _raises(function, x[:half]) else x[half:]
        return x[0] if _raises(function, x) else None


def _raises(function: LimitState, x: Array) -> bool:
    try:
        function(x.copy())
    except Exception:
        return True
    return False


def _with_design(function: Callable[..., Any], design: tuple[Array, ...], x: Array) -> Any:
    return function(x, *(d.copy() for d in design))
