"""Crossings of a band whose width follows volatility."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Self

import attrs
import numpy as np
import pandas as pd

import riskcore as rc
from riskcore_rules.crossings import exponential_average, follow, moving_average, rises_through


@attrs.frozen
class VolatilityBand(rc.TradingRule):
    """Trade as ema_band does, with a band in proportion to the asset's volatility.

    The band is EMA_t (1 ± ``width`` σ_t), where the EMA is that of ema_band over ``window`` bars,
    and σ_t is the sample standard deviation of the last ``volatility_window`` simple returns per
    bar, that of bar t included. The rule buys when the mean of the last ``fast`` prices rises
    through the upper line, and sells when it falls through the lower one.

    McCausland (2011), section 2.6.1, proposes such a rule with fast=1 and ``short=False``, but
    gives no formula and does not test it. The default width makes his middle band, 0.4%, at the
    middle of his daily volatilities. The rule is flat until its first crossing.
    """

    name = "volatility_band"
    window: int = rc.parameter(default=20, low=2)
    fast: int = rc.parameter(default=1, low=1)
    width: float = rc.parameter(default=0.25, low=0)
    volatility_window: int = rc.parameter(default=50, low=2)
    short: bool = rc.parameter(default=False)

    @property
    def warm_up(self) -> int:
        return max(self.window, self.fast, self.volatility_window + 1)

    def positions(self, prices: rc.Array) -> rc.Array:
        return self._follow(
            moving_average(prices, self.fast),
            exponential_average(prices, self.window),
            _volatility(prices, self.volatility_window),
        )

    @classmethod
    def positions_batch(cls, rules: Sequence[Self], prices: rc.Array) -> rc.Array:
        from riskcore_rules.ema_kernel import compiled_average

        line, ema, volatility = (
            cache(partial(of, prices)) for of in (moving_average, compiled_average, _volatility)
        )
        positions = np.empty((len(rules), len(prices)), np.int8)
        for row, rule in zip(positions, rules, strict=True):
            row[:] = rule._follow(
                line(rule.fast), ema(rule.window), volatility(rule.volatility_window)
            )
        return positions

    def _follow(self, line: rc.Array, ema: rc.Array, volatility: rc.Array) -> rc.Array:
        band = self.width * volatility
        buy, sell = rises_through(line, ema * (1 + band)), rises_through(ema * (1 - band), line)
        return follow(buy, sell, self.short)


def _volatility(prices: rc.Array, window: int) -> rc.Array:
    returns = np.append(np.nan, prices[1:] / prices[:-1] - 1)
    return pd.Series(returns).rolling(min(window, len(prices))).std().to_numpy()
