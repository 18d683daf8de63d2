"""What the kinds `survival`, `fragility`, `complex-modes` and `stochastic-ida` share."""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from rbdo import ConvergenceError, InputError
from rbdo.assessment import Probabilities, check_building, survival
from rbdo.dynamics import analyze
from rbdo.excitation import MAX_SAMPLES, GroundMotion
from rbdo.extending import Array, checks
from rbdo.structures import ShearBuilding
from studies._blocks import DataTable, Figure
from studies._context import Context, Preview, Step
from studies._schema import Count, Positive, Table, located
from studies._tables._building import BuildingStudy
from studies._tables._ground_motion import GroundMotionTable
from studies._tables._preview import building_facts, motion_facts, simulation_step
from studies._tables._units import doubt_units

Rising = Annotated[list[Positive], Field(min_length=1, max_length=200)]
Limits = Annotated[list[Positive], Field(min_length=1, max_length=8)]  # a report has eight colours
Method = Literal["analytical", "series", "vanmarcke", "poisson", "published", "simulation"]
Found = TypeVar("Found", bound=Probabilities)


class Analysis(Table):
    """`[analysis]`. Each kind narrows `method`, and adds its own keys."""

    barriers: Limits | None = None
    drift_limits: Limits | None = None
    names: list[str] | None = None
    method: str = "analytical"
    samples: Count = 10_000

    limit_keys: ClassVar[tuple[str, ...]] = ("barriers", "drift_limits")

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        key = self.one_of(*self.limit_keys)
        values = checks.vector(key, getattr(self, key), rising=True)
        if key == "drift_limits" and values[-1] >= 0.3:
            raise InputError(f"drift_limits are fractions of the storey height, got {values[-1]:g}: write 0.01 for 1%")
        if self.names is not None and len(self.names) != values.size:
            raise InputError(f"names must have one name for each of the {values.size} {key}, got {len(self.names)}")
        return self

    def rows(self, building: ShearBuilding) -> Array:
        """The barriers in m: (storeys, barriers)."""
        if self.barriers is None:
            return np.outer(building.heights, self.drift_limits or [])
        if self.barriers[-1] >= building.heights.max():
            raise InputError(f"barriers are drifts in m, but {self.barriers[-1]:g} is a storey's height or more")
        return np.tile(self.barriers, (building.storeys, 1))

    @property
    def labels(self) -> list[str]:
        sizes = self._sizes()
        return [f"{name} ({size})" for name, size in zip(self.names, sizes, strict=True)] if self.names else sizes

    def _sizes(self) -> list[str]:
        if self.barriers:
            return [f"{1e3 * barrier:.4g} mm" for barrier in self.barriers]
        return [f"{100 * limit:.4g}% drift" for limit in self.drift_limits or []]


class AssessmentStudy(BuildingStudy):
    """One building under one ground motion, by a method and by simulation."""

    takes_samples: ClassVar[bool] = True

    ground_motion: GroundMotionTable
    analysis: Analysis

    @cached_property
    def _building(self) -> ShearBuilding:
        return self.building.build()

    def preview(self, context: Context) -> Preview:
        building, motion = self._building, self._typical_motion(context)
        facts = [*building_facts(building, self.units), *motion_facts(self.ground_motion, motion)]
        facts += [Figure("Limits", self.analysis.labels), Figure("Method", self._method(context))]
        histories = self._motions * self._sampling(context)["samples"]

        if self._method(context) != "simulation":
            with suppress(ConvergenceError):  # the timing says so
                self._estimate(context)  # for its warnings

        def trial() -> int:
            analyze(building, motion)
            return 1

        analyses = [] if self._method(context) == "simulation" else [Step("analyses", self._motions, trial)]
        return Preview(
            facts, [*analyses, simulation_step(building, motion, histories, context, function=self._simulate)]
        )

    @abstractmethod
    def _function(self, context: Context) -> Callable[..., Any]:
        """The library's function, with all given but the method and the options of a simulation."""

    def _estimate(self, context: Context) -> object:
        """The part of a run that simulates nothing."""
        return self._function(context)(method=self._method(context))

    def _simulate(self, building: ShearBuilding, motion: GroundMotion, **sampling: Any) -> object:
        """Time histories as this kind makes them. Their cost does not depend on the barrier."""
        return survival(building, motion, [0.01 * building.heights.min()], method="simulation", **sampling)

    def _typical_motion(self, context: Context) -> GroundMotion:
        return self.ground_motion.build(context.pool)

    @property
    def _motions(self) -> int:
        """The number of intensities or earthquakes."""
        return 1

    def _method(self, context: Context) -> str:
        return context.method or self.analysis.method

    def _barriers(self, context: Context) -> Array:
        """They are checked here, with the building's units and elements, and the number of records."""
        building = self._building
        doubt_units(self.building, building)
        with located("analysis"):
            checks.count("samples", context.samples or self.analysis.samples, at_least=2, at_most=MAX_SAMPLES)
            check_building(building, self.kind, self._method(context), measure=getattr(self.analysis, "measure", None))
            return self.analysis.rows(building)

    def _sampling(self, context: Context) -> dict[str, Any]:
        return {"samples": context.samples or self.analysis.samples, "rng": context.seed, "workers": context.pool}

    def _both(self, context: Context, function: Callable[..., Found]) -> tuple[Found, Found]:
        """The study's method and its simulation. Under the method "simulation" they are the same."""
        options, method = {**self._sampling(context), "progress": context.progress}, self._method(context)
        found = function(method=method, **options)
        return found, found if found.samples else function(method="simulation", **options, **_same_measure(found))


def _same_measure(found: Probabilities) -> dict[str, str]:
    return {"measure": found.measure} if hasattr(found, "measure") else {}


def compared(found: Found, simulated: Found) -> dict[str, Any]:
    """The results that every comparison has."""
    return {
        "method": found.method,
        "samples": simulated.samples,
        "barriers": found.barriers,
        "largest_gap": None if found is simulated else found.gap(simulated),
    }


def figures(found: Probabilities) -> dict[str, Any]:
    return {"by_storey": found.by_storey, "building": found.building}


def side_by_side(found: Found, simulated: Found) -> DataTable:
    """Every value of the method beside the simulated one."""
    own = ("probability", "survival", "density")
    columns = {(f"{name}_simulated" if name in own else name): values for name, values in simulated.to_frame().items()}
    if found is not simulated:
        columns |= {f"{name}_{found.method}": values for name, values in found.to_frame().items() if name in own}
    return DataTable(list(map(str, columns)), list(zip(*(values.tolist() for values in columns.values()), strict=True)))
