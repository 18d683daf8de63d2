"""Storeys from a table or from pushover curves, and the part of a report that shows what was read."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rbdo import io
from rbdo.structures import PushoverFit, fit_pushover
from studies._blocks import Block, DataTable, Paragraph, Plot, Section
from studies._schema import InputFile, Positive, Table, located
from studies._tables._shown import HEIGHT, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The key of [building], or of its law, that each column of a file stands for.
_KEYS = {
    "masses": "masses",
    "stiffnesses": "stiffnesses",
    "heights": "storey_height",
    "yield_shears": "yield_shear",
    "yield_drifts": "yield_drift",
    "post_yield_ratios": "post_yield_ratio",
}
_COLUMNS = {
    "storey_height": ("Height", HEIGHT),
    "stiffnesses": ("Stiffness", "N/m"),
    "yield_shear": ("Yield shear", "N"),
    "yield_drift": ("Yield drift", ""),
    "post_yield_ratio": ("Post-yield ratio", ""),
}
_MOST_NAMED = 8  # curves in a legend: there are no more colours


class StoreyFile(Table):
    """A table with one storey in each row. A bare string stands for the file."""

    shorthand: ClassVar[str | None] = "file"

    file: InputFile
    sheet: str | int | None = None

    def read(self) -> dict[str, list[float]]:
        with located("building.table"):
            return as_keys(io.read_storeys(self.file, sheet=self.sheet))


class PushoverFile(Table):
    """The pushover curve of each storey. A bare string stands for the file."""

    shorthand: ClassVar[str | None] = "file"

    file: InputFile
    sheet: str | int | None = None
    drift_unit: str | None = None
    shear_unit: str | None = None
    up_to: Positive | list[Positive] | None = None

    def fit(self, heights: Any) -> PushoverFit:
        options: dict[str, Any] = {key: getattr(self, key) for key in ("sheet", "drift_unit", "shear_unit")}
        with located("building.pushover"):
            return fit_pushover(*io.read_pushover(self.file, heights=heights, **options), up_to=self.up_to)


def as_keys(read: io.StoreyTable | PushoverFit) -> dict[str, list[float]]:
    return {key: values.tolist() for name, key in _KEYS.items() if (values := getattr(read, name, None)) is not None}


def storey_blocks(stored: dict[str, Any], units: Units) -> Iterator[Block]:
    """`stored` has the `keys` that the files gave, and the fields of any `pushover` fit."""
    keys, fit, columns = stored["keys"], stored["pushover"], {}
    if "masses" in keys:
        word, unit = units.of_weight(keys["masses"])
        columns[unit.titled(f"Floor {word}")] = np.divide(keys["masses"], unit.size)
    for key, (title, kind) in _COLUMNS.items():
        if key in keys:
            unit = units.of(kind, keys[key])
            columns[unit.titled(title)] = np.divide(keys[key], unit.size)
    yield Section("The storeys, as fitted to their pushover curves" if fit else "The storeys, as read from their table")
    if fit:
        unit = units.of("m")
        columns[unit.titled("Fitted up to")] = np.divide(fit["last_drifts"], unit.size)
        columns["Largest misfit, %"] = np.round(np.multiply(fit["misfits"], 100), 1)
        yield Plot(
            partial(_draw_fit, fit, units),
            "Solid: each storey's pushover curve. Dashed: the bilinear law that has the same area under it.",
            height=3.4,
        )
    rows = [[i, *row] for i, row in enumerate(zip(*columns.values(), strict=True), 1)]
    yield DataTable(["Storey", *columns], rows, caption="Storey 1 is the lowest.")
    if fit:
        yield Paragraph(
            "The misfit is the largest gap between the law and the curve, as a share of the largest shear. A model of "
            "separate storeys only approximates a frame, whose columns spread a storey's drift to its neighbours."
        )


def _draw_fit(fit: dict[str, Any], units: Units, ax: "Axes") -> None:
    length, force, count = units.of("m"), units.of("N", fit["yield_shears"]), len(fit["drifts"])
    for i in range(count):
        stiffness, strength, end = (fit[key][i] for key in ("stiffnesses", "yield_shears", "last_drifts"))
        corners = np.array([0, strength / stiffness, end])
        shears = np.array([0, strength, strength + fit["post_yield_ratios"][i] * stiffness * (end - corners[1])])
        curve = np.divide(fit["drifts"][i], length.size), np.divide(fit["shears"][i], force.size)
        label = f"Storey {i + 1}" if count <= _MOST_NAMED or i in (0, count - 1) else None
        colour = f"C{i}" if count <= _MOST_NAMED else "C7" if label is None else f"C{min(i, 1)}"
        ax.plot(*curve, colour, label=label)
        ax.plot(corners / length.size, shears / force.size, colour, linestyle="--", linewidth=1)
    ax.set(xlabel=length.titled("Storey drift"), ylabel=force.titled("Storey shear"))
    ax.legend(loc="lower right")
