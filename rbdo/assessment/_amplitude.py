"""A response amplitude as a Markov process, seen once in each half cycle (Mitseas 2015, sections 4.2.2 and 4.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.integrate import cumulative_trapezoid

from rbdo import _checks
from rbdo._types import Array
from rbdo.lanes import helper, kernel

_UNREACHABLE = 80.0  # an exponent beyond which a crossing is rarer than 1e-34
_FINEST = 1e-5  # of 1 − r² in a survival curve: the series needs about 20·√(b/(1 − r²)) terms


@dataclass(frozen=True, kw_only=True)
class AmplitudeStep:
    """The Rayleigh amplitudes of a drift at two instants. The model needs light damping.

    Parameters
    ----------
    before, after : float
        The drift's variances, in m².
    decay : float
        The share of the first that damping leaves at the second instant: exp(−2ζωτ) over a time τ (Mitseas and Beer
        2021, eq. 25).
    """

    before: float
    after: float
    decay: float

    def __post_init__(self) -> None:
        kept = _checks.positive("before", self.before) * _checks.number("decay", self.decay, at_least=0, at_most=1)
        _checks.number("after, which is before·decay and what the motion adds,", self.after, above=kept * (1 + 1e-9))

    def transition_density(self, first: ArrayLike, second: ArrayLike) -> Array:
        """The density of the second amplitude, given the first (Mitseas 2015, eq. 4.2).

        Parameters
        ----------
        first, second : array_like
            Amplitudes in m. They broadcast.

        Returns
        -------
        ndarray
            In 1/m.
        """
        left, second = math.sqrt(self.decay) * _amplitudes("first", first), _amplitudes("second", second)
        added = self.after - self.before * self.decay
        return second / added * np.exp(-((second - left) ** 2) / (2 * added)) * special.i0e(second * left / added)

    def joint_density(self, first: ArrayLike, second: ArrayLike) -> Array:
        """The density of both amplitudes (eq. 4.12).

        Parameters
        ----------
        first, second : array_like
            Amplitudes in m. They broadcast.

        Returns
        -------
        ndarray
            In 1/m².
        """
        return rayleigh_density(_amplitudes("first", first), self.before) * self.transition_density(first, second)

    def crossing(self, barrier: float) -> float:
        """The probability that the first amplitude is below a barrier, and the second above (eq. 4.19).

        Parameters
        ----------
        barrier : float
            In m.

        Returns
        -------
        float
        """
        half = _checks.positive("barrier", barrier) ** 2 / 2
        return float(_series(half / self.before, half / self.after, self.decay * self.before / self.after))


def _amplitudes(name: str, values: ArrayLike) -> Array:
    return _checks.vector(name, np.ravel(values), at_least=0).reshape(np.shape(values))


def rayleigh_density(amplitude: Array, variance: float | Array) -> Array:
    return amplitude / variance * np.exp(-(amplitude**2) / (2 * variance))


@kernel
def _series(a: float, b: float, r2: float) -> float:
    """s·Σ r²ⁿ·P(n + 1, a/s)·Q(n + 1, b/s) with s = 1 − r², a = B²/2c before and b = B²/2c after.

    These are eqs. 4.21–4.24, whose printed form overflows. P and Q are sums of Poisson weights, so the series is
    summed over the weights of P: every term is then positive, and nothing cancels at a high barrier.
    """
    s = 1 - r2
    x, y = a / s, b / s
    if b > 700 or not min(a, b) > 1e-300:  # the sum is less than exp(−b), and less than a
        return -math.expm1(-a) * math.exp(-b)
    middle = min(x, y * r2)
    n = max(math.floor(middle - 10 * math.sqrt(middle) - 10), 0)
    p, q, power = _poisson(n, x), _poisson(n, y), r2 ** float(n)
    used, below, inner, total = p, 0.0, 0.0, 0.0
    while True:
        below += q
        inner += power * below
        n += 1
        power *= r2
        if n < x and power <= 1e-17 * s * inner:  # the inner sum is complete, and multiplies all that is left of P
            return s * (total + inner * (1 - used))
        # A weight that has underflowed cannot grow by products.
        p = p * (x / n) if p > 1e-280 or n > x else _poisson(n, x)
        q = q * (y / n) if q > 1e-280 or n > y else _poisson(n, y)
        used += p
        total += p * inner
        if not (n <= x or (p > 1e-300 and p * inner >= 1e-17 * total)):
            return s * total


@helper
def _poisson(n: int, mean: float) -> float:
    return math.exp(n * math.log(mean) - mean - math.lgamma(n + 1))


def series_crossings(times: Array, variance: Array, omega: Array, renewal: Array, barriers: Array) -> Array:
    """−ln(survival) of one drift by eqs. 4.14–4.19: (times, barriers).

    At `times`, the drift has this `variance` c in m² and the frequency `omega`, and the motion feeds c at the rate
    `renewal`·c. Since ċ = (renewal − 2ζω)·c, the r² of eq. 4.10 is exp(−∫renewal dt), whatever the damping.
    """
    phase, renewed = (cumulative_trapezoid(rate, times, initial=0) for rate in (omega, renewal))
    instants = np.interp(np.append(np.arange(0, phase[-1], np.pi), phase[-1]), phase, times)
    c = np.maximum(np.interp(instants, times, variance), 1e-30)
    # No damping is negative, so an amplitude keeps at most what it had.
    r2 = np.minimum(np.exp(-np.diff(np.interp(instants, times, renewed))), c[:-1] / c[1:])
    steps = np.zeros((instants.size, barriers.size))
    _conditional(c, r2, np.array(barriers, dtype=float), steps)
    total = np.cumsum(-np.log1p(-np.minimum(steps, 1 - 1e-16)), axis=0)
    return np.column_stack([np.interp(times, instants, column) for column in total.T])


@kernel
def _conditional(c: Array, r2: Array, barriers: Array, out: Array) -> None:
    for step, j in np.ndindex(r2.size, barriers.size):
        a, b, s = barriers[j] ** 2 / (2 * c[step]), barriers[j] ** 2 / (2 * c[step + 1]), 1 - float(r2[step])
        climb = max(math.sqrt(b) - math.sqrt(a * r2[step]), 0.0)  # back to the barrier, from what damping leaves of it
        if b < _UNREACHABLE and climb**2 < s * _UNREACHABLE:
            # Where the motion adds next to nothing, the sum falls as √s.
            crossing = _series(a, b, 1 - max(s, _FINEST)) * math.sqrt(s / max(s, _FINEST))
            out[step + 1, j] = crossing / max(-math.expm1(-a), 1e-300)
