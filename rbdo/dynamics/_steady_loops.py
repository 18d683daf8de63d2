"""What a yielding law does in steady loops, and on average over Rayleigh amplitudes (Caughey 1960).

Everything is found by running the law's own `advance`, so it holds for any law that does not depend on the rate.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.lanes import NARROW, WIDE, Single, at_least, buffer, call, helper, kernel, narrow, wide
from rbdo.structures import Law

# For y = A·cos ωt, z ≈ STIFFNESS·y + LOSS·ẏ/ω. Of a little more amplitude, a share whose square is SLIP becomes
# permanent. A mean z makes y creep at MOBILITY·ω·z.
STIFFNESS, LOSS, SLIP, MOBILITY, _SECANT = range(5)

KNOTS = 256  # of the averages, evenly spaced in r/(1 + r), where r is σ_y over the yield displacement

# Over the yield displacement. They crowd where a sharp law yields.
AMPLITUDES = np.concatenate([np.geomspace(0.01, 0.3, 7)[:-1], np.linspace(0.3, 1, 12), 1 + np.geomspace(0.01, 400, 46)])
_STEPS = 48  # in half a cycle
_NUDGE = 0.01  # of z, by which the law's memory is probed


class Loops(NamedTuple):
    """The steady loops of a law in each of its links."""

    averages: Single  # (links, KNOTS + 1, STIFFNESS … MOBILITY)
    secants: Single  # (links, AMPLITUDES): the largest z over the largest y


def loops(law: Law) -> Loops:
    return _loops(law.advance.address, law.parameters.tobytes(), law.yield_displacement.tobytes())


@lru_cache(maxsize=128)
def _loops(address: int, parameters: bytes, yields: bytes) -> Loops:
    limits = np.frombuffer(yields)
    amplitudes = np.outer(limits, AMPLITUDES).astype(np.float32)
    found = buffer(limits.size, 5, WIDE)
    _cycle(address, np.frombuffer(parameters, np.float32).copy(), amplitudes, buffer(5, limits.size, WIDE), found)
    by_energy, by_count = _rayleigh()
    table = np.concatenate([found[:, :SLIP] @ by_energy, found[:, SLIP:_SECANT] @ by_count], axis=1)
    table[:, LOSS:] = np.maximum(table[:, LOSS:], 0)
    return Loops(np.ascontiguousarray(table.swapaxes(1, 2)), found[:, _SECANT].copy())


@cache
def _rayleigh() -> tuple[Single, Single]:
    """Weights on the amplitudes, (amplitudes, KNOTS + 1): in proportion to their energy, and to their number."""
    x = np.clip(np.arange(KNOTS + 1) / KNOTS, 1e-3, 1 - 1e-3)
    logs = np.linspace(math.log(1e-4), math.log(1e4), 2000)
    hats = np.array([np.interp(logs, np.log(AMPLITUDES), row) for row in np.eye(WIDE)])
    energy = np.exp(2 * logs)[:, None] / (2 * (x / (1 - x)) ** 2)
    number = energy * np.exp(-np.minimum(energy, 60))
    by_energy, by_count = (hats @ each / each.sum(axis=0) for each in (number * np.minimum(energy, 60), number))
    return by_energy.astype(np.float32), by_count.astype(np.float32)


@kernel
def _cycle(address: int, parameters: Single, amplitudes: Single, work: Single, found: Single) -> None:
    links, top = len(amplitudes), wide(amplitudes)
    z, twin, dy, before, nudge = wide(work[0]), wide(work[1]), wide(work[2]), wide(work[3]), wide(work[4])
    turn, first = math.pi / _STEPS, 4 * _STEPS
    for step in range(_STEPS // 2, first + _STEPS):  # from rest; the last half cycle is measured
        for i in range(links):
            dy[i], before[i] = top[i] * (math.cos((step + 1) * turn) - math.cos(step * turn)), z[i]
            if step == first:
                nudge[i] = _NUDGE * z[i]
                twin[i] = z[i] - nudge[i]
        call(address, parameters, z, dy, links, 1.0)
        if step < first:
            continue
        call(address, parameters, twin, dy, links, 1.0)
        for i in range(links):
            out, mean = wide(found[i]), (z[i] + before[i]) / (top[i] * _STEPS)
            out[STIFFNESS] += mean * (math.cos((step + 0.5) * turn) / math.cos(turn / 2))
            out[LOSS] -= mean * math.sin((step + 0.5) * turn)
            out[MOBILITY] += (z[i] - twin[i]) / (nudge[i] * _STEPS)
    for i in range(links):
        out, kept = wide(found[i]), (z[i] - twin[i]) / nudge[i]
        out[MOBILITY] = (2 / math.pi) * (1 - kept) / ((1 + kept) * out[MOBILITY] * out[MOBILITY] + 1e-4)
        out[_SECANT] = abs(z[i]) / top[i]
        before[i], twin[i], dy[i] = z[i], z[i], -0.1 * nudge[i]
    call(address, parameters, z, dy, links, 1.0)
    for i in range(links):
        dy[i] = -dy[i]
    call(address, parameters, twin, dy, links, 1.0)
    for i in range(links):
        # 1 − the slope on loading over that on unloading. What does not slip now slips the other way next time.
        share = at_least(1 - (before[i] - z[i]) / (twin[i] - before[i]), 0)
        wide(found[i])[SLIP] = (share / (2 - share)) * (share / (2 - share))


def averaged(averages: Single, ratios: Array) -> Array:
    """`look_up` outside a kernel: the `averages` of all links, for (..., links) of σ_y over the yield displacement."""
    x = KNOTS - KNOTS / (1 + ratios)
    knot, link = np.minimum(x.astype(int), KNOTS - 1), np.arange(len(averages))
    low = averages[link, knot]
    return low + (x - knot)[..., None] * (averages[link, knot + 1] - low)


@helper
def look_up(averages: Single, variance: Single, limit: float, found: Single) -> None:
    """The `averages` of one link, into (4, 16), for the variance of y in each lane and this yield displacement."""
    std = math.sqrt(narrow(variance)[0])
    narrow(found)[3] = KNOTS * std / (limit + std)
    for lane in range(NARROW):
        x = found[3, lane]
        knot = int(x) if 0 <= x < KNOTS - 1 else KNOTS - 1  # a NaN must not index
        part = x - np.float32(knot)
        for row in range(4):
            found[row, lane] = averages[knot, row] + part * (averages[knot + 1, row] - averages[knot, row])
