import dataclasses
import math
import pickle

import numpy as np
import pytest

from rbdo import InputError, io
from rbdo._parallel import fingerprint
from rbdo._types import GRAVITY
from rbdo.excitation import (
    Accelerogram,
    CloughPenzien,
    CompatibleSpectrum,
    ExponentialEnvelope,
    GroundMotion,
    SpectralHazard,
    _kept,
    response_spectra,
    synthetic_records,
)
from rbdo.excitation._spectral_hazard import period_correlation
from rbdo.loss import Demolition, ExpectedLoss, LossModel, hazus
from rbdo.risk import HazardCurve, Probability, Site, assess, compare_spectra, site_from_curves
from rbdo.structures import Bilinear, ModalDamping, ShearBuilding

SHAPE = GroundMotion(
    CloughPenzien(omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6),
    ExponentialEnvelope(b1=0.1, b2=0.3),
    duration=20,
    cutoff=150,
)


def curve(im, at_475, slope, **place):
    """A parabola on log-log axes."""
    x = np.linspace(-4, 2.6, 23)
    return HazardCurve(at_475 * np.exp(x), np.exp(-slope * x - 0.2 * x**2) / 475, im, **place)


CURVES = [curve("PGA", 0.3, 2.3), curve("SA(0.3)", 0.62, 2.1), curve("SA(1.5)", 0.15, 1.8)]


def rate_ratio(site, known, years, method="simulation"):
    """How often a 5% oscillator passes the curve's Sa, over how often it should."""
    omega = 2 * math.pi / known.period
    oscillator = ShearBuilding([1e3], 1e3 * omega**2, damping=ModalDamping(0.05))
    criterion = Probability("drift", known.level(years) * GRAVITY / omega**2, years=1)
    return years * assess(oscillator, site, criterion, method=method, samples=1024, rng=1, workers=1).value


def test_baker_and_jayaram_against_pygmm():
    found = period_correlation(np.array([0.01, 0.2, 0.5, 1.0, 3.0]))
    assert [*found[3, :3], found[3, 4]] == pytest.approx([0.5191, 0.4444, 0.7490, 0.6087], abs=1e-4)
    assert np.diag(found) == pytest.approx(1)


@pytest.mark.parametrize("im", ["PGA", "SA(1.5)"])
def test_oscillators_reproduce_the_curves(im):
    site = site_from_curves(CURVES, im)
    for method in ("simulation", "analytical"):
        found = [rate_ratio(site, known, years, method) for known in CURVES[1:] for years in (475, 2475)]
        assert found == pytest.approx([1] * 4, abs=0.15), method


def test_the_loss_does_not_depend_on_the_measure():
    law, damping = Bilinear(post_yield_ratio=0.03, yield_drift=0.01), ModalDamping(0.02)
    office = ShearBuilding([5e5] * 3, [134e6, 83e6, 58e6], heights=4, p_delta=True, damping=damping, hysteresis=law)
    model = LossModel(7.5e6, hazus("S1", "HC", "COM4"), demolition=Demolition(median=0.01, dispersion=0.3))
    loss = ExpectedLoss(model, design_life=50, discount_rate=0.03)
    found = [assess(office, site_from_curves(CURVES, c.im), loss, samples=512, rng=1).expected_loss for c in CURVES]
    assert max(found) < 1.15 * min(found)


def test_a_real_site_by_its_shortest_period(shared):
    curves = io.read_hazard_curves(shared / "data/hazard/usgs_webservice_E2014R1.json")
    assert rate_ratio(site_from_curves(curves, "SA(0.2)"), curves[2], 475) == pytest.approx(1, abs=0.15)


def test_records_have_their_level_and_the_conditional_scatter():
    motion, periods = site_from_curves(CURVES, "SA(0.3)").motion, [0.3, 0.7, 1.5]
    found, (median, dispersion) = response_spectra(motion, periods, 0.7)[:, 0], motion.spectra(0.7, periods)
    assert found[:, 0] == pytest.approx(0.7, rel=0.1) and median[0] == pytest.approx(0.7)
    assert np.median(found, axis=0) == pytest.approx(median, rel=0.08)
    assert np.log(found).std(axis=0) == pytest.approx(dispersion, abs=0.06) and 0.45 < dispersion[2] < 0.65
    assert 0.5 < np.corrcoef(np.log(found[:, 1:].T))[0, 1] < 0.8


def test_the_gaussian_process_has_each_levels_median_and_leaves_the_rest_of_the_scatter():
    motion, periods, levels = site_from_curves(CURVES, "PGA").motion, np.array([0.5, 1.5]), np.array([0.05, 1.0])
    process, omega = motion.motion, np.geomspace(0.1, 150, 400)
    for level, gain, added in zip(levels, motion.gains(levels, omega), motion.dispersion(levels, periods), strict=True):
        spectrum = CompatibleSpectrum(omega, process.spectrum(omega) * gain**2)
        found = np.log(response_spectra(dataclasses.replace(process, spectrum=spectrum), periods)[:, 0])
        median, dispersion = motion.spectra(level, periods)
        assert np.exp(found.mean(axis=0)) == pytest.approx(median, rel=0.08)
        assert np.hypot(found.std(axis=0), added) == pytest.approx(dispersion, rel=0.08)


def test_a_record_depends_on_its_number_and_seed_alone():
    motion = site_from_curves(CURVES).motion
    copy = pickle.loads(pickle.dumps(motion))
    assert copy == motion and fingerprint(copy) == fingerprint(motion) != fingerprint(motion.scaled_to(0))
    *_, last = motion.batches(np.array([0.1, 0.3]), 0.01, 7, 0, 100)
    assert [*copy.batches(np.array([0.1, 0.3]), 0.01, 7, 64, 128)][1].load is last.load and sum(last.records < 0) == 28
    assert np.array_equal(next(copy.batches(np.array([0.3]), 0.01, 7, 64, 128)).load, last.load)
    assert next(motion.batches(np.array([0.3]), 0.004, 7, 64, 128)).pga == pytest.approx(last.pga, rel=0.25)
    assert next(motion.batches(np.array([0.3]), 0.01, 8, 64, 128)).pga != pytest.approx(last.pga, rel=0.25)


def test_the_kept_batches_stay_within_their_bound(monkeypatch):
    monkeypatch.setattr(_kept, "KEPT_BYTES", 4e6)
    batches = list(site_from_curves(CURVES).motion.batches(np.array([0.1, 0.3]), 0.01, 9, 0, 320))
    assert 2e6 < sum(held for _, held in _kept._kept.values()) <= 4e6 < sum(batch.load.nbytes for batch in batches)


def test_the_rule_beyond_the_curves_and_the_default_range():
    site = site_from_curves(CURVES)
    assert site.hazard.im == "SA(1.5)" and site.hazard.rate(site.im_range) == pytest.approx([0.1, 5.08e-6], rel=0.01)
    assert site.motion.hazard.uniform(475, [0, 0.3, 1.5, 3, 8]) == pytest.approx(
        [0.3, 0.62, 0.15, 0.075, 0.15 * 1.5 * 4 / 64], rel=3e-3
    )
    comparison = compare_spectra(site, samples=256)
    assert comparison.caveats([1.8, 0.6]) == []
    assert ["curves end at 1.5 s" in message for message in comparison.caveats([2.5, 0.8])] == [True]


def test_the_comparison_against_the_closed_form_of_a_power_law():
    """Under a rate k0·x^−k, a record's Sa/level ratio s makes the spectrum x·E[s^k]^(1/k)."""
    curves = [HazardCurve.power_law(2e-4, 2.5), HazardCurve.power_law(3e-5, 2.5, "SA(1.0)")]
    found = compare_spectra(Site(SHAPE, curves[0], (0.1, 1), intensity=2.86), curves)
    ratios = response_spectra(SHAPE, found.periods)[:, 0] / 2.86
    exact = np.outer([curves[0].level(475), curves[0].level(2475)], np.mean(ratios**2.5, axis=0) ** 0.4)
    assert found.motion == pytest.approx(exact, rel=0.02)
    (message,) = found.caveats([1.0])
    assert "overstates" in message and found.plot().get_legend()
    (beyond,) = found.caveats([3.0])
    assert "curves end at 1 s" in beyond and "unchecked" in beyond


def test_response_spectra_against_the_exact_recursion():
    times, records = synthetic_records(SHAPE, 3, rng=4)
    exact = [Accelerogram(times[1], record).psa([0, 0.1, 2.0]) for record in records]
    found = response_spectra(SHAPE, [0, 0.1, 2.0], [1, 2], samples=3, rng=4)
    assert found[:, 1] == pytest.approx(2 * np.array(exact), rel=0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: site_from_curves(CURVES[:1]), "only PGA: add curves such as"),
        (lambda: site_from_curves([*CURVES, CURVES[0]]), "two curves for PGA"),
        (lambda: site_from_curves(CURVES, "SA(1)"), "the curves are for PGA, SA.0.3., SA.1.5."),
        (lambda: site_from_curves([curve("PGA", 1, 2, site="A"), curve("SA(1)", 1, 2, site="B")]), "different sites"),
        (lambda: site_from_curves(CURVES, duration=2), "duration must be at least 5"),
        (lambda: site_from_curves(CURVES[0]), "a list of HazardCurve"),
        (lambda: SpectralHazard([0.0], ([0.1, 0.2],), ([0.01, 0.01],)), "different rates"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
