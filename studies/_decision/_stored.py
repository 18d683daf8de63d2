"""What a run stores of each design's building and its response, so that a report needs nothing else."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbdo.dynamics import Request, Simulation, quantities
from rbdo.excitation import GroundMotion, SpectralHazard, Suite, as_suite, root_seed
from rbdo.extending import Array, pack, unpack
from rbdo.risk import Site
from rbdo.structures import ShearBuilding
from studies._context import Context
from studies._tables._elements import DEVICES

Stored = dict[str, Any]

_RECORDS = 128  # which put a median within about 4% where the dispersion is 0.35
_PERCENTILES = (16, 50, 84)
_DIGITS = 4


def building_figures(building: ShearBuilding) -> Stored:
    """Its numbers in SI. A device has its `model`, its `keys`, and whether it stands `in_storeys`."""
    models, assembly, devices = {kind: model for model, kind in DEVICES.items()}, building.assembly, {}
    links = {part.name: part.links for part in assembly.parts}
    for name, device in building.devices.items():
        keys = {field.name: getattr(device, field.name) for field in dataclasses.fields(device)}
        devices[name] = {
            "model": models[type(device)],
            "keys": {key: value for key, value in keys.items() if value is not None and key != "hysteresis"},
            "in_storeys": links.get(name) == assembly.storeys,
        }
    return {
        **{key: getattr(building, key) for key in ("masses", "stiffnesses", "heights", "dampers", "periods")},
        "yield_shears": building.yield_displacements * building.stiffnesses,
        "isolated": bool(assembly.isolated),
        "softens": any(part.material.law and part.material.law.softens for part in assembly.parts),
        "devices": devices,
    }


def outline(stored: Stored) -> ShearBuilding:
    """The building again, as far as a drawing shows it: without its laws and its damping."""
    devices = {
        name.replace("_", " "): DEVICES[device["model"]](**device["keys"]) for name, device in stored["devices"].items()
    }
    sizes = {key: stored[key] for key in ("masses", "stiffnesses", "heights", "dampers")}
    return ShearBuilding(**sizes, devices=devices)


def simulated(
    buildings: Sequence[ShearBuilding],
    shaking: Site | GroundMotion | Suite,
    context: Context,
    collapse_drift: float | None = None,
) -> Stored:
    """The buildings, each with its response to the same records: on a site, at 475 and 2,475 years.

    `peaks` has each quantity's 16th, 50th and 84th percentiles in each place, for each level. They are of the records
    that the building survives, and are None where most do not. `collapsed` is the share of the others.
    """
    motion, years, scales = shaking, [], [1.0]
    if isinstance(shaking, Site):
        years = [period for period in SpectralHazard.RETURN_PERIODS if shaking.hazard.level(period)]
        motion, scales = shaking.motion, [shaking.scale_at(period) for period in years]
    assert not isinstance(motion, Site)
    records, found = as_suite(motion).size or _RECORDS, [building_figures(building) for building in buildings]
    shared = motion, np.array(scales), root_seed(context.seed), records, collapse_drift
    for i, packed in enumerate(context.pool.map(_percentiles, [(b, *shared) for b in buildings if scales])):
        collapsed, *peaks = unpack(packed)
        found[i]["collapsed"] = collapsed
        found[i]["peaks"] = {
            name: [_short(level) if share < 0.5 else None for level, share in zip(values, collapsed, strict=True)]
            for name, values in zip(_shown(buildings[i]), peaks, strict=True)
        }
        context.progress("Simulating the profiles", i + 1, len(buildings))
    return {"records": records, "return_periods": years, "buildings": found}


def _shown(building: ShearBuilding) -> tuple[str, ...]:
    devices = [name for name in quantities(building) if "." in name]
    return ("drift_ratio", "floor_acceleration", *["drift_rate"] * bool(building.dampers.any()), *devices)


def _percentiles(
    building: ShearBuilding,
    motion: GroundMotion | Suite,
    scales: Array,
    seed: int,
    records: int,
    collapse_drift: float | None,
) -> Array:
    request = Request(peaks=_shown(building), collapse_drift=collapse_drift)
    demand = Simulation(seed, 0, records).demand(building, motion, scales, request)
    standing = demand["drift_ratio"].peaks().max(axis=2) <= (request.collapse_limit(building) or np.inf)
    used = standing | ~standing.any(axis=0)  # so that no level is left without a record
    each = (demand[name].peaks() for name in request.peaks)
    levels = ([np.percentile(p[used[:, i], i], _PERCENTILES, axis=0) for i in range(scales.size)] for p in each)
    return pack([1 - standing.mean(axis=0), *levels])


def _short(values: Array) -> list[list[float]]:
    return [[float(f"{value:.{_DIGITS}g}") for value in row] for row in values]
