"""Time histories of a linear building, each under a record of its own spectrum (Hurtado 2010, 3.12–3.14)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rbdo._types import Array
from rbdo.dynamics import Integrator, Scheme
from rbdo.excitation import AminAngEnvelope, GroundMotion, Synthesizer, WhiteNoise
from rbdo.isolation._ground import density, strong_duration
from rbdo.lanes import WIDE, Single
from rbdo.structures import AddedMass, Element, Material, ShearBuilding, Storeys

_RISE, _DECAY = 2.0, 0.18  # Amin and Ang's t1 in s, and c in 1/s
# Long enough for any strong phase. At the mean peak of 0.25 g it leaves 26 s for the decay.
_NOISE = GroundMotion(WhiteNoise(), duration=32.0, cutoff=50 * math.pi)

_synthesizer = lru_cache(maxsize=8)(Synthesizer.with_step)


@dataclass(frozen=True, kw_only=True, eq=False)
class LinearBearings(Element):
    """A spring in N/m and a dashpot in N·s/m, under a slab of `base_mass` kg."""

    base_mass: float
    stiffness: float
    dashpot: float

    def material(self, storeys: Storeys) -> Material:
        return Material.linear(np.array([self.stiffness]), np.array([self.dashpot]))

    def added_mass(self, storeys: Storeys) -> AddedMass:
        return AddedMass(self.base_mass, 0)


def peaks(building: ShearBuilding, ground: Array, seeds: NDArray[np.uint64]) -> Array:
    """The largest displacements of the base and of the floor against it, (n, 2). A task for the pool."""
    synthesizer = _synthesizer(_NOISE, Scheme.longest_step(building, _NOISE.cutoff))
    integrator, found = Integrator(building, synthesizer.dt), []
    for first in range(0, len(ground), WIDE):
        rows = slice(first, first + WIDE)
        integrator.run(integrator.load(records(synthesizer, ground[rows], seeds[rows])))
        found.append(integrator.deformations.T)
    return np.vstack(found, dtype=float)[: len(ground)]


def records(synthesizer: Synthesizer, ground: Array, seeds: NDArray[np.uint64]) -> Single:
    """Equations 3.12–3.14, in m/s²: harmonics of fixed amplitudes, whose phases come from each row's own seed."""
    omega, t = synthesizer.omega, synthesizer.dt * np.arange(synthesizer.steps + 1)
    phases = 2 * math.pi * np.array([np.random.default_rng(seed).random(omega.size, np.float32) for seed in seeds])
    amplitudes = np.sqrt(2 * density(omega.astype(np.float32), ground.astype(np.float32)))
    weights = np.stack([amplitudes * np.cos(phases), amplitudes * np.sin(phases)], axis=-1)
    ends = (_RISE + strong_duration(ground[:, 2])).astype(np.float32)
    envelopes = AminAngEnvelope.formula(t.astype(np.float32)[:, None], _RISE, ends, _DECAY).T
    return (synthesizer.records(weights.reshape(len(ground), -1)) * envelopes).astype(np.float32, copy=False)
