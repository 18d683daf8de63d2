"""The analytical method against closed forms, a plain covariance equation, reference values and simulation."""

import numpy as np
import pytest
from scipy import integrate, linalg

from rbdo.dynamics import Analytical, Request, Simulation, analyze, crossing_rates, quantities, simulate
from rbdo.excitation import (
    AminAngEnvelope,
    CloughPenzien,
    Eurocode8,
    ExponentialEnvelope,
    GroundMotion,
    IdaEnvelope,
    KanaiTajimi,
    NonSeparable,
    Seismological,
    TabulatedSpectrum,
    UserSpectrum,
    WhiteNoise,
    compatible_motion,
    synthetic_records,
)
from rbdo.risk import life_cycle_cost
from rbdo.structures import (
    Bilinear,
    BoucWen,
    Isolator,
    ModalDamping,
    RayleighDamping,
    ShearBuilding,
    TunedMass,
    ViscousDamper,
)


def test_an_oscillator_under_white_noise_has_its_closed_form():
    """Caughey and Stumpf (1961)."""
    omega, zeta, s0 = 10.0, 0.05, 0.02
    building = ShearBuilding([1e3], 1e3 * omega**2, damping=ModalDamping(zeta))
    found = analyze(building, GroundMotion(WhiteNoise(s0=s0), duration=15, cutoff=3000))
    t, damped = found.times, omega * np.sqrt(1 - zeta**2)
    ratio, stationary = zeta * omega / damped, np.pi * s0 / (2 * zeta * omega**3)
    growth = 1 - np.exp(-2 * zeta * omega * t) * (
        1 + ratio * np.sin(2 * damped * t) + 2 * (ratio * np.sin(damped * t)) ** 2
    )
    assert found.drift_std[:, 0] ** 2 == pytest.approx(stationary * growth, abs=0.003 * stationary)
    assert found.drift_std[-1, 0] ** 2 == pytest.approx(stationary, rel=0.002)
    assert found.velocity_std[-1, 0] ** 2 == pytest.approx(stationary * omega**2, rel=0.003)
    assert found.acceleration_std[-1, 0] ** 2 == pytest.approx(stationary * omega**4 * (1 + 4 * zeta**2), rel=0.003)
    delta = np.sqrt(1 - (1 - 2 / np.pi * np.arctan(ratio)) ** 2 / (1 - zeta**2))
    assert found.bandwidth[0] == pytest.approx(delta, rel=0.03)


class WithoutOffset(BoucWen):
    def law(self, stiffnesses, heights):
        return super().law(stiffnesses, heights)._replace(plastic=False)


def test_the_kernel_against_a_plain_covariance_equation():
    """Modal damping, a damper and the Gaussian Bouc-Wen law, without its offset; in floor coordinates."""
    n, k, alpha, shape = 5, np.linspace(6e7, 3e7, 5), 0.2, 40.0
    law = WithoutOffset(post_yield_ratio=alpha, beta=0.6 * shape, gamma=1.4 * shape)
    building = ShearBuilding(np.full(n, 4e4), k, damping=ModalDamping(0.03), dampers=[3e5, 0, 0, 0, 0], hysteresis=law)
    motion = GroundMotion(
        KanaiTajimi(s0=0.02, omega_g=12, zeta_g=0.5), ExponentialEnvelope(b1=0.4, b2=1.2), duration=5, cutoff=2000
    )
    drift, size = np.eye(n) - np.eye(n, k=-1), 3 * n + 2
    u, v, z = (slice(i * n, (i + 1) * n) for i in range(3))

    def rates(t, flat):
        cov, a = flat.reshape(size, size), np.zeros((size, size))
        speed, spread = (
            np.sqrt(abs(np.diag(drift @ cov[v, v] @ drift.T)) + 1e-30),
            np.sqrt(abs(np.diag(cov[z, z])) + 1e-30),
        )
        mixed = np.diag(drift @ cov[v, z])
        a[u, v] = np.eye(n)
        a[v, : 3 * n] = (
            -np.hstack([drift.T * alpha * k @ drift, building.damping_matrix, drift.T * (1 - alpha) * k]) / 4e4
        )
        a[v, -2:] = -motion.envelope(t) * np.array([144, 12])
        a[z, v] = (1 - np.sqrt(2 / np.pi) * (law.gamma * mixed / speed + law.beta * spread))[:, None] * drift
        a[z, z] = np.diag(-np.sqrt(2 / np.pi) * (law.gamma * speed + law.beta * mixed / spread))
        a[-2:, -2:] = [[0, 1], [-144, -12]]
        change = a @ cov + cov @ a.T
        change[-1, -1] += 2 * np.pi * 0.02
        return change.ravel()

    start = np.diag([0] * 3 * n + [np.pi * 0.02 / (12 * 144), np.pi * 0.02 / 12])
    solved = integrate.solve_ivp(rates, (0, 5), start.ravel(), t_eval=motion.times, rtol=1e-6, atol=1e-12)
    exact = np.sqrt(np.einsum("ij,jkt,ik->ti", drift, solved.y.reshape(size, size, -1)[u, u], drift))
    assert np.abs(analyze(building, motion).drift_std - exact).max() < 0.004 * exact.max()


@pytest.mark.parametrize(
    ("yields", "widths", "equation", "simulated", "peaks"),
    [
        (False, [0.3892, 0.3701, 0.3294], [7.544, 7.608, 7.177], [7.56, 7.63, 7.21], [16.89, 16.97, 16.35]),
        (True, [0.3892, 0.3701, 0.3294], [4.542, 4.537, 4.285], [4.65, 4.67, 4.47], [11.85, 11.86, 11.35]),
        (True, [0.30, 0.25, 0.20], [3.703, 6.403, 15.213], [4.06, 7.23, 17.34], [11.50, 20.88, 48.55]),
    ],
)
def test_reference_drifts(thesis, yields, widths, equation, simulated, peaks):
    building = (thesis.yielding if yields else thesis.frame()).building(widths)
    at = np.flatnonzero(np.isclose(thesis.motion.times, 7))[0]
    assert 1e3 * analyze(building, thesis.motion).drift_std[at] == pytest.approx(
        simulated, rel=0.07 if yields else 0.012
    )
    law = WithoutOffset(post_yield_ratio=0.15, **({"yield_drift": 0.005} if yields else {"beta": 0.5, "gamma": 0.5}))
    gaussian = analyze(thesis.frame(hysteresis=law).building(widths), thesis.motion)
    assert 1e3 * gaussian.drift_std[at] == pytest.approx(equation, rel=0.001)
    found = simulate(building, thesis.motion, samples=8192, rng=1)
    error = np.hypot(0.006, found.drift_stderr[at] / found.drift_std[at]).max()
    assert 1e3 * found.drift_std[at] == pytest.approx(simulated, rel=3 * error)
    assert 1e3 * found.peak_drifts.mean(axis=0) == pytest.approx(peaks, rel=0.008)


@pytest.mark.parametrize(
    ("magnitude", "distance", "sigma"),
    [
        (5.5, 30, [0.191, 0.274, 0.427]),
        (6.5, 30, [0.95, 1.46, 2.05]),
        (7.5, 30, [2.03, 3.39, 4.75]),
        (8, 15, [4.11, 6.55, 8.18]),
    ],
)
@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
def test_the_bilinear_frame_of_the_modes_paper(magnitude, distance, sigma):
    law = Bilinear(post_yield_ratio=[0.3, 0.5, 0.7], yield_displacement=0.05)
    building = ShearBuilding([6e4] * 3, [7.25e6, 4e6, 2e6], dampers=[4e4, 3e4, 2e4], hysteresis=law)
    found = analyze(building, Seismological(magnitude=magnitude, distance=distance).motion())
    ratios = 100 * found.drift_std.max(axis=0) / sigma
    assert np.all(
        (ratios > 0.9) & (ratios < (1.12 if magnitude == 8 else 1.1))
    )  # far past yield it errs on the safe side


FIRM = CloughPenzien(s0=0.01, omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)
TABLE = TabulatedSpectrum(np.array([0, 0.2, 0.6, 3.0]), np.array([0.3, 0.7, 0.7, 0.1]))
MOTIONS = {
    "white noise": lambda: GroundMotion(WhiteNoise(s0=0.01), duration=6, cutoff=100),
    "cutoff below the first mode": lambda: GroundMotion(WhiteNoise(s0=0.01), duration=6, cutoff=8),
    "Kanai-Tajimi": lambda: GroundMotion(
        KanaiTajimi(s0=0.01, omega_g=9, zeta_g=0.3), AminAngEnvelope(t1=2, t2=5, c=0.5), duration=10, cutoff=100
    ),
    "Clough-Penzien": lambda: GroundMotion(FIRM, IdaEnvelope(c=1, b=1), duration=10, cutoff=100),
    "non-separable": lambda: GroundMotion(NonSeparable(s0=10, b=0.5), duration=12, cutoff=150),
    "seismological": lambda: Seismological(magnitude=5.5, distance=20).motion(cutoff=200),
    "function": lambda: GroundMotion(
        UserSpectrum(lambda w, t: t * np.exp(-t / 2 - ((w - 30 + 2.5 * t) / 6) ** 2)), duration=10, cutoff=70
    ),
    "Eurocode 8": lambda: compatible_motion(Eurocode8(ag=0.2, soil="C", type=2), duration=10, correct=False),
    "table": lambda: compatible_motion(TABLE, duration=10, envelope=ExponentialEnvelope(b1=0.3, b2=0.9), correct=False),
}


@pytest.mark.parametrize("name", MOTIONS)
def test_every_excitation_agrees_with_its_records(name):
    motion, count = MOTIONS[name](), 4096
    t, records = synthetic_records(motion, count, rng=1, dt=motion.times[1])
    omega = np.linspace(0, motion.cutoff, 3001)
    variance = 2 * np.trapezoid(motion.density(omega, motion.times[:, None]), omega)
    sampled = np.mean(records[:, :: (t.size - 1) // (motion.times.size - 1)] ** 2, axis=0)
    assert np.all(np.abs(sampled - variance) <= 4.5 * np.sqrt(2 / count) * variance + 1e-6 * variance.max())
    assert sampled.sum() == pytest.approx(variance.sum(), rel=0.015)

    building = ShearBuilding(
        [4e4, 4e4, 3e4], [3e7, 2.5e7, 1.5e7], damping=RayleighDamping(mass_factor=0.4, stiffness_factor=0.002)
    )
    exact, found = analyze(building, motion), simulate(building, motion, samples=count, rng=2)
    for quantity in ("drift", "velocity", "acceleration"):
        ours, theirs = getattr(exact, f"{quantity}_std"), getattr(found, f"{quantity}_std")
        allowed = 4.5 * getattr(found, f"{quantity}_stderr") + 0.01 * ours.max(axis=0)
        assert np.all(
            (np.abs(ours - theirs) <= allowed)[motion.times > 0.5]
        )  # the first cycle of a sudden start is not exact
        assert theirs.mean(axis=0) == pytest.approx(ours.mean(axis=0), rel=0.02)


def test_an_isolated_building_with_tuned_masses_has_its_stationary_variances():
    """Every branch of the tree, against the Lyapunov equation. The mass damping acts relative to the slab."""
    devices = {
        "bearings": Isolator(base_mass=5e4, stiffness=8e6, strength=0, yield_displacement=0.01),
        "roof": TunedMass(floor=3, mass=8e3, frequency=5.5, damping_ratio=0.2),
        "middle": TunedMass(floor=1, mass=4e3, frequency=20, damping_ratio=0.1),
    }
    damping = RayleighDamping(mass_factor=3.0, stiffness_factor=0.002)
    building = ShearBuilding([4e4] * 3, 2e7, damping=damping, p_delta=True, devices=devices)
    m, k, c = building.assembly.masses[:, None], building.stiffness_matrix, building.damping_matrix
    a, load = np.block([[0 * k, np.eye(6)], [-k / m, -c / m]]), np.repeat([0, 1], 6)
    covariance = linalg.solve_continuous_lyapunov(a, -2 * np.pi * 0.01 * np.outer(load, load))
    u, stroke = np.eye(12)[:6], np.eye(12)[4] - np.eye(12)[3]
    rows = {
        "drift": u[1:4] - u[:3],
        "isolator_displacement": u[:1],
        "floor_acceleration": a[6:10],
        "roof.stroke": [stroke],
        "roof.force": [8e3 * (5.5**2 * stroke + 2 * 0.2 * 5.5 * np.roll(stroke, 6))],
    }
    motion = GroundMotion(WhiteNoise(s0=0.01), duration=40, cutoff=2000)
    demand = Analytical().demand(building, motion, np.array([1.0, 2.0]), Request(variances=tuple(rows)))
    for name, row in rows.items():
        exact = np.einsum("ij,jk,ik->i", row, covariance, row)
        assert demand[name].variance[:, -1] == pytest.approx(np.outer([1, 4], exact), rel=0.005), name


def test_levels_in_the_lanes_and_one_by_one_agree(thesis):
    devices = {"dampers": ViscousDamper(2e5, 0.4, 1e8)}
    building = ShearBuilding(
        [4e4] * 3, 3e7, hysteresis=Bilinear(post_yield_ratio=0.1, yield_drift=0.003), devices=devices
    )
    levels, request = np.geomspace(0.3, 8, 19), Request(peaks=tuple(quantities(building)))
    together = Analytical().demand(building, thesis.motion, levels, request)
    apart = Analytical().demand(building, thesis.motion, levels[[3, 17]], request)
    for name in request.peaks:
        assert apart[name].peaks() == pytest.approx(together[name].peaks()[:, [3, 17]], rel=0.005), name


def test_a_cost_is_smooth_in_the_design(thesis):
    """A search takes forward differences, so the grids must not leave steps or ripples."""
    frame = thesis.frame(hysteresis=Bilinear(post_yield_ratio=0.1, yield_drift=0.005), damping=ModalDamping(0.02))
    buildings = (frame.building([width, 0.4, 0.35]) for width in 0.42 * 1.0025 ** np.arange(25))
    slopes = np.diff([np.log(life_cycle_cost(each, thesis.site, thesis.costs).expected) for each in buildings])
    trend = np.polyval(np.polyfit(np.arange(24), slopes, 3), np.arange(24))
    assert np.abs(slopes - trend).max() < 0.02 * np.abs(slopes).max()


@pytest.mark.parametrize("dampers", [0, 2e7, 3e7, 4e7, 1e10])
@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
def test_dampers_in_a_yielding_frame_never_diverge(dampers):
    """With 3e7 the explicit integration of version 0.1.0 failed."""
    stiffnesses = 1e8 * np.array([3.1836, 3.5761, 3.3031, 2.9785, 2.801, 2.5567, 2.003, 1.4945, 1.2114])
    law = Bilinear(post_yield_ratio=0.03, yield_drift=0.011)
    building = ShearBuilding(
        [1e6] * 9, stiffnesses, heights=3.96, damping=ModalDamping(0.02), dampers=dampers, hysteresis=law
    )
    motion = GroundMotion(FIRM, ExponentialEnvelope(b1=0.15, b2=0.45), duration=25, cutoff=100)
    levels, request = np.geomspace(0.3, 30, 6), Request(peaks=("drift",))
    found = Analytical().demand(building, motion, levels, request)["drift"].peaks().mean(axis=(0, 2))
    true = Simulation().demand(building, motion, levels, request)["drift"].peaks().mean(axis=(0, 2))
    assert found == pytest.approx(true, rel=0.25)


def test_crossing_rates_are_the_formulas():
    rng = np.random.default_rng(0)
    sigma, speed, delta = (
        rng.uniform(0.005, 0.02, (2, 21, 3)),
        rng.uniform(0.1, 1, (2, 21, 3)),
        rng.uniform(0.1, 0.6, (2, 3)),
    )
    barriers = np.outer([1, 1.1, 1.2], [0.004, 0.02, 0.05])
    r = barriers / sigma[..., None]
    zero_crossings = (speed / (np.pi * sigma))[..., None]
    clumps = -np.expm1(-np.sqrt(np.pi / 2) * delta[:, None, :, None] ** 1.2 * r)
    for bandwidth, exact in (
        (delta, zero_crossings * clumps / np.expm1(r**2 / 2)),
        (None, zero_crossings * np.exp(-(r**2) / 2)),
    ):
        assert crossing_rates(sigma, speed, bandwidth, barriers) == pytest.approx(exact, rel=1e-4, abs=0)
