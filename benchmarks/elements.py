"""Each element on the 44 far-field records of FEMA P695: against OpenSeesPy, against a finer step, and its speed.

python benchmarks/elements.py FOLDER [peer collapse speed step trimmed rigid], where FOLDER holds the records.
"""

import dataclasses
import sys
import time
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np

from rbdo.dynamics import Request, Scheme, Simulation
from rbdo.excitation import RecordSuite
from rbdo.io import read_records
from rbdo.risk import run_records
from rbdo.structures import (
    Bilinear,
    BoucWen,
    Isolator,
    PeakOriented,
    RayleighDamping,
    ShearBuilding,
    Spring,
    TunedMass,
    ViscousDamper,
)

STEEL = Bilinear(post_yield_ratio=0.03, yield_drift=0.01)
DEGRADING = PeakOriented(
    post_yield_ratio=0.03, yield_drift=0.01, cap_ductility=4, softening_ratio=0.1, residual_ratio=0.2
)
THREE = ShearBuilding(
    [478e3, 478e3, 517e3],
    [134e6, 83e6, 58e6],
    heights=3.96,
    p_delta=True,
    damping=RayleighDamping(mass_factor=0.18, stiffness_factor=0.0015),
    hysteresis=STEEL,
)
NINE = ShearBuilding(
    [504e3, *[495e3] * 7, 533e3],
    1e6 * np.array([123, 183, 169, 159, 142, 139, 103, 76, 54]),
    heights=[5.49, *[3.96] * 8],
    p_delta=True,
    damping=RayleighDamping(mass_factor=0.09, stiffness_factor=0.0028),
    hysteresis=Bilinear(
        post_yield_ratio=0.03, yield_shear=1e6 * np.array([8.2, 7.5, 7.1, 6.6, 6.1, 5.5, 4.6, 3.3, 1.8])
    ),
)
SIZES = 1e6 * np.array([3, 2, 2, 2, 1.5, 1.5, 1, 1, 0.5])  # N (s/m)^0.4


def fitted(building: ShearBuilding, **devices: object) -> ShearBuilding:
    return dataclasses.replace(building, devices=devices)


def dampers(exponent: float, brace: object = 3e8) -> ShearBuilding:
    """The nine storeys, with dampers that give one force at 0.3 m/s whatever their exponent."""
    return fitted(NINE, dampers=ViscousDamper(SIZES * 0.3 ** (0.4 - exponent), exponent, brace))


BUILDINGS = {
    "P-Δ, 9 storeys": NINE,
    "dampers, exponent 0.4": dampers(0.4),
    "dampers, exponent 0.15": dampers(0.15),
    "dampers, exponent 2": dampers(2.0),
    "peak-oriented": dataclasses.replace(THREE, hysteresis=DEGRADING),
    "a law for each storey": dataclasses.replace(
        THREE, hysteresis=[DEGRADING, BoucWen(post_yield_ratio=0.1, yield_drift=0.01), None]
    ),
    "yielding braces": fitted(
        THREE, braces=Spring(stiffness=[1e8, 8e7, 0], hysteresis=Bilinear(post_yield_ratio=0.02, yield_drift=0.003))
    ),
    "isolator": fitted(THREE, bearings=Isolator(base_mass=5e5, stiffness=8e6, strength=1e6, yield_displacement=0.015)),
    "two tuned masses": fitted(
        THREE,
        roof=TunedMass(floor=3, mass=5e4, frequency=5.7, damping_ratio=0.1),
        low=TunedMass(floor=1, mass=2e4, frequency=15.0, damping_ratio=0.08),
    ),
}
# OpenSees' own damper does not converge at an exponent of 2.
PEERS = {name: building for name, building in BUILDINGS.items() if name != "dampers, exponent 2"}
LEVELS = np.geomspace(0.05, 1.2, 8)  # g, of Sa at 1 s
BOTH = Request(peaks=("drift", "floor_acceleration"))


def peaks(
    building: ShearBuilding, suite: RecordSuite, levels: np.ndarray = LEVELS, *, rough: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    demand = Simulation(last=suite.size, rough=rough).demand(building, suite, levels, BOTH)
    return demand["drift"].peaks(), demand["floor_acceleration"].peaks()[..., 1:]


def row(name: str, building: ShearBuilding, found: tuple[np.ndarray, ...], exact: tuple[np.ndarray, ...]) -> None:
    """The mean error, that within which 95% lie, and the largest: of drifts, then of floor accelerations."""
    standing = np.max(exact[0] / building.heights, axis=-1) < 0.1
    errors = [(ours / theirs - 1)[standing] for ours, theirs in zip(found, exact, strict=True)]
    cells = [f"{e.mean():+.2%} | {np.quantile(abs(e), 0.95):.2%} | {abs(e).max():.1%}" for e in errors]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def seconds(work: Callable[[], object], repeats: int = 9) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peer(suite: RecordSuite) -> None:
    """Every fourth record at Sa(1 s) = 0.6 g, against Newmark's rule at 2 ms."""
    import _opensees

    some = RecordSuite(suite.records[::4])
    for name, building in PEERS.items():
        runs = [_opensees.peaks(building, record.scaled(0.6), 0.002) for record in some.records]
        exact = np.array([run.drifts for run in runs]), np.array([run.accelerations for run in runs])
        row(name, building, tuple(x[:, 0] for x in peaks(building, some, np.array([0.6]))), exact)


def collapse(suite: RecordSuite) -> None:
    """Collapse capacities of the peak-oriented building, as Sa(1 s)."""
    import _opensees

    building = BUILDINGS["peak-oriented"]
    ours = run_records(building, suite.records, im="SA(1.0)", workers=1).collapse_capacities
    theirs = np.array([_opensees.collapse_capacity(building, record, 0.004) for record in suite.records])
    for name, found in (("rbdo", ours), ("OpenSeesPy", theirs)):
        logs = np.log(found)
        print(f"{name}: median {np.median(found):.4f} g, fitted {np.exp(logs.mean()):.4f} g, β {logs.std(ddof=1):.3f}")
    gaps = ours / theirs - 1
    print(f"{np.sum(abs(gaps) < 0.02)} of {gaps.size} within 2%; the others {gaps[abs(gaps) >= 0.02].round(3)}")


def speed(suite: RecordSuite) -> None:
    """Nine storeys with P-Δ and dampers. OpenSees gets its fastest setting that keeps within 1%, or as rbdo."""
    import _opensees

    building, some, levels = dampers(0.4), RecordSuite(suite.records[::11]), np.geomspace(0.05, 0.8, 64)

    def theirs(dt: float, **options: object) -> tuple[np.ndarray, float]:
        runs = [_opensees.peaks(building, r.scaled(0.8), dt, drifts_only=True, **options) for r in some.records]
        return np.array([run.drifts for run in runs]), sum(run.seconds for run in runs) / some.size

    def ours() -> np.ndarray:
        return Simulation().demand(building, some, levels, Request())["drift"].peaks()[:, -1]

    exact = theirs(0.001)[0]
    error, took = np.abs(ours() / exact - 1).max(), seconds(ours) / (some.size * levels.size)
    print(f"rbdo: {1e6 * took:.0f} µs a history, largest error in a peak drift {error:.2%}")
    for options in ({"explicit": True, "halvings": 0}, {"explicit": True, "halvings": 2}, {"halvings": 1}):
        for dt in (0.02, 0.015, 0.01, 0.007, 0.005, 0.004, 0.0025, 0.002):
            found, each = theirs(dt, **options)
            if (gap := np.abs(found / exact - 1).max()) <= max(error, 0.01):
                break
        print(f"OpenSeesPy {options}: {1e3 * each:.0f} ms at {dt} s, error {gap:.2%}; ratio {each / took:,.0f}")
    for name, records in (("whole", suite), ("trimmed", suite.trimmed())):
        took = seconds(partial(peaks, building, records, np.geomspace(0.03, 2.4, 16), rough=records is not suite))
        print(f"All records at 16 levels, with floor accelerations, {name}: {1e3 * took:.0f} ms")


def step(suite: RecordSuite) -> None:
    """Against a step six times as fine."""
    own = Scheme.longest_step
    for name, building in BUILDINGS.items():
        with mock.patch.object(Scheme, "longest_step", lambda *given, **options: own(*given, **options) / 6):
            exact = peaks(building, suite)
        row(name, building, peaks(building, suite), exact)


def trimmed(suite: RecordSuite) -> None:
    """The trimmed suite against the whole one."""
    print(suite, suite.trimmed())
    for name, building in BUILDINGS.items():
        row(name, building, peaks(building, suite.trimmed(), rough=True), peaks(building, suite))


def rigid(suite: RecordSuite) -> None:
    """The brace that stands for a rigid one, against one 30,000 times as stiff as its storey; every eleventh record."""
    some = RecordSuite(suite.records[::11])
    for exponent in (0.15, 0.3, 0.5, 2.0):
        exact = peaks(dampers(exponent, 3e4 * NINE.stiffnesses), some)
        row(f"{exponent:g}", NINE, peaks(dampers(exponent, None), some), exact)


PARTS = {part.__name__: part for part in (peer, collapse, speed, step, trimmed, rigid)}


def main() -> None:
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    suite = RecordSuite(read_records(sys.argv[1])).scaled_to(1.0)
    for name in sys.argv[2:] or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        PARTS[name](suite)


if __name__ == "__main__":
    main()
