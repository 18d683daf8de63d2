"""What the free text above a table says about a time step, and about the size of the numbers."""

import math
import re

from rbdo._errors import InputError
from rbdo.io._cells import DECIMAL, to_float

_VALUE = rf"(?P<value>{DECIMAL})(?: ?/ ?(?P<over>{DECIMAL}))?"
_TIME_UNIT = r"(?:ms|msecs?|millis\w+|[uµμ]s|micros\w+|s|secs?|seconds?)\b"
_RATE_UNIT = r"(?:k?hz|sps|(?:samples?|points|pts) ?(?:/|per) ?s(?:ec(?:ond)?)?)\b"
_UNIT = f"{_RATE_UNIT}|{_TIME_UNIT}"
_STEP_WORDS = r"dt|[δΔ] ?t|delta[ _]?t|time[ _-]?(?:step|increment)|sampl\w+[ _]?(?:interval|period|step)"
_RATE_WORDS = r"fs|sps|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|samples[ _]per[ _]second"
_LOOSE_WORDS = r"delta|step[ _]size|time[ _]interval|sampl\w+[ _]time"  # these may mean other things
_UNIT_WORDS = r"step|interval|(?:(?:re|down|up)?-?sampled|decimated|interpolated|digiti[sz]ed|spaced) (?:at|to|every)"
_SAMPLING = re.compile(
    rf"(?<![^\W_])(?:(?P<step>{_STEP_WORDS})|(?P<rate>{_RATE_WORDS})|{_LOOSE_WORDS}|(?P<needs_unit>{_UNIT_WORDS}))"
    rf"(?![^\W_])(?: ?[(\[_] ?(?P<before>{_UNIT})[)\]]?)?(?: of| is)?[\s=:,;\"]*{_VALUE} ?[(\[]?(?P<after>{_UNIT})?",
    re.I,
)
_LONGEST_STEP = 0.1  # s; a longer one is believed only under a name that can mean nothing else
_BARE_RATE = re.compile(rf"(?<![\d.,])({DECIMAL}) ?(?:sps|(?:samples|points|pts) ?(?:/|per) ?s(?:ec(?:ond)?)?)\b", re.I)
_FORMER = re.compile(r"\b(?:orig\w*|raw|old|native|source|from|was|before)\b[^\d,;\n]*$", re.I)
_PRESENT = re.compile(
    r"(?:(?:re|down|up)-?sampled|decimated|interpolated) (?:at|to|with)|\b(?:new|final|output)\b", re.I
)

_ORDER = re.compile(
    rf"\b(?:(?P<times>multiply|(?:be|need\w*) multipl\w+)|divide|(?:be|need\w*) divid\w+)\b"
    rf"[^\d\n]{{0,40}}?by +(?:a factor of )?{_VALUE}",
    re.I,
)
_STATEMENT = re.compile(
    r"(?<![^\W_])(?:(?:scal\w+|conversion|calibration|amplitude)[ _]?factor|multiplier|(?:multiplied|divided) by"
    r"|(?<![^\W\d] )(?:scale|sf|factor)(?= *[=:]))"
    rf"(?: ?[(\[][^)\]\n]{{0,20}}[)\]])?(?: of| is)?[ \t=:,;\"]*(?:1 ?/ ?)?[-+]?(?P<value>{DECIMAL})[^\s,;]{{0,20}}",
    re.I,
)
_DONE = re.compile(r"(?<!not )(?<!be )(?<!yet )\b(?:applied|included)|\balready\b|\bscaled (?:by|with|using)", re.I)


def time_steps(notes: str) -> tuple[float, ...]:
    """The steps in s that the notes state, by a step or a rate. One that they call the original gives way."""
    found: list[tuple[int, float]] = []
    notes = re.sub(r"[ \t]+", " ", notes)
    for match in _SAMPLING.finditer(notes):
        if (step := _step(match)) is not None and (match["step"] or 0 < step <= _LONGEST_STEP):
            clause = re.split(r"[\n,;]|\d", notes[max(0, match.start() - 40) : match.start()])[-1]
            present = _PRESENT.search(clause + match[0])
            found.append((1 if present else -1 if _FORMER.search(clause) else 0, step))
    if not found:
        found = [(0, 1 / rate) for text in _BARE_RATE.findall(notes) if (rate := to_float(text))]
    best = max((rank for rank, _ in found), default=0)
    steps: list[float] = []
    for step in (step for rank, step in found[:100] if rank == best):
        if not any(math.isclose(step, other, rel_tol=1e-2) for other in steps):
            steps.append(step)
    # A record that has an original step has another one now.
    return (*steps, math.nan) if best < 0 else tuple(steps)


def _step(match: re.Match[str]) -> float | None:
    unit, value = (match["after"] or match["before"] or "").lower(), _value(match)
    if match["needs_unit"] and not unit:
        return None
    if re.fullmatch(_RATE_UNIT, unit) or (match["rate"] and not unit and value >= 1):
        return 1 / (value * (1000 if unit == "khz" else 1)) if value else 0.0
    return value / (1000 if unit.startswith(("ms", "mil")) else 1e6 if unit[:1] in ("u", "µ", "μ", "m") else 1)


def _value(match: re.Match[str]) -> float:
    over = to_float(match["over"]) if match["over"] else 1.0
    if not over:
        raise InputError(f"the header's {match[0].strip()!r} divides by zero")
    return to_float(match["value"]) / over


def scaling(notes: str) -> tuple[float | None, str | None]:
    """The factor that the notes say to multiply by; or their words, if they leave open whether that was done."""
    orders = list(_ORDER.finditer(notes))
    # In "multiply by 981 to get cm/s²", the unit that the notes name may be that before or that after.
    if len(orders) == 1 and _value(orders[0]) and not re.match(r" *(?:to|for)\b", notes[orders[0].end() :]):
        return _value(orders[0]) ** (1 if orders[0]["times"] else -1), None
    if orders:
        return None, repr(orders[0][0])
    for line in notes.split("\n"):
        match = _STATEMENT.search(line)
        if match and to_float(match["value"]) != 1 and not _DONE.search(line):
            return None, repr(match[0])
    return None, None
