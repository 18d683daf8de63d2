"""The equivalent linear storeys, as the quasi-stationary kernel reads them."""

from typing import NamedTuple

import numpy as np

from rbdo.lanes import Pointer, Single, call, helper
from rbdo.structures import ShearBuilding

# Rows of the coefficients of a storey: its force is KY·y + CV·v + (1 − α)·k·s, and ṡ = SV·v + SS·s.
KY, CV, SV, SS = range(4)


class System(NamedTuple):
    """What does not change with the intensity."""

    per_mass: Single
    elastic: Single  # α·k
    hysteretic: Single  # (1 − α)·k
    dashpot: Single
    parameters: Single
    linearize: int


def system(building: ShearBuilding) -> System:
    law, assembly = building.springs[0].law, building.assembly
    rows = [1 / building.masses, assembly.stiffness, building.springs[0].hysteretic, assembly.dashpot]
    per_mass, elastic, hysteretic, dashpot = np.array(rows, dtype=np.float32)
    parameters = law.parameters if law else np.zeros(1, np.float32)
    address = law.linearize.address if law and law.linearize else 0
    return System(per_mass, elastic, hysteretic, dashpot, parameters, address)


@helper
def update(s: System, moments: Pointer, equivalent: Pointer, coefficients: Pointer) -> None:
    """Linearize about the `moments`."""
    if s.linearize:
        call(s.linearize, s.parameters, moments, equivalent, s.per_mass.size, 0.0)
    for i in range(s.per_mass.size):
        c, e = coefficients + 4 * i, equivalent + 4 * i
        c[KY] = s.elastic[i] + s.hysteretic[i] * e[0]
        c[CV] = s.dashpot[i] + s.hysteretic[i] * e[1]
        c[SV] = e[2]
        c[SS] = e[3]
