import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore.forecasting.exogenous import align

DAYS = pd.bdate_range("2018-10-01", periods=60)
MOVES = np.random.default_rng(0).normal(0, 0.01, (60, 2))
PRICES = pd.Series(100 * np.exp(MOVES[:, 0].cumsum()), DAYS)
EXPECTED = MOVES[1:, 0]
PIPELINE = rc.Pipeline(window=30)

FORMATS = ["%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%b %d, %Y", "%d-%b-%y", "%Y年%m月%d日", "%Y%m%d"]
LABELS = {
    **{form: DAYS.strftime(form) for form in [*FORMATS, "%Y-%m-%d", "%m/%d/%Y %H:%M"]},
    "offsets": DAYS.tz_localize("Europe/Berlin").astype(str),
    "objects with offsets": pd.Index(map(pd.Timestamp, DAYS.tz_localize("CET").astype(str))),
    "dates": pd.Index(DAYS.date),
    "periods": DAYS.to_period("D"),
    "categories": pd.CategoricalIndex(DAYS.strftime("%m/%d/%Y")),
    "quarters": pd.period_range("2000Q1", periods=60, freq="Q").astype(str),
    "months": pd.period_range("2000-01", periods=60, freq="M").strftime("%b-%y"),
    "integers": DAYS.strftime("%Y%m%d").astype(int),
    "epoch": pd.Index(DAYS.as_unit("s").asi8),
    "spreadsheet": (DAYS - pd.Timestamp("1899-12-30")).days,
    "ticker and date": pd.MultiIndex.from_product([["A"], DAYS]),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=list(LABELS))
def test_dates_in_any_form_are_kept_if_oldest_first_and_else_refused(labels):
    prices = PRICES.set_axis(labels)
    returns = rc.to_returns(prices)
    np.testing.assert_allclose(returns, EXPECTED)
    assert returns.index.equals(labels[1:])
    with pytest.raises(rc.InputError, match="oldest to newest"):
        rc.to_returns(prices.iloc[::-1])


@pytest.mark.parametrize("form", FORMATS[:-1])
def test_the_advice_for_text_dates_works(form):
    data = PRICES.set_axis(DAYS.strftime(form)).iloc[::-1]
    with pytest.raises(rc.InputError) as error:
        rc.to_returns(data)
    mended = eval(str(error.value).partition("first: ")[2][:-1], {"pd": pd, "data": data})
    assert list(mended.index) == list(DAYS)


@pytest.mark.parametrize(
    "call",
    [
        lambda table: PIPELINE.predict(table.a),
        lambda table: PIPELINE.predict(MOVES[:, 0], exog=table.a),
        PIPELINE.forecast_many,
        lambda table: rc.compare(table.a, "constant", window=30),
        lambda table: rc.describe(table.a),
        lambda table: rc.Forecasts(table.a, {0.99: 0.02}),
        rc.Portfolio("constant", "normal", window=30).predict,
        lambda table: rc.evaluate_rules(table + 1, "buy_and_hold"),
        lambda table: rc.snoop(table, 0),
    ],
)
def test_no_entry_point_lets_text_dates_run_backwards(call):
    with pytest.raises(rc.InputError, match="oldest to newest"):
        call(pd.DataFrame(MOVES, DAYS.strftime("%m/%d/%Y")[::-1], ["a", "b"]))


@pytest.mark.parametrize(
    "labels", [DAYS.strftime("%d gru %Y"), [*DAYS.strftime("%Y-%m-%d")[:-1], "Total"]]
)
def test_dates_that_cannot_be_read_are_refused(labels):
    prices = PRICES.set_axis(labels)
    with pytest.raises(rc.InputError, match=r"look like dates.*reset_index"):
        rc.to_returns(prices)
    np.testing.assert_allclose(rc.to_returns(prices.reset_index(drop=True)), EXPECTED)


@pytest.mark.parametrize("labels", [range(59, -1, -1), [f"row {n}" for n in range(60)]])
def test_labels_that_are_no_dates_may_come_in_any_order(labels):
    np.testing.assert_allclose(rc.to_returns(PRICES.set_axis(list(labels))), EXPECTED)


@pytest.mark.parametrize(
    "labels",
    [
        (DAYS + pd.Timedelta(hours=16)).tz_localize("America/New_York"),
        DAYS.tz_localize("Asia/Tokyo"),
        *(LABELS[name] for name in ("offsets", "objects with offsets", "periods", "%d.%m.%Y")),
    ],
)
def test_exog_and_dividends_are_matched_by_local_date(labels):
    berlin = PRICES.tz_localize("Europe/Berlin")
    assert align(PRICES.set_axis(labels), berlin.index, 30).known.tolist() == [*range(1, 61)]
    paid = pd.Series(np.arange(60) == 20, labels).astype(float)
    extra = rc.to_returns(berlin, "difference", paid) - np.diff(PRICES)
    assert extra.idxmax() == berlin.index[20]


def test_midnights_that_were_moved_to_utc_are_not_taken_for_the_day_before():
    exog = PRICES.tz_localize("Europe/Berlin").tz_convert("UTC")
    with pytest.raises(rc.InputError, match="tz_convert"):
        align(exog, DAYS, 30)
    assert align(exog.tz_convert("Europe/Berlin"), DAYS, 30).known[0] == 1


def test_assets_are_joined_by_local_date():
    live = DAYS[:-1].append(DAYS[-1:] + pd.Timedelta("17h35min"))
    assets = {
        "a": pd.Series(MOVES[:, 0], live.tz_localize("Europe/Berlin")),
        "b": pd.Series(MOVES[:, 1], DAYS.tz_localize("America/New_York")),
    }
    predict = rc.Portfolio("constant", "normal", window=30).predict
    expected = predict(pd.DataFrame(MOVES, DAYS)).var
    assert predict(assets).var == expected
    with pytest.raises(rc.InputError, match=r"series.set_axis\(series.index.date\)"):
        predict(pd.DataFrame({name: one.tz_localize(None) for name, one in assets.items()}))
    table = pd.DataFrame({name: one.set_axis(one.index.date) for name, one in assets.items()})
    assert predict(table).var == expected


def test_a_day_that_appears_twice_is_noticed():
    live = pd.concat([PRICES, pd.Series([101.0], DAYS[-1:] + pd.Timedelta(hours=17))])
    (notice,) = rc.to_returns(live).attrs["notices"]
    assert "several on 1 day, first on 2018-12-21" in notice
