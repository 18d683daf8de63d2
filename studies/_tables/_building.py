"""`[building]` and `[design]`: a frame sized by its columns, or a building given by masses and stiffnesses."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from problems import DesignSpace
from rbdo import InputError
from rbdo.extending import Array
from rbdo.structures import Bilinear, BoucWen, Frame, ModalDamping, RayleighDamping, ShearBuilding
from studies._schema import Count, NonNegative, Positive, Table, located

Positives = Positive | list[Positive]
NonNegatives = NonNegative | list[NonNegative]
Numbers = float | list[float]

_FRAME_KEYS = ("storeys", "slab_mass", "youngs_modulus", "density")


class ModelTable(Table):
    """A table whose `model` names a class of the library, and whose other keys are its arguments."""

    def arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self if key != "model" and value is not None}


class RayleighTable(ModelTable):
    model: Literal["rayleigh"]
    mass_factor: NonNegative = 0.0
    stiffness_factor: NonNegative = 0.0


class ModalTable(ModelTable):
    model: Literal["modal"]
    ratio: NonNegatives


class NoneTable(ModelTable):
    model: Literal["none"]


class LinearTable(ModelTable):
    model: Literal["linear"]


class _YieldingTable(ModelTable):
    post_yield_ratio: NonNegatives
    yield_drift: Positives | None = None
    yield_displacement: Positives | None = None


class BilinearTable(_YieldingTable):
    model: Literal["bilinear"]


class BoucWenTable(_YieldingTable):
    model: Literal["bouc-wen"]
    beta: Numbers | None = None
    gamma: Numbers | None = None
    n: Positives = 1.0
    a: Positives = 1.0


_CLASSES: dict[str, Any] = {
    "rayleigh": RayleighDamping,
    "modal": ModalDamping,
    "bouc-wen": BoucWen,
    "bilinear": Bilinear,
}


class BuildingTable(Table):
    storeys: Count | None = None
    storey_height: Positives
    slab_mass: Positives | None = None
    columns: Count | None = None
    youngs_modulus: Positive | None = None
    density: NonNegative | None = None
    widths: Positives | None = None
    masses: Annotated[list[Positive], Field(min_length=1)] | None = None
    stiffnesses: Positives | None = None
    dampers: NonNegatives | None = None
    damping: Annotated[RayleighTable | ModalTable | NoneTable, Field(discriminator="model")] | None = None
    hysteresis: Annotated[BoucWenTable | BilinearTable | LinearTable, Field(discriminator="model")] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        lumped = self.masses is not None or self.stiffnesses is not None
        for key in ("masses", "stiffnesses") if lumped else (*_FRAME_KEYS, "columns"):
            if getattr(self, key) is None:
                raise InputError(
                    f"{key} is missing: give either {', '.join(_FRAME_KEYS)} and columns, or masses and stiffnesses"
                )
        for key in (*_FRAME_KEYS[1:], "columns", "widths") if lumped else ():
            if getattr(self, key) is not None:
                raise InputError(
                    f"{key} describes a frame, and has no meaning beside masses and stiffnesses: remove it"
                )
        if self.masses and self.storeys not in (None, len(self.masses)):
            raise InputError(f"storeys is {self.storeys}, but masses has {len(self.masses)} values: make them agree")
        if self.damping is None and self.dampers is None:
            raise InputError(
                'damping is missing: add damping = { model = "modal", ratio = 0.05 }, say, or dampers. '
                'For none at all, write damping = { model = "none" }'
            )
        return self

    def structure(self) -> Frame | ShearBuilding:
        common = {
            "dampers": self.dampers or 0.0,
            "damping": self._part("damping"),
            "hysteresis": self._part("hysteresis"),
        }
        with located("building"):
            if self.masses is not None and self.stiffnesses is not None:
                return ShearBuilding(self.masses, self.stiffnesses, heights=self.storey_height, **common)
            return Frame(**{key: getattr(self, key) for key in (*_FRAME_KEYS, "storey_height", "columns")}, **common)

    def build(self) -> ShearBuilding:
        """The one building of a study that designs nothing."""
        structure = self.structure()
        if isinstance(structure, ShearBuilding):
            return structure
        with located("building"):
            if self.widths is None:
                raise InputError("widths is missing: give the column width of each storey in m, bottom up")
            return structure.building(self.widths)

    def _part(self, key: str) -> Any:
        table = getattr(self, key)
        with located(f"building.{key}"):
            return _CLASSES[table.model](**table.arguments()) if table and table.model in _CLASSES else None


class DampersTable(Table):
    lower: NonNegatives = 0.0
    upper: NonNegatives
    price: NonNegative


class DesignTable(Table):
    lower: Positives | None = None
    upper: Positives | None = None
    dampers: DampersTable | None = None
    unit_cost: Positive = 1.0

    def build(self, building: BuildingTable, *, taper: bool) -> DesignSpace:
        with located("design"):
            if (self.lower is None) != (self.upper is None):
                raise InputError("lower and upper go together: give both, as column widths in m")
            if self.lower is not None and building.widths is not None:
                raise InputError("lower and upper make the widths a choice: remove widths from [building]")
            widths: Any = (self.lower, self.upper) if self.lower else building.widths and (building.widths,) * 2
            space = DesignSpace(
                building.structure(),
                widths=widths,
                dampers=(self.dampers.lower, self.dampers.upper) if self.dampers else None,
                damper_price=self.dampers.price if self.dampers else 0.0,
                unit_cost=self.unit_cost,
                taper=taper,
            )
            designed(space, space.bounds[:, 1], "the stiffest design")
            return space


def designed(space: DesignSpace, design: Array, name: str = "the design") -> ShearBuilding:
    """The building of one design, unless that is absurdly stiff."""
    building = space.building(design)
    if (highest := building.frequencies[-1]) > 1e4:
        raise InputError(f"{name} vibrates at {highest:,.0f} rad/s: give widths in m and masses in kg")
    return building
