"""Calls that give a building's peaks under one record. This runs in the model's own process.

A call travels as one row: the named numbers, the step, the number of samples, and the samples, padded with zeros.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from problems import ResponseModel
from rbdo import ModelError
from rbdo.extending import Array
from studies._user_models._programs import CallError, Command, Function, numbers_in

RECORD_FILE = "record.txt"


@dataclass(frozen=True)
class Layout:
    """What a row holds. `shapes` are those of the design's values, by name."""

    label: str
    shapes: tuple[tuple[str, tuple[int, ...]], ...]
    storeys: int
    isolated: bool

    @property
    def names(self) -> list[str]:
        """As a command's placeholders take them: k1 for k[1]."""
        each = ([f"{name}{i + 1}" for i in range(shape[0])] if shape else [name] for name, shape in self.shapes)
        return [*(name for names in each for name in names), "dt", "samples"]

    def packed(self, analyses: Sequence[tuple[Mapping[str, Any], float, Array]]) -> Array:
        rows = [np.hstack([*(design[name] for name, _ in self.shapes), dt, a.size, a]) for design, dt, a in analyses]
        return np.array([np.pad(row, (0, max(map(len, rows)) - row.size)) for row in rows])

    def unpacked(self, row: Array) -> tuple[dict[str, Any], float, Array]:
        design: dict[str, Any] = {}
        for name, shape in self.shapes:
            own, row = np.split(row, [shape[0] if shape else 1])
            design[name] = own.copy() if shape else float(own[0])
        return design, float(row[0]), row[2 : 2 + int(row[1])].copy()

    def peaks(self, returned: Any) -> Array:
        return ResponseModel.row(self.label, returned, self.storeys, self.isolated)


@dataclass(frozen=True)
class ResponseFunction(Function):
    layout: Layout

    def check(self, arguments: int) -> None:
        self.takes(3, "three arguments: design, dt and acceleration")

    def __call__(self, x: Array, d: Array | None) -> Any:
        return self.layout.peaks(self.called(*self.layout.unpacked(x)))


@dataclass(frozen=True)
class ResponseCommand(Command):
    """It finds the record in its folder, and gives its peaks on its last line, or the word collapse."""

    layout: Layout

    def __call__(self, names: Sequence[str], point: Sequence[float], folder: Path, width: int = 1) -> list[float]:
        record = self.layout.unpacked(np.array(point))[2]
        (folder / RECORD_FILE).write_text("".join(f"{value!r}\n" for value in record.tolist()))
        values = {name: repr(float(value)) for name, value in zip(names, point, strict=False)}
        last = self.last_match(self.output_of(values | {"samples": str(record.size)}, folder))
        if re.fullmatch(r"\W*(collapsed?|none)\W*", last, re.IGNORECASE):
            return self.layout.peaks(None).tolist()
        try:
            numbers = numbers_in(re.findall(r"[^\s,;\[\]()]+", last))
        except ValueError:
            raise CallError(
                f"its output {last[:100]!r} is not numbers: print the peaks alone on the last line, or set pattern"
            ) from None
        try:
            return self.layout.peaks(numbers).tolist()
        except ModelError as error:
            raise ModelError(str(error).replace("None for a", "the word collapse for a")) from None
