"""Turns the quantities of a study file, such as "12 ft", into SI numbers before its tables are validated."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rbdo import InputError
from rbdo.extending import GRAVITY, checks
from rbdo.io import to_si
from studies._tables._elements import declared_unit

DAMPING = "N*s/m"

# The unit of a bare number, by the name of its key. A key that ends in "ratio" is a plain number too.
_KEYS = {
    "m": "storey_height widths yield_displacement barriers up_to",
    "kg": "masses slab_mass mass base_mass",
    "N": "weights base_weight strength yield_shear",
    "N/m": "stiffnesses stiffness brace_stiffness",
    DAMPING: "dampers",
    "Pa": "youngs_modulus",
    "kg/m^3": "density",
    "s": "stiffness_factor duration dt t1 t2 tl",
    "1/s": "mass_factor",
    "rad/s": "frequency cutoff omega_g omega_f",
    "g": "pga ag sds sd1 im_range levels",
    "km": "distance",
    "year": "design_life years return_period investigation_time",
    "": "yield_drift collapse_drift drift_limits repair_fractions discount_rate median cov zeta_g zeta_f damping band",
}
UNITS = {key: unit for unit, keys in _KEYS.items() for key in keys.split()}
_QUANTITIES = {
    **dict.fromkeys(["drift", "isolator_displacement", "stroke"], "m"),
    **dict.fromkeys(["drift_ratio", "collapse"], ""),
    **dict.fromkeys(["drift_rate", "floor_velocity"], "m/s"),
    "floor_acceleration": "m/s^2",
    "force": "N",
}
STATISTICS = {
    **dict.fromkeys(["drift_std", "peak_drift_mean", "peak_drift_std"], "m"),
    "acceleration_std": "m/s^2",
    "weight": "kg",
}
AS_WEIGHT = {"masses": "weights", "base_mass": "base_weight"}
_SIZES = ("lower", "upper", "step", "choices")
_PRICES = ("price", "unit_cost")
# The keys that are amounts of money, by their table.
_AMOUNTS = {
    ("loss",): ("replacement_cost", "daily_cost"),
    ("loss", "own"): ("costs",),
    ("design",): ("fixed_cost",),
    ("constraints",): ("initial_cost", "expected_loss", "total_cost"),
    ("constraints", "loss"): ("at_most",),
}
KEYS_WITH_UNITS = {*UNITS, *STATISTICS, *_SIZES, *_PRICES, "limit", "at_most", "mean", "std", "baseline", "medians"}
KEYS_WITH_UNITS |= {key for keys in _AMOUNTS.values() for key in keys}

_NUMBER = r"\s*[-+−]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CURRENCY = "(?:[A-Z]{3}|[$€£¥])"
_PRICE = re.compile(rf"({_NUMBER})\s*{_CURRENCY}?\s*(?:(?i:per)\s|/)\s*(.+)")
_AMOUNT = re.compile(rf"({_NUMBER})\s*{_CURRENCY}?\s*")
_FRACTION = re.compile(r"""(?<![\d.,^(/])(?:(\d+)[ -])?(\d+)/([1-9]\d*)(?=\s*(?:in|ft|f[eo]+t|['"′″’”]))""", re.I)
_GROUPED = re.compile(r"^\s*\d{1,3}(?:[ _\xa0\u202f]\d{3})+(?![\d/])")
_NAME = re.compile(r"\s*([^\W\d]\w*)(?:\.(\w+))?(\[\d+\])?\s*")

Path = tuple[str, ...]


class Use(NamedTuple):
    """A key that names a variable. `whole` says that the name is all of its value, and `column` is a catalogue's."""

    path: Path
    unit: str | None
    column: str | None
    whole: bool

    @property
    def adds_up(self) -> bool:
        """Whether products that stand side by side add their values: forces, stiffnesses, dampers and masses do."""
        return self.path[-1] == "coefficient" or self.unit in ("N", "N/m", DAMPING, "kg")


class Number(NamedTuple):
    """One number of the dotted `key`, as a `value` in its SI `unit`. A bare one has no `text`."""

    key: str
    unit: str
    value: float
    text: str = ""


@dataclass
class Written:
    """How a study's numbers were written.

    `texts` has the values that had a unit, by dotted key; `units` has the first unit of each key, with the SI unit that
    it stands for; `numbers` has each number that may have a unit; and `uses` has the keys that name each variable.
    """

    texts: dict[str, Any] = field(default_factory=dict)
    units: dict[Path, tuple[str, str]] = field(default_factory=dict)
    numbers: list[Number] = field(default_factory=list)
    uses: dict[str, list[Use]] = field(default_factory=dict)

    def columns(self, name: str) -> dict[str, str]:
        """The SI unit that each column of a variable's catalogue must fit."""
        return {use.column: use.unit for use in self.uses.get(name, ()) if use.column and use.unit is not None}


def quantity_unit(quantity: str) -> str | None:
    """The SI unit of a quantity of the response, such as "dampers.force"."""
    return _QUANTITIES.get(quantity.rpartition(".")[2].lower())


def coefficient_unit(exponent: float) -> str:
    return DAMPING if exponent == 1 else f"N*(s/m)^{exponent:g}"


def in_si(data: dict[str, Any]) -> tuple[dict[str, Any], Written]:
    """The data of a study with a number in place of each quantity. What is not understood is left for its table."""
    reader, done = _Reader(), dict[str, Any]()
    # A variable has the dimension of the key that names it, so those keys come first.
    order = {"building": 0, "devices": 0, "variables": 1}
    for key in sorted(data, key=lambda key: order.get(key.lower(), 2)):
        done |= reader.table({key: data[key]}, (), "")
    return {key: done[key] for key in data}, reader.written


def unit_of(path: Path, table: dict[str, Any]) -> str | None:
    """The SI unit of a key of the building or of a device, among the other keys of its `table`."""
    with suppress(InputError):
        return _Reader().unit(path, table, 0)
    return None


def variable_unit(name: str, written: Written) -> str:
    """The SI unit of the keys that name a variable."""
    return _Reader(written).variable_unit(name)


def quantity_in_si(text: str, unit: str) -> float:
    """One quantity that stands in no study file, read as it would be there."""
    path = ("design",)
    return _Reader().number(_decimal(text, path), unit, path)


def _is_quantity(value: Any) -> bool:
    return isinstance(value, str) and bool(re.match(_NUMBER, value))


def _is_amount(path: Path) -> bool:
    return path[-1] in _AMOUNTS.get(path[:-1][:2], ())


def _decimal(value: Any, path: Path) -> Any:
    """Text with a plain number in place of one such as 1 1/2, 4 570 or $350."""
    if not isinstance(value, str):
        return value
    text = re.sub(rf"^\s*{_CURRENCY}(?=\s*\d)", "", value) if path[-1] in _PRICES or _is_amount(path) else value
    text = _FRACTION.sub(lambda parts: f"{int(parts[1] or 0) + int(parts[2]) / int(parts[3]):.12f}", text)
    return _GROUPED.sub(lambda groups: re.sub(r"\D", "", groups[0]), text)


def _has_unit(quantity: str) -> bool:
    return not re.fullmatch(rf"{_NUMBER}\s*", quantity)


class _Reader:
    def __init__(self, written: Written | None = None) -> None:
        self.written = written or Written()

    def table(self, data: dict[str, Any], path: Path, place: str) -> dict[str, Any]:
        named = path in (("devices",), ("variables",), ("design", "variables"), ("loss", "own"))
        siblings, found = {key.lower(): value for key, value in data.items()}, dict[str, Any]()
        if path[:1] == ("variables",) and len(path) == 2 and isinstance(mean := siblings.get("mean"), str):
            self.written.uses.setdefault(mean, []).extend(self.written.uses.get(path[1], ()))
        for key, value in data.items():
            own = (*path, key if named else key.lower())
            dotted = f"{place}.{own[-1]}" if place else own[-1]
            if isinstance(value, dict):
                found[key] = self.table(value, own, dotted)
            elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
                each = enumerate(value, 1)
                found[key] = [self.table(v, own, f"{dotted}[{i}]") if isinstance(v, dict) else v for i, v in each]
            else:
                found[key] = value if named else self.value(value, own, dotted, siblings)
        return found

    def value(self, value: Any, path: Path, dotted: str, siblings: dict[str, Any], index: int | None = None) -> Any:
        if isinstance(value, list):
            found = [self.value(item, path, dotted, siblings, i) for i, item in enumerate(value)]
            if dotted in self.written.texts:
                self.written.texts[dotted] = value
            return found
        try:
            unit = self.unit(path, siblings, index or 0)
        except InputError as error:
            if _is_quantity(value):
                raise InputError(f"{dotted}: {error}") from None
            unit = None
        if _is_quantity(text := _decimal(value, path)) and (unit is not None or path == ("design", "baseline")):
            try:
                number = self.baseline(text) if unit is None else self.number(text, unit, path)
            except InputError as error:
                raise InputError(f"{dotted}{'' if index is None else f'[{index + 1}]'}: {error}") from None
            self.written.texts[dotted] = value
            if unit is not None:
                self.written.numbers.append(Number(dotted, unit, number, value if _has_unit(text) else ""))
            return number
        if isinstance(value, str) and path[0] in ("building", "devices") and (name := _NAME.fullmatch(value)):
            if path[-1] not in ("model", "table", "pushover") and path[1] not in ("table", "pushover"):
                use = Use(path, unit, name[2], index is None and not name[3])
                self.written.uses.setdefault(name[1], []).append(use)
        elif unit is not None and type(value) in (int, float):
            self.written.numbers.append(Number(dotted, unit, value))
        return value

    def unit(self, path: Path, siblings: dict[str, Any], index: int) -> str | None:
        """The SI unit of a key; for a price, that of what is priced. None where the key takes no unit."""
        *tables, key = path
        if _is_amount(path):
            return ""
        if tables[:2] == ["design", "variables"] or (tables[:1] == ["variables"] and key in ("mean", "std")):
            return self.variable_unit(tables[-1]) if key in (*_SIZES, "price", "mean", "std") else None
        if tables == ["design"]:
            return {"lower": "m", "upper": "m", "unit_cost": "kg"}.get(key)
        if tables == ["design", "dampers"]:
            return DAMPING
        if tables == ["constraints"]:
            return STATISTICS.get(key)
        if tables == ["constraints", "drift_mode"] and key == "limit":
            return ""
        if key in ("limit", "at_most", "price") and "quantity" in siblings:
            chance = key == "at_most" and tables[-1] == "probability"
            if (unit := "" if chance else quantity_unit(str(siblings["quantity"]))) is None:
                known = [f"NAME.{name}" if name in ("stroke", "force") else name for name in _QUANTITIES]
                mend = checks.suggestion(siblings["quantity"], known)
                raise InputError(f"no unit is known for the quantity {siblings['quantity']!r}: {mend}")
            return unit
        if key == "medians":
            return {"g": "g", "m/s2": "m/s^2"}.get(
                str(siblings.get("unit")), quantity_unit(str(siblings.get("demand")))
            )
        if (declared := declared_unit(str(siblings.get("model")).lower(), key)) is not None:
            return declared
        if key == "coefficient":
            exponent = siblings.get("exponent", 1)
            exponent = exponent[min(index, len(exponent) - 1)] if isinstance(exponent, list) and exponent else exponent
            uneven = isinstance(siblings.get("exponent"), list) and not isinstance(siblings[key], list)
            if type(exponent) not in (int, float) or (uneven and any(e != exponent for e in siblings["exponent"])):
                raise InputError("its unit depends on the exponent, which is not one number: give it in SI, bare")
            return coefficient_unit(exponent)
        return "" if key.endswith("ratio") else UNITS.get(key)

    def variable_unit(self, name: str) -> str:
        uses = [use for use in self.written.uses.get(name, ()) if not use.column]
        if not uses:
            raise InputError(f"no key of the building or of a device names {name}, so it has no unit: give a number")
        for use in uses:
            if use.unit is None or use.unit != uses[0].unit:
                keys = " and ".join(dict.fromkeys(".".join(each.path) for each in (uses[0], use)))
                raise InputError(f"{name} stands for {keys}, so it has no one unit: give a bare number in SI")
        return uses[0].unit or ""

    def number(self, text: str, unit: str, path: Path) -> float:
        if not _has_unit(text):
            return to_si(text, unit)
        if _is_amount(path):
            if not (amount_of_money := _AMOUNT.fullmatch(text)):
                raise InputError(f'money is written in full, as in "$12,000,000" or "12e6 USD", got {text!r}')
            return to_si(amount_of_money[1], "")
        if path[-1] in _PRICES:
            if not (price := _PRICE.fullmatch(text)):
                raise InputError(f'a price is written as in "250 per {unit or "%"}", got {text!r}')
            per = price[2] if _is_quantity(price[2]) else f"1 {price[2]}"
            if (amount := to_si(per, unit)) <= 0:
                raise InputError(f"{text!r} is the price of nothing: give an amount above 0")
            return to_si(price[1], "") / amount
        label = re.sub(_NUMBER, "", text, count=1).strip()
        if path == ("constraints", "weight"):  # the figure is a mass, which engineers state as a force
            with suppress(InputError):
                return to_si(text, "N") / GRAVITY
        try:
            number = to_si(text, unit)
        except InputError as error:
            if path[-1] in AS_WEIGHT and "weight" in str(error):
                raise InputError(f"{text!r} is a weight: write {AS_WEIGHT[path[-1]]} in place of {path[-1]}") from None
            raise
        feet_and_inches = re.match(r"""(?:'|ft|feet|foot)[ -]*\d""", label)
        self.written.units.setdefault(path, (unit, "ft" if feet_and_inches else label))
        return number

    def baseline(self, text: str) -> float:
        """One number of a design, which may be of any of the design's dimensions."""
        known = ["m", DAMPING, *(use.unit for uses in self.written.uses.values() for use in uses)]
        for unit in dict.fromkeys(unit for unit in known if unit is not None):
            with suppress(InputError):
                return to_si(text, unit)
        raise InputError(f"{text!r} has the dimension of no design variable")
