"""Particle swarms with SVMs in the random variables and in the design space (Hurtado 2010, Algorithm 3)."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from problems._reliability._analysis import PILOTS, pool_size, shared_proposal
from problems._reliability._learnt import Learnt
from problems._reliability._limit_states import Spent
from problems._reliability._local import Stride, descend
from problems._reliability._problem import ReliabilityBasedProblem
from problems._reliability._run import Run
from problems._reliability._tail import Tail, margins
from rbdo.extending import Array, Progress, checks
from rbdo.optimize import Optimum
from rbdo.optimize._pso import PENALTIES, PSO, Penalty, Swarm
from surrogates import SVC
from surrogates._pool import Pool, Proposal, Stream, seek
from surrogates._result import Boundary

_ON_PF = Penalty((0.001, 0.01, 0.1), (0.1, 0.2, 0.3, 0.4), 0.005)  # 5.41 and 5.43
_ON_LABEL = 0.03  # 5.44
_ON_MARGIN = Penalty((0.1, 1), (0.001, 0.01, 0.03), 1)  # 5.47 and 5.48
_REFINEMENTS = 60


@dataclass(frozen=True, kw_only=True)
class SvmPso(PSO):
    """Algorithm 3, with `generations` in each of its stages 1 and 3, and then a descent on the surrogate.

    In stage 1 an SVM for each limit state gives every particle's pf, and asks for true values, `batch` at a time, only
    where a particle might be the best so far. Stage 2 fits an SVM to the feasible and infeasible designs, and starts a
    new swarm about the best. In stage 3 that SVM judges the particles beyond its margins without any analysis. The
    descent trains on until the machines' c.o.v. of each pf at the optimum is below `target_cov`.

    With `penalty="published"` the penalties are 5.38-5.48, and stage 3 analyses no particle at all.
    """

    population: int = 16
    generations: int = 12
    batch: int = 1
    target_cov: float = 0.02

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.assign(
            self,
            batch=checks.count("batch", self.batch, at_most=128),
            target_cov=checks.number("target_cov", self.target_cov, at_least=0.002, below=1),
        )

    def search(self, problem: ReliabilityBasedProblem, rng: np.random.Generator, progress: Progress) -> Optimum:  # type: ignore[override]
        problem.need_one_objective("svm-pso")
        run = Run(problem, rng)
        if problem.max_calls is None:
            run.states.max_calls = 500 * len(problem.states)
        stages = _Stages(self, run, rng, progress)
        found = run.complete(stages.search)
        stages.hand_over(found.x)
        return found


class _Stages:
    def __init__(self, options: SvmPso, run: Run, rng: np.random.Generator, progress: Progress) -> None:
        self.options, self.run, self.problem, self.rng, self.progress = options, run, run.problem, rng, progress
        self.learnt = Learnt(run.states, options.batch, rng)
        self.free = self.problem.upper > self.problem.lower
        self.published = options.penalty == "published"
        self.pools: list[Pool] = []
        self.classifier: SVC | None = None
        # The swarms may spend half of the calls; the rest is kept for the descent, where they count most.
        self.allowance = run.states.max_calls / 2
        run.analysis = self._analyse

    def search(self) -> Array:
        self.learnt.begin()
        pilots = self.problem.scatter(PILOTS, self.rng)
        self._share(pilots)
        self._fly(None)
        self._share(np.vstack([pilots[:2], self._best, self._best]))
        self._fly(self._best)
        if np.any(self.problem.excess(self._best) > 0):
            return self._refine(descend(self.problem, lambda d: np.empty(0), self._best, nearest=True)[0])
        return self._refine(self._best)

    @property
    def _best(self) -> Array:
        assert self.run.best
        return self.run.best[2]

    def _share(self, pilots: Array) -> None:
        proposals = [shared_proposal(self.problem, self.learnt, i, pilots, self.rng) for i in self.problem.states]
        self.pools = [Stream(proposal, self.rng, 1).draw(pool_size(self.problem.dimension)) for proposal in proposals]

    def _analyse(self, design: Array) -> Array:
        """β by the machines, which first learn more if the design may be the best and its feasibility is in doubt."""
        learnt, targets, best = self.learnt, self.problem.target_beta, self.run.best
        contender = best is None or best[0] > 0 or self.problem.costs(design)[0] < best[1]
        brackets = np.array([learnt.bracket(state, pool, design) for state, pool in enumerate(self.pools)])
        for _ in range(2 * len(targets) * contender):
            low, middle, high = brackets.T
            unsure = (low < targets) & (high - low > 0.6)
            if np.any(high < targets) or not unsure.any() or self.run.states.calls >= self.allowance:
                break
            state = int(np.where(unsure, middle - targets, np.inf).argmin())
            learnt.teach(state, learnt.doubt(state, self.pools[state], design)[1], design)
            brackets[state] = learnt.bracket(state, self.pools[state], design)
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
            self.run.note()
            self.progress("Searching", generation + 1 + generations * (around is not None), 2 * generations)

    def _labelled(self) -> tuple[Array, np.ndarray]:
        designs, betas = np.array(list(self.run.betas)), np.array(list(self.run.betas.values()))
        return designs[:, self.free], np.all(betas >= self.problem.target_beta, axis=1)

    def _classify(self) -> bool:
        """Fit the design-space SVM to all the designs analysed, if there are some of each class."""
        if self.run.betas and 0 < (labelled := self._labelled())[1].mean() < 1:
            self.classifier = SVC().fit(labelled[0], np.where(labelled[1], 1.0, -1.0))
        return self.classifier is not None

    def _price(self, design: Array, score: float | None) -> tuple[float, float]:
        """A particle's cost and its penalty V (5.22); `score` is r of 5.45."""
        problem, run = self.problem, self.run
        cost, excess = problem.costs(design)[0], problem.excess(design)
        if self.published:
            penalty = float(PENALTIES["published"]((excess * problem.constraint_scales)[None])[0])
            if score is not None:
                run.spared += 1
                return cost, penalty + _ON_LABEL * (score < 0) + float(_ON_MARGIN(np.array([[abs(score) - 1]]))[0])
            run.judge(design)
            pf = special.ndtr(-run.betas.get(tuple(design), np.full(len(problem.states), -np.inf)))
            return cost, penalty + float(_ON_PF((pf - problem.target_pf)[None])[0])
        # A design that would be the new best is never taken on the classifier's word.
        if score is not None and np.all(excess <= 0) and (score < -1 or (score > 1 and cost >= run.best[1])):  # type: ignore[index]
            run.spared += 1
            return cost, float(PENALTIES["scaled"](np.array([[-0.1 * score]]))[0])
        return cost, float(PENALTIES["scaled"](run.judge(design)[1][None])[0])

    def _refine(self, design: Array) -> Array:
        """Train at the design, and move it on the surrogate, by turns. If the calls run out, only move it."""
        problem, run, learnt, rng = self.problem, self.run, self.learnt, self.rng
        if np.any(problem.excess(design) > 0):
            return design
        stride, size, span = Stride(problem), 8 * pool_size(problem.dimension), problem.upper - problem.lower
        # Far enough inside the target for the check to pass at once, as a rule.
        aims = -special.ndtri(problem.target_pf / (1 + 2 * self.options.target_cov))
        proposals = [Proposal.wide(problem.dimension, beta) for beta in problem.target_beta]
        probed, standing, believed = None, self._best, bool(run.best and run.best[0] == 0)
        for turn in range(_REFINEMENTS):
            self.progress("Refining", turn, _REFINEMENTS)
            betas, forecasts, sure = np.empty(len(aims)), [], True
            for state, beta in enumerate(problem.target_beta):
                g = functools.partial(learnt, state, design=design)
                proposals[state] = seek(g, proposals[state], size // 8, rng, rounds=3 if turn == 0 else 1)
                pool = proposals[state].draw(size, rng)
                sure &= self._train(state, pool, design)
                tail = Tail(pool, g(pool.u))
                betas[state] = tail.beta(beta)
                forecasts.append(tail.forecast(functools.partial(learnt, state), aims[state], 128, rng))
            run.betas[tuple(design)] = betas
            run.note(design)
            met = bool(np.all(betas >= problem.target_beta))
            standing = design if met else standing
            offer, possible = stride.offer(margins(forecasts, aims), design)
            cost, length = problem.costs(design)[0], stride.take(design, offer)
            still = length < 1e-3 or (met and cost - problem.costs(offer)[0] <= 5e-4 * abs(cost))
            if not (sure and still and (met or not possible)):
                design = offer if np.all(problem.excess(offer) <= 0) else design
            elif run.fault or (probed is not None and np.all(np.abs(design - probed) <= 0.1 * span)):
                return design if met or not believed else standing
            else:
                probed = design
                with self._while_calls_last():
                    for state in problem.states:
                        learnt.probe(state, design)
        run.fault = run.fault or f"the surrogate had not settled after {_REFINEMENTS} refinements"
        return standing

    def _train(self, state: int, pool: Pool, design: Array) -> bool:
        """Whether the machine was as sure of this pf as it need be, or can be. If not, it has now learnt more."""
        learnt, target = self.learnt, self.problem.target_pf[state]
        pf = pool.probability(learnt(state, pool.u, design) <= 0)[0]
        error, candidates = learnt.doubt(state, pool, design)
        if self.run.fault or error <= max(self.options.target_cov * target, abs(pf - target) / 5):
            return True
        with self._while_calls_last():
            for _ in range(-(-max(len(learnt.trainings[state].values) // 10, 2) // learnt.batch)):
                if len(candidates):
                    candidates = learnt.teach(state, candidates, design)
        return False

    @contextlib.contextmanager
    def _while_calls_last(self) -> Iterator[None]:
        try:
            yield
        except Spent:
            self.run.ran_out()

    def hand_over(self, design: Array) -> None:
        """Leave with the run what a capped check and the report can use."""
        problem, run = self.problem, self.run
        if not self.pools:
            return
        size = pool_size(problem.dimension)
        run.proposals = [
            seek(
                functools.partial(self.learnt, i, design=design), Proposal.wide(problem.dimension, beta), size, self.rng
            )
            for i, beta in enumerate(problem.target_beta)
        ]
        if problem.dimension == 2:
            run.boundaries["variables"] = self.learnt.boundary(design)
        if self.free.sum() == 2 and self.classifier:
            designs, feasible = self._labelled()
            names = [f"x{i + 1}" for i in np.flatnonzero(self.free)]
            run.boundaries["design"] = Boundary.of(
                self.classifier, names, designs, ~feasible, ("Feasible", "Infeasible")
            )
