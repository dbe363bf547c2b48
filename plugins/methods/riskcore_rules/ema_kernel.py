"""The compiled loops of ``ema_band``. They round exactly as its plain definition does."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

import riskcore as rc
from riskcore_rules.crossings import moving_average

_CELLS = 2**27
"""Of one call, for which Ctrl-C has to wait."""


def band_positions(rules: Sequence[Any], prices: rc.Array) -> rc.Array:
    """Return a row of positions per rule, working out each average and each signal once."""
    prices, bars = np.array(prices, float), len(prices)
    line_of = {fast: line for line, fast in enumerate({rule.fast for rule in rules})}
    lines = np.array([moving_average(prices, fast) for fast in line_of])
    # A longer window gives no average either, and may not fit a machine integer.
    settings = [
        (min(rule.window, bars + 1), rule.lagged, line_of[rule.fast], rule.band, rule.short, row)
        for row, rule in enumerate(rules)
    ]
    table = np.fromiter(chain.from_iterable(sorted(settings)), float).reshape(len(rules), -1)
    positions = np.empty((len(rules), bars), np.int8)
    ema, sides, step = np.empty(bars), np.zeros(bars, np.int8), max(1, _CELLS // bars)
    for first in range(0, len(rules), step):
        _fill(table[first : first + step], prices, lines, ema, sides, positions)
    return positions


def compiled_average(prices: rc.Array, window: int) -> rc.Array:
    """Return what ``exponential_average`` does."""
    ema = np.empty(len(prices))
    _exponential_average(np.array(prices, float), min(window, len(prices) + 1), 0, ema)
    return ema


@rc.jit
def _fill(
    table: rc.Array,
    prices: rc.Array,
    lines: rc.Array,
    ema: rc.Array,
    sides: rc.Array,
    out: rc.Array,
) -> None:
    """``ema`` and ``sides`` are scratch."""
    average, signal = (0.0, 0.0), (0.0, 0.0)
    for rule in range(len(table)):
        window, lagged, line = table[rule, 0], table[rule, 1], table[rule, 2]
        band, short, row = table[rule, 3], table[rule, 4], table[rule, 5]
        fresh = (window, lagged) != average
        if fresh:
            _exponential_average(prices, int(window), int(lagged), ema)
        if fresh or (line, band) != signal:
            _signals(lines[int(line)], ema, band, sides)
            _hold(sides)
        average, signal = (window, lagged), (line, band)
        held, least = out[int(row)], np.int8(-short)
        for bar in range(len(held)):
            held[bar] = max(sides[bar], least)


@rc.jit
def _exponential_average(prices: rc.Array, window: int, lag: int, ema: rc.Array) -> None:
    """Fill in the EMA, with NaN for the first window − 1 bars."""
    alpha = 2 / (window + 1)
    level = ema[0] = prices[0]
    later, inputs = ema[1:], prices[1 - lag :]
    for bar in range(len(later)):
        level += alpha * (inputs[bar] - level)
        later[bar] = level
    for bar in range(window - 1):
        ema[bar] = np.nan


@rc.jit
def _signals(line: rc.Array, ema: rc.Array, band: float, sides: rc.Array) -> None:
    """Fill in 1 or -1 where the line crosses out of the band, and 0 elsewhere."""
    later, line_now, ema_now = sides[1:], line[1:], ema[1:]
    upper, lower = 1 + band, 1 - band
    # Without branches, so that the loop vectorises.
    for bar in range(len(later)):
        buy = (line[bar] <= ema[bar] * upper) & (line_now[bar] > ema_now[bar] * upper)
        sell = (line[bar] >= ema[bar] * lower) & (line_now[bar] < ema_now[bar] * lower)
        later[bar] = np.int8(buy) - np.int8(sell)


@rc.jit
def _hold(sides: rc.Array) -> None:
    """Give each bar without a signal the side of the latest signal."""
    latest = np.int8(0)
    for bar in range(len(sides)):
        latest = sides[bar] if sides[bar] else latest
        sides[bar] = latest
