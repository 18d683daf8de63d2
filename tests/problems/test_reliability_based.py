import contextlib

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, special, stats

from problems import IsolationProblem, ReliabilityBasedProblem
from rbdo import AccuracyWarning, InputError, ModelError
from rbdo.optimize import minimize
from rbdo.reliability import RandomVector, form, lognormal, normal, parallel, series
from studies.examples import youn_choi

INPUTS = RandomVector({"strength": stats.lognorm(0.12, scale=5), "load": stats.lognorm(0.16, scale=2.5)})
SMALL = {"population": 10, "generations": 10}
TINY = {"population": 8, "generations": 4}


def beta_of(design):
    return np.log(2 * design[0] * design[1]) / 0.2


def least_cost(beta):
    """Of d1 + 2·d2, where d1·d2 is fixed by β."""
    return 2 * np.exp(0.1 * beta)


class Counted:
    def __init__(self):
        self.calls = 0

    def __call__(self, x, d):
        self.calls += len(np.atleast_2d(x))
        return x[..., 0] * d[0] * d[1] - x[..., 1]


def bar(**options):
    given = {"cost": lambda d: d[0] + 2 * d[1], "limit_states": [Counted()], "inputs": INPUTS, "target_beta": 3.0}
    return ReliabilityBasedProblem(**given | {"bounds": [(0.5, 2.0)] * 2} | options)


def assert_optimal(best, beta=3.0):
    assert best.feasible and beta_of(best.x) >= beta - 0.005
    assert best.cost == pytest.approx(least_cost(beta), rel=0.005)
    assert best.pf[0] == pytest.approx(special.ndtr(-beta_of(best.x)), rel=4 * best.pf_cov[0])


@pytest.mark.parametrize("algorithm", ["pso", "ga", "nsga2", "svm-pso", "sora"])
def test_every_algorithm_finds_the_closed_form_and_counts_its_calls(algorithm):
    problem, state = bar(), np.random.get_state()
    best = minimize(problem, algorithm, rng=1)
    assert_optimal(best)
    assert best.status == "feasible" and best.calls + best.check_calls == problem.limit_states[0].calls
    assert best.calls < 150 or algorithm not in ("svm-pso", "sora")
    assert best.trace[-1, 0] == best.calls and best.to_frame()["pf_g"][0] == best.pf[0]
    assert all(np.array_equal(*pair) for pair in zip(state, np.random.get_state(), strict=True))


@pytest.mark.parametrize("algorithm", ["pso", "svm-pso"])
def test_a_problem_gives_the_same_run_again_and_with_a_scalar_model(algorithm):
    problem, options = bar(check_cov=0.05), {"population": 6, "generations": 4, "rng": 1}
    runs = [minimize(p, algorithm, **options) for p in (problem, problem, bar(check_cov=0.05, vectorized=False))]
    assert len({(*best.x, best.calls, best.check_calls) for best in runs}) == 1


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("form", {}),
        (form, {"max_points": 1}),
        ("monte-carlo", {"samples": 5000}),
        ("subset-simulation", {"target_cov": 0.5}),
    ],
)
def test_any_method_inside(method, options):
    problem = bar(method=method, method_options=options, target_beta=2.0)
    best = minimize(problem, "pso", rng=1, population=6, generations=5)
    assert_optimal(best, 2.0)
    assert best.calls + best.check_calls == problem.limit_states[0].calls


def test_designs_share_their_random_numbers():
    designs = np.column_stack([np.linspace(0.95, 0.951, 20), np.ones(20)])
    for problem in (bar(), bar(method="monte-carlo")):
        assert np.all(np.diff(problem.evaluate(designs).constraints[:, 0]) <= 1e-12)


def youn_choi_problem(**options):
    return ReliabilityBasedProblem(
        youn_choi.cost,
        [youn_choi.g1, youn_choi.g2, youn_choi.g3],
        lambda d: RandomVector([normal(mean, std=0.3) for mean in d]),
        [(0, 10)] * 2,
        target_beta=3,
        **options,
    )


def test_the_check_corrects_the_form_optimum_of_youn_choi():
    best = minimize(youn_choi_problem(), "sora", rng=1)
    assert best.calls < 500 and best.x_search == pytest.approx([3.4391, 3.2866], abs=0.003)
    assert best.cost == pytest.approx(6.7289, rel=0.005)
    first, second = (stats.norm(mean, 0.3) for mean in best.x)
    exact = integrate.quad(lambda x: first.pdf(x) * second.cdf(20 / x**2), 1, 6)[0]
    assert exact <= special.ndtr(-3) and best.pf[0] == pytest.approx(exact, rel=0.04)
    assert best.pf_cov[2] == np.inf and 0 < best.pf[2] < 1e-6


@pytest.mark.parametrize("penalty", ["scaled", "published"])
def test_algorithm_3_on_the_column(penalty):
    problem = ReliabilityBasedProblem(
        np.prod,
        lambda x, d: x[:, 0] * np.pi**2 * x[:, 1] * d[0] * d[1] ** 3 / (12 * x[:, 2] ** 2) - 1.4622e6,
        RandomVector([lognormal(0.6, std=0.06), lognormal(1e4, std=500), lognormal(3000, std=30)]),
        [(150, 350)] * 2,
        target_pf=0.05,
        constraints={"depth": lambda d: d[1] - d[0]},
    )
    best = minimize(problem, "svm-pso", rng=1, penalty=penalty)
    assert best.feasible and best.x[1] <= best.x[0] and best.x[0] * best.x[1] ** 3 >= 238.4525**4
    assert best.x == pytest.approx(238.4525, rel=0.005) and best.x_search == pytest.approx(238.4525, rel=0.005)
    assert best.calls < 100 and best.spared > 0 and list(best.boundaries) == ["design"]


def test_the_check_finds_a_failure_region_that_the_search_missed():
    def g(x, d):
        return np.minimum(d[0] - x[:, 0], d[0] + 0.1 + x[:, 0])

    problem = ReliabilityBasedProblem(np.sum, g, RandomVector.standard_normal(3), [(0, 8)], target_beta=3)
    best = minimize(problem, "sora", rng=1)
    assert best.x_search == pytest.approx(3, abs=0.01)
    assert 0.93 < (special.ndtr(-best.x[0]) + special.ndtr(-best.x[0] - 0.1)) / special.ndtr(-3) <= 1


def steep(x, d):
    return np.minimum(d[0] + 0.3 - x[:, 0], 1e3 * (d[-1] - x[:, 1:5].sum(axis=1) / 2))


def jumping(x, d):
    return np.where(x[:, 1:5].sum(axis=1) / 2 > d[-1], -1, d[0] + 0.3 - x[:, 0])


def either_pf(d):
    return 1 - special.ndtr(d[0] + 0.3) * special.ndtr(d[-1])


@pytest.mark.parametrize("g", [steep, jumping])
def test_the_check_finds_a_region_that_the_values_of_g_lead_away_from(g):
    problem = ReliabilityBasedProblem(np.sum, g, RandomVector.standard_normal(10), [(1, 8)], target_beta=4.7)
    best = minimize(problem, "sora", rng=1)
    assert best.x_search == pytest.approx(4.4, abs=0.01) and best.feasible
    assert 0.9 < either_pf(best.x) / special.ndtr(-4.7) < 1.01
    assert best.pf[0] == pytest.approx(either_pf(best.x), rel=4 * best.pf_cov[0])


def test_a_capped_check_looks_for_that_region_too():
    inputs = RandomVector.standard_normal(10)
    problem = ReliabilityBasedProblem(np.sum, steep, inputs, [(1, 4.45)], target_beta=4.7, max_check_calls=3000)
    with pytest.warns(AccuracyWarning, match="no feasible design"):
        best = minimize(problem, "sora", rng=1)
    assert best.check_calls <= 3000 and best.pf[0] == pytest.approx(either_pf(best.x), rel=0.4)


def test_parts_of_a_limit_state_in_unlike_units_share_the_target():
    problem = ReliabilityBasedProblem(np.sum, steep, RandomVector.standard_normal(6), [(1, 6)] * 2, target_beta=3)
    best = minimize(problem, "pso", rng=1)
    assert best.cost == pytest.approx(2 * special.ndtri(special.ndtr(3) ** 0.5) - 0.3, rel=0.01)


def test_the_pf_of_a_design_that_was_never_analysed_is_only_a_bound():
    with pytest.warns(AccuracyWarning, match="constraint is not met"):
        best = minimize(bar(constraints=lambda d: 3 - d[0]), "pso", rng=1, **SMALL)
    assert (best.calls, best.pf[0], best.pf_cov[0]) == (0, 1, np.inf)


def test_the_highest_target_can_be_checked():
    best = minimize(bar(target_beta=7), "sora", rng=1)
    assert_optimal(best, 7)
    assert best.status == "feasible"


def test_a_pass_or_fail_model():
    best = minimize(bar(limit_states=lambda x, d: 1.0 * (Counted()(x, d) > 0)), "pso", rng=1)
    assert best.feasible and beta_of(best.x) >= 3 and best.cost < 1.005 * least_cost(3)


def test_a_design_that_breaks_a_deterministic_constraint_is_not_analysed():
    def g(x, d):
        assert d[0] <= 1.01
        return Counted()(x, d)

    best = minimize(bar(limit_states=g, constraints=lambda d: 1e6 * (d[0] - 1)), "pso", rng=1, **SMALL)
    assert best.x[0] <= 1 and best.x == pytest.approx([1, np.exp(0.6) / 2], rel=0.01)


def test_cost_against_pf_gives_a_checked_front():
    best = minimize(bar(pf_objective=True, target_beta=2, least_pf=1e-5), "nsga2", rng=1, generations=25)
    cost, pf = best.objectives.T
    assert len(cost) >= 15 and np.all(np.diff(pf) < 0) and 0.015 < pf[0] <= special.ndtr(-2) and pf[-1] < 3e-5
    assert pf == pytest.approx(special.ndtr(-beta_of(best.designs.T)), rel=0.12)
    assert cost == pytest.approx(least_cost(-special.ndtri(pf)), rel=0.03)
    assert best.plot(Figure().subplots()).get_yscale() == "log"


def test_two_costs_give_a_front_of_feasible_designs():
    problem = bar(cost={"width": lambda d: d[0], "depth": lambda d: d[1]}, check_cov=0.03)
    best = minimize(problem, "nsga2", rng=1, generations=20)
    betas = beta_of(best.designs.T)
    assert len(betas) >= 15 and betas.min() >= 2.98 and np.median(betas) < 3.1
    with pytest.raises(InputError, match="nsga2"):
        minimize(problem, "sora")


@pytest.mark.parametrize("algorithm", ["pso", "svm-pso", "sora"])
def test_an_infeasible_problem_gives_the_nearest_design(algorithm):
    with pytest.warns(AccuracyWarning, match="no feasible design"):
        best = minimize(bar(bounds=[(0.5, 0.8)] * 2), algorithm, rng=1, **({} if algorithm == "sora" else SMALL))
    assert (best.feasible, best.status) == (False, "infeasible") and best.x == pytest.approx(0.8)
    assert best.pf[0] == pytest.approx(special.ndtr(-beta_of(best.x)), rel=0.2)


@pytest.mark.parametrize(("algorithm", "budget"), [("pso", 50_000), ("pso", 10), ("svm-pso", 15), ("sora", 15)])
def test_a_spent_budget_is_kept_and_told(algorithm, budget):
    with pytest.warns(AccuracyWarning, match="max_calls"):
        best = minimize(bar(max_calls=budget), algorithm, rng=1)
    assert best.status == "unconverged" and best.calls <= budget and best.feasible and beta_of(best.x) >= 2.995


@pytest.mark.parametrize(
    ("cap", "status", "words"),
    [(0, "unchecked", "not checked"), (64, "unchecked", "too few"), (600, "feasible", "cut short")],
)
def test_the_check_can_be_capped_or_skipped(cap, status, words):
    with pytest.warns(AccuracyWarning) if cap == 64 else contextlib.nullcontext():
        best = minimize(bar(max_check_calls=cap), "sora", rng=1)
    assert best.check_calls <= cap and best.status == status and words in best.message
    assert (best.pf_cov is None) == (cap == 0) and beta_of(best.x) == pytest.approx(3, abs=0.1)


def test_where_nothing_fails_pf_is_a_bound():
    best = minimize(bar(limit_states=lambda x, d: x[:, 0]), "pso", rng=1, **SMALL)
    assert best.feasible and best.x == pytest.approx(0.5) and 0 < best.pf[0] < 1e-6 and "at most" in best.message


@pytest.mark.parametrize("design", [(0.7, 0.7), (1, 1), (1.3, 1)])
def test_assessing_one_design(design):
    problem = bar()
    result = problem.assess(design, rng=1)["g"]
    assert result.pf == pytest.approx(special.ndtr(-beta_of(design)), rel=4 * result.cov) and result.cov <= 0.03
    assert result.calls == problem.limit_states[0].calls


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target_pf": 0.01}, "not both"),
        ({"target_beta": [3, 3]}, "target_beta must have 1"),
        ({"limit_states": []}, "limit_states"),
        ({"cost": 3}, "cost"),
        ({"inputs": lambda d: [1]}, "RandomVector"),
        ({"method": "from"}, "did you mean 'form'"),
        ({"method": "form", "method_options": {"stp": 1}}, "did you mean 'step'"),
        ({"max_check_calls": 10}, "at least 64"),
    ],
)
def test_refuses_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        bar(**options)


@pytest.mark.parametrize(
    "options",
    [{"limit_states": lambda x, d: x[:, 0] * np.nan}, {"cost": lambda d: np.nan}, {"constraints": lambda d: d[5]}],
)
def test_a_faulty_model_shows_the_design(options):
    with pytest.raises(ModelError, match="at the design"):
        minimize(bar(**options), "pso", rng=1)


def test_the_isolated_building():
    best = minimize(IsolationProblem(workers=1), "sora", rng=1)
    assert best.feasible and best.cost == pytest.approx(164.40, rel=0.001) and 3.253 <= best.x[2] < 3.35
    assert best.pf_simulated == pytest.approx(0.0076, abs=3 * best.pf_simulated_stderr)


def test_time_histories_refute_the_false_optimum_of_soft_isolators():
    problem = IsolationProblem(bounds=[(150, 250), (8, 20), (1, 8)], workers=1)
    with pytest.warns(AccuracyWarning, match="is false"):
        best = minimize(problem, "pso", rng=1, **SMALL)
    assert (best.feasible, best.status) == (False, "refuted") and best.x == pytest.approx([150, 11, 1], abs=0.01)
    assert 9e-6 <= best.pf[0] < 1e-3 and best.pf_simulated == pytest.approx(0.038, abs=3 * best.pf_simulated_stderr)


def test_the_isolated_building_refuses_a_mass_in_the_wrong_range():
    with pytest.raises(InputError, match="tonnes"):
        IsolationProblem(bounds=[(50, 250), (8, 20), (2, 8)])


def all_three(x, d):
    return np.column_stack([g(x, d) for g in (youn_choi.g1, youn_choi.g2, youn_choi.g3)])


def youn_choi_with(states, **options):
    inputs = lambda d: RandomVector([normal(mean, std=0.3) for mean in d])
    return ReliabilityBasedProblem(youn_choi.cost, states, inputs, [(0, 10)] * 2, target_beta=3, **options)


def true_pf(event, design):
    """Of Youn and Choi's variables, on a grid."""
    axis = np.linspace(-6, 6, 401)
    u = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2) @ [[0.8, 0.6], [-0.6, 0.8]]
    return stats.norm.pdf(u).prod(axis=1) * 0.03**2 @ event(all_three(design + 0.3 * u, design) <= 0)


def test_one_model_feeds_three_limit_states_and_its_check_is_short():
    seen = []
    problem = youn_choi_with({("a", "b", "c"): lambda x, d: seen.append(len(x)) or all_three(x, d)})
    best = minimize(problem, "svm-pso", rng=1, **TINY)
    assert (best.status, best.check) == ("feasible", "surrogate") and best.cost == pytest.approx(6.7289, rel=0.003)
    assert best.calls + best.check_calls == sum(seen) == len(best.runs[0]) < 450
    pf = true_pf(lambda failed: failed, best.x)
    assert np.all(pf <= problem.target_pf) and best.pf[:2] == pytest.approx(pf[:2], rel=3 * best.pf_cov[:2].max())
    assert best.pf_cov[2] == np.inf and pf[2] < best.pf[2] < problem.target_pf[2] / 5
    drawn = best.boundaries["variables"]
    least = all_three(drawn.points, best.x).min(axis=1)
    assert np.array_equal(drawn.failed[np.abs(least) > 0.01], least[np.abs(least) > 0.01] <= 0)
    with pytest.raises(ModelError, match="name each of its values"):
        minimize(youn_choi_with(all_three), "sora")


@pytest.mark.parametrize(
    ("states", "algorithm"),
    [(series(all_three), "svm-pso"), (series(all_three), "sora"), (lambda x, d: all_three(x, d).min(axis=1), "sora")],
)
def test_one_target_for_a_series_system(states, algorithm):
    best = minimize(youn_choi_with(states, check_cov=0.02), algorithm, rng=1, **({} if algorithm == "sora" else TINY))
    assert best.status == "feasible" and best.cost == pytest.approx(6.82, rel=0.003)
    assert 0.9 < true_pf(lambda failed: failed.any(axis=1), best.x) / special.ndtr(-3) <= 1


def test_one_target_for_a_parallel_system():
    members = parallel(lambda x, d: d[0] - x[:, 0], lambda x, d: d[1] - x[:, 1])
    problem = ReliabilityBasedProblem(
        lambda d: np.exp(d).sum(), members, RandomVector.standard_normal(2), [(0, 5)] * 2, target_pf=1e-4
    )
    best = minimize(problem, "svm-pso", rng=1, **TINY)
    assert 0.9e-4 < special.ndtr(-best.x).prod() <= 1e-4 and best.cost < 1.02 * 2 * np.exp(2.3263)


def test_sora_leaves_a_poor_basin():
    states = [
        lambda x, d: -x[:, 0] * np.sin(4 * x[:, 0]) - 1.1 * x[:, 1] * np.sin(2 * x[:, 1]),
        lambda x, d: x[:, 0] + x[:, 1] - 3,
    ]
    inputs = lambda d: RandomVector([normal(mean, std=0.1) for mean in d])
    cost = lambda d: (d[0] - 3.7) ** 2 + (d[1] - 4) ** 2
    best = minimize(ReliabilityBasedProblem(cost, states, inputs, [(0, 3.7), (0, 4)], target_beta=2), "sora", rng=1)
    assert best.status == "feasible" and best.calls < 1500 and best.cost == pytest.approx(1.326, rel=0.01)


@pytest.mark.parametrize("check", ["auto", "exhaustive"])
def test_a_capped_check_calls_no_unsafe_design_feasible(check):
    inputs = lambda d: RandomVector([normal(d[0], std=0.5), normal(2.5, std=0.6), stats.bernoulli(0.02)])
    problem = ReliabilityBasedProblem(
        np.sum, lambda x, d: x @ [1, -1, -2], inputs, [(3, 8)], target_beta=3, max_check_calls=300, check=check
    )
    with pytest.warns(AccuracyWarning) if check == "exhaustive" else contextlib.nullcontext():
        best = minimize(problem, "sora", rng=1)
    assert best.check_calls <= 300 and best.feasible == (best.status == "feasible") == (check == "auto")
    assert check == "exhaustive" or 5.6745 <= best.cost < 5.73


def test_a_surrogate_that_cannot_learn_the_model_is_corrected():
    """A ripple too fine to learn makes g a noisy one, whose true pf is that of a wider normal variable."""

    def g(x, d):
        return d[0] - x[:, 0] - 0.3 * special.ndtri((1e4 * x[:, 1] % 1).clip(1e-9))

    problem = ReliabilityBasedProblem(
        np.sum, g, RandomVector.standard_normal(2), [(1, 6)], target_beta=2.5, max_calls=40, max_check_calls=500
    )
    with pytest.warns(AccuracyWarning, match="max_calls"):
        best = minimize(problem, "svm-pso", rng=1, **TINY)
    pf = special.ndtr(-best.x[0] / 1.09**0.5)
    assert best.feasible and 0.5 < pf / problem.target_pf[0] <= 1
    assert best.pf[0] == pytest.approx(pf, rel=3 * best.pf_cov[0])


@pytest.mark.parametrize(
    "options",
    [{"pf_objective": True, "target_beta": 2, "least_pf": 1e-5}, {"cost": [lambda d: d[0], lambda d: d[1]]}],
    ids=["pf", "costs"],
)
def test_svm_pso_gives_a_front(options):
    best = minimize(bar(**options), "svm-pso", rng=1, front=4, **TINY)
    betas = beta_of(best.designs.T)
    assert best.status == "feasible" and len(betas) == 4 and best.calls + best.check_calls < 600
    assert best.front_pf[:, 0] == pytest.approx(special.ndtr(-betas), rel=0.12)
    if "cost" in options:
        assert np.all((betas >= 3) & (betas < 3.06)) and best.designs.min(axis=0) == pytest.approx(0.5, abs=0.01)
    else:
        assert betas == pytest.approx(np.linspace(2, 4.265, 4), abs=0.08)
        assert best.objectives[:, 0] == pytest.approx(least_cost(betas), rel=0.005)


def test_a_search_starts_from_runs_that_are_paid_for():
    rng = np.random.default_rng(1)
    x, designs = INPUTS.from_standard(2 * rng.standard_normal((80, 2))), rng.uniform(0.5, 2, (80, 2))
    values = x[:, 0] * designs.prod(axis=1) - x[:, 1]
    best = minimize(bar(runs=(x, designs, values)), "svm-pso", rng=1, **TINY)
    assert_optimal(best)
    assert best.calls < 15
    with pytest.raises(InputError, match="not of this model"):
        minimize(bar(runs=(x[:, ::-1], designs, values)), "svm-pso", rng=1)
