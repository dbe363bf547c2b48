"""Crossings of an exponential moving average."""

from collections.abc import Sequence
from typing import Self

import attrs

import riskcore as rc
from riskcore_rules.crossings import exponential_average, follow, moving_average, rises_through


@attrs.frozen
class EmaBand(rc.TradingRule):
    """Buy when the price rises through a band above its EMA; sell when it falls through one below.

    EMA_t = EMA_{t-1} + α (P_t − EMA_{t-1}) with α = 2 / (``window`` + 1), started at the first
    price and undefined for the first window − 1 bars. The band is EMA (1 ± ``band``), and what
    crosses it is the mean of the last ``fast`` prices. McCausland (2011), section 2.5.2, prints the
    recursion with P_{t-1}: that is ``lagged=True``.

    The rule is flat until its first crossing. With ``short=False`` a sale leaves it in cash.
    """

    name = "ema_band"
    window: int = rc.parameter(default=20, low=2)
    fast: int = rc.parameter(default=1, low=1)
    band: float = rc.parameter(default=0.0, low=0, below=1)
    short: bool = rc.parameter(default=True)
    lagged: bool = rc.parameter(default=False)

    @property
    def warm_up(self) -> int:
        return max(self.window, self.fast)

    def positions(self, prices: rc.Array) -> rc.Array:
        ema = exponential_average(prices, self.window, self.lagged)
        line = moving_average(prices, self.fast)
        buy = rises_through(line, ema * (1 + self.band))
        sell = rises_through(ema * (1 - self.band), line)
        return follow(buy, sell, self.short)

    @classmethod
    def positions_batch(cls, rules: Sequence[Self], prices: rc.Array) -> rc.Array:
        from riskcore_rules.ema_kernel import band_positions

        return band_positions(rules, prices)
