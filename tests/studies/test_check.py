"""`rbdo check`, and the estimate of its time that a run gives."""

import io
import json
import math
from pathlib import Path
from types import SimpleNamespace

import pytest

import studies
from studies._cli import _progress
from studies._cli._console import duration
from studies._examples import examples

SMALL = sorted((Path(__file__).parents[1] / "released/small").glob("*.toml"))


@pytest.fixture(autouse=True)
def one_trial(monkeypatch):
    monkeypatch.setattr("studies._preview._TRIAL_SECONDS", 0)


def test_the_expected_time_is_that_of_the_first_steps_times_their_number(toy, command, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.perf_counter, clock.sleep = lambda: clock.now, lambda seconds: setattr(clock, "now", clock.now + seconds)
    path = toy("tasks = 600\npause = 3\nframe.mass = [2e3, 1e3]")
    monkeypatch.setattr("toy.time", clock)
    monkeypatch.setattr("studies._preview.time", clock)
    assert json.loads(command("check", path, "--json").stdout)["expected_seconds"] == 1800
    printed = command("check", path).stdout
    assert "2,000, 1,000 kg" in printed and "Expected time: about 30 min" in printed
    assert list(Path().iterdir()) == [Path("toy.toml")]


def test_a_users_model_is_not_called(toy, command):
    result = command("check", toy('limit_state = "model.py:g"', model_py="def g(x): open('called', 'w')"))
    assert result.exit_code == 0 and "depends on the calls of the model" in result.stdout
    assert "model.py" in result.stdout and not Path("called").exists()


def test_a_bad_study_gives_status_2(toy, command):
    result = command("check", toy("frame.mass = [1, 2, 3]"))
    assert (result.exit_code, result.stdout) == (2, "") and "[frame] mass must have 2 values" in result.stderr


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.stem)
def test_every_kind_says_what_it_understood(path):
    found = studies.check(path, workers=1)
    facts = {fact["name"].removesuffix(" of the middle design"): fact["value"] for fact in found["facts"]}
    if path.stem in ("reliability", "rbdo"):
        assert "mean 2.5, standard deviation 0.5" in facts["load"] and found["expected_seconds"] is None
        return
    assert 0 < found["expected_seconds"] < 60
    if path.stem in ("life-cycle-cost", "robust"):
        columns = 4 * 3.2 * 2500 * {"life-cycle-cost": 0.35, "robust": 0.375}[path.stem] ** 2
        assert facts["Weight"] == pytest.approx(2 * (60e3 + columns) * 9.80665e-3, rel=0.02)
    else:
        assert facts["Weight"] == pytest.approx(196.1, abs=0.2)
        assert facts["Periods"] == pytest.approx([2 * math.pi * math.sqrt(20e3 / 1.5e6)])
    if path.stem == "life-cycle-cost":
        assert facts["PGA at 475 years"] == pytest.approx((475 * 2.5e-4) ** (1 / 2.1))


def test_warnings_are_shown(command, tmp_path):
    (tmp_path / "tonnes.toml").write_text(examples()["survival"].read_text().replace("e5", "e1"))
    result = command("check", tmp_path / "tonnes.toml", "--samples", 64, "--method", "simulation")
    assert result.exit_code == 0 and "first period" in result.stderr and "no warnings" not in result.stdout


@pytest.mark.parametrize("terminal", [False, True])
def test_a_run_estimates_its_time_from_its_first_steps(monkeypatch, terminal):
    errors, clock = io.StringIO(), SimpleNamespace(now=0.0)
    errors.isatty, clock.monotonic = lambda: terminal, lambda: clock.now
    monkeypatch.setattr("sys.stderr", errors)
    monkeypatch.setattr(_progress, "time", clock)
    with _progress.progress_display() as progress:
        progress("Searching", 0, 200)
        clock.now = 3.0
        progress("Searching", 1, 200)
    assert "Searching: 1 of 200, about 9.9 min more" in errors.getvalue()


def test_steps_that_were_replayed_are_soon_forgotten(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(_progress, "time", clock)
    stage = _progress._Stage("Searching", 0, 100)
    for done in range(1, 61):
        clock.now += 0.001 if done <= 50 else 10
        stage.advance(done, 100)
    assert stage.left() == pytest.approx(400)


def test_times_are_given_in_a_unit_that_suits_them():
    seconds = [3.14e-6, 0.0314, 3.14, 314, 31400, 3.14e6]
    assert list(map(duration, seconds)) == ["3.1 µs", "31 ms", "3.1 s", "5.2 min", "8.7 h", "36 days"]


def test_a_log_is_not_silent_for_long(monkeypatch, until):
    monkeypatch.setattr(_progress, "_SILENT_SECONDS", 0.01)
    monkeypatch.setattr(_progress, "_LONG_SILENCE_SECONDS", 0.01)
    said = []
    monkeypatch.setattr(_progress, "say", said.append)
    with _progress.progress_display():
        until(lambda: len(said) > 1, seconds=20)
    assert said[0] == "Preparing..." and said[1].startswith("Still working")


def test_a_search_is_announced_before_its_first_generation(toy):
    seen = []
    studies.run(toy('optimizer = { algorithm = "pso", generations = 2 }'), progress=lambda *step: seen.append(step))
    assert [step[1:] for step in seen if step[0] == "Searching"] == [(0, 2), (1, 2), (2, 2)]


ON_BEARINGS = {
    "kind": "design",
    "building": {"masses": [6e5], "stiffnesses": 8e8, "storey_height": 4, "dampers": 1e6},
    "devices": {"b": {"model": "isolator", "base_mass": 4e5, "strength": 4e5, "yield_displacement": 0.015}},
    "hazard": {"file": "examples:hazard.csv", "im": "SA(2.0)"},
    "constraints": {"response": [{"quantity": "drift", "return_period": 475, "at_most": 0.1}]},
}


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize(
    ("stiffness", "start"),
    [
        (1e6, "the hazard curves end at 3 s, but the building sways with a period of 6.3 s"),
        ({"lower": 1e6, "upper": 2e6}, "for the middle design, the hazard curves end at 3 s"),
        ({"lower": 1e6, "upper": 2e7}, "for the design at the lower bounds, the hazard curves end at 3 s"),
        ({"lower": 5e6, "upper": 2e7}, None),
    ],
)
def test_curves_that_end_before_the_period_are_named(monkeypatch, stiffness, start):
    monkeypatch.setattr("studies._runner.timed", lambda preview: {})
    designed = isinstance(stiffness, dict)
    study = ON_BEARINGS | {
        "devices": {"b": ON_BEARINGS["devices"]["b"] | {"stiffness": "k" if designed else stiffness}}
    }
    study |= {"design": {"variables": {"k": stiffness | {"price": 1e-3}}}} if designed else {}
    found = studies.check(study, workers=1)["warnings"]
    assert [message.startswith(start) for message in found] == [True] * bool(start)


SHAKEN = {
    "building": {"masses": [1e5] * 2, "stiffnesses": 4e7, "storey_height": 3, "dampers": 1e5},
    "ground_motion": {"duration": 4, "cutoff": 50, "spectrum": {"model": "white-noise"}},
}
STRONG = SHAKEN | {"ground_motion": SHAKEN["ground_motion"] | {"spectrum": {"model": "white-noise", "s0": 0.05}}}
YIELDING = SHAKEN["building"] | {"hysteresis": {"model": "bilinear", "post_yield_ratio": 0.2, "yield_drift": 0.003}}
LOSSES = {
    "kind": "design",
    "hazard": {"power_law": {"k0": 1e-4, "k1": 2.5}, "im_range": [0.02, 0.2]},
    "cost": {"design_life": 50, "discount_rate": 0.03},
    "loss": {"replacement_cost": 1e6, "demolition": {"median": 0.01, "dispersion": 0.3}}
    | {"hazus": {"structure": "S1", "design_level": "HC", "occupancy": "COM4"}},
}


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize(
    ("study", "words"),
    [
        (SHAKEN | LOSSES, "never demolished"),
        (SHAKEN | LOSSES, "earthquakes above im_range are left out"),
        (STRONG | {"kind": "survival", "analysis": {"barriers": [0.02], "method": "published"}}, "uncorrelated"),
        (STRONG | {"kind": "complex-modes", "building": YIELDING, "analysis": {"barriers": [0.1]}}, "permanent set"),
        (
            SHAKEN | {"kind": "fragility", "building": YIELDING, "analysis": {"barriers": [0.1], "levels": [0.3, 1]}},
            "permanent set",
        ),
        (
            STRONG | {"kind": "telm", "building": YIELDING, "analysis": {"barriers": [0.02], "storeys": [1]}},
            "has a corner",
        ),
    ],
)
def test_check_warns_of_what_a_run_would(tmp_path, monkeypatch, study, words):
    monkeypatch.setattr("studies._runner.timed", lambda preview: {})
    foreseen = [message for message in studies.check(study, workers=1)["warnings"] if words in message]
    assert len(foreseen) == 1
    assert foreseen[0] in studies.run(study, tmp_path, samples=64, workers=1).results["warnings"]


RECORDED = {
    "kind": "design",
    "ground_motion": {"records": str(Path(studies.__file__).parent / "examples/synthetic-*.csv")},
    "constraints": ON_BEARINGS["constraints"],
}


def swaying(period):
    return {"building": SHAKEN["building"] | {"masses": [1e5], "stiffnesses": 1e5 * (2 * math.pi / period) ** 2}}


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
@pytest.mark.parametrize(("period", "warned"), [(2.0, False), (5.0, True)])
def test_recorded_motions_beyond_the_curves_are_named(monkeypatch, period, warned):
    monkeypatch.setattr("studies._runner.timed", lambda preview: {})
    found = studies.check(RECORDED | swaying(period) | {"hazard": ON_BEARINGS["hazard"]}, workers=1)["warnings"]
    assert any("the hazard curves end at 3 s" in message for message in found) == warned


@pytest.mark.parametrize(("period", "im"), [(0.19, "0.2"), (1.9, "2.0")])
def test_a_missing_measure_is_suggested_by_the_period(period, im):
    with pytest.raises(ValueError, match=rf'im = "SA\({im}\)", which is nearest to .* {period} s'):
        studies.check(RECORDED | swaying(period) | {"hazard": {"file": "examples:hazard.csv"}}, workers=1)
