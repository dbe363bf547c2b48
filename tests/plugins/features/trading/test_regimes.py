import json
import statistics

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

REGIMES = ["low", "medium", "high"]
COST, SPLIT = 0.002, 200


def market(bars=320, seed=0):
    rng = np.random.default_rng(seed)
    sigma = 0.012 + 0.008 * np.sin(np.arange(bars)[:, None] / 15 + [0, 2])
    prices = 100 * np.cumprod(1 + sigma * rng.standard_normal((bars, 2)), axis=0)
    return pd.DataFrame(prices, pd.bdate_range("2020-01-01", periods=bars), ["A", "B"])


def evaluate(prices, rules="standard"):
    return rc.evaluate_rules(prices, rules, COST, 0.03, split=prices.index[SPLIT])


@pytest.fixture(scope="module")
def run():
    return evaluate(market())


@pytest.fixture(scope="module")
def found(run):
    return rc.regimes(run)


def test_a_jump_raises_the_regime_from_the_next_day_for_one_window():
    prices = pd.Series([100.0] * 5 + [110.0] * 5, pd.bdate_range("2020-01-01", periods=10))
    found = rc.regimes(rc.evaluate_rules(prices, "buy_and_hold"), window=2, cutoffs=(0.01, 0.02))
    labels = found.labels.iloc[:, 0].fillna("").tolist()
    assert labels == ["", "", "low", "low", "low", "high", "high", "low", "low"]
    assert found.persistence.days.tolist() == [5, 0, 2]
    assert found.persistence.persists.tolist() == pytest.approx([3 / 4, np.nan, 1 / 2], nan_ok=True)
    assert found.persistence.to_high["low"] == 1 / 4
    assert found.switching is None
    assert set(found.to_frame().regime) == {"low", "high"}


def test_cutoffs_are_the_pooled_terciles_of_the_fifty_days_before_each_training_day(run, found):
    returns = run.prices.pct_change().to_numpy()
    spread = [[statistics.stdev(returns[t - 50 : t, a]) for a in (0, 1)] for t in range(51, 320)]
    pooled = np.ravel(spread[: SPLIT - 51]).tolist()
    low, high = statistics.quantiles(pooled, n=3, method="inclusive")
    assert found.cutoffs == pytest.approx((low, high))
    assert found.volatility.iloc[50:].to_numpy() == pytest.approx(np.array(spread))
    low, high = low - 1e-12, high - 1e-12
    names = [[REGIMES[int(s >= low) + int(s >= high)] for s in row] for row in spread]
    assert found.labels.iloc[50:].to_numpy().tolist() == names
    assert found.labels.iloc[:50].isna().all(axis=None)


def test_intraday_bars_take_their_regime_from_earlier_daily_closes():
    daily = market(90)
    noon = (daily * market(90, seed=1) / 100).shift(9, freq="h")
    bars = pd.concat([noon, daily.shift(16, freq="h")]).sort_index().tz_localize("Australia/Sydney")
    slow, fast = (rc.regimes(rc.evaluate_rules(p, "buy_and_hold")) for p in (daily, bars))
    assert fast.cutoffs == slow.cutoffs
    assert fast.persistence.equals(slow.persistence)
    for start in (1, 2):
        np.testing.assert_array_equal(fast.volatility.iloc[start::2], slow.volatility)
    assert "whole sample" in " ".join(fast.notices)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_data_out_of_sample_change_no_cutoff_and_no_choice(found, seed):
    prices = market()
    prices.iloc[SPLIT:] *= market(seed=seed).iloc[SPLIT:] / 100
    other = rc.regimes(evaluate(prices))
    assert other.cutoffs == found.cutoffs
    assert other.switching.rules == found.switching.rules
    assert other.switching.best_single == found.switching.best_single
    assert other.labels.iloc[:SPLIT].equals(found.labels.iloc[:SPLIT])
    assert other.switching.positions.iloc[0].equals(found.switching.positions.iloc[0])
    assert other.to_frame().query("sample == 'in'").equals(found.to_frame().query("sample == 'in'"))
    assert not other.switching.returns.equals(found.switching.returns)


@pytest.mark.parametrize("regime", REGIMES)
def test_a_regime_averages_the_assets_in_it_and_picks_the_best_in_sample(run, found, regime):
    inside = {name: found.labels[name] == regime for name in run.assets}
    rules = pd.concat(a.returns[inside[n]] for n, a in run.assets.items()).groupby(level=0).mean()
    held = pd.concat(a.benchmark[inside[n]] for n, a in run.assets.items()).groupby(level=0).mean()
    returns, benchmark = found.returns_in(regime)
    pd.testing.assert_frame_equal(returns, rules, check_freq=False)
    pd.testing.assert_series_equal(benchmark, held, check_freq=False)
    training = rules[rules.index < run.split]
    growth = (1 + training).prod()
    table = found.to_frame().query("regime == @regime and sample == 'in'")
    np.testing.assert_allclose(table.annual_return, growth ** (252 / len(training)) - 1, atol=1e-12)
    assert growth[found.switching.rules[regime]] == pytest.approx(growth.max())


def test_switching_pays_for_each_change_of_position(run, found):
    switching, interest = found.switching, 1.03 ** (1 / 252) - 1
    expected, forced = np.zeros(320 - SPLIT), 0
    for name, asset in run.assets.items():
        prices, labels = run.prices[name].tolist(), found.labels[name].tolist()
        for t in range(SPLIT, 320):
            now, before = (asset.positions[switching.rules[labels[s]]] for s in (t - 1, t - 2))
            held, old = now.iloc[t - 1], before.iloc[t - 2]
            gain = held * (prices[t] / prices[t - 1] - 1) + (1 - abs(held)) * interest
            expected[t - SPLIT] += (gain - COST * abs(held - old)) / 2
            forced += held != before.iloc[t - 1]
    assert forced > 0
    assert switching.returns.switching.to_numpy() == pytest.approx(expected)
    assert switching.best_single == (1 + run.returns.iloc[: SPLIT - 1]).prod().idxmax()
    out = run.to_frame().query("sample == 'out'").set_index("rule").loc[switching.best_single]
    row = switching.to_frame().set_index("strategy").loc["best_single"]
    assert row.to_dict() == pytest.approx(out[row.index].to_dict())


def test_one_rule_in_every_regime_costs_nothing_to_switch_and_cannot_beat_itself():
    found = rc.regimes(evaluate(market(), "buy_and_hold"))
    returns = found.switching.returns
    np.testing.assert_allclose(returns.switching, returns.buy_and_hold, atol=1e-15)
    assert not found.to_frame().beats_benchmark.any()


def test_a_rule_in_cash_does_not_beat_a_falling_market():
    prices = pd.Series(100 * np.cumprod(1 - np.random.default_rng(0).uniform(0, 0.02, 150)))
    table = rc.regimes(rc.evaluate_rules(prices)).to_frame()
    assert (table.annual_return > table.benchmark_return).all()
    assert not table.beats_benchmark.any()


def test_a_regime_unseen_in_sample_uses_the_best_single_rule(run):
    found = rc.regimes(run, cutoffs=(0.012, 0.5))
    assert found.switching.rules["high"] == found.switching.best_single
    assert "No day in sample has high volatility" in " ".join(found.notices)


def test_regimes_give_strict_json_a_page_and_input_for_snooping(found):
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert document["switching"]["rules"] == found.switching.rules
    assert found.switching.best_single in found.to_html()
    assert 0 < rc.snoop(*found.returns_in("high"), n_boot=199).p_value <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1}, "at least 2"),
        ({"window": 250}, "days in sample"),
        ({"window": 400}, "more data"),
        ({"cutoffs": (0.02, 0.01)}, "rising"),
        ({"cutoffs": (1.35, 2.11)}, "decimals"),
        ({"cutoffs": 0.01}, "two"),
    ],
)
def test_bad_settings_are_refused(run, options, message):
    with pytest.raises(rc.InputError, match=message):
        rc.regimes(run, **options)
