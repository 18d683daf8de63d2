"""The `analytical` method: nonstationary statistical linearization, by whichever route suits the spectrum."""

import warnings
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from rbdo._errors import AccuracyWarning, ConvergenceError, InputError
from rbdo._types import Array
from rbdo.dynamics._covariance import covariance, has_filter
from rbdo.dynamics._crossings import crossing_rates
from rbdo.dynamics._demand import Demand, Evaluator, Request
from rbdo.dynamics._evolutionary import bandwidth, evolutionary
from rbdo.dynamics._gaussian import GaussianDemand
from rbdo.dynamics._linearized import AA, VV, YY, System, system
from rbdo.dynamics._response import Response
from rbdo.dynamics._transfer import ACCELERATION, L0, L1, L2, spectral_moments
from rbdo.excitation import GroundMotion, Suite, as_suite
from rbdo.lanes import NARROW
from rbdo.structures import ShearBuilding

SHARP = 3.0
TOO_SHARP = f"with a Bouc-Wen exponent above {SHARP:g}, the Gaussian linearization dissipates energy too early"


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
        process = as_suite(motion).motion
        return GaussianDemand(building, process.times, process.strong, *responses(building, process, levels))


def analyze(building: ShearBuilding, motion: GroundMotion) -> Response:
    """The response from rest, with one ground motion driving all floors.

    Where a filter makes the spectrum, this integrates the covariance equation (Hurtado 2010, eq. 3.31); otherwise
    the evolutionary spectrum (Mitseas 2015, eqs. 3.9–3.11). Both are exact for a linear building, but for the first
    cycles after a sudden start. Yielding storeys are linearized at each instant as if the response were Gaussian,
    which understates σ of the drift: by about 3% near yield, and 10% or more well past it. `simulate` is the check.
    """
    check_types(building, motion)
    response = unchecked_response(building, motion)
    law = building.springs[0].law
    drifting = (building.post_yield_ratios < 0.1) & (
        response.drift_std.max(axis=0) > 0.4 * building.yield_displacements
    )
    if drifting.any() and law and not law.has_state:
        warnings.warn(
            f"storey {drifting.argmax() + 1} yields with little hardening, and its linearization has no permanent "
            "drift: the analytical σ of drift can be half the true one. Use simulation",
            AccuracyWarning,
            stacklevel=2,
        )
    if law and law.feedback > SHARP and np.any(response.drift_std.max(axis=0) > 0.15 * building.yield_displacements):
        warnings.warn(
            f"{TOO_SHARP}: the analytical σ of drift can be half the true one. Use simulation",
            AccuracyWarning,
            stacklevel=2,
        )
    return response


def unchecked_response(building: ShearBuilding, motion: GroundMotion) -> Response:
    """`analyze` without its warnings, for a search."""
    fields = responses(building, motion, np.ones(1))._asdict()
    return Response(times=motion.times.copy(), **{name: values[0] for name, values in fields.items()})


def check_types(building: ShearBuilding, motion: GroundMotion) -> None:
    if not isinstance(building, ShearBuilding):
        raise InputError(f"building must be a ShearBuilding (from a Frame: frame.building(widths)), got {building!r}")
    if not isinstance(motion, GroundMotion):
        raise InputError(f"motion must be a GroundMotion, got {motion!r}")


def responses(building: ShearBuilding, motion: GroundMotion, scales: Array) -> Responses:
    """The response to each multiple of the motion."""
    s = system(building)
    solved = scales if building.hysteresis else np.ones(1)
    # Apart from stability, the step must follow the first mode's transient.
    longest = 0.35 / building.assembly.modes[0][0]
    parts = [_solve(s, building, motion, solved[i : i + NARROW], longest) for i in range(0, solved.size, NARROW)]
    moments, widths = (np.concatenate(part) for part in zip(*parts, strict=True))
    if not (np.isfinite(moments).all() and moments.min() >= -1e-3 * moments.max()):
        raise ConvergenceError(
            "the statistical linearization diverged: the building is far too stiff, or yields far too early, for "
            "this motion. Check the units, or use simulation"
        )
    std = np.sqrt(np.maximum(moments.transpose(3, 0, 1, 2), 0), order="C")
    if not building.hysteresis:
        std, widths = std * scales[:, None, None], np.repeat(widths, scales.size, axis=0)
    return Responses(std[YY], std[VV], std[AA], widths)


def _solve(
    s: System, building: ShearBuilding, motion: GroundMotion, scales: Array, longest: float
) -> tuple[Array, Array]:
    if has_filter(motion):
        moments, coefficients = covariance(s, motion, scales, longest)
        kept, whole = spectral_moments(s, building, motion, coefficients)[..., : scales.size].transpose(0, 3, 1, 2)
        # The filter has no cutoff. What lies above it is taken out in its stationary share, if that is small.
        share = (kept / np.maximum(whole, 1e-300))[..., [L0, L2, ACCELERATION]]
        if not share[..., YY].min() < 0.8:
            moments = moments[..., : scales.size].transpose(3, 0, 1, 2) * share[:, None]
            return moments, bandwidth(kept[..., L0], kept[..., L1], kept[..., L2])
    return evolutionary(s, building, motion, scales, longest)
