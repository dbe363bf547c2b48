"""Embrechts, Kaufmann and Patie's measures of the distance between ES and the losses."""

import attrs
import numpy as np

import riskcore as rc
from riskcore_backtests.tail_days import row_means, tail_days, tail_gaps


@attrs.frozen
class Embrechts(rc.Backtest):
    """By how much do the losses in the tail exceed ES on average?

    With D = return + ES, in the units of the returns:

        select=var       V  = the mean of D on the days with a hit; low values reject
        select=quantile  V* = the mean of the ⌈Tp⌉ lowest D; low values reject
        select=both      (|V| + |V*|) / 2; high values reject, so a cautious ES can fail too

    V is undefined without a hit. V* leaves out values tied with the next lowest D, which is the
    sample's p-quantile. There is no limit law: the null is simulated. Embrechts, Kaufmann and Patie
    (2005), as given in Małecka (2016), eq. 2.98 and 2.105; 2.98 lacks the minus before VaR.
    """

    name = "embrechts"
    question = "shortfall"
    needs = ("returns", "var", "es")

    select: str = rc.parameter(default="var", choices=("var", "quantile", "both"))

    @property
    def tail(self) -> str:
        return "upper" if self.select == "both" else "lower"

    def statistic(self, sample: rc.Sample) -> float:
        if self.select == "both":
            return (abs(_mean_gap(sample, "var")) + abs(_mean_gap(sample, "quantile"))) / 2
        return _mean_gap(sample, self.select)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if self.select == "both":
            means = [row_means(tail_gaps(batch, select)) for select in ("var", "quantile")]
            return np.asarray(np.abs(means).mean(axis=0))
        return row_means(tail_gaps(batch, self.select))


def _mean_gap(sample: rc.Sample, select: str) -> float:
    gaps = (sample.returns + sample.es)[tail_days(sample, select)]
    if not gaps.size:
        raise rc.Undefined("needs at least one loss in the tail")
    return float(gaps.mean())
