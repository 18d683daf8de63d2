import numpy as np
import pytest
from scipy import integrate, special, stats

from rbdo import InputError
from rbdo.assessment import AmplitudeStep


def quadrature(step, barrier):
    """Gauss-Legendre panels over the density as Mitseas (2015) prints it in eq. 4.12."""
    c1, c2 = step.before, step.after
    r = np.sqrt(step.decay * c1 / c2)
    nodes, weights = np.polynomial.legendre.leggauss(16)

    def panels(low, high):
        width = (high - low) / 30
        return (low + width * (np.arange(30)[:, None] + (nodes + 1) / 2)).ravel(), np.tile(weights * width / 2, 30)

    (a1, w1), (a2, w2) = panels(0, barrier), panels(barrier, barrier + 12 * np.sqrt(c2 * (1 - r * r)))
    a1, s = a1[:, None], 1 - r * r
    argument = a1 * a2 * r / (np.sqrt(c1 * c2) * s)
    exponent = argument - (a2**2 * c1 + a1**2 * c2) / (2 * c1 * c2 * s)
    return w1 @ (a1 * a2 / (c1 * c2 * s) * np.exp(exponent) * special.i0e(argument)) @ w2


@pytest.mark.parametrize("damping", [0.01, 0.02, 0.05, 0.1, 0.25])
@pytest.mark.parametrize("fed", [0.3, 1.0, 5.0], ids=["decaying", "steady", "growing"])
def test_the_series_matches_quadrature(damping, fed):
    decay = np.exp(-2 * np.pi * damping)
    step = AmplitudeStep(before=1e-4, after=1e-4 * (decay + fed * (1 - decay)), decay=decay)
    for barrier in np.arange(1, 8) * np.sqrt(step.after):
        assert step.crossing(barrier) == pytest.approx(quadrature(step, barrier), rel=1e-10, abs=0)


def test_the_series_is_a_probability_at_any_extreme():
    rng = np.random.default_rng(0)
    for _ in range(300):
        decay, added, barrier = rng.choice([0, 0.5, 0.999, 1]), 10 ** rng.uniform(-5, 12), 10 ** rng.uniform(-6, 7)
        after = decay + added
        limit = min(-np.expm1(-(barrier**2) / 2), np.exp(-(barrier**2) / (2 * after)))
        assert 0 <= AmplitudeStep(before=1.0, after=after, decay=decay).crossing(barrier) <= limit * (1 + 1e-9)


def test_amplitudes_with_no_memory_are_independent():
    expected = (1 - np.exp(-9 / 2)) * np.exp(-9 / 4)
    assert AmplitudeStep(before=1.0, after=2.0, decay=0.0).crossing(3.0) == pytest.approx(expected, rel=1e-12)


def test_the_densities_are_rice_and_have_rayleigh_margins():
    step, a = AmplitudeStep(before=2.0, after=2.5, decay=0.64), np.linspace(0, 14, 1401)
    scale = np.sqrt(2.5 - 2 * 0.64)
    assert step.transition_density(3.0, a) == pytest.approx(stats.rice.pdf(a, 0.8 * 3 / scale, scale=scale), abs=1e-12)
    margin = integrate.simpson(step.joint_density(a[:, None], a), x=a, axis=0)
    assert margin == pytest.approx(stats.rayleigh.pdf(a, scale=np.sqrt(2.5)), abs=1e-8)


def test_a_variance_cannot_fall_faster_than_it_decays():
    with pytest.raises(InputError, match="what the motion adds"):
        AmplitudeStep(before=1.0, after=0.5, decay=0.9)
