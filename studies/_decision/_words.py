"""The names of figures, keys and quantities, in an engineer's words and the study's units."""

import re
from collections.abc import Sequence

import numpy as np

from studies._blocks import display
from studies._tables._quantities import STATISTICS, Path, Written, quantity_unit
from studies._tables._shown import Unit, Units

MONEY = "money"

_FIGURES = {
    "expected_lcc": ("expected life-cycle cost", None),
    "initial_cost": ("initial cost", MONEY),
    "expected_loss": ("expected losses", MONEY),
    "total_cost": ("expected total cost", MONEY),
    "weight": ("weight", "kg"),
    "acceleration_std": ("σ of floor acceleration", "m/s^2"),
    "drift_mode": ("σ of drift ratio", ""),
    "resonance": ("nearness to resonance", ""),
}
_QUANTITIES = {"drift": "storey drift", "drift_rate": "storey velocity"}
_KEYS = {
    "stiffnesses": "storey stiffness",
    "storey_height": "height",
    "masses": "floor mass",
    "widths": "column width",
    "dampers": "damper",
    "youngs_modulus": "Young's modulus",
    "post_yield_ratio": "post-yield ratio",
    "ratio": "damping ratio",
}
_ISOLATOR_KEYS = {"stiffness": "stiffness after yield", "strength": "characteristic strength"}
_QUANTITY = r"(?:drift(?:_ratio|_rate)?|floor_(?:acceleration|velocity)|isolator_displacement|[\w-]+\.(?:stroke|force))"
_CHANCE = r"P\((?:collapse|(?P<passing>[^()]+?) > (?P<limit>[-+.\de]+))(?P<when>[^()]*)\)"
_NAME = re.compile(
    rf"{_CHANCE}|\bpeak_(?P<peak>{_QUANTITY})_(?P<moment>mean|std)\b|\b(?P<std>{_QUANTITY})_std\b"
    rf"|\b(?P<figure>{'|'.join(_FIGURES)})\b|\b(?P<rare>loss_at_return_period)(?: at (?P<years>[\d,]+) years)?"
)
_TABLES = "analysis|building|constraints|cost|design|devices|ground_motion|hazard|loss|objective|variables|verification"
# The first that fits decides, so a name within a quotation, a file's name or a dotted key is left as it is.
_IN_MESSAGE = re.compile(
    r"""(?P<kept>"[^"]*"|“[^”]*”|`[^`]*`|(?<!\w)'[^' ]*'|(?<!\w)\[+[\w.]+\]+|^\S*\.\w+: |\S*[/\\]\S*|\S+\.py:\w+)"""
    rf"|\b(?P<key>(?:{_TABLES})(?:\.\w[\w-]*|\[\d+\])+)"
    rf"|(?P<lead>^|\b(?:on|to|so|is|and|meets|leave) |[:;] |(?<=\] ))?(?P<name>{_NAME.pattern})(?P<equals> = (?=\d))?"
    rf"|\b(?P<quantity>{_QUANTITY})\b|\b(?P<symbol>pf|cov)\b(?! =)"
    r"|(?<![\w.-])(?P<word>[a-z][a-z\d]*(?:_[a-z\d]+)+)(?![\w-]|\.\w| =)"
)
_SYMBOLS = {"pf": "the failure probability", "cov": "coefficient of variation"}


class Words:
    """`return_period` is that of the study's loss at a return period, if it has only one."""

    def __init__(self, units: Units, currency: str = "", return_period: float | None = None) -> None:
        self.units, self.currency, self.return_period = units, currency, return_period

    def prose(self, text: str) -> str:
        """The text, with words for each name of a figure in it."""
        return _NAME.sub(lambda name: self._figure(name)[0], text)

    def message(self, text: str) -> str:
        """A warning or a note of the library: its figures in words, and the study's keys in backticks."""
        return _IN_MESSAGE.sub(self._in_message, text)

    def error(self, text: str) -> str:
        """An error is about what the user typed, so only the names that the library makes up become words."""
        return _IN_MESSAGE.sub(lambda found: self._in_message(found) if _is_made_up(found) else found[0], text)

    def _in_message(self, found: re.Match[str]) -> str:
        if key := found["key"] or found["word"]:
            return f"`{key}`"
        if found["quantity"]:
            return _quantity(found["quantity"])
        if found["symbol"]:
            return _SYMBOLS[found["symbol"]]
        if found["kept"] or (found["name"].isalpha() and found["lead"] is None):  # as in "under its own weight"
            return found[0]
        words = self._figure(found)[0].replace("expected losses", "expected loss")  # the verb is in the singular
        return (
            f"{'' if found['lead'] is None else found['lead'] + 'the '}{words}{', which is ' * bool(found['equals'])}"
        )

    def named(self, name: str) -> str:
        """The name of one figure, which may be that of a user's function."""
        return spaced(self.prose(name))

    def title(self, name: str) -> str:
        return capital(self.named(name))

    def unit(self, name: str, values: float | Sequence[float] = 1.0) -> Unit:
        """That of a figure, or of a limit on it. A sum of unlike figures, or a user's own, has none."""
        terms = (_NAME.match(term.rpartition("·")[2]) for term in name.split(" + "))
        kinds = {term and self._figure(term)[1] for term in terms}
        # A lone factor may be there to change the unit.
        kind = kinds.pop() if len(kinds) == 1 and (" + " in name or "·" not in name) else None
        if kind == "kg":
            return self.units.of_weight(values)[1]
        return Unit(self.currency, 1.0) if kind == MONEY else self.units.of(kind, values)

    def money(self, amount: float, digits: int | None = None) -> str:
        return (
            f"{display(amount if digits is None else rounded(amount, digits))}\N{NO-BREAK SPACE}{self.currency}".strip()
        )

    def _figure(self, name: re.Match[str]) -> tuple[str, str | None]:
        if name["figure"]:
            return _FIGURES[name["figure"]]
        if name["rare"]:
            years = name["years"] or (self.return_period and f"{self.return_period:,.0f}")
            return f"loss passed once in {years} years" if years else "loss at a return period", MONEY
        if quantity := name["peak"] or name["std"]:
            statistic = "σ of" if name["std"] else "mean peak" if name["moment"] == "mean" else "σ of peak"
            return f"{statistic} {_quantity(quantity)}", quantity_unit(quantity)
        if not (quantity := name["passing"]):
            return f"chance of collapse{name['when']}", ""
        limit = self.units.of(quantity_unit(quantity), float(name["limit"])).text(float(name["limit"]))
        when = name["when"].replace(" in ", " within ") if limit.endswith(" in") else name["when"]
        return f"chance that the {_quantity(quantity)} passes {limit}{when}", ""


def _is_made_up(found: re.Match[str]) -> bool:
    return bool(found["name"]) and not found["figure"] and found["name"] not in STATISTICS


def plain_message(text: str) -> str:
    """`Words.message`, for a study that has no units."""
    return Words(Units(Written())).message(text)


def _quantity(name: str) -> str:
    device, _, what = name.rpartition(".")
    return f"{what} of the {spaced(device)}" if device else _QUANTITIES.get(name, spaced(name))


def key_title(path: Path, model: str = "") -> str:
    """Such as "Dampers: coefficient". `model` is that of the device."""
    key = (_ISOLATOR_KEYS if model == "isolator" else {}).get(path[-1]) or _KEYS.get(path[-1], spaced(path[-1]))
    return capital(f"{spaced(path[1])}: {key}" if path[0] == "devices" else key)


def without_storey(name: str) -> str:
    """The name that a limit has in all of its storeys."""
    return re.sub(r" (in storey|between storeys) \d.*", "", name)


def spaced(name: str) -> str:
    return name.replace("_", " ")


def capital(text: str) -> str:
    return text[0].upper() + text[1:] if text[:1].isascii() else text


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def storeys(numbers: Sequence[int]) -> str:
    """Such as "storeys 1, 2 and 5 to 9"."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    parts = [part for run in runs for part in ([f"{run[0]} to {run[-1]}"] if run.size > 2 else map(str, run))]
    return f"storey{'s' * (len(numbers) > 1)} {listed(parts)}"


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def percent(share: float, digits: int = 2) -> str:
    return f"{display(rounded(100 * share, digits))}%"
