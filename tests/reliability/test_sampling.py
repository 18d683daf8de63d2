import tracemalloc

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from problems.benchmarks import BENCHMARKS
from rbdo import AccuracyWarning, InputError, ModelError
from rbdo import reliability as rel
from rbdo.reliability.extending import Mixture, SobolStream, cross_entropy

NORMALS = rel.RandomVector.standard_normal
TAIL = stats.norm.sf
RARE_EVENT = [rel.importance_sampling, rel.subset_simulation, rel.directional_sampling]
CRUDE = [rel.monte_carlo, rel.latin_hypercube, rel.stratified_sampling]


def problem(name):
    return BENCHMARKS[name].limit_state, BENCHMARKS[name].inputs


def assert_right(result, pf):
    assert result.converged and result.pf == pytest.approx(pf, rel=4 * result.cov, abs=0)


def assert_calibrated(results, pf):
    """No bias beyond 3.5 standard errors, and a stated cov within 20% of the true one."""
    ratios = np.array([result.pf / pf for result in results])
    assert ratios.mean() == pytest.approx(1, abs=3.5 * ratios.std() / np.sqrt(len(results)))
    assert np.sqrt(np.mean([result.cov**2 for result in results])) == pytest.approx(ratios.std(), rel=0.2)


@pytest.mark.parametrize("name", BENCHMARKS)
@pytest.mark.parametrize("method", RARE_EVENT)
def test_the_benchmarks(method, name):
    assert_right(method(*problem(name), rng=5, target_cov=0.07), BENCHMARKS[name].pf)


@pytest.mark.parametrize("method", RARE_EVENT + CRUDE)
def test_no_bias_and_an_honest_cov(method):
    results = [method(*problem("saddle"), rng=seed, target_cov=0.1) for seed in range(120)]
    assert_calibrated(results, BENCHMARKS["saddle"].pf)


@pytest.mark.parametrize("method", CRUDE)
def test_a_fixed_number_of_samples(method):
    results = [method(*problem("concave"), rng=seed, samples=2011) for seed in range(120)]
    assert {result.calls for result in results} == {2011}
    assert_calibrated(results, BENCHMARKS["concave"].pf)


def test_stopping_does_not_bias_monte_carlo_upward():
    """Stopping at the 13th failure would make the plain share 7% too high."""
    inputs = NORMALS(1)
    estimates = [rel.monte_carlo(lambda x: 1.5 - x[:, 0], inputs, rng=s, target_cov=0.3).pf for s in range(1500)]
    assert np.mean(estimates) == pytest.approx(TAIL(1.5), rel=0.025)


@pytest.mark.parametrize("method", CRUDE[1:])
def test_stratifying_beats_crude_sampling_where_one_variable_decides(method):
    arguments = lambda x: 1 - x[:, 0], NORMALS(2)
    assert method(*arguments, rng=1, samples=20_000).cov < 0.5 * rel.monte_carlo(*arguments, rng=1, samples=20_000).cov


@pytest.mark.parametrize("method", CRUDE)
def test_memory_does_not_grow_with_the_sample(method):
    tracemalloc.start()
    try:
        method(*problem("convex"), rng=1, samples=3_000_000)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_no_failure_gives_the_rule_of_three():
    with pytest.warns(AccuracyWarning, match="below 0.00299"):
        result = rel.monte_carlo(*problem("arc"), rng=1, samples=1000)
    assert result.interval == pytest.approx((0, 1 - 0.05**0.001))


def test_subset_simulation_is_honest_and_cheap_on_the_convex_benchmark():
    results = [rel.subset_simulation(*problem("convex"), rng=seed) for seed in range(150)]
    assert_calibrated(results, BENCHMARKS["convex"].pf)
    assert max(result.cov for result in results) <= 0.1 and np.mean([result.calls for result in results]) < 14_000


def test_subset_levels_trace_the_tail():
    result = rel.subset_simulation(lambda x: 4 - x[:, 0], NORMALS(3), rng=1)
    assert result.probabilities == pytest.approx(TAIL(4 - result.thresholds), rel=0.3)
    assert result.plot_levels(Figure().subplots()).get_yscale() == "log"


HARD = {
    "near 1": (lambda x: x[:, 0] - 3, NORMALS(2), TAIL(-3)),
    "1e-9": (lambda x: 6 - x.sum(axis=1) / 2, NORMALS(4), TAIL(6)),
    "two sides in 200": (lambda x: 3.5 - np.abs(x.sum(axis=1)) / 200**0.5, NORMALS(200), 2 * TAIL(3.5)),
    "largest of 12": (lambda x: 4 - x.max(axis=1), NORMALS(12), 1 - TAIL(-4) ** 12),
    "sphere": (lambda x: 55 - (x**2).sum(axis=1), NORMALS(20), stats.chi2.sf(55, 20)),
    "exponentials": (lambda x: 45 - x.sum(axis=1), rel.RandomVector([stats.expon()] * 25), stats.gamma.sf(45, 25)),
    "sign only": (lambda x: np.sign(3 - x[:, 0]), NORMALS(2), TAIL(3)),
    "collapse": (lambda x: np.where(x[:, 0] > 3, -np.inf, 4 - x[:, 0]), NORMALS(2), TAIL(3)),
    "discrete": (lambda x: 10 - x[:, 0], rel.RandomVector([stats.poisson(3)]), stats.poisson.sf(9, 3)),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("method", RARE_EVENT[:2])
def test_hard_limit_states_with_the_defaults(method, name):
    g, inputs, pf = HARD[name]
    assert_right(method(g, inputs, rng=1), pf)


@pytest.mark.parametrize("decoy", [lambda u: 4.5 - u, lambda u: 6 - u, lambda u: 1 + np.exp(u)])
def test_a_region_that_the_levels_of_g_lead_away_from(decoy):
    g = lambda x: np.minimum(decoy(x[:, 0]), 1e6 * (4.2 - x[:, 1]))
    for method in RARE_EVENT[:2]:
        assert_right(method(g, NORMALS(2), rng=1), TAIL(4.2) + TAIL(4.5) * (decoy(4.5) == 0))


def test_importance_sampling_gives_up_on_too_many_regions():
    with pytest.warns(AccuracyWarning, match="use subset_simulation"):
        rel.importance_sampling(lambda x: 4.5 - x.max(axis=1), NORMALS(60), rng=1)


def test_importance_sampling_at_design_points():
    found = rel.form(*problem("four-branch"))
    for centers in ("form", found, [point.u for point in found.design_points]):
        result = rel.importance_sampling(*problem("four-branch"), rng=1, centers=centers)
        assert_right(result, BENCHMARKS["four-branch"].pf)
        assert result.calls < 3500
    with pytest.raises(InputError, match="centers"):
        rel.importance_sampling(*problem("convex"), centers=[1.0, 2.0, 3.0])


def test_directional_sampling_weighs_bands_that_its_scan_steps_over():
    edges = np.arange(1, 12) / 3 + 0.5
    exact = np.sum(TAIL(edges) - TAIL(edges + 0.1))
    g = lambda x: np.abs(x[:, :1] - edges - 0.05).min(axis=1) - 0.05
    assert_right(rel.directional_sampling(g, NORMALS(2), rng=1, target_cov=0.03), exact)


def test_entropy_selection_gives_its_three_estimates():
    seen = []
    g = lambda x: seen.append(x) or 1 - x[:, 0]
    result = rel.entropy_sampling(g, NORMALS(1), rng=1, samples=2000, populations=40)
    entropy = [stats.entropy(np.histogram(x, np.linspace(-5, 5, 21))[0]) for x in seen]
    shares = [np.mean(x >= 1) for x in seen]
    assert entropy[1] < entropy[0] < entropy[2] and entropy[2] - entropy[1] > 0.04  # 2.5 standard deviations
    assert result.estimates == pytest.approx({1: shares[0], 2: np.mean(shares), 3: np.average(shares, weights=entropy)})
    single = rel.entropy_sampling(g, NORMALS(1), rng=1, samples=2000, populations=40, estimate=1)
    assert (single.pf, single.calls) == (shares[0], 2000)


@pytest.mark.parametrize("name", ["convex", "saddle", "narrow", "series-planes", "four-branch", "parallel-chain"])
def test_delaunay_sampling_returns_the_crude_estimate_for_few_calls(name):
    samples = 20_000 if name == "saddle" else 100_000
    result = rel.delaunay_sampling(*problem(name), rng=3, samples=samples)
    assert result.pf == rel.monte_carlo(*problem(name), rng=3, samples=samples).pf
    assert result.calls < (0.03 + 1.5 * result.pf) * samples


def test_delaunay_sampling_finds_an_island_and_refuses_many_variables():
    arguments = lambda x: np.hypot(x[:, 0] - 2, x[:, 1]) - 0.3, NORMALS(2)
    assert (
        rel.delaunay_sampling(*arguments, rng=1, samples=8000).pf == rel.monte_carlo(*arguments, rng=1, samples=8000).pf
    )
    with pytest.raises(InputError, match="at most 8"):
        rel.delaunay_sampling(np.sum, NORMALS(9))


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize("cheap", [lambda x: 1 - x[:, 0] + 0.3 * x[:, 1], lambda x: x[:, 2]], ids=["fair", "useless"])
def test_the_correction_is_unbiased_whatever_the_cheap_model(cheap):
    options = {"cheap": cheap, "cheap_samples": 10_000}
    g, inputs = lambda x: 2 - x[:, 0] - 0.5 * x[:, 1], NORMALS(3)
    results = [rel.backward_stratified_sampling(g, inputs, rng=seed, **options) for seed in range(150)]
    ratios = np.array([result.pf for result in results]) / TAIL(2 / 1.25**0.5)
    assert ratios.mean() == pytest.approx(1, abs=3.5 * ratios.std() / 150**0.5)
    assert np.sqrt(np.mean((ratios * [result.cov for result in results]) ** 2)) == pytest.approx(ratios.std(), rel=0.3)


@pytest.mark.parametrize("dimension", [2, 12])
def test_a_weighted_sample_is_unbiased_and_knows_its_error(dimension):
    def g(u):
        return 4.5 - np.abs(u.sum(axis=1)) / np.sqrt(dimension)

    rng, errors = np.random.default_rng(1), []
    for _ in range(30):
        sample = SobolStream(cross_entropy(g, Mixture.wide(dimension, 4.4), 1024, rng), rng).draw(4096)
        pf, cov = sample.probability(g(sample.u) <= 0)
        errors.append((pf - 2 * TAIL(4.5)) / (cov * pf))
    assert abs(np.mean(errors)) < 0.6 and 0.7 < np.std(errors) < 1.5


def test_directional_sampling_finds_a_wedge_that_a_jump_cuts_short():
    g = lambda x: np.where(x[:, 2] <= 5, x[:, 0] - x[:, 1] - x[:, 2], x[:, 2] - x[:, 1])
    inputs = rel.RandomVector([stats.norm(10, 0.5), stats.norm(), stats.norm(4, 1)])
    ratios = [rel.directional_sampling(g, inputs, rng=seed).pf / 2.691e-7 for seed in range(6)]
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)


def test_a_model_for_one_point_gets_a_hint():
    with pytest.raises(ModelError, match=r"truth value.*vectorized=False"):
        rel.monte_carlo(lambda x: x[0] if x[0] > x[1] else x[1], NORMALS(2), rng=1)
