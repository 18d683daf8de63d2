import csv
import re

import numpy as np
import pytest

import studies
from rbdo import InputError
from studies._examples import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

SMALL = {
    "survival": {},
    "fragility-surface": {
        "magnitudes": "[6.0, 7.0, 8.0]",
        "distances": "[20.0, 60.0]",
        "drift_limits": "[0.01]",
        "names": None,
    },
    "complex-modes": {},
    "stochastic-ida": {"scales": "[0.12, 0.36]", "barriers": "[0.09]", "names": None},
}


@pytest.fixture
def run(tmp_path):
    """Runs a small version of an example. Each key replaces its line, or is added to [analysis]."""

    def start(example, method=None, **keys):
        text = (FOLDER / f"{example}.toml").read_text(encoding="utf-8")
        for key, value in (SMALL[example] | keys).items():
            line = "" if value is None else f"{key} = {value}"
            text, found = re.subn(rf"(?m)^{key} = .*$", line, text)
            text += "" if found else f"{line}\n"
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        done = studies.run(tmp_path / "study.toml", tmp_path / "out", method=method, samples=256, workers=1)
        return done.results, (done.folder / "report.html").read_text(encoding="utf-8")

    return start


@pytest.fixture
def table(tmp_path):
    return lambda name: list(csv.DictReader((tmp_path / "out" / name).read_text(encoding="utf-8-sig").splitlines()))


def test_survival_states_its_largest_gap(run, table):
    results, page = run("survival")
    gaps = [float(row["survival_analytical"]) - float(row["survival_simulated"]) for row in table("survival.csv")]
    assert results["largest_gap"]["difference"] == pytest.approx(max(gaps, key=abs))
    assert f"{max(gaps, key=abs):+.3f} ±" in page and page.count("<svg") == 3
    sigma = np.max(results["oscillators"]["drift_std"])
    assert results["barriers"][0] == pytest.approx(sigma * np.array([1.5, 2, 2.5, 3]))


def test_simulation_alone_claims_no_gap(run):
    results, page = run("survival", "simulation", sigmas=None, drift_limits="[0.05, 0.25]")
    assert results["largest_gap"] is None and "No approximate method was run" in page and "none of 256" in page
    assert results["barriers"][2] == pytest.approx([0.15, 0.75])


def test_a_surface_gives_pelicun_its_fits(run, table):
    results, page = run("fragility-surface")
    building = table("pelicun.csv")[0]
    assert building["Demand-Type"] == "Peak Spectral Acceleration|0.87"
    assert float(building["LS1-Theta_0"]) == results["lognormal"]["median"][-1][0] == pytest.approx(0.14, rel=0.1)
    assert len(table("fragility.csv")) == 3 * 2 * 4 and "The largest gap" in page


def test_curves_at_one_instant_are_fitted_to_the_peak(run):
    curves = {"magnitudes": None, "distances": None, "levels": "[0.08, 0.12, 0.16, 0.2, 0.3]", "measure": '"instant"'}
    results, page = run("fragility-surface", **curves)
    median = results["lognormal"]["median"][-1][0]
    peak, instant = (
        np.interp(median, results["levels"], np.ravel(results[key]["building"]))
        for key in ("simulated_peak", "simulated")
    )
    assert instant < 0.2 and peak == pytest.approx(0.5, abs=0.1) and "Damage follows the peak" in page


def test_complex_modes_as_published(run, table):
    results, page = run("complex-modes", "published")
    assert results["by_combination"]["cqc"] == pytest.approx([0.0232, 0.0412, 0.0538], rel=0.005)
    assert results["drift_std"] == results["by_combination"]["convolution"] and len(table("modes.csv")) == 3
    assert results["largest_gap"]["relative"] > 0.3 and f"{results['largest_gap']['relative']:+.1%}" in page


@pytest.mark.parametrize("scales", ["[0.36]", "[0.12, 0.36]"])
def test_stochastic_ida(run, table, scales):
    results, page = run("stochastic-ida", "published", scales=scales)
    assert results["damping_ratios"][-1] == pytest.approx(0.1296, rel=0.002)
    assert float(table("ida.csv")[-1]["intensity"]) == results["intensities"][-1]
    assert "times the yield displacement" in page and "The largest gap" in page


@pytest.mark.parametrize(
    ("example", "keys", "words"),
    [
        ("survival", {"barriers": "[0.1]"}, "exactly one of barriers, drift_limits, sigmas"),
        ("survival", {"sigmas": None, "barriers": "[3.0, 5.0]"}, "barriers are drifts in m"),
        ("survival", {"sigmas": None, "drift_limits": "[0.4, 1.0]"}, "write 0.01 for 1%"),
        ("survival", {"names": '["a"]'}, "one name for each of the 4 sigmas"),
        ("fragility-surface", {"distances": None}, "go together"),
        ("fragility-surface", {"magnitudes": "[7.0, 11.0]"}, r"\[analysis\] magnitude must be at most"),
        ("fragility-surface", {"cutoff": "100.0\nduration = 20.0"}, "its own duration"),
        ("fragility-surface", {"method": "complex-modes"}, "needs bilinear"),
        ("complex-modes", {"modes": "4"}, r"\[analysis\] modes must be at most 3"),
        ("stochastic-ida", {"spectrum": '{ model = "white-noise", s0 = 1.0 }'}, "scales a response spectrum"),
        ("stochastic-ida", {"scales": "[0.3, 0.2]"}, "scales must rise"),
    ],
)
def test_bad_input_makes_no_folder(run, tmp_path, example, keys, words):
    with pytest.raises(InputError, match=words):
        run(example, **keys)
    assert not (tmp_path / "out").exists()
