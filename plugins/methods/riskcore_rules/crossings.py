"""Signals from lines that cross, and the positions that follow them."""

import numpy as np

import riskcore as rc


def rises_through(line: rc.Array, bound: rc.Array | float) -> rc.Array:
    """Mark the bars where a line is above a bound, having been at or below it. NaN is neither."""
    crossed = np.zeros(len(line), bool)
    crossed[1:] = (line <= bound)[:-1] & (line > bound)[1:]
    return crossed


def follow(buy: rc.Array, sell: rc.Array, short: bool) -> rc.Array:
    """Hold the side of the latest signal, and nothing before the first."""
    side = np.where(buy, 1.0, np.where(sell & short, -1.0, 0.0))
    latest = np.maximum.accumulate(np.where(buy | sell, np.arange(len(side)), 0))
    return side[latest]


def moving_average(values: rc.Array, bars: int) -> rc.Array:
    """Average the last so many values. NaN until there are enough."""
    average = np.full(len(values), np.nan)
    if len(values) >= bars:
        latest = values[bars - 1 :]
        # Summing distances from the latest value keeps the average of equal values exact.
        distance = sum(values[lag : lag + len(latest)] - latest for lag in range(bars - 1))
        average[bars - 1 :] = latest + distance / bars
    return average


def exponential_average(prices: rc.Array, window: int, lag: int = 0) -> rc.Array:
    """The EMA with α = 2 / (window + 1), from the first price. NaN for window − 1 bars."""
    alpha = 2 / (window + 1)
    ema = np.array(prices, dtype=float)
    for t in range(1, len(prices)):
        ema[t] = ema[t - 1] + alpha * (prices[t - lag] - ema[t - 1])
    ema[: window - 1] = np.nan
    return ema
