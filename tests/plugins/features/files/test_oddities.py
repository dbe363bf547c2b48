"""Notices of splits, spikes, stale runs and gaps."""

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

DAYS = pd.bdate_range("2020-01-01", periods=300)


def walk(index=DAYS, sigma=0.01):
    steps = sigma * np.random.default_rng(0).standard_normal(len(index))
    return pd.Series(100 * np.exp(steps.cumsum()), index.rename("Date"), name="Close")


def sessions(*hours, days=30):
    dates = pd.bdate_range("2021-03-01", periods=days, tz="America/New_York").tz_localize(None)
    times = pd.date_range(dates[0], dates[-1] + pd.Timedelta(days=1), freq="5min")
    times = times[times.normalize().isin(dates) & times.hour.isin(hours)]
    return times.tz_localize("America/New_York").tz_convert(None)


@pytest.fixture
def said(tmp_path):
    def read(data, reader=rc.read_prices):
        data.to_csv(tmp_path / "data.csv")
        series = reader(tmp_path / "data.csv")
        assert series.tolist() == data.tolist()
        return " ".join(series.attrs["notices"])

    return read


@pytest.mark.parametrize("ratio", [1.5, 2, 3, 4, 5, 7, 10, 20, 50, 1 / 2, 1 / 5, 1 / 10, 1 / 35])
@pytest.mark.parametrize("day", [1, 150, 299])
def test_a_split_is_named_by_its_date(said, ratio, day):
    prices = walk()
    prices.iloc[day:] /= ratio
    assert f"at {DAYS[day]:%Y-%m-%d}, by a factor" in (text := said(prices))
    assert ("reverse" in text) == (ratio < 1)


def test_many_splits_make_one_notice(said):
    text = said(walk() / 2 ** (np.arange(300) // 40))
    assert text.count("looks like") == 1
    assert "7 such jumps" in text


@pytest.mark.parametrize("fall", [0.23, 0.42])
def test_a_crash_is_no_split(said, fall):
    assert not said(walk() * np.where(np.arange(300) < 150, 1, 1 - fall))


def test_a_halving_among_wild_moves_is_no_split(said):
    prices = walk(sigma=0.15)
    prices.iloc[150:] *= prices.iloc[149] / prices.iloc[150] / 2
    assert not said(prices)


@pytest.mark.parametrize("factor", [100, 10, 0.1, 0.01, 2])
def test_a_spike_that_reverts_is_not_two_splits(said, factor):
    prices = walk()
    prices.iloc[150] *= factor
    assert f"The price at {DAYS[150]:%Y-%m-%d}" in (text := said(prices))
    assert "split" not in text


def test_a_stale_run_is_named_by_its_ends(said):
    prices = walk()
    prices.iloc[100:115] = 99.5
    assert f"99.5 for 15 rows, from {DAYS[100]:%Y-%m-%d} to {DAYS[114]:%Y-%m-%d}" in said(prices)


def test_a_coarse_tick_is_not_stale(said):
    assert not said(walk(sigma=0.003).round())


@pytest.mark.parametrize(
    ("frequency", "apart"), [("B", ""), ("D", ""), ("W", "1 week"), ("BME", "1 month")]
)
def test_a_gap_is_judged_by_the_spacing(said, frequency, apart):
    prices = walk(pd.date_range("2001-01-01", periods=200, freq=frequency))
    text = said(prices.drop(prices.index[50]))
    assert f"typically {apart} apart" in text if apart else not text
    assert "gap" not in text
    start, end = prices.index[[49, 65]]
    text = said(prices.drop(prices.index[50:65]))
    assert f"{(end - start).days} days from {start:%Y-%m-%d} to {end:%Y-%m-%d}" in text


@pytest.mark.parametrize("days", [2, 3, 30])
@pytest.mark.parametrize("hours", [range(9, 16), (9, 10, 13, 14), range(24)])
def test_nights_weekends_and_lunch_are_no_gaps(said, hours, days):
    text = said(walk(sessions(*hours, days=days)))
    assert "5 minutes apart" in text
    assert "gap" not in text


@pytest.mark.parametrize(("rows", "length"), [(36, "3 hours"), (84 * 5, "7 days")])
@pytest.mark.parametrize("days", [8, 30])
def test_missing_hours_or_a_missing_week_are_an_intraday_gap(said, rows, length, days):
    prices = walk(sessions(*range(9, 16), days=days))
    assert f"gap of {length}" in said(prices.drop(prices.index[100 : 100 + rows]))


def test_returns_and_pnl_are_checked_for_runs_and_gaps(said, tmp_path):
    pnl = walk().diff().dropna().drop(DAYS[200:230]).rename("PnL")
    pnl.iloc[20:40] = 0
    pnl.to_frame().assign(VaR=2.5).to_csv(tmp_path / "desk.csv")
    desk = rc.read_forecasts(tmp_path / "desk.csv", 0.99)
    for text in (said(pnl, rc.read_returns), " ".join(desk.notices)):
        assert text.count("stays at 0 for 20 rows") == text.count("gap of 43 days") == 1


@pytest.mark.parametrize(
    ("name", "dates"),
    [("MSFT", ["2003-02-18"]), ("CERN", ["2006-01-10", "2011-06-27", "2013-07-01"])],
)
def test_real_splits_are_found_in_the_raw_close(market_data, name, dates):
    notices = rc.read_prices(market_data / f"{name}_yahoo.csv", "Close").attrs["notices"]
    assert all(date in notices[-1] for date in dates)


def test_real_crashes_and_adjusted_prices_raise_no_alarm(market_data):
    names = ("*_yahoo.csv", "*.mst", "vix*", "wig20*", "gold*", "minute/MSFT*")
    alarms = [
        (path.name, notice[:39])
        for name in names
        for path in market_data.glob(name)
        for notice in rc.read_prices(path).attrs["notices"]
        if notice.startswith(("The price ", "There is a gap"))
    ]
    assert alarms == [("sp500_yahoo.csv", "There is a gap of 12 days from 1933-03-")]
