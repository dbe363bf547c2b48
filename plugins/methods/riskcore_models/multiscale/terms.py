"""The moving averages of a window. Returns, moves and bars are in units of the typical move."""

import math

import riskcore as rc
from riskcore_models.kernels.lanes import compact
from riskcore_models.kernels.layout import INNER, OUTER, REORDER

# The rows of a table of terms. Each has a column per day and one for tomorrow.
CONSTANT, FAST, SLOW, DOWN, FALL, UP, RISE, TERMS = range(8)

FAST_RATE, SLOW_RATE, SIDE_RATE, TREND_RATE = 0.35, 0.035, 0.17, 0.1
TREND_DAYS = 1 / TREND_RATE
JUMP = 5.0
"""A move counts in full up to this multiple of the level before it."""

_START_DAYS = 30
_MOST_OF_MEAN = 10.0
_LEAST_BARS = 20
_LEAST_CONTRAST = 1.15
_NARROWEST_BAR, _WIDEST_BAR = 0.1, 10.0
_NARROWEST_STRETCH, _WIDEST_STRETCH = 1 / 3, 6.0


@rc.jit(**INNER, fastmath=REORDER)
def typical(values: rc.Array, among: rc.Array) -> float:
    """Average the absolute values where ``among`` is positive, none counting over ten means."""
    mean = math.inf
    for _ in range(2):
        total, count, most = 0.0, 0.0, _MOST_OF_MEAN * mean
        for t in range(len(values)):
            value = abs(values[t])
            total += (value if value < most else most) if among[t] > 0 else 0.0
            count += 1.0 if among[t] > 0 else 0.0
        mean = total / count
    return mean


@rc.jit(**INNER)
def bar_scale(returns: rc.Array, bars: rc.Array) -> float:
    """Return the factor from a bar to an absolute return, or 0 if the bars tell nothing of those.

    Sound bars are wider on the days of the larger returns, as a rule by half or more.
    """
    compact()
    move, bar = typical(returns, bars), typical(bars, bars)
    wide = narrow = large = small = 0.0
    for t in range(len(returns)):
        is_large, width = 1.0 * (abs(returns[t]) > move), min(bars[t], _MOST_OF_MEAN * bar)
        wide, large = wide + is_large * width, large + is_large * (width > 0)
        narrow, small = narrow + (1 - is_large) * width, small + (1 - is_large) * (width > 0)
    sound = large + small >= _LEAST_BARS and wide * small > _LEAST_CONTRAST * narrow * large
    return move / bar if sound else 0.0


@rc.jit(**INNER, forceinline=True)
def _damped(move: float, limit: float) -> float:
    return move if move <= limit else limit * (1 + math.log(move / limit))


@rc.jit(**OUTER, fastmath={"contract"})
def fill(returns: rc.Array, bars: rc.Array, size: float, scale: float, terms: rc.Array) -> None:
    """Fill in the terms. A bar of 0 is missing, and one that is passed over is set to 0."""
    compact()
    days, unit = len(returns), 1 / size
    start = 0.0
    for t in range(min(days, _START_DAYS)):
        start += abs(returns[t]) * unit / min(days, _START_DAYS)
    fast = slow = down = up = start
    trend, lately_bar, lately_move = 0.0, 1.0, 1.0
    for t in range(days + 1):
        terms[CONSTANT, t], terms[FAST, t], terms[SLOW, t] = 1.0, fast * fast, slow * slow
        terms[DOWN, t], terms[UP, t] = down * down, up * up
        terms[FALL, t] = TREND_DAYS * trend * (trend - abs(trend)) / 2
        terms[RISE, t] = TREND_DAYS * trend * (trend + abs(trend)) / 2
        if t == days:
            break
        limit = JUMP * max(1.0, fast, slow)
        sign = 1.0 * (returns[t] > 0) - 1.0 * (returns[t] < 0)
        move = _damped(abs(returns[t]) * unit, limit)
        trend += TREND_RATE * (sign * move - trend)
        bar = bars[t] * scale * unit
        bad_tick = bar > _WIDEST_BAR * max(1.0, fast, slow, abs(returns[t]) * unit)
        bar = 0.0 if bad_tick else _damped(bar, limit)
        in_line = _NARROWEST_STRETCH * lately_move <= lately_bar <= _WIDEST_STRETCH * lately_move
        if bar > 0:
            lately_bar += TREND_RATE * (bar - lately_bar)
            lately_move += TREND_RATE * (move - lately_move)
        if in_line and bar > _NARROWEST_BAR * slow:
            move = bar
        else:
            bars[t] = 0.0
        fast += FAST_RATE * (move - fast)
        slow += SLOW_RATE * (move - slow)
        down += SIDE_RATE * ((1 - sign) * move - down)
        up += SIDE_RATE * ((1 + sign) * move - up)
