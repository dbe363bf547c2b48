"""Engle and Manganelli's dynamic quantile test."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy.special import chdtrc

import riskcore as rc
from riskcore_backtests.dq_kernel import COLLINEAR, explained_squares

_POWERS_OF_RETURNS = {"returns": 1, "squared_returns": 2}
_OUTCOMES = ("hits", "multilevel_hits", "pit")


def _names(given: str | Sequence[str]) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    checked: list[str] = []
    for name in names:
        if not isinstance(name, str) or not name:
            remedy = "use var, returns, squared_returns or an extra's name, or a list of them"
        elif name in _OUTCOMES:
            remedy = f"{name} is the day's own outcome. For earlier hits, set lags"
        elif name in checked:
            remedy = f"name {name!r} only once"
        else:
            checked.append(name)
            continue
        raise rc.InputError(f"regressors={given!r} is not valid for dq: {remedy}.")
    return tuple(checked)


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
    regressors: tuple[str, ...] = attrs.field(default=(), converter=_names)

    @property
    def needs(self) -> tuple[str, ...]:
        inputs = ("returns" if name in _POWERS_OF_RETURNS else name for name in self.regressors)
        return ("hits", *dict.fromkeys(inputs))

    def statistic(self, sample: rc.Sample) -> float:
        if sample.days < self._least_days:
            raise rc.Undefined(f"needs at least {self._least_days} days")
        start, p = self._start, sample.p
        earlier = [sample.hits[start - lag : -lag] for lag in range(1, self.lags + 1)]
        design = _unit_columns([*self._columns(sample), *earlier])
        fitted = design @ np.linalg.lstsq(design, sample.hits[start:] - p, rcond=COLLINEAR)[0]
        return float(fitted @ fitted / (p * (1 - p)))

    def statistic_batch(self, batch: rc.SampleBatch) -> rc.Array:
        if batch.days < self._least_days:
            return np.full(batch.size, np.nan)
        return explained_squares(batch, self._columns(batch), self.lags) / (batch.p * (1 - batch.p))

    def asymptotic(self, statistic: float, sample: rc.Sample) -> float:
        rank = np.linalg.matrix_rank(_unit_columns(self._columns(sample)), tol=COLLINEAR)
        return float(chdtrc(self.lags + rank, statistic))

    def assess(
        self, statistic: float, sample: rc.Sample, n_sims: int, rng: np.random.Generator
    ) -> rc.Outcome | None:
        if not self.regressors:
            return None
        return rc.Outcome(
            note="the null holds forecasts and extras fixed, so the p-value is approximate if "
            "they react to earlier returns"
        )

    @property
    def _start(self) -> int:
        """The position of the first day that has all its regressors."""
        return max(self.lags, int("returns" in self.needs))

    @property
    def _least_days(self) -> int:
        """Enough to leave the regression more rows than columns."""
        return self._start + self.lags + len(self.regressors) + 2

    def _columns(self, inputs: rc.Sample | rc.SampleBatch) -> list[rc.Array]:
        """The constant and the regressors."""
        start = self._start
        return [np.ones(inputs.days - start)] + [
            inputs.returns[..., start - 1 : -1] ** _POWERS_OF_RETURNS[name]
            if name in _POWERS_OF_RETURNS
            else inputs[name][..., start:]
            for name in self.regressors
        ]


def _unit_columns(columns: list[rc.Array]) -> rc.Array:
    """Scale each column to length one, so that the rank does not depend on units."""
    return np.column_stack([column / (np.linalg.norm(column) or 1.0) for column in columns])
