import dataclasses

import numpy as np
import pytest
from scipy import integrate, optimize

from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import Integrator
from rbdo.excitation import ExponentialEnvelope, NonSeparable
from rbdo.structures import Bilinear, BoucWen, Isolator, Spring, TunedMass, ViscousDamper
from rbdo.telm import _search, design_point
from rbdo.telm._adjoint import Drift
from rbdo.telm._inputs import series_for

LAWS = {
    "linear": None,
    "bouc-wen": BoucWen(post_yield_ratio=0.1, yield_displacement=0.01),
    "n=0.5": BoucWen(post_yield_ratio=0.1, yield_displacement=0.01, n=0.5),
    "n=3": BoucWen(post_yield_ratio=[0.2, 0.1, 0.3], beta=2e5, gamma=8e5, n=3, a=1.2),
    "bilinear": Bilinear(post_yield_ratio=0.1, yield_displacement=0.01),
}


def test_the_papers_series_is_equation_5(oscillator, code):
    series = series_for(oscillator(), code, periodic=True)
    omega, t = 2 * np.pi * np.arange(96) / 30, np.linspace(0, 30, series.steps + 1)[:, None]
    u = np.random.default_rng(0).standard_normal(192)
    amplitudes = np.sqrt(2 * code.density(omega, 0) * omega[1])
    expected = (np.cos(omega * t) * u[::2] - np.sin(omega * t) * u[1::2]) @ amplitudes
    assert series.omega == pytest.approx(omega)
    assert series.records(u[None])[0] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("spectrum", [None, NonSeparable(b=0.5)])
def test_the_transpose_of_the_series(oscillator, soil, periodic, spectrum):
    series = series_for(oscillator(), dataclasses.replace(soil, spectrum=spectrum or soil.spectrum), periodic)
    rng = np.random.default_rng(1)
    u, weights = rng.standard_normal(2 * series.omega.size), 1 + rng.standard_normal(series.steps + 1)
    assert series.transposed(weights) @ u == pytest.approx(series.records(u[None])[0] @ weights, rel=1e-4)


ELEMENTS = {
    "p-delta": {"p_delta": True},
    "laws by storey": {"hysteresis": [LAWS["bouc-wen"], LAWS["bilinear"], None]},
    "brace": {"devices": {"brace": Spring(stiffness=3e6, hysteresis=LAWS["bilinear"])}},
    "damper": {"devices": {"damper": ViscousDamper(2e4, exponent=0.5, brace_stiffness=2e7)}},
    "isolator": {"devices": {"base": Isolator(base_mass=3e4, stiffness=6e7, strength=3e5, yield_displacement=0.005)}},
    "tuned mass": {"devices": {"roof": TunedMass(floor=3, mass=400.0, frequency=12.0, damping_ratio=0.1)}},
}


@pytest.mark.parametrize("law", [*LAWS, *ELEMENTS])
def test_the_history_is_the_integrators_and_the_gradient_that_of_differences(frame, soil, law):
    building = dataclasses.replace(frame(LAWS.get(law, LAWS["bouc-wen"])), **ELEMENTS.get(law, {}))
    series, rng = series_for(building, soil, False), np.random.default_rng(2)
    drift, u = Drift(building, series, 1, series.steps - 7), 1.5 * rng.standard_normal(2 * series.omega.size)
    history, gradient = drift.history(u), drift.gradient()
    integrator = Integrator(building, series.dt, series=["drift"])
    parts = integrator.history(integrator.load(series.records(u[None])), 1)
    expected = np.concatenate([values["drift"][:, 1, 0] for _, values in parts], dtype=float)[:-7]
    assert np.abs(history).max() > 0.015  # it yields
    assert history == pytest.approx(expected, abs=2e-5 * np.abs(expected).max())
    for other in rng.standard_normal((3, u.size)):
        direction = gradient / np.linalg.norm(gradient) + other / np.linalg.norm(other)
        ahead, behind = (drift.history(u + sign * 0.01 * direction)[-1] for sign in (1, -1))
        assert gradient @ direction == pytest.approx((ahead - behind) / 0.02, rel=0.02)


def test_a_linear_oscillator_is_its_own_equivalent(oscillator, code):
    system = design_point(oscillator(None), code, 0.05)
    gain = 1 / ((8.37**2 - system.omega**2) ** 2 + (0.1 * 8.37 * system.omega) ** 2)
    density = gain * code.density(system.omega, 0)
    assert system.spectrum[:-1] == pytest.approx(density[:-1], rel=0.01, abs=1e-12)
    assert system.beta == pytest.approx(0.05 / np.sqrt(2 * np.trapezoid(density, system.omega)), rel=2e-3)
    assert system.moments[0] == pytest.approx((0.05 / system.beta) ** 2)
    assert system.time_histories == 1


def test_the_design_point_reaches_the_barrier_in_the_papers_equation(oscillator, code):
    times, ground, drift = design_point(oscillator(), code, 0.05, periodic=True).history()

    def rates(state, t):
        x, v, z = state
        force = 0.1 * 8.37 * v + 8.37**2 * (0.1 * x + 0.9 * z)
        return v, -force - np.interp(t, times, ground), v - 50 * abs(v) * z - 50 * abs(z) * v

    assert integrate.odeint(rates, [0, 0, 0], times, rtol=1e-6)[-1, 0] == pytest.approx(0.05, rel=5e-3)
    assert drift[-1] == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("law", ["bouc-wen", "n=3", "bilinear"])
def test_a_general_optimizer_finds_no_nearer_point(frame, soil, law):
    building, motion = frame(LAWS[law]), dataclasses.replace(soil, duration=4, cutoff=40)
    system = design_point(building, motion, 0.025, storey=2, periodic=True)
    drift = Drift(building, system._series, 1, system._series.steps)

    def slope(u):
        drift.history(u)
        return drift.gradient() / 0.025

    reach = {"type": "eq", "fun": lambda u: drift.history(u)[-1] / 0.025 - 1, "jac": slope}
    start = design_point(frame(None), motion, 0.025, storey=2, periodic=True).u
    peer = optimize.minimize(lambda u: (u @ u / 2, u), start, jac=True, constraints=reach, method="SLSQP")
    assert abs(reach["fun"](peer.x)) < 1e-3
    assert system.converged
    assert 0.93 < system.beta / np.linalg.norm(peer.x) < 1.003


def test_the_instant(oscillator, soil):
    motion = dataclasses.replace(soil, envelope=ExponentialEnvelope(b1=0.4, b2=1.2))  # which peaks at 1.4 s
    system = design_point(oscillator(None), motion, 0.05)
    assert 1.4 < system.time < 4
    assert all(design_point(oscillator(None), motion, 0.05, time=t).beta > 1.2 * system.beta for t in (1, 7))


def test_a_search_that_does_not_end_says_so(oscillator, code, monkeypatch):
    monkeypatch.setattr(_search, "MAX_SWEEPS", 6)
    with pytest.warns(AccuracyWarning, match="did not converge"):
        assert not design_point(oscillator(), code, 0.05).converged


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"barrier": 0}, "barrier"),
        ({"storey": 0}, "storey"),
        ({"storey": 2}, "storey"),
        ({"time": 31}, "time"),
        ({"time": 0}, "time"),
        ({"starts": 0}, "starts"),
        ({"periodic": "yes"}, "periodic"),
        ({"motion": None}, "motion"),
    ],
)
def test_bad_input(oscillator, code, options, named):
    with pytest.raises(InputError, match=named):
        design_point(**{"building": oscillator(), "motion": code, "barrier": 0.05} | options)
