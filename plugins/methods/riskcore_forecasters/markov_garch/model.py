"""Markov-switching GARCH."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_forecasters.markov_garch.likelihood import COORDINATES, log_likelihood, parameters
from riskcore_forecasters.markov_garch.mixture import Mixture
from riskcore_forecasters.markov_garch.search import Maxima, search
from riskcore_forecasters.numerics.windows import bookmark, days_since

_NAMES = ("omega1", "alpha1", "beta1", "omega2", "alpha2", "beta2")
_FEWEST_DAYS = 20


@attrs.frozen(eq=False)
class FittedMarkovGarch:
    """The estimates for one window, whose root mean square is ``unit``."""

    maxima: Maxima
    unit: float
    days: int
    end: bytes

    @property
    def params(self) -> Mapping[str, float]:
        point = self.maxima.points[0]
        if point[0] - point[1] > point[3] - point[4]:
            point = point[[3, 4, 5, 0, 1, 2, 7, 6]]
        *regimes, leave1, leave2 = parameters(point).tolist()
        params = dict(zip(_NAMES, regimes, strict=True))
        params["omega1"] *= self.unit**2
        params["omega2"] *= self.unit**2
        height = self.maxima.height - (self.days - 1) * math.log(self.unit)
        return params | {"p11": 1 - leave1, "p22": 1 - leave2, "log_likelihood": height}

    def predict(self, window: rc.Window) -> Mixture:
        squares, last = (window.returns / self.unit) ** 2, np.empty(3)
        scores = np.empty((COORDINATES, len(squares) - 1))
        log_likelihood(squares, self.maxima.points[0], scores, last)
        first, second, chance = self.unit * last[0] ** 0.5, self.unit * last[1] ** 0.5, last[2]
        return (
            Mixture(first, second, 1 - chance) if first < second else Mixture(second, first, chance)
        )


@attrs.frozen
class MarkovGarch(rc.Forecaster):
    """Markov-switching GARCH: a hidden chain picks which of two GARCH variances rules each day.

    In regime k the return y is normal with mean 0 and variance h[k], and every day both move on:

        h′[k] = ω[k] + α[k]·y² + β[k]·h[k].

    The regime stays with the chance p11 or p22. Hamilton's filter gives its chance tomorrow, and so
    a mixture of two normal laws, with VaR, ES and PIT. Haas, Mittnik and Paolella (2004). As in R's
    MSGARCH, the variances and the chain start at their long-run values, and the likelihood leaves
    out the first day. Regime 1 has the lower long-run variance. The extra ``turbulent`` is the
    chance of the regime whose variance is the higher that day.

    α + β < 1, β ≤ 0.999, and the chances lie in [0.001, 0.999]. No variance falls under 0.5% of the
    window's mean square, since a regime could otherwise collapse onto returns of 0. The law is
    symmetric, so it understates the losses of a series with a heavier left tail.

    The likelihood has many maxima. The first window has 32 starts. Later fits follow the four best
    maxima, and try a new start for every third day. So a fit can depend on earlier windows, never
    on later ones. The window needs 20 days, and is better for 1,000. Undefined if it is constant.
    """

    name = "markov_garch"

    def fit(
        self, window: rc.Window, previous: FittedMarkovGarch | None = None
    ) -> FittedMarkovGarch:
        returns = window.returns
        if len(returns) < _FEWEST_DAYS:
            raise rc.InputError(
                f"markov_garch cannot fit eight parameters to {len(returns)} days. Use a window of "
                f"at least {_FEWEST_DAYS} days, and better 1,000."
            )
        if returns.min() == returns.max():
            raise rc.Undefined("the returns in the window are all equal")
        unit = math.sqrt(returns @ returns / len(returns))
        days = days_since(previous.end, returns) if previous else None
        maxima = search((returns / unit) ** 2, previous.maxima if previous else None, days)
        return FittedMarkovGarch(maxima, unit, len(returns), bookmark(returns))
