"""The quick estimates that a search runs on: without records, or on a few that all designs share."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from problems._building._cases import Cases
from rbdo import ConvergenceError
from rbdo.dynamics import Evaluator, Simulation, log_reach, probability
from rbdo.extending import Array, Pool, pack, unpack
from rbdo.risk import Case, Criterion, Estimate, Site, estimate_from, mean_terms, shared_records
from rbdo.structures import UnstableError

_TASK = 6  # cases
_REMEMBERED = 100_000  # designs
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def is_chance(criterion: Criterion, site: Site | None) -> bool:
    """Whether its terms are probabilities in one motion, whose tails point estimates would miss."""
    return criterion.is_probability and criterion.level(site) is not None


@dataclass
class Count:
    """What the estimators of one search have spent."""

    evaluations: int = 0
    fallbacks: int = 0


class Estimator:
    """The parts of each criterion for many designs. Each criterion has its own evaluator.

    With `fallback`, a case that its evaluator cannot solve is simulated on shared records; without, the design has
    no parts. Nor has one that cannot stand.
    """

    learnt = False
    reach = np.inf
    """How far from a design, in the logarithm of a variable, a local search may trust it."""

    def __init__(
        self,
        cases: Cases,
        criteria: Sequence[Criterion],
        evaluators: Sequence[Evaluator],
        pool: Pool,
        *,
        fallback: bool,
    ) -> None:
        self.cases, self.criteria, self.evaluators = cases, tuple(criteria), tuple(evaluators)
        self.pool, self.fallback = pool, fallback
        self.site = cases.site and cases.site.coarse()
        self.count = Count()
        self._known: dict[bytes, list[Array] | None] = {}

    @property
    def simulates(self) -> bool:
        return any(isinstance(evaluator, Simulation) for evaluator in self.evaluators)

    @property
    def noisy(self) -> bool:
        """Whether its figures have small steps, which a slope must stride over."""
        return self.simulates

    @property
    def costly(self) -> bool:
        return self.simulates or self.cases.dimension > 0

    @property
    def description(self) -> str:
        names = (
            f"simulation on {e.last} shared records" if isinstance(e, Simulation) else f"the {e.name} method"
            for e in self.evaluators
        )
        return " and ".join(dict.fromkeys(names)) or "no analysis"

    def using(self, evaluator: Evaluator, *, coarse: bool = True) -> "Estimator":
        """The same with one evaluator for all criteria, on the search's site or on the whole one."""
        other = Estimator(
            self.cases, self.criteria, [evaluator] * len(self.criteria), self.pool, fallback=self.fallback
        )
        other.count, other.site = self.count, self.site if coarse else self.cases.site
        return other

    def learn(self, designs: Array) -> None:
        """Become more exact near these designs, if it can."""

    def parts(self, designs: Array) -> list[list[Array] | None]:
        """For each design, the parts of each criterion."""
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        fresh = list({x.tobytes(): x for x in designs if x.tobytes() not in self._known}.values())
        self._known |= zip((x.tobytes() for x in fresh), self._parts(fresh), strict=True)
        return [self._known[x.tobytes()] for x in designs]

    def _parts(self, designs: list[Array]) -> Iterator[list[Array] | None]:
        for terms in self._at_points(designs):
            if terms is None:
                yield None
            else:
                means = (self._mean(c, each) for c, each in zip(self.criteria, terms, strict=True))
                yield [c.parts(mean[None])[0] for c, mean in zip(self.criteria, means, strict=True)]

    def estimates(self, x: Array) -> list[Estimate]:
        """In full, with details. It raises what the evaluators raise."""
        draws, weights, _ = self.cases.points
        cases = [self.cases.case(x, draw) for draw in draws]
        found = [_terms(case, self.criteria, self.evaluators, self.cases.site, search=False) for case in cases]
        return [
            estimate_from(
                criterion,
                evaluator.name,
                self._mean(criterion, np.array([each[i][0] for each in found])),
                np.tensordot(weights, [each[i][1] for each in found], 1),
            )
            for i, (criterion, evaluator) in enumerate(zip(self.criteria, self.evaluators, strict=True))
        ]

    def centres(self, x: Array) -> Array:
        """For each probability in one motion, the mean of the random parameters when it fails, in standard space."""
        chances = [i for i, criterion in enumerate(self.criteria) if is_chance(criterion, self.site)]
        terms = (self._at_points([x])[0] if chances and self.cases.dimension else None) or []
        centres = []
        for i in chances if terms else ():
            level, slopes = self._plane(terms[i][:, :1])
            steepness = max(float(np.linalg.norm(slopes)), 1e-12)
            failing = _WEIGHTS * probability(level[0] + steepness * _NODES) + 1e-300
            centres.append(slopes[:, 0] / steepness * (failing @ _NODES) / failing.sum())
        return np.reshape(centres, (len(centres), self.cases.dimension))

    def run(self, cases: Sequence[Case]) -> list[list[Array] | None]:
        """The mean terms of each criterion in each case."""
        self.count.evaluations += len(cases)
        if self.site is not self.cases.site:
            cases = [case._replace(motion=self.site.motion) for case in cases]  # type: ignore[union-attr]
        size = 1 if self.simulates else min(_TASK, max(len(cases) // 4, 1))
        shared = self.criteria, self.evaluators, self.site, self.fallback
        tasks = ((*shared, cases[i : i + size]) for i in range(0, len(cases), size))
        found: list[list[Array] | None] = []
        for packed in self.pool.map(_task, tasks):
            states, *arrays = unpack(packed)
            self.count.fallbacks += int(np.sum(states == _SIMULATED))
            rest = iter(arrays)
            found += [
                None if state == _FAILED else list(itertools.islice(rest, len(self.criteria))) for state in states
            ]
        return found

    def _at_points(self, designs: list[Array]) -> list[list[Array] | None]:
        """For each design and criterion, the terms at the point estimates: (points, ...)."""
        draws, cases, standing = self.cases.points[0], [], []
        for x in designs:
            try:
                cases += [self.cases.case(x, draw) for draw in draws]
                standing.append(True)
            except UnstableError:
                standing.append(False)
        found = iter(self.run(cases) if self.criteria else [[]] * len(cases))
        each = (list(itertools.islice(found, len(draws))) if stands else [None] for stands in standing)
        return [
            None if any(t is None for t in terms) else [np.array(c) for c in zip(*terms, strict=True)] for terms in each
        ]

    def _mean(self, criterion: Criterion, terms: Array) -> Array:
        if len(terms) == 1:
            return terms[0]
        if not is_chance(criterion, self.site):
            return np.tensordot(self.cases.points[1], terms, 1)
        level, slopes = self._plane(terms)
        return _WEIGHTS @ probability(level + np.outer(_NODES, np.linalg.norm(slopes, axis=0)))

    def _plane(self, chances: Array) -> tuple[Array, Array]:
        """The `log_reach` of each probability as a plane in standard normal space: its level, and its slopes."""
        _, weights, u = self.cases.points
        root = np.sqrt(weights)[:, None]
        reach = log_reach(-np.log1p(-np.minimum(chances, 1 - 1e-12)))
        fitted = np.linalg.lstsq(root * np.column_stack([np.ones(len(u)), u]), root * reach, rcond=None)[0]
        return fitted[0], fitted[1:]


_SOLVED, _SIMULATED, _FAILED = range(3)


def _terms(
    case: Case, criteria: Sequence[Criterion], evaluators: Sequence[Evaluator], site: Site | None, *, search: bool
) -> list[tuple[Array, Array]]:
    found: dict[int, tuple[Array, Array]] = {}
    for evaluator in dict.fromkeys(evaluators):
        own = [i for i, other in enumerate(evaluators) if other == evaluator]
        found |= zip(own, mean_terms(evaluator, case, [criteria[i] for i in own], site, search=search), strict=True)
    return [found[i] for i in range(len(criteria))]


def _task(
    criteria: Sequence[Criterion],
    evaluators: Sequence[Evaluator],
    site: Site | None,
    fallback: bool,
    cases: Sequence[Case],
) -> Array:
    states, arrays = [], []
    for case in cases:
        try:
            found, state = _terms(case, criteria, evaluators, site, search=True), _SOLVED
        except ConvergenceError:
            found, state = [], _FAILED
            if fallback:
                found, state = mean_terms(shared_records(case.motion), case, criteria, site, search=True), _SIMULATED
        states.append(state)
        arrays += [means for means, _ in found]
    return pack([states, *arrays])
