import numpy as np
import pytest
from scipy import signal

from rbdo import InputError
from rbdo.excitation._accelerogram import Accelerogram, pseudo_accelerations

G = 9.80665


def plain_pseudo_acceleration(record, dt, period, damping):
    """scipy's exact stepping, on a grid fine enough to see every peak."""
    omega = 2 * np.pi / period
    refine = max(20, int(200 * dt / period))
    t = np.linspace(0, dt * (record.size - 1), refine * (record.size - 1) + 1)
    ground = np.interp(t, dt * np.arange(record.size), record)
    return np.abs(signal.lsim(([omega**2], [1, 2 * damping * omega, omega**2]), ground, t)[1]).max()


@pytest.mark.parametrize("damping", [0.0, 0.05, 0.6])
def test_the_kernel_matches_a_plain_reference(damping):
    records = np.random.default_rng(1).normal(size=(2, 60))
    periods = [0.007, 0.02, 0.05, 0.11, 0.4, 3.0, 100.0]
    expected = [[plain_pseudo_acceleration(record, 0.02, t, damping) for t in periods] for record in records]
    assert pseudo_accelerations(records, 0.02, periods, damping) == pytest.approx(np.array(expected), rel=3e-4)


def test_a_step_overshoots_as_in_closed_form_though_no_sample_sees_the_peak():
    step = Accelerogram(0.3, np.full(3, 0.2 * G))
    overshoot = 1 + np.exp(-np.pi * 0.05 / np.sqrt(1 - 0.05**2))
    assert step.psa([0.01, 0.3, 0.77]) == pytest.approx(0.2 * overshoot, rel=1e-5)


def test_period_zero_is_the_peak_and_scaling_is_linear():
    record = Accelerogram(0.01, [0, G, -2 * G, 0], "pulse")
    assert record.psa(0) == record.psa(1e-9) == record.pga == 2
    assert record.scaled(-3).psa([[0.1]]) == pytest.approx(3 * record.psa([[0.1]]))
    assert record.to_frame().to_numpy()[2].tolist() == [0.02, -2 * G]
    assert record.plot().lines[0].get_ydata().min() == -2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Accelerogram(0, [0, 1]), "dt must be above 0"),
        (lambda: Accelerogram(0.01, [1]), "at least 2"),
        (lambda: Accelerogram(0.01, [0, np.nan]), "finite"),
        (lambda: Accelerogram(0.01, [0, 1]).psa(1, damping=5), "damping must be below 1"),
        (lambda: Accelerogram(0.01, [0, 1]).psa(-1), "periods must be at least 0"),
        (lambda: pseudo_accelerations([0, 1], 0.01, [1]), "shape"),
        (lambda: pseudo_accelerations([[0, np.nan]], 0.01, [1]), "finite"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
