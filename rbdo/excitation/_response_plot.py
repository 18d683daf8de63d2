"""The picture of a response spectrum."""

from typing import TYPE_CHECKING

import numpy as np

from rbdo._plotting import axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWN_PERIODS = np.linspace(0, 4, 401)  # s


def spectrum_axis(ax: "Axes | None", damping: float = 0.05) -> "Axes":
    return axis(ax, "Period (s)", f"Spectral acceleration (g), {100 * damping:g}% damping")
