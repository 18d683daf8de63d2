"""The drawing of a building and its devices."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rbdo._plotting import axis
from rbdo._types import Array
from rbdo.structures._assembly import Assembly, Part
from rbdo.structures._element import Material

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INK, _FAINT = "0.25", "0.55"
_MOST_LABELS = 20
_TABLE, _COLUMN = 1.35, 0.5  # where the table starts, and the width of a column, in widths of the frame
_PREFIXES = ("", "k", "M", "G")


def draw_elevation(
    ax: "Axes | None",
    assembly: Assembly,
    heights: Array,
    dampers: Array,
    ratings: Mapping[str, tuple[Array, str]],
    table: Mapping[str, tuple[Array, str]],
) -> "Axes":
    """Draw the frame, with a bay for each device in the storeys, and beside it a column for each entry of `table`.

    `ratings` and `table` hold values in SI and their unit. The bays run from x = 0 to 1, and y is the height in m.
    """
    ax, floors, storey = axis(ax, "", "Height (m)"), np.append(0, np.cumsum(heights)), float(np.median(heights))
    parts = [part for part in assembly.parts if part.name in ratings]
    if dampers.any():
        parts.append(Part("Dashpots", assembly.storeys.start, Material.linear(0 * dampers, dampers)))
        ratings = {**ratings, parts[-1].name: (dampers, "N·s/m")}
    colours = {part.name: f"C{i}" for i, part in enumerate(parts)}
    braces = [part for part in parts if part.links == assembly.storeys]
    columns, weight = np.linspace(0, 1, max(len(braces) + 1, 3) + 1), min(1.0, 15 / heights.size)
    ax.vlines(columns, 0, floors[-1], _FAINT, linewidth=1.6)
    ax.hlines(floors[1 - assembly.isolated :], -0.03, 1.03, _INK, linewidth=4 * weight, zorder=3)
    ground = -0.45 * storey * assembly.isolated
    ax.fill_between(
        [-0.15, 1.15], ground - 0.25 * storey, ground, hatch="////", facecolor="none", edgecolor=_FAINT, linewidth=0
    )
    ax.hlines(ground, -0.15, 1.15, _INK, linewidth=1.2)

    first = (columns.size - 1 - len(braces)) // 2
    for i, part in enumerate(braces, first):
        sizes, unit = ratings[part.name]
        _draw_braces(ax, columns[i : i + 2], floors, sizes, unit != "N/m", colours[part.name], weight)
    hung = [part for part in parts if part.first >= assembly.storeys.stop]
    for i, part in enumerate(hung):
        floor = floors[assembly.below[part.first] - assembly.storeys.start + 1]
        _draw_tuned_mass(ax, 0.9 * i / len(hung) + 0.02, min(0.3, 0.8 / len(hung)), floor, storey, colours[part.name])
    for part in parts:
        if part.first < assembly.storeys.start:
            ax.bar(columns, -ground, 0.12, ground, color=colours[part.name], edgecolor="w", hatch="----", linewidth=0)
        if part.links != assembly.storeys or not table:
            sizes, unit = _prefixed(*ratings[part.name])
            size = f": {sizes[0]:.3g} {unit}" if table else ""
            ax.plot([], [], "s", color=colours[part.name], label=f" {part.name}{size}")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=2, frameon=False, handletextpad=0, fontsize="small")

    top = floors[-1] + max(0.8 * storey, 0.12 * floors[-1])
    entries = {**table, **{part.name: ratings[part.name] for part in braces}} if table else {}
    _draw_table(ax, floors, entries, colours)
    ax.set(xlim=(-0.2, _TABLE + _COLUMN * len(entries) if table else 1.2), xticks=[])
    ax.set(ylim=(ground - 0.3 * storey, top), yticks=floors[:: 1 + heights.size // (_MOST_LABELS + 1)].round(1))
    ax.grid(False)
    ax.spines[["top", "right", "bottom"]].set_visible(False)
    return ax


def _draw_braces(
    ax: "Axes", bay: Array, floors: Array, sizes: Array, viscous: bool, colour: str, weight: float
) -> None:
    """A diagonal in each storey that has the device. Its barrel, or its core, is as thick as the device is large."""
    for i in np.flatnonzero(sizes):
        x, y, thickness = bay[:: (-1) ** i], floors[i : i + 2], np.sqrt(abs(sizes[i]) / np.abs(sizes).max())
        middle = np.array([0.36, 0.64] if viscous else [0.15, 0.85])
        ax.plot(x, y, color=colour, linewidth=1.2 * weight)
        ax.plot(
            np.interp(middle, [0, 1], x),
            np.interp(middle, [0, 1], y),
            color=colour,
            linewidth=weight * (2 + (7 if viscous else 3) * thickness),
            solid_capstyle="butt",
        )


def _draw_tuned_mass(ax: "Axes", x: float, width: float, floor: float, storey: float, colour: str) -> None:
    """A block that a spring ties to a post on its floor."""
    middle, coil = floor + 0.33 * storey, np.array([0, 0, 1, -1, 1, -1, 0, 0])
    ax.plot([x, x], [floor, middle + 0.15 * storey], color=colour, linewidth=1.5)
    ax.plot(np.linspace(x, x + width / 2, coil.size), middle + 0.1 * storey * coil, color=colour, linewidth=1)
    ax.bar(x + width / 2, 0.42 * storey, width / 2, floor + 0.12 * storey, align="edge", color=colour, zorder=4)


def _draw_table(
    ax: "Axes", floors: Array, entries: Mapping[str, tuple[Array, str]], colours: Mapping[str, str]
) -> None:
    """A row at the height of each storey."""
    storeys = floors.size - 1
    shown = range(0, storeys, 1 + storeys // (_MOST_LABELS + 1))
    numbered = {"Storey": (np.arange(1.0, storeys + 1), "")} | dict(entries) if entries else {}
    places = np.append(1.22, _TABLE + _COLUMN * (np.arange(len(entries)) + 0.5))
    for x, (name, entry) in zip(places, numbered.items(), strict=False):
        values, unit = _prefixed(*entry)
        style = {"ha": "center", "fontsize": "small", "color": colours.get(name, _INK)}
        ax.text(x, floors[-1], f"{name}\n{unit}", va="bottom", **style)  # type: ignore[arg-type]
        for i in shown:
            text = f"{values[i]:.3g}" if values[i] else "–"
            ax.text(x, floors[i : i + 2].mean(), text, va="center", **style)  # type: ignore[arg-type]


def _prefixed(values: Array, unit: str) -> tuple[Array, str]:
    """In the unit that keeps the largest value below 1,000."""
    prefixes = ("kg", "t", "kt") if unit == "kg" else [prefix + unit for prefix in _PREFIXES] if unit else [""]
    power = int(np.clip(np.log10(max(np.abs(values).max(), 1)) // 3, 0, len(prefixes) - 1))
    return values / 1e3**power, prefixes[power]
