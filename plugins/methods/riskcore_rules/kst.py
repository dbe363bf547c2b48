"""Pring's "know sure thing" oscillator."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

import riskcore as rc
from riskcore_rules.crossings import follow, moving_average, rises_through

# Each term's weight, the bars of its rate of change, and the bars over which that is averaged.
_TERMS = ((1 / 12, 10, 10), (2 / 12, 15, 10), (3 / 12, 20, 10), (6 / 12, 30, 15))


@attrs.frozen
class Kst(rc.TradingRule):
    """Buy when the KST rises back through −level; sell when it falls back through +level.

    KST = (MA10(ROC10) + 2 MA10(ROC15) + 3 MA10(ROC20) + 6 MA15(ROC30)) / 12, where
    ROCn = 100 (P_t / P_{t-n} − 1) and MAn is the mean of n bars. ``level`` is in percent too.
    Pring (2002), as cited in McCausland (2011), section 2.5.2.

    The rule is flat until its first crossing. With ``short=False`` a sale leaves it in cash.
    """

    name = "kst"
    level: float = rc.parameter(default=4.0, low=0)
    short: bool = rc.parameter(default=True)

    @property
    def warm_up(self) -> int:
        return max(lag + bars for _, lag, bars in _TERMS)

    def positions(self, prices: rc.Array) -> rc.Array:
        return self._follow(_oscillator(prices))

    @classmethod
    def positions_batch(cls, rules: Sequence[Self], prices: rc.Array) -> rc.Array:
        kst = _oscillator(prices)
        return np.array([rule._follow(kst) for rule in rules], np.int8)

    def _follow(self, kst: rc.Array) -> rc.Array:
        return follow(rises_through(kst, -self.level), rises_through(-kst, -self.level), self.short)


def _oscillator(prices: rc.Array) -> rc.Array:
    kst = np.zeros(len(prices))
    for weight, lag, bars in _TERMS:
        change = np.full(len(prices), np.nan)
        change[lag:] = 100 * (prices[lag:] / prices[:-lag] - 1)
        kst += weight * moving_average(change, bars)
    return kst
