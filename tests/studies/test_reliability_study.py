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
MORE = """
def two(x): return 2 - x[:, :2]
def third(x): return x[:, 3] - x[:, 2]
"""
STANDARD = '{ distribution = "normal", mean = 0, std = 1 }'
PARTS = f"""
limit_states.frame = {{ function = "model.py:two", outputs = ["a", "b"] }}
limit_states.c = "model.py:third"
variables = {{ x = {STANDARD}, y = {STANDARD}, z = {STANDARD}, height = 2 }}
"""
OWN = 'limit_state = "model.py:g"\n'


@pytest.fixture
def run(tmp_path, command):
    """Runs a study's text; gives the command's result and results.json."""
    (tmp_path / "model.py").write_text("def g(x):\n    return x[..., 0] - x[..., 1]\n" + MORE)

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


@pytest.mark.parametrize("method", [*METHODS, "svm", "response-surface", "rbf-network", "mlp"])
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
        (PARTS, "need system"),
        (PARTS + 'system = [["a", "b"]]', "leaves out the limit state 'c'"),
        (PARTS + 'system = "series"\nruns = "model.py"', "only the method"),
        (PARTS + 'system = "series"\nruns = "model.py"\nanalysis.method = "svm"', "[runs] model.py"),
        (OWN + VARIABLES + "[partial_factors]", "form or sorm"),
        (OWN + VARIABLES + '[[copulas]]\nfamily = "gumbel"\nbetween = ["load", "Strength"]\ntheta = 0.5', "at least 1"),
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


P = stats.norm.sf(2)


@pytest.mark.parametrize(
    ("system", "method", "pf"),
    [('"series"', "form", 1 - (1 - P) ** 3), ('[["c", "a"], ["c", "b"]]', "svm", P * (1 - (1 - P) ** 2))],
)
def test_a_system_with_a_constant(run, system, method, pf):
    _, results = run(f'{PARTS}system = {system}\nanalysis.method = "{method}"')
    assert results["pf"] == pytest.approx(pf, rel=3 * (results["cov"] or 1e-3))


def test_a_copula(run):
    copula = 'copulas = [{ family = "gumbel", between = ["x", "y"], theta = 2 }]'
    _, results = run(f'{PARTS}system = "series"\n{copula}\nanalysis.method = "monte-carlo"\nanalysis.target_cov = 0.02')
    assert results["pf"] == pytest.approx(1 - (1 - P) ** (1 + 2**0.5), rel=0.06)


def test_sensitivities_and_partial_factors(run, tmp_path):
    _, results = run(f"{OWN}{VARIABLES}[analysis]\nmethod = 'form'\n[partial_factors]\ncharacteristic.load = 4.0")
    strength, load = results["design_values"]
    assert (strength["beta_per_mean"], strength["partial_factor"]) == pytest.approx((2**0.5, 5 / 4.25), rel=1e-3)
    assert (load["beta_per_std"], load["partial_factor"]) == pytest.approx((-1.5 * 2**0.5, 4.25 / 4), rel=1e-3)
    assert "Partial factor" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_table_of_runs_as_a_spreadsheet_saves_it(run, tmp_path):
    rows = [f"{load};{5 - k / 4};{5 - k / 4 - load}" for k in range(5) for load in (3.0, 4.0, 4.5)]
    (tmp_path / "runs.csv").write_text("\r\n".join(["load; Strength;g", *rows]).replace(".", ","), "utf-8-sig")
    _, results = run(f'{OWN}runs = "runs.csv"\n{VARIABLES}[analysis]\nmethod = "svm"')
    assert results["pf"] == pytest.approx(stats.norm.sf(1.5 * 2**0.5), rel=0.02) and results["calls"] <= 12
    assert (tmp_path / "out" / "runs.csv").read_text().count("\n") == 16 + results["calls"] - 1
