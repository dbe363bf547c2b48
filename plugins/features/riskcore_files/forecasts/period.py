"""The days of a file that are judged: those of a period, on which the desk trades."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, shown
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.quality.frequency import days_per_row
from riskcore.levels import ByLevel
from riskcore.notices import Notice
from riskcore.text import counted
from riskcore_files.forecasts.calendar import Calendar
from riskcore_files.forecasts.side_table import days_of
from riskcore_files.tables.numbers import is_null
from riskcore_files.tables.table import SourceTable

_ZERO = re.compile(r"[-+]?0*[.,]?0*")
_LONGEST_BREAK = np.timedelta64(7, "D")
_MOST_NAMED, _ROWS_TO_TELL_THE_UNIT = 5, 10


class OutsidePeriod(InputError):
    """No row lies in the period. In a book that is no fault: the desk was not yet open, or shut."""


@attrs.frozen
class Period:
    start: str | None = None
    end: str | None = None
    as_of: str | None = None
    calendar: Calendar | None = None

    @classmethod
    def of(cls, start: object, end: object, as_of: object, calendar: Calendar | None) -> "Period":
        period = cls(_day("--start", start), _day("--end", end), _day("--as-of", as_of), calendar)
        if period.end and period.as_of and period.end != period.as_of:
            raise InputError("--end and --as-of both set the last day. Give only one of them.")
        if period.start and period.last and period.start > period.last:
            raise InputError(f"--start {period.start} is after {period.last}. Check the dates.")
        return period

    def __bool__(self) -> bool:
        return any((self.start, self.last, self.calendar))

    @property
    def last(self) -> str | None:
        return self.end or self.as_of

    @property
    def record(self) -> dict[str, Any]:
        given = {"start": self.start, "end": self.end, "as_of": self.as_of}
        calendar = self.calendar and self.calendar.record
        return {key: value for key, value in {**given, "calendar": calendar}.items() if value}

    def of_desk(self, name: str) -> "Period":
        return attrs.evolve(self, calendar=self.calendar and self.calendar.of_desk(name))

    def select(
        self, table: SourceTable, dates: object, outcomes: Sequence[int], notices: list[str]
    ) -> tuple[Array, Array]:
        """Mark the rows to judge, and list the period's trading days that have no row."""
        if not isinstance(dates, pd.DatetimeIndex):
            raise table.error(
                "--start, --end, --as-of and --calendar need dates. Name them: --date-column."
            )
        days = days_of(dates)
        first, last = days.min(), days.max()
        low, high = np.datetime64(self.start or first), np.datetime64(self.last or last)
        kept, lost = (low <= days) & (days <= high), days[:0]
        if not kept.any():
            raise OutsidePeriod(
                f"{table.name}: the rows run from {first} to {last}, and none lies in the period. "
                "Check --start, --end and --as-of."
            )
        if not kept.all():
            notices.append(Notice(f"Only the rows {self._span()} were judged.", "period"))
        if self.calendar:
            had = np.union1d(days, self.calendar.held.get("", days))
            sparse = len(had) >= _ROWS_TO_TELL_THE_UNIT and days_per_row(pd.DatetimeIndex(had)) > 1
            if sparse or len(np.unique(days)) < len(dates.unique()):
                raise table.error("--calendar is for a row per trading day. Leave it out.")
            expected = self.calendar.trading_days(max(first, low), min(last, high))
            lost, blank = np.setdiff1d(expected, had), _without_pnl(table, outcomes)
            try:
                self.calendar.check_covers(np.r_[lost, np.intersect1d(expected, days[blank])])
            except InputError as error:
                raise table.error(str(error)) from None
            kept &= ~self._holidays(table, days, kept, outcomes, notices)
            if not kept.any():
                raise OutsidePeriod(f"{table.name}: only holidays lie in the period. Widen it.")
        if self.as_of and self._is_stale(last, high):
            stale = (
                f"The rows end on {last}, so the results say nothing of the days from then to "
                f"{self.as_of}. Unless the desk was closed, add those days."
            )
            notices.append(Notice(stale, "stale"))
        return kept, lost

    def _span(self) -> str:
        ends = (("from", self.start), ("up to", self.last))
        return " ".join(f"{word} {day}" for word, day in ends if day)

    def _is_stale(self, last: np.datetime64, as_of: np.datetime64) -> bool:
        if self.calendar:
            return self.calendar.trading_days(last + 1, as_of).size > 0
        return bool(as_of - last > _LONGEST_BREAK)

    def _holidays(
        self,
        table: SourceTable,
        days: Array,
        kept: Array,
        outcomes: Sequence[int],
        notices: list[str],
    ) -> Array:
        """Mark the rows of closed days whose P&L is blank or zero. A loss is never left out."""
        assert self.calendar is not None
        closed = kept & ~self.calendar.is_open(days)
        idle, name = closed.copy(), self.calendar.name
        for column in outcomes:
            cells = (cell.strip() for cell in table.at(column, closed))
            nothing = [is_null(c) or c in table.na_values or _ZERO.fullmatch(c) for c in cells]
            idle[closed] &= np.array(nothing, bool)
        if idle.any():
            told = f"Left out {counted(int(idle.sum()), 'row')} without P&L, as {name} is closed: "
            notices.append(Notice(f"{told}{_listing(days[idle])}.", "holidays"))
        if (traded := closed & ~idle).any():
            told = (
                f"There is a P&L on {counted(int(traded.sum()), 'day')} when {name} is closed, and "
                f"it was judged: {_listing(days[traded])}. Check that the calendar is the desk's."
            )
            notices.append(Notice(told, "traded_on_holidays"))
        return np.asarray(idle)


def with_lost_days(
    table: SourceTable, forecasts: Forecasts, lost: Array, missing: str | None
) -> Forecasts:
    """Treat trading days that have no row as ``missing`` says of a row without figures."""
    if not lost.size:
        return forecasts
    told = f"no row for {counted(lost.size, 'trading day')} of the calendar: {_listing(lost)}."
    if missing is None:
        raise table.error(
            f"there is {told} Add the rows, or pass --missing exception or --missing drop."
        )
    fate = "They were dropped." if missing == "drop" else "They count as days without P&L or VaR."
    notices = (*forecasts.notices, Notice(f"There is {told} {fate}", "lost_rows"))
    if missing == "drop":
        dropped = forecasts.record.get("dropped_days", 0) + lost.size
        dates = sorted([*forecasts.record.get("dropped_dates", ()), *map(str, lost)])
        record = {**forecasts.record, "dropped_days": dropped, "dropped_dates": tuple(dates)}
        return forecasts._replace(notices=notices, record=record)
    own = forecasts.returns.index
    added = pd.DatetimeIndex(lost)
    if isinstance(own, pd.DatetimeIndex):
        added = added.as_unit(own.unit).tz_localize(own.tz)
    index = own.union(added.astype(own.dtype)).rename(own.name)

    def spread(column: Any) -> Any:
        return None if column is None else column.reindex(index)

    single = ("returns", "pit", "sigma", "extras", "params")
    return forecasts._replace(
        **{name: spread(getattr(forecasts, name)) for name in single},
        var=ByLevel({level: spread(var) for level, var in forecasts.var.items()}),
        es=ByLevel({level: spread(es) for level, es in forecasts.es.items()}),
        notices=notices,
    )


def _without_pnl(table: SourceTable, outcomes: Sequence[int]) -> Array:
    if isinstance(typed := table.typed(outcomes[0]), np.ndarray):
        return np.asarray(np.isnan(typed))
    return np.array([is_null(cell) for cell in table.cells(outcomes[0])], bool)


def _day(flag: str, given: object) -> str | None:
    if given is None:
        return None
    try:
        return date.fromisoformat(str(given)[:10] if isinstance(given, date) else given).isoformat()  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"{flag} {shown(given)} is not a date such as 2018-12-31.") from None


def _listing(days: Array) -> str:
    more = f" and {len(days) - _MOST_NAMED:,} more" if len(days) > _MOST_NAMED else ""
    return ", ".join(map(str, np.sort(days)[:_MOST_NAMED])) + more
