"""Design under limits on the statistics of the response (Mitseas 2015, chapter 6; Hurtado 2010, eq. 3.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from problems._robust._optimum import RobustCheck, RobustOptimum, verify
from problems._robust._response import COSTS, FIGURES, GROUPS, RobustResponse, estimated, jackknife, simulated
from problems._robust._uncertainty import Scenario, Uncertainty
from problems._space import DesignSpace
from rbdo import ConvergenceError, InputError
from rbdo.dynamics._analytical import check_types
from rbdo.excitation import GroundMotion
from rbdo.excitation._synthesis import MAX_SAMPLES, root_seed
from rbdo.extending import Array, Progress, Seed, Workers, checks, pool
from rbdo.optimize import Evaluation, Optimum, Problem

METHODS = ("analytical", "simulation", "published")

Criterion: TypeAlias = str | Mapping[str, float]
"""The name of a figure, or factors by name for a sum of figures (Mitseas 2015, eq. 7.13)."""

_TASK = 10  # designs
_DIVERGED = 1e6  # stands for every statistic of a design whose linearization fails
_RECORDS, _UNCERTAIN_RECORDS = 4096, 16_384


def _terms(criterion: Criterion) -> dict[str, float]:
    terms = {criterion: 1.0} if isinstance(criterion, str) else criterion
    if not isinstance(terms, Mapping) or not terms:
        raise InputError(f'give a figure such as "drift_std", or the factors of a sum by name, got {criterion!r}')
    return {
        checks.choice("a figure", name, FIGURES): checks.positive(f"the factor of {name}", factor)
        for name, factor in terms.items()
    }


def _label(criterion: Criterion) -> str:
    return " + ".join(name if factor == 1 else f"{factor:g}·{name}" for name, factor in _terms(criterion).items())


def _factors(criterion: Criterion) -> Array:
    terms = _terms(criterion)
    return np.array([terms.get(name, 0.0) for name in FIGURES])


@dataclass(frozen=True, eq=False)
class RobustLimit:
    """In every storey the `criterion` is at most `limit`, which is one number or one for each storey.

    A criterion is "weight", "initial_cost", "drift_std", "acceleration_std", "peak_drift_mean" or "peak_drift_std"
    (see `RobustResponse`), or a sum of them, such as {"peak_drift_mean": 1, "peak_drift_std": 2}.
    """

    criterion: Criterion
    limit: ArrayLike

    def __post_init__(self) -> None:
        limit = checks.vector(f"the limit on {_label(self.criterion)}", self.limit, above=0)
        checks.assign(self, criterion=_terms(self.criterion), limit=limit)

    def _rows(self, storeys: int) -> list[tuple[str, int, float]]:
        """The name, the storey and the limit of each constraint. A limit on costs alone is one for the building."""
        label, limit = _label(self.criterion), np.asarray(self.limit)
        whole = not _factors(self.criterion)[len(COSTS) :].any()
        limits = checks.vector(f"the limit on {label}", limit.squeeze(), size=1 if whole else storeys)
        return [(label if whole else f"{label} in storey {i + 1}", i, float(x)) for i, x in enumerate(limits)]


class RobustDesignProblem(Problem):
    """The least of one objective, or the front of two, within limits on the statistics of the response.

    An objective is a criterion, as in `RobustLimit`, in the storey where it is largest. By default it is the weight,
    or the initial cost where dampers are designed. `minimize` refines what the search found, simulates it with
    `samples` records, and returns a `RobustOptimum`.

    With "analytical" or "published", the limits are met by that method, and simulation only checks them. With
    "simulation" the analytical optimum is then moved until the simulated figures meet them. The search takes a design
    whose linearization diverges, such as a far too weak one, as infeasible; `response` raises the error.
    """

    def __init__(
        self,
        space: DesignSpace,
        motion: GroundMotion,
        *,
        objectives: Criterion | Sequence[Criterion] | None = None,
        constraints: Sequence[RobustLimit] = (),
        uncertainty: Uncertainty | None = None,
        method: str = "analytical",
        samples: int | None = None,
        workers: Workers = None,
    ) -> None:
        if not isinstance(space, DesignSpace):
            raise InputError(f"space must be a DesignSpace, got {space!r}")
        strongest = space.building(space.bounds[:, 1])
        check_types(strongest, motion)
        if not isinstance(constraints, Sequence) or not all(isinstance(limit, RobustLimit) for limit in constraints):
            raise InputError(f"constraints must be a list of RobustLimit, got {constraints!r}")
        if not isinstance(uncertainty, Uncertainty | None):
            raise InputError(f"uncertainty must be an Uncertainty or None, got {uncertainty!r}")
        if objectives is None:
            objectives = "weight" if space.dampers is None else "initial_cost"
        goals: list[Any] = list(objectives) if isinstance(objectives, list | tuple) else [objectives]
        checks.count("the number of objectives", len(goals), at_most=2)
        self.space, self.motion, self.constraints, self.uncertainty = space, motion, tuple(constraints), uncertainty
        self.method = checks.choice("method", method, METHODS)
        if samples is None:
            samples = _UNCERTAIN_RECORDS if uncertainty else _RECORDS
        self.samples = checks.count("samples", samples, at_least=GROUPS, at_most=MAX_SAMPLES)
        self._pool = pool(workers)
        self._scenarios = uncertainty._scenarios(strongest, motion) if uncertainty else (Scenario(1.0, motion, {}),)

        rows = [(_factors(limit.criterion), *row) for limit in constraints for row in limit._rows(space.storeys)]
        self._goals = np.array([_factors(goal) for goal in goals])
        self._factors = np.reshape([row[0] for row in rows], (-1, len(FIGURES)))
        self._storeys, self._limits = np.array([row[2] for row in rows], int), np.array([row[3] for row in rows])
        used = np.vstack([self._goals, self._factors]).sum(axis=0)
        if not used[len(COSTS) :].any():
            raise InputError(
                "nothing depends on the response: limit drift_std or acceleration_std, say, or make one an objective"
            )
        self._peaks = bool(used[-2:].any())
        names = [row[1] for row in rows] + space._taper_names + ["a linearization that converges"]
        super().__init__(space.bounds, objectives=[_label(goal) for goal in goals], constraints=names)

    def response(self, design: ArrayLike, *, method: str | None = None, rng: Seed = None) -> RobustResponse:
        """The figures of one design, by the problem's method or another. `rng` draws the records of a simulation."""
        method = checks.choice("method", method or self.method, METHODS)
        if method == "simulation":
            return self._simulate(design, root_seed(rng))
        return self._estimated(design, method, final=True)

    def evaluate(self, designs: Array) -> Evaluation:
        return self._judge(designs, self._estimate(designs))

    def repair(self, designs: Array) -> Array:
        return self.space._repair(designs)

    def starts(self) -> Array:
        """Designs along the diagonal of the box, closer together at its cheap end."""
        return self.lower + np.outer([0, 0.15, 0.4, 1], self.upper - self.lower)

    def merit(self, objectives: Array) -> Array:
        """The objective, or the geometric mean of two, which does not depend on their units."""
        return objectives[:, 0] if objectives.shape[1] == 1 else np.sqrt(objectives.prod(axis=1))

    def conclude(self, search: Optimum, rng: np.random.Generator, progress: Progress) -> RobustOptimum:
        return verify(self, search, rng, progress)

    @property
    def _estimator(self) -> str:
        return "analytical" if self.method == "simulation" else self.method

    def _estimate(self, designs: Array) -> Array:
        """(designs, FIGURES, storeys)."""
        size = min(_TASK, max(len(designs) // 4, 1))
        shared = self.space, self._scenarios, self._estimator, self._peaks
        tasks = ((*shared, designs[i : i + size]) for i in range(0, len(designs), size))
        return np.concatenate(list(self._pool.map(_figures, tasks)))

    def _judge(self, designs: Array, figures: Array) -> Evaluation:
        diverged = np.where(figures[:, len(COSTS), :1] > _DIVERGED / 100, 1.0, -1.0)
        excess = np.hstack([self._limited(figures) / self._limits - 1, self.space._taper(designs), diverged])
        return Evaluation((self._goals @ figures).max(axis=2), excess)

    def _limited(self, figures: Array, first: int = 0) -> Array:
        """What each limit bounds, (cases, limits), from (cases, FIGURES from `first` on, storeys)."""
        return np.einsum("lf,cfl->cl", self._factors[:, first:], figures[:, :, self._storeys])

    def _checks(self, estimate: RobustResponse, simulation: RobustResponse) -> tuple[RobustCheck, ...]:
        assert simulation._replicates is not None
        values = self._limited(np.array([estimate._figures, simulation._figures]))
        errors = jackknife(self._limited(simulation._replicates, len(COSTS)))
        rows = np.column_stack([self._limits, *values, errors]).tolist()
        return tuple(RobustCheck(name, *row) for name, row in zip(self.constraint_names, rows, strict=False))

    def _estimated(self, design: ArrayLike, method: str, *, final: bool) -> RobustResponse:
        rows = estimated(self.space.building(design), self._scenarios, method, self._peaks, final)
        return self._response(design, method, rows, None)

    def _simulate(self, design: ArrayLike, seed: int) -> RobustResponse:
        found = simulated(self.space.building(design), self.motion, self.uncertainty, self.samples, seed, self._pool)
        return self._response(design, "simulation", *found)

    def _response(self, design: ArrayLike, method: str, rows: Array, replicates: Array | None) -> RobustResponse:
        drift, acceleration = np.split(rows[4:], 2)
        peaks = self._peaks or method == "simulation"
        return RobustResponse(
            method=method,
            weight=self.space.weight(design),
            initial_cost=self.space.initial_cost(design),
            drift_std=rows[0],
            acceleration_std=rows[1],
            peak_drift_mean=rows[2] if peaks else None,
            peak_drift_std=rows[3] if peaks else None,
            times=self.motion.times.copy(),
            drift_history=drift,
            acceleration_history=acceleration,
            samples=self.samples if method == "simulation" else 0,
            _replicates=replicates,
        )


def _figures(space: DesignSpace, scenarios: Sequence[Scenario], method: str, peaks: bool, designs: Array) -> Array:
    figures = np.empty((len(designs), len(FIGURES), space.storeys))
    for x, rows in zip(designs, figures, strict=True):
        rows[0], rows[1] = space.weight(x), space.initial_cost(x)
        try:
            rows[2:] = estimated(space.building(x), scenarios, method, peaks, final=False)[:4]
        except ConvergenceError:
            rows[2:] = _DIVERGED
    return figures
