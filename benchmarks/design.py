"""Cost, true feasibility and calls of the reliability-based algorithms over seeds.

python benchmarks/design.py [--seeds 10] [--algorithms pso,sora] [--method form] [--no-check] [CASE ...]
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
from scipy import special, stats

from problems import IsolationProblem, ReliabilityBasedProblem
from rbdo import AccuracyWarning
from rbdo._types import Array
from rbdo.optimize import minimize
from rbdo.reliability import RandomVector, importance_sampling, lognormal, normal


def youn_choi(**options: Any) -> ReliabilityBasedProblem:
    states = [
        lambda x, d: x[:, 0] ** 2 * x[:, 1] / 20 - 1,
        lambda x, d: (x[:, 0] + x[:, 1] - 5) ** 2 / 30 + (x[:, 0] - x[:, 1] - 12) ** 2 / 120 - 1,
        lambda x, d: 80 / (x[:, 0] ** 2 + 8 * x[:, 1] + 5) - 1,
    ]
    return ReliabilityBasedProblem(
        np.sum, states, lambda d: RandomVector([normal(m, std=0.3) for m in d]), [(0, 10)] * 2, target_beta=3, **options
    )


def column(**options: Any) -> ReliabilityBasedProblem:
    return ReliabilityBasedProblem(
        np.prod,
        lambda x, d: x[:, 0] * np.pi**2 * x[:, 1] * d[0] * d[1] ** 3 / (12 * x[:, 2] ** 2) - 1.4622e6,
        RandomVector([lognormal(0.6, std=0.06), lognormal(1e4, std=500), lognormal(3000, std=30)]),
        [(150, 350)] * 2,
        target_pf=0.05,
        constraints=[lambda d: d[1] - d[0]],
        **options,
    )


def two_modes(**options: Any) -> ReliabilityBasedProblem:
    """One limit state with two failure regions, which FORM takes for one."""
    return ReliabilityBasedProblem(
        np.sum,
        lambda x, d: np.minimum(d[0] - x[:, 0], d[1] - x[:, 1]),
        RandomVector.standard_normal(2),
        [(0, 8)] * 2,
        target_pf=1e-4,
        **options,
    )


SEGMENTS = np.array([61, 37, 19, 7, 1])


def cantilever(**options: Any) -> ReliabilityBasedProblem:
    """Five design variables and ten random ones, with a rare failure and an optimum that is no vertex."""

    def g(x: Array, d: Array) -> Array:
        return x[:, :5].prod(axis=1) - x[:, 5:].prod(axis=1) * (SEGMENTS / d**3).sum()

    inputs = RandomVector([stats.lognorm(0.05)] * 10)
    return ReliabilityBasedProblem(np.sum, g, inputs, [(1, 20)] * 5, target_beta=4.5, **options)


CASES = {
    "isolation": (lambda **options: IsolationProblem(workers=1, **options), 164.40),
    "youn-choi": (youn_choi, 6.7289),
    "column": (column, 238.4525**2),
    "two-modes": (two_modes, -2 * special.ndtri(1 - np.sqrt(1 - 1e-4))),
    "cantilever": (cantilever, (SEGMENTS**0.25).sum() ** (4 / 3) * np.exp(4.5 * 0.05 * np.sqrt(10) / 3)),
}


def true_ratio(problem: ReliabilityBasedProblem, design: Array, found: Array) -> float:
    """The largest pf over its target, by `importance_sampling` to 0.5%, of the limit states that come near it."""
    inputs = problem.inputs(design) if callable(problem.inputs) else problem.inputs
    return max(
        importance_sampling(lambda x, g=g: g(x, design), inputs, rng=0, target_cov=0.005, max_calls=10**6).pf / target
        for g, target, pf in zip(problem.limit_states, problem.target_pf, found, strict=True)
        if pf >= found.max() / 100
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--algorithms", default="pso,svm-pso,sora")
    parser.add_argument("--method", default="shared-pool")
    parser.add_argument("--samples", type=int, help="of the method monte-carlo")
    parser.add_argument("--no-check", action="store_true")
    given = parser.parse_args()
    options = {"method": given.method, "max_check_calls": 0 if given.no_check else None}
    options["method_options"] = {"samples": given.samples} if given.samples else None
    warnings.simplefilter("ignore", AccuracyWarning)
    print("Medians over seeds. Cost: % above the exact optimum. pf/target: the worst seed's, by another method.")
    print(
        f"{'case':12}{'algorithm':10}{'cost':>7}{'worst':>7}{'in 0.5%':>9}{'feasible':>10}"
        f"{'pf/target':>11}{'calls':>12}{'check':>9}{'CPU s':>7}"
    )
    for name in given.cases:
        build, exact = CASES[name]
        for algorithm in given.algorithms.split(","):
            problem, rows = build(**options), []
            for seed in range(given.seeds):
                start = time.process_time()
                best = minimize(problem, algorithm, rng=seed)
                spent, ratio = time.process_time() - start, true_ratio(problem, best.x, best.pf)
                rows.append((100 * (best.cost / exact - 1), best.calls, best.check_calls, spent, best.feasible, ratio))
            table = np.array(rows)
            (cost, calls, check, spent), errors = np.median(table[:, :4], axis=0), np.abs(table[:, 0])
            print(
                f"{name:12}{algorithm:10}{cost:7.2f}{errors.max():7.2f}{np.mean(errors <= 0.5):9.0%}"
                f"{table[:, 4].mean():10.0%}{table[:, 5].max():11.3f}{calls:12,.0f}{check:9,.0f}{spent:7.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
