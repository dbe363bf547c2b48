"""Tests of the number of hits: binomial, z, Wald and Lagrange multiplier."""

import attrs
import numpy as np
from scipy.special import chdtrc, ndtr

import riskcore as rc
from riskcore_backtests.counts import CountTest, log_binomial


@attrs.frozen
class _Sided(CountTest):
    """A test that can look for too many hits, too few, or either."""

    alternative: str = rc.parameter(default="two_sided", choices=("two_sided", "greater", "less"))

    @property
    def tail(self) -> str:
        return "lower" if self.alternative == "less" else "upper"

    def _normal_p_value(self, z: float) -> float:
        if self.alternative == "two_sided":
            return float(2 * ndtr(-abs(z)))
        return float(ndtr(z if self.alternative == "less" else -z))


@attrs.frozen
class Binomial(_Sided):
    """Is the number of hits likely under its binomial law?

    The statistic is the number of hits x, which is binomial(T, p). The two-sided p-value is the
    chance of all counts no likelier than x. alternative=greater looks only for too many hits, and
    alternative=less for too few. The asymptotic p-value is the normal approximation, as in the
    z test. Małecka (2016), eq. 2.2.
    """

    name = "binomial"

    def of_count(self, hits: rc.Array, days: int, p: float) -> rc.Array:
        return hits

    def ordering(self, statistics: rc.Array, sample: rc.Sample) -> rc.Array:
        if self.alternative == "two_sided":
            return -log_binomial(statistics, sample.days, sample.p)
        return statistics

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return self._normal_p_value(float(_score(np.array(statistic), sample.days, sample.p)))


@attrs.frozen
class Z(_Sided):
    """How many standard deviations is the number of hits from the number expected?

    Z = (x − Tp) / √(Tp (1 − p)) for x hits in T days. The limit is standard normal. The two-sided
    p-value is the chance of a |Z| at least as large. alternative=greater looks only for too many
    hits, and alternative=less for too few. Małecka (2016), eq. 2.3.
    """

    name = "z"

    def of_count(self, hits: rc.Array, days: int, p: float) -> rc.Array:
        return _score(hits, days, p)

    def ordering(self, statistics: rc.Array, sample: rc.Sample) -> rc.Array:
        return np.abs(statistics) if self.alternative == "two_sided" else statistics

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return self._normal_p_value(statistic)


@attrs.frozen
class Wald(CountTest):
    """Is the share of hits equal to p, judged by the variance seen in the sample?

    W = T (Tp − x)² / (x (T − x)) for x hits in T days. It is undefined with no hits and with hits
    only, so the exact null leaves those two counts out. The limit is χ²(1). Małecka (2016),
    eq. 2.6.
    """

    name = "wald"

    def of_count(self, hits: rc.Array, days: int, p: float) -> rc.Array:
        spread = hits * (days - hits)
        return np.asarray(days * (days * p - hits) ** 2 / np.where(spread > 0, spread, np.nan))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


@attrs.frozen
class Lagrange(CountTest):
    """Is the share of hits equal to p, judged by the variance that p implies?

    LM = (Tp − x)² / (Tp (1 − p)) for x hits in T days: the square of the z statistic, defined for
    every x. The limit is χ²(1). Małecka (2016), eq. 2.7.
    """

    name = "lagrange"

    def of_count(self, hits: rc.Array, days: int, p: float) -> rc.Array:
        return _score(hits, days, p) ** 2

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


def _score(hits: rc.Array, days: int, p: float) -> rc.Array:
    return np.asarray((hits - days * p) / np.sqrt(days * p * (1 - p)))
