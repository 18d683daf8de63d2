"""The report's sections on the user's own model, and the closing table of a verified study."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rbdo.extending import GRAVITY
from studies._blocks import (
    Block,
    Bullets,
    DataTable,
    Figure,
    Headline,
    Paragraph,
    Plot,
    Section,
    display,
    sentence,
    with_error,
)
from studies._decision import _costs
from studies._decision._designs import Designs, Results
from studies._decision._front import governing, limit_row, limits_table, plus_minus
from studies._decision._words import Words, listed, rounded
from studies._kinds.design import _report

_LOSSES = ("expected_loss", "expected_lcc")


def _delivered(results: Results) -> Results:
    return results["best"] or results["nearest"]


def closing_table(study: Any, results: Results) -> DataTable:
    """The delivered design, and its figures by both models."""
    designs = Designs(study, results, results["response"], _report.words_of(study))
    table = _both(designs.words, results)
    sizes = [[title, ", ".join(cells), ""] for title, cells in designs.chosen(designs.index).items()]
    return DataTable(table.columns, [*sizes, *table.rows], caption=_against(study, results))


def _by_storey_model(results: Results) -> Results:
    key = "best" if results["best"] else "nearest"
    designs = [design.get("storey_model", design) for design in results["designs"]]
    return results | {key: results[key]["storey_model"], "designs": designs}


def _against(study: Any, results: Results) -> str:
    """The baseline is not verified, so only the storey model can compare the two."""
    text = _report.against(study, _by_storey_model(results))
    return text and f"{text} That is by the storey model."


def _both(words: Words, results: Results) -> DataTable:
    design = _delivered(results)
    theirs, ours = (_figures(words, each) for each in (design, design["storey_model"]))
    rows = [[title, value, ours[title]] for title, value in theirs.items()]
    for row in results["verification"]["criteria"]:
        if row["name"] not in _LOSSES:
            unit = words.unit(row["name"], row["value"])
            own = plus_minus(row["value"], row["stderr"], unit.size) if row["verified"] else "not verified"
            beside = plus_minus(row["storey_model"], row["storey_model_stderr"], unit.size)
            rows.append([unit.titled(words.title(row["name"])), own, beside])
    return DataTable(["", "Your model", "Storey model"], rows, stressed=["Your model"])


def _figures(words: Words, design: Results) -> dict[str, Any]:
    figures = _costs.cost_figures(words, design) if design["total_cost"] else {}
    titled = words.unit("expected_loss").titled
    figures |= {titled(f"Losses from {key}"): rounded(loss, 3) for key, loss in (design["loss_by_cause"] or {}).items()}
    if design.get("collapse_probability") is not None:
        chance = design["collapse_probability"], design["collapse_probability_stderr"]
        figures["Chance of collapse in 50 years, %"] = plus_minus(*chance, 0.01)
    return figures


def blocks(study: Any, results: Results) -> Iterator[Block]:
    """The verified figures, and then the usual report, of the same design by the storey model alone."""
    found, words = results["verification"], _report.words_of(study)
    title, *usual = _report.blocks(study, _by_storey_model(results))
    assert isinstance(title, Section)
    second = next(i for i, block in enumerate(usual) if isinstance(block, Section))

    if against := _against(study, results):
        yield title
        yield Paragraph(f"{against} The figures below are those of the best design found, by your own model.")
    else:
        yield Section(f"{title.title}, by your own model")
    yield Headline(list(_headline(study, words, results)))
    yield Paragraph(_account(study.verification.label, study.verification.max_calls, results))
    yield from (block for block in usual[:second] if not isinstance(block, Headline | Paragraph))  # its sizes
    yield _both(words, results)
    if limits := governing(found["limits"], lambda limit: limit["value"] / limit["at_most"]):
        keys = ("name", "at_most", "value", "stderr")
        yield limits_table([limit_row(words, *(limit[key] for key in keys)) for limit in limits])
    if found["notes"]:
        yield Bullets([sentence(words.message(note)) for note in found["notes"]])
    if len(found["designs"]) > 1:
        yield _path(words, found["designs"])

    yield Section("The two models against each other")
    yield Paragraph(_agreement(found))
    caption = (
        "Each point is one earthquake of this design. On the dashed line the models agree; a cross is a collapse of "
        "your model. The earthquakes were drawn where they matter most, so strong ones are far more common than at "
        "the site."
    )
    yield Plot(partial(_draw, found), caption, panels=3)

    yield Section("The same design, by the storey model")
    yield Paragraph("From here on, every figure is the storey model's, and none is verified.")
    yield from usual[second:]


def _headline(study: Any, words: Words, results: Results) -> Iterator[Figure]:
    design, found = _delivered(results), results["verification"]
    if design["expected_loss"] is not None:
        yield from _costs.cost_headline(words, design, study.cost.design_life)
    for row in [row for row in found["criteria"] if row["verified"] and row["name"].startswith("P(")][:1]:
        text, spread = with_error(100 * row["value"], 100 * row["stderr"])
        yield Figure(words.title(row["name"]), f"{text}%", f"{spread}%")
    yield Figure("Analyses by your model", found["model_calls"], f"{found['failed_calls']:,} failed")


def _account(label: str, max_calls: int, results: Results) -> str:
    found = results["verification"]
    index, own = next((i, design) for i, design in enumerate(found["designs"]) if design["delivered"])
    text = f"Your model, {label}, made {found['model_calls']:,} of the {max_calls:,} analyses allowed"
    text += f", {own['calls']:,} of them of this design." if len(found["designs"]) > 1 else ", all of this design."
    if found["failed_calls"]:
        text += f" {found['failed_calls']:,} failed, and were counted as collapses."
    if results["variables"]:
        moved = "was then moved to suit your model, and checked again" if index else "was kept"
        text += f" The search ran on the storey model. Its design {moved}."
    if not results["best"]:
        text += " By your model, no design that was checked meets every limit."
    others = {"the other designs of the front": len(results["designs"]) > 1, "the baseline": results["baseline"]}
    if names := [name for name, there in others.items() if there]:
        text += f" Only this design is verified: the figures of {listed(names)} are the storey model's."
    return f"{text} ± is one standard error."


def _path(words: Words, designs: list[Results]) -> DataTable:
    rows = [
        {"Design": "Moved" if i else "From the search", "Analyses": design["calls"]}
        | _costs.cost_figures(words, design)
        | {"Meets the limits": not design["violated"], "Variables, in SI units": display(design["x"], ".3g")}
        for i, design in enumerate(designs)
    ]
    caption = "Every design that your model analysed, in order, by its figures."
    return DataTable.from_records(rows, caption=caption, highlight=[d["delivered"] for d in designs].index(True))


def _agreement(found: Results) -> str:
    agreement, (ours, theirs) = found["agreement"], found["agreement"]["collapses"]
    text = f"Your model collapses in {theirs:,} of this design's analyses, and the storey model in {ours:,}."
    if agreement["largest_drift"] is not None:
        text += f" In the others, your model's largest drift is typically {agreement['largest_drift']:.2f} times the"
        text += " storey model's."
    return (
        f"{text} It responds most like the storey model under {found['level_factor']:.2f} times the shaking, with each "
        f"peak scaled. About that fit, its largest drift scatters by {found['scatter']:.0%} from record to record."
    )


def _draw(found: Results, drifts: Any, accelerations: Any, storeys: Any) -> None:
    analyses = found["analyses"]
    panels = (
        (drifts, "drift_ratios", 100.0, "Largest drift, %"),
        (accelerations, "floor_accelerations", 1 / GRAVITY, "Largest floor acceleration, g"),
    )
    for ax, key, factor, title in panels:
        ours, theirs = (factor * np.array(analyses[m][key], float).max(axis=1) for m in ("storey_model", "user_model"))
        standing = np.isfinite(theirs) & (theirs > 0)
        low, high = (end(np.append(ours, theirs[standing])) for end in (np.min, np.max))
        ax.loglog([low, high], [low, high], "--", color="C7")
        ax.plot(ours[standing], theirs[standing], ".", color="C0", alpha=0.6)
        collapsed = ours[~np.isfinite(theirs)]
        ax.plot(collapsed, np.full(collapsed.size, high), "x", color="C3")
        ax.set(title=title, xlabel="Storey model", ylabel="Your model")
    storeys.axvline(1, linestyle="--", color="C7")
    for key, name in (("drift_ratio", "Drift"), ("floor_acceleration", "Acceleration")):
        if (ratios := found["agreement"][key]) is not None:
            storeys.plot(ratios, np.arange(1, len(ratios) + 1), "o-", label=name)
            storeys.legend()
    storeys.yaxis.get_major_locator().set_params(integer=True)
    storeys.set(title="Median ratio", xlabel="Your model over the storey model", ylabel="Storey")
