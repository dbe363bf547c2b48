"""What the tests of copulas share: an outsider's family, a real pair, and plain ranks."""

import attrs
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from scipy import stats

import riskcore as rc


@attrs.frozen
class Fgm(rc.Copula):
    """Farlie-Gumbel-Morgenstern, with only the three functions that a family must have."""

    name = "fgm"
    theta: float = rc.parameter(low=-1.0, high=1.0, default=0.5)

    def cdf(self, u, v):
        return u * v * (1 + self.theta * (1 - u) * (1 - v))

    def log_density(self, u, v):
        return np.log1p(self.theta * (1 - 2 * u) * (1 - 2 * v))

    def h(self, u, v):
        return v * (1 + self.theta * (1 - 2 * u) * (1 - v))


def index_returns():
    """The last 500 log returns of the S&P 500 and the Nasdaq that ship with arch."""
    prices = {"sp500": sp500.load()["Adj Close"], "nasdaq": nasdaq.load()["Adj Close"]}
    return np.log(pd.DataFrame(prices)).diff().iloc[-500:]


def ranks(pair):
    return stats.rankdata(pair, axis=0) / (len(pair) + 1)
