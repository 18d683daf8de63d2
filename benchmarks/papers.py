"""The papers' tables beside ours, as Markdown. Printed figures are from Mitseas (2015) and Hurtado (2010).

python benchmarks/papers.py [6.1] [7.2] [3.2] [3.48] [maximum]
"""

import sys
import warnings
from collections.abc import Iterable

import numpy as np
from _common import COSTS, MOTION, building
from numpy.typing import ArrayLike
from published import FRAME_7, MOTION_7, SITE_7, robust_problem

from rbdo import AccuracyWarning
from rbdo.dynamics import analyze, simulate
from rbdo.excitation import AminAngEnvelope, GroundMotion, Seismological, mean_intensity
from rbdo.optimize import minimize
from rbdo.published import stochastic_averaging
from rbdo.reliability import RandomVector, gamma, lognormal
from rbdo.reliability._maximum import maximum_moments
from rbdo.reliability._point_estimates import point_estimates
from rbdo.risk import life_cycle_cost
from rbdo.structures import ModalDamping

GROUND = RandomVector(
    {"ω_g, rad/s": gamma(20.3, cov=0.448), "ν_g": lognormal(0.32, cov=0.421), "A_g, g": lognormal(0.25, cov=0.6)}
)
PERIODS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 2.0, 4.0])


def table(columns: list[str], rows: Iterable[list[str]]) -> None:
    for row in (columns, ["---"] * len(columns), *rows):
        print("|", " | ".join(row), "|")
    print()


def each(values: ArrayLike, spec: str = ".2f") -> str:
    return " / ".join(format(value, spec) for value in np.ravel(values))


def table_6_1() -> None:
    problem, rows = robust_problem("published"), []
    for x, drift, acceleration in [
        ([0.35, 0.25, 0.15], "4.13 / 7.81 / 13.91", "14.01 / 8.38 / 4.57"),
        ([0.281, 0.283, 0.294], "5.9 / 5.9 / 6.0", "12.25 / 11.89 / 10.08"),
    ]:
        rows.append([each(x, ".3f"), "Printed", drift, acceleration])
        for method in ("published", "analytical", "simulation"):
            found = problem.response(x, method=method, rng=1)
            rows.append(["", f"`{method}`", each(1e3 * found.drift_std), each(found.acceleration_std)])
    table(["Widths, m", "Source", "σ of drift, mm", "σ of acceleration, m/s²"], rows)
    rows = [["Printed", "0.281 / 0.283 / 0.294", "33,680", ""]]
    for method in ("published", "analytical"):
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            best = minimize(robust_problem(method), "ga", rng=1, population=20, generations=10)
        rows.append([f"`{method}`", each(best.x, ".4f"), f"{best.cost:,.0f}", each(1e3 * best.simulated[0].drift_std)])
    table(["Optimum", "Widths, m", "Weight, kg", "Simulated σ of drift, mm"], rows)


def table_7_2() -> None:
    rows = []
    for name, x, initial, printed in [
        ("A", [0.3892, 0.3701, 0.3294], "110,950", "0.171"),
        ("B", [0.4750, 0.4749, 0.3981], "114,150", "0.0113"),
        ("C", [0.5492, 0.5489, 0.5471], "118,530", "0.000559"),
    ]:
        costs = [
            life_cycle_cost(FRAME_7.building(x), SITE_7, COSTS, method=method, samples=8192, rng=1)
            for method in ("published", "analytical", "simulation")
        ]
        cells = [
            f"{cost.expected:.3g}" + (f" ± {cost.stderr / cost.expected:.1%}" if cost.stderr else "") for cost in costs
        ]
        rows.append([f"{name}: {each(x, '.4f')}", f"{FRAME_7.weight(x):,.0f} ({initial})", printed, *cells])
    table(
        ["Design, m", "Initial cost (printed)", "E[LCC] printed", "`published`", "`analytical`", "`simulation`"], rows
    )

    design, rows = FRAME_7.building([0.3892, 0.3701, 0.3294]), []
    for label, correlated in (("As printed", False), ("Correlated forces", True)):
        found = stochastic_averaging(design, MOTION_7, correlated=correlated)
        rows.append([label, each(100 * found.mode.max(0) / 3, ".3f"), each(found.oscillators.omega[50], ".1f")])
    rows.append(["`analytical`", each(100 * analyze(design, MOTION_7).drift_std.max(0) / 3, ".3f"), ""])
    table(["Design A at 0.34 g", "Mode of the drift amplitude, %", "ω_aux at 5 s, rad/s"], rows)
    print(f"The mean peak at S0 = 0.5692 is {mean_intensity(MOTION_7).mean:.3f} g.\n")


def conditional_variance(x: np.ndarray) -> np.ndarray:
    """Hurtado (2010), eqs. 3.6, 3.49 and 3.50: (points, periods)."""
    omega, w = np.geomspace(0.01, 1000, 600), 2 * np.pi / PERIODS[:, None]
    transfer = omega * np.log(omega[1] / omega[0]) / ((w**2 - omega**2) ** 2 + 0.01 * (w * omega) ** 2)
    ratio, damping = omega / x[:, :1], 2 * x[:, 1:2]
    soil = (1 + (damping * ratio) ** 2) / ((1 - ratio**2) ** 2 + (damping * ratio) ** 2)
    return 2 * (9.81 * x[:, 2:] / 28.4) ** 2 * (soil @ transfer.T)


def table_3_2() -> None:
    found = point_estimates(conditional_variance, GROUND)
    printed = [
        "8.1852 (0.2079) / 40.2275 (0.1254)",
        "0.1601 (0.2266) / 0.6596 (0.1067)",
        "0.1006 (0.2505) / 0.7018 (0.0828)",
    ]
    ours = [
        " / ".join(f"{found.points[i, k]:.4f} ({found.weights[i]:.4f})" for i in (2 * k, 2 * k + 1)) for k in range(3)
    ]
    table(["Parameter", "Printed points (weights)", "Ours"], map(list, zip(GROUND.names, printed, ours, strict=True)))


def equation_3_48() -> None:
    batches = np.array([conditional_variance(x).mean(0) for x in np.split(GROUND.sample(400_000, rng=1), 200)])
    sampled, error = np.sqrt(batches.mean(0)), (batches.std(0) / batches.mean(0)).max() / 2 / np.sqrt(200)
    rows = [[f"Monte Carlo σ, mm (± {error:.1%})", *(f"{1e3 * value:.3g}" for value in sampled)]]
    for label, grid in (("Hong, 6 calls", None), ("`grid=[9, 2, 3]`, 54 calls", [9, 2, 3])):
        ratios = np.sqrt(point_estimates(conditional_variance, GROUND, grid=grid).mean) / sampled
        rows.append([label, *(f"{ratio - 1:+.1%}" for ratio in ratios)])
    table(["Period, s", *(f"{period:g}" for period in PERIODS)], rows)


def maximum() -> None:
    plateau = GroundMotion(MOTION.spectrum, AminAngEnvelope(t1=2, t2=8, c=0.3), duration=20, cutoff=150)
    motions, rows = [MOTION, plateau, Seismological(magnitude=7, distance=30).motion(cutoff=150)], []
    for zeta in (0.02, 0.05, 0.2):
        ratios = []
        for motion in motions:
            for width in (0.27, 0.45):
                design = building(3, width, width, damping=ModalDamping(zeta), hysteresis=None)
                found, peaks = analyze(design, motion), simulate(design, motion, samples=4096, rng=1).peak_drifts
                for above in (0.3, 0):
                    moments = maximum_moments(found.times, found.drift_std, found.velocity_std, above=above)
                    ratios.append([moments.mean / peaks.mean(0), moments.std / peaks.std(0)])
        cases = np.reshape(ratios, (-1, 4, 3))
        rows.append([f"{zeta:.0%}", *(f"{cases[:, k].min():.2f}–{cases[:, k].max():.2f}" for k in range(4))])
    table(["Damping", "Mean", "Standard deviation", "Mean, `above=0`", "Standard deviation, `above=0`"], rows)


def main() -> None:
    parts = {"6.1": table_6_1, "7.2": table_7_2, "3.2": table_3_2, "3.48": equation_3_48, "maximum": maximum}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"there is no table {', '.join(sorted(unknown))}: use any of {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
