"""Turns pydantic's errors into plain ones: the key, what is wrong, and the mend."""

import json
import re
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from rbdo.extending import checks
from studies._spelling import match

_MOST = 10
_TYPES = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def explain(error: ValidationError, data: dict[str, Any]) -> list[str]:
    """One line for each fault of the data."""
    by_key: dict[str, list[ErrorDetails]] = {}
    for detail in error.errors():
        by_key.setdefault(_key(detail, data), []).append(detail)
    lines = []
    for key, details in by_key.items():
        # A union reports on each of its members. The one that has the value's type knows best what is wrong.
        fitting = [detail for detail in details if detail["type"] not in _TYPES]
        if fitting:
            lines.append(_line(key, fitting[0]))
        elif not any(other.startswith((f"{key}.", f"{key}[")) for other in by_key):
            lines.append(_wrong_type(key, details))
    return lines if len(lines) <= _MOST else [*lines[:_MOST], f"and {len(lines) - _MOST} more"]


def _key(detail: ErrorDetails, data: Any) -> str:
    """The dotted key, counting list items from 1, without the names that pydantic gives to a union's members."""
    key, steps = "", detail["loc"]
    for i, step in enumerate(steps):
        last = i == len(steps) - 1
        if isinstance(step, int):
            if isinstance(data, list):
                key, data = f"{key}[{step + 1}]", data[step] if step < len(data) else None
        elif last and detail["type"] == "missing":
            key += f".{step}"
        elif isinstance(data, dict) and (found := match(step, data)):
            is_tag = not last and not isinstance(data[found], dict | list) and step in data.values()
            if not is_tag:
                key, data = f"{key}.{step}", data[found]
    if detail["type"] == "key":
        key += f".{detail['ctx']['key']}"
    return key.removeprefix(".")


def _line(key: str, detail: ErrorDetails) -> str:
    kind, value, facts = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "key":
        return f"{key} {facts['problem']}"
    if kind == "missing":
        return f"{key} is missing: add it"
    if kind == "finite_number":
        return f"{key} must be a finite number, got {shown(value)}"
    if kind == "literal_error":
        return f"{key} cannot be {shown(value)}: {_mend(value, facts['expected'])}"
    if kind.startswith("union_tag"):
        tag = facts["discriminator"].strip("'")
        if kind == "union_tag_invalid":
            return f"{key}.{tag} cannot be {shown(facts['tag'])}: {_mend(facts['tag'], facts['expected_tags'])}"
        if not isinstance(value, dict):
            return f'{key} must be a table such as {{ {tag} = "..." }}, got {shown(value)}'
        close = [other for other in value if checks.suggestion(other, [tag]).startswith("did")]
        if close:
            return f"{key}.{close[0]} is not a known key: did you mean {tag!r}?"
        return f'{key}.{tag} is missing: add {tag} = "..." to say which one this is'
    if kind in ("too_short", "too_long"):
        limit = f"at least {facts['min_length']}" if kind == "too_short" else f"at most {facts['max_length']}"
        return f"{key} must have {limit} values, got {len(value)}"
    for name, words in _LIMITS.items():
        if name in facts:
            return f"{key} must be {words} {facts[name]:,.12g}, got {shown(value)}"
    problem = str(facts["error"]) if "error" in facts else f"{detail['msg'].lower()}, got {shown(value)}"
    return f"{key}: {problem}" if key else problem


def _wrong_type(key: str, details: list[ErrorDetails]) -> str:
    wanted = list(dict.fromkeys(_TYPES[detail["type"]] for detail in details))
    value = details[0]["input"]
    if wanted == ["a table"] and details[0]["type"] == "model_attributes_type":  # only a tagged union says this
        wanted = ['a table such as { model = "..." }']
    quoted = isinstance(value, str) and re.fullmatch(r"[-+]?\d[\d.]*(e[-+]?\d+)?|true|false", value.lower())
    mend = ": remove the quotes" if quoted and {"a number", "a whole number", "true or false"} & set(wanted) else ""
    if isinstance(value, dict) and wanted == [_TYPES["list_type"]]:
        mend = f": for a list of tables, head each with two brackets, as in [[{key}]]"
    return f"{key} must be {' or '.join(wanted)}, got {shown(value)}{mend}"


def _mend(value: object, expected: str) -> str:
    known = re.findall(r"'([^']*)'", expected)
    return checks.suggestion(value, known) if known else f"use {expected}"


def shown(value: object) -> str:
    """A value much as a study file spells it, cut short."""
    if isinstance(value, dict):
        return "a table"
    text = str(value) if isinstance(value, float) else json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."
