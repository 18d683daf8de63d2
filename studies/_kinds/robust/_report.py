"""The report of a robust study."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from studies._blocks import Block, Bullets, DataTable, Figure, Headline, Paragraph, Plot, Section, with_error
from studies._tables import _sizes
from studies._tables._variables import variables_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from studies._kinds.robust._study import RobustStudy

Results = dict[str, Any]

# Each figure's title, its unit on the page, and the factor from SI to that unit.
_SHOWN = {
    "weight": ("Weight", "kg", 1.0),
    "initial_cost": ("Initial cost", "", 1.0),
    "drift_std": ("σ of drift", "mm", 1e3),
    "acceleration_std": ("σ of acceleration", "m/s²", 1.0),
    "peak_drift_mean": ("Mean peak drift", "mm", 1e3),
    "peak_drift_std": ("σ of peak drift", "mm", 1e3),
}


def _title(name: str) -> str:
    return ", ".join(filter(None, _SHOWN.get(name, (name, ""))[:2]))


def _factor(name: str) -> float:
    return _SHOWN[name][2] if name in _SHOWN else 1.0


def _estimator(results: Results) -> str:
    return "Published" if results["method"] == "published" else "Analytical"


def _both(results: Results, design: Results, name: str) -> tuple[Any, Any]:
    """A statistic as estimated, and as simulated."""
    if results["method"] == "simulation":
        return design.get(f"{name}_analytical"), design[name]
    return design.get(name), design[f"{name}_simulated"]


def closing_table(results: Results) -> DataTable:
    designs = results["designs"]
    if len(designs) < 2:
        return _design_table(results, {"Best": designs[0]} if designs else {"Nearest (infeasible)": results["nearest"]})
    first, second = results["objectives"]["names"]
    rows = {f"Least {first}": designs[0], "Recommended": results["best"], f"Least {second}": designs[-1]}
    return _design_table(results, rows, highlight=1)


def _design_table(results: Results, rows: dict[str, Results], **options: Any) -> DataTable:
    cost = "initial_cost" if "damper1" in results["variables"] else "weight"
    statistics = ("drift_std", "acceleration_std")
    passed = "within limits" if results["detail"]["checks"] else None
    return DataTable.from_records(
        (
            {"Design": label}
            | _sizes.listed(results["variables"], design["x"], places=4)
            | {_title(cost): design[cost]}
            | {_title(name): _factor(name) * max(design[name]) for name in statistics}
            | {"Simulation": "over a limit" if design["exceeded"] else passed}
            for label, design in rows.items()
        ),
        formats=dict.fromkeys(map(_title, statistics), "#.3g"),
        **options,
    )


def blocks(study: "RobustStudy", results: Results) -> Iterator[Block]:
    design = results["best"] or results["nearest"]
    yield Section("Recommended design" if results["best"] else "The nearest design, which is not feasible")
    yield from _design(results, design)
    if len(results["designs"]) > 1:
        yield from _front(results)
    yield Section("Response through time")
    for name, words in (("drift_std", "storey's drift"), ("acceleration_std", "floor's absolute acceleration")):
        caption = f"The standard deviation of each {words}."
        if name == "acceleration_std" and results["method"] == "published":
            caption += (
                " The published curve is the acceleration relative to the ground, which the thesis calls absolute."
            )
        draw = partial(_draw_histories, results, name, getattr(study.constraints, name))
        yield Plot(draw, caption, panels=len(results["detail"]["periods"]))
    if results["uncertain"]:
        yield Section("Uncertain parameters")
        yield variables_table(results["uncertain"])
    if len(results["objectives"]["names"]) == 1 and any(results["history"]):
        yield Section("Convergence")
        yield Plot(
            partial(_draw_search, results),
            "The best feasible design so far, and where local searches then led.",
            height=2.4,
        )
    yield Section("Assumptions")
    yield Bullets(_assumptions(results))


def _design(results: Results, design: Results) -> Iterator[Block]:
    detail, storeys = results["detail"], len(results["detail"]["periods"])
    figures = [Figure("Weight", f"{design['weight']:,.0f} kg")]
    if design["initial_cost"] != design["weight"]:
        figures.append(Figure("Initial cost", design["initial_cost"]))
    for name in ("drift_std", "acceleration_std"):
        (title, unit, factor), simulated = _SHOWN[name], _both(results, design, name)[1]
        value, error = with_error(factor * max(simulated), factor * design[f"{name}_stderr"][np.argmax(simulated)])
        figures.append(Figure(f"Largest {title}", f"{value} {unit}", f"{error}, simulated"))
    yield Headline([*figures, Figure("First period", f"{detail['periods'][0]:.3f} s")])
    if results["best"]:
        yield Paragraph(_verdict(results, design))

    columns: dict[str, Any] = _sizes.by_storey(results["variables"], design["x"])
    for name, (_, _, factor) in list(_SHOWN.items())[2:]:
        estimated, simulated = _both(results, design, name)
        if estimated is not None:
            columns[_title(name)] = [
                f"{factor * a:#.3g} ({''.join(with_error(factor * b, factor * error)).replace(' ', '')})"
                for a, b, error in zip(estimated, simulated, design[f"{name}_stderr"], strict=True)
            ]
    yield DataTable(
        ["Storey", *columns],
        list(zip(range(1, storeys + 1), *columns.values(), strict=True)),
        formats={_sizes.WIDTH: ".4f", _sizes.DAMPER: ",.0f"},
        caption=f"Storey 1 is the lowest. {_estimator(results)} figures, with the simulated ones and their standard "
        "errors in brackets. A σ of drift or acceleration is the largest over time.",
    )
    if checks := detail["checks"]:
        shares = [_estimator(results), "Simulated", "± s.e."]
        yield DataTable(
            ["Constraint", "Limit (SI)", *shares, "Simulation"],
            [
                [
                    check["name"],
                    check["limit"],
                    *(check[key] / check["limit"] for key in ("estimated", "simulated", "stderr")),
                    "over the limit"
                    if check["exceeded"]
                    else ("within" if check["simulated"] <= check["limit"] else "within its error"),
                ]
                for check in checks
            ],
            formats=dict.fromkeys(shares, ".1%"),
            caption="How much of each limit the design uses. Over the limit means by more than two standard errors.",
        )


def _verdict(results: Results, design: Results) -> str:
    detail, records = results["detail"], f"{results['samples']:,} simulated earthquakes"
    if not detail["checks"]:
        text = f"The study sets no limits. The simulated figures come from {records}."
    elif design["exceeded"]:
        text = (
            f"This design meets its limits by the {results['method']} method, but not under {records}: it exceeds the "
            f"limit on {', and on '.join(design['exceeded'])}."
        )
    elif results["method"] == "simulation":
        text = f"This design meets its limits under {records}. Other records would move the figures by their errors."
    else:
        text = f"This design meets its limits by the {results['method']} method, and under {records} "
        text += "to within two standard errors."
    if results["method"] == "published":
        text += (
            " The published method shakes each floor with its own force, though one ground motion drives them all. It "
            "reproduces the literature, and is not for design."
        )
    if detail["at_bound"]:
        text += f" It lies on the bounds of {', '.join(detail['at_bound'])}, so wider bounds may give a better one."
    return text


def _front(results: Results) -> Iterator[Block]:
    designs, best = results["designs"], results["detail"]["index"]
    yield Section("The front")
    yield Plot(
        partial(_draw_front, results),
        "No design on the front is better than another in both objectives, each taken in its worst storey. The "
        "recommended one is nearest to the least of both, when each is scaled to its range.",
        height=3.6,
    )
    shown = sorted({*np.linspace(0, len(designs) - 1, 9).round().astype(int).tolist(), best})
    yield _design_table(
        results,
        {f"{i + 1}": designs[i] for i in shown},
        highlight=shown.index(best),
        caption=f"Some designs of the front, by the {results['method']} method; designs.csv has all. "
        "Sizes run bottom up.",
    )


def _draw_front(results: Results, ax: "Axes") -> None:
    objectives = results["objectives"]
    factors = np.array([_factor(name) for name in objectives["names"]])
    estimated, simulated = (factors * np.array(objectives[key]) for key in ("estimated", "simulated"))
    over = np.array([bool(design["exceeded"]) for design in results["designs"]])
    ax.plot(*estimated.T, ".-C1", label=_estimator(results))
    for chosen, style, label in ((~over, "oC0", "Simulated"), (over, "xC3", "Simulated, over a limit")):
        if chosen.any():
            ax.plot(*simulated[chosen].T, style, markersize=4.5, label=label)
    ax.plot(*simulated[results["detail"]["index"]], "*C2", markersize=14, label="Recommended")
    ax.set(xlabel=_title(objectives["names"][0]), ylabel=_title(objectives["names"][1]))
    ax.legend()


def _draw_histories(results: Results, name: str, limit: Any, *axes: "Axes") -> None:
    detail, factor = results["detail"], _factor(name)
    estimated, simulated = (factor * np.array(detail[name][key]) for key in ("estimated", "simulated"))
    limits = factor * np.broadcast_to(0.0 if limit is None else limit, len(axes))
    top = 1.08 * max(estimated.max(), simulated.max(), limits.max())
    for i, ax in enumerate(axes):
        ax.plot(detail["times"], simulated[:, i], "C0", linewidth=0.9, label="Simulated")
        ax.plot(detail["times"], estimated[:, i], "C1", linewidth=1.4, label=_estimator(results))
        if limits[i]:
            ax.axhline(limits[i], color="C3", linestyle="--", linewidth=1, label="Limit")
        ax.set(title=f"Storey {i + 1}", xlabel="Time, s", ylabel=_title(name), ylim=(0, top))
    axes[0].legend(fontsize=7.5)


def _draw_search(results: Results, ax: "Axes") -> None:
    (name,), history = results["objectives"]["names"], np.array(results["history"], dtype=float)
    ax.plot(np.arange(1, history.size + 1), _factor(name) * history, label="Search")
    ax.axhline(_factor(name) * results["objectives"]["estimated"][0][0], color="C2", linestyle="--", label="Refined")
    ax.legend()
    ax.set(xlabel="Generation", ylabel=_title(name))


def _assumptions(results: Results) -> list[str]:
    design = results["best"] or results["nearest"]
    searches = {
        "analytical": "by nonstationary random vibration. It linearizes yielding storeys, and understates their drift",
        "simulation": "by the analytical method, whose result was then corrected by simulation on one set of records",
        "published": "by quasi-stationary spectra with uncorrelated floor forces (Mitseas 2015, eqs. 6.4 to 6.6)",
    }
    items = [
        "The building is a shear building with rigid floors, shaken in one direction by a Gaussian ground motion. "
        "Torsion, P-Δ effects and loss of strength are not modelled, and no member is checked against a design code.",
        "A standard deviation is not a peak: the mean peak is usually two to three times the largest σ.",
        f"The search minimized {' and '.join(results['objectives']['names'])}. It made {results['evaluations']:,} "
        f"evaluations {searches[results['method']]}.",
        "The largest simulated σ is averaged over a short time about its peak, so that noise does not raise it.",
    ]
    if _both(results, design, "peak_drift_mean")[0] is not None:
        items.append("Peak drifts are estimated as in Hurtado (2010), 3.5.1, which overstates those of light damping.")
    if results["uncertain"]:
        items.append(
            f"Every statistic is over the uncertain parameters too. The search estimates that from {results['points']} "
            "weighted points; simulation draws the parameters at random. The periods are for the nominal values."
        )
    return [*items, "Standard errors measure sampling only. They do not cover doubt about the model."]
