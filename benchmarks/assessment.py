"""Errors and timings of the assessment methods against simulation.

python benchmarks/assessment.py [survival] [modes] [ida] [surface]
"""

import itertools
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rbdo import AccuracyWarning
from rbdo.assessment import complex_modes, fragility_surface, simulated_amplitudes, stochastic_ida, survival
from rbdo.dynamics import analyze
from rbdo.excitation import (
    CloughPenzien,
    Eurocode8,
    ExponentialEnvelope,
    GroundMotion,
    IdaEnvelope,
    NonSeparable,
    Seismological,
)
from rbdo.structures import Bilinear, BoucWen, ModalDamping, RayleighDamping, ShearBuilding

METHODS = ("analytical", "series", "vanmarcke", "poisson", "published")
EARTHQUAKES = ((5.5, 30), (6.5, 30), (7.5, 30), (8, 15))
FRAME = ShearBuilding(
    [60e3] * 3,
    [7.25e6, 4e6, 2e6],
    dampers=[40e3, 30e3, 20e3],
    hysteresis=Bilinear(post_yield_ratio=[0.3, 0.5, 0.7], yield_displacement=0.05),
)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def span(values: np.ndarray, spec: str = "+.2f") -> str:
    return f"{values.min():{spec}} to {values.max():{spec}}" if values.size else "–"


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def cases() -> Iterator[tuple[str, ShearBuilding, GroundMotion]]:
    thesis: dict[str, Any] = {
        "damping": RayleighDamping(stiffness_factor=3e-4),
        "hysteresis": BoucWen(post_yield_ratio=0.15, beta=0.5, gamma=0.5),
    }
    stiff = [2.0615e5, 2.0559e5, 2.0261e5], [3.9668e8, 3.5007e8, 2.6927e8]
    soft = [1.0240e5, 1.0225e5, 1.0105e5], [5.6889e7, 5.6889e7, 4.3945e7]

    def ground(s0: float, omega_g: float, zeta_g: float, omega_f: float) -> GroundMotion:
        spectrum = CloughPenzien(s0=s0, omega_g=omega_g, zeta_g=zeta_g, omega_f=omega_f, zeta_f=0.6)
        return GroundMotion(spectrum, ExponentialEnvelope(b1=0.1, b2=0.3), duration=20, cutoff=150)

    separable, firm = ground(20, 2, 0.7, 12.5), ground(0.02, 14, 0.6, 1.4)
    yield "Thesis 4.4.2, separable", ShearBuilding(*stiff, **thesis), separable
    nonseparable = GroundMotion(NonSeparable(s0=10, b=0.5), duration=20, cutoff=150)
    yield "Thesis 4.4.3, non-separable", ShearBuilding(*soft, **thesis), nonseparable
    yield "3 linear storeys, 5% damping", ShearBuilding(*stiff, damping=ModalDamping(0.05)), separable
    yield (
        "12 linear storeys, 3%",
        ShearBuilding([1e5] * 12, np.linspace(3e8, 1e8, 12), damping=ModalDamping(0.03)),
        firm,
    )
    tower = ShearBuilding([1e5] * 30, np.linspace(1.2e8, 4e7, 30), damping=ModalDamping(0.02))
    yield "30 linear storeys, 2%, M 5.5 at 10 km", tower, Seismological(magnitude=5.5, distance=10).motion(cutoff=100)
    yield "One storey, 40% damping", ShearBuilding([1.0], [100.0], damping=ModalDamping(0.4)), firm
    yield "Stiff storey on soft soil", ShearBuilding([1.0], [625.0], dampers=1.0), ground(0.02, 4, 0.15, 0.4)
    law = BoucWen(post_yield_ratio=0.15, yield_drift=0.005)
    yield "Yielding Bouc-Wen", ShearBuilding(*stiff, damping=ModalDamping(0.03), hysteresis=law), separable.scaled(0.3)
    for magnitude, distance in EARTHQUAKES[1::2]:
        motion = Seismological(magnitude=magnitude, distance=distance).motion(cutoff=100)
        yield f"Bilinear frame, M {magnitude} at {distance} km", FRAME, motion


def survival_table() -> None:
    print("Survival minus that of 10,000 records, over all times, storeys and barriers of 1.5 to 4 σ; then for")
    print("`analytical` the same for the building, and its ratio to simulated probabilities of 0.005 to 0.1")
    row("Case", *METHODS, "Building", "Tail")
    for name, building, motion in cases():
        barriers = np.outer(analyze(building, motion).drift_std.max(axis=0), np.arange(1.5, 4.1, 0.5))
        simulated = survival(building, motion, barriers, method="simulation", rng=1)
        found = [survival(building, motion, barriers, method=method) for method in METHODS]
        rare = 1 - simulated.by_storey[-1]
        tail = (rare > 0.005) & (rare < 0.1)
        row(
            name,
            *(span(each.by_storey - simulated.by_storey) for each in found),
            span(found[0].building - simulated.building),
            span((1 - found[0].by_storey[-1])[tail] / rare[tail], ".2g"),
        )


def modes_table() -> None:
    print("σ of the bilinear frame's three drifts, over the largest σ(t) of 8,000 records")
    row("M, r", "analyze", "cqc", "srss", "convolution", "cqc, one mode", "published, cqc", "published")
    for magnitude, distance in EARTHQUAKES:
        motion = Seismological(magnitude=magnitude, distance=distance).motion()
        simulated = simulated_amplitudes(FRAME, motion, samples=8000, rng=1).drift_std
        modes, printed = complex_modes(FRAME, motion), complex_modes(FRAME, motion, method="published")
        found = [modes, modes.combined("srss"), modes.combined("convolution"), modes.combined(modes=1)]
        stds = [
            analyze(FRAME, motion).drift_std.max(0),
            *(m.drift_std for m in (*found, printed.combined("cqc"), printed)),
        ]
        row(f"{magnitude}, {distance}", *(span(std / simulated, ".2f") for std in stds))


def ida_table() -> None:
    print("Survival minus that of 10,000 records, over all times and barriers of 3, 5 and 9 cm, with IDA's envelope")
    law = Bilinear(post_yield_ratio=0.15, yield_displacement=0.05)
    levels = [0.1, 0.2, 0.3, 0.4, 0.6]
    inputs = ShearBuilding([20e3], [1.5e6], dampers=30e3, hysteresis=law), Eurocode8(ag=1.0, soil="B"), levels
    simulated, *found = (
        stochastic_ida(
            *inputs, [0.03, 0.05, 0.09], envelope=IdaEnvelope(c=0.1776, b=0.1), method=method, samples=10_000, rng=1
        )
        for method in ("simulation", *METHODS)
    )
    row("a_g, g", "ζ_eq", *METHODS)
    for i, level in enumerate(levels):
        row(level, f"{simulated.damping_ratios[i]:.3f}", *(span(f.building[i] - simulated.building[i]) for f in found))
    print("\nThe same for other storeys, under 0.5 to 2 times the spectrum that yields them, at 0.6 to 3 times yield")
    row("Period, s", "Damping", "Hardening", "analytical", "published")
    for period, (damping, hardening) in itertools.product((0.25, 0.6, 1.5, 2.5), ((0.02, 0.3), (0.05, 0.1))):
        target, omega = Eurocode8(ag=0.3, soil="C"), 2 * np.pi / period
        limit = 9.81 * float(target(period)) / omega**2
        law = Bilinear(post_yield_ratio=hardening, yield_displacement=limit)
        storey = ShearBuilding([1.0], [omega**2], damping=ModalDamping(damping), hysteresis=law)
        barriers, envelope = limit * np.array([0.6, 1, 1.5, 2, 3]), IdaEnvelope(c=0.1776, b=0.1)
        simulated, *found = (
            stochastic_ida(storey, target, [0.5, 1, 1.5, 2], barriers, envelope=envelope, method=method, rng=1)
            for method in ("simulation", "analytical", "published")
        )
        row(period, damping, hardening, *(span(each.building - simulated.building) for each in found))


def surface_table() -> None:
    print(
        "15 × 15 surface of the bilinear frame, M 5.5 to 8 at 10 to 80 km, for 1.5, 3, 5 and 9 cm, with a 100 Hz cutoff"
    )
    barriers = [0.015, 0.03, 0.05, 0.09]
    inputs = FRAME, np.linspace(5.5, 8, 15), np.linspace(10, 80, 15), barriers
    for method in ("simulation", *METHODS):  # the kernels are compiled or loaded before they are timed
        fragility_surface(FRAME, [6], [30], barriers, method=method, samples=2)
    simulated, seconds = timed(fragility_surface, *inputs, method="simulation", rng=1, workers=1)
    row("Method", "CPU s", "Building, minus simulation", "Root mean square")
    row("simulation, 1,000 records", f"{seconds:.0f}", "–", "–")
    for method in ("analytical", "vanmarcke", "published", "complex-modes"):
        surface, seconds = timed(fragility_surface, *inputs, method=method, workers=1)
        gap = surface.building - simulated.building
        row(f"{method}, {surface.measure}", f"{seconds:.1f}", span(gap), f"{np.sqrt(np.mean(gap**2)):.3f}")


def main() -> None:
    tables = {"survival": survival_table, "modes": modes_table, "ida": ida_table, "surface": surface_table}
    warnings.simplefilter("ignore", AccuracyWarning)
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()


if __name__ == "__main__":
    main()
