import dataclasses

import numpy as np
import pytest

from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import simulate
from rbdo.excitation import ExponentialEnvelope, NonSeparable
from rbdo.structures import Bilinear, BoucWen
from rbdo.telm import subset_first_passage, telm, verify

pytestmark = pytest.mark.filterwarnings("error::rbdo.AccuracyWarning")

# The paper's oscillator by independent code, with a million records.
BARRIERS = [0.03, 0.04, 0.05, 0.06]
TAILS = np.array([0.01402, 2.65e-3, 4.57e-4, 6.4e-5])
PASSAGES = np.array([0.9847, 0.5977, 0.1528, 0.0253])


@pytest.fixture(scope="module")
def paper(oscillator, code):
    return telm(oscillator(), code, BARRIERS, periodic=True, workers=1)


def test_the_papers_oscillator(paper):
    assert paper.beta[0] == pytest.approx([2.058, 2.629, 3.160, 3.663], rel=2e-3)
    assert paper.first_passage[0] == pytest.approx([0.998, 0.80, 0.305, 0.066], rel=0.012)
    assert paper.converged.all()
    assert paper.time_histories.max() <= 100


def test_first_passage_is_one_minus_equation_9(paper):
    l0, l1, l2 = paper.systems[0][2].moments
    r, delta = 0.05 / np.sqrt(l0), np.sqrt(1 - l1**2 / (l0 * l2))
    rate = np.sqrt(l2 / l0) / np.pi * (1 - np.exp(-np.sqrt(np.pi / 2) * delta**1.2 * r)) / (np.exp(r**2 / 2) - 1)
    assert paper.first_passage[0, 2] == pytest.approx(1 - (1 - np.exp(-(r**2) / 2)) * np.exp(-30 * rate))


def test_the_papers_oscillator_simulated(paper):
    simulated = verify(paper, samples=50_000, rng=1)
    assert np.all(abs(simulated.first_passage - PASSAGES) < 3.5 * simulated.first_passage_stderr)
    assert np.all(abs(simulated.tail_probability - TAILS) < 3.5 * np.sqrt(TAILS / 100_000))
    assert simulated.resolved.all()
    assert not simulated.by_subset.any()


def test_rare_passages_go_to_subset_simulation_or_are_flagged(paper):
    simulated = verify(paper, samples=100, rng=1)
    assert simulated.by_subset[0].tolist() == [False, False, True, True]
    assert np.all(abs(simulated.first_passage - PASSAGES) < 3.5 * simulated.first_passage_stderr)
    assert not verify(paper, samples=100, rarest=1, rng=1).resolved[0, -1]


def test_subset_simulation_of_a_storey_and_of_the_building(frame, soil):
    peaks = simulate(frame(), soil, samples=30_000, rng=1).peak_drifts
    barriers = np.quantile(peaks, 0.995, axis=0)
    one = subset_first_passage(frame(), soil, barriers[2], storey=3, rng=2)
    any_storey = subset_first_passage(frame(), soil, barriers, rng=3)
    assert one.pf == pytest.approx(0.005, rel=0.35)
    assert any_storey.pf == pytest.approx((peaks > barriers).any(axis=1).mean(), rel=0.35)


def test_verify_counts_the_records_of_simulate(frame, soil):
    barriers = [[0.015, 0.02], [0.02, 0.025]]
    found = telm(frame(None), soil, barriers, storeys=[3, 1])
    expected = simulate(frame(None), soil, samples=1000, rng=5).peak_drifts[:, [2, 0], None] > barriers
    for workers in (1, 3):
        counted = verify(found, samples=1000, rarest=1, rng=5, workers=workers).first_passage
        assert counted == pytest.approx(expected.mean(axis=0), abs=1.1e-3)
    assert found.to_frame()["storey"].tolist() == [3, 3, 1, 1]


@pytest.mark.parametrize(
    "change", [{}, {"envelope": ExponentialEnvelope(b1=0.3, b2=0.9)}, {"spectrum": NonSeparable(s0=0.1, b=0.5)}]
)
def test_every_storey_of_a_linear_building_under_any_motion(frame, soil, change):
    motion = dataclasses.replace(soil, **change)
    peaks = simulate(frame(None), motion, samples=8000, rng=1).peak_drifts
    found = telm(frame(None), motion, np.quantile(peaks, [0.7, 0.97], axis=0).T)
    assert found.stationary == (not change)
    assert found.first_passage == pytest.approx(np.tile([0.3, 0.03], (3, 1)), rel=0.35)
    simulated = verify(found, samples=8000, rarest=1, rng=2)  # FORM is exact here
    assert np.all(abs(simulated.tail_probability - found.tail_probability) < 4 * np.sqrt(found.tail_probability / 16e3))


def test_the_sum_over_levels_needs_no_new_search(paper, oscillator, code):
    weak = telm(oscillator(), code.scaled(0.6), BARRIERS, periodic=True)
    assert paper.scaled(0.6).beta == pytest.approx(weak.beta, rel=1e-3)
    assert paper.scaled(0.6).systems[0][0].history()[2][-1] == pytest.approx(0.03, rel=1e-3)
    expected = 0.53 * weak.first_passage + 0.1 * paper.first_passage
    assert paper.total_probability([0.6, 1], [0.53, 0.1]) == pytest.approx(expected, rel=0.01)
    with pytest.raises(InputError, match="sum of the levels' probabilities"):
        paper.total_probability([0.6, 1], [63, 10])


def test_probabilities_fall_with_the_barrier(oscillator, code):
    passages = telm(oscillator(), code, np.geomspace(1e-4, 0.06, 15)).first_passage[0]
    assert passages[0] == 1
    assert np.all(np.diff(passages) <= 1e-12)
    assert passages[-1] > 0


@pytest.mark.parametrize(
    ("building", "motion", "barrier", "named"),
    [
        ({"law": BoucWen(post_yield_ratio=0.3, yield_displacement=0.01)}, {}, 0.12, "far past yield"),
        ({"law": None, "damping": 0.3}, {}, 0.03, "equivalent damping is heavy"),
        ({"law": BoucWen(post_yield_ratio=0.02, yield_displacement=0.01)}, {}, 0.02, "wanders off"),
        ({"law": Bilinear(post_yield_ratio=0.2, yield_displacement=0.01)}, {}, 0.02, "smooth hysteresis"),
        ({}, {"envelope": ExponentialEnvelope(b1=0.1, b2=0.3)}, 0.02, "stationary motion"),
        ({"law": None, "damping": 0.02}, {"duration": 5}, 0.05, "build up"),
    ],
)
def test_a_failed_assumption_is_named(oscillator, code, building, motion, barrier, named):
    with pytest.warns(AccuracyWarning, match=f"{named}.*storey 1, at {1e3 * barrier:g} mm"):
        telm(oscillator(**building), dataclasses.replace(code, **motion), barrier)


def test_tables_and_plots(paper):
    from matplotlib.figure import Figure

    simulated, ax = verify(paper, samples=500, rarest=1, rng=1), Figure().subplots()
    assert simulated.to_frame()["first_passage"].tolist() == simulated.first_passage[0].tolist()
    assert simulated.plot(paper.plot(ax)).lines[0].get_ydata() == pytest.approx(paper.first_passage[0])
    assert paper.systems[0][0].plot(Figure().subplots()).lines[0].get_xdata().size == 96


@pytest.mark.parametrize("options", [{"barriers": []}, {"barriers": [-1]}, {"storeys": [0]}, {"storeys": [1, 1]}])
def test_bad_input(oscillator, code, options):
    with pytest.raises(InputError, match=next(iter(options))):
        telm(oscillator(), code, **{"barriers": 0.03} | options)
