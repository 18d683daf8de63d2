"""The instants and the frequencies at which the evolutionary amplitudes are found."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.excitation import Envelope, GroundMotion
from rbdo.lanes import kernel
from rbdo.structures import ModalDamping, ShearBuilding

_EVEN_STEPS = 20  # over the whole duration, were the amplitude constant
_STEPS_PER_RISE = 7  # more for each rise or fall of the amplitude by its whole peak
_FIRST_STEP = 0.03  # s, after a sudden start
_PROBES = 801  # instants at which the motion's shape is read
_GROWTH = 1.4  # from one step to the next; BDF2 is stable up to 2.4

# The midpoint rule at a spacing of c·ζ·ω misses 2·exp(−2π/c) of a resonance: 0.03% at this c.
_SPACING = 0.7
_LEAST_RATIO, _WIDEST = 0.002, 0.08  # the damping ratio that is resolved, and the largest Δω/ω
_WIDENING = 0.15  # of Δω/ω below the first mode. Yielding that moves a mode there damps it by more than that


class Steps(NamedTuple):
    """The instants of the integration, and what the shape of the motion in time means at each."""

    times: Array  # s, from 0
    weights: Array  # s: the trapezoidal rule
    envelope: Array  # the motion's modulation, without its scale
    # Of an undamped oscillator under this motion: half its statistical bandwidth in rad/s, and the share of that
    # which is new input. The rest is the width that any signal of finite length has.
    least_width: Array
    fresh: Array
    middle: int  # the instant by which half the motion's energy has arrived
    sudden: bool  # whether the motion starts at more than a tenth of its peak


def time_steps(motion: GroundMotion, refinement: int) -> Steps:
    """Steps that follow the motion's amplitude, and so are the same for every building."""
    changing = None if motion.spectrum.stationary else motion
    return _time_steps(changing, motion.envelope, motion.duration, refinement)


@lru_cache(maxsize=32)
def _time_steps(changing: GroundMotion | None, shape: Envelope | None, duration: float, refinement: int) -> Steps:
    t = np.linspace(0, duration, _PROBES)
    envelope = np.ones_like if shape is None else shape
    amplitudes = envelope(t)[:, None]
    strength = np.abs(amplitudes[:, 0])
    if changing:
        omega = np.geomspace(changing.cutoff / 200, changing.cutoff, 48)
        amplitudes = np.sqrt(changing.density(omega, t[:, None]))
        strength = np.sqrt(amplitudes**2 @ omega)
    # A frequency that is never strong sets no step.
    amplitudes = amplitudes / np.maximum(np.abs(amplitudes).max(axis=0), 0.1 * amplitudes.max() + 1e-300)
    change = np.abs(np.diff(amplitudes, axis=0)).max(axis=1)
    rate = refinement * (_EVEN_STEPS / duration + _STEPS_PER_RISE * change / t[1])
    rate[0] = max(rate[0], refinement * amplitudes[0].max() / _FIRST_STEP)
    # The longest steps that nowhere pass 1/rate, and that change slowly.
    ramp = (_GROWTH - 1) / refinement * t[1:]
    after, before = np.minimum.accumulate(1 / rate - ramp), np.minimum.accumulate((1 / rate + ramp)[::-1])[::-1]
    count = np.append(0, np.cumsum(t[1] / np.minimum(after + ramp, before - ramp)))
    times = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, t)

    # The envelope of an undamped response has the correlation of the motion's past with itself.
    strength = strength / (strength.max() + 1e-300) + 1e-9
    past = np.interp(np.outer(times[1:], (np.arange(64) + 0.5) / 64), t, strength)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(past, 128)) ** 2)
    width = correlation[:, 0] ** 2 / np.sum(correlation**2, axis=1) * 64 / times[1:]
    renewal = np.interp(times[1:], t, strength) ** 2 / correlation[:, 0] * 64 / times[1:]
    weights = np.gradient(times)
    weights[[0, -1]] /= 2
    energy = np.cumsum(weights * np.interp(times, t, strength) ** 2)
    middle = max(int(np.searchsorted(energy, energy[-1] / 2)), 1)
    fresh = np.append(1, renewal / (2 * width))
    return Steps(times, weights, envelope(times), np.append(0, width), fresh, middle, bool(strength[0] > 0.1))


def frequency_cells(building: ShearBuilding, motion: GroundMotion, *, ringing: bool = False) -> tuple[Array, Array]:
    """Midpoints and widths in rad/s, from 0 to the cutoff. They move smoothly with the building.

    No peak of the response is narrower than 1/duration, or than the building's own damping makes it. The `ringing`
    after a sudden start needs that resolution away from the modes too.
    """
    assembly, natural = building.assembly, building.assembly.modes[0]
    if isinstance(building.damping, ModalDamping):
        ratio, stiffness_factor = float(np.min(building.damping.ratio)), 0.0
    else:
        ratio, stiffness_factor = 0.0, float((assembly.dashpot[assembly.storeys] / building.stiffnesses).min())
    carried = slice(assembly.storeys.stop, None)
    most = 1.0
    if assembly.masses.size > carried.start:
        most = (assembly.dashpot / (2 * np.sqrt(assembly.tangent * assembly.masses)))[carried].min()
    floor, limits = min(2 * np.pi / (1.25 * motion.duration), 0.25), (natural[0], assembly.highest_frequency)
    if ringing:
        limits = 1e-300, math.inf
    edges = np.empty(_most_cells(floor, motion.cutoff))
    count = _march(floor, ratio, assembly.mass_damping, stiffness_factor, most, *limits, motion.cutoff, edges)
    widths = edges[1 : count + 1] - edges[:count]
    return edges[:count] + widths / 2, widths


def _most_cells(floor: float, cutoff: float) -> int:
    finest = _SPACING * _LEAST_RATIO
    return math.ceil(math.asinh(finest * cutoff / floor) / finest) + 4


@kernel
def _march(
    floor: float,
    ratio: float,
    mass_factor: float,
    stiffness_factor: float,
    most: float,
    lowest: float,
    highest: float,
    cutoff: float,
    edges: Array,
) -> int:
    edges[0], width, count = 0.0, floor, 0
    while edges[count] < cutoff and count < edges.size - 1:
        omega = edges[count] + width / 2
        zeta = max(min(ratio + (mass_factor / omega + stiffness_factor * omega) / 2, most), _LEAST_RATIO)
        share = _SPACING * zeta + _WIDENING * (max(1 - omega / lowest, 0.0) + max(1 - highest / omega, 0.0))
        width = math.hypot(floor, omega * share / (1 + (share / _WIDEST) ** 4) ** 0.25)
        edges[count + 1] = min(edges[count] + width, cutoff)
        count += 1
    return count


def resampled(times: Array, values: Array, wanted: Array) -> Array:
    """Values of (levels, times, places) at the `wanted` instants, by the cubic through the four nearest."""
    first = np.clip(np.searchsorted(times, wanted) - 2, 0, times.size - 4)
    knots = times[first + np.arange(4)[:, None]]
    found = np.zeros((len(values), wanted.size, values.shape[2]))
    for j in range(4):
        others = knots[np.arange(4) != j]
        found += np.prod((wanted - others) / (knots[j] - others), axis=0)[:, None] * values[:, first + j]
    return found
