"""The learnt limit states. They take the design as further variables, so one design's calls serve the next."""

import numpy as np

from problems._reliability._limit_states import LimitStates, Spent
from problems._reliability._tail import Tail
from rbdo import InputError
from rbdo.extending import Array
from rbdo.reliability import RandomVector
from rbdo.reliability.extending import WeightedSample
from surrogates import LeastSquaresSVM
from surrogates.extending import MAX_POINTS, Boundary, Learner, Uncertainty, confirm_run, learning_space, probes

_BEYOND = 1.2  # how far beyond a target's β the probes lie: a plane there would add 1 to 2% to its pf
_MESH = 121


class DesignSurrogate:
    """A machine for each value of each function; as `StateValues` it stands in for them all, on its own scales.

    `states` pays for its calls. `runs[source]` lists the (points, design, values) of all of them.
    """

    def __init__(self, states: LimitStates, batch: int, rng: np.random.Generator) -> None:
        self.states, self.problem, self.batch, self.rng = states, states.problem, batch, rng
        problem = self.problem
        self._free = problem.upper > problem.lower
        self._wide = (problem.lower > 0) & (problem.upper > 3 * problem.lower)  # learnt by their logarithms
        self.learners = [Learner(LeastSquaresSVM()) for _ in problem.sources]
        self.runs: list[list[tuple[Array, Array, Array]]] = [[] for _ in problem.sources]
        self._probed: list[list[tuple[Array, float]]] = [[] for _ in problem.states]
        # A variable that moves with the design is learnt by its real value, through which g mostly feels the design.
        self._moving = np.zeros(problem.dimension, dtype=bool)
        if not isinstance(problem.inputs, RandomVector):
            vectors = [states.inputs(design) for design in problem.scatter(4, rng)]
            moved = np.ptp([inputs.from_standard(np.ones(problem.dimension)) for inputs in vectors], axis=0) > 0
            self._moving = moved[np.isin(vectors[0].names, vectors[0].random)]

    @property
    def is_fitted(self) -> bool:
        return all(map(len, self.learners))

    def table(self) -> tuple[Array, Array, Array] | None:
        """Every run as (points, designs, values), the given ones too. Several functions have no rows in common."""
        if len(self.runs) > 1:
            return None
        rows = [(x, np.tile(design, (len(x), 1)), values) for x, design, values in self.runs[0]]
        x, designs, values = map(np.vstack, zip(*filter(None, [self.problem.runs]), *rows, strict=True))
        return x, designs, values

    def features(self, u: Array, design: Array) -> Array:
        u = learning_space(self.states.inputs(design), u, self._moving)
        design = np.log(design, out=design.copy(), where=self._wide)
        return np.hstack([u, np.tile(design[self._free], (len(u), 1))])

    def learner(self, state: int) -> Learner:
        return self.learners[self.states.source[state]]

    def __call__(self, state: int, u: Array, design: Array) -> Array:
        return self.learner(state).latent(self.states.structures[state], self.features(u, design))

    def margins(self, state: int, u: Array, design: Array) -> Array:
        """The prediction in its own standard errors."""
        structure = self.states.structures[state]
        return structure(self.learner(state).margins(structure, self.features(u, design)))

    def begin(self, around: Array | None = None) -> None:
        """A first fit: to the runs that were given, and to points at the target's distance in scattered designs."""
        problem, given = self.problem, self._given_runs()
        count = max(2 * (problem.dimension + int(self._free.sum())) + 4 - len(given[0][0]), 0)
        designs = problem.scatter(count, self.rng, around) if count else ()
        for source, (features, values) in enumerate(given):
            if not len(self.learners[source]):
                beta = problem.target_beta[problem.sources[source].states].max()
                for design in designs:
                    u = self.rng.standard_normal((1, problem.dimension)) * np.sqrt(1 + beta**2 / problem.dimension / 2)
                    u = np.clip(u, -beta - 1, beta + 1)
                    features.append(self.features(u, design)[0])
                    values.append(self.run(source, u, design)[0])
                self.learners[source].add(np.array(features), np.array(values), judged=False)

    def _given_runs(self) -> list[tuple[list[Array], list[Array]]]:
        """The features and the values of the problem's `runs`, for each function. Each is run once to confirm them."""
        problem, states = self.problem, self.states
        if problem.runs is None:
            return [([], []) for _ in problem.sources]
        x, designs, values = problem.runs
        if np.any(designs[:, ~self._free] != problem.lower[~self._free]) or np.any(designs[:, self._wide] <= 0):
            raise InputError("the designs of runs must keep each fixed variable at its value, and each size above 0")
        try:
            u = [states.inputs(design).to_standard(point[None]) for point, design in zip(x, designs, strict=True)]
        except InputError as error:
            raise InputError(f"in runs, {error}") from None
        widths: list[int] = []

        def repeat(row: int) -> Array:
            found = [states.outputs(source, x[[row]], designs[row])[0] for source in range(len(problem.sources))]
            widths.extend(map(len, found))
            return np.concatenate(found)

        confirm_run(values, repeat)
        features = [self.features(*pair)[0] for pair in zip(u, designs, strict=True)]
        return [(features.copy(), list(table)) for table in np.split(values, np.cumsum(widths)[:-1], axis=1)]

    def bracket(self, state: int, sample: WeightedSample, design: Array, near: float) -> Array:
        """β two standard errors below the prediction, at it, and two above."""
        found = self.learner(state).bracket(self.states.structures[state], self.features(sample.u, design))
        return np.array([Tail(sample, values).beta(near) for values in found])

    def uncertainty(self, state: int, sample: WeightedSample, design: Array) -> Uncertainty:
        learner, structure = self.learner(state), self.states.structures[state]
        features = self.features(sample.u, design)
        return learner.uncertainty(structure, sample, features, learner.margins(structure, features), self.rng)

    def enrich(self, state: int, part: int, candidates: Array, design: Array) -> Array:
        """Evaluate the batch of these points that removes most error, and give back the others."""
        learner, features = self.learner(state), self.features(candidates, design)
        chosen = learner.choose(part, features, int(max(min(self.batch, self.states.room), 1)))
        self._learn(state, candidates[chosen], design, judged=True)
        return candidates[np.all(np.any(candidates[:, None] != candidates[chosen], axis=2), axis=1)]

    def probe(self, state: int, design: Array, beta: float) -> bool:
        """Look all round a design for failure regions that the machine has missed. False if that was done near it."""
        near = 0.1 * (self.problem.upper - self.problem.lower)
        if any(np.all(np.abs(design - known) <= near) and beta <= at + 0.3 for known, at in self._probed[state]):
            return False
        dimension = self.problem.dimension
        u = probes(np.zeros((1, dimension)), beta + _BEYOND, self.rng)
        if (beta + _BEYOND) ** 2 < dimension:  # the bulk of the probability lies outside that sphere
            u = np.vstack([u, self.rng.standard_normal(u.shape)])
        if len(u := u[self(state, u, design) > 0]):
            self._learn(state, u, design, judged=False)
        self._probed[state].append((design, beta))
        return True

    def run(self, source: int, u: Array, design: Array) -> Array:
        """True calls, (n, values), which are kept but not yet learnt."""
        x = self.states.inputs(design).from_standard(u)
        values = self.states.outputs(source, x, design)
        self.runs[source].append((x, design, values))
        return values

    def _learn(self, state: int, u: Array, design: Array, *, judged: bool) -> None:
        learner = self.learner(state)
        if len(learner) + len(u) > MAX_POINTS:
            self.states.max_calls = self.states.calls
            raise Spent
        learner.add(self.features(u, design), self.run(self.states.source[state], u, design), judged=judged)

    def boundary(self, design: Array) -> Boundary:
        """In two random variables: where any limit state fails at this design, and the points that were run in view.

        A run was made for one limit state at one design, so its own outcome would not fit this picture. Each is marked
        by all the learnt limit states at this design.
        """
        inputs, reach = self.states.inputs(design), self.problem.target_beta.max() + 2
        columns = np.isin(inputs.names, inputs.random)

        def least(u: Array) -> Array:
            return np.min([self(state, u, design) for state in self.problem.states], axis=0)

        u = np.stack(np.meshgrid(*[np.linspace(-reach, reach, _MESH)] * 2), axis=-1).reshape(-1, 2)
        mesh = inputs.from_standard(u)
        points = np.vstack([mesh[:0], *(x for runs in self.runs for x, _, _ in runs)])
        points = points[np.all(((points > mesh.min(axis=0)) & (points < mesh.max(axis=0)))[:, columns], axis=1)]
        try:
            failed = least(inputs.to_standard(points)) <= 0
        except InputError:  # a conditional variable can leave its range within that box
            points, failed = points[:0], np.zeros(0, dtype=bool)
        x, y, values = (column.reshape(_MESH, _MESH) for column in (*mesh[:, columns].T, least(u)))
        words = ("Safe at this design", "Fails at this design")
        return Boundary(inputs.random, x, y, values, points[:, columns], failed, words)
