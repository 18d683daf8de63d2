"""Results as JSON, tables as CSV, and doubts as sentences."""

import csv
import dataclasses
import io
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from studies._blocks import DataTable


def plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN or infinity, so those become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    raise TypeError(f"a {type(value).__name__} cannot be written as JSON")


def as_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def as_csv(table: DataTable) -> str:
    """Every digit of every number. A byte-order mark comes first only where a spreadsheet would misread the text."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in plain(row)] for row in [table.columns, *table.rows])
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool | list):
        return json.dumps(value)
    # A spreadsheet runs text that starts with one of these as a formula.
    if isinstance(value, str) and (value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))):
        return "'" + value
    return value


def doubts(results: Mapping[str, Any]) -> list[str]:
    """The accuracy warnings and failed calls that a result carries."""
    failures = [
        f"{model['failed']:,} of the {model['calls']:,} calls of {model['model']} failed, and were counted as failures"
        for model in results.get("failed_calls", ())
    ]
    return [*results.get("warnings", ()), *failures]
