"""The speed of the published method, and how surely the robust search finds the optimum of Mitseas (2015), 6.4.

python benchmarks/published.py           # timings
python benchmarks/published.py --seeds   # ten searches by each method; a few minutes
"""

import sys
import time
import warnings
from functools import partial

import numpy as np
from _common import COSTS, ENVELOPE, RAYLEIGH, YIELDING, building

from problems import DesignSpace, RobustDesignProblem, RobustLimit
from rbdo import AccuracyWarning
from rbdo.excitation import CloughPenzien, GroundMotion, NonSeparable
from rbdo.optimize import minimize
from rbdo.risk import HazardCurve, Site, life_cycle_cost
from rbdo.structures import Bilinear, BoucWen, Frame, RayleighDamping

THESIS_LAW = BoucWen(post_yield_ratio=0.15, beta=0.5, gamma=0.5)
_frame = partial(Frame, storeys=3, storey_height=3, youngs_modulus=30e9, density=2500)
FRAME_6 = _frame(slab_mass=1e4, damping=RayleighDamping(mass_factor=3.5, stiffness_factor=1e-4))
FRAME_7 = _frame(slab_mass=35e3, damping=RAYLEIGH, hysteresis=THESIS_LAW)
MOTION_6 = GroundMotion(
    CloughPenzien(s0=500, omega_g=1, zeta_g=0.5, omega_f=40, zeta_f=1), ENVELOPE, duration=20, cutoff=400
)
MOTION_7 = GroundMotion(
    CloughPenzien(s0=0.5692, omega_g=2, zeta_g=0.7, omega_f=12.5, zeta_f=0.6), ENVELOPE, duration=20, cutoff=150
)
SITE_7 = Site(MOTION_7, HazardCurve.power_law(6.734e-5, 2.857), (0.1, 1.0), intensity=0.34)


def robust_problem(method: str) -> RobustDesignProblem:
    limits = [RobustLimit("drift_std", 6e-3), RobustLimit("acceleration_std", 12.25)]
    space = DesignSpace(FRAME_6, widths=(0.15, 1.0))
    return RobustDesignProblem(space, MOTION_6, constraints=limits, method=method, workers=1)


def timings() -> None:
    rng, changing = np.random.default_rng(0), GroundMotion(NonSeparable(s0=0.3, b=0.5), duration=20, cutoff=150)
    print(f"{'A published life-cycle cost':44} {'median, ms':>10} {'slowest, ms':>12}")
    for label, storeys, law, site in [
        ("The thesis' frame", 3, THESIS_LAW, SITE_7),
        ("Bouc-Wen, yielding at 0.5%", 3, YIELDING, SITE_7),
        ("Bilinear, yielding at 0.5%", 3, Bilinear(post_yield_ratio=0.15, yield_drift=0.005), SITE_7),
        ("Ten storeys, yielding", 10, YIELDING, SITE_7),
        (
            "Yielding, under the non-separable spectrum",
            3,
            YIELDING,
            Site(changing, SITE_7.hazard, (0.1, 1), intensity=1),
        ),
    ]:
        times = []
        for bottom, top in -np.sort(-rng.uniform(0.25, 0.55, (41, 2))):
            design, start = building(storeys, bottom, top, hysteresis=law), time.process_time()
            life_cycle_cost(design, site, COSTS, method="published")
            times.append(1e3 * (time.process_time() - start))
        print(f"{label:44} {np.median(times[1:]):10.1f} {max(times[1:]):12.1f}")


def sweep(method: str) -> None:
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        runs = [
            minimize(robust_problem(method), "ga", rng=seed, population=40, generations=80) for seed in range(1, 11)
        ]
    weights, searched = np.array([(run.cost, run.history[-1]) for run in runs]).T
    print(
        f"{method:11} weight {weights.min():,.0f} to {weights.max():,.0f} kg; "
        f"before refinement {searched.min():,.0f} to {searched.max():,.0f}; "
        f"{sum(run.verified for run in runs)} of 10 within the limits in simulation; "
        f"{(time.process_time() - start) / 10:.1f} s each",
        flush=True,
    )


def main() -> None:
    if "--seeds" in sys.argv:
        for method in ("published", "analytical"):
            sweep(method)
    else:
        timings()


if __name__ == "__main__":
    main()
