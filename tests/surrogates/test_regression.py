import numpy as np
import pytest
from scipy import optimize, special

from problems.benchmarks import BENCHMARKS
from rbdo import AccuracyWarning, InputError
from rbdo.reliability import RandomVector, form, lognormal, sorm
from rbdo.reliability.extending import Mixture, SobolStream
from surrogates import (
    MLP,
    SVC,
    SVR,
    LeastSquaresSVM,
    RBFNetwork,
    ResponseSurface,
    fit_limit_state,
    regression_reliability,
)
from surrogates._machines import _misfit
from surrogates.extending import Correction

REGRESSIONS = [ResponseSurface, RBFNetwork, lambda: RBFNetwork(centres=25), MLP, LeastSquaresSVM, SVR]
X, NEW = np.random.default_rng(0).uniform(-1, 1, (2, 60, 2))
UNITS = np.array([1e9, 1e-6])


def bowl(x):
    return 1 + x[:, 0] - x[:, 0] * x[:, 1] + x[:, 1] ** 2


@pytest.mark.parametrize("kind", REGRESSIONS)
def test_predicts_new_points_in_any_units(kind):
    surrogate = kind().fit(X * UNITS, 1e5 * bowl(X))
    assert surrogate(0.8 * NEW * UNITS) == pytest.approx(1e5 * bowl(0.8 * NEW), abs=3e3)


def test_the_classifier_predicts_signs():
    assert np.mean((SVC().fit(X, bowl(X) - 1.2)(NEW) > 0) == (bowl(NEW) > 1.2)) >= 0.9


@pytest.mark.parametrize("kind", [*REGRESSIONS[:2], SVC])
def test_refuses_bad_use(kind):
    with pytest.raises(InputError, match="not been fitted"):
        kind()(X)
    with pytest.raises(InputError, match="finite"):
        kind().fit(X, np.full(60, np.nan))
    with pytest.raises(InputError, match="2 columns"):
        kind().fit(X, bowl(X))(X[:, :1])


@pytest.mark.parametrize("kernel", ["rbf", "matern", "matern32", "cubic"])
def test_the_gradient_of_the_evidence(kernel):
    point, g = np.array([0.3, -0.2, -4, 0.5]), np.sin(3 * X[:, 0]) + X[:, 1]
    differences = optimize.approx_fprime(point, lambda p: _misfit(p, kernel, X, g)[0], 1e-6)
    assert _misfit(point, kernel, X, g)[1] == pytest.approx(differences, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "plan"),
    [
        (ResponseSurface, "central-composite"),
        (RBFNetwork, "latin-hypercube"),
        (MLP, "latin-hypercube"),
        (LeastSquaresSVM, "central-composite"),
        (SVR, "central-composite"),
    ],
)
def test_form_and_sorm_run_on_each(kind, plan):
    case = BENCHMARKS["convex"]
    fitted = fit_limit_state(case.limit_state, case.inputs, kind(), plan=plan, rng=1)
    assert fitted.converged and fitted.calls == len(fitted.to_frame()) <= 100
    assert form(fitted, case.inputs, max_points=1).beta == pytest.approx(2.5, abs=0.02)
    assert sorm(fitted, case.inputs, max_points=1).pf == pytest.approx(case.pf, rel=0.1)


@pytest.mark.parametrize(("plan", "size"), [("saturated", 7), ("central-composite", 15)])
def test_the_plans_have_the_printed_sizes(plan, size):
    inputs = RandomVector([lognormal(2, cov=0.1)] * 3)
    fitted = fit_limit_state(lambda x: x[:, 0] * x[:, 1] - 1.2 * x[:, 2], inputs, plan=plan)
    beta = np.log(2 / np.sqrt(1.01) / 1.2) / np.sqrt(3 * np.log(1.01))
    assert fitted.calls % size == 1 and form(fitted, inputs, max_points=1).beta == pytest.approx(beta, abs=0.01)


def test_a_plan_too_small_for_its_surface_is_refused():
    with pytest.raises(InputError, match="central composite"):
        fit_limit_state(bowl, RandomVector.standard_normal(2), ResponseSurface(), plan="saturated")


def test_a_fit_that_finds_no_failure_says_so():
    with pytest.warns(AccuracyWarning, match="not settled"):
        assert not fit_limit_state(lambda x: 1 + x[:, 0] ** 2, RandomVector.standard_normal(2), rounds=2).converged


@pytest.mark.parametrize("kind", [ResponseSurface, RBFNetwork])
def test_a_regression_gives_a_corrected_probability(kind):
    case = BENCHMARKS["convex"]
    result = regression_reliability(case.limit_state, case.inputs, kind(), rng=1)
    assert result.converged and result.calls < 400 and result.pf == pytest.approx(case.pf, rel=3 * result.cov)


def test_a_regression_that_follows_one_of_two_regions_says_so():
    with pytest.warns(AccuracyWarning, match="also fails"):
        regression_reliability(
            lambda x: np.minimum(3 - x[:, 0], 8 * (3 + x[:, 1])), RandomVector.standard_normal(2), rng=1
        )


@pytest.mark.parametrize("shift", [0.0, 0.05, -0.3])
def test_the_correction_has_no_bias_and_knows_its_error(shift):
    rng = np.random.default_rng(1)
    sample = SobolStream(Mixture.around(np.array([[3.0, 0]]), np.ones(1), 3), rng).draw(2**14)
    ratios, covs = [], []
    for _ in range(60):
        correction = Correction(sample, 3 + shift * (1 + sample.u[:, 1]) - sample.u[:, 0])
        correction.extend(lambda u: 3 - u[:, 0], 150, rng)
        ratios.append(correction.pf / special.ndtr(-3))
        covs.append(correction.error / special.ndtr(-3))
    assert np.mean(ratios) == pytest.approx(1, abs=0.01 + 3 * np.std(ratios) / 60**0.5)
    assert np.std(ratios) < 1.2 * np.mean(covs) < 0.025 + 3 * np.std(ratios)
