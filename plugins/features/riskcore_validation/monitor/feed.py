"""Counting the trading days that a desk's feed has missed, and those that lie ahead."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore_validation.monitor.history import History

if TYPE_CHECKING:
    from riskcore_files.forecasts.calendar import Calendar

# Without a calendar, Christmas in much of Europe looks like three lost days.
GRACE_WITHOUT_CALENDAR = 3
_WEEKDAYS = np.arange(7) < 5
_ROWS_TO_LEARN_FROM, _THURSDAY = 20, 3


@attrs.frozen(eq=False)
class TradingDays:
    """A desk's calendar or, without one, the days of the week on which it has had rows."""

    calendar: "Calendar | None"
    week: Array

    @classmethod
    def of(cls, name: str, history: History, calendar: "Calendar | None") -> "TradingDays":
        recent = history.dates[-3 * _ROWS_TO_LEARN_FROM :]
        rows = np.bincount((recent.astype(int) + _THURSDAY) % 7, minlength=7)
        week = rows > rows.max() / 3 if len(recent) >= _ROWS_TO_LEARN_FROM else _WEEKDAYS
        return cls(calendar and calendar.of_desk(name), week)

    def after(self, start: np.datetime64, last: np.datetime64) -> Array:
        """List the trading days after ``start``, up to ``last``."""
        days = np.arange(start + np.timedelta64(1, "D"), last + np.timedelta64(1, "D"))
        is_open = self.calendar.is_open(days) if self.calendar else np.is_busday(days, self.week)
        return np.asarray(days[is_open])


@attrs.frozen
class Due:
    """How far the rows should have come by now."""

    day: np.datetime64
    waited: tuple[np.datetime64, np.datetime64] | None = None
    """By the clock: the date on which any desk last had a new day, and today's."""

    def missed(self, last: np.datetime64, days: TradingDays) -> int:
        since = len(days.after(*self.waited)) if self.waited else 0
        return len(days.after(last, self.day)) + since
