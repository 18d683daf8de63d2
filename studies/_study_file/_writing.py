"""A study that was given as a dict, as the text of a study file.

The libraries that write TOML put a table's plain values before its subtables. That would reorder [variables], and so
the columns that a user's model is given.
"""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rbdo import InputError


def as_toml(study: Mapping[str, Any]) -> str:
    """A key whose value is None is left out."""
    tables = {key: value for key, value in study.items() if isinstance(value, Mapping)}
    lines = _pairs({key: value for key, value in study.items() if key not in tables}, "")
    for name, table in tables.items():
        lines += ["", f"[{_key(name, '')}]", *_pairs(table, f"{name}.")]
    return "\n".join([*lines, ""])


def _pairs(table: Mapping[str, Any], place: str) -> list[str]:
    return [f"{_key(key, place)} = {_value(item, f'{place}{key}')}" for key, item in table.items() if item is not None]


def _key(key: object, place: str) -> str:
    if not isinstance(key, str):
        raise InputError(f"the key {place}{key!r} must be a string")
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key, place)


def _value(value: Any, place: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(_value(item, place) for item in value)}]"
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value, f'{place}.'))} }}"
    mend = ': put it in a file, and name it as "file.py:function"' if callable(value) else ""
    raise InputError(f"{place} is a {type(value).__name__}, but a study holds numbers, text, lists and dicts{mend}")
