import numpy as np
import pytest
from scipy import integrate, linalg

from rbdo import InputError
from rbdo.lanes import NARROW, buffer, call, kernel
from rbdo.structures import Bilinear, BoucWen, ModalDamping, RayleighDamping, ShearBuilding


def test_a_frame_by_hand(thesis):
    frame = thesis.frame()
    building = frame.building([0.30, 0.25, 0.20], dampers=[1, 2, 3])
    assert frame.weight([0.30, 0.25, 0.20]) == pytest.approx(107_887.5)
    assert building.masses == pytest.approx([35e3 + 675 + 468.75, 35e3 + 468.75 + 300, 35e3 + 300])
    assert building.stiffnesses[0] == pytest.approx(2 * 12 * 30e9 * 0.3**4 / 12 / 27)
    assert building.damping_matrix[2] == pytest.approx(np.array([0, -1, 1]) * (3 + 0.003 * building.stiffnesses[2]))


@pytest.mark.parametrize("n", [1, 2, 7])
def test_frequencies_of_a_uniform_chain(n):
    exact = 2 * 20 * np.sin((2 * np.arange(1, n + 1) - 1) * np.pi / (4 * n + 2))
    assert ShearBuilding(np.full(n, 1e3), 4e5).frequencies == pytest.approx(exact)


@pytest.mark.parametrize(
    "damping", [ModalDamping([0.02, 0.05, 0.1]), RayleighDamping(mass_factor=0.3, stiffness_factor=0.002)]
)
def test_damping_ratios_are_those_of_the_complex_eigenvalues(damping):
    building = ShearBuilding([6e4, 5e4, 3e4], [7e6, 4e6, 2e6], damping=damping)
    state = np.block(
        [
            [np.zeros((3, 3)), np.eye(3)],
            [-np.hstack([building.stiffness_matrix, building.damping_matrix]) / building.masses[:, None]],
        ]
    )
    roots = np.array(sorted((root for root in linalg.eigvals(state) if root.imag > 0), key=abs))
    omega = building.frequencies
    wanted = damping.ratio if isinstance(damping, ModalDamping) else 0.15 / omega + 0.001 * omega
    assert -roots.real / abs(roots) == pytest.approx(wanted)


@kernel
def _call(address, parameters, moments, out):
    call(address, parameters, moments, out, 1, 0.0)


def linearized(law, *moments):
    rows, out = buffer(4, NARROW), buffer(4, NARROW)
    rows[:] = np.array(moments)[:, None]
    law = law.law(np.ones(1), np.ones(1))
    _call(law.linearize.address, law.parameters, rows, out)
    return out[:, 0]


@pytest.mark.parametrize("n", [0.5, 1, 2, 3.7])
@pytest.mark.parametrize("rho", [-0.3, 0.9])
def test_bouc_wen_linearization_is_the_least_squares_line(n, rho):
    beta, gamma, speed, spread = -0.2 / 0.02**n, 0.9 / 0.02**n, 0.3, 0.012
    u = np.linspace(-8, 8, 1601)
    v, z = speed * u[:, None], spread * (rho * u[:, None] + np.sqrt(1 - rho**2) * u)
    weight = np.exp(-(u[:, None] ** 2 + u**2) / 2)
    rate = 1.2 * v - gamma * abs(v) * np.sign(z) * abs(z) ** n - beta * v * abs(z) ** n
    covariance = [[speed**2, rho * speed * spread], [rho * speed * spread, spread**2]]
    line = np.linalg.solve(covariance, [np.average(rate * v, weights=weight), np.average(rate * z, weights=weight)])
    law = BoucWen(post_yield_ratio=0.1, beta=beta, gamma=gamma, n=n, a=1.2)
    assert linearized(law, 1, speed**2, spread**2, rho * speed * spread)[2:] == pytest.approx(line, rel=2e-3)


@pytest.mark.parametrize("sigma", [0.2, 0.7, 2.0, 15.0])
def test_bilinear_linearization_averages_the_loop_over_rayleigh_amplitudes(sigma):
    def harmonic(amplitude):
        """The in-phase and the quadrature part of z under y = amplitude·cos θ, for a unit yield point."""
        theta = np.linspace(0, np.pi, 2001)
        top = min(amplitude, 1)
        z = np.maximum(top - amplitude * (1 - np.cos(theta)), -top)
        return 2 / np.pi * np.trapezoid([z * np.cos(theta), -z * np.sin(theta)], theta)

    def weighted(a):
        return a * harmonic(a) * a / sigma**2 * np.exp(-(a**2) / (2 * sigma**2)) / (2 * sigma**2)

    stiffness, damping = integrate.quad_vec(weighted, 0, 9 * sigma, epsabs=1e-5)[0]
    found = linearized(Bilinear(post_yield_ratio=0.1, yield_displacement=1), sigma**2, (5 * sigma) ** 2, 0, 0)
    assert found[:2] == pytest.approx([stiffness, damping / 5], abs=2e-4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ShearBuilding([1e3, -1e3], 1e6), "masses must be above 0"),
        (lambda: ShearBuilding([1e3, 1e3], [1e6] * 3), "stiffnesses must have 2 values"),
        (lambda: ShearBuilding([1e3] * 2, 1e6, damping=ModalDamping([0.05] * 3)), "ratio must have 2 values"),
        (lambda: ShearBuilding([1e3] * 301, 1e6), "storeys must be at most 300"),
        (lambda: ModalDamping(5), "ratio must be below 1"),
        (lambda: BoucWen(post_yield_ratio=0.1), "needs one of yield_drift"),
        (lambda: BoucWen(post_yield_ratio=0.1, beta=1, yield_drift=0.01), "got yield_drift and beta"),
        (lambda: BoucWen(post_yield_ratio=0.1, beta=-2, gamma=1), r"beta \+ gamma"),
        (lambda: Bilinear(post_yield_ratio=1.5, yield_drift=0.01), "post_yield_ratio must be at most 1"),
    ],
)
def test_bad_input_names_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()
