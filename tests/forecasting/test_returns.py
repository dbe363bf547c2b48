import numpy as np
import pandas as pd
import pytest

import riskcore as rc

PRICES = pd.Series([100.0, 110.0, 99.0], pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-06"]))
PAID = pd.Series([5.0, 11.0], pd.to_datetime(["2019-12-01", "2020-01-04"]))


def test_a_return_is_dated_by_the_day_on_which_it_ends():
    assert rc.to_returns(PRICES).index.equals(PRICES.index[1:])
    np.testing.assert_allclose(rc.to_returns(PRICES), np.log([1.1, 0.9]))
    np.testing.assert_allclose(rc.to_returns(PRICES.tolist(), "simple"), [0.1, -0.1])


def test_forecasts_record_the_kind_of_their_returns():
    prices = 100 + np.random.default_rng(0).normal(size=30)
    assert rc.Pipeline(window=20).forecast(rc.to_returns(prices, "simple")).kind == "simple"


def test_a_dividend_joins_the_return_that_spans_its_date():
    returns = rc.to_returns(PRICES, "simple", PAID)
    np.testing.assert_allclose(returns, [0.1, 0])
    assert "Left out 1 dividend" in returns.attrs["notices"][0]


def test_an_empty_series_of_dividends_changes_nothing():
    assert rc.to_returns(PRICES, dividends=PAID[:0]).equals(rc.to_returns(PRICES))


def test_a_table_is_converted_by_column_and_keeps_the_notices():
    table = rc.to_returns(pd.DataFrame({"a": PRICES, "b": PRICES}), "simple", PAID.to_frame("b"))
    np.testing.assert_allclose(table, [[0.1, 0.1], [-0.1, 0]])
    assert table.attrs["notices"][0].startswith('"b": Left out 1 dividend')


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[100]], "needs two"),
        ([[100, 101, 0, 102, 103, 104]], "is 0 at index 2. Correct or drop"),
        ([[0.01, -0.02, 0.005]], "look like returns"),
        ([[100, None, 101]], "not finite"),
        ([PRICES[::-1]], "oldest to newest"),
        ([PRICES, "percent"], "use log or simple"),
        ([PRICES, "log", [1, 2]], "2 dividends for 3 prices"),
        ([PRICES, "log", -PAID], "negative"),
        ([PRICES.tolist(), "log", PAID], "different kinds of index"),
        ([pd.DataFrame({"a": PRICES, "b": PRICES / 0})], 'Column "b".*not finite'),
        ([pd.concat([PRICES, PRICES], axis=1, keys=["a", "a"])], 'two columns named "a"'),
    ],
)
def test_bad_prices_are_refused_with_the_cause(arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.to_returns(*arguments)


def test_dividends_are_not_added_to_an_adjusted_close():
    with pytest.raises(rc.InputError, match="holds the dividends already"):
        rc.to_returns(pd.Series([10.0, 11.0], name="Adj Close"), dividends=[0, 0.5])
