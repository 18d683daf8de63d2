"""The earthquakes that a verification chooses from, and the storey model's peaks in all of them.

An earthquake is a record, with a draw of the random parameters where there are any, at one level.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from problems._building._cases import Cases
from problems._building._uncertainty import ground_parameters
from problems._verification._model import Analysis
from rbdo.dynamics import Request, Simulation, quantities
from rbdo.excitation import SMOOTH, RecordSuite, as_suite
from rbdo.extending import Array, Pool, Progress
from rbdo.lanes import WIDE
from rbdo.risk import Case, Criterion, Site

GIVEN = ("drift_ratio", "floor_acceleration")  # by the user's model

_STEP = 0.04  # between the logarithms of two levels of the hazard, as in rbdo.loss
_RUNG, _RECORDED_RUNG = 0.2, 0.08  # the same, between two at which the storey model is run
_BELOW, _ABOVE = 1.5, 2.0  # how far the storey model is run beyond the levels that count
_ON_A_SITE, _IN_ONE_MOTION = 2048, 16384  # synthetic records
_PER_DRAW = 16  # synthetic records
_RECORDED_DRAWS = 256
_LONGEST_STEP = 0.01  # s, of a synthetic record
_TINY = 1e-30  # stands for a peak of 0, which has no logarithm


class Span(NamedTuple):
    """The levels that a criterion counts: their `columns` among all, and the share of its rate that each has."""

    columns: slice
    weights: Array
    slopes: Array  # of the weights, by the logarithm of the motion's strength


class Earthquakes:
    """The same for every design. `scales` are the multiples of the motion, and `ladder` those that are simulated."""

    def __init__(self, cases: Cases, criteria: Sequence[Criterion], seed: int, samples: int | None) -> None:
        self.cases, self.site = cases, cases.site
        self.building = building = cases.building(cases.reference)
        asked = functools.reduce(operator.or_, (criterion.request(building) for criterion in criteria))
        names = (*GIVEN, *sorted({*asked.peaks} - {*GIVEN, "drift"}))
        self.request = Request(peaks=names, collapse_drift=asked.collapse_drift)
        self.collapse_drift = self.request.collapse_limit(building)
        ends = np.cumsum([0, *(quantities(building)[name] for name in names)])
        self.places = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(names)}

        size = as_suite(cases.motion).size
        self.recorded = size is not None
        self.scales, self.spans = _levels(criteria, cases.site)
        low, high = self.scales.min() / _BELOW, self.scales.max() * _ABOVE
        rungs = math.ceil(math.log(high / low) / (_RECORDED_RUNG if size else _RUNG)) + 1
        self.ladder = np.geomspace(low, high, rungs)

        most = _ON_A_SITE if any(criterion.level(cases.site) is None for criterion in criteria) else _IN_ONE_MOTION
        self.runs = _runs(size, min(max(samples or most, 2 * WIDE), most), seed, random=bool(cases.dimension))
        self.draws = cases.draws(seed, len(self.runs)) if cases.dimension else [{}] * len(self.runs)
        self.owners = np.repeat(np.arange(len(self.runs)), [run.last - run.first for run in self.runs])
        self.numbers = np.concatenate([np.arange(run.first, run.last) for run in self.runs])
        # Records that share a draw, and draws that share a recorded motion, are not independent.
        self.clusters = self.numbers if size else self.owners if cases.dimension else np.arange(self.owners.size)

    @property
    def shape(self) -> tuple[int, int]:
        return self.owners.size, self.scales.size

    def cases_of(self, x: Array) -> list[Case]:
        """One for each of the `runs`."""
        if not self.cases.dimension:
            return [self.cases.case(x, {})] * len(self.runs)
        return [self.cases.case(x, draw) for draw in self.draws]

    def log_peaks(self, cases: Sequence[Case], pool: Pool, progress: Progress) -> Array:
        """Of the storey model: (records, ladder, places)."""
        tasks = ((case, run, self.ladder, self.request) for case, run in zip(cases, self.runs, strict=True))
        found = []
        for peaks in pool.map(_peaks, tasks):
            found.append(peaks)
            progress("Running the storey model", len(found), len(cases))
        return np.log(np.maximum(np.concatenate(found), _TINY), dtype=np.float32)

    def at(self, log_peaks: Array, log_scales: Array) -> Array:
        """Between the rungs of the ladder, for (1 or records, levels). Beyond it, peaks follow the level."""
        rungs = np.log(self.ladder)
        within = np.clip(log_scales, rungs[0], rungs[-1])
        where = (within - rungs[0]) / (rungs[1] - rungs[0])
        below = np.minimum(where.astype(int), rungs.size - 2)
        low, high = (log_peaks[np.arange(len(log_peaks))[:, None], below + k] for k in range(2))
        share, beyond = (each[..., None].astype(np.float32) for each in (where - below, log_scales - within))
        return low + share * (high - low) + beyond

    def analysis(self, x: Array, cases: Sequence[Case], record: int, level: int) -> Analysis:
        """One earthquake, as the user's model is given it."""
        owner = self.owners[record]
        dt, acceleration = _record(cases[owner], self.runs[owner].seed, int(self.numbers[record]), self.scales[level])
        return Analysis(named(self.cases, x, self.draws[owner]), dt, acceleration)


def named(cases: Cases, x: Array, draw: Mapping[str, float]) -> Mapping[str, float | Array]:
    """The designed and the random numbers, without those that the record already holds."""
    in_record = {"intensity", *ground_parameters(cases.motion)} - cases.space.references.keys()
    return cases.values(x, {name: value for name, value in draw.items() if name not in in_record})


def _levels(criteria: Sequence[Criterion], site: Site | None) -> tuple[Array, dict[Criterion, Span]]:
    scales, spans = np.empty(0), {}
    for level in dict.fromkeys(criterion.level(site) for criterion in criteria):
        if level is None:
            assert site
            fine = math.ceil(math.log(site.im_range[1] / site.im_range[0]) / (site.levels - 1) / _STEP)
            own, weights = site.grid(fine) / site.intensity.mean, site.weights(fine) / site.curves(fine)[0, 0]
        else:
            own, weights = np.array([level]), np.array([[1.0], [0.0]])
        spans[level] = Span(slice(scales.size, scales.size + own.size), *weights)
        scales = np.append(scales, own)
    return scales, {criterion: spans[criterion.level(site)] for criterion in criteria}


def _runs(size: int | None, records: int, seed: int, *, random: bool) -> list[Simulation]:
    """With random parameters, each run has a draw of its own."""
    if size and random:
        return [Simulation(seed, i, i + 1) for i in range(size)] * math.ceil(_RECORDED_DRAWS / size)
    if size:
        return [Simulation(seed, 0, size)]
    if random:
        return [Simulation(seed + i, 0, _PER_DRAW) for i in range(max(records // _PER_DRAW, WIDE))]
    return [Simulation(seed, first, min(first + 2 * WIDE, records)) for first in range(0, records, 2 * WIDE)]


def _peaks(case: Case, run: Simulation, ladder: Array, request: Request) -> Array:
    demand = run.demand(case.building, case.motion, case.factor * ladder, request)
    return np.concatenate([demand[name].peaks() for name in request.peaks], axis=2)


def _record(case: Case, seed: int, number: int, scale: float) -> tuple[float, Array]:
    """The step, and the ground acceleration in m/s²."""
    suite, scale = as_suite(case.motion), scale * case.factor
    if isinstance(suite, RecordSuite):
        return suite.records[number].dt, scale * suite.records[number].acceleration
    first = number if suite.size else number - number % WIDE
    step = min(1 / suite.cutoff, _LONGEST_STEP)
    batch = next(
        each for each in suite.batches(np.array([scale]), step, seed, first, number + 1) if number in each.records
    )
    lane = int(np.argmax(batch.records == number))
    load = batch.scales[0] * batch.load[: None if batch.ends is None else batch.ends[lane] + 1, lane].astype(float)
    load[1:-1] -= SMOOTH * np.diff(load, 2)  # the integrator's load is averaged about each instant
    return batch.dt, load
