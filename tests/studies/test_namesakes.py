"""A user's own files and folders may be called studies, problems or surrogates."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import studies
from rbdo import InputError


def script(folder, text):
    (folder / "script.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(Path(studies.__file__).parents[1])}
    return subprocess.run([sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True, text=True)


def test_a_script_imports_from_its_own_folders_and_from_ours(tmp_path):
    for name in ("studies", "problems"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "tower.py").write_text(f"HOME = {name!r}")
    text = "from studies import tower, Run\nimport problems.tower\nprint(tower.HOME, problems.tower.HOME, Run.__name__)"
    assert script(tmp_path, text).stdout.split() == ["studies", "problems", "Run"]


@pytest.mark.parametrize("files", [["tower.py"], ["tower.py", "__init__.py"]])
def test_so_does_a_model(toy, files):
    Path("studies").mkdir()
    for name in files:
        Path("studies", name).write_text("MARGIN = 7.0")
    model = "from studies import tower\ndef g(x): return tower.MARGIN + 0 * x[:, 0]"
    assert set(studies.run(toy('limit_state = "model.py:g"', model_py=model)).results["g"]) == {7.0}


def test_a_file_that_hides_a_package_is_named(tmp_path):
    (tmp_path / "problems.py").touch()
    last = script(tmp_path, "import studies\nstudies.run('four-branch')").stderr.splitlines()[-1]
    assert f"InputError: {tmp_path.resolve() / 'problems.py'} hides rbdo's own package 'problems'" in last


@pytest.mark.parametrize("model", ["from studies import g", "import studies\ng = studies.g"])
def test_so_is_a_file_that_a_package_hides_from_a_model(toy, model):
    with pytest.raises(InputError, match=r"not of your studies\.py: rename"):
        studies.run(toy('limit_state = "model.py:g"', model_py=model, studies_py="def g(x): return x[:, 0]"))
