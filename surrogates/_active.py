"""The failure probability from an actively trained support-vector machine (Hurtado 2010, Algorithm 1)."""

import math

import numpy as np
from scipy import special

from rbdo.extending import Array, Seed, checks
from rbdo.reliability import RandomVector
from rbdo.reliability._model import BudgetSpent, LimitState, Model
from rbdo.reliability._monte_carlo import checked_target
from rbdo.reliability._result import announced
from surrogates._machines import MACHINES, SVC
from surrogates._markov import MarkovChainSampler
from surrogates._pool import FARTHEST, Proposal, Stream
from surrogates._result import SvmResult
from surrogates._training import Training, outposts

MAX_POINTS = 3000  # a fit takes time in n³
_FIRST_RADIUS = 3.14
_POOL, _LARGEST_POOL = 8192, 2**18
_UNSEEN = float(special.ndtr(-7.0))  # what may lie beyond the farthest probes


def svm_reliability(
    limit_state: LimitState,
    inputs: RandomVector,
    *,
    rng: Seed = None,
    target_cov: float = 0.02,
    max_calls: int = 500,
    batch: int = 1,
    machine: str = "least-squares",
    kernel: str = "auto",
    strategy: str | MarkovChainSampler = "margin",
    vectorized: bool = True,
) -> SvmResult:
    """Learn g where its sign is in doubt, then count the failures of a weighted pool on the machine alone.

    `machine` is "least-squares" (`LeastSquaresSVM`), "svr" or "svc", and `kernel` is "auto", "rbf", "matern" or
    "cubic". With `strategy="margin"` g is asked for `batch` points at a time, those that remove most doubt. With
    "markov", or a `MarkovChainSampler`, they come from chains; the book's method is "svc", "cubic" and "markov".
    Before it stops, it probes the least explored directions for failure regions that it has missed.

    `cov` joins the pool's sampling error and the machine's own doubt, and the run ends once it is below `target_cov`.
    It suits up to about 20 variables and pf down to about 1e-10. In many variables, a small failure region that
    leaves no trace in g elsewhere can still be missed.
    """
    max_calls = checks.count("max_calls", max_calls, at_least=4, at_most=MAX_POINTS)
    if not isinstance(strategy, MarkovChainSampler):
        checks.choice("strategy", strategy, ("margin", "markov"))
    model = Model(limit_state, inputs, vectorized=vectorized, max_calls=max_calls)
    run = _Run(
        model,
        Training(MACHINES[checks.choice("machine", machine, MACHINES)](kernel=kernel), model.dimension),
        MarkovChainSampler() if strategy == "markov" else None if isinstance(strategy, str) else strategy,
        checks.count("batch", batch, at_most=128),
        checked_target(target_cov),
        checks.generator(rng),
    )
    return announced(run.result(run.learn()))


class _Run:
    def __init__(
        self,
        model: Model,
        training: Training,
        sampler: MarkovChainSampler | None,
        batch: int,
        target_cov: float,
        rng: np.random.Generator,
    ) -> None:
        self.model, self.training, self.sampler = model, training, sampler
        self.batch, self.target_cov, self.rng = batch, target_cov, rng
        self.proposal = Proposal.wide(model.dimension, 3.5)
        self.history: list[tuple[int, float, float]] = []
        self.probes = min(2 * model.dimension + 4, 44)

    @property
    def room(self) -> int:
        return int(self.model.max_calls - self.model.calls)

    def learn(self) -> bool:
        """Train until the estimate is settled and the probes hold no surprise (True), or the calls are spent."""
        origin = np.zeros((1, self.model.dimension))
        start = np.vstack([origin, outposts(origin, _FIRST_RADIUS, self.probes, self.rng)])[: self.room]
        self.training.add(start, self.model(start), judged=False)
        radius, probed = _FIRST_RADIUS, 0.0
        while True:
            self._classify_if_pass_or_fail()
            pf, doubt, candidates = self._survey()
            seen = bool(np.any(self.training.values <= 0))
            settled = doubt <= 0.6 * self.target_cov * pf
            # A plane at this distance would add 1% to pf.
            far = min(float(-special.ndtri(0.01 * max(pf, _UNSEEN))) + 0.3, FARTHEST)
            if seen and settled and probed >= far - 0.3:
                return True
            if not self.room:
                return False
            if seen and settled:
                probed = far if self._probe(far) else 0.0
            elif seen or (pf > _UNSEEN and not settled):
                self._train(candidates)
            elif radius < FARTHEST:
                if pf > _UNSEEN:  # failure is foretold, but none has been seen
                    self._ask(self.proposal.centres[[self.proposal.shares.argmax()]])
                if self.room and not np.any(self.training.values <= 0):
                    radius = min(radius + 1.7, FARTHEST)
                    self._probe(radius)
            else:
                return True

    def _classify_if_pass_or_fail(self) -> None:
        """A model that returns only two values has nothing for a regression to learn."""
        old = self.training
        if len(old.values) > 4 and not isinstance(old.machine, SVC) and np.unique(old.values).size == 2:
            self.training = Training(SVC(), self.model.dimension)
            self.training.add(old.points, old.values, judged=False)

    def _survey(self) -> tuple[float, float, Array]:
        """pf, the machine's doubt of it and the doubtful points, on a pool that follows the likely failures."""
        for _ in range(4):
            pool = self.proposal.draw(_POOL, self.rng)
            margins = self.training.margins(pool.u)
            chances = special.log_ndtr(-margins)
            beta = float(-special.ndtri(np.clip(pool.weights @ np.exp(chances), _UNSEEN, 0.5)))
            before, self.proposal = self.proposal.beta, Proposal(*pool.focus(chances, self.rng), beta)
            pf, cov = pool.probability(margins <= 0)
            if abs(beta - before) < 0.5 and (cov < 0.2 or pf == 0):
                break
        doubt, picked = self.training.doubt(pool, pool.u, margins, self.rng)
        self.history.append((self.model.calls, pf, math.hypot(cov, doubt / pf) if pf else math.inf))
        return pf, doubt, pool.u[picked]

    def _train(self, candidates: Array) -> None:
        """Add about a twelfth to the training set; the survey costs more than a refit."""
        goal = min(self.model.calls * 13 // 12 + 1, self.model.max_calls)
        while self.model.calls < goal and len(candidates):
            points = candidates[self.training.choose(candidates, min(self.batch, self.room))]
            candidates = candidates[np.all(np.any(candidates[:, None] != points, axis=2), axis=1)]
            if self.sampler:
                self._walk(self.sampler, points)
            else:
                self._ask(points)

    def _ask(self, points: Array) -> None:
        self.training.add(points, self.model(points))

    def _walk(self, sampler: MarkovChainSampler, doubtful: Array) -> None:
        """A chain from each of the last points that the machine gets wrong, or else from points in the margin."""
        training, spent = self.training, self.model.calls
        starts = np.flatnonzero((training.machine.latent(training.points) > 0) != (training.values > 0))[-3:]
        if not starts.size or len(self.history) % 2:  # a machine that stays wrong must not keep the pool waiting
            self._ask(doubtful)
            starts = np.arange(spent, self.model.calls)
        support = training.points[training.machine.support]
        widths = 6 * np.maximum(np.ptp(support, axis=0), 0.1) if len(support) else np.full(self.model.dimension, 6.0)
        unit = abs(training.values[0]) / 3  # the book's α suits its examples, where g is about 3 at the median
        unit = unit if 0 < unit < np.inf else 1.0

        def g(u: Array) -> Array:
            self._ask(u)
            return training.values[-len(u) :] / unit

        try:
            for i in starts:
                sampler.chain(g, training.points[i], training.values[i] / unit, widths, rng=self.rng)
        except BudgetSpent:
            return
        if self.model.calls == spent:
            self._ask(doubtful)

    def _probe(self, radius: float) -> bool:
        """Look at the least explored directions. True if the machine had foretold every failure among them."""
        machine, wanted = self.training.machine, -(-self.probes // self.batch) * self.batch
        points = outposts(self.training.points, radius, 2 * wanted, self.rng)
        points = points[machine.latent(points) > 0][:wanted]
        if not len(points):
            return True
        enough = len(points) <= self.room
        points = points[: self.room]
        values = self.model(points)
        self.training.add(points, values, judged=False)
        return enough and bool(np.all(values > 0))

    def result(self, finished: bool) -> SvmResult:
        training, seen = self.training, bool(np.any(self.training.values <= 0))
        stream = Stream(self.proposal, self.rng)
        pool = stream.draw(4 * _POOL)
        margins = training.margins(pool.u)
        doubt = training.doubt(pool, pool.u, margins, self.rng)[0]
        failed = margins <= 0
        while (cov := pool.probability(failed)[1]) > 0.2 * self.target_cov and cov < np.inf:
            if len(pool.u) >= _LARGEST_POOL:
                break
            more = stream.draw(len(pool.u))
            pool, failed = pool.join(more), np.r_[failed, training.machine.latent(more.u) <= 0]
        pf, pool_cov = pool.probability(failed)
        cov = math.hypot(pool_cov, doubt / pf) if pf and seen else math.inf
        message, interval = "", None
        if not seen:
            farthest = float(np.linalg.norm(training.points, axis=1).max())
            message = f"no failure was seen up to {farthest:.2g} standard deviations from the median"
            message += "" if finished else ", when max_calls was reached"
            interval = (0.0, min(max(pf + 3 * doubt, float(special.ndtr(1 - farthest))), 1.0) if finished else 1.0)
        elif not finished:
            message = "max_calls was reached " + (
                f"at a cov of {cov:.2g}, above the target of {self.target_cov:g}"
                if cov > self.target_cov
                else "before the search for other failure regions ended"
            )
        elif cov > self.target_cov:
            message = f"the largest pool leaves a cov of {cov:.2g}, above the target of {self.target_cov:g}"
        return SvmResult(
            method="svm",
            pf=pf,
            cov=cov,
            interval=interval,
            calls=self.model.calls,
            converged=not message,
            message=message,
            history=np.array([*self.history[:-1], (self.model.calls, pf, cov)]),
            surrogate_cov=doubt / pf if pf else math.inf,
            inputs=self.model.inputs,
            machine=training.machine,
            standard_points=training.points,
            values=training.values,
            pool=pool,
        )
