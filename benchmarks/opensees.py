"""Time histories beside OpenSeesPy: the same buildings and records, one core each, at equal accuracy.

OpenSees gets its fastest setting (central differences, one factorization, one `analyze` call, an envelope recorder),
and the longest step that keeps its peak drifts within 1% of its own fine-step solution.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from _common import MOTION, PGA, building, seconds

from rbdo.dynamics._integrator import SMOOTH, Integrator, loads, longest_step
from rbdo.excitation._synthesis import BLOCK, Synthesizer, steps_for
from rbdo.structures import ShearBuilding

SHAKING = MOTION.scaled(0.8 / PGA)
RECORDS = 4  # that OpenSees runs
STEPS = (2000, 3000, 4000, 6000, 8000, 12_000, 16_000, 24_000, 32_000)


def opensees_peaks(structure: ShearBuilding, record: np.ndarray, dt: float, folder: str) -> tuple[np.ndarray, float]:
    """Peak drifts, and the seconds that `analyze` alone took."""
    from openseespy import opensees as ops

    ops.wipe()
    ops.logFile(str(Path(folder, "log")), "-noEcho")
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    storeys = range(1, structure.storeys + 1)
    for i, mass, k in zip(storeys, structure.masses, structure.stiffnesses, strict=True):
        ops.node(i, 0.0, "-mass", mass)
        ops.uniaxialMaterial("BoucWen", i, 0.15, k, 1.0, 1 / 0.03, 1 / 0.03, 1.0, 0.0, 0.0, 0.0)
        ops.element("zeroLength", i, i - 1, i, "-mat", i, "-dir", 1, "-doRayleigh", 1)
    ops.rayleigh(0.0, 0.0, 0.003, 0.0)
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *record.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.recorder("EnvelopeElement", "-file", str(Path(folder, "drift")), "-ele", *storeys, "deformation")
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("ProfileSPD")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("CentralDifference")
    ops.analysis("Transient")
    start = time.perf_counter()
    failed = ops.analyze(record.size - 1, dt)
    took = time.perf_counter() - start
    ops.wipe()
    return np.full(structure.storeys, np.inf) if failed else np.loadtxt(Path(folder, "drift"), ndmin=2)[2], took


def opensees(structure: ShearBuilding, steps: int) -> tuple[np.ndarray, float]:
    synthesizer = Synthesizer(SHAKING, steps)
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            opensees_peaks(structure, record, synthesizer.dt, folder) for record in synthesizer.block(1, 0)[:RECORDS]
        ]
    return np.array([peaks for peaks, _ in runs]), min(took for _, took in runs)


def compare(structure: ShearBuilding) -> str:
    # Its Bouc-Wen update is first-order, so two fine steps are extrapolated.
    fine = 2 * opensees(structure, 96_000)[0] - opensees(structure, 48_000)[0]
    for their_steps in STEPS:
        peaks, theirs = opensees(structure, their_steps)
        if (their_error := np.abs(peaks / fine - 1).max()) <= 0.01:
            break
    synthesizer = Synthesizer(SHAKING, steps_for(SHAKING, longest_step(structure, SHAKING.cutoff)))
    records, integrator = synthesizer.block(1, 0), Integrator(structure, synthesizer.dt)

    def integrate() -> np.ndarray:
        return integrator.peaks(loads(records, SMOOTH), np.ones(1))[0].T

    ours, error = seconds(integrate, 20) / BLOCK, np.abs(integrate()[:RECORDS] / fine - 1).max()
    return (
        f"{structure.storeys:8}{1e3 * theirs:12.1f}{their_steps:8}{their_error:8.2%}"
        f"{1e6 * ours:12.1f}{synthesizer.steps:8}{error:8.2%}"
        f"{theirs / ours:9,.0f}{theirs / their_steps * synthesizer.steps / ours:14,.0f}"
    )


def main() -> None:
    print("One 20 s record at 0.8 g, Bouc-Wen storeys; the error is the largest in a peak drift")
    print(" storeys OpenSees ms   steps   error     rbdo µs   steps   error    ratio step for step")
    for structure in (building(3), building(10, 0.6, 0.4), building(30, 0.7, 0.4)):
        print(compare(structure), flush=True)


if __name__ == "__main__":
    main()
