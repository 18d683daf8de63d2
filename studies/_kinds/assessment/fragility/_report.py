"""The report of a fragility study."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from rbdo.excitation import Seismological
from studies._blocks import Block, DataTable, Figure, Headline, Paragraph, Plot, Section
from studies._kinds.assessment import _report as parts
from studies._kinds.assessment._report import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EXCEEDANCE = "Probability of exceedance"


class Grid(NamedTuple):
    """The earthquakes of a surface, and the one whose sections are drawn."""

    magnitudes: np.ndarray
    distances: np.ndarray
    source: Seismological


def _measure(fit: Results) -> str:
    return f"Sa({fit['period']:g} s)" if fit["period"] else "PGA"


def fit_table(results: Results, labels: Sequence[str], shown: dict[str, int]) -> DataTable:
    fit = results["lognormal"]
    columns = {"median": f"Median {_measure(fit)}, g", "dispersion": "Dispersion", "misfit": "Misfit"}
    rows = [
        [title, label, *(fit[key][i][j] for key in columns)]
        for title, i in shown.items()
        for j, label in enumerate(labels)
    ]
    return DataTable(["Where", "Limit state", *columns.values()], rows, formats=dict.fromkeys(columns.values(), ".3f"))


def blocks(results: Results, labels: Sequence[str], names: Sequence[str], grid: Grid | None) -> Iterator[Block]:
    fit = results["lognormal"]
    found, simulated = parts.rows(results["fragility"]), parts.rows(results["simulated"])
    peak = parts.rows(results["simulated_peak"] or results["simulated"])
    shown = parts.shown_rows(peak.reshape(-1, *peak.shape[-2:]).mean(axis=(0, 2))[:-1])
    yield Section(f"Simulated median {_measure(fit)} at which some storey passes the limit")
    medians = [
        Figure(label, "–", "not defined by these levels")
        if median is None
        else Figure(label, f"{median:.3g} g", f"dispersion {dispersion:.2f}")
        for label, median, dispersion in zip(names, fit["median"][-1], fit["dispersion"][-1], strict=True)
    ]
    yield Headline([*medians, *parts.gap_figure(results)])
    rayleigh = results["measure"] == "instant" and results["method"] not in ("published", "complex-modes")
    method = "a Rayleigh amplitude with the variance of a nonstationary statistical linearization" if rayleigh else None
    yield from parts.gap_paragraph(results, labels, _EXCEEDANCE.lower(), method)
    if results["measure"] == "instant":
        yield Paragraph(
            "The method and its simulation give the chance that the amplitude is past the limit at one instant, in the "
            "worst storey. Damage follows the peak drift, whose simulated probability exceeds the method's by up to "
            f"{np.max(peak - found):.2f}. The medians and the lognormal fits are for the peak."
        )
    if grid is None:
        yield Section("Fragility curves")

        def draw(*axes: "Axes") -> None:
            for ax, (title, i) in zip(axes, shown.items(), strict=True):
                parts.draw_pair(ax, results["levels"], found[:, i], simulated[:, i], results["samples"], labels)
                ax.set(title=title, xlabel=f"Mean {_measure(fit)}, g", ylabel=_EXCEEDANCE)
            parts.legend_below(axes[0])

        yield Plot(draw, parts.marks_caption(results) + parts.left_out(results), panels=len(shown))
    else:
        yield from _surfaces(results, labels, grid, found[:, :, -1], simulated[:, :, -1])
    yield from _fits(results, labels, shown, peak.reshape(-1, *peak.shape[-2:]))


def _surfaces(
    results: Results, labels: Sequence[str], grid: Grid, found: np.ndarray, simulated: np.ndarray
) -> Iterator[Block]:
    magnitudes, distances, source = grid
    sources = {results["method"]: found, "simulation": simulated}
    panels = [
        (f"{label}: {name}", values[..., j]) for j, label in enumerate(labels) for name, values in sources.items()
    ]

    def draw_surfaces(*axes: Any) -> None:
        for ax, (title, values) in zip(axes, panels, strict=True):
            parts.draw_surface(
                ax, magnitudes, distances, values, title, ("Magnitude", "Distance, km", "Probability"), 1
            )
            ax.view_init(25, 140)

    def draw_sections(left: "Axes", right: "Axes") -> None:
        m, r = np.abs(magnitudes - source.magnitude).argmin(), np.abs(distances - source.distance).argmin()
        parts.draw_pair(left, magnitudes, found[:, r], simulated[:, r], results["samples"], labels)
        parts.draw_pair(right, distances, found[m], simulated[m], results["samples"], labels)
        left.set(title=f"At {distances[r]:.3g} km", xlabel="Magnitude", ylabel=_EXCEEDANCE)
        right.set(title=f"At magnitude {magnitudes[m]:.3g}", xlabel="Distance, km")
        parts.legend_below(left)

    yield Section("Fragility surfaces")
    caption = "The probability that some storey passes each limit. fragility.csv has every storey."
    yield Plot(draw_surfaces, caption, panels=len(panels), columns=min(len(panels), 2), projection="3d")
    yield Plot(draw_sections, f"Sections through the surfaces. {parts.marks_caption(results)}", panels=2, height=3.5)


def _fits(results: Results, labels: Sequence[str], shown: dict[str, int], peak: np.ndarray) -> Iterator[Block]:
    fit, levels = results["lognormal"], np.ravel(results["levels"])
    x = np.geomspace(levels.min() / 1.1, 1.1 * levels.max(), 120)
    median, dispersion = (np.array(fit[key], dtype=float) for key in ("median", "dispersion"))

    def draw(*axes: "Axes") -> None:
        for ax, (title, i) in zip(axes, shown.items(), strict=True):
            for j, label in enumerate(labels):
                ax.plot(x, special.ndtr(np.log(x / median[i, j]) / dispersion[i, j]), color=f"C{j}", label=label)
                ax.plot(levels, peak[:, i, j], "o", color=f"C{j}", ms=2.5, alpha=0.6)
            ax.set(title=title, xscale="log", xlabel=f"Mean {_measure(fit)}, g", ylabel=_EXCEEDANCE)
        parts.legend_below(axes[0])

    yield Section("Lognormal fits")
    yield Plot(draw, "Lines: the fits. Points: the simulated probabilities that the peak passes.", panels=len(shown))
    yield fit_table(results, labels, shown)
    yield Paragraph(
        "The misfit is the largest gap between a fit and its points. The intensity is a mean over records, "
        "so the dispersion holds their scatter about it, and no uncertainty in the building or in the limits. "
        "pelicun.csv has the fits as a fragility table."
    )
