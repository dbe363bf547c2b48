"""Deciding which part of a date is the day, once for a whole column."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from riskcore.arrays import Array
from riskcore_files.dates.clocks import Blame
from riskcore_files.dates.spelling import Day

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FEWEST_MONTHS = 4
SWAP_REMEDY = (
    "A spreadsheet leaves such a mix when it swaps day and month on the rows where it can. "
    "Import the source again with its dates as text, or write all dates in one way."
)


def calendar_days(
    spelt: Sequence[Day], given: str | None, blame: Blame, notices: list[str]
) -> Array:
    """Return the days under the one order that fits them all."""
    undecided = [day for day in spelt if day.order is None]
    orders = [given or "ymd"]
    if undecided and not given:
        short = all(len(day.parts[0]) == len(day.parts[2]) == 2 for day in undecided)
        orders = ["dmy", "mdy", "ymd"] if short else ["dmy", "mdy"]
    readings = {order: days_if(spelt, order) for order in orders}
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        best = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        problem = ", which is not a date. Correct it."
        if undecided:
            problem = f", which is not a date if read {_ORDERS[best]}. Correct it, or --date-order."
        raise blame(int(np.isnat(readings[best]).argmax()), problem)
    # Most dates like 13/01/20 could be year first too, but then they would jump about.
    if "ymd" in valid and not _in_order(valid["ymd"]) and any(map(_in_order, valid.values())):
        del valid["ymd"]
    why = ""
    monthly = [order for order, days in valid.items() if is_monthly(days)]
    if len(valid) > 1 and len(monthly) == 1:
        valid = {monthly[0]: valid[monthly[0]]}
        why = ", which gives the first days of evenly spaced months"
    (order, days), *others = valid.items()
    for _, other in others:
        if (differ := np.flatnonzero(days != other)).size:
            both = f"{days[differ[0]]} or {other[differ[0]]}"
            flags = " or ".join(f"--date-order {order}" for order in valid)
            raise blame(differ[0], f", which may be {both}. Give {flags}.")
    if undecided and not given:
        notices.append(f"Dates were read {_ORDERS[order]}{why} (--date-order).")
    if undecided:
        _check_mix(spelt, days, blame, notices)
    if any(len(day.parts[(day.order or order).index("y")]) < 4 for day in spelt):
        _check_short_years(spelt, days, given, blame)
        notices.append(
            f"Two-digit years were read so that dates span {days.min()} to {days.max()}."
        )
    return days


def days_if(spelt: Sequence[Day], order: str) -> Array:
    """Return the days under one order, with NaT where there is no such day."""
    parts = np.array([tuple(map(int, day.parts)) for day in spelt])
    orders = np.array([day.order or order for day in spelt])
    year = np.where(orders == "ymd", parts[:, 0], parts[:, 2])
    month = np.where(orders == "mdy", parts[:, 0], parts[:, 1])
    day = np.select([orders == "dmy", orders == "mdy"], [parts[:, 0], parts[:, 1]], parts[:, 2])
    # The data are history, so a two-digit year is the latest one that is not in the future.
    now = date.today().year
    return days_of(np.where(year < 100, now - (now - year) % 100, year), month, day)


def days_of(year: Array, month: Array, day: Array) -> Array:
    """Put days together, with NaT where there is no such day."""
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    real = (days.astype("M8[M]") == months) & (month >= 1) & (month <= 12)
    return np.where(real & (year >= 1700) & (year <= 2200), days, np.datetime64("NaT", "D"))


def is_monthly(days: Array) -> bool:
    """Tell whether days start months or quarters, in nearly even steps across a year's end."""
    months = np.unique(days.astype("M8[M]"))
    if len(months) < _FEWEST_MONTHS or (days != days.astype("M8[M]")).any():
        return False
    steps = np.diff(months).astype(int)
    even = max((steps == 1).mean(), (steps == 3).mean()) >= 0.9
    return bool(even and months[0].astype("M8[Y]") != months[-1].astype("M8[Y]"))


def _in_order(days: Array) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


def _check_mix(spelt: Sequence[Day], days: Array, blame: Blame, notices: list[str]) -> None:
    """Beside dates like 13/01/2024, accept others only where the rows' order vouches for them."""
    settled = np.array([day.order is not None for day in spelt])
    if not settled.any():
        return
    months = days.astype("M8[M]")
    year, month = np.divmod(months.astype(int), 12)
    swapped = days_of(year + 1970, (days - months).astype(int) + 1, month + 1)
    swapped = np.where(settled, swapped, days)
    doubtful = ~np.isnat(swapped) & (swapped != days)
    plausible = not np.isnat(swapped).any() and _in_order(swapped)
    if doubtful.any() and (plausible or not _in_order(days)):
        at, other = int(doubtful.argmax()), "/".join(spelt[int(settled.argmin())].parts)
        problem = f", but other rows hold text such as {other}, so it may mean {swapped[at]}."
        raise blame(at, f"{problem} {SWAP_REMEDY}")
    notices.append(
        "The dates are written in more than one way. Check that no spreadsheet has swapped day "
        "and month on some rows."
    )


def _check_short_years(spelt: Sequence[Day], days: Array, given: str | None, blame: Blame) -> None:
    """Refuse two digits that may be a day, or a year of another century."""
    in_full = "Write the years in full."
    bare = [at for at, day in enumerate(spelt) if day.form == "month"]
    if bare and all(1 <= int(spelt[at].parts[0]) <= 31 for at in bare) and not is_monthly(days):
        raise blame(bare[0], f", which may be a month of a year, or a day without one. {in_full}")
    if not given and all(day.form == "named" and day.order == "dmy" for day in spelt):
        other = days_if([day._replace(order="ymd") for day in spelt], "ymd")
        fits = not np.isnat(other).any() and _in_order(other)
        # Read day first, 24-Jan-29 to 24-Jan-31 are in order too, but a year apart.
        if fits and (not _in_order(days) or (len(days) > 2 and np.ptp(days) > 20 * np.ptp(other))):
            at, flags = int((days != other).argmax()), "--date-order dmy or --date-order ymd"
            raise blame(at, f", which may be {days[at]} or {other[at]}. Give {flags}.")
    early = days < days.max() - np.timedelta64(90 * 365, "D")
    later = np.where(early, days + np.timedelta64(36525, "D"), days)
    if _in_order(later) and not _in_order(days):
        at = int(early.argmax())
        raise blame(at, f", which may be {days[at]} or a century later. {in_full}")
