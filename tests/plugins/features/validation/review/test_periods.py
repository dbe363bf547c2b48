from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

LOSSES = pd.bdate_range("2017-02-01", periods=13, freq="20B")
# The New York Stock Exchange's closures in 2018, as it published them.
CLOSED = [
    f"2018-{day}"
    for day in ("01-01", "01-15", "02-19", "03-30", "05-28", "07-04", "09-03", "11-22", "12-05")
] + ["2018-12-25"]


def test_each_quarter_counts_the_250_days_up_to_its_end(desk, judged):
    table = desk(LOSSES[:6], LOSSES)
    table.loc["2018-04":, "RTPL"] *= -1
    periods = judged(table).periods("quarter").query("level == 0.99")
    assert list(periods.period) == [f"{year}Q{n}" for year in (2017, 2018) for n in (1, 2, 3, 4)]
    for row in periods.itertuples():
        year = table.loc[: row.date].tail(250)
        counts = (year.APL < -100).sum(), (year.HPL < -100).sum()
        assert (row.days, row.actual_exceptions, row.hypothetical_exceptions) == (
            len(year),
            *counts,
        )
        assert row.spearman == pytest.approx(year.HPL.corr(year.RTPL, method="spearman"))
    full = periods.iloc[3:]
    assert list(full.exceptions) == [12, 10, 7, 3, 0]
    assert list(full.zone) == ["red", "red", "amber", "green", "green"]
    assert list(full.multiplier) == [4, 4, 3.65, 3, 3]
    assert list(full.eligible) == [True, True, False, False, False]
    assert list(periods.extension) == [True] * 3 + [False] * 5


def test_periods_need_dates_and_a_known_length(with_hits, desk, judged):
    with pytest.raises(rc.InputError, match="dates"):
        rc.backtest(with_hits(250, [3]), []).periods()
    with pytest.raises(rc.InputError, match="quarter"):
        judged(desk()).periods("week")


def test_as_of_gives_what_the_file_gave_on_that_day_whatever_came_later(desk, judged):
    table = desk(LOSSES).astype(object)
    table.loc["2018-07-02", "APL"], table.loc["2018-07-03", "VaR 99%"] = "oops", None
    then, now = judged(table.loc[:"2018-06-30"]), judged(table.iloc[::-1], as_of="2018-06-30")
    assert then.record["forecasts_sha256"] == now.record["forecasts_sha256"]
    assert repr(then.headline) == repr(now.headline)
    assert now.forecasts.record["as_of"] == "2018-06-30"


def test_start_and_end_are_included_and_a_desk_outside_them_is_no_failure(desk, read):
    book = read({"old": desk(), "new": desk().loc["2018":]}, start="2017-03-01", end="2017-03-31")
    assert (list(book), dict(book.failed), len(book["old"])) == (["old"], {}, 23)
    assert '"new"' in book.notices[-1]


def test_a_feed_that_stops_before_the_date_is_named(desk, read):
    codes = [
        [getattr(notice, "code", "") for notice in read(desk(), as_of=day).notices]
        for day in ("2019-01-02", "2019-03-29")
    ]
    assert ["stale" in own for own in codes] == [False, True]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"as_of": "31/12/2018"}, "such as 2018-12-31"),
        ({"start": "2018-02-01", "end": "2018-01-01"}, "is after"),
        ({"end": "2018-02-01", "as_of": "2018-01-01"}, "only one"),
        ({"start": "2020-01-01"}, "none lies in the period"),
        ({"start": "2018-01-01", "date_column": "none"}, "need dates"),
        ({"calendar": "NYSEE"}, "Did you mean NYSE"),
        ({"calendar": "absent.csv"}, "absent.csv"),
        ({"total": "Firm"}, "Give --by"),
    ],
)
def test_a_period_that_makes_no_sense_is_refused(desk, read, keywords, message):
    with pytest.raises(rc.InputError, match=message):
        read(desk(), **keywords)


@pytest.mark.parametrize("calendar", ["nyse", "named.csv", "bare.txt"])
def test_a_calendar_tells_blank_holidays_from_lost_rows(desk, read, calendar):
    Path("named.csv").write_text("Holiday,Date\n" + "".join(f"Shut,{day}\n" for day in CLOSED))
    Path("bare.txt").write_text("\n".join(CLOSED))
    table = desk().loc["2018"].drop(pd.to_datetime(["2018-02-05", "2018-10-10"]))
    table.loc[CLOSED[:5]] = np.nan
    table.loc[CLOSED[5:], ["APL", "HPL", "RTPL"]] = 0
    with pytest.raises(rc.InputError, match=r"2018-02-05, 2018-10-10\. .* --missing exception"):
        read(table, calendar=calendar)
    report = rc.backtest(read(table, calendar=calendar, missing="exception"), [], n_sims=999)
    assert len(report.forecasts) == 251
    assert set(report.exceptions.date.astype(str)) == {"2018-02-05", "2018-10-10"}
    assert report.periods("year").exceptions.tolist() == [2, 2]
    dropped = read(table, calendar=calendar, missing="drop")
    assert (len(dropped), dropped.record["dropped_days"]) == (249, 2)


@pytest.mark.parametrize(
    "label", [lambda d: d.to_period("D"), lambda d: d.tz_localize("Asia/Tokyo")]
)
def test_a_saved_history_gets_its_lost_days_in_its_own_labels(desk, label):
    pnl = desk().APL.loc["2018-06"]
    pnl.index = label(pnl.index)
    rc.Forecasts(pnl.drop(pnl.index[3]), {0.99: 100}).to_file("saved.csv")
    forecasts = rc.read_forecasts("saved.csv", calendar="NYSE", missing="exception")
    assert list(forecasts.returns.index) == list(pnl.index)
    assert forecasts.record["missing_days"] == [3]


def test_a_loss_on_a_holiday_is_kept(desk, read):
    forecasts = read(desk(["2018-07-04"]).loc["2018-07"], calendar="NYSE")
    assert forecasts.hits[0.99].sum() == 1
    assert any("2018-07-04" in notice for notice in forecasts.notices)


def test_a_desk_may_have_holidays_of_its_own(desk, read):
    Path("h.csv").write_text("Date,Desk\n2018-05-28,\n2018-05-07,London\n")
    table = desk().loc["2018-05"].drop(pd.to_datetime(["2018-05-07", "2018-05-28"]))
    book = read({"London": table, "New York": table}, calendar="h.csv")
    assert list(book) == ["London"]
    assert "2018-05-07" in book.failed["New York"]


def test_a_year_that_the_calendar_lacks_has_no_exceptions_made_up_for_it(desk, read):
    Path("h.csv").write_text("Date\n2018-12-25\n")
    table = desk().drop(pd.to_datetime(["2017-12-25", "2018-12-25"]))
    with pytest.raises(rc.InputError, match=r"no holiday in 2017.*--start"):
        read(table, calendar="h.csv", missing="exception")
    assert len(read(table, calendar="h.csv", start="2018-01-01")) == 260


def test_a_calendar_is_refused_for_weekly_rows(desk, read):
    with pytest.raises(rc.InputError, match="row per trading day"):
        read(desk().iloc[::5], calendar="NYSE", missing="exception")


def test_the_markets_calendar_has_the_days_of_twenty_years_of_the_index(sp500, desk, read):
    table = pd.DataFrame({"PnL": sp500, "VaR 99%": 0.03})
    forecasts = read(table, calendar="NYSE")
    assert (len(forecasts), forecasts.notices) == (len(sp500), read(table).notices)
