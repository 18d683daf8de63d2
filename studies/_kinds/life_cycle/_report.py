"""The report of a life-cycle-cost study."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from studies._blocks import Block, Bullets, DataTable, Figure, Headline, Paragraph, Plot, Section, display
from studies._tables import _sizes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from studies._kinds.life_cycle._study import LifeCycleStudy

Results = dict[str, Any]

_SEARCHES = {
    "analytical": "statistical linearization with Vanmarcke's first-passage rate",
    "simulation": "time histories under 256 shared records",
    "published": "the method of Mitseas (2015) as printed, which understates losses by far",
}


def closing_table(results: Results) -> DataTable:
    designs = results["designs"]
    if not designs:
        return _design_table(results, {"Nearest (infeasible)": results["nearest"]})
    rows = {"Cheapest to build": designs[0], "Recommended": results["best"], "Least damage": designs[-1]}
    return _design_table(results, rows, highlight=1)


def _design_table(
    results: Results, designs: dict[str, Results], *, lead: str = "", highlight: int | None = None
) -> DataTable:
    titles = {
        "initial_cost": "Initial cost",
        "expected_lcc": "E[LCC]",
        "expected_lcc_stderr": "± s.e.",
        "total_cost": "Total cost",
    }
    return DataTable.from_records(
        (
            {"Design": label}
            | _sizes.listed(results["variables"], design["x"], places=3)
            | {title: design[key] for key, title in titles.items()}
            for label, design in designs.items()
        ),
        formats={"E[LCC]": "#.3g", "± s.e.": ".2g"},
        caption=f"{lead}Sizes run bottom up. E[LCC] is the expected losses over the initial cost.",
        highlight=highlight,
    )


def blocks(study: "LifeCycleStudy", results: Results) -> Iterator[Block]:
    if results["best"] is None:
        yield Section("The nearest design, which is not feasible")
        yield closing_table(results)
        yield from _constraints(results)
    else:
        yield from _recommendation(study, results)
        yield from _front(results)
        yield from _fragility(study, results)
    yield Section("Hazard and convergence")
    yield Plot(
        partial(_draw_site_and_search, results),
        "Left: the hazard curve; the shaded levels are counted. Right: the least total cost that the search had found.",
        panels=2,
    )
    yield Section("Assumptions")
    yield Bullets(_assumptions(study, results))


def _recommendation(study: "LifeCycleStudy", results: Results) -> Iterator[Block]:
    best, detail = results["best"], results["detail"]
    initial, error = best["initial_cost"], best["expected_lcc_stderr"]
    storeys = len(detail["periods"])
    parts = _sizes.by_storey(results["variables"], best["x"])
    yield Section("Recommended design")
    yield Headline(
        [
            Figure("Initial cost", initial),
            Figure(
                "Expected earthquake losses",
                initial * best["expected_lcc"],
                f"± {_rounded(initial * error)}; {best['expected_lcc']:.2%} of the initial cost",
            ),
            Figure("Expected total cost", best["total_cost"], f"over {study.cost.design_life:g} years, discounted"),
            Figure("First period", f"{detail['periods'][0]:.3f} s"),
        ]
    )
    losses = initial * np.array(detail["lcc_by_storey"])
    yield DataTable(
        ["Storey", *parts, "Expected losses"],
        list(zip(range(1, storeys + 1), *parts.values(), losses, strict=True)),
        formats={_sizes.WIDTH: ".3f", _sizes.DAMPER: ",.0f"},
        caption="Storey 1 is the lowest.",
    )
    near = [d["initial_cost"] for d in results["designs"] if d["total_cost"] <= 1.005 * best["total_cost"]]
    text = (
        f"This design has the least expected total cost of the {len(results['designs'])} on the front. Its figures "
        f"come from {results['samples']:,} simulated earthquakes at each level of shaking, and ± is one standard error."
    )
    if len(near) > 1:
        span = f"{display(min(near))} to {display(max(near))}"
        text += f" Designs on the front that cost {span} to build are within 0.5% of that total."
    if detail["at_bound"]:
        text += f" It lies on the bounds of {', '.join(detail['at_bound'])}, so wider bounds may give a better one."
    yield Paragraph(text)
    yield from _constraints(results)


def _constraints(results: Results) -> Iterator[Block]:
    if rows := results["detail"]["constraints"]:
        yield DataTable(
            ["Constraint", "In the search", "In simulation"],
            [[row["name"], row["search"], row["simulated"]] for row in rows],
            formats={"In the search": "+.1%", "In simulation": "+.1%"},
            caption="How far the design is past each limit; below zero it is within. Simulation is good to about 2%.",
        )


def _column(results: Results, key: str) -> np.ndarray:
    return np.array([design[key] for design in results["designs"]])


def _front(results: Results) -> Iterator[Block]:
    simulated = _column(results, "expected_lcc")
    yield Section("Initial cost against earthquake losses")
    yield Plot(
        partial(_draw_front, results),
        "Left: the front, on which no design is both cheaper and safer than another. Right: initial cost plus expected "
        "losses. Bars are two standard errors.",
        panels=2,
        height=3.5,
    )
    if (sure := simulated > 5 * _column(results, "expected_lcc_stderr")).any():
        for method in ("analytical", "published"):
            if f"expected_lcc_{method}" in results["best"]:
                ratios = _column(results, f"expected_lcc_{method}")[sure] / simulated[sure]
                span = f"{ratios.min():#.3g} to {ratios.max():#.3g}"
                yield Paragraph(f"Along the front the {method} losses are {span} times the simulated ones.")
    designs, best = results["designs"], results["designs"].index(results["best"])
    shown = sorted({*np.linspace(0, len(designs) - 1, 9).round().astype(int).tolist(), best})
    yield _design_table(
        results,
        {f"{i + 1}": designs[i] for i in shown},
        highlight=shown.index(best),
        lead="Some designs of the front; designs.csv has all. ",
    )


def _draw_front(results: Results, front: "Axes", total: "Axes") -> None:
    initial, simulated, best = _column(results, "initial_cost"), _column(results, "expected_lcc"), results["best"]
    bars = 2 * _column(results, "expected_lcc_stderr")
    for colour, method in (("C1", "analytical"), ("C2", "published")):
        if f"expected_lcc_{method}" in best:
            estimate = _column(results, f"expected_lcc_{method}")
            front.plot(initial, estimate, colour, label=method.capitalize())
            total.plot(initial, initial * (1 + estimate), colour)
    front.errorbar(initial, simulated, bars, fmt="oC0", markersize=3.5, label="Simulated")
    total.errorbar(initial, initial * (1 + simulated), initial * bars, fmt="oC0", markersize=3.5)
    for ax, key in ((front, "expected_lcc"), (total, "total_cost")):
        ax.plot(best["initial_cost"], best[key], "*C3", markersize=13, zorder=5, label="Recommended")
        ax.locator_params(axis="x", nbins=4)
    front.set(
        xlabel="Initial cost", ylabel="Expected losses / initial cost", yscale="log" if simulated.any() else "linear"
    )
    total.set(xlabel="Initial cost", ylabel="Expected total cost")
    front.legend()


def _fragility(study: "LifeCycleStudy", results: Results) -> Iterator[Block]:
    detail, labels = results["detail"], [f"{100 * limit:g}%" for limit in study.cost.drift_limits]
    simulated, analytical = np.array(detail["fragility"]), np.array(detail["fragility_analytical"])

    def draw(*axes: "Axes") -> None:
        for i, ax in enumerate(axes):
            for m, label in enumerate(labels):
                ax.plot(detail["levels"], simulated[:, i, m], f"C{m}", label=label)
                ax.plot(detail["levels"], analytical[:, i, m], f"C{m}", linestyle="--", linewidth=0.9)
            ax.set(title=f"Storey {i + 1}", xlabel=f"{results['site']['im']}, g", xscale="log", ylim=(-0.02, 1.02))
        axes[0].set(ylabel="Probability of exceedance")
        axes[0].legend(title="Drift", loc="upper left", fontsize=7.5, title_fontsize=7.5, handlelength=1)

    yield Section("Fragility of the recommended design")
    yield Plot(
        draw,
        "The probability that a storey's peak drift passes each limit. Solid: simulated. Dashed: analytical.",
        panels=simulated.shape[1],
    )
    chances = -np.expm1(-study.cost.design_life * np.array(detail["rates"]))
    yield DataTable(
        ["Storey", *(f"Drift > {label}" for label in labels)],
        [[i + 1, *map(_chance, row)] for i, row in enumerate(chances)],
        caption=f"The simulated chance of passing each limit at least once in {study.cost.design_life:g} years, "
        "in the earthquakes that are counted.",
    )


def _rounded(value: float) -> str:
    return display(float(f"{value:.2g}"))


def _chance(p: float) -> str:
    return "< 0.1%" if p < 1e-3 else "> 99%" if p > 0.99 else f"{_rounded(100 * p)}%"


def _draw_site_and_search(results: Results, hazard: "Axes", search: "Axes") -> None:
    site = results["site"]
    hazard.loglog(site["levels"], site["rates"])
    hazard.axvspan(*site["im_range"], color="C0", alpha=0.08, linewidth=0)
    for years in (475, 2475):
        if level := site[f"im_{years}"]:
            hazard.plot(level, 1 / years, "o", label=f"{years:,} years: {level:.2f} g")
            hazard.legend(loc="lower left")
    hazard.set(xlabel=f"{site['im']}, g", ylabel="Annual rate of exceedance")
    search.plot(np.arange(1, len(results["history"]) + 1), np.array(results["history"], dtype=float))
    search.set(xlabel="Generation", ylabel="Total cost, as the search saw it")


def _assumptions(study: "LifeCycleStudy", results: Results) -> list[str]:
    site, cost, detail = results["site"], study.cost, results["detail"]
    (low, high), intensity = site["im_range"], site["intensity"]
    calibration = "as the study's calibration states"
    if error := intensity["stderr"] / intensity["mean"]:
        calibration = f"found from simulated records, to ± {error:.2%}, which the standard errors include"
    charged = "the whole building's initial cost" if cost.charge == "building" else "its own share of the initial cost"
    dampers = f", and {study.design.dampers.price:g} for each N·s/m of added damper" if study.design.dampers else ""
    return [
        "The building is a shear building with rigid floors, shaken in one direction. Torsion, P-Δ effects, loss of "
        "strength and collapse are not modelled, and no member is checked against a design code.",
        f"Ground motion is a Gaussian process of one spectral shape, scaled so that its mean {site['im']} is the "
        f"level on the hazard curve ({calibration}). Real records differ more from one another than these do.",
        f"Earthquakes from {low:g} to {high:g} g are counted. Stronger ones, at an annual rate of "
        f"{display(site['rate_above'])}, are left out; they would add at least {detail['lcc_left_out']:.2g} of the "
        f"initial cost to this design's losses. Weaker ones are left out too; at {low:g} g the chance of damage to "
        f"the most exposed storey is {_chance(np.max(detail['fragility'][0]))}.",
        f"Damage follows each storey's peak drift, and is charged against {charged}. The building is repaired after "
        f"each earthquake. Losses are discounted at {100 * cost.discount_rate:g}% a year; injuries and downtime are "
        "not counted.",
        f"The initial cost is {study.design.unit_cost:g} for each kg of the structure{dampers}.",
        f"The search made {results['evaluations']:,} evaluations by {_SEARCHES[results['method']]}.",
        "Standard errors measure sampling only. They do not cover doubt about the hazard curve, the model or prices.",
    ]
