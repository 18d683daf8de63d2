"""The one door to the user's limit state: it counts the calls and refuses what is not an answer."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError, ModelError, RbdoError
from rbdo._types import Array
from rbdo.reliability._inputs import RandomVector

LimitState: TypeAlias = Callable[[Array], Any]
"""g(x): (n, d) -> (n,), or (d,) -> a number with `vectorized=False`. Failure is g ≤ 0."""


class BudgetSpent(Exception):
    """The next batch would pass `max_calls`. Methods catch this and report what they know."""


class Model:
    """A limit state as a function of standard normal points. ±inf is a valid value, NaN is not."""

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
        self.batch = max(16, min(100_000, 2_000_000 // self.dimension))  # points that are held at once
        self.calls = 0

    def __call__(self, u: Array, part: LimitState | None = None) -> Array:
        """g, or one `part` of a system, at the standard normal points u, (n, d)."""
        self._afford(len(u))
        parts = [self.at(self.inputs.from_standard(u[i : i + self.batch]), part) for i in range(0, len(u), self.batch)]
        return np.concatenate(parts) if parts else np.empty(0)

    def at(self, x: Array, part: LimitState | None = None) -> Array:
        """g at the real points x, (n, d)."""
        self._afford(len(x))
        if self.calls == 0 and len(x) == len(self.inputs) > 1:
            # On a square batch, a function written for one point would return the right shape and wrong values.
            return np.concatenate([self.at(x[:1], part), self.at(x[1:], part)])
        self.calls += len(x)
        return self.values(part or self.limit_state, x)

    def values(self, function: LimitState, x: Array, shape: tuple[int, ...] = (), what: str = "limit state") -> Array:
        """Any function of the user's at x, checked but not counted. `shape` is that of its answer at one point."""
        if len(x) == 0:
            return np.empty((0, *shape))
        if self.vectorized:
            values = self._answer(function, x, (len(x), *shape), what)
        else:
            values = np.array([self._answer(function, point, shape, what) for point in x])
        if np.isnan(values).any():
            raise ModelError(f"the {what} returned NaN at {self.show(x[np.argwhere(np.isnan(values))[0, 0]])}")
        return values

    def show(self, point: Array) -> str:
        pairs = [f"{name} = {value:.10g}" for name, value in zip(self.inputs.names[:20], point, strict=False)]
        return ", ".join(pairs) + (f" and {len(point) - 20} more" if len(point) > 20 else "")

    def _afford(self, points: int) -> None:
        if self.calls + points > self.max_calls:
            raise BudgetSpent

    def _answer(self, function: LimitState, x: Array, shape: tuple[int, ...], what: str) -> Array:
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
            hint = hint if point is None or isinstance(error, IndexError | TypeError) or "unpack" in str(error) else ""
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
        if np.squeeze(values).shape != tuple(size for size in shape if size != 1):
            raise ModelError(
                f"the {what} returned shape {values.shape} for x of shape {x.shape}, where {shape} is needed, "
                f"at {self.show(first)}{hint}"
            )
        return values.astype(float).reshape(shape)

    @staticmethod
    def _culprit(function: LimitState, x: Array) -> Array | None:
        """The point of a batch that raises, by halving; None if no single point does."""

        def raises(part: Array) -> bool:
            try:
                function(part.copy())
            except Exception:
                return True
            return False

        if len(x) == 1:
            return x[0]
        while len(x) > 1:
            half = len(x) // 2
            x = x[:half] if raises(x[:half]) else x[half:]
        return x[0] if raises(x) else None
