import codecs
import copy
import json
import math
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

import studies
from rbdo import InputError
from studies import _examples
from studies._schema import Source, located
from studies._study_file import _load

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)

VALID = {
    "format": 1,
    "kind": "toy",
    "seed": 3,
    "title": "Café",
    "frame": {
        "storeys": 2,
        "mass": [1.5, 2.5],
        "span": [0.0, 4.0],
        "braced": True,
        "damping": {"model": "dry-friction", "force": 2.0, "side": "right"},
        "dampers": [{"model": "viscous", "ratio": 0.1}],
    },
    "optimizer": {"algorithm": "ga", "population": 10},
}


def spelt(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{spelt(key)} = {spelt(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(spelt, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def text_of(data):
    return "".join(f"{spelt(key)} = {spelt(value)}\n" for key, value in data.items())


def parsed(data):
    return _load.parse(Source("s.toml", text_of(data)))


def places(value, above=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield (*above, key)
        yield from places(item, (*above, key))


def holder(data, place):
    for key in place[:-1]:
        data = data[key]
    return data


def dotted(place):
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)[1:]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("frame.storys = 3", "frame.storys is not a known key: did you mean 'storeys'?"),
        ("[fram]", "fram is not a known key: did you mean 'frame'?"),
        ("[frame]\nseed = 2", "frame.seed is not a known key: move it above the first table"),
        ("frame = { mass = 1, MASS = 2 }", "frame.MASS is given twice, in different letter case: remove one"),
        ("frame.storeys = 2.5", "frame.storeys must be a whole number, got 2.5"),
        ("frame.storeys = true", "frame.storeys must be a whole number, got true"),
        ('frame.storeys = "3"', 'frame.storeys must be a whole number, got "3": remove the quotes'),
        ("frame.storeys = 0", "frame.storeys must be at least 1, got 0"),
        ("frame.mass = -35e3", "frame.mass must be above 0, got -35000.0"),
        ("frame.mass = [1, -2]", "frame.mass[2] must be above 0, got -2"),
        ("frame.mass = nan", "frame.mass must be a finite number, got nan"),
        ('frame.mass = "heavy"', 'frame.mass must be a number or a list in square brackets, got "heavy"'),
        ("frame.span = [1, 2, 3]", "frame.span must have at most 2 values, got 3"),
        ("frame.span = [1]", "frame.span[2] is missing: add it"),
        ("frame.braced = 1", "frame.braced must be true or false, got 1"),
        ("frame = 3", "frame must be a table, got 3"),
        ('frame.damping = "viscous"', 'frame.damping must be a table such as { model = "..." }, got "viscous"'),
        ('frame.damping.model = "viscus"', """frame.damping.model cannot be "viscus": did you mean 'viscous'?"""),
        ('frame.damping.modle = "viscous"', "frame.damping.modle is not a known key: did you mean 'model'?"),
        ("frame.damping.ratio = 0.1", 'frame.damping.model is missing: add model = "..." to say which one this is'),
        ('frame.damping.model = "dry-friction"', "frame.damping.force is missing: add it"),
        (
            'frame.named.Roof = { model = "viscous", ration = 0.1 }',
            "frame.named.Roof.ration is not a known key: did you mean 'ratio'?",
        ),
        (
            'frame.dampers = [{ model = "dry-friction", force = 1, side = "lft" }]',
            """frame.dampers[1].side cannot be "lft": did you mean 'left'?""",
        ),
        ("seed = -1", "seed must be at least 0, got -1"),
        ("data = 3", "data: give the path of a file in quotes, got 3"),
    ],
)
def test_an_error_names_the_key_and_the_mend(toy, body, message):
    with pytest.raises(InputError) as error:
        studies.load(toy(body))
    assert str(error.value) == f"toy.toml: {message}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ('format = 2\nkind = "unheard-of"', "format 2 is newer than rbdo .* upgrade"),
        ("format = true", "format must be a whole number"),
        ("fromat = 1", "fromat is not a known key: did you mean 'format'"),
        ("format = 1", "kind is missing.*life-cycle-cost"),
        ('format = 1\nkind = "lifecycle-cost"', "did you mean 'life-cycle-cost'"),
        ("format = 1\nkind = toy", "line 2.*put text in quotes\n    kind = toy"),
        ("mass = 1,5", "decimal point and no commas"),
        ("mass = .5", "a digit on each side"),
        ("mass = 3 kg", "without a unit"),
        ("braced = True", "lower case"),
        ("kind = “toy”", "straight quotes"),
        ('data = "C:\\Users\\me.csv"', "with / in place of"),
        ("seed = 1\nseed = 2\n", "given twice"),
        pytest.param("a = " + "[" * 5000, "nest too deeply", id="deep"),
        pytest.param("#" * 5_000_000, "limit", id="large"),
    ],
)
def test_a_file_that_is_not_a_study(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        studies.load(tmp_path / "s.toml")


def test_several_faults_are_told_at_once(toy):
    with pytest.raises(InputError, match=r"seed must.*\n.*frame.mass must.*\n.*tasks must"):
        studies.load(toy("seed = -1\ntasks = 0\nframe.mass = 0"))


def test_an_older_format_is_migrated(toy, monkeypatch):
    monkeypatch.setattr(_load, "FORMAT", 2)
    monkeypatch.setitem(_load._MIGRATIONS, 1, lambda data: {"tasks": data.pop("jobs"), **data})
    study = studies.load(toy("jobs = 9"))
    assert (study.format, study.tasks) == (2, 9)


def test_paths_start_from_the_study_file(toy, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/site.csv").touch()
    monkeypatch.chdir(tmp_path / "data")
    for written in ("data/site.csv", "data\\site.csv", tmp_path / "data/site.csv"):
        assert studies.load(toy(f"data = '{written}'")).data == tmp_path / "data/site.csv"
    monkeypatch.setattr(_examples, "FOLDER", tmp_path / "data")
    assert studies.load(toy("data = 'examples:site.csv'")).data == tmp_path / "data/site.csv"
    for written, mend in [("data/sites.csv", "did you mean 'site.csv'"), ("data", "folder"), ("x/y", "relative to")]:
        with pytest.raises(InputError, match=f"data: there is no file '{written}'.*{mend}"):
            studies.load(toy(f"data = '{written}'"))


def test_a_missing_study(toy):
    toy()
    with pytest.raises(InputError, match=r"no study file or example 'toi.toml': did you mean 'toy.toml'"):
        studies.load("toi.toml")


def test_a_study_is_frozen(toy):
    with pytest.raises(ValidationError, match="frozen"):
        studies.load(toy()).seed = 2


def test_the_innermost_table_is_named():
    with pytest.raises(InputError, match=r"^\[inner\] bad$"), located("outer"), located("inner"):
        raise InputError("bad")


def test_pasted_text(toy):
    Path("s.toml").write_text("```toml\n" + text_of(VALID).replace(" = ", " =\xa0") + "```\n", encoding="utf-8")
    assert studies.load("s.toml").model_dump() == parsed(VALID).model_dump()


@pytest.mark.filterwarnings("error")
def test_a_guessed_code_page_is_mentioned_where_it_matters(toy):
    Path("s.toml").write_bytes('# Рама\nformat = 1  # один\nkind = "toy"\n'.encode("cp1251"))
    assert studies.load("s.toml").kind == "toy"
    Path("s.toml").write_bytes('format = 1\nkind = "toy"\ntitle = "Рама"'.encode("cp1251"))
    with pytest.warns(UnicodeWarning, match="save it as UTF-8"):
        studies.load("s.toml")


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (codecs.BOM_UTF16_BE, "utf-16-be"), (b"", "cp1252")],
)
def test_any_encoding_and_line_end(toy, mark, encoding, end):
    Path("s.toml").write_bytes(mark + text_of(VALID).replace("\n", end).encode(encoding))
    assert studies.load("s.toml").model_dump() == parsed(VALID).model_dump()


@seeded
@given(st.randoms(use_true_random=False))
def test_letter_case_order_and_whole_floats_change_nothing(toy, random):
    def restyled(value, key=""):
        if isinstance(value, dict):
            keys = random.sample(list(value), len(value))
            return {restyled(key): restyled(value[key], key) for key in keys}
        if isinstance(value, list):
            return [restyled(item) for item in value]
        if isinstance(value, str) and key != "title":
            return random.choice([str.lower, str.upper, str.title])(value)
        return random.choice([int, float])(value) if type(value) in (int, float) and value % 1 == 0 else value

    assert parsed(restyled(VALID)).keys_and_values() == parsed(VALID).keys_and_values()


words = st.text(st.characters(codec="utf-8", exclude_characters="\x7f"), max_size=8)
anything = st.recursive(
    st.booleans() | st.integers() | st.floats() | words | st.sampled_from(["viscous", "model", 10**400]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words | st.just("model"), inner, max_size=3),
    max_leaves=5,
)


@seeded
@given(st.sampled_from(list(places(VALID))), anything)
def test_any_value_is_accepted_or_refused_under_its_key(toy, place, value):
    data = copy.deepcopy(VALID)
    holder(data, place)[place[-1]] = value
    try:
        study = parsed(data)
    except InputError as error:
        assert dotted(place).removesuffix(".model") in str(error) and "pydantic" not in str(error)
    else:
        json.dumps(study.keys_and_values(), allow_nan=False)


@pytest.mark.parametrize("value", [True, "1", math.nan, math.inf, {}])
def test_only_a_number_passes_for_one(toy, value):
    numbers = [place for place in places(VALID) if type(holder(VALID, place)[place[-1]]) in (int, float)]
    assert len(numbers) == 10
    for place in numbers:
        data = copy.deepcopy(VALID)
        holder(data, place)[place[-1]] = value
        with pytest.raises(InputError) as error:
            parsed(data)
        assert f"{dotted(place)} must be" in str(error.value)


@seeded
@given(st.integers(0, 400), st.integers(0, 5), words)
def test_a_damaged_file_is_read_or_refused(toy, at, cut, inserted):
    text = text_of(VALID)
    try:
        assert _load.parse(Source("s.toml", text[:at] + inserted + text[at + cut :])).kind == "toy"
    except InputError as error:
        assert str(error).startswith("s.toml: ")


def test_full_width_letters_an_empty_file_and_shift_jis(toy):
    path = toy()
    path.write_text('format = 1\nkind = "ｔｏｙ"\nframe.damping.model = "Ｖｉｓｃｏｕｓ"', encoding="utf-8")
    assert studies.load(path).frame.damping.model == "viscous"
    path.write_text("\n")
    with pytest.raises(InputError, match=r"toy\.toml is empty"):
        studies.load(path)
    path.write_text('format = 1\nkind = "toy"\ntitle = "表示"', encoding="cp932")
    with pytest.raises(InputError, match="save it as UTF-8"):
        studies.load(path)


def test_thousands_with_commas_are_named(toy):
    with pytest.raises(InputError, match="a decimal point and no commas"):
        studies.load(toy("tasks = 30,000,000"))
