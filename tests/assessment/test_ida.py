import numpy as np
import pytest

from rbdo import AccuracyWarning, ConvergenceError, InputError
from rbdo.assessment import stochastic_ida
from rbdo.assessment._equivalent import stationary
from rbdo.dynamics import simulate
from rbdo.excitation import Eurocode8, IdaEnvelope, TabulatedSpectrum
from rbdo.structures import Bilinear, ShearBuilding

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

LAW = Bilinear(post_yield_ratio=0.15, yield_displacement=0.05)
STOREY = ShearBuilding([20e3], [1.5e6], dampers=30e3, hysteresis=LAW)
CODE, BARRIERS = Eurocode8(ag=1.0, soil="B"), [0.03, 0.05, 0.09]


# Computed independently; the simulated values are from 40,000 records. σ is in cm.
@pytest.mark.parametrize(
    ("ag", "iterate", "omega", "zeta", "sigmas", "simulated", "published"),
    [
        (0.2, False, 8.657, 0.0875, (1.48, 1.50), [0.029, 0.887, 1], [0.006, 0.824, 1]),
        (0.36, False, 8.489, 0.1139, (2.36, 2.70), [0, 0.009, 0.941], [0, 0.008, 0.943]),
        (0.36, True, 8.370, 0.1296, (2.64, 3.07), [0, 0, 0.739], [0, 0, 0.794]),
        (0.6, False, 7.983, 0.1744, (3.34, 3.98), [0, 0, 0.075], [0, 0, 0.172]),
    ],
)
def test_the_reference_table(ag, iterate, omega, zeta, sigmas, simulated, published):
    method, records = (
        stochastic_ida(STOREY, CODE, ag, BARRIERS, iterate=iterate, method=name, rng=1)
        for name in ("published", "simulation")
    )
    assert (2 * np.pi / method.periods[0], method.damping_ratios[0]) == pytest.approx((omega, zeta), rel=0.002)
    assert method.building[0, -1] == pytest.approx(published, abs=0.0015)
    assert np.all(np.abs(records.building[0, -1] - simulated) < 3.2 * records.building_stderr[0, -1] + 5e-4)
    modes, response = stationary(STOREY, method.motions[0], 0.0, storeywise=False)
    assert 100 * np.linalg.norm(modes.shapes[0] @ response) == pytest.approx(sigmas[0], rel=0.005)
    late = simulate(STOREY, method.motions[0], rng=1).drift_std[100:]
    assert 100 * np.sqrt(np.mean(late**2)) == pytest.approx(sigmas[1], rel=0.02)


def test_the_intensity_is_the_code_spectrum_at_the_equivalent_period_and_damping():
    found = stochastic_ida(STOREY, CODE, [0.1, 0.3, 0.5], BARRIERS, envelope=IdaEnvelope(c=0.1776, b=0.1))
    eta = np.maximum(np.sqrt(10 / (5 + 100 * found.damping_ratios)), 0.55)
    assert found.intensities == pytest.approx(found.scales * 1.2 * 2.5 * eta * 0.5 / found.periods)
    assert all(abs(passes[-1, 1] - passes[-2, 1]) < 1e-4 for passes in found.iterations)
    assert np.trapezoid(found.density, found.times, axis=1) == pytest.approx(1 - found.by_storey[:, -1], abs=1e-9)
    assert np.diff(found.building, axis=0).max() < 1e-12
    assert len(found.to_frame()) == 3 * found.times.size * 2 * 3 and len(found.plot(barrier=2).lines) == 3


@pytest.mark.parametrize("method", ["analytical", "published"])
def test_an_envelope_against_simulation(method):
    found, simulated = (
        stochastic_ida(STOREY, CODE, [0.12, 0.2], BARRIERS, envelope=IdaEnvelope(c=0.1776, b=0.1), method=m, rng=1)
        for m in (method, "simulation")
    )
    assert abs(found.gap(simulated).difference) < 0.2


def test_a_table_of_the_code_spectrum_is_damped_as_the_code_is(frame):
    periods = np.append(0, np.geomspace(0.02, 7, 300))
    code, table = (
        stochastic_ida(frame, target, 0.4, BARRIERS) for target in (CODE, TabulatedSpectrum(periods, CODE(periods)))
    )
    assert table.intensities == pytest.approx(code.intensities, rel=1e-3)
    assert abs(table.gap(code).difference) < 0.005


def test_it_names_the_assumption_that_fails():
    with pytest.warns(AccuracyWarning) as caught:
        stochastic_ida(STOREY, CODE, 0.6, BARRIERS, method="published")
    text = " ".join(str(warning.message) for warning in caught)
    assert "light damping" in text and "1.8 times the yield displacement" in text


def test_bad_input(frame):
    with pytest.raises(InputError, match="for one storey, got 3"):
        stochastic_ida(frame, CODE, 0.2, BARRIERS, method="published")
    with pytest.raises(InputError, match="scales must rise"):
        stochastic_ida(STOREY, CODE, [0.2, 0.1], BARRIERS)
    with pytest.raises(InputError, match="target must be"):
        stochastic_ida(STOREY, 0.3, 1, BARRIERS)
    with pytest.raises(InputError, match="some viscous damping"):
        stochastic_ida(ShearBuilding([1.0], [9.0]), CODE, 0.2, BARRIERS)
    with pytest.raises(ConvergenceError, match="damping is 80% of critical"):
        stochastic_ida(ShearBuilding([1.0], [100.0], dampers=16.0), CODE, 0.2, BARRIERS)
