"""The error and the speed of `analytical`, against simulation. Name the parts to run, or none for all of them."""

import dataclasses
import itertools
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from _common import BUILDINGS, COSTS, MOTION, SITE, building
from _population import random_case, random_frame

from rbdo import AccuracyWarning
from rbdo.dynamics import Analytical, Request, Simulation, analyze, simulate
from rbdo.excitation import AminAngEnvelope, CloughPenzien, ExponentialEnvelope, GroundMotion, RecordSuite, WhiteNoise
from rbdo.io import read_hazard, read_record
from rbdo.loss import Demolition, ExpectedLoss, LossModel, hazus
from rbdo.risk import CostModel, DriftLoss, HazardCurve, Site, assess
from rbdo.structures import Bilinear, BoucWen, Frame, Isolator, ModalDamping, RayleighDamping, ShearBuilding

DATA = Path(__file__).parents[2] / "shared" / "data"
USGS = DATA / "hazard" / "usgs_webservice_E2014R1.json"


def simulated(structure: ShearBuilding, site: Site, criterion: Any, samples: int) -> Any:
    return assess(structure, site, criterion, samples=samples, rng=1, workers=1)


def estimated(structure: ShearBuilding, site: Site, criterion: Any) -> tuple[Any, bool]:
    """The analytical result, and whether the method warned of itself."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        found = assess(structure, site, criterion, method="analytical")
    return found, any("Use simulation" in str(each.message) for each in caught)


def cost_row(name: str, structure: ShearBuilding, site: Site, samples: int) -> str:
    true, (found, warned) = (
        simulated(structure, site, DriftLoss(COSTS), samples),
        estimated(structure, site, DriftLoss(COSTS)),
    )
    ratio, error = found.expected / true.expected, true.stderr / true.expected
    return f"| {name} | {true.expected:.3g} ± {error:.1%} | {ratio:.2f} | {'yes' if warned else 'no'} |"


def frames() -> None:
    """The frames of Mitseas (2015), on its own site and in Los Angeles."""
    spectrum = CloughPenzien(s0=0.5692, omega_g=2.0, zeta_g=0.7, omega_f=12.5, zeta_f=0.6)
    motion = GroundMotion(spectrum, MOTION.envelope, duration=20, cutoff=150)
    thesis = Site(motion, HazardCurve.power_law(6.734e-5, 2.857), (0.1, 1.0), intensity=0.34)
    widths = [0.3, 0.25, 0.2], [0.3892, 0.3701, 0.3294], [0.475, 0.4749, 0.3981], [0.5492, 0.5489, 0.5471]
    cases = [("Thesis", thesis, BoucWen(post_yield_ratio=0.15, beta=0.5, gamma=0.5), each) for each in widths]
    if USGS.exists():
        site = Site(MOTION, read_hazard(USGS, im="PGA"), (0.05, 2.0), intensity=2.856)
        widths = [0.3, 0.25, 0.2], [0.45, 0.42, 0.36], [0.499, 0.467, 0.42], [0.6, 0.57, 0.5]
        cases += [("Los Angeles", site, BoucWen(post_yield_ratio=0.15, yield_drift=0.005), each) for each in widths]
    print("| Site, columns in m | Simulated cost | Ratio | Warns |")
    for name, site, law, columns in cases:
        options = {"damping": RayleighDamping(stiffness_factor=0.003), "hysteresis": law}
        frame = Frame(storeys=3, storey_height=3, slab_mass=35e3, youngs_modulus=30e9, density=2500, **options)
        print(cost_row(f"{name}, {', '.join(map(str, columns))}", frame.building(columns), site, 8192))


def costs() -> None:
    """Life-cycle costs, and the largest σ of drift, for laws and heights of all kinds."""
    print("| Building | Simulated cost | Ratio | Warns | Largest σ at 0.4 g | At 1 g |")
    for name, structure in BUILDINGS.items():
        row = cost_row(name, structure, SITE, 2048)
        for motion in (SITE.motion_at(0.4), SITE.motion_at(1.0)):
            true = simulate(structure, motion, samples=2048, rng=1, workers=1).drift_std
            # The top of a noisy curve is too high, so both are averaged over a second.
            true, found = (
                np.sqrt(_smoothed(std**2).max(axis=0)) for std in (true, analyze(structure, motion).drift_std)
            )
            row += f" {(found / true).min():.2f}–{(found / true).max():.2f} |"
        print(row)


def _smoothed(variance: np.ndarray) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(variance, 11, axis=0).mean(axis=-1)


def losses() -> None:
    """Hazus losses of a steel office with P-Δ, and of a hospital on isolators under recorded motions."""
    if not USGS.exists():
        return
    masses, rules = (
        [478e3, 478e3, 517e3],
        {"demolition": Demolition(median=0.01, dispersion=0.3), "collapse_drift": 0.1},
    )
    office = partial(
        ShearBuilding,
        masses,
        heights=3.96,
        p_delta=True,
        damping=RayleighDamping(mass_factor=0.2, stiffness_factor=0.001),
        hysteresis=Bilinear(post_yield_ratio=0.03, yield_drift=0.01),
    )
    site = Site(MOTION, read_hazard(USGS, im="PGA"), (0.03, 2.0))
    model = LossModel(7.5e6, hazus("S1", "HC", "COM4"), **rules)
    designs = [134, 83, 58], [166, 138, 105], [300, 250, 160], [600, 600, 600]
    cases = [(f"Office, {', '.join(map(str, k))} MN/m", office(1e6 * np.array(k)), site, model) for k in designs]
    records = RecordSuite(
        [read_record(path) for path in sorted((DATA / "p695").glob("*.txt")) if path.stem[0].isdigit()]
    )
    site = Site(records, read_hazard(USGS, im="SA(1.0)"), (0.03, 2.4))
    model = LossModel(15e6, hazus("S1", "HC", "COM6"), **rules)
    for stiffness, strength in ((8, 1), (9.64, 1.62)):
        bearings = Isolator(base_mass=5e5, stiffness=1e6 * stiffness, strength=1e6 * strength, yield_displacement=0.015)
        hospital = office(
            [6e8, 4.8e8, 3e8],
            damping=RayleighDamping(stiffness_factor=0.002),
            hysteresis=Bilinear(post_yield_ratio=0.05, yield_drift=0.004),
            devices={"bearings": bearings},
        )
        cases.append((f"Hospital, {stiffness} MN/m, {strength} MN", hospital, site, model))
    print("| Building | Simulated loss | Ratio | Drift | Acceleration | Demolition | Collapse | Warns |")
    for name, structure, site, model in cases:
        criterion = ExpectedLoss(model, design_life=50, discount_rate=0.03)
        true, (found, warned) = simulated(structure, site, criterion, 2048), estimated(structure, site, criterion)
        whole = sum(true.loss_by_cause.values())
        causes = [
            f"{found.loss_by_cause[cause] / whole:.2f} ({loss / whole:.2f})"
            for cause, loss in true.loss_by_cause.items()
        ]
        ratio = sum(found.loss_by_cause.values()) / whole
        print(f"| {name} | {whole:,.0f} | {ratio:.2f} | {' | '.join(causes)} | {'yes' if warned else 'no'} |")


def population(seed: int = 4, count: int = 100) -> None:
    """Random buildings with devices, on random sites."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(count):
        kind, structure, site, prices = random_case(rng)
        true, (found, warned) = (
            simulated(structure, site, DriftLoss(prices), 512),
            estimated(structure, site, DriftLoss(prices)),
        )
        rows.append((kind, found.expected / max(true.expected, 1e-300), warned, true.expected))
    kinds, ratios, warned, true = (np.array(column) for column in zip(*rows, strict=True))
    print("| Device | Buildings | Median | 10–90% | Range | Off by 25% | Of those, warned | Other warnings |")
    for kind in (*sorted(set(kinds)), "All"):
        chosen = ((kinds == kind) | (kind == "All")) & (true > 1e-3)
        low, tenth, median, ninth, high = np.quantile(ratios[chosen], [0, 0.1, 0.5, 0.9, 1])
        off = chosen & (np.abs(ratios - 1) > 0.25)
        print(
            f"| {kind} | {chosen.sum()} | {median:.2f} | {tenth:.2f}–{ninth:.2f} | {low:.2f}–{high:.2f} | {off.sum()} "
            f"| {(off & warned).sum()} | {(chosen & ~off & warned).sum()} |"
        )
    small = (true > 0) & (true <= 1e-3)
    off = small & (np.abs(ratios - 1) > 0.25)
    print(
        f"{(true == 0).sum()} have no simulated cost. Of {small.sum()} with one below 1e-3, {off.sum()} are off by 25%"
    )
    print(f"({(off & warned).sum()} warn), and the range is {ratios[small].min():.2f}–{ratios[small].max():.2f}")


def yielding(count: int = 240) -> None:
    """Quantiles of the peak drift of random frames, in the storey that drifts most, by how far that yields."""
    chances, request, rows = np.array([0.9, 0.5, 0.1, 0.01]), Request(peaks=("drift",)), []
    for structure, motion in map(random_frame, range(count)):
        limit = structure.yield_displacements[0]
        elastic = Analytical().demand(structure, motion, np.array([1e-5]), request)["drift"].size.max() / 1e-5
        levels = limit / elastic * np.geomspace(0.02, 6, 14)
        peaks = Simulation(1, 0, 1536).demand(structure, motion, levels, request)["drift"].peaks()
        true, limits = np.quantile(peaks, 1 - chances, axis=0), limit * np.geomspace(0.003, 300, 400)
        drift = Analytical().demand(structure, motion, levels, request)["drift"]
        passed = drift.exceedance(np.tile(limits, (structure.storeys, 1)))
        for level, storey in enumerate(true[1].argmax(axis=1)):
            found = np.interp(-np.log(chances), -np.log(passed[level, storey] + 1e-300), limits)
            rows.append((true[1, level, storey] / limit, *(found / true[:, level, storey] - 1)))
    table = np.array(rows)
    print("| Median peak over the yield drift |", *(f"Passed with {chance:g} |" for chance in chances))
    for low, high in itertools.pairwise((0, 0.5, 1, 2, 4, 8, 30)):
        errors = table[(table[:, 0] > low) & (table[:, 0] <= high), 1:]
        print(f"| {low:g} to {high:g} |", *(f"{e.mean():+.1%} ± {e.std():.1%} |" for e in errors.T))


def passage() -> None:
    """Quantiles of the peak drift of linear buildings, whose variances are exact."""
    soft = CloughPenzien(omega_g=6, zeta_g=0.3, omega_f=0.6, zeta_f=0.6)
    motions = (
        MOTION,
        GroundMotion(MOTION.spectrum, ExponentialEnvelope(b1=0.5, b2=1.5), duration=8, cutoff=100),
        GroundMotion(WhiteNoise(), duration=15, cutoff=100),
        GroundMotion(soft, AminAngEnvelope(t1=3, t2=20, c=0.3), duration=30, cutoff=60),
    )
    dampings = [ModalDamping(ratio) for ratio in (0.005, 0.02, 0.06, 0.25)]
    structures = [ShearBuilding([1e3], 1e3 * omega**2, damping=each) for omega in (2.5, 8, 25) for each in dampings]
    structures += [building(n, 0.45, 0.3, hysteresis=None, damping=each) for n in (3, 8) for each in dampings[:3]]
    chances, request, errors = np.array([0.9, 0.5, 0.1, 0.01]), Request(peaks=("drift",)), []
    for motion in motions:
        for structure in structures:
            peaks = Simulation(1, 0, 8192).demand(structure, motion, np.ones(1), request)["drift"].peaks()[:, 0]
            response, true = analyze(structure, motion), np.quantile(peaks, 1 - chances, axis=0)
            barriers = np.outer(response.drift_std.max(axis=0), np.geomspace(0.3, 6, 100))
            # A response that is rebuilt from its fields has only Vanmarcke's bandwidth to go by.
            both = [each.exceedance(barriers) for each in (response, dataclasses.replace(response))]
            for i in sorted({0, structure.storeys - 1}):
                errors.append(
                    [np.interp(-np.log(chances), -np.log(p[i] + 1e-300), barriers[i]) / true[:, i] - 1 for p in both]
                )
    print(f"| Formula, over {len(errors)} drifts |", *(f"Passed with {chance:g} |" for chance in chances))
    for name, each in zip(("Markov envelope", "Vanmarcke"), np.swapaxes(errors, 0, 1), strict=True):
        print(f"| {name} |", *(f"{e.mean():+.1%} ± {e.std():.1%}, at most {np.abs(e).max():.0%} |" for e in each.T))


def cpu(work: Callable[[], object], repeats: int) -> float:
    """The least CPU time of several runs in ms, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def _cost(evaluator: Any, make: Callable[[], ShearBuilding], prices: CostModel = COSTS) -> np.ndarray:
    """A cost as a search finds it, for each record. The building is made anew, so its modes count."""
    structure, criterion = make(), DriftLoss(prices)
    demand = evaluator.demand(structure, SITE.motion, SITE.scales, criterion.request(structure))
    return criterion.terms(demand, SITE, True)[:, 0].sum(axis=-1)


def speed() -> None:
    """CPU time of one life-cycle cost, against as many records as give a standard error of 5%."""
    print("| Storeys | Rayleigh, ms | Simulated, ms (records) | Modal, ms | Simulated, ms (records) | Memory, MB |")
    for n in (1, 3, 5, 10, 20, 50, 100):
        row = f"| {n} |"
        for damping in (RayleighDamping(stiffness_factor=0.003), ModalDamping(0.03)):
            make = partial(building, n, 0.4 + 0.1 * n**0.5, 0.4, damping=damping)
            each = _cost(Simulation(1, 0, 128), make)
            records = max(int(np.ceil((each.std(ddof=1) / each.mean() / 0.05) ** 2)), 2)
            slow = cpu(partial(_cost, Simulation(1, 0, records), make), 3)
            row += f" {cpu(partial(_cost, Analytical(), make), 300 // n + 3):.2f} | {slow:.1f} ({records}) |"
        tracemalloc.start()
        _cost(Analytical(), make)
        print(row, f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} |")
        tracemalloc.stop()


PARTS = {part.__name__: part for part in (yielding, frames, costs, losses, population, passage, speed)}


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    for name in sys.argv[1:] or PARTS:
        print(f"\n{PARTS[name].__doc__}")
        PARTS[name]()


if __name__ == "__main__":
    main()
