import json
import math

import pytest
from scipy import stats

from rbdo.reliability import METHODS
from studies._tables._variables import Variable, random_vector

VARIABLES = """
[variables]
Strength = { distribution = "Normal", mean = 5, cov = 0.1 }
load = { distribution = "norm", parameters = { loc = 3.5, scale = 0.5 } }
"""
CORRELATION = '[[correlations]]\nbetween = ["load", "Strength"]\nvalue = 0.5\n'
OWN = 'limit_state = "model.py:g"\n'


@pytest.fixture
def run(tmp_path, command):
    """Runs a study's text; gives the command's result and results.json."""
    (tmp_path / "model.py").write_text("def g(x):\n    return x[..., 0] - x[..., 1]\n")

    def run(body, *options):
        study, out = tmp_path / "study.toml", tmp_path / "out"
        study.write_text('format = 1\nkind = "reliability"\n' + body)
        done = command("run", study, "--out", out, *options)
        return done, json.loads((out / "results.json").read_text()) if out.exists() else None

    return run


@pytest.mark.parametrize(("example", "pf"), [("four-branch", 2.223e-3), ("isolation-reliability", 0.0369)])
def test_the_examples(command, tmp_path, example, pf):
    assert command("run", example, "--out", tmp_path / "out").exit_code == 0
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert results["converged"] and results["pf"] == pytest.approx(pf, rel=3 * results["cov"])
    assert f"{results['pf']:.3g}" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "reliability.csv").read_text().count("\n") == 2


@pytest.mark.parametrize("table", ['"model.py:g"', '{ function = "model.py:g", vectorized = false }'])
def test_a_users_model_with_correlated_variables(run, table):
    _, results = run(f"limit_state = {table}\n{VARIABLES}{CORRELATION}[analysis]\nmethod = 'FORM'\nmax_points = 1")
    assert results["beta"] == pytest.approx(3) and results["calls"] == 6
    assert results["design_points"][0]["x"] == pytest.approx([4.25, 4.25])


@pytest.mark.parametrize("method", [*METHODS, "svm"])
def test_every_method_can_be_chosen_by_the_command(run, method):
    done, results = run(OWN + VARIABLES + "[analysis]\nlevel_probability = 0.2", "--method", method)
    assert done.exit_code == 0 and results["converged"] and results["method"].startswith(method)
    assert results["pf"] == pytest.approx(stats.norm.sf(1.5 / math.sqrt(0.5)), rel=4 * (results["cov"] or 1e-4))


def test_no_failure_is_reported_as_a_bound(run, tmp_path):
    _, results = run('limit_state = "arc"\n[analysis]\nmethod = "monte_carlo"\nsamples = 1e3')
    assert not results["converged"] and "no failure" in results["warnings"][0]
    assert "&lt; 0.003" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_building_can_be_changed(run):
    building = "[isolation]\ntotal_mass = 150e3\nomega_s = 11\nomega_b = 3.253\nlimit = 0.35\nnon_exceedance = 0.97\n"
    _, results = run(f'limit_state = "isolation-analytical"\n{building}[analysis]\ntarget_cov = 0.03')
    assert results["pf"] == pytest.approx(0.03, rel=0.1) and results["reference_pf"] is None


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('limit_state = "fourbranch"', "did you mean 'four-branch'"),
        (OWN, "needs [variables]"),
        ('limit_state = { function = "model.py:g", vectorised = false }\n' + VARIABLES, "did you mean 'vectorized'"),
        ('limit_state = "absent.py:g"\n' + VARIABLES, "no file"),
        (OWN + VARIABLES.replace("Normal", "lognormol"), "did you mean 'lognormal'"),
        (OWN + VARIABLES.replace(", cov = 0.1", ""), "exactly one of cov, std"),
        (OWN + VARIABLES.replace('"norm"', '"gamma"'), "needs the parameters a"),
        (OWN + VARIABLES.replace("mean = 5", 'mean = "d"'), "mean must be a number"),
        (OWN + VARIABLES + CORRELATION * 2, "given twice"),
        (OWN + VARIABLES + CORRELATION.replace("load", "lode"), "did you mean 'load'"),
        ('limit_state = "isolation-analytical"\n' + VARIABLES, "omega_g, zeta_g, pga"),
        ('limit_state = "convex"\n[isolation]\nlimit = 1.0', "applies only"),
        ('limit_state = "convex"\n[analysis]\nmethod = "subset"', "subset-simulation"),
        ('limit_state = "convex"\n[analysis]\ntarget_cv = 0.1', "did you mean 'target_cov'"),
        ('limit_state = "convex"\n[analysis]\ntarget_cov = 5', "[analysis] target_cov must be below 1"),
        ('limit_state = "convex"\n[analysis]\nmethod = "backward-stratified-sampling"', "add cheap_limit_state"),
        ('limit_state = "convex"\ncheap_limit_state = "saddle"', "only backward-stratified-sampling"),
    ],
)
def test_bad_input_stops_before_a_folder_is_made(run, body, words):
    done, results = run(body)
    assert (done.exit_code, results) == (2, None) and words in " ".join(done.output.split())


def test_a_mean_may_name_a_design_variable():
    variables = {"a": Variable(distribution="normal", mean="d1", std=0.3)}
    assert random_vector(variables, design={"d1": 4.0}).from_standard([1.0]) == pytest.approx([4.3])
