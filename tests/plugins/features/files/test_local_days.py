"""A daily row belongs to its local date, and time never runs backwards."""

from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_files.formats.source import open_table
from riskcore_files.options import Options
from riskcore_files.prices.panel import read_long
from riskcore_files.prices.reading import PRICES

DAYS = pd.bdate_range("2024-03-18", periods=30)
CLOSES = [100.5 + n * (-1) ** n for n in range(30)]


def text(dates, header="Date", step=1):
    rows = [f"{date};{close}\n" for date, close in zip(dates, CLOSES, strict=True)]
    return f"{header};Close\n{''.join(rows[::step])}"


def assert_whole(prices):
    assert (list(prices.index), prices.tolist()) == (list(DAYS), CLOSES)


def stamps(zone, hour=0):
    hours = pd.to_timedelta([hour] * 29 + [17.6], "h")
    return (DAYS + hours).tz_localize(zone)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Pacific/Auckland", "America/Los_Angeles"])
@pytest.mark.parametrize("hour", [0, 9, 23])
def test_daily_rows_keep_their_local_date(zone, hour):
    times = stamps(zone, hour)
    assert_whole(rc.read_prices(StringIO(text(times))))
    assert_whole(rc.read_prices(BytesIO(pd.DataFrame({"Close": CLOSES}, times).to_parquet())))


@pytest.mark.parametrize("live", ["17:35+02:00", "23:00 CST", "16:00 EST"])
def test_a_live_row_may_be_the_only_one_with_a_zone(live):
    dates = [*DAYS[:-1].strftime("%F"), f"{DAYS[-1]:%F} {live}"]
    assert_whole(rc.read_prices(StringIO(text(dates))))


@pytest.mark.parametrize(
    ("zone", "hour"), [("Europe/Berlin", 0), ("Europe/London", 0), ("Asia/Tokyo", 0), ("EST", 20)]
)
def test_weekends_show_the_local_date_of_times_in_utc(zone, hour):
    times = (DAYS + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")
    for dates in (times, times.as_unit("ms").asi8):
        assert_whole(prices := rc.read_prices(StringIO(text(dates))))
        assert "fall on a weekend" in prices.attrs["notices"][-1]


def test_each_series_of_a_long_table_keeps_its_own_dates():
    zones = {"Pacific/Auckland": 9, "America/Los_Angeles": 20}
    rows = (
        f"{zone},{time},{close}\n"
        for zone, hour in zones.items()
        for time, close in zip(stamps(zone, hour), CLOSES, strict=True)
    )
    table = open_table(StringIO("Name,Date,Close\n" + "".join(rows)), Options())
    series = read_long(table, "Name", None, PRICES, Options()).series
    for zone in zones:
        assert_whole(series[zone])


def test_a_day_that_appears_twice_is_dropped_or_refused():
    live = f"{text(DAYS.date)}{DAYS[-1]:%F} 16:00:02;"
    assert_whole(prices := rc.read_prices(StringIO(f"{live}{CLOSES[-1]}\n")))
    assert "Dropped 1 repeated row" in prices.attrs["notices"][0]
    with pytest.raises(rc.InputError, match="rows 31 and 32: the date 2024-04-26 is repeated"):
        rc.read_prices(StringIO(f"{live}99\n"))


def test_many_days_that_appear_twice_are_noticed():
    times = DAYS[:23].union(DAYS[:7] + pd.Timedelta(hours=16))
    assert "several on 7 days" in rc.read_prices(StringIO(text(times))).attrs["notices"][0]


def test_two_rows_a_day_are_intraday():
    times = pd.date_range("2024-01-01", periods=30, freq="12h", tz="Asia/Tokyo")
    assert list(rc.read_prices(StringIO(text(times))).index) == list(times)


SERIALS = (DAYS - pd.Timestamp("1899-12-30")).days


@pytest.mark.parametrize(
    "dates",
    [
        SERIALS,
        [day.toordinal() + 366 for day in DAYS],
        [day.toordinal() for day in DAYS],
        DAYS.as_unit("s").asi8,
        DAYS.as_unit("ns").asi8,
    ],
)
@pytest.mark.parametrize("header", ["Date", "Päivä", ""])
def test_numbers_that_are_dates_are_found_under_any_header(dates, header):
    assert_whole(rc.read_prices(StringIO(text(dates, header, -1))))


@pytest.mark.parametrize(
    ("form", "encoding"),
    [("{}年{}月{}日", page) for page in ("utf-8", "gbk", "shift_jis", "big5")]
    + [("{}년 {}월 {}일", page) for page in ("utf-8", "euc_kr")],
)
def test_east_asian_dates_are_read_in_their_code_pages(form, encoding):
    dates = [form.format(day.year, day.month, day.day) for day in DAYS]
    assert_whole(rc.read_prices(BytesIO(text(dates, "日期", -1).encode(encoding))))


@pytest.mark.parametrize(
    "dates",
    [
        *(DAYS.strftime(form) for form in ("%d мес%m %Y", "%G-W%V-%u", "%Y_%j", "113/%m/%d")),
        *([form.format(n) for n in range(1, 31)] for form in ("{} maalis", "{} मार्च 2024")),
        pd.period_range("2010", periods=30, freq="Q"),
        [f"{n // 6 + 9}:{n % 6}0" for n in range(30)],
        *(DAYS.strftime(form) for form in ("%d.%m", "%d.%m.", "%b%d", "%m%d%Y", "%d%m%y")),
        [f"{second:.7e}" for second in DAYS.as_unit("s").asi8],
        DAYS.as_unit("s").asi8 * np.tile([1, 1000], 15),
        SERIALS - 25569,
        [f"A;{day}" for day in SERIALS - 25569],
        np.round(2020 + np.arange(30) / 252, 3),
    ],
)
def test_dates_that_cannot_be_read_never_pass_for_no_dates(dates):
    header = "Имя;Дата" if ";" in str(dates[0]) else "Дата"
    with pytest.raises(rc.InputError, match=r"2024-01-31.*--date-column none"):
        rc.read_prices(StringIO(text(dates, header, -1)))
    assert rc.read_prices(StringIO(text(dates, header)), date_column="none").tolist() == CLOSES


@pytest.mark.parametrize("labels", [[f"day {n}" for n in range(30)], ["UST 2030", "2-10"] * 15])
def test_labels_are_not_taken_for_dates(labels):
    assert rc.read_prices(StringIO(text(labels, "Label"))).tolist() == CLOSES


def test_a_desk_has_one_row_for_each_local_day():
    rows = "".join(f"{time},{n % 5 - 2},3\n" for n, time in enumerate(stamps("Pacific/Auckland")))
    desk = rc.read_forecasts(StringIO(f"Date,PnL,VaR 99\n{rows}"))
    assert list(desk.returns.index) == list(DAYS)
    with pytest.raises(rc.InputError, match="is repeated"):
        rc.read_forecasts(StringIO(f"Date,PnL,VaR 99\n{rows}{DAYS[-1]:%F} 18:00+12:00,-9,3\n"))
