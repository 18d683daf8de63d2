import dataclasses
import re
import warnings

import numpy as np
import pytest
from scipy import integrate

from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import Analytical, Request, simulate
from rbdo.excitation import CloughPenzien, GroundMotion
from rbdo.io import read_hazard
from rbdo.risk import HazardCurve, Site, life_cycle_cost
from rbdo.structures import Bilinear


def assert_reference(building, site, costs, reference):
    simulated = life_cycle_cost(building, site, costs, method="simulation", samples=2048, rng=2)
    assert simulated.stderr < 0.02 * reference
    assert simulated.expected == pytest.approx(reference, abs=3 * np.hypot(simulated.stderr, 0.005 * reference))
    assert life_cycle_cost(building, site, costs).expected == pytest.approx(reference, rel=0.07)


@pytest.mark.parametrize(
    ("widths", "reference"),
    [
        ([0.30, 0.25, 0.20], 0.8105),
        ([0.3892, 0.3701, 0.3294], 0.1733),
        ([0.4750, 0.4749, 0.3981], 0.01400),
        ([0.5492, 0.5489, 0.5471], 8.48e-4),
        ([0.493, 0.462, 0.409], 0.01074),
    ],
)
def test_reference_costs_of_the_thesis_frame(thesis, widths, reference):
    assert_reference(thesis.frame().building(widths), thesis.site, thesis.costs, reference)


def test_reference_costs_in_los_angeles(thesis, shared):
    motion = GroundMotion(
        CloughPenzien(omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6), thesis.motion.envelope, duration=20, cutoff=150
    )
    site = Site(motion, read_hazard(shared / "data/hazard/usgs_webservice_E2014R1.json", im="PGA"), (0.05, 2.0))
    references = {
        (0.30, 0.25, 0.20): 0.6226,
        (0.45, 0.42, 0.36): 0.05323,
        (0.60, 0.57, 0.50): 0.001936,
        (0.499, 0.467, 0.420): 0.01778,
    }
    for widths, reference in references.items():
        assert_reference(thesis.yielding.building(widths), site, thesis.costs, reference)


def test_the_analytical_cost_is_equation_7_8_by_brute_force(thesis):
    building, costs = thesis.yielding.building([0.42, 0.38, 0.3]), thesis.costs
    levels = np.geomspace(0.1, 1.0, 81)
    demand = Analytical().demand(building, thesis.site.motion, levels / 0.34, Request(peaks=("drift",)))
    fragility = demand["drift"].exceedance(np.tile(3 * costs.drift_limits, (3, 1)))
    rates = integrate.simpson(fragility * (2.857 * 6.734e-5 * levels**-2.857)[:, None, None], x=np.log(levels), axis=0)
    logs = np.log(1 - -np.expm1(-np.pad(rates, ((0, 0), (0, 1))) * 50))
    expected = (1 - np.exp(-1.5)) / 1.5 * np.sum(-costs.repair_fractions * (logs[:, :-1] - logs[:, 1:]))
    found = life_cycle_cost(building, thesis.site, costs)
    assert found.expected == pytest.approx(expected, rel=0.003)
    assert found.rates[rates > 1e-6] == pytest.approx(rates[rates > 1e-6], rel=0.01)
    assert np.all(np.diff(found.fragility, axis=-1) <= 0)


def test_the_simulated_cost_of_a_linear_frame_follows_from_one_peak_for_each_record(thesis):
    building, costs = thesis.frame(hysteresis=None).building([0.45, 0.42, 0.36]), thesis.costs
    peaks = simulate(building, thesis.motion, samples=300, rng=3).peak_drifts
    reached = np.clip(0.34 * 3 * costs.drift_limits / peaks[..., None], 0.1, 1.0)
    each = (
        (1 - np.exp(-1.5))
        / 0.03
        * 6.734e-5
        * ((reached**-2.857 - 1) @ np.diff(costs.repair_fractions, prepend=0)).sum(axis=1)
    )
    found = life_cycle_cost(building, thesis.site, costs, method="simulation", samples=300, rng=3)
    assert found.expected == pytest.approx(each.mean(), rel=0.003)
    assert found.stderr == pytest.approx(each.std(ddof=1) / np.sqrt(300), rel=0.01)
    assert found.fragility[16] == pytest.approx(np.mean(reached < found.levels[16], axis=0), abs=0.011)


def test_the_error_of_the_calibration_reaches_the_cost(thesis):
    building = thesis.frame(hysteresis=None).building([0.45, 0.42, 0.36])

    def cost(mean, stderr):
        site = Site(thesis.motion, thesis.site.hazard, (0.1, 1.0), intensity=mean)
        object.__setattr__(site, "intensity", dataclasses.replace(site.intensity, stderr=stderr))
        return life_cycle_cost(building, site, thesis.costs, method="simulation", samples=256, rng=1)

    shift = (cost(0.335, 0).expected - cost(0.345, 0).expected) / 2
    assert cost(0.34, 0.005).stderr == pytest.approx(np.hypot(cost(0.34, 0).stderr, shift), rel=0.02)


def test_no_damage_seen_is_not_certainty(thesis):
    found = life_cycle_cost(
        thesis.frame().building(1.2), thesis.site, thesis.costs, method="simulation", samples=64, rng=1
    )
    assert found.expected == 0 < found.stderr


def test_each_storey_can_be_charged_its_own_share(thesis):
    building = thesis.frame().building(thesis.design_a)
    whole = life_cycle_cost(building, thesis.site, thesis.costs)
    shared = life_cycle_cost(building, thesis.site, dataclasses.replace(thesis.costs, charge="storey", discount_rate=0))
    years = 50 / ((1 - np.exp(-1.5)) / 0.03)
    assert shared.by_storey == pytest.approx(years * whole.by_storey * building.masses / building.masses.sum())


def test_a_curve_in_spectral_acceleration_is_calibrated_to_that_measure(thesis):
    site = Site(thesis.motion, HazardCurve.power_law(1e-4, 2.5, "SA(0.5)"), (0.1, 2.0))
    oscillator = thesis.frame(storeys=1, hysteresis=None, damping=None).building(0.3)
    mass = oscillator.masses[0]
    oscillator = dataclasses.replace(
        oscillator, stiffnesses=mass * (4 * np.pi) ** 2, dampers=2 * 0.05 * mass * 4 * np.pi
    )
    peaks = simulate(oscillator, site.motion_at(0.7), samples=4096, rng=9).peak_drifts
    assert peaks.mean() * (4 * np.pi) ** 2 / 9.80665 == pytest.approx(0.7, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"drift_limits": [0.002, 0.001], "repair_fractions": [0.1, 0.2]}, "drift_limits must rise"),
        ({"repair_fractions": [0.1, 0.2]}, "repair_fractions must have 6 values"),
        ({"repair_fractions": [0.5, 5, 20, 45, 80, 100]}, "repair_fractions must be at most"),
        ({"discount_rate": 3}, "discount_rate must be below 1"),
    ],
)
def test_bad_prices(thesis, changes, words):
    with pytest.raises(InputError, match=words):
        dataclasses.replace(thesis.costs, **changes)


def test_the_losses_below_the_range_are_estimated_in_a_warning(thesis):
    building = thesis.frame().building([0.45, 0.42, 0.36])

    def cost(low):
        return life_cycle_cost(
            building, Site(thesis.motion, thesis.site.hazard, (low, 1.0), intensity=0.34), thesis.costs
        )

    with warnings.catch_warnings(action="error"):
        whole = cost(0.03).expected
    with pytest.warns(AccuracyWarning, match="below im_range") as caught:
        part = cost(0.3).expected
    assert float(re.search(r"about (\S+)", str(caught[0].message))[1]) == pytest.approx(whole - part, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "hazard", "words"),
    [
        ({}, ([0.01, 0.2], [1e-1, 1e-2]), "above im_range.*the hazard curve ends too early"),
        ({}, ([0.5, 3.0], [1e-3, 1e-6]), "where the hazard curve starts"),
        ({"youngs_modulus": 30e3}, ([0.01, 3.0], [1e-1, 1e-6]), "modulus in Pa"),
        ({"youngs_modulus": 30e11}, ([0.01, 3.0], [1e-1, 1e-6]), "cutoff is high enough"),
        (
            {"hysteresis": Bilinear(post_yield_ratio=0, yield_drift=0.001)},
            ([0.01, 3.0], [1e-1, 1e-6]),
            "little hardening",
        ),
    ],
)
def test_a_cost_that_misleads_comes_with_a_warning(thesis, changes, hazard, words):
    site = Site(thesis.motion, HazardCurve(*hazard, "PGA"), intensity=0.34)
    with pytest.warns(AccuracyWarning, match=words):
        life_cycle_cost(thesis.frame(**changes).building(thesis.design_a), site, thesis.costs)


def test_an_analytical_cost_from_the_rarest_records_alone_warns(thesis):
    with pytest.warns(AccuracyWarning, match="only the rarest records do damage"):
        life_cycle_cost(thesis.frame().building([0.85] * 3), thesis.site, thesis.costs)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        life_cycle_cost(thesis.frame().building([0.475, 0.4749, 0.3981]), thesis.site, thesis.costs)
