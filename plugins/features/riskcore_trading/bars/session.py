"""An exchange's trading hours, and where in them the rows of a file fall."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError, shown
from riskcore.forecasting.series import Index
from riskcore.registry.parameters import check_choice
from riskcore.text import counted

MINUTE = np.timedelta64(1, "m")


@attrs.frozen
class Placement:
    """The rows that fall in a session. Times are in UTC."""

    inside: Array
    """One flag for each row given. The other fields cover the flagged rows only."""
    day: Array
    """The date at the exchange."""
    known: Array
    """When the row's price became known: the end of its minute."""


@attrs.frozen
class Session:
    """Trading hours within one local day."""

    timezone: str
    open: str
    close: str

    def __attrs_post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
            raise InputError(
                f"timezone={shown(self.timezone)} is not known. "
                'Give a name such as "Europe/London".'
            ) from None
        if self.minutes <= 0:
            raise InputError(
                f"The close, {self.close}, is not after the open, {self.open}. Sessions cannot "
                "run through midnight: give a time zone in which this one does not."
            )

    def __str__(self) -> str:
        return f"{self.open} to {self.close} in {self.timezone}"

    @property
    def minutes(self) -> int:
        return _minute_of_day("close", self.close) - _minute_of_day("open", self.open)

    def hours(self, days: Array) -> tuple[Array, Array]:
        """Return each day's open and close in UTC."""

        def at(minute: int) -> Array:
            clock = pd.DatetimeIndex(days + minute * MINUTE)
            summer = np.ones(len(days), bool)
            return _utc(clock.tz_localize(self.timezone, summer, nonexistent="shift_forward"))

        return at(_minute_of_day("open", self.open)), at(_minute_of_day("close", self.close))

    def local(self, utc: Array) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(utc, tz="UTC").tz_convert(self.timezone).as_unit("us")

    def place(
        self, index: Index, stamps: str | None, marks: str | None, notices: list[str]
    ) -> Placement:
        """Find the rows in the session, and say what was assumed about their stamps."""
        if not isinstance(index, pd.DatetimeIndex):
            raise InputError("Bars need a date and time on each row. Give a DatetimeIndex.")
        zone = "local" if stamps is None else check_choice("stamps", stamps, ("local", "utc"))
        mark = "start" if marks is None else check_choice("marks", marks, ("start", "end"))
        step = _step(index)
        placed = self._place(index, zone, mark, step)
        inside, hint = int(placed.inside.sum()), ""
        if index.tz is None:
            other = "utc" if zone == "local" else "local"
            if (fit := int(self._place(index, other, mark, step).inside.sum())) > inside:
                hint = f' With stamps="{other}" (--stamps {other}), {fit / len(index):.0%} fit.'
            if stamps is None:
                notices.append(
                    f"The times have no zone and were taken as local to {self.timezone} (--stamps)."
                )
        elif stamps is not None:
            notices.append(f'The times have a zone of their own, so stamps="{stamps}" is unused.')
        outside = f"{len(index) - inside:,} of {len(index):,} rows fall outside the session, {self}"
        if 2 * inside < len(index):
            remedy = hint or " Check timezone, open and close, or remove the extended hours."
            raise InputError(f"{outside}.{remedy}")
        if marks is None:
            notices.append(
                "A time was taken to mark the start of its row's interval, not the end (--marks)."
            )
        if step != MINUTE and mark == "start":
            notices.append(f"Each row was taken to cover {step / MINUTE:g} minutes, their spacing.")
        if inside < len(index):
            notices.append(f"{outside}, and were dropped.{hint}")
        return placed

    def _place(self, index: pd.DatetimeIndex, zone: str, mark: str, step: Array) -> Placement:
        if index.tz is None:
            # A clock time that the change of clocks skips or repeats is counted as outside.
            index = index.tz_localize("UTC" if zone == "utc" else self.timezone, "NaT", "NaT")
        rows = np.flatnonzero(index.notna())
        known = _utc(index)[rows] + (step if mark == "start" else 0 * step)
        # A minute that ends at midnight belongs to the day before.
        clock = self.local(known - np.timedelta64(1, "us")).tz_localize(None)
        days, number = np.unique(clock.to_numpy().astype("M8[D]"), return_inverse=True)
        opens, closes = self.hours(days)
        within = (known > opens[number]) & (known <= closes[number])
        inside = np.zeros(len(index), bool)
        inside[rows[within]] = True
        return Placement(inside, days[number[within]], known[within])


def listed(days: Array) -> str:
    """Write ``2 days (2018-12-05, 2018-12-25)``, naming five at most."""
    names = ", ".join(map(str, days[:5])) + (", ..." if len(days) > 5 else "")
    return f"{counted(len(days), 'day')} ({names})"


def _step(index: pd.DatetimeIndex) -> Array:
    """The time that a row covers: the spacing of the finest grid that the rows need."""
    gaps = np.diff(index.as_unit("us").to_numpy("M8[us]"))
    gaps = gaps[gaps < np.timedelta64(20, "h")]
    if not gaps.size:
        raise InputError("No day has two prices, so these are not intraday data. Give minute data.")
    # Rows of one day decide: a night need not be a whole number of rows long.
    same_day = gaps[gaps < np.timedelta64(8, "h")]
    sizes, counts = np.unique((same_day if same_day.size else gaps).astype(int), return_counts=True)
    # A stray row off the grid must not make every other row known too early.
    regular = counts.max() > 0.9 * counts.sum()
    return np.asarray(sizes[counts.argmax()] if regular else np.gcd.reduce(sizes), "m8[us]")


def _utc(index: pd.DatetimeIndex) -> Array:
    return index.tz_convert(None).to_numpy()


def _minute_of_day(name: str, clock: str) -> int:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])", str(clock))
    if not match:
        raise InputError(f'{name}={shown(clock)} is not a time of day. Write it as "09:30".')
    return 60 * int(match[1]) + int(match[2])
