"""The evolutionary response of the linearized building (Mitseas 2015, eqs. 3.9–3.11).

Each harmonic of the ground, √S(ω, t)·exp(iωt), drives a response q(ω, t)·exp(iωt), where

    dq/dt = (A(t) − iω)·q + b·√S(ω, t).

The moments are sums of |q|² over the frequencies, and they set A(t) as they go. Near a resonance q changes only as fast
as the motion's envelope, and away from one it is quasi-static. So the implicit formula BDF2 can take steps far longer
than any period: it replaces a rate by λ·x − x̂, where λ = γ + iω, and x̂ comes from the last two steps. Each element is
then an impedance, and a step is one elimination from the roof to the ground and back.

The lanes hold 16 levels of intensity. For a single level they hold 16 frequencies, and are summed.
"""

import math
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._equivalent import ACCELERATION, OF_LINK, Outputs, Tree
from rbdo.dynamics._steady_loops import LOSS, STIFFNESS, look_up
from rbdo.lanes import (
    NARROW,
    Lanes,
    Pointer,
    Single,
    at_least,
    at_most,
    buffer,
    call,
    helper,
    kernel,
    narrow,
    power,
    total,
)

# The spectral moments of an output: Σ|x|²·ω^k for k = 0, 1 and 2; and Σ|x|⁴/Δω, the integral of its density squared.
L0, L1, L2, SQUARED = range(4)

# A link's work space, as real and imaginary rows: its impedance, its force at rest, the impedance of all that it
# carries, the force of that at rest, and its coupling to an isolated slab. Then what the step finds.
_Z, _F, _Y, _G, _B, _DRIFT, _RATE, _SPEED = range(0, 16, 2)
_WORK = 16

_TINY = 1e-30
_MOST_GROWTH = 9.0  # of a variance in one step, as it is predicted
_FIRST_PASSES = 8  # in the first step, which has nothing to predict from


class Harmonics(NamedTuple):
    """The ground motion, in groups of 16 lanes."""

    lanes: Single  # (groups, 4, 16): ω, the own damping's factors on the mass and on the stiffness, and 1/Δω
    amplitude: Single  # (1 or instants, groups, 16): √(2·S·Δω) in m/s², without the modulation
    modulation: Single  # (instants,)
    times: Array
    onset: float  # the amplitude at the first instant over that at the second, at most 1
    summed: bool  # whether the lanes are frequencies


class Evolution(NamedTuple):
    """What the integration finds. The last axis is the lanes."""

    spectral: Single  # (instants, outputs, L0 … SQUARED, 16)
    moments: Single  # (instants, slots, 4, 16), as `Law.linearize` takes them
    equivalent: Single  # (instants, slots, 4, 16), as it gives them
    snapshot: Single  # (groups, outputs, 2, 16): the outputs' complex amplitudes at one instant


def state_bytes(tree: Tree, groups: int) -> int:
    return 4 * NARROW * groups * _state_rows(tree)


@helper
def _state_rows(tree: Tree) -> int:
    """Each link's y and its mass's velocity, each slot's s, and the ground's velocity: x and x̂, both complex."""
    return 4 * (2 * tree.below.size + len(tree.slots) + 1)


def evolve(tree: Tree, outputs: Outputs, ground: Harmonics, snapshot_at: int) -> Evolution:
    """The response from rest. The snapshot is taken at the instant `snapshot_at`; with 0 there is none."""
    instants, groups, slots, count = ground.times.size, len(ground.lanes), len(tree.slots), len(outputs.places)
    found = Evolution(
        buffer(instants, count, 4, NARROW),
        buffer(instants, slots, 4, NARROW),
        buffer(instants, slots, 4, NARROW),
        buffer(groups if snapshot_at else 0, count, 2, NARROW),
    )
    rows = (_WORK + 2) * tree.below.size + 8 * slots + 3 * count
    states, guesses = buffer(groups, _state_rows(tree), NARROW), buffer(slots, 4, NARROW)
    _integrate(tree, outputs, ground, snapshot_at, states, guesses, buffer(rows, NARROW), found)
    return found


@helper
def _times(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    return a * c - b * d, a * d + b * c


@helper
def _inverse(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    size = 1 / (a * a + b * b)
    return a * size, -b * size


@helper
def _from_loops(tree: Tree, slot: int, moments: Single, equivalent: Single) -> None:
    """A spring beside a Maxwell element, which has the loops' stiffness and loss at the mean frequency σ_ẏ/σ_y.

    Faster ripples find the law as stiff as at rest. A plain dashpot would lock them, and take the higher modes out.
    """
    look_up(tree.averages[slot], moments[0], tree.yields[slot], equivalent)
    m, e = narrow(moments), narrow(equivalent)
    secant, loss = e[STIFFNESS], e[LOSS] + 1e-6
    corner = at_least(tree.averages[slot, 0, STIFFNESS] - secant, 1e-6) / loss
    e[0], e[1], e[2] = secant - loss / corner, 0, loss * (corner + 1 / corner)
    e[3] = -corner * math.sqrt((m[1] + _TINY) / (m[0] + _TINY))


@helper
def _linearize(tree: Tree, guesses: Single, equivalents: Single, springs: Pointer) -> None:
    """The slots' linear laws about the guesses of their moments, and each link's stiffness and dashpot with them.

    Where P-Δ leaves a link no stiffness at rest, the creep that follows is its permanent offset, which is found apart.
    """
    equivalent = narrow(equivalents)
    for k in range(len(tree.laws)):
        address, start, first, count = tree.laws[k, 0], tree.laws[k, 1], tree.laws[k, 2], tree.laws[k, 3]
        if address:
            call(address, tree.parameters[start:], guesses[first], equivalents[first], count, 0.0)
        for j in range(first, first if address else first + count):
            _from_loops(tree, j, guesses[j], equivalents[j])
    for i in range(tree.below.size):
        springs[2 * i], springs[2 * i + 1] = tree.links[1, i], tree.links[2, i]
    for j in range(len(tree.slots)):
        i = tree.slots[j, 0]
        springs[2 * i] += tree.hysteretic[j] * equivalent[4 * j]
        springs[2 * i + 1] += tree.hysteretic[j] * equivalent[4 * j + 1]
    for i in range(tree.below.size):
        springs[2 * i] = at_least(springs[2 * i], 0)


@helper
def _solve(
    tree: Tree,
    springs: Pointer,
    equivalent: Pointer,
    gamma: float,
    lanes: Pointer,
    ground: Lanes,
    state: Pointer,
    work: Pointer,
    inner: Pointer,
) -> None:
    """One step of one harmonic. A link carries Z·ẏ + F, and all above it pulls with Y·(its mass's velocity) + G."""
    n, omega = tree.below.size, lanes[0]
    per_re, per_im = _inverse(gamma + 0 * omega, omega)
    for i in range(n):
        w, x, k, mass = work + _WORK * i, state + 8 * i, springs[2 * i], tree.links[0, i]
        a, b, drag = k * per_re, k * per_im, lanes[1] * tree.links[3, i]
        w[_Z], w[_Z + 1] = a + springs[2 * i + 1] + lanes[2] * tree.links[4, i], b
        w[_F], w[_F + 1] = _times(a, b, x[2], x[3])
        w[_Y], w[_Y + 1] = mass * gamma + drag, mass * omega
        w[_G], w[_G + 1] = mass * (ground - x[6]), -mass * x[7]
        if tree.isolated:  # the drag is on the velocity relative to the slab
            w[_B], w[_B + 1] = -drag, 0
            work[_Y] += drag
    for j in range(len(tree.slots)):
        if tree.slots[j, 1]:  # s = (a·ẏ + ŝ)/(λ − b)
            w, x, s, h = work + _WORK * tree.slots[j, 0], state + 8 * n + 4 * j, inner + 4 * j, tree.hysteretic[j]
            a, b = _inverse(gamma - equivalent[4 * j + 3], omega)
            s[0], s[1] = _times(a, b, x[2], x[3])
            s[2], s[3] = a * equivalent[4 * j + 2], b * equivalent[4 * j + 2]
            w[_Z] += h * s[2]
            w[_Z + 1] += h * s[3]
            w[_F] += h * s[0]
            w[_F + 1] += h * s[1]
    for i in range(n - 1, -1, -1):
        w = work + _WORK * i
        if tree.isolated and i == 0:
            w[_Y] += 2 * w[_B]
            w[_Y + 1] += 2 * w[_B + 1]
        z_re, z_im = w[_Z], w[_Z + 1]
        a, b = _inverse(z_re + w[_Y], z_im + w[_Y + 1])
        y_re, y_im = _times(a, b, w[_Y], w[_Y + 1])
        g_re, g_im = _times(a, b, w[_G] + w[_F], w[_G + 1] + w[_F + 1])
        w[_Y], w[_Y + 1], w[_G], w[_G + 1] = y_re, y_im, g_re, g_im  # now ẏ = −Y·(the velocity below) − G
        if i:
            under = work + _WORK * tree.below[i]
            re, im = _times(z_re, z_im, y_re, y_im)
            under[_Y] += re
            under[_Y + 1] += im
            re, im = _times(z_re, z_im, g_re, g_im)
            under[_G] += re - w[_F]
            under[_G + 1] += im - w[_F + 1]
            if tree.isolated:
                b_re, b_im = w[_B], w[_B + 1]
                a, b = _times(a, b, b_re, b_im)
                w[_B], w[_B + 1] = a, b
                re, im = _times(z_re, z_im, a, b)
                under[_B] += re
                under[_B + 1] += im
                re, im = _times(b_re, b_im, a, b)
                work[_Y] -= re
                work[_Y + 1] -= im
                re, im = _times(b_re, b_im, g_re, g_im)
                work[_G] -= re
                work[_G + 1] -= im
    for i in range(n):
        w, x = work + _WORK * i, state + 8 * i
        re, im = -w[_G], -w[_G + 1]
        w[_SPEED], w[_SPEED + 1] = re, im
        if i:
            under = work + _WORK * tree.below[i]
            a, b = _times(w[_Y], w[_Y + 1], under[_SPEED], under[_SPEED + 1])
            re, im = re - a, im - b
            if tree.isolated:
                a, b = _times(w[_B], w[_B + 1], work[_SPEED], work[_SPEED + 1])
                re, im = re - a, im - b
            w[_SPEED], w[_SPEED + 1] = under[_SPEED] + re, under[_SPEED + 1] + im
        w[_RATE], w[_RATE + 1] = re, im
        w[_DRIFT], w[_DRIFT + 1] = _times(per_re, per_im, re + x[2], im + x[3])


@helper
def _add_moments(tree: Tree, work: Pointer, inner: Pointer, moments: Pointer) -> None:
    """Finish each slot's s, and add this harmonic to its moments."""
    for j in range(len(tree.slots)):
        w, s, m = work + _WORK * tree.slots[j, 0], inner + 4 * j, moments + 4 * j
        re, im = w[_RATE], w[_RATE + 1]
        m[0] += w[_DRIFT] * w[_DRIFT] + w[_DRIFT + 1] * w[_DRIFT + 1]
        m[1] += re * re + im * im
        if tree.slots[j, 1]:
            a, b = _times(s[2], s[3], re, im)
            a, b = a + s[0], b + s[1]
            s[0], s[1] = a, b
            m[2] += a * a + b * b
            m[3] += a * re + b * im


@helper
def _add_outputs(
    tree: Tree,
    outputs: Outputs,
    factors: Pointer,
    gamma: float,
    lanes: Pointer,
    ground: Lanes,
    state: Pointer,
    work: Pointer,
    inner: Pointer,
    spectral: Pointer,
    snapshot: Pointer,
    keep: bool,
) -> tuple[Lanes, Lanes]:
    """Add this harmonic to the outputs' spectral moments. Returns the ground's velocity."""
    last, omega = state + (_state_rows(tree) - 4), lanes[0]
    a, b = _inverse(gamma + 0 * omega, omega)
    ground_re, ground_im = _times(a, b, ground + last[2], last[3])
    for k in range(len(outputs.places)):
        kind, i, j = outputs.places[k, 0], outputs.places[k, 1], outputs.places[k, 2]
        w, f = work + _WORK * i, factors + 3 * k
        if kind == OF_LINK:
            re, im = f[0] * w[_DRIFT] + f[1] * w[_RATE], f[0] * w[_DRIFT + 1] + f[1] * w[_RATE + 1]
            if j >= 0:
                re, im = re + f[2] * inner[4 * j], im + f[2] * inner[4 * j + 1]
        elif kind == ACCELERATION:
            re, im = ground, 0 * ground
            if i >= 0:
                re += gamma * w[_SPEED] - omega * w[_SPEED + 1] - state[8 * i + 6]
                im += gamma * w[_SPEED + 1] + omega * w[_SPEED] - state[8 * i + 7]
        else:
            re, im = ground_re, ground_im
            if i >= 0:
                re, im = re + w[_SPEED], im + w[_SPEED + 1]
        square, sums = re * re + im * im, spectral + 4 * k
        sums[L0] += square
        sums[SQUARED] += square * lanes[3] * square
        sums[L1] += square * omega
        sums[L2] += square * (omega * omega)
        if keep:
            snapshot[2 * k], snapshot[2 * k + 1] = re, im
    return ground_re, ground_im


@helper
def _keep(x: Pointer, re: Lanes, im: Lanes, new: float, old: float) -> None:
    """Store a new value, and the x̂ of the next step."""
    x[2], x[3] = new * re - old * x[0], new * im - old * x[1]
    x[0], x[1] = re, im


@helper
def _relax(slots: int, share: float, moments: Pointer, guess: Pointer, first: bool) -> None:
    """Move the guess toward the moments: geometrically, and E[ẏs] by its correlation."""
    for j in range(slots):
        m, g = moments + 4 * j, guess + 4 * j
        old = g[3] / (math.sqrt(g[1]) * math.sqrt(g[2]) + _TINY)
        new = m[3] / (math.sqrt(m[1]) * math.sqrt(m[2]) + _TINY)
        for k in range(3):
            g[k] = m[k] + _TINY if first else g[k] * power((m[k] + _TINY) / g[k], share)
        g[3] = (new if first else old + share * (new - old)) * math.sqrt(g[1]) * math.sqrt(g[2])


@helper
def _predict(slots: int, ratio: float, guess: Pointer, before: Pointer) -> None:
    """Carry each standard deviation on in a straight line, for a step `ratio` times as long as the last."""
    for j in range(slots):
        g, b = guess + 4 * j, before + 4 * j
        for k in range(3):
            back = math.sqrt(b[k] / g[k])
            growth = at_most(at_least(1 + ratio * (1 - back), 0.5), math.sqrt(_MOST_GROWTH))
            b[k] = g[k]
            g[k] = g[k] * growth * growth + _TINY
            if k:
                g[3] *= growth


@kernel
def _integrate(
    tree: Tree,
    outputs: Outputs,
    ground: Harmonics,
    snapshot_at: int,
    states: Single,
    guesses: Single,
    room: Single,
    found: Evolution,
) -> None:
    n, slots, count, times = tree.below.size, len(tree.slots), len(outputs.places), ground.times
    work = narrow(room)
    springs = work + _WORK * n
    inner = springs + 2 * n
    guess, before, factors = narrow(guesses), inner + 4 * slots, inner + 8 * slots
    for step in range(1, times.size):
        h = times[step] - times[step - 1]
        back = h / (times[step - 1] - times[step - 2]) if step > 1 else 0.0
        gamma = np.float32((1 + 2 * back) / ((1 + back) * h))
        if step == 1:  # backward Euler suits a sudden load, and the trapezoidal rule one that grows from 0
            gamma *= np.float32(2 - ground.onset)
        ahead = (times[step + 1] - times[step]) / h if step + 1 < times.size else 1.0
        new, old = np.float32((1 + ahead) / (ahead * h)), np.float32(ahead / ((1 + ahead) * h))
        moments, equivalent = narrow(found.moments[step]), narrow(found.equivalent[step])
        spectral, row = narrow(found.spectral[step]), step if len(ground.amplitude) > 1 else 0
        passes = 1 if not slots else _FIRST_PASSES if step == 1 else int(1 / tree.relaxation + 0.5)
        for turn in range(passes):
            _linearize(tree, guesses, found.equivalent[step], springs)
            final = turn == passes - 1
            for k in range(count if final else 0):
                f, j = outputs.factors[k], outputs.places[k, 2]
                factors[3 * k], factors[3 * k + 1], factors[3 * k + 2] = f[0], f[1], f[2]
                if j >= 0:
                    factors[3 * k] += f[2] * equivalent[4 * j]
                    factors[3 * k + 1] += f[2] * equivalent[4 * j + 1]
            for j in range(4 * slots):
                moments[j] = 0
            for group in range(len(states)):
                lanes, state = narrow(ground.lanes[group]), narrow(states[group])
                load = ground.modulation[step] * narrow(ground.amplitude[row, group])[0]
                _solve(tree, springs, equivalent, gamma, lanes, load, state, work, inner)
                _add_moments(tree, work, inner, moments)
                if not final:
                    continue
                keep = step == snapshot_at
                snapshot = narrow(found.snapshot) + 2 * count * group
                re, im = _add_outputs(
                    tree, outputs, factors, gamma, lanes, load, state, work, inner, spectral, snapshot, keep
                )
                _keep(state + (_state_rows(tree) - 4), re, im, new, old)
                for i in range(n):
                    w = work + _WORK * i
                    _keep(state + 8 * i, w[_DRIFT], w[_DRIFT + 1], new, old)
                    _keep(state + 8 * i + 4, w[_SPEED], w[_SPEED + 1], new, old)
                for j in range(slots):
                    if tree.slots[j, 1]:
                        _keep(state + 8 * n + 4 * j, inner[4 * j], inner[4 * j + 1], new, old)
            for j in range(4 * slots if ground.summed else 0):
                moments[j] = total(moments[j])
            _relax(slots, tree.relaxation, moments, guess, step == 1 and turn == 0)
        for j in range(4 * count if ground.summed else 0):
            spectral[j] = total(spectral[j])
        _predict(slots, np.float32(ahead), guess, before)
