"""What a hysteresis law gives to the evaluators.

A storey of stiffness k carries k·(α·y + (1 − α)·z), where y is its drift and z the law's hysteretic drift. A law
brings two callbacks (see `rbdo.lanes`), which each get its parameters, a row for each storey:

`advance(parameters, z, dy, storeys)` moves z along a drift increment, in wide lanes.

`linearize(parameters, moments, equivalent, storeys)` works in narrow lanes, with four rows for each storey. From
E[y²], E[ẏ²], E[s²] and E[ẏs] it gives p, q, a and b of the linear law z = p·y + q·ẏ + s, ṡ = a·ẏ + b·s.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._types import Array
from rbdo.lanes import Callback, Single


class StoreyLaws(NamedTuple):
    """A law, resolved for each storey of one building."""

    ratio: Array  # α
    slope: Array  # dz/dy at rest
    steepest: Array  # the largest dz/dy, which sets the stable step
    yield_displacement: Array  # m
    parameters: Single
    step: float  # radians of the first mode in one time step; a sharper knee needs a shorter one
    feedback: float = 1.0  # how many times as fast as ṡ = b·s the coefficients can respond to their own moments


@dataclass(frozen=True, kw_only=True, eq=False)
class Hysteresis(ABC):
    """Base of the laws. Every parameter is one number for all storeys, or one for each, bottom up."""

    post_yield_ratio: ArrayLike

    _advance: ClassVar[Callback]
    _linearize: ClassVar[Callback]
    _has_state: ClassVar[bool]
    """Whether the linear law needs the extra state s."""

    def __post_init__(self) -> None:
        values: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        # Copies, so that a caller's list cannot change a law that is in use.
        lists = {name: _checks.vector(name, value) for name, value in values.items() if hasattr(value, "__len__")}
        _checks.assign(self, **lists)
        self._resolve(np.ones(max((value.size for value in lists.values()), default=1)))

    @abstractmethod
    def _resolve(self, heights: Array) -> StoreyLaws: ...

    def _resolved(self, heights: Array) -> StoreyLaws:
        """Remembered, because a search builds thousands of buildings with one law."""
        known = self.__dict__.setdefault("_known", {})
        if (key := heights.tobytes()) not in known:
            known[key] = self._resolve(heights)
        return known[key]

    def _each(self, name: str, heights: Array, **limits: Any) -> Array:
        return _checks.vector(name, getattr(self, name), size=heights.size, **limits)

    def _ratio(self, heights: Array) -> Array:
        return self._each("post_yield_ratio", heights, at_least=0, at_most=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Yielding(Hysteresis):
    """A law that yields at `yield_drift`, a fraction of the storey height, or at `yield_displacement` in m."""

    yield_drift: ArrayLike | None = None
    yield_displacement: ArrayLike | None = None

    def _yield_point(self, heights: Array) -> Array:
        if self.yield_drift is not None:
            return heights * self._each("yield_drift", heights, above=0, below=1)
        return self._each("yield_displacement", heights, above=0)
