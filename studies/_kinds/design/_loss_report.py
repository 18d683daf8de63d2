"""The part of a report that says where a design's earthquake losses come from."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo import loss
from rbdo.risk import NEGLIGIBLE
from studies._blocks import Block, DataTable, Figure, Headline, Paragraph, Plot, Section, display, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Results = Mapping[str, Any]

_CAUSES = {
    "drift": "Repair of damage from storey drift",
    "acceleration": "Repair of damage from floor acceleration",
    "velocity": "Repair of damage from floor velocity",
    "demolition": "Demolition for permanent drift",
    "collapse": "Collapse",
    "downtime": "Days out of use",
}
_HAZUS = {
    "STR": "The structure",
    "NSD": "Nonstructural parts that drift damages, such as partitions and cladding",
    "NSA": "Nonstructural parts that acceleration damages, such as ceilings and services",
}
_RETURN_PERIODS = (43, 72, 225, 475, 975, 2475)  # years: the usual levels of performance-based design
_LISTED = 15  # components
_TIME_PLACES = 1  # a tenth of a day is about an hour of work
_SMALLEST = 1e-3  # of a percent, or of a day a year: a headline tells nothing smaller from 0


def loss_blocks(losses: Results, currency: str = "") -> Iterator[Block]:
    """`losses` is a `LossAssessment.to_dict()`, as read back from results.json. `currency` is a name such as "USD"."""
    unit = f", {currency}" if currency else ""
    yield Section("Where the losses come from")
    yield Headline(list(_figures(losses, currency)))
    yield Paragraph(_overview(losses, currency))
    yield _by_cause(losses, unit)
    yield Plot(
        partial(_draw_sources, losses, unit),
        "Left: the expected loss of each storey. Demolition and collapse count with the storeys that drift most. "
        "Right: how much of the expected loss comes from earthquakes up to each level of shaking.",
        panels=2,
    )
    if losses["loss_by_component"]:
        yield _by_component(losses, unit)
    yield Section("What one earthquake may cost")
    yield Plot(
        partial(_draw_events, losses, unit),
        "Left: the mean loss in one earthquake of each level, by cause. Right: the loss exceedance curve, which says "
        "how often an earthquake costs at least each amount. It ends at the cost of rebuilding.",
        panels=2,
    )
    yield from _by_return_period(losses, unit)


def _figures(losses: Results, currency: str) -> Iterator[Figure]:
    def figure(label: str, key: str, note: str, scale: float = 1.0, sign: str = "") -> Figure:
        value, error = scale * losses[key], scale * (losses[f"{key}_stderr"] or 0)
        text, spread = with_error(value, error) if error > 1e-5 else (display(float(f"{value:.3g}")), "")
        if 0 < value < _SMALLEST and key != "annual_loss":  # money may be counted in millions
            text, spread = f"under {_SMALLEST:g}", ""
        return Figure(label, text + sign, "; ".join(filter(None, [spread and spread + sign, note])))

    share = f"{losses['annual_loss'] / losses['replacement_cost']:.3%} of the replacement cost"
    yield figure("Expected annual loss", "annual_loss", f"{currency} a year, {share}" if currency else share)
    if losses["collapse_drift"]:
        note = f"a drift ratio above {100 * losses['collapse_drift']:g}%"
        yield figure("Chance of collapse in 50 years", "collapse_probability", note, 100, "%")
    if losses["demolition_probability"]:
        yield figure("Chance of demolition in 50 years", "demolition_probability", "", 100, "%")
    if losses["time_unit"]:
        yield figure("Expected repair time", "annual_repair_time", f"{losses['time_unit']} a year")


def _overview(losses: Results, currency: str) -> str:
    total, levels = losses["expected_loss"], losses["levels"]
    text = (
        f"Over {losses['design_life']:g} years, earthquakes are expected to cost {_money(total, currency)} in today's "
        "money."
    )
    if total > 0:
        cause = max(losses["loss_by_cause"], key=losses["loss_by_cause"].get)
        low, high = np.interp([0.25 * total, 0.75 * total], np.cumsum(losses["loss_by_intensity"]), levels)
        text += (
            f" The largest part, {losses['loss_by_cause'][cause] / total:.0%}, is for {_CAUSES[cause].lower()}. Half "
            f"of the loss comes from earthquakes with {losses['im']} between {low:.2g} and {high:.2g} g."
        )
    text += (
        f" Only earthquakes from {levels[0]:.3g} to {levels[-1]:.3g} g are counted; stronger ones would add at least "
        f"{_money(losses['left_out'], currency)}."
    )
    if 0 < losses["left_out"] <= NEGLIGIBLE * losses["replacement_cost"]:
        text += f" That is under {NEGLIGIBLE:.2%} of the replacement cost, and too little for a warning."
    if not losses["collapse_drift"]:
        text += " Collapse is not counted: the study gives no `collapse_drift`."
    return text


def _by_cause(losses: Results, unit: str) -> DataTable:
    total, errors = losses["expected_loss"], losses["loss_by_cause_stderr"] or {}
    rows = [(_CAUSES[cause], value, errors.get(cause)) for cause, value in losses["loss_by_cause"].items()]
    rows.append(("All", total, losses["expected_loss_stderr"]))
    columns = ["Cause", f"Expected loss{unit}", "± s.e.", "Share"]
    return DataTable(
        columns,
        [(*row, row[1] / total if total else None) for row in rows],
        formats=dict.fromkeys(columns[1:3], _format(total)) | {"Share": ".1%"},
        caption="A building that collapses or is demolished costs its replacement, and is not repaired as well.",
        highlight=len(rows) - 1,
    )


def _by_component(losses: Results, unit: str) -> DataTable:
    total, ranked = losses["expected_loss"], sorted(losses["loss_by_component"].items(), key=lambda item: -item[1])
    known = {name: _HAZUS[name[:3]] for name, _ in ranked if name.partition(".")[0] in _HAZUS}
    if len(known) < len(ranked):
        known |= {entry.name: entry.description for entry in loss.find_components("P-58")}
    rows = [(name, known.get(name, "Defined in the study"), value) for name, value in ranked]
    if len(rows) > _LISTED + 1:
        rows[_LISTED:] = [(f"{len(rows) - _LISTED} others", "", sum(row[2] for row in rows[_LISTED:]))]
    return DataTable(
        ["Component", "What it is", f"Expected repairs{unit}", "Share of all losses"],
        [(*row, row[2] / total if total else None) for row in rows],
        formats={f"Expected repairs{unit}": _format(total), "Share of all losses": ".1%"},
        caption="Repairs by component, the dearest first.",
    )


def _by_return_period(losses: Results, unit: str) -> Iterator[Block]:
    levels, rates, times = losses["levels"], losses["hazard_rates"], losses["repair_time_given_intensity"]
    means = np.sum(list(losses["loss_given_intensity"].values()), axis=0)
    columns = ["Return period, years", f"{losses['im']}, g", f"Mean loss at that level{unit}"]
    columns += [f"Mean repair time, {losses['time_unit']}"] * bool(times) + [f"Loss with that return period{unit}"]
    rows = []
    for years in (years for years in _RETURN_PERIODS if rates[-1] < 1 / years <= rates[0]):
        level = math.exp(np.interp(math.log(years), -np.log(rates), np.log(levels)))
        at_level = [np.interp(level, levels, means)]
        at_level += [round(np.interp(level, levels, times), _TIME_PLACES)] if times else []
        passed = loss.loss_at_return_period(losses["exceedance_losses"], losses["exceedance_rates"], years)
        rows.append([years, *(float(f"{value:.3g}") for value in (level, *at_level, passed))])
    if rows:
        yield DataTable(
            columns,
            rows,
            caption="The mean figures are for shaking of exactly that level, and include the chance of rebuilding. "
            "The last column is the loss that is passed once in so many years, by earthquakes of any level. None is "
            "discounted.",
        )
    if times:
        yield Paragraph(
            "Repair times are those of the work itself, one repair after another. They leave out inspection, "
            "financing, design and permits, which can take longer."
        )


def _draw_sources(losses: Results, unit: str, left: "Axes", right: "Axes") -> None:
    storeys = np.arange(1, len(losses["loss_by_storey"]) + 1)
    left.barh(storeys, losses["loss_by_storey"], color="C0")
    left.set(xlabel=f"Expected loss{unit}", ylabel="Storey", yticks=storeys[:: math.ceil(storeys.size / 12)])
    left.locator_params(axis="x", nbins=4)
    right.semilogx(losses["levels"], np.cumsum(losses["loss_by_intensity"]))
    right.set(xlabel=f"{losses['im']}, g", ylabel=f"Expected loss up to this level{unit}", ylim=(0, None))


def _draw_events(losses: Results, unit: str, left: "Axes", right: "Axes") -> None:
    curves = {cause: curve for cause, curve in losses["loss_given_intensity"].items() if any(curve)}
    if curves:
        shares = 100 * np.array(list(curves.values())) / losses["replacement_cost"]
        left.stackplot(losses["levels"], shares, labels=[cause.capitalize() for cause in curves])
        left.legend(loc="upper left", reverse=True)
    left.set(xlabel=f"{losses['im']}, g", ylabel="Mean loss, % of the replacement cost", xscale="log")

    amounts, rates = np.array(losses["exceedance_losses"]), np.array(losses["exceedance_rates"])
    right.set(xlabel=f"Loss in one earthquake{unit}", ylabel="Annual rate of exceedance")
    shown = rates > 1e-5 * rates[0]
    if shown.any():
        right.loglog(amounts[shown], rates[shown])


def _money(value: float, currency: str) -> str:
    return f"{display(float(f'{value:.3g}'))} {currency}".strip()


def _format(total: float) -> str:
    """Whole amounts, or the decimals that give the total four digits where money is counted in large units."""
    return f",.{max(0, 3 - math.floor(math.log10(total or 1000)))}f"
