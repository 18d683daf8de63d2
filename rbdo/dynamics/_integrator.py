"""The compiled time integration of any building, for 64 motions at once.

All that a run knows is kept in rows of lanes. Apart from the laws, each part of a step, and each quantity that is read
from it, is a weighted sum of a few rows. Those sums are listed once, as a sparse matrix, so the kernel knows nothing of
storeys or devices, and a building pays only for the terms that it has.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbdo import _checks
from rbdo._errors import ConvergenceError, InputError
from rbdo._types import Array
from rbdo.dynamics._scheme import Scheme
from rbdo.excitation import SMOOTH, weighted
from rbdo.lanes import (
    NARROW,
    WIDE,
    Lanes,
    Pointer,
    Single,
    at_least,
    buffer,
    call,
    helper,
    if_above,
    kernel,
    largest,
    narrow,
    wide,
)
from rbdo.structures import Part, ShearBuilding

STOP = 2.0  # a lane stops at this multiple of the collapse drift

# One call of the kernel is kept within these, so that Ctrl-C acts at once and a history needs little memory.
_MOST_TERMS = 50_000_000
_MOST_ROWS = 32_768

# The rows of the clock, a lane's own: its factor on the load, its last instant, and the instant of its collapse.
_GAIN, _END, _COLLAPSE = range(3)
_NEVER = 1e30

Indices = NDArray[np.uint32]


class Rows(NamedTuple):
    """Where each block of the state starts. Rows 0 and 1 are the ground's acceleration and its velocity."""

    y: int  # the links' deformations
    dy: int  # their next increments
    z: int  # the laws' states
    force: int  # in the links, without the dashpots
    d: int  # the masses' increments
    x: int  # (d⁺ − d⁻)/h²
    top: int  # the largest |y| so far
    size: int


class Integrator:
    """One building, made ready to be run under 64 motions at once. Each thread needs its own.

    Parameters
    ----------
    building : ShearBuilding
    dt : float
        The step in s; see `Scheme.longest_step`.
    peaks : sequence of str
        The `quantities` whose peaks `run` gives, beside "drift".
    series : sequence of str
        Those that `history` gives. Here there are also "shear", the force in N in each storey's own spring, and
        "peak_drift", the largest |drift| so far.
    collapse_drift : float, optional
        A lane stops when a drift ratio passes twice this. It keeps the peaks and the values that it has then.

    Notes
    -----
    On a fixed base, floor 0 has the acceleration of the `load`, which is smoothed over a step.
    """

    def __init__(
        self,
        building: ShearBuilding,
        dt: float,
        *,
        peaks: Sequence[str] = (),
        series: Sequence[str] = (),
        collapse_drift: float | None = None,
    ) -> None:
        assembly, self._scheme = building.assembly, Scheme(building, dt)
        n, laws = assembly.masses.size, [(part, part.material.law) for part in assembly.parts if part.material.law]
        parameters: list[Array] = []
        self._states, table, z = {}, [], 2 + 2 * n
        for part, law in laws:
            links = part.material.stiffness.size
            table.append((law.advance.address, len(parameters), z, 2 + n + part.first, links))
            parameters.extend(np.append(law.parameters, np.zeros(-law.parameters.size % NARROW)).reshape(-1, NARROW))
            self._states[id(part)], z = z, z + law.states * links
        self._rows = Rows(2, 2 + n, 2 + 2 * n, z, z + n, z + 2 * n, z + 3 * n, z + 4 * n)

        tracked = {name: self._quantity(name) for name in peaks if name != "drift"}
        recorded = {name: self._quantity(name) for name in series}
        self._tracked, self._recorded = _places(tracked), _places(recorded)
        sums = np.concatenate([self._step(), *tracked.values(), *recorded.values()])
        terms = sums != 0
        terms[:, 0] |= ~terms.any(axis=1)  # no sum is empty
        which, columns = np.nonzero(terms)
        starts = np.searchsorted(which, np.arange(len(sums) + 1))
        reach = np.zeros(n, np.float32)
        if collapse_drift:
            reach[assembly.storeys] = 1 / (STOP * collapse_drift * building.heights)
        self._constants = (
            (starts.astype(np.uint32), columns.astype(np.uint32), sums[which, columns].astype(np.float32)),
            tuple(self._rows),
            np.where(assembly.below < 0, -1, self._rows.d + assembly.below),
            reach,
            np.array(table, dtype=np.intp).reshape(-1, 5),
            np.array(parameters, dtype=np.float32).ravel(),
            dt,
        )
        self._work, self._clock = buffer(self._rows.size, WIDE), buffer(3, WIDE)
        self._trackers = buffer(sum(map(len, tracked.values())), 3, WIDE)
        self._held = buffer(sum(map(len, recorded.values())), WIDE)
        self._chunk = max(_MOST_TERMS // (columns.size + 20 * (z - self._rows.z)), 1)

    @staticmethod
    def load(records: np.ndarray) -> Single:
        """Smooth motions as `run` and `history` read them.

        Parameters
        ----------
        records : ndarray, (records, instants)
            Up to 64 ground accelerations in m/s², sampled at the integrator's step.

        Returns
        -------
        ndarray of float32, (instants, 64)
        """
        return weighted(records, SMOOTH)[0]

    def run(self, load: Single, scale: float = 1.0, ends: np.ndarray | None = None) -> dict[str, Single]:
        """Integrate from rest, and give the `peaks`.

        Parameters
        ----------
        load : ndarray of float32, (instants, 64)
            As in a `Batch`.
        scale : float
            The factor on the load.
        ends : ndarray of int, (64,), optional
            The last instant of each lane. The run is over when every lane has ended or collapsed.

        Returns
        -------
        dict of str to ndarray, (places, 64)
        """
        self._start(load, scale, ends)
        for first in range(0, len(load), self._chunk):
            if not self._advance(load, first, first + self._chunk, self._held[None], 0):
                break
        return self.peaks

    def history(
        self, load: Single, stride: int, scale: float = 1.0, ends: np.ndarray | None = None
    ) -> Iterator[tuple[slice, dict[str, Single]]]:
        """Integrate from rest, and yield the `series` at every `stride`-th instant, a stretch of time after another.

        Parameters
        ----------
        load, scale, ends
            As for `run`.
        stride : int

        Yields
        ------
        slice
            Which of those instants these are.
        dict of str to ndarray, (instants, places, 64)
        """
        self._start(load, scale, ends)
        instants, size = (len(load) - 1) // stride + 1, len(self._held)
        most, running = max(min(_MOST_ROWS // max(size, 1), self._chunk // stride), 1), True
        for first in range(0, instants, most):
            last = min(first + most, instants)
            values = buffer(last - first, size, WIDE)
            if running:
                running = self._advance(load, first * stride, last * stride, values, stride)
            else:
                values[:] = self._held
            yield slice(first, last), {name: values[:, places] for name, places in self._recorded.items()}

    @property
    def peaks(self) -> dict[str, Single]:
        """The largest absolute value of each quantity in the last run, also between the instants: (places, 64)."""
        found = {name: self._trackers[places, 0].copy() for name, places in self._tracked.items()}
        return found | {"drift": self.deformations[self._scheme.building.assembly.storeys]}

    @property
    def deformations(self) -> Single:
        """The largest |deformation| of every link in the last run, in m: (links, 64)."""
        return self._work[self._rows.top :].copy()

    @property
    def collapses(self) -> Array:
        """The time in s at which each lane of the last run was stopped by its drift; infinite if it was not."""
        instants = self._clock[_COLLAPSE].astype(float)
        return np.where(instants > 0, instants * self._scheme.dt, np.inf)

    def _start(self, load: Single, scale: float, ends: np.ndarray | None) -> None:
        if load.shape[1:] != (WIDE,):
            raise InputError(f"load must have the shape (instants, {WIDE}), got {load.shape}")
        self._work[:] = self._trackers[:] = self._held[:] = self._clock[:] = 0
        self._clock[_GAIN], self._clock[_END] = (
            scale,
            len(load) - 1 if ends is None else np.minimum(ends, len(load) - 1),
        )

    def _advance(self, load: Single, first: int, last: int, values: Single, stride: int) -> bool:
        state = self._work, self._clock, self._trackers, self._held
        running = _integrate(*self._constants, *state, load, first, min(last, len(load)), values, stride)
        if not np.isfinite(self._work[self._rows.top :]).all():
            raise ConvergenceError(
                "a time history overflowed; check the units of the building and of the ground motion"
            )
        return running

    def _step(self) -> Array:
        """The sums of one step: the links' forces, then the solve by U·D·Uᵀ, down the building and up again.

        Eliminating from the top adds no terms, wherever a tuned mass hangs.
        """
        scheme, at, assembly = self._scheme, self._rows, self._scheme.building.assembly
        n = assembly.masses.size
        root = np.linalg.cholesky(scheme.effective[::-1, ::-1])[::-1, ::-1]
        diagonal, each = root.diagonal(), np.arange(n)
        upper = np.eye(n) - root / diagonal
        forces, down, up = sums = np.zeros((3, n, at.size))
        forces[each, at.y + each] = assembly.stiffness
        for part in assembly.nonlinear:
            links = each[part.links]
            forces[links, self._states[id(part)] + links - part.first] = part.material.hysteretic
        down[:, 0] = -assembly.masses
        down[:, at.force : at.d] = -scheme.links.T
        down[:, at.d : at.x] = -scheme.damping / scheme.dt
        down[:, at.x : at.top] = upper
        up[:, at.x : at.top] = upper.T + np.diag(diagonal**-2)
        return sums.reshape(3 * n, -1)

    def _quantity(self, name: str) -> Array:
        """A quantity at each of its places as a sum of rows, once a step has found d⁺."""
        scheme, at, building = self._scheme, self._rows, self._scheme.building
        assembly, h = building.assembly, scheme.dt
        n, storeys = assembly.masses.size, assembly.storeys

        def block(start: int, matrix: Array | None = None) -> Array:
            sums = np.eye(n, at.size, start)
            if matrix is not None:
                sums[:, start : start + n] = matrix
            return sums

        def rates() -> Array:
            return block(at.dy) / h - block(at.x, h / 2 * scheme.links)

        def floors(relative: Array, ground: tuple[float, float]) -> Array:
            sums = relative[: storeys.stop] if assembly.isolated else np.vstack([0 * relative[0], relative[storeys]])
            sums[:, :2] = ground
            return sums

        def states(part: Part) -> Array:
            return np.eye(part.material.stiffness.size, at.size, self._states.get(id(part), at.size))

        def force(part: Part) -> Array:
            terms = block(at.y)[part.links], rates()[part.links], states(part)
            return np.einsum("tl,tlr->lr", part.material[:3], terms)

        known = {
            "drift": lambda: block(at.y)[storeys],
            "drift_ratio": lambda: block(at.y)[storeys] / building.heights[:, None],
            "drift_rate": lambda: rates()[storeys],
            "peak_drift": lambda: block(at.top)[storeys],
            "shear": lambda: np.vstack([force(part) for part in assembly.parts[: len(building.springs)]]),
            "floor_acceleration": lambda: floors(block(at.x, scheme.inertia / assembly.masses[:, None]), (1, 0)),
            "floor_velocity": lambda: floors(block(at.d) / h - h / 2 * block(at.x), (-h / 2, 1)),
            "isolator_displacement": lambda: block(at.y)[: storeys.start],
        }
        if name in known:
            return known[name]()
        device, _, kind = name.rpartition(".")
        parts = {part.name: part for part in assembly.parts if part.name}
        _checks.choice("a quantity", name, [*known, *(f"{key}.{end}" for key in parts for end in ("stroke", "force"))])
        part = parts[device]
        return force(part) if kind == "force" else block(at.y)[part.links] - part.material.braced * states(part)


def _places(sums: dict[str, Array]) -> dict[str, slice]:
    places, first = {}, 0
    for name, rows in sums.items():
        places[name], first = slice(first, first + len(rows)), first + len(rows)
    return places


@helper
def _crest(value: Lanes, rise: Lanes, fall: Lanes) -> Lanes:
    """|value|, or the top of the parabola through it where it turns, given the increments before and after it."""
    lift = (rise + fall) * (rise + fall) / (rise - fall)
    return abs(value) + 0.125 * if_above(0, rise * fall, abs(lift), 0)


@helper
def _sum(sums: tuple[Indices, Indices, Single], i: int, rows: Pointer) -> Lanes:
    starts, columns, weights = sums
    k, last = np.uintp(starts[np.uintp(i)]), np.uintp(starts[np.uintp(i + 1)]) - np.uintp(1)
    found = weights[k] * rows[columns[k]]
    while k < last:
        k += np.uintp(1)
        found += weights[k] * rows[columns[k]]
    return found


@kernel
def _integrate(
    sums: tuple[Indices, Indices, Single],
    layout: tuple[int, ...],
    below: NDArray[np.intp],
    reach: Single,
    laws: NDArray[np.intp],
    parameters: Single,
    dt: float,
    work: Single,
    clocks: Single,
    trackers: Single,
    kept: Single,
    load: Single,
    first: int,
    last: int,
    values: Single,
    stride: int,
) -> bool:
    """Instants `first` to `last` − 1. It returns whether any lane is still running."""
    n, tracked, recorded = below.size, len(trackers), len(kept)
    rows, clock, held, a, out = wide(work), wide(clocks), wide(kept), wide(load), wide(values)
    y, dy, force = rows + layout[0], rows + layout[1], rows + layout[3]
    d, x, top = rows + layout[4], rows + layout[5], rows + layout[6]
    h2, until_output = np.float32(dt * dt), 0 if stride else -1
    for step in range(first, last):
        rows[0] = clock[_GAIN] * a[step]
        rows[1] += dt * rows[0]
        for i in range(n):
            y[i] += dy[i]
            force[i] = _sum(sums, i, rows)
        for i in range(n - 1, -1, -1):
            x[i] = _sum(sums, n + i, rows)
        worst = 0 * rows[0]
        for i in range(n):
            x[i] = _sum(sums, 2 * n + i, rows)
            d[i] += h2 * x[i]
            after = d[i] - rows[below[i]] if below[i] >= 0 else d[i]
            top[i] = at_least(_crest(y[i], dy[i], after), top[i])
            worst = at_least(reach[i] * abs(y[i]), worst)
            dy[i] = after
        if step:  # the building starts at rest, where the central differences see half a step's load
            for j in range(tracked):
                row, value = wide(trackers) + 3 * j, _sum(sums, 3 * n + j, rows)  # its peak, last value and increment
                row[0] = at_least(_crest(row[1], row[2], value - row[1]), row[0])
                row[1], row[2] = value, value - row[1]
        if until_output == 0:
            for j in range(recorded if step else 0):
                out[j] = if_above(clock[_END], _NEVER / 2, held[j], _sum(sums, 3 * n + tracked + j, rows))
            out, until_output = out + recorded, stride
        until_output -= 1
        over = if_above(clock[_END], step, worst, 2)
        if largest(over) > 1:
            # These lanes keep what they have, and are put to rest.
            for j in range(tracked):
                row = wide(trackers) + 3 * j
                row[0] = if_above(over, 1, at_least(abs(row[1]), row[0]), row[0])
                row[1], row[2] = if_above(over, 1, 0, row[1]), if_above(over, 1, 0, row[2])
            for j in range(recorded):
                held[j] = if_above(over, 1, _sum(sums, 3 * n + tracked + j, rows), held[j])
            for j in range(layout[6]):
                rows[j] = if_above(over, 1, 0, rows[j])
            clock[_COLLAPSE] = if_above(worst, 1, step, clock[_COLLAPSE])
            clock[_GAIN], clock[_END] = if_above(over, 1, 0, clock[_GAIN]), if_above(over, 1, _NEVER, clock[_END])
            if largest(-clock[_END]) < -_NEVER / 2:
                for _ in range((last - 1) // stride - step // stride if stride else 0):
                    for j in range(recorded):
                        out[j] = held[j]
                    out = out + recorded
                return False
        for k in range(len(laws)):
            call(laws[k, 0], narrow(parameters) + laws[k, 1], rows + laws[k, 2], rows + laws[k, 3], laws[k, 4], dt)
    return True
