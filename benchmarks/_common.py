"""The frame and the sites that several benchmarks use, and a stopwatch."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion
from rbdo.risk import CostModel, HazardCurve, Site
from rbdo.structures import Bilinear, BoucWen, Frame, ModalDamping, RayleighDamping, ShearBuilding

ENVELOPE = ExponentialEnvelope(b1=0.1, b2=0.3)
MOTION = GroundMotion(CloughPenzien(omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6), ENVELOPE, duration=20, cutoff=150)
PGA = 2.86  # g: the mean peak of MOTION
SITE = Site(MOTION, HazardCurve.power_law(2.5e-4, 2.1), (0.05, 2.0), intensity=PGA)
COSTS = CostModel(
    design_life=50,
    discount_rate=0.03,
    drift_limits=[0.001, 0.002, 0.004, 0.010, 0.018, 0.030],
    repair_fractions=[0.005, 0.05, 0.20, 0.45, 0.80, 1.00],
)
YIELDING = BoucWen(post_yield_ratio=0.15, yield_drift=0.005)
RAYLEIGH = RayleighDamping(stiffness_factor=0.003)


def building(storeys: int = 3, bottom: float = 0.5, top: float = 0.42, **changes: Any) -> ShearBuilding:
    """The thesis' frame, with columns that taper evenly from `bottom` to `top`."""
    options = {"damping": RAYLEIGH, "hysteresis": YIELDING, **changes}
    frame = Frame(storeys=storeys, storey_height=3, slab_mass=35e3, youngs_modulus=30e9, density=2500, **options)
    return frame.building(np.linspace(bottom, top, storeys))


BUILDINGS = {
    "Linear": building(hysteresis=None),
    "Linear, columns of 0.9 m": building(3, 0.9, 0.9, hysteresis=None),
    "Linear, 0.5% damping": building(hysteresis=None, damping=ModalDamping(0.005)),
    "Bouc-Wen": building(),
    "Bouc-Wen, columns of 0.3 to 0.2 m": building(3, 0.3, 0.2),
    "Bouc-Wen, columns of 0.9 m": building(3, 0.9, 0.9),
    "Bouc-Wen, n = 3": building(hysteresis=BoucWen(post_yield_ratio=0.1, yield_drift=0.004, n=3)),
    "Bouc-Wen, n = 10": building(hysteresis=BoucWen(post_yield_ratio=0.1, yield_drift=0.004, n=10)),
    "Bouc-Wen, 1 storey": building(1, 0.3, 0.3),
    "Bouc-Wen, 10 storeys": building(10, 0.6, 0.4),
    "Bouc-Wen, 30 storeys": building(30, 0.7, 0.4),
    "Bouc-Wen, with dampers": building(3, 0.35, 0.3, dampers=1e6),
    "Bilinear": building(hysteresis=Bilinear(post_yield_ratio=0.15, yield_drift=0.005)),
    "Bilinear, α = 0.02": building(3, 0.4, 0.33, hysteresis=Bilinear(post_yield_ratio=0.02, yield_drift=0.005)),
}


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of several runs, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command(folder: Path, *arguments: str, **settings: str) -> tuple[float, float, float]:
    """Run `rbdo` in a process of its own: wall seconds, CPU seconds, and the peak memory in MB."""
    line, start = [sys.executable, "-m", "studies", *arguments], time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(line, cwd=folder, env=os.environ | settings, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"rbdo {' '.join(arguments)} failed")
    memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory
