"""The error of the simulation's time step, against a finer one."""

import numpy as np
from _common import BUILDINGS, MOTION, PGA

from rbdo.dynamics import Integrator, Scheme
from rbdo.excitation._synthesis import Synthesizer, steps_for
from rbdo.structures import ShearBuilding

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


if __name__ == "__main__":
    time_step()
