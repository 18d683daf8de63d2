import json

import pytest

STUDY = """
format = 1
kind = "{kind}"
[building]
storey_height = 3.0
masses = [5e4, 5e4]
stiffnesses = 8e6
p_delta = true
damping = {{ model = "modal", ratio = 0.05 }}
[devices.roof]
{device}
[ground_motion]
duration = 8.0
cutoff = 65.0
spectrum = {{ model = "eurocode8", ag = 0.15, soil = "B"{correct} }}
[analysis]
barriers = [0.03]
samples = 64
{more}
"""
TUNED = 'model = "tuned-mass"\nfloor = 2\nmass = 5e3\nfrequency = 7.0\ndamping_ratio = 0.15'
DAMPER = 'model = "viscous"\ncoefficient = 5e4\nexponent = 0.5\nbrace_stiffness = 3e7'
MORE = {
    "survival": "",
    "fragility": "levels = [0.1, 0.2, 0.4]",
    "complex-modes": "",
    "stochastic-ida": "scales = [1.0]\niterate = false",
    "telm": "storeys = [1]\nrarest = 1.0",
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(kind, device):
        correct = "" if kind == "stochastic-ida" else ", correct = false"
        (tmp_path / "s.toml").write_text(STUDY.format(kind=kind, device=device, correct=correct, more=MORE[kind]))
        return "s.toml"

    return write


def test_a_tuned_mass_adds_a_mode_to_the_report(study, command, tmp_path):
    assert command("run", study("complex-modes", TUNED)).exit_code == 0
    results = json.loads((tmp_path / "runs/s/results.json").read_text())
    assert (len(results["frequencies"]), len(results["drift_std"])) == (3, 2)
    assert abs(results["largest_gap"]["relative"]) < 0.3


@pytest.mark.parametrize("kind", MORE)
def test_a_power_law_damper_is_taken_or_refused_before_the_run(study, command, kind, tmp_path):
    found = command("run", study(kind, DAMPER), "--workers", 1)
    if kind in ("complex-modes", "stochastic-ida"):
        assert found.exit_code == 2 and "'roof'" in found.output and not (tmp_path / "runs").exists()
    else:
        assert found.exit_code == 0 and (tmp_path / "runs/s/report.html").exists()
