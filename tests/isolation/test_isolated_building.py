import math

import numpy as np
import pytest
from scipy import integrate, signal

from problems.benchmarks import ISOLATION
from rbdo import InputError
from rbdo._types import GRAVITY
from rbdo.excitation import AminAngEnvelope, CloughPenzien, Synthesizer
from rbdo.isolation import IsolatedBuilding, _history, uncertain_spectrum
from rbdo.isolation._ground import spectral_displacements
from rbdo.reliability import backward_stratified_sampling, importance_sampling, stratified_sampling

GROUND = np.array([[20.3, 0.32, 0.25], [3.0, 0.08, 0.9], [45.0, 1.4, 0.05], [2.0, 0.6, 0.3], [10.0, 1.0, 0.3]])


def spectrum(omega_g, zeta_g, pga):
    return CloughPenzien(s0=(pga * GRAVITY / 28.4) ** 2, omega_g=omega_g, zeta_g=zeta_g, omega_f=2, zeta_f=0.6)


def duration(pga):
    return 30 * math.exp(-3.254 * pga**0.35)


@pytest.mark.parametrize("row", GROUND)
@pytest.mark.parametrize(("omega", "zeta"), [(3.1, 0.1), (25.0, 0.05)])
def test_spectral_displacement_against_the_plain_equations(row, omega, zeta):
    one_sided, s = lambda w: 2 * spectrum(*row)(w), duration(row[2])
    transient, n = zeta / (1 - math.exp(-2 * zeta * omega * s)), -omega * s / (math.pi * math.log(0.95))
    factor = math.sqrt(2 * math.log(n * (1 - math.exp(-math.sqrt(4 * transient * math.log(n))))))
    variance = omega * one_sided(omega) * (math.pi / (4 * transient) - 1) + integrate.quad(one_sided, 0, omega)[0]
    found = spectral_displacements(row[None], np.array([omega]), np.array([zeta]), 0.95)
    assert found[0, 0] == pytest.approx(factor * math.sqrt(variance) / omega**2, rel=1e-6)


def test_time_histories_against_scipy():
    building, rows, seeds = IsolatedBuilding(), GROUND[:2].copy(), np.arange(2, dtype=np.uint64)
    mass, damping, stiffness = building.matrices()
    dynamics = np.block([[np.zeros((2, 2)), np.eye(2)], [-np.linalg.solve(mass, np.hstack([stiffness, damping]))]])
    system = dynamics, [[0], [0], [-1], [0]], np.eye(2, 4), np.zeros((2, 1))
    found = building._simulate(rows, seeds, 1)
    synthesizer = Synthesizer.with_step(_history._NOISE, 0.004)
    t = synthesizer.dt * np.arange(synthesizer.steps + 1)
    for record, peak in zip(_history.records(synthesizer, rows, seeds), found, strict=True):
        assert peak == pytest.approx(np.abs(signal.lsim(system, record, t)[1]).max(axis=0), rel=2e-3)


def test_a_record_has_its_spectrums_variance_under_the_envelope():
    synthesizer = Synthesizer.with_step(_history._NOISE, 0.01, periodic=True)
    t = synthesizer.dt * np.arange(1, synthesizer.steps + 1)
    for row, record in zip(GROUND, _history.records(synthesizer, GROUND, np.arange(5)), strict=True):
        stationary = record[1:] / AminAngEnvelope(t1=2, t2=2 + duration(row[2]), c=0.18)(t)
        assert stationary.var() == pytest.approx(2 * integrate.quad(spectrum(*row), 0, 157, points=[3])[0], rel=2e-3)


def test_the_first_order_modes_tend_to_the_exact_ones():
    soft, stiff = IsolatedBuilding(omega_b=1), IsolatedBuilding(total_mass=150e3, omega_s=11, omega_b=8)
    for first_order, exact in zip(soft.modes(), soft.modes(exact=True), strict=True):
        assert first_order == pytest.approx(exact, rel=3e-3)
    assert stiff.modes()[1][0] < 0.8 * stiff.modes(exact=True)[1][0]
    assert soft.analytical_peaks(GROUND, exact_modes=True) == pytest.approx(soft.analytical_peaks(GROUND), rel=3e-3)


@pytest.mark.parametrize(("name", "cov"), [("isolation-analytical", 0.003), ("isolation-simulated", 0.025)])
def test_the_reference_probabilities(name, cov):
    case = ISOLATION[name]
    method = stratified_sampling if "analytical" in name else importance_sampling
    result = method(case.limit_state, case.inputs, rng=1, target_cov=cov)
    assert result.converged and result.pf == pytest.approx(case.pf, rel=3.5 * cov)


def test_the_optimum_of_the_design_problem_sits_on_its_constraint():
    g = IsolatedBuilding(total_mass=150e3, omega_s=11, omega_b=3.253).analytical_limit_state(0.35, non_exceedance=0.97)
    assert stratified_sampling(g, uncertain_spectrum(), rng=1, samples=300_000).pf == pytest.approx(0.03, rel=0.02)


@pytest.mark.parametrize(
    "options", [{}, {"order_by": "pga", "classes": [-0.2, -0.15, -0.1, -0.05, 0], "safe_run": 100}]
)
def test_a_few_hundred_time_histories_correct_the_analytical_estimate(options):
    cheap, costly = ISOLATION.values()
    result = backward_stratified_sampling(costly.limit_state, costly.inputs, cheap=cheap.limit_state, rng=1, **options)
    assert result.converged and result.calls < 400 and result.cov < 0.2
    assert result.pf == pytest.approx(costly.pf, rel=3 * result.cov)
    assert result.cheap_pf == pytest.approx(cheap.pf, rel=0.03)


def test_records_depend_on_neither_workers_nor_batches():
    building, x = IsolatedBuilding(), uncertain_spectrum().sample(600, rng=1)
    assert np.array_equal(building.simulated_peaks(x, rng=2, workers=1), building.simulated_peaks(x, rng=2, workers=2))
    assert len(np.unique(building.simulated_peaks(np.tile(x[0], (5, 1)), rng=2)[:, 0])) == 5
    g = building.simulated_limit_state()
    assert g(x)[400:403] == pytest.approx(g(x[400:403]), rel=1e-6)  # single precision


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: IsolatedBuilding(total_mass=166), "above floor_mass"),
        (lambda: IsolatedBuilding(damping_b=10), "damping_b"),
        (lambda: IsolatedBuilding(omega_b=20).analytical_peaks(GROUND), "exact modes"),
        (lambda: IsolatedBuilding().analytical_peaks([20, 0.3]), "three columns"),
        (lambda: IsolatedBuilding().simulated_peaks([20, 0.3, -0.1]), "pga must be"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
