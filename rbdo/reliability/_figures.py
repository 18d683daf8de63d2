"""The pictures of the results, from plain arrays, so that a report can redraw them from a file."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from rbdo._plotting import axis
from rbdo._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_history(
    ax: "Axes | None", history: Array, calls: int, pf: float, interval: tuple[float, float] | None
) -> "Axes":
    """Draw how an estimate of the failure probability settled.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
    history : ndarray, (steps, 3)
        The calls so far, the estimate and its c.o.v.
    calls : int
        In all.
    pf : float
        The last estimate.
    interval : (float, float) or None
        Its confidence interval.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axis(ax, "Limit-state calls", "Failure probability")
    spent, estimate, cov = history[history[:, 1] > 0].T
    if spent.size > 1:
        factor = np.exp(1.96 * np.minimum(cov, 1))
        ax.fill_between(spent, estimate / factor, np.minimum(estimate * factor, 1), color="C0", alpha=0.2, linewidth=0)
        ax.plot(spent, estimate, ".-", color="C0")
    low, high = interval or (pf, pf)
    shown, label = (pf, "Result") if pf else (high, "Upper bound")
    bars = [[max(shown - low, 0)], [max(high - shown, 0)]]
    ax.errorbar(calls, shown, bars, fmt="o", color="C1", capsize=4, label=label)
    ax.set_xlim(left=0)
    ax.legend()
    return ax


def draw_levels(ax: "Axes | None", thresholds: Array, probabilities: Array) -> "Axes":
    """Draw the probability that g is at most each threshold.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
    thresholds : ndarray, (levels,)
    probabilities : ndarray, (levels,)

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axis(ax, "Value of the limit state, b", "P(g ≤ b)")
    seen = probabilities > 0
    ax.plot(thresholds[seen], probabilities[seen], "o-")
    if seen.any():
        ax.set_yscale("log")
    return ax


def draw_importance(ax: "Axes | None", importance: Mapping[str, float]) -> "Axes":
    """Draw the fifteen largest importance factors as bars.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
    importance : dict of str to float
        By the variables' names.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axis(ax, "Importance factor", "")
    names = sorted(importance, key=importance.__getitem__)[-15:]
    ax.barh(names, [importance[name] for name in names])
    return ax


def draw_pairs(ax: "Axes | None", pairs: Array) -> "Axes":
    """Draw a costly limit state against a cheap one.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
    pairs : ndarray, (n, 2)
        The cheap and the costly value at each point.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = axis(ax, "Cheap limit state", "Costly limit state")
    failed = pairs[:, 1] <= 0
    ax.plot(*pairs[~failed].T, ".", label="Safe")
    ax.plot(*pairs[failed].T, "x", color="C3", label="Failed")
    ax.axhline(0, color="0.5", linewidth=0.8)
    ax.axvline(0, color="0.5", linewidth=0.8)
    ax.legend()
    return ax
