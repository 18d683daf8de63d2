"""Which buildings, elements and motions a method can take."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rbdo._errors import InputError
from rbdo.excitation import GroundMotion
from rbdo.structures import Bilinear, Law, Part, ShearBuilding


def check_types(building: ShearBuilding, motion: GroundMotion) -> None:
    if not isinstance(building, ShearBuilding):
        raise InputError(f"building must be a ShearBuilding (from a Frame: frame.building(widths)), got {building!r}")
    if not isinstance(motion, GroundMotion):
        raise InputError(f"motion must be a GroundMotion, got {motion!r}")


def check_linearizable(building: ShearBuilding, method: str) -> None:
    refuse(
        building,
        lambda part: part.material.law and not (part.material.law.linearize or part.material.law.by_loops),
        f"{method} cannot take {{}}, to which no linear law is equivalent: use simulation",
    )


def check_storeys_only(building: ShearBuilding) -> None:
    """The published method has a mass and a law in each storey. P-Δ and linear devices only add to its terms."""
    refuse(
        building,
        lambda part: part.material.law and part.material.law.linearize is None,
        "the published method cannot take {}, to which no linear law is equivalent: use simulation",
    )
    refuse(
        building,
        lambda part: part.name and (part.material.law or not in_storeys(building, part)),
        "the published method has one mass and one law in each storey, so it cannot take {}, which is nonlinear or has "
        'a mass of its own: use "analytical" or "simulation"',
    )


def refuse(building: ShearBuilding, unfit: Callable[[Part], object], message: str) -> None:
    """Raise the `message` for the first element that is `unfit`, whose name takes the place of {}."""
    for part in filter(unfit, building.assembly.parts):
        storey = part.first - building.assembly.storeys.start + 1
        own = f"the law of storey {storey}" if len(building.springs) > 1 else "the storeys' law"
        raise InputError(message.format(f"the device {part.name!r}" if part.name else own))


def in_storeys(building: ShearBuilding, part: Part) -> bool:
    """Whether an element acts in the storeys, and not under a mass of its own."""
    storeys = building.assembly.storeys
    return bool(storeys.start <= part.first < storeys.stop)


def is_bilinear(law: Law | None) -> bool:
    return law is not None and law.advance is _bilinear().advance


@cache
def _bilinear() -> Law:
    return Bilinear(post_yield_ratio=0.0, yield_displacement=1.0).law(np.ones(1), np.ones(1))
