"""The `simulation` method: nonlinear time histories under synthetic or recorded motions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers, pool
from rbdo._scope import check_types
from rbdo._types import Array, Seed
from rbdo.dynamics._demand import Demand, Evaluator, Request, quantities
from rbdo.dynamics._integrator import Integrator
from rbdo.dynamics._response import SimulatedResponse, TimeHistory
from rbdo.dynamics._sampled import SampledDemand
from rbdo.dynamics._scheme import Scheme
from rbdo.excitation import Accelerogram, Batch, GroundMotion, Suite, as_suite
from rbdo.excitation._record_suite import hat_weighted
from rbdo.excitation._suite import SMOOTH
from rbdo.excitation._synthesis import MAX_SAMPLES, MAX_STEPS, block_ranges, root_seed
from rbdo.lanes import WIDE, Single, buffer
from rbdo.structures import ShearBuilding

_DRIFTS = {"drift", "drift_ratio"}
_DEFORMATIONS = {*_DRIFTS, "isolator_displacement"}  # whose peaks the integrator keeps in any case


@dataclass(frozen=True)
class Simulation(Evaluator):
    """The evaluator that runs nonlinear time histories. It takes every element and every suite.

    Parameters
    ----------
    seed : int
        With its number, it fixes each synthetic record; see `rbdo.excitation.root_seed`.
    first, last : int
        Records `first` to `last` − 1 are run, or as many of them as the suite has. For synthetic records `first` is a
        multiple of 64.
    """

    seed: int = 0
    first: int = 0
    last: int = WIDE

    name: ClassVar[str] = "simulation"

    def check(self, building: ShearBuilding, motion: GroundMotion | Suite, request: Request) -> None:
        """Refuse a quantity that the building does not have, and a variance under recorded motions."""
        known, suite = quantities(building), as_suite(motion)
        for name in (*request.peaks, *request.variances):
            _checks.choice("a quantity of this building", name, known)
        if request.variances and suite.size is not None:
            raise InputError(
                f"recorded motions give no standard deviation of {request.variances[0]} through time, since their "
                "strong shaking comes at different instants: use its peak, or a stochastic ground motion"
            )
        if not 0 <= self.first < min(self.last, suite.size or self.last):
            raise InputError(f"the suite has no records from number {self.first} to {self.last - 1}")

    def demand(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request) -> Demand:
        """The peaks of each record at each level, always with those of the drift; see `Evaluator.demand`."""
        self.check(building, motion, request)
        suite, places = as_suite(motion), quantities(building)
        last = min(self.last, suite.size or self.last)
        times, strong = (np.empty(0), np.empty(0, bool)) if suite.size else (suite.motion.times, suite.motion.strong)
        peaks = {
            name: np.empty((last - self.first, levels.size, places[name]), np.float32)
            for name in ("drift", *request.peaks)
            if name != "drift_ratio"
        }
        series = {"drift" if name == "drift_ratio" else name for name in request.variances}
        squares = {name: np.zeros((levels.size, times.size, places[name])) for name in sorted(series)}
        # Rates and forces hold more of the higher modes than deformations do.
        fine = bool(squares) or not (suite.rough or _DEFORMATIONS.issuperset(peaks))
        step, integrators = Scheme.longest_step(building, suite.cutoff) / (2 if fine else 1), {}
        for batch in suite.batches(levels, step, self.seed, self.first, last):
            if batch.dt not in integrators:
                integrators[batch.dt] = Integrator(
                    building,
                    batch.dt,
                    peaks=[*peaks],
                    series=[*squares],
                    collapse_drift=request.collapse_limit(building),
                )
            self._fill(building, integrators[batch.dt], batch, request, peaks, squares)
        variances = {name: total / (last - self.first) for name, total in squares.items()}
        peaks["drift_ratio"] = np.divide(peaks["drift"], building.heights, dtype=np.float32)
        if "drift" in variances:
            variances["drift_ratio"] = variances["drift"] / building.heights**2
        return SampledDemand(building, peaks, variances, times, strong)

    def _fill(
        self,
        building: ShearBuilding,
        integrator: Integrator,
        batch: Batch,
        request: Request,
        peaks: dict[str, Single],
        squares: dict[str, Array],
    ) -> None:
        """Run one batch from its highest multiple down, until the rest are in proportion."""
        used, on_ground = batch.records >= 0, not building.assembly.isolated
        rows = batch.records[used] - self.first
        for run in reversed(range(batch.scales.size)):
            scale = batch.scales[run]
            if squares:
                found, sums = _with_squares(integrator, batch, run, squares, on_ground)
            else:
                found, sums = integrator.run(batch.load, scale, batch.ends), {}
            if on_ground and "floor_acceleration" in found:
                found["floor_acceleration"][0] = scale * batch.pga
            done = run > 0 and _in_proportion(building, integrator, request)
            runs = slice(0 if done else run, run + 1)
            factors = batch.scales[runs] / scale
            for name, values in peaks.items():
                values[rows, batch.levels[runs, used]] = factors[:, None, None] * found[name].T[used]
            for (name, lane), total in sums.items():
                squares[name][batch.levels[runs, lane]] += factors[:, None, None] ** 2 * total
            if done:
                return


def _with_squares(
    integrator: Integrator, batch: Batch, run: int, squares: dict[str, Array], on_ground: bool
) -> tuple[dict[str, Single], dict[tuple[str, int], Array]]:
    """The peaks of one run, and its sums of squares over the lanes of each level, by name and first lane."""
    used, scale, level = batch.records >= 0, batch.scales[run], batch.levels[run]
    groups = {
        int(np.argmax(group)): group.astype(np.float32) for group in (used & (level == i) for i in set(level[used]))
    }
    sums = {(name, lane): np.empty(total.shape[1:]) for name, total in squares.items() for lane in groups}
    stride = (len(batch.load) - 1) // (len(next(iter(sums.values()))) - 1)
    for instants, values in integrator.history(batch.load, stride, scale, batch.ends):
        if on_ground and "floor_acceleration" in values:
            values["floor_acceleration"][:, 0] = scale * _unsmoothed(batch.load, stride * np.r_[instants])
        for (name, lane), total in sums.items():
            total[instants] = np.einsum("tpl,tpl,l->tp", values[name], values[name], groups[lane])
    return integrator.peaks, sums


def _unsmoothed(load: Single, at: np.ndarray) -> Single:
    """The ground's own acceleration at these instants. The first and the last have that of the nearest whole hat."""
    at = np.clip(at, 2, len(load) - 2)
    return load[at] - SMOOTH * (load[at - 1] - 2 * load[at] + load[at + 1])


def _in_proportion(building: ShearBuilding, integrator: Integrator, request: Request) -> bool:
    """Whether weaker shaking than that of the last run needs no run of its own."""
    assembly, largest = building.assembly, integrator.deformations.max(axis=1)
    if integrator.collapses.min() < np.inf:
        return False
    laws = [(part, part.material.law) for part in assembly.parts if part.material.law]
    if all(law.elastic and np.all(largest[part.links] < law.yield_displacement) for part, law in laws):
        return True
    # Small drifts say nothing of what a device does, nor of the floors' accelerations.
    only_drifts = _DRIFTS.issuperset(request.peaks) and not request.variances and not any(part.name for part, _ in laws)
    return only_drifts and bool(np.all(largest[assembly.storeys] < request.negligible_drift * building.heights))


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
    step = Scheme.longest_step(building, motion.cutoff) / 2
    series = "drift", "drift_rate", "floor_acceleration", "shear", "peak_drift"
    for batch in as_suite(motion).batches(np.ones(1), step, seed, first * WIDE, min(last * WIDE, samples)):
        integrator = Integrator(building, batch.dt, series=series)
        parts = integrator.history(batch.load, (len(batch.load) - 1) // (motion.times.size - 1))
        stacked = [np.stack([values[name][:, -building.storeys :] for name in series], axis=2) for _, values in parts]
        yield np.concatenate(stacked)[..., batch.records >= 0]


def _sums_and_peaks(
    building: ShearBuilding, motion: GroundMotion, seed: int, first: int, last: int, samples: int
) -> Array:
    """The sums of the squares and of the fourth powers, (2, series, times, storeys), then the peak drifts."""
    n, series, limit = (
        building.storeys,
        ("drift", "drift_rate", "floor_acceleration"),
        Request().collapse_limit(building),
    )
    sums, peaks, integrator = np.zeros((2, len(series), motion.times.size, n)), [], None
    step = Scheme.longest_step(building, motion.cutoff) / 2
    for batch in as_suite(motion).batches(np.ones(1), step, seed, first * WIDE, min(last * WIDE, samples)):
        integrator = integrator or Integrator(building, batch.dt, series=series, collapse_drift=limit)
        used = np.count_nonzero(batch.records >= 0)
        for instants, values in integrator.history(batch.load, (len(batch.load) - 1) // (motion.times.size - 1)):
            for i, name in enumerate(series):
                square = np.square(values[name][:, -n:, :used], dtype=float)
                sums[:, i, instants] += square.sum(axis=-1), np.einsum("tsr,tsr->ts", square, square)
        peaks.append(integrator.peaks["drift"].T[:used].ravel())
    return np.concatenate([sums.ravel(), *peaks])


def shared_peaks(
    buildings: Sequence[ShearBuilding],
    motion: GroundMotion,
    scales: Array,
    harmless: float,
    seed: int,
    first: int,
    last: int,
) -> Iterator[tuple[int, int, Single]]:
    """(building's index, block, peak drifts (scales, storeys, records))."""
    for block in range(first, last):
        for i, building in enumerate(buildings):
            request = Request(negligible_drift=harmless / building.heights.max())
            demand = Simulation(seed, block * WIDE, (block + 1) * WIDE).demand(building, motion, scales, request)
            yield i, block, np.moveaxis(demand["drift"].peaks(), 0, -1).astype(np.float32, order="C")


def time_history(building: ShearBuilding, record: Accelerogram) -> TimeHistory:
    """The response from rest to one record, at its samples. Steps are cut as the building's frequencies demand."""
    cuts, own = _cut(building, record)
    series, limit = ("drift", "shear", "floor_acceleration"), Request().collapse_limit(building)
    integrator, load = (
        Integrator(building, record.dt / cuts, series=series, collapse_drift=limit),
        buffer(own.size, WIDE),
    )
    load[:, 0] = own
    parts = [
        [values[name][:, -building.storeys :, 0] for name in series] for _, values in integrator.history(load, cuts)
    ]
    drift, force, acceleration = np.concatenate(parts, axis=1, dtype=float)
    return TimeHistory(
        times=record.times,
        drift=drift,
        force=force,
        acceleration=acceleration,
        peak_drifts=integrator.peaks["drift"][:, 0].astype(float),
    )


def peak_drifts(building: ShearBuilding, record: Accelerogram, scales: ArrayLike = 1.0) -> Array:
    """The largest |drift| in m under each multiple of a record, (scales, storeys): its incremental dynamic analysis."""
    factors = _checks.vector("scales", scales)
    cuts, own = _cut(building, record)
    integrator = Integrator(building, record.dt / cuts, collapse_drift=Request().collapse_limit(building))
    load, peaks = buffer(own.size, WIDE), []
    for group in np.split(factors, range(WIDE, factors.size, WIDE)):
        load[:, : group.size] = np.outer(own, group)
        peaks.append(integrator.run(load)["drift"].T[: group.size])
    return np.vstack(peaks, dtype=float)


def _cut(building: ShearBuilding, record: Accelerogram) -> tuple[int, Array]:
    """Into how many steps to cut each sample, and the load at those steps."""
    if not isinstance(building, ShearBuilding) or not isinstance(record, Accelerogram):
        raise InputError("give a ShearBuilding and an Accelerogram(dt, acceleration)")
    cuts = math.ceil(record.dt / Scheme.longest_step(building, math.pi / record.dt))
    samples = record.acceleration.size
    _checks.count("the number of steps that this building needs for this record", cuts * samples, at_most=MAX_STEPS)
    return cuts, hat_weighted(record, record.dt / cuts)[: cuts * (samples - 1) + 1]
