"""Parameters of the ground motion and of the building that are known only by their distributions."""

import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbdo import InputError
from rbdo.excitation import GroundMotion, Seismological
from rbdo.extending import Array, checks
from rbdo.structures import BoucWen, ModalDamping, RayleighDamping, ShearBuilding

if TYPE_CHECKING:
    from rbdo.reliability import RandomVector

Values = Mapping[str, float]

_REACH = 4.0  # standard deviations in normal space, beyond which simulation draws nothing


class Scenario(NamedTuple):
    """One point of a point estimate. The motion is made once, because every design shares it."""

    weight: float
    motion: GroundMotion
    values: Values


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Random parameters, by the names of the `inputs`.

    "intensity", "mass", "stiffness", "damping", "dampers" and "yield_point" are factors, usually of mean 1, on the
    ground acceleration and on that property of every storey. A parameter of the spectrum, such as "omega_g", or of the
    envelope, such as "envelope_b1", is replaced. Moments are Hong's point estimates, or those of a `grid`: see
    `rbdo.reliability.point_estimates`.
    """

    inputs: "RandomVector"
    _: KW_ONLY
    grid: ArrayLike | None = None

    def __post_init__(self) -> None:
        from rbdo.reliability import RandomVector

        if not isinstance(self.inputs, RandomVector):
            raise InputError(f"inputs must be a RandomVector, got {self.inputs!r}")

    def _scenarios(self, building: ShearBuilding, motion: GroundMotion) -> tuple[Scenario, ...]:
        """`building` stands for all designs. Whatever the search or the simulation would refuse is refused here."""
        from rbdo.reliability._point_estimates import concentrations

        known = ["intensity", *_building_factors(building), *_ground_parameters(motion)]
        for name in self.inputs.names:
            checks.choice("an uncertain parameter of this building and motion", name, known)
        points, weights = concentrations(self.inputs, self.grid)
        axes = _REACH * np.eye(self.inputs.dimension)
        for values in self._named(self.inputs.from_standard(np.vstack([-axes, axes]))):
            _within_range(building, motion, values)
        scenarios = tuple(
            Scenario(float(weight), _within_range(building, motion, values), values)
            for weight, values in zip(weights, self._named(points), strict=True)
        )
        if isinstance(motion.spectrum, Seismological) and not motion.strong[-1]:
            cut = sum(scenario.weight for scenario in scenarios if scenario.motion.strong[-1])
            if cut > 0.01:
                raise InputError(
                    f"the duration of {motion.duration:g} s cuts off the strong shaking of {cut:.0%} of these "
                    "earthquakes: give the motion a longer one"
                )
        return scenarios

    def _draws(self, count: int, seed: int, group: int) -> list[Values]:
        """Scrambled Sobol' points; `count` is a power of two. Their stream is apart from that of any record."""
        from scipy import special, stats

        unit = stats.qmc.Sobol(self.inputs.dimension, rng=np.random.default_rng([seed, group, 1])).random(count)
        return self._named(self.inputs.from_standard(np.clip(special.ndtri(unit), -_REACH, _REACH)))

    def _named(self, points: Array) -> list[Values]:
        return [dict(zip(self.inputs.names, point, strict=True)) for point in points.tolist()]


def _within_range(building: ShearBuilding, motion: GroundMotion, values: Values) -> GroundMotion:
    try:
        for name in values.keys() & {"intensity", *_building_factors(building)}:
            checks.positive(name, values[name])
        varied_building(building, values)
        return varied_motion(motion, values)
    except InputError as error:
        raise InputError(
            f"an uncertain parameter leaves its range: {error}. Give it less spread, or a distribution that keeps it "
            "within range, such as lognormal or uniform"
        ) from None


def _building_factors(building: ShearBuilding) -> list[str]:
    present = {"damping": building.damping, "dampers": building.dampers.any(), "yield_point": building.hysteresis}
    return ["mass", "stiffness", *(name for name, there in present.items() if there)]


def _ground_parameters(motion: GroundMotion) -> dict[str, tuple[str, str]]:
    """Each name, as the part of the motion and its field."""
    parts: dict[str, Any] = {"spectrum": motion.spectrum}
    if motion.envelope and not isinstance(motion.spectrum, Seismological):
        parts["envelope"] = motion.envelope
    return {
        ("envelope_" if part == "envelope" else "") + field.name: (part, field.name)
        for part, model in parts.items()
        for field in (dataclasses.fields(model) if dataclasses.is_dataclass(model) else ())
        if field.compare and field.name != "mismatch" and isinstance(getattr(model, field.name), int | float)
    }


def varied_motion(motion: GroundMotion, values: Values) -> GroundMotion:
    changes: dict[str, dict[str, float]] = {}
    for name, (part, field) in _ground_parameters(motion).items():
        if name in values:
            changes.setdefault(part, {})[field] = values[name]
    parts: dict[str, Any] = {part: dataclasses.replace(getattr(motion, part), **new) for part, new in changes.items()}
    if isinstance(motion.spectrum, Seismological) and parts and motion.envelope == motion.spectrum.envelope:
        parts["envelope"] = parts["spectrum"].envelope
    if "intensity" in values:
        parts["scale"] = motion.scale * values["intensity"]
    return dataclasses.replace(motion, **parts) if parts else motion


def varied_building(building: ShearBuilding, values: Values) -> ShearBuilding:
    if not values:
        return building
    damping: Any = building.damping
    law: Any = building.hysteresis
    if factor := values.get("damping"):
        names = (
            ["ratio"] if isinstance(damping, ModalDamping) else [f.name for f in dataclasses.fields(RayleighDamping)]
        )
        damping = dataclasses.replace(damping, **{name: np.multiply(getattr(damping, name), factor) for name in names})
    if factor := values.get("yield_point"):
        factors: dict[str, Any] = {"yield_drift": factor, "yield_displacement": factor}
        if isinstance(law, BoucWen):
            factors |= dict.fromkeys(("beta", "gamma"), factor ** -np.asarray(law.n, dtype=float))
        given = {name: by for name, by in factors.items() if getattr(law, name) is not None}
        law = dataclasses.replace(law, **{name: np.multiply(getattr(law, name), by) for name, by in given.items()})
    return dataclasses.replace(
        building,
        masses=building.masses * values.get("mass", 1.0),
        stiffnesses=building.stiffnesses * values.get("stiffness", 1.0),
        dampers=building.dampers * values.get("dampers", 1.0),
        damping=damping,
        hysteresis=law,
    )
