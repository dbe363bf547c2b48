"""Reading what a forecaster answers, and refusing what cannot be a forecast."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import PluginError, Undefined, shown
from riskcore.forecasting.distribution import Distribution
from riskcore.levels import percent, tail_probability

_FORM = "Return {level: VaR} or {level: (VaR, ES)} for window.levels, or an rc.Distribution."


class ShortfallBelowVar(PluginError):
    """A method gave an ES below its VaR."""


@attrs.frozen(eq=False)
class AtLevels(Distribution):
    """A law that is known at some levels only. ``var`` and ``es`` have a row per level."""

    levels: tuple[float, ...]
    var: Array
    es: Array
    notices: tuple[str, ...] = ()

    @property
    def last(self) -> "AtLevels":
        """The last of a row of days."""
        return AtLevels(self.levels, self.var[:, -1], self.es[:, -1])

    def quantile(self, p: float) -> Any:
        return -self.var[self._row(p)]

    def tail_mean(self, p: float) -> Any:
        if np.isnan(es := self.es[self._row(p)]).all():
            raise Undefined("the forecaster gives no ES")
        return -es

    def cdf(self, x: Any) -> Any:
        raise Undefined("the forecaster gives no whole distribution")

    def _row(self, p: float) -> int:
        for row, level in enumerate(self.levels):
            if tail_probability(level) == p:
                return row
        raise Undefined("the forecaster gives only the levels that were asked for")


def as_law(
    answer: object, levels: tuple[float, ...], shape: tuple[int, ...], who: object
) -> Distribution:
    """Check an answer for one day, whose ``shape`` is empty, or for a row of days."""
    if isinstance(answer, Distribution):
        if not all(np.isfinite(answer.quantile(tail_probability(a))).all() for a in levels):
            raise Undefined("a quantile is not finite")
        return answer
    if not isinstance(answer, Mapping):
        raise PluginError(f"{who}: predict gave a {type(answer).__name__}. {_FORM}")
    figures = np.full((2, len(levels), *shape), np.nan)
    for row, level in enumerate(levels):
        if level not in answer:
            raise PluginError(
                f"{who}: predict gave nothing for the level {level}, only for "
                f"{shown(list(answer))}. {_FORM}"
            )
        try:
            given = np.asarray(answer[level], float)
        except (TypeError, ValueError):
            given = np.empty(0)
        if given.shape not in (shape, (1, *shape), (2, *shape)):
            raise PluginError(f"{who}: predict gave {shown(answer[level])} at {level}. {_FORM}")
        figures[: 2 if given.shape == (2, *shape) else 1, row] = given
        if given.shape == (2, *shape) and np.isnan(given[1]).any():
            raise Undefined("an ES is not a number")
    var, es = figures
    if not np.isfinite(var).all():
        raise Undefined("a VaR is not finite")
    if (below := es < var - 1e-9 * np.abs(var)).any():
        at = tuple(np.argwhere(below)[0])
        raise ShortfallBelowVar(
            f"{who}: ES at {percent(levels[at[0]])} is {es[at]:.4g}, below its VaR of "
            f"{var[at]:.4g}. Give (VaR, ES) in that order, as losses: a loss is positive."
        )
    return AtLevels(levels, var, es, tuple(getattr(answer, "notices", ())))


def uncrossed(law: AtLevels) -> tuple[AtLevels, Array]:
    """Sort each day's figures by level, and give the rows of the days on which they were not."""
    var, es = np.sort(law.var, axis=0), law.es.copy()
    given = ~np.isnan(es).any(axis=1)
    es[given] = np.sort(es[given], axis=0)
    es = np.maximum(es, var)
    stated = np.maximum(law.es, law.var)
    moved = (var != law.var) | (es < stated) | (es > stated)
    return AtLevels(law.levels, var, es), np.flatnonzero(moved.any(axis=0))


def check_sign(law: Distribution, level: float, returns: Array, who: object) -> None:
    """Refuse a VaR that is a gain on every day, and one that most returns fall short of."""
    lowest = np.min(law.quantile(tail_probability(level)))
    if level >= 0.9 and lowest > max(0.0, float(np.median(returns))):
        raise PluginError(
            f"{who}: VaR at {percent(level)} is negative ({-lowest:.4g}), so it has the wrong sign "
            "or tail. Give it as a loss: minus the return's quantile at 1 - level."
        )
