"""Time histories beside OpenSeesPy: the same buildings and records, one core each, at equal accuracy.

OpenSees gets its fastest setting (central differences, one factorization, one `analyze` call, an envelope recorder),
and the longest step that keeps its peak drifts within 1% of its own fine-step solution.
"""

import _opensees
import numpy as np
from _common import MOTION, PGA, building, seconds

from rbdo.dynamics import Integrator, Scheme
from rbdo.excitation import Accelerogram, synthetic_records
from rbdo.lanes import WIDE
from rbdo.structures import ShearBuilding

SHAKING = MOTION.scaled(0.8 / PGA)
RECORDS = 4  # that OpenSees runs
STEPS = (2000, 3000, 4000, 6000, 8000, 12_000, 16_000, 24_000, 32_000)


def opensees(structure: ShearBuilding, steps: int) -> tuple[np.ndarray, float]:
    times, records = synthetic_records(SHAKING, RECORDS, rng=1, dt=SHAKING.duration / steps)
    runs = [
        _opensees.peaks(structure, Accelerogram(times[1], record), times[1], explicit=True, drifts_only=True)
        for record in records
    ]
    return np.array([run.drifts for run in runs]), min(run.seconds for run in runs)


def converged_peaks(structure: ShearBuilding) -> np.ndarray:
    """Its Bouc-Wen update is first-order, so two fine steps are extrapolated."""
    return 2 * opensees(structure, 96_000)[0] - opensees(structure, 48_000)[0]


def quickest(structure: ShearBuilding, fine: np.ndarray, tolerance: float = 0.01) -> tuple[int, float, float]:
    """The steps, the error and the seconds of its quickest run that is this close to the `fine` peaks."""
    for steps in STEPS:
        peaks, spent = opensees(structure, steps)
        if (error := np.abs(peaks / fine - 1).max()) <= tolerance:
            break
    return steps, error, spent


def own(structure: ShearBuilding, fine: np.ndarray) -> tuple[int, float, float]:
    """The same three figures of rbdo, at its usual step."""
    times, records = synthetic_records(SHAKING, WIDE, rng=1, dt=Scheme.longest_step(structure, SHAKING.cutoff))
    records, integrator, steps = records.astype(np.float32, order="F"), Integrator(structure, times[1]), times.size - 1

    def integrate() -> np.ndarray:
        return integrator.run(integrator.load(records))["drift"].T

    return steps, np.abs(integrate()[:RECORDS] / fine - 1).max(), seconds(integrate, 20) / WIDE


def compare(structure: ShearBuilding) -> str:
    fine = converged_peaks(structure)
    (their_steps, their_error, theirs), (steps, error, ours) = quickest(structure, fine), own(structure, fine)
    return (
        f"{structure.storeys:8}{1e3 * theirs:12.1f}{their_steps:8}{their_error:8.2%}"
        f"{1e6 * ours:12.1f}{steps:8}{error:8.2%}"
        f"{theirs / ours:9,.0f}{theirs / their_steps * steps / ours:14,.0f}"
    )


def main() -> None:
    print("One 20 s record at 0.8 g, Bouc-Wen storeys; the error is the largest in a peak drift")
    print(" storeys OpenSees ms   steps   error     rbdo µs   steps   error    ratio step for step")
    for structure in (building(3), building(10, 0.6, 0.4), building(30, 0.7, 0.4)):
        print(compare(structure), flush=True)


if __name__ == "__main__":
    main()
