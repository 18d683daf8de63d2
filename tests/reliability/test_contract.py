"""What every method owes its caller."""

import dataclasses
import math
import re
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from rbdo import AccuracyWarning, ConvergenceError, InputError, ModelError
from rbdo.reliability import METHODS, RandomVector, backward_stratified_sampling, lognormal

INPUTS = RandomVector({"strength": lognormal(5, cov=0.2), "load": lognormal(2.7, cov=0.3)})
VARIANCES = np.log1p([0.04, 0.09])
EXACT = stats.norm.sf((math.log(5 / 2.7) + (VARIANCES[1] - VARIANCES[0]) / 2) / math.sqrt(VARIANCES.sum()))
SMALL = {
    "form": {},
    "sorm": {},
    "entropy-sampling": {"samples": 1000, "populations": 10},
    "delaunay-sampling": {"samples": 3000},
    "corrected": {"cheap_samples": 5000, "cheap": lambda x: 0.9 * x[..., 0] - x[..., 1]},
}
EVERY = {**METHODS, "corrected": backward_stratified_sampling}
SAMPLING = [name for name in EVERY if name not in ("form", "sorm")]


def margin(x):
    return x[..., 0] - x[..., 1]


def call(name, g=margin, inputs=INPUTS, **options):
    seed = {"rng": 1} if name in SAMPLING else {}
    return EVERY[name](g, inputs, **seed | SMALL.get(name, {"target_cov": 0.1}) | options)


@pytest.fixture(params=EVERY)
def name(request):
    return request.param


def test_the_answer_is_right_within_its_stated_error(name):
    result = call(name)
    assert result.converged is True and result.message == ""
    assert result.pf == pytest.approx(EXACT, rel=4 * result.cov if name in SAMPLING else 1e-3)
    assert result.beta == pytest.approx(stats.norm.isf(result.pf))
    if name in SAMPLING:
        assert result.interval[0] < result.pf < result.interval[1] and 0 < result.cov < 0.15
    else:
        assert result.cov is None and result.interval is None


def test_calls_are_the_points_evaluated(name):
    batches = []
    result = call(name, lambda x: batches.append(len(x)) or margin(x))
    assert result.calls == sum(batches) and min(batches) > 0
    assert name not in SAMPLING or len(batches) < result.calls / 15


def test_a_scalar_model_gives_the_same_result(name):
    def scalar(x):
        assert x.shape == (2,)
        return float(x[0] - x[1])

    one, many = call(name, scalar, vectorized=False), call(name)
    assert (one.pf, one.cov, one.calls) == (many.pf, many.cov, many.calls)


@pytest.mark.parametrize("name", SAMPLING)
def test_the_seed_decides_and_no_global_state_is_touched(name):
    np.random.seed(3)
    first = call(name)
    assert np.random.random() == np.random.RandomState(3).random()
    assert call(name, rng=np.random.default_rng(1)).pf == first.pf != call(name, rng=2).pf


def test_a_model_may_overwrite_its_argument_and_return_a_column(name):
    def rude(x):
        values = margin(x)[:, None]
        x[:] = np.nan
        return values

    assert call(name, rude).pf == call(name).pf


def raising(x):
    if np.any(x[:, 1] > 3):
        raise ZeroDivisionError("the solver gave up")
    return margin(x)


@pytest.mark.parametrize(
    ("g", "words"), [(lambda x: np.where(x[:, 1] > 3, np.nan, margin(x)), "NaN"), (raising, "the solver gave up")]
)
def test_a_bad_point_is_shown(name, g, words):
    with pytest.raises(ModelError, match=words) as caught:
        call(name, g)
    assert float(re.search(r"load = ([\d.]+)", str(caught.value))[1]) > 3


@pytest.mark.parametrize(
    ("g", "words"),
    [
        (lambda x: x, "shape"),
        (lambda x: x[0] - x[1], "vectorized=False"),
        (lambda x: margin(x) < 0, "True or False"),
        (lambda x: None, "real numbers"),
    ],
)
def test_a_wrong_answer_is_refused(name, g, words):
    with pytest.raises(ModelError, match=f"(?=.*{words})(?=.*strength = )"):
        call(name, g)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), ConvergenceError("already explained")])
def test_our_own_errors_and_interrupts_pass_through(name, error):
    def g(x):
        raise error

    with pytest.raises(type(error)) as caught:
        call(name, g)
    assert caught.value is error


def test_no_failure_is_flagged_and_bounded(name):
    with pytest.warns(AccuracyWarning, match="no failure"):
        result = call(name, lambda x: 1 + x[:, 0], max_calls=30_000)
    assert not result.converged and result.pf == 0
    assert name not in SAMPLING or (0 < result.interval[1] < 0.5 and result.cov == math.inf and "pf <" in str(result))
    result.plot(Figure().subplots())


@pytest.mark.parametrize("budget", [3, 40, 400, 1500])
def test_the_budget_holds_and_a_spent_one_is_flagged(name, budget):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(name, max_calls=budget)
    assert result.calls <= budget and 0 <= result.pf <= 1
    assert [warning.category for warning in caught] == [AccuracyWarning] * (not result.converged)
    if result.converged:
        assert result.pf == pytest.approx(EXACT, rel=4 * (result.cov or 1e-3))
    else:
        assert result.message and (result.interval is None or result.interval[0] <= result.pf <= result.interval[1])


def test_one_variable_and_a_pf_near_one(name):
    inputs = RandomVector.standard_normal(1)
    result = call(name, lambda x: x[:, 0] - 2, inputs, **({"cheap": lambda x: x[:, 0]} if name == "corrected" else {}))
    assert result.converged and result.pf == pytest.approx(stats.norm.cdf(2), rel=4 * (result.cov or 1e-5))


def test_the_result_is_frozen_and_shows_itself(name):
    result = call(name)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0
    assert result.to_frame().loc[0, ["pf", "calls"]].tolist() == [result.pf, result.calls]
    assert result.plot(Figure().subplots()).has_data()


@pytest.mark.parametrize(
    ("arguments", "words"), [({"g": 3}, "function"), ({"inputs": [1]}, "RandomVector"), ({"max_calls": 0}, "max_calls")]
)
def test_bad_arguments_are_named(name, arguments, words):
    with pytest.raises(InputError, match=words):
        call(name, **arguments)
