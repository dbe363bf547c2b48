"""Engle and Manganelli's dynamic quantile test."""

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests import regressors as known
from riskcore_backtests.dq_kernel import explained_squares


@attrs.frozen
class Dq(rc.Backtest):
    """Can earlier hits, or anything else known beforehand, predict a hit?

    Regress Hitₜ = Iₜ − p on a constant, the hits of days t − 1 to t − ``lags``, and the regressors,
    over the days that have them all. DQ = β′X′Xβ / (p (1 − p)). Where X lacks full rank, as with no
    hits, Xβ is still the projection on its columns. The limit is χ² with a degree of freedom for
    each column, less those of regressors that are constant or collinear. Engle and Manganelli
    (2004), as given in Małecka (2016), eq. 2.14–16.

    ``regressors`` is one name or a list, as in dq(lags=4, regressors=[var, squared_returns]):

        var (or es, sigma)   the forecast for day t
        returns              the return of day t − 1
        squared_returns      its square
        an extra's name      its value in the row of day t

    An extra is not lagged: like a forecast, it must be known before day t. Shift a series of
    closing values, such as the VIX, by a day first, or a correct model will be rejected.

    The null holds forecasts and extras fixed. Where they react to earlier returns, as a GARCH VaR
    does, the p-value is therefore approximate, and the result says so.
    """

    name = "dq"
    question = "conditional_coverage"

    lags: int = rc.parameter(default=5, low=0)
    regressors: tuple[str, ...] = attrs.field(default=(), converter=known.as_names)

    @property
    def needs(self) -> tuple[str, ...]:
        return known.inputs(["hits"], self.regressors)

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < self._least_days:
            raise rc.Undefined(f"needs at least {self._least_days} days")
        start, p = self._start, sample.p
        earlier = [sample.hits[start - lag : -lag] for lag in range(1, self.lags + 1)]
        design = known.unit_columns([*self._columns(sample), *earlier])
        fitted = design @ np.linalg.lstsq(design, sample.hits[start:] - p, rcond=known.COLLINEAR)[0]
        return float(fitted @ fitted / (p * (1 - p)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days:
            return np.full(batch.size, np.nan)
        return explained_squares(batch, self._columns(batch), self.lags) / (batch.p * (1 - batch.p))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        rank = known.added_rank(self._columns(sample)[1:])
        return float(chdtrc(self.lags + 1 + rank, statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        return known.caveat(self.regressors)

    @property
    def _start(self) -> int:
        return known.first_day(self.lags, self.regressors)

    @property
    def _least_days(self) -> int:
        """Enough to leave the regression more rows than columns."""
        return self._start + self.lags + len(self.regressors) + 2

    def _columns(self, inputs: rc.Sample | rc.SampleBatch) -> list[rc.Array]:
        """The constant and the regressors."""
        start = self._start
        return [np.ones(inputs.days - start), *known.columns(inputs, self.regressors, start)]
