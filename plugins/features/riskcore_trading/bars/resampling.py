"""Minute prices to bars of any length, anchored at the open. McCausland (2011), 2.5.1 and 2.6.3."""

import math

import attrs
import numpy as np
import pandas as pd

from riskcore.arrays import Array
from riskcore.errors import InputError
from riskcore.forecasting.quality.checks import quality_notices
from riskcore.forecasting.series import Series, as_series, notices_of
from riskcore.registry.parameters import check_choice, check_count
from riskcore.text import counted, place
from riskcore_trading.bars.session import MINUTE, Placement, Session, listed

_DAYS_PER_YEAR = 252
_DROPS = {None: (0, 0), "open": (1, 0), "close": (0, 1), "both": (1, 1)}
# Vendors pad half days with the last price, so an early close shows only as a long silence.
_SILENCE = 120 * MINUTE


@attrs.frozen
class _Bars:
    """One entry per bar. Times are in UTC."""

    start: Array
    end: Array
    number: Array
    """Its place in the day, from 0."""
    closing: Array
    """Whether it is the last of its day."""
    price: Array
    first_price: Array
    """The first price of its day, or NaN if that came after the bar."""


def to_bars(
    minutes: Series,
    length: int,
    *,
    timezone: str = "America/New_York",
    open: str = "09:30",
    close: str = "16:00",
    drop: str | None = None,
    stamps: str | None = None,
    marks: str | None = None,
) -> Series:
    """Turn minute prices into bars, which count from each day's open on the exchange's clock.

    Each of these gets a notice: rows outside the session and days on which the price never moves
    are dropped; a day without a move in its last two hours ends early; a bar without a row takes
    the last price. So do jumps that look like splits or misprints, and stale prices.

    Parameters
    ----------
    minutes : Series
        Intraday prices with a DatetimeIndex.
    length : int
        The minutes in a bar. If they do not divide the session, each day ends in a short bar.
    timezone : str, default "America/New_York"
        The exchange's time zone.
    open, close : str, default "09:30" and "16:00"
        The session. It cannot run through midnight.
    drop : {"open", "close", "both"}, optional
        Leaves out each day's first bar, its last, or both. The move becomes part of the next bar's.
    stamps : {"local", "utc"}, optional
        The clock of times without a zone. Left out, it is local, with a notice.
    marks : {"start", "end"}, optional
        Which end of its minute a time marks. Left out, it is the start, with a notice: if that is
        wrong, prices are a minute old, whereas a wrong end would take them from a minute later.

    Returns
    -------
    Series
        The last price known at the end of each bar, indexed by that end in the exchange's time
        zone. ``attrs`` has the ``notices``, and ``periods_per_year``: 252 times a full day's bars.

    Examples
    --------
    >>> import riskcore as rc
    >>> import pandas as pd
    >>> times = pd.date_range("2024-01-02 09:31", "2024-01-02 16:00", freq="min")
    >>> minutes = pd.Series(range(1001, 1391), times)
    >>> rc.to_bars(minutes, 130, stamps="local", marks="end").tolist()
    [1130.0, 1260.0, 1390.0]
    """
    prices, session = as_series(minutes, "minutes"), Session(timezone, open, close)
    if drop is not None:
        check_choice("drop", drop, ("open", "close", "both"))
    # A reader has checked its prices, and results take bars that have notices as checked.
    notices = list(notices_of(prices))
    if "notices" not in prices.attrs:
        notices = quality_notices(prices, "price")
    bars = _bars(prices, length, session, stamps, marks, notices)
    first, last = _DROPS[drop]
    per_day = math.ceil(session.minutes / length) - first - last
    kept = (bars.number >= first) & ~(bars.closing & bool(last))
    if per_day < 1 or not kept.any():
        raise InputError(f'drop="{drop}" leaves no bars of {length} minutes. Use shorter bars.')
    index = session.local(bars.end[kept]).rename("date")
    result = pd.Series(bars.price[kept], index, name=prices.name)
    result.attrs = {
        **prices.attrs,
        "periods_per_year": _DAYS_PER_YEAR * per_day,
        "notices": tuple(notices),
    }
    return result


def time_of_day(
    minutes: Series,
    volume: "Series | None",
    length: int,
    *,
    timezone: str = "America/New_York",
    open: str = "09:30",
    close: str = "16:00",
    stamps: str | None = None,
    marks: str | None = None,
) -> pd.DataFrame:
    """Return mean ``volume`` and ``volatility`` for each bar of the day, by the time that it ends.

    Volatility is the standard deviation of the bar's log return over ``days`` days. The night is
    left out: a day starts from its own first price. Without ``volume``, that column is NaN.
    """
    prices, session = as_series(minutes, "minutes"), Session(timezone, open, close)
    notices = list(notices_of(prices))
    bars = _bars(prices, length, session, stamps, marks, notices)
    starts_day = (bars.number == 0) | np.isnan(np.r_[np.nan, bars.first_price[:-1]])
    previous = np.where(starts_day, bars.first_price, np.roll(bars.price, 1))
    traded = np.full(len(bars.end), np.nan)
    if volume is not None:
        volume = as_series(volume, "volume")
        _check_least(volume, volume < 0, "a volume cannot be negative")
        rows = session.place(volume.index, stamps, marks, [])
        total = np.r_[0.0, volume.to_numpy()[rows.inside].cumsum()]
        before, after = (np.searchsorted(rows.known, t, "right") for t in (bars.start, bars.end))
        traded = total[after] - total[before]
    frame = pd.DataFrame({"volume": traded, "move": np.log(bars.price / previous)})
    table = frame.groupby(session.local(bars.end).strftime("%H:%M").rename("time")).agg(
        volume=("volume", "mean"), volatility=("move", "std"), days=("move", "count")
    )
    table.attrs["notices"] = tuple(notices)
    return table


def _bars(
    prices: Series,
    length: int,
    session: Session,
    stamps: str | None,
    marks: str | None,
    notices: list[str],
) -> _Bars:
    _check_length(length, session, notices)
    _check_least(prices, prices <= 0, "a price must be positive")
    rows = session.place(prices.index, stamps, marks, notices)
    day, known, values = _on_trading_days(rows, prices.to_numpy()[rows.inside], notices)
    days, first_row = np.unique(day, return_index=True)
    opens, closes = session.hours(days)

    moved = np.r_[True, values[1:] != values[:-1]]
    moved[first_row] = True
    last_move = known[np.maximum.reduceat(np.arange(len(values)) * moved, first_row)]
    if (early := closes - last_move >= _SILENCE).any():
        notices.append(
            f"Taken to close early, as no price moves in the last two hours: {listed(days[early])}."
        )
    ends = np.where(early, last_move, closes)
    ends[-1] = min(ends[-1], known[-1])

    span = length * MINUTE
    counts = -((opens - ends) // span)
    of_day = np.repeat(np.arange(len(days)), counts)
    number = np.arange(counts.sum()) - (counts.cumsum() - counts)[of_day]
    start = opens[of_day] + number * span
    end = np.minimum(start + span, closes[of_day])
    row = np.searchsorted(known, end, "right") - 1
    kept = row >= 0
    if (empty := kept & (known[row] <= start)).any():
        notices.append(
            f"The last price was carried into {counted(int(empty.sum()), 'bar')} of {length} "
            f"minutes without a row, on {listed(days[np.unique(of_day[empty])])}."
        )
    first_price = np.where(row >= first_row[of_day], values[first_row][of_day], np.nan)
    fields = start, end, number, number == counts[of_day] - 1, values[row], first_price
    return _Bars(*(field[kept] for field in fields))


def _on_trading_days(
    rows: Placement, values: Array, notices: list[str]
) -> tuple[Array, Array, Array]:
    """Drop the days on which the price never moves, as on the holidays that vendors pad."""
    days, first, counts = np.unique(rows.day, return_index=True, return_counts=True)
    idle = np.maximum.reduceat(values, first) == np.minimum.reduceat(values, first)
    # A day's only row shows trading if its price is new.
    idle &= (counts > 1) | (values[first] == np.r_[np.nan, values][first])
    if idle.all():
        raise InputError("The price never moves within a session. Check the column and the hours.")
    if idle.any():
        notices.append(f"Dropped {listed(days[idle])} without trading: the price never moves.")
    kept = np.repeat(~idle, counts)
    return rows.day[kept], rows.known[kept], values[kept]


def _check_length(length: int, session: Session, notices: list[str]) -> None:
    if check_count("length", length, 1) > session.minutes:
        raise InputError(
            f"Bars of {length} minutes are longer than the session, {session}. "
            f"Use {session.minutes} for daily bars."
        )
    if rest := session.minutes % length:
        notices.append(
            f"Bars of {length} minutes do not divide the session: each day's last has {rest}."
        )


def _check_least(series: Series, bad: "pd.Series[bool]", rule: str) -> None:
    if bad.any():
        row = int(bad.to_numpy().argmax())
        raise InputError(
            f"The value at {place(series.index, row)} is {series.iloc[row]}, but {rule}. "
            "Correct it, or drop the row."
        )
