"""Sets of ground motions, as the evaluators take them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.excitation._motion import GroundMotion
from rbdo.excitation._synthesis import BLOCK, Synthesizer, steps_for
from rbdo.lanes import WIDE, Single, at_least, buffer, kernel, wide

SMOOTH = 1 / 12  # what a neighbouring sample adds to the mean of a smooth signal under a hat function

_LONGEST_KEPT = 16_000  # steps; 32 such batches take 130 MB


class Batch(NamedTuple):
    """Ground motions that are integrated together, one in each of 64 lanes.

    Attributes
    ----------
    load : ndarray of float32, (instants, 64)
        The ground acceleration in m/s², averaged about each instant under a hat two steps wide.
    dt : float
        The step in s.
    pga : ndarray, (64,)
        The peak of each lane's motion, in m/s².
    scales : ndarray, (runs,)
        The rising multiples of `load` that are to be run.
    records : ndarray of int, (64,)
        The number of each lane's record, or −1 for an idle lane.
    levels : ndarray of int, (runs, 64)
        The index of the level that each run gives in each lane.
    ends : ndarray of int, (64,), optional
        The last instant of each lane, where the motions differ in length.
    """

    load: Single
    dt: float
    pga: Array
    scales: Array
    records: NDArray[np.intp]
    levels: NDArray[np.intp]
    ends: NDArray[np.intp] | None = None


class Suite(ABC):
    """Base of the sets of equally likely ground motions that can be had at any level of intensity.

    A subclass is a frozen dataclass. Simulation reads its `batches`. The analytical method reads `motion`, `gains` and
    `dispersion`.
    """

    @property
    def size(self) -> int | None:
        """The number of records; None if there is no end to them."""
        return None

    @property
    @abstractmethod
    def motion(self) -> GroundMotion:
        """The Gaussian process that stands for the suite at level 1."""

    @property
    def cutoff(self) -> float:
        """The frequency in rad/s above which the records have no power."""
        return self.motion.cutoff

    def gains(self, levels: Array, omega: Array) -> Array:
        """The factor on the amplitude of `motion` at each level and frequency.

        Parameters
        ----------
        levels : ndarray, (levels,)
            Rising.
        omega : ndarray, (frequencies,)
            In rad/s.

        Returns
        -------
        ndarray, (levels, frequencies)
        """
        return np.outer(levels, np.ones(omega.size))

    def dispersion(self, levels: Array, periods: Array) -> Array:
        """The standard deviation of ln Sa of the records beyond that of a Gaussian process.

        Parameters
        ----------
        levels : ndarray, (levels,)
            Rising.
        periods : array_like
            In s.

        Returns
        -------
        ndarray, (levels, periods)
        """
        return np.zeros((levels.size, periods.size))

    def scaled_to(self, period: float) -> "Suite":
        """The suite at which a level is in g of its 5% Sa at this `period` in s, or of its PGA for 0.

        By default its levels already are.

        Parameters
        ----------
        period : float
            In s.

        Returns
        -------
        Suite
        """
        return self

    def trimmed(self) -> "Suite":
        """The suite without what matters little to a search. By default it is the same.

        Returns
        -------
        Suite
        """
        return self

    @abstractmethod
    def batches(self, levels: Array, step: float, seed: int, first: int, last: int) -> Iterator[Batch]:
        """Records `first` to `last` − 1 at each of the rising `levels`, in steps of at most `step` seconds.

        Where the suite is endless, `first` is a multiple of 64, and a record is fixed by its number and the `seed`.

        Parameters
        ----------
        levels : ndarray, (levels,)
            Rising.
        step : float
            In s.
        seed : int
        first : int
        last : int

        Returns
        -------
        iterator of Batch
        """


@dataclass(frozen=True)
class GaussianSuite(Suite):
    """The records of one `GroundMotion`. A level is a multiple of it, and steps land on its `times`."""

    process: GroundMotion

    @property
    def motion(self) -> GroundMotion:
        return self.process

    def batches(self, levels: Array, step: float, seed: int, first: int, last: int) -> Iterator[Batch]:
        steps, each = steps_for(self.process, step), np.repeat(np.arange(levels.size)[:, None], BLOCK, axis=1)
        # Designs share their records, so the latest are kept.
        make = _block if steps <= _LONGEST_KEPT else _block.__wrapped__
        for block in range(first // BLOCK, math.ceil(last / BLOCK)):
            load, pga = make(self.process, steps, seed, block)
            records = block * BLOCK + np.arange(BLOCK)
            yield Batch(load, self.process.duration / steps, pga, levels, np.where(records < last, records, -1), each)


def as_suite(motion: GroundMotion | Suite) -> Suite:
    """A suite as it is, or that of a ground motion's records.

    Parameters
    ----------
    motion : GroundMotion or Suite

    Returns
    -------
    Suite
    """
    if not isinstance(motion, GroundMotion | Suite):
        raise InputError(f"motion must be a GroundMotion, or a suite of records, got {motion!r}")
    return GaussianSuite(motion) if isinstance(motion, GroundMotion) else motion


_synthesizer = lru_cache(maxsize=8)(Synthesizer)


@lru_cache(maxsize=32)
def _block(motion: GroundMotion, steps: int, seed: int, block: int) -> tuple[Single, Array]:
    return weighted(_synthesizer(motion, steps).block(seed, block), SMOOTH)


def weighted(records: np.ndarray, neighbour: float) -> tuple[Single, Array]:
    """Sampled motions as the `load` and the `pga` of a `Batch`, for a suite of your own.

    Parameters
    ----------
    records : ndarray, (records, instants)
        Up to 64 ground accelerations in m/s², at the batch's step.
    neighbour : float
        The weight of each neighbouring sample: `SMOOTH`, or 1/6 for a motion that is straight between its samples.

    Returns
    -------
    load : ndarray of float32, (instants, 64)
    pga : ndarray, (64,)
    """
    load, pga = buffer(records.shape[1], WIDE), buffer(WIDE)
    load[:, : len(records)] = records.T
    _weigh(load, neighbour, pga)
    return load, pga.astype(float)


@kernel
def _weigh(ground: Single, neighbour: float, pga: Single) -> None:
    a, last = wide(ground), len(ground) - 1
    before, top = a[0], abs(a[0])
    a[0] = (2 * a[0] + a[1]) / 6  # the first hat is cut in half by the start from rest
    for i in range(1, last):
        top = at_least(abs(a[i]), top)
        before, a[i] = a[i], a[i] + neighbour * (before - 2 * a[i] + a[i + 1])
    wide(pga)[0] = top
