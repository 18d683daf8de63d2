import warnings

import pytest

import studies
from rbdo import AccuracyWarning, InputError
from studies._examples import examples


def doubts(monkeypatch, tmp_path, example, old="", new=""):
    """What the checks before a run warn of."""
    text = examples()[example].read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "study.toml").write_text(text.replace(old, new), encoding="utf-8")
    study = studies.load(tmp_path / "study.toml")
    for step in ("read_design", "evaluate"):
        monkeypatch.setattr(type(study), step, lambda *_: {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return studies.evaluate(study, [1.0]).get("warnings", [])


@pytest.mark.parametrize("example", examples())
def test_no_example_is_doubted(monkeypatch, tmp_path, example):
    assert doubts(monkeypatch, tmp_path, example) == []


@pytest.mark.parametrize(
    ("example", "old", "new", "words"),
    [
        ("lcc-pareto", "60e3", "60", "not in tonnes"),
        ("lcc-pareto", "yield_drift = 0.006", "yield_drift = 0.6", "for 0.6%, write 0.006"),
        ("robust-frame", "2500.0", "25.0", "density of 25 kg/m³"),
        ("recorded-motions", "30e9", "30e3", "first period of 522 s"),
        ("telm", "[30e3]", "[30]", "first period of 0.0237 s"),
        ("complex-modes", "[7.25e6, 4e6, 2e6]", "[7.25e3, 4e3, 2e3]", "first period of 51.8 s"),
    ],
)
def test_a_slip_in_units_is_named(monkeypatch, tmp_path, example, old, new, words):
    assert words in " ".join(doubts(monkeypatch, tmp_path, example, old, new))


@pytest.mark.parametrize(("example", "design"), [("lcc-pareto", [460, 430, 390]), ("robust-frame", [380] * 4)])
def test_a_design_in_millimetres_is_refused(example, design):
    with pytest.raises(InputError, match="widths in m"):
        studies.evaluate(example, design)
