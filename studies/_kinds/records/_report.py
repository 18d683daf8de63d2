"""The report of a records study. Every drift ratio is a fraction in the results, and a percentage on the page."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo.extending import Array
from rbdo.risk import CollapseFragility
from studies._blocks import Block, Bullets, DataTable, Figure, Headline, Paragraph, Plot, Section, Warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Results = dict[str, Any]

_NAMED = 8  # with more records than colours, all are drawn alike
_STRETCHED = 5.0  # a scale factor worth a remark


def records_table(results: Results, limit: float | None) -> DataTable:
    levels, rows = results["levels"], []
    for record in results["records"]:
        ratios = record["drift_ratios"]
        row = {"Record": record["name"], "PGA, g": record["pga"], f"{results['im']}, g": record["intensity"]}
        row |= {"Scale": record["scale"], "Drift ratio": max(ratios), "Storey": int(np.argmax(ratios)) + 1}
        if limit and len(levels):
            row["Limit reached at, g"] = f"{record['capacity']:.3g}" if record["capacity"] else f"> {levels[-1]:g}"
        if results.get("collapse"):
            # A run that collapses is stopped, so its drift is no figure.
            row["Drift ratio"] = _ratio(results, max(ratios))
            row["Collapses at, g"] = record["collapse_capacity"]
        rows.append(row)
    formats = {"PGA, g": ".3f", f"{results['im']}, g": ".3f", "Scale": ".2f", "Drift ratio": ".2%"}
    if results.get("collapse"):
        formats["Collapses at, g"] = ".3g"
        del formats["Drift ratio"]
    return DataTable.from_records(rows, formats=formats)


def collapse_table(results: Results) -> DataTable:
    """For a CSV file."""
    rows = [(record["name"], record["intensity"], record["collapse_capacity"]) for record in results["records"]]
    return DataTable(["record", "intensity", "collapse_capacity"], rows)


def _collapse_drift(results: Results) -> float:
    return (results.get("collapse") or {}).get("drift", np.inf)


def _ratio(results: Results, value: float) -> str:
    return "collapse" if value > _collapse_drift(results) else f"{value:.2%}"


def stochastic_table(results: Results) -> DataTable:
    """For a CSV file."""
    levels, ida = results["stochastic"]["levels"], results["stochastic"]["ida"]
    columns = {"level": levels} | {key: values for key, values in ida.items() if values is not None}
    return DataTable(list(columns), list(zip(*columns.values(), strict=True)))


def blocks(results: Results, limit: float | None) -> Iterator[Block]:
    records, level = results["records"], results["level"]
    largest = np.max([record["drift_ratios"] for record in records], axis=1)
    state = f"scaled to {results['im']} = {level:g} g" if level else "as recorded"
    # The mean of the two middle records says nothing if one of them has collapsed.
    upper = np.sort(largest)[largest.size // 2]
    middle = upper if upper > _collapse_drift(results) else np.median(largest)
    figures = [
        Figure("Largest drift ratio", _ratio(results, largest.max()), records[largest.argmax()]["name"]),
        Figure(
            f"Median of {len(records)} record{'s' * (len(records) > 1)}",
            _ratio(results, middle),
            state,
        ),
    ]
    if level and (found := results["stochastic"]):
        low, median, high = (found["ida"][key][found["levels"].index(level)] for key in ("low", "median", "high"))
        band = f"16–84%: {_ratio(results, low)} to {_ratio(results, high)}"
        figures.append(Figure("Simulated median", _ratio(results, median), band))
    if limit:
        figures.append(Figure("Past the limit", f"{np.sum(largest > limit)} of {len(records)}", f"limit {limit:.2%}"))
    yield Section("Peak drifts")
    yield Headline(figures)
    yield records_table(results, limit)
    if stretched := [record["name"] for record in records if not 1 / _STRETCHED <= record["scale"] <= _STRETCHED]:
        yield Warnings(
            [
                f"Scaled up or down more than {_STRETCHED:g} times: {', '.join(stretched)}. An earthquake of the "
                "target strength would differ in duration and frequency content."
            ]
        )
    yield Plot(partial(_draw_profile, results, limit), f"The peak drift of each storey, with the records {state}.")
    yield Section("Incremental dynamic analysis" if results["levels"] else "Drift against intensity")
    yield Plot(
        partial(_draw_ida, results, limit),
        "The largest drift ratio of any storey. A dot is a record as it was recorded, where that is within the levels.",
        height=4.6,
    )
    if results.get("collapse"):
        yield from _collapse(results)
    if results["stochastic"]:
        yield from _comparison(results)
    yield Section("Assumptions")
    yield Bullets(_assumptions(results))


def _collapse(results: Results) -> Iterator[Block]:
    records, level, im, found = results["records"], results["level"], results["im"], results["collapse"]["fragility"]
    state = f"at {im} = {level:g} g" if level else "as recorded"
    figures = [Figure("Collapses", f"{sum(record['collapsed'] for record in records)} of {len(records)}", state)]
    text = (
        f"A record's collapse capacity is the lowest {im} at which it drives a storey past a drift ratio of "
        f"{100 * results['collapse']['drift']:g}%. The table above lists them."
    )
    yield Section("Collapse")
    if not found:
        yield Headline(figures)
        yield Paragraph(f"{text} A fragility needs two records or more, each of which has a capacity.")
        return
    fit, (low, high) = (
        CollapseFragility(np.array([r["collapse_capacity"] for r in records]), im),
        found["median_interval"],
    )
    figures += [
        Figure("Median capacity", f"{found['median']:.3g} g", f"95% confidence: {low:.3g} to {high:.3g} g"),
        Figure("Dispersion", f"{found['dispersion']:.2f}", f"standard error {found['dispersion_stderr']:.2f}"),
    ]
    if level:
        figures.append(Figure("Probability of collapse", f"{fit.probability(level)[0]:.1%}", f"{state}, by the fit"))
    yield Headline(figures)
    yield Paragraph(
        f"{text} The fragility is the lognormal fit to these {len(records)} capacities. Its errors are those of so few "
        "records, taken as independent; two components from one station are not quite so. The model's own "
        "uncertainty is not in them, nor any correction for the spectral shape of rare earthquakes."
    )
    yield Plot(fit.plot, "The probability of collapse against intensity.")


def _comparison(results: Results) -> Iterator[Block]:
    found, records = results["stochastic"], results["records"]
    levels, ida = np.array(found["levels"]), found["ida"]
    columns: dict[str, Any] = {f"{results['im']}, g": levels}
    if results["levels"]:
        columns["Records' median"] = np.median([record["ida"] for record in records], axis=0)
        text = f"The records' median differs from the simulated one by {_gap(columns, 'Records', ida['median'])}."
    else:
        own, drifts = np.log([[record["intensity"], record["as_recorded"]] for record in records]).T
        gaps = np.expm1(drifts - np.interp(own, np.log(levels), np.log(ida["median"])))
        worst = int(np.abs(gaps).argmax())
        text = (
            f"At their own intensities the records differ from the simulated median by {np.median(gaps):+.0%} in the "
            f"median, and by up to {gaps[worst]:+.0%} ({records[worst]['name']})."
        )
    columns |= {"Simulated 16%": ida["low"], "Simulated median": ida["median"], "Simulated 84%": ida["high"]}
    if ida["analytical"]:
        columns["Analytical median"] = ida["analytical"]
        text += f" The analytical median differs from it by {_gap(columns, 'Analytical', ida['median'])}."
    error = np.max(np.divide(ida["median_stderr"], ida["median"]))
    yield Section("Records against the stochastic model")
    yield Paragraph(
        f"{text} The simulated median comes from {found['samples']:,} synthetic records, and its standard error is at "
        f"most {error:.1%} of it. The median of a few records is far less certain."
    )
    formats = dict.fromkeys(columns, ".2%") | {next(iter(columns)): ".3g"}
    yield DataTable(list(columns), list(zip(*columns.values(), strict=True)), formats=formats)


def _gap(columns: dict[str, Any], start: str, simulated: Array) -> str:
    """The largest gap of the column whose title starts so."""
    levels = next(iter(columns.values()))
    gaps = np.divide(next(values for title, values in columns.items() if title.startswith(start)), simulated) - 1
    worst = np.abs(gaps).argmax()
    return f"up to {gaps[worst]:+.0%}, at {levels[worst]:.3g} g"


def _assumptions(results: Results) -> list[str]:
    items = [
        f"The building starts at rest, with a first period of {results['periods'][0]:.3f} s. Each record acts alone, "
        "in one direction, up to its last sample.",
    ]
    if not results.get("can_collapse"):
        items.append("Gravity does not act on the drift and no storey loses strength, so no drift runs away.")
    if results.get("collapse"):
        items.append(
            f"A run is stopped at a drift ratio of {200 * _collapse_drift(results):g}%, twice the collapse drift. "
            "Beyond the collapse drift a figure only says that the building has collapsed."
        )
    if results["im"] != "PGA":
        items.append(f"{results['im']} is the 5%-damped pseudo-acceleration at that period in seconds.")
    if results["stochastic"]:
        items += [
            "Each synthetic record is scaled to the level just as a recorded one is, so the strength that "
            "[ground_motion] states plays no part.",
            "The analytical median is by statistical linearization. For the building it is that "
            "of the worst storey, which is low where several storeys may govern.",
        ]
    return items


def _style(records: list[Results], i: int) -> dict[str, Any]:
    if len(records) <= _NAMED:
        return {"color": f"C{i}", "linewidth": 1.3, "label": f" {records[i]['name']}"}  # a leading _ would hide it
    return {"color": "C0", "linewidth": 0.7, "alpha": 0.6, "label": None if i else "Records"}


def _draw_around(ax: "Axes", results: Results, y: Any, figures: Results | None, limit: float | None) -> None:
    """The stochastic result against `y`, the limit and the legend."""
    if figures:
        low, median, high = (100 * np.array(figures[key]) for key in ("low", "median", "high"))
        ax.fill_betweenx(y, low, high, color="k", alpha=0.12, linewidth=0, label="Simulated, 16–84%")
        ax.plot(median, y, "k", label="Simulated median")
        if figures["analytical"]:
            ax.plot(100 * np.array(figures["analytical"]), y, "k--", label="Analytical median")
    if limit:
        ax.axvline(100 * limit, color="C3", linestyle=":", label="Limit")
    ax.set_xlim(0, min(ax.get_xlim()[1], 100 * _collapse_drift(results)))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_profile(results: Results, limit: float | None, ax: "Axes") -> None:
    """Each storey's value is drawn over its whole height."""
    records, storeys = results["records"], np.arange(1, len(results["records"][0]["drift_ratios"]) + 1)
    y = np.add.outer(storeys, [-0.5, 0.5]).ravel()
    for i, record in enumerate(records):
        ax.plot(100 * np.repeat(record["drift_ratios"], 2), y, **_style(records, i))
    profile = (results["stochastic"] or {}).get("profile") or {}
    _draw_around(
        ax, results, y, {key: values and np.repeat(values, 2).tolist() for key, values in profile.items()}, limit
    )
    ax.set(xlabel="Peak drift ratio, %", ylabel="Storey", ylim=y[[0, -1]], yticks=storeys[:: 1 + storeys.size // 15])


def _draw_ida(results: Results, limit: float | None, ax: "Axes") -> None:
    records, levels, found = results["records"], results["levels"], results["stochastic"] or {}
    for i, record in enumerate(records):
        style = _style(records, i)
        if levels:
            ax.plot(100 * np.append(0, record["ida"]), [0, *levels], **style)
            style["label"] = None
        if not levels or record["intensity"] <= levels[-1]:
            ax.plot(100 * record["as_recorded"], record["intensity"], "o", **style)
    _draw_around(ax, results, found.get("levels"), found.get("ida"), limit)
    ax.set(xlabel="Largest drift ratio, %", ylabel=f"{results['im']}, g", ylim=(0, None))
