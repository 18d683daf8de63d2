"""The `analytical` method: nonstationary statistical linearization, and the first passage of its response."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from rbdo import _checks
from rbdo._errors import AccuracyWarning, ConvergenceError
from rbdo._scope import check_linearizable, check_types
from rbdo._types import Array
from rbdo.dynamics._caveats import caveats
from rbdo.dynamics._crossings import bandwidth
from rbdo.dynamics._demand import Evaluator, Request
from rbdo.dynamics._evolutionary import L0, L1, L2
from rbdo.dynamics._gaussian import GaussianDemand
from rbdo.dynamics._grids import time_steps
from rbdo.dynamics._linearization import FEW_LEVELS, by_level, linearize
from rbdo.dynamics._response import Response
from rbdo.excitation import GroundMotion, Suite, as_suite
from rbdo.lanes import Single
from rbdo.structures import ShearBuilding

_FINER, _FINEST = 4, 128  # steps for the variance at every instant, against those for peaks
_OF_RESPONSE = Request(peaks=("drift",), variances=("drift", "drift_rate", "floor_acceleration"))

# The motion, the levels and the largest σ of each building's last demand, which `caveats` usually asks for next.
_LATEST: WeakKeyDictionary[ShearBuilding, tuple[GroundMotion | Suite, bytes, Single]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Analytical(Evaluator):
    """Nonstationary statistical linearization, with peaks by the first passage of the response's envelope.

    The variances of a linear building are exact. Each nonlinear element is replaced, at each instant, by the linear one
    that suits the response so far; a link that yields also gets a permanent offset that diffuses. It takes
    milliseconds and is smooth in the building's numbers, so it suits a search. docs/methods.md says how far it can be
    trusted, and `caveats` says where it cannot.

    Examples
    --------
    >>> from rbdo.excitation import GroundMotion, WhiteNoise
    >>> from rbdo.structures import ModalDamping, ShearBuilding
    >>> building = ShearBuilding([4e4, 4e4], 3e7, damping=ModalDamping(0.05))
    >>> motion = GroundMotion(WhiteNoise(s0=0.01), duration=10, cutoff=100)
    >>> demand = Analytical().demand(building, motion, np.array([1.0, 2.0]), Request(peaks=("drift",)))
    >>> demand["drift"].exceedance(np.full((2, 1), 0.025))[:, 0, 0].round(2)
    array([0.  , 0.89])
    """

    name: ClassVar[str] = "analytical"

    def demand(
        self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request
    ) -> GaussianDemand:
        """The response at each level.

        Parameters
        ----------
        building : ShearBuilding
        motion : GroundMotion or Suite
        levels : ndarray, (levels,)
            Rising. For a `GroundMotion` they are multiples of it.
        request : Request

        Returns
        -------
        Demand
            Where P-Δ makes a drift run away, its peaks stop at twice the collapse drift, as simulated ones do.

        Raises
        ------
        ConvergenceError
            If only variances are wanted, and a drift runs away.
        """
        refinement = _FINER if request.variances and len(levels) <= FEW_LEVELS else 1
        demand = _demand(building, as_suite(motion), np.asarray(levels, dtype=float), request, refinement)
        _LATEST[building] = motion, demand.levels.tobytes(), demand.found.envelopes.std
        if request.variances and not request.peaks:
            _check_standing(demand)
        return demand

    def check(self, building: ShearBuilding, motion: GroundMotion | Suite, request: Request) -> None:
        """Raise an `InputError` if the building has an element that no linear one is equivalent to."""
        check_linearizable(building, "statistical linearization")

    def caveats(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array) -> list[str]:
        """Reasons why the method may be off by more than a quarter at these levels, in words for a warning."""
        if not building.assembly.nonlinear:
            return []
        latest, levels = _LATEST.get(building), np.asarray(levels, dtype=float)
        if latest and latest[0] is motion and latest[1] == levels.tobytes():
            return _caveats(building, latest[2], levels.size)
        return _caveats(building, self.demand(building, motion, levels, Request()).found.envelopes.std, levels.size)

    def responses(
        self, building: ShearBuilding, motion: GroundMotion, scales: Array, *, plain: bool = False
    ) -> list[Response]:
        """What `analyze` gives for each multiple of the motion, without its warnings.

        Parameters
        ----------
        building : ShearBuilding
        motion : GroundMotion
        scales : ndarray, (scales,)
        plain : bool
            Whether to linearize as the papers do: each law by its own formula, with no permanent offset.

        Returns
        -------
        list of Response
        """
        return _responses(_followed(building, motion, scales, plain))


def analyze(building: ShearBuilding, motion: GroundMotion) -> Response:
    """The standard deviations of the response from rest, and its peaks, by the method of `Analytical`.

    They are exact for a linear building. For a yielding one, σ of the drift is usually within 10% up to twice the yield
    drift and within 25% beyond. An `AccuracyWarning` tells where it may be worse, and `simulate` is the check.

    Parameters
    ----------
    building : ShearBuilding
    motion : GroundMotion

    Returns
    -------
    Response

    Examples
    --------
    >>> from rbdo.excitation import GroundMotion, WhiteNoise
    >>> from rbdo.structures import ModalDamping, ShearBuilding
    >>> building = ShearBuilding([1e3], 1e5, damping=ModalDamping(0.05))
    >>> response = analyze(building, GroundMotion(WhiteNoise(s0=0.02), duration=15, cutoff=200))
    >>> response.drift_std[-1].round(3)
    array([0.025])
    """
    check_types(building, motion)
    demand = _followed(building, motion, np.ones(1), False)
    _check_standing(demand)
    for message in _caveats(building, demand.found.envelopes.std, 1):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return _responses(demand)[0]


def _demand(
    building: ShearBuilding, suite: Suite, levels: Array, request: Request, refinement: int, plain: bool = False
) -> GaussianDemand:
    check_linearizable(building, "statistical linearization")
    names = sorted({"drift" if name == "drift_ratio" else name for name in (*request.peaks, *request.variances)})
    found = linearize(building, suite, levels, names, refinement, snapshots=bool(request.peaks), plain=plain)
    return GaussianDemand(building, suite, levels, found, request.collapse_limit(building))


def _check_standing(demand: GaussianDemand) -> None:
    """A drift that has run away still has a probability of passing a limit, but no variance."""
    if demand.building.p_delta and (fallen := demand["drift_ratio"].size[-1] > 1).any():
        raise ConvergenceError(
            f"the drift of storey {fallen.argmax() + 1} runs away under P-Δ, so it has no standard deviation: the "
            "building collapses in this motion. Ask for its peaks, or use simulation"
        )


def _caveats(building: ShearBuilding, std: Single, levels: int) -> list[str]:
    return list(caveats(building, by_level(std[:, : building.assembly.masses.size], levels)))


def _followed(building: ShearBuilding, motion: GroundMotion, scales: Array, plain: bool) -> GaussianDemand:
    """The demand in steps that are short enough for the variance at every instant."""
    refinement = _FINER
    if scales.size == 1 and time_steps(motion, 1).sudden:  # every mode rings, which only short steps can follow
        refinement = min(max(4 * _FINEST // building.storeys, _FINER), _FINEST)
    return _demand(building, as_suite(motion), scales, _OF_RESPONSE, refinement, plain)


def _responses(demand: GaussianDemand) -> list[Response]:
    drift, rate, acceleration = (np.sqrt(demand[name].variance) for name in _OF_RESPONSE.variances)
    spectral = by_level(demand.found.spectral[:, :, demand.building.assembly.storeys], demand.levels.size)
    at_peak = np.take_along_axis(spectral, spectral[..., :1].argmax(axis=1)[:, None], 1)[:, 0]
    widths, found = bandwidth(*(at_peak[..., k] for k in (L0, L1, L2))), []
    for level in range(demand.levels.size):
        stds = {"drift_std": drift[level], "velocity_std": rate[level], "acceleration_std": acceleration[level, :, 1:]}
        found.append(Response(times=demand.times.copy(), bandwidth=widths[level], **stds))
        _checks.assign(found[-1], _passages=partial(_passages, demand, level))
    return found


def _passages(demand: GaussianDemand, level: int, barriers: Array, times: Array, joined: bool) -> Array:
    """−ln(survival) until each of the `times`: (times, storeys, barriers), and if `joined` a row for all."""
    steps, worst = demand.found.steps.times, demand.worst({"drift": 1.0})
    rates = worst.members[0].passage_rates(barriers, level)
    summed = np.cumsum(np.diff(steps)[:, None, None] * (rates[1:] + rates[:-1]) / 2, axis=0)
    at = np.interp(times, steps, np.arange(steps.size))
    before, summed = np.minimum(at.astype(int), steps.size - 2), np.concatenate([0 * summed[:1], summed])
    each = summed[before] + (at - before)[:, None, None] * (summed[before + 1] - summed[before])
    if not joined:
        return each
    anywhere = worst.joined(each.swapaxes(0, 1).reshape(1, len(barriers), -1), slice(level, level + 1))
    return np.concatenate([each, np.maximum.accumulate(anywhere.reshape(len(each), 1, -1))], axis=1)
