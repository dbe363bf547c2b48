"""What the tests of the number of hits share: its binomial law gives their exact null."""

from abc import abstractmethod

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

import riskcore as rc


class CountTest(rc.Backtest):
    """A test whose statistic depends on the number of hits alone."""

    __slots__ = ()

    question = "coverage"
    needs = ("hits",)

    @abstractmethod
    def of_count(self, hits: rc.Array, days: int, p: float) -> rc.Array:
        """Return the statistic for each number of hits, with NaN where it is undefined."""

    def statistic(self, sample: rc.Sample) -> float:
        with np.errstate(all="ignore"):
            value = self.of_count(sample.hits.sum(keepdims=True), sample.days, sample.p)[0]
        if np.isnan(value):
            raise rc.Undefined("needs at least one hit and one day without")
        return float(value)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        return self.of_count(batch.counts.astype(float), batch.days, batch.p)

    def exact(self, sample: rc.Sample, shuffled: bool) -> tuple[rc.Array, rc.Array]:
        hits = np.arange(sample.days + 1.0)
        with np.errstate(all="ignore"):
            values = self.of_count(hits, sample.days, sample.p)
        return values, np.exp(log_binomial(hits, sample.days, sample.p))


def log_choose(n: rc.Array | float, k: rc.Array | float) -> rc.Array:
    """The logarithm of n choose k, for n ≥ 0. It is −∞ where k is outside 0..n."""
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def log_binomial(hits: rc.Array, days: int, p: float) -> rc.Array:
    """The logarithm of the chance of so many hits."""
    return np.asarray(log_choose(days, hits) + xlogy(hits, p) + xlog1py(days - hits, -p))
