"""A building under one recorded motion."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized
from rbdo._errors import InputError
from rbdo._storeys import storey_plot, storey_table
from rbdo._types import GRAVITY, Array
from rbdo.dynamics._demand import collapse_limit, quantities
from rbdo.dynamics._integrator import Integrator
from rbdo.dynamics._scheme import Scheme
from rbdo.excitation import MAX_STEPS, Accelerogram
from rbdo.lanes import WIDE, buffer
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TimeHistory(Summarized):
    """The response to one record.

    Attributes
    ----------
    times : ndarray
        The record's samples in s. They end early where a collapse runs away.
    drift : ndarray, (times, storeys)
        In m.
    force : ndarray, (times, storeys)
        In each storey's own spring, in N, without P-Δ, damping or devices.
    acceleration : ndarray, (times, storeys)
        The absolute acceleration of the floor above each storey, in m/s².
    peak_drifts : ndarray, (storeys,)
        The largest |drift| in m, also between the samples.
    peaks : dict of str to ndarray, (places,)
        The same for each of the building's `quantities`.
    devices : dict of str to ndarray, (times, links)
        "NAME.stroke" in m and "NAME.force" in N, for each device.
    collapsed : bool
        Whether a drift ratio passed the collapse drift.
    """

    times: Array
    drift: Array
    force: Array
    acceleration: Array
    peak_drifts: Array
    peaks: Mapping[str, Array] = field(default_factory=dict)
    devices: Mapping[str, Array] = field(default_factory=dict)
    collapsed: bool = False

    def to_frame(self) -> "pd.DataFrame":
        """A table with a row for each instant and storey.

        Returns
        -------
        pandas.DataFrame
        """
        return storey_table(self.times, drift=self.drift, force=self.force, acceleration=self.acceleration)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each storey's drift through time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return storey_plot(ax, self.times, 1e3 * self.drift, "Drift (mm)")

    def facts(self) -> dict[str, str]:
        """The figures that its repr shows, by name."""
        acceleration = self.peaks["floor_acceleration"][1:] if self.peaks else np.abs(self.acceleration)
        return {
            "collapsed by" if self.collapsed else "duration": f"{self.times[-1]:.4g} s",
            "peak drift": f"{self.peak_drifts.max():.3g} m in storey {self.peak_drifts.argmax() + 1}",
            "peak floor acceleration": f"{acceleration.max() / GRAVITY:.3g} g",
        }


def time_history(building: ShearBuilding, record: Accelerogram, *, collapse_drift: float | None = None) -> TimeHistory:
    """The response from rest to one record, up to its last sample.

    Parameters
    ----------
    building : ShearBuilding
    record : Accelerogram
        Its samples are cut into as many steps as the building needs.
    collapse_drift : float, optional
        The drift ratio that counts as a collapse. By default it is 0.1 with P-Δ or a law that loses strength, and there
        is none otherwise. The history stops at twice that.

    Returns
    -------
    TimeHistory

    Examples
    --------
    A sudden, steady acceleration drives an undamped storey to twice its static drift:

    >>> time_history(ShearBuilding([1e4], 1e6), Accelerogram(0.01, np.ones(100))).peak_drifts.round(4)
    array([0.02])
    """
    cuts, own = _load(building, record)
    names, limit = list(quantities(building)), collapse_limit(building, collapse_drift)
    series = ["drift", "shear", "floor_acceleration", *(name for name in names if "." in name)]
    integrator = Integrator(building, record.dt / cuts, peaks=names, series=series, collapse_drift=limit)
    load, places = buffer(own.size, WIDE), quantities(building) | {"shear": building.storeys}
    load[:, 0] = own
    found = {name: np.empty((record.acceleration.size, places[name])) for name in series}
    for instants, values in integrator.history(load, cuts):
        for name, history in found.items():
            history[instants] = values[name][..., 0]
    peaks = {name: values[:, 0].astype(float) for name, values in integrator.peaks.items()}
    if not building.assembly.isolated:
        peaks["floor_acceleration"][0] = GRAVITY * record.pga
    kept = slice(int(np.searchsorted(record.times, integrator.collapses[0])) + 1)
    return TimeHistory(
        times=record.times[kept],
        drift=found["drift"][kept],
        force=found["shear"][kept],
        acceleration=found["floor_acceleration"][kept, 1:],
        peak_drifts=peaks["drift"],
        peaks=peaks,
        devices={name: found[name][kept] for name in series[3:]},
        collapsed=bool(np.any(peaks["drift"] > (limit or np.inf) * building.heights)),
    )


def peak_drifts(
    building: ShearBuilding, record: Accelerogram, scales: ArrayLike = 1.0, *, collapse_drift: float | None = None
) -> Array:
    """The largest |drift| under each multiple of a record: its incremental dynamic analysis.

    Parameters
    ----------
    building : ShearBuilding
    record : Accelerogram
    scales : float or (scales,)
        The factors on the record. Up to 64 take no longer than one.
    collapse_drift : float, optional
        As for `time_history`. Where the building collapsed, a peak is above this times its storey's height.

    Returns
    -------
    ndarray, (scales, storeys)
        In m.
    """
    factors = _checks.vector("scales", scales)
    cuts, own = _load(building, record)
    integrator = Integrator(building, record.dt / cuts, collapse_drift=collapse_limit(building, collapse_drift))
    load, peaks = buffer(own.size, WIDE), []
    for group in np.split(factors, range(WIDE, factors.size, WIDE)):
        np.outer(own, np.resize(group, WIDE), out=load)
        peaks.append(integrator.run(load)["drift"].T[: group.size])
    return np.vstack(peaks, dtype=float)


def _load(building: ShearBuilding, record: Accelerogram) -> tuple[int, Array]:
    """Into how many steps to cut each sample, and the load at those steps."""
    if not isinstance(building, ShearBuilding) or not isinstance(record, Accelerogram):
        raise InputError("give a ShearBuilding and an Accelerogram(dt, acceleration)")
    # A record is filtered well below the highest frequency that its samples could hold, π/dt.
    cuts = math.ceil(record.dt / Scheme.longest_step(building, math.pi / (2 * record.dt), fine=True))
    samples = record.acceleration.size
    _checks.count("the number of steps that this building needs for this record", cuts * samples, at_most=MAX_STEPS)
    return cuts, record.hat_weighted(record.dt / cuts)[: cuts * (samples - 1) + 1]
