"""The one building problem. Life-cycle cost and robust design are presets of it."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from problems._building._assessment import Assessment, assessed
from problems._building._cases import Cases
from problems._building._correction import Checked, Corrector
from problems._building._delivery import Effort, compromise, simulated_front, undominated, with_best
from problems._building._descent import Scale
from problems._building._errors import about
from problems._building._estimator import Estimator, is_chance
from problems._building._goals import Goal, Goals, Limit, is_probability, label
from problems._building._guide import Guide
from problems._building._judge import Judge
from problems._building._optimum import BuildingOptimum
from problems._building._refinement import Refiner
from problems._building._simulator import POOR_ERROR, RAREST, Simulator
from problems._building._space import DesignSpace
from problems._building._uncertainty import Uncertainty
from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import Evaluator, Simulation
from rbdo.excitation import MAX_SAMPLES, GroundMotion, Suite, root_seed
from rbdo.extending import Array, Progress, Seed, Workers, checks, pool, silent
from rbdo.optimize import Evaluation, Optimum, Problem, spread
from rbdo.risk import (
    Case,
    Criterion,
    Site,
    check_criteria,
    evaluator_for,
    method_caveats,
    site_for,
)
from rbdo.structures import ShearBuilding, UnstableError

_EXTRAPOLATED = 0.05  # a probability below it lies beyond the point estimates
_TRIFLE = 1e-3
_USUAL_ON_FRONT, _USUAL_AT_BEST, _USUAL_ROUNDS = 1024, 8192, 4  # records, and simulations of the best design


class BuildingProblem(Problem):
    """Choose a building: the least of one objective, or the front of two, within limits.

    `rbdo.optimize.minimize` searches on quick estimates and converges each design by local steps. It then simulates
    the designs, and corrects the estimates until the limits are met in simulation. It returns a `BuildingOptimum`.

    Parameters
    ----------
    space : DesignSpace
    motion : Site, GroundMotion or Suite
    objectives : goal, or a list of one or two
        A goal is "initial_cost", "weight", "expected_loss" or "total_cost"; a `rbdo.risk.Criterion`, in the place where
        it is largest; a function of the design; or a dict of these with their factors in a sum.
    constraints : list of Limit
    loss : Criterion, optional
        Such as `rbdo.loss.ExpectedLoss`: what "expected_loss" and "total_cost" mean.
    replacement_cost : float, optional
        For a `DriftLoss`, which is a fraction: the value that it is a fraction of. By default, the initial cost.
    prices : dict of Criterion to float, optional
        Costs that follow the response, such as a price for each N of a damper's mean peak force. They are part of the
        initial cost, summed over the places.
    reported : list of Criterion
        Further criteria to simulate for each delivered design.
    uncertainty : Uncertainty, optional
    method : {"analytical", "simulation", "published"} or Evaluator, optional
        What the search runs on. By default it is "analytical", but simulation on shared records for recorded motions
        and wherever linearization has no answer or a poor one.
    samples : int, optional
        Records at each level for the delivered figures. By default they grow until a loss has a standard error of
        2.5% along a front, and of 0.6% at the recommended design; those of a `SiteMotion` stop at 2,048, or at
        8,192 with an `uncertainty`.
    workers : int or Executor, optional

    Examples
    --------
    >>> from problems import DesignSpace, Limit, Template, Variable
    >>> from rbdo.excitation import GroundMotion, WhiteNoise
    >>> from rbdo.optimize import minimize
    >>> from rbdo.risk import Probability
    >>> from rbdo.structures import ModalDamping, ShearBuilding
    >>> building = Template(ShearBuilding, masses=[4e4], stiffnesses="k", damping=ModalDamping(0.05))
    >>> space = DesignSpace(building, variables={"k": Variable(1e6, 1e8, price=1e-3)}, unit_cost=0)
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=100)
    >>> problem = BuildingProblem(space, motion, constraints=[Limit(Probability("drift", 0.03), 0.05)], samples=2048)
    >>> minimize(problem, "ga", rng=1).feasible
    True
    """

    algorithms: ClassVar[Mapping[str, str]] = {"svm-pso": "problems._building._svm_pso:SvmPso"}
    # Local steps finish the search, so a population has only to find the right valley.
    default_options: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "nsga2": {"population": 24, "generations": 8},
        "ga": {"population": 24, "generations": 8},
        "pso": {"population": 20, "generations": 12},
        "weighted-sum": {"population": 12, "generations": 6, "weights": 5},
    }
    _effort: ClassVar[Effort] = Effort()
    _failure: ClassVar[str] = "a building that stands under its own weight, and an analysis that converges"

    def __init__(
        self,
        space: DesignSpace,
        motion: Site | GroundMotion | Suite,
        *,
        objectives: Goal | Sequence[Goal] = "initial_cost",
        constraints: Sequence[Limit] = (),
        loss: Criterion | None = None,
        replacement_cost: float | None = None,
        prices: Mapping[Criterion, float] | None = None,
        reported: Sequence[Criterion] = (),
        uncertainty: Uncertainty | None = None,
        method: str | Evaluator | None = None,
        samples: int | None = None,
        workers: Workers = None,
    ) -> None:
        with about("space"):
            self._cases = cases = Cases(space, motion, uncertainty)
        goals: list[Any] = list(objectives) if isinstance(objectives, list | tuple) else [objectives]
        with about("objectives"):
            checks.count("the number of objectives", len(goals), at_most=2)
        if not isinstance(constraints, Sequence) or not all(isinstance(limit, Limit) for limit in constraints):
            raise InputError(f"constraints must be a list of Limit, got {constraints!r}")
        if samples is not None:
            samples = checks.count("samples", samples, at_least=self._effort.fewest_samples, at_most=MAX_SAMPLES)
        if replacement_cost is not None:
            checks.positive("replacement_cost", replacement_cost)
        self.space, self.uncertainty, self.samples, self._pool = space, uncertainty, samples, pool(workers)
        self._case = Case(cases.building(cases.reference), cases.motion)
        self._goals = Goals(goals, constraints, loss, prices or {}, replacement_cost, self._case.building)
        self.criteria = tuple(dict.fromkeys([*self._goals.criteria, *filter(None, [loss]), *reported]))
        for criterion in self.criteria:
            with about("objectives" if any(criterion in goal for goal in self._goals.objectives) else "constraints"):
                check_criteria(Simulation(), self._case, [criterion], cases.site)
        self._site, cases.site = cases.site, cases.site and site_for(self.criteria, cases.site)
        if space.bounds.size and not self._goals.criteria and not self._goals.functions:
            raise InputError(
                "nothing depends on the response: limit a probability or drift_std, say, or make the loss an objective"
            )
        self._guide = Guide(cases, self._goals.criteria, method, self._effort.search_records, self._pool)
        self._estimator = self._new_estimator()
        floors = [RAREST * is_probability(goal) for goal in goals]
        flagged = self._case.building.p_delta or not self._estimator.fallback
        self._judge = Judge(cases, self._goals, self.merit, floors, flagged=flagged)
        super().__init__(
            space.bounds,
            objectives=[label(goal) for goal in goals],
            constraints=[*self._goals.constraint_names, *space.taper_names, *[self._failure] * flagged],
        )

    @property
    def reference(self) -> Array:
        """A design that can stand: the upper bounds, if they do."""
        return self._cases.reference

    @property
    def middle(self) -> Array:
        """The design in the middle of the bounds, or the `reference` if that one cannot stand."""
        x = self.repair(self.space.bounds.mean(axis=1)[None])[0]
        try:
            self.building(x)
        except UnstableError:
            return self.reference
        return x

    @property
    def limits(self) -> Array:
        """The value that each of the first constraints may reach."""
        return self._goals.bounds

    @property
    def points(self) -> int:
        """How many points of the random parameters a method without records averages over."""
        return len(self._cases.points[0])

    @property
    def usual_records(self) -> int:
        """About how many records, each at every level, go into the delivered figures. It tells how long that takes."""
        simulator, designed = Simulator(self._estimator, self._goals, self._simulated, 0, self.samples), self.lower.size
        on_front = self._effort.front * simulator.usual(_USUAL_ON_FRONT) * (len(self.objective_names) > 1)
        return (
            on_front + _USUAL_ROUNDS * simulator.usual(_USUAL_AT_BEST) if designed else simulator.usual(_USUAL_AT_BEST)
        )

    def building(self, design: ArrayLike = ()) -> ShearBuilding:
        """The building of one design, with each random number of it at its mean.

        Parameters
        ----------
        design : array_like, (variables,)

        Returns
        -------
        ShearBuilding
        """
        return self._cases.building(np.asarray(design, dtype=float))

    def initial_cost(self, design: ArrayLike = ()) -> float:
        """The cost of one design, without the `prices` that follow its response.

        Parameters
        ----------
        design : array_like, (variables,)

        Returns
        -------
        float
        """
        return self._cases.costs(np.asarray(design, dtype=float))[0]

    def unretrofitted(self) -> "BuildingProblem | None":
        """Where only devices are designed, the problem of the building without them and with its loss alone.

        Returns
        -------
        BuildingProblem or None
        """
        space = self.space.without_retrofit()
        if space is None or self._goals.loss is None:
            return None
        value = self._goals.replacement_cost
        return BuildingProblem(
            space,
            self._cases.site or self._cases.motion,
            loss=self._goals.loss,
            replacement_cost=value,
            uncertainty=self._cases.uncertainty_for(space),
            samples=self.samples,
            workers=self._pool,
        )

    def assess(
        self,
        design: ArrayLike = (),
        *,
        method: str | Evaluator = "simulation",
        rng: Seed = None,
        progress: Progress = silent,
    ) -> Assessment:
        """Every figure of one design, which may lie outside the bounds.

        Parameters
        ----------
        design : (variables,)
            Leave it out where the space has no variables.
        method : {"simulation", "analytical", "published"} or Evaluator
        rng : int or Generator, optional
            It draws the records of a simulation.
        progress : callable, optional

        Returns
        -------
        Assessment
        """
        x, evaluator = np.concatenate([np.empty(0), *self.space.split(design).values()]), self._evaluator(method)
        if isinstance(evaluator, Simulation):
            simulator = Simulator(self._estimator, self._goals, self.criteria, root_seed(rng), self.samples)
            estimates = simulator.precise(x[None], self._effort.best_precision, progress=progress)[0][0]
            found, messages = assessed(self._judge, x, estimates)[0], list[str]()
        else:
            found, messages = self._without_records(x, evaluator)
        for message in messages + found.cautions():
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return found

    def evaluate(self, designs: Array) -> Evaluation:
        """The objectives and constraints of a batch of designs, as the search estimates them."""
        return self._judge.scores(designs, self._judge.rows(designs, self._estimator.parts(designs))).evaluation

    def repair(self, designs: Array) -> Array:
        """Sort tapering widths, and move discrete variables to values that can be had."""
        return self.space.repair(designs)

    def starts(self) -> Array:
        """Designs along the diagonal of the bounds, with both corners."""
        return self.repair(Scale(self.space.bounds).line(self.lower, self.upper, np.array([0, 0.35, 0.65, 1])))

    def merit(self, objectives: Array) -> Array:
        """The objective; of initial cost and expected loss their sum; of any other two their geometric mean."""
        if objectives.shape[1] == 1:
            return objectives[:, 0]
        return objectives.sum(axis=1) if self._by_merit else np.sqrt(np.abs(objectives.prod(axis=1)))

    def conclude(self, search: Optimum, rng: np.random.Generator, progress: Progress) -> Any:
        """Refine, simulate and correct what the search found."""
        try:
            return self._concluded(search, root_seed(rng), progress)
        finally:
            self._estimator = self._new_estimator()  # the next search starts afresh, so a seed always gives the same

    @property
    def _by_merit(self) -> bool:
        """Whether a front's recommended design is that of least merit, and not a compromise."""
        return set(self.objective_names) == {"initial_cost", "expected_loss"}

    @property
    def _governed(self) -> Sequence[Criterion]:
        """The criteria on which simulation has the last word."""
        return self.criteria

    @property
    def _simulated(self) -> Sequence[Criterion]:
        """The criteria that are simulated for every design that is delivered."""
        return self.criteria

    @property
    def _corrects(self) -> bool:
        """Whether the recommended design moves to suit simulation."""
        return bool(self._governed)

    @property
    def _estimated(self) -> Sequence[Criterion]:
        """The criteria of an assessment without records."""
        return self.criteria

    def _evaluator(self, method: str | Evaluator) -> Evaluator:
        return evaluator_for(method)

    def _without_records(self, x: Array, evaluator: Evaluator) -> tuple[Assessment, list[str]]:
        """One design by an evaluator other than simulation, and that method's caveats."""
        criteria, site, case = self._estimated, self._cases.site, Case(self._cases.building(x), self._cases.motion)
        check_criteria(evaluator, case, criteria, site)
        estimator = Estimator(self._cases, criteria, [evaluator] * len(criteria), self._pool, fallback=False)
        found = assessed(self._judge, x, dict(zip(criteria, estimator.estimates(x), strict=True)))[0]
        messages = method_caveats(evaluator, case, criteria, site)
        chances = [found.estimates[c].value for c in criteria if is_chance(c, site)]
        if self._cases.dimension and min(chances, default=1) < _EXTRAPOLATED:
            messages.append(
                "a small probability is extrapolated from two points of each random parameter, and can be off by a "
                "factor of three. Use simulation"
            )
        return found, messages

    def _new_estimator(self) -> Estimator:
        return self._guide.first(falls_back=self._effort.falls_back)

    def _concluded(self, search: Optimum, seed: int, progress: Progress) -> Any:
        effort, single = self._effort, len(self.objective_names) == 1
        estimator = self._guide.local(self._estimator, search.x)
        refiner = Refiner(self, self._judge, estimator)
        found = refiner.refined(search, effort.front, self._by_merit, progress)
        if estimator.parts(found.x[None])[0] is None:
            estimator.estimates(found.x)  # no design could be analysed, and this says why
        simulator = Simulator(estimator, self._goals, self._simulated, seed, self.samples)
        corrector = Corrector(refiner, simulator, self._governed)
        chosen = np.union1d(spread(found.objectives, effort.front), self.merit(found.objectives).argmin())
        along = corrector
        if self._by_merit and self._site is not self._cases.site and not self._goals.limits_abrupt:
            # The front's standard error is several times what closer levels would mend.
            along = Corrector(refiner, simulator.on(self._site), self._governed)
        checked = [] if single else simulated_front(along, found.designs[chosen], effort, progress)
        if single or self._by_merit:
            finisher = Refiner(self, self._judge, self._guide.last(estimator)) if self._corrects else None
            checked = with_best(corrector, finisher, checked, found.x, effort, progress)
        return self._result(search, corrector, undominated(corrector, checked))

    def _fields(self, search: Optimum, front: list[Checked], found: Optimum) -> tuple[int, dict[str, Any]]:
        """The index of the recommended design, and the fields of an `Optimum`."""
        if self._by_merit or len(front) == 1:
            best = int(self.merit(found.objectives).argmin())
        elif self._goals.loss is not None:
            best = int(np.argmin([step.verdict.total_cost for step in front]))
        else:
            best = compromise(found.objectives, np.array(self._judge.floors) > 0)
        fields = {field.name: getattr(found, field.name) for field in dataclasses.fields(Optimum)}
        objectives = np.array([step.verdict.objectives for step in front])
        fields |= {"x": front[best].x, "objectives": objectives, "cost": float(self.merit(objectives)[best])}
        return best, fields | {"history": search.history, "evaluations": self._estimator.count.evaluations}

    def _result(self, search: Optimum, corrector: Corrector, outcome: tuple[list[Checked], Optimum]) -> Any:
        (front, found), estimator = outcome, corrector.refiner.estimator
        estimated = corrector.refiner.view.evaluate(found.designs).objectives
        best, fields = self._fields(search, front, found)
        notes = list(self._guide.notes)
        if fallbacks := estimator.count.fallbacks:
            notes.append(f"linearization had no answer in {fallbacks:,} evaluations, which were simulated instead")
        fields["variable_names"] = tuple(self.space.names)
        result = BuildingOptimum(
            **fields,
            best=best,
            assessments=tuple(step.verdict for step in front),
            estimated=estimated,
            search_method=estimator.description,
            notes=tuple(notes),
        )
        chosen = front[best].verdict
        error, messages = (chosen.expected_loss_stderr or 0.0), notes + chosen.cautions()
        # An error that is a trifle of the total cost decides nothing.
        poor = error > max(POOR_ERROR * (chosen.expected_loss or 0.0), _TRIFLE * chosen.total_cost)
        if poor and not corrector.simulator.recorded:
            messages.append(
                f"the recommended design's loss has a standard error of {error / (chosen.expected_loss or 1.0):.0%} "
                f"with {chosen.samples:,} records; ask for more samples"
            )
        self._warn(corrector, found.feasible, messages)
        return result

    def _warn(self, corrector: Corrector, feasible: bool, messages: list[str]) -> None:
        if corrector.overshot:
            messages.append(
                "the estimates are too far from simulation to guide it: the design meets its limits in simulation, "
                "but a better one may exist"
            )
        for message in messages if feasible else ():
            warnings.warn(message, AccuracyWarning, stacklevel=6)
