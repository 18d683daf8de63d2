"""A site: its hazard curve, and the ground motion that stands for each level of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers
from rbdo._types import Array
from rbdo.excitation import GroundMotion, Intensity, mean_intensity
from rbdo.risk._hazard import HazardCurve

FINE = 16  # levels of the integration grid between two levels that are analysed


def checked_range(hazard: HazardCurve, im_range: ArrayLike | None) -> tuple[float, float]:
    if not isinstance(hazard, HazardCurve):
        raise InputError(f"hazard must be a HazardCurve, got {hazard!r}")
    if hazard.period is None:
        raise InputError(f'the hazard curve\'s im must be "PGA" or "SA(T)", got {hazard.im!r}')
    if im_range is None and hazard.range[1] == math.inf:
        raise InputError("a power law has no ends: give im_range, as in (0.05, 2.0)")
    low, high = _checks.vector("im_range", hazard.range if im_range is None else im_range, size=2, rising=True, above=0)
    _checks.number("the ratio of the ends of im_range", high / low, at_most=1e8)
    hazard.rate([low, high])
    return float(low), float(high)


@dataclass(frozen=True, eq=False, init=False)
class Site:
    """One shape of ground motion, scaled to every level of the `hazard` within `im_range`, in g.

    A level is the mean over records of the curve's measure: the peak acceleration, or the 5% Sa(T). `intensity` is
    that mean for `motion` as given; if it is None, it is simulated. Levels outside `im_range` cause no loss.
    """

    motion: GroundMotion
    hazard: HazardCurve
    im_range: tuple[float, float]
    intensity: Intensity

    def __init__(
        self,
        motion: GroundMotion,
        hazard: HazardCurve,
        im_range: ArrayLike | None = None,
        *,
        intensity: float | None = None,
        workers: Workers = None,
    ) -> None:
        if not isinstance(motion, GroundMotion):
            raise InputError(f"motion must be a GroundMotion, got {motion!r}")
        _checks.assign(self, motion=motion, hazard=hazard, im_range=checked_range(hazard, im_range))
        if intensity is None:
            _checks.assign(self, intensity=mean_intensity(motion, hazard.period or 0.0, workers=workers))
        else:
            _checks.assign(self, intensity=Intensity(_checks.positive("intensity", intensity), 0.0))

    def motion_at(self, level: float) -> GroundMotion:
        """The motion whose mean intensity is `level`, in g."""
        return self.motion.scaled(_checks.positive("level", level) / self.intensity.mean)

    @property
    def rate_above(self) -> float:
        """The annual rate of the earthquakes above `im_range`, which are left out."""
        return float(self.hazard.rate(self.im_range[1]))

    @cached_property
    def _grid(self) -> Array:
        """The levels of integration, in even ratios. Every `FINE`-th one is analysed, at most 34% apart."""
        low, high = self.im_range
        return np.geomspace(low, high, FINE * max(math.ceil(math.log(high / low) / 0.29), 9) + 1)

    @cached_property
    def _scales(self) -> Array:
        return self._grid[::FINE] / self.intensity.mean

    @cached_property
    def _rates(self) -> Array:
        """The annual rate of an earthquake between each level of the grid and its top."""
        rates = self.hazard.rate(self._grid)
        return rates - rates[-1]
