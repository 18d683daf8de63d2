"""What results by storey share: their barriers, tables and plots."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._plotting import axis
from rbdo._types import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_COLLAPSED = 1e3  # m: beyond any barrier, and finite, as a limit state must be


def storey_barriers(barriers: ArrayLike, storeys: int) -> Array:
    """Drifts in m as (storeys, barriers), from one number, a list for all storeys, or a row for each."""
    try:
        rows = np.atleast_2d(np.asarray(barriers, dtype=float))
        rows = np.broadcast_to(rows, (storeys, rows.shape[-1]))
    except (TypeError, ValueError):
        raise InputError(
            f"barriers must be a list of drifts in m, or one such list for each of {storeys} storeys"
        ) from None
    _checks.vector("barriers", rows.ravel(), above=0)
    return rows


def storey_table(times: Array, **columns: Array) -> "pd.DataFrame":
    """One row for each instant and storey, from arrays of shape (times, storeys)."""
    import pandas as pd

    storeys = next(iter(columns.values())).shape[1]
    index = pd.MultiIndex.from_product([times, range(1, storeys + 1)], names=["time", "storey"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()


def storey_plot(ax: "Axes | None", times: Array, values: Array, label: str) -> "Axes":
    ax = axis(ax, "Time (s)", label)
    for i, column in enumerate(values.T):
        ax.plot(times, column, label=f"Storey {i + 1}")
    ax.legend()
    return ax


@dataclass(frozen=True, eq=False, kw_only=True)
class Moments:
    times: Array
    drift_std: Array
    velocity_std: Array
    acceleration_std: Array

    def to_frame(self) -> "pd.DataFrame":
        """A row for each instant and storey.

        Returns
        -------
        pandas.DataFrame
        """
        return storey_table(
            self.times, drift_std=self.drift_std, velocity_std=self.velocity_std, acceleration_std=self.acceleration_std
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the standard deviation of each drift against time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return storey_plot(ax, self.times, 1e3 * self.drift_std, "Standard deviation of drift (mm)")


def with_collapse(peaks: np.ndarray, heights: Array, collapse_drift: float | None) -> np.ndarray:
    """Peak drifts in m, (..., storeys, records). Where one storey has collapsed, all pass every barrier."""
    if collapse_drift is None:
        return peaks
    return np.where(np.any(peaks > collapse_drift * heights[:, None], axis=-2, keepdims=True), _COLLAPSED, peaks)
