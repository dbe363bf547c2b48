"""Du and Escanciano's tests of expected shortfall, by the cumulative violations."""

import attrs
import numpy as np
from scipy.special import chdtrc, ndtr

import riskcore as rc


@attrs.frozen
class DuEscanciano(rc.Backtest):
    """Do the cumulative violations have the right mean or, if conditional, no autocorrelation?

    The cumulative violation Hₜ = max(p − PITₜ, 0) / p is the hit averaged over all levels in the
    tail. Under a correct model it has mean p/2 and variance p (1/3 − p/4), and

        U = √T (mean H − p/2) / √(p (1/3 − p/4))

    has a standard normal limit. Both signs reject; a positive U means that risk is understated.

    conditional=True gives C = T Σ (γₕ/γ₀)² over h = 1..``lags``, with the limit χ²(lags), where γₕ
    is the mean of the T − h products (Hₜ − p/2)(Hₜ₋ₕ − p/2). It is a test of independence, and
    needs two days in the tail: with none, every γₕ/γ₀ is 1 and the limit would reject a calm
    sample.

    Neither form corrects for estimated parameters. Du and Escanciano (2017), as implemented in
    vetted, whose p-value of U is one-sided.
    """

    name = "du_escanciano"
    needs = ("pit",)

    conditional: bool = rc.parameter(default=False)
    lags: int = rc.parameter(default=5, low=1)

    @property
    def question(self) -> str:
        return "independence" if self.conditional else "shortfall"

    def statistic(self, sample: rc.Sample) -> float:
        violations = np.maximum(sample.p - sample.pit, 0) / sample.p
        if not self.conditional:
            return float(_score(violations.mean(), sample.days, sample.p))
        if sample.days <= self.lags:
            raise rc.Undefined(f"needs at least {self.lags + 1} days")
        if np.count_nonzero(violations) < 2:
            raise rc.Undefined("needs at least two PIT values in the tail")
        centred = violations - sample.p / 2
        if not centred.any():
            raise rc.Undefined("needs PIT values that differ")
        gamma = np.array([np.mean(centred[h:] * centred[:-h]) for h in range(1, self.lags + 1)])
        return float(sample.days * np.sum((gamma / np.mean(centred**2)) ** 2))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        violations = np.nan_to_num((batch.p - batch.at_hits("pit")) / batch.p)
        if not self.conditional:
            return _score(violations.sum(axis=1) / batch.days, batch.days, batch.p)
        if batch.days <= self.lags:
            return np.full(batch.size, np.nan)
        rho = _autocorrelations(batch, violations, self.lags)
        return np.where(batch.counts < 2, np.nan, batch.days * (rho**2).sum(axis=1))

    def ordering(self, statistics: rc.Array, sample: rc.Sample) -> rc.Array:
        return np.abs(statistics)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        if self.conditional:
            return float(chdtrc(self.lags, statistic))
        return float(2 * ndtr(-abs(statistic)))


def _score(mean: rc.Array, days: int, p: float) -> rc.Array:
    return np.asarray((mean - p / 2) * np.sqrt(days / (p * (1 / 3 - p / 4))))


def _autocorrelations(batch: rc.SampleBatch, violations: rc.Array, lags: int) -> rc.Array:
    """Return γₕ/γ₀ from the days in the tail alone, given H on each and 0 in the padding."""
    days, hit_days, mean = batch.days, batch.hit_days, batch.p / 2

    def by_lag(lag: rc.Array, values: rc.Array) -> rc.Array:
        rows, columns = np.nonzero((lag >= 1) & (lag <= lags))
        cells = rows * lags + lag[rows, columns] - 1
        sums = np.bincount(cells, values[rows, columns], batch.size * lags)
        return sums.reshape(batch.size, lags)

    products = sum(
        by_lag(hit_days[:, k:] - hit_days[:, :-k], violations[:, k:] * violations[:, :-k])
        for k in range(1, min(lags + 1, hit_days.shape[1]))
    )
    # At lag h, the first h days are missing from one factor and the last h from the other.
    missing = (by_lag(hit_days + 1, violations) + by_lag(days - hit_days, violations)).cumsum(1)
    in_factors = 2 * violations.sum(axis=1, keepdims=True) - missing
    gamma = (products - mean * in_factors) / (days - np.arange(1, lags + 1)) + mean**2
    in_tail = np.where(hit_days < days, violations - mean, 0)
    variance = ((in_tail**2).sum(axis=1) + (days - batch.counts) * mean**2) / days
    return np.asarray(gamma / np.where(variance > 0, variance, np.nan)[:, None])
