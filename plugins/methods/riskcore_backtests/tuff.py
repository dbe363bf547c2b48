"""Kupiec's test of the time until the first failure."""

import attrs
import numpy as np
from scipy.special import chdtrc, rel_entr

import riskcore as rc


@attrs.frozen
class Tuff(rc.Backtest):
    """Did the first hit come too early or too late?

    LR = −2 log[p (1 − p)ᵛ⁻¹ / ((1/v)(1 − 1/v)ᵛ⁻¹)] for a first hit on day v, counted from 1, with
    0⁰ = 1. It is undefined with no hits, so the exact null is the geometric law of v given v ≤ T.
    The textbook p-value uses χ²(1), which one wait does not approach however long the sample.
    Kupiec (1995), as given in Małecka (2016), eq. 2.5.
    """

    name = "tuff"
    question = "coverage"
    needs = ("hits",)

    def statistic(self, sample: rc.Sample) -> float:
        if not sample.hits.any():
            raise rc.Undefined("needs at least one hit")
        return float(_ratio(np.array(sample.hits.argmax() + 1.0), sample.p))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        return np.where(batch.counts > 0, _ratio(batch.hit_days[:, 0] + 1.0, batch.p), np.nan)

    def exact(self, sample: rc.Sample, shuffled: bool) -> tuple[rc.Array, rc.Array]:
        p, waits = sample.p, np.arange(1.0, sample.days + 1)
        chances = np.append(p * (1 - p) ** (waits - 1), (1 - p) ** sample.days)
        return np.append(_ratio(waits, p), np.nan), chances

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(1, statistic))


def _ratio(waits: rc.Array, p: float) -> rc.Array:
    ratio = rel_entr(1, waits * p) + rel_entr(waits - 1, waits * (1 - p))
    return np.asarray(2 * np.maximum(ratio, 0))
