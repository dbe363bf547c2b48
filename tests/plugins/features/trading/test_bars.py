import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_files.prices.reading import read_volume
from riskcore_trading.bars.resampling import time_of_day

NEW_YORK = "America/New_York"


def minutes(*days, first="09:31", last="16:00"):
    """Rows stamped at the end of each minute, in local time. The nth price is n."""
    stamps = [
        t for day in days for t in pd.date_range(f"{day} {first}", f"{day} {last}", freq="min")
    ]
    return pd.Series(np.arange(1.0, len(stamps) + 1), pd.DatetimeIndex(stamps))


def bars(prices, length, **options):
    return rc.to_bars(prices, length, **{"stamps": "local", "marks": "end", **options})


def said(result):
    return " ".join(result.attrs["notices"])


@pytest.mark.parametrize(("length", "per_day"), [(1, 390), (30, 13), (78, 5), (130, 3), (390, 1)])
def test_bars_count_from_the_open_and_annualise_by_length(length, per_day):
    result = bars(1000 + minutes("2024-01-02", "2024-01-03"), length)
    assert result.tolist() == list(range(1000 + length, 1781, length))
    assert result.attrs == {"periods_per_year": 252 * per_day, "notices": ()}


def test_a_length_that_does_not_divide_the_session_ends_in_a_short_bar():
    result = bars(minutes("2024-01-02", "2024-01-03"), 180)
    assert result.tolist() == [180, 360, 390, 570, 750, 780]
    assert "last has 30" in said(result)


@pytest.mark.parametrize("days", [("2024-03-08", "2024-03-11"), ("2024-11-01", "2024-11-04")])
def test_utc_stamps_follow_daylight_saving(days):
    zoned = minutes(*days).tz_localize(NEW_YORK).tz_convert("UTC")
    for result in (bars(zoned, 130), bars(zoned.tz_localize(None), 130, stamps="utc")):
        assert result.tolist() == [130, 260, 390, 520, 650, 780]
        assert list(result.index.strftime("%H:%M")) == ["11:40", "13:50", "16:00"] * 2
    with pytest.raises(rc.InputError, match=r'outside the session.*stamps="utc"'):
        rc.to_bars(zoned.tz_localize(None), 130)


def test_a_session_of_the_whole_day_is_shorter_when_the_clocks_go_forward():
    index = pd.date_range("2024-03-10 00:01", "2024-03-11", freq="min", tz=NEW_YORK)
    result = bars(pd.Series(np.arange(1.0, 1381), index), 60, open="00:00", close="24:00")
    assert result.tolist() == list(range(60, 1381, 60))


def test_what_is_assumed_about_stamps_is_stated_and_uses_no_later_price():
    result = rc.to_bars(minutes("2024-01-02"), 130)
    assert result.tolist() == [129, 259, 389]
    assert "taken as local" in said(result)
    assert "mark the start" in said(result)


def test_a_five_minute_row_is_unknown_until_its_five_minutes_end():
    prices = minutes("2024-01-02", first="09:30", last="15:55").iloc[::5]
    assert bars(prices, 78, marks="start").iloc[0] == prices["2024-01-02 10:40"]


@pytest.mark.parametrize("padded", [False, True])
def test_a_half_day_ends_early_and_its_last_bar_is_the_closing_one(padded):
    prices = minutes("2024-07-03", "2024-07-05")
    prices.iloc[210:390] = 210 if padded else np.nan
    result = bars(prices.dropna(), 78)
    assert result.tolist()[:4] == [78, 156, 210, 468]
    assert "close early" in said(result)
    assert bars(prices.dropna(), 78, drop="close").tolist()[:3] == [78, 156, 468]


def test_a_day_without_trading_is_dropped_by_name():
    prices = minutes("2018-12-04", "2018-12-05", "2018-12-06")
    prices.iloc[390:780] = 390
    result = bars(prices, 390)
    assert result.tolist() == [390, 1170]
    assert "2018-12-05" in said(result)


@pytest.mark.parametrize(
    ("drop", "kept"), [("open", [260, 390]), ("close", [130, 260]), ("both", [260])]
)
def test_dropped_bars_shorten_the_year(drop, kept):
    result = bars(minutes("2024-01-02"), 130, drop=drop)
    assert result.tolist() == kept
    assert result.attrs["periods_per_year"] == 252 * len(kept)


@pytest.mark.parametrize("marks", ["start", "end"])
@pytest.mark.parametrize("length", [7, 30, 78])
def test_each_bar_holds_the_last_price_known_in_session_at_its_end(length, marks):
    days = ["2024-03-08", "2024-03-11", "2024-03-12"]
    prices = minutes(*days, first="08:30", last="17:00")
    prices = prices[np.random.default_rng(length).random(len(prices)) < 0.15]
    ended = prices.shift(int(marks == "start"), freq="min").between_time("09:31", "16:00")
    expected = {}
    for day in days:
        for minute in range(0, 390, length):
            start = pd.Timestamp(f"{day} 09:30") + pd.Timedelta(minutes=minute)
            end = start + pd.Timedelta(minutes=min(length, 390 - minute))
            if len(ended[:end]) and start < ended.index[-1]:
                expected[end] = ended[:end].iloc[-1]
    assert bars(prices, length, marks=marks).tz_localize(None).to_dict() == expected


def test_time_of_day_sums_volume_and_leaves_out_the_night():
    prices = minutes("2024-01-02", "2024-01-03")
    table = time_of_day(prices, prices, 195, marks="end")
    assert list(table.index) == ["12:45", "16:00"]
    assert table.volume.tolist() == [195 * (98 + 488) / 2, 195 * (293 + 683) / 2]
    moves = np.log([[195 / 1, 585 / 391], [390 / 195, 780 / 585]])
    assert table.volatility.to_numpy() == pytest.approx(moves.std(axis=1, ddof=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 0}, "whole number"),
        ({"length": 391}, "longer than the session"),
        ({"length": 390, "drop": "open"}, "leaves no bars"),
        ({"drop": "first"}, "open or close or both"),
        ({"timezone": "New York"}, "not known"),
        ({"open": "9.30"}, "time of day"),
        ({"open": "17:00"}, "not after the open"),
        ({"stamps": "gmt"}, "local or utc"),
        ({"prices": pd.Series([1.0, 2.0])}, "DatetimeIndex"),
        ({"prices": pd.Series([1.0, 2.0], pd.date_range("2024", periods=2))}, "not intraday"),
        ({"prices": -minutes("2024-01-02")}, "positive"),
        ({"prices": minutes("2024-01-02") * 0 + 1}, "never moves"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(rc.InputError, match=message):
        bars(**{"prices": minutes("2024-01-02"), "length": 30, **options})


@pytest.mark.parametrize(("name", "days"), [("bp", 251), ("shell", 250)])
def test_the_oil_shares_have_the_trading_days_of_2018(market_data, name, days):
    # The exchange was open on 251 days; Shell's file holds one price all through 16 August.
    prices = rc.read_prices(market_data / "minute" / f"{name}_1min_2018.csv.gz")
    result = bars(prices, 390, stamps="utc")
    assert len(result) == days
    assert "3 days (2018-07-03, 2018-11-23, 2018-12-24)" in said(result)


def test_microsofts_extended_hours_are_left_out(market_data):
    path = market_data / "minute" / "MSFT_1min_alphavantage.csv"
    prices = rc.read_prices(path)
    assert bars(prices, 390).tolist() == prices.at_time("16:00").tolist()
    volume = time_of_day(prices, read_volume(path), 30, marks="end").volume
    assert set(volume.nlargest(2).index) == {"10:00", "16:00"}


@pytest.mark.parametrize(
    ("rows", "factor", "words"),
    [
        (slice(500, None), 0.5, "split"),
        (slice(500, 501), 10, "decimal mark"),
        (slice(400, 600), None, "stays"),
    ],
)
def test_prices_from_pandas_get_the_notices_that_their_file_does(tmp_path, rows, factor, words):
    prices = minutes("2024-01-02", "2024-01-03").rename("close").rename_axis("date")
    prices[:] = (50 + np.random.default_rng(0).normal(0, 0.02, 780).cumsum()).round(4)
    assert bars(prices, 30).attrs["notices"] == ()
    prices.iloc[rows] = prices.iloc[400] if factor is None else factor * prices.iloc[rows].round(2)
    prices.round(4).to_csv(tmp_path / "a.csv")
    (notice,) = bars(prices, 30).attrs["notices"]
    assert words in notice
    assert bars(rc.read_prices(tmp_path / "a.csv"), 30).attrs["notices"].count(notice) == 1
    assert notice in rc.evaluate_rules(bars(prices, 30), "buy_and_hold").notices
