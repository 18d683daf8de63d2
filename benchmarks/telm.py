"""The error and the cost of tail-equivalent linearization, and the error of the analytical IDA median.

Run as `python benchmarks/telm.py [paper|cost|error|starts|subset|ida]`. All of it takes about three CPU minutes.
"""

import dataclasses
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

from rbdo import AccuracyWarning, excitation
from rbdo.dynamics import peak_drifts, simulate
from rbdo.excitation import Accelerogram, GroundMotion
from rbdo.risk._recorded import run_records
from rbdo.structures import Bilinear, BoucWen, ModalDamping, ShearBuilding
from rbdo.structures._hysteresis import Hysteresis
from rbdo.telm import design_point, subset_first_passage, telm, verify

YIELD = 0.01  # m
CODE = excitation.compatible_motion(excitation.Eurocode8(ag=0.2, soil="B"), duration=30, cutoff=20, correct=False)
SOIL = GroundMotion(
    excitation.CloughPenzien(s0=0.0225, omega_g=14, zeta_g=0.6, omega_f=1.4, zeta_f=0.6), duration=15, cutoff=80
)
MODULATED = dataclasses.replace(SOIL, envelope=excitation.ExponentialEnvelope(b1=0.2, b2=0.6))
EVOLVING = GroundMotion(excitation.NonSeparable(s0=0.3, b=0.5), duration=15, cutoff=80)


def smooth(ratio: float = 0.1, n: float = 1.0) -> BoucWen:
    return BoucWen(post_yield_ratio=ratio, yield_displacement=YIELD, n=n)


def sharp(ratio: float = 0.1) -> Bilinear:
    return Bilinear(post_yield_ratio=ratio, yield_displacement=YIELD)


def oscillator(law: Hysteresis | None, damping: float = 0.05) -> ShearBuilding:
    return ShearBuilding([3e4], [3e4 * 8.37**2], damping=ModalDamping(damping), hysteresis=law)


def frame(law: Hysteresis | None, storeys: int = 3) -> ShearBuilding:
    stiffnesses = np.linspace(1e7, 5e6, storeys) * storeys
    return ShearBuilding([3e4] * storeys, stiffnesses, damping=ModalDamping(0.05), hysteresis=law)


def seconds(function: Callable[..., object], *arguments: object) -> float:
    """The least CPU time of five calls."""
    taken = []
    for _ in range(5):
        start = time.process_time()
        function(*arguments)
        taken.append(time.process_time() - start)
    return min(taken)


def paper() -> None:
    found = telm(oscillator(smooth()), CODE, [0.03, 0.04, 0.05, 0.06, 0.08], periodic=True, workers=1)
    simulated = verify(found, samples=1_000_000, rng=1, workers=1).to_frame()
    print(found.to_frame().to_string(), simulated.to_string(), sep="\n")


def cost() -> None:
    print("case, barrier in mm, variables, integrations, CPU ms, and that over one time history's")
    for name, building, motion in (
        ("oscillator, Bouc-Wen", oscillator(smooth()), CODE),
        ("oscillator, Bouc-Wen n = 5", oscillator(smooth(n=5)), CODE),
        ("oscillator, bilinear", oscillator(sharp()), CODE),
        ("3 storeys, Bouc-Wen", frame(smooth()), SOIL),
        ("10 storeys, Bouc-Wen", frame(smooth(), 10), SOIL),
        ("3 storeys, bilinear", frame(sharp()), SOIL),
    ):
        for barrier in (0.02, 0.04, 0.06):
            system = design_point(building, motion, barrier)
            times, ground, _ = system.history()
            whole = seconds(design_point, building, motion, barrier)
            one = seconds(peak_drifts, building, Accelerogram(times[1], ground))
            figures = f"{system.u.size:6} {system.time_histories:5} {1e3 * whole:6.1f} {whole / one:5.0f}"
            print(f"{name:28} {1e3 * barrier:3.0f} {figures}")


def error() -> None:
    print("case, barrier/yield and TELM/simulated at probabilities 0.3, 0.03 and 0.003 (±1%, 4%, 11%), warnings")
    probabilities = np.array([0.3, 0.03, 0.003])
    for name, building, motion in (
        ("linear", oscillator(None), CODE),
        ("linear, 3 storeys", frame(None), SOIL),
        ("linear, envelope", oscillator(None), MODULATED),
        ("linear, non-separable", oscillator(None), EVOLVING),
        ("linear, 20% damping", oscillator(None, 0.2), CODE),
        ("linear, 2% damping, 5 s", oscillator(None, 0.02), dataclasses.replace(CODE, duration=5)),
        ("Bouc-Wen, 0.3 × motion", oscillator(smooth()), CODE.scaled(0.3)),
        ("Bouc-Wen", oscillator(smooth()), CODE),
        ("Bouc-Wen, n = 5", oscillator(smooth(n=5)), CODE),
        ("Bouc-Wen, α = 0.3", oscillator(smooth(0.3)), CODE),
        ("Bouc-Wen, α = 0.3, 3 × motion", oscillator(smooth(0.3)), CODE.scaled(3)),
        ("Bouc-Wen, α = 0.02, 0.3 × motion", oscillator(smooth(0.02)), CODE.scaled(0.3)),
        ("Bouc-Wen, α = 0.02, 3 × motion", oscillator(smooth(0.02)), CODE.scaled(3)),
        ("Bouc-Wen, 3 storeys", frame(smooth()), SOIL),
        ("Bouc-Wen, envelope", oscillator(smooth()), MODULATED.scaled(0.4)),
        ("Bouc-Wen, non-separable", oscillator(smooth()), EVOLVING),
        ("bilinear", oscillator(sharp()), CODE),
        ("bilinear, 3 storeys", frame(sharp()), SOIL),
        ("bilinear, α = 0", oscillator(sharp(0.0)), CODE),
    ):
        peaks = simulate(building, motion, samples=25_600, rng=1, workers=1).peak_drifts[:, -1]
        barriers = np.quantile(peaks, 1 - probabilities)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            ratios = telm(building, motion, barriers, storeys=[building.storeys], workers=1).first_passage[0]
        print(f"{name:34} {np.round(barriers / YIELD, 1)!s:18} {np.round(ratios / probabilities, 2)!s:22}", len(caught))


def starts() -> None:
    print("law, and the mean and largest excess of β over the best of 8 starts, in %, with 1 start and with 3")
    for name, law in (("Bouc-Wen", smooth()), ("Bouc-Wen n = 5", smooth(n=5)), ("bilinear", sharp())):
        betas = np.array(
            [
                [design_point(building, motion, barrier, starts=count).beta for count in (1, 3, 8)]
                for building, motion in ((oscillator(law), CODE), (frame(law), SOIL))
                for barrier in (0.012, 0.02, 0.03, 0.045, 0.06)
            ]
        )
        excess = 100 * (betas[:, :2] / betas[:, 2:] - 1)
        print(f"{name:16}", *(f"{column.mean():5.2f} {column.max():5.2f}  " for column in excess.T))


def subset() -> None:
    runs = [subset_first_passage(oscillator(smooth()), CODE, 0.08, periodic=True, rng=i, workers=1) for i in range(30)]
    pf = np.array([run.pf for run in runs])
    print(f"30 runs at 80 mm: mean {pf.mean():.3g}, true cov {pf.std(ddof=1) / pf.mean():.3f}, ", end="")
    print(f"stated cov {np.mean([run.cov for run in runs]):.3f}, calls {np.mean([run.calls for run in runs]):,.0f}")


def ida() -> None:
    print("law, simulated median peak/yield of the worst storey, and the analytical one's error in %")
    record = Accelerogram(0.01, np.sin(np.arange(200) / 10))
    for name, law in (("linear", None), ("Bouc-Wen", smooth()), ("bilinear", sharp())):
        found = run_records(frame(law), [record], [0.25, 1, 2, 4], motion=MODULATED, samples=8192, rng=1).stochastic
        simulated = np.median(found.peak_drifts.max(axis=-1), axis=0)
        errors = 100 * (found.analytical_median.max(axis=-1) / simulated - 1)
        print(f"{name:10} {np.round(simulated / YIELD, 1)!s:24} {np.round(errors, 1)}")


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    for part in (paper, cost, error, starts, subset, ida):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{part.__name__}", flush=True)
            part()


if __name__ == "__main__":
    main()
