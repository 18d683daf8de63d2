"""The Bouc-Wen law, and its Gaussian linearization for any exponent."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbdo._errors import InputError
from rbdo._types import Array
from rbdo.lanes import Callback, Lanes, Pointer, at_least, at_most, helper, narrow, power, wide
from rbdo.structures._element import Law
from rbdo.structures._hysteresis import YIELD_POINTS, Yielding

_COLUMNS = 7  # A, β and γ as fractions of β + γ times A, n, 1/z_u, and two Gaussian moments
_SHARP = 1.5  # the exponent from which a Gaussian z, which has no bound, dissipates energy too early
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@helper
def _slope(w: Lanes, a: float, beta: float, gamma: float, n: float) -> Lanes:
    w = at_most(w, 1)
    size = abs(w) if n == 1 else w * w if n == 2 else power(abs(w), n)
    return a - beta * size - gamma * math.copysign(size, w)


def _advance(parameters: Pointer, state: Pointer, increment: Pointer, storeys: int, dt: float) -> None:
    """RK4 in the drift, on w = z/z_u signed along the motion. Held at w ≤ 1, it is stable at any step."""
    z, dy = wide(state), wide(increment)
    for i in range(storeys):
        at = _COLUMNS * i
        a, beta, gamma, n, per_ultimate = (
            parameters[at],
            parameters[at + 1],
            parameters[at + 2],
            parameters[at + 3],
            parameters[at + 4],
        )
        direction = math.copysign(per_ultimate, dy[i])
        w, d = z[i] * direction, dy[i] * direction
        k1 = _slope(w, a, beta, gamma, n)
        k2 = _slope(w + 0.5 * d * k1, a, beta, gamma, n)
        k3 = _slope(w + 0.5 * d * k2, a, beta, gamma, n)
        k4 = _slope(w + d * k3, a, beta, gamma, n)
        w = at_most(w + (1 / 6) * d * (k1 + k4 + 2 * (k2 + k3)), 1)
        z[i] = w * math.copysign(1 / per_ultimate, dy[i])


def _linearize(parameters: Pointer, moments: Pointer, equivalent: Pointer, storeys: int, dt: float) -> None:
    """Expected derivatives of ż for Gaussian ẏ and z. For n = 1 they are Mitseas (2015), eqs. 4.47 and 4.48."""
    for i in range(storeys):
        m, out, at = narrow(moments) + 4 * i, narrow(equivalent) + 4 * i, _COLUMNS * i
        a, beta, gamma, n = parameters[at], parameters[at + 1], parameters[at + 2], parameters[at + 3]
        per_ultimate, even, odd = parameters[at + 4], parameters[at + 5], parameters[at + 6]
        # For n < 1 the coefficients are infinite at rest, so σ_z has a floor.
        speed, spread = math.sqrt(at_least(m[1], 1e-30)), at_least(math.sqrt(abs(m[2])), 1e-5 / per_ultimate)
        rho = at_most(at_least(m[3] / (speed * spread), -1), 1)
        size, rest, integral = spread * per_ultimate, 1 - rho * rho, rho
        if n != 1:
            # E|z/z_u|^n stays below 1, but with a large n one step may overshoot it by many decades.
            size = at_most(power(size, n), 4 / even)
            rest, integral = power(at_least(rest, 0), (n + 1) / 2), 0 * rho
            for j in range(_NODES.size):  # ∫(1 − s²)^((n−1)/2) ds from 0 to ρ, with s = ρ(1 − u²) to smooth its end
                u = (_NODES[j] + 1) / 2
                s = rho * (1 - u * u)
                integral += rho * (_WEIGHTS[j] * u) * power(1 - s * s, (n - 1) / 2)
        out[0] = 0
        out[1] = 0
        out[2] = a - size * (gamma * odd * integral + beta * even)
        out[3] = -size * speed / spread * (gamma * odd * (rest + n * rho * integral) + beta * even * n * rho)


_ADVANCE, _LINEARIZE = Callback(_advance), Callback(_linearize)


@dataclass(frozen=True, kw_only=True, eq=False)
class BoucWen(Yielding):
    """ż = A ẏ − γ |ẏ| z |z|^(n−1) − β ẏ |z|^n (Mitseas 2015, eq. 4.40, which prints |z| for z in the γ term).

    Give `beta` and `gamma` in m^−n, or a yield point: `yield_drift` or `yield_displacement`. A yield point sets
    β = γ, such that the initial slope would reach the ultimate z there; for n = A = 1 that is 1/(2·yield point).

    Parameters
    ----------
    post_yield_ratio, yield_drift, yield_displacement, yield_shear
        As for `Yielding`.
    beta, gamma : float or (storeys,), optional
        In m^−n, in place of a yield point.
    n : float or (storeys,)
        The sharpness of the knee, from 0.25 to 50.
    a : float or (storeys,)
        A, the first slope of z.
    """

    beta: ArrayLike | None = None
    gamma: ArrayLike | None = None
    n: ArrayLike = 1.0
    a: ArrayLike = 1.0

    def law(self, stiffnesses: Array, heights: Array) -> Law:
        """The law of z in springs of these `stiffnesses` (N/m), in storeys of these `heights` (m)."""
        given = [name for name in (*YIELD_POINTS, "beta", "gamma") if getattr(self, name) is not None]
        if given not in [*([name] for name in YIELD_POINTS), ["beta", "gamma"]]:
            raise InputError(
                "a Bouc-Wen law needs one of yield_drift, yield_displacement, yield_shear, or both beta and gamma; "
                f"got {' and '.join(given) or 'none'}"
            )
        a, n = self.each("a", heights.size, above=0), self.each("n", heights.size, at_least=0.25, at_most=50)
        if self.beta is None:
            ultimate, share = a * self.yield_point(stiffnesses, heights), np.full(heights.size, 0.5)
        else:
            beta, gamma = self.each("beta", heights.size), self.each("gamma", heights.size, above=0)
            if np.any(beta + gamma <= 0):
                raise InputError("beta + gamma must be above 0, or the storey hardens without limit and never yields")
            ultimate, share = (a / (beta + gamma)) ** (1 / n), gamma / (beta + gamma)
        # E|x|^n for a standard normal x, and its counterpart in the terms with sign(ẏ).
        even = [2 ** (k / 2) * math.gamma((k + 1) / 2) / math.sqrt(math.pi) for k in n]
        odd = [2 ** (k / 2 + 1) * math.gamma(k / 2 + 1) / math.pi for k in n]
        parameters = np.column_stack([a, a * (1 - share), a * share, n, 1 / ultimate, even, odd])
        steepest, step = a * np.maximum(2 * share, 1), float(np.clip(0.26 / n.max() ** 0.5, 0.08, 0.26))
        table = parameters.astype(np.float32).ravel()
        feedback = float(max(n.max(), 1))
        law = Law(_ADVANCE, _LINEARIZE, table, a, steepest, ultimate / a, step, has_state=True, feedback=feedback)
        return law._replace(plastic=True, by_loops=feedback >= _SHARP)
