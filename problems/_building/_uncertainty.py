"""Numbers of the ground motion and of the building that are known only by their distributions."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rbdo import InputError
from rbdo.excitation import GroundMotion, Seismological, Suite
from rbdo.structures import YIELD_POINTS, BoucWen, Hysteresis, ModalDamping, ShearBuilding

if TYPE_CHECKING:
    from rbdo.reliability import RandomVector


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Random parameters of a design problem. They count in every criterion.

    What a variable stands for follows from its name:

    - A name that the structure's `Template` uses is that number.
    - The name of a design variable scatters the designed value, in proportion to the variable over its mean.
    - "intensity", "mass", "stiffness", "damping", "dampers" and "yield_point" are factors, usually of mean 1, on the
      ground acceleration and on that property of every storey.
    - A parameter of the spectrum, such as "omega_g", or of the envelope, such as "envelope_b1", is replaced.

    Parameters
    ----------
    inputs : RandomVector
    grid : int or list of int, optional
        A method without records averages over Hong's point estimates, or over such a grid: see
        `rbdo.reliability.point_estimates`.
    factors, offsets : dict of str to str, optional
        Random variables that scatter about a design variable, each with that variable's name. The value is the designed
        one times the variable over its mean, or plus the variable less its mean.
    ignored : list of str, optional
        Variables that may stand for nothing in this problem. Any other such variable is an error.
    """

    inputs: "RandomVector"
    _: KW_ONLY
    grid: ArrayLike | None = None
    factors: Mapping[str, str] = field(default_factory=dict)
    offsets: Mapping[str, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()

    def __post_init__(self) -> None:
        from rbdo.reliability import RandomVector

        if not isinstance(self.inputs, RandomVector):
            raise InputError(f"inputs must be a RandomVector, got {self.inputs!r}")


def building_factors(building: ShearBuilding) -> list[str]:
    present = {"damping": building.damping, "dampers": building.dampers.any(), "yield_point": building.hysteresis}
    return ["mass", "stiffness", *(name for name, there in present.items() if there)]


def ground_parameters(motion: GroundMotion | Suite) -> dict[str, tuple[str, str]]:
    """Each name, as the part of the motion and its field."""
    if not isinstance(motion, GroundMotion):
        return {}
    parts: dict[str, Any] = {"spectrum": motion.spectrum}
    if motion.envelope and not isinstance(motion.spectrum, Seismological):
        parts["envelope"] = motion.envelope
    return {
        ("envelope_" if part == "envelope" else "") + field.name: (part, field.name)
        for part, model in parts.items()
        for field in (dataclasses.fields(model) if dataclasses.is_dataclass(model) else ())
        if field.compare and field.name != "mismatch" and isinstance(getattr(model, field.name), int | float)
    }


def varied_motion(motion: GroundMotion, values: Mapping[str, float]) -> GroundMotion:
    changes: dict[str, dict[str, float]] = {}
    for name, (part, key) in ground_parameters(motion).items():
        if name in values:
            changes.setdefault(part, {})[key] = values[name]
    parts: dict[str, Any] = {part: dataclasses.replace(getattr(motion, part), **new) for part, new in changes.items()}
    if isinstance(motion.spectrum, Seismological) and parts and motion.envelope == motion.spectrum.envelope:
        parts["envelope"] = parts["spectrum"].envelope
    return dataclasses.replace(motion, **parts) if parts else motion


def varied_building(building: ShearBuilding, values: Mapping[str, float]) -> ShearBuilding:
    if not values.keys() & set(building_factors(building)):
        return building
    damping: Any = building.damping
    laws = building.hysteresis
    if factor := values.get("damping"):
        names = ["ratio"] if isinstance(damping, ModalDamping) or damping.ratio else ["mass_factor", "stiffness_factor"]
        damping = dataclasses.replace(damping, **{name: np.multiply(getattr(damping, name), factor) for name in names})
    if factor := values.get("yield_point"):
        laws = [_stronger(law, factor) for law in laws] if isinstance(laws, Sequence) else _stronger(laws, factor)
    return dataclasses.replace(
        building,
        masses=building.masses * values.get("mass", 1.0),
        stiffnesses=building.stiffnesses * values.get("stiffness", 1.0),
        dampers=building.dampers * values.get("dampers", 1.0),
        damping=damping,
        hysteresis=laws,
    )


def _stronger(law: Hysteresis | None, factor: float) -> Hysteresis | None:
    if law is None:
        return None
    factors: dict[str, Any] = dict.fromkeys(YIELD_POINTS, factor)
    if isinstance(law, BoucWen):
        factors |= dict.fromkeys(("beta", "gamma"), factor ** -np.asarray(law.n, dtype=float))
    given = {name: by for name, by in factors.items() if getattr(law, name, None) is not None}
    if not given:
        raise InputError(f"a {type(law).__name__} has no yield point for yield_point to scale: name its own number")
    return dataclasses.replace(law, **{name: np.multiply(getattr(law, name), by) for name, by in given.items()})
