"""The report's account of one design: its elevation and schedule, its profiles, and what its devices go through."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from studies._blocks import Beside, Block, Chart, Charts, DataTable, Paragraph, Plot, Section, Series
from studies._decision._designs import Designs
from studies._decision._stored import Stored, outline
from studies._decision._words import capital, listed, percent, spaced
from studies._tables._shown import HEIGHT, Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERIODS = 3  # of the lowest modes
_MOST_TICKS = 12
_PROFILES = (("drift_ratio", "Peak drift ratio", ""), ("floor_acceleration", "Peak floor acceleration", "m/s^2"))


def elevation_and_schedule(designs: Designs) -> Block:
    building = designs.building()
    fitted = any(device["in_storeys"] for device in building["devices"].values()) or any(building["dampers"])
    caption = "Elevation." + " A thicker diagonal is a larger device." * bool(fitted)
    draw = partial(_draw_elevation, building, designs.words.units.of(HEIGHT))
    height = min(1.9 + 0.3 * len(building["masses"]), 6.0)
    return Beside([Plot(draw, caption, width=2.7, height=height)], list(designs.schedule(designs.index)))


def _draw_elevation(building: Stored, unit: Unit, ax: "Axes") -> None:
    outline(building).plot(ax, values=False)
    floors = np.append(0, np.cumsum(building["heights"]))
    floors = floors[:: -(1 + floors.size // _MOST_TICKS)]
    ax.set_yticks(floors, [unit.number(floor, 3) for floor in floors])
    ax.set_ylabel(unit.titled("Height"))


def response_blocks(designs: Designs, compared: str = "") -> Iterator[Block]:
    """`compared` names the baseline, whose building is the last that was stored."""
    building, response = designs.building(), designs.response
    periods = [f"{period:#.3g}" for period in building["periods"][:_PERIODS]]
    text = f"The longest periods are {listed(periods)} s" if len(periods) > 1 else f"The period is {periods[0]} s"
    devices = building["devices"].values()
    text += ", before anything yields" if building["isolated"] or any(building["yield_shears"]) else ""
    text += ", with P-Δ." if designs.study.building.p_delta else "."
    for keys in (device["keys"] for device in devices if device["model"] == "isolator"):
        period = 2 * np.pi * np.sqrt((sum(building["masses"]) + keys["base_mass"]) / keys["stiffness"])
        text += f" Once its bearings have yielded, the building sways on them with a period of {period:#.3g} s."
    yield Section("How the building responds")
    yield Paragraph(text)
    if "peaks" not in building:
        return
    other = response["buildings"][-1] if compared else None
    caption = (
        f"Medians over {response['records']} earthquakes; the bands hold the middle 68% of them. Floor 0 is "
        f"{'the slab on the isolators' if building['isolated'] else 'the ground'}."
    )
    caption += f" Dashed: the medians for {compared}." * bool(compared)
    caption += " The uncertain parameters are at their nominal values." * bool(designs.results.get("uncertain"))
    yield from profiles(designs, building, other, caption)
    if other and (text := _collapses(designs, other, f"For {compared}, the building")):
        yield Paragraph(text)
    yield from _devices(designs, building)


def profiles(designs: Designs, building: Stored, other: Stored | None, caption: str) -> Iterator[Block]:
    charts, count = [], len(building["masses"])
    for name, title, kind in _PROFILES if "peaks" in building else ():
        unit, series = designs.words.units.of(kind), []
        # A drift holds over its storey's height, and an acceleration at its floor.
        steps = name == "drift_ratio"
        y = np.repeat(np.arange(count + 1), 2)[1:-1] if steps else np.arange(count + 1)
        for colour, label in enumerate(_levels(designs)):
            if (own := building["peaks"][name][colour]) is not None:
                low, median, high = np.repeat(own, 1 + steps, axis=1) / unit.size
                series += [Series(np.r_[low, high[::-1]], np.r_[y, y[::-1]], "band", colour)]
                series += [Series(median, y, "line", colour, label)]
            if other and (theirs := other["peaks"][name][colour]) is not None:
                series += [Series(np.repeat(theirs[1], 1 + steps) / unit.size, y, "dashed", colour)]
        if any(each.style == "line" for each in series):
            charts.append(Chart(unit.titled(title), "Floor", series, floors=count))
    if charts:
        yield Charts(charts, caption)
    if text := _collapses(designs, building, "The building"):
        yield Paragraph(text)


def _levels(designs: Designs) -> list[str]:
    return [f"{years:,.0f} years" for years in designs.response["return_periods"]] or [""]


def _collapses(designs: Designs, building: Stored, subject: str) -> str:
    shares, records = building.get("collapsed", ()), designs.response.get("records")
    if not any(shares):
        return ""
    counts = [
        f"{round(share * records)} of the {records} earthquakes{f' at {level}' * bool(level)} ({percent(share)})"
        for share, level in zip(shares, _levels(designs), strict=True)
        if share
    ]
    left = "Where most end so, no profile is drawn" if max(shares) >= 0.5 else "The profiles leave those out"
    return f"{subject} collapses in {listed(counts)}. {left}."


def _devices(designs: Designs, building: Stored) -> Iterator[Block]:
    peaks, levels, count = building["peaks"], _levels(designs), len(building["masses"])
    found: list[
        tuple[str, Any, Any, Any]
    ] = []  # the title, the forces, the strokes, and the storeys that have the device
    if any(building["dampers"]):
        pairs = (("drift_rate", "dampers"), ("drift_ratio", "heights"))
        forces, strokes = ([v and np.multiply(v, building[factor]) for v in peaks[name]] for name, factor in pairs)
        found.append(("Linear dampers", forces, strokes, np.flatnonzero(building["dampers"])))
    for name, device in building["devices"].items():
        size = np.broadcast_to(next(iter(device["keys"].values())), count) if device["in_storeys"] else None
        if f"{name}.force" in peaks:
            places = None if size is None else np.flatnonzero(size)
            found.append((capital(spaced(name)), peaks[f"{name}.force"], peaks[f"{name}.stroke"], places))
    tables = []
    for title, forces, strokes, places in found:
        columns = {}
        for word, kind, values in (("Force", "N", forces), ("Stroke", "m", strokes)):
            known = {level: np.array(v) for level, v in zip(levels, values, strict=True) if v is not None}
            unit = designs.words.units.of(kind, list(known.values()))
            for level, (_, median, high) in known.items():
                cells = [f"{unit.number(a, 3)} ({unit.number(b, 3)})" for a, b in zip(median, high, strict=True)]
                columns[unit.titled(word + f" at {level}" * bool(level))] = cells
        rows: list[Any] = [[title, 0]] if places is None else [[int(i) + 1, i] for i in places[::-1]]
        if columns and rows and np.any([np.any(force) for force in forces if force is not None]):
            rows = [[label, *(cells[i] for cells in columns.values())] for label, i in rows]
            caption = f"{title}: the median peak, with the 84th percentile in brackets."
            tables.append(DataTable(["Device" if places is None else "Storey", *columns], rows, caption=caption))
    if tables:
        yield Section("Forces and strokes of the devices")
        yield from tables
        yield Paragraph(
            "These are horizontal, and a force is that of all the devices of its kind in a storey together."
        )


def model_assumption(designs: Designs) -> str:
    p_delta, softens = designs.study.building.p_delta, designs.building()["softens"]
    effects = {"P-Δ effects": p_delta, "loss of strength": softens, "torsion": False, "the soil's flexibility": False}
    counted, left = ([name for name, there in effects.items() if there == wanted] for wanted in (True, False))
    text = "The building is a shear building with rigid floors, shaken in one direction. "
    text += f"The model has {listed(counted)}. " if counted else ""
    text += f"It leaves out {listed(left)}" + ("" if counted else ", so it cannot become unstable")
    return f"{text}. No member is checked against a design code."
