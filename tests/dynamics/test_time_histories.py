"""The compiled integrator against a closed form, a plain reference and OpenSees."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rbdo import ConvergenceError, InputError
from rbdo.dynamics import peak_drifts, simulate, time_history
from rbdo.excitation import Accelerogram, CloughPenzien, ExponentialEnvelope, GroundMotion, synthetic_records
from rbdo.structures import Bilinear, BoucWen, ModalDamping, RayleighDamping, ShearBuilding

SHORT = GroundMotion(
    CloughPenzien(s0=0.06, omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6),
    ExponentialEnvelope(b1=0.5, b2=1.5),
    duration=4,
    cutoff=150,
)


def plain(building, ground, dt):
    """RK4 on floor displacements, in double precision, with the ground sampled at half steps: drifts, accelerations."""
    law, k, m, c = building.hysteresis, building.stiffnesses, building.masses, building.damping_matrix
    alpha = law.post_yield_ratio if law else 1.0

    def rates(state, a):
        u, v, z = state
        y, dy = np.diff(u, prepend=0), np.diff(v, prepend=0)
        shear = k * (alpha * y + (1 - alpha) * z)
        if isinstance(law, BoucWen):
            dz = law.a * dy - (law.gamma * abs(dy) * np.sign(z) + law.beta * dy) * abs(z) ** law.n
        else:
            dz = dy * ((abs(z) < limit) | (dy * z < 0))
        return np.array([v, (np.diff(shear, append=0) - v @ c) / m - a[:, None], dz])

    limit = law.yield_displacement if isinstance(law, Bilinear) else np.inf
    state, drifts, accelerations = np.zeros((3, len(ground), m.size)), [], []
    for i in range(0, ground.shape[1] - 2, 2):
        k1 = rates(state, ground[:, i])
        drifts.append(np.diff(state[0], prepend=0))
        accelerations.append(k1[1] + ground[:, i, None])
        k2 = rates(state + dt * k1, ground[:, i + 1])
        k3 = rates(state + dt * k2, ground[:, i + 1])
        state = state + dt / 3 * (k1 + 2 * k2 + 2 * k3 + rates(state + 2 * dt * k3, ground[:, i + 2]))
        state[2] = np.clip(state[2], -limit, limit)
    return np.array(drifts), np.array(accelerations)


CASES = {
    "linear, 0.9 m": ([0.9, 0.9, 0.9], {"hysteresis": None}),
    "Bouc-Wen, soft": ([0.3, 0.25, 0.2], {"hysteresis": BoucWen(post_yield_ratio=0.15, beta=33, gamma=33)}),
    "Bouc-Wen, n = 2": ([0.4, 0.37, 0.33], {"hysteresis": BoucWen(post_yield_ratio=0.1, beta=-1e3, gamma=6e3, n=2)}),
    "Bouc-Wen, any n, modal": (
        [0.45, 0.4, 0.4, 0.35, 0.3],
        {
            "hysteresis": BoucWen(post_yield_ratio=0.05, beta=4e4, gamma=2e4, n=2.6, a=1.3),
            "damping": ModalDamping(0.03),
        },
    ),
    "bilinear, dampers": (
        [0.35, 0.3],
        {
            "hysteresis": Bilinear(post_yield_ratio=0.1, yield_displacement=0.01),
            "damping": RayleighDamping(mass_factor=0.5),
            "dampers": [2e5, 0],
        },
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_peak_drifts_are_within_one_percent_of_a_fine_reference(thesis, case):
    widths, changes = CASES[case]
    building = thesis.frame(storeys=len(widths), **changes).building(widths)
    t, records = synthetic_records(SHORT, 20, rng=2, dt=0.0005)
    drifts, accelerations = plain(building, records, t[1])
    found = simulate(building, SHORT, samples=20, rng=2)
    assert found.peak_drifts == pytest.approx(abs(drifts).max(axis=0), rel=0.01)
    for ours, exact in ((found.drift_std, drifts), (found.acceleration_std, accelerations)):
        std = np.sqrt(np.mean(exact[::20] ** 2, axis=1))
        assert np.abs(ours[:-1] - std).max() < 0.01 * std.max()

    record = Accelerogram(t[20], records[0, ::20])
    drifts, _ = plain(building, np.interp(t, record.times, record.acceleration) * [[1], [2]], t[1])
    assert peak_drifts(building, record, [1, 2]) == pytest.approx(abs(drifts).max(axis=0), rel=0.01)
    assert np.abs(time_history(building, record).drift[:-1] - drifts[::10, 0]).max() < 0.02 * abs(drifts[:, 0]).max()


def test_an_oscillator_under_a_sudden_constant_acceleration():
    omega, zeta = 12.0, 0.04
    found = time_history(
        ShearBuilding([1e3], 1e3 * omega**2, damping=ModalDamping(zeta)), Accelerogram(0.01, np.full(400, 2.0))
    )
    t, root = found.times, np.sqrt(1 - zeta**2)
    decay = np.exp(-zeta * omega * t) * (np.cos(omega * root * t) + zeta / root * np.sin(omega * root * t))
    assert found.drift[:, 0] == pytest.approx(-2 / omega**2 * (1 - decay), abs=2e-5)
    assert found.peak_drifts[0] == pytest.approx(2 / omega**2 * (1 + np.exp(-np.pi * zeta / root)), rel=2e-4)
    assert found.force == pytest.approx(1e3 * omega**2 * found.drift, rel=1e-5)


def test_a_nearly_rigid_damper_and_a_tiny_yield_point_stay_stable():
    t, records = synthetic_records(SHORT, 1, rng=1)
    record = Accelerogram(t[1], records[0])
    locked = ShearBuilding([1e4, 1e4], 4e6, dampers=[1e11, 2e4])
    assert peak_drifts(locked, record)[0, 1] == pytest.approx(
        peak_drifts(ShearBuilding([1e4], 4e6, dampers=2e4), record)[0, 0], rel=0.003
    )
    yielded = ShearBuilding([1e4], 8e6, dampers=2e4, hysteresis=BoucWen(post_yield_ratio=0.5, yield_displacement=1e-7))
    assert peak_drifts(yielded, record) == pytest.approx(
        peak_drifts(ShearBuilding([1e4], 4e6, dampers=2e4), record), rel=0.003
    )


@pytest.mark.parametrize(
    "law",
    [BoucWen(post_yield_ratio=0.15, beta=33, gamma=33), Bilinear(post_yield_ratio=0.15, yield_displacement=0.012)],
)
def test_peak_drifts_agree_with_opensees(thesis, law):
    try:
        from openseespy import opensees as ops
    except (ImportError, RuntimeError):
        pytest.skip("needs OpenSeesPy")
    building = thesis.frame(hysteresis=law).building([0.4, 0.35, 0.28])
    t, records = synthetic_records(SHORT.scaled(2), 1, rng=4, dt=0.005)
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for i, (mass, k) in enumerate(zip(building.masses, building.stiffnesses, strict=True), 1):
        ops.node(i, 0.0, "-mass", mass)
        if isinstance(law, BoucWen):
            ops.uniaxialMaterial("BoucWen", i, 0.15, k, 1.0, 33.0, 33.0, 1.0, 0.0, 0.0, 0.0)
        else:
            ops.uniaxialMaterial("Steel01", i, 0.012 * k, k, 0.15)
        ops.uniaxialMaterial("Viscous", 10 + i, 0.003 * k, 1.0)
        ops.element("zeroLength", i, i - 1, i, "-mat", i, 10 + i, "-dir", 1, 1)
    ops.timeSeries("Path", 1, "-dt", t[1], "-values", *records[0])
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-10, 30)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    floors = []
    for _ in range(8000):
        assert ops.analyze(1, 0.0005) == 0
        floors.append([ops.nodeDisp(i, 1) for i in range(4)])
    ops.wipe()
    theirs = np.abs(np.diff(floors)).max(axis=0)
    assert theirs.max() > 0.03  # well past yield
    assert time_history(building, Accelerogram(t[1], records[0])).peak_drifts == pytest.approx(theirs, rel=0.02)


def test_results_do_not_depend_on_the_workers(thesis):
    building = thesis.yielding.building(thesis.design_a)
    with ThreadPoolExecutor(3) as executor:
        one, *others = (simulate(building, SHORT, samples=1100, rng=1, workers=w) for w in (1, 2, executor))
    assert one.peak_drifts.shape == (1100, 3)
    assert all(
        np.array_equal(one.drift_std, o.drift_std) and np.array_equal(one.peak_drifts, o.peak_drifts) for o in others
    )


def test_absurd_input_is_an_error_not_a_nan():
    with pytest.raises(InputError, match="check the units"):
        simulate(ShearBuilding([1.0], 1e14), SHORT)
    with pytest.raises(ConvergenceError, match="overflowed"):
        time_history(ShearBuilding([1e6], 1e8), Accelerogram(0.01, np.full(50, 1e35)))
