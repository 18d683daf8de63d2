import csv
import json
import runpy
import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import studies
from rbdo import InputError, ModelError

pytestmark = pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")

STUDY = """
format = 1
kind = "design"
[building]
masses = [5e4]
stiffnesses = {k}
storey_height = 3.5
damping = {{ model = "modal", ratio = 0.05 }}
[ground_motion]
duration = 5.0
cutoff = 60.0
spectrum = {{ model = "kanai-tajimi", s0 = 0.01, omega_g = 15.0, zeta_g = 0.6 }}
[analysis]
samples = 128
"""
DESIGNED = (
    STUDY.format(k='"k"')
    + """
[hazard]
power_law = { k0 = 4e-4, k1 = 2.2 }
im = "PGA"
im_range = [0.15, 2.5]
[cost]
design_life = 50
discount_rate = 0.03
[loss]
replacement_cost = 1e6
hazus = { structure = "S1", design_level = "HC", occupancy = "COM4" }
[design.variables]
k = { lower = 3e6, upper = 1e8, price = 1e-3 }
[objective]
minimize = "total_cost"
[optimizer]
population = 6
generations = 2
"""
)
STANDING = STUDY.format(k="[8e6]") + '[[constraints.probability]]\nquantity = "drift"\nlimit = 0.04\nat_most = 0.9\n'

# A linear oscillator with half the stiffness, by central differences.
MODEL = """
import math, time

def respond(design, dt, acceleration):
    omega = math.sqrt(design.get("k", 8e6) / 2 / 5e4)
    before = now = drift = floor = 0.0
    for ground in list(acceleration):
        after = ((2 - (omega * dt) ** 2) * now - (1 - 0.05 * omega * dt) * before - ground * dt**2)
        after /= 1 + 0.05 * omega * dt
        drift, floor = max(drift, abs(after)), max(floor, abs(omega**2 * now + 0.05 * omega * (after - before) / dt))
        before, now = now, after
    return [drift / 3.5], [floor]

def logged(design, dt, acceleration):
    time.sleep(0.005)
    print(design, sum(acceleration), file=open("calls.log", "a"))
    return respond(design, dt, acceleration)

def fragile(design, dt, acceleration):
    found = respond(design, dt, acceleration)
    if found[0][0] > 0.014:
        print("failed", file=open("calls.log", "a"))
        raise RuntimeError("no convergence")
    return found

short = lambda *_: ([0.01], [])
undefined = lambda *_: ([math.nan], [1.0])
single = lambda design: None

if __name__ == "__main__":
    import sys
    record = [float(line) for line in open("record.txt")]
    assert len(record) == int(sys.argv[2])
    drifts, floors = respond({}, float(sys.argv[1]), record)
    print("collapse" if drifts[0] > 0.014 else f"{drifts[0]!r} {floors[0]!r}")
"""


@pytest.fixture
def study(tmp_path):
    def write(text, model, extra="", calls=20):
        (tmp_path / "frame.py").write_text(textwrap.dedent(MODEL))
        model = f"frame.py:{model}" if isinstance(model, str) else model
        table = f"[verification]\nmodel = {json.dumps(model)}\nmax_calls = {calls}\n{extra}"
        (tmp_path / "study.toml").write_text(text + table)
        return tmp_path / "study.toml"

    return write


def test_a_killed_run_resumes_and_delivers_the_users_figures(study, launch, until, lines, tmp_path):
    path = study(DESIGNED, "logged", calls=100)
    process = launch("run", path, "--out", "out")
    until(lambda: len(lines("calls.log")) > 35, 600)
    process.kill()
    process.communicate()
    assert not (tmp_path / "out/results.json").exists()
    results, calls = studies.run(path, tmp_path / "out", workers=2).results, lines("calls.log")
    # Only the call that was being handed over at the kill is made twice.
    assert len(set(calls)) == results["model_calls"] <= 100 and len(calls) <= len(set(calls)) + 1

    best, (first, *_) = results["best"], results["verification"]["designs"]
    assert best["verified"] and not best["storey_model"]["verified"] and best["x"][0] > 1.1 * first["x"][0]
    truth = studies.evaluate(study(DESIGNED.replace("= 128", "= 2048"), "respond"), [best["x"][0] / 2])
    assert abs(best["expected_loss"] - truth["expected_loss"]) < 3 * best["expected_loss_stderr"]
    assert truth["expected_loss"] - best["storey_model"]["expected_loss"] > 5 * best["expected_loss_stderr"]
    assert sum(best["loss_by_cause"].values()) == pytest.approx(best["expected_loss"])
    with (tmp_path / "out/designs.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["expected_loss"]) == best["expected_loss"]
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "The two models against each other" in report and "was then moved to suit your model" in report


def test_a_command_gives_what_a_function_does_and_failures_are_counted(study, lines, tmp_path):
    function = studies.run(study(STANDING, "fragile", 'on_failure = "collapse"'), tmp_path / "a").results
    assert function["verification"]["failed_calls"] == len(lines("calls.log")) > 0
    line = [sys.executable, "-S", "frame.py", "{{dt}}", "{{samples}}"]
    command = studies.run(study(STANDING, line), tmp_path / "b", workers=2).results
    assert command["best"]["probabilities"] == function["best"]["probabilities"]
    assert command["verification"]["failed_calls"] == 0 < command["verification"]["agreement"]["collapses"][1]


@pytest.mark.parametrize(
    ("model", "calls", "error", "message"),
    [
        ("short", 20, ModelError, "frame.py:short must return 1 peak drift ratio.* It returned 1 and 0 values"),
        ("undefined", 20, ModelError, 'it returned NaN\n.*on_failure = "collapse"'),
        ("single", 20, InputError, "must take three arguments: design, dt and acceleration"),
        ("respond", 3, InputError, "verification.*max_calls = 3 is too few for an error bar"),
    ],
)
def test_mistakes_get_a_plain_message(study, tmp_path, model, calls, error, message):
    with pytest.raises(error, match=message):
        studies.run(study(STANDING, model, calls=calls), tmp_path / "out")


def test_the_storey_model_of_the_example_stands_for_its_frame(tmp_path):
    pytest.importorskip("openseespy.opensees", exc_type=(ImportError, RuntimeError))
    folder = shutil.copytree(Path(__file__).parents[2] / "examples" / "opensees", tmp_path / "frame")
    stored = np.loadtxt(folder / "pushover.csv", delimiter=",", skiprows=1)
    assert runpy.run_path(str(folder / "steel_frame.py"))["pushover"]() == pytest.approx(stored, rel=1e-4)
    text = (folder / "dampers.toml").read_text()
    text = text.replace("lower = 0.0, upper = 3e6", "lower = 5e5, upper = 5e5").replace("= 300", "= 20")
    (folder / "dampers.toml").write_text(text.replace("at_most = 0.02", "at_most = 0.2") + "[analysis]\nsamples = 128")
    found = studies.run(folder / "dampers.toml", tmp_path / "out").results["verification"]
    assert found["failed_calls"] == 0 and found["agreement"]["largest_drift"] == pytest.approx(1, abs=0.25)


def test_a_cheaper_baseline_leads_a_verified_report_too(study, tmp_path):
    dear = DESIGNED.replace("lower = 3e6, upper = 1e8, price = 1e-3", "lower = 9e7, upper = 1e8, price = 0.1")
    dear = dear.replace("[design.variables]", "[design]\nbaseline = [3e7]\n[design.variables]")
    run = studies.run(study(dear, "respond", calls=60), tmp_path / "out", workers=1)
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert page.partition("<h2>")[2].startswith("The baseline design costs less") and "Recommended" not in page
    assert run.summary.caption.startswith("The baseline design has") and "by the storey model" in run.summary.caption
