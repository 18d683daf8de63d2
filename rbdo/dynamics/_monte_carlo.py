"""The statistics of a building's response to many synthetic records."""

import warnings

import numpy as np

from rbdo import _checks
from rbdo._errors import AccuracyWarning
from rbdo._parallel import Workers, pool
from rbdo._scope import check_types
from rbdo._types import Array, Seed
from rbdo.dynamics._demand import collapse_limit
from rbdo.dynamics._integrator import Integrator
from rbdo.dynamics._response import SimulatedResponse
from rbdo.dynamics._scheme import Scheme
from rbdo.excitation import MAX_SAMPLES, GroundMotion, as_suite, root_seed
from rbdo.lanes import WIDE
from rbdo.structures import ShearBuilding

_SERIES = ("drift", "drift_rate", "floor_acceleration")
_MOST_BLOCKS = 8  # of 64 records, in one task
_MOST_WORK = 2e7  # steps times storeys times blocks in one task, about a second; a thread cannot be stopped within one


def simulate(
    building: ShearBuilding,
    motion: GroundMotion,
    *,
    samples: int = 2048,
    rng: Seed = None,
    workers: Workers = None,
    collapse_drift: float | None = None,
) -> SimulatedResponse:
    """Run nonlinear time histories from rest under synthetic records, and give their statistics.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion
    samples : int
        The number of records.
    rng : int, Generator or None
        The same seed gives every building the same records.
    workers : int or Executor, optional
        By default, all cores. The result does not depend on it.
    collapse_drift : float, optional
        The drift ratio that counts as a collapse. By default it is 0.1 with P-Δ or a law that loses strength, and there
        is none otherwise. A record stops at twice that.

    Returns
    -------
    SimulatedResponse

    Examples
    --------
    >>> from rbdo.excitation import WhiteNoise
    >>> from rbdo.structures import ModalDamping
    >>> building = ShearBuilding([4e4, 4e4], 3e7, damping=ModalDamping(0.05))
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=5, cutoff=60)
    >>> simulate(building, motion, samples=64, rng=1).peak_drifts.shape
    (64, 2)
    """
    check_types(building, motion)
    samples, seed = _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES), root_seed(rng)
    limit, step = collapse_limit(building, collapse_drift), Scheme.longest_step(building, motion.cutoff, fine=True)
    each = WIDE * int(np.clip(_MOST_WORK * step / (motion.duration * building.storeys), 1, _MOST_BLOCKS))
    tasks = ((building, motion, step, limit, seed, at, min(at + each, samples)) for at in range(0, samples, each))
    sums, parts = np.zeros((2, len(_SERIES), motion.times.size, building.storeys)), []
    for part in pool(workers).map(_sums_and_peaks, tasks):
        sums += part[: sums.size].reshape(sums.shape)
        parts.append(part[sums.size :].reshape(-1, building.storeys).copy())  # a view would keep the sums alive
    square, fourth = sums / samples
    std, peaks = np.sqrt(square), np.vstack(parts)
    stderr = np.sqrt(np.maximum(fourth - square**2, 0) / (samples - 1)) / np.maximum(2 * std, 1e-300)
    collapsed = np.any(peaks > (limit or np.inf) * building.heights, axis=1)
    if collapsed.any():
        warnings.warn(
            f"the building collapsed under {collapsed.sum():,} of {samples:,} records, so the standard deviations "
            "mean little: use `collapsed` and `peak_drifts`",
            AccuracyWarning,
            stacklevel=2,
        )
    return SimulatedResponse(
        times=motion.times.copy(),
        drift_std=std[0],
        velocity_std=std[1],
        acceleration_std=std[2],
        drift_stderr=stderr[0],
        velocity_stderr=stderr[1],
        acceleration_stderr=stderr[2],
        peak_drifts=peaks,
        collapsed=collapsed,
    )


def _sums_and_peaks(
    building: ShearBuilding, motion: GroundMotion, step: float, limit: float | None, seed: int, first: int, last: int
) -> Array:
    """The sums of the squares and of the fourth powers, (2, series, times, storeys), then the records' peak drifts."""
    n, integrator, peaks = building.storeys, None, []
    sums = np.zeros((2, len(_SERIES), motion.times.size, n))
    for batch in as_suite(motion).batches(np.ones(1), step, seed, first, last):
        integrator = integrator or Integrator(building, batch.dt, series=_SERIES, collapse_drift=limit)
        used = np.count_nonzero(batch.records >= 0)
        for instants, values in integrator.history(batch.load, (len(batch.load) - 1) // (motion.times.size - 1)):
            for i, name in enumerate(_SERIES):
                square = np.square(values[name][:, -n:, :used], dtype=float)
                sums[0, i, instants] += square.sum(axis=-1)
                sums[1, i, instants] += np.einsum("tsr,tsr->ts", square, square)
        peaks.append(integrator.peaks["drift"].T[:used].ravel())
    return np.concatenate([sums.ravel(), *peaks])
