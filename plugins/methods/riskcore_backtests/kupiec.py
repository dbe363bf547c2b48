"""Kupiec's proportion-of-failures test."""

import attrs
import numpy as np
from scipy.special import chdtrc, rel_entr

import riskcore as rc
from riskcore_backtests.counts import CountTest


@attrs.frozen
class Kupiec(CountTest):
    """Is the share of hits equal to p, by likelihood ratio?

    LR = 2 [x log(x / Tp) + (T − x) log((T − x) / (T − Tp))] for x hits in T days, with 0 log 0 = 0,
    so it is finite with no hits and with hits only. The limit is χ²(1). Kupiec (1995), as given
    in Małecka (2016), eq. 2.4.
    """

    name = "kupiec"

    def of_count(self, hits: rc.Array, days: int, p: float) -> rc.Array:
        return coverage_ratio(hits, days, p)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


def coverage_ratio(hits: rc.Array, days: int, p: float) -> rc.Array:
    """The likelihood ratio statistic of the hit rate against p."""
    ratio = rel_entr(hits, days * p) + rel_entr(days - hits, days * (1 - p))
    return np.asarray(2 * np.maximum(ratio, 0))
