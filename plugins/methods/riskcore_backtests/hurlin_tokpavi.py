"""Hurlin and Tokpavi's portmanteau test of the hits at several levels."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.cross_products import CrossProducts, log_determinant


@attrs.frozen
class HurlinTokpavi(rc.Backtest):
    """Are the hits at each level uncorrelated with earlier hits at every level?

    Q = T Σₕ vec(Rₕ)′ (R₀⁻¹ ⊗ R₀⁻¹) vec(Rₕ) over h = 1..``lags``. Here Rₕ = D⁻¹ Cₕ D⁻¹,
    Cₕ = Σ Xₜ Xₜ₋ₕ′, D² is the diagonal of C₀, and Xₜ holds the hits at the m levels, centred on
    their sample means. The limit is χ²(lags · m²). It is undefined if R₀ is singular, as
    when a level has no hits or two levels have the same; its authors advise two or three levels.
    Hurlin and Tokpavi (2007), as given in Małecka (2016), eq. 2.71, which has D for D⁻¹.

    ``centre``=p centres the hits on p, as printed. A wrong number of hits then looks like
    autocorrelation, so the test is one of conditional coverage.
    """

    name = "hurlin_tokpavi"
    needs = ("multilevel_hits",)

    lags: int = rc.parameter(default=5, low=1)
    centre: str = rc.parameter(default="mean", choices=("mean", "p"))

    @property
    def question(self) -> str:
        return "independence" if self.centre == "mean" else "conditional_coverage"

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days <= self.lags:
            raise rc.Undefined(f"needs at least {self.lags + 1} days")
        hits = sample.multilevel_hits
        x = hits - (hits.mean(axis=0) if self.centre == "mean" else sample.tail_probabilities)
        if np.isinf(log_determinant(x.T @ x)):
            raise rc.Undefined(
                "needs a hit and a day without at each level, and no two levels with the same hits"
            )
        x = x / np.sqrt((x**2).sum(axis=0))
        inverse = np.linalg.inv(x.T @ x)
        weights = np.kron(inverse, inverse)
        vectors = [(x[h:].T @ x[:-h]).ravel(order="F") for h in range(1, self.lags + 1)]
        return float(sample.days * sum(vector @ weights @ vector for vector in vectors))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        days = batch.days
        if days <= self.lags:
            return np.full(batch.size, np.nan)
        sums = CrossProducts(batch.multilevel_hits)
        total = sums.totals(0, days)
        mean = total / days
        covariance = sums.products(0, 0, days) - total * total.swapaxes(1, 2) / days
        if self.centre == "p":
            excess = mean - np.array(batch.tail_probabilities)[:, None]
            covariance += days * excess * excess.swapaxes(1, 2)
            mean = mean - excess
        mean_t = mean.swapaxes(1, 2)
        singular = np.isinf(log_determinant(covariance))
        covariance[singular] = np.eye(sums.levels)
        inverse, q = np.linalg.inv(covariance), np.zeros(batch.size)
        for h in range(1, self.lags + 1):
            earlier, later = sums.totals(0, days - h), sums.totals(h, days).swapaxes(1, 2)
            c = sums.products(h, 0, days - h) - earlier * mean_t - mean * later
            c += (days - h) * mean * mean_t
            q += ((inverse @ c) * (c @ inverse)).sum(axis=(1, 2))
        return np.where(singular, np.nan, days * q)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(self.lags * len(sample.tail_probabilities) ** 2, statistic))
