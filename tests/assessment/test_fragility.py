import csv

import numpy as np
import pytest
from scipy import stats

from rbdo import AccuracyWarning, InputError
from rbdo.assessment import complex_modes, fragility_curves, fragility_surface, survival
from rbdo.assessment._fragility import METHODS
from rbdo.assessment._lognormal import fit
from rbdo.dynamics import analyze, simulate
from rbdo.excitation import Seismological, mean_intensity
from rbdo.published import stochastic_averaging

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

BARRIERS, LEVELS = np.array([0.015, 0.03, 0.05, 0.09]), np.geomspace(0.05, 4, 20)


def test_a_point_of_the_surface_is_that_earthquake(frame):
    grid, motion = ([6.5, 7.5], [15, 30, 60], BARRIERS), Seismological(magnitude=7.5, distance=30).motion(cutoff=60)

    def point(**options):
        return fragility_surface(frame, *grid, cutoff=60, **options).by_storey[1, 1]

    assert point() == pytest.approx(1 - survival(frame, motion, BARRIERS).by_storey[-1], abs=1e-12)
    sigma = analyze(frame, motion).drift_std.max(axis=0)[:, None]
    assert point(measure="instant") == pytest.approx(stats.rayleigh.sf(BARRIERS, scale=sigma))
    assert point(method="published") == pytest.approx(stochastic_averaging(frame, motion).exceedance(BARRIERS))
    assert point(method="complex-modes") == pytest.approx(
        complex_modes(frame, motion, method="published").exceedance(BARRIERS)
    )
    assert point(method="simulation", measure="instant", rng=1) == pytest.approx(point(measure="instant"), abs=0.06)
    # The independent value is 0.82, from 8,000 records.
    assert point(method="simulation", samples=2000, rng=1)[2, 3] == pytest.approx(0.82, abs=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_damage_states_do_not_cross(method, frame, firm):
    curves = fragility_curves(frame, firm, LEVELS[:14], BARRIERS, intensity=0.4, method=method, samples=256, rng=1)
    for p in (curves.by_storey, curves.building):
        assert 0 <= p.min() < 0.01 and 0.9 < p.max() <= 1 and np.diff(p, axis=-1).max() < 1e-12
    fitted = curves.lognormal()(np.geomspace(1e-3, 100, 50))
    assert np.nanmax(np.diff(fitted, axis=-1)) <= 0


def test_a_linear_building_has_the_fragility_of_its_scaled_peaks(linear, firm):
    curves = fragility_curves(linear, firm, LEVELS, BARRIERS, period=0.5, method="simulation", samples=1000, rng=2)
    peaks = simulate(linear, firm, samples=1000, rng=2).peak_drifts.max(axis=1) / mean_intensity(firm, 0.5).mean
    assert curves.building == pytest.approx(
        np.mean(np.multiply.outer(np.outer(peaks, LEVELS), 1 / BARRIERS) > 1, 0), abs=0.01
    )
    found = curves.lognormal()
    assert found.median[-1] == pytest.approx(BARRIERS / np.exp(np.log(peaks).mean()), rel=0.01)
    assert found.dispersion[-1] == pytest.approx(np.log(peaks).std(), rel=0.06)
    assert abs(fragility_curves(linear, firm, LEVELS, BARRIERS, period=0.5).gap(curves).difference) < 0.12
    assert len(curves.plot().lines) == 4 and list(curves.to_frame())[:3] == ["level", "storey", "barrier"]


def test_the_surface_has_its_earthquakes_intensities(frame):
    surface = fragility_surface(frame, [5.5, 6.5, 7.5], [30, 45], BARRIERS[:2])
    # The independent mean peak accelerations at 30 km.
    assert surface.intensities(0)[:, 0] == pytest.approx([0.090, 0.198, 0.376], rel=0.04)
    motion = Seismological(magnitude=6.5, distance=45).motion(cutoff=150)
    assert surface.intensities(1.6)[1, 1] == pytest.approx(mean_intensity(motion, 1.6, samples=2048).mean, rel=0.06)
    assert surface.lognormal(1.6).misfit[-1].max() < 0.1
    assert surface.plot(barrier=2).get_xlabel() == "Distance (km)"


def lognormals(medians, dispersions):
    return np.tile(stats.lognorm.cdf(LEVELS[:, None, None], dispersions, scale=medians), (1, 2, 1))


def test_the_fit_recovers_lognormal_curves():
    p = lognormals([0.2, 0.9], [0.3, 0.6])
    separate, shared = fit(LEVELS, p, 0.0, False), fit(LEVELS, p, 0.0, True)
    assert separate.median[0] == pytest.approx([0.2, 0.9], rel=1e-5)
    assert separate.dispersion[0] == pytest.approx([0.3, 0.6], rel=1e-5)
    assert separate(LEVELS) == pytest.approx(p, abs=1e-5) and separate.misfit.max() < 1e-5
    assert 0.3 < shared.dispersion[0, 0] == shared.dispersion[0, 1] < 0.6


@pytest.mark.parametrize(
    ("medians", "dispersion", "words"),
    [
        ([0.2, 90], 0.3, "no lognormal curve is fitted to barrier 2"),
        ([0.2, 5], 0.3, "extrapolated"),
        ([0.2, 1], 1e-3, "no lognormal"),
    ],
)
def test_a_fit_that_the_levels_do_not_define_warns(medians, dispersion, words):
    with pytest.warns(AccuracyWarning, match=words):
        fit(LEVELS, lognormals(medians, dispersion), 0.0, True)


def test_the_table_for_pelicun(tmp_path):
    p = lognormals([0.2, 0.9], 0.4)
    p[:, 0, 1] = 0
    fit(LEVELS, p, 1.25, True).to_pelicun(tmp_path / "f.csv")
    building, storey = csv.DictReader((tmp_path / "f.csv").read_text().splitlines())
    assert list(building.items())[:7] == [
        ("ID", "building"),
        ("Incomplete", "0"),
        ("Demand-Type", "Peak Spectral Acceleration|1.25"),
        ("Demand-Unit", "g"),
        ("Demand-Offset", "0"),
        ("Demand-Directional", "1"),
        ("LS1-Family", "lognormal"),
    ]
    assert (float(building["LS2-Theta_0"]), float(building["LS2-Theta_1"])) == pytest.approx((0.9, 0.4), rel=1e-5)
    assert (storey["ID"], storey["Incomplete"], storey["LS2-Family"], storey["LS2-Theta_0"]) == (
        "storey.1",
        "1",
        "",
        "",
    )


def test_bad_input(frame, firm):
    with pytest.raises(InputError, match="barriers must rise"):
        fragility_curves(frame, firm, LEVELS, [0.03, 0.01])
    with pytest.raises(InputError, match='use the measure "instant"'):
        fragility_curves(frame, firm, LEVELS, BARRIERS, method="complex-modes", measure="peak")
    with pytest.raises(InputError, match="magnitude must be at most"):
        fragility_surface(frame, [7, 12], [10, 20], BARRIERS)
