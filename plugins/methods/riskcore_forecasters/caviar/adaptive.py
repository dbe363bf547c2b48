"""RQ of the adaptive form at many points at once, for the random search."""

import numpy as np

import riskcore as rc
from riskcore_forecasters.numerics.exponential import clipped_exp

# For returns in units of the window's historical VaR.
_LEAST_STEP, _LEAST_G, _GREATEST_G = 0.005, 8.0, 64.0
_CHAOS = 8.0
"""Beyond this β₁G, a day can widen the gap between two paths, and RQ turns to noise."""


def coefficients(points: rc.Array) -> rc.Array:
    """Turn points of the unit square into a row of β₁ and a row of G."""
    sharpness = _LEAST_G * (_GREATEST_G / _LEAST_G) ** points[:, 1]
    return np.array([_LEAST_STEP * (_CHAOS / _LEAST_STEP / sharpness) ** points[:, 0], sharpness])


@rc.jit(fastmath={"contract"})
def mean_losses(returns: rc.Array, p: float, start: float, table: rc.Array) -> rc.Array:
    """Return RQ over pn for each column (β₁, G)."""
    count = table.shape[1]
    step, sharpness, var, total = table[0], table[1], np.empty(count), np.empty(count)
    for j in range(count):
        var[j], total[j] = start, 0.0
    for y in returns:
        for j in range(count):
            now = var[j]
            total[j] += max(-y - now, 0.0) + p * (y + now)
            var[j] = now + step[j] * (1 / (1 + clipped_exp(sharpness[j] * (y + now))) - p)
    for j in range(count):
        total[j] /= p * len(returns)
    return total
