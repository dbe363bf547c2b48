"""Tests of the first few autocorrelations of the hits."""

from abc import abstractmethod

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.autocorrelation import autocorrelations


@attrs.frozen
class _Portmanteau(rc.Backtest):
    """A weighted sum of the squared autocorrelations at lags 1 to ``lags``."""

    question = "independence"
    needs = ("hits",)

    lags: int = rc.parameter(default=5, low=1)

    @abstractmethod
    def weights(self, days: int) -> rc.Array:
        """Return the weight of each lag."""

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days <= self.lags:
            raise rc.Undefined(f"needs at least {self.lags + 1} days")
        if sample.hits.min() == sample.hits.max():
            raise rc.Undefined("needs at least one hit and one day without")
        centred = sample.hits - sample.hits.mean()
        sums = np.array([centred[h:] @ centred[:-h] for h in range(1, self.lags + 1)])
        return float((sums / (centred @ centred)) ** 2 @ self.weights(sample.days))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days <= self.lags:
            return np.full(batch.size, np.nan)
        return np.asarray(autocorrelations(batch, self.lags) ** 2 @ self.weights(batch.days))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(self.lags, statistic))


@attrs.frozen
class LjungBox(_Portmanteau):
    """Are the hits uncorrelated over the first few lags, by Ljung and Box's sum?

    LB = T (T + 2) Σ ρₕ² / (T − h) over h = 1..``lags``, with ρₕ the autocorrelation of the hits at
    lag h, centred on the sample mean, not on p. It is undefined if all days are alike. The limit is
    χ²(lags). Ljung and Box (1978), as given in Małecka (2016), eq. 2.23.
    """

    name = "ljung_box"

    def weights(self, days: int) -> rc.Array:
        return days * (days + 2) / (days - np.arange(1.0, self.lags + 1))


@attrs.frozen
class BoxPierce(_Portmanteau):
    """Are the hits uncorrelated over the first few lags, by Box and Pierce's sum?

    BP = T Σ ρₕ² over h = 1..``lags``, with ρₕ the autocorrelation of the hits at lag h, centred on
    the sample mean, not on p. It is undefined if all days are alike. The limit is χ²(lags). Box and
    Pierce (1970), as given in Małecka (2016), eq. 2.63.
    """

    name = "box_pierce"

    def weights(self, days: int) -> rc.Array:
        return np.full(self.lags, float(days))
