"""Haas's test of the times between failures."""

import attrs
import numpy as np
from scipy.special import chdtrc, rel_entr

import riskcore as rc
from riskcore_backtests.spells import waits


@attrs.frozen
class Haas(rc.Backtest):
    """Did each hit come after a plausible wait?

    LR = −2 Σ log[p (1 − p)ᵛ⁻¹ / ((1/v)(1 − 1/v)ᵛ⁻¹)] over the waits v for the N hits, with 0⁰ = 1.
    The first wait counts from day 0, and the days after the last hit are not used. It is undefined
    with no hits. The textbook p-value uses χ²(N), and rejects too often, the more so the longer the
    sample: no single term is χ²(1). Haas (2001), as given in Małecka (2016), eq. 2.26.
    """

    name = "haas"
    question = "conditional_coverage"
    needs = ("hits",)

    def statistic(self, sample: rc.Sample) -> float:
        if not sample.hits.any():
            raise rc.Undefined("needs at least one hit")
        return float(_term(np.diff(np.flatnonzero(sample.hits), prepend=-1), sample.p).sum())

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        by_wait = np.append(0, _term(np.arange(1, batch.days + 1), batch.p))
        return np.where(batch.counts > 0, by_wait[waits(batch)].sum(axis=1), np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(sample.hits.sum(), statistic))


def _term(v: rc.Array, p: float) -> rc.Array:
    return np.asarray(2 * np.maximum(rel_entr(1, v * p) + rel_entr(v - 1, v * (1 - p)), 0))
