"""The most probable weights of the terms, in each of many windows."""

import math
from typing import NamedTuple

import numpy as np

import riskcore as rc
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import INNER, OUTER, REORDER
from riskcore_models.multiscale.terms import DOWN, FALL, RISE, TERMS, UP, bar_scale, fill, typical

NU = 5.0
LEAST_CONSTANT = 0.01
# Of the constant, fast and slow terms, and of one side's move and trend.
PRIOR_ON_CLOSES = (0.4, 0.1, 0.75, 0.3, 0.15)
PRIOR_ON_BARS = (0.15, 0.6, 0.7, 0.25, 0.15)
PRIOR_SPREAD = (0.15, 0.15, 0.3, 0.3, 0.15)

# After the weights, a row of estimates has these.
SIZE, SCALE, BARS, ESTIMATES = range(TERMS, TERMS + 4)

_FREE = len(PRIOR_SPREAD)
_TOLERANCE, _STEPS, _SWEEPS = 1e-5, 500, 200
_INFORMATION = NU / (2 * (NU + 3))
_CHUNK = 32

_SQUARE, _VARIANCE, _SLOPE, _BEND, _BAR, _DAY_ROWS = range(6)
_PRIOR, _POINT, _TRIAL, _STEP, _GRADIENT, _HESSIAN = range(6)


class Workspace(NamedTuple):
    """Room for the terms, for other values of each day, and for a step of the search."""

    terms: rc.Array
    daily: rc.Array
    search: rc.Array


def workspace(days: int) -> Workspace:
    shapes = (TERMS, days + 1), (_DAY_ROWS, days + 1), (_HESSIAN + _FREE, _FREE)
    return Workspace(*map(np.empty, shapes))


@rc.jit(**INNER, forceinline=True)
def _row(weight: int, side: int) -> int:
    """Give the row of a free weight's term. ``side`` is DOWN or UP."""
    return weight if weight < DOWN else weight + side - DOWN


@rc.jit(**INNER, fastmath=REORDER)
def _score(point: rc.Array, side: int, work: Workspace) -> float:
    """Return the log posterior, up to a constant, and leave the variances in the workspace."""
    terms, squares, variance = work.terms, work.daily[_SQUARE], work.daily[_VARIANCE]
    w0, w1, w2, w3, w4 = point[0], point[1], point[2], point[3], point[4]
    fast, slow, moves, trend = terms[1], terms[2], terms[side], terms[side + 1]
    for t in range(len(variance)):
        variance[t] = w0 + w1 * fast[t] + w2 * slow[t] + w3 * moves[t] + w4 * trend[t]
    value, days = 0.0, len(variance) - 1
    for first in range(0, days, _CHUNK):  # one logarithm serves the product of many days
        inside, outside = 1.0, 1.0
        for t in range(np.uintp(first), np.uintp(min(first + _CHUNK, days))):
            inside *= variance[t]
            outside *= (NU - 2) * variance[t] + squares[t]
        value += NU / 2 * math.log(inside) - (NU + 1) / 2 * math.log(outside)
    for i in range(_FREE):
        distance = (point[i] - work.search[_PRIOR, i]) / PRIOR_SPREAD[i]
        value -= distance * distance / 2
    return value


@rc.jit(**INNER, fastmath=REORDER)
def _differentiate(side: int, work: Workspace) -> None:
    """Fill in the gradient and the expected information, at the point that was last scored."""
    terms, daily, search = work
    days = daily.shape[1] - 1
    squares, variance, slope, bend = daily[_SQUARE], daily[_VARIANCE], daily[_SLOPE], daily[_BEND]
    for t in range(days):
        inverse, share = 1 / variance[t], squares[t] / ((NU - 2) * variance[t] + squares[t])
        slope[t] = ((NU + 1) * share - 1) * inverse / 2
        bend[t] = _INFORMATION * inverse * inverse
    for i in range(_FREE):
        one, total, precision = terms[_row(i, side)], 0.0, 1 / PRIOR_SPREAD[i] / PRIOR_SPREAD[i]
        for t in range(days):
            total += slope[t] * one[t]
        search[_GRADIENT, i] = total - precision * (search[_POINT, i] - search[_PRIOR, i])
        for j in range(i + 1):
            other, total = terms[_row(j, side)], precision * (i == j)
            for t in range(days):
                total += bend[t] * one[t] * other[t]
            search[_HESSIAN + i, j] = search[_HESSIAN + j, i] = total


@rc.jit(**INNER, fastmath={"contract"})
def _aim(search: rc.Array) -> float:
    """Maximise the quadratic model within the bounds, one weight at a time. Return the slope."""
    compact()
    for i in range(_FREE):
        search[_STEP, i] = 0.0
    slope = 0.0
    for _ in range(_SWEEPS):
        gained = 0.0
        for i in range(_FREE):
            pull, bend = search[_GRADIENT, i], search[_HESSIAN + i, i]
            for j in range(_FREE):
                pull -= search[_HESSIAN + i, j] * search[_STEP, j]
            room = search[_POINT, i] + search[_STEP, i] - (LEAST_CONSTANT if i == 0 else 0.0)
            move = max(pull / bend, -room)
            search[_STEP, i] += move
            gained, slope = gained + bend * move * move, slope + search[_GRADIENT, i] * move
        if gained <= 1e-4 * slope:
            break
    return slope


@rc.jit(inline="always")
def _climb(side: int, work: Workspace) -> float:
    """Climb from the prior's mean by Fisher scoring. Return the top, or NaN if there is none."""
    search = work.search
    point, trial = search[_POINT], search[_TRIAL]
    for i in range(_FREE):
        point[i], search[_STEP, i] = search[_PRIOR, i], 0.0
    value, slope, length = -math.inf, 0.0, 1.0
    for _ in range(_STEPS):
        for i in range(_FREE):
            trial[i] = max(point[i] + length * search[_STEP, i], 0.0)
        reached = _score(trial, side, work)
        if not reached > value + 0.1 * length * slope:
            length /= 2
            continue
        for i in range(_FREE):
            point[i] = trial[i]
        _differentiate(side, work)
        value, slope, length = reached, _aim(search), 1.0
        if slope < _TOLERANCE:
            return value
    return math.nan


@rc.jit(inline="always")
def _prepare(returns: rc.Array, bars: rc.Array, estimates: rc.Array, work: Workspace) -> None:
    """Fill in the scales, the terms, the squared returns and the prior."""
    days = len(returns)
    used = work.daily[_BAR, :days]
    size = typical(returns, work.terms[0])
    offered, kept, over_square = 0, 0, 1 / (size * size)
    for t in range(days):
        used[t], work.daily[_SQUARE, t] = bars[t], returns[t] * returns[t] * over_square
        offered += bars[t] > 0
    scale = 0.0
    for _ in range(2):  # bars that were passed over must not set the scale of the others
        scale, kept = bar_scale(returns, used) if offered else 0.0, 0
        for t in range(days):
            used[t] = bars[t]
        fill(returns, used, size, scale, work.terms)
        for t in range(days):
            kept += used[t] > 0
        if kept == offered or not kept:
            break
    estimates[SIZE], estimates[SCALE], estimates[BARS] = size, scale, kept / days
    for i in range(_FREE):
        gap = PRIOR_ON_BARS[i] - PRIOR_ON_CLOSES[i]
        work.search[_PRIOR, i] = PRIOR_ON_CLOSES[i] + gap * kept / days


@rc.jit(**OUTER)
def fit_windows(
    returns: rc.Array,
    bars: rc.Array,
    strides: tuple[int, int],
    estimates: rc.Array,
    residuals: rc.Array,
    sigma: rc.Array,
    work: Workspace,
) -> bool:
    """Fit a window of the returns and bars per row of ``residuals``. False if a fit fails."""
    compact()
    days = residuals.shape[1]
    for t in range(days + 1):
        work.terms[0, t] = 1.0
    for row in range(len(residuals)):
        first, first_bar, found = row * strides[0], row * strides[1], estimates[row]
        window = returns[first : first + days]
        _prepare(window, bars[first_bar : first_bar + days], found, work)
        best = -math.inf
        for side in range(DOWN, TERMS, UP - DOWN):
            value = _climb(side, work)
            if math.isnan(value):
                return False
            if value > best:
                best, variance = value, work.daily[_VARIANCE]
                found[DOWN] = found[FALL] = found[UP] = found[RISE] = 0.0
                for i in range(_FREE):
                    found[_row(i, side)] = work.search[_POINT, i]
                size, standardised = found[SIZE], residuals[row]
                for t in range(days):
                    standardised[t] = window[t] / (size * math.sqrt(variance[t]))
                sigma[row] = size * math.sqrt(variance[days])
    return True
