"""The general building problem, against closed forms, published optima, scans and enumeration."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from problems import BuildingProblem, Catalogue, DesignSpace, Limit, Template, Uncertainty, Variable
from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import Request, simulate
from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion, WhiteNoise
from rbdo.lanes import Callback, at_least, at_most, wide
from rbdo.optimize import minimize
from rbdo.reliability import RandomVector, lognormal, normal
from rbdo.risk import NEGLIGIBLE, CostModel, Criterion, DriftLoss, HazardCurve, PeakMean, Probability, Site, Std, assess
from rbdo.structures import Element, Law, Material, ModalDamping, ShearBuilding, TunedMass, ViscousDamper

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

SPECTRUM = CloughPenzien(s0=0.01, omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)
MOTION = GroundMotion(SPECTRUM, ExponentialEnvelope(b1=0.3, b2=0.9), duration=8, cutoff=50)
SITE = Site(MOTION, HazardCurve.power_law(2.5e-4, 2.2), (0.05, 1.5), intensity=0.22)
LOSS = DriftLoss(
    CostModel(design_life=50, discount_rate=0.03, drift_limits=[0.004, 0.012], repair_fractions=[0.1, 0.5])
)


def space(variables, storeys=1, **building):
    arguments = {"masses": [4e4] * storeys, "stiffnesses": 6e6, "damping": ModalDamping(0.04), **building}
    return DesignSpace(Template(ShearBuilding, **arguments), variables=variables, unit_cost=0)


STIFFNESS = space({"k": Variable(2e6, 6e7, price=1e-3)}, stiffnesses="k")


def _slide(parameters, state, increment, links, dt):
    z, dy = wide(state), wide(increment)
    for i in range(links):
        z[i] = at_most(at_least(z[i] + dy[i], -parameters[i]), parameters[i])


SLIDE = Callback(_slide)


@dataclass(frozen=True, kw_only=True, eq=False)
class Friction(Element):
    """An element from outside the package: a slider on a brace."""

    slip_force: float
    brace: float = 3e7

    def material(self, storeys):
        ones = np.ones(storeys.heights.size)
        slip = self.slip_force / self.brace * ones
        return Material(0 * ones, 0 * ones, self.brace * ones, Law(SLIDE, None, slip.astype("f4"), ones, ones, slip))


def test_a_toy_element_is_optimized_through_public_names():
    toy = space({"f": Variable(2e3, 2e5, price=1e-7)}, devices={"slider": Template(Friction, slip_force="f")})
    drift = PeakMean("drift")
    problem = BuildingProblem(toy, MOTION, objectives={"initial_cost": 1, drift: 1}, samples=1024, workers=1)
    with pytest.warns(AccuracyWarning, match="search used simulation"):
        found = minimize(problem, "ga", rng=1)

    def total(force):
        return 1e-7 * force + simulate(toy.building([force]), MOTION, samples=1024, rng=1).peak_drifts.mean()

    scan = [total(force) for force in np.geomspace(2e3, 2e5, 15)]
    assert 0 < np.argmin(scan) < 14
    assert found.cost == pytest.approx(total(found.x[0]), rel=0.005) and found.cost < 1.005 * min(scan)
    with pytest.raises(InputError, match="analytical method cannot give"):
        BuildingProblem(toy, MOTION, objectives=drift, method="analytical")


def test_warburtons_tuned_mass():
    mass = Template(TunedMass, floor=1, mass=2e3, frequency="w", damping_ratio="zeta")
    tuning = space(
        {"w": Variable(7, 13), "zeta": Variable(0.02, 0.4)}, stiffnesses=4e6, damping=None, devices={"m": mass}
    )
    noise = GroundMotion(WhiteNoise(s0=0.01), duration=20, cutoff=60)
    found = minimize(BuildingProblem(tuning, noise, objectives=Std("drift"), samples=64, workers=1), "ga", rng=1)
    assert found.x[0] == pytest.approx(9.404, rel=0.003)
    assert found.x[1] == pytest.approx(0.1098, rel=0.03)


@dataclass(frozen=True)
class TransferAmplitudes(Criterion):
    """Takewaki (1997): the sum of the drifts' transfer amplitudes at the first frequency."""

    name = "transfer"

    def request(self, building):
        return Request()

    def terms(self, demand, site, search):
        building = demand.building
        w, mass = building.frequencies[0], np.diag(building.masses)
        floors = np.linalg.solve(
            building.stiffness_matrix + 1j * w * building.damping_matrix - w**2 * mass, -building.masses
        )
        return np.abs(np.diff(floors, prepend=0))[None]

    def values(self, parts):
        return parts.sum(axis=1, keepdims=True)


def test_takewakis_damper_layout_through_a_criterion_of_the_users_own():
    layout = space(
        {"c": Variable(1.0, 9e6, size=6, price=1)}, masses=[8e4] * 6, stiffnesses=4e7, damping=None, dampers="c"
    )
    problem = BuildingProblem(layout, MOTION, objectives=TransferAmplitudes(), constraints=[Limit("initial_cost", 9e6)])
    found = minimize(problem, "ga", rng=1)
    assert found.cost == pytest.approx(0.1351, abs=1e-4)
    assert found.x / 1e6 == pytest.approx([4.8, 4.2, 0, 0, 0, 0], abs=0.1)


def chance(k, limit, spread):
    """For a linear building under a lognormal factor of mean 1 on the motion, from plain records."""
    peaks = simulate(STIFFNESS.building([k]), MOTION, samples=16_384, rng=7).peak_drifts
    sigma = np.sqrt(np.log1p(spread**2))
    return stats.norm.sf((np.log(limit / peaks) + sigma**2 / 2) / sigma).mean()


UNCERTAIN = Uncertainty(RandomVector({"intensity": lognormal(1, cov=0.4)}))
FAILURE = Probability("drift", 0.04)


def test_a_rare_probability_with_a_random_parameter_and_its_error():
    problem = BuildingProblem(
        STIFFNESS, MOTION, constraints=[Limit(FAILURE, 0.01)], uncertainty=UNCERTAIN, samples=4096
    )
    truth, runs = chance(2.2e7, 0.04, 0.4), [problem.assess([2.2e7], rng=seed)[FAILURE] for seed in range(10)]
    values, errors = np.array([(run.value, run.error) for run in runs]).T
    assert truth < 0.005
    assert values.mean() == pytest.approx(truth, abs=3 * errors.mean() / np.sqrt(10) + 0.02 * truth)
    assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.6)
    # Two points of the parameter give a large probability closely, and one of 0.1% only roughly.
    with pytest.warns(AccuracyWarning, match="factor of three"):
        near, far = (problem.assess([k], method="analytical")[FAILURE].value for k in (8e6, 2.2e7))
    assert near == pytest.approx(chance(8e6, 0.04, 0.4), rel=0.12) and truth < far < 3 * truth


@pytest.mark.parametrize(
    "options", [{"algorithm": "pso"}, {"algorithm": "svm-pso"}, {"algorithm": "svm-pso", "strategy": "markov"}]
)
def test_the_cheapest_building_of_a_given_reliability(options):
    problem = BuildingProblem(
        STIFFNESS, MOTION, constraints=[Limit(FAILURE, 0.01)], uncertainty=UNCERTAIN, samples=8192
    )
    found = minimize(problem, rng=1, **options)
    delivered = found.assessments[0][FAILURE]
    assert found.feasible and delivered.method == "simulation" and delivered.value <= 0.01
    assert 0.007 < chance(found.x[0], 0.04, 0.4) < 0.01 + 2 * delivered.error
    assert (found.evaluations < 150) == (options["algorithm"] == "svm-pso")


def test_cost_against_a_probability_over_the_hazard_is_a_front():
    failure = Probability("drift_ratio", 0.01, years=50)
    found = minimize(BuildingProblem(STIFFNESS, SITE, objectives=["initial_cost", failure], samples=512), rng=1)
    assert len(found.designs) >= 15 and 0 < found.best < len(found.designs) - 1
    # A linear building fails at the level where its peak, which is proportional to it, reaches the limit.
    peaks = simulate(STIFFNESS.building(found.x), MOTION, samples=512, rng=1).peak_drifts
    rates = 2.5e-4 * (np.clip(0.22 * 0.03 / peaks, 0.05, 1.5) ** -2.2 - 1.5**-2.2)
    assert found.objectives[found.best, 1] == pytest.approx(-np.expm1(-50 * rates.mean()), rel=0.01)


def test_a_variable_can_be_designed_and_random():
    scatter = {"k": lognormal(5.0, cov=0.3)}, {"stiffness": lognormal(1.0, cov=0.3)}
    both, factor = (
        BuildingProblem(STIFFNESS, MOTION, objectives=Std("drift"), uncertainty=Uncertainty(RandomVector(marginals)))
        for marginals in scatter
    )
    found = [problem.assess([8e6], method="analytical").objectives[0] for problem in (both, factor)]
    assert found[0] == pytest.approx(found[1], rel=1e-5)
    assert found[0] > 1.02 * assess(STIFFNESS.building([8e6]), MOTION, Std("drift"), method="analytical").value
    shifted = Uncertainty(RandomVector({"k": normal(0.0, std=1e5)}), offsets={"k": "k"})
    assert (
        BuildingProblem(STIFFNESS, MOTION, objectives=Std("drift"), uncertainty=shifted).building([8e6]).stiffnesses
        == 8e6
    )


def catalogue_problem():
    sizes = np.geomspace(4e6, 5e7, 9)
    sections = Catalogue([f"S{i}" for i in range(9)], {"k": sizes, "price": 900 * (sizes / 1e7) ** 0.9})
    choices = space({"s": Variable(catalogue=sections, size=3)}, 3, stiffnesses="s.k")
    return BuildingProblem(
        choices, SITE, objectives="total_cost", loss=LOSS, replacement_cost=2e4, samples=128, workers=1
    )


def test_the_best_of_a_catalogue_is_the_enumerated_one():
    problem = catalogue_problem()
    found = minimize(problem, "ga", rng=1)
    assert found.evaluations < 9**3 / 2
    # The estimates are far closer than the 10% that they may be off here, so the best is among these.
    designs = np.array(list(itertools.product(range(1, 10), repeat=3)), dtype=float)
    totals = problem.evaluate(designs).objectives[:, 0]
    close = designs[totals < 1.1 * totals.min()]
    assert found.x.tolist() == min(close, key=lambda x: problem.assess(x, rng=1).total_cost).tolist()


def test_steps_choices_and_shared_variables_give_a_design_that_can_be_bought():
    variables = {
        "k": Variable(5e6, 6e7, step=2.5e6, size=2, price=1e-3),
        "c": Variable(choices=[0, 5e4, 2e5], price=0.01),
    }
    mixed = space(
        variables, 3, stiffnesses=["k[1]", "k[1]", "k[2]"], devices={"d": Template(ViscousDamper, coefficient="c")}
    )
    problem = BuildingProblem(mixed, MOTION, constraints=[Limit(PeakMean("drift"), 0.015)], samples=256, workers=1)
    found = minimize(problem, "ga", rng=1)
    building = found.assessments[0].building
    assert np.all(found.x[:2] % 2.5e6 == 0) and found.x[2] in (0, 5e4, 2e5)
    assert building.stiffnesses.tolist() == [found.x[0], found.x[0], found.x[1]]
    assert 0.012 < simulate(building, MOTION, samples=256, rng=1).peak_drifts.mean(axis=0).max() <= 0.015


def test_a_front_may_start_at_no_cost():
    damped = space({"c": Variable(0, 4e5, price=0.01)}, dampers="c")
    problem = BuildingProblem(
        damped, SITE, objectives=["initial_cost", "expected_loss"], loss=LOSS, replacement_cost=1e5, samples=64
    )
    found = minimize(problem, rng=1)
    assert found.objectives[0, 0] == 0 and len(found.designs) >= 20
    assert found.cost == min(each.total_cost for each in found.assessments)


def test_a_devices_force_can_be_priced():
    damped = space({"c": Variable(1e4, 4e5, price=0.01)}, devices={"d": Template(ViscousDamper, coefficient="c")})
    force = PeakMean("d.force")
    found = BuildingProblem(damped, MOTION, prices={force: 0.5}, samples=256).assess([1e5], rng=1)
    speed = assess(found.building, MOTION, PeakMean("drift_rate"), samples=256, rng=1).value
    assert found.initial_cost == pytest.approx(1e3 + 0.5 * 1e5 * speed, rel=0.01)


def test_designs_that_cannot_stand_do_not_end_a_search():
    tall = space({"k": Variable(2e4, 3e7, price=1e-3)}, stiffnesses="k", p_delta=True)
    problem = BuildingProblem(tall, MOTION, constraints=[Limit(PeakMean("drift"), 0.02)], samples=256, workers=1)
    assert problem.evaluate(problem.lower[None]).constraints[0, -1] > 0
    assert minimize(problem, "ga", rng=1).assessments[0].limited == pytest.approx([0.02], rel=0.01)


def test_a_limit_that_cannot_be_met_is_not_called_feasible():
    found = minimize(
        BuildingProblem(STIFFNESS, MOTION, constraints=[Limit(PeakMean("drift"), 1e-4)], samples=64), "ga", rng=1
    )
    assert not found.feasible and "peak_drift_mean" in found.message


def test_a_random_parameter_over_a_hazard_curve_takes_few_records_and_agrees_with_quadrature():
    fixed = space({}, stiffnesses=2e7)
    random = Uncertainty(RandomVector({"stiffness": lognormal(1, cov=0.2)}))
    problem = BuildingProblem(fixed, SITE, loss=LOSS, replacement_cost=1e5, uncertainty=random, samples=2048)
    found = problem.assess(rng=1)
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    factors = lognormal(1, cov=0.2).ppf(stats.norm.cdf(nodes))
    each = [assess(space({}, stiffnesses=2e7 * f).building(()), SITE, LOSS, samples=4096, rng=2) for f in factors]
    exact = 1e5 * np.average([cost.expected for cost in each], weights=weights)
    assert found.expected_loss == pytest.approx(exact, abs=3.5 * found.expected_loss_stderr)
    assert found.expected_loss_stderr < 0.06 * exact
    assert problem.usual_records == 2048


@dataclass(frozen=True)
class FirstStoreyFails(Criterion):
    name, is_probability = "first storey fails", True

    def request(self, building):
        return Request(peaks=("drift",))

    def terms(self, demand, site, search):
        return demand["drift"].chances(np.array([[0.018]]), smooth=search)[:, 0, 0]


def test_a_users_own_probability_has_its_draws_aimed_at_the_failures():
    random = Uncertainty(RandomVector({"intensity": lognormal(1, cov=0.3)}))
    fixed = space({}, stiffnesses=3e7)
    found = [
        BuildingProblem(fixed, MOTION, constraints=[Limit(each, 0.01)], uncertainty=random, samples=8192)
        .assess(rng=1)
        .estimates[each]
        for each in (FirstStoreyFails(), Probability("drift", 0.018))
    ]
    assert 0 < found[1].value < 0.02
    assert (found[0].value, found[0].error) == pytest.approx((found[1].value, found[1].error), rel=1e-6)


def test_a_recommended_design_with_a_noisy_loss_says_so():
    def warned(samples):
        options = {"objectives": "total_cost", "loss": LOSS, "replacement_cost": 1e6, "samples": samples}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = minimize(BuildingProblem(STIFFNESS, SITE, **options), "ga", rng=1).assessments[0]
        said = any("standard error of" in str(each.message) for each in caught)
        return said, found.expected_loss_stderr / found.expected_loss > 0.03

    assert (warned(16), warned(1024)) == ((True, True), (False, False))


def test_each_design_of_a_front_has_the_records_that_it_needs_and_is_converged():
    storeys = space({"k": Variable(4e6, 2e8, size=2, price=1e-3)}, storeys=2, stiffnesses="k")
    options = {"loss": LOSS, "replacement_cost": 1e5, "method": "analytical"}
    problem = BuildingProblem(storeys, SITE, objectives=["initial_cost", "expected_loss"], **options)
    found = minimize(problem, rng=1)
    counts = {each.samples for each in found.assessments}
    assert len(found.designs) >= 20 and len(counts) > 2
    notable = [each for each in found.assessments if each.expected_loss > 1e5 * NEGLIGIBLE]
    assert max(each.expected_loss_stderr / each.expected_loss for each in notable) < 0.03
    # Moving stiffness between the storeys keeps the cost, so a scan gives the least loss at that cost.
    for x in np.delete(found.designs, found.best, axis=0):
        scan = x + np.outer(np.linspace(-0.15, 0.15, 31), [1, -1]) * x.min()
        scan = scan[np.all((scan >= 4e6) & (scan <= 2e8), axis=1)]
        assert problem.evaluate(x[None]).objectives[0, 1] < 1.01 * problem.evaluate(scan).objectives[:, 1].min()
