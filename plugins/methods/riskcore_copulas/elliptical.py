"""The CDF of a bivariate elliptical law, by way of Owen's T function."""

import math
from collections.abc import Callable

import numpy as np

import riskcore as rc

MOST_CORRELATION = 0.9999

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)


def elliptical_cdf(
    u: rc.Array,
    v: rc.Array,
    correlation: float,
    quantile: Callable[[rc.Array], rc.Array],
    owens_t: Callable[[rc.Array, rc.Array], rc.Array],
) -> rc.Array:
    """C = (u + v)/2 − T(x, (y/x − ρ)/s) − T(y, (x/y − ρ)/s), less ½ if x and y differ in sign.

    x and y are the quantiles of u and v, and s = √(1 − ρ²). T(x, a) is the mass that the
    uncorrelated law has beyond |x|, between the axis and the ray of slope a.
    """
    # C is continuous at the medians, where the slopes are not defined.
    x, y = (np.where(z == 0, 1e-30, z) for z in (quantile(u), quantile(v)))
    spread = math.sqrt(1 - correlation**2)
    first = u / 2 - owens_t(x, (y / x - correlation) / spread)
    second = v / 2 - owens_t(y, (x / y - correlation) / spread)
    value = first + second - 0.5 * ((x > 0) != (y > 0))
    return np.asarray(np.minimum(np.maximum(value, np.maximum(u + v - 1, 0)), np.minimum(u, v)))


def student_owens_t(x: rc.Array, slope: rc.Array, nu: float) -> rc.Array:
    """T(x, a) = ∫ (1 + x² cosh² z / ν)^(−ν/2) / (2π cosh z) dz, from 0 to asinh a.

    The integrand is smooth on the scale of 1 for every x and ν, so each unit of z gets one
    Gauss-Legendre rule, until the range ends or the integrand no longer counts.
    """
    x, slope = np.broadcast_arrays(x, slope)
    scaled, left = (x * x / nu).ravel(), np.arcsinh(np.abs(slope)).ravel()
    total, open_ = np.zeros(left.size), np.arange(left.size)
    for start in range(40):
        half = np.minimum(left[open_] - start, 1) / 2
        cosh = np.cosh(start + np.outer(_NODES + 1, half))
        heights = np.exp(-nu / 2 * np.log1p(scaled[open_] * cosh * cosh)) / cosh
        total[open_] += half * np.einsum("i,ij->j", _WEIGHTS, heights)
        open_ = open_[(left[open_] > start + 1) & (heights[-1] > 1e-16 * total[open_])]
        if not open_.size:
            break
    return np.asarray(np.copysign(total.reshape(x.shape), slope) / (2 * math.pi))


def correlation_of(tau: float) -> float:
    """ρ = sin(π tau / 2), for every elliptical law."""
    return math.sin(math.pi / 2 * min(max(tau, -1.0), 1.0))
