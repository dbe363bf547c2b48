"""Choosing days from forecasts."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc

DAYS = pd.bdate_range("2016-01-01", "2018-12-31")
RETURNS = pd.Series(np.random.default_rng(0).standard_t(5, len(DAYS)) / 100, DAYS)


@pytest.fixture(scope="module")
def forecasts():
    return rc.Pipeline(window=100).forecast(RETURNS, [0.975, 0.99])


def labelled(index):
    return rc.Forecasts(RETURNS.set_axis(index), {0.99: 0.03})


@pytest.mark.parametrize(
    "days",
    [
        "2018",
        "2018-03",
        slice("2018", None),
        slice(None, "2017-06"),
        slice("2017-01-01", "2017-12-30"),
        slice(pd.Timestamp("2017-03-01"), None, 5),
        [pd.Timestamp("2017-03-01"), pd.Timestamp("2018-03-01")],
        RETURNS.shift(1) < 0,
        DAYS[100:].day_of_week == 0,
    ],
)
def test_the_days_are_those_that_pandas_chooses(forecasts, days):
    cut = forecasts.loc[days]
    pd.testing.assert_frame_equal(cut.to_frame(), forecasts.to_frame().loc[days], check_freq=False)
    assert cut.params.equals(forecasts.params.loc[days])


@pytest.mark.parametrize(
    "index",
    [
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS + pd.Timedelta(hours=16),
        DAYS.to_period("D"),
        pd.Index(DAYS.date),
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime("%d.%m.%Y"),
    ],
)
def test_dates_choose_the_same_days_in_any_form_of_index(index):
    spans = (slice(date(2017, 1, 1), date(2017, 12, 29)), slice("2017Q1", "2017Q4"))
    for days in ("2017", pd.Period("2017"), *spans):
        cut = labelled(index).loc[days]
        assert cut.returns.tolist() == RETURNS.loc["2017"].tolist()
        assert cut.returns.index.equals(index[DAYS.year == 2017])
    assert len(labelled(index).loc[pd.Timestamp("2018-01-01") :]) == 261


def test_one_label_a_list_in_any_order_and_a_function_give_forecasts(forecasts):
    assert forecasts.loc["2018-03-01"].returns.tolist() == [RETURNS["2018-03-01"]]
    assert forecasts.loc[["2018", "2016"]].returns.index.is_monotonic_increasing
    assert forecasts.loc[lambda f: f.hits[0.99]].hits[0.99].all()
    assert labelled(range(len(DAYS))).loc[10:19].returns.tolist() == RETURNS.iloc[10:20].tolist()


def test_a_cut_keeps_the_law_of_each_day(forecasts):
    cut = pickle.loads(pickle.dumps(forecasts.loc["2017":].loc[:"2017"]))
    windows = RETURNS.rolling(100)
    expected = stats.norm.ppf(0.3, windows.mean().shift(), cut.sigma.reindex(DAYS))
    np.testing.assert_allclose(cut._quantiles([0.3])[:, 0], expected[DAYS.year == 2017])


def test_a_cut_has_the_p_values_of_a_run_on_those_days_alone():
    pipeline = rc.Pipeline("historical", window=100)
    alone = pipeline.forecast(RETURNS.iloc[200:600], 0.975)
    cut = pipeline.forecast(RETURNS, 0.975).loc[DAYS[300] : DAYS[599]]
    tests = [name for name in rc.backtests if name.startswith("acerbi")]
    first, second = (rc.backtest(each, tests, n_sims=199).to_frame() for each in (alone, cut))
    assert first.p_value.notna().any()
    pd.testing.assert_frame_equal(first, second)


def test_the_prediction_stays_only_with_the_last_day(forecasts):
    assert forecasts.loc["2018":].prediction is forecasts.prediction
    assert forecasts.loc[:"2018-12-28"].prediction is None


def test_the_record_says_what_was_kept_of_the_whole(forecasts):
    cut = forecasts.loc["2017":].loc[:"2017"]
    assert cut.record == forecasts.record | {
        "cut": {
            "first": "2017-01-02",
            "last": "2017-12-29",
            "days": 260,
            "of": len(forecasts),
            "consecutive": True,
        }
    }
    assert not cut.notices
    assert forecasts.loc[:] is forecasts


def test_days_that_are_not_consecutive_get_one_notice(forecasts):
    (notice,) = forecasts.loc[::2].loc["2018"].notices
    assert "not consecutive" in notice


def test_gaps_and_further_pnl_follow_their_days(tmp_path):
    frame = pd.DataFrame({"pnl": RETURNS, "hypothetical": 0.9 * RETURNS, "var99": 0.03})
    frame.loc[["2016-05-02", "2018-01-03"], "var99"] = np.nan
    frame.rename_axis("date").to_csv(tmp_path / "desk.csv")
    whole = rc.read_forecasts(tmp_path / "desk.csv", missing="exception")
    cut = whole.loc["2018"]
    assert cut.record["missing_days"] == cut.record["missing_var_days"] == [2]
    np.testing.assert_allclose(cut.extras["hypothetical"], 0.9 * RETURNS.loc["2018"])
    assert "missing_days" not in whole.loc["2017"].record
    cut.to_file(tmp_path / "cut.csv")
    again = rc.read_forecasts(tmp_path / "cut.csv")
    assert (again.record["missing_days"], again.record["cut"]) == ([2], cut.record["cut"])


def test_only_the_dropped_days_among_those_kept_are_counted():
    record = {"dropped_days": 2, "dropped_dates": ["2016-05-01", "2018-03-04"]}
    whole = labelled(DAYS)._replace(record=record)
    assert whole.loc["2018"].record["dropped_days"] == 1
    assert "dropped_days" not in whole.loc["2017"].record


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ("2030", r"loc\[2030\] chooses no day.*2016-05-20 to 2018-12-31"),
        (slice("2018", "2017"), "chooses no day"),
        (["2018-03-01", "2018-03-03"], r"loc\[2018-03-03\] chooses no day"),
        (2018, 'as text with the year first: "2018"'),
        ("01/02/2018", "two ways"),
        ("soon", "cannot place 'soon'"),
        (slice(None, None, -1), "oldest to newest"),
        (("2018", "var"), "not columns"),
        ([True, False], "2 values"),
        (RETURNS.iloc[200:] < 0, "reindex"),
        (RETURNS > 1, "chooses no day"),
        ((RETURNS < 0).astype("boolean").shift(200), "fillna"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(forecasts, days, message):
    with pytest.raises(rc.InputError, match=message):
        forecasts.loc[days]


def test_forecasts_without_dates_refuse_a_date():
    with pytest.raises(rc.InputError, match="numbered 0 to 781"):
        labelled(range(len(DAYS))).loc["2018":]


def test_a_book_is_cut_series_by_series():
    series = {"a": RETURNS, "closed": RETURNS.loc[:"2016"], "short": RETURNS.iloc[:5]}
    book = rc.Pipeline(window=100).forecast_many(series)
    cut = book.loc["2018":]
    assert (list(cut), cut.failed) == (["a"], book.failed)
    assert cut["a"].to_dict() == book["a"].loc["2018":].to_dict()
    assert cut.record["cut"]["left_out"] == ["closed"]
    assert '"closed"' in cut.notices[-1]
    assert len(book.loc[RETURNS < 0]["closed"]) == (book["closed"].returns < 0).sum()
    assert [len(each) for each in book.loc[["2016-12-01", "2018-03-01"]].values()] == [2, 1]
    with pytest.raises(rc.InputError, match="chooses no day"):
        book.loc["2030"]
