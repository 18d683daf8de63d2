"""From refined designs to the simulated ones that are delivered: their records, and their corrections."""

from dataclasses import dataclass

import numpy as np

from problems._building._correction import Checked, Corrector
from problems._building._descent import Aim
from problems._building._refinement import BEST, ON_FRONT, Refiner
from rbdo.extending import Array, Progress, silent
from rbdo.optimize import Optimum

_ROUGH = 4.0  # the error of the first corrections, in multiples of the final one
_WORTH_ROUGH = 4  # they are skipped unless the last ones may have this many times their records
_NEAREST = Aim(nearest=True, steps=12)


@dataclass(frozen=True)
class Effort:
    """How many designs a front has, and how many records they get. A precision is a relative standard error."""

    front: int = 24
    search_records: int = 64
    front_precision: float = 0.025
    best_precision: float = 0.006
    fewest_samples: int = 16
    falls_back: bool = True  # on simulation, for a design that linearization cannot solve


def undominated(corrector: Corrector, checked: list[Checked]) -> tuple[list[Checked], Optimum]:
    known = {step.x.tobytes(): step for step in checked}
    view = corrector.refiner.view.on(lambda designs: np.array([known[x.tobytes()].row for x in designs]))
    found = view.best_of([step.x for step in known.values()])
    return [known[x.tobytes()] for x in found.designs], found


def simulated_front(corrector: Corrector, designs: Array, effort: Effort, progress: Progress) -> list[Checked]:
    simulator, refiner = corrector.simulator, corrector.refiner
    most = simulator.most if simulator.cases.site else simulator.most // 8

    def simulated(designs: Array) -> list[Checked]:
        counts = simulator.precise(designs, effort.front_precision, most=most, progress=progress)[1]
        return corrector.at(designs, counts)

    checked = simulated(designs)
    survivors, front = undominated(corrector, checked)
    if front.feasible and len(survivors) > 1 and (lacking := effort.front - len(survivors)) > effort.front // 8:
        # Designs too strong for any record to harm are dominated; their places go to the widest gaps.
        between = refiner.improved([(x, ON_FRONT) for x in refiner.gaps(front, lacking)], silent)
        checked += simulated(between)
    # To meet a limit, a design may have to leave its place on the front.
    return corrector.corrected(checked, _NEAREST, progress, thorough=False) if corrector.governed else checked


def with_best(
    corrector: Corrector, finisher: Refiner | None, front: list[Checked], x: Array, effort: Effort, progress: Progress
) -> list[Checked]:
    """The front, with its design of least merit simulated more closely, and corrected if there is a `finisher`."""
    x, least = (undominated(corrector, front)[1].x, max(step.samples for step in front)) if front else (x, 0)
    steps: list[Checked] = []
    for precision in (effort.best_precision * _ROUGH, effort.best_precision):
        samples = corrector.simulator.precise(x[None], precision, least=least, progress=progress)[1][0]
        if precision > effort.best_precision and corrector.simulator.most < _WORTH_ROUGH * samples:
            continue
        if not steps or samples > least:
            steps = corrector.at(x[None], samples)
            if finisher:
                steps = corrector.corrected(steps, BEST, progress, thorough=True, refiner=finisher)
            x, least = undominated(corrector, steps)[1].x, samples
    known = {step.x.tobytes(): step for step in front + steps}
    # A neighbour with fewer records may seem better by chance, so the best is always one that has them all.
    while True:
        best = known[undominated(corrector, list(known.values()))[1].x.tobytes()]
        if best.samples == least and best.verdict.site is corrector.simulator.site:
            return list(known.values())
        known[best.x.tobytes()] = corrector.at(best.x[None], least, progress)[0]


def compromise(objectives: Array, logarithmic: np.ndarray) -> int:
    """The design nearest to the least of both objectives, each scaled to its range (Mitseas 2015, eq. 7.19)."""
    points = np.where(logarithmic, np.log(np.maximum(objectives, 1e-300)), objectives)
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)
    return int(np.linalg.norm(scaled, axis=1).argmin())
