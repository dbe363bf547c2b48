"""Pearson's chi-squared test on the table of transitions."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.transitions import Transitions, TransitionTest


@attrs.frozen
class Pearson(TransitionTest):
    """Is today's hit independent of yesterday's, by Pearson's chi-squared?

    Q = Σᵢⱼ (nᵢⱼ − eᵢⱼ)² / eᵢⱼ with eᵢⱼ = nᵢ. n.ⱼ / n, over the n = T − 1 transitions from state i
    to state j. That is n (n₀₀n₁₁ − n₀₁n₁₀)² / (n₀. n₁. n.₀ n.₁), without Yates's correction. It is
    undefined if a row or a column is empty. The limit is χ²(1). Małecka (2016), eq. 2.13.
    """

    name = "pearson"
    question = "independence"
    _why_undefined = "needs a hit and a day without, both after the first day and before the last"

    def of_table(self, table: Transitions, p: float) -> rc.Array:
        n00, n01, n10, n11 = table
        margins = (n00 + n01) * (n10 + n11) * (n00 + n10) * (n01 + n11)
        return np.asarray((n00 + n01 + n10 + n11) * (n00 * n11 - n01 * n10) ** 2 / margins)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))
