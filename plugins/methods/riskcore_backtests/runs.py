"""Wald and Wolfowitz's test of the number of runs."""

import math

import attrs
import numpy as np
from scipy.special import ndtr

import riskcore as rc
from riskcore_backtests.transitions import Transitions, TransitionTest


@attrs.frozen
class Runs(TransitionTest):
    """Do the hits bunch into too few runs?

    K counts the unbroken runs of hits and of other days. Low values reject. Given x hits in T days
    its law is exact, and in the limit normal with mean m = 1 + 2x (T − x) / T and variance
    (m − 1)(m − 2) / (T − 1), here without a continuity correction. It is undefined if all days are
    alike. Wald and Wolfowitz (1940), as given in Małecka (2016), eq. 2.24.

    Keep the default null: null="bernoulli" does not hold x fixed, so that K then mostly measures
    how few the hits are.
    """

    name = "runs"
    question = "independence"
    tail = "lower"

    def of_table(self, table: Transitions, p: float) -> rc.Array:
        changes = table.n01 + table.n10
        return np.where(changes > 0, changes + 1, np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float | None:
        days, hits = sample.days, float(sample.hits.sum())
        mean = 1 + 2 * hits * (days - hits) / days
        variance = (mean - 1) * (mean - 2) / (days - 1)
        return float(ndtr((statistic - mean) / math.sqrt(variance))) if variance > 0 else None
