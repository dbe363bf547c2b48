"""Weights from the members' past losses."""

from typing import Any

import attrs
import numpy as np

import riskcore as rc

RATES = np.r_[0.0, np.geomspace(0.001, 1, 10)]


@attrs.frozen(eq=False)
class Scores:
    """The summed losses of the first ``days``: of each member, and of each λ's combination."""

    days: int = 0
    of_members: Any = 0.0
    of_rates: Any = 0.0

    def after(self, window: rc.Window) -> tuple["Scores", rc.Array, rc.Array]:
        """Add the days since. Give also the weights and λ on the eve of each, and of tomorrow."""
        new = slice(self.days, -1)
        returns = window.members[0].returns[self.days :]
        levels = [
            (p, *_scorable(*figures_of(window, level, new)))
            for level, p in zip(window.levels, window.tail_probabilities, strict=True)
        ]
        members = _summed(self.of_members, [_fz0(returns, var, es, p) for p, var, es in levels])
        # The axes are λ, member and day. No weight is 0, so that an infinite ES stays infinite.
        weights = np.exp(np.maximum(-RATES[:, None, None] * (members - members.min(axis=0)), -600))
        weights /= weights.sum(axis=1, keepdims=True)
        past = weights[..., :-1]
        losses = [
            _fz0(returns, (past * var).sum(axis=1), (past * es).sum(axis=1), p)
            for p, var, es in levels
        ]
        rates = _summed(self.of_rates, losses)
        # Differences of rounding, as on the first day, leave the least λ.
        best = (rates <= rates.min(axis=0) + 1e-9).argmax(axis=0)
        scores = Scores(self.days + len(returns), members[:, -1:], rates[:, -1:])
        return scores, weights[best, :, np.arange(len(best))].T, RATES[best]


def figures_of(window: rc.Window, level: float, days: int | slice) -> tuple[rc.Array, rc.Array]:
    """Give VaR and ES with a row per member."""
    return (
        np.array([member.var[level][days] for member in window.members]),
        np.array([member.es[level][days] for member in window.members]),
    )


def _scorable(var: rc.Array, es: rc.Array) -> tuple[rc.Array, rc.Array]:
    """With one ES for all members, FZ0 is their quantile loss in units of it, plus a constant."""
    usable = (np.isfinite(es) & (es > 0)).all(axis=0)
    scale = np.abs(var).mean(axis=0)
    return var, np.where(usable, es, np.where(scale > 0, scale, 1.0))


def _fz0(returns: rc.Array, var: rc.Array, es: rc.Array, p: float) -> rc.Array:
    return np.asarray(np.maximum(-returns - var, 0) / (p * es) + var / es + np.log(es) - 1)


def _summed(start: Any, by_level: list[rc.Array]) -> rc.Array:
    """Give each row's total before each day, and after the last."""
    daily = np.mean(by_level, axis=0)
    return np.asarray(start + np.c_[np.zeros(len(daily)), daily.cumsum(axis=1)])
