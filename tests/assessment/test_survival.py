import warnings

import numpy as np
import pytest

from rbdo import AccuracyWarning, InputError
from rbdo.assessment import AmplitudeStep, survival
from rbdo.assessment._amplitude import series_crossings
from rbdo.assessment._estimates import METHODS, with_building
from rbdo.dynamics import analyze, simulate
from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion, NonSeparable, Seismological, WhiteNoise
from rbdo.structures import BoucWen, ModalDamping, RayleighDamping, ShearBuilding

quiet = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")


def sigmas(building, motion, factors):
    return np.outer(analyze(building, motion).drift_std.max(axis=0), factors)


def test_a_steady_drift_loses_the_same_share_in_every_half_cycle():
    times, ones = np.linspace(0, 10, 201), np.ones(201)
    found = series_crossings(times, 4 * ones, 2 * np.pi * ones, 0.6 * ones, np.array([5.0]))
    share = AmplitudeStep(before=4, after=4, decay=np.exp(-0.3)).crossing(5) / (1 - np.exp(-25 / 8))
    assert np.exp(-found[-1, 0]) == pytest.approx((1 - share) ** 20, rel=1e-7)


@pytest.mark.parametrize("separable", [True, False])
def test_the_buildings_of_the_thesis_against_10000_records(separable):
    law = BoucWen(post_yield_ratio=0.15, beta=0.5, gamma=0.5)
    if separable:
        parts = [2.0615e5, 2.0559e5, 2.0261e5], [3.9668e8, 3.5007e8, 2.6927e8]
        spectrum = CloughPenzien(s0=20, omega_g=2, zeta_g=0.7, omega_f=12.5, zeta_f=0.6)
        motion = GroundMotion(spectrum, ExponentialEnvelope(b1=0.1, b2=0.3), duration=20, cutoff=150)
    else:
        parts = [1.0240e5, 1.0225e5, 1.0105e5], [5.6889e7, 5.6889e7, 4.3945e7]
        motion = GroundMotion(NonSeparable(s0=10, b=0.5), duration=20, cutoff=150)
    building = ShearBuilding(*parts, damping=RayleighDamping(stiffness_factor=3e-4), hysteresis=law)
    barriers = sigmas(building, motion, [1.5, 2, 2.5, 3, 4])
    simulated = survival(building, motion, barriers, method="simulation", rng=1)
    envelope, series, vanmarcke, poisson = (
        abs(survival(building, motion, barriers, method=method).gap(simulated).difference) for method in METHODS[:4]
    )
    assert simulated.samples == 10_000
    assert max(envelope, series) < 0.2 < vanmarcke < poisson


@pytest.mark.parametrize("omega", [2.0, 25.0, 120.0], ids=["soft", "static in part", "above the cutoff"])
@pytest.mark.parametrize(("method", "low", "high"), [("analytical", -0.07, 0.07), ("series", -0.22, 0.03)])
def test_one_storey_at_any_frequency(omega, method, low, high):
    spectrum = CloughPenzien(s0=0.02, omega_g=4, zeta_g=0.15, omega_f=0.4, zeta_f=0.6)
    motion = GroundMotion(spectrum, ExponentialEnvelope(b1=0.15, b2=0.45), duration=20, cutoff=60)
    storey = ShearBuilding([1.0], [omega**2], damping=ModalDamping(0.03))
    barriers = sigmas(storey, motion, [2, 2.5, 3])
    found, simulated = (
        survival(storey, motion, barriers, method=m, samples=2048, rng=1) for m in (method, "simulation")
    )
    assert low < (found.building - simulated.building).min() < (found.building - simulated.building).max() < high


@pytest.mark.parametrize("method", ["analytical", "series"])
def test_a_drift_of_many_modes_is_not_taken_for_one(method):
    tower = ShearBuilding([1e5] * 15, np.linspace(1.2e8, 4e7, 15), damping=ModalDamping(0.02))
    motion = Seismological(magnitude=6, distance=10).motion(cutoff=60)
    barriers = sigmas(tower, motion, [1.5, 2, 3])
    found, simulated = (
        survival(tower, motion, barriers, method=m, samples=2048, rng=1) for m in (method, "simulation")
    )
    assert np.abs(found.by_storey - simulated.by_storey).max() < 0.15


def test_the_building_follows_from_its_storeys_better_than_either_bound(firm):
    tall = ShearBuilding([1e5] * 8, np.linspace(6e7, 2e7, 8), damping=ModalDamping(0.05))
    simulated = survival(tall, firm, sigmas(tall, firm, [2.5, 3]), method="simulation", samples=4096, rng=1)
    storeys, exact = simulated.by_storey[-1], simulated.building[-1]
    joined = 1 - with_building(tall, firm, -np.log(storeys), "series")[-1]
    bounds = np.minimum(storeys.min(axis=0) - exact, exact - storeys.prod(axis=0))
    assert np.all(np.abs(joined - exact) < bounds)


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_properties_that_always_hold(method, frame, linear, firm):
    undamped = ShearBuilding([1.0], [400.0])
    cases = [
        (linear, firm),
        (frame, Seismological(magnitude=8, distance=15).motion(cutoff=50)),
        (frame, GroundMotion(NonSeparable(s0=1, b=0.5), duration=10, cutoff=60)),
        (frame, GroundMotion(WhiteNoise(s0=0.1), duration=0.5, cutoff=60)),
        *[(undamped, GroundMotion(WhiteNoise(), ExponentialEnvelope(b1=3, b2=5), duration=8, cutoff=60))]
        * (method != "published"),
    ]
    for building, motion in cases:
        barriers = sigmas(building, motion, [1e-3, 0.3, 1, 2, 3, 5, 7, 50])
        found = survival(building, motion, barriers, method=method, samples=100, rng=1)
        for p, density in ((found.by_storey, found.density), (found.building, found.building_density)):
            assert p.min() >= 0 and np.all(p[0] == 1) and np.all(p[..., -1] == 1)
            assert np.diff(p, axis=0).max() < 1e-12 and np.diff(p, axis=-1).min() > -1e-12
            assert np.trapezoid(density, found.times, axis=0) == pytest.approx(1 - p[-1], abs=1e-9)
        assert np.all(found.building <= found.by_storey.min(axis=1) + 1e-12)


def test_it_ends_where_the_response_says(linear, firm):
    barriers = sigmas(linear, firm, [2, 3])
    found = survival(linear, firm, barriers)
    assert 1 - found.by_storey[-1] == pytest.approx(analyze(linear, firm).exceedance(barriers), rel=1e-6)
    one, two = (survival(linear, firm, barriers, method="simulation", samples=700, rng=3, workers=n) for n in (1, 2))
    assert 1 - one.by_storey[-1] == pytest.approx(simulate(linear, firm, samples=700, rng=3).exceedance(barriers))
    assert np.array_equal(one.building, two.building)
    assert found.stderr is None and one.stderr.max() == pytest.approx(0.5 / np.sqrt(700), rel=0.01)
    gap = found.gap(one)
    at = np.flatnonzero(found.times == gap.at["time"])[0], -1 if gap.storey is None else gap.storey - 1, gap.barrier - 1
    assert gap.difference == (found._rows - one._rows)[at] and abs(gap.difference) == abs(found._rows - one._rows).max()
    assert len(one.to_frame()) == found.times.size * 4 * 2 and len(found.plot(storey=2).lines) == 2
    with pytest.raises(InputError, match="same times and barriers"):
        found.gap(survival(linear, firm, 2 * barriers))


def test_it_names_the_assumption_that_fails(frame, linear, firm):
    with pytest.warns(AccuracyWarning, match="reaches 40% of critical.*light damping") as caught:
        survival(
            ShearBuilding([1.0], [100.0], damping=ModalDamping(0.4)),
            GroundMotion(WhiteNoise(), duration=5, cutoff=300),
            1,
            method="series",
        )
    assert caught[0].filename == __file__
    with pytest.warns(AccuracyWarning, match="4 times the yield displacement.*permanent set"):
        survival(frame, Seismological(magnitude=7.5, distance=30).motion(cutoff=50), 0.2)
    with pytest.warns(AccuracyWarning) as caught:
        survival(linear, firm, 0.05, method="published")
    assert any("uncorrelated floor forces" in str(warning.message) for warning in caught)
    with warnings.catch_warnings(action="error"):
        survival(frame, Seismological(magnitude=5.5, distance=30).motion(cutoff=50), 0.2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"barriers": [0.01, -1]}, "barriers must be above 0"),
        ({"barriers": [[0.01], [0.02]]}, "each of 3 storeys"),
        ({"method": "vanmarke"}, "did you mean 'vanmarcke'"),
        ({"samples": 1}, "samples must be at least 2"),
        ({"motion": None}, "must be a GroundMotion"),
    ],
)
def test_bad_input(change, words, linear, firm):
    with pytest.raises(InputError, match=words):
        survival(**{"building": linear, "motion": firm, "barriers": 0.01} | change)
