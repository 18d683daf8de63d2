"""The equivalent linear storeys, as the quasi-stationary kernel reads them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo._laws import law_table
from rbdo.lanes import Pointer, Single, call, helper, narrow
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
    laws: NDArray[np.intp]  # see `law_table`


def system(building: ShearBuilding) -> System:
    assembly, hysteretic = building.assembly, np.concatenate([spring.hysteretic for spring in building.springs])
    rows = np.array([1 / building.masses, assembly.stiffness, hysteretic, assembly.dashpot], dtype=np.float32)
    laws, parameters = law_table(assembly.nonlinear, lambda law: law.linearize)
    return System(rows[0], rows[1], rows[2], rows[3], parameters, laws)


@helper
def update(s: System, moments: Pointer, equivalent: Pointer, coefficients: Pointer) -> None:
    """Linearize about the `moments`."""
    for k in range(len(s.laws)):
        at = 4 * s.laws[k, 2]
        call(s.laws[k, 0], narrow(s.parameters) + s.laws[k, 1], moments + at, equivalent + at, s.laws[k, 3], 0.0)
    for i in range(s.per_mass.size):
        c, e = coefficients + 4 * i, equivalent + 4 * i
        c[KY] = s.elastic[i] + s.hysteretic[i] * e[0]
        c[CV] = s.dashpot[i] + s.hysteretic[i] * e[1]
        c[SV] = e[2]
        c[SS] = e[3]
