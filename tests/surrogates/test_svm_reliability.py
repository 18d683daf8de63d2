import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

from problems.benchmarks import BENCHMARKS
from rbdo import AccuracyWarning, InputError, ModelError
from rbdo.reliability import RandomVector, form, lognormal, parallel
from surrogates import MarkovChainSampler, svm_reliability

PLANE = RandomVector.standard_normal(2)


def line(x):
    return 3 - x.sum(axis=1) / np.sqrt(2)


@pytest.mark.parametrize(
    "name", ["exponential", "arc", "convex", "concave", "saddle", "series-planes", "series-curves", "four-branch"]
)
def test_the_books_problems_in_few_calls(name):
    case = BENCHMARKS[name]
    result = svm_reliability(case.limit_state, case.inputs, rng=1)
    same_pool = result.pool.weights @ (case.limit_state(case.inputs.from_standard(result.pool.u)) <= 0)
    assert result.converged and result.calls <= 150 and result.surrogate_cov < result.cov <= 0.02
    assert result.pf == pytest.approx(same_pool, rel=0.02)
    assert result.pf == pytest.approx(case.pf, rel=3 * result.cov)


def test_a_rare_failure_in_six_lognormal_variables():
    def g(x):
        return x[:, :3].prod(axis=1) * np.exp(5.2 * 0.2 * np.sqrt(6)) - x[:, 3:].prod(axis=1)

    result = svm_reliability(g, RandomVector([stats.lognorm(0.2)] * 6), rng=1)
    assert result.pf == pytest.approx(special.ndtr(-5.2), rel=0.04) and result.calls < 300
    assert len(result.pool.u) <= 2**18


def test_finds_a_region_that_leaves_no_trace_near_the_median():
    result = svm_reliability(lambda x: np.minimum(3 - x[:, 0], 8 * (3.3 + x[:, 0])), PLANE, rng=1)
    assert result.pf == pytest.approx(special.ndtr(-3) + special.ndtr(-3.3), rel=0.04)


@pytest.mark.parametrize(
    "g",
    [
        lambda x: 1.0 * (line(x) > 0),
        lambda x: np.where(line(x) > -0.5, line(x), -np.inf),
        lambda x: 1e-12 * np.expm1(3 * line(x)),
    ],
    ids=["pass-or-fail", "infinite", "wild"],
)
def test_awkward_values(g):
    assert svm_reliability(g, PLANE, rng=1).pf == pytest.approx(special.ndtr(-3), rel=0.04)


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"batch": 4},
        {"kernel": "matern"},
        {"machine": "svr", "max_calls": 50},
        {"machine": "svc", "max_calls": 70},
        {"strategy": MarkovChainSampler(length=2)},
        {"machine": "svc", "kernel": "cubic", "strategy": "markov", "max_calls": 100},
    ],
    ids=str,
)
def test_every_variant_counts_its_calls_and_leaves_global_state_alone(options):
    sizes, state = [], np.random.get_state()

    def g(x):
        sizes.append(len(x))
        return line(x)

    result = svm_reliability(g, PLANE, rng=1, **options)
    assert result.calls == sum(sizes) == len(result.points)
    assert result.pf == pytest.approx(special.ndtr(-3), rel=0.25 if options.get("machine") == "svc" else 0.04)
    assert min(sizes) >= options.get("batch", 1)
    assert all(np.array_equal(*pair) for pair in zip(state, np.random.get_state(), strict=True))


def test_a_scalar_model_gives_the_same_run_and_a_usable_surrogate():
    inputs = RandomVector({"strength": lognormal(5, cov=0.1), "load": lognormal(2, cov=0.25)})
    result = svm_reliability(lambda x: x[:, 0] - x[:, 1], inputs, rng=1)
    again = svm_reliability(lambda x: x[0] - x[1], inputs, rng=1, vectorized=False)
    assert (result.pf, result.calls) == (again.pf, again.calls)
    assert result.values == pytest.approx(result.points[:, 0] - result.points[:, 1])
    beta = np.log(2.5 * np.sqrt(1.0625 / 1.01)) / np.sqrt(np.log(1.01 * 1.0625))
    assert form(result.surrogate, inputs, max_points=1).beta == pytest.approx(beta, abs=0.02)
    ax = result.plot(Figure().subplots())
    assert sum(len(drawn.get_xdata()) for drawn in ax.lines) == result.calls


def test_no_failure_gives_a_bound():
    with pytest.warns(AccuracyWarning, match="no failure was seen"):
        result = svm_reliability(lambda x: 1 + x[:, 0] ** 2, PLANE, rng=1)
    assert result.pf == 0 and 0 < result.interval[1] < 1e-9 and not result.converged and result.calls < 60


def test_a_spent_budget_gives_the_best_known_with_its_doubt():
    case = BENCHMARKS["four-branch"]
    with pytest.warns(AccuracyWarning, match="max_calls"):
        result = svm_reliability(case.limit_state, case.inputs, rng=1, max_calls=25)
    assert result.calls == 25 and not result.converged and result.cov > 0.02
    assert result.interval[0] < case.pf < result.interval[1]


@pytest.mark.parametrize(
    "options", [{"machine": "tree"}, {"kernel": "x"}, {"strategy": "x"}, {"batch": 0}, {"max_calls": 1e6}], ids=str
)
def test_refuses_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        svm_reliability(line, PLANE, **options)


def test_nan_is_an_error():
    with pytest.raises(ModelError, match="NaN"):
        svm_reliability(lambda x: np.where(x[:, 0] > 1, np.nan, 1), PLANE, rng=1)


def test_a_chain_with_a_flat_sigmoid_samples_the_density():
    chain = MarkovChainSampler(length=6000, steepness=1e-9).chain(line, [0, 0], 3.0, 4, rng=1)
    assert chain.states.mean(axis=0) == pytest.approx(0, abs=0.15)
    assert chain.states.std(axis=0) == pytest.approx(1, abs=0.1)
    assert chain.values == pytest.approx(line(chain.points))


def test_the_sigmoid_draws_a_chain_toward_failure():
    chain = MarkovChainSampler(length=3000).chain(line, [0, 0], 3.0, 4, rng=1)
    assert line(chain.states).mean() < 2.6 and np.mean(line(chain.states) <= 0) > 3 * special.ndtr(-3)


def assert_right(result, pf, calls):
    assert result.converged and result.calls <= calls and result.pf == pytest.approx(pf, rel=3 * result.cov)


def test_a_median_that_fails_in_many_variables():
    result = svm_reliability(
        lambda x: 0.5 * (x[:, 1:] ** 2).sum(axis=1) - 7 - x[:, 0],
        RandomVector.standard_normal(20),
        rng=1,
        target_cov=0.05,
    )
    assert_right(result, 0.2281, 400)


def test_a_rare_value_of_a_discrete_variable_and_a_constant():
    inputs = RandomVector([stats.norm(5, 0.5), stats.norm(2.5, 0.6), stats.bernoulli(0.02), 2.0])
    assert_right(svm_reliability(lambda x: x[:, 0] - x[:, 1] - x[:, 3] * x[:, 2], inputs, rng=1), 5.892e-3, 40)


def test_true_calls_measure_the_error_at_a_jump():
    inputs = RandomVector([stats.norm(10, 0.5), stats.norm(), stats.norm(4, 1)])
    g = lambda x: np.where(x[:, 2] <= 5, x[:, 0] - x[:, 1] - x[:, 2], x[:, 2] - x[:, 1])
    result = svm_reliability(g, inputs, rng=1)
    assert result.corrected
    assert_right(result, 2.691e-7, 499)


def test_a_system_is_learnt_part_by_part():
    case = BENCHMARKS["parallel-chain"]
    chain = parallel(lambda x: np.array([2.677, 2.5, 2.323, 2.25]) - x[:, :-1] - x[:, 1:])
    result = svm_reliability(chain, case.inputs, rng=1)
    assert_right(result, case.pf, 50)
    assert result.surrogate(result.points) == pytest.approx(case.limit_state(result.points), abs=0.05)


def test_runs_that_are_paid_for_are_not_paid_again():
    case = BENCHMARKS["four-branch"]
    first = svm_reliability(case.limit_state, case.inputs, rng=1)
    assert_right(svm_reliability(case.limit_state, case.inputs, rng=2, runs=(first.points, first.values)), case.pf, 25)
    for runs, words in [
        ((first.points, 2 * first.values), "not of this model"),
        ((first.points, first.values[1:]), "values of runs must have shape"),
        (first.points, "points, values"),
    ]:
        with pytest.raises(InputError, match=words):
            svm_reliability(case.limit_state, case.inputs, runs=runs)
