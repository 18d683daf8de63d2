"""The kind `fragility`: curves over the intensity of one motion, or surfaces over magnitude and distance."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rbdo import InputError
from rbdo.assessment import METHODS, FragilitySurface, fragility_curves, fragility_surface
from rbdo.dynamics import simulate
from rbdo.excitation import GroundMotion, Seismological, mean_intensity
from rbdo.extending import checks
from rbdo.structures import ShearBuilding
from studies._blocks import Block, DataTable
from studies._context import Context, Outcome
from studies._kinds.assessment._study import Analysis, AssessmentStudy, Method, Rising, compared, figures, side_by_side
from studies._kinds.assessment.fragility import _report
from studies._schema import Count, NonNegative, located
from studies._tables._ground_motion import SeismologicalTable


class FragilityAnalysis(Analysis):
    levels: Rising | None = None
    magnitudes: Annotated[Rising, Field(min_length=2)] | None = None
    distances: Annotated[list[NonNegative], Field(min_length=2, max_length=200)] | None = None
    period: NonNegative | None = None
    measure: Literal["peak", "instant"] | None = None
    shared_dispersion: bool = True
    method: Literal[Method, "complex-modes"] = "analytical"
    samples: Count = 1000

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if (self.magnitudes is None) != (self.distances is None):
            raise InputError("magnitudes and distances go together: give both for a surface, or levels for curves")
        if self.one_of("levels", "magnitudes") == "levels":
            checks.vector("levels", self.levels or [], rising=True)
        return self


class FragilityStudy(AssessmentStudy):
    heading: ClassVar[str] = "Fragility study"
    methods: ClassVar[tuple[str, ...]] = METHODS["fragility"]

    analysis: FragilityAnalysis

    def check(self, context: Context) -> None:
        self._barriers(context)
        asked, ground = self.analysis, self.ground_motion
        with located("ground_motion"):
            if ground.pga:
                raise InputError("[analysis] sets the strength of the motion: remove pga")
            if ground.calibration and asked.period:
                raise InputError("calibration is in PGA, but the levels are spectral accelerations: remove it")
            if asked.magnitudes and not isinstance(ground.spectrum, SeismologicalTable):
                raise InputError(
                    'magnitudes and distances need the spectrum model "seismological": use it, or give levels'
                )
            if asked.magnitudes and ground.duration:
                raise InputError("each earthquake of a surface has its own duration: remove duration")
        ground.check(hazard=True)
        with located("analysis"):
            for name, values in (("magnitude", asked.magnitudes), ("distance", asked.distances)):
                for value in checks.vector(f"{name}s", values, rising=True) if values else ():
                    dataclasses.replace(self._source_model(), **{name: value})

    @property
    def _motions(self) -> int:
        asked = self.analysis
        return len(asked.levels or ()) or len(asked.magnitudes or ()) * len(asked.distances or ())

    def _estimate(self, context: Context) -> object:
        return self._function(context)(method=self._method(context), measure=self.analysis.measure)

    def _simulate(self, building: ShearBuilding, motion: GroundMotion, **sampling: Any) -> object:
        return simulate(building, motion, **sampling)

    def _typical_motion(self, context: Context) -> GroundMotion:
        asked, motion = self.analysis, self.ground_motion.shape(context.pool)
        if asked.levels is None:
            middle: Any = {"magnitude": np.median(asked.magnitudes or ()), "distance": np.median(asked.distances or ())}
            return replace(self._source_model(), **middle).motion(cutoff=motion.cutoff)
        intensity = mean_intensity(motion, asked.period or 0.0, workers=context.pool).mean
        return motion.scaled(asked.levels[len(asked.levels) // 2] / intensity)

    def _source_model(self) -> Seismological:
        assert isinstance(self.ground_motion.spectrum, SeismologicalTable)
        return Seismological(**self.ground_motion.spectrum.arguments())

    def _function(self, context: Context) -> Callable[..., Any]:
        asked, ground, barriers = self.analysis, self.ground_motion, self._barriers(context)
        if asked.levels is None:
            grid: Any = asked.magnitudes, asked.distances, barriers
            return partial(fragility_surface, self._building, *grid, source=self._source_model(), cutoff=ground.cutoff)
        motion, period = ground.shape(context.pool), asked.period or 0.0
        intensity = ground.stated_pga(motion, context.pool) or mean_intensity(motion, period, workers=context.pool).mean
        return partial(
            fragility_curves, self._building, motion, asked.levels, barriers, period=period, intensity=intensity
        )

    def run(self, context: Context) -> Outcome:
        asked, function = self.analysis, self._function(context)
        found, simulated = self._both(context, partial(function, measure=asked.measure))
        # Losses follow the peak, so the fits are to that whatever the study compares.
        peak = simulated
        if found.measure != "peak":
            peak = function(method="simulation", **self._sampling(context), progress=context.progress)
        if isinstance(peak, FragilitySurface):
            period = float(f"{2 * np.pi / self._building.frequencies[0]:.2g}") if asked.period is None else asked.period
            levels = peak.intensities(period, workers=context.pool)
            fit = peak.lognormal(period, shared_dispersion=asked.shared_dispersion, intensities=levels)
        else:
            levels, fit = peak.levels, peak.lognormal(shared_dispersion=asked.shared_dispersion)
        results = {
            **compared(found, simulated),
            "measure": found.measure,
            "levels": levels,
            "fragility": figures(found),
            "simulated": figures(simulated),
            "simulated_peak": None if peak is simulated else figures(peak),
            "lognormal": vars(fit),
        }
        return Outcome(
            results=results,
            summary=_report.fit_table(results, asked.labels, {"Building": -1}),
            tables={"fragility": side_by_side(found, simulated), "pelicun": DataTable.from_records(fit.components())},
        )

    def report(self, results: dict[str, Any]) -> Iterable[Block]:
        asked, grid = self.analysis, None
        if asked.magnitudes and asked.distances:
            grid = _report.Grid(np.array(asked.magnitudes), np.array(asked.distances), self._source_model())
        return _report.blocks(results, asked.labels, asked.names or asked.labels, grid)
