"""What the words of a heading or a title say about the numbers below them."""

import re
from typing import Literal, TypeAlias

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import GRAVITY
from rbdo.io._cells import DECIMAL, to_float
from rbdo.risk import measure_name

Values: TypeAlias = Literal["rate", "probability", "return-period"]

UNITS = {
    "g": GRAVITY,
    "%g": GRAVITY / 100,
    "mg": GRAVITY / 1000,
    "m/s^2": 1.0,
    "cm/s^2": 0.01,
    "mm/s^2": 0.001,
    "in/s^2": 0.0254,
    "ft/s^2": 0.3048,
}
"""Units of acceleration, in m/s²."""

YEARS = r"[ _-]?(?:y|yrs?|years?)(?![a-z])"

_LENGTH = r"(?<![a-z])(mm|cm|m|in|ft)(?:ch(?:es)?)?"
_SECOND = r"s(?:ec(?:ond)?s?)?"
# A wrong code page turns ² into some other sign, so any one that is not ASCII will do.
_SQUARED = rf"(?: ?\^ ?2|\*\*2|2|Â?[^\x00-\x7f]|/{_SECOND})"
_METRIC = re.compile(rf"{_LENGTH}(?: ?(?:/|_|p|per) ?{_SECOND}{_SQUARED}|[ .·*]?s(?:\^?-2|⁻²))(?![a-z])", re.I)
_GRAVITY = re.compile(
    r"(?:^(?=.{1,4}$)|[(\[_/,:=]|\bin|\bof|\bunits?|\bare) ?(% ?g|mg|g|gal)(?:'?s)?(?![\w/-])(?!\.\w| ?=)", re.I
)
_TRAILING = re.compile(r"[a-z)] (% ?g|mg|g|gal)$", re.I)
_SCALED = re.compile(
    r"(?:10 ?(?:\^|\*\*) ?\(?-?\d|10⁻|\b1e-?\d+ ?\*? ?(?:g|[cm]?m/)|[x×*] ?10|\bg ?/ ?10|[(\[]0\.0*1 ?g)", re.I
)
_MEASURE = re.compile(
    r"(?<![a-z])(?:pg[avd](?![a-z])|avg_?sa|p?sa ?[(\[] ?(?:t1? ?= ?)?[\d.,]+ ?(?:s|sec)? ?[)\]]"
    r"|p?sa[ _]?\d+(?:[.,p_]\d+)?(?![\d.]* ?(?:%|y|-y)))",
    re.I,
)
_ROLES = {
    "lon": r"lon|long|lng|longitude",
    "lat": r"lat|latitude",
    "site": r"(?:custom )?site(?: ?id| name)?|name|location|city|station",
    "im": r"imt?|intensity measure(?: type)?|period|measure",
    "statistic": r"stat|statistic|quantile|fractile",
    "other": r"depth|vs ?30|z1\w*|z2\w*|elevation|id|index|no|n|row|unnamed 0",
}


def words(label: str) -> str:
    """Lower case, with spaces for punctuation and between the parts of camelCase."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label).lower()))


def says(label: str, pattern: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", words(label)) is not None


def role(label: str) -> str | None:
    """The part of a column that names a curve and is not one of its values: "lon", "site", "im" and so on."""
    bare = words(re.sub(r"[(\[].*", "", label))
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), None)


def unit_name(unit: str | None) -> str | None:
    """The key of `UNITS` for a unit that the user gave."""
    if unit is None:
        return None
    text = str(unit).strip()
    if not (_METRIC.fullmatch(text) or _GRAVITY.fullmatch(text)):
        raise InputError(f"unit cannot be {unit!r}: use one of {', '.join(UNITS)}")
    return unit_in(text)


def unit_in(text: str) -> str | None:
    """The unit of acceleration that a text names, if it names just one."""
    found = {f"{length.lower()}/s^2" for length in _METRIC.findall(text)}
    for line in text.split("\n"):
        names = _GRAVITY.findall(line) + ([] if "\n" in text else _TRAILING.findall(line))
        found |= {name.lower().replace(" ", "").replace("gal", "cm/s^2") for name in names}
        if names and _SCALED.search(line):
            return None
    return found.pop() if len(found) == 1 and ("\n" in text or not _SCALED.search(text)) else None


def unit_in_notes(notes: str) -> str | None:
    """As `unit_in`, but "PGA = 0.3 g" in a title is a remark and not the unit of the table."""
    remark = re.compile(rf"pga|peak|max|[=:] ?-?{DECIMAL} ?(?:g|[cm]?m/s)", re.I)
    explicit = re.findall(r"\bunits?\b[^\n]{0,24}", notes, re.I)
    plain = [line for line in notes.split("\n") if not remark.search(line)]
    return unit_in("\n".join([*explicit, ""])) or unit_in("\n".join([*plain, ""]))


def other_quantity(label: str) -> str | None:
    """ "velocity" or "displacement", if that is what a heading or a title names in place of acceleration."""
    label = re.sub(r"wave velocity|vs_?30\S*.{0,16}", "", label, flags=re.I)
    if says(label, r"acc\w*") or _METRIC.search(label):
        return None
    if says(label, r"vel|velocit\w+|p?sv|pgv") or re.search(rf"(?:[(\[]|of ){_LENGTH}/{_SECOND}\b", label, re.I):
        return "velocity"
    if says(label, r"disp?|displ\w*|sd|pgd") or re.search(r"[(\[](?:mm|cm|m)[)\]]", label, re.I):
        return "displacement"
    return None


def measure_in(text: str) -> str | None:
    """The intensity measure that a text names, if it names just one."""
    text = re.sub("peak ground acceleration", "PGA", text, flags=re.I)
    found = {measure_name(name) for name in _MEASURE.findall(text)}
    return found.pop() if len(found) == 1 else None


def is_level(label: str) -> bool:
    """Whether a heading names the strength of shaking."""
    return bool(
        measure_in(label) or unit_in(label) or says(label, r"imls?|im|levels?|intensity|p?sa|acc\w*|ground motion")
    )


def values_in(label: str) -> Values | None:
    """What a heading says that the ordinates of a hazard curve are."""
    if says(label, r"a?poes?\d*|prob\w*|aep|ape|pe|pexc\w*"):
        return "probability"
    if says(label, r"rates?|m?afe|m?afoe|maf|lambda|λ|annual freq\w*|freq\w* of exc\w+|exceed\w+ freq\w*") or (
        re.search(rf"(?:1 ?/ ?|per ){YEARS}", label, re.I) and not says(label, "return")
    ):
        return "rate" if years_in(label) in (None, 1) and "%" not in label else None
    if says(label, r"return ?periods?|recurrence|a?rp|tr|mri|ari") and not re.search("1 ?/", label):
        return "return-period"
    return None


def years_in(label: str) -> float | None:
    """The span of time in a heading such as "PoE in 50 years" or "annual probability"."""
    if span := re.search(rf"(?<![\d.,])({DECIMAL}){YEARS}", label, re.I):
        return to_float(span[1])
    return 1.0 if says(label, r"annual\w*|yearly|per (?:year|yr|annum)|apoe|aep|ape") else None


def investigation_time_in(notes: str) -> float | None:
    spans = re.findall(rf"(?:investigation|exposure)[ _]time\W{{0,6}}({DECIMAL})", notes, re.I) or re.findall(
        rf"(?:probabilit(?:y|ies)|poes?)(?: of exceed\w+)? in ({DECIMAL}){YEARS}", re.sub(r"%.*", "", notes), re.I
    )
    found = set(map(to_float, spans))
    return _checks.positive("the file's investigation time", found.pop()) if len(found) == 1 else None
