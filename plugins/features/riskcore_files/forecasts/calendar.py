"""The days on which a desk trades: by a market's name, or by a file of holidays."""

import os
from collections import defaultdict
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from importlib.metadata import version
from typing import Any

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore_files.forecasts.side_table import SideTable, days_of
from riskcore_files.formats.intake import Source
from riskcore_files.options import Options
from riskcore_files.tables.table import quoted

_WEEKDAYS = "1111100"


@attrs.frozen(eq=False)
class Calendar:
    name: str
    record: Mapping[str, Any]
    _holidays: Array
    _week: str = _WEEKDAYS
    _own: Mapping[str, Array] = attrs.Factory(dict)
    """The further holidays of single desks."""
    held: Mapping[str, Array] = attrs.Factory(dict)
    """By desk, the days whose figures are held elsewhere, so that a file need not have them."""

    @classmethod
    def of(cls, given: "Source | Calendar", options: Options) -> "Calendar":
        """Read a file of holidays or, if there is none of that name, look up a market."""
        if isinstance(given, Calendar):
            return given
        if isinstance(given, str) and not os.path.isfile(given) and given.isalnum():  # noqa: PTH113
            return cls._of_market(given.upper())
        side, by_desk = SideTable.read(given, options), defaultdict(list)
        for desk, day in zip(side.desks, days_of(side.dates), strict=True):
            by_desk[desk].append(day)
        shared = np.array(by_desk.pop("", []), "M8[D]")
        own = {desk: np.array(days) for desk, days in by_desk.items()}
        return cls(side.table.record["file"], side.table.record, shared, own=own)

    @classmethod
    def _of_market(cls, code: str) -> "Calendar":
        import holidays

        if code not in (markets := sorted(holidays.list_supported_financial())):
            close = get_close_matches(code, markets, n=1)
            raise InputError(
                f"--calendar {quoted(code)} is neither a file nor a market. "
                + (f"Did you mean {close[0]}? " if close else "")
                + f"Give a file of holidays, or one of: {', '.join(markets)}."
            )
        market = holidays.financial_holidays(code)
        years = range(market.start_year, market.end_year + 1)
        closed = holidays.financial_holidays(code, years=years)
        week = "".join("0" if day in market.weekend else "1" for day in range(7))
        record = {"market": code, "holidays": version("holidays")}
        return cls(code, record, np.array(sorted(closed), "M8[D]"), week)

    @property
    def desks(self) -> Collection[str]:
        """The desks that have holidays of their own."""
        return self._own.keys()

    def of_desk(self, name: str) -> "Calendar":
        """Add one desk's own holidays to those of all, and keep its held days under no name."""
        own = self._own.get(name)
        holidays = self._holidays if own is None else np.union1d(self._holidays, own)
        held = {"": self.held[name]} if name in self.held else {}
        return attrs.evolve(self, holidays=holidays, held=held)

    def is_open(self, days: Array) -> Array:
        """Mark the trading days among some ``datetime64[D]``."""
        return np.asarray(np.is_busday(days, self._week, self._holidays))

    def trading_days(self, first: object, last: object) -> Array:
        """List the trading days from one date to another, both included."""
        start, stop = (np.datetime64(str(day)[:10], "D") for day in (first, last))
        days = np.arange(start, stop + 1)
        return np.asarray(days[self.is_open(days)])

    def check_covers(self, days: Array) -> None:
        """Refuse to call a day lost in a year whose holidays are not known."""
        if (unknown := np.setdiff1d(days.astype("M8[Y]"), self._holidays.astype("M8[Y]"))).size:
            raise InputError(
                f"the calendar {self.name} has no holiday in {unknown[0]}, so it cannot tell "
                "whether a day without figures in that year is one. Give --calendar a file that "
                "lists them, or leave the year out with --start or --end."
            )
