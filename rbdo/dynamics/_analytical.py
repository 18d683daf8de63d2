"""The `analytical` method: nonstationary statistical linearization, and the first passage of its response."""

import warnings
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rbdo import _checks
from rbdo._errors import AccuracyWarning, InputError
from rbdo._scope import check_types
from rbdo._types import Array
from rbdo.dynamics._crossings import bandwidth, crossing_rates
from rbdo.dynamics._demand import Demand, Evaluator, Request
from rbdo.dynamics._evolutionary import L0, L1, L2
from rbdo.dynamics._gaussian import GaussianDemand
from rbdo.dynamics._grids import time_steps
from rbdo.dynamics._linearization import FEW_LEVELS, by_level, linearize
from rbdo.dynamics._response import Response
from rbdo.excitation import GroundMotion, Suite, as_suite
from rbdo.structures import ShearBuilding

SHARP = 3.0
TOO_SHARP = f"with a Bouc-Wen exponent above {SHARP:g}, the Gaussian linearization dissipates energy too early"
_FINER, _FINEST = 4, 128  # steps for the variance at every instant, against those for peaks
_OF_RESPONSE = Request(variances=("drift", "drift_rate", "floor_acceleration"))


class Responses(NamedTuple):
    """The fields of a `Response` at several intensities, which are the first axis."""

    drift_std: Array
    velocity_std: Array
    acceleration_std: Array
    bandwidth: Array

    def crossings(self, times: Array, barriers: Array) -> Array:
        """−ln of the probability that no barrier is passed: (intensities, storeys, barriers)."""
        rates = crossing_rates(self.drift_std, self.velocity_std, self.bandwidth, barriers)
        return times[1] * (np.einsum("ltsb->lsb", rates) - (rates[:, 0] + rates[:, -1]) / 2)


@dataclass(frozen=True)
class Analytical(Evaluator):
    """Nonstationary statistical linearization, with peaks by a first-passage rate."""

    name: ClassVar[str] = "analytical"

    def demand(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array, request: Request) -> Demand:
        self.check(building, motion, request)
        refinement = _FINER if request.variances and len(levels) <= FEW_LEVELS else 1
        return _demand(building, as_suite(motion), np.asarray(levels, dtype=float), request, refinement)

    def check(self, building: ShearBuilding, motion: GroundMotion | Suite, request: Request) -> None:
        for part in building.assembly.nonlinear:
            if part.material.law and not (part.material.law.linearize or part.material.law.by_loops):
                what = f"device {part.name!r}" if part.name else "the storeys' hysteresis"
                why = "loses strength" if part.material.law.softens else "has no `linearize`"
                raise InputError(f"{what} {why}, so no linear building is equivalent to it: use simulation")

    def caveats(self, building: ShearBuilding, motion: GroundMotion | Suite, levels: Array) -> list[str]:
        return _caveats(building, self.demand(building, motion, levels[-1:], Request())["drift"].std[0])


def _demand(building: ShearBuilding, suite: Suite, levels: Array, request: Request, refinement: int) -> GaussianDemand:
    wanted = {"drift" if name == "drift_ratio" else name for name in (*request.peaks, *request.variances)}
    names = sorted(wanted)
    found = linearize(building, suite, levels, names, refinement, snapshots=bool(request.peaks))
    return GaussianDemand(building, suite, levels, found)


def analyze(building: ShearBuilding, motion: GroundMotion) -> Response:
    """The response from rest, with one ground motion driving all floors.

    Where a filter makes the spectrum, this integrates the covariance equation (Hurtado 2010, eq. 3.31); otherwise
    the evolutionary spectrum (Mitseas 2015, eqs. 3.9–3.11). Both are exact for a linear building, but for the first
    cycles after a sudden start. Yielding storeys are linearized at each instant as if the response were Gaussian,
    which understates σ of the drift: by about 3% near yield, and 10% or more well past it. `simulate` is the check.
    """
    check_types(building, motion)
    response = unchecked_response(building, motion)
    for message in _caveats(building, response.drift_std.max(axis=0)):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return response


def _caveats(building: ShearBuilding, drift_std: Array) -> list[str]:
    law, found, reached = building.springs[0].law, [], drift_std / building.yield_displacements
    drifting = (building.post_yield_ratios < 0.1) & (reached > 0.4)
    if drifting.any() and law and not law.has_state:
        found.append(
            f"storey {drifting.argmax() + 1} yields with little hardening, and its linearization has no permanent "
            "drift: the analytical σ of drift can be half the true one. Use simulation"
        )
    if law and law.feedback > SHARP and np.any(reached > 0.15):
        found.append(f"{TOO_SHARP}: the analytical σ of drift can be half the true one. Use simulation")
    return found


def unchecked_response(building: ShearBuilding, motion: GroundMotion) -> Response:
    """`analyze` without its warnings, for a search."""
    demand = _followed(building, motion, np.ones(1))
    response = Response(
        times=motion.times.copy(), **{name: each[0] for name, each in _fields(demand)._asdict().items()}
    )
    _checks.assign(response, _drift=demand["drift"])
    return response


def responses(building: ShearBuilding, motion: GroundMotion, scales: Array) -> Responses:
    """The response to each multiple of the motion."""
    return _fields(_followed(building, motion, scales))


def _followed(building: ShearBuilding, motion: GroundMotion, scales: Array) -> GaussianDemand:
    """The demand in steps that are short enough for the variance at every instant."""
    Analytical().check(building, motion, _OF_RESPONSE)
    refinement = _FINER
    if scales.size == 1 and time_steps(motion, 1).sudden:  # every mode rings, which only short steps can follow
        refinement = min(max(4 * _FINEST // building.storeys, _FINER), _FINEST)
    return _demand(building, as_suite(motion), scales, _OF_RESPONSE, refinement)


def _fields(demand: GaussianDemand) -> Responses:
    drift, rate, acceleration = (np.sqrt(demand[name].variance) for name in _OF_RESPONSE.variances)
    spectral = by_level(demand.found.spectral[:, :, demand.building.assembly.storeys], demand.levels.size)
    at_peak = np.take_along_axis(spectral, spectral[..., :1].argmax(axis=1)[:, None], 1)[:, 0]
    return Responses(drift, rate, acceleration[..., 1:], bandwidth(*(at_peak[..., k] for k in (L0, L1, L2))))
