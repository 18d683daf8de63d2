"""The tables of laws and devices. Each is made from its class, so a new one needs only its line in a list here."""

import dataclasses
import inspect
from typing import Annotated, Any, Literal, Union

from pydantic import Field, create_model

from problems import Template
from rbdo import structures
from studies._schema import Table

LAWS = {
    "bouc-wen": structures.BoucWen,
    "bilinear": structures.Bilinear,
    "peak-oriented": structures.PeakOriented,
}
DEVICES = {
    "viscous": structures.ViscousDamper,
    "spring": structures.Spring,
    "isolator": structures.Isolator,
    "tuned-mass": structures.TunedMass,
}

# Text is the name of a variable.
Number = float | str
Numbers = Number | list[Number]


class ModelTable(Table):
    """A table whose `model` names a class of the library, and whose other keys are its arguments."""

    def arguments(self) -> dict[str, Any]:
        return {key: value for key, value in self if key != "model" and value is not None}


class NoneTable(ModelTable):
    model: Literal["none"]


class LinearTable(ModelTable):
    model: Literal["linear"]


def _table(model: str, kind: Any, law: Any = None) -> Any:
    keys: dict[str, Any] = {"model": (Literal[model], ...)}
    defaults = inspect.signature(kind).parameters
    for field in dataclasses.fields(kind):
        form = law if field.name == "hysteresis" else Number if field.type in (float, int) else Numbers
        required = defaults[field.name].default is inspect.Parameter.empty
        keys[field.name] = (form, ...) if required else (form | None, defaults[field.name].default)
    return create_model(f"{kind.__name__}Table", __base__=ModelTable, __doc__=kind.__doc__.partition("\n")[0], **keys)


def _one_of(*tables: Any) -> Any:
    return Annotated[Union[tables], Field(discriminator="model")]  # noqa: UP007


LawTable: Any = _one_of(*(_table(model, kind) for model, kind in LAWS.items()), LinearTable)
DeviceTable: Any = _one_of(*(_table(model, kind, LawTable) for model, kind in DEVICES.items()))


def template(table: Any) -> Any:
    """A law's or a device's table as a template; as the object itself, if it names no variable."""
    if table.model not in LAWS | DEVICES:
        return None
    arguments = {
        key: template(value) if isinstance(value, Table) else value for key, value in table.arguments().items()
    }
    return settled(Template((LAWS | DEVICES)[table.model], **arguments))


def settled(made: Template) -> Any:
    return made if made.names else made.build({})
