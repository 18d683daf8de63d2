"""Draws a Plot as inline SVG, in the style that all reports share."""

import io
import math
import re
import warnings
from typing import Any

import matplotlib
from matplotlib import rcsetup, ticker
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from studies._blocks import COLOURS, Plot

WIDTH = 8.4  # inches: the page's column, at about the size of its text
# Of a panel that is apart. They are fixed, since a layout takes as long as a drawing.
_PANEL_MARGINS: dict[str, Any] = {"left": 0.21, "right": 0.95, "bottom": 0.15, "top": 0.97}
_INK, _FAINT = "#1f2933", "#9aa5b1"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "font.family": "DejaVu Sans",
    "text.parse_math": False,  # users' names stay as they are, and TeX is slow to set
    "text.color": _INK,
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.edgecolor": _FAINT,
    "axes.labelcolor": _INK,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e4e7eb",
    "grid.linewidth": 0.7,
    "xtick.color": _FAINT,
    "ytick.color": _FAINT,
    "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "errorbar.capsize": 2,
    "legend.fontsize": 9,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # text stays text: small, sharp and searchable
}


def svg(plot: Plot, name: str) -> str:
    """The <svg> element, or one for each panel that is apart. `name` keeps its ids from those of other plots."""
    columns = plot.columns or (2 if plot.panels == 4 else min(plot.panels, 3))
    rows = math.ceil(plot.panels / columns)
    height = plot.height or (3.8 if columns == 1 else 3.0)
    # From matplotlib's defaults, so that a user's own settings do not reach the report.
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if not key.startswith("backend")}
    with matplotlib.rc_context(defaults | _STYLE | {"svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the reader's browser sets the text
        if plot.apart:
            figures = [_figure(WIDTH / 2, height) for _ in range(plot.panels)]
            axes = [figure.add_subplot(figure.add_gridspec(**_PANEL_MARGINS)[0]) for figure in figures]
        else:
            figures = [_figure(plot.width or WIDTH, rows * height, "constrained")]
            axes = [
                figures[0].add_subplot(rows, columns, i + 1, projection=plot.projection) for i in range(plot.panels)
            ]
        plot.draw(*axes)
        return "".join(map(_element, figures))


def _figure(width: float, height: float, layout: Any = None) -> Figure:
    return FigureCanvasSVG(Figure(figsize=(width, height), dpi=72, layout=layout)).figure


def _element(figure: Figure) -> str:
    for axis in _axes(figure):
        _relabel(axis)
    if figure.get_layout_engine():
        # Laid out here, once: left to savefig, the whole figure would be drawn twice.
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    element = text.getvalue()[text.getvalue().index("<svg") :]
    element = re.sub(r'<g id="[^"]*"', "<g", element)
    # matplotlib's own style sheet selects *, which would be the whole page.
    return re.sub(r"<style.*?</style>", "", element, count=1, flags=re.DOTALL)


def _axes(figure: Figure) -> list[Axis]:
    panels = [panel for parent in figure.axes for panel in (parent, *parent.child_axes)]
    return [child for panel in panels for name in ("xaxis", "yaxis", "zaxis") if (child := getattr(panel, name, None))]


def _relabel(axis: Axis) -> None:
    """Large numbers get the commas that they have in tables, and a logarithmic axis loses its TeX."""
    low, high = sorted(axis.get_view_interval())
    if type(axis.get_major_formatter()) is ticker.ScalarFormatter and 1e4 <= high < 1e7:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    if not isinstance(axis.get_major_formatter(), ticker.LogFormatter | ticker.LogitFormatter):
        return
    decades = math.log10(high / low) if low > 0 else math.inf
    label = ticker.FuncFormatter(lambda value, _: f"{value:,g}" if low >= 1e-3 and high < 1e6 else _power(value))
    axis.set_major_formatter(label)
    if axis.get_scale() == "log" and decades < 2:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if decades > 0.8 else ticker.MaxNLocator(6))
    # Unlabelled minor ticks would take most of the time that a plot needs.
    axis.set_minor_locator(ticker.NullLocator())


def _power(value: float) -> str:
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.3e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}"
