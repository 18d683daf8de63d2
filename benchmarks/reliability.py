"""Bias, stated error and cost of the reliability methods over many seeds, and the same beside OpenTURNS.

python benchmarks/reliability.py [seeds|hard|monograph|peers] [--seeds N] [--method NAME ...]
"""

import argparse
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import integrate, stats

from problems.benchmarks import BENCHMARKS, ISOLATION, Benchmark
from rbdo import AccuracyWarning
from rbdo import reliability as rel
from rbdo._types import Array

RARE_EVENT = ("importance-sampling", "subset-simulation", "directional-sampling")
CRUDE = ("monte-carlo", "latin-hypercube", "stratified-sampling")
HEADER = (
    f"{'':22}{'':22}{'mean/true':>10}{'±':>7}{'spread':>8}{'stated':>8}{'covered':>8}{'calls':>11}{'converged':>10}"
)


def hard_cases() -> dict[str, Benchmark]:
    """Limit states of the kinds that mislead a method, each with an exact pf."""
    normals, tail = rel.RandomVector.standard_normal, stats.norm.sf
    pair = rel.RandomVector([rel.lognormal(5, cov=0.2), rel.lognormal(2, cov=0.4)], [[1, 0.5], [0.5, 1]])
    a, b, both = np.log1p([0.04, 0.16, 0.04])
    bent = integrate.quad(lambda q: tail(3 + 0.02 * q) * stats.chi2.pdf(q, 49), 0, 200)[0]
    cases = {
        "near 1": (lambda x: x[:, 0] - 2.5, normals(2), tail(-2.5)),
        "1e-9": (lambda x: 6 - x.sum(axis=1) / np.sqrt(3), normals(3), tail(6)),
        "plane in 200": (lambda x: 4 - x.sum(axis=1) / np.sqrt(200), normals(200), tail(4)),
        "two sides in 100": (lambda x: 4 - np.abs(x.sum(axis=1)) / 10, normals(100), 2 * tail(4)),
        "largest of 100": (lambda x: 4.5 - x.max(axis=1), normals(100), 1 - tail(-4.5) ** 100),
        "paraboloid in 50": (lambda x: 3 - x[:, 0] + 0.02 * (x[:, 1:] ** 2).sum(axis=1), normals(50), bent),
        "sphere in 20": (lambda x: 55 - (x**2).sum(axis=1), normals(20), stats.chi2.sf(55, 20)),
        "40 exponentials": (
            lambda x: 70 - x.sum(axis=1),
            rel.RandomVector([stats.expon()] * 40),
            stats.gamma.sf(70, 40),
        ),
        "correlated": (
            lambda x: x[:, 0] - x[:, 1],
            pair,
            tail((np.log(2.5) + (b - a) / 2) / np.sqrt(a + b - 2 * both)),
        ),
        "unlike units": (lambda x: np.minimum(5 - x[:, 0], 1e3 * (4 - x[:, 1])), normals(2), tail(4) + tail(5)),
        "sign only": (lambda x: np.sign(3 - x[:, 0]), normals(2), tail(3)),
        "thin band": (lambda x: np.abs(x[:, 0] - 3) - 0.1, normals(2), tail(2.9) - tail(3.1)),
    }
    return {name: Benchmark(*case, source="") for name, case in cases.items()}


def summary(run: Callable[[int], rel.Reliability], pf: float, seeds: int) -> str:
    """Over the runs that converged: the bias, the true and the stated cov, and how often the interval held pf."""
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        results = [run(seed) for seed in range(seeds)]
    good = [result for result in results if result.converged]
    cost = f"{np.median([result.calls for result in results]):11,.0f}{len(good) / seeds:10.0%}"
    if len(good) < 2:
        return " " * 41 + cost
    ratios = np.array([result.pf / pf for result in good])
    spread, stated = ratios.std(ddof=1), np.sqrt(np.mean([result.cov**2 for result in good]))
    covered = np.mean([result.interval[0] <= pf <= result.interval[1] for result in good])
    return f"{ratios.mean():10.3f}{spread / np.sqrt(len(good)):7.3f}{spread:8.3f}{stated:8.3f}{covered:8.0%}{cost}"


def sweep(cases: Mapping[str, Benchmark], methods: list[str], seeds: int) -> None:
    """The crude methods stop at a cov of 0.1, and skip a pf that they cannot reach; the others run as they come."""
    print(HEADER)
    for method in methods:
        for name, case in cases.items():
            options = {"target_cov": 0.1} if method in CRUDE else {}
            if method in CRUDE and case.pf < 1e-5:
                continue

            def run(seed: int, method: str = method, case: Benchmark = case, options: Any = options) -> rel.Reliability:
                return rel.METHODS[method](case.limit_state, case.inputs, rng=seed, **options)

            print(f"{method:22}{name:22}{summary(run, case.pf, seeds)}", flush=True)


def monograph(seeds: int) -> None:
    """Hurtado's own methods: entropy selection, Delaunay sampling and the correction of the isolated building."""
    print(HEADER)
    case = BENCHMARKS["saddle"]
    problem = case.limit_state, case.inputs
    for k in (1, 3):
        row = summary(
            lambda s, k=k: rel.entropy_sampling(*problem, rng=s, samples=3000, estimate=k), case.pf, 5 * seeds
        )
        print(f"{f'entropy, estimate {k}':22}{'saddle':22}{row}", flush=True)
    cheap, costly = ISOLATION.values()
    problem, options = (costly.limit_state, costly.inputs), {"cheap": cheap.limit_state, "cheap_samples": 30_000}
    row = summary(lambda s: rel.backward_stratified_sampling(*problem, rng=s, **options), costly.pf, seeds)
    print(f"{'corrected':22}{'isolation-simulated':22}{row}\n\nDelaunay, 100,000 points: runs equal to crude, calls")
    for name, case in BENCHMARKS.items():
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            runs = [
                [
                    f(case.limit_state, case.inputs, rng=s, samples=100_000)
                    for f in (rel.delaunay_sampling, rel.monte_carlo)
                ]
                for s in range(max(seeds // 10, 1))
            ]
        equal, calls = sum(a.pf == b.pf for a, b in runs), np.median([a.calls for a, _ in runs])
        print(f"{name:22}{equal:4} of {len(runs)}{calls:9,.0f}", flush=True)


def _peer_event(g: Callable[[Array], Array], marginals: list[Any]) -> tuple[Any, Any]:
    """OpenTURNS' event for a vectorized limit state, and the function that counts its calls."""
    import openturns as ot

    function = ot.PythonFunction(len(marginals), 1, func_sample=lambda x: g(np.asarray(x))[:, None])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.JointDistribution(marginals)))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0), function


def _timed(run: Callable[[], dict[str, float]], repeats: int = 3) -> dict[str, float]:
    """The figures of a run, with its least CPU time."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        figures = run()
        seconds.append(time.process_time() - start)
    return figures | {"seconds": min(seconds)}


def compare_form() -> dict[str, dict[str, float]]:
    """No. 1. OpenTURNS does not look for other design points, which rbdo's default does."""
    import openturns as ot

    case = BENCHMARKS["convex"]

    def ours(**options: int) -> dict[str, float]:
        result = rel.form(case.limit_state, case.inputs, **options)
        return {"beta": result.beta, "calls": result.calls}

    def peer() -> dict[str, float]:
        event, function = _peer_event(case.limit_state, [ot.Normal()] * 2)
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint([0.0, 0.0])
        algorithm = ot.FORM(solver, event)
        algorithm.run()
        calls = function.getEvaluationCallsNumber()
        return {"beta": algorithm.getResult().getHasoferReliabilityIndex(), "calls": calls}

    return {"rbdo": _timed(ours), "rbdo, max_points=1": _timed(lambda: ours(max_points=1)), "OpenTURNS": _timed(peer)}


def compare_subset(seeds: int = 200) -> dict[str, dict[str, float]]:
    """No. 1: rbdo's defaults, and OpenTURNS with 5,000 points a level. `seconds` is for all the seeds."""
    import openturns as ot

    case = BENCHMARKS["convex"]

    def ours(seed: int) -> tuple[float, ...]:
        result = rel.subset_simulation(case.limit_state, case.inputs, rng=seed)
        return result.pf, result.cov, result.calls

    def peer(seed: int) -> tuple[float, ...]:
        ot.RandomGenerator.SetSeed(seed)
        event, function = _peer_event(case.limit_state, [ot.Normal()] * 2)
        algorithm = ot.SubsetSampling(event)
        algorithm.setMaximumOuterSampling(10)
        algorithm.setBlockSize(500)
        algorithm.run()
        result = algorithm.getResult()
        return result.getProbabilityEstimate(), result.getCoefficientOfVariation(), function.getEvaluationCallsNumber()

    def figures(run: Callable[[int], tuple[float, ...]]) -> dict[str, float]:
        pf, cov, calls = np.array([run(seed) for seed in range(seeds)]).T
        return {"pf": pf.mean(), "true cov": pf.std(ddof=1) / case.pf, "stated cov": cov.mean(), "calls": calls.mean()}

    return {"rbdo": _timed(lambda: figures(ours), 1), "OpenTURNS": _timed(lambda: figures(peer), 1)}


def compare_monte_carlo() -> dict[str, dict[str, float]]:
    """A million points of a lognormal, a Gumbel and a gamma variable."""
    import openturns as ot

    def g(x: Array) -> Array:
        return x[:, 0] - x[:, 1] - x[:, 2]

    def ours() -> dict[str, float]:
        inputs = rel.RandomVector([rel.lognormal(10, std=1), rel.gumbel(4, std=0.8), rel.gamma(2, std=0.6)])
        result = rel.monte_carlo(g, inputs, rng=1, samples=1_000_000)
        return {"pf": result.pf, "calls": result.calls}

    def peer() -> dict[str, float]:
        laws = ot.LogNormalMuSigma(10, 1, 0), ot.GumbelMuSigma(4, 0.8), ot.GammaMuSigma(2, 0.6, 0)
        event, function = _peer_event(g, [law.getDistribution() for law in laws])
        algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        algorithm.setMaximumOuterSampling(10)
        algorithm.setBlockSize(100_000)
        algorithm.setMaximumCoefficientOfVariation(0.0)
        algorithm.run()
        return {"pf": algorithm.getResult().getProbabilityEstimate(), "calls": function.getEvaluationCallsNumber()}

    return {"rbdo": _timed(ours), "OpenTURNS": _timed(peer)}


def peers() -> None:
    for compare in (compare_form, compare_subset, compare_monte_carlo):
        print(compare.__name__.removeprefix("compare_"))
        rows = compare()
        for name, figures in rows.items():
            ratios = {f"OpenTURNS/this, {key}": rows["OpenTURNS"][key] / figures[key] for key in ("calls", "seconds")}
            shown = figures if name == "OpenTURNS" else figures | ratios
            print(f"  {name:20}" + "   ".join(f"{key} {value:.4g}" for key, value in shown.items()), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", default="seeds", choices=["seeds", "hard", "monograph", "peers"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--method", nargs="+", choices=[name for name in rel.METHODS if name not in ("form", "sorm")])
    arguments = parser.parse_args()
    if arguments.table == "seeds":
        sweep(BENCHMARKS, arguments.method or [*RARE_EVENT, *CRUDE], arguments.seeds)
    elif arguments.table == "hard":
        sweep(hard_cases(), arguments.method or [*RARE_EVENT[:2]], arguments.seeds)
    elif arguments.table == "monograph":
        monograph(arguments.seeds)
    else:
        peers()


if __name__ == "__main__":
    main()
