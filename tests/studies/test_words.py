"""Warnings in an engineer's words, in the terminal and in the report."""

import re

import pytest

import studies
from studies._decision._words import Words, plain_message
from studies._study_file._writing import as_toml
from studies._tables._quantities import Written
from studies._tables._shown import Units

STANDING = {
    "format": 1,
    "kind": "design",
    "building": {"weights": ["900 kip"], "stiffnesses": "300 kip/in", "storey_height": "12 ft", "dampers": 2e5},
    "ground_motion": {"duration": 4, "cutoff": 50, "spectrum": {"model": "white-noise"}},
    "hazard": {"power_law": {"k0": 1e-4, "k1": 2.5}, "im_range": [0.05, 0.3]},
    "constraints": {
        "probability": [{"quantity": "drift", "limit": "1 in", "years": 50, "at_most": 1e-3}],
        "response": [{"quantity": "floor_acceleration", "return_period": 475, "at_most": "0.1 g"}],
    },
    "analysis": {"samples": 64},
}


@pytest.mark.parametrize(
    ("raw", "worded"),
    [
        ("the analytical expected_loss is 2 times", "the analytical expected loss is 2 times"),
        ("its limit on total_cost", "its limit on the expected total cost"),
        ("the most violated constraint is weight, by 3%", "the most violated constraint is the weight, by 3%"),
        (
            "above im_range, would add 0.1 to P(collapse in 50 years) = 0.2: raise it",
            "above `im_range`, would add 0.1 to the chance of collapse in 50 years, which is 0.2: raise it",
        ),
        (
            "your model gives no floor_velocity or roof_dampers.force, so expected_lcc is",
            "your model gives no floor velocity or force of the roof dampers, so the expected life-cycle cost is",
        ),
        (
            "the one on peak_drift_mean + 2·peak_drift_std in storey 1",
            "the one on the mean peak storey drift + 2·σ of peak storey drift in storey 1",
        ),
        (
            "constraints.drift_std has 5, and variables.k.cov 15",
            "`constraints.drift_std` has 5, and `variables.k.cov` 15",
        ),
        (
            "max_calls was reached at a cov of 2, so pf",
            "`max_calls` was reached at a coefficient of variation of 2, so the failure probability",
        ),
    ],
)
def test_figures_become_words_and_keys_stay_keys(raw, worded):
    assert plain_message(raw) == worded


@pytest.mark.parametrize(
    "text",
    [
        "a building that stands under its own weight",
        "hazard.csv: check the rates",
        "total_cost/el_centro.AT2 and not el_centro_up.AT2",
        "4 of the 20 calls of my_model.py:total_cost failed",
        "the limit state “total_cost”, and the device 'roof_dampers'",
        'give investigation_time = 50, or minimize = "total_cost"',
        "add [ground_motion], or use `peak_drifts`",
    ],
)
def test_what_the_user_wrote_or_must_write_is_kept(text):
    assert plain_message(text) == text


def test_the_terminal_and_the_report_have_no_raw_names(command, tmp_path):
    (tmp_path / "study.toml").write_text(as_toml(STANDING))
    printed = command("run", tmp_path / "study.toml", "--out", tmp_path / "run", "--workers", 1).stderr
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    shown = re.search("(?s)Read with care(.*?)</aside>", page)[1]
    for text, key in ((printed, "`im_range`"), (shown, "<code>im_range</code>")):
        assert "on the mean peak floor acceleration at 475 years" in text and key in text
        assert "the chance that the storey drift passes 1 in within 50 years" in text
        assert not re.search(r"P\(|\w_\w", text.replace(key, "").partition("Report:")[0])


def test_a_study_without_a_building_has_words_too():
    study = studies.load("four-branch")
    assert study.in_words("no failure, so pf is below 0.1") == "no failure, so the failure probability is below 0.1"


def test_an_error_names_a_figure_in_words():
    study = STANDING | {"constraints": {"probability": [{"quantity": "drift_ratio", "limit": 0.02}]}}
    with pytest.raises(ValueError, match="the chance that the drift ratio passes 2% is on a hazard curve: add years"):
        studies.check(study)


def test_a_sum_of_like_figures_has_their_unit():
    words = Words(Units(Written(), "us"))
    assert words.unit("peak_drift_mean + 2·peak_drift_std in storey 2").name == "in"
    assert words.unit("weight + 2·drift_std").name == words.unit("100·drift_std").name == ""


@pytest.mark.filterwarnings("ignore::rbdo.AccuracyWarning")
def test_a_notebook_shows_the_table_and_the_warnings_in_words(tmp_path):
    study = studies.load(STANDING | {"title": "<b>Shed"})
    run = studies.run(study, tmp_path, workers=1)
    shown = run._repr_html_()
    assert shown.count("<tr>") == len(run.summary.rows) + 1 and f">{run.summary.cells()[-1][-1]}</td>" in shown
    assert "limit on the mean peak floor acceleration" in shown and "report.html" in shown and "<b>" not in shown
