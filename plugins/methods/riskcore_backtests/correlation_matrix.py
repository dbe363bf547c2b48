"""Małecka's test of the correlation matrix of the hits at several levels."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.cross_products import CrossProducts, log_determinant


@attrs.frozen
class CorrelationMatrix(rc.Backtest):
    """Are today's hits at all levels independent of those of the days before, by likelihood ratio?

    R is the correlation matrix of the hits at m levels on days t, t − 1, …, t − H, over the
    N = T − H days that have H = ``lags`` days before them. Rₕₕ is its block for day t − h.

        LR = −(N − 1) c log(det R / Πₕ det Rₕₕ),   c = 1 − (2a₃ + 3a₂) / (6a₂ (N − 1)),

    with aₖ = nᵏ − (H + 1) mᵏ and n = (H + 1) m. With one lag the limit is χ²(m²). With more, R
    holds the same correlation several times and χ² fails, so there is no textbook p-value.

    It is undefined if a block is singular, as when a level has no hits or two levels have the same,
    and infinite if only R is: some hits then follow from others without fail. Małecka (2016), eq.
    2.77–78, where the numerator is the restricted determinant and the minus is missing.
    """

    name = "correlation_matrix"
    question = "independence"
    needs = ("multilevel_hits",)

    lags: int = rc.parameter(default=1, low=1)

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < (least := self._least_days(len(sample.tail_probabilities))):
            raise rc.Undefined(f"needs at least {least} days")
        hits, days = sample.multilevel_hits, sample.days
        stacked = np.hstack([hits[self.lags - h : days - h] for h in range(self.lags + 1)])
        ratio = float(self._ratio(np.cov(stacked, rowvar=False), days - self.lags))
        if np.isnan(ratio):
            raise rc.Undefined(
                "needs a hit and a day without at each level, and no two levels with the same "
                "hits, away from the ends of the sample"
            )
        return ratio

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days(len(batch.tail_probabilities)):
            return np.full(batch.size, np.nan)
        sums, lags = CrossProducts(batch.multilevel_hits), range(self.lags + 1)
        spans = [(self.lags - h, batch.days - h) for h in lags]
        lower = {(g, h): sums.products(g - h, *spans[g]) for g in lags for h in range(g + 1)}
        products = np.block(
            [[lower[g, h] if g >= h else lower[h, g].swapaxes(1, 2) for h in lags] for g in lags]
        )
        totals = np.concatenate([sums.totals(*span) for span in spans], axis=1)
        used = batch.days - self.lags
        return self._ratio(used * products - totals * totals.swapaxes(1, 2), used)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float | None:
        levels = len(sample.tail_probabilities)
        return float(chdtrc(levels**2, statistic)) if self.lags == 1 else None

    def _least_days(self, levels: int) -> int:
        """With fewer, R is singular whatever the hits."""
        return (self.lags + 1) * (levels + 1)

    def _ratio(self, covariance: rc.Array, used: int) -> rc.Array:
        n = covariance.shape[-1]
        m = n // (self.lags + 1)
        blocks = sum(log_determinant(covariance[..., i : i + m, i : i + m]) for i in range(0, n, m))
        a2, a3 = (n**k - (self.lags + 1) * m**k for k in (2, 3))
        c = 1 - (2 * a3 + 3 * a2) / (6 * a2 * (used - 1))
        log_ratio = np.where(np.isinf(blocks), np.nan, blocks) - log_determinant(covariance)
        return np.asarray((used - 1) * c * np.maximum(log_ratio, 0))
