"""The checks of what TELM and its simulation are given."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._scope import check_types, refuse
from rbdo._storeys import storey_barriers
from rbdo._types import Array
from rbdo.dynamics import Scheme
from rbdo.excitation import MAX_SAMPLES, GroundMotion, Synthesizer
from rbdo.structures import ShearBuilding
from rbdo.telm._adjoint import MOST_STATES
from rbdo.telm._search import STAND_INS

MAX_SYSTEMS = 10_000
_FEWEST_HARMONICS = 8  # of a periodic series
_SHARP = 0.083  # a law's step in radians: that of a bilinear law, or of Bouc-Wen's from n = 10


def series_for(building: ShearBuilding, motion: GroundMotion, periodic: bool) -> Synthesizer:
    """The record of Alibrandi (2015), eq. 5. Its step is half the usual: a small probability magnifies any error."""
    check_types(building, motion)
    if not isinstance(periodic, bool | np.bool_):
        raise InputError(f"periodic must be True or False, got {periodic!r}")
    if periodic and motion.cutoff * motion.duration < 2 * np.pi * _FEWEST_HARMONICS:
        raise InputError("a periodic series this short has fewer than eight harmonics below the cutoff: drop periodic")
    return Synthesizer.with_step(motion, Scheme.longest_step(building, motion.cutoff) / 2, periodic=bool(periodic))


def checked_barriers(
    building: ShearBuilding, barriers: ArrayLike, storeys: Sequence[int] | None
) -> tuple[tuple[int, ...], Array]:
    chosen = range(1, building.storeys + 1) if storeys is None else _checks.vector("storeys", storeys).tolist()
    numbers = tuple(_checks.count("storeys", n, at_most=building.storeys) for n in chosen)
    if len(set(numbers)) < len(numbers):
        raise InputError(f"storeys must differ from one another, got {list(numbers)}")
    rows = storey_barriers(barriers, len(numbers))
    _checks.count("the number of storeys times barriers", rows.size, at_most=MAX_SYSTEMS)
    return numbers, rows


def checked_starts(building: ShearBuilding, starts: int | None) -> int:
    """The number of searches, for a building that can be searched."""
    refuse(
        building,
        lambda part: (law := part.material.law) and (law.softens or law.states > MOST_STATES),
        "TELM cannot take {}: where a law loses strength or remembers its peaks, the drift jumps as the record "
        "changes, and has no one design point. Use subset_first_passage, or survival by simulation",
    )
    if starts is None:
        laws = [part.material.law for part in building.assembly.parts]
        return 3 if any(law and law.step < _SHARP and law.yield_displacement.min() < np.inf for law in laws) else 1
    return _checks.count("starts", starts, at_most=len(STAND_INS))


def checked_effort(samples: int, target_cov: float, rarest: float) -> tuple[int, float, float]:
    return (
        _checks.count("samples", samples, at_least=2, at_most=MAX_SAMPLES),
        _checks.number("target_cov", target_cov, above=0, below=1),
        _checks.number("rarest", rarest, at_least=1e-15, at_most=1),
    )
