import warnings

import numpy as np
import pytest
from scipy import integrate, linalg, optimize

from rbdo import AccuracyWarning, ConvergenceError, InputError
from rbdo.dynamics import Analytical, Request
from rbdo.excitation import (
    CloughPenzien,
    ExponentialEnvelope,
    GroundMotion,
    KanaiTajimi,
    NonSeparable,
    UserSpectrum,
    WhiteNoise,
)
from rbdo.published import Published, auxiliary_oscillators, quasi_stationary, stochastic_averaging
from rbdo.risk import CostModel, HazardCurve, Site, life_cycle_cost
from rbdo.structures import Bilinear, BoucWen, Frame, ModalDamping, RayleighDamping, ShearBuilding
from rbdo.structures._bilinear import equivalent_damping, equivalent_stiffness

ENVELOPE = ExponentialEnvelope(b1=0.1, b2=0.3)
SPECTRUM = CloughPenzien(s0=0.5692, omega_g=2, zeta_g=0.7, omega_f=12.5, zeta_f=0.6)
MOTION = GroundMotion(SPECTRUM, ENVELOPE, duration=20, cutoff=150)
STEADY = GroundMotion(SPECTRUM, duration=20, cutoff=150)
DESIGN_A = [0.3892, 0.3701, 0.3294]
YIELDING = BoucWen(post_yield_ratio=0.15, yield_drift=0.003)
THESIS_LAW = BoucWen(post_yield_ratio=0.15, beta=0.5, gamma=0.5)


def frame(widths=DESIGN_A, slab_mass=35e3, **changes):
    options = {"damping": RayleighDamping(stiffness_factor=0.003), **changes}
    return Frame(
        storeys=len(widths), storey_height=3, slab_mass=slab_mass, youngs_modulus=30e9, density=2500, **options
    ).building(widths)


def plain_moments(building, motion, t, correlated, storey_stiffness=None):
    """Dense inverses on an even grid: ω, and the densities × Δω of the drifts and of the accelerations."""
    omega = (np.arange(6000) + 0.5) * motion.cutoff / 6000
    w, n = omega[:, None, None], building.storeys
    to_drift = np.eye(n) - np.eye(n, k=-1)
    k = building.stiffnesses * np.ones((omega.size, 1)) if storey_stiffness is None else storey_stiffness(w[:, 0])
    matrix = to_drift.T @ (k[..., None] * to_drift) + 1j * w * building.damping_matrix - w**2 * np.diag(building.masses)
    floors = np.linalg.solve(matrix, -building.masses[:, None] if correlated else np.diag(building.masses))
    power = 2 * motion.density(omega, t)[:, None] * motion.cutoff / 6000
    drift, acceleration = (np.sum(np.abs(h) ** 2, axis=2) for h in (to_drift @ floors, correlated - w**2 * floors))
    return omega[:, None], power * drift, power * acceleration


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("damping", [RayleighDamping(mass_factor=0.4, stiffness_factor=0.001), ModalDamping(0.03)])
@pytest.mark.parametrize("motion", [MOTION, GroundMotion(NonSeparable(s0=1, b=0.5), duration=20, cutoff=120)])
def test_a_linear_building_matches_dense_inverses(correlated, damping, motion):
    building = frame([0.45, 0.4, 0.42, 0.3], damping=damping, dampers=[2e5, 0, 0, 5e4])
    found = quasi_stationary(building, motion, correlated=correlated)
    for at in (7, 120):
        omega, drift, acceleration = plain_moments(building, motion, found.times[at], correlated)
        assert found.drift_std[at] ** 2 == pytest.approx(drift.sum(0), rel=2e-3)
        assert found.velocity_std[at] ** 2 == pytest.approx((omega**2 * drift).sum(0), rel=2e-3)
        assert found.acceleration_std[at] ** 2 == pytest.approx(acceleration.sum(0), rel=2e-3)


@pytest.mark.parametrize(
    ("widths", "drift", "acceleration"),
    [
        ([0.35, 0.25, 0.15], [4.13, 7.81, 13.91], [14.01, 8.38, 4.57]),
        ([0.281, 0.283, 0.294], [5.9, 5.9, 6.0], [12.25, 11.89, 10.08]),
    ],
)
def test_table_6_1_of_the_thesis(widths, drift, acceleration):
    building = frame(widths, 1e4, damping=RayleighDamping(mass_factor=3.5, stiffness_factor=1e-4))
    spectrum = CloughPenzien(s0=500, omega_g=1, zeta_g=0.5, omega_f=40, zeta_f=1)
    found = quasi_stationary(building, GroundMotion(spectrum, ENVELOPE, duration=20, cutoff=400))
    assert 1e3 * found.drift_std.max(0) == pytest.approx(drift, rel=0.01)
    assert found.acceleration_std.max(0) == pytest.approx(acceleration, rel=0.01)


def test_bouc_wen_matches_a_root_of_the_lyapunov_equation():
    """Eqs. 4.47 and 4.48 under uncorrelated white noise, with no frequencies at all."""
    building, s0, n = frame([0.4, 0.33], hysteresis=YIELDING), 0.02, 2
    k, m, half = building.stiffnesses, building.masses, 1 / (2 * 0.009)
    to_drift = np.eye(n) - np.eye(n, k=-1)
    from_forces, zero = to_drift / m, np.zeros((n, n))

    def covariance(c_eq, k_eq):
        shear = -from_forces @ to_drift.T * k
        rows = [
            [zero, np.eye(n), zero],
            [0.15 * shear, 0.003 * shear, 0.85 * shear],
            [zero, -np.diag(c_eq), -np.diag(k_eq)],
        ]
        noise = np.vstack([zero, from_forces * m, zero])
        return linalg.solve_continuous_lyapunov(np.block(rows), -2 * np.pi * s0 * noise @ noise.T)

    def miss(x):
        sigma = covariance(x[:n], x[n:])
        speed, z, cross = (
            np.sqrt(sigma.diagonal()[n : 2 * n]),
            np.sqrt(sigma.diagonal()[2 * n :]),
            sigma.diagonal(n)[n:],
        )
        factor = np.sqrt(2 / np.pi) * half
        return x - np.concatenate([factor * (cross / speed + z) - 1, factor * (speed + cross / z)])

    x = optimize.fsolve(miss, [-0.7, -0.7, 5, 5])
    expected = np.sqrt(covariance(x[:n], x[n:]).diagonal())
    found = quasi_stationary(building, GroundMotion(WhiteNoise(s0=s0), duration=10, cutoff=5000))
    assert x[:n].min() > -0.9  # it does yield
    assert found.drift_std[-1] == pytest.approx(expected[:n], rel=2e-3)
    assert found.velocity_std[-1] == pytest.approx(expected[n : 2 * n], rel=3e-3)


def test_a_bilinear_state_gives_back_its_own_variances():
    building = frame(hysteresis=Bilinear(post_yield_ratio=0.1, yield_drift=0.002))
    found = quasi_stationary(building, MOTION.scaled(2))
    for at in (12, 55, 190):
        std, rate = found.drift_std[at], found.velocity_std[at]
        v = 2 * std**2 / 0.006**2

        def stiffness(w, v=v, frequency=rate / std):
            return building.stiffnesses * (
                0.1 + 0.9 * (equivalent_stiffness(v) + 1j * w * equivalent_damping(v) / frequency)
            )

        drift = plain_moments(building, MOTION.scaled(2), found.times[at], False, stiffness)[1]
        assert np.sqrt(drift.sum(0)) == pytest.approx(std, rel=5e-3)
    assert found.drift_std.max() > 0.005  # so that half the amplitudes pass yield


@pytest.mark.parametrize(
    "law",
    [
        YIELDING,
        BoucWen(post_yield_ratio=0.1, yield_drift=0.003, n=3),
        Bilinear(post_yield_ratio=0.1, yield_drift=0.003),
    ],
)
def test_correlated_forces_give_the_steady_state_of_the_covariance_equation(law):
    building = frame(hysteresis=law)
    found = quasi_stationary(building, STEADY, correlated=True)
    (expected,) = Analytical().responses(building, STEADY, np.ones(1), plain=True)  # with the papers' linearization
    assert found.drift_std[-1] == pytest.approx(expected.drift_std[-1], rel=0.01)
    assert found.acceleration_std[-1] == pytest.approx(expected.acceleration_std[-1], rel=0.01)


def test_the_ladder_of_a_separable_motion_agrees_with_solving_every_instant():
    building = frame(hysteresis=YIELDING)
    general = GroundMotion(UserSpectrum(MOTION.density), duration=20, cutoff=150)
    ladder, each = stochastic_averaging(building, MOTION), stochastic_averaging(building, general)
    assert ladder.variance[5:] == pytest.approx(each.variance[5:], rel=3e-3)
    assert ladder.oscillators.omega[1:] == pytest.approx(each.oscillators.omega[1:], rel=1e-3)


@pytest.mark.parametrize("zeta", [0.002, 0.05, 0.6])
def test_a_linear_oscillator_is_its_own_auxiliary_one(zeta):
    found = auxiliary_oscillators(ShearBuilding([5e3], [5e3 * 9.0**2], damping=ModalDamping(zeta)), MOTION)
    assert found.omega == pytest.approx(9.0, rel=1e-3)
    assert found.beta == pytest.approx(2 * zeta * 9.0, rel=3e-3)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("motion", [MOTION, GroundMotion(NonSeparable(s0=0.3, b=0.5), duration=20, cutoff=150)])
def test_oscillators_and_amplitudes_solve_their_equations(correlated, motion):
    amplitudes = stochastic_averaging(frame(hysteresis=YIELDING), motion, correlated=correlated)
    found, times = amplitudes.oscillators, amplitudes.times
    w = np.linspace(0, 150, 30_001)[:, None]
    density = 2 * motion.density(w, times[50]) / ((found.omega[50] ** 2 - w**2) ** 2 + (found.beta[50] * w) ** 2)
    assert np.trapezoid(density, w, axis=0) == pytest.approx(found.response.drift_std[50] ** 2, rel=3e-3)
    assert np.trapezoid(w**2 * density, w, axis=0) == pytest.approx(found.response.velocity_std[50] ** 2, rel=3e-3)

    def slope(t, c):
        omega, beta = np.interp(t, times, found.omega[:, 2]), np.interp(t, times, found.beta[:, 2])
        return -beta * c + np.pi * motion.density(omega, t) / omega**2

    expected = integrate.solve_ivp(slope, (0, 20), [0.0], t_eval=times, rtol=1e-6, atol=1e-13).y[0]
    assert amplitudes.variance[:, 2] == pytest.approx(expected, abs=3e-3 * expected.max())


def test_amplitudes_of_an_oscillator_under_white_noise():
    building = ShearBuilding([1.0], [400.0], damping=ModalDamping(0.02))
    found = stochastic_averaging(building, GroundMotion(WhiteNoise(s0=0.1), duration=10, cutoff=500))
    exact = np.pi * 0.1 / (0.8 * 400) * (1 - np.exp(-0.8 * found.times))
    assert found.variance[:, 0] == pytest.approx(exact, rel=2e-3)
    a = np.linspace(0, 0.3, 3001)
    density = found.density(a)[:, 0]
    assert not density[0].any()
    assert np.trapezoid(density[1:], a) == pytest.approx(1, rel=1e-3)
    assert a[density[-1].argmax()] == pytest.approx(found.mode[-1, 0], abs=1e-4)
    assert found.exceedance(0.05)[0, 0] == pytest.approx(np.trapezoid(density[-1, 500:], a[500:]), rel=1e-4)
    for result in (found, found.oscillators, found.oscillators.response):
        assert len(result.to_frame()) == found.times.size
        assert len(result.plot().lines) >= 1


def test_design_a_of_chapter_7():
    building = frame(hysteresis=THESIS_LAW)
    found = stochastic_averaging(building, MOTION)
    assert 100 * found.mode.max(0) / 3 == pytest.approx([0.169, 0.171, 0.161], abs=6e-4)
    assert found.oscillators.omega[50] == pytest.approx([17.6, 17.3, 19.9], abs=0.06)


@pytest.mark.parametrize(
    ("widths", "cost"), [(DESIGN_A, 0.021), ([0.475, 0.4749, 0.3981], 3.4e-4), ([0.5492, 0.5489, 0.5471], 2.2e-6)]
)
def test_the_cost_of_chapter_7(widths, cost):
    site = Site(MOTION, HazardCurve.power_law(6.734e-5, 2.857), (0.1, 1.0), intensity=0.34)
    costs = CostModel(
        design_life=50,
        discount_rate=0.03,
        drift_limits=[0.001, 0.002, 0.004, 0.010, 0.018, 0.030],
        repair_fractions=[0.005, 0.05, 0.20, 0.45, 0.80, 1.00],
    )
    found = life_cycle_cost(frame(widths, hysteresis=THESIS_LAW), site, costs, method="published")
    assert found.expected == pytest.approx(cost, rel=0.03)


@pytest.mark.parametrize("law", [None, YIELDING])
@pytest.mark.parametrize("motion", [MOTION, GroundMotion(NonSeparable(s0=0.3, b=0.5), duration=20, cutoff=150)])
def test_the_demand_at_many_scales_is_that_of_each_alone(law, motion):
    building, scales, barriers = frame(hysteresis=law), np.array([0.4, 2.3, 1.1]), np.tile([0.003, 0.01], (3, 1))
    found = Published().demand(building, motion, scales, Request(peaks=("drift",), variances=("drift", "drift_rate")))
    slowest = np.sqrt(found["drift_rate"].variance / found["drift"].variance).min(axis=1)
    for i, scale in enumerate(scales):
        alone = stochastic_averaging(building, motion.scaled(scale))
        assert found["drift"].std[i] == pytest.approx(alone.mode.max(0), rel=1e-3)
        assert slowest[i] == pytest.approx(alone.oscillators.omega.min(0), rel=1e-3)
        assert found["drift"].exceedance(barriers)[i] == pytest.approx(alone.exceedance(barriers), abs=1e-3)


def test_a_motion_that_pauses_leaves_no_nan():
    pausing = UserSpectrum(lambda omega, t: SPECTRUM(omega) * ((t > 2) & ((t < 6) | (t > 12))))
    found = stochastic_averaging(frame(hysteresis=YIELDING), GroundMotion(pausing, duration=20, cutoff=150))
    assert np.isfinite([found.variance, found.oscillators.omega, found.oscillators.beta]).all()
    assert not found.variance[:20].any()
    assert found.variance[115].max() < 1e-3 * found.variance[-1].min()
    assert found.variance[59] == pytest.approx(found.variance[-1], rel=1e-3)


def test_a_storey_with_no_auxiliary_oscillator_is_flagged():
    """The building is stiffer than any frequency of the motion, so nothing resonates."""
    building = ShearBuilding([1e3] * 2, [1e8] * 2, damping=ModalDamping(0.05))
    with pytest.warns(AccuracyWarning, match="no auxiliary oscillator has both variances of storey 1, 2"):
        found = stochastic_averaging(building, MOTION)
    assert not found.oscillators.matched.any()
    assert found.mode.max(0) == pytest.approx(found.oscillators.response.drift_std.max(0), rel=0.01)


def test_the_linearization_converges_on_random_yielding_buildings():
    rng = np.random.default_rng(0)
    for case in range(24):
        law = (BoucWen, Bilinear)[case % 2](
            post_yield_ratio=rng.uniform(0.02, 0.3), yield_drift=rng.uniform(1e-3, 1e-2)
        )
        building = frame(rng.uniform(0.25, 0.6, rng.integers(1, 7)), hysteresis=law)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            found = stochastic_averaging(building, MOTION.scaled(rng.uniform(0.3, 5)), correlated=case % 3 == 0)
        assert found.oscillators.response.iterations < 100
        assert (found.variance[1:] > 0).all()


def test_what_has_no_steady_state_is_an_error_with_its_cause():
    rough = GroundMotion(KanaiTajimi(s0=0.05, omega_g=14, zeta_g=0.3), duration=20, cutoff=100)
    with pytest.raises(InputError, match="needs viscous damping"):
        quasi_stationary(frame(damping=None), MOTION)
    with pytest.raises(ConvergenceError, match="hardens so little"):
        quasi_stationary(frame(hysteresis=BoucWen(post_yield_ratio=0, yield_drift=0.003)), rough)
    with pytest.raises(ConvergenceError, match="no steady state"):
        quasi_stationary(frame([0.12] * 3, hysteresis=Bilinear(post_yield_ratio=0, yield_drift=1e-5)), rough)
    with pytest.raises(InputError, match="correlated must be True or False"):
        quasi_stationary(frame(), MOTION, correlated="no")
    with pytest.raises(InputError, match="must be a GroundMotion"):
        stochastic_averaging(frame(), SPECTRUM)
