"""The loops of a force law under a deformation that is forced on it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from rbdo import _checks
from rbdo._types import Array
from rbdo.lanes import Single, call, kernel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CYCLES, _POINTS = 4, 400  # points in a cycle
_MOST_NAMED = 10


@kernel
def follow(
    advance: int, parameters: Single, state: Single, step: Single, increments: Array, dt: float, z: Array
) -> None:
    """z, (instants, links), after each of the increments, in the first lane."""
    for t in range(len(z)):
        for i in range(len(step)):
            step[i, 0] = increments[t, i]
        call(advance, parameters, state, step, len(step), dt)
        for i in range(len(step)):
            z[t, i] = state[i, 0]


def draw_loops(
    ax: "Axes", force: Callable[[Array, float], Array], amplitude: float, period: float, units: tuple[float, float]
) -> "Axes":
    """Draw `force`(deformation, dt) of each link under cycles that grow evenly to `amplitude`, over the two `units`."""
    cycles = np.linspace(0, _CYCLES + 0.25, round((_CYCLES + 0.25) * _POINTS) + 1)
    deformation = _checks.positive("amplitude", amplitude) * cycles / cycles[-1] * np.sin(2 * np.pi * cycles)
    forces = force(deformation, _checks.positive("period", period) / _POINTS)
    # Storeys with one law draw one loop.
    _, first, twins = np.unique(forces, axis=1, return_index=True, return_inverse=True)
    ax.axhline(0, color="0.8", linewidth=0.6)
    ax.axvline(0, color="0.8", linewidth=0.6)
    for i in np.sort(first):
        storeys = np.flatnonzero(twins.ravel() == twins.ravel()[i]) + 1
        label = f"Storey{'s' * (storeys.size > 1)} {', '.join(map(str, storeys))}"
        ax.plot(deformation / units[0], forces[:, i] / units[1], linewidth=1.1, label=label)
    if 1 < first.size <= _MOST_NAMED:
        ax.legend()
    return ax
