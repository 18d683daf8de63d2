"""A study as a dict, and the study file as a JSON Schema."""

import json
import re
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import studies
from rbdo import InputError
from studies._examples import examples
from studies._kinds import KINDS
from studies._study_file._json_schema import json_schema
from studies._study_file._writing import as_toml

PAGES = sorted((Path(__file__).parents[2] / "docs").rglob("*.md"))
MANUAL = [text for page in PAGES for text in re.findall(r"(?ms)^```toml\n(.*?)^```$", page.read_text(encoding="utf-8"))]


def example(name):
    return tomllib.loads(examples()[name].read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def editor():
    schema = json_schema(KINDS)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", examples())
def test_an_example_is_the_same_as_a_dict_and_meets_the_schema(editor, name):
    assert studies.load(example(name)).keys_and_values() == studies.load(name).keys_and_values()
    editor.validate(example(name))


def test_the_reference_studies_meet_the_schema(editor, shared):
    for path in (shared / "studies").glob("*.toml"):
        assert editor.is_valid(tomllib.loads(path.read_text(encoding="utf-8"))), path.name


@pytest.mark.parametrize("text", [text for text in MANUAL if "\nformat = 1" in f"\n{text}"], ids=lambda text: "")
def test_the_manuals_studies_meet_the_schema(editor, text):
    editor.validate(tomllib.loads(text))


def test_one_item_passes_for_a_list_where_rbdo_takes_it(editor):
    study = example("recorded-motions") | {"records": "examples:synthetic-pulse.csv"}
    assert editor.is_valid(study) and len(studies.load(study).records) == 1


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("lcc-pareto", lambda study: study["building"].update(storey=3)),
        ("lcc-pareto", lambda study: study["building"].update(slab_mass=-1)),
        ("lcc-pareto", lambda study: study["building"]["damping"].update(model="raleigh")),
        ("lcc-pareto", lambda study: study.pop("hazard")),
        ("lcc-pareto", lambda study: study.update(kind="survival")),
        ("four-branch", lambda study: study.update(limit_state={"functoin": "model.py:g"})),
        ("four-branch", lambda study: study.update(format=2)),
    ],
)
def test_the_schema_refuses_what_rbdo_refuses(editor, name, change):
    change(study := example(name))
    assert not editor.is_valid(study)
    with pytest.raises(InputError):
        studies.load(study)


def test_the_command_prints_the_schema(command):
    assert json.loads(command("schema", "telm").stdout)["properties"]["kind"] == {"enum": ["telm"]}
    assert "did you mean 'telm'" in command("schema", "telmm").stderr


def test_a_dict_runs_into_a_folder_that_stands_on_its_own(toy):
    toy(data_txt="measured")
    study = {"kind": "toy", "title": None, "data": Path("data.txt"), "frame": {"mass": np.array([2.0, 1.0])}}
    run = studies.run(study | {"tasks": np.int64(3)})
    assert run.folder == Path("runs/study") and run.results["data"] == "measured" and len(run.results["means"]) == 3
    assert len(repr(run)) < 100 and studies.report(run.folder).exists()
    Path("again.toml").write_bytes((run.folder / "study.toml").read_bytes())
    assert studies.run("again.toml", run.folder).reused


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"kind": "reliability", "limit_state": len}, 'limit_state is a .*"file.py:function"'),
        ({"kind": "reliability", "variables": {1: {}}}, "the key variables.1 must be a string"),
        ({"kind": "reliability", "limit_state": "four-branch", "sead": 1}, "did you mean 'seed'"),
        (["kind"], "a path, an example's name or a dict"),
    ],
)
def test_a_bad_dict_is_explained(study, message):
    with pytest.raises(InputError, match=message):
        studies.load(study)


PLAIN = st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = st.recursive(PLAIN, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=6)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.dictionaries(st.text(), VALUES, max_size=4))
def test_a_table_is_read_back_as_it_was_and_in_its_order(table):
    assert json.dumps(tomllib.loads(as_toml({"table": table}))["table"]) == json.dumps(table)
