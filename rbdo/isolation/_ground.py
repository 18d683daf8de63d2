"""The Clough-Penzien spectrum with random parameters, and its spectral displacement (Hurtado 2010, 3.3).

A ground motion is a row (ω_g in rad/s, ν_g, A_g in g). The kernels take each row's own spectrum.
"""

import cmath
import math

import numba
import numpy as np
from numpy.typing import ArrayLike

from rbdo._errors import InputError
from rbdo._types import GRAVITY, Array
from rbdo.reliability import RandomVector, gamma, lognormal

_OMEGA_F, _ZETA_F = 2.0, 0.6  # the filter that removes the lowest frequencies
COLUMNS = ("omega_g", "zeta_g", "pga")


def uncertain_spectrum(*, pga: float = 0.25, pga_cov: float = 0.6) -> RandomVector:
    """The soil's frequency `omega_g` (rad/s) and damping ratio `zeta_g`, and `pga` (g), whose mean is given.

    Source: Hurtado (2010), Tables 3.1 and 5.1.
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


@numba.njit(cache=True, nogil=True)
def strong_duration(pga: float) -> float:
    """Equation 3.11, in s; here A_g is in g."""
    return 30.0 * math.exp(-3.254 * pga**0.35)


@numba.njit(cache=True, nogil=True)
def _white_noise(pga: float) -> float:
    """Half of the one-sided G0 of equation 3.6; here A_g is in m/s²."""
    return (pga * GRAVITY / 28.4) ** 2


@numba.njit(cache=True, nogil=True)
def density(omega: float, omega_g: float, zeta_g: float, pga: float) -> float:
    """Equation 3.5, two-sided, in m²/s³."""
    s, soil = omega**2, (2 * zeta_g * omega_g * omega) ** 2
    high_pass = s**2 / ((_OMEGA_F**2 - s) ** 2 + (2 * _ZETA_F * _OMEGA_F * omega) ** 2)
    return _white_noise(pga) * (omega_g**4 + soil) / ((omega_g**2 - s) ** 2 + soil) * high_pass


@numba.njit(cache=True, nogil=True)
def _area(omega: float, omega_g: float, zeta_g: float, pga: float) -> float:
    """The integral of `density` from 0 to ω, by partial fractions: its denominator is Π(ω² + p²) over four p."""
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
    return _white_noise(pga) * total


@numba.njit(cache=True, nogil=True)
def spectral_displacements(ground: Array, omega: Array, damping: Array, non_exceedance: float) -> Array:
    """S_d of equations 3.7–3.10 in m, (n, modes).

    The formulas break down, into the root of a negative number, where the strong motion is a small part of a period.
    They reach that point through S_d = 0, which is what is returned beyond it.
    """
    out = np.zeros((len(ground), len(omega)))
    for i in range(len(ground)):
        omega_g, zeta_g, pga = ground[i, 0], ground[i, 1], ground[i, 2]
        duration = strong_duration(pga)
        for j in range(len(omega)):
            w = omega[j]
            crossings = -w * duration / (math.pi * math.log(non_exceedance))
            if crossings <= 1:
                continue
            transient = -damping[j] / math.expm1(-2 * damping[j] * w * duration)
            clumps = -crossings * math.expm1(-math.sqrt(4 * transient * math.log(crossings)))
            resonant = w * density(w, omega_g, zeta_g, pga) * (math.pi / (4 * transient) - 1)
            variance = 2 * (resonant + _area(w, omega_g, zeta_g, pga)) / w**4
            if clumps > 1 and variance > 0:
                out[i, j] = math.sqrt(2 * math.log(clumps) * variance)
    return out
