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

An envelope that is seen only at the peaks makes brief excursions unseen (Siegmund 1985). That divides ν by about
1 + 0.82·√c·exp(−√c) for a response of one mode, and by less as other frequencies ripple on it.
"""

import math

import numpy as np

from rbdo._types import Array
from rbdo.dynamics._evolutionary import L0, L1, L2, SQUARED
from rbdo.lanes import NARROW, Lanes, Pointer, Single, at_least, at_most, exp, helper, if_above, kernel, narrow

# What first passage needs of a signal at one instant: 1/2σ², R, ν and σ̇/σ.
PER_VARIANCE, CYCLES, RENEWAL, GROWTH = range(4)

_UNREACHABLE = 80.0  # x beyond which a crossing is rarer than 1e-34
_BESSEL = 1.4458  # j²/4, for the first zero j of J₀: κ of a low barrier
_SIEGMUND = 0.5826 * math.sqrt(2)
_USUAL_KAPPA = 2.0  # at the barrier that half of the records pass
_PURE = 0.06  # δ² at which ripples make up for half of the missed excursions. Fitted to random linear buildings
TINY = 1e-36


@helper
def broadness(spectral: Pointer) -> Lanes:
    """Vanmarcke's δ² of a signal, from its spectral moments."""
    return 1 - spectral[L1] / (spectral[L0] + TINY) * (spectral[L1] / (spectral[L2] + TINY))


@helper
def describe(spectral: Pointer, least_width: float, fresh: float, out: Pointer) -> None:
    """PER_VARIANCE, CYCLES and RENEWAL of a signal, from its spectral moments and the `Steps` at that instant."""
    per = 1 / at_least(spectral[L0], TINY)
    out[PER_VARIANCE], out[CYCLES] = 0.5 * per, at_least(math.sqrt(spectral[L2] * per) * (1 / math.pi), 1e-3)
    # Where the fourth powers underflow, the signal counts as broad.
    width = spectral[L0] * (spectral[L0] / at_least(spectral[SQUARED], TINY)) * (0.5 / math.pi)
    half = at_most(width, spectral[L1] * per) + 1e-6
    share = at_most(least_width / half, 1)
    renewal = 2 * half * (1 - (1 - fresh) * (share * share) * (share * share))
    root, ripple = math.sqrt(_USUAL_KAPPA * renewal / out[CYCLES]), broadness(spectral) * (1 / _PURE)
    out[RENEWAL] = renewal / (1 + _SIEGMUND * root * exp(-root) / (1 + ripple * ripple))


@helper
def add_growth(envelope: Single, times: Array, place: int) -> None:
    """GROWTH of one place, from its PER_VARIANCE at all instants."""
    for t in range(times.size):
        before, after, now = max(t - 1, 0), min(t + 1, times.size - 1), narrow(envelope[t, place])
        low, high = narrow(envelope[before, place])[PER_VARIANCE], narrow(envelope[after, place])[PER_VARIANCE]
        rise = math.sqrt(now[PER_VARIANCE] / high) - math.sqrt(now[PER_VARIANCE] / low)
        now[GROWTH] = rise * (1 / (times[after] - times[before]))


@helper
def passage_rate(envelope: Pointer, x: Lanes) -> Lanes:
    """The rate in 1/s, at x = barrier²/2σ². κ is a rational form within 2% of the eigenvalue."""
    near, cycles = at_most(x, _UNREACHABLE), envelope[CYCLES]
    swept, square, beyond = 2 * near * envelope[GROWTH], near * near, exp(-near)
    arrivals = envelope[RENEWAL] * (_BESSEL + near * (6.5 + square) / (26 + 1.6 * near + square)) + at_most(swept, 0)
    arrivals, swept = at_least(arrivals, 0), at_least(swept, 0)
    rate = swept + at_least(cycles - swept, 0) * arrivals / (cycles + arrivals)
    # The difference rounds to 0 for a barrier near 0, which must stay certain.
    return if_above(x, _UNREACHABLE, 0, rate * beyond / at_least(1 - beyond, 1e-7))


def passages(envelope: Single, first: int, limits: Single, weights: Array) -> Single:
    """The rate summed over the instants with these `weights`, for the places of the `envelope` from `first` on.

    The limits and the result are (blocks, places, limits, 16).
    """
    found = np.zeros_like(limits)
    _passages(envelope, first, limits, weights, found)
    return found


@kernel
def _passages(envelope: Single, first: int, limits: Single, weights: Array, found: Single) -> None:
    for block, t, i in np.ndindex(len(envelope), envelope.shape[1] - 1, limits.shape[1]):
        now, barriers, out = (
            narrow(envelope[block, t + 1, first + i]),
            narrow(limits[block, i]),
            narrow(found[block, i]),
        )
        for k in range(limits.shape[2]):
            out[k] += weights[t + 1] * passage_rate(now, barriers[k] * barriers[k] * now[PER_VARIANCE])


def passage_rates(envelope: Single, first: int, limits: Single, lane: int) -> Array:
    """The rate at each instant, in one lane of one block: (instants, places, limits)."""
    found = np.zeros((len(envelope), *limits.shape[:2]))
    _passage_rates(envelope, first, limits, lane, np.zeros(NARROW, np.float32), found)
    return found


@kernel
def _passage_rates(envelope: Single, first: int, limits: Single, lane: int, scratch: Single, found: Array) -> None:
    for t, i, k in np.ndindex(len(found) - 1, limits.shape[0], limits.shape[1]):
        now, barrier = narrow(envelope[t + 1, first + i]), narrow(limits[i])[k]
        narrow(scratch)[0] = passage_rate(now, barrier * barrier * now[PER_VARIANCE])
        found[t + 1, i, k] = scratch[lane]
