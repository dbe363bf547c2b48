"""Reading opens, highs and lows beside the close."""

import io

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

ROWS = ["2024-01-29,101,104,98,100", "2024-01-30,100,103,99,102", "2024-01-31,103,106,102,106"]
EXPECTED = [[101, 104, 98, 100], [100, 103, 99, 102], [103, 106, 102, 106]]


def read(header, rows=ROWS, **keywords):
    return rc.read_bars(io.StringIO("\n".join([header, *rows])), **keywords)


@pytest.mark.parametrize(
    "header",
    [
        "Date,Open,High,Low,Close",
        "DATE,OPEN,HIGH,LOW,CLOSE",
        "<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>",
        "Dates,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "Date,Open Price (USD),High Price (USD),Low Price (USD),Close Price (USD)",
        "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie",
        "Data,Kurs otwarcia,Kurs max,Kurs min,Kurs zamknięcia",
        "Datum,Eröffnung,Hoch,Tief,Schlusskurs",
        "Date,Ouv.,Plus Haut,Plus Bas,Dernier",
        "Fecha,Apertura,Máximo,Mínimo,Último",
        "日期,开盘价,最高价,最低价,收盘价",
        "日付,始値,高値,安値,終値",
        "날짜,시가,고가,저가,종가",
        "Index,MSFT.Open,MSFT.High,MSFT.Low,MSFT.Close",
    ],
)
def test_headers_are_known_as_providers_write_them(header):
    bars = read(header, ROWS[::-1])
    assert list(bars) == ["open", "high", "low", "close"]
    assert bars.to_numpy().tolist() == EXPECTED


def test_an_adjusted_close_takes_the_rest_of_its_bar_with_it():
    rows = [f"{row},{close}" for row, close in zip(ROWS, (25, 51, 106), strict=True)]
    bars = read("Date,Open,High,Low,Close,Adj Close", rows)
    np.testing.assert_allclose(bars, np.array(EXPECTED) * [[0.25], [0.5], [1]])
    unadjusted = read("Date,Open,High,Low,Close,Adj Close", rows, column="Close")
    assert unadjusted.to_numpy().tolist() == EXPECTED


def test_an_adjustment_too_small_to_leave_the_range_is_made_too():
    bars = read("Date,High,Low,Close,Adj Close", ["2024-01-29,104,98,100,99.9"])
    np.testing.assert_allclose(bars, [[103.896, 97.902, 99.9]])


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("High,Low,Close,Adj. High,Adj. Low,Adj. Close", "104,98,100,53,48,50", [53, 48, 50]),
        ("High,Low,Close,Adj Close", "52,49,100,50", [52, 49, 50]),
        ("High,Low,52 Week High,Last,Close Bid", "104,98,130,100,99", [104, 98, 100]),
    ],
)
def test_a_high_that_is_adjusted_already_is_not_scaled_again(header, row, expected):
    assert read(f"Date,{header}", [f"2024-01-29,{row}"]).to_numpy().tolist() == [expected]


def test_an_adjusted_close_alone_beside_unadjusted_highs_is_refused():
    rows = ["2024-01-29,104,98,50", "2024-01-30,103,99,51"]
    with pytest.raises(rc.InputError, match=r"on 2 of 2 rows.*add the unadjusted one"):
        read("Date,High,Low,Adj Close", rows)
    mended = read("Date,High,Low,Adj Close,Close", [rows[0] + ",100", rows[1] + ",102"])
    assert mended.high.tolist() == [52, 51.5]


def test_each_ticker_of_a_wide_table_has_its_own_bars():
    header = "Date,Close LOW,Close L,High LOW,High L,Low LOW,Low L"
    rows = ["2024-01-29,100,10,104,11,98,9"]
    assert read(header, rows, column="LOW").to_numpy().tolist() == [[104, 98, 100]]
    assert read(header, rows, column="L").to_numpy().tolist() == [[11, 9, 10]]


def test_assets_under_captions_have_their_own_bars():
    header = ",IBM,,,KO,,\nDates,PX_LAST,PX_HIGH,PX_LOW,PX_LAST,PX_HIGH,PX_LOW"
    rows = ["2024-01-29,100,104,98,10,11,9", "2024-01-30,101,104,98,10,12,9"]
    assert read(header, rows, column="KO").high.tolist() == [11, 12]


def test_an_impossible_bar_or_a_zero_is_missing_and_the_close_stays():
    days = pd.bdate_range("2024-01-01", periods=12).strftime("%Y-%m-%d")
    rows = [f"{day},104,98,{100 + at % 3}" for at, day in enumerate(days)]
    rows[1], rows[2], rows[3] = (
        f"{days[1]},98,104,100",
        f"{days[2]},104,0,101",
        f"{days[3]},99,98,101",
    )
    bars = read("Date,High,Low,Close", rows)
    assert np.flatnonzero(bars.low.isna()).tolist() == [1, 2, 3]
    assert bars.close.notna().all()
    assert "2 rows, first row 3" in bars.attrs["notices"][-1]


def test_bars_do_not_go_with_returns_from_open_to_open():
    with pytest.raises(rc.InputError, match="known only at its close"):
        read("Date,Open,High,Low,Close", column="Open")


def test_dividends_are_not_added_to_the_adjusted_close_of_bars():
    bars = read("Date,Open,High,Low,Adj Close")
    with pytest.raises(rc.InputError, match="holds the dividends already"):
        rc.to_returns(bars["close"], dividends=[0, 1, 0])


def test_a_split_leaves_no_mark_on_real_bars(market_data):
    path = market_data / "MSFT_yahoo.csv"
    bars, raw = rc.read_bars(path), pd.read_csv(path).iloc[::-1]
    assert bars.close.tolist() == rc.read_prices(path).tolist()
    np.testing.assert_allclose(bars.high / bars.low, raw.High / raw.Low)
    assert (bars.low <= bars.close).all()
    assert (bars.close <= bars.high).all()
