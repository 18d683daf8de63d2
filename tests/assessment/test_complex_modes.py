import numpy as np
import pytest
from scipy import linalg

from rbdo import AccuracyWarning, ConvergenceError, InputError
from rbdo.assessment import complex_modes, simulated_amplitudes
from rbdo.dynamics import Analytical, analyze
from rbdo.excitation import GroundMotion, NonSeparable, Seismological, WhiteNoise
from rbdo.structures import Bilinear, BoucWen, ModalDamping, ShearBuilding
from rbdo.structures._assembly import link_matrix

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

# Computed independently, in cm: the largest σ(t) of 8,000 records (±1%), and the paper's stationary σ.
TABLE = {
    (5.5, 30): ([0.191, 0.274, 0.427], [0.380, 0.579, 0.805]),
    (6.5, 30): ([0.95, 1.46, 2.05], [1.35, 2.14, 2.93]),
    (7.5, 30): ([2.03, 3.39, 4.75], [2.32, 4.12, 5.38]),
    (8, 15): ([4.11, 6.55, 8.18], [5.96, 9.20, 9.79]),
}


def chain(values):
    return link_matrix(values, np.arange(-1, values.size - 1))


def earthquake(magnitude=7.5, distance=30, **options):
    return Seismological(magnitude=magnitude, distance=distance).motion(**options)


@pytest.mark.parametrize("scenario", TABLE)
def test_the_reference_table(scenario, frame):
    motion, (simulated, stationary) = earthquake(*scenario), TABLE[scenario]
    published = complex_modes(frame, motion, method="published")
    assert 100 * published.combined("cqc").drift_std == pytest.approx(stationary, rel=0.005)
    assert 100 * published.combined("srss").drift_std == pytest.approx(stationary, rel=0.03)
    assert np.all(np.abs(100 * published.drift_std / stationary - 1.27) < 0.17)
    (plain,) = Analytical().responses(frame, motion, np.ones(1), plain=True)
    assert 100 * plain.drift_std.max(axis=0) == pytest.approx(simulated, rel=0.06)
    assert 100 * complex_modes(frame, motion).drift_std == pytest.approx(simulated, rel=0.06)
    ours = simulated_amplitudes(frame, earthquake(*scenario, cutoff=100), samples=2048, rng=1)
    assert np.all(
        np.abs(100 * ours.drift_std - simulated) < 3 * np.hypot(100 * ours.drift_stderr, 0.01 * np.array(simulated))
    )
    assert np.mean(ours.amplitudes**2, axis=0) == pytest.approx(2 * ours.drift_std**2, rel=1e-5)


def test_eigenvalues_and_participation_follow_the_paper(frame):
    found = complex_modes(frame, earthquake(), method="published")
    m, k, c = np.diag(frame.masses), chain(found.stiffnesses), chain(frame.dampers + found.dampers)
    values, vectors = linalg.eig(np.block([[0 * m, np.eye(3)], [-linalg.solve(m, k), -linalg.solve(m, c)]]))
    for i, pole in enumerate(found.eigenvalues[:, 0]):
        at = np.abs(values - pole).argmin()
        phi = vectors[:3, at]
        eta = np.diff(phi, prepend=0) * (phi @ frame.masses) / (-pole * phi @ m @ phi + phi @ k @ phi / pole)
        assert values[at] == pytest.approx(pole, rel=1e-6)
        assert found.participation[:, i] == pytest.approx(
            2 * np.hypot((eta * pole.conj()).real, abs(pole) * eta.real), rel=1e-6
        )
    assert complex_modes(frame, earthquake(4, 100)).frequencies == pytest.approx([3.833, 9.018, 14.993], rel=1e-3)


@pytest.mark.parametrize("dampers", [[3e7, 1e4, 1e4], [4e7, 4e7, 4e7]], ids=["one overdamped", "all overdamped"])
def test_overdamped_modes_against_the_lyapunov_equation(dampers):
    building = ShearBuilding([1e5] * 3, [6e7, 5e7, 3e7], dampers=dampers)
    found = complex_modes(
        building, GroundMotion(WhiteNoise(), duration=5, cutoff=3000), method="published", combination="cqc"
    )
    a = np.block([[np.zeros((3, 3)), np.eye(3)], [-building.stiffness_matrix / 1e5, -building.damping_matrix / 1e5]])
    b, drifts = np.repeat([0.0, 1.0], 3), np.eye(3) - np.eye(3, k=-1)
    exact = drifts @ linalg.solve_continuous_lyapunov(a, -2 * np.pi * np.outer(b, b))[:3, :3] @ drifts.T
    assert found.damping_ratios.max() > 1
    assert found.drift_std == pytest.approx(np.sqrt(np.diag(exact)), rel=1e-3)


@pytest.mark.parametrize("damping", [0.0, 0.05, 1.0])
def test_one_storey_is_its_own_mode(damping, firm):
    storey = ShearBuilding([1.0], [100.0], dampers=20 * damping)
    found = complex_modes(storey, firm)
    assert (found.frequencies[0], found.damping_ratios[0], found.participation[0, 0]) == pytest.approx(
        (10, damping, 1), abs=1e-4
    )
    assert found.modal_std == pytest.approx(analyze(storey, firm).drift_std.max(), rel=0.01)
    barriers = found.drift_std * [0.5, 2, 5]
    assert found.combined("convolution").exceedance(barriers) == pytest.approx(found.exceedance(barriers), rel=1e-3)


def test_all_modes_give_the_covariance_equation_under_a_non_separable_motion(frame):
    motion = GroundMotion(NonSeparable(s0=3, b=0.5), duration=15, cutoff=100)
    found, (response,) = complex_modes(frame, motion), Analytical().responses(frame, motion, np.ones(1), plain=True)
    assert found.drift_std == pytest.approx(response.drift_std[response.times == found.time][0], rel=0.01)


def test_the_convolution_is_the_sum_of_the_modal_amplitudes(frame):
    found = complex_modes(frame, earthquake(6, 20), combination="convolution", modes=2)
    drawn = np.random.default_rng(0).rayleigh(found.modal_std[:2], (400_000, 2)) @ found.participation[:, :2].T
    barriers, a = np.quantile(drawn, [0.1, 0.5, 0.99], axis=0).T, np.linspace(0, 0.2, 4001)
    assert found.exceedance(barriers) == pytest.approx(np.tile([0.9, 0.5, 0.01], (3, 1)), rel=0.04)
    assert found.drift_std == pytest.approx(np.sqrt(np.mean(drawn**2, axis=0) / 2), rel=0.003)
    assert np.trapezoid(a * found.density(a), a) == pytest.approx(drawn.mean(axis=0), rel=0.003)
    assert not found.exceedance(10.0).any() and len(found.to_frame()) == len(found.plot().lines) == 3


def test_it_names_the_assumption_that_fails(frame):
    with pytest.warns(AccuracyWarning, match="damping of modes? .* light damping"):
        complex_modes(frame, earthquake(8, 15), method="published")
    with pytest.warns(AccuracyWarning, match="first 1 of 3 modes miss"):
        complex_modes(frame, earthquake(5.5), modes=1)
    with pytest.warns(AccuracyWarning, match="times the yield displacement"):
        complex_modes(frame, earthquake()).exceedance(0.2)


def test_bad_input(frame, firm):
    smooth = BoucWen(post_yield_ratio=0.1, yield_drift=0.01)
    with pytest.raises(InputError, match="needs bilinear or linear elements, which the storeys' law is not"):
        complex_modes(ShearBuilding([1.0], [9.0], hysteresis=smooth), firm)
    with pytest.raises(InputError, match="needs viscous damping"):
        complex_modes(ShearBuilding([1.0], [9.0]), firm, method="published")
    with pytest.raises(InputError, match="modes must be at most 3"):
        complex_modes(frame, firm, modes=4)
    plastic = Bilinear(post_yield_ratio=0, yield_displacement=1e-3)
    with pytest.raises(ConvergenceError, match="no steady state"):
        building = ShearBuilding([1.0], [9.0], damping=ModalDamping(0.02), hysteresis=plastic)
        complex_modes(building, GroundMotion(WhiteNoise(), duration=5, cutoff=50), method="published")
