"""Archimedean copulas: dependence that is stronger in one tail than a correlation can say.

Each is C(v) = ψ(Σ ψ⁻¹(v_i)) with a generator ψ. Given k variables whose ψ⁻¹ add up to s, the next has the
distribution ψ⁽ᵏ⁾(s + t)/ψ⁽ᵏ⁾(s), which is Rosenblatt's transformation. All is done on ln t, to keep both tails.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from scipy import integrate, optimize, special
from scipy.optimize import elementwise

from rbdo import _checks
from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.reliability._marginal import FARTHEST

_STRONGEST = 0.95  # Kendall's tau; beyond it, one variable is as good as a function of the other
_SHORT = 1e-5  # a relative step below which a difference of logarithms loses more digits than the slope does


@dataclasses.dataclass(frozen=True)
class _Clayton:
    """ψ(t) = (1 + t)^(−1/θ)."""

    theta: float

    @staticmethod
    def theta_at(tau: float) -> float:
        return 2 * tau / (1 - tau)

    def log_inverse(self, log_v: Array) -> Array:
        return np.log(-np.expm1(self.theta * log_v)) - self.theta * log_v

    def log_derivative(self, k: int, log_t: Array) -> Array:
        """ln |ψ⁽ᵏ⁾(t)|."""
        return np.log(1 / self.theta + np.arange(k)).sum() - (1 / self.theta + k) * np.logaddexp(0, log_t)


@dataclasses.dataclass(frozen=True)
class _Gumbel:
    """ψ(t) = exp(−t^(1/θ))."""

    theta: float

    @staticmethod
    def theta_at(tau: float) -> float:
        return 1 / (1 - tau)

    def log_inverse(self, log_v: Array) -> Array:
        return self.theta * np.log(-log_v)

    def log_derivative(self, k: int, log_t: Array) -> Array:
        a, terms = 1 / self.theta, np.ones(1)  # |ψ⁽ᵏ⁾| = ψ·t⁻ᵏ·Σ terms_j·t^(aj)
        for order in range(k):
            terms = a * np.r_[0, terms] + (order - a * np.arange(order + 2)) * np.r_[terms, 0]
        root = np.exp(a * log_t)
        return -root if k == 0 else -root + (a - k) * log_t + np.log(polynomial.polyval(root, terms[1:]))


@dataclasses.dataclass(frozen=True)
class _Frank:
    """ψ(t) = −ln(1 − (1 − e^(−θ))·e^(−t))/θ."""

    theta: float

    @staticmethod
    def theta_at(tau: float) -> float:
        def miss(theta: float) -> float:
            debye = integrate.quad(lambda t: 1 / special.exprel(t), 0, theta)[0] / theta
            return 1 - 4 * (1 - debye) / theta - abs(tau)

        return math.copysign(9 * abs(tau) if abs(tau) < 1e-3 else optimize.brentq(miss, 1e-3, 100), tau)

    def log_inverse(self, log_v: Array) -> Array:
        theta, v = self.theta, np.exp(log_v)
        return np.log(np.log1p(np.exp(-theta * v) * np.expm1(theta * np.expm1(log_v)) / np.expm1(-theta * v)))

    def log_derivative(self, k: int, log_t: Array) -> Array:
        t = np.exp(log_t)
        shifted = t - math.log1p(-math.exp(-self.theta))
        z, rest = np.exp(-shifted), -np.expm1(-shifted)
        if k == 0:  # each tail by the form that keeps its digits
            upper = np.log1p(math.expm1(self.theta) * -np.expm1(-t)) / self.theta
            lower = -np.log1p(-np.clip(z, 1e-300, 1 - 1e-16)) / self.theta
            return np.where(upper < 0.9, np.log1p(-np.minimum(upper, 0.9)), np.log(lower))
        terms = np.ones(1)  # Eulerian numbers: |ψ⁽ᵏ⁾| is a polylogarithm of order 1 − k
        for n in range(2, k):
            terms = np.arange(1, n + 1) * np.r_[terms, 0] + np.arange(n, 0, -1) * np.r_[0, terms]
        return np.log(polynomial.polyval(z, terms) / self.theta) - shifted - k * np.log(rest)


_FAMILIES: dict[str, type[_Clayton | _Gumbel | _Frank]] = {"clayton": _Clayton, "gumbel": _Gumbel, "frank": _Frank}


@dataclasses.dataclass(frozen=True, init=False)
class Copula:
    """The dependence of a group of variables, for `RandomVector`.

    Parameters
    ----------
    family : {"clayton", "gumbel", "frank"}
        Clayton's makes low values come together, Gumbel's high ones, and Frank's favours neither tail.
    between : sequence of str, optional
        The names of two or more variables. By default, all the random ones.
    theta : float, optional
        The family's parameter: above 0 for Clayton, at least 1 for Gumbel, and not 0 for Frank.
    tau : float, optional
        Kendall's rank correlation of each pair, up to 0.95, in place of `theta`. Only Frank's copula of two variables
        can be negative.

    Examples
    --------
    >>> Copula("clayton", ["wind", "wave"], tau=0.5).theta
    2.0
    """

    family: str
    between: tuple[str, ...]
    theta: float

    def __init__(
        self, family: str, between: Sequence[str] = (), *, theta: float | None = None, tau: float | None = None
    ) -> None:
        kind = _FAMILIES[_checks.choice("the family of a copula", family, _FAMILIES)]
        if (theta is None) == (tau is None):
            raise InputError("a copula takes either theta or tau, and not both")
        if tau is not None:
            least = -_STRONGEST if kind is _Frank else 0
            theta = kind.theta_at(_checks.number(f"tau of a {family} copula", tau, at_least=least, at_most=_STRONGEST))
        most = kind.theta_at(_STRONGEST)
        least = -most if kind is _Frank else kind.theta_at(0)
        theta = _checks.number(f"theta of a {family} copula", theta, at_least=least, at_most=most)
        if abs(theta) < 1e-6:
            raise InputError(f"this {family} copula makes its variables independent: leave it out")
        if isinstance(between, str) or len(set(between)) != len(between) or len(between) == 1:
            raise InputError(f"between must list two or more different variables, got {between!r}")
        _checks.assign(self, family=family, between=tuple(between), theta=theta)

    @functools.cached_property
    def _generator(self) -> _Clayton | _Gumbel | _Frank:
        return _FAMILIES[self.family](abs(self.theta))

    def from_independent(self, u: Array) -> Array:
        """Give independent standard normal variables this dependence.

        Parameters
        ----------
        u : array, (n, variables)

        Returns
        -------
        array, (n, variables)
            Each column is still standard normal.
        """
        z, generator = u.copy(), self._generator
        sign = math.copysign(1, self.theta)  # Frank's negative copula is the positive one with a variable reversed
        total = self._log_inverse(u[:, 0])
        ends = self._log_inverse(np.array([FARTHEST, -FARTHEST])).clip(-1e5)
        for k in range(1, u.shape[1]):
            wanted = np.log(-special.log_ndtr(sign * u[:, k].clip(-FARTHEST, FARTHEST)))
            miss = functools.partial(self._miss, k)
            found = elementwise.find_root(miss, tuple(ends), args=(total, wanted), tolerances={"xatol": 1e-11})
            log_t = np.where(found.success, found.x, np.where(found.f_bracket[0] > 0, *ends))
            z[:, k] = sign * special.ndtri_exp(np.minimum(generator.log_derivative(0, log_t), -1e-300))
            total = np.logaddexp(total, log_t)
        return z

    def to_independent(self, z: Array) -> Array:
        """The inverse of `from_independent`.

        Parameters
        ----------
        z : array, (n, variables)

        Returns
        -------
        array, (n, variables)
        """
        u, sign, total = z.copy(), math.copysign(1, self.theta), self._log_inverse(z[:, 0])
        for k in range(1, z.shape[1]):
            log_t = self._log_inverse(sign * z[:, k])
            u[:, k] = sign * special.ndtri_exp(-np.exp(np.maximum(self._miss(k, log_t, total, 0.0), -700)))
            total = np.logaddexp(total, log_t)
        return u

    def _log_inverse(self, z: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self._generator.log_inverse(special.log_ndtr(z.clip(-FARTHEST, FARTHEST)))

    def _miss(self, k: int, log_t: Array, log_s: Array, wanted: Array | float) -> Array:
        """ln(−ln F) less `wanted`, where F is the distribution of the next variable given k others."""
        derivative = self._generator.log_derivative
        middle = np.logaddexp(log_s, log_t - math.log(2))
        by_slope = log_t + derivative(k + 1, middle) - derivative(k, middle)
        drop = derivative(k, log_s) - derivative(k, np.logaddexp(log_s, log_t))
        return np.where(drop < _SHORT, by_slope, np.log(np.maximum(drop, _SHORT))) - wanted
