"""Time histories of buildings with P-Δ and devices, against closed forms, OpenSeesPy and values made with it."""

import dataclasses
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import Integrator, Request, Simulation, _integrator, peak_drifts, quantities, simulate, time_history
from rbdo.excitation import (
    Accelerogram,
    CloughPenzien,
    ExponentialEnvelope,
    GroundMotion,
    RecordSuite,
    WhiteNoise,
    as_suite,
    synthetic_records,
)
from rbdo.io import read_records
from rbdo.risk import run_records
from rbdo.structures import (
    Bilinear,
    Isolator,
    ModalDamping,
    RayleighDamping,
    ShearBuilding,
    Spring,
    TunedMass,
    ViscousDamper,
)

G = 9.80665
BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
CASES = SimpleNamespace(**runpy.run_path(BENCHMARKS / "elements.py"))
MOTION = GroundMotion(
    CloughPenzien(s0=0.02, omega_g=12, zeta_g=0.6, omega_f=1.2, zeta_f=0.6),
    ExponentialEnvelope(b1=0.3, b2=0.9),
    duration=8,
    cutoff=80,
)
DEGRADING = CASES.BUILDINGS["peak-oriented"]


@pytest.fixture(scope="module")
def opensees():
    try:
        return SimpleNamespace(**runpy.run_path(BENCHMARKS / "_opensees.py"))
    except (ImportError, RuntimeError):
        pytest.skip("needs OpenSeesPy")


@pytest.fixture(scope="module")
def p695(shared):
    return RecordSuite(read_records(shared / "data/p695"))


@pytest.fixture(scope="module")
def record():
    times, accelerations = synthetic_records(MOTION, 1, rng=3, dt=0.005)
    return Accelerogram(times[1], accelerations[0])


def peaks(building, motion, levels=1.0, **request):
    request = Request(**{"peaks": tuple(quantities(building))} | request)
    demand = Simulation().demand(building, motion, np.atleast_1d(levels), request)
    return {name: demand[name].peaks() for name in request.peaks}


HOSPITAL = ShearBuilding(
    [478e3, 478e3, 517e3],
    [6e8, 4.8e8, 3e8],
    heights=3.96,
    p_delta=True,
    damping=RayleighDamping(stiffness_factor=0.002),
    hysteresis=Bilinear(post_yield_ratio=0.05, yield_drift=0.004),
    devices={"bearings": Isolator(base_mass=5e5, stiffness=8e6, strength=1e6, yield_displacement=0.015)},
)


@pytest.mark.parametrize(
    ("building", "millimetres", "accelerations"),
    [
        (
            CASES.NINE,
            [203.7, 45.3, 48.9, 66.1, 75.3, 54.0, 65.1, 280.7, 209.0],
            [0.466, 0.524, 0.521, 0.615, 0.547, 0.454, 0.550, 0.755, 0.361],
        ),
        (
            CASES.dampers(0.4),
            [82.6, 62.1, 44.5, 49.0, 59.9, 51.2, 82.4, 92.9, 78.2],
            [0.431, 0.438, 0.452, 0.452, 0.418, 0.352, 0.320, 0.387, 0.415],
        ),
        (HOSPITAL, [355.1, 5.38, 5.75, 6.51], [0.335, 0.269, 0.232, 0.384]),
    ],
    ids=["bare", "dampers", "isolated"],
)
def test_three_buildings_give_their_known_peaks(p695, building, millimetres, accelerations):
    in_suite = {name: values[0, 0] for name, values in peaks(building, RecordSuite(p695.records[:1]), 1.5).items()}
    for found in (in_suite, time_history(building, p695.records[0].scaled(1.5)).peaks):
        drifts = np.append(found.get("isolator_displacement", []), found["drift"])
        assert 1e3 * drifts == pytest.approx(millimetres, rel=0.005)
        assert found["floor_acceleration"][-len(accelerations) :] / G == pytest.approx(accelerations, rel=0.02)


@pytest.mark.parametrize("name", CASES.PEERS)
def test_each_element_agrees_with_opensees_on_real_records(opensees, p695, name):
    building, suite = CASES.BUILDINGS[name], RecordSuite([p695.records[2], p695.records[32]]).scaled_to(1.0)
    found = peaks(building, suite, 0.6)
    for i, record in enumerate(suite.records):
        theirs = opensees.peaks(building, record.scaled(0.6), 0.002)
        assert found["drift"][i, 0] == pytest.approx(theirs.drifts, rel=0.02)
        assert found["floor_acceleration"][i, 0, 1:] == pytest.approx(theirs.accelerations, rel=0.02)
        for device, forces in theirs.forces.items():
            assert found[f"{device}.force"][i, 0, : forces.size] == pytest.approx(forces, rel=0.02)
            if forces.size == 1:
                assert found[f"{device}.stroke"][i, 0, 0] == pytest.approx(theirs.strokes[device], rel=0.02)


def test_collapse_capacities_agree_with_opensees(opensees, p695):
    """On the eight shortest records; benchmarks/elements.py runs all 44."""
    suite = RecordSuite(sorted(p695.records, key=lambda record: record.times[-1])[:8]).scaled_to(1.0)
    ours = run_records(DEGRADING, suite.records, im="SA(1.0)").collapse_capacities
    theirs = [opensees.collapse_capacity(DEGRADING, record, 0.005) for record in suite.records]
    assert np.median(ours) == pytest.approx(np.median(theirs), rel=0.05)
    assert np.median(np.abs(ours / theirs - 1)) < 0.02


def test_every_quantity_of_a_linear_building_is_that_of_its_state_equation(record):
    """A slab on bearings, two floors with modal damping, a tuned mass on floor 1 and a Maxwell damper in storey 2."""
    m, kb, k, c, brace = np.array([3e4, 4e4, 5e4, 2e3]), 4e6, 3e7, 6e5, 2e7
    devices = {
        "base": Isolator(base_mass=m[0], stiffness=kb, strength=0, yield_displacement=0.01),
        "tuned": TunedMass(floor=1, mass=m[3], frequency=6.0, damping_ratio=0.1),
        "damper": ViscousDamper([0, c], brace_stiffness=brace),
    }
    bare = ShearBuilding(m[1:3], k, damping=ModalDamping(0.03))
    links = np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [0, -1, 1, 0], [0, -1, 0, 1.0]])
    over_slab, tuned = np.array([[-1, 1, 0, 0], [-1, 0, 1, 0]]), (36 * m[3], 1.2 * m[3])
    damping = over_slab.T @ bare.damping_matrix @ over_slab + tuned[1] * np.outer(links[3], links[3])
    u, v, z, ground = np.split(np.eye(10), [4, 8, 9])  # the last state is the ground's velocity
    absolute = -(links.T * [kb, k, k, tuned[0]] @ links @ u + damping @ v + brace * links[2:3].T @ z) / m[:, None]
    system = np.vstack([v, absolute, links[2] @ v - brace / c * z, 0 * ground])
    drive = (ground - v.sum(axis=0)).T
    t = np.linspace(0, 8, 8001)
    states = signal.lsim((system, drive, np.eye(10), 0 * drive), np.interp(t, record.times, record.acceleration), t)[1]
    exact = {
        "drift": links[1:3] @ u,
        "drift_rate": links[1:3] @ v,
        "floor_acceleration": absolute[:3],
        "floor_velocity": v[:3] + ground,
        "isolator_displacement": u[:1],
        "base.force": kb * u[:1],
        "tuned.stroke": links[3:] @ u,
        "tuned.force": links[3:] @ (tuned[0] * u + tuned[1] * v),
        "damper.stroke": np.vstack([links[1] @ u, links[2] @ u - z]),
        "damper.force": np.vstack([0 * z, brace * z]),
    }
    building = dataclasses.replace(bare, devices=devices)
    found, history = peaks(building, RecordSuite([record])), time_history(building, record)
    for name, rows in exact.items():
        assert found[name][0, 0] == pytest.approx(np.abs(states @ rows.T).max(axis=0), rel=0.01), name
    force = brace * states[::5, 8]
    assert history.devices["damper.force"][:, 1] == pytest.approx(force, abs=0.01 * force.max())


def test_variances_are_those_of_the_records_and_of_the_ground():
    building, levels = ShearBuilding([4e4, 4e4], 3e7, damping=ModalDamping(0.05)), np.array([0.5, 2.0])
    request = Request(variances=("drift_ratio", "floor_acceleration", "floor_velocity"))
    demand = Simulation(5, 0, 100).demand(building, MOTION, levels, request)
    batches = list(as_suite(MOTION).batches(levels, 0.001, 5, 0, 100))
    ground = np.hstack([batch.load[:, batch.records >= 0] for batch in batches]).astype(float)
    stride, dt = (len(ground) - 1) // (MOTION.times.size - 1), batches[0].dt
    for name, values in (("floor_acceleration", ground), ("floor_velocity", dt * (ground.cumsum(0) - ground / 2))):
        exact = np.outer(levels**2, np.mean(values[::stride] ** 2, axis=1))[:, 1:-1]
        assert demand[name].variance[:, 1:-1, 0] == pytest.approx(exact, abs=0.005 * exact.max())
    drifts = [time_history(building, Accelerogram(dt, column)).drift[::stride] for column in ground.T[:64]]
    found = Simulation(5).demand(building, MOTION, levels, request)["drift_ratio"].variance[0]
    assert found == pytest.approx(np.mean(np.square(drifts), axis=0) / 36, abs=0.005 * found.max())


@pytest.mark.parametrize("exponent", [0.3, 1.0])
def test_a_damper_of_size_zero_is_no_damper_and_a_tiny_one_all_but_none(record, exponent):
    bare = peak_drifts(CASES.THREE, record)
    none, tiny = (CASES.fitted(CASES.THREE, d=ViscousDamper(size, exponent, 2e8)) for size in (0, [1e-3, 0, 1]))
    assert np.array_equal(peak_drifts(none, record), bare)
    assert peak_drifts(tiny, record) == pytest.approx(bare, rel=1e-3)


@pytest.mark.parametrize("exponent", [0.1, 2.0])
def test_a_huge_damper_leaves_only_its_brace(record, exponent):
    locked, braced = (
        CASES.fitted(CASES.THREE, d=d) for d in (ViscousDamper(1e18, exponent, 2e8), Spring(stiffness=2e8))
    )
    assert peak_drifts(locked, record) == pytest.approx(peak_drifts(braced, record), rel=0.01)


def test_a_rigid_brace_is_rigid(record):
    found = [time_history(CASES.fitted(CASES.THREE, d=ViscousDamper(2e6, power)), record) for power in (1, 1.0001)]
    plain = time_history(dataclasses.replace(CASES.THREE, dampers=2e6), record)
    assert np.array_equal(found[0].drift, plain.drift)
    for name in ("drift", "floor_acceleration", "d.force", "d.stroke"):
        assert found[1].peaks[name] == pytest.approx(found[0].peaks[name], rel=0.005)


def test_a_collapse_ends_its_own_lane_only(record):
    scales = [1.0, 30.0, 2.0, 100.0]
    together = peak_drifts(DEGRADING, record, scales) / 3.96
    assert np.array_equal(together, np.vstack([peak_drifts(DEGRADING, record, scale) / 3.96 for scale in scales]))
    assert np.all(together[[0, 2]] < 0.1)
    assert together[[1, 3]].max(axis=1) == pytest.approx(0.2, rel=0.02)
    history = time_history(DEGRADING, record.scaled(30), collapse_drift=0.05)
    assert history.collapsed
    assert history.times[-1] < 4
    assert np.abs(history.drift[-1]).max() == pytest.approx(0.1 * 3.96, rel=0.02)
    assert "collapsed by" in repr(history)
    assert not time_history(DEGRADING, record).collapsed


def test_simulate_counts_collapses_and_keeps_their_drifts():
    with pytest.warns(AccuracyWarning, match="collapsed under"):
        found = simulate(DEGRADING, MOTION.scaled(3), samples=100, rng=1)
    assert 5 < found.collapsed.sum() < 95
    assert np.array_equal(found.collapsed, found.peak_drifts.max(axis=1) > 0.396)
    with pytest.warns(AccuracyWarning, match="under 70 of 70"):
        flat = simulate(ShearBuilding([5e5], 1e7, p_delta=True), MOTION.scaled(60), samples=70, rng=1)
    assert flat.peak_drifts.min() > 0.6
    assert flat.drift_std[150:, 0] == pytest.approx(np.sqrt(np.mean(flat.peak_drifts**2)), rel=1e-5)
    assert "<td>70</td>" in flat._repr_html_()


@pytest.mark.parametrize(
    "building", [CASES.THREE, HOSPITAL, CASES.dampers(0.4), ShearBuilding([5e5], 1e7, p_delta=True)]
)
def test_no_shortcut_changes_a_peak_that_matters(building):
    levels, request = np.geomspace(0.02, 30, 7), {"peaks": ("drift", "floor_acceleration"), "negligible_drift": 0.05}
    found = peaks(building, MOTION, levels, **request)
    for i, level in enumerate(levels):
        for name, alone in peaks(building, MOTION, level, **request).items():
            assert found[name][:, i] == pytest.approx(alone[:, 0], rel=1e-3)


def test_a_history_in_short_stretches_is_the_same(monkeypatch):
    load = Integrator.load(synthetic_records(MOTION, 64, rng=1, dt=0.01)[1])

    def run(scale):
        integrator = Integrator(DEGRADING, 0.01, peaks=["floor_acceleration"], series=["drift"], collapse_drift=0.1)
        parts = [values["drift"] for _, values in integrator.history(load, 3, scale)]
        return len(parts), np.concatenate(parts), integrator.run(load, scale)["floor_acceleration"]

    whole = run(7), run(300)
    monkeypatch.setattr(_integrator, "_MOST_TERMS", 20_000)
    for once, cut in zip(whole, (run(7), run(300)), strict=True):
        assert once[0] == 1 < cut[0]
        assert np.array_equal(once[1], cut[1])
        assert np.array_equal(once[2], cut[2])


def test_what_simulation_cannot_give_is_refused(record):
    with pytest.raises(InputError, match=r"did you mean 'bearings\.stroke'"):
        Simulation().check(HOSPITAL, MOTION, Request(peaks=("bearing.stroke",)))
    with pytest.raises(InputError, match="recorded motions give no standard deviation of drift"):
        Simulation().check(HOSPITAL, RecordSuite([record]), Request(variances=("drift",)))
    with pytest.raises(InputError, match="no records from number 64"):
        Simulation(0, 64, 128).check(HOSPITAL, RecordSuite([record]), Request())
    with pytest.raises(InputError, match="lower the cutoff of 5000 rad/s"):
        simulate(CASES.THREE, GroundMotion(WhiteNoise(s0=0.01), duration=400, cutoff=5000))
    with pytest.raises(InputError, match="collapse_drift must be at most 1"):
        time_history(HOSPITAL, record, collapse_drift=10)


def test_the_longer_step_of_a_search_keeps_mean_peak_accelerations():
    request, levels = Request(peaks=("floor_acceleration",)), np.array([0.5, 2.0])
    fine, rough = (
        Simulation(rough=rough).demand(HOSPITAL, MOTION, levels, request)["floor_acceleration"].peaks().mean(axis=0)
        for rough in (False, True)
    )
    assert rough == pytest.approx(fine, rel=0.03)
    assert not np.array_equal(rough, fine)
