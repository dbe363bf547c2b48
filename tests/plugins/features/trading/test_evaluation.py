import json
import re
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_trading.evaluation.accounting import net_returns, performance

DAYS = pd.bdate_range("2020-01-01", periods=600)
STEPS = np.random.default_rng(1).normal(3e-4, 0.015, (600, 3))
PRICES = pd.DataFrame(100 * np.exp(STEPS.cumsum(axis=0)), DAYS, ["a", "b", "c"])
RULES = ["MA20b0-S", "2MA30b2-NS", "KST-2", "CF-S"]


@attrs.frozen
class Given(rc.TradingRule):
    held: tuple

    def positions(self, prices):
        return np.array(self.held)


def test_returns_follow_the_formula_worked_by_hand():
    rule = {"mine": Given((1, -0.5, 0, 1))}
    run = rc.evaluate_rules([100, 110, 99, 120], rule, 0.01, 0.0404, periods_per_year=2)
    expected = [0.1 - 0.01, 0.05 + 0.01 - 0.015, 0.02 - 0.005]
    np.testing.assert_allclose(run.returns["mine"], expected)
    np.testing.assert_allclose(run.benchmark, [0.09, -0.1, 21 / 99])
    row = run.to_frame().iloc[0]
    assert (row.trades, row.exposure, row.drawdown) == (3, 0.5, 0)
    assert row.annual_return == pytest.approx((1.09 * 1.045 * 1.015) ** (2 / 3) - 1)
    assert row.volatility == pytest.approx(np.std(expected, ddof=1) * 2**0.5)
    assert row.sharpe == pytest.approx((0.05 - 0.02) * 2 / row.volatility)


def test_drawdown_counts_from_the_starting_capital_or_a_later_peak():
    figures = performance([[-0.2, 0.5], [-0.5, -0.1], [3.0, -0.1]], 252)
    np.testing.assert_allclose(figures["drawdown"], [0.6, 0.19])


@pytest.mark.parametrize("rules", [RULES, RULES[:2]])
def test_portfolios_and_groups_average_their_assets_plain_accounts(rules):
    run = rc.evaluate_rules(PRICES, rules, 0.001, 0.05, groups={"ends": ["c", "a"]})
    held = {name: rc.evaluate_rules(PRICES[name], rules).positions for name in PRICES}
    rate = 1.05 ** (1 / 252) - 1
    plain = {name: net_returns(held[name], PRICES[name], 0.001, rate) for name in PRICES}
    for part, names in [(run, "abc"), (run.groups["ends"], "ca"), (run.assets["b"], "b")]:
        assert list(part.prices) == list(names)
        np.testing.assert_allclose(part.returns, np.mean([plain[n] for n in names], 0), atol=1e-15)
        np.testing.assert_allclose(part.positions, np.mean([held[n] for n in names], 0))
        market = PRICES[list(names)].pct_change().mean(axis=1)
        np.testing.assert_allclose(part.benchmark.iloc[1:], market.iloc[2:], atol=1e-15)
        trades = sum((held[n].diff().iloc[1:-1] != 0).sum() for n in names)
        assert list(part.to_frame().trades) == list(trades)


def test_the_samples_part_the_bars_and_later_prices_leave_the_first_alone():
    run = rc.evaluate_rules(PRICES, RULES, split="2021-01-02")
    assert run.split == pd.Timestamp("2021-01-04")
    table = run.to_frame().set_index(["sample", "rule"])
    early = rc.evaluate_rules(PRICES[:"2021-01-01"], RULES).to_frame().set_index("rule")
    pd.testing.assert_frame_equal(table.loc["in"], early.drop(columns="sample"))
    assert list(table.trades["in"] + table.trades["out"]) == list(table.trades["all"])
    late = run.returns[run.split :]
    np.testing.assert_allclose(
        table.annual_return["out"], (1 + late).prod() ** (252 / len(late)) - 1
    )


def test_at_its_break_even_cost_a_rule_grows_as_the_benchmark():
    run = rc.evaluate_rules(PRICES["b"])
    table = run.to_frame()
    assert set(table.beats_benchmark) == {True, False}
    assert table.beats_benchmark.equals(table.break_even_cost > run.cost)
    for row in table.dropna().itertuples():
        net = net_returns(run.positions[row.rule], PRICES["b"], row.break_even_cost, 0)
        assert np.prod(1 + net) == pytest.approx((1 + run.benchmark).prod(), rel=1e-9)


def test_cash_and_the_benchmark_itself_never_beat_a_falling_market():
    falling = PRICES["a"] * np.linspace(1, 0.05, 600)
    run = rc.evaluate_rules(falling, ["kst(level=500)", "buy_and_hold"], risk_free=0.03)
    np.testing.assert_array_equal(run.returns["buy_and_hold"], run.benchmark)
    table = run.to_frame()
    assert table.annual_return[0] == pytest.approx(0.03)
    assert table.loc[0, ["sharpe", "break_even_cost"]].isna().all()
    assert not table.beats_benchmark.any()
    assert "No trade was made by 1 rule (kst(level=500))" in run.notices[0]


def test_a_list_in_a_spec_is_a_grid():
    run = rc.evaluate_rules(PRICES, "ema_band(window=[10, 30], band=[0, 0.002])")
    labels = ["MA10b0-S", "MA10b2-S", "MA30b0-S", "MA30b2-S"]
    np.testing.assert_array_equal(run.returns, rc.evaluate_rules(PRICES, labels).returns)
    assert run.returns.columns[-1] == "ema_band(window=30, band=0.002)"


def test_a_subclass_with_its_own_positions_does_not_inherit_the_twin():
    class Contrary(rc.rules["kst"]):
        def positions(self, prices):
            return -super().positions(prices)

    held = rc.evaluate_rules(PRICES["a"], {"with": "kst", "against": Contrary()}).positions
    assert held["with"].any()
    np.testing.assert_array_equal(held["against"], -held["with"])


def test_returns_go_into_a_var_pipeline_as_simple_returns():
    run = rc.evaluate_rules(PRICES, RULES)
    pipeline = rc.Pipeline("historical", window=250)
    for returns in (run.returns["MA20b0-S"], run.benchmark):
        forecasts = pipeline.forecast(returns, levels=[0.99])
        assert forecasts.kind == "simple"
        assert forecasts.var[0.99].iloc[-1] == -np.sort(returns.iloc[-251:-1])[2]


HOURS = DAYS[:100].repeat(6) + pd.to_timedelta(np.tile(range(10, 16), 100), "h")


@pytest.mark.parametrize(
    ("index", "year"),
    [
        (DAYS, 252),
        (DAYS.date, 252),
        (pd.date_range("2020", periods=600), 365),
        (pd.date_range("2000", periods=600, freq="W"), 52),
        (pd.period_range("1960", periods=600, freq="M"), 12),
        (HOURS.tz_localize("America/New_York"), 6 * 252),
    ],
)
def test_the_year_follows_the_bars(index, year):
    run = rc.evaluate_rules(PRICES.set_axis(index), "kst", split=index[300])
    assert (run.periods_per_year, run.split) == (year, index[300])
    assert len(run.notices) == (year != 252)


def with_price(bar, price):
    prices = PRICES.copy()
    prices.iloc[bar, 1] = price
    return prices


@pytest.mark.parametrize(
    ("prices", "notice"),
    [
        (with_price(5, np.nan), "Left out 1 bar with a missing price, first b at 2020-01-08"),
        (PRICES.drop(DAYS[100:120]), "missing in 1 place, first after 2020-05-19"),
        (PRICES.set_axis(HOURS).drop(HOURS[8]), "missing in 1 place"),
        (PRICES[:55], "55 bars are too few for the warm-up of 16 rules"),
        (1 + PRICES.pct_change().dropna(), "as gross returns do"),
    ],
)
def test_doubtful_prices_get_a_notice(prices, notice):
    assert notice in " ".join(rc.evaluate_rules(prices).notices)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"prices": PRICES[:11]}, "too few for the warm-up of any rule"),
        ({"prices": PRICES.pct_change()}, "look like returns"),
        ({"prices": rc.to_returns(PRICES["a"])}, "holds returns"),
        ({"prices": PRICES[::-1]}, "oldest to newest"),
        ({"prices": with_price(5, np.inf)}, "b: the price is not finite"),
        ({"prices": with_price(5, 0)}, "b: A price must be positive"),
        ({"prices": with_price(300, 1e4), "rules": {"x": Given((-1,) * 600)}}, "x loses .* on b"),
        ({"rules": Given((np.nan,) * 600)}, r"not finite \(nan\) on bar 0"),
        ({"rules": Given((1,))}, "one position per price"),
        ({"rules": []}, "no rules"),
        ({"rules": ["kst", "kst(level=4)"]}, "Two rules have the label"),
        ({"rules": {"x": "kst(level=[1, 2])"}}, "stands for 2 rules"),
        ({"rules": "ema_band(window=[10, 0])"}, "window=0 is not valid"),
        ({"cost": 5}, "basis points"),
        ({"risk_free": 3}, "annual rate"),
        ({"split": "2030-01-01"}, "leaves one sample empty"),
        ({"split": "soon"}, "use a label like 2020-01-02"),
        ({"groups": {"g": ["a", "z"]}}, 'The group "g"'),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(rc.InputError, match=message):
        rc.evaluate_rules(**{"prices": PRICES} | given)


def test_the_result_is_strict_json_and_a_page_that_escapes_labels():
    run = rc.evaluate_rules(PRICES, {"<b>x</b>": "kst", "idle": "kst(level=500)"}, split="2021")
    assert len(json.loads(json.dumps(run.to_dict(), allow_nan=False))["results"]) == 6
    page = run.to_html()
    assert "&lt;b&gt;x" in page
    assert "out of sample" in page


def test_the_manuals_rule_conforms_and_runs(isolated_registries):
    text = (Path(__file__).parents[4] / "docs" / "writing-methods.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(@rc.rules.*?)```", text, re.DOTALL)[1]
    exec(example, {"__name__": "__main__", "attrs": attrs, "np": np, "rc": rc})
    rc.testing.check("momentum")
    run = rc.evaluate_rules(PRICES, ["momentum(lag=[5, 20, 60])", "voting(rules=[momentum, kst])"])
    assert run.returns.shape == (599, 4)
