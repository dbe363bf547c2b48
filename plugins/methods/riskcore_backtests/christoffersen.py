"""Christoffersen's tests against a first-order Markov chain of hits."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.kupiec import coverage_ratio
from riskcore_backtests.transitions import Transitions, TransitionTest


@attrs.frozen
class ChristoffersenInd(TransitionTest):
    """Is a hit as likely after a hit as after any other day?

    LR = 2 Σᵢⱼ nᵢⱼ log(nᵢⱼ n / (nᵢ. n.ⱼ)) over the n = T − 1 transitions from state i to state j.
    It is 0 with no hits, but under the default null the test needs two. The limit is χ²(1).
    Christoffersen (1998), as given in Małecka (2016), eq. 2.11, whose null likelihood has row
    totals where column totals belong.
    """

    name = "christoffersen_ind"
    question = "independence"

    def of_table(self, table: Transitions, p: float) -> rc.Array:
        return _independence_ratio(table)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


@attrs.frozen
class ChristoffersenCc(TransitionTest):
    """Is the chance of a hit equal to p, whether or not yesterday had one?

    LR = 2 Σᵢⱼ nᵢⱼ log(nᵢⱼ / (nᵢ. qⱼ)), where nᵢⱼ counts the transitions from state i to state j, a
    hit is state 1, q₁ = p and q₀ = 1 − p. That is Kupiec's statistic on days 2..T plus that of
    christoffersen_ind. The limit is χ²(2). Christoffersen (1998), as given in Małecka (2016), eq.
    2.12.
    """

    name = "christoffersen_cc"
    question = "conditional_coverage"

    def of_table(self, table: Transitions, p: float) -> rc.Array:
        transitions = int(sum(cell[0] for cell in table))
        coverage = coverage_ratio(table.n01 + table.n11, transitions, p)
        return np.asarray(coverage + _independence_ratio(table))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(2, statistic))


def _independence_ratio(table: Transitions) -> rc.Array:
    n00, n01, n10, n11 = table
    total = n00 + n01 + n10 + n11
    rows, columns = (n00 + n01, n10 + n11), (n00 + n10, n01 + n11)
    ratio = np.zeros(len(total))
    for cell, n in enumerate(table):
        expected = rows[cell // 2] * columns[cell % 2]
        ratio += n * np.log(np.divide(n * total, expected, out=np.ones(len(n)), where=n > 0))
    return 2 * np.maximum(ratio, 0)
