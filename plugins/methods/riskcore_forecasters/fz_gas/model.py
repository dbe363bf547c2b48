"""The one-factor GAS model of VaR and ES."""

from collections.abc import Mapping

import attrs
import numpy as np

import riskcore as rc
from riskcore_forecasters.fz_gas.kernels import LARGEST_RISE, last_factor, mean_losses
from riskcore_forecasters.numerics.search import Losses, Walkers, search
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

_ROUNDS_A_DAY = 16


@attrs.frozen(eq=False)
class Tail:
    """The estimates at one level, in the unit of the returns."""

    p: float
    beta: float
    gamma: float
    a: float
    b: float
    fz0: float
    floor: float
    search: Walkers


@attrs.frozen(eq=False)
class FittedGas:
    """The estimates for one window."""

    tails: Mapping[float, Tail]
    end: bytes
    notices: tuple[str, ...]

    @property
    def params(self) -> Mapping[str, float]:
        return {
            f"{name}_{level}": float(getattr(tail, name))
            for level, tail in self.tails.items()
            for name in ("beta", "gamma", "a", "b", "fz0")
        }

    def predict(self, window: rc.Window) -> Answer:
        answer, returns = Answer(), np.array(window.returns)
        for level, tail in self.tails.items():
            kappa = last_factor(returns, tail.p, tail.beta, tail.gamma, tail.a, tail.b)
            if (var := -tail.a * np.exp(kappa)) < tail.floor:
                var, answer.notices = tail.floor, (FLOORED,)
            answer[level] = (var, var * tail.b / tail.a)
        return answer


@attrs.frozen
class FzGas(rc.Forecaster):
    """One-factor GAS: VaR and ES share a scale that jumps after a hit and decays without one.

    (v, e) = (a, b)·exp κ are the return's quantile and tail mean, with b < a < 0, and

        κ′ = βκ + (γ/e)(1{y < v}·y/p − e)

    from κ = 0, where y is the day's return. The parameters minimise the mean FZ0 loss. Patton,
    Ziegel and Chen (2019). There is no distribution, and so no PIT.

    One hit adds at most log 2 to κ: unbounded, a single jump can multiply VaR by thousands. A hit
    at the VaR adds from 0.003 to half of that, so only a loss of over twice VaR can meet the bound.
    β is at least 0.5, and βⁿ at most 0.01 for a window of n days, so that the start is forgotten.
    −a is between a third of the window's historical VaR and twice it, and b/a between 1.05 and 2.5
    times the normal law's (with a notice at that). VaR is at least a tenth of the historical VaR,
    with a notice if it had to be raised.

    The loss jumps wherever a day turns into a hit, and has very many local minima. A random search
    with a fixed seed follows several of them from fit to fit, and tries a new start each day. So a
    fit can depend on earlier windows, never on later ones, and need not be the lowest there is.

    Each level is fitted alone. Where levels cross they are sorted, with a notice. A fit rests on
    about np losses: it needs one, gives a notice under five, and is noisy with ten. Undefined with
    fewer than np losses.
    """

    name = "fz_gas"

    def fit(self, window: rc.Window, previous: FittedGas | None = None) -> FittedGas:
        returns, tails = window.returns, {}
        days = days_since(previous.end, returns) if previous else None
        for level, p in zip(window.levels, window.tail_probabilities, strict=True):
            unit = historical_var(returns, p)
            known = previous.tails[level].search if previous and level in previous.tails else None
            losses = objective(returns / unit, p)
            found = search(losses, 4, _ROUNDS_A_DAY, known, days)
            beta, gamma, log_var, ratio = _table(found.points, p, len(returns))[:, 0]
            a, fz0 = -unit * np.exp(log_var), losses(found.points[:1])[0] + np.log(unit)
            tails[level] = Tail(p, beta, gamma, a, a * ratio, fz0, FLOOR * unit, found)
        notices = thin_tail_notices(window)
        if any(tail.b / tail.a > 0.99 * greatest_es_ratio(tail.p) for tail in tails.values()):
            notices += (CAPPED,)
        return FittedGas(tails, bookmark(returns), notices)


def objective(returns: rc.Array, p: float) -> Losses:
    """Give the mean FZ0 loss at points of the unit cube, for returns whose historical VaR is 1."""
    sizes = -returns
    log_sizes = np.log(sizes, where=sizes > 0, out=np.full(len(sizes), -np.inf))
    return lambda points: mean_losses(sizes, log_sizes, p, _table(points, p, len(sizes)))


def _table(points: rc.Array, p: float, days: int) -> rc.Array:
    return _rows(points, p, 1 - greatest_persistence(days), greatest_es_ratio(p))


@rc.jit
def _rows(points: rc.Array, p: float, least_decay: float, greatest_ratio: float) -> rc.Array:
    """Turn points of the unit cube into rows of β, γ, log(−a) and b/a."""
    table = np.empty((4, len(points)))
    for j in range(len(points)):
        ratio = 1 + _between(0.05, greatest_ratio - 1, points[j, 3])
        table[0, j] = 1 - _between(min(least_decay, 0.5), 0.5, points[j, 0])
        table[1, j] = _between(0.003, LARGEST_RISE / 2, points[j, 1]) * p * ratio
        table[2, j] = np.log(1 / 3) + np.log(6.0) * points[j, 2]
        table[3, j] = ratio
    return table


@rc.jit
def _between(low: float, high: float, share: float) -> float:
    return float(low * np.exp(share * np.log(high / low)))
