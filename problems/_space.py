"""What may be chosen about a building, and what it costs."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbdo import InputError
from rbdo.extending import Array, checks
from rbdo.structures import Frame, ShearBuilding


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """A design is the column widths of a `Frame` in m, then the added storey dampers in N·s/m, each bottom up.

    `widths` and `dampers` are (lower, upper); each bound is one number or one for each storey. A `ShearBuilding`
    has only dampers to choose. The initial cost is `unit_cost` for each kg of the weight, plus `damper_price` for
    each N·s/m. With `taper`, no column is wider than the one below it (Mitseas 2015, eq. 7.23).
    """

    structure: Frame | ShearBuilding
    _: KW_ONLY
    widths: tuple[ArrayLike, ArrayLike] | None = None
    dampers: tuple[ArrayLike, ArrayLike] | None = None
    unit_cost: float = 1.0
    damper_price: float = 0.0
    taper: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.structure, Frame | ShearBuilding):
            raise InputError(f"structure must be a Frame or a ShearBuilding, got {self.structure!r}")
        if isinstance(self.structure, Frame) and self.widths is None:
            raise InputError("a frame needs lower and upper bounds on its column widths; make them equal to fix one")
        if isinstance(self.structure, ShearBuilding) and (
            self.widths is not None or self.taper or self.dampers is None
        ):
            raise InputError(
                "a building given by masses and stiffnesses has no columns: only its dampers can be designed"
            )
        checks.positive("unit_cost", self.unit_cost)
        checks.number("damper_price", self.damper_price, at_least=0)
        checks.assign(self, widths=self._pair("widths", above=0), dampers=self._pair("dampers", at_least=0))

    def _pair(self, name: str, **limits: Any) -> tuple[Array, Array] | None:
        pair = getattr(self, name)
        if pair is None:
            return None
        if not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"{name} must be (lower, upper), got {pair!r}")
        lower, upper = (
            checks.vector(f"{side} (the {name}, one for each storey)", bound, size=self.storeys, **limits)
            for side, bound in zip(("lower", "upper"), pair, strict=True)
        )
        if np.any(lower > upper):
            i = int(np.argmax(lower > upper))
            raise InputError(
                f"lower is above upper for the {name} of storey {i + 1} ({lower[i]:g} > {upper[i]:g}): swap them"
            )
        return lower, upper

    @property
    def storeys(self) -> int:
        return self.structure.storeys

    @cached_property
    def bounds(self) -> Array:
        """(lower, upper) for each variable."""
        return np.vstack([np.column_stack(pair) for pair in (self.widths, self.dampers) if pair is not None])

    @property
    def names(self) -> list[str]:
        kinds = [kind for kind, pair in (("width", self.widths), ("damper", self.dampers)) if pair is not None]
        return [f"{kind}{i + 1}" for kind in kinds for i in range(self.storeys)]

    def building(self, design: ArrayLike) -> ShearBuilding:
        """The building of one design, which may lie outside the bounds."""
        widths, dampers = self._split(design)
        if isinstance(self.structure, Frame):
            return self.structure.building(widths, dampers=dampers)
        return dataclasses.replace(self.structure, dampers=self.structure.dampers + dampers)

    def weight(self, design: ArrayLike) -> float:
        """In kg."""
        if isinstance(self.structure, Frame):
            return self.structure.weight(self._split(design)[0])
        return float(self.structure.masses.sum())

    def initial_cost(self, design: ArrayLike) -> float:
        return self.unit_cost * self.weight(design) + self.damper_price * float(self._split(design)[1].sum())

    def _split(self, design: ArrayLike) -> tuple[Array, Array]:
        x = checks.vector("the design", design, at_least=0)
        if x.size != len(self.bounds):
            raise InputError(f"the design must have {len(self.bounds)} values ({', '.join(self.names)}), got {x.size}")
        return x[: self.storeys], np.zeros(self.storeys) if self.dampers is None else x[-self.storeys :]

    @property
    def _taper_names(self) -> list[str]:
        return [f"taper between storeys {i} and {i + 1}" for i in range(1, self.storeys if self.taper else 0)]

    def _taper(self, designs: Array) -> Array:
        """The constraints that `_taper_names` names, for each design."""
        widths = designs[:, : self.storeys if self.taper else 0]
        return widths[:, 1:] / widths[:, :-1] - 1

    def _repair(self, designs: Array) -> Array:
        """Sort the widths, where the bounds allow a tapering design at all."""
        n = self.storeys
        lower, upper = (
            np.maximum.accumulate(self.bounds[n - 1 :: -1, 0])[::-1],
            np.minimum.accumulate(self.bounds[:n, 1]),
        )
        if not self.taper or np.any(lower > upper):
            return designs
        return np.hstack([np.clip(-np.sort(-designs[:, :n], axis=1), lower, upper), designs[:, n:]])
