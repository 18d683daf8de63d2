"""The complex-mode method for nonproportionally damped bilinear buildings (Mitseas and Beer 2020, 2.2–2.5)."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._display import Summarized, brief
from rbdo._plotting import axis
from rbdo._scope import check_types
from rbdo._storeys import storey_barriers
from rbdo._types import Array
from rbdo.assessment import _range
from rbdo.assessment._amplitude import rayleigh_density
from rbdo.assessment._equivalent import Complex, check_bilinear, decompose, stationary, transient
from rbdo.dynamics import Analytical
from rbdo.excitation import GroundMotion
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

METHODS = ("analytical", "published")
COMBINATIONS = ("cqc", "srss", "convolution")

_BINS = 1024  # of a convolved amplitude
_NEGLIGIBLE = 0.05  # of a drift's variance


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ComplexModes(Summarized):
    """The equivalent linear building at its critical instant. Modes are listed slowest first, all of them.

    Attributes
    ----------
    time : float
        The instant, in s.
    stiffnesses, dampers : ndarray, (storeys,)
        The storeys' equivalent stiffness in N/m, with P-Δ and any braces, and the dashpots that yielding adds in N·s/m.
    eigenvalues : ndarray, (modes, 2)
        In 1/s: a conjugate pair, or two real poles if the mode is overdamped.
    frequencies, damping_ratios : ndarray, (modes,)
        Frequencies are in rad/s.
    participation : ndarray, (storeys, modes)
        Γ of Mitseas and Beer (2020), eq. 37.
    modal_std : ndarray, (modes,)
        σ of each mode's oscillator, in m.
    covariance : ndarray, (storeys, modes, modes)
        Of the modes' parts in each drift, in m².
    method, combination : str
    modes : int
        How many of the slowest modes `combination` joins.
    """

    time: float
    stiffnesses: Array
    dampers: Array
    eigenvalues: Complex
    frequencies: Array
    damping_ratios: Array
    participation: Array
    modal_std: Array
    covariance: Array
    method: str
    combination: str
    modes: int
    _building: ShearBuilding = dataclasses.field(repr=False)

    def facts(self) -> dict[str, str]:
        return {
            "modes": f"{self.frequencies.size} at {self.time:.3g} s",
            "frequencies": f"{brief(self.frequencies)} rad/s",
            "damping ratios": brief(self.damping_ratios),
        }

    @property
    def elastic(self) -> tuple[Complex, Array, Array]:
        """The `eigenvalues`, `frequencies` and `damping_ratios` of the building before it yields."""
        modes = decompose(self._building, np.zeros(self._building.storeys), 1.0)
        return modes.poles.reshape(-1, 2), modes.frequencies, modes.damping_ratios

    def combined(self, combination: str | None = None, *, modes: int | None = None) -> Self:
        """The same analysis with another combination, or another number of modes.

        Parameters
        ----------
        combination, modes : optional
            As in `complex_modes`.

        Returns
        -------
        ComplexModes
        """
        return dataclasses.replace(
            self,
            combination=self.combination
            if combination is None
            else _checks.choice("combination", combination, COMBINATIONS),
            modes=self.modes if modes is None else _checks.count("modes", modes, at_most=self.frequencies.size),
        )

    @property
    def drift_std(self) -> Array:
        """σ of each drift in m, which is √(E[A²]/2) for its amplitude A."""
        if self.combination == "cqc":
            return np.sqrt(np.maximum(self.covariance[:, : self.modes, : self.modes].sum(axis=(1, 2)), 1e-300))
        squares = np.sum(self._parts**2, axis=1)
        crossed = np.pi / 4 * (self._parts.sum(axis=1) ** 2 - squares)
        return np.sqrt(squares + crossed * (self.combination == "convolution") + 1e-300)

    def density(self, amplitudes: ArrayLike) -> Array:
        """The density of each drift's amplitude.

        Parameters
        ----------
        amplitudes : (amplitudes,)
            In m.

        Returns
        -------
        ndarray, (storeys, amplitudes)
            In 1/m.
        """
        a = _checks.vector("amplitudes", amplitudes, at_least=0)
        if self.combination != "convolution":
            return rayleigh_density(a, self.drift_std[:, None] ** 2)
        bins = map(_convolved, self._parts)
        return np.array(
            [np.interp(a, step * np.arange(_BINS), np.append(0, p[1:]) / step, right=0) for step, p in bins]
        )

    def exceedance(self, barriers: ArrayLike) -> Array:
        """The probability that the amplitude is above each barrier at `time` (eq. 38).

        This is for one instant. The peak passes a barrier far more often: see `survival`.

        Parameters
        ----------
        barriers : (barriers,) or (storeys, barriers)
            Drifts in m.

        Returns
        -------
        ndarray, (storeys, barriers)
        """
        rows = storey_barriers(barriers, self._building.storeys)
        _range.check_yielding(self._building, self.drift_std, rows)
        return self._exceedance(rows)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each mode.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        columns = {"frequency": self.frequencies, "damping_ratio": self.damping_ratios, "modal_std": self.modal_std}
        factors = {f"participation{j + 1}": row for j, row in enumerate(self.participation)}
        return pd.DataFrame({"mode": np.arange(1, self.frequencies.size + 1), **columns, **factors})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the density of each drift's amplitude.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure's.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax, a = axis(ax, "Amplitude of drift (m)", "Density (1/m)"), np.linspace(0, 4.5 * self.drift_std.max(), 400)
        for j, density in enumerate(self.density(a)):
            ax.plot(a, density, label=f"Storey {j + 1}")
        ax.legend()
        return ax

    @property
    def _parts(self) -> Array:
        return (self.participation * self.modal_std)[:, : self.modes]

    def _exceedance(self, rows: Array) -> Array:
        if self.combination != "convolution":
            return np.exp(-(np.minimum(rows / self.drift_std[:, None], 1e3) ** 2) / 2)
        tails = []
        for row, (step, p) in zip(rows, map(_convolved, self._parts), strict=True):
            edges, above = step * np.maximum(np.arange(_BINS) - 0.5, 0), np.cumsum(p[::-1])[::-1]
            tails.append(np.exp(np.interp(row, edges, np.log(np.clip(above, 1e-300, 1)), right=-np.inf)))
        return np.array(tails)

    def _heaviest(self) -> Array:
        """The damping ratio of each mode that is averaged and matters, and 0 for the others."""
        parts = self.covariance.diagonal(axis1=1, axis2=2)
        matters = np.any(parts > _NEGLIGIBLE * parts.sum(axis=1, keepdims=True), axis=0)
        return self.damping_ratios * matters * (np.arange(matters.size) < self.modes) * (self.combination != "cqc")


def _convolved(scales: Array) -> tuple[float, Array]:
    """The sum of independent Rayleigh variables: a step, and the probability that it rounds to each multiple."""
    step = (1.3 * scales.sum() + 9 * np.linalg.norm(scales)) / _BINS + 1e-300
    edges = np.maximum(np.arange(_BINS + 1) - 0.5, 0)
    each = (-np.diff(np.exp(-((edges / max(scale / step, 1e-3)) ** 2) / 2)) for scale in scales)
    return step, functools.reduce(lambda p, q: np.convolve(p, q)[:_BINS], each)


def complex_modes(
    building: ShearBuilding,
    motion: GroundMotion,
    *,
    method: str = "analytical",
    combination: str | None = None,
    modes: int | None = None,
) -> ComplexModes:
    """The complex modes of the linearized building, and the amplitudes of its drifts at the critical instant.

    This is Mitseas and Beer (2020). Each mode is driven by the ground's spectrum, since their eq. 32 would count its
    participation twice, and eq. 36 takes the equivalent stiffness. `simulated_amplitudes` is the check.

    Parameters
    ----------
    building : ShearBuilding
        With P-Δ, linear devices, and bilinear laws in the storeys.
    motion : GroundMotion
    method : {"analytical", "published"}
        "analytical" follows the response from rest, linearizes it at every instant, and stops where the drifts are
        largest. "published" takes the motion's peak as stationary and damps each storey at √(k/m) (eq. 27), which
        overstates the drifts of a short earthquake up to threefold.
    combination : {"cqc", "srss", "convolution"}, optional
        "cqc" is exact, and the default. "srss" leaves out the correlation of the modes. "convolution" is the paper's
        sum of amplitudes, which is 20–60% too high, and the default under "published".
    modes : int, optional
        How many of the slowest modes to keep; all by default.

    Returns
    -------
    ComplexModes

    Examples
    --------
    >>> from rbdo.excitation import GroundMotion, WhiteNoise
    >>> from rbdo.structures import ShearBuilding
    >>> building = ShearBuilding([4e4, 4e4], 2e7, dampers=[2e5, 0])
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=100)
    >>> complex_modes(building, motion).damping_ratios.round(2)
    array([0.05, 0.05])
    """
    found = solve(building, motion, method).combined(combination, modes=modes)
    _range.check_damping(found._heaviest(), _range.LIGHT_MODE, "mode")
    kept, whole = (found.combined("cqc", modes=count).drift_std for count in (found.modes, found.frequencies.size))
    if (short := np.abs(kept / whole - 1) > 0.1).any():
        _range.warn(
            f"the first {found.modes} of {found.frequencies.size} modes miss σ of {_range.listed('storey', short)} "
            f"by up to {np.abs(kept / whole - 1).max():.0%}: the modes that are left out are not negligible"
        )
    return found


def solve(building: ShearBuilding, motion: GroundMotion, method: str) -> ComplexModes:
    check_types(building, motion)
    check_bilinear(building, "the complex-mode method")
    n, storeys = building.assembly.masses.size, building.assembly.storeys
    if published := _checks.choice("method", method, METHODS) == "published":
        time = motion.peak_time
        modes, response = stationary(building, motion, time, storeywise=True)
    else:
        (moments,) = Analytical().responses(building, motion, np.ones(1), plain=True)  # as the modes are linearized
        last = max(int(np.sum(moments.drift_std**2, axis=1).argmax()), 1)
        time = float(motion.times[last])
        modes, response = transient(building, motion, moments.drift_std[: last + 1], moments.velocity_std[: last + 1])

    # A drift is the sum over the modes of a·h + c·ḣ, where h is the displacement of the mode's oscillator.
    poles, omega = modes.poles.reshape(n, 2), modes.frequencies
    eta = (-modes.shapes[storeys] * modes.drive).reshape(-1, n, 2)  # eq. 36
    a, c = -np.sum(eta * poles[:, ::-1], axis=-1).real, eta.sum(axis=-1).real
    if published:  # the steady state of eq. 35
        variance = np.pi * motion.density(omega, time) / (2 * modes.damping_ratios * omega**3)
    else:
        unit = response / np.where(modes.drive == 0, 1, modes.drive)[:, None]
        variance = np.sum(np.abs(unit[::2] - unit[1::2]) ** 2, axis=1) / np.abs(poles[:, 0] - poles[:, 1]) ** 2
    parts = (np.sum((row[:, None] * response).reshape(n, 2, -1), axis=1) for row in modes.shapes[storeys])
    return ComplexModes(
        time=time,
        stiffnesses=modes.stiffnesses,
        dampers=modes.dampers,
        eigenvalues=poles,
        frequencies=omega,
        damping_ratios=modes.damping_ratios,
        participation=np.hypot(a, omega * c),
        modal_std=np.sqrt(variance),
        covariance=np.array([(part @ part.conj().T).real for part in parts]),
        method=method,
        combination="convolution" if published else "cqc",
        modes=n,
        _building=building,
    )
