"""Draws a Chart as inline SVG. A front needs two for each of its designs, which matplotlib would take seconds over."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from markupsafe import escape

from rbdo.extending import Array
from studies._blocks import COLOURS, Chart, Series, display

_WIDTH, _HEIGHT = 400, 300
_RIGHT, _BOTTOM, _LINE = 22, 42, 16  # margins, and the height of a line of text
_LETTER = 6.6  # about the width of one
_TICKS, _MOST_FLOORS = 5, 10
_STAR = "M0-9 2.4-3.2 8.6-2.8 3.8 1.2 5.3 7.3 0 4-5.3 7.3-3.8 1.2-8.6-2.8-2.4-3.2Z"


class _Scale(NamedTuple):
    low: float
    high: float
    ticks: Array
    log: bool = False

    def onto(self, start: float, end: float) -> Callable[[Any], Array]:
        warp: Any = np.log if self.log else np.asarray
        ends = warp([self.low, self.high])
        return lambda values: np.interp(warp(np.clip(values, self.low, self.high)), ends, [start, end])


def _scale(values: Array, *, log: bool = False, from_zero: bool = False) -> _Scale:
    if log and (values > 0).any() and values.max() > 10 * (low := values[values > 0].min()):
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(values.max())) + 1)
        ticks = np.outer(decades, (1, 2, 5) if decades.size <= 4 else (1,)).ravel()
        ticks = ticks[np.searchsorted(ticks, low, "right") - 1 : np.searchsorted(ticks, values.max()) + 1]
        return _Scale(ticks[0], ticks[-1], ticks, True)
    low, high = 0.0 if from_zero else values.min(), values.max()
    rough = (high - low or abs(high) or 1.0) / _TICKS
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 2.5, 5, 10) if factor * power >= rough * (1 - 1e-9))
    first = math.floor(low / step)
    ticks = step * np.arange(first, max(math.ceil(high / step), first + 1) + 1)
    return _Scale(ticks[0], ticks[-1], ticks)


def svg(chart: Chart) -> str:
    xs = np.concatenate([np.asarray(series.x, float) for series in chart.series])
    ys = np.concatenate([np.asarray(series.y, float) for series in chart.series])
    barred = [series for series in chart.series if series.bars is not None]
    ys = np.concatenate([ys, *(s.y + s.bars for s in barred), *(np.maximum(s.y - s.bars, s.y / 2) for s in barred)])
    across = _scale(xs[np.isfinite(xs)], log=chart.log_x, from_zero=chart.floors is not None)
    if chart.floors is None:
        up = _scale(ys[np.isfinite(ys)], log=chart.log_y)
    else:
        up = _Scale(0, chart.floors, np.arange(0.0, chart.floors + 1, math.ceil(chart.floors / _MOST_FLOORS)))
    left = round(2 * _LINE + _LETTER * max(len(_label(tick)) for tick in up.ticks))
    legend, top = _legend(chart, left)
    right, bottom = _WIDTH - _RIGHT - 8, _HEIGHT - _BOTTOM
    x, y = across.onto(left, right), up.onto(bottom, top)
    crowded = sum(_LETTER * (len(_label(tick)) + 1.5) for tick in across.ticks[1:]) > right - left
    grid = [f"M{at:.0f} {top}V{bottom}" for at in x(across.ticks)] + [f"M{left} {at:.0f}H{right}" for at in y(up.ticks)]
    parts = [
        f'<path class="grid" d="{"".join(grid)}"/><path class="axes" d="M{left} {top}V{bottom}H{right}"/>',
        *(_text(x(tick), bottom + _LINE, _label(tick)) for tick in across.ticks[:: 1 + crowded]),
        *(_text(left - 6, y(tick) + 4, _label(tick), "end") for tick in up.ticks),
        _text((left + right) / 2, _HEIGHT - 6, chart.x),
        f'<g transform="rotate(-90)">{_text(-(top + bottom) / 2, 13, chart.y, room=bottom - top + 60)}</g>',
        *legend,
        *(mark for series in chart.series for mark in _marks(series, x, y)),
    ]
    title = escape(f"{chart.y} against {chart.x}")
    return f'<svg class="chart" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">{"".join(parts)}</svg>'


def _label(tick: float) -> str:
    return f"{tick:,.8g}" if 1e-4 <= abs(tick) < 1e8 else display(float(tick))


def _text(x: Any, y: Any, text: str, anchor: str = "middle", room: float = _WIDTH - 60) -> str:
    squeezed = f' textLength="{room:.0f}" lengthAdjust="spacingAndGlyphs"' * (0.9 * _LETTER * len(text) > room)
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{squeezed}>{escape(text)}</text>'


def _legend(chart: Chart, left: int) -> tuple[list[str], int]:
    """The legend, in lines above the axes, and where the axes then begin."""
    parts, x, y = list[str](), float(left), 10
    for series in (series for series in chart.series if series.label):
        if x + (width := 30 + _LETTER * len(series.label)) > _WIDTH - _LINE and x > left:
            x, y = left, y + _LINE
        ends = [x, x + 16] if series.style in ("line", "dashed") else [x + 8]
        parts += _marks(Series(ends, [y] * len(ends), series.style, series.colour), np.asarray, np.asarray)
        parts.append(_text(x + 21, y + 4, series.label, "start"))
        x += width
    return parts, y + _LINE


def _marks(series: Series, x: Callable[[Any], Array], y: Callable[[Any], Array]) -> Iterator[str]:
    colour, values = COLOURS[series.colour % len(COLOURS)], np.asarray(series.y, float)
    xs, ys = x(np.asarray(series.x, float)), y(values)
    known = np.flatnonzero(np.isfinite(xs + ys)).tolist()
    if series.style in ("line", "dashed", "band"):
        path = " ".join(f"{xs[i]:.1f},{ys[i]:.1f}" for i in known)
        yield f'<polyline class="{series.style}" color="{colour}" points="{path}"/>'
        return
    if series.bars is not None:
        low, high = y(values - series.bars), y(values + series.bars)
        yield f'<path stroke="{colour}" d="{"".join(f"M{xs[i]:.1f} {low[i]:.1f}V{high[i]:.1f}" for i in known)}"/>'
    shape = f'<path d="{_STAR}"/>' if series.style == "star" else '<circle r="3.2"/>'
    for i in known:
        pick = "" if series.picks is None else f' data-pick="{series.picks[i]}"'
        ring = '<circle class="ring" r="10"/>' * bool(pick)
        yield f'<g fill="{colour}" transform="translate({xs[i]:.1f} {ys[i]:.1f})"{pick}>{ring}{shape}</g>'
