"""Calls and errors of `svm_reliability` over seeds.

python benchmarks/svm.py [--seeds 20] [--machine svc --kernel cubic --strategy markov] [CASE ...]
"""

import argparse
import time
import warnings

import numpy as np
from scipy import special, stats

from problems.benchmarks import BENCHMARKS, Benchmark
from rbdo import AccuracyWarning
from rbdo._types import Array
from rbdo.reliability import RandomVector, gumbel, importance_sampling, lognormal, normal, uniform, weibull
from surrogates import svm_reliability


def oscillator(x: Array) -> Array:
    mass, k1, k2, yielding, force, duration = x.T
    omega = np.sqrt((k1 + k2) / mass)
    return 3 * yielding - np.abs(2 * force / (k1 + k2) * np.sin(omega * duration / 2))


def shaft(x: Array) -> Array:
    strength, diameter, length, force, torque = x.T
    return strength - 32 / (np.pi * diameter**3) * np.hypot(force * length / 4, torque)


def beam_column(x: Array) -> Array:
    fy, modulus, width, depth, length, dead, live, wind = x.T
    axial, euler = dead + live, np.pi**2 * modulus * width * depth**3 / (12 * length**2)
    moment = wind * length**2 / 8 / np.maximum(1 - axial / euler, 0.05)
    return 1 - (axial / (fy * width * depth)) ** 2 - moment / (fy * width * depth**2 / 4)


def frame(x: Array) -> Array:
    m1, m2, m3, m4, m5, wind, gravity = x.T
    beam, sway = m2 + 2 * m3 + m4 - 5 * gravity, m1 + m2 + m4 + m5 - 5 * wind
    return np.min([beam, sway, m1 + 2 * m3 + 2 * m4 + m5 - 5 * wind - 5 * gravity], axis=0)


def bundle(x: Array) -> Array:
    return x[:, :4].sum(axis=1) * x[:, 4] - np.sqrt((x[:, 5:9] ** 2).sum(axis=1)) * x[:, 9] ** 1.5


def logs(*pairs: tuple[float, float]) -> list[object]:
    return [lognormal(mean, cov=cov) for mean, cov in pairs]


CURVED = {
    "shaft-5": (
        shaft,
        [
            weibull(95, cov=0.06),
            normal(39.4, std=0.2),
            uniform(400, cov=0.02),
            gumbel(1500, cov=0.23),
            lognormal(25e4, cov=0.14),
        ],
    ),
    "oscillator-6": (
        oscillator,
        [*logs((1, 0.05), (1, 0.1), (0.1, 0.1)), weibull(0.65, cov=0.1), gumbel(1, cov=0.2), lognormal(1, cov=0.2)],
    ),
    "frame-7": (frame, [*logs(*[(135, 0.1)] * 5), gumbel(50, cov=0.25), gumbel(55, cov=0.2)]),
    "beam-column-8": (
        beam_column,
        [
            *logs((300, 0.08), (2e5, 0.05), (60, 0.03), (100, 0.03), (3000, 0.02), (2e5, 0.1)),
            gumbel(1.5e5, cov=0.3),
            weibull(10, cov=0.35),
        ],
    ),
    "bundle-10": (
        bundle,
        [*[weibull(1.3, cov=0.15)] * 4, lognormal(1, cov=0.1), *[gumbel(1, cov=0.3)] * 4, lognormal(1, cov=0.12)],
    ),
}
RARE = Benchmark(
    lambda x: x[:, :3].prod(axis=1) * np.exp(5.2 * 0.2 * np.sqrt(6)) - x[:, 3:].prod(axis=1),
    RandomVector([stats.lognorm(0.2)] * 6),
    float(special.ndtr(-5.2)),
    "closed form",
)
BOOK = ["exponential", "arc", "convex", "concave", "saddle", "series-planes", "series-curves", "four-branch"]


def case(name: str) -> Benchmark:
    if name not in CURVED:
        return RARE if name == "rare-6" else BENCHMARKS[name]
    g, inputs = CURVED[name][0], RandomVector(CURVED[name][1])
    pf = importance_sampling(g, inputs, rng=0, target_cov=0.002, max_calls=10**7).pf
    return Benchmark(g, inputs, pf, "importance sampling to 0.2%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*BOOK, *CURVED, "rare-6"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--batch", type=int, default=1)
    parser.add_argument("--target-cov", type=float, default=0.02)
    for option, default in (("machine", "least-squares"), ("kernel", "auto"), ("strategy", "margin")):
        parser.add_argument(f"--{option}", default=default)
    options = vars(parser.parse_args())
    names, seeds = options.pop("cases"), options.pop("seeds")
    warnings.simplefilter("ignore", AccuracyWarning)
    print("Medians over seeds. Errors in %: against the true g on the same pool, and against the exact pf.")
    print(
        f"{'case':16}{'pf':>10}{'calls':>7}{'pool':>7}{'exact':>7}{'worst':>7}{'cov':>7}"
        f"{'in 5%':>7}{'covered':>9}{'converged':>11}{'CPU s':>7}"
    )
    for name in names:
        known, rows = case(name), []
        for seed in range(seeds):
            start = time.process_time()
            r = svm_reliability(known.limit_state, known.inputs, rng=seed, **options)
            spent = time.process_time() - start
            same = r.pool.probability(known.limit_state(known.inputs.from_standard(r.pool.u)) <= 0)[0]
            errors = 100 * abs(r.pf / max(same, 1e-300) - 1), 100 * abs(r.pf / known.pf - 1)
            rows.append((r.calls, *errors, 100 * r.cov, spent, r.interval[0] <= known.pf <= r.interval[1], r.converged))
        table = np.array(rows)
        calls, pool, exact, cov, spent = np.median(table[:, :5], axis=0)
        print(
            f"{name:16}{known.pf:10.3e}{calls:7.0f}{pool:7.2f}{exact:7.2f}{table[:, 2].max():7.2f}{cov:7.2f}"
            f"{np.mean(table[:, 2] <= 5):7.0%}{table[:, 5].mean():9.0%}{table[:, 6].mean():11.0%}{spent:7.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
