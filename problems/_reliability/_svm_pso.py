"""Particle swarms with SVMs in the random variables and in the design space (Hurtado 2010, Algorithm 3)."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from problems._reliability._analysis import PILOTS, sample_size, shared_mixture
from problems._reliability._definition import Definition
from problems._reliability._local import nearest_allowed
from problems._reliability._refinement import TURNS, Refinement
from problems._reliability._state import SearchState
from problems._reliability._surrogate import DesignSurrogate
from rbdo.extending import Array, Progress, checks, silent
from rbdo.optimize import PENALTIES, PSO, Optimum, Penalty, Swarm
from rbdo.reliability.extending import SobolStream, WeightedSample
from surrogates import SVC
from surrogates.extending import Boundary

_ON_PF = Penalty((0.001, 0.01, 0.1), (0.1, 0.2, 0.3, 0.4), 0.005)  # 5.41 and 5.43
_ON_LABEL = 0.03  # 5.44
_ON_MARGIN = Penalty((0.1, 1), (0.001, 0.01, 0.03), 1)  # 5.47 and 5.48
_CALLS = 500  # the default budget, for each function and each objective
_UNSURE = 0.6  # the width of a bracket of β from which a particle is worth a true call


@dataclass(frozen=True, kw_only=True)
class SvmPso(PSO):
    """Algorithm 3, with `generations` in each of its stages 1 and 3, and then a descent on the surrogate.

    In stage 1 an SVM for each limit state gives every particle's pf, and asks for true values, `batch` at a time, only
    where a particle might be the best so far. Stage 2 fits an SVM to the feasible and infeasible designs, and starts a
    new swarm about the best. In stage 3 that SVM judges the particles beyond its margins without any analysis. The
    descent trains on until the machines' c.o.v. of each pf at the optimum is below `target_cov`.

    With `penalty="published"` the penalties are 5.38-5.48, and stage 3 analyses no particle at all.

    A front has up to `front` designs. Its ends come from that algorithm, one objective at a time. Each design between
    them is a descent on the first cost with the other objectives bounded. All share the same machines.
    """

    population: int = 16
    generations: int = 12
    batch: int = 1
    target_cov: float = 0.02
    front: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.assign(
            self,
            batch=checks.count("batch", self.batch, at_most=128),
            target_cov=checks.number("target_cov", self.target_cov, at_least=0.002, below=1),
            front=checks.count("front", self.front, at_least=2, at_most=20),
        )

    def search(self, problem: Definition, rng: np.random.Generator, progress: Progress) -> Optimum:  # type: ignore[override]
        state = SearchState(problem, rng)
        if problem.max_calls is None:
            state.states.max_calls = _CALLS * len(problem.sources) * len(problem.objective_names)
        surrogate = state.surrogate = DesignSurrogate(state.states, self.batch, rng)
        state.learnt = True

        def search() -> Array:
            surrogate.begin()
            if len(problem.objective_names) > 1:
                return self._front(state, surrogate, rng, progress)
            return _Stages(self, state, surrogate, rng, progress).search()

        return state.complete(search)

    def _front(
        self, state: SearchState, surrogate: DesignSurrogate, rng: np.random.Generator, progress: Progress
    ) -> Array:
        problem, count = state.problem, len(state.problem.objective_names)
        costs, size = count - problem.pf_objective, max(self.front, count)
        done = itertools.count()

        def solve(narrow: Definition, start: Array | None = None) -> Array:
            progress("Searching", min(next(done), size), size)
            part = SearchState(narrow, rng, state.states)
            stages = _Stages(self, part, surrogate, rng, silent)
            design = stages.search() if start is None else stages.refine(start)
            state.absorb(part, design)
            return design

        found = [solve(problem._narrowed(j, {}, 0.0)) for j in range(costs)]
        if costs > 1:  # the least of one cost may leave room to lower another
            prices = np.array([problem.costs(design) for design in found])
            ceilings = prices.diagonal() + 1e-3 * np.ptp(prices, axis=0)
            found = [solve(problem._narrowed(int(j == 0), {j: ceilings[j]}, 0.0), found[j]) for j in range(costs)]
        levels = [problem.target_beta.min()] * costs
        if problem.pf_objective:
            found.append(solve(problem._narrowed(0, {}, problem.highest_beta)))
            reached = state.betas.get(tuple(found[-1]), np.zeros(1)).min()
            levels.append(np.clip(reached, levels[0], max(problem.highest_beta, levels[0])))
        ends, prices = np.array(found), np.array([problem.costs(design) for design in found])
        shares = np.linspace([1, 0], [0, 1], size)[1:-1] if count == 2 else rng.dirichlet(np.ones(count), size - count)
        for row in shares:
            ceiling = {j: row @ prices[:, j] for j in range(1, costs)}
            found.append(solve(problem._narrowed(0, ceiling, row @ levels), row @ ends))
        return np.array(found)


class _Stages:
    def __init__(
        self,
        options: SvmPso,
        state: SearchState,
        surrogate: DesignSurrogate,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.options, self.state, self.problem, self.surrogate = options, state, state.problem, surrogate
        self.rng, self.progress = rng, progress
        self.free = self.problem.upper > self.problem.lower
        self.published = options.penalty == "published"
        self.samples: list[WeightedSample] = []
        self.classifier: SVC | None = None
        # The swarms may spend half of the calls; the rest is kept for the descent, where they count most.
        self.allowance = state.states.max_calls / 2
        state.analysis = self._analyse

    def search(self) -> Array:
        pilots = self.problem.scatter(PILOTS, self.rng)
        self._share(pilots)
        self._fly(None)
        self._share(np.vstack([pilots[:2], self._best, self._best]))
        self._fly(self._best)
        if self.free.sum() == 2 and self.classifier:
            designs, feasible = self._labelled()
            names, words = [f"x{i + 1}" for i in np.flatnonzero(self.free)], ("Feasible", "Infeasible")
            self.state.boundaries["design"] = Boundary.of(self.classifier, names, designs, ~feasible, words)
        return self.refine(self._best)

    def refine(self, design: Array) -> Array:
        problem, state, turns = self.problem, self.state, iter(range(TURNS))
        if np.any(problem.excess(design := nearest_allowed(problem, design)) > 0):
            return design

        def record(design: Array, betas: Array) -> None:
            self.progress("Refining", next(turns), TURNS)
            state.betas[tuple(design)] = betas
            state.note(design)

        refinement = Refinement(problem, self.surrogate, self.options.target_cov, self.rng, record)
        # About as far inside the target as the check will want it.
        design = refinement.descend(design, -special.ndtri(problem.target_pf / (1 + 2 * self.options.target_cov)))
        state.betas.setdefault(tuple(design), refinement.betas)
        state.mixtures = refinement.mixtures
        if refinement.ran_out:
            state.ran_out()
        elif not refinement.settled:
            state.fault = f"the surrogate had not settled after {TURNS} refinements"
        return design

    @property
    def _best(self) -> Array:
        assert self.state.best
        return self.state.best[2]

    def _share(self, pilots: Array) -> None:
        mixtures = [shared_mixture(self.problem, self.surrogate, i, pilots, self.rng) for i in self.problem.states]
        self.samples = [SobolStream(each, self.rng, 1).draw(sample_size(self.problem.dimension)) for each in mixtures]

    def _analyse(self, design: Array) -> Array:
        """β by the machines, which first learn more if the design may be the best and they are unsure of it."""
        surrogate, targets, best = self.surrogate, self.problem.target_beta, self.state.best
        contender = best is None or best[0] > 0 or self.problem.costs(design)[0] < best[1]
        brackets = np.array([surrogate.bracket(i, each, design, targets[i]) for i, each in enumerate(self.samples)])
        for _ in range(2 * len(targets) * contender):
            low, middle, high = brackets.T
            unsure = (low < targets) & (high - low > _UNSURE)
            if np.any(high < targets) or not unsure.any() or self.state.states.calls >= self.allowance:
                break
            i = int(np.where(unsure, middle - targets, np.inf).argmin())
            _, part, candidates = surrogate.uncertainty(i, self.samples[i], design)
            surrogate.enrich(i, part, self.samples[i].u[candidates], design)
            brackets[i] = surrogate.bracket(i, self.samples[i], design, targets[i])
        return brackets[:, 1]

    def _fly(self, around: Array | None) -> None:
        """Stage 1, or stages 2 and 3 `around` the best design of stage 1."""
        generations = self.options.generations
        swarm = Swarm(self.options, self.problem, generations, self.rng, around)
        for generation in range(generations):
            scores: list[float | None] = [None] * len(swarm.designs)
            if around is not None and self._classify():
                assert self.classifier
                scores = list(self.classifier(swarm.designs[:, self.free]))
            swarm.move(*np.transpose([self._price(*pair) for pair in zip(swarm.designs, scores, strict=True)]))
            self.state.note()
            self.progress("Searching", generation + 1 + generations * (around is not None), 2 * generations)

    def _labelled(self) -> tuple[Array, np.ndarray]:
        designs, betas = np.array(list(self.state.betas)), np.array(list(self.state.betas.values()))
        return designs[:, self.free], np.all(betas >= self.problem.target_beta, axis=1)

    def _classify(self) -> bool:
        """Fit the design-space SVM to all the designs analysed, if there are some of each class."""
        if self.state.betas and 0 < (labelled := self._labelled())[1].mean() < 1:
            self.classifier = SVC().fit(labelled[0], np.where(labelled[1], 1.0, -1.0))
        return self.classifier is not None

    def _price(self, design: Array, score: float | None) -> tuple[float, float]:
        """A particle's cost and its penalty V (5.22); `score` is r of 5.45."""
        problem, state = self.problem, self.state
        cost, excess = problem.costs(design)[0], problem.excess(design)
        if self.published:
            penalty = float(PENALTIES["published"]((excess * problem.constraint_scales)[None])[0])
            if score is not None:
                state.spared += 1
                return cost, penalty + _ON_LABEL * (score < 0) + float(_ON_MARGIN(np.array([[abs(score) - 1]]))[0])
            state.judge(design)
            pf = special.ndtr(-state.betas.get(tuple(design), np.full(len(problem.states), -np.inf)))
            return cost, penalty + float(_ON_PF((pf - problem.target_pf)[None])[0])
        # A design that would be the new best is never taken on the classifier's word.
        if score is not None and np.all(excess <= 0) and (score < -1 or (score > 1 and cost >= state.best[1])):  # type: ignore[index]
            state.spared += 1
            return cost, float(PENALTIES["scaled"](np.array([[-0.1 * score]]))[0])
        return cost, float(PENALTIES["scaled"](state.judge(design)[1][None])[0])
