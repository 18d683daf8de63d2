"""First passage without records: the crossings of each storey, and what they mean for the building."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid

from rbdo._scope import check_linearizable, check_storeys_only
from rbdo._stationary import average
from rbdo._types import Array
from rbdo.assessment import _range
from rbdo.assessment._amplitude import series_crossings
from rbdo.dynamics import Analytical, Response, crossing_rates
from rbdo.excitation import GroundMotion
from rbdo.published import Solution
from rbdo.structures import ShearBuilding

METHODS = ("analytical", "series", "vanmarcke", "poisson", "published", "simulation")
_SERIES = ("series", "published")


class Drifts(NamedTuple):
    """What first passage depends on, each (times, storeys)."""

    variance: Array  # m²
    omega: Array  # rad/s
    renewal: Array  # the rate at which the motion feeds the variance, over the variance, in 1/s
    damping: Array  # the equivalent ratio
    response: Response | None = None  # that they come from, unless they are the auxiliary oscillators'
    mixing: Array | None = None  # 1 − Σ(a mode's share of the variance)², of each storey

    def crossings(self, method: str, times: Array, barriers: Array) -> Array:
        """−ln(survival) by one of the papers' formulas: (times, storeys, barriers).

        The series is for one mode, whose crossings come in clumps. Many modes beat against each other, and their
        crossings are Poisson's. `mixing` runs from 0 to 1 between these limits, and weighs their geometric mean.
        """
        std, bandwidth = (
            np.sqrt(self.variance),
            self.response.bandwidth if self.response and method == "vanmarcke" else None,
        )
        rates = crossing_rates(std, std * self.omega, bandwidth, barriers)
        counted = cumulative_trapezoid(rates, times, axis=0, initial=0)
        if method not in _SERIES:
            return counted
        storeys = zip(self.variance.T, self.omega.T, np.minimum(self.renewal, 20 * self.omega).T, barriers, strict=True)
        series = np.stack([series_crossings(times, *storey) for storey in storeys], axis=1)
        mixing = 0 if self.mixing is None else self.mixing[:, None]
        return series ** (1 - mixing) * counted**mixing

    def passed(
        self, method: str, building: ShearBuilding, motion: GroundMotion, barriers: Array, start: int = 0
    ) -> Array:
        """The probability of a passage by each of ``motion.times[start:]``: (times, storeys + 1, barriers)."""
        if self.response and method == "analytical":
            return self.response.first_passage(barriers, motion.times[start:])
        return with_building(building, motion, self.crossings(method, motion.times, barriers)[start:], method)

    def at_peak(self) -> Array:
        """σ and the damping ratio of each storey when its drift is largest: (2, storeys)."""
        at = self.variance.argmax(axis=0), np.arange(self.variance.shape[1])
        return np.array([np.sqrt(self.variance[at]), self.damping[at]])


def averaged(variance: Array, omega: Array, beta: Array, forcing: Array) -> Drifts:
    """From the terms of ċ = −β·c + forcing (Mitseas 2015, eq. 3.26)."""
    return Drifts(variance, omega, forcing / np.maximum(variance, 1e-30), beta / (2 * omega))


def drifts(method: str, building: ShearBuilding, motion: GroundMotion, scales: Array) -> list[Drifts]:
    """The drifts under each multiple of the motion, as this method sees them."""
    if method != "published":
        return _exact(building, motion, scales)
    solution = Solution(building, motion, scales, correlated=False)
    parts = solution.variance, solution.auxiliary.omega, solution.auxiliary.beta, solution.auxiliary.forcing
    return [averaged(*level) for level in zip(*parts, strict=True)]


def check(building: ShearBuilding, method: str) -> None:
    """Refuse an element that the method cannot take."""
    if method == "published":
        check_storeys_only(building)
    elif method != "simulation":
        check_linearizable(building, f'the method "{method}"')


def check_range(method: str, building: ShearBuilding, peaks: Array, barriers: Array) -> None:
    """Warn of what `Drifts.at_peak` found, however its results are stacked."""
    _range.check_yielding(building, peaks[..., 0, :], barriers)
    if method in _SERIES:
        _range.check_damping(peaks[..., 1, :], _range.LIGHT_DRIFT, "storey")
    if method == "published" and building.storeys > 1:
        _range.warn(
            "the published method assumes uncorrelated floor forces, but one ground motion drives all floors: it may "
            "understate the risk greatly. Use it only to reproduce the literature"
        )


def _participation(building: ShearBuilding) -> Array:
    """Each drift for a unit displacement of each elastic mode's oscillator: (storeys, modes)."""
    shapes = building.assembly.modes[1]
    drifts = np.diff(shapes, axis=0, prepend=0)[building.assembly.storeys]
    return drifts * (building.assembly.masses @ shapes)


def _modal_damping(building: ShearBuilding) -> Array:
    """2ζω of each elastic mode."""
    shapes = building.assembly.modes[1]
    return np.sum(shapes * (building.damping_matrix @ shapes), axis=0)


def _exact(building: ShearBuilding, motion: GroundMotion, scales: Array) -> list[Drifts]:
    """The variances of `analyze`, in place of those of an auxiliary oscillator.

    The motion feeds each elastic mode at the rate πS(ω)/ω² of eq. 3.26, whatever its damping. Power that is crowded
    below the first mode moves the building statically, and that share of the variance is new in every half cycle.
    """
    modal, participation, t = building.assembly.modes[0], _participation(building), motion.times[:, None]
    density = motion.density(modal, t)
    forcing = np.pi * density / modal**2
    resonant = forcing @ participation.T**2
    beta = np.broadcast_to(_modal_damping(building) + 1e-6, forcing.shape)
    modal_variance = average(motion.times[1], beta[None], forcing[None])[0]
    reach = min(modal[0], motion.cutoff)
    crowded = 2 * reach * (motion.density(reach * (np.arange(128) + 0.5) / 128, t).mean(axis=1) - density[:, 0])
    static = np.outer(np.maximum(crowded, 0), (participation @ modal**-2) ** 2)
    levels = []
    for scale, response in zip(scales, Analytical().responses(building, motion, scales), strict=True):
        variance = np.maximum(response.drift_std**2, 1e-30)
        omega = np.clip(response.velocity_std / np.sqrt(variance), 0.05 * reach, 2 * max(motion.cutoff, modal[0]))
        fed = scale**2 * resonant / variance
        renewal = fed - np.log1p(-np.minimum(scale**2 * static / variance, 0.99)) * omega / np.pi
        damping = (fed - np.gradient(np.log(variance), motion.times, axis=0)) / (2 * omega)
        shares = participation**2 * modal_variance[variance.argmax(axis=0)]
        shares /= shares.sum(axis=1, keepdims=True) + 1e-300
        mixing = np.maximum(np.sum(shares - shares**2, axis=1), 0)
        levels.append(Drifts(variance, omega, renewal, damping, response, mixing))
    return levels


def with_building(building: ShearBuilding, motion: GroundMotion, crossings: Array, method: str) -> Array:
    """The probability of a passage, (..., storeys + 1, barriers). The last row is for any storey at all.

    The storeys' peaks are joined by a Gaussian copula with one common factor. "published" takes the worst storey.
    """
    storeys = -np.expm1(-crossings)
    anywhere = storeys.max(axis=-2)
    if building.storeys > 1 and method != "published":
        u, indices = np.linspace(-9, 9, 361), special.ndtri(np.moveaxis(storeys, -2, 0))[..., None]
        spared = sum(
            special.log_ndtr((loading * u - index) / np.sqrt(1 - loading**2))
            for loading, index in zip(_loadings(building, motion), indices, strict=True)
        )
        weights = np.exp(-(u**2) / 2)
        anywhere = np.clip(-np.expm1(spared) @ weights / weights.sum(), anywhere, 1)
    return np.concatenate([storeys, anywhere[..., None, :]], axis=-2)


def _loadings(building: ShearBuilding, motion: GroundMotion) -> Array:
    """The peaks are taken to correlate as the drifts do, which follows from the elastic modes' variances."""
    modal, participation = building.assembly.modes[0], _participation(building)
    zeta = np.maximum(_modal_damping(building) / (2 * modal), 0.02)
    omega = np.geomspace(min(modal[0], motion.cutoff) / 30, motion.cutoff, 1024)[:, None]
    gain = 1 / ((modal**2 - omega**2) ** 2 + (2 * zeta * modal * omega) ** 2)
    covariance = participation * np.sum(gain * omega * motion.unmodulated(omega, motion.peak_time), 0) @ participation.T
    std = np.sqrt(np.diag(covariance) + 1e-300)
    correlation = np.abs(covariance) / np.outer(std, std)
    for _ in range(20):  # principal-axis factoring
        values, vectors = np.linalg.eigh(correlation)
        loadings = np.minimum(np.sqrt(values[-1]) * np.abs(vectors[:, -1]), 0.998)
        np.fill_diagonal(correlation, loadings**2)
    return loadings
