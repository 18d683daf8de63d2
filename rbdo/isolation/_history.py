"""Time histories of a linear building, each under a record of its own spectrum (Hurtado 2010, 3.12–3.14)."""

import math

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from rbdo._types import Array
from rbdo.isolation._ground import density, strong_duration

DT = 0.01  # s
_POINTS, _HARMONICS = 4096, 1024  # the stationary signal repeats after 41 s, and reaches 157 rad/s
_RISE, _DECAY, _TAIL = 2.0, 0.18, 20.0  # Amin and Ang's t1 (s) and c (1/s), and the time after the strong phase (s)


def step_matrix(mass: Array, damping: Array, stiffness: Array) -> Array:
    """(4, 6): the next (v, v̇) from this one and the ground's acceleration at both ends. Exact for a linear ramp."""
    system = np.zeros((6, 6))
    system[:2, 2:4] = np.eye(2)
    system[2:4, :4] = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    system[2, 4], system[4, 5] = -1.0, 1 / DT
    step = linalg.expm(system * DT)[:4]
    step[:, 4] -= step[:, 5]
    return np.ascontiguousarray(step)


def peaks(step: Array, ground: Array, seeds: NDArray[np.uint64]) -> Array:
    """The largest |v_b| and |v_s|, (n, 2). A task for the pool."""
    return _integrate(step, stationary_signals(ground, seeds), ground)


def stationary_signals(ground: Array, seeds: NDArray[np.uint64]) -> Array:
    """Equation 3.12 by FFT, in m/s², with the phases of each row from its own seed."""
    phases = np.array([np.random.default_rng(seed).random(_HARMONICS) for seed in seeds])
    return fft.irfft(_harmonics(ground, phases), _POINTS, norm="forward")


@numba.njit(cache=True, nogil=True)
def _harmonics(ground: Array, phases: Array) -> NDArray[np.complex128]:
    spacing = 2 * math.pi / (_POINTS * DT)
    out = np.zeros((len(ground), _HARMONICS + 1), dtype=np.complex128)
    for i in range(len(ground)):
        for j in range(1, _HARMONICS + 1):
            amplitude = math.sqrt(density(j * spacing, ground[i, 0], ground[i, 1], ground[i, 2]) * spacing)
            angle = 2 * math.pi * phases[i, j - 1]
            out[i, j] = complex(amplitude * math.cos(angle), amplitude * math.sin(angle))
    return out


@numba.njit(cache=True, nogil=True)
def _integrate(step: Array, signals: Array, ground: Array) -> Array:
    out = np.zeros((len(ground), 2))
    state, new = np.empty(6), np.empty(4)
    fading = math.exp(-_DECAY * DT)
    for i in range(len(ground)):
        end = _RISE + strong_duration(ground[i, 2])
        state[:] = 0.0
        envelope = 0.0
        for k in range(1, int((end + _TAIL) / DT) + 1):
            t = k * DT
            if t <= end + DT:
                envelope = min(t / _RISE, 1.0) ** 2 * (math.exp(-_DECAY * (t - end)) if t > end else 1.0)
            else:
                envelope *= fading
            state[4], state[5] = state[5], envelope * signals[i, k % _POINTS]
            for row in range(4):
                total = 0.0
                for column in range(6):
                    total += step[row, column] * state[column]
                new[row] = total
            for row in range(4):
                state[row] = new[row]
            out[i, 0], out[i, 1] = max(out[i, 0], abs(new[0])), max(out[i, 1], abs(new[1]))
    return out
