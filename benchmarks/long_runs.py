"""How a run's time, memory and journal grow when its work is ten times as much.

python benchmarks/long_runs.py

Each line is a command in a process of its own. Times are CPU seconds, the model's processes included.
"""

import tempfile
from pathlib import Path

from _common import command

from studies._examples import examples

MODEL = "def g(x): return x[..., 0] - x[..., 1]"
RELIABILITY = """
format = 1
kind = "reliability"
limit_state = {{ function = "model.py:g", vectorized = {vectorized} }}
variables.strength = {{ distribution = "lognormal", mean = 5.0, cov = 0.1 }}
variables.load = {{ distribution = "gumbel", mean = 2.5, std = 0.5 }}
analysis = {{ method = "monte-carlo", samples = {points} }}
"""


def life_cycle(generations: int, samples: int) -> str:
    frame = examples()["lcc-pareto"].read_text(encoding="utf-8").partition("[optimizer]")[0]
    return f"{frame}[optimizer]\npopulation = 12\ngenerations = {generations}\n[analysis]\nsamples = {samples}\n"


def main() -> None:
    cases = {"life-cycle, least work": life_cycle(1, 16)}
    cases |= {f"life-cycle, {n:,} generations": life_cycle(n, 16) for n in (30, 300)}
    cases |= {f"life-cycle, {n:,} records": life_cycle(1, n) for n in (1000, 10_000)}
    for vectorized, label, sizes in (
        ("true", "points in batches", (10**6, 10**7)),
        ("false", "single calls", (10**5, 10**6)),
    ):
        cases |= {f"model, {n:,} {label}": RELIABILITY.format(vectorized=vectorized, points=n) for n in sizes}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(MODEL)
        (folder / "study.toml").write_text(life_cycle(1, 16), encoding="utf-8")
        command(folder, "run", "study.toml", "--out", "out")  # compiles
        print(f"{'run':38} {'CPU s':>7} {'peak MB':>8} {'journal MB':>11}")
        for label, study in cases.items():
            (folder / "study.toml").write_text(study, encoding="utf-8")
            _, seconds, megabytes = command(folder, "run", "study.toml", "--out", "out", "--overwrite")
            journal = (folder / "out/journal.sqlite").stat().st_size / 1e6
            print(f"{label:38} {seconds:7.1f} {megabytes:8.0f} {journal:11.1f}", flush=True)


if __name__ == "__main__":
    main()
