"""Quasi-stationary statistical linearization (Mitseas 2015, eqs. 3.12–3.16), one frequency in each lane.

This is the only banded solve in the frequency domain. The analytical method steps through time under one load, and
cannot give a steady state under a separate force on each floor.
"""

import math
from typing import NamedTuple

import numpy as np

from rbdo._errors import ConvergenceError
from rbdo._scope import check_storeys_only
from rbdo._stationary import grid, least_damping
from rbdo._types import Array
from rbdo.excitation import GroundMotion
from rbdo.lanes import NARROW, Lanes, Pointer, Single, buffer, helper, kernel, narrow, total
from rbdo.published._states import States
from rbdo.published._system import CV, KY, SS, SV, System, system, update
from rbdo.structures import ShearBuilding

# A storey's moments: E[y²], E[ẏ²], E[s²] and E[ẏs], as a hysteresis law takes them, then its floor's E[ü²], and
# the part of E[y²] that lies in the lowest lanes of the grid.
DRIFT, VELOCITY, STATE, CROSS, ACCELERATION, CREEP = range(6)

_TOLERANCE = 1e-4  # on the logarithm of each variance
_MOST_ITERATIONS = 2000
_CREEPING = 0.3  # the share of a drift's variance in the lowest frequencies, above which it has no steady state


class _Loads(NamedTuple):
    forces: Single  # on each floor for a unit ground acceleration, one row for each independent process
    ground: np.float32  # 1 to add the ground's acceleration to the floor's
    unit: np.float32  # 1/kg. Forces and matrices are per unit of the mean mass, to stay within single precision
    dense: Single  # the damping that is not in the storeys
    band: int


def linearize(building: ShearBuilding, motion: GroundMotion, states: States, correlated: bool) -> tuple[Array, int]:
    """The moments for a unit gain, (states, storeys, DRIFT … CREEP), and the most iterations of any state."""
    check_storeys_only(building)
    n, masses = building.storeys, building.masses
    frequencies = grid(motion, least_damping(building, motion), building.assembly.modes[0][0])
    dense = np.diag(building.assembly.mass_damping * masses)
    if building.assembly.modal_damping is not None:
        dense += building.assembly.modal_damping
    unit, forces = 1 / masses.mean(), masses[None] if correlated else np.diag(masses)
    loads = _Loads(
        (-unit * forces).astype(np.float32),
        np.float32(correlated),
        np.float32(unit),
        (unit * dense).astype(np.float32),
        building.assembly.band,
    )
    variance = frequencies.variance[states.rows]
    moments, iterations = np.zeros((states.rows.size, n, 6)), np.zeros(states.rows.size, int)
    _solve(
        system(building),
        loads,
        frequencies.omega.astype(np.float32),
        np.where(frequencies.power > 1e-20, frequencies.power, 0).astype(np.float32),
        states.rows,
        states.gains * variance,
        building.yield_displacements,
        buffer(2, n + 1, n, NARROW),
        buffer(4, n, 5, NARROW),
        np.zeros((4, n, 4)),
        moments,
        iterations,
    )
    # A drift that piles up at the grid's lowest frequencies is finite only because the grid ends.
    bounded = np.all(moments[..., CREEP] <= _CREEPING * moments[..., DRIFT], axis=1)
    if not (steady := bounded & (iterations > 0) & np.isfinite(moments).all(axis=(1, 2))).all():
        at = int(steady.argmin())
        raise ConvergenceError(
            "the quasi-stationary linearization did not converge where the ground acceleration has a standard "
            f"deviation of {math.sqrt(states.gains[at] * variance[at]):.3g} m/s²: a storey yields so far, or hardens "
            "so little, that it has no steady state. Check the units and post_yield_ratio, or use another method"
        )
    return moments * variance[:, None, None], int(iterations.max())


@helper
def _times(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """(a + ib)(c + id)."""
    return a * c - b * d, a * d + b * c


@helper
def _factorize(s: System, loads: _Loads, coefficients: Pointer, w: Pointer, re: Pointer, im: Pointer) -> None:
    """K(ω) + iωC − ω²M = LDLᵀ (eq. 3.13). The diagonal gets 1/D, and the lower triangle L."""
    n, band, omega = s.per_mass.size, loads.band, w[0]
    for i in range(n):
        for j in range(i, min(i + band + 1, n)):
            re[i * n + j], im[i * n + j] = 0, omega * loads.dense[i, j]
        c = coefficients + 4 * i
        lag = s.hysteretic[i] * c[SV] * omega / (omega * omega + c[SS] * c[SS])
        a, b = loads.unit * (c[KY] + lag * omega), loads.unit * (c[CV] * omega - lag * c[SS])
        re[i * n + i] = a - omega * omega * (loads.unit / s.per_mass[i])
        im[i * n + i] += b
        if i:
            below = (i - 1) * (n + 1)
            re[below], im[below] = re[below] + a, im[below] + b
            re[below + 1], im[below + 1] = re[below + 1] - a, im[below + 1] - b
    for i in range(n):
        pivot, last = i * (n + 1), min(i + band + 1, n)
        size = 1 / (re[pivot] * re[pivot] + im[pivot] * im[pivot])
        re[pivot], im[pivot] = re[pivot] * size, -im[pivot] * size
        for j in range(i + 1, last):
            a, b = _times(re[i * n + j], im[i * n + j], re[pivot], im[pivot])
            re[j * n + i], im[j * n + i] = a, b
            for k in range(j, last):
                p, q = _times(a, b, re[i * n + k], im[i * n + k])
                re[j * n + k], im[j * n + k] = re[j * n + k] - p, im[j * n + k] - q


@helper
def _substitute(n: int, band: int, forces: Single, re: Pointer, im: Pointer) -> None:
    """The floor displacements under `forces`, into the row below the factors."""
    x, y = re + n * n, im + n * n
    for i in range(n):
        x[i], y[i] = forces[i], 0
        for j in range(max(i - band, 0), i):
            p, q = _times(re[i * n + j], im[i * n + j], x[j], y[j])
            x[i], y[i] = x[i] - p, y[i] - q
    for i in range(n - 1, -1, -1):
        a, b = _times(x[i], y[i], re[i * n + i], im[i * n + i])
        for j in range(i + 1, min(i + band + 1, n)):
            p, q = _times(re[j * n + i], im[j * n + i], x[j], y[j])
            a, b = a - p, b - q
        x[i], y[i] = a, b


@helper
def _moments(s: System, loads: _Loads, omega: Single, power: Single, work: Single, storeys: Single, out: Array) -> None:
    """Eqs. 3.15, 3.16 and 6.6, for the coefficients in `storeys`."""
    n, re, im = s.per_mass.size, narrow(work[0]), narrow(work[1])
    coefficients, sums, x, y = narrow(storeys[2]), narrow(storeys[3]), re + n * n, im + n * n
    for i in range(5 * n):
        sums[i] = 0
    for k in range(omega.size // NARROW):
        _factorize(s, loads, coefficients, narrow(omega) + k, re, im)
        square, weight = narrow(omega)[k] * narrow(omega)[k], narrow(power)[k]
        for process in range(len(loads.forces)):
            _substitute(n, loads.band, loads.forces[process], re, im)
            for i in range(n):
                a, b, c, m = loads.ground - square * x[i], square * y[i], coefficients + 4 * i, sums + 5 * i
                m[ACCELERATION] += weight * (a * a + b * b)
                a, b = (x[i] - x[i - 1], y[i] - y[i - 1]) if i else (x[0], y[0])
                drift = weight * (a * a + b * b)
                m[DRIFT] += drift
                m[VELOCITY] += drift * square
                m[STATE] += drift * square / (square + c[SS] * c[SS])  # s = SV·ẏ/(iω − SS)
        for i in range(n if k == 0 else 0):
            out[i, CREEP] = total(sums[5 * i + DRIFT])
    for i in range(n):
        c, m = coefficients + 4 * i, sums + 5 * i
        m[CROSS] = -c[SV] * c[SS] * m[STATE]
        m[STATE] *= c[SV] * c[SV]
        for j in range(5):
            out[i, j] = total(m[j])


@helper
def _linearize_about(s: System, guess: Array, gain: float, storeys: Single) -> None:
    """`guess` has the logarithms of a storey's three variances for a unit gain, then the correlation of ẏ and s."""
    moments = narrow(storeys[0])
    for i in range(len(guess)):
        for j in range(CROSS):
            moments[4 * i + j] = gain * math.exp(guess[i, j])
        moments[4 * i + CROSS] = gain * guess[i, CROSS] * math.exp((guess[i, VELOCITY] + guess[i, STATE]) / 2)
    update(s, moments, narrow(storeys[1]), narrow(storeys[2]))


@helper
def _residuals(found: Array, guess: Array, residual: Array) -> float:
    worst = 0.0
    for i in range(len(guess)):
        for j in range(CROSS):
            residual[i, j] = math.log(found[i, j] + 1e-300) - guess[i, j]
        residual[i, CROSS] = (
            found[i, CROSS] / math.sqrt(found[i, VELOCITY] * found[i, STATE] + 1e-300) - guess[i, CROSS]
        )
        for j in range(4):
            worst += residual[i, j] ** 2
    return math.sqrt(worst / len(guess))


@kernel
def _solve(
    s: System,
    loads: _Loads,
    omega: Single,
    power: Single,
    rows: np.ndarray,
    gains: Array,
    yields: Array,
    work: Single,
    storeys: Single,
    scratch: Array,
    out: Array,
    iterations: np.ndarray,
) -> None:
    """Each state starts from the one before. A state that fails, and all after it, keep 0 iterations."""
    n, guess, residual, previous, relaxation = s.per_mass.size, scratch[0], scratch[1], scratch[2], scratch[3]
    for state in range(rows.size):
        gain, found = gains[state], out[state]
        if state == 0 or not len(s.laws) or not 0.5 * gains[state - 1] < gain < 2 * gains[state - 1]:
            for i, j in np.ndindex(n, 4):
                guess[i, j] = 0
            _linearize_about(s, guess, 0.0, storeys)
            _moments(s, loads, omega, power[rows[state]], work, storeys, found)
            if not len(s.laws):
                iterations[state] = 1
                continue
            # Start from the elastic response, held below yield: far above it the linear law may be unstable.
            _residuals(found, guess, residual)
            for i, j in np.ndindex(n, CROSS):
                guess[i, j] = residual[i, j] - max(math.log(4 * gain * found[i, DRIFT] / yields[i] ** 2), 0.0)
        for i, j in np.ndindex(n, 4):
            previous[i, j], relaxation[i, j] = 0, 0.7
        for iteration in range(1, _MOST_ITERATIONS):
            _linearize_about(s, guess, gain, storeys)
            _moments(s, loads, omega, power[rows[state]], work, storeys, found)
            if _residuals(found, guess, residual) < _TOLERANCE:
                iterations[state] = iteration
                break
            for i in range(n):
                # Aitken's relaxation, storey by storey: near yield the damping is so steep that a full step oscillates.
                along = change = largest = 0.0
                for j in range(4):
                    along += previous[i, j] * (previous[i, j] - residual[i, j])
                    change += (previous[i, j] - residual[i, j]) ** 2
                    largest = max(largest, abs(residual[i, j]))
                factor = relaxation[i, 0]
                if iteration > 1:
                    factor *= min(max(along / change, 0.2), 1.5) if along > 0 else 1.2
                relaxation[i, 0] = min(max(factor, 0.01), 1 / (1 + iteration / 50), 0.5 / (largest + 1e-30))
                for j in range(4):
                    guess[i, j] += relaxation[i, 0] * residual[i, j]
                    previous[i, j] = residual[i, j]
        if not iterations[state]:
            return
