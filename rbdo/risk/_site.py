"""A site: its hazard curve, and the ground motion that stands for each level of it."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._parallel import Workers
from rbdo._types import Array
from rbdo.excitation import GroundMotion, Intensity, Suite, as_suite, mean_intensity
from rbdo.risk._hazard import HazardCurve

FINE = 16  # steps of the integration grid between two levels that are analysed
_WIDEST = 0.29  # between the logarithms of two levels: a third apart
_FEWEST_LEVELS = 10
_ROOM_ABOVE = 0.5  # of the rate that is left out: if more lies beyond the curve, a wider range mends little
_ROOM_BELOW = 1.2  # the lowest level over the curve's first
_RECORDED_LEVELS = 64  # a few records do not average out each other's jumps from level to level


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


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Site:
    """A hazard curve, and a ground motion that is scaled to each of its levels.

    Parameters
    ----------
    motion : GroundMotion or Suite
        For a `GroundMotion`, a level is the mean over its records of the curve's measure: the peak acceleration, or
        the 5% Sa(T). Each record of a `RecordSuite` is scaled so that its own measure is the level.
    hazard : HazardCurve
    im_range : (float, float), optional
        The lowest and the highest level that count, in g. By default, all of a tabulated curve.
    intensity : float, optional
        The measure of `motion` as given, in g. By default it is simulated for a `GroundMotion`, and 1 for a suite.
    levels : int, optional
        How many levels are analysed, in even ratios. By default they are at most a third apart, and 64 for records.
    workers : int or Executor, optional
        For the simulation of `intensity`.
    """

    motion: GroundMotion | Suite
    hazard: HazardCurve
    im_range: tuple[float, float]
    intensity: Intensity
    levels: int

    def __init__(
        self,
        motion: GroundMotion | Suite,
        hazard: HazardCurve,
        im_range: ArrayLike | None = None,
        *,
        intensity: float | Intensity | None = None,
        levels: int | None = None,
        workers: Workers = None,
    ) -> None:
        recorded, (low, high) = as_suite(motion).size is not None, checked_range(hazard, im_range)
        if intensity is None and isinstance(motion, GroundMotion):
            intensity = mean_intensity(motion, hazard.period or 0.0, workers=workers)
        elif intensity is None:
            motion, intensity = as_suite(motion).scaled_to(hazard.period or 0.0), 1.0
        if not isinstance(intensity, Intensity):
            intensity = Intensity(_checks.positive("intensity", intensity), 0.0)
        if levels is None:
            levels = max(_usual_levels(low, high), _RECORDED_LEVELS * recorded)
        levels = _checks.count("levels", levels, at_least=4, at_most=1024)
        _checks.assign(self, motion=motion, hazard=hazard, im_range=(low, high), intensity=intensity, levels=levels)

    def __repr__(self) -> str:
        low, high = self.im_range
        return f"<Site: {self.hazard.im} from {low:g} to {high:g} g, {type(self.motion).__name__}>"

    def motion_at(self, level: float) -> GroundMotion:
        """The Gaussian motion whose mean intensity is `level`, in g.

        Parameters
        ----------
        level : float
            In g.

        Returns
        -------
        GroundMotion
        """
        return as_suite(self.motion).motion.scaled(_checks.positive("level", level) / self.intensity.mean)

    def scale_at(self, return_period: float) -> float:
        """The multiple of the motion that is exceeded once in `return_period` years.

        Parameters
        ----------
        return_period : float
            In years.

        Returns
        -------
        float
        """
        if (level := self.hazard.level(return_period)) is None:
            raise InputError(f"the hazard curve does not reach a return period of {return_period:g} years")
        return level / self.intensity.mean

    def fine(self) -> "Site":
        """The same site with a level between each two of the usual ones, unless its levels were chosen.

        Returns
        -------
        Site
        """
        usual = self.levels == _usual_levels(*self.im_range)
        return dataclasses.replace(self, levels=2 * self.levels - 1) if usual else self

    def coarse(self) -> "Site":
        """The same site for a search: it has no more than the usual levels, and recorded motions are trimmed.

        Returns
        -------
        Site
        """
        suite, (low, high) = as_suite(self.motion), self.im_range
        if suite.size is None:
            usual = _usual_levels(low, high)
            return self if self.levels <= usual else dataclasses.replace(self, levels=usual)
        levels = min(16 * math.ceil(math.log(high / low) / (16 * 1.1 * _WIDEST)), self.levels)  # whole groups of lanes
        return dataclasses.replace(self, motion=suite.trimmed(), levels=levels)

    @property
    def rate_above(self) -> float:
        """The annual rate of the earthquakes above `im_range`, which are left out."""
        return float(self.hazard.rate(self.im_range[1]))

    def range_advice(self, *, upper: bool) -> str:
        """How to count the earthquakes beyond one end of `im_range`, in words for a warning.

        Parameters
        ----------
        upper : bool
            Whether the stronger ones are meant, or the weaker.

        Returns
        -------
        str
            To move that end; or to use a longer hazard curve, where this one has little beyond it.
        """
        first, last = self.hazard.range
        if not upper:
            if first * _ROOM_BELOW < self.im_range[0]:
                return f"lower its lower end from {self.im_range[0]:.3g} g"
            return f"the hazard curve starts too late, at {first:.3g} g, so use one that has weaker levels"
        if last == math.inf or self.hazard.rate(last) < _ROOM_ABOVE * self.rate_above:
            return f"raise its upper end from {self.im_range[1]:.3g} g"
        return f"the hazard curve ends too early, at {last:.3g} g, so use one that has stronger levels"

    def grid(self, fine: int = FINE) -> Array:
        """The levels in g, with `fine` steps from each one that is analysed to the next.

        Parameters
        ----------
        fine : int
            Steps from each level that is analysed to the next.

        Returns
        -------
        ndarray, (levels,)
        """
        return np.geomspace(*self.im_range, fine * (self.levels - 1) + 1)

    @cached_property
    def scales(self) -> Array:
        """The multiples of the motion that are analysed."""
        return self.grid(1) / self.intensity.mean

    def curves(self, fine: int = FINE) -> Array:
        """Two curves on the `grid`: the annual rate of an earthquake between each level and the last, and its slope.

        The slope is by the logarithm of the motion's strength. It carries the error of `intensity` into a result.

        Parameters
        ----------
        fine : int
            Steps from each level that is analysed to the next.

        Returns
        -------
        ndarray, (2, levels)
        """
        known = self.__dict__.setdefault("_curves", {})
        if fine not in known:
            grid = self.grid(fine)
            rates = self.hazard.rate(grid)
            slope = -np.gradient(rates, np.log(grid))
            slope[[0, -1]] = 0  # the ends of the range do not move
            known[fine] = np.array([rates - rates[-1], slope])
        return known[fine]

    def weights(self, fine: int = FINE) -> Array:
        """The share of the two `curves` that each level of the `grid` stands for.

        A loss at each level, times the first row, sums to the expected annual loss.

        Parameters
        ----------
        fine : int
            Steps from each level that is analysed to the next.

        Returns
        -------
        ndarray, (2, levels)
        """
        curves = self.curves(fine)
        return -np.diff(np.column_stack([curves[:, 0], (curves[:, 1:] + curves[:, :-1]) / 2]), append=0)


def _usual_levels(low: float, high: float) -> int:
    return max(math.ceil(math.log(high / low) / _WIDEST) + 1, _FEWEST_LEVELS)


def needed(site: Site | None, what: str) -> Site:
    if site is None:
        raise InputError(f"{what} needs a hazard curve, but there is only one motion: give a Site, or add [hazard]")
    return site
