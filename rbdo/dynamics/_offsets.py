"""The permanent offset of a link that yields, which no linear law has.

Each time that a link yields, the centre of its loops moves by the overshoot of that half-cycle, one way or the other
(Karnopp and Scharton 1966; Vanmarcke and Veneziano 1973). The centre therefore diffuses, and its variance V follows

    dV/dt = D − 2κ·V,    D = (1 − α)²·slip·ν·σ²/2,    κ = K/(η + c).

ν·σ² is the new variance that the motion brings in a second, and the slip is the share of it that meets a yielding law.
Higher modes add a new part to every peak too, so ν is at least the π·δ²·ω/2 that Vanmarcke's bandwidth δ stands for.
The stiffness K that does not yield pulls the centre back, against the drag η of the loops and the dashpots c. Where P-Δ
makes K negative, the offset grows by itself, and the link runs away.
"""

import math
from typing import NamedTuple

from rbdo._types import Array
from rbdo.dynamics._equivalent import Indices, Tree
from rbdo.dynamics._evolutionary import L0
from rbdo.dynamics._first_passage import CYCLES, PER_VARIANCE, RENEWAL, add_growth, broadness, describe
from rbdo.dynamics._steady_loops import MOBILITY, SLIP, look_up
from rbdo.lanes import NARROW, Lanes, Pointer, Single, at_least, at_most, buffer, exp, helper, if_above, kernel, narrow

# Half of the changes of amplitude point toward the yield point. A free fit to random oscillators gave 0.4 to 0.5.
_OVERSHOOT = 0.5
_MOST_VARIANCE = 1e4  # m²: an offset that has run away stays a number

# Of each link, over its plastic laws: the least and the largest slip, and the largest mobility; the sums of their
# stiffnesses, of those times the slip, and of those over the mobility. Then the other elements' dashpot.
_LEAST, _MOST, _MOBILITY, _STIFFNESS, _SLIPPING, _FRICTION, _DRAG = range(7)
# Two offsets of each link, each with V, D and κ: that of all its laws together, and that of those that yield first.
_ALL, _FIRST = 7, 10
_VARIANCE, _DIFFUSION, _DECAY = range(3)
_ROWS = 16


class Envelopes(NamedTuple):
    """The outputs as first passage sees them, with their offsets."""

    rows: Single  # (blocks, instants, outputs, PER_VARIANCE … GROWTH, 16)
    std: Single  # (blocks, outputs, 16): the largest σ


def envelopes(
    tree: Tree, places: Indices, spectral: Single, equivalent: Single, times: Array, least_width: Array, fresh: Array
) -> Envelopes:
    blocks, links = len(spectral), tree.below.size
    found = Envelopes(buffer(*spectral.shape), buffer(blocks, len(places), NARROW))
    for b in range(blocks):
        room = buffer(_ROWS // 4 * links + 1, 4, NARROW)
        _follow(tree, places, spectral[b], equivalent[b], times, least_width, fresh, room, *(each[b] for each in found))
    return found


@helper
def _gather(tree: Tree, spectral: Single, equivalent: Single, links: Pointer, scratch: Single) -> None:
    for i in range(tree.below.size):
        link = links + _ROWS * i
        for row in range(_DRAG):
            link[row] = 0
        link[_LEAST], link[_DRAG] = 1, tree.links[2, i]
    for j in range(len(tree.slots)):
        i, stiffness = tree.slots[j, 0], tree.hysteretic[j]
        link, law, loop = links + _ROWS * i, narrow(equivalent[j]), narrow(scratch)
        if not tree.slots[j, 2]:
            link[_DRAG] += stiffness * (law[1] + law[2] / at_least(-law[3], 1e-6))
        elif stiffness > 0:
            look_up(tree.averages[j], spectral[i, 0], tree.yields[j], scratch)
            link[_LEAST], link[_MOST] = at_most(link[_LEAST], loop[SLIP]), at_least(link[_MOST], loop[SLIP])
            link[_MOBILITY] = at_least(link[_MOBILITY], loop[MOBILITY])
            link[_STIFFNESS] += stiffness
            link[_SLIPPING] += stiffness * loop[SLIP]
            link[_FRICTION] += stiffness / (loop[MOBILITY] + 1e-9)


@helper
def _diffuse(offset: Pointer, supply: Lanes, spring: Lanes, friction: Lanes, dashpot: Lanes, h: float) -> None:
    """One step of V, exact for the mean of D and κ over it. A dashpot takes its share of the supply."""
    per_drag = 1 / at_least(friction + dashpot, 1e-20)
    decay, diffusion = if_above(friction, 0, spring * per_drag, 0), supply * (friction * per_drag)
    x = at_least(h * (decay + offset[_DECAY]), -3)
    kept = exp(-x)
    added = (0.5 * h) * (diffusion + offset[_DIFFUSION]) * if_above(abs(x), 0.03, (1 - kept) / x, 1 - x * (0.5 - x / 6))
    offset[_VARIANCE] = at_most(offset[_VARIANCE] * kept + added, _MOST_VARIANCE)
    offset[_DIFFUSION], offset[_DECAY] = diffusion, decay


@helper
def _moved(yielding: Lanes, whole: Lanes) -> Lanes:
    """The square of the share of a slip by which the link's position at rest moves: (1 − α)²."""
    share = at_most(yielding / at_least(whole, 1e-20), 1)
    return share * share


@helper
def _advance(link: Pointer, spectral: Pointer, envelope: Pointer, spring: float, h: float) -> None:
    """One step of a link's offsets."""
    omega, least = math.pi * envelope[CYCLES], at_most(link[_LEAST], link[_MOST])
    supply = _OVERSHOOT * at_least(envelope[RENEWAL], (math.pi / 2) * broadness(spectral) * omega) * spectral[L0]
    whole = spring + link[_STIFFNESS]
    _diffuse(
        link + _ALL, least * _moved(link[_STIFFNESS], whole) * supply, spring, link[_FRICTION] / omega, link[_DRAG], h
    )
    # To a brace that yields, the frame beside it is a spring until that yields too.
    yielding = link[_SLIPPING] / at_least(link[_MOST], 1e-20)
    friction, first = yielding / (omega * link[_MOBILITY] + 1e-9), (link[_MOST] - least) * _moved(yielding, whole)
    _diffuse(link + _FIRST, first * supply, whole - yielding, friction, link[_DRAG], h)


@kernel
def _follow(
    tree: Tree,
    places: Indices,
    spectral: Single,
    equivalent: Single,
    times: Array,
    least_width: Array,
    fresh: Array,
    room: Single,
    rows: Single,
    std: Single,
) -> None:
    links, largest = narrow(room[1:]), narrow(std)
    for t in range(times.size):
        for k in range(len(places)):
            describe(narrow(spectral[t, k]), least_width[t], fresh[t], narrow(rows[t, k]))
        if t and len(tree.slots):
            _gather(tree, spectral[t], equivalent[t], links, room[0])
            for i in range(tree.below.size):  # link i is output i
                h, signal = times[t] - times[t - 1], narrow(spectral[t, i])
                _advance(links + _ROWS * i, signal, narrow(rows[t, i]), tree.links[1, i], h)
        for k in range(len(places)):
            now = narrow(rows[t, k])
            if places[k, 3]:
                link, own = links + _ROWS * places[k, 1], 0.5 / now[PER_VARIANCE]
                per = 1 / (own + link[_ALL + _VARIANCE] + link[_FIRST + _VARIANCE])
                now[PER_VARIANCE], now[CYCLES] = 0.5 * per, now[CYCLES] * math.sqrt(own * per)
                now[RENEWAL] = (now[RENEWAL] * own + link[_ALL + _DIFFUSION] + link[_FIRST + _DIFFUSION]) * per
            largest[k] = at_least(math.sqrt(0.5 / now[PER_VARIANCE]), largest[k])
    for k in range(len(places)):
        add_growth(rows, times, k)
