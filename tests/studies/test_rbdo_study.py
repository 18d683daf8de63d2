import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from rbdo.reliability import RandomVector, form, gumbel, lognormal, normal

MODEL = """
def cost(d):
    return d[0] + 2 * d[1]

def g(x, d):
    return x[:, 0] * d[0] * d[1] - x[:, 1]

def both(x, d):
    return (g(x, d) + [[0], [1]]).T

def narrow(d):
    return d[0] - 1
"""
BAR = """
cost = "model.py:cost"
target_beta = { bar = 3 }
design = { width = [0.5, 2], depth = [0.5, 2] }
limit_states.bar = "model.py:g"
variables.strength = { distribution = "lognorm", parameters = { s = 0.12, scale = 5 } }
variables.load = { distribution = "lognorm", parameters = { s = 0.16, scale = 2.5 } }
"""
SORA = 'optimizer.algorithm = "sora"\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)

    def write(body):
        (tmp_path / "study.toml").write_text('format = 1\nkind = "rbdo"\n' + body)
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def run(tmp_path, command):
    """Gives the exit status, results.json and the report."""

    def run(name):
        out = tmp_path / "out"
        done = command("run", name, "--out", out, "--workers", 1)
        assert (out / "designs.csv").exists(), done.output
        return done.exit_code, json.loads((out / "results.json").read_text()), (out / "report.html").read_text("utf-8")

    return run


@pytest.mark.parametrize(
    ("example", "cost", "shown"),
    [("youn-choi", 6.7289, "learnt boundary"), ("isolation-rbdo", 164.40, "By time histories")],
)
def test_the_examples(run, example, cost, shown):
    status, results, report = run(example)
    assert status == 0 and results["best"]["cost"] == pytest.approx(cost, rel=0.005) and results["calls"] < 200
    assert np.all(np.array(results["best"]["pf"]) <= results["target_pf"])
    assert results["calls"] + results["check_calls"] <= 600 and "pf of" not in report
    assert shown in report and "Calls saved" in report


def test_a_deterministic_constraint_and_a_skipped_check(run, study):
    _, results, report = run(study(BAR + SORA + 'constraints.narrow = "model.py:narrow"\nverification.max_calls = 0'))
    assert results["best"]["x"] == pytest.approx([1, np.exp(0.6) / 2], rel=1e-3)
    assert (results["status"], results["check_calls"]) == ("unchecked", 0) and "Not checked" in report


def test_a_front(run, study):
    optimizer = 'optimizer = { algorithm = "nsga2", population = 8, generations = 6 }'
    _, results, report = run(study(BAR + "least_pf = 1e-5\n" + optimizer))
    assert len(results["designs"]) > 1 and "Largest failure probability" in report
    for design in results["designs"]:
        assert design["beta"][0] == pytest.approx(np.log(2 * np.prod(design["x"])) / 0.2, abs=0.05)


def test_no_feasible_design(run, study):
    status, results, report = run(study(BAR.replace("2]", "0.8]") + SORA))
    assert status == 3 and "the failure probability is 0.1" in results["infeasible"] and "not feasible" in report


def test_evaluating_a_design(command, study):
    figures = json.loads(command("evaluate", study(BAR), "--design", "1,0.8", "--json").stdout)
    assert figures["cost"] == 2.6 and not figures["feasible"]
    assert figures["pf"][0] == pytest.approx(special.ndtr(-np.log(1.6) / 0.2), rel=0.1)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (BAR.replace("bar = 3", "beam = 3"), "one for each of bar"),
        (BAR.replace("width = [0.5, 2]", "width = [2, 0.5]"), "width must be [lower, upper]"),
        (BAR.replace('limit_states.bar = "model.py:g"', ""), "add [limit_states]"),
        (BAR + 'variables.e = { distribution = "normal", mean = "widht", std = 1 }', "did you mean 'width'"),
        (BAR + 'analysis.method = "form"', "brings its own"),
        (BAR + SORA + "least_pf = 1e-5", "nsga2"),
        (BAR + 'system = "series"', "one number"),
        (BAR + "[isolation]", "remove cost"),
        ("design.omega = [1, 2]\n[isolation]", "did you mean"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(command, study, tmp_path, body, words):
    done = command("run", study(body), "--out", tmp_path / "out")
    assert done.exit_code == 2 and words in " ".join(done.output.split()) and not (tmp_path / "out").exists()


def test_the_opensees_example(run, tmp_path):
    pytest.importorskip("openseespy.opensees", exc_type=(ImportError, RuntimeError))
    folder = shutil.copytree(Path(__file__).parents[2] / "examples" / "opensees", tmp_path / "frame")
    status, results, _ = run(folder / "frame.toml")
    assert status == 0 and results["status"] == "feasible" and results["calls"] < 150
    drift = runpy.run_path(str(folder / "frame.py"))["drift"]
    loads = [normal(400e3, cov=0.1), gumbel(100e3, cov=0.3)]
    inputs = RandomVector([lognormal(380e6, cov=0.07), lognormal(205e9, cov=0.03), *loads])
    peer = form(lambda x: drift(x, results["best"]["x"]), inputs, vectorized=False, max_points=1)
    assert peer.beta == pytest.approx(3.02, abs=0.05)


def test_a_model_with_outputs_a_system_and_the_runs_of_an_earlier_study(run, study, tmp_path):
    body = BAR.replace('"model.py:g"', '{ function = "model.py:both", outputs = ["bar", "tie"] }')
    body += "optimizer = { population = 8, generations = 5 }\n"
    _, first, _ = run(study(body.replace("bar = 3", "bar = 3, tie = 2")))
    assert first["limit_states"] == ["bar", "tie"] and first["best"]["cost"] == pytest.approx(
        2 * np.exp(0.3), rel=0.005
    )
    shutil.move(tmp_path / "out" / "runs.csv", tmp_path / "runs.csv")
    shutil.rmtree(tmp_path / "out")
    _, second, _ = run(study(body.replace("{ bar = 3 }", "3") + 'system = "series"\nruns = "runs.csv"'))
    assert second["best"]["cost"] == pytest.approx(2 * np.exp(0.3), rel=0.005) and second["calls"] < first["calls"]
