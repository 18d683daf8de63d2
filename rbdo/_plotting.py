"""The axis that a result draws itself on. matplotlib loads only when something is drawn."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axis(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """The given axis, or a new pyplot one, labelled.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
    xlabel : str
    ylabel : str

    Returns
    -------
    matplotlib.axes.Axes
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax
