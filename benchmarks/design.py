"""Cost, true feasibility and calls of the reliability-based algorithms over seeds.

python benchmarks/design.py [--seeds 10] [--algorithms pso,sora] [--method form] [--check-calls N] [CASE ...]
"""

import argparse
import functools
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from problems import IsolationProblem, ReliabilityBasedProblem
from rbdo import AccuracyWarning
from rbdo.extending import Array
from rbdo.optimize import minimize
from rbdo.reliability import RandomVector, gumbel, importance_sampling, lognormal, normal, parallel, series

YOUN_CHOI = [
    lambda x, d: x[:, 0] ** 2 * x[:, 1] / 20 - 1,
    lambda x, d: (x[:, 0] + x[:, 1] - 5) ** 2 / 30 + (x[:, 0] - x[:, 1] - 12) ** 2 / 120 - 1,
    lambda x, d: 80 / (x[:, 0] ** 2 + 8 * x[:, 1] + 5) - 1,
]


def about_the_design(std: float) -> Callable[[Array], RandomVector]:
    return lambda d: RandomVector([normal(mean, std=std) for mean in d])


def youn_choi(states: Any, **options: Any) -> ReliabilityBasedProblem:
    return ReliabilityBasedProblem(np.sum, states, about_the_design(0.3), [(0, 10)] * 2, target_beta=3, **options)


def together(x: Array, d: Array) -> Array:
    return np.column_stack([g(x, d) for g in YOUN_CHOI])


def lee_jung(**options: Any) -> ReliabilityBasedProblem:
    """Lee and Jung (2008): the safe designs form several islands."""
    states = [
        lambda x, d: -x[:, 0] * np.sin(4 * x[:, 0]) - 1.1 * x[:, 1] * np.sin(2 * x[:, 1]),
        lambda x, d: x[:, 0] + x[:, 1] - 3,
    ]
    cost, bounds = lambda d: (d[0] - 3.7) ** 2 + (d[1] - 4) ** 2, [(0, 3.7), (0, 4)]
    return ReliabilityBasedProblem(cost, states, about_the_design(0.1), bounds, target_beta=2, **options)


def accident(**options: Any) -> ReliabilityBasedProblem:
    """A rare extra load, which no gradient sees."""
    return ReliabilityBasedProblem(
        np.sum,
        lambda x, d: x[:, 0] - x[:, 1] - 2 * x[:, 2],
        lambda d: RandomVector([normal(d[0], std=0.5), normal(2.5, std=0.6), stats.bernoulli(0.02)]),
        [(3, 8)],
        target_beta=3,
        **options,
    )


def redundant(**options: Any) -> ReliabilityBasedProblem:
    """Two members in parallel, each with its own load."""
    members = parallel(lambda x, d: d[0] - x[:, 0], lambda x, d: d[1] - x[:, 1])
    cost, inputs = lambda d: d @ d, RandomVector.standard_normal(2)
    return ReliabilityBasedProblem(cost, members, inputs, [(0, 5)] * 2, target_pf=1e-4, **options)


def collapse(**options: Any) -> ReliabilityBasedProblem:
    """A g that jumps to −1 where the analysis of one mode gives up."""
    return ReliabilityBasedProblem(
        np.sum,
        lambda x, d: np.where(x[:, 0] > d[0], -1, d[1] - x[:, 1]),
        RandomVector.standard_normal(2),
        [(1, 6)] * 2,
        target_pf=1e-3,
        **options,
    )


def bars(**options: Any) -> ReliabilityBasedProblem:
    """Four bars under one heavy-tailed load, all at their targets at once, from one model."""
    model = {("a", "b", "c", "d"): lambda x, d: d - np.outer(x[:, 0] / x[:, 1], [1, 2, 3, 4])}
    inputs = RandomVector([gumbel(1, cov=0.3), 1.0])
    return ReliabilityBasedProblem(np.sum, model, inputs, [(1, 15)] * 4, target_beta=3.5, **options)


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
    "youn-choi": (functools.partial(youn_choi, YOUN_CHOI), 6.7289),
    "column": (column, 238.4525**2),
    "two-modes": (two_modes, -2 * special.ndtri(1 - np.sqrt(1 - 1e-4))),
    "cantilever": (cantilever, (SEGMENTS**0.25).sum() ** (4 / 3) * np.exp(4.5 * 0.05 * np.sqrt(10) / 3)),
    "one-model": (functools.partial(youn_choi, {("g1", "g2", "g3"): together}), 6.7289),
    "series": (functools.partial(youn_choi, series(*YOUN_CHOI)), 6.82),
    "least-of-three": (functools.partial(youn_choi, lambda x, d: together(x, d).min(axis=1)), 6.82),
    "lee-jung": (lee_jung, 1.326),
    "accident": (accident, 5.6745),
    "parallel": (redundant, 2 * special.ndtri(0.01) ** 2),
    "bars": (bars, 10 * gumbel(1, cov=0.3).isf(special.ndtr(-3.5))),
    "collapse": (collapse, -2 * special.ndtri(1 - np.sqrt(1 - 1e-3))),
}


def true_pf(problem: ReliabilityBasedProblem, design: Array, found: Array) -> Array:
    """By `importance_sampling` to 0.5%, for the limit states that come near their targets; else 0."""
    inputs = problem.inputs(design) if callable(problem.inputs) else problem.inputs
    options = {"rng": 0, "target_cov": 0.005, "max_calls": 10**6}
    near = found / problem.target_pf >= (found / problem.target_pf).max() / 3
    pairs = zip(problem.limit_states, near, strict=True)
    return np.array(
        [wanted and importance_sampling(lambda x, g=g: g(x, design), inputs, **options).pf for g, wanted in pairs]
    )


def row(problem: ReliabilityBasedProblem, algorithm: str, seed: int, exact: float) -> tuple[float, ...]:
    start = time.process_time()
    best = minimize(problem, algorithm, rng=seed)
    spent, pf = time.process_time() - start, true_pf(problem, best.x, best.pf)
    margin = np.min(-special.ndtri(pf) - problem.target_beta)
    errors = 0.0
    if best.pf_cov is not None:
        errors = np.max(np.abs(best.pf - pf) / np.hypot(best.pf_cov * best.pf, 0.005 * pf) * (pf > 0))
    total = best.calls + best.check_calls
    shown = best.status in ("feasible", "unconverged")
    return 100 * (best.cost / exact - 1), margin, shown, errors, best.calls, best.check_calls, total, spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--algorithms", default="svm-pso,sora,pso")
    parser.add_argument("--method", default="shared-pool")
    parser.add_argument("--samples", type=int, help="of the method monte-carlo")
    parser.add_argument("--check-calls", type=int, help="the budget of the check; 0 skips it")
    given = parser.parse_args()
    options = {"method": given.method, "max_check_calls": given.check_calls}
    options["method_options"] = {"samples": given.samples} if given.samples else None
    warnings.simplefilter("ignore", AccuracyWarning)
    print("Cost: % above the exact optimum. β: the true index above its target, by another method. Wrong: called")
    print("feasible, with a pf 1% above its target. Off: a pf beyond three stated errors. Calls and times: medians.")
    print(
        f"{'case':15}{'algorithm':10}{'cost':>7}{'worst':>7}{'least β':>9}{'most β':>8}{'feasible':>9}{'wrong':>6}"
        f"{'off':>4}{'search':>11}{'check':>9}{'most in all':>12}{'CPU s':>7}"
    )
    for name in given.cases:
        build, exact = CASES[name]
        for algorithm in given.algorithms.split(","):
            table = np.array([row(build(**options), algorithm, seed, exact) for seed in range(given.seeds)])
            cost, margin, shown, errors, calls, check, total, spent = table.T
            print(
                f"{name:15}{algorithm:10}{np.median(cost):7.2f}{np.abs(cost).max():7.2f}{margin.min():9.3f}"
                f"{margin.max():8.3f}{shown.sum():9.0f}{shown @ (margin < -0.003):6.0f}{np.sum(errors > 3):4}"
                f"{np.median(calls):11,.0f}{np.median(check):9,.0f}{total.max():12,.0f}{np.median(spent):7.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
