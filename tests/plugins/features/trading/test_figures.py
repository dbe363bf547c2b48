"""The compiled figures and the quick labels, beside their plain twins."""

import attrs
import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_trading.evaluation.accounting import (
    break_even_cost,
    net_returns,
    per_bar,
    performance,
)

RULES = ["MA10b0-S", "2MA30b2-NS", "KST-2", "CF-S", "buy_and_hold", "ema_band(band=0.9)"]


def walk(bars, assets, drift=3e-4):
    steps = np.random.default_rng(bars).normal(drift, 0.015, (bars, assets))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)))


@pytest.mark.parametrize(
    ("bars", "assets", "drift", "split"),
    [(2100, 3, 3e-4, 1025), (1026, 1, -0.002, 1025), (3000, 1, 0.02, 2)],
)
def test_the_compiled_accounts_and_figures_are_the_plain_ones(bars, assets, drift, split):
    prices, rate = walk(bars, assets, drift), per_bar(0.03, 252)
    run = rc.evaluate_rules(prices, RULES, 0.001, 0.03, split=split)
    held = [run.assets[name].positions.to_numpy() for name in prices]
    net = np.mean([net_returns(held[a], prices[a], 0.001, rate) for a in prices], axis=0)
    traded = np.abs(np.diff(held, axis=1, prepend=0))[:, :-1].mean(axis=0)
    np.testing.assert_allclose(run.returns, net, rtol=0, atol=1e-16)
    spans = {"all": slice(None), "in": slice(split - 1), "out": slice(split - 1, None)}
    for sample, span in spans.items():
        leads = np.log1p(net[span]).sum(axis=0) - np.log1p(run.benchmark.to_numpy()[span]).sum()
        costs = map(break_even_cost, net[span].T, traded[span].T, [0.001] * len(RULES), leads)
        expected = performance(net[span], 252, rate) | {"break_even_cost": list(costs)}
        table = run.to_frame().query("sample == @sample")
        for figure, values in expected.items():
            np.testing.assert_allclose(table[figure], values, 1e-10, 1e-13, err_msg=figure + sample)


@pytest.mark.parametrize(
    "grid",
    [
        "ema_band(short=[true, false], window=[20, 7], band=[0, 1e-5], lagged=true)",
        "riskcore_rules.kst(level=[1, 2.5])",
        "voting(short=[true, false], rules=[kst, buy_and_hold])",
        "buy_and_hold",
    ],
)
def test_a_grids_labels_are_the_specs_of_its_rules(grid):
    labelled = rc.TradingRule.select(grid)
    assert list(labelled) == [rule.spec for rule in labelled.values()]


def test_a_grid_keeps_a_spec_of_the_rules_own_making():
    @attrs.frozen
    class Named(rc.TradingRule):
        name = "named"
        size: int = 1
        spec = property(lambda self: f"size {self.size}")

        def positions(self, prices):
            return np.full(len(prices), self.size)

    rc.rules.register(Named)
    assert list(rc.TradingRule.select("named(size=[1, 2])")) == ["size 1", "size 2"]


def test_fractional_positions_count_eight_bytes_each_toward_the_limit():
    prices = walk(500, 40)
    with rc.limits(memory=500 * 100):
        assert len(rc.evaluate_rules(prices, "MA10b0-S").returns) == 499
        with pytest.raises(rc.InputError, match="needs about 168 KiB"):
            rc.evaluate_rules(prices, "CF-S")
