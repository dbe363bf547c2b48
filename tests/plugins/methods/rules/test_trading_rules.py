import attrs
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

import riskcore as rc
from riskcore.testing import check

PRICES = sp500.load()["Adj Close"]
CLOSES = PRICES.to_numpy()


@pytest.fixture(scope="module")
def standard():
    return rc.evaluate_rules(PRICES)


@attrs.frozen
class Fixed(rc.TradingRule):
    side: float

    def positions(self, prices):
        return np.full(len(prices), self.side)


def by_loop(line, buy_above, sell_below):
    line, upper, lower = (np.broadcast_to(x, len(line)) for x in (line, buy_above, sell_below))
    held = [0]
    for t in range(1, len(line)):
        if line[t - 1] <= upper[t - 1] and line[t] > upper[t]:
            held.append(1)
        elif line[t - 1] >= lower[t - 1] and line[t] < lower[t]:
            held.append(-1)
        else:
            held.append(held[-1])
    return np.array(held)


@pytest.mark.parametrize(
    ("label", "trades", "growth"),
    [
        ("MA20b0-S", 665, -2.018742),
        ("2MA60b4-NS", 176, 0.265404),
        ("KST-4", 32, -1.810834),
        ("CV-S", 371, -1.832469),
        ("CF-NS", 822, -0.1916555),
    ],
)
def test_standard_rules_give_the_reference_values_on_the_sp500(standard, label, trades, growth):
    assert standard.to_frame().set_index("rule").trades[label] == trades
    assert np.log1p(standard.returns[label]).sum() == pytest.approx(growth, abs=5e-7)


def test_the_standard_set_has_96_ema_6_kst_and_4_complex_rules(standard):
    labels = standard.returns.columns
    assert len(set(labels)) == 106
    assert labels.str.fullmatch(r"2?MA[1-6]0b[0246]-N?S").sum() == 96
    assert list(labels[96:102]) == [f"KST-{level}" for level in (1, 2, 4, 6, 7, 10)]
    assert list(labels[102:]) == ["CV-S", "CV-NS", "CF-S", "CF-NS"]


@pytest.mark.parametrize("lagged", [False, True])
@pytest.mark.parametrize(("window", "fast", "band"), [(10, 1, 0), (60, 2, 0.004), (5, 8, 0.01)])
def test_ema_band_matches_a_loop_over_pandas_averages(window, fast, band, lagged):
    inputs = PRICES.shift(1).bfill() if lagged else PRICES
    ema = inputs.ewm(span=window, adjust=False, min_periods=window).mean()
    expected = by_loop(PRICES.rolling(fast).mean(), ema * (1 + band), ema * (1 - band))
    rules = [rc.rules["ema_band"](window, fast, band, short, lagged) for short in (True, False)]
    both = [expected, expected.clip(0)]
    np.testing.assert_array_equal([rule.positions(CLOSES) for rule in rules], both)
    np.testing.assert_array_equal(rc.TradingRule.positions_of(rules, CLOSES), both)


@pytest.mark.parametrize("level", [0, 1, 7])
def test_kst_matches_a_loop_over_pandas_averages(level):
    terms = [(1, 10, 10), (2, 15, 10), (3, 20, 10), (6, 30, 15)]
    kst = sum(w * 100 * PRICES.pct_change(n).rolling(m).mean() for w, n, m in terms) / 12
    rule = rc.rules["kst"](level)
    np.testing.assert_array_equal(rule.positions(CLOSES), by_loop(kst, -level, level))
    assert kst.isna().sum() + 1 == rule.warm_up


def test_kst_takes_its_terms_as_lists_beside_a_grid_of_levels():
    terms = [(1, 5, 3), (0.5, 60, 1), (2, 8, 20)]
    kst = sum(w * 100 * PRICES.pct_change(n).rolling(m).mean() for w, n, m in terms) / 3.5
    spec = "kst(level=[1, 2], periods=[5, 60, 8], smoothing=[3, 1, 20], weights=[1, 0.5, 2])"
    run = rc.evaluate_rules(PRICES, ["KST-1", spec])
    expected = [rc.rules["kst"](1).positions(CLOSES), by_loop(kst, -1, 1), by_loop(kst, -2, 2)]
    np.testing.assert_array_equal(run.positions.T, expected)
    again = rc.evaluate_rules(PRICES, run.record["rules"])
    pd.testing.assert_frame_equal(again.positions, run.positions)


@pytest.mark.parametrize(
    "given", ["periods=[10, 15]", "periods=[]", "smoothing=[1, 2, 3, 4.5]", "weights=[1, 1, 1, 0]"]
)
def test_bad_terms_of_kst_are_refused(given):
    with pytest.raises(rc.InputError, match=given.partition("=")[0]):
        rc.rules.create(f"kst({given})")


@pytest.mark.parametrize(("window", "fast", "width", "days"), [(20, 1, 0.25, 50), (60, 2, 2, 5)])
def test_volatility_band_matches_a_loop_over_plain_deviations(window, fast, width, days):
    ema = PRICES.ewm(span=window, adjust=False, min_periods=window).mean()
    recent = np.lib.stride_tricks.sliding_window_view(CLOSES[1:] / CLOSES[:-1] - 1, days)
    band = width * np.r_[[np.nan] * days, recent.std(axis=1, ddof=1)]
    expected = by_loop(PRICES.rolling(fast).mean(), ema * (1 + band), ema * (1 - band))
    rules = [rc.rules["volatility_band"](window, fast, width, days, s) for s in (True, False)]
    both = [expected, expected.clip(0)]
    np.testing.assert_array_equal([rule.positions(CLOSES) for rule in rules], both)
    np.testing.assert_array_equal(rc.TradingRule.positions_of(rules, CLOSES), both)


@pytest.mark.parametrize(
    "spec",
    [
        "kst(level=1, periods=[3, 70], smoothing=[5, 1], weights=[2, 1])",
        "volatility_band(window=60, fast=2, volatility_window=2, short=true)",
    ],
)
def test_the_proposed_rules_conform_away_from_their_defaults(spec):
    check(rc.rules.create(spec))


@pytest.mark.parametrize("bars", [1, 2, 25, 45, 400])
def test_twins_agree_on_stale_prices_in_whole_ticks(bars):
    prices = np.repeat(np.round(CLOSES[:40] / 100, 1), 10)[:bars]
    rules = [
        *rc.TradingRule.select(
            [
                "standard",
                "ema_band(window=2, fast=[1, 3])",
                "volatility_band(volatility_window=[3, 50])",
            ]
        ).values()
    ]
    plain = [rule.positions(prices) for rule in rules]
    np.testing.assert_array_equal(rc.TradingRule.positions_of(rules, prices), plain)


@pytest.mark.parametrize(
    ("longs", "shorts", "flat", "size"),
    [
        (2, 2, 0, 0),
        (1, 0, 9, 1 / 3),
        (15, 5, 0, 1 / 3),
        (16, 4, 0, 2 / 3),
        (18, 0, 2, 2 / 3),
        (19, 1, 0, 1),
        (1, 19, 0, -1),
    ],
)
def test_committees_count_the_votes_of_anyones_rules(longs, shorts, flat, size):
    voters = [Fixed(0.5)] * longs + [Fixed(-2.0)] * shorts + [Fixed(0.0)] * flat
    assert rc.rules["fractional"](voters).positions(CLOSES[:3])[0] == size
    assert rc.rules["fractional"](voters, short=False).positions(CLOSES[:3])[0] == max(size, 0)
    assert rc.rules["voting"](voters).positions(CLOSES[:3])[0] == np.sign(size)


def test_a_committee_takes_grids_and_labels_and_its_record_recreates_it(standard):
    spec = "voting(rules=[kst(level=[1, 2]), 'MA20b0-S'], short=[true, false])"
    run = rc.evaluate_rules(PRICES, spec)
    votes = np.sign(standard.positions[["KST-1", "KST-2", "MA20b0-S"]].sum(axis=1))
    np.testing.assert_array_equal(run.positions.T, [votes, votes.clip(0)])
    again = rc.evaluate_rules(PRICES, run.record["rules"])
    pd.testing.assert_frame_equal(again.positions, run.positions)


def test_a_committee_needs_voters():
    with pytest.raises(rc.InputError, match="no voters"):
        rc.rules.create("voting(rules=[])")
