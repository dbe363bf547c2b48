"""The benchmark, as a rule."""

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class BuyAndHold(rc.TradingRule):
    """Buy at the first close, and hold.

    The position is 1 on every bar. It is the benchmark of McCausland (2011), section 2.3.
    """

    name = "buy_and_hold"

    def positions(self, prices: rc.Array) -> rc.Array:
        return np.ones(len(prices))
