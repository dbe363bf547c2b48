"""The heterogeneous autoregression of a realised variance."""

from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.degeneracy import check_spread
from riskcore_models.realised import (
    Exog,
    as_window,
    checked_measure,
    columns_for,
    flat_bar_notices,
    line_through,
)

_SPANS = {"day": 1, "week": 5, "month": 22}
_MONTH = _SPANS["month"]
_LEAST_WINDOW = 2 * _MONTH
_FLOORED = "the regression forecast less than the window's calmest week, so that week's was used"


@attrs.frozen
class FittedHar:
    """The estimates for one window."""

    x: str
    params: Mapping[str, float]
    notices: tuple[str, ...] = ()
    innovations: rc.Distribution = attrs.field(factory=rc.Normal, init=False)

    def filter(self, returns: rc.Array, exog: Exog | None = None) -> tuple[rc.Array, rc.Array]:
        expected = self._expected(_means(checked_measure(self.x, exog)[0]))
        return np.zeros(len(expected)), np.sqrt(self.params["scale"] * expected)

    def simulate(self, returns: rc.Array, shocks: rc.Array, exog: Exog | None = None) -> rc.Array:
        realised, scale = checked_measure(self.x, exog)[0], self.params["scale"]
        expected = self._expected(_means(realised))[:-1]
        intercept, slope = line_through(returns**2 / (scale * expected), realised / expected)
        paths, recent = np.empty(shocks.shape), np.empty((_MONTH + len(shocks), shocks.shape[1]))
        recent[:_MONTH] = realised[-_MONTH:, None]
        for day, z in enumerate(shocks):
            today = _MONTH + day
            means = [recent[today - span : today].mean(axis=0) for span in _SPANS.values()]
            expected = self._expected(np.array(means))
            paths[day] = np.sqrt(scale * expected) * z
            recent[today] = expected * (intercept + slope * z**2)
        return paths

    def _expected(self, means: rc.Array) -> rc.Array:
        line = self.params["constant"] + np.array([self.params[name] for name in _SPANS]) @ means
        expected: rc.Array = np.maximum(line, self.params["floor"])
        return expected


@attrs.frozen
class Har(rc.ReturnModel):
    """HAR: a realised variance, regressed on its means over the last day, week and month.

        x[t+1] = constant + day·x[t] + week·mean(x[t−4..t]) + month·mean(x[t−21..t]) + error

    by least squares, on the days of the window that have 22 before them. Corsi's model, as in
    the arch package's ``HARX`` with lags 1, 5 and 22. ``x`` names a column of realised variances in
    any unit, or is range: Parkinson's log(high/low)²/(4 log 2).

    x misses the night, so σ² is its forecast times ``scale``, the window's mean of r² over its mean
    of x. The mean is 0 and the innovations are normal: add an estimator for the tail.

    Least squares can forecast a negative variance, so the forecast is at least ``floor``, the
    window's least positive weekly mean, with a notice if that binds. Before the window x is its
    mean. On simulated paths, x over its forecast follows its line on z² in the window. The window
    needs 44 days. Undefined if the returns are constant, or x is 0 throughout.
    """

    name = "har"
    uses_previous = False

    x: str = rc.parameter(default="range")

    @property
    def needs(self) -> tuple[str, ...]:
        return columns_for(self.x)

    def fit(
        self, returns: rc.Array, previous: rc.FittedModel | None = None, exog: Exog | None = None
    ) -> FittedHar:
        returns, exog = as_window(returns, exog, self.needs)
        if len(returns) < _LEAST_WINDOW:
            raise rc.InputError(
                f"har needs at least {_LEAST_WINDOW} days, not {len(returns)}. Use a longer window."
            )
        check_spread(returns[None])
        realised = checked_measure(self.x, exog)[0]
        if not realised.any():
            raise rc.Undefined(f"x={self.x} is 0 throughout the window")
        level, means = float(realised.mean()), _means(realised)
        regressors = np.vstack([np.full(means.shape[1], level), means])
        slopes = np.linalg.lstsq(regressors[:, _MONTH:-1].T, realised[_MONTH:], rcond=None)[0]
        params = {
            "constant": float(slopes[0]) * level,
            **dict(zip(_SPANS, slopes[1:].tolist(), strict=True)),
            "scale": float(np.mean(returns**2)) / level,
            "floor": float(means[1][means[1] > 0].min()),
        }
        notices = flat_bar_notices(self.x, returns[None], realised[None])
        if slopes @ regressors[:, -1] < params["floor"]:
            notices += (_FLOORED,)
        return FittedHar(self.x, params, notices)


def _means(realised: rc.Array) -> rc.Array:
    """Return a row per span, with the mean before each day and before the day after the last."""
    sums = np.cumsum(np.r_[0.0, np.full(_MONTH, realised.mean()), realised])
    return np.array([(sums[_MONTH:] - sums[_MONTH - n : -n]) / n for n in _SPANS.values()])
