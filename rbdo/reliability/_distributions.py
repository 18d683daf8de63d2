"""Distributions as engineers state them: by the mean, and the coefficient of variation or standard deviation.

Each returns a frozen scipy.stats distribution or, where there is no scatter, the mean as a constant.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from rbdo import _checks
from rbdo._errors import InputError


def normal(mean: float, *, cov: float | None = None, std: float | None = None) -> Any:
    """The normal distribution.

    Parameters
    ----------
    mean : float
        In the variable's own unit.
    cov, std : float
        One of them: the coefficient of variation (std/|mean|), or the standard deviation.

    Returns
    -------
    frozen scipy.stats distribution, or float
        With no scatter it is the mean, which `RandomVector` takes as a constant.
    """
    mean, std = _moments(mean, cov, std)
    return stats.norm(mean, std) if std else mean


def lognormal(mean: float, *, cov: float | None = None, std: float | None = None) -> Any:
    """The lognormal distribution, by the moments of the variable itself and not of its logarithm.

    Parameters
    ----------
    mean : float
        In the variable's own unit; above 0.
    cov, std : float
        One of them: the coefficient of variation (std/|mean|), or the standard deviation.

    Returns
    -------
    frozen scipy.stats distribution, or float
        With no scatter it is the mean, which `RandomVector` takes as a constant.
    """
    mean, std = _moments(_checks.positive("the mean of a lognormal variable", mean), cov, std)
    variance = math.log1p((std / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2)) if std else mean


def gamma(mean: float, *, cov: float | None = None, std: float | None = None) -> Any:
    """The gamma distribution on (0, ∞).

    Parameters
    ----------
    mean : float
        In the variable's own unit; above 0.
    cov, std : float
        One of them: the coefficient of variation (std/|mean|), or the standard deviation.

    Returns
    -------
    frozen scipy.stats distribution, or float
        With no scatter it is the mean, which `RandomVector` takes as a constant.
    """
    mean, std = _moments(_checks.positive("the mean of a gamma variable", mean), cov, std)
    return stats.gamma((mean / std) ** 2, scale=std**2 / mean) if std else mean


def gumbel(mean: float, *, cov: float | None = None, std: float | None = None) -> Any:
    """The Gumbel distribution of largest values.

    Parameters
    ----------
    mean : float
        In the variable's own unit.
    cov, std : float
        One of them: the coefficient of variation (std/|mean|), or the standard deviation.

    Returns
    -------
    frozen scipy.stats distribution, or float
        With no scatter it is the mean, which `RandomVector` takes as a constant.
    """
    mean, std = _moments(mean, cov, std)
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale) if std else mean


def weibull(mean: float, *, cov: float | None = None, std: float | None = None) -> Any:
    """The two-parameter Weibull distribution of smallest values, on (0, ∞).

    Parameters
    ----------
    mean : float
        In the variable's own unit; above 0.
    cov, std : float
        One of them: the coefficient of variation (std/|mean|), or the standard deviation.

    Returns
    -------
    frozen scipy.stats distribution, or float
        With no scatter it is the mean, which `RandomVector` takes as a constant.
    """
    mean, std = _moments(_checks.positive("the mean of a Weibull variable", mean), cov, std)
    if not std:
        return mean
    target = math.log1p(_checks.number("the cov of a Weibull variable", std / mean, at_least=1e-5, at_most=1e3) ** 2)
    power = optimize.brentq(lambda p: special.gammaln(1 + 2 * p) - 2 * special.gammaln(1 + p) - target, 1e-6, 50)
    return stats.weibull_min(1 / power, scale=mean / special.gamma(1 + power))


def uniform(mean: float, *, cov: float | None = None, std: float | None = None) -> Any:
    """The uniform distribution on mean ± √3·std.

    Parameters
    ----------
    mean : float
        In the variable's own unit.
    cov, std : float
        One of them: the coefficient of variation (std/|mean|), or the standard deviation.

    Returns
    -------
    frozen scipy.stats distribution, or float
        With no scatter it is the mean, which `RandomVector` takes as a constant.
    """
    mean, std = _moments(mean, cov, std)
    return stats.uniform(mean - math.sqrt(3) * std, 2 * math.sqrt(3) * std) if std else mean


def _moments(mean: float, cov: float | None, std: float | None) -> tuple[float, float]:
    mean = _checks.number("mean", mean)
    if (cov is None) == (std is None):
        raise InputError("give either cov or std, and not both")
    if cov is None:
        return mean, _checks.number("std", std, at_least=0)
    if mean == 0 and cov:
        raise InputError("cov means nothing where the mean is 0: give std")
    return mean, abs(mean) * _checks.number("cov", cov, at_least=0)
