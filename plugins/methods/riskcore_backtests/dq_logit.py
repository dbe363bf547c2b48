"""The dynamic quantile test as a logistic regression."""

import attrs
import numpy as np
from scipy.special import chdtrc, expit, log_expit, logit

import riskcore as rc
from riskcore_backtests import regressors as known
from riskcore_backtests.dq_logit_kernel import (
    LONGEST_STEP,
    MOST_STEPS,
    TOLERANCE,
    likelihood_ratios,
)
from riskcore_backtests.index_models import climb


@attrs.frozen
class DqLogit(rc.Backtest):
    """Can earlier hits, or anything else known beforehand, predict a hit in a logistic regression?

    P(Iₜ = 1) = 1 / (1 + exp(−β₀ − Σ βₕ Iₜ₋ₕ)) over h = 1..``lags``, for the days after the first
    lags. LR = 2 (sup log L(β) − log L₀), where L₀ gives every day the chance p. Usually some lag is
    never followed by a hit and no finite β is best, hence the supremum; with no hits that is 0, and
    LR = −2 log L₀. The limit is χ²(lags + 1). Berkowitz, Christoffersen and Pelletier (2011), as
    given in Małecka (2016), eq. 2.17–19.

    ``regressors`` adds columns, with the names and meaning that dq gives them. Each that is not
    constant or collinear adds a degree of freedom.
    """

    name = "dq_logit"
    question = "conditional_coverage"

    lags: int = rc.parameter(default=5, low=1, high=60)
    regressors: tuple[str, ...] = attrs.field(default=(), converter=known.as_names)

    @property
    def needs(self) -> tuple[str, ...]:
        return known.inputs(["hits"], self.regressors)

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < self._least_days:
            raise rc.Undefined(f"needs at least {self._least_days} days")
        hits = sample.hits[self.lags :]
        design = np.column_stack([np.ones(len(hits)), *self._earlier(sample)])
        if self.regressors:
            basis = known.orthonormal([*design.T, *self._further(sample)])[0]
            design = np.column_stack([design, np.sqrt(len(hits)) * basis[self.lags + 1 :].T])
        under_null = np.full(len(hits), logit(sample.p))
        gain = _supremum(design, hits, under_null) - _log_likelihood(hits, under_null)
        return 2 * max(gain, 0.0)

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days:
            return np.full(batch.size, np.nan)
        if not self.regressors:
            return likelihood_ratios(batch, self.lags)
        signs = 2 * batch.hits[:, self.lags :] - 1

        def terms(log_odds: rc.Array, rows: rc.Array) -> tuple[rc.Array, rc.Array, rc.Array]:
            toward = signs[rows] * log_odds
            odds = np.exp(-np.abs(toward))
            less_likely = odds / (1 + odds)
            value = (np.minimum(toward, 0) - np.log1p(odds)).sum(axis=1)
            against = np.where(toward > 0, less_likely, 1 - less_likely)
            return value, signs[rows] * against, less_likely * (1 - less_likely)

        columns = [np.ones(signs.shape[1]), *self._further(batch), *self._earlier(batch)]
        under_null = np.full(signs.shape, logit(batch.p))
        best, _ = climb(terms, known.orthonormal(columns), under_null)
        return np.asarray(2 * np.maximum(best - terms(under_null, np.arange(batch.size))[0], 0))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        return float(chdtrc(self.lags + 1 + known.added_rank(self._further(sample)), statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        return known.caveat(self.regressors)

    @property
    def _least_days(self) -> int:
        """Enough to leave the regression more rows than columns."""
        return 2 * self.lags + len(self.regressors) + 2

    def _earlier(self, inputs: rc.Sample | rc.SampleBatch) -> list[rc.Array]:
        return [inputs.hits[..., self.lags - lag : -lag] for lag in range(1, self.lags + 1)]

    def _further(self, inputs: rc.Sample | rc.SampleBatch) -> list[rc.Array]:
        return known.columns(inputs, self.regressors, self.lags)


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
