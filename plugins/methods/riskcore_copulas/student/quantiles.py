"""Quantiles of Student's law, which take most of the time of Student's copula."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

import riskcore as rc

_CELL = 0.25
_KNOTS = np.polynomial.chebyshev.chebpts1(8)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_KNOTS))


def quantile(nu: float, p: rc.Array) -> rc.Array:
    """The quantile, by interpolation if there are enough points to repay the table."""
    if np.size(p) > 300 and np.all((p > 1e-16) & (p < 1)):
        return quantiles_by_nu(p)(nu)
    return exact_quantile(nu, p)


def exact_quantile(nu: float, p: rc.Array) -> rc.Array:
    """The quantile, as accurate near 1 as near 0."""
    # For ν of 4 and 6, scipy loses half its digits beside the median. Taylor's series does not.
    g = (p - 0.5) * math.sqrt(nu * math.pi) * math.gamma(nu / 2) / math.gamma((nu + 1) / 2)
    series = g * (1 + (nu + 1) / (6 * nu) * g * g * (1 + (7 * nu + 1) / (20 * nu) * g * g))
    return np.where(np.abs(g) < 0.01, series, np.copysign(stdtrit(nu, np.minimum(p, 1 - p)), g))


def quantiles_by_nu(p: rc.Array) -> Callable[[float], rc.Array]:
    """Give the quantiles of p as a function of ν, at the price of a few exact ones.

    The log of their ratio to the normal quantile z is smooth, so one polynomial of degree 7
    serves for each short stretch of |z|.
    """
    z = ndtri(p)
    position = np.abs(z) / _CELL
    cell = position.astype(np.intp)
    within = 2 * (position - cell) - 1
    knots = -_CELL * (np.arange(cell.max() + 1) + (_KNOTS[:, None] + 1) / 2)
    levels = ndtr(knots)

    def quantiles(nu: float) -> rc.Array:
        first, *others = _TO_COEFFICIENTS @ np.log(exact_quantile(nu, levels) / knots)
        log_ratio = first.take(cell)
        for coefficients in others:
            log_ratio *= within
            log_ratio += coefficients.take(cell)
        return np.asarray(z * np.exp(log_ratio))

    return quantiles
