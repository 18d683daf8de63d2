"""Active learning of one limit state: where to run it next, and when to stop (Hurtado 2010, Algorithm 1)."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo import InputError
from rbdo.extending import Array
from rbdo.reliability.extending import (
    REACH,
    BudgetSpent,
    CountedLimitState,
    Mixture,
    SobolStream,
    WeightedSample,
    cross_entropy,
)
from surrogates._correction import Correction, covering, sample_failures
from surrogates._learner import Learner, Uncertainty, finite_values, learning_space
from surrogates._machines import SVC
from surrogates._markov import MarkovChainSampler
from surrogates._pieces import fit_pieces
from surrogates._plans import RAREST, probe_count, probe_radius, probes
from surrogates._result import SvmResult
from surrogates._runs import checked_runs, confirm_run

_FIRST_RADIUS = 3.14  # a plane this far out has a pf of about 1e-3
_SURVEY = 8192
_BY_PIECES = 10.0  # how much more the calls count that correct pieces, which fit a rough g far better than a kernel
_PATIENCE = 100  # calls that a machine is given to settle by itself at a kink or a jump
_STAGES = 3  # in which the calls of a correction come, so that the machine learns from the earlier ones
_SETTLED = 0.85  # of target_cov: the machine's own error at which it has learnt enough
_BELIEVED = 0.6  # of target_cov: the least that it is believed to be, since a run stops when it happens to look small
_SAMPLED = 0.3  # of target_cov: the error of the last weighted sample


class ActiveLearning:
    """One analysis: `begin`, `learn`, and then the `result`."""

    def __init__(
        self,
        model: CountedLimitState,
        learner: Learner,
        sampler: MarkovChainSampler | None,
        batch: int,
        target_cov: float,
        rng: np.random.Generator,
    ) -> None:
        self.model, self.learner, self.sampler = model, learner, sampler
        self.batch, self.target_cov, self.rng = batch, target_cov, rng
        self.mixture = Mixture.wide(model.dimension, 3.5)
        self.history: list[tuple[int, float, float]] = []
        self.u, self.parts = np.empty((0, model.dimension)), np.empty((0, 0))  # every run, learnt or not
        self.error = math.inf  # the machine's own, by the last survey
        self.corrected: tuple[Correction, WeightedSample] | None = None

    @property
    def room(self) -> int:
        return int(self.model.max_calls - self.model.calls)

    @property
    def values(self) -> Array:
        return self.model.structure(self.parts.T)

    def begin(self, runs: tuple[ArrayLike, ArrayLike] | None) -> None:
        """The median, the runs that were given, and as many points around them as a first fit still needs."""
        inputs, origin = self.model.inputs, np.zeros((1, self.model.dimension))
        if runs is not None:
            x, values = checked_runs(runs, {"points": len(inputs), "values": None})
            try:
                self.u, self.parts = inputs.to_standard(x), values
            except InputError as error:
                raise InputError(f"in runs, {error}") from None
            confirm_run(values, lambda row: self.model.parts(x[[row]])[0])
        missing = probe_count(self.model.dimension) - len(self.u)
        around = probes(np.vstack([origin, self.u]), _FIRST_RADIUS, self.rng, missing) if missing > 0 else origin[:0]
        self._call(np.vstack([origin, around])[: self.room])
        self.learner.add(self._features(self.u), self.parts, judged=False)

    def learn(self) -> bool:
        """Train until the estimate is settled and the probes hold no surprise (True), or the calls are spent."""
        radius, probed, trained, confirmed = _FIRST_RADIUS, 0.0, 0, 0
        while True:
            pf, unsure, candidates = self._survey()
            seen = bool(np.any(self.values <= 0))
            # A machine that has met no safe point cannot know where the safe ones are.
            settled = unsure.error <= _SETTLED * self.target_cov * pf and bool(np.any(self.values > 0))
            far = probe_radius(pf)
            explored = probed >= far - 0.3
            # A few points can agree by chance, so two more on the boundary must leave the machine as sure as it was.
            confirmed = confirmed if settled else 0
            if (
                seen
                and settled
                and explored
                and (confirmed >= 2 or trained >= 5 * (self.model.dimension + 1) or not self.room)
            ):
                return True
            if not self.room:
                return False
            if seen and pf and not settled and self._stalled():
                if not explored:
                    probed = far if self._probe(far) or self._last_chance else 0.0
                else:
                    self._correct()
                    return True
            elif seen and settled and not explored:
                probed = far if self._probe(far) else 0.0
            elif seen or (pf > RAREST and not settled):
                before = self.model.calls
                self._train(unsure.part, candidates, briefly=unsure.error <= 4 * self.target_cov * pf)
                trained += self.model.calls - before
                confirmed += (self.model.calls - before) * settled
            elif radius < REACH:
                if pf > RAREST:  # failure is foretold, but none has been seen
                    self._ask(self.mixture.centres[[self.mixture.shares.argmax()]])
                if self.room and not np.any(self.values <= 0):
                    radius = min(radius + 1.7, REACH)
                    self._probe(radius)
            else:
                return True

    def _features(self, u: Array) -> Array:
        return learning_space(self.model.inputs, u)

    def _latent(self, u: Array) -> Array:
        return self.learner.latent(self.model.structure, self._features(u))

    def _call(self, u: Array) -> Array:
        parts = self.model.parts(self.model.inputs.from_standard(u))
        self.u, self.parts = np.vstack([self.u, u]), np.vstack([self.parts.reshape(-1, parts.shape[1]), parts])
        return self.model.structure(parts.T)

    def _ask(self, u: Array, *, judged: bool = True) -> Array:
        values = self._call(u)
        self.learner.add(self._features(u), self.parts[-len(u) :], judged=judged)
        return values

    def _survey(self) -> tuple[float, Uncertainty, Array]:
        """pf, its uncertainty and the points behind that, on a sample that follows the likely failures."""
        structure = self.model.structure
        for _ in range(4):
            sample = SobolStream(self.mixture, self.rng, 4).draw(_SURVEY)
            features = self._features(sample.u)
            margins = self.learner.margins(structure, features)
            chances = special.log_ndtr(-structure(margins))
            beta = float(-special.ndtri(np.clip(sample.weights @ np.exp(chances), RAREST, 0.5)))
            moved = abs(beta - (self.mixture.beta or 0))
            self.mixture = dataclasses.replace(self.mixture, beta=beta)
            self.mixture = self.mixture.regrouped(sample.u, sample.log_weights + chances, self.rng)
            self.mixture = covering(self.mixture, self.u[self.values <= 0])
            pf, cov = sample.probability(structure(margins) <= 0)
            if moved < 0.5 and (cov < 0.2 or pf == 0):
                break
        unsure = self.learner.uncertainty(structure, sample, features, margins, self.rng)
        self.error = unsure.error
        self.history.append((self.model.calls, pf, math.hypot(cov, unsure.error / pf) if pf else math.inf))
        return pf, unsure, sample.u[unsure.candidates]

    def _train(self, part: int, candidates: Array, *, briefly: bool) -> None:
        """Add about a twelfth to the training set, since a survey costs more than a refit; less near the end."""
        share = 12 * min(len(self.learner.parts), 2)
        goal = min(self.model.calls + self.model.calls // (4 * share if briefly else share) + 1, self.model.max_calls)
        while self.model.calls < goal and len(candidates):
            points = candidates[self.learner.choose(part, self._features(candidates), min(self.batch, self.room))]
            candidates = candidates[np.all(np.any(candidates[:, None] != points, axis=2), axis=1)]
            if self.sampler:
                self._walk(self.sampler, points)
            else:
                self._ask(points)

    def _walk(self, sampler: MarkovChainSampler, unsure: Array) -> None:
        """A chain from each of the last points that the machine gets wrong, or else from points in the margin."""
        known = len(self.u)
        starts = np.flatnonzero((self._latent(self.u) > 0) != (self.values > 0))[-3:]
        if not starts.size or len(self.history) % 2:  # a machine that stays wrong must not keep the others waiting
            self._ask(unsure)
            starts = np.arange(known, len(self.u))
        part = self.learner.parts[0]
        support = part.points[part.machine.support]
        widths = 6 * np.maximum(np.ptp(support, axis=0), 0.1) if len(support) else np.full(self.model.dimension, 6.0)
        # The book's α suits its examples, where g is about 3 at the median.
        unit = abs(self.values[np.abs(self.u).sum(axis=1).argmin()]) / 3
        unit = unit if 0 < unit < np.inf else 1.0
        try:
            for i in starts:
                sampler.chain(lambda u: self._ask(u) / unit, self.u[i], self.values[i] / unit, widths, rng=self.rng)
        except BudgetSpent:
            return
        if len(self.u) == known:
            self._ask(unsure)

    def _probe(self, radius: float) -> bool:
        """Look at the least explored directions. True if the machine had foretold every outcome there."""
        dimension = self.model.dimension
        wanted = -(-probe_count(dimension) // self.batch) * self.batch
        points = probes(self.u, radius, self.rng, wanted, self._latent)
        # In many variables, or where most of that sphere fails, the bulk of the probability lies somewhere else.
        if radius < _FIRST_RADIUS + 0.5:
            typical = wanted - len(points) if radius**2 > dimension else wanted
            points = np.vstack([points, self.rng.standard_normal((typical, dimension))])
        if len(points) % self.batch:  # a model that runs in parallel does the rest of a batch for nothing
            points = np.vstack(
                [points, probes(np.vstack([self.u, points]), radius, self.rng, -len(points) % self.batch)]
            )
        if not len(points):
            return True
        enough, points = len(points) <= self.room, points[: self.room]
        foretold = self._latent(points) > 0
        return bool(np.all((self._ask(points, judged=False) > 0) == foretold)) and enough

    @property
    def _last_chance(self) -> bool:
        """Whether little more than the calls of a correction are left."""
        return self.room <= 1.3 * Correction.calls_for(self.target_cov) + probe_count(self.model.dimension)

    def _stalled(self) -> bool:
        """Whether to measure the machine's error rather than wait for its own estimate of it to fall."""
        needed = Correction.calls_for(self.target_cov)
        if self.model.max_calls < 2.5 * needed or self.room < needed / 2 or self.model.calls < _PATIENCE / 2:
            return False
        calls, _, cov = np.array(self.history).T
        recent = calls >= 0.7 * calls[-1]
        hopeless = calls[-1] >= _PATIENCE and cov[recent].min() > 3 * self.target_cov
        hopeless = hopeless and (any(part.machine.rough for part in self.learner.parts) or bool(self._fit_pieces()))
        return self._last_chance or hopeless or not np.any(self.values > 0)

    def _correct(self) -> None:
        """Correct the machine's pf by true calls, until it is precise enough or the budget plainly falls short."""
        structure, needed, correction = self.model.structure, Correction.calls_for(self.target_cov), None
        learnt = len(self.u)
        while True:
            known = len(self.u)
            pieces = self._pieces()
            sample, latent = sample_failures(pieces or self._latent, self.mixture, self.target_cov / 2.5, self.rng)
            features = self._features(sample.u)
            margins = None if pieces else structure(self.learner.margins(structure, features))
            correction = correction or Correction(sample, latent, floor=RAREST)
            correction.renew(sample, latent, margins, weight=known**1.5 * (_BY_PIECES if pieces else 1))
            correction.extend(self._call, min(max(needed // _STAGES, known // 5), self.room), self.rng)
            self.history.append((self.model.calls, correction.pf, correction.cov))
            # The machine improves meanwhile, so far fewer calls may do than the error so far foretells.
            missing = correction.missing(self.target_cov)
            if not self.room or not missing or (correction.calls >= 1.5 * needed and missing > 4 * self.room):
                self.corrected = correction, sample
                return
            if not pieces:
                self.learner.add(self._features(self.u[learnt:]), self.parts[learnt:])
                learnt = len(self.u)
                self._survey()
                self.history.pop()

    def _fit_pieces(self) -> Callable[[Array], Array] | None:
        if len(self.learner.parts) > 1 or isinstance(self.learner.parts[0].machine, SVC):
            return None
        return fit_pieces(self._features(self.u), finite_values(self.values), self.rng)

    def _pieces(self) -> Callable[[Array], Array] | None:
        """A surrogate of smooth pieces, if g falls into such. The mixture then follows that one."""
        if not (fitted := self._fit_pieces()):
            return None

        def pieces(u: Array) -> Array:
            return fitted(self._features(u))

        self.mixture = covering(cross_entropy(pieces, self.mixture, _SURVEY, self.rng, 3), self.u[self.values <= 0])
        return pieces

    def result(self, finished: bool) -> SvmResult:
        structure, seen = self.model.structure, bool(np.any(self.values <= 0))
        if self.corrected:
            correction, sample = self.corrected
            pf, cov, error = correction.pf, correction.cov, correction.error
            finished = cov <= self.target_cov
        else:
            sample, latent = sample_failures(self._latent, self.mixture, _SAMPLED * self.target_cov, self.rng)
            pf, sample_cov = sample.probability(latent <= 0)
            error = max(self.error, _BELIEVED * self.target_cov * pf)
            cov = math.hypot(sample_cov, error / pf) if pf and seen else math.inf
        message, interval = "", None
        if not seen:
            farthest = float(np.linalg.norm(self.u, axis=1).max())
            message = f"no failure was seen up to {farthest:.2g} standard deviations from the median"
            message += "" if finished else ", when max_calls was reached"
            interval = (0.0, min(max(pf + 3 * error, float(special.ndtr(1 - farthest))), 1.0) if finished else 1.0)
        elif not finished and not np.any(self.values > 0):
            message, cov = "max_calls was reached before any safe point was seen", max(cov, 3 / len(self.u))
        elif not finished and self.room:
            message = f"it stopped at a cov of {cov:.2g}, since max_calls is too few to reach {self.target_cov:g}"
        elif not finished:
            message = "max_calls was reached " + (
                f"at a cov of {cov:.2g}, above the target of {self.target_cov:g}"
                if cov > self.target_cov
                else "before the search for other failure regions ended"
            )
        elif cov > self.target_cov:
            message = f"the largest sample leaves a cov of {cov:.2g}, above the target of {self.target_cov:g}"
        return SvmResult(
            method="svm",
            pf=pf,
            cov=cov,
            interval=interval,
            calls=self.model.calls,
            converged=not message,
            message=message,
            history=np.array([*self.history[:-1], (self.model.calls, pf, cov)]),
            surrogate_cov=error / pf if pf else math.inf,
            corrected=self.corrected is not None,
            inputs=self.model.inputs,
            machine=self.learner.parts[0].machine,
            machines=tuple(part.machine for part in self.learner.parts),
            structure=structure,
            standard_points=self.u,
            values=self.values,
            part_values=self.parts,
            pool=sample,
        )
