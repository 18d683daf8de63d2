import csv
import json
import re

import pytest

import studies
from rbdo import AccuracyWarning, InputError

STUDY = """
format = 1
kind = "robust"

[building]
storeys = 2
storey_height = 3.0
slab_mass = 35e3
columns = 2
youngs_modulus = 30e9
density = 2500.0
damping = { model = "modal", ratio = 0.05 }

[ground_motion]
duration = 10.0
cutoff = 60.0
spectrum = { model = "kanai-tajimi", s0 = 0.01, omega_g = 15.0, zeta_g = 0.6 }

[design]
lower = 0.2
upper = 0.4

[optimizer]
population = 6
generations = 3
"""
LIMIT = "[constraints]\ndrift_std = 0.008\n"


@pytest.fixture
def write(tmp_path):
    def write(more):
        (tmp_path / "study.toml").write_text(STUDY + more)
        return tmp_path / "study.toml"

    return write


@pytest.mark.parametrize(
    ("method", "design", "drift", "acceleration", "tolerance"),
    [
        ("published", "0.35,0.25,0.15", [4.13, 7.81, 13.91], [14.01, 8.38, 4.57], 0.01),
        ("analytical", "0.35,0.25,0.15", [3.34, 7.51, 15.96], [10.09, 7.04, 1.77], 0.02),
        ("analytical", "0.281,0.283,0.294", [6.36, 5.08, 3.04], [4.60, 3.51, 4.74], 0.02),
        ("simulation", "0.281,0.283,0.294", [6.36, 5.08, 3.04], [4.60, 3.51, 4.74], 0.02),
    ],
)
def test_the_reference_study(shared, command, method, design, drift, acceleration, tolerance):
    done = command("evaluate", shared / "studies/thesis-robust.toml", "--design", design, "--method", method, "--json")
    found = json.loads(done.stdout)
    assert [1e3 * value for value in found["drift_std"]] == pytest.approx(drift, rel=tolerance)
    assert found["acceleration_std"] == pytest.approx(acceleration, rel=tolerance)
    assert found["weight"] == pytest.approx(33_112.5 if design.startswith("0.35") else 33_682.3, abs=0.1)
    assert ("drift_std_stderr" in found) == (method == "simulation")
    assert any(name.startswith("drift_std") for name in found["violated"])


def test_a_published_run_says_that_simulation_disagrees(write, tmp_path):
    with pytest.warns(AccuracyWarning, match="do not build to it"):
        run = studies.run(write(LIMIT), tmp_path / "out", method="published", samples=512, workers=1)
    best = run.results["best"]
    assert run.results["designs"] == [best]
    assert best["drift_std"] == pytest.approx([0.008] * 2, rel=1e-3)
    assert best["drift_std_simulated"][0] > 0.008 + 2 * best["drift_std_stderr"][0]
    (row,) = csv.DictReader((run.folder / "designs.csv").read_text().splitlines())
    assert float(row["x2"]) == best["x"][1] and row["exceeded"].startswith("drift_std in storey 1")
    assert "but not under 512 simulated earthquakes" in (run.folder / "report.html").read_text(encoding="utf-8")


def test_a_front_with_an_uncertain_parameter_by_simulation(write, tmp_path):
    more = """
[objective]
minimize = [{ weight = 1e-3 }, "Drift_Std"]
[constraints]
combined = [{ peak_drift_mean = 1, peak_drift_std = 1, limit = 0.04 }]
[variables]
intensity = { distribution = "lognormal", mean = 1.0, cov = 0.2 }
[analysis]
method = "simulation"
samples = 16
"""
    run = studies.run(write(more), tmp_path / "out", workers=1)
    designs = run.results["designs"]
    assert len(designs) > 2 and run.results["best"] in designs
    for design in designs:
        assert max(map(sum, zip(design["peak_drift_mean"], design["peak_drift_std"], strict=True))) <= 0.04
        assert design["drift_std_analytical"] != design["drift_std"]
    assert "Uncertain parameters" in (run.folder / "report.html").read_text(encoding="utf-8")


def test_no_feasible_design(write, command, tmp_path):
    done = command("run", write("[constraints]\ndrift_std = 1e-4\n"), "--out", tmp_path / "out", "--samples", 64)
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert done.exit_code == 3
    assert (results["best"], results["designs"]) == (None, [])
    assert results["nearest"]["x"][0] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("", "nothing depends on the response"),
        ("[constraints]\ndrift_std = [1.0, 1.0, 1.0]", "[constraints] the limit on drift_std must have 2 values"),
        ("[constraints]\ncombined = [{ limit = 1.0 }]", "a sum needs the factor"),
        (LIMIT + '[objective]\nminimize = "wieght"', "[objective] a figure cannot be 'wieght'"),
        (LIMIT + "[objective]\nminimize = { wieght = 1 }", "did you mean 'weight'"),
        (LIMIT + "[analysis]\ngrid = 3", "add [variables]"),
        (LIMIT + '[variables]\nsoil = { distribution = "normal", mean = 1.0, cov = 0.1 }', "[variables] an uncertain"),
        ('algorithm = "weighted"\n' + LIMIT, "did you mean 'weighted-sum'"),
    ],
)
def test_bad_input_is_named_before_a_folder_is_made(write, tmp_path, more, words):
    with pytest.raises(InputError, match=re.escape(words)):
        studies.run(write(more), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "design", "key"),
    [
        ("robust-frame", [0.38, 0.34, 0.315, 0.27], "drift_std"),
        ("robust-dampers", [0.3, 0.25, 1.4e6, 1.4e6], "peak_drift_std"),
        ("published-lcc", [0.475, 0.4749, 0.3981], "expected_lcc"),
    ],
)
def test_each_example_has_a_feasible_design(name, design, key):
    found = studies.evaluate(name, design, workers=1)
    assert key in found and found["violated"] == []
