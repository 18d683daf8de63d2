"""Which of the method's assumptions fail. benchmarks/telm.py measures the error on both sides of each limit."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rbdo._scope import is_bilinear
from rbdo._types import Array
from rbdo.structures import ShearBuilding
from rbdo.telm._system import TailEquivalentSystem

_DUCTILITY = 8.0  # barrier over yield displacement
_BANDWIDTH = 0.45  # Vanmarcke's δ
_DAMPING = 0.2  # of the first mode
_HARDENING = 0.1  # stiffness after yield over that before
_BUILT_UP = 0.9  # the share of its final σ that a stationary response has a fifth of the way through


class Planned(NamedTuple):
    """A design point that is yet to be found, so that nothing can be held against its search or its bandwidth."""

    storey: int
    barrier: float
    bandwidth: float = 0.0
    converged: bool = True


_Point = TailEquivalentSystem | Planned


def unconverged(systems: Sequence[_Point]) -> Iterator[str]:
    if where := _where(systems, lambda system: not system.converged):
        yield f"the search for the design point did not converge ({where}), so those figures are no answer"


def caveats(building: ShearBuilding, systems: Sequence[_Point], speeds: Array, stationary: bool) -> Iterator[str]:
    """A message for each assumption that fails. `speeds` is σ of the drifts' rates, (times, storeys)."""
    assembly, ratios, damping = building.assembly, building.post_yield_ratios, _first_mode_damping(building)
    hardening = assembly.stiffness[assembly.storeys] / building.stiffnesses  # with P-Δ and any braces
    corners = np.concatenate([np.full(spring.stiffness.size, is_bilinear(spring.law)) for spring in building.springs])

    def past(multiple: float) -> Callable[[_Point], bool]:
        return lambda s: ratios[s.storey - 1] < 1 and s.barrier > multiple * building.yield_displacements[s.storey - 1]

    yields = past(1)
    checks: list[tuple[Callable[[_Point], bool], str]] = [
        (
            past(_DUCTILITY),
            f"that the limit state is nearly flat, which fails at a barrier far past yield, over {_DUCTILITY:g} times",
        ),
        (
            lambda s: s.bandwidth > _BANDWIDTH or damping >= _DAMPING,
            "a narrow-band response in Vanmarcke's rate, but the equivalent damping is heavy or several modes share "
            f"the drift: the bandwidth is above {_BANDWIDTH:g} or the viscous damping at least {_DAMPING:.0%}",
        ),
        (
            lambda s: yields(s) and round(hardening[s.storey - 1], 9) < _HARDENING,
            f"that the drift swings about zero, but with a post-yield ratio below {_HARDENING:g} it wanders off, and "
            "the probability may be far too low or far too high",
        ),
        (
            lambda s: yields(s) and corners[s.storey - 1],
            "a smooth hysteresis law with one design point, but a bilinear storey has a corner and several",
        ),
        (
            lambda s: any(part.name for part in assembly.nonlinear),
            "that only the storeys are nonlinear, and its error with nonlinear devices is not known",
        ),
        (
            lambda s: yields(s) and not stationary,
            "a stationary motion, and for a yielding storey under any other it may be over ten times too high",
        ),
        (
            lambda s: stationary and speeds[len(speeds) // 5, s.storey - 1] < _BUILT_UP * speeds[-1, s.storey - 1],
            "a stationary response, but this one takes much of the motion to build up, so the probability is too high",
        ),
    ]
    yield from unconverged(systems)
    for fails, assumption in checks:
        if where := _where(systems, fails):
            yield f"TELM assumes {assumption} ({where}); rely on simulation there"


def _first_mode_damping(building: ShearBuilding) -> float:
    omega, shapes = building.assembly.modes
    return round(float(shapes[:, 0] @ building.assembly.damping_matrix @ shapes[:, 0] / (2 * omega[0])), 9)


def _where(systems: Sequence[_Point], fails: Callable[[_Point], bool]) -> str:
    failing = [system for system in systems if fails(system)]
    if not failing:
        return ""
    storeys, barriers = sorted({s.storey for s in failing}), np.unique([s.barrier for s in failing])
    span = " to ".join(f"{1e3 * barrier:.4g}" for barrier in np.unique(barriers[[0, -1]]))
    return f"storey{'s' * (len(storeys) > 1)} {', '.join(map(str, storeys))}, at {span} mm"
