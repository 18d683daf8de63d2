"""How wrong the two evaluators are: the time step against a finer one, and `analytical` against `simulation`."""

import warnings

import numpy as np
from _common import COSTS, MOTION, PGA, SITE, building

from rbdo import AccuracyWarning
from rbdo.dynamics import Integrator, Scheme, analyze, simulate
from rbdo.excitation._synthesis import Synthesizer, steps_for
from rbdo.risk import life_cycle_cost
from rbdo.structures import Bilinear, BoucWen, ModalDamping, ShearBuilding

BUILDINGS = {
    "linear": building(hysteresis=None),
    "linear, 0.9 m columns": building(3, 0.9, 0.9, hysteresis=None),
    "linear, 0.5% damping": building(hysteresis=None, damping=ModalDamping(0.005)),
    "Bouc-Wen": building(),
    "Bouc-Wen, 0.3-0.2 m columns": building(3, 0.3, 0.2),
    "Bouc-Wen, 0.9 m columns": building(3, 0.9, 0.9),
    "Bouc-Wen, n = 3": building(hysteresis=BoucWen(post_yield_ratio=0.1, yield_drift=0.004, n=3)),
    "Bouc-Wen, n = 10": building(hysteresis=BoucWen(post_yield_ratio=0.1, yield_drift=0.004, n=10)),
    "Bouc-Wen, 1 storey": building(1, 0.3, 0.3),
    "Bouc-Wen, 10 storeys": building(10, 0.6, 0.4),
    "Bouc-Wen, 30 storeys": building(30, 0.7, 0.4),
    "Bouc-Wen, dampers": building(3, 0.35, 0.3, dampers=1e6),
    "bilinear": building(hysteresis=Bilinear(post_yield_ratio=0.15, yield_drift=0.005)),
    "bilinear, α = 0.02": building(3, 0.4, 0.33, hysteresis=Bilinear(post_yield_ratio=0.02, yield_drift=0.005)),
}
LEVELS = np.array([0.1, 0.4, 1.0, 2.0])  # g


def step_errors(structure: ShearBuilding) -> tuple[int, np.ndarray]:
    """The chosen number of steps, and the relative errors of peak drifts against eight times as many."""
    steps, peaks = steps_for(MOTION, Scheme.longest_step(structure, MOTION.cutoff)), []
    for synthesizer in (Synthesizer(MOTION, steps), Synthesizer(MOTION, 8 * steps)):
        ground, integrator = Integrator.load(synthesizer.block(1, 0)), Integrator(structure, synthesizer.dt)
        peaks.append(np.array([integrator.run(ground, level / PGA)["drift"] for level in LEVELS]))
    return steps, peaks[0] / peaks[1] - 1


def time_step() -> None:
    print("Peak drifts against a step eight times as fine; 64 records at", LEVELS, "g")
    print(f"{'':30}{'steps':>7}{'bias':>9}{'99% within':>12}{'largest':>9}")
    for name, structure in BUILDINGS.items():
        steps, errors = step_errors(structure)
        size = np.abs(errors)
        print(f"{name:30}{steps:7}{errors.mean():9.2%}{np.quantile(size, 0.99):12.2%}{size.max():9.2%}")


def linearization() -> None:
    print("Analytical over simulated; 2,048 records for a cost and 8,192 for σ")
    print(f"{'':30}{'simulated':>10}{'life-cycle cost':>16}{'largest σ, 0.4 g':>20}{'1 g':>14}")
    for name, structure in BUILDINGS.items():
        simulated = life_cycle_cost(structure, SITE, COSTS, method="simulation", samples=2048, rng=1)
        ratio = life_cycle_cost(structure, SITE, COSTS).expected / simulated.expected
        row = f"{name:30}{simulated.expected:10.2g}{ratio:16.2f}      "
        for motion in (SITE.motion_at(0.4), SITE.motion_at(1.0)):
            ratios = analyze(structure, motion).drift_std.max(0) / simulate(
                structure, motion, samples=8192, rng=1
            ).drift_std.max(0)
            row += f"{ratios.min():9.2f}–{ratios.max():.2f}"
        print(row)


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    time_step()
    linearization()


if __name__ == "__main__":
    main()
