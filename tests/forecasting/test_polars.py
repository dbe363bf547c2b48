"""polars data give the numbers, dates and names that pandas gives."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc

pl = pytest.importorskip("polars")

DAYS = pd.bdate_range("2016-01-01", periods=200, name="date", unit="us")
SHOCKS = np.random.default_rng(0).standard_t(6, (200, 3)) / 100
RETURNS = pd.DataFrame(SHOCKS + SHOCKS[:, :1], DAYS, ["a", "b", "c"])
PRICES = 100 * np.exp(RETURNS.cumsum())
PIPELINE = rc.Pipeline(window=100)


@attrs.frozen
class Lagged(rc.Forecaster):
    name = "lagged"
    needs = ("b", "c")

    def predict(self, window):
        return dict.fromkeys(window.levels, window.exog["b"][-1] / window.exog["c"][-1] / 50)


def eager(data):
    return pl.from_pandas(data.reset_index()).with_columns(pl.col("date").cast(pl.Date))


def lazy(data):
    return eager(data).lazy()


def with_text_dates(data):
    return eager(data).with_columns(pl.col("date").cast(pl.String)).rename({"date": "When"})


def long_table(data):
    return data.rename_axis(columns="asset").stack().rename("return").reset_index("asset")


def vectors(give):
    rows = [(day, "a", at, pnl) for day in DAYS[:20] for at, pnl in enumerate(RETURNS.a)]
    table = give(pd.DataFrame(rows, columns=["date", "desk", "scenario", "pnl"]).set_index("date"))
    return table.reset_index() if isinstance(table, pd.DataFrame) else table


QUICK = {
    "to_returns": lambda give: rc.to_returns(give(PRICES)),
    "prices": lambda give: PIPELINE.forecast(rc.to_returns(give(PRICES.a))),
    "forecast": lambda give: PIPELINE.forecast(give(RETURNS.a)),
    "predict": lambda give: PIPELINE.predict(give(RETURNS.a)),
    "features": lambda give: rc.Pipeline(Lagged(), window=100).forecast(
        give(RETURNS.a.iloc[5:]), exog=give(PRICES)
    ),
    "own_features": lambda give: rc.Pipeline(Lagged(), window=100).forecast_many(
        give(RETURNS[["a"]]), exog={"a": give(PRICES)}
    ),
    "wide": lambda give: PIPELINE.forecast_many(give(RETURNS)),
    "long": lambda give: PIPELINE.forecast_many(give(long_table(RETURNS)), by="asset"),
    "mapping": lambda give: PIPELINE.forecast_many({"x": give(RETURNS.a)}),
    "forecasts": lambda give: rc.Forecasts(
        give(RETURNS.a), {0.99: give(PRICES.b / 2000)}, extras=give(RETURNS[["c"]])
    ),
}
SLOW = {
    "compare": lambda give: rc.compare(give(RETURNS.a), ["ewma", "constant"], window=100, tests=[]),
    "compare_many": lambda give: rc.compare(give(RETURNS), ["constant"], window=100, tests=[]),
    "describe": lambda give: rc.describe(give(RETURNS.a), "constant"),
    "dependence": lambda give: rc.dependence_measures(give(RETURNS[["a", "b"]])),
    "fit_copula": lambda give: rc.fit_copula(give(RETURNS[["a", "b"]]), "normal"),
    "copula_gof": lambda give: rc.copula_gof(give(RETURNS[["a", "b"]]), "normal", n_boot=19),
    "selection": lambda give: rc.select_copula(give(RETURNS[["a", "b"]]), ["frank"], n_boot=0),
    "portfolio": lambda give: rc.Portfolio("constant", "normal", window=180, refit=50).forecast(
        give(RETURNS[["a", "b"]]), n_paths=2000
    ),
    "rules": lambda give: rc.evaluate_rules(give(PRICES), ["ema_band"]),
    "stress_period": lambda give: rc.stress_period(give(RETURNS.a), days=100),
    "scenarios": lambda give: rc.read_scenarios(vectors(give)).forecasts(
        give(RETURNS[["a"]].iloc[:20])
    )["a"],
    "snoop": lambda give: rc.snoop(give(RETURNS[["a", "b"]]), give(RETURNS.c), n_boot=19),
}


def assert_same(call, give):
    made, expected = call(give), call(lambda data: data)
    if isinstance(made, pd.DataFrame):
        pd.testing.assert_frame_equal(made, expected, check_freq=False, check_names=False)
        return
    pd.testing.assert_frame_equal(made.to_frame(), expected.to_frame(), check_freq=False)
    assert (made.notices, made.record) == (expected.notices, expected.record)


@pytest.mark.parametrize("give", [eager, lazy, with_text_dates])
@pytest.mark.parametrize("name", QUICK)
def test_forecasts_are_those_of_pandas(name, give):
    assert_same(QUICK[name], give)


@pytest.mark.slow
@pytest.mark.parametrize("name", SLOW)
def test_every_other_result_is_that_of_pandas(name):
    assert_same(SLOW[name], lazy)


def test_a_series_keeps_its_name_and_pairs_by_position():
    frame = eager(RETURNS)
    assert PIPELINE.forecast(frame["a"]).returns.name == "a"
    assert rc.value_at_risk(frame["a"], 0.95) == rc.value_at_risk(RETURNS.a, 0.95)
    forecasts = rc.Forecasts(frame.select("date", "a"), {0.99: frame["b"].abs() + 0.03})
    assert forecasts.var[0.99].equals(RETURNS.b.abs() + 0.03)
    assert forecasts.loc[frame["c"] > 0].returns.equals(RETURNS.a[RETURNS.c > 0])
    assert forecasts.loc[frame["date"][:3]].returns.index.equals(DAYS[:3])


def test_decimals_time_zones_and_dividends_are_kept():
    days = [date(2024, 1, day) for day in (2, 3, 4)]
    prices = pl.DataFrame({"Date": days, "Close": [Decimal(100), Decimal(99), Decimal(99)]})
    paid = pl.DataFrame({"Date": days[1:2], "Close": [1.0]})
    assert rc.to_returns(prices, "simple", paid).Close.tolist() == [0, 0]
    zoned = prices.with_columns(pl.col("Date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo"))
    assert rc.to_returns(zoned).index[0] == pd.Timestamp("2024-01-03", tz="Asia/Tokyo")


def test_faults_are_refused_with_remedies_that_work_in_polars():
    frame, expected = eager(RETURNS.a), PIPELINE.predict(RETURNS.a).var
    with pytest.raises(rc.InputError, match=r"\.sort\('date'\)"):
        PIPELINE.predict(frame.reverse())
    assert PIPELINE.predict(frame.reverse().sort("date")).var == expected
    holed = frame.with_columns(pl.when(pl.int_range(200) > 0).then("a"))
    with pytest.raises(rc.InputError, match=r"2016-01-01.*\.drop_nulls\(\)"):
        PIPELINE.predict(holed)
    assert PIPELINE.predict(holed.drop_nulls()).var == expected
    twice = frame.rename({"date": "traded"}).with_columns(settled=pl.col("traded"))
    with pytest.raises(rc.InputError, match=r"\.drop\('settled'\)"):
        PIPELINE.predict(twice)


@pytest.mark.slow
def test_polars_is_not_imported_for_other_data():
    run = "import sys, riskcore as rc; rc.Pipeline(window=20).forecast([0.01, -0.01] * 15); "
    subprocess.run([sys.executable, "-c", run + "assert 'polars' not in sys.modules"], check=True)
