"""The tail-equivalent linearization method (Alibrandi 2015, section 3)."""

import dataclasses
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import AccuracyWarning, ConvergenceError, InputError
from rbdo._parallel import Workers, pool
from rbdo._types import Array, Progress, silent
from rbdo.dynamics import Analytical, Request
from rbdo.excitation import GroundMotion, Synthesizer
from rbdo.structures import ShearBuilding
from rbdo.telm._inputs import checked_barriers, checked_effort, checked_starts, series_for
from rbdo.telm._range import Planned, caveats, unconverged
from rbdo.telm._result import TelmResult
from rbdo.telm._search import STAND_INS, nearest, stand_in
from rbdo.telm._system import TailEquivalentSystem

_SPEEDS = Request(variances=("drift_rate",))
_INSTANTS = 7  # of a nonstationary motion
_ACTIVE = 0.4  # they span the time in which σ of the drift's rate is above this share of its largest


def design_point(
    building: ShearBuilding,
    motion: GroundMotion,
    barrier: float,
    *,
    storey: int = 1,
    time: float | None = None,
    periodic: bool = False,
    starts: int | None = None,
) -> TailEquivalentSystem:
    """The likeliest record that brings one storey's drift to a barrier at one instant, from rest.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    barrier : float
        A drift in m.
    storey : int
        Counted from 1.
    time : float, optional
        In s, rounded to a step of the integration. By default it is the end of a stationary motion, and otherwise the
        instant at which the storey moves most.
    periodic, starts
        As in `telm`.

    Returns
    -------
    TailEquivalentSystem
    """
    series, barrier = series_for(building, motion, periodic), _checks.positive("barrier", barrier)
    storey = _checks.count("storey", storey, at_most=building.storeys)
    if time is not None:
        step = round(_checks.number("time", time, at_least=2 * series.dt, at_most=motion.duration) / series.dt)
    elif _is_stationary(motion):
        step = series.steps
    else:
        step = series.stride * int(_speeds(building, motion)[:, storey - 1].argmax())
    task = (building, series, storey, (step,), barrier, checked_starts(building, starts))
    system = _systems(task, _searches(*task))[0]
    for message in unconverged([system]):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return system


def telm(
    building: ShearBuilding,
    motion: GroundMotion,
    barriers: ArrayLike,
    *,
    storeys: Sequence[int] | None = None,
    periodic: bool = False,
    starts: int | None = None,
    workers: Workers = None,
    progress: Progress = silent,
) -> TelmResult:
    """The probability that each storey's drift passes each barrier, by tail-equivalent linearization.

    The likeliest record that reaches a barrier defines a linear system, and Vanmarcke's rate gives that system's first
    passage (Alibrandi 2015). The paper treats stationary motions only. Under any other, design points are found at
    seven instants, and the rate is integrated over the systems that they define.

    Past yield the probability is usually too high, by a factor of 2 to 3 at 1e-2 for the paper's oscillator. `verify`
    measures it for the case in hand.

    Parameters
    ----------
    building : ShearBuilding
        With P-Δ and any devices, but no law that loses strength.
    motion : GroundMotion
    barriers : (barriers,) or (storeys, barriers)
        Drifts in m: one list, or a row for each of `storeys`.
    storeys : list of int, optional
        Counted from 1; all by default.
    periodic : bool
        Whether the record is the paper's series, ω_k = 2πk/duration up to the cutoff, whose end runs into its start.
    starts : int, optional
        A sharp yield point makes several local design points, so the best of so many searches is kept. By default 3
        for a bilinear law or a Bouc-Wen exponent of 10 or more, and otherwise 1.
    workers : int or Executor, optional
    progress : callable, optional
        Called as ``progress(label, done, total)``.

    Returns
    -------
    TelmResult

    Examples
    --------
    >>> from rbdo.excitation import WhiteNoise
    >>> from rbdo.structures import ModalDamping
    >>> building = ShearBuilding([4e4], 6e6, damping=ModalDamping(0.05))
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=20, cutoff=60)
    >>> telm(building, motion, [0.05, 0.07]).beta.round(1)
    array([[3.8, 5.4]])
    """
    series, starts = series_for(building, motion, periodic), checked_starts(building, starts)
    numbers, rows = checked_barriers(building, barriers, storeys)
    stationary, speeds = _is_stationary(motion), _speeds(building, motion)
    steps = {n: (series.steps,) if stationary else _instants(speeds[:, n - 1], series) for n in numbers}
    tasks = [(building, series, n, steps[n], x, starts) for n, row in zip(numbers, rows, strict=True) for x in row]
    best, std = [], []
    for task, found in zip(tasks, pool(workers).map(_searches, tasks), strict=True):
        systems = _systems(task, found)
        std.append(_over_time(systems, np.ones(len(speeds)) if stationary else speeds[:, task[2] - 1]))
        spent, converged = sum(s.time_histories for s in systems), all(s.converged for s in systems)
        best.append(dataclasses.replace(min(systems, key=lambda s: s.beta), time_histories=spent, converged=converged))
        progress("Design points", len(best), len(tasks))
    for message in caveats(building, best, speeds, stationary):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return TelmResult(
        storeys=numbers,
        barriers=rows.copy(),
        systems=tuple(tuple(best[i : i + rows.shape[1]]) for i in range(0, len(best), rows.shape[1])),
        stationary=stationary,
        _std=np.stack(std, axis=-1).reshape(2, -1, *rows.shape),
    )


def check_inputs(
    building: ShearBuilding,
    motion: GroundMotion,
    barriers: ArrayLike,
    *,
    storeys: Sequence[int] | None = None,
    periodic: bool = False,
    starts: int | None = None,
    samples: int = 20_000,
    target_cov: float = 0.15,
    rarest: float = 1e-7,
) -> None:
    """Raise the `InputError` that `telm` or `verify` would, without doing their work.

    It also warns of the assumptions of `telm` that the inputs alone show to fail.

    Parameters
    ----------
    building, motion, barriers, storeys, periodic, starts
        As in `telm`.
    samples, target_cov, rarest
        As in `verify`.
    """
    series_for(building, motion, periodic)
    checked_starts(building, starts)
    numbers, rows = checked_barriers(building, barriers, storeys)
    checked_effort(samples, target_cov, rarest)
    planned = [Planned(n, barrier) for n, row in zip(numbers, rows, strict=True) for barrier in row]
    for message in caveats(building, planned, _speeds(building, motion), _is_stationary(motion)):
        warnings.warn(message, AccuracyWarning, stacklevel=2)


def _is_stationary(motion: GroundMotion) -> bool:
    return motion.spectrum.stationary and motion.envelope is None


def _speeds(building: ShearBuilding, motion: GroundMotion) -> Array:
    """σ of the drifts' rates by statistical linearization, (times, storeys). Only its course in time is used."""
    try:
        found = Analytical().demand(building, motion, np.ones(1), _SPEEDS)
    except (ConvergenceError, InputError):  # a law that has no linearization, or none for this motion
        found = Analytical().demand(stand_in(building, *STAND_INS[0]), motion, np.ones(1), _SPEEDS)
    return np.sqrt([np.interp(motion.times, found.times, row) for row in found["drift_rate"].variance[0].T]).T


def _instants(speed: Array, series: Synthesizer) -> tuple[int, ...]:
    active, peak = np.flatnonzero(speed >= _ACTIVE * speed.max()), int(speed.argmax())
    at = np.linspace(active[0], active[-1], _INSTANTS).round().astype(int)
    at[1 + np.abs(at[1:-1] - peak).argmin()] = peak
    return tuple((series.stride * np.unique(at)).tolist())


def _searches(
    building: ShearBuilding, series: Synthesizer, storey: int, steps: tuple[int, ...], barrier: float, starts: int
) -> Array:
    """A row for each step: whether the search converged, its sweeps, and the design point."""
    found = (nearest(building, series, storey - 1, step, barrier, starts) for step in steps)
    return np.array([np.append([search.converged, search.sweeps], search.u) for search in found])


def _systems(
    task: tuple[ShearBuilding, Synthesizer, int, tuple[int, ...], float, int], rows: Array
) -> list[TailEquivalentSystem]:
    building, series, storey, steps, barrier, _ = task
    return [
        TailEquivalentSystem(
            storey=storey,
            barrier=float(barrier),
            time=series.motion.duration * step / series.steps,
            u=row[2:].copy(),
            time_histories=int(row[1]),
            converged=bool(row[0]),
            _building=building,
            _series=series,
        )
        for step, row in zip(steps, rows, strict=True)
    ]


def _over_time(systems: list[TailEquivalentSystem], shape: Array) -> Array:
    """√λ0 and √λ2 at all of `motion.times`. Between the systems' instants they follow `shape`."""
    times, at = systems[0]._series.motion.times, [system.time for system in systems]
    ratios = np.sqrt([system.moments[::2] for system in systems]).T / np.interp(at, times, shape)
    return np.array([shape * np.interp(times, at, ratio) for ratio in ratios])
