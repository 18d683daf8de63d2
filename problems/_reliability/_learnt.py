"""The SVM in the random variables. It takes the design as further variables, so one design's calls serve the next."""

import numpy as np

from problems._reliability._limit_states import LimitStates, Spent
from problems._reliability._tail import Tail
from rbdo.extending import Array
from rbdo.reliability import RandomVector
from surrogates import LeastSquaresSVM
from surrogates._active import MAX_POINTS
from surrogates._pool import Pool
from surrogates._result import Boundary
from surrogates._training import Training, outposts


class Learnt:
    """A machine for each limit state; as a `Response` it stands in for them all, on the machines' own scales."""

    def __init__(self, states: LimitStates, batch: int, rng: np.random.Generator) -> None:
        self.states, self.problem, self.batch, self.rng = states, states.problem, batch, rng
        problem = self.problem
        self._free = problem.upper > problem.lower
        self._wide = (problem.lower > 0) & (problem.upper > 3 * problem.lower)  # learnt by their logarithms
        width = problem.dimension + int(self._free.sum())
        self.trainings = [Training(LeastSquaresSVM(), width) for _ in problem.states]
        self._asked: list[list[Array]] = [[] for _ in problem.states]
        # A variable that moves with the design is learnt by its real value, through which g mostly feels the design.
        # The others are learnt in standard normal space, where no tail is heavy.
        self._moving = np.zeros(problem.dimension, dtype=bool)
        if not isinstance(problem.inputs, RandomVector):
            ones = np.ones(problem.dimension)
            self._moving = np.ptp([states.inputs(d).from_standard(ones) for d in problem.scatter(4, rng)], axis=0) > 0

    def features(self, u: Array, design: Array) -> Array:
        if self._moving.any():
            u = np.where(self._moving, self.states.inputs(design).from_standard(u), u)
        design = np.log(design, out=design.copy(), where=self._wide)
        return np.hstack([u, np.tile(design[self._free], (len(u), 1))])

    def __call__(self, state: int, u: Array, design: Array) -> Array:
        return self.trainings[state].machine.latent(self.features(u, design))

    def begin(self) -> None:
        """A first fit, to points at the target's distance in designs from all over the bounds."""
        problem = self.problem
        designs = problem.scatter(2 * self.trainings[0].points.shape[1] + 4, self.rng)
        for state, training in enumerate(self.trainings):
            u = self.rng.standard_normal((len(designs), problem.dimension))
            u *= np.sqrt(1 + problem.target_beta[state] ** 2 / problem.dimension / 2)
            u = np.clip(u, -problem.target_beta[state] - 1, problem.target_beta[state] + 1)
            pairs = list(zip(u[:, None], designs, strict=True))
            values = np.concatenate([self._call(state, *pair) for pair in pairs])
            training.add(np.vstack([self.features(*pair) for pair in pairs]), values, judged=False)

    def bracket(self, state: int, pool: Pool, design: Array) -> Array:
        """β two standard errors below the prediction, at it, and two above."""
        training = self.trainings[state]
        mean, error = training.machine.doubt(self.features(pool.u, design))
        target = self.problem.target_beta[state]
        return np.array([Tail(pool, mean + k * training.inflation * error).beta(target) for k in (-2, 0, 2)])

    def doubt(self, state: int, pool: Pool, design: Array) -> tuple[float, Array]:
        """The machine's standard error of pf, and the doubtful points of the pool."""
        training, features = self.trainings[state], self.features(pool.u, design)
        error, picked = training.doubt(pool, features, training.margins(features), self.rng)
        return error, pool.u[picked]

    def teach(self, state: int, candidates: Array, design: Array) -> Array:
        """Evaluate the batch of these points that removes most doubt, and give back the others."""
        training, features = self.trainings[state], self.features(candidates, design)
        chosen = training.choose(features, int(max(min(self.batch, self.states.room), 1)))
        training.add(features[chosen], self._call(state, candidates[chosen], design))
        return candidates[np.all(np.any(candidates[:, None] != candidates[chosen], axis=2), axis=1)]

    def probe(self, state: int, design: Array) -> None:
        """Look all round a design, for failure regions that the machine has missed."""
        dimension, radius = self.problem.dimension, self.problem.target_beta[state] + 1.2
        u = outposts(np.zeros((1, dimension)), radius, min(2 * dimension + 4, 44), self.rng)
        if len(u := u[self(state, u, design) > 0]):
            self.trainings[state].add(self.features(u, design), self._call(state, u, design), judged=False)

    def _call(self, state: int, u: Array, design: Array) -> Array:
        if len(self.trainings[state].values) + len(u) > MAX_POINTS:
            self.states.max_calls = self.states.calls
            raise Spent
        values = self.states(state, u, design)
        self._asked[state].append(self.states.inputs(design).from_standard(u))
        return values

    def boundary(self, design: Array) -> Boundary:
        """In two random variables: where any limit state fails at this design, and the training points in view."""
        inputs, reach = self.states.inputs(design), self.problem.target_beta.max() + 2
        u = np.stack(np.meshgrid(*[np.linspace(-reach, reach, 121)] * 2), axis=-1).reshape(-1, 2)
        values = np.min([self(state, u, design) for state in self.problem.states], axis=0)
        mesh = inputs.from_standard(u)
        points = np.vstack([x for asked in self._asked for x in asked])
        failed = np.concatenate([training.values <= 0 for training in self.trainings])
        shown = np.all((points >= mesh.min(axis=0)) & (points <= mesh.max(axis=0)), axis=1)
        x, y, values = (column.reshape(121, 121) for column in (*mesh.T, values))
        return Boundary(inputs.names, x, y, values, points[shown], failed[shown])
