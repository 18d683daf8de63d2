"""The tables of laws and devices. Each is made from its class, so a new one needs only its line in a list here.

A field with a usual name, such as `stiffness`, takes units as that key does anywhere. Any other may state its SI unit,
as in ``field(metadata={"unit": "N/m"})``.
"""

import dataclasses
import inspect
from typing import Annotated, Any, Literal, Union

import numpy as np
from pydantic import Field, create_model

from problems import Template
from rbdo import InputError, structures
from rbdo.extending import GRAVITY
from studies._schema import Table

LAWS: dict[str, Any] = {
    "bouc-wen": structures.BoucWen,
    "bilinear": structures.Bilinear,
    "peak-oriented": structures.PeakOriented,
}
DEVICES: dict[str, Any] = {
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


def declared_unit(model: str, key: str) -> str | None:
    """The SI unit that a law's or a device's class states for one of its fields."""
    fields = dataclasses.fields((LAWS | DEVICES)[model]) if model in LAWS | DEVICES else ()
    return next((field.metadata.get("unit") for field in fields if field.name == key), None)


def _table(model: str, kind: Any, law: Any = None, optional: tuple[str, ...] = ()) -> Any:
    keys: dict[str, Any] = {"model": (Literal[model], ...)}
    defaults = inspect.signature(kind).parameters
    for field in dataclasses.fields(kind):
        form = law if field.name == "hysteresis" else Number if field.type in (float, int) else Numbers
        default = None if field.name in optional else defaults[field.name].default
        keys[field.name] = (form, ...) if default is inspect.Parameter.empty else (form | None, default)
    if "base_mass" in keys:
        keys |= dict.fromkeys(("base_mass", "base_weight"), (Number | None, None))
    return create_model(f"{kind.__name__}Table", __base__=ModelTable, __doc__=kind.__doc__.partition("\n")[0], **keys)


def _one_of(*tables: Any) -> Any:
    return Annotated[Union[tables], Field(discriminator="model")]  # noqa: UP007


# A file of storeys may give the post-yield ratio.
LawTable: Any = _one_of(*(_table(m, kind, optional=("post_yield_ratio",)) for m, kind in LAWS.items()), LinearTable)
DeviceTable: Any = _one_of(*(_table(model, kind, LawTable) for model, kind in DEVICES.items()))


def template(table: Any, **more: Any) -> Any:
    """A law's or a device's table, and `more` keys, as a template; as the object itself, if it names no variable."""
    if table.model not in LAWS | DEVICES:
        return None
    arguments = {
        key: template(value) if isinstance(value, Table) else value for key, value in table.arguments().items()
    }
    if hasattr(table, "base_weight") and table.one_of("base_mass", "base_weight") == "base_weight":
        arguments["base_mass"] = as_mass(arguments.pop("base_weight"))
    if table.model in LAWS and "post_yield_ratio" not in arguments | more:
        raise InputError("post_yield_ratio is missing from the hysteresis: add it")
    return settled(Template((LAWS | DEVICES)[table.model], **arguments, **more))


def as_mass(weight: Any) -> Template:
    """The mass of a weight or of a list of them, which may name variables."""
    return Template(_mass, weights=weight)


def _mass(weights: Any) -> Any:
    return np.divide(weights, GRAVITY)


def settled(made: Template) -> Any:
    return made if made.names else made.build({})
