"""Where peaks are not those of a Gaussian process: yielding spreads a drift's, and strength bounds a force's.

A record in which a Gaussian peak would be ξ·σ has a drift of ξ·σ·(ξ/a)^f·(ξ/√2)^s. A linear link has f = s = 0. Large
peaks grow further where a damper weakens as the amplitude grows, as friction does (f), and where the stiffness does,
so that the same energy takes more drift (s). The forces in that record follow from the laws at those drifts, and a
floor's acceleration cannot pass what the forces above and below it give.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._evolutionary import L0, L2
from rbdo.dynamics._linearization import Linearization, by_level, in_lanes
from rbdo.dynamics._steady_loops import AMPLITUDES, LOSS, STIFFNESS, averaged, loops
from rbdo.lanes import NARROW, Single, buffer, call, kernel
from rbdo.structures import ModalDamping, Part, ShearBuilding

_ANCHOR = 1.75  # a: the geometric mean of Rayleigh amplitudes by energy, over σ. About it, f leaves the variance alone
_RMS = math.sqrt(2)  # of the amplitudes, over σ
GAUSSIAN = np.geomspace(0.2, 12.8, 25)  # the values of ξ at which forces are found

_FRICTION = 1 / 3  # f under pure friction. A free fit to random oscillators gave 0.3 to 0.35
_SOFTENING = 1 / 2  # s over −d ln(stiffness)/d ln σ, by equal energy. A free fit to random frames gave 0.50
_LARGER = np.array([1.0, 1.3])  # two values of σ, between which a link's softening is measured
_LOW, _HIGH = 11, 15  # of GAUSSIAN: the range of ordinary amplitudes, over which a damper is compared with friction


class Stretch(NamedTuple):
    """A Gaussian peak of ξ·σ stands for a true one of factors·ξ^exponents·σ. Both are (levels, places, 1)."""

    factors: Array
    exponents: Array

    def true(self, gaussian: Array) -> Array:
        return self.factors * gaussian**self.exponents

    def gaussian(self, true: Array) -> Array:
        return (true / self.factors) ** (1 / self.exponents)

    def of(self, places: slice) -> "Stretch":
        return Stretch(self.factors[:, places], self.exponents[:, places])


class Tails:
    """The peaks of the links and their elements, in records that a Gaussian process would take to `GAUSSIAN`·σ."""

    def __init__(self, building: ShearBuilding, found: Linearization) -> None:
        self._building, self._found, self._links = building, found, building.assembly.masses.size

    @cached_property
    def stretch(self) -> Stretch:
        """Of each link's deformation."""
        tree, own = self._found.tree, self._dashpots * self._frequencies / self._building.masses.mean()
        f = np.zeros(own.shape)
        if self._impedances is not None:
            losses = np.repeat(own[..., None], 2, axis=2)
            viscous = (tree.hysteretic * (1 - tree.slots[:, 2]))[:, None] * self._impedances[..., [_LOW, _HIGH]].imag
            np.add.at(losses.swapaxes(0, 1), tree.slots[:, 0], viscous.swapaxes(0, 1))
            fall = np.log((losses[..., 0] + 1e-30) / (losses[..., 1] + 1e-30)) / math.log(
                GAUSSIAN[_HIGH] / GAUSSIAN[_LOW]
            )
            f, own = _FRICTION * np.clip(fall, 0, 1), losses[..., 0]
        s = _SOFTENING * self._softening(own)
        return Stretch((_ANCHOR**-f * _RMS**-s)[..., None], (1 + f + s)[..., None])

    def _softening(self, viscous: Array) -> Array:
        """−d ln(stiffness)/d ln σ of each link, where yielding damps it, and on the part of it that is no offset."""
        tree = self._found.tree
        links, std = tree.slots[:, 0], np.sqrt(self._largest[..., L0])
        found = averaged(tree.averages, np.multiply.outer(_LARGER, std[:, links] / tree.yields))
        in_links = (tree.hysteretic * tree.slots[:, 2])[:, None] * (links[:, None] == np.arange(self._links))
        stiffness, loss = found[..., STIFFNESS] @ in_links, found[0, ..., LOSS] @ in_links
        stiffness += np.maximum(tree.links[1], 0) + 1e-30
        slope = np.log(stiffness[0] / stiffness[1]).clip(0) / math.log(_LARGER[1])
        return slope * loss / (loss + viscous + 1e-30) * (std / self._std) ** 2

    def force(self, part: Part, slot: int) -> Array:
        """The peak force in N of an element with a law, whose first slot this is: (levels, its links, GAUSSIAN)."""
        material, drifts, rates = part.material, self._drifts[:, part.links], self._rates[:, part.links]
        linear = np.hypot(np.maximum(material.stiffness, 0)[:, None] * drifts, material.dashpot[:, None] * rates)
        return linear + self._hysteretic(part, slot)

    def accelerations(self) -> Array:
        """The most that the forces can give each mass, in m/s²: (levels, masses, GAUSSIAN)."""
        assembly, slot = self._building.assembly, 0
        forces = np.hypot(
            np.maximum(assembly.stiffness, 0)[:, None] * self._drifts, self._dashpots[:, None] * self._rates
        )
        for part in assembly.nonlinear:
            forces[:, part.links] += self._hysteretic(part, slot)
            slot += part.material.hysteretic.size
        on_mass, floors = forces.copy(), assembly.storeys
        on_mass[:, : floors.stop - 1] += forces[:, 1 : floors.stop]
        for link in range(floors.stop, self._links):
            on_mass[:, assembly.below[link]] += forces[:, link]
        return on_mass / assembly.masses[:, None]

    def _hysteretic(self, part: Part, slot: int) -> Array:
        law, stiffness = part.material.law, part.material.hysteretic[:, None]
        assert law is not None
        if not law.plastic:
            assert self._impedances is not None
            swings = (self._speeds / self._frequencies)[:, part.links, None] * GAUSSIAN
            return stiffness * np.abs(self._impedances[:, slot : slot + stiffness.size]) * swings
        limits, backbone = law.yield_displacement[:, None], loops(law).secants * AMPLITUDES
        reached = self._drifts[:, part.links] / limits
        at = np.interp(reached, AMPLITUDES, np.arange(AMPLITUDES.size - 1e-9))
        below, row = np.minimum(at.astype(int), AMPLITUDES.size - 2), np.arange(limits.size)[:, None]
        low, high = backbone[row, below], backbone[row, below + 1]
        return stiffness * limits * (low + (at - below) * (high - low)) * np.minimum(reached / AMPLITUDES[0], 1)

    @cached_property
    def _drifts(self) -> Array:
        return self._std[..., None] * self.stretch.true(GAUSSIAN)

    @cached_property
    def _std(self) -> Array:
        """The links' largest σ, with their offsets."""
        return by_level(self._found.envelopes.std[:, : self._links], self._found.levels)

    @cached_property
    def _largest(self) -> Array:
        """The links' largest spectral moments, without their offsets."""
        return by_level(self._found.spectral[:, :, : self._links].max(axis=1), self._found.levels) + 1e-36

    @cached_property
    def _speeds(self) -> Array:
        return np.sqrt(self._largest[..., L2])

    @cached_property
    def _frequencies(self) -> Array:
        return self._speeds / np.sqrt(self._largest[..., L0])

    @cached_property
    def _rates(self) -> Array:
        return self._speeds[..., None] * GAUSSIAN

    @cached_property
    def _dashpots(self) -> Array:
        """Of each link in N·s/m, with the building's mass or modal damping as it acts on the first mode."""
        assembly, damping = self._building.assembly, self._building.damping
        first, found = assembly.modes[0][0], assembly.dashpot.copy()
        drag = 2 * np.ravel(damping.ratio)[0] * first if isinstance(damping, ModalDamping) else assembly.mass_damping
        found[assembly.storeys] += drag / first**2 * assembly.tangent[assembly.storeys]
        return found

    @cached_property
    def _impedances(self) -> np.ndarray | None:
        """z/y of each slot in harmonic motion, (levels, slots, GAUSSIAN), if any law is not plastic."""
        tree, levels = self._found.tree, self._found.levels
        if tree.slots[:, 2].all():
            return None
        moments = by_level(self._found.moments.max(axis=1), levels)
        scaled = in_lanes(moments[:, None] * (GAUSSIAN**2 / 2)[:, None, None]).reshape(-1, len(tree.slots), 4, NARROW)
        laws = buffer(*scaled.shape)
        _linearize_each(tree.laws, tree.parameters, scaled, laws)
        p, q, a, b = by_level(laws.reshape(-1, GAUSSIAN.size, *laws.shape[1:]), levels).transpose(3, 0, 2, 1)
        rate = 1j * self._frequencies[:, tree.slots[:, 0], None]
        return p + q * rate + tree.slots[:, 1, None] * a * rate / (rate - b)


@kernel
def _linearize_each(laws: np.ndarray, parameters: Single, moments: Single, found: Single) -> None:
    for case, k in np.ndindex(len(moments), len(laws)):
        if laws[k, 0]:
            first = laws[k, 2]
            call(laws[k, 0], parameters[laws[k, 1] :], moments[case, first], found[case, first], laws[k, 3], 0.0)
