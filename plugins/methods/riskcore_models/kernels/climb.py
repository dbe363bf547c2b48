"""From one start to the maximum above it."""

import math

import riskcore as rc
from riskcore_models.kernels.densities import log_likelihood
from riskcore_models.kernels.layout import BETA, GAIN, INNER, LOSS, SLACK
from riskcore_models.kernels.maxima import leads_to_known
from riskcore_models.kernels.newton import aim
from riskcore_models.kernels.recursion import chain, recurse
from riskcore_models.kernels.regressor import add_to_chain, add_to_lanes
from riskcore_models.kernels.workspace import Workspace

# In log-likelihood. The step that falls under a tolerance is still taken, which squares the error.
_PEAK_TOLERANCE, _PLATEAU_TOLERANCE = 1e-5, 1e-7
# For a lower maximum, the tolerance is this share of what it lacks to the highest.
_RIVAL_TOLERANCE = 0.1
# With a steeper step, the top is too far away to tell which it is.
_NEAR_THE_TOP = 5.0


# Inlined, since numba optimises all that a kernel calls once more for each level of calls.
@rc.jit(inline="always")
def climb(
    asymmetric: bool,
    law: int,
    bounds: rc.Array,
    steps: int,
    days: int,
    exog: rc.Array | None,
    may_stop: bool,
    work: Workspace,
) -> tuple[float, float]:
    """Move x to a local maximum, by Newton steps with backtracking.

    Return its value, or NaN, and the value at the start. If it ``may_stop``, a climb ends once it
    is plain that it cannot win: with NaN on the hill of a known maximum, or near a lower top.
    """
    path, states, gradient, hessian, x, origin, target, free, system, maxima, heights = work
    size = len(x)
    first, value, slope, length = math.nan, -math.inf, 0.0, 1.0
    for step in range(steps):
        trial = -math.inf
        if _is_feasible(x):
            recurse(x, asymmetric, days, path, states)
            add_to_lanes(x, exog, path)
            trial = log_likelihood(x, law, days, path, gradient, hessian)
        if step == 0:
            first = trial
        if not trial > value + 1e-4 * length * slope:
            if step == 0:
                break
            length *= 0.3
            for i in range(size):
                x[i] = origin[i] + length * (target[i] - origin[i])
            continue
        chain(x, law, asymmetric, days, path, states, gradient, hessian)
        add_to_chain(x, exog, asymmetric, path, states, gradient, hessian)
        slope, concave = aim(x, bounds, gradient, hessian, target, free, system)
        if math.isnan(slope):
            break
        value, length = trial, 1.0
        arrived = slope < (_PEAK_TOLERANCE if concave else _PLATEAU_TOLERANCE)
        if may_stop and concave and slope < _NEAR_THE_TOP:
            if leads_to_known(x, value, slope, gradient, hessian, maxima, heights):
                break
            arrived |= slope < _RIVAL_TOLERANCE * (heights[0] - value)
        for i in range(size):
            origin[i], x[i] = x[i], target[i]
        if arrived and _is_feasible(x):
            return value + slope / 2, first
    return math.nan, first


@rc.jit(**INNER)
def _is_feasible(x: rc.Array) -> bool:
    """A step keeps to every bound but that of the largest share."""
    return bool(x[GAIN] >= 0 and x[LOSS] >= 0 and x[BETA] >= 0 and x[SLACK] >= 0)
