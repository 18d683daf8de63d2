import math

import numpy as np
import pytest
from scipy import stats

from rbdo import InputError
from rbdo.reliability import (
    Copula,
    RandomVector,
    form,
    gamma,
    gumbel,
    importance_sampling,
    lognormal,
    normal,
    point_estimates,
    uniform,
    weibull,
)


@pytest.mark.parametrize("family", [normal, lognormal, gamma, gumbel, weibull, uniform])
@pytest.mark.parametrize("spread", [{"cov": 0.02}, {"cov": 1.5}, {"std": 2.0}])
def test_helpers_have_the_moments_asked_for(family, spread):
    law = family(7, **spread)
    assert (law.mean(), law.std()) == pytest.approx((7, spread.get("std") or 7 * spread["cov"]), rel=1e-7)


@pytest.mark.parametrize(
    "law",
    [
        *(family(5, cov=0.3) for family in (normal, lognormal, gamma, gumbel, weibull)),
        stats.expon(scale=2),
        stats.t(5),
        stats.genextreme(-0.1),
        stats.rayleigh(),
        stats.exponnorm(1.5),
        stats.f(6, 12),
    ],
    ids=lambda law: law.dist.name,
)
def test_both_tails_are_exact(law):
    inputs, u = RandomVector([law]), np.linspace(-8, 8, 17)
    x = inputs.from_standard(u[:, None])
    assert np.where(u < 0, law.cdf(x[:, 0]), law.sf(x[:, 0])) == pytest.approx(stats.norm.sf(abs(u)), rel=1e-7, abs=0)
    assert inputs.to_standard(x)[:, 0] == pytest.approx(u, abs=1e-7)


@pytest.mark.parametrize("law", [gamma(2, cov=0.4), stats.triang(0.3), stats.poisson(4)], ids=lambda law: law.dist.name)
def test_a_large_batch_gives_the_exact_quantiles(law):
    u = np.linspace(-4.5, 4.5, 25_000)
    x = RandomVector([law]).from_standard(u[:, None])[::50, 0]
    assert x == pytest.approx(law.ppf(stats.norm.cdf(u[::50])), rel=1e-9)


def test_the_newer_scipy_distributions_work():
    inputs = RandomVector([stats.Normal(mu=3, sigma=2)])
    assert inputs.from_standard([8.0]) == pytest.approx([19])
    assert inputs.to_frame().loc["x1", "std"] == 2


@pytest.mark.parametrize(
    ("pair", "rho", "expected"),
    [
        ([lognormal(1, cov=0.8)] * 2, -0.4, math.log(1 - 0.4 * 0.64) / math.log(1.64)),
        ([stats.uniform()] * 2, 0.7, 2 * math.sin(math.pi * 0.7 / 6)),
        ([stats.norm(3, 2), lognormal(1, cov=0.5)], 0.6, 0.6 * 0.5 / math.sqrt(math.log(1.25))),
    ],
)
def test_nataf_matches_closed_forms(pair, rho, expected):
    x = RandomVector(pair, [[1, rho], [rho, 1]]).from_standard([1.0, 0.0])
    assert stats.norm.ppf(pair[1].cdf(x[1])) == pytest.approx(expected, abs=1e-8)


def test_samples_have_the_stated_correlation_and_map_back():
    correlation = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])
    inputs = RandomVector([gumbel(3, cov=0.3), gamma(2, cov=0.9), weibull(1, cov=0.7)], correlation)
    x = inputs.sample(200_000, rng=1)
    assert np.corrcoef(x.T) == pytest.approx(correlation, abs=0.008)
    assert inputs.to_standard(x[:50]) == pytest.approx(np.random.default_rng(1).standard_normal((50, 3)), abs=1e-7)


def test_rosenblatt_follows_the_conditionals():
    inputs = RandomVector(
        {
            "a": stats.norm(1, 2),
            "b": lambda x: stats.norm(3 * x[:, 0], 0.5),
            "c": lambda x: stats.gamma(1, scale=x[:, 0] ** 2),
        }
    )
    u = np.array([[1.0, -2.0, 7.0], [0.5, 1.0, -1.0]])
    x = inputs.from_standard(u)
    assert x == pytest.approx(np.column_stack([[3, 2], [8, 6.5], -np.array([9, 4]) * stats.norm.logsf(u[:, 2])]))
    assert inputs.to_standard(x) == pytest.approx(u)


def test_standard_normals_map_to_a_copy_of_themselves():
    u = np.random.default_rng(0).standard_normal((3, 2000))
    x = RandomVector.standard_normal(2000).from_standard(u)
    assert np.array_equal(x, u) and not np.shares_memory(x, u)


SKEWED = lognormal(1, cov=1.0)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: RandomVector([stats.norm()] * 3, 1.9 * np.eye(3) - 0.9), "not positive definite: its least"),
        (lambda: RandomVector([SKEWED] * 3, 1.4 * np.eye(3) - 0.4), "once it is mapped"),
        (lambda: RandomVector([SKEWED] * 2, [[1, -0.7], [-0.7, 1]]), "x1 and x2 cannot reach .* between -0.5 and 1"),
        (lambda: RandomVector([SKEWED] * 2, [[1, 0.2], [0.3, 1]]), "symmetric"),
        (lambda: RandomVector([SKEWED] * 2, [[2, 0], [0, 1]]), "between -1 and 1"),
        (lambda: RandomVector([SKEWED] * 2, [[0.5, 0], [0, 1]]), "diagonal"),
        (lambda: RandomVector([SKEWED] * 2, np.eye(3)), "shape"),
        (lambda: RandomVector([stats.cauchy(), SKEWED], [[1, 0.2], [0.2, 1]]), "no finite variance"),
        (lambda: RandomVector([SKEWED, lambda x: SKEWED], np.eye(2)), "not both"),
        (lambda: RandomVector([lambda x: SKEWED]), "comes first"),
        (lambda: RandomVector([SKEWED, lambda x: stats.norm(x[:, 3])]).sample(2), "conditional distribution of x2"),
        (lambda: RandomVector({"a": 5.0}), "a must be a frozen"),
        (lambda: RandomVector({"a": stats.gamma}), "a must be a frozen"),
        (lambda: RandomVector({"a": stats.norm(0, -1)}), "does not allow"),
        (lambda: RandomVector({"a": stats.norm([0, 1], 1)}), "single numbers"),
        (lambda: RandomVector({}), "at least one"),
        (lambda: RandomVector([SKEWED]).to_standard([-1.0]), "outside"),
        (lambda: RandomVector([SKEWED]).from_standard([1.0, 2.0]), "shape"),
        (lambda: RandomVector([SKEWED, 2.0], [[1, 0.2], [0.2, 1]]), "x2 is a constant"),
        (lambda: RandomVector([SKEWED, math.nan]), "x2 must be a finite"),
        (lambda: Copula("gumbel", theta=0.5), "at least 1"),
        (lambda: Copula("clayton", tau=-0.2), "at least 0"),
        (lambda: Copula("frank"), "either theta or tau"),
        (lambda: RandomVector([SKEWED] * 3, copula=Copula("frank", tau=-0.2)), "just two"),
        (lambda: RandomVector([SKEWED] * 2, copula=Copula("frank", ["x1", "y"], tau=0.2)), "cannot be 'y'"),
        (lambda: RandomVector([SKEWED] * 2, [[1, 0.2], [0.2, 1]], copula=Copula("frank", tau=0.2)), "no other"),
        (lambda: normal(0, cov=0.1), "give std"),
        (lambda: normal(1), "either cov or std"),
        (lambda: lognormal(-1, cov=0.1), "above 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, words):
    with pytest.raises(InputError, match=words):
        build()


def test_constants_fill_their_columns_and_cost_no_calls():
    inputs = RandomVector({"span": 2, "strength": normal(5, std=0.6), "fixed": gumbel(1, std=0), "load": stats.norm()})
    assert (len(inputs), inputs.dimension, inputs.to_frame().loc["fixed", "std"]) == (4, 2, 0)
    assert inputs.to_standard(inputs.from_standard([1.0, -2.0])) == pytest.approx([1, -2])

    def g(x):
        return x[:, 1] - x[:, 0] * x[:, 2] - 0.8 * x[:, 3]

    result = form(g, inputs, max_points=1)
    assert result.beta == pytest.approx(3) and result.calls == 6
    assert result.importance == pytest.approx({"span": 0, "strength": 0.36, "fixed": 0, "load": 0.64})
    moments = point_estimates(g, inputs)
    assert (moments.mean, moments.std, moments.calls) == pytest.approx((3, 1, 4))


JOINT = {
    "clayton": lambda v, t: ((v**-t).sum() - v.size + 1) ** (-1 / t),
    "gumbel": lambda v, t: np.exp(-(((-np.log(v)) ** t).sum() ** (1 / t))),
    "frank": lambda v, t: -np.log1p(np.expm1(-t * v).prod() / np.expm1(-t) ** (v.size - 1)) / t,
}


@pytest.mark.parametrize(("family", "tau", "size"), [*((family, 0.5, 4) for family in JOINT), ("frank", -0.6, 2)])
def test_a_copula_has_its_joint_distribution_and_rank_correlation(family, tau, size):
    copula = Copula(family, tau=tau)
    x = RandomVector([stats.uniform()] * size, copula=copula).sample(10_000, rng=1)
    corner = np.array([0.3, 0.7, 0.5, 0.9])[:size]
    assert np.all(x < corner, axis=1).mean() == pytest.approx(JOINT[family](corner, copula.theta), abs=0.013)
    assert stats.kendalltau(x[:, 0], x[:, -1]).statistic == pytest.approx(tau, abs=0.015)


@pytest.mark.parametrize("tau", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("family", JOINT)
def test_a_copula_maps_back_in_the_tails(family, tau):
    inputs = RandomVector([stats.norm()] * 3, copula=Copula(family, tau=tau))
    u = np.random.default_rng(1).uniform(-7, 7, (300, 3))
    assert inputs.to_standard(inputs.from_standard(u)) == pytest.approx(u, abs=1e-5)


@pytest.mark.parametrize("family", JOINT)
def test_the_joint_tail_of_a_copula(family):
    copula = Copula(family, ["x1", "x3"], tau=0.4)
    inputs, v = RandomVector([stats.norm()] * 3, copula=copula), np.full(2, stats.norm.cdf(3.0))
    result = importance_sampling(lambda x: 3 - np.minimum(x[:, 0], x[:, 2]), inputs, rng=1)
    assert result.pf == pytest.approx(1 - v.sum() + JOINT[family](v, copula.theta), rel=4 * result.cov)
