"""How often a converged result lies more than three of its stated errors from the truth, and whether FORM warns.

python benchmarks/honesty.py [--seeds 20] [--first-seed 0] [--method svm ...] [--cases NAME ...]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats

from problems.benchmarks import BENCHMARKS, Benchmark
from rbdo import AccuracyWarning, InputError
from rbdo.extending import Array
from rbdo.reliability import METHODS, Copula, RandomVector, form, lognormal, normal, sorm
from surrogates import svm_reliability

SAMPLING = {"svm": svm_reliability} | {
    name: METHODS[name] for name in ("importance-sampling", "subset-simulation", "directional-sampling")
}
NORMALS, TAIL = RandomVector.standard_normal, stats.norm.sf


def mean(function: Callable[[float], Any], law: Any, low: float, high: float) -> float:
    return integrate.quad(lambda x: function(x) * law.pdf(x), low, high, epsabs=0, epsrel=1e-8, limit=200)[0]


def switching(x: Array) -> Array:
    return np.where(x[:, 2] <= 5, x[:, 0] - x[:, 1] - x[:, 2], x[:, 2] - x[:, 1])


def cases() -> dict[str, Benchmark]:
    """The book's 13 limit states, and 18 of the kinds that mislead a method. No pf comes from a method of rbdo."""
    unit, third, counts = stats.norm(), stats.norm(4, 1), np.arange(60)
    a, b, both = np.log1p([0.04, 0.16, 0.04])
    high = stats.norm.cdf(3.0)
    more = {
        "median-fails-20": (
            lambda x: 0.5 * (x[:, 1:] ** 2).sum(axis=1) - 7 - x[:, 0],
            NORMALS(20),
            mean(lambda q: TAIL(q / 2 - 7), stats.chi2(19), 0, 100),
        ),
        "median-fails-plane": (lambda x: x[:, 0] - x[:, 1] - 2, NORMALS(3), TAIL(-(2**0.5))),
        "median-fails-ball": (lambda x: (x**2).sum(axis=1) - 12, NORMALS(8), stats.chi2.cdf(12, 8)),
        "bernoulli": (
            lambda x: x[:, 0] - x[:, 1] - 2 * x[:, 2],
            RandomVector([normal(5, std=0.5), normal(2.5, std=0.6), stats.bernoulli(0.02)]),
            0.98 * TAIL(2.5 / 0.61**0.5) + 0.02 * TAIL(0.5 / 0.61**0.5),
        ),
        "poisson": (
            lambda x: x[:, 0] - x[:, 1],
            RandomVector([normal(12, std=1), stats.poisson(4)]),
            stats.poisson.pmf(counts, 4) @ TAIL(12 - counts),
        ),
        "grades": (
            lambda x: x[:, 0] * x[:, 1] - x[:, 2],
            RandomVector([stats.randint(3, 7), stats.lognorm(0.12), stats.lognorm(0.16, scale=1.8)]),
            TAIL(np.log(np.arange(3, 7) / 1.8) / 0.2).mean(),
        ),
        "switching": (
            switching,
            RandomVector([normal(10, std=0.5), unit, third]),
            mean(lambda x: TAIL((10 - x) / 1.25**0.5), third, -6, 5) + mean(TAIL, third, 5, 12),
        ),
        "collapse": (lambda x: np.where(x[:, 0] > 3, -1, 3.3 - x[:, 1]), NORMALS(2), 1 - TAIL(-3) * TAIL(-3.3)),
        "step": (
            lambda x: 3.5 - x[:, 0] - (x[:, 1] > 1),
            NORMALS(3),
            TAIL(1) * TAIL(2.5) + TAIL(-1) * TAIL(3.5),
        ),
        "sign-only": (lambda x: np.sign(3 - x[:, 0]), NORMALS(2), TAIL(3)),
        "unlike-units": (lambda x: np.minimum(3.3 - x[:, 0], 1e3 * (3 - x[:, 1])), NORMALS(2), 1 - high * TAIL(-3.3)),
        "bowl-5": (
            lambda x: 3.5 - x[:, 0] + (x[:, 1:] ** 2).sum(axis=1),
            NORMALS(5),
            mean(lambda q: TAIL(3.5 + q), stats.chi2(4), 0, 30),
        ),
        "twisted": (
            lambda x: 4 - x[:, 0] + 0.24 * x[:, 1] * x[:, 2],
            NORMALS(3),
            mean(lambda x: TAIL(4 / np.hypot(1, 0.24 * x)), unit, -12, 12),
        ),
        "two-sides-10": (lambda x: 3.5 - np.abs(x.sum(axis=1)) / 10**0.5, NORMALS(10), 2 * TAIL(3.5)),
        "product-6": (
            lambda x: x[:, :3].prod(axis=1) * np.exp(5.2 * 0.2 * np.sqrt(6)) - x[:, 3:].prod(axis=1),
            RandomVector([stats.lognorm(0.2)] * 6),
            TAIL(5.2),
        ),
        "correlated": (
            lambda x: x[:, 0] - x[:, 1],
            RandomVector([lognormal(5, cov=0.2), lognormal(2, cov=0.4)], [[1, 0.5], [0.5, 1]]),
            TAIL((np.log(2.5) + (b - a) / 2) / np.sqrt(a + b - 2 * both)),
        ),
        "gumbel-copula": (
            lambda x: 3 - x.max(axis=1),
            RandomVector([unit] * 2, copula=Copula("gumbel", theta=2)),
            1 - high ** (2**0.5),
        ),
        "ripple": (
            lambda x: 3 - x[:, 0] + 0.3 * np.sin(4 * x[:, 1]),
            NORMALS(2),
            mean(lambda x: TAIL(3 + 0.3 * np.sin(4 * x)), unit, -8, 8),
        ),
    }
    return BENCHMARKS | {name: Benchmark(*case, source="closed form or quadrature") for name, case in more.items()}


def sweep(method: str, known: dict[str, Benchmark], seeds: range) -> None:
    print(f"\n{method:20}{'pf':>10}{'converged':>10}{'beyond 3':>9}{'mean':>7}{'error %':>9}{'stated %':>9}", end="")
    print(f"{'calls':>10}{'CPU s':>7}")
    converged = beyond = 0
    for name, case in known.items():
        start = time.process_time()
        runs = [SAMPLING[method](case.limit_state, case.inputs, rng=seed) for seed in seeds]
        pf, cov, good, calls = np.array([(r.pf, r.cov, r.converged, r.calls) for r in runs]).T
        with np.errstate(invalid="ignore"):
            wrong = int(np.sum((good > 0) & (np.abs(pf - case.pf) > 3 * cov * pf)))
        converged, beyond = converged + int(good.sum()), beyond + wrong
        print(
            f"{name:20}{case.pf:10.3e}{good.sum():10.0f}{wrong:9}{pf.mean() / case.pf:7.3f}"
            f"{100 * np.sqrt(np.mean((pf / case.pf - 1) ** 2)):9.1f}{100 * np.median(cov):9.1f}"
            f"{np.median(calls):10,.0f}{(time.process_time() - start) / len(runs):7.1f}",
            flush=True,
        )
    print(f"{method}: {converged} of {len(known) * len(seeds)} converged, and {beyond} of those are beyond 3 errors")


def approximations(known: dict[str, Benchmark]) -> None:
    print(f"\n{'pf over the truth':20}{'FORM':>28}{'SORM':>28}")
    silent = 0
    for name, case in known.items():
        cells = []
        for method in (form, sorm):
            with warnings.catch_warnings(record=True, action="always") as caught:
                try:
                    result = method(case.limit_state, case.inputs)
                except InputError:
                    cells.append("refused")
                    continue
            ratio = result.pf / case.pf
            silent += not caught and not 0.5 <= ratio <= 2
            cells.append(f"{ratio:.3g}, {result.calls} calls" + ", warns" * bool(caught))
        print(f"{name:20}{cells[0]:>28}{cells[1]:>28}")
    print(f"Off by more than a factor of two without a warning: {silent}")


def main() -> None:
    parser, known = argparse.ArgumentParser(description=__doc__), cases()
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--method", nargs="+", choices=["form", *SAMPLING], default=["form", *SAMPLING])
    parser.add_argument("--cases", nargs="+", choices=list(known), default=list(known), metavar="NAME")
    given = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)
    known = {name: known[name] for name in given.cases}
    for method in given.method:
        if method == "form":
            approximations(known)
        else:
            sweep(method, known, range(given.first_seed, given.first_seed + given.seeds))


if __name__ == "__main__":
    main()
