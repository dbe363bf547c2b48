"""Conditional autoregressive VaR."""

from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_forecasters.caviar import adaptive
from riskcore_forecasters.caviar.forms import (
    ADAPTIVE,
    ASYMMETRIC,
    FORMS,
    GARCH,
    NAMES,
    first_var,
    var_path,
)
from riskcore_forecasters.caviar.profile import best_fit
from riskcore_forecasters.numerics.search import Walkers, search
from riskcore_forecasters.numerics.windows import (
    CAPPED,
    FLOOR,
    FLOORED,
    Answer,
    bookmark,
    days_since,
    greatest_es_ratio,
    greatest_persistence,
    historical_var,
    thin_tail_notices,
)

_ROUNDS_A_DAY = 4
_LEAST_LEVEL = 0.01
"""The least V that days without a move may lead to, in units of the historical VaR."""
_DEAF = "the best fit at a level gives the returns no weight, so its VaR does not react to them"


@attrs.frozen(eq=False)
class Tail:
    """The estimates at one level, in the unit of the returns."""

    form: int
    p: float
    beta: rc.Array
    floor: float
    rq: float = np.nan
    es_ratio: float = np.nan
    search: Walkers | None = None

    def path(self, returns: rc.Array) -> rc.Array:
        """Return V of each day and of the day after the last, before the floor."""
        start = max(first_var(returns, self.p), self.floor)
        return var_path(self.form, self.beta, start, np.array(returns), self.p)

    def scored(self, returns: rc.Array) -> "Tail":
        """Add RQ, and the ratio of ES to VaR that has the least FZ0 loss."""
        var = np.maximum(self.path(returns)[:-1], self.floor)
        beyond = np.maximum(-returns - var, 0)
        rq = beyond.sum() + self.p * (returns + var).sum()
        ratio = min(1 + (beyond / var).mean() / self.p, greatest_es_ratio(self.p))
        return attrs.evolve(self, rq=rq, es_ratio=ratio)


@attrs.frozen(eq=False)
class FittedCaviar:
    """The estimates for one window."""

    tails: Mapping[float, Tail]
    end: bytes
    notices: tuple[str, ...]

    @property
    def params(self) -> Mapping[str, float]:
        return {
            f"{name}_{level}": float(value)
            for level, tail in self.tails.items()
            for name, value in zip(
                (*NAMES[tail.form], "es_ratio", "rq"),
                (*tail.beta, tail.es_ratio, tail.rq),
                strict=True,
            )
        }

    def predict(self, window: rc.Window) -> Answer:
        answer = Answer()
        for level, tail in self.tails.items():
            if (var := tail.path(window.returns)[-1]) < tail.floor * (1 - 1e-9):
                var, answer.notices = tail.floor, (FLOORED,)
            answer[level] = (var, tail.es_ratio * var)
        return answer


@attrs.frozen
class Caviar(rc.Forecaster):
    """CAViaR: VaR follows its own autoregression, fitted by quantile regression.

    With yesterday's VaR V and return y, today's VaR is, by ``form``:

        symmetric    β₁ + β₂V + β₃|y|
        asymmetric   β₁ + β₂V + β₃·max(y, 0) + β₄·max(−y, 0)
        garch        √(β₁ + β₂V² + β₃y²)
        adaptive     V + β₁·(1/(1 + exp(G(y + V))) − p)

    V starts at minus the p-quantile of the window's first 300 returns, and the β minimise
    RQ = Σ (p − hit)(y + V). Engle and Manganelli (2004). ES is a multiple of VaR, as in Taylor
    (2019): the one with the least FZ0 loss, given the β. It is held to 2.5 times the normal law's
    multiple, with a notice. There is no distribution, and so no PIT.

    No β is negative but the asymmetric β₃, and no gain in the window may take more than β₁ from
    VaR, which thus stays positive. β₂ⁿ is at most 0.01 for a window of n days, so that the start is
    forgotten. VaR is at least a tenth of the window's historical VaR, with a notice if it had to be
    raised. G, which the paper sets to 10 for percent returns, is estimated: 8 to 64 over the
    historical VaR, with β₁G ≤ 8, beyond which the recursion can be chaotic.

    RQ has many local minima. For each β₂ on a grid the other β are found by linear programming, and
    the best are refined, so a fit depends on its window alone. The adaptive form has a random
    search with a fixed seed, which goes on from the previous fit.

    Each level is fitted alone. Where levels cross they are sorted, with a notice. A fit rests on
    about np losses: it needs one, gives a notice under five, and is noisy with ten. If the window
    shows no clustering, the best fit can ignore the returns, and a notice says so. Undefined with
    fewer than np losses.
    """

    name = "caviar"

    form: str = rc.parameter(default="asymmetric", choices=tuple(FORMS))

    @property
    def uses_previous(self) -> bool:  # type: ignore[override]
        return FORMS[self.form] == ADAPTIVE

    def fit(self, window: rc.Window, previous: FittedCaviar | None = None) -> FittedCaviar:
        returns, form, tails = window.returns, FORMS[self.form], {}
        for level, p in zip(window.levels, window.tail_probabilities, strict=True):
            if form != ADAPTIVE:
                tail = _fit_autoregression(form, returns, p)
            elif previous and level in previous.tails:
                days = days_since(previous.end, returns)
                tail = _fit_adaptive(returns, p, previous.tails[level].search, days)
            else:
                tail = _fit_adaptive(returns, p, None, None)
            tails[level] = tail.scored(returns)
        notices = thin_tail_notices(window)
        if form != ADAPTIVE and any(np.abs(tail.beta[2:]).max() < 1e-9 for tail in tails.values()):
            notices += (_DEAF,)
        if any(tail.es_ratio == greatest_es_ratio(tail.p) for tail in tails.values()):
            notices += (CAPPED,)
        return FittedCaviar(tails, bookmark(returns), notices)


def _fit_autoregression(form: int, returns: rc.Array, p: float) -> Tail:
    """Write the form's terms so that its bounds are those of ``best_fit``: no negative c."""
    unit, power = historical_var(returns, p), 2 if form == GARCH else 1
    y, news = returns / unit, np.zeros((3, len(returns)))
    if form == ASYMMETRIC:
        gains = np.maximum(y, 0)
        top = float(gains.max()) or 1.0
        news[:] = 1 - gains / top, gains / top, np.maximum(-y, 0)
    else:
        news[0], news[1] = 1, np.abs(y) ** power
    start, floor = max(first_var(y, p), FLOOR) ** power, _LEAST_LEVEL**power
    bounds = (start, floor, greatest_persistence(len(y)))
    beta2, c = best_fit(y, news, p, bounds, squared=form == GARCH)
    slopes = np.array([(c[1] - c[0]) / top, c[2]]) if form == ASYMMETRIC else c[1:2]
    beta1 = (1 - beta2) * (floor + c[0]) * unit**power
    return Tail(form, p, np.array([beta1, beta2, *(1 - beta2) * slopes]), FLOOR * unit)


def _fit_adaptive(returns: rc.Array, p: float, previous: Walkers | None, days: int | None) -> Tail:
    unit = historical_var(returns, p)
    y = returns / unit
    start = max(first_var(y, p), FLOOR)
    found = search(
        lambda points: adaptive.mean_losses(y, p, start, adaptive.coefficients(points)),
        2,
        _ROUNDS_A_DAY,
        previous,
        days,
    )
    step, sharpness = adaptive.coefficients(found.points)[:, 0]
    return Tail(ADAPTIVE, p, np.array([step * unit, sharpness / unit]), FLOOR * unit, search=found)
