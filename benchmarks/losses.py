"""Hazus losses of nine designs against independent time histories, and the time that a search spends on a loss.

python benchmarks/losses.py FOLDER [--levels N]

FOLDER holds hazard/usgs_webservice_E2014R1.json, the USGS hazard curves of a site in Los Angeles, and p695/, the 44
far-field records of FEMA P695.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rbdo import AccuracyWarning, io
from rbdo.excitation import CloughPenzien, ExponentialEnvelope, GroundMotion, RecordSuite
from rbdo.loss import Demolition, ExpectedLoss, LossAtReturnPeriod, LossModel, hazus
from rbdo.risk import Site, assess, shared_records
from rbdo.structures import Bilinear, Isolator, RayleighDamping, ShearBuilding, ViscousDamper

MASSES = [478e3, 478e3, 517e3]
HAZARD = "hazard/usgs_webservice_E2014R1.json"
BEST_DAMPERS = [1.34e6, 1.18e6, 0.832e6, 0.612e6, 0.367e6, 0.116e6, 0.212e6, 0.712e6, 0.808e6]


class Design(NamedTuple):
    name: str
    building: ShearBuilding
    criterion: ExpectedLoss
    recorded: bool
    reference: tuple[float, ...]  # the expected loss, then by drift, acceleration, demolition and collapse


def office(*stiffnesses: float) -> ShearBuilding:
    damping = RayleighDamping(mass_factor=0.2, stiffness_factor=0.001)
    law = Bilinear(post_yield_ratio=0.03, yield_drift=0.01)
    return ShearBuilding(
        MASSES, 1e6 * np.array(stiffnesses), heights=3.96, damping=damping, hysteresis=law, p_delta=True
    )


def tower(dampers: float | list[float]) -> ShearBuilding:
    stiffnesses = 1e6 * np.array([123, 183, 169, 159, 142, 139, 103, 76, 54])
    shears = 1e6 * np.array([8.2, 7.5, 7.1, 6.6, 6.1, 5.5, 4.6, 3.3, 1.8])
    return ShearBuilding(
        [504e3, *[495e3] * 7, 533e3],
        stiffnesses,
        heights=[5.49, *[3.96] * 8],
        damping=RayleighDamping(mass_factor=0.09, stiffness_factor=0.0028),
        hysteresis=Bilinear(post_yield_ratio=0.03, yield_shear=shears),
        p_delta=True,
        devices={"dampers": ViscousDamper(dampers, exponent=0.4, brace_stiffness=3e8)},
    )


def hospital(stiffness: float, strength: float) -> ShearBuilding:
    return ShearBuilding(
        MASSES,
        [6e8, 4.8e8, 3e8],
        heights=3.96,
        damping=RayleighDamping(stiffness_factor=0.002),
        hysteresis=Bilinear(post_yield_ratio=0.05, yield_drift=0.004),
        p_delta=True,
        devices={
            "bearings": Isolator(base_mass=500e3, stiffness=stiffness, strength=strength, yield_displacement=0.015)
        },
    )


def criterion(replacement_cost: float, occupancy: str) -> ExpectedLoss:
    model = LossModel(replacement_cost, hazus("S1", "HC", occupancy), demolition=Demolition(), collapse_drift=0.1)
    return ExpectedLoss(model, design_life=50, discount_rate=0.03)


def designs() -> Iterator[Design]:
    small, tall, medical = criterion(7.5e6, "COM4"), criterion(23.5e6, "COM4"), criterion(15e6, "COM6")
    yield Design("Office, 134/83/58", office(134, 83, 58), small, False, (472200, 179900, 66500, 204100, 21600))
    yield Design("Office, 300/250/160", office(300, 250, 160), small, False, (222400, 84200, 111100, 26800, 300))
    yield Design("Office, 600 each", office(600, 600, 600), small, False, (220600, 28200, 184200, 8200, 0))
    yield Design("Office, 166/138/105", office(166, 138, 105), small, False, (275400, 125500, 79700, 65200, 5100))
    yield Design("Tower, no dampers", tower(0.0), tall, True, (490200, 125300, 29300, 292100, 43500))
    yield Design("Tower, equal dampers", tower(2e6), tall, True, (92400, 37200, 17700, 23000, 14600))
    yield Design("Tower, best dampers", tower(BEST_DAMPERS), tall, True, (146000, 65600, 19400, 42400, 18600))
    yield Design("Hospital, soft bearings", hospital(8e6, 1e6), medical, True, (7790, 120, 5540, 2090, 40))
    yield Design("Hospital, best bearings", hospital(9.64e6, 1.62e6), medical, True, (20580, 340, 18310, 1890, 40))


def site(folder: Path, recorded: bool, levels: int | None = None) -> Site:
    if recorded:
        records = RecordSuite(io.read_records(str(folder / "p695/*.txt")))
        return Site(records, io.read_hazard(folder / HAZARD, im="SA(1.0)"), (0.03, 2.4), levels=levels)
    spectrum = CloughPenzien(omega_g=15, zeta_g=0.6, omega_f=1.5, zeta_f=0.6)
    motion = GroundMotion(spectrum, ExponentialEnvelope(b1=0.1, b2=0.3), duration=20, cutoff=150)
    return Site(motion, io.read_hazard(folder / HAZARD, im="PGA"), (0.03, 2.0), levels=levels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--levels", type=int, help="that are analysed, in place of the site's default")
    options = parser.parse_args()
    warnings.simplefilter("ignore", AccuracyWarning)
    sites = [site(options.folder, recorded, options.levels) for recorded in (False, True)]

    print("| Design | Reference | rbdo | Off by | Drift | Acceleration | Demolition | Collapse |\n" + "|---" * 8 + "|")
    for design in designs():
        found = assess(design.building, sites[design.recorded], design.criterion, samples=8192, rng=1)
        errors = (np.array([found.expected_loss, *found.loss_by_cause.values()]) - design.reference) / design.reference[
            0
        ]
        cells = [design.name, f"{design.reference[0]:,}", f"{found.expected_loss:,.0f}"]
        print("|", " | ".join(cells + [f"{error:+.1%}" for error in errors]), "|", flush=True)

    _, building, expected, _, _ = next(designs())
    demand = shared_records(sites[0].motion).demand(
        building, sites[0].motion, sites[0].scales, expected.request(building)
    )
    for each in (expected, LossAtReturnPeriod(expected.model, 475)):
        work, start = partial(each.terms, demand, sites[0], True), time.process_time()
        for _ in range(1000):
            work()
        print(f"{each.name}, in a search on 64 records: {time.process_time() - start:.2f} ms of CPU for each design")


if __name__ == "__main__":
    main()
