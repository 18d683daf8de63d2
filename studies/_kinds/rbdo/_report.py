"""The results and the report of a reliability-based design."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from problems._reliability._isolation import IsolationOptimum
from problems._reliability._optimum import ReliableOptimum
from rbdo.extending import Array
from rbdo.reliability import RandomVector
from studies._blocks import Block, DataTable, Figure, Headline, Paragraph, Plot, Section, display, sentence, with_error
from studies._context import Outcome
from studies._tables._variables import described, variables_table
from surrogates._result import Boundary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CRUDE_COV = 0.05
_CAPTIONS = {
    "variables": "The learnt boundary at the chosen design; a limit state fails in the shaded part. The training "
    "points come from all the designs and limit states, each marked by its own outcome.",
    "design": "The design-space SVM, which judges the shaded part infeasible, and the designs that were analysed.",
}


def figures(costs: Mapping[str, float], pf: Array) -> dict[str, Any]:
    """The keys of one design. `cost` is the first of `costs`, which are listed only where there are several."""
    several = {"costs": dict(costs)} if len(costs) > 1 else {}
    return {"cost": next(iter(costs.values())), **several, "pf": pf, "beta": -special.ndtri(pf)}


def outcome(best: ReliableOptimum, names: Sequence[str], inputs: RandomVector) -> Outcome:
    costs = [name for name in best.objective_names if name != "pf"]
    designs = [
        {"x": x, **figures(dict(zip(costs, objectives, strict=False)), pf)}
        for x, objectives, pf in zip(best.designs, best.objectives, best.front_pf, strict=True)
    ]
    chosen = next(design for design in designs if np.array_equal(design["x"], best.x))
    chosen = chosen | {"pf_cov": best.pf_cov, "feasible": best.feasible}
    if isinstance(best, IsolationOptimum) and best.samples:
        chosen |= {key: getattr(best, key) for key in ("pf_simulated", "pf_simulated_stderr", "samples")}
    boundaries = {key: _stored(boundary) for key, boundary in best.boundaries.items()}
    if "design" in boundaries:
        boundaries["design"]["names"] = [names[int(name[1:]) - 1] for name in best.boundaries["design"].names]
    kept = ("status", "message", "evaluations", "calls", "check_calls", "spared", "target_pf", "x_search", "trace")
    results = {key: getattr(best, key) for key in kept} | {
        "best": chosen,
        "designs": designs,
        "objectives": best.objective_names,
        "limit_states": best.state_names,
        "variables": described(inputs),
        "boundaries": boundaries,
    }
    front = DataTable(
        [*names, *costs, *(f"pf_{name}" for name in best.state_names)],
        np.column_stack([best.designs, best.objectives[:, : len(costs)], best.front_pf]).tolist(),
    )
    rows: list[list[Any]] = [[name, value] for name, value in zip(names, best.x, strict=True)]
    rows += [[costs[0], best.cost], *([f"pf of {name}", pf] for name, pf in _shown(chosen, best.state_names))]
    if "pf_simulated" in chosen:
        rows.append(["pf by time histories", " ".join(_simulated(chosen))])
    rows += [["Calls of the search", best.calls], ["Calls of the check", best.check_calls], ["Status", best.status]]
    return Outcome(
        results=results,
        summary=DataTable(["Figure", "Value"], rows),
        tables={"designs": front},
        infeasible=None if best.feasible else best.message,
    )


def _stored(boundary: Boundary) -> dict[str, Any]:
    """Every other line of the mesh is enough for a picture."""
    return dataclasses.asdict(boundary) | {key: getattr(boundary, key)[::2, ::2] for key in ("x", "y", "values")}


def _shown(best: Mapping[str, Any], states: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each pf as text, with a "<" where it is only a bound."""
    for i, (name, pf) in enumerate(zip(states, best["pf"], strict=True)):
        bound = best["pf_cov"] is not None and best["pf_cov"][i] in (None, np.inf)
        yield name, "< " * bound + display(float(f"{pf:.3g}"))


def _simulated(best: Mapping[str, Any]) -> tuple[str, str]:
    return with_error(best["pf_simulated"], best["pf_simulated_stderr"])


def blocks(results: Mapping[str, Any], bounds: Mapping[str, Any], algorithm: str, note: str) -> Iterator[Block]:
    """`note` says what the variables and the limit states mean, where rbdo knows."""
    best, states, targets = results["best"], results["limit_states"], np.array(results["target_pf"])
    shown, worst = dict(_shown(best, states)), int(np.argmax(best["pf"] / targets))
    yield Headline(
        [
            Figure(
                "Cost" if best["feasible"] else "Cost, not feasible", display(best["cost"], ".6g"), results["status"]
            ),
            Figure("Governing pf", shown[states[worst]], f"{states[worst]}; target {display(targets[worst])}"),
            *([Figure("Simulated pf", *_simulated(best))] if "pf_simulated" in best else []),
            Figure("Calls of the search", results["calls"], f"and {results['check_calls']:,} of the check"),
        ]
    )
    yield Paragraph(sentence(results["message"]))
    yield Section("Design")
    if note:
        yield Paragraph(note)
    rows = [
        [name, x, found, *bounds[name]] for name, x, found in zip(bounds, best["x"], results["x_search"], strict=True)
    ]
    yield DataTable(["Variable", "Value", "Before the check", "Lower bound", "Upper bound"], rows)
    covs = best["pf_cov"] or [None] * len(states)
    yield DataTable(
        ["Limit state", "pf", "C.o.v.", "Target pf", "β", "Target β"],
        [
            [name, shown[name], cov, target, "> " * ("<" in shown[name]) + display(beta), -special.ndtri(target)]
            for name, cov, target, beta in zip(states, covs, targets, best["beta"], strict=True)
        ],
        formats={"C.o.v.": ".1%"},
        caption="From importance sampling of the true model." if best["pf_cov"] else "As the search believed them.",
    )
    if len(results["objectives"]) > 1:
        yield from _front(results, list(bounds))
    yield from _search(results, algorithm)
    for key, stored in results["boundaries"].items():
        arrays = {name: np.array(stored[name], dtype=float) for name in ("x", "y", "values")}
        points, failed = np.reshape(stored["points"], (-1, 2)), np.array(stored["failed"], dtype=bool)
        boundary = Boundary(stored["names"], **arrays, points=points, failed=failed, words=stored["words"])
        yield Plot(boundary.plot, _CAPTIONS[key])
    yield Section("Random variables at the chosen design")
    yield variables_table(results["variables"])


def _front(results: Mapping[str, Any], names: Sequence[str]) -> Iterator[Block]:
    objectives, designs = results["objectives"], results["designs"]
    values = np.array([[*d.get("costs", {"": d["cost"]}).values(), max(d["pf"])] for d in designs])

    def draw(ax: "Axes") -> None:
        ax.plot(values[:, 0], values[:, 1], "o-")
        ax.set(xlabel=objectives[0], ylabel=objectives[1], yscale="log" if objectives[1] == "pf" else "linear")

    yield Section("Front")
    yield Plot(draw, "The designs that no other beats in every objective.")
    columns = [*names, *objectives[: values.shape[1] - 1], "Largest pf"]
    yield DataTable(columns, [[*d["x"], *row] for d, row in zip(designs, values.tolist(), strict=True)])


def _search(results: Mapping[str, Any], algorithm: str) -> Iterator[Block]:
    trace, targets = np.array(results["trace"], dtype=float), np.array(results["target_pf"])

    def draw(left: "Axes", right: "Axes") -> None:
        iterations = np.arange(1, len(trace) + 1)
        left.plot(iterations, trace[:, 1], ".-")
        left.set(xlabel="Iteration", ylabel="Cost")
        floor = targets.min() * 1e-4
        for i, name in enumerate(results["limit_states"]):
            right.plot(iterations, np.maximum(trace[:, 2 + i], floor), ".-", color=f"C{i}", label=name)
            right.axhline(targets[i], color=f"C{i}", linestyle="--", linewidth=1)
        right.set(xlabel="Iteration", ylabel="Failure probability", yscale="log")
        right.legend()

    yield Section("Search")
    if trace.size:
        caption = "The leading design of each iteration, as the search judged it. Dashed lines are the targets; a pf"
        yield Plot(draw, f"{caption} far below its target is drawn on the floor.", panels=2)
    crude = round(results["evaluations"] * float(np.sum((1 - targets) / targets)) / _CRUDE_COV**2)
    rows = [
        [f"Search by {algorithm}, of {results['evaluations']:,} designs", results["calls"]],
        ["Check on the true model, with its moves", results["check_calls"]],
        [f"Crude Monte Carlo of the same designs, to a c.o.v. of {_CRUDE_COV:.0%} at the target (computed)", crude],
        ["Calls saved", crude - results["calls"] - results["check_calls"]],
    ]
    spared = f"The design-space SVM judged {results['spared']:,} designs without an analysis." * bool(results["spared"])
    yield DataTable(["Limit-state calls", "Number"], rows, caption=spared)
