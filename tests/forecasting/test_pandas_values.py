import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc

DAYS = pd.bdate_range("2018-01-01", periods=200, name="Date")
MOVES = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (200, 2)), DAYS, ["a", "b"])
PRICES = 100 * np.exp(MOVES.cumsum())
PENCE = PRICES.assign(a=PRICES.a * np.where(np.arange(200) < 20, 100, 1))
YIELDS = (10 * MOVES.a.cumsum() + 0.2).round(2).rename("Close")
PIPELINE = rc.Pipeline(window=100)
PORTFOLIO = rc.Portfolio("constant", "normal", window=100)


def count(words, result):
    return sum(words in notice for notice in result.notices)


def normal_var(window):
    return window.std(ddof=1) * stats.norm.ppf(0.99) - window.mean()


@pytest.mark.parametrize(
    "call",
    [
        lambda prices: PIPELINE.predict(rc.to_returns(prices.a)),
        lambda prices: PIPELINE.forecast_many(rc.to_returns(prices)),
        lambda prices: PORTFOLIO.predict(rc.to_returns(prices)),
        lambda prices: PORTFOLIO.predict({name: rc.to_returns(prices[name]) for name in prices}),
        lambda prices: rc.evaluate_rules(prices, "buy_and_hold"),
    ],
)
def test_prices_from_pandas_get_the_notices_of_a_file_once(call):
    prices = PENCE.copy()
    prices.iloc[40:55, 0] = prices.iloc[40, 0]
    result = call(prices)
    assert count("a change of unit", result) == count("stays at", result) == 1


def test_a_file_and_pandas_give_the_same_notices(tmp_path):
    PENCE.a.to_csv(tmp_path / "p.csv")
    read = PIPELINE.predict(rc.to_returns(rc.read_prices(tmp_path / "p.csv")))
    assert read.notices == PIPELINE.predict(rc.to_returns(PENCE.a)).notices
    assert len(read.notices) == 1


def test_stale_returns_from_pandas_are_noticed():
    returns = MOVES.copy()
    returns.iloc[40:55, 0] = 0
    assert count("stays at 0", PIPELINE.predict(returns.a)) == 1
    assert count('"a": The return stays at 0', PORTFOLIO.predict(returns)) == 1


@pytest.mark.parametrize(
    "keep",
    [
        lambda r: r.iloc[50:],
        lambda r: r.copy().dropna().rename("other"),
        lambda r: r.reset_index(drop=True),
        lambda r: r.astype("float32"),
        lambda r: r.to_frame(),
        lambda r: pickle.loads(pickle.dumps(r)),
    ],
)
def test_slices_and_copies_keep_their_kind_and_notices(keep):
    made = PIPELINE.predict(keep(rc.to_returns(PENCE.a, "simple")))
    assert (made.kind, count("change of unit", made), len(made.notices)) == ("simple", 1, 1)


@pytest.mark.parametrize(
    "change",
    [
        lambda r: 100 * r,
        lambda r: (100 * r).iloc[50:],
        np.log1p,
        lambda r: r.cumsum(),
        lambda r: r * np.sign(r.shift(fill_value=1)),
        lambda r: r * (r.shift() > 0),
    ],
)
def test_changed_returns_lose_their_kind_and_notices(change):
    returns = change(rc.to_returns(PENCE.a, "simple"))
    made = PIPELINE.predict(returns)
    assert (made.kind, count("change of unit", made), count("then changed", made)) == ("log", 0, 1)
    assert count("then changed", PIPELINE.predict(returns, kind="log")) == 0
    assert rc.Forecasts(returns, {0.99: 1.0}).kind is None


def test_log_returns_that_were_made_simple_are_no_longer_known_to_be_logs():
    returns = np.expm1(rc.to_returns(PRICES.a))
    assert count("say kind=simple", PIPELINE.predict(returns, value=1.0)) == 1
    returns.attrs["kind"] = "simple"
    assert PIPELINE.predict(returns).kind == "simple"


def test_a_corrected_row_ends_the_notice_and_keeps_the_kind():
    returns = rc.to_returns(PENCE.a, "simple")
    returns.iloc[19] = 0.001
    made = PIPELINE.predict(returns)
    assert (made.kind, made.notices) == ("simple", ())


def test_tables_keep_the_kind_until_they_are_changed():
    table = pd.concat([rc.to_returns(PRICES[name], "simple") for name in PRICES], axis=1)
    assert [notice.code for notice in PORTFOLIO.predict(table).notices] == ["old_fit"]
    assert count("then changed", PORTFOLIO.predict(np.log1p(table))) == 1
    assert PIPELINE.forecast_many(100 * rc.to_returns(PRICES, "simple"))["b"].kind == "log"


def test_tags_are_plain_json_as_parquet_needs():
    returns = rc.to_returns(PRICES.a, "simple")
    returns.attrs = json.loads(json.dumps(returns.attrs))
    assert [PIPELINE.predict(r).kind for r in (returns, 2 * returns)] == ["simple", "log"]


def test_an_index_built_from_returns_can_be_traded():
    index = (1 + rc.to_returns(PRICES.a, "simple")).cumprod()
    held = rc.evaluate_rules(index, "buy_and_hold").benchmark
    np.testing.assert_allclose(held.iloc[1:], np.expm1(MOVES.a.iloc[3:]))


@pytest.mark.parametrize(
    ("scale", "value", "kind", "message"),
    [
        (1, -1, "simple", "2018-01-08 is -1, a loss of everything"),
        (100, -120, "simple", "a loss of everything"),
        (1, -66, None, r"missing value.*data\[~data.isin\(\[-66\]\)\]"),
        (100, -99.99, None, "missing value"),
        (1, 9999, None, "missing value"),
    ],
)
def test_impossible_returns_are_refused(scale, value, kind, message):
    returns = scale * MOVES.a
    returns.iloc[5] = value
    for call in (PIPELINE.predict, rc.describe):
        with pytest.raises(rc.InputError, match=message):
            call(returns, kind=kind)
    made = PIPELINE.predict(returns[~returns.isin([value])].dropna(), kind=kind)
    assert made.var[0.99] == pytest.approx(scale * normal_var(MOVES.a[-100:]))


def test_a_loss_that_happens_to_equal_a_code_is_kept():
    money = (3000 * MOVES.a).round()
    money.iloc[-1] = -99
    assert PIPELINE.predict(money).var[0.99] == pytest.approx(normal_var(money[-100:]))


@pytest.mark.parametrize(
    ("scale", "name", "unit"),
    [(1e6, "A", "in money"), (100, "PnL", "in money"), (100, "A", "in the units of the data")],
)
def test_money_is_not_called_log_returns(cli, scale, name, unit):
    (scale * MOVES.a).rename(name).to_csv("p.csv")
    out = cli("forecast", "p.csv", "--returns", "-m", "constant", "--window", 100).out
    assert unit in out
    assert "log" not in out


def test_differences_are_forecast_in_their_own_units():
    changes, steps = rc.to_returns(YIELDS, "difference"), np.diff(YIELDS)
    assert YIELDS.min() < 0 < YIELDS.max()
    assert changes.nunique() == len(set(np.rint(100 * steps)))
    assert PIPELINE.predict(changes).var[0.99] == pytest.approx(normal_var(steps[-100:]))
    short = PIPELINE.predict(changes, short=True)
    assert short.var[0.99] == pytest.approx(normal_var(-steps[-100:]))
    weekly = PIPELINE.forecast(changes, horizon=5, scaling="sqrt")
    np.testing.assert_allclose(weekly.returns, np.diff(YIELDS.iloc[100::5]), atol=1e-12)
    assert weekly.kind == short.kind == "difference"


def test_differences_are_refused_where_they_make_no_sense():
    with pytest.raises(rc.InputError, match='say kind="difference"'):
        rc.to_returns(YIELDS)
    with pytest.raises(rc.InputError, match="these are differences"):
        PIPELINE.predict(rc.to_returns(YIELDS, "difference"), value=1e6)
    with pytest.raises(rc.InputError, match="needs log or simple returns"):
        PORTFOLIO.predict(rc.to_returns(PRICES, "difference"))


@pytest.mark.slow
@pytest.mark.size
def test_the_commands_take_differences(cli):
    YIELDS.to_csv("y.csv")
    flags = ("y.csv", "--kind", "difference", "-m", "constant", "--json")
    made = json.loads(cli("forecast", *flags, "--window", 100, "-l", 99).out)
    assert made["results"][0]["var"] == pytest.approx(normal_var(np.diff(YIELDS)[-100:]))
    described = json.loads(cli("describe", *flags).out)
    assert described["data"]["kind"] == "difference"
    assert "prices" in [row["series"] for row in described["results"]]
    assert cli("compare", *flags, "--window", 100, "-t", "kupiec").code == 0


def test_an_asset_may_only_rise(cli):
    prices = PRICES.assign(b=100 * (1 + MOVES.b.abs() / 100).cumprod())
    prices.to_csv("p.csv")
    flags = ("-m", "constant", "--copula", "normal", "--window", 190, "-l", 99, "--json")
    document = json.loads(cli("portfolio", "p.csv", *flags).out)
    returns = prices.pct_change().dropna()
    expected = pytest.approx(normal_var(returns.mean(axis=1)[-190:]), rel=0.04)
    assert document["prediction"]["results"][0]["var"] == expected
    made = rc.Portfolio("constant", "normal", window=190).predict(returns, kind="simple")
    assert made.var[0.99] == expected
    assert count('"b": None of the 199 returns is negative', made) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda data: rc.to_returns(PRICES, data),
        lambda data: PIPELINE.predict(MOVES.a, value=data),
        lambda data: PIPELINE.predict(MOVES.a, kind=data),
        lambda data: rc.Pipeline(window=data),
        lambda data: rc.Pipeline(data),
        lambda data: rc.Portfolio(weights=[data]),
    ],
)
def test_no_message_prints_a_table(call):
    for data in (MOVES, MOVES.a):
        with pytest.raises(rc.InputError, match=f"<{type(data).__name__}>"):
            call(data)


def test_gaps_and_weekly_rows_from_pandas_are_noticed():
    assert count("a gap of", PIPELINE.predict(MOVES.a.drop(DAYS[20:50]))) == 1
    weekly = MOVES.a.set_axis(pd.period_range("2018-01-01", periods=200, freq="W"))
    assert count("1 week apart", PIPELINE.predict(weekly)) == 1


def test_what_a_reader_said_lasts_until_the_values_change(tmp_path):
    PENCE.a.to_csv(tmp_path / "p.csv")
    prices = rc.read_prices(tmp_path / "p.csv")
    assert count("change of unit", PIPELINE.predict(rc.to_returns(prices.iloc[10:]))) == 1
    prices.iloc[:20] /= 100
    assert PIPELINE.predict(rc.to_returns(prices)).notices == ()
    MOVES.a.to_csv(tmp_path / "r.csv")
    returns = rc.read_returns(tmp_path / "r.csv", kind="simple")
    assert [PIPELINE.predict(r).kind for r in (returns, 100 * returns)] == ["simple", "log"]
