"""The report of a TELM study."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from rbdo.extending import GRAVITY, Array
from studies._blocks import Block, Bullets, DataTable, Figure, Headline, Paragraph, Plot, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = dict[str, Any]

_ERRORS = "Lines are the method; dots are time histories, with 95% intervals."


def _ratio(row: Row, key: str) -> float | None:
    return row[key] / row[f"{key}_simulated"] if row[key] and row[f"{key}_simulated"] else None


def _table(rows: list[Row], key: str, method: str, **more: str) -> DataTable:
    """The method against simulation. `more` maps further keys to their titles."""
    titles = more | {key: method, f"{key}_simulated": "Simulated", f"{key}_stderr": "± s.e."}
    return DataTable(
        ["Storey", "Barrier, mm", *titles.values(), "Ratio"],
        [[row["storey"], 1e3 * row["barrier"], *(row[name] for name in titles), _ratio(row, key)] for row in rows],
        formats={method: "#.3g", "Simulated": "#.3g", "± s.e.": ".2g", "Ratio": ".2f", "β": ".3f", "δ": ".2f"},
    )


def passage_table(rows: list[Row]) -> DataTable:
    return _table(rows, "first_passage", "TELM")


def _worst(rows: list[Row], key: str) -> Row | None:
    compared = [row for row in rows if _ratio(row, key)]
    return max(compared, key=lambda row: abs(np.log(_ratio(row, key) or 1)), default=None)


def _place(row: Row) -> str:
    return f"storey {row['storey']}, {1e3 * row['barrier']:.4g} mm"


def _gap(rows: list[Row], key: str, method: str) -> str:
    if not (row := _worst(rows, key)):
        return "No probability here was large enough to simulate, so the method is unchecked."
    error = row[f"{key}_stderr"] / row[f"{key}_simulated"]
    return (
        f"The largest gap is at {_place(row)}, where {method} gives {_ratio(row, key):.3g} times the simulated "
        f"probability, whose standard error is {error:.1%}."
    )


def blocks(
    results: dict[str, Any], levels: list[tuple[float, float]], rarest: float, periodic: bool
) -> Iterator[Block]:
    """`levels` holds the scale and the probability of each."""
    rows = results["rows"]
    yield Section("First passage")
    yield Headline(list(_figures(rows)))
    subsets = sum(row["by_subset"] for row in rows)
    yield Paragraph(
        "This is the probability that the drift passes the barrier, in either direction, at some time during the "
        f"motion. {_gap(rows, 'first_passage', 'TELM')} Simulation is by {results['samples']:,} records"
        + (f", and by subset simulation for {subsets} of the {len(rows)} figures." if subsets else ".")
        + " Where the two differ, rely on simulation."
    )
    yield Plot(partial(_draw_passage, rows), f"First passage and its reliability index. {_ERRORS}", panels=2)
    yield passage_table(rows)
    if levels:
        listed = "; ".join(f"{scale:g} times the motion with {probability:g}" for scale, probability in levels)
        yield Section("Sum over hazard levels")
        yield Paragraph(f"Each level is weighted by its probability: {listed}. {_gap(rows, 'total', 'TELM')}")
        yield Plot(partial(_draw, rows, "total", "Probability over all levels"), _ERRORS, height=3.2)
        yield _table(rows, "total", "TELM")
    yield Section("Design points and their linear systems")
    yield Paragraph(
        f"Each design point is the likeliest of the records, in {results['variables']:,} standard normal variables, "
        "that bring the drift to the barrier at one instant. The table has the probability of a drift above the "
        "barrier at that instant, Φ(−β) by FORM, and the frequency ω and bandwidth δ of the equivalent system's drift. "
        f"{_gap(rows, 'tail_probability', 'FORM')}"
    )
    titles = {"time": "Instant, s", "frequency": "ω, rad/s", "bandwidth": "δ", "time_histories": "Time histories"}
    yield _table(rows, "tail_probability", "FORM", **titles, beta="β")
    if shown := results["shown"]:
        yield Plot(
            partial(_draw_systems, rows, shown),
            f"Left: the tail at one instant. Right: the spectra of the equivalent systems of storey {shown['storey']}.",
            panels=2,
        )
        yield Plot(
            partial(_draw_history, shown),
            f"The design point of storey {shown['storey']} at {1e3 * shown['barriers'][-1]:.4g} mm.",
            panels=2,
        )
    yield Section("Assumptions")
    yield Bullets(_assumptions(results, rarest, periodic))


def _figures(rows: list[Row]) -> Iterator[Figure]:
    if checked := [row for row in rows if _ratio(row, "first_passage")]:
        row = max(checked, key=lambda row: (row["barrier"], row["first_passage_simulated"]))
        yield Figure("First passage, simulated", f"{row['first_passage_simulated']:.2g}", _place(row))
        yield Figure("First passage, TELM", f"{row['first_passage']:.2g}", _place(row))
    if worst := _worst(rows, "first_passage"):
        yield Figure("Largest gap", f"× {_ratio(worst, 'first_passage'):.3g}", _place(worst))
    yield Figure("Cost of a barrier", max(row["time_histories"] for row in rows), "time histories, at most")


def _assumptions(results: dict[str, Any], rarest: float, periodic: bool) -> list[str]:
    items = [
        "The method is that of Alibrandi (2015): each limit state is taken as flat at its design point, and the first "
        "passage of the linear system so defined follows from Vanmarcke's rate.",
        "The motion is stationary, so one design point at its end serves for each barrier."
        if results["stationary"]
        else "The motion is not stationary, which the paper does not treat. Design points are found at seven instants, "
        "and the rate is integrated over them. The table of design points shows the instant with the least β.",
        "Each storey is taken by itself. The building starts at rest. In simulation a collapse passes every barrier.",
        "A dash under Simulated marks a probability too small to simulate. For first passage, subset simulation is "
        f"tried down to {rarest:g}.",
    ]
    if periodic:
        items.append("The records are the paper's series, whose period is the duration of the motion.")
    if not all(row["converged"] for row in results["rows"]):
        items.append("A dash under TELM marks a search that did not converge.")
    return items


def _columns(rows: list[Row], key: str) -> Iterator[tuple[int, Array, Array, Array, Array]]:
    """For each storey: barriers in mm, the method, simulation and its standard error. NaN is not drawn."""
    for storey in dict.fromkeys(row["storey"] for row in rows):
        names = ("barrier", key, f"{key}_simulated", f"{key}_stderr")
        x, method, mean, error = np.array([[r[n] for n in names] for r in rows if r["storey"] == storey], float).T
        yield storey, 1e3 * x, np.where(method > 1e-15, method, np.nan), mean, error


def _draw(rows: list[Row], key: str, label: str, ax: "Axes") -> None:
    storeys = list(_columns(rows, key))
    for i, (storey, x, method, mean, error) in enumerate(storeys):
        ax.plot(x, method, ".-", markersize=3, color=f"C{i}", label=f"Storey {storey}")
        ax.errorbar(x, mean, np.minimum(1.96 * error, 0.9 * mean), fmt="o", color=f"C{i}", markerfacecolor="white")
    if any(np.isfinite(storey[2]).any() for storey in storeys):
        ax.set_yscale("log")
    ax.set(xlabel="Barrier, mm", ylabel=label)
    if 1 < len(storeys) <= 8:
        ax.legend()


def _draw_passage(rows: list[Row], left: "Axes", right: "Axes") -> None:
    _draw(rows, "first_passage", "Probability of first passage", left)
    for i, (_, x, method, mean, _) in enumerate(_columns(rows, "first_passage")):
        # A probability within sampling error of 1 has no index worth drawing.
        by_method, simulated = (-special.ndtri(np.where(p < 0.9999, p, np.nan)) for p in (method, mean))
        right.plot(x, by_method, ".-", markersize=3, color=f"C{i}")
        right.plot(x, simulated, "o", color=f"C{i}", markerfacecolor="white")
    right.set(xlabel="Barrier, mm", ylabel="Reliability index of first passage")


def _draw_systems(rows: list[Row], shown: dict[str, Any], left: "Axes", right: "Axes") -> None:
    _draw(rows, "tail_probability", "P(drift > barrier) at one instant", left)
    omega, spectra = np.array(shown["omega"]), np.array(shown["spectra"])
    for barrier, spectrum in zip(shown["barriers"], spectra, strict=True):
        right.plot(omega, 1e6 * spectrum, label=f"{1e3 * barrier:.4g} mm")
    seen = omega[(spectra > 2e-3 * spectra.max(axis=1, keepdims=True)).any(axis=0)]
    right.set(xlabel="Frequency, rad/s", ylabel="Two-sided density of drift, mm²·s", xlim=(0, max(seen[-1], omega[1])))
    right.legend()


def _draw_history(shown: dict[str, Any], left: "Axes", right: "Axes") -> None:
    left.plot(shown["times"], np.divide(shown["ground"], GRAVITY), linewidth=1)
    left.set(xlabel="Time, s", ylabel="Ground acceleration, g")
    right.plot(shown["times"], np.multiply(shown["drift"], 1e3), linewidth=1)
    right.axhline(1e3 * shown["barriers"][-1], color="C3", linestyle=":")
    right.set(xlabel="Time, s", ylabel="Drift, mm")
