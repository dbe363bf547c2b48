"""Trading rules that several tests use."""

import attrs
import numpy as np

import riskcore as rc


@attrs.frozen
class Momentum(rc.TradingRule):
    name = "momentum"
    lag: int = 20

    def positions(self, prices):
        held = np.zeros(len(prices))
        held[self.lag :] = np.sign(prices[self.lag :] - prices[: -self.lag])
        return held
