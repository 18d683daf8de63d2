"""The default first-passage formula: the envelope of a Gaussian response as a Markov process.

Let x = barrier²/2σ². A response that has not yet passed ±barrier does so at the rate

    (G + (R − G)·c/(1 + c)) / (exp(x) − 1),    c = (ν·κ(x) + 2x·min(σ̇/σ, 0))/R,    G = 2x·max(σ̇/σ, 0).

R = σ_ẋ/(πσ) counts the half-cycles in a second. G is the rate at which a growing σ carries amplitudes past the barrier.
ν is the rate at which the motion renews the variance, 2ζω in a steady state, and ν·κ/(exp(x) − 1) is the rate at which
the diffusing envelope reaches the barrier: the first eigenvalue of the averaged oscillator (Spanos 1980). The envelope
must get there, and a peak must then come, so the two rates add as conductances in series do. The result is the
envelope's own rate under light damping, and Poisson's under heavy damping or for a high barrier.

ν is the statistical bandwidth λ0²/(π∫G²dω), less the width that the motion's finite length gives it. Unlike
Vanmarcke's δ, it hardly notices a little power in a higher mode, which does not break up the clumps of crossings.
"""

import math

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._evolutionary import L0, L1, L2, SQUARED
from rbdo.dynamics._grids import Steps
from rbdo.lanes import Lanes, Pointer, Single, at_least, at_most, exp, helper, if_above, kernel, narrow

# What first passage needs of a signal at one instant: 1/2σ², R, ν and σ̇/σ.
PER_VARIANCE, CYCLES, RENEWAL, GROWTH = range(4)

_UNREACHABLE = 80.0  # x beyond which a crossing is rarer than 1e-34
_BESSEL = 1.4458  # j²/4, for the first zero j of J₀: κ of a low barrier
_TINY = 1e-36


def envelopes(spectral: Single, steps: Steps) -> Single:
    """PER_VARIANCE … GROWTH from the spectral moments; both are (blocks, instants, places, 4, 16)."""
    found = np.zeros_like(spectral)
    _envelopes(spectral, steps.times, steps.least_width, steps.fresh, found)
    return found


@kernel
def _envelopes(spectral: Single, times: Array, least_width: Array, fresh: Array, found: Single) -> None:
    blocks, instants, places = spectral.shape[:3]
    for block, t, i in np.ndindex(blocks, instants, places):
        s, out = narrow(spectral[block, t, i]), narrow(found[block, t, i])
        per = 1 / at_least(s[L0], _TINY)
        out[PER_VARIANCE], out[CYCLES] = 0.5 * per, at_least(math.sqrt(s[L2] * per) * (1 / math.pi), 1e-3)
        # Where the fourth powers underflow, the signal counts as broad.
        half = at_most(s[L0] * (s[L0] / at_least(s[SQUARED], _TINY)) * (0.5 / math.pi), s[L1] * per) + 1e-6
        share = at_most(least_width[t] / half, 1)
        out[RENEWAL] = 2 * half * (1 - (1 - fresh[t]) * (share * share) * (share * share))
        before, after = max(t - 1, 0), min(t + 1, instants - 1)
        rise = math.sqrt(narrow(spectral[block, after, i])[L0]) - math.sqrt(narrow(spectral[block, before, i])[L0])
        out[GROWTH] = rise * math.sqrt(per) * (1 / (times[after] - times[before]))


@helper
def passage_rate(envelope: Pointer, x: Lanes) -> Lanes:
    """The rate in 1/s, at x = barrier²/2σ². κ is a rational form within 4% of the eigenvalue."""
    near, cycles = at_most(x, _UNREACHABLE), envelope[CYCLES]
    swept, square, beyond = 2 * near * envelope[GROWTH], near * near, exp(-near)
    arrivals = envelope[RENEWAL] * (_BESSEL + near * (11.25 + square) / (45 + square)) + at_most(swept, 0)
    arrivals, swept = at_least(arrivals, 0), at_least(swept, 0)
    rate = swept + at_least(cycles - swept, 0) * arrivals / (cycles + arrivals)
    # The difference rounds to 0 for a barrier near 0, which must stay certain.
    return if_above(x, _UNREACHABLE, 0, rate * beyond / at_least(1 - beyond, 1e-7))


def passages(envelope: Single, limits: Single, weights: Array) -> Single:
    """Sums of the rate over the instants, with each row of `weights`: (blocks, rows, places, limits, 16).

    `limits` is (blocks, places, limits, 16).
    """
    found = np.zeros((len(limits), len(weights), *limits.shape[1:]), np.float32)
    _passages(envelope, limits, weights, found)
    return found


@kernel
def _passages(envelope: Single, limits: Single, weights: Array, found: Single) -> None:
    blocks, instants, places = envelope.shape[:3]
    for block, t, i in np.ndindex(blocks, instants - 1, places):
        now, barriers = narrow(envelope[block, t + 1, i]), narrow(limits[block, i])
        for k in range(limits.shape[2]):
            rate = passage_rate(now, barriers[k] * barriers[k] * now[PER_VARIANCE])
            for row in range(len(weights)):
                narrow(found[block, row, i])[k] += weights[row, t + 1] * rate
