"""Volatility from recent moves at several time scales, with weights drawn toward the usual."""

from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.degeneracy import check_spread
from riskcore_models.multiscale import terms, weights
from riskcore_models.overlap import as_series
from riskcore_models.realised import (
    MOST_UNSOUND,
    Exog,
    as_window,
    columns_for,
    is_range,
    line_through,
    measure_in_rows,
)
from riskcore_models.student import StudentT

_WEIGHTS = ("constant", "fast", "slow", "down", "fall", "up", "rise")
_SCALES = ("size", "x_scale", "x_share")
_LAW = StudentT(weights.NU)


@attrs.frozen
class FittedMultiscale:
    """The estimates for one window."""

    x: str | None
    params: Mapping[str, float]
    notices: tuple[str, ...] = ()
    innovations: rc.Distribution = attrs.field(default=_LAW, init=False)

    def filter(self, returns: rc.Array, exog: Exog | None = None) -> tuple[rc.Array, rc.Array]:
        table, _ = self._terms(returns, exog)
        return np.zeros(len(returns) + 1), self.params["size"] * np.sqrt(self._weights @ table)

    def simulate(self, returns: rc.Array, shocks: rc.Array, exog: Exog | None = None) -> rc.Array:
        table, bars = self._terms(returns, exog)
        size, w, used = self.params["size"], self._weights, bars > 0
        intercept, slope = 0.0, 1.0
        if used.any():
            sigma = size * np.sqrt(w @ table)[:-1][used]
            pairs = np.array([abs(returns[used]), self.params["x_scale"] * bars[used]]) / sigma
            intercept, slope = line_through(*np.minimum(pairs, terms.JUMP))

        _, fast, slow, down, fall, up, rise = np.sqrt(table[:, -1])
        trend = (rise - fall) / np.sqrt(terms.TREND_DAYS)
        paths = np.empty(shocks.shape)
        for day, z in enumerate(shocks):
            variance = w[0] + w[1] * fast**2 + w[2] * slow**2 + w[3] * down**2 + w[5] * up**2
            sigma = np.sqrt(
                variance + np.where(trend < 0, w[4], w[6]) * terms.TREND_DAYS * trend**2
            )
            paths[day] = size * sigma * z
            limit, sign = terms.JUMP * np.maximum(1, np.maximum(fast, slow)), np.sign(z)
            move = _damped(sigma * abs(z), limit)
            trend = trend + terms.TREND_RATE * (sign * move - trend)
            if used.any():
                move = _damped(sigma * (intercept + slope * abs(z)), limit)
            fast = fast + terms.FAST_RATE * (move - fast)
            slow = slow + terms.SLOW_RATE * (move - slow)
            down = down + terms.SIDE_RATE * ((1 - sign) * move - down)
            up = up + terms.SIDE_RATE * ((1 + sign) * move - up)
        return paths

    @property
    def _weights(self) -> rc.Array:
        return np.array([self.params[name] for name in _WEIGHTS])

    def _terms(self, returns: rc.Array, exog: Exog | None) -> tuple[rc.Array, rc.Array]:
        """Return the table of terms, and the bars with 0 for each that was not used."""
        bars, _ = _bars(self.x, exog, len(returns))
        table = np.empty((terms.TERMS, len(returns) + 1))
        scales = self.params["size"], self.params.get("x_scale", 0.0)
        terms.fill(np.array(returns, float), bars, *scales, table)
        return table, bars


@attrs.frozen
class Multiscale(rc.ReturnModel):
    """Volatility from recent moves at several time scales, with weights drawn toward the usual.

    r[t] = σ[t]·z[t], where z has Student's t law with ν = 5 and unit variance. A day's move m is
    |r|. With ``x`` = range it is log(high/low), and with the name of a column of realised variances
    it is their root, scaled in both cases to the mean of |r|. Write ⟨·⟩ₖ for the exponential
    average that gives the weight k to yesterday, and s for the window's mean of |r|. Then

        σ² = constant·s² + fast·⟨m⟩²(0.35) + slow·⟨m⟩²(0.035)
             + down·⟨2m·1{r < 0}⟩²(0.17) + fall·10·min(⟨r⟩(0.1), 0)².

    The mirror image, with ``up`` and ``rise``, is fitted too, and the more probable is kept. So a
    short position gets the same σ. A move beyond L = 5·max(s, both averages of m) counts as
    L·(1 + log(m/L)): one jump does not set the level for months.

    The weights are not negative, and maximise the likelihood times independent normal priors:

                      constant  fast  slow  down  fall
        mean          0.4       0.1   0.75  0.3   0.15
        mean, with x  0.15      0.6   0.7   0.25  0.15
        deviation     0.15      0.15  0.3   0.3   0.15

    That makes a window of 250 days enough. The form, rates and priors are our own, chosen on one
    half of the benchmark's series. The fixed ν keeps jumps from steering the fit; for the
    tail itself, add an estimator such as ``pot``.

    |r| stands in for a bar that is missing, has high ≤ low, is under a tenth of the slow average,
    or is over 2L and ten times |r|, as from a bad tick; for those of a stretch in which they
    average under a third of |r|, or over six times it; and for all, if under 20 are left or they
    are not 15% wider on the days of larger returns.
    The estimate ``x_share`` is the share of days whose bar was used. If over 2% of the days had a
    return but no such bar, there is a notice. On simulated paths, m/σ follows its line on |z| in
    the window. Undefined for a constant window.
    """

    name = "multiscale"
    uses_previous = False
    allows_gaps = True

    x: str | None = rc.parameter(default=None)

    @property
    def needs(self) -> tuple[str, ...]:
        return columns_for(self.x)

    def fit(
        self, returns: rc.Array, previous: rc.FittedModel | None = None, exog: Exog | None = None
    ) -> FittedMultiscale:
        returns, exog = as_window(returns, exog, self.needs)
        batch = self._fit_rows(returns[None], exog)
        if batch is None:
            raise rc.Undefined("the search for the most probable weights did not converge")
        notices = self._notices(returns[None], batch)
        return FittedMultiscale(self.x, batch.last.params, notices)

    def fit_batch(
        self, windows: rc.Array, previous: rc.FittedModel | None, exog: Exog | None = None
    ) -> rc.FittedBatch | None:
        batch = self._fit_rows(windows, exog)
        return None if batch is None or self._notices(windows, batch) else batch

    def _fit_rows(self, windows: rc.Array, exog: Exog | None) -> rc.FittedBatch | None:
        check_spread(windows)
        count, days = windows.shape
        (returns, stride), (bars, bar_stride) = as_series(windows), _bars(self.x, exog, days)
        estimates = np.empty((count, weights.ESTIMATES))
        residuals, sigma = np.empty(windows.shape), np.empty(count)
        results = (estimates, residuals, sigma, weights.workspace(days))
        if not weights.fit_windows(returns, bars, (stride, bar_stride), *results):
            return None
        names = _WEIGHTS + (_SCALES if self.x else _SCALES[:1])
        params = dict(zip(names, estimates.T, strict=False))
        last = FittedMultiscale(self.x, dict(zip(names, estimates[-1].tolist(), strict=False)))
        return rc.FittedBatch(np.zeros(count), sigma, residuals, _LAW, params, last)

    def _notices(self, windows: rc.Array, batch: rc.FittedBatch) -> tuple[str, ...]:
        if self.x is None or batch.params["x_share"].min() >= 1 - MOST_UNSOUND:
            return ()
        # A day without trading has neither a return nor a range, and nothing is lost.
        if (np.mean(windows != 0, axis=1) - batch.params["x_share"]).max() <= MOST_UNSOUND:
            return ()
        what = "high and low are" if is_range(self.x) else f"{self.x} is"
        return (
            f"{what} missing, flat or out of line with the returns on over "
            f"{MOST_UNSOUND:.0%} of the window's days, so the returns stood in for those",
        )


def _bars(x: str | None, exog: Exog | None, days: int) -> tuple[rc.Array, int]:
    """Return the root of x as ``as_series`` would, with 0 where there is none."""
    if x is None:
        return np.zeros(days), 0
    variances, stride = as_series(measure_in_rows(x, exog))
    return np.sqrt(np.where(np.isfinite(variances) & (variances > 0), variances, 0.0)), stride


def _damped(moves: rc.Array, limit: rc.Array) -> rc.Array:
    damped: rc.Array = np.minimum(moves, limit) + limit * np.log(np.maximum(moves / limit, 1))
    return damped
