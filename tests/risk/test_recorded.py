import dataclasses
import json

import numpy as np
import pytest

from rbdo import AccuracyWarning, InputError, io
from rbdo.dynamics import time_history
from rbdo.excitation import Accelerogram, CloughPenzien, ExponentialEnvelope, GroundMotion, synthetic_records
from rbdo.risk import CollapseFragility, run_records
from rbdo.structures import BoucWen, ModalDamping, ShearBuilding

MOTION = GroundMotion(
    CloughPenzien(s0=0.01, omega_g=14, zeta_g=0.6, omega_f=1.4, zeta_f=0.6),
    ExponentialEnvelope(b1=0.2, b2=0.6),
    duration=12,
    cutoff=60,
)
FRAME = ShearBuilding(
    [3e4] * 3,
    [3e7, 2.4e7, 1.5e7],
    heights=[4, 3, 3],
    damping=ModalDamping(0.05),
    hysteresis=BoucWen(post_yield_ratio=0.1, yield_drift=0.004),
)


def oscillator(period):
    return ShearBuilding([1.0], [(2 * np.pi / period) ** 2], damping=ModalDamping(0.05))


def spectral_displacement(sa, period):
    return np.multiply(sa, 9.80665 * (period / (2 * np.pi)) ** 2)


@pytest.fixture(scope="module")
def records():
    times, accelerations = synthetic_records(MOTION, 70, rng=4, dt=0.005)
    return [Accelerogram(times[1], acceleration) for acceleration in accelerations]


def test_scaled_to_its_own_sa_an_oscillator_has_one_peak(records):
    found = run_records(oscillator(0.7), records[:3], [0.2, 1.0], motion=MOTION, samples=512, rng=1)
    expected = spectral_displacement([0.2, 1.0], 0.7)
    assert found.im == "SA(0.7)"
    assert found.peak_drifts[..., 0] == pytest.approx(np.tile(expected, (3, 1)), rel=0.005)
    assert found.stochastic.peak_drifts[..., 0] == pytest.approx(np.tile(expected, (512, 1)), rel=0.02)
    assert found.stochastic.analytical_median[:, 0] == pytest.approx(expected, rel=0.1)  # Vanmarcke's error
    assert found.capacities(0.02) == pytest.approx(0.06 / expected[1], rel=0.005)
    assert np.isinf(found.capacities(0.05)).all()


@pytest.mark.parametrize(("im", "period"), [("pga", 0.0), ("Sa(1.0)", 1.0)])
def test_each_level_is_a_time_history_of_the_scaled_record(records, im, period):
    found = run_records(FRAME, records[:2], [0.1, 0.5], im=im)
    scaled = records[1].scaled(found.scales[1, 1])
    assert scaled.psa(period) == pytest.approx(0.5)
    assert found.peak_drifts[1, 1] == pytest.approx(time_history(FRAME, scaled).peak_drifts, rel=1e-4)
    assert found.as_recorded[0] == pytest.approx(time_history(FRAME, records[0]).peak_drifts, rel=1e-4)
    row = found.to_frame().query("record == 'Record 2' and level == 0.5 and storey == 1").iloc[0]
    assert row["drift_ratio"] == pytest.approx(found.peak_drifts[1, 1, 0] / 4)


@pytest.mark.filterwarnings("ignore:the analytical median")
@pytest.mark.parametrize("im", ["PGA", "SA"])
def test_synthetic_records_are_treated_as_recorded_ones_are(records, im):
    found = run_records(FRAME, records, [0.05, 0.8], im=im, motion=MOTION.scaled(7), samples=70, rng=4)
    assert found.stochastic.peak_drifts == pytest.approx(found.peak_drifts, rel=0.04)
    assert found.stochastic.analytical_median[0] == pytest.approx(np.median(found.peak_drifts[:, 0], axis=0), rel=0.12)


def test_an_analytical_median_that_is_far_off_is_doubted(records):
    plastic = dataclasses.replace(FRAME, hysteresis=BoucWen(post_yield_ratio=0, yield_drift=0.001, n=10))
    with pytest.warns(AccuracyWarning, match="analytical median.*first at 2.5 g.*past yield"):
        run_records(plastic, records[:1], [0.02, 2.5], motion=MOTION, rng=1)


@pytest.mark.filterwarnings("ignore:the analytical median")
def test_without_levels_the_stochastic_result_spans_the_records(records):
    from matplotlib.figure import Figure

    found = run_records(FRAME, records[:3], motion=MOTION, samples=64, rng=1)
    assert found.peak_drifts.shape == (3, 0, 3)
    assert found.stochastic.levels[0] < found.intensities.min() < found.intensities.max() < found.stochastic.levels[-1]
    assert found.plot(Figure().subplots()).lines[-1].get_ydata() == pytest.approx(found.intensities[-1:])


@pytest.mark.parametrize(
    "name", ["NIS090.AT2", "RSN8883_14383980_13849360.AT2", "TK.4612..HNE.D.20230206.102449.C.ACC.ASC"]
)
def test_real_records_give_their_known_spectra(shared, name):
    expected = json.loads((shared / "data/expected.json").read_text())[f"records/{name}"]["answer"]["psa_g"]
    record = io.read_record(shared / "data/records" / name)
    for period in (0.2, 0.5, 1.0):
        peak = run_records(oscillator(period), [record]).as_recorded[0, 0]
        assert peak == pytest.approx(spectral_displacement(expected[str(period)], period), rel=0.015)


def test_drifts_past_collapse_are_doubted(records):
    with pytest.warns(AccuracyWarning, match="no P-Δ"):
        run_records(FRAME, [records[0].scaled(100)])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"records": []}, "at least one"),
        ({"records": ["a.AT2"]}, "read_record"),
        ({"records": [Accelerogram(0.01, np.zeros(9), "still")]}, "still is zero"),
        ({"levels": [0.5, 0.2]}, "rise"),
        ({"levels": [0]}, "levels"),
        ({"im": "PGV"}, "PGV"),
        ({"motion": MOTION, "samples": 3}, "samples"),
        ({"building": None}, "ShearBuilding"),
    ],
)
def test_bad_input(records, options, named):
    with pytest.raises(InputError, match=named):
        run_records(**{"building": FRAME, "records": records[:1]} | options)


def test_the_collapse_capacity_of_an_oscillator_is_its_spectral_ordinate(records):
    found = run_records(oscillator(0.7), records[:3], im="PGA", collapse_drift=0.02)
    exact = [record.pga * 0.06 / spectral_displacement(record.psa(0.7), 0.7) for record in records[:3]]
    assert found.collapse_capacities == pytest.approx(exact, rel=0.008)
    assert found.fragility.median == pytest.approx(np.prod(exact) ** (1 / 3), rel=0.008)
    assert "median collapse capacity" in repr(found)
    assert run_records(oscillator(0.7), records[:3]).fragility is None
    tiny = run_records(oscillator(0.7), records[:1], collapse_drift=1e-6).collapse_capacities
    assert tiny == pytest.approx(3e-6 / spectral_displacement(1, 0.7), rel=0.008)


def test_a_building_that_never_collapses_has_no_fragility(records):
    with pytest.warns(AccuracyWarning, match="2 of the records do not collapse"):
        found = run_records(oscillator(0.02), records[:2], collapse_drift=0.1)
    assert np.isinf(found.collapse_capacities).all()
    assert found.fragility is None


def test_the_errors_of_a_fragility_are_those_of_repeated_sets():
    fits = [CollapseFragility(row) for row in np.random.default_rng(1).lognormal(np.log(2), 0.4, (1000, 11))]
    for name in ("median", "dispersion"):
        stated = np.mean([getattr(fit, f"{name}_stderr") for fit in fits])
        assert np.std([getattr(fit, name) for fit in fits]) == pytest.approx(stated, rel=0.1)
    true = 2 * np.exp([-0.4 * 1.2816, 0])
    low, high = np.moveaxis([fit.interval([0.1, 0.5]) for fit in fits], 1, 0)
    assert np.mean((low < true) & (true < high), axis=0) == pytest.approx(0.95, abs=0.02)
    assert np.mean([fit.probability(true) for fit in fits], axis=0) == pytest.approx([0.1, 0.5], abs=0.02)
