"""Where the analytical method can be wrong by more than a quarter. docs/validation/analytical.md has the evidence."""

from collections.abc import Iterator

import numpy as np

from rbdo._types import Array
from rbdo.structures import ShearBuilding

_LITTLE_HARDENING = 0.05  # the stiffness after yield, less P-Δ, over that before
# σ of a deformation over its yield displacement: where most records yield, and where they go far past it.
_YIELDING, _FAR = 0.5, 3.0
_TYPICAL = 2 / 3  # of the way up a range of levels. Stronger earthquakes are too rare to decide a loss


def caveats(building: ShearBuilding, std: Array) -> Iterator[str]:
    """The text of each warning, from the largest σ of each link's deformation in m: (rising levels, links)."""
    assembly, typical = building.assembly, round(_TYPICAL * (len(std) - 1))
    for part in assembly.nonlinear:
        law = part.material.law
        if not (part.name and law and law.plastic):
            continue
        if not np.any((std[-1, part.links] > _YIELDING * law.yield_displacement) & (part.material.hysteretic > 0)):
            continue
        if assembly.isolated and part.first == 0:
            yield (
                "the isolators yield, and the jolts of that shake the building above them more than a linear law does: "
                "its analytical drifts can be a third too low, and the losses from them less than half. Use simulation"
            )
        else:
            yield (
                f"the device {part.name!r} yields beside the storeys' own springs, and the analytical method only "
                "estimates the permanent drift of the two together: a loss can be off by a third. Use simulation"
            )
    reached = std[:, assembly.storeys] / building.yield_displacements
    hardening = (assembly.stiffness / assembly.tangent)[assembly.storeys]
    yields = reached[-1] > _YIELDING
    if assembly.masses.size > assembly.storeys.stop and np.any(reached[typical] > _YIELDING):
        yield (
            "the building yields, which moves its period toward and away from that of its tuned mass within one "
            "earthquake: the analytical loss can be too high by a third. Use simulation"
        )
    if (unstable := yields & (hardening <= 0) & building.p_delta).any():
        yield (
            f"storey {unstable.argmax() + 1} yields with so little hardening that P-Δ makes its drift run away, which "
            "the analytical method only estimates: its chance of collapse can be off by a factor of 2. Use simulation"
        )
    elif (drifting := yields & (hardening < _LITTLE_HARDENING)).any():
        yield (
            f"storey {drifting.argmax() + 1} yields with little hardening, so that much of its drift is permanent: "
            "the analytical drift in strong shaking can be off by a third. Use simulation"
        )
    elif building.storeys > 1 and (far := reached[typical] > _FAR).any():
        yield (
            f"storey {far.argmax() + 1} goes far past yield, where the drift gathers in one storey or another from "
            "record to record: the analytical drift of each can be off by a third. Use simulation"
        )
