import numpy as np
import pytest
from scipy import stats

from problems.benchmarks import BENCHMARKS


@pytest.mark.parametrize("name", [name for name, case in BENCHMARKS.items() if len(case.inputs) == 2])
def test_the_stated_probability_is_the_integral(name):
    """On a grid at an odd angle; the cases in more variables are checked as systems of planes."""
    case, axis = BENCHMARKS[name], np.linspace(-7, 7, 1001)
    turn = np.array([[np.cos(0.4), np.sin(0.4)], [-np.sin(0.4), np.cos(0.4)]])
    u = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2) @ turn
    weights = stats.norm.pdf(axis) * (axis[1] - axis[0])
    failed = case.limit_state(case.inputs.from_standard(u)).reshape(axis.size, -1) <= 0
    assert weights @ failed @ weights == pytest.approx(case.pf, rel=5e-3)
