import math

import numpy as np
import pytest
from scipy import integrate, stats

from problems.benchmarks import BENCHMARKS
from rbdo import AccuracyWarning, ConvergenceError, InputError, ModelError
from rbdo.reliability import (
    Copula,
    RandomVector,
    form,
    gumbel,
    importance_sampling,
    lognormal,
    monte_carlo,
    normal,
    parallel,
    series,
    sorm,
)

NORMALS = RandomVector.standard_normal
TAIL = stats.norm.sf


def problem(name):
    return BENCHMARKS[name].limit_state, BENCHMARKS[name].inputs


def test_the_convex_benchmark_takes_at_most_14_calls():
    result = form(*problem("convex"))
    assert result.converged and result.calls <= 14 and result.beta == pytest.approx(2.5, abs=1e-6)
    assert result.design_point.x == pytest.approx([2.5 / math.sqrt(2)] * 2, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*strongly curved")
@pytest.mark.parametrize(
    ("g", "inputs", "beta"),
    [
        pytest.param(lambda x: 3 - x[:, 0] * x[:, 1], NORMALS(2), math.sqrt(6), id="zero gradient"),
        pytest.param(lambda x: 27 - x[:, 0] ** 3, NORMALS(2), 3, id="zero gradient and curvature"),
        pytest.param(lambda x: 3 - x[:, 2], NORMALS(5), 3, id="unused variables"),
        pytest.param(lambda x: x[:, 0] - 2, NORMALS(2), -2, id="the mean fails"),
        pytest.param(lambda x: x[:, 0], NORMALS(2), 0, id="the mean is on the surface"),
        pytest.param(lambda x: np.exp(20) - np.exp(5 * x[:, 0]), NORMALS(2), 4, id="exponential"),
        pytest.param(lambda x: np.round(3.5 - x.sum(axis=1) / 2**0.5, 3), NORMALS(2), 3.5, id="rounded"),
        pytest.param(lambda x: 6 - x.sum(axis=1) / 20, NORMALS(400), 6, id="400 variables"),
        pytest.param(lambda x: np.minimum(2 * (4 - x[:, 0]), 5 * (3 + x[:, 1])), NORMALS(2), 3, id="hidden branch"),
        pytest.param(lambda x: (x**3).sum(axis=1) - 18, RandomVector([normal(10, std=5), normal(9.9, std=5)]), 2.226),
        pytest.param(
            lambda x: 1e-12 * (5 - (x[:, 0] - 2e11) / 1e9 - (x[:, 1] - 1e-9) / 1e-10),
            RandomVector([normal(2e11, std=1e9), normal(1e-9, std=1e-10)]),
            5 / math.sqrt(2),
            id="badly scaled",
        ),
    ],
)
def test_awkward_limit_states(g, inputs, beta):
    result = form(g, inputs)
    assert result.converged and result.beta == pytest.approx(beta, abs=2e-3)


def test_a_saddle_of_the_distance_is_left_for_the_two_design_points():
    assert form(*problem("concave"), max_points=1).beta == pytest.approx(3)
    assert [point.beta for point in form(*problem("concave")).design_points] == pytest.approx([2.75**0.5] * 2, abs=1e-4)


def test_all_four_branches_are_found_and_joined():
    result = form(*problem("four-branch"))
    assert [point.beta for point in result.design_points] == pytest.approx([3, 3, 3.5, 3.5], abs=1e-4)
    assert result.pf == pytest.approx(1 - (1 - 2 * TAIL(3)) * (1 - 2 * TAIL(3.5)), rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*strongly curved")
def test_a_start_beyond_a_bounded_domain_still_finds_its_near_side():
    result = form(lambda x: np.hypot(x[:, 0] - 4, x[:, 1]) - 1, NORMALS(2), start=[6, 0])
    assert result.converged and result.beta == pytest.approx(3, abs=1e-4)


def test_a_users_gradient_and_a_start_spare_calls():
    inputs = RandomVector([lognormal(5, cov=0.1), gumbel(2, cov=0.2), normal(1, std=0.1)], 0.7 * np.eye(3) + 0.3)
    g = lambda x: x[:, 0] - x[:, 1] * x[:, 2]
    slope = lambda x: np.column_stack([np.ones(len(x)), -x[:, 2], -x[:, 1]])
    plain = form(g, inputs, max_points=1)
    for option in ({"gradient": slope}, {"start": plain.design_point.x}):
        result = form(g, inputs, max_points=1, **option)
        assert result.beta == pytest.approx(plain.beta, abs=1e-4) and result.calls < plain.calls / 2
    with pytest.raises(ModelError, match="gradient returned shape"):
        form(g, inputs, gradient=g)


def test_importance_does_not_depend_on_the_order_of_correlated_variables():
    inputs = RandomVector({"a": normal(0, std=1), "b": normal(0, std=1)}, [[1, 0.6], [0.6, 1]])
    assert form(lambda x: 9 - 2 * x[:, 0] - x[:, 1], inputs).importance == pytest.approx({"a": 0.8, "b": 0.2})


@pytest.mark.parametrize(
    ("g", "inputs", "options", "words"),
    [
        (lambda x: 1 + x[:, 0] ** 2, NORMALS(2), {}, "no failure domain"),
        (lambda x: 3 - x.sum(axis=1), RandomVector([stats.uniform()] * 2), {}, "no failure domain"),
        (lambda x: -1 - x[:, 0] ** 2, NORMALS(2), {}, "no safe domain"),
        (*problem("parallel-planes"), {}, "no design point"),
        (*problem("exponential"), {"max_iterations": 1}, "still moving"),
        (*problem("four-branch"), {"max_points": 2}, "more than 2 design points"),
    ],
)
def test_it_says_when_it_has_no_answer(g, inputs, options, words):
    with pytest.warns(AccuracyWarning, match=words):
        assert not form(g, inputs, **options).converged


def test_systems_of_planes_are_exact():
    planes = lambda x: 3 * math.sqrt(3) - x.sum(axis=1), lambda x: 3 - x[:, 2]
    chain = [lambda x, i=i, c=c: c - x[:, i] - x[:, i + 1] for i, c in enumerate([2.677, 2.5, 2.323, 2.25])]
    for system, name in (
        (series(*planes), "series-planes"),
        (parallel(*planes), "parallel-planes"),
        (parallel(*chain), "parallel-chain"),
    ):
        case = BENCHMARKS[name]
        result, x = form(system, case.inputs), case.inputs.sample(9, rng=0)
        assert result.converged and result.pf == pytest.approx(case.pf, rel=3e-3)
        assert result.beta == pytest.approx(stats.norm.isf(case.pf), abs=2e-3)
        assert system(x) == pytest.approx(case.limit_state(x))


def test_cut_sets_and_a_system_whose_mean_fails():
    a, b, c = (lambda x, i=i: 2 - x[:, i] for i in range(3))
    assert form(series(parallel(a, b), c), NORMALS(3)).pf == pytest.approx(1 - TAIL(-2) * (1 - TAIL(2) ** 2), rel=2e-3)
    weak = lambda x: x[:, 1] - 1
    assert form(series(a, weak), NORMALS(2)).pf == pytest.approx(1 - TAIL(-2) * TAIL(1), rel=1e-3)
    assert form(parallel(a, weak), NORMALS(2)).pf == pytest.approx(TAIL(2) * TAIL(-1), rel=1e-3)


def test_systems_refuse_what_they_cannot_use():
    with pytest.warns(AccuracyWarning, match="no point was found at which all"):
        form(parallel(lambda x: 2 - x[:, 0], lambda x: 2 + x[:, 0]), NORMALS(2))
    with pytest.raises(InputError, match="separate arguments"):
        series([np.sum, np.sum])
    with pytest.raises(ModelError, match="one number for each point"):
        monte_carlo(series(lambda x: x[:, 0], lambda x: 1.0), NORMALS(2))


@pytest.mark.parametrize("side", [1, -1])
def test_sorm_on_a_turned_paraboloid(side):
    turn, kappa = stats.ortho_group.rvs(3, random_state=1), np.array([-0.1, 0.3])
    result = sorm(lambda x: side * (3 - x @ turn[0] + (x @ turn[1:].T) ** 2 @ kappa / 2), NORMALS(3))
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    weights = weights / weights.sum()
    exact = weights @ TAIL(3 + np.add.outer(kappa[0] * nodes**2, kappa[1] * nodes**2) / 2) @ weights
    mean = integrate.quad(lambda q: TAIL(3 + kappa.mean() * q / 2) * stats.chi2.pdf(q, 2), 0, 99)[0]
    far = {name: pf if side > 0 else 1 - pf for name, pf in result.estimates.items()}
    assert result.converged and result.curvatures == pytest.approx(kappa, abs=1e-3)
    assert (far["paraboloid"], far["zhao-ono"]) == pytest.approx((exact, mean), rel=1e-3)
    assert far["breitung"] == pytest.approx(TAIL(3) / math.sqrt(0.7 * 1.9), rel=1e-3)
    assert far["tvedt"] == pytest.approx(exact, rel=5e-3)


def test_sorm_agrees_with_openturns():
    ot = pytest.importorskip("openturns")
    laws = [ot.LogNormalMuSigma(5, 0.5, 0), ot.GumbelMuSigma(2, 0.4), ot.LogNormalMuSigma(1, 0.2, 0)]
    vector = ot.RandomVector(ot.JointDistribution([law.getDistribution() for law in laws]))
    output = ot.CompositeRandomVector(ot.SymbolicFunction(["a", "b", "c"], ["a - b - c"]), vector)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([5, 2, 1])
    peer = ot.SORM(solver, ot.ThresholdEvent(output, ot.Less(), 0))
    peer.run()
    inputs = RandomVector([lognormal(5, std=0.5), gumbel(2, std=0.4), lognormal(1, std=0.2)])
    for formula in ("Breitung", "Tvedt"):
        result = sorm(lambda x: x @ [1, -1, -1], inputs, formula=formula.lower())
        assert result.pf == pytest.approx(getattr(peer.getResult(), f"getEventProbability{formula}")(), rel=2e-3)


def test_sorm_sums_its_design_points_and_knows_its_limits():
    assert sorm(*problem("four-branch")).pf == pytest.approx(BENCHMARKS["four-branch"].pf, rel=5e-3)
    with pytest.warns(AccuracyWarning, match="not close to a paraboloid"):
        sorm(*problem("quartic"))
    with pytest.warns(AccuracyWarning, match="'breitung' does not hold"):
        sorm(lambda x: 1 - x[:, 0] + 0.05 * (x[:, 1:] ** 2).sum(axis=1), NORMALS(30), formula="breitung")


@pytest.mark.parametrize("method", [form, sorm])
def test_a_discrete_variable_is_refused(method):
    inputs = RandomVector([normal(5, std=0.5), normal(2.5, std=0.6), stats.bernoulli(0.02)])
    with pytest.raises(InputError, match="x3 is discrete"):
        method(lambda x: x @ [1, -1, -2], inputs)


@pytest.mark.parametrize(
    ("g", "size", "words"),
    [
        (lambda x: 3.5 - x[:, 0] + (x[:, 1:] ** 2).sum(axis=1), 5, "too high"),
        (lambda x: 3.5 - x[:, 0] - 0.01 * (x[:, 1:] ** 2).sum(axis=1), 40, "too low"),
        (
            lambda x: 3.5 - x[:, 0] + 0.2 * (x[:, 1:].sum(axis=1) ** 2 - (x[:, 1:] ** 2).sum(axis=1)) ** 2,
            4,
            "too high",
        ),
        (lambda x: np.where(x[:, 0] > 3, -1, 3.3 - x[:, 1]), 2, "as where g jumps"),
        (series(lambda x: 3 - x[:, 0] + x[:, 1] ** 2, lambda x: 5 - x[:, 1]), 2, "too high"),
    ],
)
def test_form_warns_where_it_is_off_by_a_factor_of_two(g, size, words):
    with pytest.warns(AccuracyWarning, match=words):
        result = form(g, NORMALS(size))
    assert words in result.message and not 0.5 < result.pf / importance_sampling(g, NORMALS(size), rng=1).pf < 2


def test_one_model_gives_all_the_parts_of_a_system():
    calls = []
    model = lambda x: calls.append(len(x)) or np.column_stack([2 - x[:, 0], 2.5 - x[:, 1]])
    result = form(parallel(model), NORMALS(2))
    assert result.pf == pytest.approx(TAIL(2) * TAIL(2.5), rel=1e-3) and result.calls == sum(calls)
    one_point = series(lambda x: [2 - x[0], 2.5 - x[1]])
    assert form(one_point, NORMALS(2), vectorized=False).pf == pytest.approx(1 - TAIL(-2) * TAIL(-2.5), rel=1e-3)
    with pytest.raises(ModelError, match=r"series\(model\)"):
        form(model, NORMALS(2))


@pytest.mark.parametrize(
    "dependence", [{}, {"correlation": 0.6 * np.eye(3) + 0.4}, {"copula": Copula("frank", tau=0.3)}]
)
@pytest.mark.parametrize("g", [lambda x: x @ [1, -1, -1], series(lambda x: x @ [1, -1, -1], lambda x: 3.6 - x[:, 1])])
def test_sensitivities_are_those_of_running_form_again(g, dependence):
    moments = np.array([[6, 0.6], [2, 0.4], [1, 0.2]])

    def result(changed):
        laws = [family(mean, std=std) for family, (mean, std) in zip([lognormal, gumbel, normal], changed, strict=True)]
        return form(g, RandomVector(laws, **dependence), tolerance=1e-4, max_points=1)

    found = result(moments).sensitivities()
    steps = 1e-3 * np.eye(6).reshape(6, 3, 2)[[0, 1, 3, 4]]
    again = [(result(moments + step).beta - result(moments - step).beta) / 2e-3 for step in steps]
    assert [*found["x1"].values(), found["x2"]["std"], found["x3"]["mean"]] == pytest.approx(again, rel=0.02, abs=0.015)


def test_design_values_and_partial_factors_follow_the_closed_form():
    inputs = RandomVector({"strength": stats.lognorm(0.12, scale=5), "load": stats.lognorm(0.16, scale=2), "k": 1.0})
    result = form(lambda x: x[:, 0] - x[:, 1] * x[:, 2], inputs)
    values = {"strength": 5 * math.exp(-0.6 * 3.8 * 0.12), "load": 2 * math.exp(0.8 * 3.8 * 0.16), "k": 1}
    assert result.design_values(3.8) == pytest.approx(values, rel=1e-3)
    assert result.partial_factors({"load": 2.5}, fractiles={"strength": 0.05}, target_beta=3.8) == pytest.approx(
        {"strength": math.exp((0.6 * 3.8 - 1.645) * 0.12), "load": values["load"] / 2.5}, rel=1e-3
    )
    with pytest.raises(InputError, match="did you mean 'load'"):
        result.partial_factors({"lod": 2.5})
    with pytest.warns(AccuracyWarning), pytest.raises(ConvergenceError):
        form(lambda x: 1 + x[:, 0] ** 2, NORMALS(2)).sensitivities()
