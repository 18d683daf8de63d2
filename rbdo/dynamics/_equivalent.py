"""The equivalent linear building and its outputs, as the kernel reads them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.dynamics._steady_loops import KNOTS, loops
from rbdo.lanes import Single
from rbdo.structures import ModalDamping, Part, ShearBuilding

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
    slots: Indices  # (slots, 3): the link, whether the linear law has a state, and whether the law is plastic
    hysteretic: Single  # of each slot
    laws: Indices  # (laws, 4): `linearize`'s address or 0 for loops, the first parameter and slot, and the slots
    parameters: Single
    yields: Single  # the yield displacement of each slot
    averages: Single  # of each slot's loops, if any law is plastic
    relaxation: np.float32  # the share of a change in the moments that goes into the next linearization


class Outputs(NamedTuple):
    """The signals whose moments are wanted."""

    places: Indices  # (outputs, 4): the kind; the link or the mass, with −1 for the ground; the slot, or −1; and
    # whether the link's permanent offset adds to it
    factors: Single  # (outputs, 3): on y, ẏ and z


def tree(building: ShearBuilding, plain: bool) -> Tree:
    """If `plain`, a law that has a `linearize` is taken by that alone, without its loops."""
    assembly, floors = building.assembly, building.assembly.storeys
    per_mass = 1 / building.masses.mean()
    links = np.zeros((5, assembly.masses.size))
    links[:3] = assembly.masses, assembly.stiffness, assembly.dashpot
    links[3, floors] = building.masses
    if assembly.modal_damping is not None:
        links[4, floors] = np.concatenate([spring.tangent() for spring in building.springs])
    slots: list[tuple[int, bool, bool]] = []
    laws, parameters, feedback = [], [np.empty(0, np.float32)], 1.0
    count = sum(part.material.hysteretic.size for part in assembly.nonlinear)
    (hysteretic, yields), averages = np.zeros((2, count), np.float32), np.zeros((count, KNOTS + 1, 4), np.float32)
    for part in assembly.nonlinear:
        law, own = part.material.law, slice(len(slots), len(slots) + part.material.hysteretic.size)
        assert law is not None
        if plain and law.linearize:
            law = law._replace(plastic=False, by_loops=False)
        address = law.linearize.address if law.linearize and not law.by_loops else 0
        laws.append((address, sum(each.size for each in parameters), own.start, own.stop - own.start))
        slots += [(link, law.has_state or law.by_loops, law.plastic) for link in range(part.first, part.links.stop)]
        hysteretic[own], yields[own] = per_mass * part.material.hysteretic, law.yield_displacement
        if law.plastic:
            averages[own] = loops(law).averages
        if address:
            parameters.append(law.parameters.ravel())
            feedback = max(feedback, law.feedback)
    return Tree(
        assembly.below,
        (per_mass * links).astype(np.float32),
        assembly.isolated and building.damping is not None,
        np.array(slots, np.intp).reshape(-1, 3),
        hysteretic,
        np.array(laws, np.intp).reshape(-1, 4),
        np.concatenate(parameters),
        yields,
        averages,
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
    """The signals of these quantities, and where each quantity's places are among them.

    The first signals are always the deformations of all links.
    """
    assembly = building.assembly
    signals: list[tuple[Any, ...]] = [(OF_LINK, i, -1, True, 1, 0, 0) for i in range(assembly.masses.size)]
    found = {"drift": assembly.storeys}
    for name in names:
        new = _signals(building, name)
        if isinstance(new, slice):
            found[name] = new
        else:
            found[name] = slice(len(signals), len(signals) + len(new))
            signals += new
    table = np.array(signals, np.float32)
    return Outputs(table[:, :4].astype(np.intp), table[:, 4:].copy()), found


def unit(building: ShearBuilding, name: str) -> float:
    """What a quantity's signals are divided by, so that their fourth powers stay within single precision."""
    return float(building.stiffnesses.mean()) if name.endswith(".force") else 1.0


def device(building: ShearBuilding, name: str) -> tuple[Part, int]:
    """The device of a quantity such as "dampers.force", and its first slot."""
    slot = 0
    for part in building.assembly.parts:
        if part.name and name in (f"{part.name}.stroke", f"{part.name}.force"):
            return part, slot
        slot += part.material.stiffness.size * (part.material.law is not None)
    raise InputError(f"this building has no quantity {name!r}")


def _signals(building: ShearBuilding, name: str) -> list[tuple[Any, ...]] | slice:
    """Rows of `places` and `factors` side by side, or the links whose deformations the quantity is."""
    floors = building.assembly.storeys
    if name == "drift":
        return floors
    if name == "isolator_displacement" and building.assembly.isolated:
        return slice(0, 1)
    if name == "drift_rate":
        return [(OF_LINK, i, -1, False, 0, 1, 0) for i in range(floors.start, floors.stop)]
    if name in ("floor_acceleration", "floor_velocity"):
        kind = VELOCITY if name == "floor_velocity" else ACCELERATION
        return [(kind, i, -1, False, 0, 0, 0) for i in range(floors.start - 1, floors.stop)]
    (part, slot), stroke = device(building, name), name.endswith(".stroke")
    material = part.material
    if stroke and not material.braced:
        return part.links
    rows = np.column_stack([material.stiffness, material.dashpot, material.hysteretic]) / unit(building, name)
    if stroke:
        rows[:] = 1, 0, -1
    return [(OF_LINK, part.first + i, slot + i if material.law else -1, stroke, *row) for i, row in enumerate(rows)]
