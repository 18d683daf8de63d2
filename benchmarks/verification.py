"""How close `problems.verify` comes to a direct run of the user's model, and whether its error bars cover.

python benchmarks/verification.py [stand-in | synthetic | opensees] [--seeds 100] [--calls 300] [--keep FILE]
"""

import argparse
import dataclasses
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from problems import BuildingProblem, DesignSpace, ResponseModel, verify
from rbdo import AccuracyWarning
from rbdo.dynamics import Request, Simulation
from rbdo.excitation import (
    Accelerogram,
    CloughPenzien,
    ExponentialEnvelope,
    GroundMotion,
    RecordSuite,
    synthetic_records,
)
from rbdo.extending import GRAVITY, Array
from rbdo.io import read_pushover
from rbdo.loss import Demolition, ExpectedLoss, LossModel, hazus
from rbdo.risk import HazardCurve, Probability, Site, assess, present_worth
from rbdo.structures import Bilinear, BoucWen, RayleighDamping, ShearBuilding, fit_pushover

EXAMPLE = Path(__file__).parents[1] / "examples" / "opensees"
SPECTRUM = CloughPenzien(omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)
MOTION = GroundMotion(SPECTRUM, ExponentialEnvelope(b1=0.25, b2=0.6), duration=12, cutoff=100)
HAZARD, RANGE, LEVELS = HazardCurve.power_law(6e-4, 2.5, "SA(0.8)"), (0.15, 2.4), 71
MODEL = LossModel(2e6, hazus("S1", "HC", "COM4"), demolition=Demolition(), collapse_drift=0.1)
LOSS, CHANCE = ExpectedLoss(MODEL, 50, 0.03), Probability("drift_ratio", 0.03, years=50)
REQUEST = Request(peaks=("drift_ratio", "floor_acceleration"), collapse_drift=0.1)
DAMPERS = [2e5, 2e5, 1e5]


def storey_model() -> ShearBuilding:
    """That of the worked example."""
    fit = fit_pushover(*read_pushover(EXAMPLE / "pushover.csv"))
    law = Bilinear(post_yield_ratio=fit.post_yield_ratios, yield_shear=fit.yield_shears)
    options = {"heights": 3.8, "p_delta": True, "dampers": DAMPERS, "hysteresis": law}
    damping = RayleighDamping(mass_factor=0.2, stiffness_factor=0.0015)
    return ShearBuilding([60e3, 60e3, 50e3], fit.stiffnesses, damping=damping, **options)


def stand_ins(building: ShearBuilding) -> dict[str, ShearBuilding]:
    law: Any = building.hysteresis
    weak = dataclasses.replace(law, yield_shear=np.multiply(law.yield_shear, 2 / 3))
    smooth = BoucWen(post_yield_ratio=0.02, yield_shear=weak.yield_shear)
    return {
        "2/3 of the strength": dataclasses.replace(building, hysteresis=weak),
        "2/3 of the strength, Bouc-Wen, little hardening": dataclasses.replace(building, hysteresis=smooth),
        "2/3 of the strength and stiffness": dataclasses.replace(
            building, hysteresis=weak, stiffnesses=building.stiffnesses * 2 / 3
        ),
    }


def recorded_site(count: int) -> Site:
    times, records = synthetic_records(MOTION, count, rng=1, dt=0.01)
    return Site(RecordSuite([Accelerogram(times[1], a) for a in records]), HAZARD, RANGE, levels=LEVELS)


def peaks_of(building: ShearBuilding, suite: Any, levels: Array) -> Array:
    """(records, levels, drifts and then accelerations above the ground)"""
    demand = Simulation(0, 0, suite.size).demand(building, suite, levels, REQUEST)
    return np.concatenate([demand["drift_ratio"].peaks(), demand["floor_acceleration"].peaks()[..., 1:]], axis=2)


def frame_peaks(site: Any, keep: Path | None) -> Array:
    """The direct run of the OpenSeesPy frame. A collapse, or an analysis that fails, has a drift ratio of 0.2."""
    if keep and keep.exists():
        return np.load(keep)
    sys.path.insert(0, str(EXAMPLE))
    import steel_frame

    model, start = ResponseModel(steel_frame.respond, on_failure="collapse"), time.process_time()
    calls: Any = [({"c": DAMPERS}, r.dt, level * r.acceleration) for r in site.motion.records for level in site.scales]
    rows = np.nan_to_num(np.delete(model.run(calls, 3, False), 3, axis=1), posinf=0.2).reshape(-1, LEVELS, 6)
    print(f"The direct run: {len(calls)} analyses, {model.failed} failed, {time.process_time() - start:.0f} CPU s")
    if keep:
        np.save(keep, rows)
    return rows


def ground_peaks(site: Any) -> Array:
    return np.outer([GRAVITY * record.pga for record in site.motion.records], site.scales)


def replayed(site: Site, peaks: Array) -> Callable[..., Any]:
    """The model, answering from its direct run. An earthquake is known by its peak."""
    known, rows = ground_peaks(site).ravel(), peaks.reshape(-1, 6)

    def respond(design: Any, dt: float, acceleration: Array) -> Any:
        misses = np.abs(known / np.abs(acceleration).max() - 1)
        assert misses.min() < 1e-9
        row = rows[misses.argmin()]
        return None if row[:3].max() > 0.1 else (row[:3], row[3:])

    return respond


class Batched(ResponseModel):
    """A stand-in that runs each batch of analyses together."""

    def __init__(self, building: ShearBuilding) -> None:
        super().__init__(peaks_of)
        self.building = building

    def run(self, analyses: Sequence[Any], storeys: int, isolated: bool) -> Array:
        suite = RecordSuite([Accelerogram(dt, a) for _, dt, a in analyses])
        rows = peaks_of(self.building, suite, np.ones(1))[:, 0]
        return np.array([self.row("it", None if row[:3].max() > 0.1 else row, storeys, isolated) for row in rows])


def direct(building: ShearBuilding, site: Site, peaks: Array) -> tuple[Array, Array]:
    """The loss and the probability; and the relative standard error of one plain draw of an earthquake for each."""
    accelerations = np.concatenate([ground_peaks(site)[..., None], peaks[..., 3:]], axis=2)
    yields = building.yield_displacements / building.heights
    each = np.array(
        [MODEL.losses(peaks[..., :3], accelerations, yield_drift=yields).total, peaks[..., :3].max(2) > 0.03]
    )
    rates = site.weights(1)[0]
    annual = each.mean(axis=1) @ rates
    plain = np.sqrt((each**2).mean(axis=1) @ rates * rates.sum() / annual**2 - 1)
    striped = np.sqrt(each.var(axis=1) @ rates**2 * rates.size) / annual
    return np.array([present_worth(50, 0.03) * annual[0], -np.expm1(-50 * annual[1])]), np.array([plain, striped])


def sweep(name: str, problem: BuildingProblem, model: Any, truth: Array, spreads: Any, options: Any) -> None:
    """On recorded motions the truth has the same records, so only the error of the calls counts."""
    found, start = [], time.process_time()
    for seed in range(options.seeds):
        best = verify(problem, [], model, max_calls=options.calls, rng=seed).best
        errors = [best.estimates[c].error if spreads is None else best.call_errors[c] for c in (LOSS, CHANCE)]
        found.append([[best.estimates[c].value for c in (LOSS, CHANCE)], errors])
    values, errors = np.transpose(found, (1, 2, 0)) / truth[:, None]
    print(f"{name} ({(time.process_time() - start) / options.seeds:.2f} CPU s a seed)")
    for i, criterion in enumerate((LOSS, CHANCE)):
        misses, ours = values[i] - 1, best.storey_model.estimates[criterion].value
        rms = np.sqrt(np.mean(misses**2))
        line = f"  {criterion.name}: direct {truth[i]:.4g}, storey model {ours / truth[i] - 1:+.0%}, "
        line += f"bias {misses.mean():+.2%}, rms {rms:.2%}, worst {np.abs(misses).max():.1%}, "
        line += f"stated {errors[i].mean():.2%}, covered {np.sum(np.abs(misses) < 1.96 * errors[i])}/{options.seeds}"
        if spreads is not None:
            line += ", plain calls {:,.0f}, in stripes {:,.0f}".format(*(spreads[:, i] / rms) ** 2)
        print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["stand-in", "synthetic", "opensees"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--calls", type=int, default=300)
    parser.add_argument("--keep", type=Path, help="a .npy file for the frame's direct run")
    options, building = parser.parse_args(), storey_model()
    warnings.simplefilter("ignore", AccuracyWarning)

    def problem(site: Site, samples: int | None = None) -> BuildingProblem:
        return BuildingProblem(DesignSpace(building), site, loss=LOSS, reported=[CHANCE], samples=samples, workers=1)

    if options.part == "synthetic":
        site = Site(MOTION, HAZARD, RANGE, workers=1)
        site = Site(MOTION, HAZARD, RANGE, intensity=site.intensity.mean)  # the truth shares its calibration
        name, own = list(stand_ins(building).items())[-1]
        yields = own.yield_displacements / own.heights
        assert np.allclose(yields, building.yield_displacements / building.heights)
        fine = Site(MOTION, HAZARD, RANGE, intensity=site.intensity.mean, levels=36)
        loss, chance = assess(own, fine, [LOSS, CHANCE], samples=16384, rng=10**6, workers=1)
        print(f"The direct run: {loss.expected_loss:.0f} ± {loss.expected_loss_stderr:.0f}, {chance.value:.5f}")
        sweep(name, problem(site, 256), Batched(own), np.array([loss.expected_loss, chance.value]), None, options)
        return
    site = recorded_site(16 if options.part == "opensees" else 44)
    if options.part == "opensees":
        tables = {"the OpenSeesPy frame": frame_peaks(site, options.keep)}
    else:
        tables = {name: peaks_of(own, site.motion, site.scales) for name, own in stand_ins(building).items()}
    for name, peaks in tables.items():
        sweep(name, problem(site), replayed(site, peaks), *direct(building, site, peaks), options)


if __name__ == "__main__":
    main()
