import numpy as np
import pytest
from scipy import stats

from rbdo import InputError, ModelError
from rbdo.dynamics import analyze, simulate
from rbdo.excitation import AminAngEnvelope, GroundMotion, KanaiTajimi
from rbdo.reliability import RandomVector, gamma, lognormal, normal
from rbdo.reliability._maximum import maximum_moments
from rbdo.reliability._point_estimates import point_estimates
from rbdo.structures import ModalDamping, ShearBuilding

GROUND = RandomVector(
    {"omega_g": gamma(20.3, cov=0.448), "zeta_g": lognormal(0.32, cov=0.421), "pga": lognormal(0.25, cov=0.6)}
)
PERIODS = np.array([0.1, 0.2, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0])


def conditional_variance(x):
    """Hurtado (2010), eqs. 3.49 and 3.50."""
    omega, w = np.geomspace(0.02, 400, 330), 2 * np.pi / PERIODS[:, None]
    weights = omega * np.log(omega[1] / omega[0]) / ((w**2 - omega**2) ** 2 + (0.1 * w * omega) ** 2)
    r2, z2 = (omega / x[:, :1]) ** 2, 4 * x[:, 1:2] ** 2
    return 2 * (9.81 * x[:, 2:] / 28.4) ** 2 * ((1 + z2 * r2) / ((1 - r2) ** 2 + z2 * r2) @ weights.T)


def test_table_3_2_as_corrected():
    found = point_estimates(conditional_variance, GROUND)
    assert found.points[::2].diagonal() == pytest.approx([8.1039, 0.1601, 0.1006], rel=1e-3)
    assert found.points[1::2].diagonal() == pytest.approx([40.6446, 0.6596, 0.7018], rel=1e-3)
    assert found.weights == pytest.approx([0.2084, 0.1249, 0.2266, 0.1067, 0.2505, 0.0828], abs=1.1e-4)
    assert found.calls == len(found.to_frame()) == 6


def test_the_unconditional_spectrum_against_monte_carlo():
    sampled = np.sqrt(np.mean([conditional_variance(x) for x in np.split(GROUND.sample(100_000, rng=1), 50)], (0, 1)))
    hong = np.sqrt(point_estimates(conditional_variance, GROUND).mean)
    assert hong[PERIODS >= 1] == pytest.approx(sampled[PERIODS >= 1], rel=0.02)
    # Two points cannot follow the resonance with the soil.
    assert 0.1 < np.abs(hong / sampled - 1).max() < 0.2
    assert np.sqrt(point_estimates(conditional_variance, GROUND, grid=[9, 2, 3]).mean) == pytest.approx(
        sampled, rel=0.04
    )


def test_a_sum_of_cubics_is_exact():
    marginals = [gamma(2, cov=0.5), stats.gumbel_r(1, 0.3), stats.Normal(mu=1, sigma=2)]
    calls = []
    found = point_estimates(lambda x: calls.append(x) or np.sum(x**3), RandomVector(marginals), vectorized=False)
    assert found.mean == pytest.approx(sum(marginal.moment(3) for marginal in marginals))
    assert len(calls) == 6


@pytest.mark.parametrize("grid", [None, 2])
def test_correlated_variables(grid):
    inputs = RandomVector([normal(1, std=2), normal(3, std=1)], correlation=[[1, -0.6], [-0.6, 1]])
    found = point_estimates(lambda x: x.sum(axis=1), inputs, grid=grid)
    assert (found.mean, found.std) == pytest.approx((4, np.sqrt(4 + 1 - 2 * 0.6 * 2)))


@pytest.mark.parametrize(
    ("function", "inputs", "options", "error", "words"),
    [
        (lambda x: np.where(x[:, 0] > 30, np.nan, 1), GROUND, {}, ModelError, "NaN at omega_g = 40.6"),
        (lambda x: np.where(x[:, 0] > 30, np.inf, 1), GROUND, {}, ModelError, "infinite at omega_g = 40.6"),
        (lambda x: x[0] * x[1], GROUND, {}, ModelError, "vectorized=False"),
        (np.sum, RandomVector([stats.t(2.5)]), {}, InputError, "skewness"),
        (np.sum, GROUND, {"grid": [3, 3]}, InputError, "grid must have 3 values"),
        (np.sum, RandomVector.standard_normal(20), {"grid": 3}, InputError, "number of points"),
    ],
)
def test_bad_input_is_named(function, inputs, options, error, words):
    with pytest.raises(error, match=words):
        point_estimates(function, inputs, **options)


def test_the_maximum_of_a_stationary_process_is_davenports():
    times = np.linspace(0, 30, 50)
    found = maximum_moments(times, np.full(50, 2.0), np.full(50, 2.0 * 12))
    k = np.sqrt(2 * np.log(12 / np.pi * 30))
    assert found.shape == pytest.approx(2, rel=1e-5)
    assert (found.mean, found.std) == pytest.approx((2 * (k + 0.5772 / k), 2 * np.pi / np.sqrt(6) / k), rel=1e-4)


@pytest.mark.parametrize(("zeta", "least", "most"), [(0.2, 0.99, 1.1), (0.05, 1.03, 1.24)])
def test_the_maximum_against_simulation(zeta, least, most):
    spectrum = KanaiTajimi(s0=0.01, omega_g=15, zeta_g=0.6)
    motion = GroundMotion(spectrum, AminAngEnvelope(t1=2, t2=8, c=0.4), duration=25, cutoff=80)
    building = ShearBuilding([1e4, 1e4], [4e6, 3e6], damping=ModalDamping(zeta))
    response, peaks = analyze(building, motion), simulate(building, motion, samples=2048, rng=1, workers=1).peak_drifts
    found = maximum_moments(response.times, response.drift_std, response.velocity_std)
    assert np.all((least < found.mean / peaks.mean(0)) & (found.mean / peaks.mean(0) < most))
    assert found.std == pytest.approx(peaks.std(0), rel=0.2)
    assert len(found.to_frame()) == 2


def test_the_maximum_refuses_what_it_cannot_do():
    times, ones = np.linspace(0, 1, 9), np.ones(9)
    with pytest.raises(InputError, match="at least 3 peaks"):
        maximum_moments(times, ones, ones)
    with pytest.raises(InputError, match="0 at every instant"):
        maximum_moments(times, 0 * ones, 0 * ones)
    with pytest.raises(InputError, match="a row for each"):
        maximum_moments(times, ones[1:], ones)
    with pytest.raises(InputError, match="rate_std must be at least 0"):
        maximum_moments(times, ones, -ones)
