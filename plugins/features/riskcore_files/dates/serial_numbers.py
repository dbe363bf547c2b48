"""Dates that are bare numbers: years, months, day numbers of Excel or MATLAB, and Unix times.

One such cell could be anything, so only a whole column is judged.
"""

import re
import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore_files.dates.clocks import SECOND, Blame
from riskcore_files.dates.order import calendar_days, days_if, days_of, is_monthly
from riskcore_files.dates.spelling import Day

_WHOLE = r"(?:[.,]0+)?"
_KINDS = {
    "year": rf"(?:1[789]|20)\d\d{_WHOLE}",
    # From 1954 to 2064. Smaller numbers are more likely to count rows.
    "serial": r"[2-5]\d{4}(?:[.,]\d{1,20})?",
    "six digits": rf"\d{{6}}{_WHOLE}|7[0-6]\d{{4}}[.,]\d{{1,20}}",
    "long": r"-?(?:\d{9,18}|[12]\d{18})(?:[.,]\d{1,9})?",
}
_KIND = re.compile(" *(?:" + "|".join(f"({form})" for form in _KINDS.values()) + ") *", re.ASCII)
# Unix times have fewer digits around 1970.
_IN_COLUMN = _KINDS | {"long": _KINDS["long"].replace("{9,18}", "{1,18}")}
_NAMES = list(_KINDS)
_UNITS = {"seconds": SECOND, "milliseconds": 10**6, "microseconds": 10**3, "nanoseconds": 1}
_EARLIEST_SECOND = 10**8  # 1973
_EARLIEST_KNOWN = -70 * 365 * 86400
_MATLAB_1970 = 719_529
_TO_1904 = np.timedelta64(1462, "D")


def number_kind(cell: str) -> str | None:
    """Say what kind of date a number would be: ``year``, ``serial``, ``six digits`` or ``long``."""
    match = _KIND.fullmatch(cell)
    return _NAMES[match.lastindex - 1] if match and match.lastindex else None


def numbered_dates(
    texts: Sequence[str],
    label: str,
    order: str | None,
    blame: Blame,
    notices: list[str],
    *,
    from_1904: bool = False,
) -> pd.DatetimeIndex | None:
    """Read texts that are all numbers of one kind, or return None."""
    kind = number_kind(texts[0])
    if kind is None or not all(
        map(re.compile(f" *(?:{_IN_COLUMN[kind]}) *", re.ASCII).fullmatch, texts)
    ):
        return None
    whole, fractions = _split(texts)
    if kind == "year":
        ones = np.ones_like(whole)
        dates, how = _index(days_of(whole, ones, ones)), "years, each dated 1 January"
    elif kind == "serial":
        dates, how = _serials(whole, fractions, blame), "Excel day numbers"
        if from_1904:
            dates, how = dates + _TO_1904, f"{how}, counted from 1904 as this workbook does"
    elif kind == "six digits" and (counted := _from_year_zero(whole, fractions, order)):
        dates, how = counted
    elif kind == "six digits":
        if odd := [at for at, digits in enumerate(fractions) if digits.strip("0")]:
            raise blame(odd[0], ", which is not a date as the other rows write them. Correct it.")
        dates, how = _six_digits(whole, order, blame, notices)
    else:
        dates, how = _stamps(whole, blame) or _unix_times(whole, fractions, blame)
    notices.append(f"The dates in {label} were read as {how}.")
    return dates


def as_months(numbers: Array) -> Array:
    """Read numbers as YYYYMM, with NaT where there is no such month."""
    return days_of(numbers // 100, numbers % 100, np.ones_like(numbers))


def _split(texts: Sequence[str]) -> tuple[Array, list[str]]:
    """Return the whole parts, and the digits after the mark unless no text has any."""
    joined = "".join(texts)
    if "." not in joined and "," not in joined:
        return np.array(list(map(int, texts))), []
    parts = [text.strip().replace(",", ".").partition(".") for text in texts]
    return np.array([int(part[0]) for part in parts]), [part[2] for part in parts]


def _index(stamps: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(stamps.astype("M8[us]"))


def _serials(whole: Array, fractions: Sequence[str], blame: Blame) -> pd.DatetimeIndex:
    # Day numbers run through all endings, while 50131 is followed by 50201.
    steps = np.diff(np.unique(whole))
    if len(steps) >= 20 and steps.max() >= 70:
        short = days_of(2000 + whole // 10**4, whole // 100 % 100, whole % 100)
        if not np.isnat(short).any():
            problem = f", which may be an Excel day number, or {short[0]} without its first zero."
            raise blame(0, f"{problem} Write the dates as 2024-01-31.")
    return _counted_from("1899-12-30", whole, fractions)


def _from_year_zero(
    whole: Array, fractions: Sequence[str], order: str | None
) -> tuple[pd.DatetimeIndex, str] | None:
    """Read MATLAB's day numbers, unless they are days such as 730102, in January 1973."""
    days = whole - _MATLAB_1970
    if order or days.min() < -70 * 365 or days.max() > time.time() / 86400 + 366:
        return None
    short = days_of(1900 + whole // 10**4, whole // 100 % 100, whole % 100)
    if np.isnat(short).mean() < 0.5 and not "".join(fractions).strip("0"):
        return None
    # Python counts from a year later, which only the days of the week can show.
    weekdays = [np.is_busday((days + later).astype("M8[D]")) for later in (0, 366)]
    if weekdays[1].all() and (~weekdays[0]).sum() > 2:
        return _counted_from("1970-01-01", days + 366, fractions), "Python's day numbers"
    return _counted_from("1970-01-01", days, fractions), "MATLAB day numbers"


def _counted_from(zero: str, whole: Array, fractions: Sequence[str]) -> pd.DatetimeIndex:
    stamps = np.datetime64(zero) + whole.astype("m8[D]")
    if fractions:
        # Fewer than nine decimals of a day cannot hold a millisecond.
        unit, per_day = ("ms", 864e5) if max(map(len, fractions)) >= 9 else ("s", 864e2)
        shares = np.array([float(f"0.{digits}") for digits in fractions])
        stamps = stamps + np.rint(shares * per_day).astype(int).astype(f"m8[{unit}]")
    return _index(stamps)


def _six_digits(
    whole: Array, order: str | None, blame: Blame, notices: list[str]
) -> tuple[pd.DatetimeIndex, str]:
    """201011 is November 2010, or 11 October 2020, or 20 October 2011."""
    months = as_months(whole)
    spelt = [Day((text[:2], text[2:4], text[4:]), None) for text in map("{:06}".format, whole)]
    readings = [days_if(spelt, each) for each in ([order] if order else ["ymd", "dmy", "mdy"])]
    days, bad = min(readings, key=lambda days: np.isnat(days).sum()), np.isnat(months)
    if not bad.any() and (np.isnat(days).any() or is_monthly(months)):
        return _index(months), "months (YYYYMM), each dated its first day"
    if not bad.any() and not order:
        problem = f", which may be the month {str(months[0])[:7]} or the day {days[0]}."
        remedy = "Write months as 2024-01, or for days give --date-order ymd or --date-order dmy."
        raise blame(0, f"{problem} {remedy}")
    if bad.any() and (bad.sum() < np.isnat(days).sum() or is_monthly(months[~bad])):
        raise blame(int(bad.argmax()), ", which is not a month like the others. Correct it.")
    return _index(calendar_days(spelt, order, blame, notices)), "days of six digits"


def _stamps(whole: Array, blame: Blame) -> tuple[pd.DatetimeIndex, str] | None:
    """Read 202401311015 and its kin, if most of the numbers look so."""
    digits = len(str(whole[0]))
    if digits not in (10, 12, 14) or whole.min() < 0:
        return None
    day, clock = np.divmod(whole * 10 ** (14 - digits), 10**6)
    days = days_of(day // 10**4, day // 100 % 100, day % 100)
    hour, minute, second = clock // 10**4, clock // 100 % 100, clock % 100
    good = (
        (whole < 10**digits)
        & ~np.isnat(days)
        & (day >= 19_000_000)
        & (hour < 24)
        & (minute < 60)
        & (second < 60)
    )
    if good.mean() < 0.5:
        return None
    if not good.all():
        raise blame(int(good.argmin()), ", which is not a date and time. Correct it.")
    stamps = days + (3600 * hour + 60 * minute + second).astype("m8[s]")
    return _index(stamps), "YYYYMMDDhhmmss"[:digits]


def _unix_times(
    whole: Array, fractions: Sequence[str], blame: Blame
) -> tuple[pd.DatetimeIndex, str]:
    """Each number's size shows its unit, so a provider may change it midway."""
    latest = time.time() + 366 * 86400
    sizes = np.array(list(_UNITS.values()))
    seconds = whole // (SECOND // sizes[:, None])
    fits = (seconds >= _EARLIEST_SECOND) & (seconds <= latest)
    usual, known, units = int(fits.sum(axis=1).argmax()), fits.any(axis=0), fits.argmax(axis=0)
    # Before 1973 it does not, but an unbroken series that reaches later years has their unit.
    steps = np.diff(whole)
    if (~known).sum() > 2 and fits.any() and ((steps > 0).all() or (steps < 0).all()):
        known = (seconds[usual] >= _EARLIEST_KNOWN) & (seconds[usual] <= latest)
        units[:] = usual
    if not known.all():
        problem = ", which is not a date, nor a Unix time from 1973 to a year from now."
        raise blame(int(known.argmin()), f"{problem} Correct it, or give --date-column.")
    unit = " and ".join(list(_UNITS)[each] for each in np.unique(units))
    nanoseconds = whole * sizes[units]
    if fractions:
        billionths = np.array([int(digits.ljust(9, "0")) for digits in fractions])
        nanoseconds += np.where(whole < 0, -1, 1) * (billionths * sizes[units] // SECOND)
    stamps = nanoseconds.astype("M8[ns]")
    dates = pd.DatetimeIndex(stamps) if (nanoseconds % 1000).any() else _index(stamps)
    timed = (nanoseconds % (86400 * SECOND)).any()
    return dates.tz_localize("UTC") if timed else dates, f"Unix {unit}, in UTC"
