"""The figures by which a robust design is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from problems._building._assessment import Assessment
from rbdo.extending import Array, Summarized, axis, brief
from rbdo.risk import Criterion, Estimate, PeakMean, PeakStd, Std

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

STATISTICS: dict[str, Criterion] = {
    "drift_std": Std("drift"),
    "acceleration_std": Std("floor_acceleration", label="acceleration_std"),
    "peak_drift_mean": PeakMean("drift"),
    "peak_drift_std": PeakStd("drift"),
}
FIGURES = ("weight", "initial_cost", *STATISTICS)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RobustResponse(Summarized):
    """One design by one method. With uncertain parameters, every statistic is over them as well as over records.

    Attributes
    ----------
    method : str
    weight, initial_cost : float
    drift_std, acceleration_std : ndarray, (storeys,)
        Each storey's largest over time, in m and m/s².
    peak_drift_mean, peak_drift_std : ndarray, (storeys,), or None
        The moments of the largest |drift|, in m. A method without records gives them only if the problem uses them.
    times : ndarray
    drift_history, acceleration_history : ndarray, (times, storeys)
        The standard deviations through time.
    samples : int
        The number of records.
    """

    method: str
    weight: float
    initial_cost: float
    drift_std: Array
    acceleration_std: Array
    peak_drift_mean: Array | None
    peak_drift_std: Array | None
    times: Array = field(repr=False)
    drift_history: Array = field(repr=False)
    acceleration_history: Array = field(repr=False)
    samples: int = 0
    _stderr: Mapping[str, Array] = field(default_factory=dict, repr=False)

    @property
    def stderr(self) -> dict[str, Array]:
        """Under simulation, the standard errors of the four statistics."""
        return dict(self._stderr)

    @property
    def statistics(self) -> dict[str, Array]:
        """Those of the four statistics that it has, by name."""
        return {name: getattr(self, name) for name in STATISTICS if getattr(self, name) is not None}

    def to_frame(self) -> "pd.DataFrame":
        """One storey a row.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        columns = self.statistics | {f"{name}_stderr": values for name, values in self.stderr.items()}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, self.drift_std.size + 1, name="storey"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each storey's standard deviation of drift through time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, "Time (s)", "Standard deviation of drift (mm)")
        ax.plot(self.times, 1e3 * self.drift_history, label=[f"Storey {i + 1}" for i in range(self.drift_std.size)])
        ax.legend()
        return ax

    def facts(self) -> dict[str, str]:
        return {
            "initial cost": brief(self.initial_cost),
            "σ of drift": f"{brief(self.drift_std)} m",
            "σ of acceleration": f"{brief(self.acceleration_std)} m/s²",
            "method": self.method,
        }


def response_of(found: Assessment, times: Array) -> RobustResponse:
    known: dict[str, Estimate] = {name: found.estimates[c] for name, c in STATISTICS.items() if c in found.estimates}
    return RobustResponse(
        method=found.method,
        weight=found.weight,
        initial_cost=found.initial_cost,
        **{name: known[name].values if name in known else None for name in STATISTICS},  # type: ignore[arg-type]
        times=times.copy(),
        drift_history=np.sqrt(known["drift_std"].means),
        acceleration_history=np.sqrt(known["acceleration_std"].means),
        samples=found.samples,
        _stderr={name: estimate.stderr for name, estimate in known.items() if estimate.stderr is not None},
    )
