"""The tables of a study file that name a hazard curve, a record or a spectrum."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from rbdo import InputError, io
from rbdo.extending import checks
from studies._schema import InputFile, NonNegative, Positive, Table, located

if TYPE_CHECKING:
    from rbdo.excitation._accelerogram import Accelerogram
    from rbdo.excitation._target import TabulatedSpectrum
    from rbdo.risk._hazard import HazardCurve

SiteChoice = str | int | list[float]
"""A name, a place in the file counted from 1, or [longitude, latitude]."""

_HAZARD_FILE_KEYS = ("site", "statistic", "values", "investigation_time", "unit", "sheet")


class PowerLaw(Table):
    """Annual rate = k0 · (level in g)^−k1."""

    k0: Positive
    k1: Positive


class HazardTable(Table):
    """`[hazard]`: a file, a power law, or levels (g) with their annual rates."""

    file: InputFile | None = None
    power_law: PowerLaw | None = None
    levels: list[Positive] | None = None
    rates: list[NonNegative] | None = None
    im: str | None = None
    im_range: list[Positive] | None = None
    """The lowest and the highest level in g that the study covers. By default, all of a tabulated curve."""
    site: SiteChoice | None = None
    statistic: str | float | None = None
    values: Literal["rate", "probability", "return-period"] | None = None
    investigation_time: Positive | None = None
    unit: str | None = None
    sheet: str | int | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.levels is None) != (self.rates is None):
            raise InputError("levels and rates go together: give both, in g and per year")
        source = self.one_of("file", "power_law", "levels")
        for key in _HAZARD_FILE_KEYS:
            if source != "file" and getattr(self, key) is not None:
                raise InputError(f"{key} describes a file and does not apply to {source}: leave it out")
        if self.im_range is None and source == "power_law":
            raise InputError("a power law has no ends: give the levels to cover in g, as in im_range = [0.05, 2.0]")
        if self.im_range is not None and (len(self.im_range) != 2 or self.im_range[0] >= self.im_range[1]):
            raise InputError(f"im_range must be [lowest, highest] in g, as in [0.05, 2.0]; got {self.im_range}")
        return self

    def build(self) -> "HazardCurve":
        """The curve, which is in PGA or SA(T) and covers `im_range`."""
        with located("hazard"):
            curve = self._curve()
            if curve.im is None:
                raise InputError(
                    f'{self.file} does not name its intensity measure: add im = "PGA", or im = "SA(1.0)" for '
                    "spectral acceleration at 1 s"
                )
            if curve.period is None:
                raise InputError(f'im cannot be {curve.im!r}: use "PGA", or "SA(T)" with the period T in seconds')
            checks.count("the number of levels with a rate above 0", curve.levels.size, at_least=2)
            lowest, highest = curve.range
            low, high = self.span(curve)
            if low < lowest * (1 - 1e-9) or high > highest * (1 + 1e-9):
                overlap = low < highest and high > lowest
                inside = (max(low, lowest), min(high, highest)) if overlap else curve.range
                raise InputError(
                    f"im_range = {self.im_range} goes outside the hazard curve, which runs from {lowest:g} to "
                    f"{highest:g} g and is not extrapolated: narrow it to im_range = [{inside[0]:.10g}, "
                    f"{inside[1]:.10g}], or use a longer curve"
                )
            return curve

    def span(self, curve: "HazardCurve") -> tuple[float, float]:
        """`im_range`, or without it the whole of the curve that `build` returned."""
        return curve.range if self.im_range is None else (self.im_range[0], self.im_range[1])

    def _curve(self) -> "HazardCurve":
        import numpy as np

        from rbdo.risk._hazard import HazardCurve

        if self.file is not None:
            return io.read_hazard(self.file, im=self.im, **{key: getattr(self, key) for key in _HAZARD_FILE_KEYS})
        im = "PGA" if self.im is None else self.im
        if self.power_law is not None:
            return HazardCurve.power_law(self.power_law.k0, self.power_law.k1, im)
        return HazardCurve(np.array(self.levels), np.array(self.rates), im)


class _DataFile(Table):
    """A bare string stands for the file."""

    shorthand: ClassVar[str | None] = "file"

    file: InputFile
    unit: str | None = None
    column: str | int | None = None
    sheet: str | int | None = None


class RecordFile(_DataFile):
    """A recorded motion. The keys are the options of `rbdo.io.read_record`."""

    dt: Positive | None = None

    def build(self) -> "Accelerogram":
        return io.read_record(self.file, dt=self.dt, unit=self.unit, column=self.column, sheet=self.sheet)


class SpectrumFile(_DataFile):
    """A design or uniform-hazard spectrum. The keys are the options of `rbdo.io.read_spectrum`."""

    site: SiteChoice | None = None
    return_period: Positive | None = None
    probability: Annotated[float, Field(gt=0, lt=1)] | None = None
    investigation_time: Positive | None = None
    damping: Annotated[float, Field(ge=0, lt=1)] | None = None

    def build(self) -> "TabulatedSpectrum":
        # Only its own keys, so that a subclass may add others.
        options = {key: getattr(self, key) for key in SpectrumFile.model_fields if key != "file"}
        return io.read_spectrum(self.file, **options)
