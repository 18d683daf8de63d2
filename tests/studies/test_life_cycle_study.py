"""The kind `life-cycle-cost`, through the command."""

import csv
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import studies
from rbdo import AccuracyWarning, InputError
from rbdo.dynamics import analyze
from rbdo.excitation import mean_intensity
from studies import _examples

EXAMPLE = (_examples.FOLDER / "lcc-pareto.toml").read_text(encoding="utf-8")
QUICK = EXAMPLE.replace("population = 40", "population = 8").replace("generations = 40", "generations = 2")
QUICK += "\n[analysis]\nsamples = 128\n"


def rbdo(*arguments):
    return subprocess.run([sys.executable, "-m", "studies", *map(str, arguments)], capture_output=True, text=True)


def run(study, folder, *options):
    done = rbdo("run", study, "--out", folder, *options)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


def written(folder, text, **lines):
    """The study, with the line that sets each key replaced."""
    for key, line in lines.items():
        text, count = re.subn(rf"(?m)^{key} = .*$", line, text)
        assert count == 1
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("name", "total", "ends"), [("site-lcc", 116_690, (107_950, 133_000)), ("thesis-lcc", 115_590, (113_300, 117_800))]
)
def test_the_reference_studies(shared, tmp_path, name, total, ends):
    study = shared / "studies" / f"{name}.toml"
    results = run(study, tmp_path)
    best, designs = results["best"], results["designs"]
    initial, expected, stderr = (
        np.array([d[key] for d in designs]) for key in ("initial_cost", "expected_lcc", "expected_lcc_stderr")
    )
    assert best["total_cost"] == pytest.approx(total, rel=0.002) == min(d["total_cost"] for d in designs)
    assert len(designs) >= 25 and initial[0] < ends[0] and initial[-1] > ends[1]
    assert np.all(np.diff(initial) > 0) and np.all(np.diff(expected) < 0)
    assert np.diff(initial).max() < 0.1 * np.ptp(initial)
    assert np.all((stderr <= 0.03 * expected)[expected > 1e-3])
    assert all(np.all(np.diff(d["x"]) <= 0) for d in designs)
    with (tmp_path / "designs.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["expected_lcc"]) for row in csv.DictReader(file)] == expected.tolist()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("Recommended design") < page.index("<svg") and f"{round(best['total_cost']):,}" in page

    design = ",".join(map(repr, best["x"]))
    again = rbdo(
        "evaluate", study, "--design", design, "--json", "--method", "simulation", "--samples", results["samples"]
    )
    assert json.loads(again.stdout)["expected_lcc"] == pytest.approx(best["expected_lcc"], rel=1e-9)
    assert json.loads(again.stdout)["violated"] == []


def test_the_same_seed_gives_the_same_results_with_any_workers(tmp_path):
    study = written(tmp_path, QUICK)
    assert run(study, tmp_path / "one", "--workers", 1) == run(study, tmp_path / "three", "--workers", 3)


def test_ten_storeys(tmp_path):
    study = written(tmp_path, QUICK, storeys="storeys = 10", lower="lower = 0.3", upper="upper = 0.7")
    best = run(study, tmp_path / "run")["best"]
    assert len(best["x"]) == 10
    assert best["expected_lcc_analytical"] == pytest.approx(best["expected_lcc"], rel=0.25)


def test_a_search_by_simulation_with_a_users_spectrum_and_weighted_sums(tmp_path):
    (tmp_path / "site.py").write_text("import numpy as np\n\ndef density(w, t):\n    return w**2 * np.exp(-w / 6)\n")
    study = written(
        tmp_path,
        QUICK,
        spectrum='spectrum = { model = "function", function = "site.py:density" }',
        hysteresis="",
        cutoff="cutoff = 60",
        algorithm='algorithm = "weighted-sum"\nweights = 3',
    )
    results = run(study, tmp_path / "run", "--method", "simulation")
    assert results["method"] == "simulation"
    assert results["best"]["expected_lcc_analytical"] == pytest.approx(results["best"]["expected_lcc"], rel=0.25)


def test_no_feasible_design_is_status_3_with_the_constraint(tmp_path):
    study = written(tmp_path, QUICK, taper="taper = true\ndrift_mode = { pga = 0.4, limit = 1e-5 }")
    done = rbdo("run", study, "--out", tmp_path / "run")
    assert done.returncode == 3
    assert "most violated constraint is the σ of drift ratio in storey 1" in " ".join(done.stderr.split())
    assert json.loads((tmp_path / "run" / "results.json").read_text(encoding="utf-8"))["best"] is None


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ({"slab_mass": "slab_mas = 6e4"}, "slab_mas.*did you mean 'slab_mass'"),
        ({"slab_mass": "slab_mass = -6e4"}, "building.slab_mass.*above 0"),
        ({"slab_mass": 'slab_mass = "heavy"'}, "building.slab_mass.*number"),
        ({"slab_mass": "masses = [1e4, 1e4, 1e4]"}, "stiffnesses is missing"),
        ({"lower": "lower = [0.3, 0.3]"}, r"\[design\] lower.*3 values, got 2"),
        ({"lower": "lower = [0.3, 0.8, 0.3]"}, r"\[design\] lower is above upper.*storey 2"),
        ({"im_range": "im_range = [0.05, 9.0]"}, "im_range.*narrow it"),
        ({"levels": 'file = "nowhere.csv"', "rates": ""}, "hazard.file.*no file"),
        ({"upper": "upper = 70"}, "give widths in m"),
        ({"damping": ""}, "damping is missing"),
        (
            {"hysteresis": 'hysteresis = { model = "bouc-wen", post_yield_ratio = 0.1 }'},
            "building.hysteresis.*yield_drift",
        ),
        ({"envelope": 'envelope = { model = "exponential", b1 = 0.3, b2 = 0.1 }'}, "ground_motion.envelope.*b2"),
        ({"cutoff": "cutoff = 100\npga = 0.3"}, "remove pga"),
        ({"discount_rate": "discount_rate = 3"}, r"\[cost\] discount_rate"),
        ({"algorithm": 'algorithm = "nsga"'}, "did you mean 'nsga2'"),
    ],
)
def test_bad_input_names_the_key_and_touches_nothing(tmp_path, lines, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        studies.run(written(tmp_path, QUICK, **lines), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_bad_input_is_status_2_without_a_traceback(tmp_path):
    done = rbdo("run", written(tmp_path, QUICK, slab_mass="slab_mass = -1"), "--out", tmp_path / "run")
    assert (done.returncode, done.stdout) == (2, "") and "slab_mass" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ({"cutoff": "cutoff = 120\ncalibration = { s0 = 1.0, pga = 0.3 }"}, r"mean peak of 2\.\d g, not 0.3 g"),
        ({"duration": "duration = 2.0"}, "envelope is still strong"),
        ({"samples": 'method = "published"'}, "understates"),
    ],
)
def test_doubtful_input_is_a_warning(tmp_path, lines, words):
    with pytest.warns(AccuracyWarning, match=words):
        studies.evaluate(written(tmp_path, QUICK, **lines), [0.45, 0.42, 0.36])


def test_evaluate_judges_the_constraints_by_its_own_method(tmp_path):
    design, study = [0.3, 0.3, 0.3], written(tmp_path, QUICK, taper="drift_mode = { pga = 0.5, limit = 1e-9 }")
    loaded = studies.load(study)
    motion = loaded.ground_motion.shape(1)
    building = loaded._space.building(design)
    drifts = analyze(building, motion.scaled(0.5 / mean_intensity(motion).mean)).drift_std
    study = written(tmp_path, QUICK, taper=f"drift_mode = {{ pga = 0.5, limit = {1.01 * drifts.max() / 3.2} }}")
    assert studies.evaluate(study, design)["violated"] == []
    assert studies.evaluate(study, design, method="simulation")["violated"] != []
