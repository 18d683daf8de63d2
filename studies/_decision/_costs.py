"""What the reports say of money, and of the earthquakes that it is counted over."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from studies._blocks import Block, Chart, Charts, DataTable, Figure, Plot, Section, Series, display
from studies._decision._designs import Designs, Results
from studies._decision._front import plus_minus, points
from studies._decision._words import Words, percent, rounded

_NEAR = 0.005  # of the least total cost


def cost_figures(words: Words, design: Results) -> dict[str, Any]:
    titled = words.unit("initial_cost").titled
    figures = {titled("Initial cost"): design["initial_cost"]}
    if design["expected_loss"] is not None:
        figures[titled("Expected losses")] = plus_minus(design["expected_loss"], design["expected_loss_stderr"])
        figures[titled("Expected total cost")] = design["total_cost"]
    return figures


def cost_headline(words: Words, design: Results, years: float) -> list[Figure]:
    error = f"± {display(rounded(design['expected_loss_stderr'] or 0.0))}; " * bool(design["expected_loss_stderr"])
    losses = Figure("Expected earthquake losses", words.money(design["expected_loss"]), f"{error}in {years:g} years")
    if not design["initial_cost"]:
        return [losses]
    return [
        Figure("Initial cost", words.money(design["initial_cost"])),
        losses,
        Figure("Expected total cost", words.money(design["total_cost"]), "in today's money"),
    ]


def least_total(designs: Designs) -> str:
    """Why the recommended design of a front is that one, and how little it matters."""
    near = [d["initial_cost"] for d in designs.all if d["total_cost"] <= (1 + _NEAR) * designs.best["total_cost"]]
    text = f"This design has the least expected total cost of the {len(designs.all)} on the front."
    if len(near) > 1:
        span = " to ".join(designs.words.money(cost, 3) for cost in (min(near), max(near)))
        text += f" Those that cost {span} to build are within {_NEAR:.1%} of that total."
    return text


def total_chart(designs: Designs, *estimates: Series) -> Chart:
    keys, titled = ("initial_cost", "total_cost", "expected_loss_stderr"), designs.words.unit("total_cost").titled
    series = points(designs, *(np.array([design[key] for design in designs.all], float) for key in keys))
    return Chart(titled("Initial cost"), titled("Expected total cost"), [*estimates, *series])


def counted(site: Results) -> str:
    low, high = site["im_range"]
    return (
        f"Earthquakes with {site['im']} from {low:.3g} to {high:.3g} g are counted. Weaker ones are left out, and so "
        f"are stronger ones, which come at an annual rate of {display(rounded(site['rate_above']))}."
    )


def drift_only(charged: str) -> str:
    return (
        f"Damage follows each storey's peak drift alone, and is charged against {charged}. That leaves out what floor "
        "acceleration does to ceilings, services and contents, and the cost of demolition and collapse. Together these "
        'are often most of the loss, and stiffness adds to the first. In a study of kind "design", [loss] counts them.'
    )


def discounted(rate: float, *, downtime: bool = False) -> str:
    return (
        f"The building is repaired after each earthquake. Losses are discounted at {100 * rate:g}% a year. Injuries "
        f"{'' if downtime else 'and days out of use '}are not counted."
    )


def stacking(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, with the panels of their plots set apart so that a phone can stack them."""
    return (replace(block, apart=True) if isinstance(block, Plot) and block.panels == 2 else block for block in blocks)


def damage_blocks(designs: Designs, loss: float, found: Results) -> Iterator[Block]:
    """The damage by `drift_limits`. `found` has the fields of a `LifeCycleCost`, and `loss` is its total in money."""
    cost = designs.study.cost
    labels, fragility = [f"{100 * limit:g}%" for limit in cost.drift_limits], np.array(found["fragility"], float)
    losses = loss * np.divide(found["by_storey"], sum(found["by_storey"]) or 1.0)
    worst, count, titled = int(np.argmax(losses)), losses.size, designs.words.unit("expected_loss").titled
    curves = [Series(found["levels"], 100 * fragility[:, worst, m], "line", m, label) for m, label in enumerate(labels)]
    caption = f"Fragility: the chance that the peak drift of the {'costliest ' * (count > 1)}storey passes each limit."
    if (estimated := found.get("fragility_analytical")) is not None:
        estimated = 100 * np.array(estimated, float)[:, worst]
        curves += [Series(found["levels"], curve, "dashed", m) for m, curve in enumerate(estimated.T)]
        caption += " Solid: simulated. Dashed: analytical."
    charts = [Chart(f"{designs.results['site']['im']}, g", f"Chance in storey {worst + 1}, %", curves, log_x=True)]
    if count > 1:
        steps = np.r_[0, np.repeat(losses, 2), 0], np.repeat(np.arange(count + 1), 2)
        bars = [Series(*steps, "band"), Series(*steps, "line")]
        charts.append(Chart(titled("Expected losses"), "Floor", bars, floors=count))
        caption += " Beside it, each storey's losses."
    yield Section("Where the losses come from")
    yield Charts(charts, caption)
    chances = -np.expm1(-cost.design_life * np.array(found["rates"]))
    yield DataTable(
        ["Storey", *(f"Drift > {label}" for label in labels), titled("Expected losses")],
        [[i + 1, *map(chance, chances[i]), losses[i]] for i in reversed(range(count))],
        formats={titled("Expected losses"): ",.0f" if loss >= 100 else ".3g"},
        caption=f"The chance of passing each limit at least once in {cost.design_life:g} years, in the earthquakes "
        "that are counted.",
    )


def chance(p: float) -> str:
    return "< 0.1%" if p < 1e-3 else "> 99%" if p > 0.99 else percent(p)
