"""The peaks and probabilities of the analytical method, against closed forms and simulation."""

import dataclasses
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate, optimize, special

from rbdo import AccuracyWarning, ConvergenceError, InputError
from rbdo.assessment import survival
from rbdo.dynamics import Analytical, Request, Simulation, analyze, quantities, simulate
from rbdo.dynamics._first_passage import passages
from rbdo.dynamics._steady_loops import KNOTS, loops
from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion, Suite
from rbdo.structures import (
    Bilinear,
    BoucWen,
    Isolator,
    ModalDamping,
    PeakOriented,
    RayleighDamping,
    ShearBuilding,
    Spring,
    TunedMass,
    ViscousDamper,
)

FIRM = CloughPenzien(s0=0.01, omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)
MOTION = GroundMotion(FIRM, ExponentialEnvelope(b1=0.15, b2=0.45), duration=15, cutoff=100)
SHORT = GroundMotion(FIRM, ExponentialEnvelope(b1=0.5, b2=1.5), duration=8, cutoff=100)
ONE = np.ones(1)


def frame(storeys=3, **changes):
    options = {"damping": RayleighDamping(ratio=0.04), **changes}
    return ShearBuilding([4e4] * storeys, np.linspace(3e7, 2e7, storeys), **options)


def both(building, levels, *names, records=1024, motion=MOTION):
    request = Request(peaks=names)
    return (
        each.demand(building, motion, np.array(levels), request) for each in (Analytical(), Simulation(1, 0, records))
    )


@pytest.mark.parametrize("x", [0.3, 1, 3, 8, 20])
def test_under_light_damping_the_rate_is_the_eigenvalue_of_the_averaged_oscillator(x):
    """Spanos (1980): the least λ with M(−λ, 1, x) = 0, in units of 2ζω."""
    guess = 1 / (special.expi(x) - np.log(x) - np.euler_gamma)
    exact = optimize.brentq(lambda rate: special.hyp1f1(-rate, 1, x), 0.5 * guess, 2 * guess, xtol=1e-14)
    envelope = np.zeros((1, 2, 1, 4, 16), np.float32)
    envelope[..., :3, :] = np.array([x, 1e4, 1])[:, None]
    assert passages(envelope, 0, np.ones((1, 1, 1, 16), np.float32), np.array([0.0, 1.0])) == pytest.approx(
        exact, rel=0.02
    )


@pytest.mark.parametrize("motion", [MOTION, SHORT], ids=["long", "short"])
@pytest.mark.parametrize("ratio", [0.005, 0.05, 0.25])
def test_peaks_of_a_linear_frame_at_any_damping(motion, ratio):
    building = frame(damping=ModalDamping(ratio))
    found, true = both(building, ONE, *quantities(building), records=2048, motion=motion)
    for name in quantities(building):
        peaks = true[name].peaks()
        mean, square = found[name].moments()[0]
        assert mean == pytest.approx(peaks.mean(axis=0), rel=0.06 if motion is MOTION else 0.15), name
        assert np.sqrt(square - mean**2) == pytest.approx(peaks.std(axis=0), rel=0.2), name
        assert found[name].peaks().mean(axis=0) == pytest.approx(mean, rel=0.01), name


def test_the_cost_survival_and_the_response_share_one_formula():
    building, barriers = frame(1, damping=ModalDamping(0.02)), np.array([0.008, 0.011, 0.014])
    demand = (
        Analytical().demand(building, MOTION, ONE, Request(peaks=("drift",)))["drift"].exceedance(barriers[None])[0]
    )
    response = analyze(building, MOTION).exceedance(barriers)
    assert 1 - survival(building, MOTION, barriers).by_storey[-1] == pytest.approx(response, rel=1e-6)
    assert demand == pytest.approx(response, abs=0.005)
    assert response == pytest.approx(simulate(building, MOTION, samples=4096, rng=1).exceedance(barriers), abs=0.04)


def test_a_probability_stays_positive_and_falls_far_into_the_tail():
    building = frame(hysteresis=Bilinear(post_yield_ratio=0.1, yield_drift=0.005))
    demand = Analytical().demand(building, MOTION, ONE, Request(peaks=("drift",)))
    chances = demand["drift"].exceedance(demand["drift"].std.T * np.linspace(2, 11, 40))
    assert chances[..., -1].max() < 1e-12
    assert np.all(np.diff(np.log(chances)) < 0)


def test_the_worst_storey_and_floor_are_neither_independent_nor_one():
    found, true = both(frame(8), ONE, "drift_ratio", "floor_acceleration", records=4096)
    worst = true["drift_ratio"].peaks().max(axis=2)
    assert found["drift_ratio"].peaks().max(axis=2).mean() == pytest.approx(worst.mean(), rel=0.05)
    # Limits that each quantity passes in a tenth of the records.
    limits = {name: np.quantile(true.worst({name: 1}).peaks(), 0.9) for name in ("drift_ratio", "floor_acceleration")}
    for chosen in ({"drift_ratio": limits["drift_ratio"]}, limits):
        chance = found.worst(chosen).exceedance(np.ones((1, 1)))
        assert chance == pytest.approx(true.worst(chosen).exceedance(np.ones((1, 1))), rel=0.2)
    each = found["drift_ratio"].exceedance(np.full((8, 1), limits["drift_ratio"]))
    assert (
        1.1 * each.max()
        < found.worst({"drift_ratio": limits["drift_ratio"]}).exceedance(np.ones((1, 1)))
        < 0.7 * each.sum()
    )


@dataclass(frozen=True)
class Scattered(Suite):
    """Twice the motion, with a lognormal factor on each record."""

    motion = MOTION

    def gains(self, levels, omega):
        return 2 * super().gains(levels, omega)

    def dispersion(self, levels, periods):
        return np.full((levels.size, periods.size), 0.4)

    def batches(self, *arguments):
        raise NotImplementedError


def test_a_suites_gains_and_dispersion_act_on_the_peaks():
    request, limits = Request(peaks=("drift",)), np.array([[0.004, 0.01, 0.03, 0.06]])
    plain, scattered = (Analytical().demand(frame(1), each, ONE, request)["drift"] for each in (MOTION, Scattered()))
    exact = integrate.quad_vec(
        lambda u: plain.exceedance(limits / 2 / np.exp(0.4 * u)) * np.exp(-u * u / 2), -8, 8, epsabs=1e-6
    )
    assert scattered.exceedance(limits) == pytest.approx(exact[0] / np.sqrt(2 * np.pi), rel=0.03)
    assert scattered.moments()[0, 0] == pytest.approx(2 * np.exp(0.08) * plain.moments()[0, 0], rel=0.01)
    assert np.log(scattered.peaks()).var() == pytest.approx(np.log(plain.peaks()).var() + 0.16, rel=0.03)


def test_the_loops_of_a_bilinear_law_are_its_closed_forms():
    averages = loops(Bilinear(post_yield_ratio=0, yield_displacement=0.02).law(ONE, ONE)).averages[0]
    for knot in (80, 128, 170, 220):
        sigma = knot / (KNOTS - knot)
        assert averages[knot, :2] == pytest.approx(Bilinear.equivalent(2 * sigma**2), abs=0.003)
        assert averages[knot, 2] == pytest.approx(np.exp(-0.5 / sigma**2), abs=0.025)  # the share of loops that yield


LAWS = {
    "bilinear, little hardening": Bilinear(post_yield_ratio=0.02, yield_drift=0.002),
    "bilinear": Bilinear(post_yield_ratio=0.15, yield_drift=0.002),
    **{f"Bouc-Wen {n}": BoucWen(post_yield_ratio=0.1, yield_drift=0.002, n=n) for n in (0.25, 1, 3, 50)},
}


@pytest.mark.parametrize("law", LAWS)
def test_a_yielding_storey_has_its_permanent_drift_and_its_strength(law):
    """From half the yield drift to ten times it. Without the offset, little hardening leaves half the drift."""
    building = ShearBuilding([1e5], 1.5e7, damping=ModalDamping(0.03), hysteresis=LAWS[law])
    found, true = both(building, [0.15, 0.5, 1.0, 2.5], "drift", "floor_acceleration")
    assert found["drift"].moments()[0, 0] == pytest.approx(true["drift"].peaks().mean(axis=0), rel=0.15)
    assert found["floor_acceleration"].moments()[0, 0] == pytest.approx(
        true["floor_acceleration"].peaks().mean(axis=0), rel=0.22
    )


DEVICES = {
    "dampers": ViscousDamper(1e5, 0.4, 1e8),
    "braces": Spring(stiffness=2e7, hysteresis=Bilinear(post_yield_ratio=0.02, yield_drift=0.002)),
    "bearings": Isolator(base_mass=4e4, stiffness=1.5e6, strength=8e4, yield_displacement=0.015),
}


@pytest.mark.parametrize("name", DEVICES)
def test_the_stroke_and_the_force_of_a_device(name):
    names = f"{name}.stroke", f"{name}.force"
    found, true = both(frame(devices={name: DEVICES[name]}), [1.5, 4.0], *names, records=256)
    for each in names:
        assert found[each].moments()[0, 0] == pytest.approx(true[each].peaks().mean(axis=0), rel=0.16), each


def test_a_drift_that_runs_away_is_a_finite_collapse():
    law = Bilinear(post_yield_ratio=0.0, yield_drift=0.005)
    building = ShearBuilding([1e5], 4e6, damping=ModalDamping(0.03), hysteresis=law, p_delta=True)
    found, true = both(building, np.geomspace(0.15, 30, 40), "drift_ratio", records=256)
    assert found["drift_ratio"].peaks().max() == pytest.approx(0.2)
    chances = [each["drift_ratio"].exceedance(np.array([[0.1]]))[:, 0, 0] for each in (found, true)]
    assert chances[0][0] < 1e-6
    assert chances[0][-1] > 0.99
    medians = [np.interp(0.5, np.maximum.accumulate(each), found.levels) for each in chances]
    assert medians[0] == pytest.approx(medians[1], rel=0.35)
    with pytest.raises(ConvergenceError, match="runs away"):
        analyze(building, MOTION.scaled(30))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hysteresis": Bilinear(post_yield_ratio=0.03, yield_drift=0.005)}, "little hardening, so that"),
        ({"hysteresis": Bilinear(post_yield_ratio=0.005, yield_drift=0.005), "p_delta": True}, "run away"),
        ({"hysteresis": Bilinear(post_yield_ratio=0.15, yield_drift=0.001)}, "far past yield"),
        ({"devices": {"bearings": DEVICES["bearings"]}}, "isolators yield"),
        ({"devices": {"braces": DEVICES["braces"]}}, "'braces' yields"),
        (
            {
                "devices": {"it": TunedMass(floor=3, mass=4e3, frequency=9, damping_ratio=0.1)},
                "hysteresis": LAWS["bilinear"],
            },
            "its tuned mass",
        ),
    ],
)
def test_analyze_and_the_evaluator_give_the_same_caveats(changes, words):
    building = frame(**changes)
    with pytest.warns(AccuracyWarning, match=words) as caught:
        analyze(building, MOTION.scaled(3))
    assert [str(each.message) for each in caught] == Analytical().caveats(building, MOTION, np.array([3.0]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        analyze(building, MOTION.scaled(0.05))


def test_a_law_that_loses_strength_is_refused():
    law = PeakOriented(post_yield_ratio=0.03, yield_drift=0.01, cap_ductility=4, softening_ratio=0.1)
    with pytest.raises(InputError, match="no linear law is equivalent: use simulation"):
        analyze(frame(hysteresis=law), MOTION)


def test_a_response_that_is_built_by_hand_has_no_first_passage():
    with pytest.raises(InputError, match="as analyze returns it"):
        dataclasses.replace(analyze(frame(), MOTION)).first_passage(0.01)
