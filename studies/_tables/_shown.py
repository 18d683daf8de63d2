"""The units in which a report shows its figures: those that the study used."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from rbdo import InputError
from rbdo.extending import GRAVITY
from rbdo.io import to_si
from studies._blocks import display
from studies._tables._quantities import DAMPING, Path, Written, variable_unit

# A height, a column's width and a displacement are all in m, but each has a usual unit of its own.
HEIGHT, WIDTH = "height", "width"
_ROLES = {"storey_height": HEIGHT, "widths": WIDTH, "design.lower": WIDTH, "design.upper": WIDTH}
_US_WORDS = re.compile(r"""\b(kips?|k|lb[sfm]?|pounds?|ft|feet|foot|in|inch|inches|[kp]s[if]|klf|plf)\b|['"]""", re.I)
_US = {
    HEIGHT: "ft",
    WIDTH: "in",
    "m": "in",
    "kg": "kip/g",
    "N": "kip",
    "N/m": "kip/in",
    DAMPING: "kip*s/in",
    "m/s": "in/s",
    "Pa": "ksi",
}
_METRIC = {HEIGHT: ("m", 1.0), WIDTH: ("m", 1.0), "m": ("mm", 1e-3), "m/s^2": ("g", GRAVITY), "": ("%", 0.01)}
_PREFIXES = ("", "k", "M", "G")


class Unit(NamedTuple):
    """A unit's name, and its size in SI."""

    name: str
    size: float

    def titled(self, title: str) -> str:
        return f"{title}, {self.name}" if self.name else title

    def number(self, value: Any, digits: int = 4) -> str:
        """SI values in this unit, without its name."""
        return display([float(f"{each / self.size:.{digits}g}") for each in np.ravel(value)])

    def text(self, value: Any, digits: int = 4) -> str:
        return f"{self.number(value, digits)}{'' if self.name in ('', '%') else ' '}{self.name}"


class Units:
    """`system` is "si" or "us". Without it, each dimension keeps the first unit that the study gave it."""

    def __init__(self, written: Written, system: str | None = None) -> None:
        self._written = written
        self._own = {} if system else written.units
        self.us = system == "us" or any(_US_WORDS.search(label) for _, label in self._own.values())
        self._by_kind = {kind_of(path, unit): label for path, (unit, label) in reversed(self._own.items())}

    def of(self, kind: str | None, values: Any = 1.0, path: Path = ()) -> Unit:
        """For SI `values` of a `kind`, which is an SI unit, HEIGHT or WIDTH. Keys under `path` have first say."""
        if kind is None:
            return Unit("", 1.0)
        like = "m" if kind in (HEIGHT, WIDTH) else kind
        own = (label for at, (unit, label) in self._own.items() if path and at[: len(path)] == path and unit == like)
        label = next(own, None) or self._by_kind.get(kind)
        if label is None and self.us:
            label = kind.replace("N*(s/m)", "kip*(s/in)") if kind.startswith("N*(") else _US.get(kind)
        if label:
            return Unit(_typeset(label), to_si(f"1 {label}", like))
        if kind in _METRIC:
            return Unit(*_METRIC[kind])
        largest = max(float(np.max(np.abs(values), initial=0)), 1.0)
        if kind == "kg":
            return Unit("t", 1e3) if largest >= 1e3 else Unit("kg", 1.0)
        # Up to four whole digits, as in 8,200 kN.
        power = min(max(math.floor((math.log10(largest) - 1) / 3), 0), 3) if kind.startswith(("N", "Pa")) else 0
        return Unit(_PREFIXES[power] + _typeset(kind), 1e3**power)

    def of_variable(self, name: str, values: Any) -> Unit:
        """That of the keys which name a design variable or a random one. None, unless they have one unit."""
        try:
            unit = variable_unit(name, self._written)
        except InputError:
            return Unit("", 1.0)
        own = next((at[:-1] for at in self._own if at[-3:-1] == ("variables", name)), ())
        return self.of(kind_of(self._written.uses[name][0].path, unit), values, own)

    def of_weight(self, masses: Any) -> tuple[str, Unit]:
        """The word and the unit for masses in kg, which those who work in kips think of as weights."""
        if ("building", "weights") in self._own or (self.us and "kg" not in self._by_kind):
            force = self.of("N", np.multiply(masses, GRAVITY), ("building", "weights"))
            return "weight", Unit(force.name, force.size / GRAVITY)
        return "mass", self.of("kg", masses)


def kind_of(path: Path, unit: str | None) -> str | None:
    """What `Units.of` takes for the key at `path`, whose SI unit is `unit`."""
    return _ROLES.get(path[-1]) or _ROLES.get(".".join(path)) or unit


def _typeset(unit: str) -> str:
    return re.sub(r"\^([23])$", lambda power: "²³"[int(power[1]) - 2], unit.replace("**", "^").replace("*", "·"))
