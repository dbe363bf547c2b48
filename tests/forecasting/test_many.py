import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from tests.forecasting.doubles import Picky

PIPELINE = rc.Pipeline("ewma+historical", window=100)


@pytest.fixture
def frame():
    values = np.random.default_rng(1).standard_t(5, (260, 3)) / 100
    frame = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=260), ["b", "a", "c"])
    frame.iloc[:30, 1] = frame.iloc[-20:, 2] = np.nan
    return frame.rename_axis("date")


def long(frame):
    return frame.melt(ignore_index=False, var_name="name").dropna().sort_index(kind="stable")


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize(
    ("shape", "by"),
    [
        (lambda frame: frame, None),
        (lambda frame: dict(frame.items()), None),
        (long, "name"),
        (lambda frame: long(frame).reset_index(), "name"),
        (lambda frame: long(frame).reset_index().astype({"date": str}), "name"),
        (lambda frame: long(frame).set_index("name", append=True), "name"),
    ],
)
def test_each_series_is_forecast_as_if_alone(frame, shape, by):
    terms = {"horizon": 2, "n_paths": 200, "seed": 3, "value": 100.0, "kind": "simple"}
    book = PIPELINE.forecast_many(shape(frame), [0.95], by=by, **terms)
    assert (sorted(book), book.failed) == (["a", "b", "c"], {})
    for name, forecasts in book.items():
        alone = PIPELINE.forecast(frame[name].dropna(), [0.95], **terms)
        assert forecasts.to_dict() == alone.to_dict()


def test_a_series_that_fails_costs_only_itself_and_is_listed_by_the_backtest(frame):
    frame = frame.assign(
        short=frame.b.iloc[:50],
        holed=frame.b.drop(frame.index[7]),
        flat=0.0,
        empty=np.nan,
        wild=frame.b * 1000,
    )
    book = rc.Pipeline(Picky(), window=100).forecast_many(frame, 0.95)
    why = {"short": "Too few", "holed": "2020-01-10", "flat": "constant", "empty": "missing"}
    why["wild"] = "too wild"
    assert (list(book), list(book.failed)) == (["b", "a", "c"], list(why))
    assert all(text in book.failed[name] for name, text in why.items())
    assert rc.backtest(book, "kupiec", n_sims=99).failed == book.failed


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: PIPELINE.forecast_many(f, 0.01), "^level"),
        (lambda f: PIPELINE.forecast_many(f, kind="lag"), "^kind"),
        (lambda f: PIPELINE.forecast_many(f, exog=f), "^exog"),
        (lambda f: PIPELINE.forecast_many(f[:50]), 'Every series failed. The first is "b": Too'),
        (lambda f: PIPELINE.forecast_many(f.b), "from a Series"),
        (lambda f: PIPELINE.forecast_many({}), "no series"),
        (lambda f: PIPELINE.forecast_many(f[["a", "a"]]), "Two columns"),
        (lambda f: PIPELINE.forecast_many(f.reset_index()), "holds dates"),
        (lambda f: PIPELINE.forecast_many(long(f)), "by='name'"),
        (lambda f: PIPELINE.forecast_many(long(f), by="nome"), "must name one column"),
        (lambda f: PIPELINE.forecast_many(long(f).assign(x=1), by="name"), "Select those"),
    ],
)
def test_a_fault_of_the_whole_job_is_an_error(frame, call, message):
    with pytest.raises(rc.InputError, match=message):
        call(frame)


def test_rows_without_a_name_are_reported(frame):
    table = long(frame)
    book = PIPELINE.forecast_many(table.assign(name=table.name.mask(table.name == "a")), by="name")
    assert (list(book), list(book.failed)) == (["b", "c"], [""])
    assert "230 rows" in book.failed[""]


def test_prices_with_different_holidays_give_each_series_its_own_returns(frame):
    prices = np.exp(frame.cumsum()).assign(unlisted=np.nan)
    prices.iloc[[50, 51, 120], 0] = prices.iloc[60, 1] = np.nan
    book = PIPELINE.forecast_many(rc.to_returns(prices, "simple"))
    assert (list(book), list(book.failed)) == (["b", "a", "c"], ["unlisted"])
    for name, forecasts in book.items():
        alone = PIPELINE.forecast(rc.to_returns(prices[name].dropna(), "simple"))
        assert (forecasts.kind, forecasts.record) == ("simple", alone.record)
        assert forecasts.to_frame().equals(alone.to_frame())
    assert 'The longest hole is 2 rows of "b", after 2020-03-10' in book.notices[0]
    assert "Skipped 3 days without a return, first 2020-03-11." in book["b"].notices


def test_a_book_is_one_long_table_that_reads_back(frame, tmp_path):
    book = PIPELINE.forecast_many(frame, 0.95)
    table = book.to_frame()
    assert list(table.series) == ["b"] * 160 + ["a"] * 130 + ["c"] * 140
    assert list(table["var_0.95"][table.series == "a"]) == list(book["a"].var[0.95])
    book.to_file(tmp_path / "book.csv")
    back = rc.read_forecasts(tmp_path / "book.csv", by="series").to_frame()
    pd.testing.assert_frame_equal(back, table, check_dtype=False, check_exact=True)
