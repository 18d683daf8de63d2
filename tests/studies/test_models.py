import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import studies
from rbdo import AccuracyWarning, InputError, ModelError
from studies._context import Context
from studies._run_folder._journal import Journal
from studies._user_models._calls import Caller

X = np.random.default_rng(1).normal([3, 2], 1, (20, 2))  # the points of the toy study
G = X[:, 0] - X[:, 1]
PYTHON = f'"{sys.executable}", "-S", "-E"'
SCALAR = 'limit_state = { function = "model.py:g", vectorized = false }'


@pytest.fixture
def context():
    caller = Caller(2)
    yield Context(seed=1, caller=caller)
    caller.close()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where commands get their folders."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_each_form_of_function(toy, context):
    model = """
        def g(x, d): return x[:, 0] * d[0] - x[:, 1]
        def one(x, d): return x[0] * d[0] - x[1]
        def cost(d): return int(d[0] * d[1])
    """
    for table in ('"model.py:g"', '{ function = "model.py:one", vectorized = false }'):
        study = studies.load(toy(f'limit_state = {table}\ncost = "model.py:cost"', model_py=model))
        g = study.limit_state.bind(context, ["r", "s"], ["k"])
        for n in (0, 1, 2, 20):
            np.testing.assert_array_equal(g(X[:n], [2.0]), 2 * X[:n, 0] - X[:n, 1])
    cost = study.cost.bind(context, ["b", "h"])
    assert cost(np.array([2, 3])) == 6.0
    assert cost(np.array([[2, 3], [4, 5]])).tolist() == [6, 20]


def test_an_infinite_margin_is_not_a_failed_call(toy, context):
    study = studies.load(toy('limit_state = "model.py:g"', model_py="def g(x): return x[:, 0] * float('inf')"))
    assert study.limit_state.bind(context, ["r"])([[1], [-1]]).tolist() == [np.inf, -np.inf]


def test_a_file_named_problems_hides_nothing(toy):
    model = """
        import problems, neighbour
        assert hasattr(problems, "__path__")
        def g(x): return x[:, 0] - x[:, 1] + neighbour.ZERO + float(open("zero.txt").read())
    """
    path = toy('limit_state = "problems.py:g"', problems_py=model, neighbour_py="ZERO = 0", zero_txt="0")
    assert studies.run(path).results["g"] == G.tolist()
    assert not Path("__pycache__").exists()


def test_workers_are_processes(toy, lines, is_running):
    model = """
        import os, time
        def g(x):
            with open("pids.log", "a") as log:
                print(os.getpid(), file=log)
            while len(set(open("pids.log"))) < 2:
                time.sleep(0.01)
            return x[0] - x[1]
    """
    assert studies.run(toy(SCALAR, model_py=model), workers=2).results["g"] == G.tolist()
    pids = set(lines("pids.log"))
    assert len(pids - {str(os.getpid())}) == 2 and not any(map(is_running, pids))


def test_a_call_is_journalled_while_an_earlier_one_still_runs(toy, launch, until, lines):
    model = f"""
        import os, time
        def g(x):
            while x[0] == {float(X[0, 0])!r} and not os.path.exists("go"):
                open("stuck.log", "w").write(str(os.getpid()))
                time.sleep(0.05)
            time.sleep(0.005)
            with open("calls.log", "a") as log:
                print(x[0], file=log)
            return x[0] - x[1]
    """
    path = toy(SCALAR, model_py=model)
    process = launch("run", path, "--out", "out", "--workers", 2)
    until(lambda: len(lines("calls.log")) == 19 and lines("stuck.log"))
    with closing(Journal(Path("out/journal.sqlite"))) as journal:
        until(lambda: journal._execute("SELECT count(*) FROM calls") == [(19,)])
    process.kill()
    process.communicate(timeout=60)  # the model's processes share these pipes, so they too have gone
    Path("go").touch()
    assert studies.run(path, "out").results["g"] == G.tolist()
    assert len(lines("calls.log")) == 20


def test_a_cheap_model_keeps_a_small_journal(toy):
    points = 3_000_000
    run = studies.run(toy('limit_state = "model.py:g"', model_py="def g(x): return x[:, 0] - x[:, 1]"), samples=points)
    assert run.results["pf"] == pytest.approx(0.23975, abs=0.002)  # Φ(−1/√2)
    assert (run.folder / "journal.sqlite").stat().st_size < 12e6


FAILURES = {
    "raises": ("false", "if x[0] > 3.5: raise RuntimeError('no convergence')", r"no convergence \(model.py, line 4\)"),
    "nan": ("false", "if x[0] > 3.5: return float('nan')", "it returned NaN"),
    "exits": ("false", "if x[0] > 3.5: sys.exit(4)", "SystemExit: 4"),
    "crashes": ("false", "if x[0] > 3.5: os._exit(9)", "its process ended with status 9"),
    "batch raises": ("true", "assert x[:, 0].max() <= 3.5", "AssertionError"),
    "masked": ("true", "x = numpy.ma.masked_where(x[:, [0, 0]] > 3.5, x)", "it returned NaN"),
    "batch nan": ("true", "x[x[:, 0] > 3.5, 0] = float('nan')", "it returned NaN"),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failed_call_stops_the_run_or_is_counted(toy, failure):
    vectorized, line, cause = FAILURES[failure]
    model = f"import numpy, os, sys\n\ndef g(x):\n    {line}\n    return x[..., 0] - x[..., 1]"
    table = f'[limit_state]\nfunction = "model.py:g"\nvectorized = {vectorized}\n'
    bad = X[:, 0] > 3.5
    assert bad.sum() == 4
    r, s = X[bad][0].tolist()
    with pytest.raises(ModelError, match=re.escape(f"model.py:g failed at r = {r!r}, s = {s!r}: ") + f".*{cause}"):
        studies.run(toy(table, model_py=model), "stopped")

    path = toy(table + 'on_failure = "count"')
    with pytest.warns(AccuracyWarning, match="4 of the 20 calls of model.py:g failed"):
        results = studies.run(path, "out").results
        Path("out/results.json").unlink()
        assert studies.run(path, "out").results == results
    assert results["g"] == np.where(bad, -1, G).tolist()
    examples = [{"r": r, "s": s} for r, s in X[bad].tolist()]
    assert results["failed_calls"] == [{"model": "model.py:g", "calls": 20, "failed": 4, "examples": examples}]
    assert "4 of the 20 calls of model.py:g failed" in Path("out/report.html").read_text()


def test_a_call_that_stopped_the_run_is_tried_again(toy, lines):
    model = """
        import os
        def g(x):
            assert x[0] <= 3.5 or os.path.exists("licence")
            print(x[0], file=open("calls.log", "a"))
            return x[0] - x[1]
    """
    path = toy(SCALAR, model_py=model)
    with pytest.raises(ModelError):
        studies.run(path)
    Path("licence").touch()
    assert studies.run(path).results["g"] == G.tolist() and len(lines("calls.log")) == 20


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ("x[0] - x[-1]", "got shape .* set vectorized = false"),
        ("x[:, 0] > 0", "must return numbers"),
        ("None", "must return numbers, got None"),
    ],
)
def test_a_wrong_result_is_never_counted_as_a_failure(toy, returned, message):
    table = 'points = 2\nlimit_state = { function = "model.py:g", on_failure = "count" }'  # a square batch
    with pytest.raises(ModelError, match=message):
        studies.run(toy(table, model_py=f"def g(x): return {returned}"))


@pytest.mark.parametrize(
    ("table", "model", "message"),
    [
        ('"model.py"', "", 'name a function as "file.py:function"'),
        ("\"__import__('os').getcwd()\"", "", 'name a function as "file.py:function"'),
        ('"modle.py:g"', "", "limit_state: there is no file 'modle.py'.*did you mean 'model.py'"),
        ('"model.py:margn"', "def margin(x): pass", "has no function 'margn': did you mean 'margin'"),
        ('"model.py:g"', "def g(x, y): pass", "must take one argument"),
        ('"model.py:g"', "def g(x:", r"\[limit_state\] model.py cannot be imported: SyntaxError"),
        ("{}", "", "exactly one of function, command; got none"),
        ('{ function = "model.py:g", output = "o" }', "", "output has no meaning beside function"),
        ('{ function = "model.py:g", failed_value = 1 }', "", "failed_value must be at most 0"),
        ('{ command = "solver in.txt" }', "", "command must be a list"),
        ('{ command = ["no-such-solver", "{{r}}"] }', "", "there is no program 'no-such-solver'"),
        ('{ command = ["model.py", "{{r}}"] }', "", "model.py is not executable"),
        ('{ command = ["echo", "{{rr}}"] }', "", "placeholder cannot be 'rr': did you mean 'r'"),
        ('{ command = ["echo", "{r}"] }', "", "is given no values"),
        ('{ command = ["echo"], output = "../o" }', "", "output must be a file in the call's own folder"),
        ('{ command = ["echo"], pattern = "g = .*" }', "", "pattern must have one group"),
    ],
)
def test_a_bad_model_is_refused_before_the_run(toy, table, model, message):
    with pytest.raises(InputError, match=message):
        studies.run(toy(f"limit_state = {table}", model_py=model))
    assert not Path("runs").exists()


def test_a_model_edited_during_the_run_is_not_mixed_in(toy, context):
    study = studies.load(toy('limit_state = "model.py:g"', model_py="def g(x): return x[:, 0]"))
    Path("model.py").write_text("def g(x): return x[:, 1]")
    with pytest.raises(InputError, match=r"model\.py has changed"):
        study.limit_state.bind(context, ["r", "s"])


def test_a_command_with_a_template(toy, scratch, tmp_path, lines):
    solver = f"""
        import os, sys
        assert sys.argv[1:] == ["in.txt", "$(touch x); a b"] and not os.path.exists("out.txt")
        words = open("in.txt").read().split()
        assert words[0] == "{{braces}}"
        g = float(words[1]) - float(words[2]) + float(open("mesh.dat").read())
        print("g = 99\\nfinal: g =", format(g, ".17E").replace("E", "D"), "kN", file=open("out.txt", "w"))
        print(os.getcwd(), file=open({str(tmp_path / "folders.log")!r}, "a"))
    """
    body = f"""
        points = 6
        [limit_state]
        command = [{PYTHON}, "solver.py", "in.txt", "$(touch x); a b"]
        template = "in.txt.tpl"
        output = "out.txt"
        pattern = 'g = (\\S+)'
        files = ["mesh.dat"]
    """
    files = {"solver_py": solver, "in.txt_tpl": "{braces} {{r}} {{ s }}", "mesh_dat": "0", "in_txt": "stale"}
    assert studies.run(toy(body, **files), "out", workers=2).results["g"] == G[:6].tolist()
    assert len(set(lines("folders.log"))) == 6 and not any(scratch.iterdir())
    for name in ("solver_py", "in.txt_tpl", "mesh_dat"):
        with pytest.raises(InputError, match=f"{name.replace('_', '.')} has changed"):
            studies.run(toy(body, **files | {name: files[name] + "\n\n"}), "out")


def test_a_log_among_a_commands_arguments_is_not_an_input(toy, tmp_path, lines):
    body = f'points = 2\nlimit_state.command = [{PYTHON}, "{tmp_path}/solver.py", "{tmp_path}/calls.log", "{{{{r}}}}"]'
    solver = "import sys; print(sys.argv[2]); print(1, file=open(sys.argv[1], 'a'))"
    assert studies.run(toy(body, solver_py=solver)).results["g"] == X[:2, 0].tolist()
    assert studies.run(toy(body)).reused and len(lines("calls.log")) == 2
    with pytest.raises(InputError, match=r"solver\.py has changed"):
        studies.run(toy(body, solver_py="print(0)"))


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ("raise SystemExit('singular matrix')", "it ended with status 1\n    singular matrix"),
        ("print('done')", "its output 'done' is not a number"),
        ("", "it gave no output"),
    ],
)
def test_a_failed_command_keeps_its_folder(toy, scratch, solver, cause):
    path = toy(f'limit_state.command = [{PYTHON}, "solver.py", "{{{{r}}}}"]', solver_py=solver)
    with pytest.raises(ModelError, match=f"failed at r = .*: {cause}") as error:
        studies.run(path)
    (kept,) = scratch.iterdir()
    assert f"kept in {kept}" in str(error.value)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell for its solver")
def test_the_time_limit_ends_a_command_and_its_children(toy, scratch, tmp_path, until, lines, is_running):
    solver = f"sleep 600 &\necho $! > {tmp_path}/child.log\nwait\n"
    path = toy('limit_state = { command = ["sh", "solver.sh", "{{r}}"], time_limit = 1 }', solver_sh=solver)
    with pytest.raises(ModelError, match="passed its time_limit of 1 s"):
        studies.run(path)
    until(lambda: not is_running(lines("child.log")[0]))


def test_a_models_prints_stay_out_of_the_json(toy, launch):
    model = """
        import os
        print("loading")
        def cost(d):
            os.write(1, b"from C\\n")
            return d[0] * d[1]
    """
    path = toy('cost = "model.py:cost"', model_py=model)
    printed, errors = launch("evaluate", path, "--design", "2,3", "--json").communicate()
    assert json.loads(printed) == {"sum": 5.0, "samples": None, "cost": 6.0}
    assert all(line in errors for line in ("loading", "from C", "a stray line"))


def test_counting_an_objectives_failures_needs_a_value(toy):
    table = '[cost]\nfunction = "model.py:f"\non_failure = "count"\n'
    with pytest.raises(InputError, match="needs failed_value"):
        studies.load(toy(table, model_py="def f(d): raise ValueError"))
    with pytest.warns(AccuracyWarning, match="1 of the 1 calls"):
        figures = studies.evaluate(toy(table + "failed_value = 1e9"), [2, 3])
    assert figures["cost"] == 1e9 and figures["failed_calls"][0]["examples"] == [{"b": 2, "h": 3}]


@pytest.mark.parametrize(
    "table",
    [
        'function = "model.py:many"',
        'function = "model.py:one", vectorized = false',
        f'command = [{PYTHON}, "model.py", "{{{{r}}}}", "{{{{s}}}}"]',
        f"command = [{PYTHON}, 'model.py', '{{{{r}}}}', '{{{{s}}}}'], pattern = '(\\S+), (\\S+)'",
    ],
)
def test_one_call_gives_several_values_and_fails_as_a_whole(toy, context, tmp_path, table):
    model = """
        import sys
        def many(x): return x * [1, -1] + 0 * (x[:, :1] ** 0.5)
        def one(x): return x[0], -x[1] if x[0] > 0 else float("nan")
        if __name__ == "__main__": print(*one([float(word) for word in sys.argv[1:]]), sep=", ")
    """
    path = toy(f'limit_state = {{ {table}, outputs = ["a", "b"], on_failure = "count" }}', model_py=model)
    g = studies.load(path).limit_state.bind(context, ["r", "s"])
    with closing(Journal(tmp_path / "journal")) as context.caller.journal:
        for _ in ("run", "replayed"):
            assert g([[1, 2], [-1, 3], [4, 5]]).tolist() == [[1, -2], [-1, -1], [4, -5]]
    assert [(entry["calls"], entry["failed"]) for entry in context.caller.failures()] == [(6, 2)]
