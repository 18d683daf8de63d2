"""The permanent offset of a link that yields, which no linear law has.

Each time that a link yields, the centre of its loops moves by the overshoot of that half-cycle, one way or the other
(Karnopp and Scharton 1966; Vanmarcke and Veneziano 1973). The centre therefore diffuses, and its variance V follows

    dV/dt = D − 2κ·V,    D = slip·ν·σ²/2,    κ = K/(η + c).

ν·σ² is the new variance that the motion brings in a second, and the slip is the share of it that meets a yielding law.
Higher modes add a new part to every peak too, so ν is at least the π·δ²·ω/2 that Vanmarcke's bandwidth δ stands for.
The stiffness K that does not yield pulls the centre back, against the drag η of the loops and the dashpots c. Where P-Δ
makes K negative, the offset grows by itself, and the link runs away.
"""

import math
from typing import NamedTuple

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._equivalent import Indices, Tree
from rbdo.dynamics._evolutionary import L0, L1, L2
from rbdo.dynamics._first_passage import CYCLES, PER_VARIANCE, RENEWAL, TINY, add_growth, describe
from rbdo.dynamics._loops import MOBILITY, SLIP, look_up
from rbdo.lanes import NARROW, Pointer, Single, at_least, at_most, buffer, exp, helper, if_above, kernel, narrow

# Only an overshoot toward the yield point slips, which is half of them. Single oscillators, fitted freely, gave 0.4–0.5.
_OVERSHOOT = 0.5
_MOST_VARIANCE = 1e4  # m²: an offset that has run away stays a number

# Of each link: the largest slip of its laws, and that law's mobility; the laws' stiffness, and the same times their
# slip; the other elements' dashpot; then V, D and κ.
_SLIP, _MOBILITY, _STIFFNESS, _SLIPPING, _DRAG, _VARIANCE, _DIFFUSION, _DECAY = range(8)


class Envelopes(NamedTuple):
    """The outputs as first passage sees them, with their offsets."""

    rows: Single  # (blocks, instants, outputs, PER_VARIANCE … GROWTH, 16)
    std: Single  # (blocks, outputs, 16): the largest σ
    slip: Single  # (blocks, links, 16): the largest share of a link's stiffness that slips


def envelopes(
    tree: Tree, places: Indices, spectral: Single, equivalent: Single, times: Array, least_width: Array, fresh: Array
) -> Envelopes:
    blocks, links = len(spectral), tree.below.size
    found = Envelopes(buffer(*spectral.shape), buffer(blocks, len(places), NARROW), buffer(blocks, links, NARROW))
    for b in range(blocks):
        room = buffer(2 * links + 1, 4, NARROW)
        _follow(tree, places, spectral[b], equivalent[b], times, least_width, fresh, room, *(each[b] for each in found))
    return found


@helper
def _gather(tree: Tree, spectral: Single, equivalent: Single, links: Pointer, scratch: Single) -> None:
    for i in range(tree.below.size):
        for row in range(_DRAG):
            links[8 * i + row] = 0
        links[8 * i + _DRAG] = tree.links[2, i]
    for j in range(len(tree.slots)):
        i, stiffness = tree.slots[j, 0], tree.hysteretic[j]
        link, law, loop = links + 8 * i, narrow(equivalent[j]), narrow(scratch)
        if not tree.slots[j, 2]:
            link[_DRAG] += stiffness * (law[1] + law[2] / at_least(-law[3], 1e-6))
        elif stiffness > 0:
            look_up(tree.averages[j], spectral[i, 0], tree.yields[j], scratch)
            link[_SLIP], link[_MOBILITY] = at_least(link[_SLIP], loop[SLIP]), at_least(link[_MOBILITY], loop[MOBILITY])
            link[_STIFFNESS] += stiffness
            link[_SLIPPING] += stiffness * loop[SLIP]


@helper
def _advance(link: Pointer, spectral: Pointer, envelope: Pointer, spring: float, h: float) -> None:
    """One step of V, exact for the mean of D and κ over it."""
    yielding = link[_SLIPPING] / at_least(link[_SLIP], 1e-20)  # a law beside it that stays elastic counts as a spring
    mobility = link[_MOBILITY] * envelope[CYCLES] * math.pi
    per_drag = 1 / at_least(yielding + link[_DRAG] * mobility, 1e-20)
    decay = if_above(link[_SLIP], 1e-12, (spring + link[_STIFFNESS] - yielding) * mobility * per_drag, 0)
    broad = 1 - spectral[L1] / (spectral[L0] + TINY) * (spectral[L1] / (spectral[L2] + TINY))  # Vanmarcke's δ²
    renewal = at_least(envelope[RENEWAL], (math.pi**2 / 2) * broad * envelope[CYCLES])
    diffusion = (0.5 * _OVERSHOOT) * link[_SLIP] * renewal / envelope[PER_VARIANCE] * (yielding * per_drag)
    x = at_least(h * (decay + link[_DECAY]), -3)
    kept = exp(-x)
    mean = if_above(abs(x), 0.03, (1 - kept) / x, 1 - x * (0.5 - x * (1 / 6)))
    link[_VARIANCE] = at_most(
        link[_VARIANCE] * kept + (0.5 * h) * (diffusion + link[_DIFFUSION]) * mean, _MOST_VARIANCE
    )
    link[_DIFFUSION], link[_DECAY] = diffusion, decay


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
    slip: Single,
) -> None:
    links, largest, slips = narrow(room[1:]), narrow(std), narrow(slip)
    for t in range(times.size):
        for k in range(len(places)):
            describe(narrow(spectral[t, k]), least_width[t], fresh[t], narrow(rows[t, k]))
        if t and len(tree.slots):
            _gather(tree, spectral[t], equivalent[t], links, room[0])
            for i in range(tree.below.size):  # link i is output i
                link = links + 8 * i
                _advance(link, narrow(spectral[t, i]), narrow(rows[t, i]), tree.links[1, i], times[t] - times[t - 1])
                slips[i] = at_least(link[_SLIPPING] / at_least(link[_STIFFNESS], 1e-20), slips[i])
        for k in range(len(places)):
            now = narrow(rows[t, k])
            if places[k, 3]:
                link, own = links + 8 * places[k, 1], 0.5 / now[PER_VARIANCE]
                per = 1 / (own + link[_VARIANCE])
                now[PER_VARIANCE], now[CYCLES] = 0.5 * per, now[CYCLES] * math.sqrt(own * per)
                now[RENEWAL] = (now[RENEWAL] * own + link[_DIFFUSION]) * per
            largest[k] = at_least(math.sqrt(0.5 / now[PER_VARIANCE]), largest[k])
    for k in range(len(places)):
        add_growth(rows, times, k)
