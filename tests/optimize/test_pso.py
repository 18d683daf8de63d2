import subprocess
import sys

import numpy as np
import pytest

from rbdo import AccuracyWarning, InputError
from rbdo.optimize import Evaluation, Problem, minimize
from rbdo.optimize._pso import PENALTIES


class Spring(Problem):
    """The tension spring of Arora (1989), whose least weight is 0.012665."""

    def __init__(self, unit=1.0):
        super().__init__([(0.05, 2), (0.25, 1.3), (2, 15)], constraints=["deflection", "shear", "surge", "diameter"])
        self.unit = unit

    def evaluate(self, designs):
        d, D, n = designs.T
        shear = (4 * D**2 - d * D) / (12566 * (D * d**3 - d**4)) + 1 / (5108 * d**2) - 1
        limits = [1 - D**3 * n / (71785 * d**4), shear, 1 - 140.45 * d / (D**2 * n), (D + d) / 1.5 - 1]
        return Evaluation((self.unit * (n + 2) * D * d**2)[:, None], np.column_stack(limits))


class Disc(Problem):
    """The least x + y on a disc about the origin; a third variable is fixed."""

    def __init__(self, lower=-2.0, unit=1.0):
        super().__init__([(lower, 2), (lower, 2), (7, 7)], constraints=["disc"])
        self.unit = unit

    def evaluate(self, designs):
        x, y, _ = designs.T
        return Evaluation(self.unit * (x + y)[:, None], (x**2 + y**2 - 1)[:, None])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_finds_a_constrained_optimum_in_any_unit_of_cost(unit):
    best = minimize(Disc(unit=unit), "pso", rng=1)
    assert best.feasible and best.x[2] == 7
    assert best.cost / unit == pytest.approx(-np.sqrt(2), rel=1e-3)


def test_follows_a_narrow_feasible_valley():
    costs = [minimize(Spring(), "pso", rng=seed).cost for seed in range(5)]
    assert min(costs) >= 0.012665 and np.median(costs) < 0.0135


def test_evaluates_only_repaired_designs():
    class Ordered(Disc):
        def repair(self, designs):
            return np.column_stack([np.round(designs[:, 0], 1), designs[:, 1:]])

    best = minimize(Ordered(), "pso", rng=1)
    assert best.x[:2] == pytest.approx([-0.7, -np.sqrt(0.51)], abs=1e-4)


def test_a_weak_penalty_still_gives_a_feasible_design():
    best = minimize(Disc(unit=1e6), "pso", rng=1, penalty="published")
    assert best.feasible and np.hypot(*best.x[:2]) <= 1


def test_an_infeasible_problem_gives_the_nearest_design():
    with pytest.warns(AccuracyWarning, match="disc"):
        best = minimize(Disc(lower=1), "pso", rng=1)
    assert not best.feasible and best.x[:2] == pytest.approx([1, 1])


def test_the_published_penalty_is_the_printed_one():
    q = np.array([[-1], [0.0005], [0.001], [0.05], [0.4], [2]])
    assert PENALTIES["published"](q) == pytest.approx([0, 0.0005, 0.002, 0.15, 1.6, 16])


def test_a_seed_fixes_the_run():
    first, again, other = (minimize(Disc(), "pso", rng=seed, generations=5).x for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize("options", [{"population": 1}, {"inertia": (1, 2, 3)}, {"penalty": "hard"}, {"social": -1}])
def test_refuses_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        minimize(Disc(), "pso", **options)


def test_leaves_files_logging_environment_and_global_generator_alone(tmp_path):
    script = """
import logging, os, numpy as np
from rbdo.optimize import Evaluation, Problem, minimize
class Bowl(Problem):
    def evaluate(self, designs):
        return Evaluation(designs**2, np.empty((len(designs), 0)))
logging.basicConfig(level=logging.ERROR)
state = lambda: (logging.root.handlers[:], logging.root.level, os.getenv("LOG_CFG"), np.random.get_state()[1].tolist(),
                 np.random.get_state()[2])
before = state()
assert minimize(Bowl([(-1, 1)]), "pso", rng=1).cost < 1e-8
assert state() == before
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
