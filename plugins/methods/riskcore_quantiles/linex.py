"""The Linex forecast of the probability below an order statistic."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv


@lru_cache(maxsize=4096)
def linex_probability(k: float, n: int, a: float) -> float:
    """Return h = log ₁F₁(k; n + 1; a) / a, which is k/(n + 1) at a = 0 and rises with a.

    ₁F₁(k; n + 1; a) is E exp(aY) for Y ~ Beta(k, n − k + 1). It overflows for large a, and its
    series alternates for a < 0, where Kummer's identity gives exp(a) ₁F₁(n + 1 − k; n + 1; −a).
    """
    if abs(a) < 1e-12:
        return k / (n + 1)
    if a < 0:
        return 1 - _log_series(n + 1 - k, n + 1, -a) / -a
    return _log_series(k, n + 1, a) / a


@lru_cache(maxsize=1024)
def probability_interval(k: float, n: int, confidence: float) -> tuple[float, float]:
    """Return the central interval of Beta(k, n − k + 1)."""
    low, high = betaincinv(k, n - k + 1, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(low), float(high)


def _log_series(upper: float, lower: float, x: float) -> float:
    """Return log ₁F₁(upper; lower; x), for 0 < upper < lower and x > 0."""
    # Past j = x the terms fall faster than Poisson probabilities, whose deviation is √x.
    j = np.arange(x + 10 * math.sqrt(x) + 30)
    terms = np.log(x * (upper + j) / ((lower + j) * (j + 1))).cumsum()
    largest = terms.max()
    # Terms too small to count are left out, as exp is slow where it underflows.
    rest = largest + math.log(np.exp(terms[terms > largest - 50] - largest).sum())
    return float(np.logaddexp(0, rest))
