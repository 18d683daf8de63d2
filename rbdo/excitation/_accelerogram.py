"""Ground-acceleration histories and their elastic response spectra."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._plotting import axis
from rbdo._types import GRAVITY, Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_RIGID = 1e-3  # an oscillator whose period is below this fraction of the time step moves with the ground
_SUBSTEP = 0.15  # rad; a cubic through the ends of a substep is then right to θ⁴/384, about 1e-6


@dataclass(frozen=True, eq=False)
class Accelerogram:
    """A history of ground acceleration, sampled evenly from t = 0 and straight between samples.

    Parameters
    ----------
    dt : float
        The time step in s.
    acceleration : array_like, shape (samples,)
        In m/s².
    name : str, optional
        Labels tables and plots.

    Examples
    --------
    >>> pulse = Accelerogram(0.1, [0.0, 4.903325, 0.0], "pulse")
    >>> pulse
    Accelerogram('pulse', 3 samples 0.1 s apart, pga=0.5 g)
    """

    dt: float
    acceleration: Array
    name: str = ""

    def __post_init__(self) -> None:
        acceleration = _checks.vector("acceleration", self.acceleration)
        _checks.count("the number of samples in acceleration", acceleration.size, at_least=2)
        _checks.assign(self, dt=_checks.positive("dt", self.dt), acceleration=acceleration)

    def __repr__(self) -> str:
        return (
            f"Accelerogram({self.name!r}, {self.acceleration.size} samples {self.dt:g} s apart, pga={self.pga:.3g} g)"
        )

    @property
    def times(self) -> Array:
        """The time of each sample in s."""
        return self.dt * np.arange(self.acceleration.size, dtype=float)

    @property
    def pga(self) -> float:
        """Peak ground acceleration in g."""
        return float(np.abs(self.acceleration).max() / GRAVITY)

    def psa(self, periods: ArrayLike, damping: float = 0.05) -> Array:
        """Compute the response spectrum: ω² times the peak displacement of linear oscillators that start at rest.

        It is exact for acceleration that is straight between samples (Nigam and Jennings 1969). The oscillators are
        followed to the last sample, so pad a record that stops during strong shaking with zeros.

        Parameters
        ----------
        periods : array_like
            In s. Period 0 gives the peak ground acceleration.
        damping : float, default 0.05
            The ratio to critical damping.

        Returns
        -------
        ndarray
            Pseudo-acceleration in g, in the shape of `periods`.
        """
        spectrum = pseudo_accelerations(self.acceleration[None], self.dt, np.ravel(periods), damping)
        return spectrum.reshape(np.shape(periods)) / GRAVITY

    def scaled(self, factor: float) -> "Accelerogram":
        """Multiply the record.

        Parameters
        ----------
        factor : float
            A negative one turns the record round.

        Returns
        -------
        Accelerogram
        """
        return replace(self, acceleration=_checks.number("factor", factor) * self.acceleration)

    def hat_weighted(self, step: float) -> Array:
        """The record's mean under a hat two steps wide, at every `step` seconds until it has ended.

        That is the second difference of the ground's displacement, which is known exactly. So a step longer than the
        record's own loses no pulse, and folds no high frequency down to a low one.

        Parameters
        ----------
        step : float
            In s.

        Returns
        -------
        ndarray
            In m/s².
        """
        a, dt, step = self.acceleration, self.dt, _checks.positive("step", step)
        velocity = np.append(0, np.cumsum(a[:-1] + a[1:]) * dt / 2)
        displacement = np.append(0, np.cumsum(velocity[:-1] * dt + (2 * a[:-1] + a[1:]) * dt**2 / 6))
        t = step * np.arange(math.ceil(dt * (a.size - 1) / step - 1e-6) + 2)
        i = np.minimum((t / dt).astype(np.intp), a.size - 1)
        s, start, slope = t - i * dt, np.append(a[:-1], 0), np.append(np.diff(a) / dt, 0)
        found = displacement[i] + s * (velocity[i] + s * (start[i] / 2 + s * slope[i] / 6))
        return np.diff(found, 2, prepend=0) / step**2

    def to_frame(self) -> "DataFrame":
        """Tabulate the record.

        Returns
        -------
        pandas.DataFrame
            The times in s and the accelerations in m/s².
        """
        import pandas

        return pandas.DataFrame({"time (s)": self.times, "acceleration (m/s^2)": self.acceleration})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the record.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axis(ax, "Time (s)", "Ground acceleration (g)")
        ax.plot(self.times, self.acceleration / GRAVITY, linewidth=0.6, label=self.name)
        return ax


def pseudo_accelerations(records: ArrayLike, dt: float, periods: ArrayLike, damping: float = 0.05) -> Array:
    """ω² times the peak displacement of linear oscillators: records (n, samples) -> (n, periods), in their unit.

    The step is exact for input that is straight between samples (Nigam and Jennings 1969), and peaks that fall
    between samples are found too. Period 0 gives the peak ground acceleration. The oscillators start at rest and are
    followed to the last sample, so pad a record that stops during strong shaking with zeros.
    """
    ground = np.ascontiguousarray(records, dtype=float).view()
    if ground.ndim != 2 or ground.shape[1] < 2:
        raise InputError(f"records must have shape (records, samples) with 2 samples or more, got {ground.shape}")
    ground.flags.writeable = False  # one compiled signature serves every caller
    dt = _checks.positive("dt", dt)
    periods = _checks.vector("periods", periods, at_least=0)
    damping = _checks.number("damping", damping, at_least=0, below=1)
    peak_ground = np.maximum(ground.max(axis=1), -ground.min(axis=1))
    if not np.isfinite(peak_ground).all():
        raise InputError("records must hold finite numbers only")

    spectra = np.repeat(peak_ground[:, None], periods.size, axis=1)
    flexible = periods > _RIGID * dt
    if flexible.any():
        angles = 2 * np.pi * dt / periods[flexible]
        substeps = np.maximum(np.ceil(angles / _SUBSTEP), 4).astype(np.int64)
        steps = _transition(angles, damping), _transition(angles / substeps, damping)
        spectra[:, flexible] = _peaks(ground, angles, damping, substeps, *steps)
    return spectra


def _transition(angles: Array, damping: float) -> Array:
    """Shape (8, periods): what (y, z, a, Δa) add to y, then to z, over a step of `angles` = ω·dt.

    With y = ω²u, z = ωu̇ and time in radians, y' = z and z' = −y − 2ζz − a. The matrix exponential keeps its digits
    at long periods, where the closed form cancels.
    """
    from scipy.linalg import expm

    system = np.zeros((angles.size, 4, 4))
    system[:, 0, 1] = angles
    system[:, 1, :3] = -angles[:, None] * [1, 2 * damping, 1]
    system[:, 2, 3] = 1
    return np.ascontiguousarray(expm(system)[:, :2].reshape(-1, 8).T)


@njit(cache=True, nogil=True, inline="always")
def _advance(step: Array, j: int, y: float, z: float, a: float, rise: float) -> tuple[float, float]:
    return (
        step[0, j] * y + step[1, j] * z + step[2, j] * a + step[3, j] * rise,
        step[4, j] * y + step[5, j] * z + step[6, j] * a + step[7, j] * rise,
    )


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _peaks(
    ground: Array, angles: Array, damping: float, substeps: NDArray[np.int64], step: Array, substep: Array
) -> Array:
    """Vectorized across periods. A first pass finds the peaks at the samples. A second looks inside the few steps
    where a bound on the curvature leaves room for a higher one."""
    count, samples = ground.shape
    size = angles.size
    peaks = np.zeros((count, size))
    y, z, y_next, z_next, bound = np.empty(size), np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    # Within a step y'' is a free vibration, which bounds it and so the distance of y from its chord.
    sag, reach, per_angle = np.minimum(angles**2 / 8, 6.0), np.minimum(angles, 1.0), 1 / angles
    for record in range(count):
        peak = peaks[record]
        y[:], z[:] = 0.0, 0.0
        for i in range(samples - 1):
            a, rise = ground[record, i], ground[record, i + 1] - ground[record, i]
            for j in range(size):
                y[j], z[j] = _advance(step, j, y[j], z[j], a, rise)
                peak[j] = max(peak[j], abs(y[j]))
        y_next[:], z_next[:] = 0.0, 0.0
        for i in range(samples - 1):
            a, rise = ground[record, i], ground[record, i + 1] - ground[record, i]
            for j in range(size):
                y[j], z[j] = y_next[j], z_next[j]
                y_next[j], z_next[j] = _advance(step, j, y[j], z[j], a, rise)
            suspects = 0
            for j in range(size):
                second = y[j] + 2 * damping * z[j] + a
                third = z[j] - 2 * damping * second + rise * per_angle[j]
                bound[j] = max(abs(y[j]), abs(y_next[j])) + sag[j] * (abs(second) + reach[j] * abs(third))
                suspects += bound[j] > peak[j]
            if suspects:
                for j in range(size):
                    if bound[j] > peak[j]:
                        peak[j] = max(peak[j], _peak_within(substep, j, substeps[j], angles[j], y[j], z[j], a, rise))
    return peaks


@njit(cache=True, nogil=True, error_model="numpy")
def _peak_within(substep: Array, j: int, count: int, angle: float, y: float, z: float, a: float, rise: float) -> float:
    angle, rise, peak = angle / count, rise / count, 0.0
    for k in range(count):
        y_next, z_next = _advance(substep, j, y, z, a + k * rise, rise)
        peak = max(peak, abs(y_next))
        if z * z_next < 0:  # Hermite's cubic, where the velocity passes through zero
            s = z / (z - z_next)
            turn = y + s * s * (3 - 2 * s) * (y_next - y) + angle * s * (1 - s) * ((1 - s) * z - s * z_next)
            peak = max(peak, abs(turn))
        y, z = y_next, z_next
    return peak
