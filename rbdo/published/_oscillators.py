"""The oscillator that has a storey's two variances (Mitseas 2015, eqs. 3.17–3.19), and its averaged equation (3.26).

With D = (ω_aux² − ω²)² + β²ω², the two integrals are the gradient of ∫S·ln D dω in ω_aux⁴ and β² − 2ω_aux². That
function is strictly concave, so there is at most one solution, and Newton's matrix is never singular.
"""

import math

import numba
import numpy as np

from rbdo._stationary import LEAST_DAMPING, Grid, grid
from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.lanes import kernel
from rbdo.published._states import States

_TOLERANCE = 1e-6


def match(motion: GroundMotion, states: States, drift: Array, velocity: Array) -> tuple[np.ndarray, ...]:
    """ω_aux, β_aux, πS(ω_aux)/ω_aux² for a unit gain, and whether eqs. 3.18 and 3.19 were met: each (states, storeys).

    `drift` and `velocity` are variances for a unit gain. Where no oscillator has both, it is the one that would
    have them under white noise of the density at ω = σ_ẏ/σ_y.
    """
    frequencies = grid(motion, 1.0, motion.cutoff)
    # A silent instant has no response to match, so it takes the oscillator of the nearest that has.
    shift = frequencies.source[states.rows] - states.rows
    source, storeys = np.arange(len(drift)) + shift, drift.shape[1]
    rows, loud = np.repeat(states.rows[source], storeys), np.repeat(shift == 0, storeys)
    yy, vv, instants = drift[source].ravel(), velocity[source].ravel(), motion.times[rows]

    def forcing(omega: Array) -> Array:
        return np.pi * motion.unmodulated(omega, instants) / omega**2

    plain = np.sqrt(vv / yy)
    plain_beta = np.maximum(forcing(plain) / yy, 2 * LEAST_DAMPING * plain)
    found, todo = np.column_stack([plain, plain_beta, np.zeros(yy.size)]), np.arange(yy.size)
    damping, lowest = float(np.min(plain_beta / (2 * plain))), float(plain.min())
    for _ in range(4):
        frequencies = grid(motion, damping, lowest)
        found[todo] = _attempt(frequencies, rows[todo], yy[todo], vv[todo], plain[todo], plain_beta[todo])
        omega, beta = found[todo, :2].T
        # An oscillator narrower than the grid was made for is solved again.
        narrow = beta / (2 * omega) * np.minimum(omega / lowest, 1) < 0.7 * min(damping, 0.04)
        todo = todo[narrow & (omega < motion.cutoff) & (omega > 0.01 * plain[todo])]
        if not todo.size or damping <= LEAST_DAMPING:
            break
        damping = max(min(damping, 0.04) / 4, LEAST_DAMPING)
    found[todo, 2] = 0
    matched = (found[:, 2] > 0) & (found[:, 0] < motion.cutoff)
    omega, beta = np.where(matched, found[:, :2].T, [plain, plain_beta])
    driven = np.where(matched, forcing(omega), beta * yy) * loud
    return tuple(part.reshape(drift.shape) for part in (omega, beta, driven, matched))


def _attempt(frequencies: Grid, rows: np.ndarray, yy: Array, vv: Array, omega: Array, beta: Array) -> Array:
    found, variance = np.column_stack([omega, beta, np.zeros(omega.size)]), frequencies.variance[rows]
    _newton(frequencies.omega**2, frequencies.power, rows, yy / variance, vv / variance, found)
    return found


@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _integrals(squares: Array, power: Array, omega: float, beta: float) -> tuple[float, ...]:
    """Eqs. 3.18 and 3.19, then the derivatives of their logarithms in ln ω_aux and in ln β_aux."""
    w, b = omega * omega, beta * beta
    yy = vv = yw = vw = yb = vb = 0.0
    for k in range(squares.size):
        x = squares[k]
        inverse = 1 / ((w - x) * (w - x) + b * x)
        term = power[k] * inverse
        yy += term
        vv += term * x
        yw += term * inverse * (w - x)
        vw += term * inverse * (w - x) * x
        yb += term * inverse * x
        vb += term * inverse * x * x
    return yy, vv, -4 * w * yw / yy, -4 * w * vw / vv, -2 * b * yb / yy, -2 * b * vb / vv


@kernel
def _newton(squares: Array, power: Array, rows: np.ndarray, drift: Array, velocity: Array, found: Array) -> None:
    """From the ω and β in `found`, whose last column becomes 1 where they converge."""
    for k in range(rows.size):
        omega, beta = found[k, 0], found[k, 1]
        best, step, by_omega, by_beta = np.inf, 0.0, 0.0, 0.0
        for _ in range(80):
            trial_omega, trial_beta = omega * math.exp(step * by_omega), beta * math.exp(step * by_beta)
            yy, vv, yw, vw, yb, vb = _integrals(squares, power[rows[k]], trial_omega, trial_beta)
            y, v = math.log(drift[k] / yy), math.log(velocity[k] / vv)
            miss = math.hypot(y, 3 * (v - y))
            if not miss < best:
                step /= 3
                if step < 1e-6:
                    break
                continue
            omega, beta, best = trial_omega, trial_beta, miss
            if miss < _TOLERANCE:
                found[k, 2] = 1
                break
            determinant = yw * vb - yb * vw
            by_omega, by_beta = (y * vb - v * yb) / determinant, (v * yw - y * vw) / determinant
            step = 1 / max(1.0, 2 * abs(by_omega), abs(by_beta))
        found[k, 0], found[k, 1] = omega, beta
