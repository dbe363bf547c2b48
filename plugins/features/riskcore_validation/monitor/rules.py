"""Where a desk stands under the regulatory rules. Their figures are found by asking them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import attrs
import numpy as np

from riskcore import defaults
from riskcore.arrays import Array
from riskcore.backtesting.backtest import Backtest, Outcome
from riskcore.backtesting.sample import Sample
from riskcore.errors import Undefined
from riskcore.forecasting.forecasts import HYPOTHETICAL
from riskcore.levels import tail_probability
from riskcore.registry.kinds import backtests
from riskcore_validation.monitor.history import RISK_THEORETICAL, History
from riskcore_validation.periods import LEVEL, YEAR


@attrs.frozen
class Ruling:
    """What the rules say of a desk's latest days."""

    days: int
    level: float
    """That of the zone: Basel's, or else the desk's highest."""
    counts: Mapping[float, int]
    """By level, the exceptions of the P&L that has more."""
    zone: str
    extension: bool
    """Whether the zone is our extension of the rule, to another level or to fewer days."""
    over_limit: tuple[float, ...]
    attribution: str | None


class Rules:
    """The rules, prepared once for any number of desks."""

    def __init__(self) -> None:
        names = (defaults.TRAFFIC_LIGHT, defaults.DESK_LIMITS, defaults.ATTRIBUTION)
        self.methods = [backtests.create(name) for name in names]
        self._light, self._limits, self._attribution = self.methods
        self._rng = np.random.default_rng(0)  # The interface takes one. Nothing is drawn.
        self._zone, self.limit = cache(self._zone_of), cache(self._limit_at)
        self.headroom = cache(self._headroom)

    def on(self, history: History) -> Ruling:
        """Judge the last days of a history."""
        year = history.take(slice(-YEAR, None))
        levels = year.levels
        counts = {
            level: max(int(year.exceptions(level, kind).sum()) for kind in year.pnl_kinds)
            for level in levels
        }
        level = LEVEL if LEVEL in levels else levels[-1]
        found = self._zone(counts[level], len(year), level)
        limits = {each: limit for each in levels if (limit := self.limit(each)) is not None}
        over = tuple(each for each, limit in limits.items() if counts[each] > limit)
        attribution = self._attribution_of(year)
        return Ruling(
            len(year), level, counts, found["zone"], found["extension"], over, attribution
        )

    def _zone_of(self, count: int, days: int, level: float) -> Mapping[str, Any]:
        return self._on_count(self._light, count, days, tail_probability(level)).details

    def _headroom(self, count: int, days: int, level: float) -> int | None:
        """Count the further exceptions that these days could hold in the same zone."""
        zone = self._zone(count, days, level)["zone"]
        if self._zone(days, days, level)["zone"] == zone:
            return None
        more = range(count + 1, days + 1)
        return next(n for n in more if self._zone(n, days, level)["zone"] != zone) - count - 1

    def _limit_at(self, level: float) -> int | None:
        """Give the most exceptions that a desk may have, if the level has a limit."""
        p = (tail_probability(level),)
        try:
            counts = range(YEAR + 1)
            ruled = (self._on_count(self._limits, n, YEAR, p) for n in counts)
            return next(n for n, outcome in enumerate(ruled) if outcome.status == "reject") - 1
        except Undefined:
            return None

    def _attribution_of(self, year: History) -> str | None:
        """Give the zone of P&L attribution, once there are the days for it."""
        names = (HYPOTHETICAL, RISK_THEORETICAL)
        if len(year) < YEAR or not year.figures.keys() >= set(names):
            return None
        try:
            outcome = self._outcome(self._attribution, Sample(len(year), (), dict(year.figures)))
        except Undefined:
            return None
        # On too few days with both P&Ls the rule warns whatever the zone, which is then no guide.
        zone: str = outcome.details["zone"]
        return None if outcome.status == "warning" and zone != "amber" else zone

    def _on_count(
        self, rule: Backtest, count: int, days: int, p: float | tuple[float, ...]
    ) -> Outcome:
        hits: Array = (np.arange(days) < count).astype(float)
        columns = {"hits": hits[:, None] if isinstance(p, tuple) else hits}
        return self._outcome(rule, Sample(days, p, columns))

    def _outcome(self, rule: Backtest, sample: Sample) -> Outcome:
        return rule.assess(rule.statistic(sample), sample, 0, self._rng) or Outcome()
