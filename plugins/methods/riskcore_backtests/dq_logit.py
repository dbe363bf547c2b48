"""The dynamic quantile test as a logistic regression."""

import attrs
import numpy as np
from scipy.special import chdtrc, expit, log_expit, logit

import riskcore as rc
from riskcore_backtests.dq_logit_kernel import (
    LONGEST_STEP,
    MOST_STEPS,
    TOLERANCE,
    likelihood_ratios,
)


@attrs.frozen
class DqLogit(rc.Backtest):
    """Can earlier hits predict a hit, in a logistic regression?

    P(Iₜ = 1) = 1 / (1 + exp(−β₀ − Σ βₕ Iₜ₋ₕ)) over h = 1..``lags``, for the days after the first
    lags. LR = 2 (sup log L(β) − log L₀), where L₀ gives every day the chance p. Usually some lag is
    never followed by a hit and no finite β is best, hence the supremum; with no hits that is 0, and
    LR = −2 log L₀. The limit is χ²(lags + 1). Berkowitz, Christoffersen and Pelletier (2011), as
    given in Małecka (2016), eq. 2.17–19.
    """

    name = "dq_logit"
    question = "conditional_coverage"
    needs = ("hits",)

    lags: int = rc.parameter(default=5, low=1, high=60)

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < self._least_days:
            raise rc.Undefined(f"needs at least {self._least_days} days")
        hits = sample.hits[self.lags :]
        earlier = [sample.hits[self.lags - lag : -lag] for lag in range(1, self.lags + 1)]
        design = np.column_stack([np.ones(len(hits)), *earlier])
        under_null = np.full(len(hits), logit(sample.p))
        gain = _supremum(design, hits, under_null) - _log_likelihood(hits, under_null)
        return 2 * max(gain, 0.0)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days:
            return np.full(batch.size, np.nan)
        return likelihood_ratios(batch, self.lags)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(self.lags + 1, statistic))

    @property
    def _least_days(self) -> int:
        """Enough to leave the regression more rows than columns."""
        return 2 * self.lags + 2


def _log_likelihood(hits: rc.Array, log_odds: rc.Array) -> float:
    return float(log_expit((2 * hits - 1) * log_odds).sum())


def _supremum(design: rc.Array, hits: rc.Array, log_odds: rc.Array) -> float:
    """Climb by Newton's method until the likelihood stops rising, wherever β is heading."""
    best, sign = _log_likelihood(hits, log_odds), 2 * hits - 1
    for _ in range(MOST_STEPS):
        residuals = sign * expit(-sign * log_odds)
        deviations = np.sqrt(np.maximum(expit(log_odds) * expit(-log_odds), 1e-30))
        step = np.linalg.lstsq(design * deviations[:, None], residuals / deviations, rcond=1e-10)[0]
        change = design @ step
        if residuals @ change < TOLERANCE:
            break
        change *= min(1, LONGEST_STEP / np.abs(step).max())
        while (value := _log_likelihood(hits, log_odds + change)) < best:
            change /= 2
        if value == best:
            break
        best, log_odds = value, log_odds + change
    return best
