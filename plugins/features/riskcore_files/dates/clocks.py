"""Times of day: taking them apart, putting them on one clock, and telling daily rows by them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError

_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
_MOST_REPEATED = 0.2
Blame = Callable[[int, str], InputError]
"""Makes the error for the cell at a position."""

SECOND = 10**9
CLOCK = re.compile(
    r"(?:t|,? )(\d{1,2}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:(z|utc|gmt)?(?:([-+])([01]\d)(?::?([0-5]\d))?)?|([a-z]{1,4}t|mes?z|msk))$",
    re.ASCII,
)
# Hours ahead of UTC. CST and IST are left out, for each names zones in several countries.
_WINTER = {"est": -5, "mst": -7, "pst": -8, "wet": 0, "cet": 1, "mez": 1, "eet": 2}
_SUMMER = {"edt": -4, "mdt": -6, "pdt": -7, "west": 1, "bst": 1, "cest": 2, "mesz": 2, "eest": 3}
_ZONES = _WINTER | _SUMMER | {"jst": 9, "kst": 9, "hkt": 8, "sgt": 8}
_WRITE_OFFSET = "Write an offset such as -05:00 in its place, or remove it from all rows."


class Clock(NamedTuple):
    time: int = 0
    """Nanoseconds since midnight."""
    offset: int | None = None
    """Nanoseconds ahead of UTC, if known."""
    zone: str = ""
    """The name that stands in place of an offset."""

    @property
    def zoned(self) -> bool:
        return self.offset is not None or bool(self.zone)


def clock_of(match: re.Match[str]) -> Clock | None:
    """Return the time that ``CLOCK`` matched, or None if there is no such hour."""
    hour = int(match[1])
    if hour > (12 if match[5] else 23):
        return None
    hour = hour % 12 + 12 * (match[5] == "p") if match[5] else hour
    seconds = 3600 * hour + 60 * int(match[2]) + int(match[3] or 0)
    time = seconds * SECOND + int((match[4] or "").ljust(9, "0"))
    if zone := match[10]:
        return Clock(time, 3600 * SECOND * _ZONES[zone] if zone in _ZONES else None, zone)
    if match[6] or match[7]:
        minutes = 60 * int(match[8] or 0) + int(match[9] or 0)
        return Clock(time, (-60 if match[7] == "-" else 60) * minutes * SECOND)
    return Clock(time)


def at_times(days: Array, clocks: Sequence[Clock], codes: Array, blame: Blame) -> pd.DatetimeIndex:
    """Add ``clocks[codes]`` to days. Times with a zone become UTC, but daily ones stay local."""
    times = np.array([clock.time for clock in clocks])
    local = days + _steps(times)[codes]
    zoned = np.array([clock.zoned for clock in clocks])[codes]
    if not (zoned.any() and times.any()) or _keeps_local(local, clocks, codes):
        in_utc = times.any() and all(clock.offset == 0 for clock in clocks)
        return pd.DatetimeIndex(local, tz="UTC" if in_utc else None)
    if not zoned.all():
        problem = ", but only some rows have a time zone. Give it on all rows or on none."
        raise blame(int((zoned != zoned[0]).argmax()), problem)
    _check_names(days, clocks, codes, blame)
    offsets = np.array([clock.offset or 0 for clock in clocks])
    return pd.DatetimeIndex(local - _steps(offsets)[codes], tz="UTC")


def _keeps_local(local: Array, clocks: Sequence[Clock], codes: Array) -> bool:
    """Tell whether the zones can go: the rows are daily, and need none to be told apart."""
    if not all(clock.zoned for clock in clocks):
        # Dates alone, with a live quote or one for each series of a long table.
        return bool(np.mean(local == local.astype("M8[D]")) > 0.5) or is_daily(local)
    if not is_daily(local):
        return False
    offsets = np.array([clock.offset or 0 for clock in clocks])[codes]
    return len(set(zip(local.tolist(), offsets, strict=True))) == len(np.unique(local))


def _steps(times: Array) -> Array:
    return times.astype("m8[ns]") if (times % 1000).any() else (times // 1000).astype("m8[us]")


def _check_names(days: Array, clocks: Sequence[Clock], codes: Array, blame: Blame) -> None:
    if (unknown := np.array([clock.offset is None for clock in clocks])[codes]).any():
        problem = ", whose time zone has no single offset from UTC."
        raise blame(int(unknown.argmax()), f"{problem} {_WRITE_OFFSET}")
    if (winter := np.array([clock.zone in _WINTER for clock in clocks])[codes]).any():
        month = pd.DatetimeIndex(days).month.to_numpy()
        # Many write EST all year for the time in New York, and some do mean five hours.
        if (doubtful := winter & (month >= 4) & (month <= 9)).any():
            problem = ", which names winter time on a summer's day, so it may be an hour out."
            raise blame(int(doubtful.argmax()), f"{problem} {_WRITE_OFFSET}")


def is_daily(times: Array) -> bool:
    """Tell whether times are a day or more apart, but for a few days that appear twice."""
    # This spares sorting years of minutes.
    if not len(times) or len(times) > 1000 + 4 * (np.ptp(times) // _DAY):
        return False
    times = np.unique(times)
    days, rows = np.unique(times.astype("M8[D]"), return_counts=True)
    if len(days) < 3:
        return bool((np.diff(times) >= 18 * _HOUR).all())
    return bool((rows > 1).sum() <= max(1, _MOST_REPEATED * len(days)) and np.median(rows) == 1)


def is_daily_in_zone(dates: pd.DatetimeIndex) -> bool:
    """Tell whether times with a zone are daily, so that the date in UTC may not be theirs."""
    return dates.tz is not None and is_daily(dates.tz_convert(None).to_numpy())


def trading_days(utc: Array, notices: list[str]) -> Array:
    """Date daily times in UTC. Where midnight in Berlin is 23:00 on Sunday, Monday is meant."""
    days = utc.astype("M8[D]")
    clock = utc - days
    on_weekend = ~np.is_busday(days)
    if on_weekend.sum() < 2 or len(np.unique(days.astype(int) % 7)) < 4:
        return days
    usual = np.sort(clock[on_weekend])[on_weekend.sum() // 2]
    # The first midnight of a day, New Zealand's, is at 11:00 in UTC.
    step, which = (_DAY, "next") if usual >= 11 * _HOUR else (-_DAY, "previous")
    # Summer time moves the usual hour by one. A live quote at another hour stays on its day.
    moved = np.where(abs(clock - usual) <= _HOUR, days + step, days)
    if not np.is_busday(moved).all():
        return days
    notices.append(
        f"The times are in UTC, where {on_weekend.sum():,} rows fall on a weekend. They were dated "
        f"the {which} day, where none does. If that is not the local date, write dates alone."
    )
    return moved
