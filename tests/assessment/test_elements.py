"""Every method of the papers either takes an element, and then follows simulation, or refuses it by name."""

import dataclasses
import functools

import numpy as np
import pytest

from rbdo import InputError
from rbdo.assessment import (
    METHODS,
    check_building,
    complex_modes,
    fragility_curves,
    simulated_amplitudes,
    stochastic_ida,
    survival,
)
from rbdo.dynamics import simulate
from rbdo.excitation import CloughPenzien, Eurocode8, GroundMotion
from rbdo.published import quasi_stationary
from rbdo.structures import (
    Bilinear,
    Isolator,
    ModalDamping,
    PeakOriented,
    ShearBuilding,
    Spring,
    TunedMass,
    ViscousDamper,
)
from rbdo.telm import subset_first_passage, telm

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

MOTION = GroundMotion(CloughPenzien(s0=1e-4, omega_g=14, zeta_g=0.6, omega_f=1.4, zeta_f=0.6), duration=12, cutoff=50)
PLAIN = ShearBuilding([5e4, 5e4], 8e6, damping=ModalDamping(0.05))
LAW = Bilinear(post_yield_ratio=0.4, yield_displacement=0.001)
SOFTENING = PeakOriented(
    post_yield_ratio=0.08, yield_displacement=4e-4, cap_ductility=30, softening_ratio=0.1, residual_ratio=0.3
)
ELEMENTS = {
    "p-delta": {"p_delta": True, "heights": 0.35},
    "laws by storey": {"hysteresis": [LAW, None]},
    "softening": {"hysteresis": [SOFTENING, None]},
    "linear spring": {"devices": {"it": Spring(stiffness=6e6)}},
    "yielding spring": {"devices": {"it": Spring(stiffness=6e6, hysteresis=LAW)}},
    "linear damper": {"devices": {"it": ViscousDamper(2e5)}},
    "power-law damper": {"devices": {"it": ViscousDamper(2.5e4, exponent=0.5, brace_stiffness=3e7)}},
    "isolator": {"devices": {"it": Isolator(base_mass=5e4, stiffness=2e6, strength=6e3, yield_displacement=0.002)}},
    "tuned mass": {"devices": {"it": TunedMass(floor=2, mass=1e4, frequency=6.7, damping_ratio=0.17)}},
}
NONLINEAR_OUTSIDE_THE_STOREYS = {"softening", "power-law damper", "isolator"}
REFUSED = {
    "simulation": set(),
    "linearization": {"softening"},
    "complex-modes": NONLINEAR_OUTSIDE_THE_STOREYS,
    "published": NONLINEAR_OUTSIDE_THE_STOREYS | {"yielding spring", "tuned mass"},
}
CASES = [(analysis, method) for analysis, methods in METHODS.items() for method in methods]


def built(element):
    return dataclasses.replace(PLAIN, **ELEMENTS.get(element, {}))


@functools.cache
def simulated(element):
    """The first storey's final σ, and the peak that a third of the records pass."""
    response = simulate(built(element), MOTION, samples=1024, rng=1, workers=1)
    return response.drift_std[-60:, 0].mean(), np.quantile(response.peak_drifts[:, 0], 2 / 3)


def refusal(element):
    return pytest.raises(InputError, match="law of storey 1" if element == "softening" else "device 'it'")


def run(analysis, method, building, barrier):
    """A figure of the first storey."""
    options = {"method": method, "samples": 128, "rng": 1, "workers": 1}
    if analysis == "survival":
        return 1 - survival(building, MOTION, barrier, **options).by_storey[-1, 0, 0]
    if analysis == "fragility":
        return fragility_curves(building, MOTION, [1], barrier, intensity=1, **options).by_storey[0, 0, 0]
    if analysis == "complex-modes":
        return complex_modes(building, MOTION, method=method).drift_std[0]
    target = Eurocode8(ag=0.012, soil="B")
    found = stochastic_ida(building, target, [1], barrier, duration=8, cutoff=50, iterate=False, **options)
    return found.periods[0] * found.damping_ratios[0]


@pytest.mark.parametrize("element", ELEMENTS)
def test_no_method_of_assessment_ignores(element):
    building, barrier = built(element), simulated(element)[1]
    for analysis, method in CASES:
        if (analysis, method) == ("stochastic-ida", "published"):
            continue  # it is for one storey
        family = method if method in REFUSED else "linearization"
        if element in REFUSED["complex-modes" if analysis in ("complex-modes", "stochastic-ida") else family]:
            with refusal(element):
                check_building(building, analysis, method)
            with refusal(element):
                run(analysis, method, building, barrier)
            continue
        check_building(building, analysis, method)
        found, bare = (run(analysis, method, each, barrier) for each in (building, PLAIN))
        assert abs(found - bare) > 0.02 * bare, (analysis, method)
        if analysis in ("survival", "fragility") and method in ("analytical", "simulation"):
            assert found == pytest.approx(1 / 3, abs=0.25), (analysis, method)


@pytest.mark.parametrize("element", ELEMENTS)
def test_standard_deviations_follow_simulation(element):
    building, sigma = built(element), simulated(element)[0]
    assert abs(sigma / simulated("")[0] - 1) > 0.12  # or ignoring the element would pass
    assert simulated_amplitudes(building, MOTION, samples=256, rng=2).drift_std[0] == pytest.approx(sigma, rel=0.2)
    if element not in REFUSED["complex-modes"]:
        assert complex_modes(building, MOTION).drift_std[0] == pytest.approx(sigma, rel=0.08)
    if element in REFUSED["published"]:
        with refusal(element):
            quasi_stationary(building, MOTION)
    else:
        assert quasi_stationary(building, MOTION, correlated=True).drift_std[-1, 0] == pytest.approx(sigma, rel=0.08)


@pytest.mark.parametrize("element", ELEMENTS)
def test_telm_follows_simulation(element):
    building, (sigma, barrier) = built(element), simulated(element)
    subset = subset_first_passage(building, MOTION, barrier, storey=1, target_cov=0.07, rng=1, workers=1)
    assert subset.pf == pytest.approx(1 / 3, abs=0.08)
    if element == "softening":
        with refusal(element):
            telm(building, MOTION, barrier)
        return
    found = telm(building, MOTION, barrier, storeys=[1], starts=1, workers=1)
    assert found.converged.all()
    assert barrier / found.beta[0, 0] == pytest.approx(sigma, rel=0.3 if building.assembly.nonlinear else 0.03)


def test_a_collapse_passes_every_storeys_barrier():
    law = Bilinear(post_yield_ratio=0.0, yield_displacement=5e-4)
    building = dataclasses.replace(PLAIN, heights=0.5, p_delta=True, hysteresis=[law, None])
    collapsed = np.mean(simulate(building, MOTION, samples=256, rng=1).peak_drifts[:, 0] > 0.05)
    options = {"method": "simulation", "samples": 256, "rng": 1}
    assert collapsed > 0.3
    assert 1 - survival(building, MOTION, 0.5, **options).by_storey[-1, :, 0] == pytest.approx([collapsed] * 2, abs=0.1)
    found = fragility_curves(building, MOTION, [1], 0.5, intensity=1, **options).by_storey[0, :, 0]
    assert found == pytest.approx([collapsed] * 2, abs=0.1)


def test_the_published_ida_has_one_mass():
    storey = ShearBuilding(
        [5e4], 8e6, dampers=5e4, devices={"it": TunedMass(floor=1, mass=1e3, frequency=12, damping_ratio=0.1)}
    )
    with pytest.raises(InputError, match="one storey, got a device with a mass of its own"):
        check_building(storey, "stochastic-ida", "published")
