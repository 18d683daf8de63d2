"""An inverse FFT with one record in each lane.

scipy's takes three times as long as the time history that follows it, and leaves the records in rows. This one
writes them as the integrator reads them.
"""

import math
from functools import lru_cache

import numpy as np

from rbdo.lanes import NARROW, WIDE, Lanes, Pointer, Single, buffer, helper, kernel, narrow

_GROUPS = WIDE // NARROW
_SIN_3 = math.sin(2 * math.pi / 3)
_COS_5, _SIN_5 = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
_COS_25, _SIN_25 = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)


@lru_cache(maxsize=8)
def _plan(size: int) -> tuple[np.ndarray, np.ndarray, Single]:
    """The radices, the place of each frequency before the first pass, and the roots of unity."""
    radices, rest = [], size
    for radix in (5, 3, 4, 2):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    assert rest == 1
    angles = 2 * np.pi * np.arange(size) / size
    places = np.argsort(np.arange(size).reshape(radices).T.ravel())
    return np.array(radices), places, np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)


def sum_series(coefficients: Single, in_frequency: Single, in_time: Single, size: int) -> Single:
    """Σ over terms of in_time · irfft(in_frequency · coefficients, size), unnormalized: (instants, `WIDE`).

    `coefficients` is (frequencies, real and imaginary, `WIDE`), and stops below the Nyquist frequency. The factors
    are (terms, frequencies) and (terms, instants). `size` has no prime factor above 5.
    """
    assert 2 * len(coefficients) <= size and in_time.shape[1] <= size + 1
    out, work = buffer(in_time.shape[1], WIDE), buffer(size, 2, NARROW)
    _sum(coefficients, np.ascontiguousarray(in_frequency), np.ascontiguousarray(in_time), *_plan(size), work, out)
    return out


@helper
def _turned(x: Pointer, roots: Single, root: int) -> tuple[Lanes, Lanes]:
    return x[0] * roots[root, 0] - x[1] * roots[root, 1], x[0] * roots[root, 1] + x[1] * roots[root, 0]


@helper
def _pair(x: Pointer, y: Pointer, re: Lanes, im: Lanes, p: Lanes, q: Lanes) -> None:
    """x, y = (re + i·im) ± i·(p + i·q)."""
    x[0], x[1], y[0], y[1] = re - q, im + p, re + q, im - p


@helper
def _butterfly(x: Pointer, gap: int, radix: int, roots: Single, root: int) -> None:
    ar, ai = x[0], x[1]
    br, bi = _turned(x + gap, roots, root)
    if radix == 2:
        x[0], x[1], x[gap], x[gap + 1] = ar + br, ai + bi, ar - br, ai - bi
        return
    cr, ci = _turned(x + 2 * gap, roots, 2 * root)
    if radix == 3:
        x[0], x[1] = ar + br + cr, ai + bi + ci
        _pair(x + gap, x + 2 * gap, ar - 0.5 * (br + cr), ai - 0.5 * (bi + ci), _SIN_3 * (br - cr), _SIN_3 * (bi - ci))
        return
    dr, di = _turned(x + 3 * gap, roots, 3 * root)
    if radix == 4:
        _pair(x, x + 2 * gap, ar + cr, ai + ci, bi + di, -(br + dr))
        _pair(x + gap, x + 3 * gap, ar - cr, ai - ci, br - dr, bi - di)
        return
    er, ei = _turned(x + 4 * gap, roots, 4 * root)
    br, bi, er, ei = br + er, bi + ei, br - er, bi - ei
    cr, ci, dr, di = cr + dr, ci + di, cr - dr, ci - di
    x[0], x[1] = ar + br + cr, ai + bi + ci
    re, im = ar + _COS_5 * br + _COS_25 * cr, ai + _COS_5 * bi + _COS_25 * ci
    _pair(x + gap, x + 4 * gap, re, im, _SIN_5 * er + _SIN_25 * dr, _SIN_5 * ei + _SIN_25 * di)
    re, im = ar + _COS_25 * br + _COS_5 * cr, ai + _COS_25 * bi + _COS_5 * ci
    _pair(x + 2 * gap, x + 3 * gap, re, im, _SIN_25 * er - _SIN_5 * dr, _SIN_25 * ei - _SIN_5 * di)


@kernel
def _sum(
    coefficients: Single,
    in_frequency: Single,
    in_time: Single,
    radices: np.ndarray,
    places: np.ndarray,
    roots: Single,
    work: Single,
    out: Single,
) -> None:
    """Decimation in time, in place. Two real records make one complex one: a + i·b."""
    x, size = narrow(work), places.size
    for term in range(len(in_time)):
        for group in range(0, _GROUPS, 2):
            for i in range(2 * size):
                x[i] = 0
            for k in range(len(coefficients)):
                c, f = narrow(coefficients) + 2 * _GROUPS * k + group, in_frequency[term, k]
                ar, br, ai, bi = f * c[0], f * c[1], f * c[_GROUPS], f * c[_GROUPS + 1]
                if k:
                    _pair(x + 2 * places[k], x + 2 * places[size - k], ar, br, ai, bi)
                else:
                    x[0], x[1] = ar, br
            span = 1
            for radix in radices:
                stride = size // (span * radix)
                for start in range(0, size, span * radix):
                    for k in range(span):
                        _butterfly(x + 2 * (start + k), 2 * span, radix, roots, k * stride)
                span *= radix
            for t in range(len(out)):
                row, at = narrow(out) + _GROUPS * t + group, 2 * t if t < size else 0
                row[0] += in_time[term, t] * x[at]
                row[1] += in_time[term, t] * x[at + 1]
