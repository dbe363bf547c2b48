"""From positions to returns, and from returns to the figures that describe them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskcore.arrays import Array

_STEPS, _TOLERANCE = 100, 1e-13


def net_returns(
    positions: ArrayLike, prices: ArrayLike, cost: float, risk_free_per_bar: float
) -> Array:
    """Return what positions earn on each bar but the first. Bars run down, rules across.

    position · return + (1 − |position|) · risk-free − cost · |change of position|, starting flat.
    A trade is paid for on the first bar that the new position earns.
    """
    held, closes = np.asarray(positions, float)[:-1], np.asarray(prices, float)
    market = (closes[1:] / closes[:-1] - 1).reshape(-1, *[1] * (held.ndim - 1))
    traded = np.abs(np.diff(held, axis=0, prepend=0.0))
    net: Array = held * market + (1 - np.abs(held)) * risk_free_per_bar - cost * traded
    return net


def performance(
    returns: ArrayLike, periods_per_year: float, risk_free_per_bar: float = 0.0
) -> dict[str, Any]:
    """Describe simple returns: a number per key for one series, an array for a column per rule.

    ``annual_return`` is compounded. ``sharpe`` is the mean excess return over its standard
    deviation, annualised, and NaN if the returns are constant. ``drawdown`` is the largest fall
    from a peak, as a positive share; the starting capital is the first peak.
    """
    values = np.asarray(returns, float)
    if not len(values):
        missing = np.full(values.shape[1:], np.nan)[()]
        return dict.fromkeys(("annual_return", "volatility", "sharpe", "drawdown"), missing)
    wealth = np.log1p(values)
    np.cumsum(wealth, axis=0, out=wealth)
    fall = np.maximum.accumulate(wealth, axis=0)
    fall -= wealth
    deepest = np.maximum(fall.max(axis=0), -wealth.min(axis=0))
    varies = np.ptp(values, axis=0) > 0
    spread = values.std(axis=0, ddof=1) * varies if len(values) > 1 else values[0] * np.nan
    excess = values.mean(axis=0) - risk_free_per_bar
    root = np.sqrt(periods_per_year)
    with np.errstate(over="ignore"):
        annual = np.expm1(wealth[-1] * periods_per_year / len(values))
    return {
        "annual_return": annual,
        "volatility": spread * root,
        "sharpe": excess / np.where(spread > 0, spread, np.nan) * root,
        "drawdown": np.abs(np.expm1(-deepest)),
    }


def break_even_cost(net: Array, turnover: Array, cost: float, lead: float) -> float:
    """Find the cost that takes away a rule's ``lead`` in log growth, earned at ``cost``.

    The result is negative if the rule trails even when trading is free, and NaN without trades.
    """
    trades = turnover > 0
    if not trades.any():
        return np.nan
    # A further cost x changes log growth by the sum of log(1 - x * bite), which is concave in x.
    bite = turnover[trades] / (1 + net[trades])
    ruin, further = 1 / bite.max(), 0.0
    for _ in range(_STEPS):
        kept = 1 - further * bite
        step = (lead + np.log(kept).sum()) / (bite / kept).sum()
        step = min(step, (ruin - further) / 2)
        further += step
        if abs(step) <= _TOLERANCE * max(1, abs(further)):
            break
    return float(cost + further)


def per_bar(annual_rate: float, periods_per_year: float) -> float:
    """Return the rate per bar that compounds to an annual rate."""
    return float(np.expm1(np.log1p(annual_rate) / periods_per_year))
