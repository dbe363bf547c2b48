"""The maxima of one window's likelihood that are known so far, the highest first.

``maxima`` has a row for each, and ``heights`` its log-likelihood, or −∞ if the row is not in use.
"""

import math

import riskcore as rc
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import INNER

# In log-likelihood. Closer maxima count as one, so that rounding never chooses between them.
_CLEAR_WIN = 1e-4
# How far the quadratic model may be off: a share of the step's slope, and a little more.
_MODEL_ERROR, _LEAST_MODEL_ERROR = 0.3, 1e-3


@rc.jit(**INNER)
def add_maximum(x: rc.Array, value: float, maxima: rc.Array, heights: rc.Array) -> bool:
    """Put x in its place, if it is new and there is one. Tell whether it is now the highest."""
    compact()
    place = 0
    while place < len(heights) and heights[place] > value + _CLEAR_WIN:
        place += 1
    if place == len(heights) or not value > heights[place] + _CLEAR_WIN:
        return False
    for k in range(len(heights) - 1, place - 1, -1):
        heights[k] = value if k == place else heights[k - 1]
        for i in range(len(x)):
            maxima[k, i] = x[i] if k == place else maxima[k - 1, i]
    return place == 0


@rc.jit(**INNER)
def leads_to_known(
    x: rc.Array,
    value: float,
    slope: float,
    gradient: rc.Array,
    hessian: rc.Array,
    maxima: rc.Array,
    heights: rc.Array,
) -> bool:
    """Tell whether x is on the hill of a known maximum.

    It is if the concave quadratic model at x puts that maximum near its own top, which is
    ``slope`` / 2 above ``value``, and also gets its height right. The error allowed shrinks with
    the slope, so a climb that nears a different maximum goes on.
    """
    compact()
    for k in range(len(heights)):
        if heights[k] == -math.inf:
            break
        rise = 0.0
        for i in range(len(x)):
            pull = gradient[i]
            for j in range(len(x)):
                pull += hessian[i, j] * (maxima[k, j] - x[j]) / 2
            rise += pull * (maxima[k, i] - x[i])
        error = abs(rise - slope / 2) + abs(value + rise - heights[k])
        if error < _MODEL_ERROR * slope + _LEAST_MODEL_ERROR:
            return True
    return False
