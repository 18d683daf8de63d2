"""Parts of a report that sets a method beside its simulation."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rbdo.extending import Array
from studies._blocks import Block, Figure, Paragraph, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Results = dict[str, Any]

METHODS = {
    "analytical": "the first passage of the envelope of a nonstationary statistical linearization",
    "series": "the series of Mitseas (2015) on the variances of a nonstationary statistical linearization, with an "
    "allowance for drifts that several modes share",
    "vanmarcke": "Vanmarcke's crossing rate on the variances of a nonstationary statistical linearization",
    "poisson": "independent crossings on the variances of a nonstationary statistical linearization",
    "published": "the method of Mitseas (2015) as printed, with uncorrelated floor forces and auxiliary oscillators",
    "complex-modes": "the method of Mitseas and Beer (2020) as printed, with a stationary motion and summed amplitudes",
}
_PLACES = {
    "time": "{:.3g} s",
    "level": "{:.3g} g",
    "magnitude": "M {:.3g}",
    "distance": "{:.3g} km",
    "scale": "scale {:g}",
}


def rows(figures: Results) -> Array:
    """(..., storeys + 1, barriers), with the building last."""
    return np.concatenate([figures["by_storey"], np.array(figures["building"])[..., None, :]], axis=-2)


def shown_rows(severity: Array) -> dict[str, int]:
    """Titles and rows of the panels: at most the five worst storeys, and the building if it has several."""
    storeys = sorted(np.argsort(-severity, kind="stable")[:5].tolist())
    return {f"Storey {i + 1}": i for i in storeys} | ({"Building": -1} if severity.size > 1 else {})


def left_out(results: Results) -> str:
    return " The five storeys most at risk are shown." * (len(results["barriers"]) > 5)


def probability(p: float, samples: int) -> tuple[str, str]:
    """A simulated probability, and its small print. Where all records agree, it is the bound at 95% confidence."""
    if 0 < p < 1:
        return with_error(p, np.sqrt(p * (1 - p) / samples))
    bound = -np.expm1(np.log(0.05) / samples)
    return (
        (f"< {bound:.1g}", f"none of {samples:,} records")
        if p == 0
        else (f"> {1 - bound:.4f}", f"all {samples:,} records")
    )


def gap_figure(results: Results) -> list[Figure]:
    gap = results["largest_gap"]
    return [Figure("Largest gap", f"{abs(gap['difference']):.3f}", "method to simulation")] if gap else []


def gap_paragraph(results: Results, labels: Sequence[str], quantity: str, method: str | None = None) -> Iterator[Block]:
    """`quantity` is "survival probability" or "probability of exceedance"."""
    simulation = f"Simulation is {results['samples']:,} nonlinear time histories"
    if not (gap := results["largest_gap"]):
        yield Paragraph(f"{simulation}. No approximate method was run.")
        return
    place = ", ".join(_PLACES[name].format(value) for name, value in gap["at"].items())
    safe = (gap["difference"] < 0) == quantity.startswith("survival")
    verdict = f"There the method {'overstates' if safe else 'understates'} the risk"
    if abs(gap["difference"]) <= 3 * gap["stderr"]:
        verdict = "That is within the sampling error"
    yield Paragraph(
        f"The method is {method or METHODS[results['method']]}. {simulation} on the same inputs. The largest gap in "
        f"the {quantity} is {gap['difference']:+.3f} ± {gap['stderr']:.3f}, for {labels[gap['barrier'] - 1]} in "
        f"{'the building' if gap['storey'] is None else 'storey ' + str(gap['storey'])}, at {place}. {verdict}. "
        "Where the two differ, use the simulated figure."
    )


def marks_caption(results: Results) -> str:
    if results["largest_gap"] is None:
        return "Simulated, with bars of two standard errors."
    return f"Lines: {results['method']}. Points: simulation, with bars of two standard errors."


def draw_pair(
    ax: "Axes", x: Any, found: Array, simulated: Array, samples: int, labels: Sequence[str], every: int = 1
) -> None:
    """Lines for the method and points for simulation, from arrays of (x, barriers)."""
    for j, label in enumerate(labels):
        p = simulated[::every, j]
        ax.plot(x, found[:, j], color=f"C{j}", label=label)
        ax.errorbar(x[::every], p, 2 * np.sqrt(p * (1 - p) / samples), fmt="o", color=f"C{j}", ms=3, capsize=0)
    ax.set_ylim(-0.03, 1.03)


def legend_below(ax: "Axes") -> None:
    """One legend for all panels."""
    handles, labels = ax.get_legend_handles_labels()
    columns = max(120 // (max(map(len, labels)) + 7), 1)
    ax.figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def binned_density(times: Array, survival: Array) -> tuple[Array, Array]:
    """The first-passage density in 40 bins, whose middles come first. Time is the first axis."""
    every = (times.size - 1) // 40
    edges = times[::every]
    return (edges[1:] + edges[:-1]) / 2, -np.diff(survival[::every], axis=0) / edges[1]


def draw_surface(ax: Any, x: Any, y: Any, z: Array, title: str, labels: Sequence[str], top: float) -> None:
    """`z` is (x, y), on a 3-D axis."""
    grid = np.meshgrid(x, y, indexing="ij")
    ax.plot_surface(*grid, z, cmap="viridis", vmin=0, vmax=top, edgecolor="white", linewidth=0.15, rcount=40, ccount=40)
    ax.set(xlabel=labels[0], ylabel=labels[1], zlabel=labels[2], zlim=(0, top), title=title)
    ax.locator_params(nbins=4)
    ax.set_box_aspect((1.25, 1.25, 0.8), zoom=0.92)
