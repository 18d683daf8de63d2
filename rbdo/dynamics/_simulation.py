"""The `simulation` method: nonlinear time histories under synthetic or recorded motions."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics._demand import Demand, Evaluator, Request, quantities
from rbdo.dynamics._integrator import Integrator
from rbdo.dynamics._sampled import SampledDemand
from rbdo.dynamics._scheme import Scheme
from rbdo.excitation import SMOOTH, Batch, GroundMotion, Suite, as_suite
from rbdo.lanes import WIDE, Single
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
    rough : bool
        Whether errors of a few percent in a peak acceleration or force do no harm, as in a search. The steps are then
        twice as long.
    """

    seed: int = 0
    first: int = 0
    last: int = WIDE
    rough: bool = field(default=False, kw_only=True)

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
        fine = bool(squares) or not (self.rough or _DEFORMATIONS.issuperset(peaks))
        step, integrators = Scheme.longest_step(building, suite.cutoff, fine=fine), {}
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
