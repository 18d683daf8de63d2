"""The Clough-Penzien spectrum with random parameters, and its spectral displacement (Hurtado 2010, 3.3).

A ground motion is a row (ω_g in rad/s, ν_g, A_g in g).
"""

import cmath
import math

import numba
import numpy as np
from numpy.typing import ArrayLike

from rbdo._errors import InputError
from rbdo._types import GRAVITY, Array
from rbdo.excitation import CloughPenzien
from rbdo.reliability import RandomVector, gamma, lognormal

_OMEGA_F, _ZETA_F = 2.0, 0.6  # the filter that removes the lowest frequencies
_PEAK_OVER_NOISE = 28.4  # A_g/√(G0/2) in equation 3.6
COLUMNS = ("omega_g", "zeta_g", "pga")


def uncertain_spectrum(*, pga: float = 0.25, pga_cov: float = 0.6) -> RandomVector:
    """The random parameters of an earthquake's spectrum (Hurtado 2010, Tables 3.1 and 5.1).

    Parameters
    ----------
    pga : float
        The mean of the peak ground acceleration, in g.
    pga_cov : float
        Its coefficient of variation.

    Returns
    -------
    RandomVector
        The soil's frequency "omega_g" in rad/s, its damping ratio "zeta_g", and "pga" in g.
    """
    marginals = gamma(20.3, cov=0.448), lognormal(0.32, cov=0.421), lognormal(pga, cov=pga_cov)
    return RandomVector(dict(zip(COLUMNS, marginals, strict=True)))


def checked_ground(ground: ArrayLike) -> Array:
    try:
        rows = np.array(ground, dtype=float, ndmin=2, order="C")
    except (TypeError, ValueError):
        raise InputError(f"ground must be an array of numbers, got {ground!r}") from None
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError(f"ground must have the three columns {', '.join(COLUMNS)}, got shape {rows.shape}")
    if not (valid := np.isfinite(rows) & (rows > 0)).all():
        row, column = np.argwhere(~valid)[0]
        raise InputError(f"{COLUMNS[column]} must be finite and above 0, got {rows[row, column]:g}")
    return rows


def strong_duration(pga: Array) -> Array:
    """Equation 3.11, in s; here A_g is in g."""
    return 30.0 * np.exp(-3.254 * pga**0.35)


def _white_noise(pga: Array) -> Array:
    """Half of the one-sided G0 of equation 3.6; here A_g is in m/s²."""
    return (pga * (GRAVITY / _PEAK_OVER_NOISE)) ** 2


def density(omega: Array, ground: Array) -> Array:
    """Equation 3.5, two-sided, in m²/s³: (rows, frequencies)."""
    omega_g, zeta_g, pga = ground.T[..., None]
    return CloughPenzien.formula(omega, _white_noise(pga), omega_g, zeta_g, _OMEGA_F, _ZETA_F)


@numba.njit(cache=True, nogil=True)
def _area(omega: float, omega_g: float, zeta_g: float) -> float:
    """The integral of a unit `density` from 0 to ω, by partial fractions of its denominator Π(ω² + p²)."""
    if abs(zeta_g - 1) < 1e-7 or abs(zeta_g - _ZETA_F) < 1e-7:  # keep the poles apart
        zeta_g += 2e-7
    soil, high = cmath.sqrt(zeta_g**2 - 1 + 0j), 1j * math.sqrt(1 - _ZETA_F**2)
    poles = (
        omega_g * (zeta_g + soil),
        omega_g * (zeta_g - soil),
        _OMEGA_F * (_ZETA_F + high),
        _OMEGA_F * (_ZETA_F - high),
    )
    total = 0.0
    for k in range(4):
        paired = k > 1 or zeta_g < 1  # conjugate poles add the same real part
        if paired and k % 2:
            continue
        s = -poles[k] * poles[k]
        residue = (omega_g**4 + (2 * zeta_g * omega_g) ** 2 * s) * s * s
        for j in range(4):
            if j != k:
                residue /= s + poles[j] * poles[j]
        total += (2 if paired else 1) * (residue * cmath.atan(omega / poles[k]) / poles[k]).real
    return total


def spectral_displacements(ground: Array, omega: Array, damping: Array, non_exceedance: float) -> Array:
    """S_d of equations 3.7–3.10 in m, (n, modes).

    The formulas break down, into the root of a negative number, where the strong motion is a small part of a period.
    They reach that point through S_d = 0, which is what is returned beyond it.
    """
    noise, durations = _white_noise(ground[:, 2]), strong_duration(ground[:, 2])
    return _displacements(ground, noise, durations, density(omega, ground), omega, damping, non_exceedance)


@numba.njit(cache=True, nogil=True)
def _displacements(
    ground: Array, noise: Array, durations: Array, densities: Array, omega: Array, damping: Array, non_exceedance: float
) -> Array:
    out = np.zeros((len(ground), len(omega)))
    for i in range(len(ground)):
        omega_g, zeta_g, duration = ground[i, 0], ground[i, 1], durations[i]
        for j in range(len(omega)):
            w = omega[j]
            crossings = -w * duration / (math.pi * math.log(non_exceedance))
            if crossings <= 1:
                continue
            transient = -damping[j] / math.expm1(-2 * damping[j] * w * duration)
            clumps = -crossings * math.expm1(-math.sqrt(4 * transient * math.log(crossings)))
            resonant = w * densities[i, j] * (math.pi / (4 * transient) - 1)
            variance = 2 * (resonant + noise[i] * _area(w, omega_g, zeta_g)) / w**4
            if clumps > 1 and variance > 0:
                out[i, j] = math.sqrt(2 * math.log(clumps) * variance)
    return out
