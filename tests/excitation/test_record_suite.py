import pickle

import numpy as np
import pytest

from rbdo import InputError
from rbdo.dynamics import Request, Simulation, peak_drifts
from rbdo.excitation import (
    Accelerogram,
    GroundMotion,
    IdaEnvelope,
    KanaiTajimi,
    RecordSuite,
    response_spectra,
    synthetic_records,
)
from rbdo.extending import fingerprint
from rbdo.io import read_records
from rbdo.structures import ModalDamping, ShearBuilding

MOTION = GroundMotion(KanaiTajimi(s0=0.01, omega_g=12, zeta_g=0.6), IdaEnvelope(c=1.0, b=0.8), duration=20, cutoff=70)


@pytest.fixture(scope="module")
def suite():
    """Of three steps and many lengths. Some end in strong shaking."""
    times, rows = synthetic_records(MOTION, 9, rng=1, dt=0.005)
    return RecordSuite(
        [Accelerogram(times[1 + i % 3], row[: 3900 - 420 * i : 1 + i % 3]) for i, row in enumerate(rows)]
    )


@pytest.mark.parametrize("step", [0.003, 0.01, 0.047])
def test_a_load_is_the_mean_under_a_hat(step):
    record = Accelerogram(0.01, np.random.default_rng(1).normal(size=30))
    t = (np.arange(58_000) + 0.5) * 5e-6
    load = record.hat_weighted(step)
    hats = np.maximum(1 - np.abs(t / step - np.arange(load.size)[:, None]), 0)
    assert load == pytest.approx(hats @ np.interp(t, record.times, record.acceleration) * 5e-6 / step, abs=1e-5)


@pytest.mark.parametrize("levels", [1, 7, 70])
def test_a_record_gives_its_own_peaks_whatever_shares_its_batch(suite, levels):
    building, scales = ShearBuilding([1e3, 1e3], 2e4, damping=ModalDamping(0.02)), np.linspace(1, 2, levels)
    demand = Simulation(0, 2, 64).demand(building, suite, scales, Request(peaks=("floor_acceleration",)))
    exact = np.array([peak_drifts(building, record, scales) for record in suite.records[2:]])
    assert demand["drift"].peaks() == pytest.approx(exact, rel=0.02)
    pga = np.outer(suite.intensities(0)[2:], scales)
    assert demand["floor_acceleration"].peaks()[..., 0] == pytest.approx(9.80665 * pga)


def test_scaled_to_its_own_period_an_oscillator_has_one_peak(suite):
    building = ShearBuilding([1.0], (2 * np.pi / 0.5) ** 2, damping=ModalDamping(0.05))
    peaks = Simulation().demand(building, suite.scaled_to(0.5), np.array([0.3]), Request())["drift"].peaks()
    assert peaks == pytest.approx(0.3 * 9.80665 / building.stiffnesses[0], rel=0.005)


def test_the_fingerprint_follows_the_values_alone(suite):
    renamed = RecordSuite([Accelerogram(record.dt, record.acceleration, "x") for record in suite.records])
    assert fingerprint(suite) == fingerprint(renamed) == fingerprint(pickle.loads(pickle.dumps(suite)))
    slower = RecordSuite([Accelerogram(2 * record.dt, record.acceleration) for record in suite.records])
    others = slower, suite.scaled_to(0), RecordSuite(suite.records[::-1])
    assert len({fingerprint(each) for each in (suite, *others)}) == 4


def test_trimming_keeps_the_strong_shaking(shared):
    whole = RecordSuite(read_records(shared / "data/p695")).scaled_to(1.0)
    trimmed = whole.trimmed()
    assert sum(r.times[-1] for r in trimmed.records) < 0.65 * sum(r.times[-1] for r in whole.records)
    for period in (0, 0.3, 1.0, 2.5):
        ratios = trimmed.intensities(period) / whole.intensities(period)
        assert np.quantile(np.abs(ratios - 1), 0.9) < 0.03
        assert ratios.mean() == pytest.approx(1, abs=0.005)


def test_the_fitted_process_recovers_a_known_one_and_its_added_scatter():
    times, rows = synthetic_records(MOTION, 100, rng=2, dt=0.01)
    factors = np.exp(0.4 * (-1) ** np.arange(100))
    suite = RecordSuite([Accelerogram(times[1], factor * row) for factor, row in zip(factors, rows, strict=True)])
    periods = np.array([0.15, 0.4, 1.0, 2.5])
    fitted, exact = (np.median(response_spectra(m, periods, samples=512), axis=0) for m in (suite.motion, MOTION))
    assert fitted == pytest.approx(exact, rel=0.1)
    assert suite.motion.envelope.b == pytest.approx(0.8, rel=0.1)
    assert suite.dispersion(np.ones(2), periods) == pytest.approx(np.full((2, 4), 0.4), abs=0.08)


def test_bad_input(suite):
    with pytest.raises(InputError, match="at least one Accelerogram"):
        RecordSuite([])
    with pytest.raises(InputError, match=r"end must be above 0\.5"):
        suite.trimmed(0.5, 0.2)
    with pytest.raises(InputError, match="check the units"):
        Simulation().demand(ShearBuilding([1.0], 1e14), suite, np.ones(1), Request())
