"""The bilinear law, and its narrow-band linearization."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rbdo._types import Array
from rbdo.lanes import NARROW, Callback, Pointer, at_least, at_most, wide
from rbdo.structures._element import Law
from rbdo.structures._hysteresis import Yielding

_KNOTS = 512  # of the tables, evenly spaced in √v/(1 + √v)


def equivalent_stiffness(v: ArrayLike) -> Array:
    """p in z ≈ p·y + (d/ω)·ẏ, for Rayleigh amplitudes with v = 2E[y²]/x_y² (Mitseas and Beer 2021, eq. 18)."""
    v = np.maximum(np.asarray(v, dtype=float), 1e-3)[..., None]
    # u = 1 + s² removes the root, and a geometric grid in s follows the integrand for any v.
    step = 0.1
    s = np.exp(np.arange(-8, 10, step))
    u = 1 + s**2
    return 1 - 8 / np.pi * step * np.sum((u**-3 + 1 / (v * u)) * 2 * s**3 * np.exp(-(u**2) / v), axis=-1)


def equivalent_damping(v: ArrayLike) -> Array:
    """d in z ≈ p·y + (d/ω)·ẏ (Mitseas and Beer 2021, eq. 17)."""
    v = np.maximum(np.asarray(v, dtype=float), 1e-3)
    return 2 / np.sqrt(np.pi * v) * special.erfc(1 / np.sqrt(v))


@cache
def _tables() -> Array:
    x = np.arange(_KNOTS) / _KNOTS
    v = (x / (1 - x)) ** 2
    return np.concatenate([equivalent_stiffness(v), [0], equivalent_damping(v), [0]])


def _advance(parameters: Pointer, state: Pointer, increment: Pointer, storeys: int, dt: float) -> None:
    z, dy = wide(state), wide(increment)
    for i in range(storeys):
        z[i] = at_most(at_least(z[i] + dy[i], -parameters[i]), parameters[i])


def _linearize(parameters: Pointer, moments: Pointer, equivalent: Pointer, storeys: int, dt: float) -> None:
    """The frequency in the damping term is σ_ẏ/σ_y; the storey's own √(k/m) would be far too high."""
    for i in range(storeys):
        for at in range(4 * i * NARROW, (4 * i + 1) * NARROW):
            yy, vv = max(moments[at], 1e-30), max(moments[at + NARROW], 1e-30)
            root = math.sqrt(2 * yy) / parameters[i]
            x = _KNOTS * root / (1 + root)
            knot = int(x) if x < _KNOTS - 1 else _KNOTS - 1  # a NaN must not index
            p, d, part = storeys + knot, storeys + _KNOTS + 1 + knot, x - knot
            equivalent[at] = parameters[p] + part * (parameters[p + 1] - parameters[p])
            equivalent[at + NARROW] = (parameters[d] + part * (parameters[d + 1] - parameters[d])) * math.sqrt(yy / vv)


_ADVANCE, _LINEARIZE = Callback(_advance), Callback(_linearize)


@dataclass(frozen=True, kw_only=True, eq=False)
class Bilinear(Yielding):
    """Elastic up to `yield_drift` or `yield_displacement`, then hardening kinematically (Mitseas and Beer 2021, 16).

    Parameters
    ----------
    post_yield_ratio, yield_drift, yield_displacement, yield_shear
        As for `Yielding`.
    """

    @staticmethod
    def equivalent(v: ArrayLike) -> tuple[Array, Array]:
        """The narrow-band linear law z ≈ p·y + (d/ω)·ẏ (Mitseas and Beer 2021, eqs. 17 and 18).

        Parameters
        ----------
        v : array_like
            Twice the variance of the drift, over the square of the yield displacement.

        Returns
        -------
        p, d : ndarray
        """
        return equivalent_stiffness(v), equivalent_damping(v)

    def law(self, stiffnesses: Array, heights: Array) -> Law:
        """The law of z in springs of these `stiffnesses` (N/m), in storeys of these `heights` (m)."""
        limit, ones = self.yield_point(stiffnesses, heights), np.ones(heights.size)
        parameters = np.append(limit, _tables()).astype(np.float32)
        return Law(_ADVANCE, _LINEARIZE, parameters, ones, ones, limit, elastic=True, plastic=True, by_loops=True)
