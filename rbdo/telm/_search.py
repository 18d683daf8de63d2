"""The least |u| at which a drift reaches a barrier, in thousands of variables and a few dozen gradients.

`rbdo.reliability.form` does not suit this: its Hessian is dense, and it stops when u is parallel to the gradient,
which never happens on the creases that reversals and yielding leave in the drift. Here limited-memory BFGS turns
the direction of u, Newton's method sets its length, and the search stops when β does.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.excitation import Synthesizer
from rbdo.structures import AddedMass, Element, Material, ModalDamping, ShearBuilding, Storeys
from rbdo.telm._adjoint import Drift

# Searches set out from the design points of linear stand-ins: (share of the elastic stiffness, damping ratio).
STAND_INS = ((1.0, 0.2), (1.0, 0.05), (0.75, 0.1), (0.5, 0.2), (0.9, 0.03), (0.6, 0.05), (0.3, 0.1), (1.0, 0.5))
MAX_SWEEPS = 500  # from one start
_TOLERANCE = 5e-4  # on ln β
_ON_BARRIER = 2e-3  # of ln(drift/barrier)
_FLAT = 5e-3  # a gradient of ln β that leaves less than the tolerance to gain
_MEMORY = 40  # pairs of limited-memory BFGS
_PATIENCE = 10  # trials over which β must have stood still
_LONGEST_MOVE = 0.5  # the longest turn in radians, and the longest change of ln |u|


class Found(NamedTuple):
    u: Array
    converged: bool
    sweeps: int


class _Point(NamedTuple):
    direction: Array
    size: float  # ln |u|
    excess: float  # ln(drift/barrier)
    power: float  # the drift grows about as |u| to this power
    uphill: Array  # minus the gradient of ln β with respect to the direction

    @property
    def log_beta(self) -> float:
        return self.size - self.excess / self.power

    def merit(self, power: float) -> float:
        """An augmented Lagrangian, whose multiplier is 1/power."""
        return self.size + (self.excess**2 / 2 - self.excess) / power


def nearest(building: ShearBuilding, series: Synthesizer, storey: int, step: int, barrier: float, starts: int) -> Found:
    """The best design point from so many `starts`. One that fails is replaced, and a linear building needs none."""
    drift = Drift(building, series, storey, step)
    if not building.assembly.nonlinear:
        return Found(_elastic_point(drift, barrier), True, drift.sweeps)
    found: list[Found] = []
    for share, damping in STAND_INS:
        guide, before = Drift(stand_in(building, share, damping), series, storey, step), drift.sweeps
        u, converged = _descend(drift, barrier, _elastic_point(guide, barrier))
        found.append(Found(u, converged, guide.sweeps + drift.sweeps - before))
        if sum(search.converged for search in found) == starts:
            break
    best = min(found, key=lambda search: (not search.converged, norm(search.u)))
    return best._replace(sweeps=sum(search.sweeps for search in found))


@dataclass(frozen=True, kw_only=True, eq=False)
class _Linearized(Element):
    """A device with a `share` of its first stiffness, and `lag` seconds of that as a dashpot, in place of its law."""

    device: Element
    share: float
    lag: float

    def material(self, storeys: Storeys) -> Material:
        own = self.device.material(storeys)
        stiffness = self.share * own.tangent()
        return own if own.law is None else Material.linear(stiffness, own.dashpot + self.lag * stiffness)

    def added_mass(self, storeys: Storeys) -> AddedMass | None:
        return self.device.added_mass(storeys)


def stand_in(building: ShearBuilding, share: float, damping: float) -> ShearBuilding:
    """A linear building with a `share` of this one's stiffness, and this `damping` ratio."""
    stiffnesses = share * np.concatenate([spring.tangent() for spring in building.springs])
    lag = 2 * damping / float(building.frequencies[0])
    devices = {name: _Linearized(device=device, share=share, lag=lag) for name, device in building.devices.items()}
    return ShearBuilding(
        building.masses,
        stiffnesses,
        damping=ModalDamping(damping),
        devices=devices,
        heights=building.heights,
        dampers=building.dampers,
    )


def _elastic_point(drift: Drift, barrier: float) -> Array:
    slope = drift.gradient()
    if not norm(slope) > 1e-15 * barrier:
        raise InputError(f"the motion has not moved the building by {drift.step * drift.series.dt:g} s")
    return slope * barrier / (slope @ slope)


def _descend(drift: Drift, barrier: float, u: Array) -> tuple[Array, bool]:
    """A trial that fails is not wasted: it shows the curvature across a crease, and shortens the next step."""
    budget = drift.sweeps + MAX_SWEEPS
    point = next(filter(None, (_visit(drift, barrier, u / 2**k) for k in range(8))), None)
    if point is None:
        return u, False
    pairs: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    reach, trail = _LONGEST_MOVE, deque([np.inf, point.log_beta], maxlen=_PATIENCE + 1)
    while drift.sweeps < budget:
        if abs(point.excess) < _ON_BARRIER and (np.ptp(trail) < _TOLERANCE or norm(point.uphill) < _FLAT):
            return point.direction * math.exp(point.log_beta), True
        turn = _turn(point, pairs)
        turn *= reach / max(float(norm(turn)), reach)
        growth = float(np.clip(point.log_beta - point.size - point.uphill @ turn / 2, -reach, reach))
        direction = point.direction + turn
        trial = _visit(drift, barrier, direction * math.exp(point.size + growth) / norm(direction))
        if trial and abs(growth) < 0.1:
            shift, change = trial.direction - point.direction, point.uphill - trial.uphill
            if shift @ change > 0.02 * (shift @ shift):
                pairs.append((shift, change))
        if trial and trial.merit(point.power) < point.merit(point.power):
            point, reach = trial, min(2 * reach, _LONGEST_MOVE)
        else:
            reach = max(0.6 * max(float(norm(turn)), abs(growth)), 1e-6)
            if abs(point.excess) >= _ON_BARRIER and reach < abs(point.excess / point.power):  # stuck off the barrier
                growth = float(np.clip(point.log_beta - point.size, -_LONGEST_MOVE, _LONGEST_MOVE))
                point = _visit(drift, barrier, point.direction * math.exp(point.size + growth)) or point
                reach = max(reach, 0.05)
        trail.append(point.log_beta)
    return point.direction * math.exp(point.size), False


def _visit(drift: Drift, barrier: float, u: Array) -> _Point | None:
    """None where the drift has the wrong sign."""
    value = drift.history(u)[-1]
    if not value > 0:
        return None
    radius = float(norm(u))
    direction, slope = u / radius, drift.gradient() * radius / value
    along = float(slope @ direction)
    power = max(along, 0.5 * float(norm(slope)))
    return _Point(direction, math.log(radius), math.log(value / barrier), power, (slope - along * direction) / power)


def _turn(point: _Point, pairs: deque[tuple[Array, Array]]) -> Array:
    """The two-loop recursion of limited-memory BFGS. With no pairs it is the step of Hasofer and Lind."""
    turn, weights = point.uphill, []
    for shift, change in reversed(pairs):
        weights.append(shift @ turn / (shift @ change))
        turn = turn - weights[-1] * change
    for (shift, change), weight in zip(pairs, reversed(weights), strict=True):
        turn = turn + (weight - change @ turn / (shift @ change)) * shift
    return turn - (turn @ point.direction) * point.direction
