"""The spectral moments of a building's quantities through time, at several levels of a motion."""

import math
from dataclasses import dataclass

import numpy as np

from rbdo._errors import ConvergenceError
from rbdo._types import Array
from rbdo.dynamics._equivalent import Tree, outputs, own_damping, tree
from rbdo.dynamics._evolutionary import Evolution, Harmonics, evolve, state_bytes
from rbdo.dynamics._grids import Steps, frequency_cells, time_steps
from rbdo.dynamics._offsets import Envelopes, envelopes
from rbdo.excitation import Suite
from rbdo.lanes import NARROW, Single, buffer
from rbdo.structures import ShearBuilding

_MOST_BYTES = 2**26  # of the state or the load of 16 levels. Beyond it the levels are taken one by one
FEW_LEVELS = 4  # up to which they are taken one by one anyway, with frequencies in the lanes


@dataclass(frozen=True, eq=False)
class Linearization:
    """The response of the equivalent linear building, with the levels in blocks of 16 lanes.

    `spectral` and `moments` are those of an `Evolution`, with the block as a new first axis.
    """

    steps: Steps
    tree: Tree
    places: dict[str, slice]  # of each quantity among the outputs
    levels: int
    spectral: Single
    moments: Single
    envelopes: Envelopes
    snapshots: list[Single]  # of each run, as it gave them
    summed: bool  # whether each level was a run

    def coherence(self, places: np.ndarray) -> Array:
        """The squared coherence of these outputs in the middle of the motion: (levels, places, places)."""
        found = []
        for snapshot in self.snapshots:
            amplitudes = snapshot[:, places, 0] + np.complex64(1j) * snapshot[:, places, 1]
            each = amplitudes.swapaxes(0, 1).reshape(1, places.size, -1) if self.summed else amplitudes.T.copy()
            each /= np.sqrt(np.sum(each.real**2 + each.imag**2, axis=2, keepdims=True)) + np.float32(1e-30)
            found.append(np.abs(each @ each.conj().swapaxes(1, 2)) ** 2)
        return np.concatenate(found, dtype=float)[: self.levels]


def by_level(values: Single, levels: int) -> Array:
    """From (blocks, ..., 16) to (levels, ...)."""
    return (
        values.transpose(0, -1, *range(1, values.ndim - 1))
        .astype(float, order="C")
        .reshape(-1, *values.shape[1:-1])[:levels]
    )


def in_lanes(values: Array) -> Single:
    """From (levels, ...) to (blocks, ..., 16). Idle lanes repeat the last level."""
    blocks = math.ceil(len(values) / NARROW)
    padded = values[np.minimum(np.arange(blocks * NARROW), len(values) - 1)].reshape(blocks, NARROW, *values.shape[1:])
    return padded.transpose(0, *range(2, values.ndim + 1), 1).astype(np.float32, order="C")


def linearize(
    building: ShearBuilding,
    suite: Suite,
    levels: Array,
    names: list[str],
    refinement: int,
    *,
    snapshots: bool,
    plain: bool,
) -> Linearization:
    """The response of these quantities. A `refinement` above 1 divides the time steps."""
    motion, structure, (signals, places) = suite.motion, tree(building, plain), outputs(building, names)
    steps = time_steps(motion, refinement)
    omega, widths = frequency_cells(building, motion, ringing=steps.sudden and refinement > 4)
    density = motion.unmodulated(omega, 0.0 if motion.spectrum.stationary else steps.times[:, None])
    amplitude, gains = np.atleast_2d(np.sqrt(2 * widths * density)), suite.gains(levels, omega)
    first, second = (abs(steps.envelope[i]) * amplitude[i % len(amplitude)].sum() for i in range(2))
    shared = (motion.scale * steps.envelope).astype(np.float32), steps.times, min(first / max(second, 1e-300), 1.0)
    rows = np.ones((4, NARROW * math.ceil(omega.size / NARROW)), np.float32)
    for row, values in zip(rows, (omega, *own_damping(building, omega), 1 / widths), strict=True):
        row[: omega.size] = values

    def run(lanes: Single, load: Single, summed: bool) -> Evolution:
        return evolve(structure, signals, Harmonics(lanes, load, *shared, summed), steps.middle * snapshots)

    big = max(state_bytes(structure, omega.size), 4 * NARROW * amplitude.size) > _MOST_BYTES
    if summed := big or levels.size <= FEW_LEVELS:
        lanes, load = rows.reshape(4, -1, NARROW).swapaxes(0, 1).copy(), buffer(len(amplitude), rows.shape[1])
        runs = []
        for row in gains:
            load[:, : omega.size] = amplitude * row
            runs.append(run(lanes, load.reshape(len(load), -1, NARROW), True))
        fields = [in_lanes(np.array([each[k][..., 0] for each in runs])) for k in range(3)]
    else:
        lanes = np.repeat(rows.T[: omega.size, :, None], NARROW, axis=2)
        runs = [
            run(lanes, np.ascontiguousarray(amplitude, np.float32)[..., None] * block, False)
            for block in in_lanes(gains)
        ]
        fields = [runs[0][k][None] if len(runs) == 1 else np.array([each[k] for each in runs]) for k in range(3)]
    shape = steps.times, steps.least_width, steps.fresh
    whole = envelopes(structure, signals.places, fields[0], fields[2], *shape)
    if not np.isfinite(whole.std.max()):
        raise ConvergenceError(
            "the statistical linearization diverged: the building is far too stiff, or yields far too early, for "
            "this motion. Check the units, or use simulation"
        )
    pictures = [each.snapshot for each in runs]
    return Linearization(steps, structure, places, levels.size, fields[0], fields[1], whole, pictures, summed)
