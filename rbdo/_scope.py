"""Which elements of a building a method can take."""

from rbdo._errors import InputError
from rbdo.structures import ShearBuilding


def check_plain(building: ShearBuilding, method: str) -> None:
    """Refuse P-Δ, laws that differ by storey, and devices."""
    found = ["P-Δ"] * building.p_delta + [f"the device {name!r}" for name in building.devices]
    found += ["a list of hysteresis laws"] * isinstance(building.hysteresis, tuple)
    if found:
        raise InputError(f"{method} is written for storeys of one law, and cannot take {' or '.join(found)}")
