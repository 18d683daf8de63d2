import json
import subprocess
import sys
from pathlib import Path

import pytest

import rbdo
import studies
from studies import _examples


def test_help_imports_nothing_heavy(tmp_path):
    (tmp_path / "problems.py").write_text("raise SystemExit('hidden')")
    line = [sys.executable, "-X", "importtime", "-m", "studies", "--help"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in ("Usage: rbdo", "run", "evaluate", "examples", "inspect", "report"))
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "pydantic", "rich", "numba", "matplotlib", "jinja2"}


def test_version(command):
    assert command("--version").stdout == f"rbdo {rbdo.__version__}\n"


def test_data_goes_to_stdout_and_messages_to_stderr(toy, command):
    result = command("run", toy('doubt = "too soft"'))
    assert result.exit_code == 0 and result.stdout.split()[:2] == ["mean", "value"]
    assert result.stderr.splitlines()[-3:] == ["Drawing...", "Warning: too soft", "Report: runs/toy/report.html"]
    again = command("run", "toy.toml")
    assert again.exit_code == 0 and again.stdout == result.stdout and "--overwrite" in again.stderr


def test_no_feasible_design_writes_the_folder_and_gives_status_3(toy, command):
    for _ in range(2):
        result = command("run", toy('infeasible = "drift is too high"'))
        assert result.exit_code == 3 and "No feasible design: drift is too high" in result.stderr
    assert Path("runs/toy/report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nowhere.toml", "no study file"),
        ("run .", "is a folder"),
        ("run toy.toml --workers many", "--workers"),
        ("run toy.toml --out toy.toml/below", "cannot make the run folder"),
        ("run toy.toml --method fast", "--method cannot be 'fast'"),
        ("evaluate lcc-pareto", "the design must have 3 values"),
        ("evaluate toy.toml --design 1;2", "--design must be numbers with commas"),
        ("evaluate toy.toml --design 1,nan", "finite"),
        ("inspect nowhere.csv", "nowhere.csv"),
        ("report .", "no results.json"),
    ],
)
def test_bad_input_gives_status_2(toy, command, arguments, message):
    toy()
    result = command(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and "Traceback" not in result.stderr


def test_a_fault_gives_status_1_and_a_traceback_on_request(toy, command, monkeypatch):
    path = toy()
    monkeypatch.setattr("toy.ToyStudy.run", lambda self, context: 1 / 0)
    quiet, loud = command("run", path), command("run", path, "--traceback")
    assert quiet.exit_code == loud.exit_code == 1
    assert "ZeroDivisionError" in quiet.stderr and "Traceback" not in quiet.stderr and "Traceback" in loud.stderr


def test_evaluate(toy, command):
    result = command("evaluate", toy(), "--design", "-1.5, 4", "--samples", 9, "--json")
    assert json.loads(result.stdout) == {"sum": 2.5, "samples": 9}
    assert command("evaluate", "toy.toml", "--design", "1,2").stdout.splitlines()[2].split() == ["sum", "3"]
    assert not Path("runs").exists()


def test_inspect(command, tmp_path):
    (tmp_path / "site.csv").write_text("PGA (g),annual rate\n0.1,0.01\n1.0,0.0001\n")
    (curve,) = json.loads(command("inspect", tmp_path / "site.csv", "--json").stdout)["curves"]
    assert curve["im_475"] == pytest.approx(0.1 * 4.75**0.5, rel=2e-3)
    assert "PGA" in command("inspect", tmp_path / "site.csv").stdout


def test_examples_are_listed_printed_and_run_by_name(toy, command, tmp_path, monkeypatch):
    (tmp_path / "bundled").mkdir()
    text = '# A small one.\nformat = 1\nkind = "toy"\n'
    (tmp_path / "bundled/small.toml").write_text(text)
    monkeypatch.setattr(_examples, "FOLDER", tmp_path / "bundled")
    assert command("examples").stdout == "small  A small one.\n"
    assert command("examples", "small").stdout == text
    wrong = command("examples", "smal")
    assert wrong.exit_code == 2 and "did you mean 'small'" in wrong.stderr
    assert command("run", "small").exit_code == 0 and Path("runs/small/results.json").exists()


@pytest.mark.parametrize("name", _examples.examples())
def test_a_printed_example_finds_its_files_from_anywhere(command, tmp_path, name):
    saved = tmp_path / "saved.toml"
    saved.write_bytes(command("examples", name).stdout_bytes)
    assert studies.load(saved).keys_and_values() == studies.load(name).keys_and_values()
    assert _examples.description(saved)
