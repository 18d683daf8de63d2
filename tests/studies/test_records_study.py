import re

import numpy as np
import pandas as pd
import pytest

import studies
from rbdo import InputError
from studies._examples import examples

EXAMPLE = examples()["recorded-motions"].read_text(encoding="utf-8")
OSCILLATOR = f"""
format = 1
kind = "records"
records = [{{ file = "<b>step.txt", dt = 0.005, unit = "g" }}, {{ file = "<b>step.txt", dt = 0.005, unit = "m/s^2" }}]
[building]
storey_height = 2.0
masses = [1.0]
stiffnesses = [{(2 * np.pi) ** 2}]
damping = {{ model = "none" }}
"""


def run(folder, text):
    (folder / "<b>step.txt").write_text("0.1\n" * 400)
    (folder / "records.toml").write_text(text, encoding="utf-8")
    done = studies.run(folder / "records.toml", folder / "out", overwrite=True)
    return done.results, (done.folder / "report.html").read_text(encoding="utf-8")


def test_a_step_doubles_the_static_drift(tmp_path):
    static = 0.1 / (2 * np.pi) ** 2 / 2.0
    results, page = run(tmp_path, OSCILLATOR)
    ratios = [record["drift_ratios"][0] for record in results["records"]]
    assert ratios == pytest.approx([2 * 9.80665 * static, 2 * static], rel=2e-3)
    assert "&lt;b&gt;step.txt (2)" in page
    assert "<b>step" not in page

    results, page = run(tmp_path, OSCILLATOR + '[scaling]\nim = "pga"\nlevel = 0.2\n[analysis]\ndrift_limit = 0.03')
    for record in results["records"]:
        assert record["drift_ratios"][0] == pytest.approx(4 * 9.80665 * static, rel=2e-3)
        assert record["capacity"] == pytest.approx(0.2 * 0.03 / record["drift_ratios"][0], rel=2e-3)
    assert "2 of 2" in page
    assert "Scaled up or down more than 5 times" in page


def test_the_example_states_the_largest_gap(tmp_path):
    results, page = run(tmp_path, EXAMPLE)
    stochastic, drifts = (pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("stochastic", "drifts"))
    gaps = stochastic["analytical"] / stochastic["median"] - 1
    assert f"differs from it by up to {gaps[gaps.abs().idxmax()]:+.0%}" in page
    assert gaps.abs().max() < 0.3
    assert (stochastic["low"] < stochastic["median"]).all()
    assert (stochastic["median"] < stochastic["high"]).all()
    first = results["records"][0]
    chosen = drifts[(drifts["record"] == first["name"]) & (drifts["level"] == results["level"])]
    assert chosen["drift_ratio"].tolist() == pytest.approx(first["drift_ratios"])


@pytest.mark.parametrize(("scaling", "said"), [("", "At their own intensities"), ("levels = [0.5, 1]", "at 1 g")])
def test_without_a_level_the_records_are_checked_as_they_are(tmp_path, scaling, said):
    results, page = run(tmp_path, EXAMPLE.replace("level = 1.0", scaling))
    assert [max(record["drift_ratios"]) for record in results["records"]] == [
        record["as_recorded"] for record in results["records"]
    ]
    assert said in page


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (OSCILLATOR.replace(', unit = "m/s^2"', ""), r"records\[2\].*unit"),
        (OSCILLATOR + '[scaling]\nim = "none"', "give no level"),
        (OSCILLATOR + "[scaling]\nlevels = [1, 0.5]", r"\[scaling\] levels must rise"),
        (OSCILLATOR + "[analysis]\ndrift_limit = 2", "drift_limit"),
        (EXAMPLE.replace("widths =", "#"), "widths is missing"),
    ],
    ids=range(5),
)
def test_bad_input(tmp_path, text, named):
    with pytest.raises(InputError, match=named):
        run(tmp_path, text)
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore:.*constant offset")
@pytest.mark.parametrize("records", ['"set/*.txt"', '["set"]', '[{ file = "set/[ab].txt" }, "set/c.txt"]'])
def test_a_pattern_or_a_folder_gives_capacities_and_their_fragility(tmp_path, records):
    """A pulse of a quarter period swings an undamped oscillator to √2 times its static drift, and a step to twice."""
    (tmp_path / "set").mkdir()
    for name, length in (("a", 400), ("b", 300), ("c", 50)):
        (tmp_path / f"set/{name}.txt").write_text("dt = 0.005 s\nacceleration (g)\n" + "0.1\n" * length + "0\n" * 99)
    text = re.sub("records = .*", f"records = {records}", OSCILLATOR)
    results, page = run(tmp_path, text + '[scaling]\nim = "PGA"\nlevel = 0.25\n[analysis]\ncollapse_drift = 0.05')
    exact = 0.1 * (2 * np.pi) ** 2 / 9.80665 / np.array([2, 2, np.sqrt(2)])
    assert pd.read_csv(tmp_path / "out/collapse.csv")["collapse_capacity"].tolist() == pytest.approx(exact, rel=0.015)
    assert [record["collapsed"] for record in results["records"]] == [True, True, False]
    assert results["collapse"]["fragility"]["median"] == pytest.approx(np.prod(exact) ** (1 / 3), rel=0.01)
    assert "2 of 3" in page
    assert "95% confidence" in page
    assert len(studies.load(tmp_path / "records.toml")._source.files) == 3


def test_a_pattern_that_matches_nothing_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no file matches the pattern .*\*\.AT2"):
        run(tmp_path, re.sub("records = .*", 'records = "*.AT2"', OSCILLATOR))
