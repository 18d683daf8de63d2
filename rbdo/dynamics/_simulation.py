"""The `simulation` method: nonlinear time histories under synthetic or recorded motions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers, pool
from rbdo._types import Array, Seed
from rbdo.dynamics._analytical import check_types
from rbdo.dynamics._demand import Demand, Evaluator, Request
from rbdo.dynamics._integrator import (
    ACCELERATION,
    DRIFT,
    FORCE,
    PEAK,
    SMOOTH,
    STRAIGHT,
    VELOCITY,
    Integrator,
    loads,
    longest_step,
    substeps,
)
from rbdo.dynamics._response import SimulatedResponse, TimeHistory
from rbdo.dynamics._sampled import SampledDemand
from rbdo.excitation import Accelerogram, GroundMotion, Suite, as_suite
from rbdo.excitation._synthesis import MAX_SAMPLES, MAX_STEPS, Synthesizer, block_ranges, root_seed, steps_for
from rbdo.lanes import WIDE, Single
from rbdo.structures import ShearBuilding


@dataclass(frozen=True)
class Simulation(Evaluator):
    """Nonlinear time histories under records `first` to `last` − 1 of the `seed`."""

    seed: int = 0
    first: int = 0
    last: int = WIDE

    name: ClassVar[str] = "simulation"

    def demand(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request) -> Demand:
        suite, n, count = as_suite(motion), building.storeys, self.last - self.first
        times = suite.motion.times
        drifts, squares = np.empty((count, levels.size, n), np.float32), np.zeros((levels.size, times.size, n, 3))
        step = longest_step(building, suite.cutoff) / (2 if request.variances else 1)
        for batch in suite.batches(levels, step, self.seed, self.first, self.last):
            integrator, used = Integrator(building, batch.dt), batch.records >= 0
            rows = batch.records[used] - self.first
            for run in reversed(range(levels.size)):
                peaks = integrator.peaks(batch.load, batch.scales[run : run + 1])[0]
                drifts[rows, run] = peaks.T[used]
                if request.variances:
                    load = batch.load * np.float32(batch.scales[run])
                    history = integrator.history(load, (len(load) - 1) // (times.size - 1))[..., used]
                    squares[run] += np.square(history[:, :, [DRIFT, VELOCITY, ACCELERATION]], dtype=float).sum(axis=-1)
                elif not building.hysteresis or (peaks.T / building.heights).max() < request.negligible_drift:
                    drifts[rows, :run] = peaks.T[used, None] * (levels[:run, None] / levels[run])
                    break
        drift, rate, acceleration = np.moveaxis(squares / count, -1, 0)
        variances = {"drift": drift, "drift_ratio": drift / building.heights**2, "drift_rate": rate}
        variances["floor_acceleration"] = np.concatenate([acceleration[..., :1], acceleration], axis=2)
        found: dict[str, np.ndarray] = {"drift": drifts, "drift_ratio": drifts / building.heights.astype(np.float32)}
        return SampledDemand(building, found, variances, times, suite.motion.strong)


def simulate(
    building: ShearBuilding, motion: GroundMotion, *, samples: int = 2048, rng: Seed = None, workers: Workers = None
) -> SimulatedResponse:
    """The response to `samples` synthetic records, from rest. The same seed gives every building the same records."""
    check_types(building, motion)
    samples, seed = _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES), root_seed(rng)
    tasks = ((building, motion, seed, *blocks, samples) for blocks in block_ranges(samples, 8))
    sums, peaks = np.zeros((2, 3, motion.times.size, building.storeys)), []
    for part in pool(workers).map(_sums_and_peaks, tasks):
        sums += part[: sums.size].reshape(sums.shape)
        peaks.append(part[sums.size :].reshape(-1, building.storeys))
    square, fourth = sums / samples
    std = np.sqrt(square)
    stderr = np.sqrt(np.maximum(fourth - square**2, 0) / (samples - 1)) / np.maximum(2 * std, 1e-300)
    return SimulatedResponse(
        times=motion.times.copy(),
        drift_std=std[0],
        velocity_std=std[1],
        acceleration_std=std[2],
        drift_stderr=stderr[0],
        velocity_stderr=stderr[1],
        acceleration_stderr=stderr[2],
        peak_drifts=np.vstack(peaks),
    )


def histories(
    building: ShearBuilding, motion: GroundMotion, seed: int, first: int, last: int, samples: int
) -> Iterator[Single]:
    """For each block of the first `samples` records: (motion.times, storeys, DRIFT … PEAK, records)."""
    # Velocities are central differences, which need a shorter step than the drifts do.
    synthesizer = Synthesizer(motion, steps_for(motion, longest_step(building, motion.cutoff) / 2))
    integrator, stride = Integrator(building, synthesizer.dt), synthesizer.steps // (motion.times.size - 1)
    for block in range(first, last):
        yield integrator.history(loads(synthesizer.block(seed, block), SMOOTH), stride)[..., : samples - block * WIDE]


def _sums_and_peaks(
    building: ShearBuilding, motion: GroundMotion, seed: int, first: int, last: int, samples: int
) -> Array:
    sums, peaks = np.zeros((2, motion.times.size, building.storeys, 3)), []
    for history in histories(building, motion, seed, first, last, samples):
        square = np.square(history[:, :, [DRIFT, VELOCITY, ACCELERATION]], dtype=float)
        sums += square.sum(axis=-1), np.einsum("tsqr,tsqr->tsq", square, square)
        peaks.append(history[-1, :, PEAK].T.ravel())
    return np.concatenate([np.moveaxis(sums, -1, 1).ravel(), *peaks])


def shared_peaks(
    buildings: Sequence[ShearBuilding],
    motion: GroundMotion,
    scales: Array,
    harmless: float,
    seed: int,
    first: int,
    last: int,
) -> Iterator[tuple[int, int, Single]]:
    """(building's index, block, peak drifts (scales, storeys, records)). Buildings of one step share the synthesis.

    `scales` rise. Below one at which no drift reaches `harmless`, peaks are scaled from it and not integrated.
    """
    steps = [steps_for(motion, longest_step(building, motion.cutoff)) for building in buildings]
    for count in sorted(set(steps)):
        synthesizer = Synthesizer(motion, count)
        integrators = {i: Integrator(b, synthesizer.dt) for i, b in enumerate(buildings) if steps[i] == count}
        for block in range(first, last):
            ground = loads(synthesizer.block(seed, block), SMOOTH)
            for i, integrator in integrators.items():
                peaks = np.empty((scales.size, buildings[i].storeys, WIDE), np.float32)
                for level in reversed(range(scales.size)):
                    peaks[level] = integrator.peaks(ground, scales[level : level + 1])[0]
                    if not buildings[i].hysteresis or peaks[level].max() < harmless:
                        peaks[:level] = peaks[level] * (scales[:level, None, None] / scales[level])
                        break
                yield i, block, peaks


def time_history(building: ShearBuilding, record: Accelerogram) -> TimeHistory:
    """The response from rest to one record, at its samples. Steps are cut as the building's frequencies demand."""
    cuts, acceleration = _resampled(building, record)
    history = (
        Integrator(building, record.dt / cuts).history(loads(acceleration[None], STRAIGHT), cuts)[..., 0].astype(float)
    )
    return TimeHistory(
        times=record.times,
        drift=history[..., DRIFT],
        force=history[..., FORCE],
        acceleration=history[..., ACCELERATION],
        peak_drifts=history[-1, :, PEAK],
    )


def peak_drifts(building: ShearBuilding, record: Accelerogram, scales: ArrayLike = 1.0) -> Array:
    """The largest |drift| in m under each multiple of a record, (scales, storeys): its incremental dynamic analysis."""
    factors = _checks.vector("scales", scales)
    cuts, acceleration = _resampled(building, record)
    integrator = Integrator(building, record.dt / cuts)
    groups = (np.outer(factors[i : i + WIDE], acceleration) for i in range(0, factors.size, WIDE))
    peaks = [integrator.peaks(loads(group, STRAIGHT), np.ones(1))[0].T for group in groups]
    return np.vstack(peaks, dtype=float)[: factors.size]


def _resampled(building: ShearBuilding, record: Accelerogram) -> tuple[int, Array]:
    if not isinstance(building, ShearBuilding) or not isinstance(record, Accelerogram):
        raise InputError("give a ShearBuilding and an Accelerogram(dt, acceleration)")
    cuts, samples = substeps(building, record.dt), record.acceleration.size
    _checks.count("the number of steps that this building needs for this record", cuts * samples, at_most=MAX_STEPS)
    return cuts, np.interp(np.arange(cuts * (samples - 1) + 1) / cuts, np.arange(samples), record.acceleration)
