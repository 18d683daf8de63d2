import numpy as np
import pytest

from rbdo import AccuracyWarning, InputError, ModelError
from rbdo.optimize import Evaluation, Problem, minimize
from rbdo.optimize._archive import nondominated
from rbdo.optimize._local import polish


class TwoCircles(Problem):
    """The distances to (0, 0) and (1, 0), with y ≥ floor. The front is the line y = floor."""

    def __init__(self, floor=0.2):
        super().__init__([(-1, 2), (-1, 1), (5, 5)], objectives=("a", "b"), constraints=("floor",))
        self.floor, self.batches = floor, []

    def evaluate(self, designs):
        self.batches.append(len(designs))
        x, y, _ = designs.T
        return Evaluation(np.column_stack([x**2 + y**2, (x - 1) ** 2 + y**2]), self.floor - y)

    def merit(self, objectives):
        return objectives.sum(axis=1)


@pytest.mark.parametrize("algorithm", ["nsga2", "weighted-sum"])
def test_the_front_is_found_from_end_to_end(algorithm):
    problem = TwoCircles()
    found = minimize(problem, algorithm, rng=1)
    x, y, fixed = found.designs.T
    assert np.all(y >= 0.2) and np.median(y) < 0.215 and np.all(fixed == 5)
    assert x.min() < 0.05 and x.max() > 0.95 and np.diff(np.sort(x)).max() < 0.1
    assert found.evaluations == sum(problem.batches) and min(problem.batches) >= 20
    assert list(found.to_frame().columns) == ["x1", "x2", "x3", "a", "b"]


def test_ga_then_polish_reach_the_constrained_optimum():
    found = minimize(TwoCircles(), "ga", rng=1)
    assert found.cost == pytest.approx(0.58, rel=0.005) == found.history[-1]
    polished = polish(TwoCircles(), np.array([1.5, 0.9, 5]))
    assert polished.feasible and polished.x == pytest.approx([0.5, 0.2, 5], abs=1e-3)


@pytest.mark.parametrize("algorithm", ["nsga2", "ga", "weighted-sum"])
def test_a_seed_fixes_the_run_and_the_global_generator_is_left_alone(algorithm):
    before = np.random.get_state()[1].copy()
    first, again, other = (minimize(TwoCircles(), algorithm, rng=seed, generations=4) for seed in (3, 3, 4))
    assert np.array_equal(first.designs, again.designs) and not np.array_equal(first.x, other.x)
    assert np.array_equal(before, np.random.get_state()[1])


def test_an_infeasible_problem_is_flagged():
    with pytest.warns(AccuracyWarning, match="most violated constraint is floor"):
        found = minimize(TwoCircles(floor=3), rng=1, generations=20)
    assert not found.feasible and found.x[1] == pytest.approx(1, abs=0.01)


def test_misspellings_and_nan_are_errors():
    with pytest.raises(InputError, match="did you mean 'population'"):
        minimize(TwoCircles(), "ga", populaton=10)
    with pytest.raises(InputError, match="did you mean 'nsga2'"):
        minimize(TwoCircles(), "NSGA-2")
    with pytest.raises(ModelError, match=r"constraints are \[nan\] at the design"):
        minimize(TwoCircles(floor=np.nan), rng=1)


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_nondominated_is_the_definition(columns):
    points = np.unique(np.random.default_rng(0).integers(0, 12, (80, columns)), axis=0).astype(float)
    beaten = [np.any(np.all(points <= p, axis=1) & np.any(points < p, axis=1)) for p in points]
    assert sorted(nondominated(points)) == list(np.flatnonzero(~np.array(beaten)))
