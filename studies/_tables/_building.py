"""`[building]` and `[devices]`: a frame sized by its columns, or a building given by masses and stiffnesses."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from problems import Template
from rbdo import InputError
from rbdo.structures import Frame, ModalDamping, RayleighDamping, ShearBuilding
from studies._schema import Count, NonNegative, Positive, Study, Table, located
from studies._tables._elements import DeviceTable, LawTable, ModelTable, NoneTable, settled, template

Positives = Positive | list[Positive]
NonNegatives = NonNegative | list[NonNegative]

# Text is the name of a variable.
_Positive = Positive | str
_NonNegative = NonNegative | str
_Positives = _Positive | list[_Positive]
_NonNegatives = _NonNegative | list[_NonNegative]

_FRAME_KEYS = ("storeys", "slab_mass", "youngs_modulus", "density")


class RayleighTable(ModelTable):
    model: Literal["rayleigh"]
    mass_factor: _NonNegative = 0.0
    stiffness_factor: _NonNegative = 0.0
    ratio: _NonNegative | None = None
    modes: Annotated[list[Count], Field(min_length=2, max_length=2)] | None = None


class ModalTable(ModelTable):
    model: Literal["modal"]
    ratio: _NonNegatives


_DAMPING: dict[str, Any] = {"rayleigh": RayleighDamping, "modal": ModalDamping}


class BuildingTable(Table):
    storeys: Count | None = None
    storey_height: _Positives
    slab_mass: _Positives | None = None
    columns: Count | str | None = None
    youngs_modulus: _Positive | None = None
    density: _NonNegative | None = None
    widths: _Positives | None = None
    masses: Annotated[list[_Positive], Field(min_length=1)] | str | None = None
    stiffnesses: _Positives | None = None
    dampers: _NonNegatives | None = None
    damping: Annotated[RayleighTable | ModalTable | NoneTable, Field(discriminator="model")] | None = None
    hysteresis: LawTable | list[LawTable] | None = None
    p_delta: bool = False

    _devices: dict[str, Any] = PrivateAttr(default_factory=dict)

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
        listed = isinstance(self.masses, list) and not any(isinstance(mass, str) for mass in self.masses)
        if listed and self.storeys not in (None, count := len(self.masses or ())):
            raise InputError(f"storeys is {self.storeys}, but masses has {count} values: make them agree")
        if self.damping is None and self.dampers is None:
            raise InputError(
                'damping is missing: add damping = { model = "modal", ratio = 0.05 }, say, or dampers. '
                'For none at all, write damping = { model = "none" }'
            )
        return self

    @property
    def is_frame(self) -> bool:
        return self.masses is None

    def template(self) -> Template:
        """The structure with its devices, in which a number may be the name of a variable."""
        devices = {}
        for name, table in self._devices.items():
            with located(f"devices.{name}"):
                devices[name] = template(table)
        with located("building.hysteresis"):
            laws = self.hysteresis
            laws = [template(law) for law in laws] if isinstance(laws, list) else laws and template(laws)
        with located("building.damping"):
            kind = _DAMPING.get(self.damping.model) if self.damping else None
            damping = settled(Template(kind, **self.damping.arguments())) if self.damping and kind else None
        common = {"dampers": self.dampers or 0.0, "damping": damping, "hysteresis": laws, "p_delta": self.p_delta}
        with located("building"):
            if self.is_frame:
                sizes = {key: getattr(self, key) for key in (*_FRAME_KEYS, "storey_height", "columns")}
                return Template(Frame, **sizes, **common, devices=devices)
            sizes = {"masses": self.masses, "stiffnesses": self.stiffnesses, "heights": self.storey_height}
            return Template(ShearBuilding, **sizes, **common, devices=devices)

    def structure(self) -> Frame | ShearBuilding:
        """For the kinds of study that have no named variables."""
        made = self.template()
        with located("building"):
            names = made.names | Template(dict, widths=self.widths).names
        for name, key in names.items():
            raise InputError(
                f"{key if key.startswith('devices') else f'building.{key}'} must be a number, got {name!r}. Only a "
                'study of kind = "design" has named variables'
            )
        with located("building"):
            return made.build({})

    def build(self) -> ShearBuilding:
        """The one building of a study that designs nothing."""
        structure = self.structure()
        if isinstance(structure, ShearBuilding):
            return structure
        with located("building"):
            if self.widths is None:
                raise InputError("widths is missing: give the column width of each storey in m, bottom up")
            return structure.building(self.widths)


class BuildingStudy(Study):
    """A kind of study that has a building."""

    building: BuildingTable
    devices: dict[str, DeviceTable] | None = None

    @model_validator(mode="after")
    def _fit_devices(self) -> Self:
        self.building._devices = self.devices or {}
        return self
