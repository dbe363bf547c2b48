import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import SPA, StepM
from scipy.stats import binom

import riskcore as rc
from riskcore_trading.snooping.bootstrap import resample

TESTS = ("reality_check", "step_rc", "spa", "step_spa")
ALL = [*TESTS, *(f"{name}(studentize=True)" for name in TESTS)]


def noise(bars=600, rules=6, seed=0):
    values = np.random.default_rng(seed).normal(0, 0.01, (bars, rules))
    index = pd.bdate_range("2001-01-01", periods=bars)
    return pd.DataFrame(values, index, [f"r{i}" for i in range(rules)])


def with_t_ratios(ratios, scales=1.0, bars=600, seed=0):
    """Returns whose logs have exactly these t-ratios."""
    logs = noise(bars, len(ratios), seed)
    logs = (logs - logs.mean()) / logs.std() + np.array(ratios) / bars**0.5
    return np.expm1(0.01 * logs * scales)


@pytest.mark.parametrize(("test", "column"), [("reality_check", "upper"), ("spa", "consistent")])
@pytest.mark.parametrize("best", [1.0, 2.2])
def test_unstudentised_p_values_agree_with_archs(test, column, best):
    market = noise(rules=1, seed=9).r0
    leads = with_t_ratios([best, 0.5, 0, -1, -4, -5, -6], np.array([1, 1, 1, 1, 2, 2, 2]))
    returns = (1 + leads).mul(1 + market, axis=0) - 1
    peer = SPA(-np.log1p(market), -np.log1p(returns), 5, 3000, studentize=False, seed=1)
    peer.compute()
    expected = peer.pvalues[column]
    error = np.sqrt(2 * expected * (1 - expected) / 3000)
    result = rc.snoop(returns, market, test, 3000, block=5)
    assert result.p_value == pytest.approx(expected, abs=3.5 * error)
    assert result.statistic == pytest.approx(0.01 * best)


def test_step_spa_finds_the_rules_that_archs_stepm_finds():
    returns = with_t_ratios([6, 5, 3.5, 1, 0, -5])
    peer = StepM(np.zeros(600), -np.log1p(returns), block_size=3, studentize=False, seed=1)
    peer.compute()
    assert list(rc.snoop(returns, 0, block=3).superior) == peer.superior_models == [*returns][:3]


@pytest.mark.parametrize("test", ALL)
def test_a_planted_good_rule_is_found(test):
    returns = noise(2500, 106)
    returns["r17"] += 0.0012
    result = rc.snoop(returns, 0, test, 199)
    assert (result.superior, result.notices) == (("r17",), ())


def test_many_poor_rules_hide_a_good_one_from_the_reality_check_but_not_from_spa():
    returns = with_t_ratios([3.5] + [-6] * 100, np.array([1] + [2] * 100))
    assert rc.snoop(returns[["r0"]], 0, "reality_check").superior == ("r0",)
    assert rc.snoop(returns, 0, "reality_check").p_value > 0.5
    assert rc.snoop(returns, 0, "spa").superior == ("r0",)


def test_studentising_finds_a_steady_rule_among_wild_ones():
    returns = with_t_ratios([5, 0, 0, 0], np.array([0.1, 2, 2, 2]))
    assert rc.snoop(returns, 0, "spa").superior == ()
    assert rc.snoop(returns, 0, "spa(studentize=True)").superior == ("r0",)


@pytest.mark.parametrize("test", [name for name in ALL if name.startswith("step")])
@pytest.mark.parametrize("significance", [0.01, 0.05, 0.2])
def test_the_step_down_equals_removing_rules_and_testing_again(test, significance):
    ratios = np.random.default_rng(3).permutation(np.linspace(-4, 5, 40))
    returns = with_t_ratios(ratios, np.linspace(0.5, 2, 40), bars=200)
    sample = resample(np.log1p(returns.to_numpy().T), 3, 299, np.random.default_rng(0))
    method = rc.snooping_tests.create(test)
    statistics, draws, left = method.statistics(sample), method.draws(sample), set(range(40))
    while True:
        maxima = draws[:, sorted(left)].max(axis=1)
        found = {k for k in left if (1 + (maxima >= statistics[k]).sum()) / 300 <= significance}
        if not found:
            break
        left -= found
    result = rc.snoop(returns, 0, test, 299, block=3, significance=significance)
    assert set(result.superior) == {f"r{k}" for k in range(40) if k not in left} != set()


@pytest.mark.parametrize(("single", "stepwise"), [TESTS[:2], TESTS[2:]])
def test_stepping_down_keeps_the_p_value_and_finds_more(single, stepwise):
    returns = with_t_ratios([8, 3.5], np.array([3, 1]))
    first, second = rc.snoop(returns, 0, single), rc.snoop(returns, 0, stepwise)
    assert first.p_value == second.p_value
    assert (first.superior, second.superior) == (("r0",), ("r0", "r1"))


def test_spa_gives_one_when_every_rule_is_behind():
    result = rc.snoop(with_t_ratios([-0.1, -9]), 0, "spa")
    assert (result.statistic, result.p_value) == (0, 1)


@pytest.mark.parametrize("gain", [0.01, 0.013, 0.07])
def test_draws_that_tie_with_the_statistic_count(gain):
    returns = np.zeros(100)
    returns[[10, 60]] = gain
    result = rc.snoop(returns, 0, "reality_check", 4000, block=1)
    assert result.p_value == pytest.approx(binom.sf(3, 100, 0.02), abs=0.02)


@pytest.mark.parametrize("test", ALL)
def test_idle_rules_and_twins_of_the_benchmark_are_never_superior(test):
    market = noise(rules=1).r0 - 0.003
    wealth = (1 + market).cumprod()
    rounded = wealth / wealth.shift(fill_value=1) - 1
    table = pd.DataFrame({"cash": 0.0, "interest": 1e-4, "held": market, "rounded": rounded})
    alone = rc.snoop(table, market, test, 99)
    assert (alone.superior, alone.p_value) == ((), 1)
    assert re.search('matching the benchmark.*"held", "rounded"', alone.notices[0])
    assert re.search('never trading.*"cash", "interest"', alone.notices[1])
    assert "No rule could be tested" in alone.to_html()
    assert rc.snoop(table.assign(short=-market), market, test, 99).superior == ("short",)


def test_labels_of_any_kind_select_the_superior_columns():
    returns = with_t_ratios([0, 5, 0, 7])
    assert rc.snoop(returns.to_numpy(), np.zeros(600)).superior == (3, 1)
    assert rc.snoop(returns.r1, 0).superior == ("r1",)
    returns.columns = pd.MultiIndex.from_product([[5, 10], [20, 50]], names=["fast", "slow"])
    result = rc.snoop(returns, 0)
    assert result.superior == ((10, 50), (5, 50))
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["superior"] == ["fast=10, slow=50", "fast=5, slow=50"]


def test_each_regime_is_tested_on_its_own_bars():
    returns = noise(1500)
    labels = pd.Series(np.resize(["calm"] * 50 + ["wild"] * 50, 1500), returns.index)
    returns["r1"] += np.where(labels == "wild", 0.003, -0.003)
    labels.iloc[:3], labels.iloc[3:8] = None, "rare"
    result = rc.snoop(returns, 0, n_boot=199, by=labels)
    found = {label: part.superior for label, part in result.by.items()}
    assert (result.superior, found) == ((), {"calm": (), "rare": (), "wild": ("r1",)})
    alone = rc.snoop(returns[labels == "calm"], 0, n_boot=199)
    pd.testing.assert_frame_equal(result.by["calm"].to_frame(), alone.to_frame())
    assert "3 unlabelled bars" in result.notices[0]
    assert result.notices[1].startswith("rare: Not tested: it has 5 bars")
    assert result.to_dict()["by"]["wild"]["superior"] == ["r1"]
    assert "By regime" in result.to_html()


@pytest.mark.parametrize(("bars", "block"), [(250, None), (1000, 10)])
def test_a_short_sample_gets_a_notice(bars, block):
    assert "sample is short" in rc.snoop(noise(bars), 0, n_boot=19, block=block).notices[0]


def test_returns_that_may_be_percent_or_logs_get_a_notice():
    assert "in percent" in rc.snoop(noise() * 10, 0, n_boot=19).notices[0]
    logs = rc.to_returns((1 + noise()).cumprod())
    assert "marked as log returns" in rc.snoop(logs, 0, n_boot=19).notices[0]


def test_a_benchmark_of_varying_interest_is_not_taken_for_prices():
    assert rc.snoop(noise(), np.linspace(1e-5, 4e-3, 600), n_boot=19).notices == ()


R = noise()


def spoilt(value):
    returns = R.copy()
    returns.iloc[4, 2] = value
    return returns


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"benchmark": R.r0[1:]}, "600 rows, but benchmark has 599"),
        ({"benchmark": R.r0.shift(1, freq="B")}, "not aligned: row 1 is 2001-01-01"),
        ({"benchmark": R.r0.tz_localize("UTC")}, "not aligned"),
        ({"benchmark": R.r0.reset_index(drop=True)}, "not aligned"),
        ({"benchmark": R}, "benchmark has 6 columns"),
        ({"benchmark": None}, "benchmark has 0 columns"),
        ({"benchmark": "SPY"}, "cannot be read as returns"),
        ({"benchmark": np.nan}, "benchmark has a return of nan"),
        ({"benchmark": 100 * (1 + R.r0).cumprod()}, "benchmark .* looks like prices"),
        ({"benchmark": 100 * R.r0}, "benchmark .* looks like percent"),
        ({"returns": spoilt(-1)}, '"r2" loses 100% or more .* 2001-01-05'),
        ({"returns": spoilt(np.nan)}, '"r2" has a return of nan at 2001-01-05'),
        ({"returns": spoilt(np.inf)}, "return of inf"),
        ({"returns": 1 + R}, "prices or growth factors"),
        ({"returns": 0.05 * (1 + R).cumprod()}, "looks like prices"),
        ({"returns": 100 * R}, "looks like percent"),
        ({"returns": R[::-1]}, "out of order"),
        ({"returns": R[:5]}, "5 rows"),
        ({"returns": R[[]]}, "no columns"),
        ({"returns": R > 0}, "holds bool"),
        ({"returns": R.reset_index()}, '"index" of returns holds datetime'),
        ({"returns": R[["r1", "r1"]]}, 'two columns named "r1"'),
        ({"returns": np.zeros((30, 2, 2))}, "cannot be read as returns"),
        ({"by": ["a", "b"]}, "by has 2"),
        ({"by": R}, "one series"),
        ({"by": pd.Series(["a"] * 600)}, "returns and by are not aligned"),
        ({"block": 0.5}, "block=0.5"),
        ({"significance": 0.95}, "significance=0.95"),
        ({"n_boot": 10}, "at least 19"),
        ({"test": "spaa"}, 'Did you mean "spa"'),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.snoop(**{"returns": R, "benchmark": 0} | arguments)


def test_the_page_names_the_winner_as_text_and_shows_the_draws():
    page = rc.snoop(with_t_ratios([6, 0]).rename(columns={"r0": "<b>$x$"}), 0).to_html()
    assert "1 rule beats the benchmark by more than luck" in page
    assert "&lt;b&gt;$x$" in page
    assert "Bootstrap distribution" in page


@pytest.mark.slow
@pytest.mark.size
def test_the_manuals_plugin_conforms(isolated_registries):
    from riskcore.testing import check

    text = (Path(__file__).parents[4] / "docs" / "writing-methods.md").read_text(encoding="utf-8")
    imports, *_, example = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec(imports + example, {"__name__": "__main__"})
    assert "a_good_rule_is_found" in check("lower_spa")
