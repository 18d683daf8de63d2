"""The equivalent linear building and its outputs, as the kernel reads them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.lanes import Single
from rbdo.structures import ModalDamping, ShearBuilding

# What an output is: of a link, stiffness·y + dashpot·ẏ + hysteretic·z; or the absolute motion of a mass.
OF_LINK, ACCELERATION, VELOCITY = range(3)

Indices = NDArray[np.intp]


class Tree(NamedTuple):
    """Masses, links and nonlinear elements. Forces are per unit of the mean mass, to stay within single precision.

    A *slot* is one nonlinear element in one link.
    """

    below: Indices
    links: Single  # rows: mass, stiffness, dashpot, and the mass and stiffness that the building's own damping sees
    isolated: bool
    slots: Indices  # (slots, 2): the link, and whether the linear law has a state
    hysteretic: Single  # of each slot
    laws: Indices  # (laws, 4): the address of `linearize`, the first parameter, the first slot, and how many
    parameters: Single
    relaxation: np.float32  # the share of a change in the moments that goes into the next linearization


class Outputs(NamedTuple):
    """The signals whose moments are wanted."""

    places: Indices  # (outputs, 3): the kind; the link or the mass, with −1 for the ground; the slot, or −1
    factors: Single  # (outputs, 3): on y, ẏ and z


def tree(building: ShearBuilding) -> Tree:
    assembly, floors = building.assembly, building.assembly.storeys
    per_mass = 1 / building.masses.mean()
    links = np.zeros((5, assembly.masses.size))
    links[:3] = assembly.masses, assembly.stiffness, assembly.dashpot
    links[3, floors] = building.masses
    if assembly.modal_damping is not None:
        links[4, floors] = np.concatenate([spring.tangent() for spring in building.springs])
    slots: list[tuple[int, bool]] = []
    laws, hysteretic, parameters, feedback = [], [np.empty(0)], [np.empty(0, np.float32)], 1.0
    for part in assembly.nonlinear:
        law, count = part.material.law, part.material.hysteretic.size
        assert law is not None and law.linearize is not None
        laws.append((law.linearize.address, sum(each.size for each in parameters), len(slots), count))
        slots += [(link, law.has_state) for link in range(part.first, part.first + count)]
        hysteretic.append(part.material.hysteretic)
        parameters.append(law.parameters.ravel())
        feedback = max(feedback, law.feedback)
    return Tree(
        assembly.below,
        (per_mass * links).astype(np.float32),
        assembly.isolated and building.damping is not None,
        np.array(slots, np.intp).reshape(-1, 2),
        (per_mass * np.concatenate(hysteretic)).astype(np.float32),
        np.array(laws, np.intp).reshape(-1, 4),
        np.concatenate(parameters),
        np.float32(1 / (1 + feedback)),
    )


def own_damping(building: ShearBuilding, omega: Array) -> tuple[Array | float, Array | float]:
    """The factors on the mass and on the stiffness that the building's damping has at each frequency.

    Modal damping couples all floors. Near any one frequency it acts as the Rayleigh damping that suits the modes there.
    """
    if not isinstance(building.damping, ModalDamping):
        return building.assembly.mass_damping, 0.0
    from scipy.linalg import eigvalsh_tridiagonal

    k, m = np.concatenate([spring.tangent() for spring in building.springs]), building.masses
    natural = np.sqrt(eigvalsh_tridiagonal((k + np.append(k[1:], 0)) / m, -k[1:] / np.sqrt(m[1:] * m[:-1])))
    ratio = np.asarray(building.damping.ratio, dtype=float)
    stiffness_factor = 2 * ratio / (natural + np.append(natural[1:], natural[-1]))
    mass_factor = 2 * ratio * natural - stiffness_factor * natural**2
    return np.interp(omega, natural, mass_factor), np.interp(omega, natural, stiffness_factor)


def outputs(building: ShearBuilding, names: list[str]) -> tuple[Outputs, dict[str, slice]]:
    """The signals of these quantities, and where each quantity's places are among them."""
    places: list[tuple[Any, ...]] = []
    factors: list[tuple[Any, ...]] = []
    found = {}
    for name in names:
        new = _signals(building, name)
        found[name] = slice(len(places), len(places) + len(new))
        places += [signal[:3] for signal in new]
        factors += [signal[3:] for signal in new]
    return Outputs(np.array(places, np.intp), np.array(factors, np.float32)), found


def unit(building: ShearBuilding, name: str) -> float:
    """What a quantity's signals are divided by, so that their fourth powers stay within single precision."""
    return float(building.stiffnesses.mean()) if name.endswith(".force") else 1.0


def _signals(building: ShearBuilding, name: str) -> list[tuple[Any, ...]]:
    assembly = building.assembly
    first, end = assembly.storeys.start, assembly.storeys.stop
    if name in ("drift", "drift_rate"):
        return [(OF_LINK, i, -1, name == "drift", name != "drift", 0) for i in range(first, end)]
    if name in ("floor_acceleration", "floor_velocity"):
        return [(VELOCITY if name == "floor_velocity" else ACCELERATION, i, -1, 0, 0, 0) for i in range(first - 1, end)]
    if name == "isolator_displacement" and assembly.isolated:
        return [(OF_LINK, 0, -1, 1, 0, 0)]
    slot = 0
    for part in assembly.parts:
        material, count = part.material, part.material.stiffness.size
        if part.name and name in (f"{part.name}.stroke", f"{part.name}.force"):
            rows = np.column_stack([material.stiffness, material.dashpot, material.hysteretic])
            rows /= unit(building, name)
            if name.endswith(".stroke"):
                rows[:] = 1, 0, -float(material.braced)
            return [(OF_LINK, part.first + i, slot + i if material.law else -1, *rows[i]) for i in range(count)]
        slot += count * (material.law is not None)
    raise InputError(f"this building has no quantity {name!r}")
