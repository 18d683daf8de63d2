"""Stochastic incremental dynamic analysis (Mitseas and Beer 2021, sections 2.2–2.5)."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import ConvergenceError, InputError
from rbdo._parallel import Workers
from rbdo._plotting import axis
from rbdo._scope import check_types
from rbdo._stationary import average
from rbdo._storeys import storey_barriers
from rbdo._types import Array, Progress, Seed, silent
from rbdo.assessment._equivalent import check_bilinear, stationary
from rbdo.assessment._estimates import METHODS, Drifts, averaged, check_range, drifts
from rbdo.assessment._results import split
from rbdo.assessment._sampling import passed_by_time, sample_count, shares
from rbdo.assessment._survival import OverTime
from rbdo.excitation import Asce7, Envelope, Eurocode8, GroundMotion, Target, compatible_motion, spectral_acceleration
from rbdo.structures import ShearBuilding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOLERANCE = 1e-4  # of the damping ratio, as in the paper
_MOST_PASSES = 100
_RUNGS = 25  # amplitudes of the envelope at which the steady state is found
_MOST_DAMPING = 0.6  # the compatible spectrum's recursion has no meaning much beyond


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StochasticIda(OverTime):
    """Survival under each multiple of a response spectrum: `by_storey` is (scales, times, storeys, barriers).

    Attributes
    ----------
    scales : ndarray, (scales,)
    times : ndarray, (times,)
        In s.
    periods, damping_ratios : ndarray, (scales,)
        Of the equivalent linear building's first mode; periods are in s.
    intensities : ndarray, (scales,)
        The spectral acceleration at that period and damping, in g.
    iterations : tuple of ndarray, (passes, 2)
        That period and damping after each pass of the damping iteration.
    motions : tuple of GroundMotion
    barriers, by_storey, building, method, samples
        See `Probabilities`.
    """

    scales: Array
    intensities: Array
    periods: Array
    damping_ratios: Array
    iterations: tuple[Array, ...]
    motions: tuple[GroundMotion, ...]

    @property
    def _axes(self) -> dict[str, Array]:
        return {"scale": self.scales, "time": self.times}

    def _columns(self) -> dict[str, Array]:
        return {
            "intensity": np.broadcast_to(self.intensities[:, None, None, None], self._rows.shape)
        } | super()._columns()

    def plot(self, ax: "Axes | None" = None, *, barrier: int = 1, storey: int | None = None) -> "Axes":
        """Draw the density of the time at which a barrier is first passed, at each intensity.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        barrier, storey : int
            Counted from 1. Without `storey` it is for the building.

        Returns
        -------
        Axes
        """
        j = _checks.count("barrier", barrier, at_most=self.barriers.shape[1]) - 1
        row, ax = self._row(storey), axis(ax, "Time (s)", "First-excursion density (1/s)")
        for intensity, density in zip(self.intensities, self._densities[:, :, row, j], strict=True):
            ax.plot(self.times, density, label=f"Sa = {intensity:.3g} g")
        ax.legend()
        return ax


def stochastic_ida(
    building: ShearBuilding,
    target: Target,
    scales: ArrayLike,
    barriers: ArrayLike,
    *,
    duration: float = 20.0,
    cutoff: float = 150.0,
    envelope: Envelope | None = None,
    iterate: bool = True,
    method: str = "analytical",
    samples: int = 5000,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> StochasticIda:
    """The time at which the drifts first pass barriers, under rising multiples of a response spectrum.

    This is Mitseas and Beer (2021). At each scale a stationary motion is made compatible with the target (eq. 6), and
    the building is linearized under it (eqs. 12–18, with S = G/2). All methods face the same motions.

    Parameters
    ----------
    building : ShearBuilding
        With some viscous damping. It may have P-Δ, linear devices, and bilinear laws in the storeys.
    target : Eurocode8, Asce7 or TabulatedSpectrum
    scales : (scales,)
        Rising multiples of the target.
    barriers : (barriers,) or (storeys, barriers)
        Drifts in m: one list for all storeys, or a list for each.
    duration, cutoff : float
        Of the motions, in s and rad/s.
    envelope : Envelope, optional
        It is applied last.
    iterate : bool
        Whether the target is given the building's equivalent damping, by Eurocode 8's rule, until the two agree. Above
        the target's own damping this strengthens the motion.
    method : str
        One of `survival`'s. Here "published" is this paper's, for one storey: quasi-stationary linearization,
        stochastic averaging (eq. 24) and the series.
    samples : int
        The number of records, under "simulation".
    rng : int or Generator, optional
    workers : int or Executor, optional
    progress : callable, optional
        Called as ``progress(label, done, total)``.

    Returns
    -------
    StochasticIda
    """
    method, scales = _checks.choice("method", method, METHODS), _checks.vector("scales", scales, above=0, rising=True)
    check_types(building, compatible_motion(target, duration=duration, cutoff=cutoff, envelope=envelope, correct=False))
    check(building, method)
    if not isinstance(iterate, bool | np.bool_):
        raise InputError(f"iterate must be True or False, got {iterate!r}")
    rows, samples = np.array(storey_barriers(barriers, building.storeys)), sample_count(method, samples)
    steady, iterations = zip(
        *(_equivalent(building, target, scale, duration, cutoff, iterate) for scale in scales), strict=True
    )
    motions = tuple(dataclasses.replace(motion, envelope=envelope) for motion in steady)
    periods, ratios = np.array([passes[-1] for passes in iterations]).T
    if samples:
        passed = shares(passed_by_time, [(building, m, rows) for m in motions], samples, rng, workers, progress)
    else:
        levels, peaks = [], []
        for plain, motion in zip(steady, motions, strict=True):
            if method == "published":
                found = _averaged(building, plain, motion)
            else:
                (found,) = drifts(method, building, motion, np.ones(1))
            levels.append(found.passed(method, building, motion, rows))
            peaks.append(found.at_peak())
            progress("Analysing", len(levels), len(motions))
        passed = np.array(levels)
        check_range(method, building, np.array(peaks), rows)
    return StochasticIda(
        scales=scales,
        times=motions[0].times.copy(),
        intensities=np.array(
            [spectral_acceleration(_damped(target, s, z), t) for s, z, t in zip(scales, ratios, periods, strict=True)]
        ),
        periods=periods,
        damping_ratios=ratios,
        iterations=iterations,
        motions=motions,
        barriers=rows,
        method=method,
        samples=samples,
        **split(1 - passed),
    )


def check(building: ShearBuilding, method: str) -> None:
    check_bilinear(building, "stochastic IDA")
    if method == "published" and (masses := building.assembly.masses.size) > 1:
        found = building.storeys if masses == building.storeys else "a device with a mass of its own"
        raise InputError(f"the published IDA is for one storey, got {found}: use the analytical method")
    if not building.damping_matrix.any():
        raise InputError("stochastic IDA needs some viscous damping, or an elastic building has no steady state")


def _damped(target: Target, scale: float, damping: float) -> Target:
    """A multiple of the target, at another damping ratio. A table changes as the code's spectrum does."""
    if isinstance(target, Asce7):
        return dataclasses.replace(target, sds=scale * target.sds, sd1=scale * target.sd1, damping=damping)
    if isinstance(target, Eurocode8):
        return dataclasses.replace(target, ag=scale * target.ag, damping=damping)
    new, old = (Eurocode8(ag=1.0, soil="B", damping=ratio)(target.periods) for ratio in (damping, target.damping))
    return dataclasses.replace(target, sa=scale * target.sa * new / old, damping=damping)


def _equivalent(
    building: ShearBuilding, target: Target, scale: float, duration: float, cutoff: float, iterate: bool
) -> tuple[GroundMotion, Array]:
    """The stationary motion of one scale, and (T_eq, ζ_eq) after each pass (section 2.2.2)."""
    damping, passes = target.damping, []
    for _ in range(_MOST_PASSES):
        motion = compatible_motion(_damped(target, scale, damping), duration=duration, cutoff=cutoff, correct=False)
        modes, _ = stationary(building, motion, 0.0, storeywise=False)
        before, damping = damping, float(modes.damping_ratios[0])
        passes.append((2 * np.pi / modes.frequencies[0], damping))
        if damping > _MOST_DAMPING:
            raise ConvergenceError(
                f"at {scale:g} times the spectrum the equivalent damping is {damping:.0%} of critical, for which no "
                "response spectrum is defined: lower the scales, or check post_yield_ratio and the dampers"
            )
        if not iterate or abs(damping - before) < _TOLERANCE:
            return motion, np.array(passes)
    raise ConvergenceError(f"the damping iteration did not settle at {scale:g} times the spectrum: use iterate=False")


def _averaged(building: ShearBuilding, steady: GroundMotion, motion: GroundMotion) -> Drifts:
    """ω_eq(t) and ζ_eq(t) from the steady states at several amplitudes of the envelope, and c(t) by eq. 24."""
    envelope = np.abs(motion.modulation(motion.times))
    ladder = np.unique(np.linspace(envelope.min(), envelope.max(), _RUNGS))
    states = [stationary(building, steady, 0.0, gain=max(rung, 1e-6) ** 2, storeywise=False)[0] for rung in ladder]
    omega = np.interp(envelope, ladder, [modes.frequencies[0] for modes in states])[:, None]
    beta = 2 * omega * np.interp(envelope, ladder, [modes.damping_ratios[0] for modes in states])[:, None]
    forcing = np.pi * motion.density(omega, motion.times[:, None]) / omega**2
    return averaged(average(motion.times[1], beta[None], forcing[None])[0], omega, beta, forcing)
