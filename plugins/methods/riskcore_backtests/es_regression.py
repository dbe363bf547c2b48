"""Christoffersen's regression of the losses beyond ES on past returns."""

import attrs
import numpy as np
from scipy.special import fdtrc

import riskcore as rc

# Sums of squares under this share of their total count as zero.
_NEGLIGIBLE = 1e-12


@attrs.frozen
class EsRegression(rc.Backtest):
    """Can the loss in excess of ES be predicted, by a constant or by past returns?

    On the n days with a hit, the first ``lags`` days aside, least squares fits

        y = −return − ES = a + b₁ return(t − 1) + … + b_lags return(t − lags) + error.

    With k = lags + 1, F = ((Σy² − RSS) / k) / (RSS / (n − k)) tests that all coefficients are 0,
    the constant too. Its textbook law is F(k, n − k), which takes the errors for normal.
    standardised=True divides y by σ. It is undefined with n ≤ k, collinear regressors or a perfect
    fit. Christoffersen (2012), as given in Małecka (2016), eq. 2.96–97.
    """

    name = "es_regression"
    question = "shortfall"

    lags: int = rc.parameter(default=1, low=0)
    standardised: bool = rc.parameter(default=False)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("returns", "var", "es", *(["sigma"] if self.standardised else []))

    def statistic(self, sample: rc.Sample) -> float:
        days, k = self._days(sample), self.lags + 1
        if len(days) <= k:
            raise rc.Undefined(f"needs at least {k + 1} hits whose lagged returns are known")
        y = -sample.returns[days] - sample.es[days]
        if self.standardised:
            y = y / sample.sigma[days]
        lagged = [sample.returns[days - lag] for lag in range(1, k)]
        x = _unit_columns(np.column_stack([np.ones(len(days)), *lagged]))
        coefficients, _, _, singular_values = np.linalg.lstsq(x, y, rcond=None)
        if singular_values[-1] ** 2 <= _NEGLIGIBLE:
            raise rc.Undefined("needs returns before the hits that differ")
        fitted = x @ coefficients
        unexplained = np.sum((y - fitted) ** 2)
        if unexplained <= _NEGLIGIBLE * (y @ y):
            raise rc.Undefined("needs losses that the regression does not fit exactly")
        return float((fitted @ fitted / k) / (unexplained / (len(days) - k)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        days, k = batch.hit_days, self.lags + 1
        used = (days >= self.lags) & (days < batch.days)
        y = -batch.at_hits("returns") - batch.at_hits("es")
        y = np.where(used, y / batch.at_hits("sigma") if self.standardised else y, 0.0)
        lagged = [
            np.take_along_axis(batch.returns, (days - lag).clip(0), axis=1) for lag in range(1, k)
        ]
        x = _unit_columns(np.stack([np.ones(days.shape), *lagged], axis=2) * used[..., None])
        gram, spare = x.swapaxes(1, 2) @ x, used.sum(axis=1) - k
        defined = (spare > 0) & (np.linalg.eigvalsh(gram)[:, 0] > _NEGLIGIBLE)
        gram[~defined] = np.eye(k)
        fitted = (x @ np.linalg.solve(gram, x.swapaxes(1, 2) @ y[..., None]))[..., 0]
        unexplained = np.sum((y - fitted) ** 2, axis=1)
        defined &= unexplained > _NEGLIGIBLE * np.sum(y**2, axis=1)
        return np.where(defined, np.sum(fitted**2, axis=1) / k / (unexplained / spare), np.nan)

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        k = self.lags + 1
        return float(fdtrc(k, len(self._days(sample)) - k, statistic))

    def _days(self, sample: rc.Sample) -> rc.Array:
        days = np.flatnonzero(sample.returns < -sample.var)
        return days[days >= self.lags]


def _unit_columns(x: rc.Array) -> rc.Array:
    """Scale regressors to length 1, so that collinearity is judged alike in any unit."""
    lengths = np.sqrt(np.einsum("...tk,...tk->...k", x, x))[..., None, :]
    return np.asarray(x / np.where(lengths > 0, lengths, 1.0))
