"""Snooping tests in and out of sample apart, and the flags of the default regime model."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

RULES = ["MA10b0-S", "MA20b0-NS", "KST-1"]
FEW = ["--n-boot", 199, *(word for rule in RULES for word in ("-r", rule))]
DAYS = pd.bdate_range("2015-01-01", periods=700, name="Date")
SPLIT = f"{DAYS[400]:%Y-%m-%d}"


def prices(momentum_in, momentum_out):
    moves = np.random.default_rng(0).normal(0, 0.01, len(DAYS))
    for day in range(1, len(DAYS)):
        moves[day] += (momentum_in if day < 400 else momentum_out) * moves[day - 1]
    return pd.Series(100 * np.exp(moves.cumsum()), DAYS, name="Close")


@pytest.fixture
def rules(cli):
    def run(closes, *flags):
        closes.to_csv("a.csv")
        done = cli("rules", "a.csv", *FEW, *flags)
        assert done.code == 0, done.err
        return json.loads(done.out) if "--json" in flags else " ".join(done.out.split())

    return run


def test_each_sample_is_tested_as_its_rows_are_alone():
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (700, 4)), DAYS)
    returns.iloc[:400, 1] += 0.003
    returns.iloc[400:, 2] += 0.003
    by = np.where(np.arange(700) % 2, "odd", np.where(np.arange(700) < 400, "early", "late"))
    found = rc.snoop(returns, 0, n_boot=99, by=by, split=SPLIT)
    assert (found.samples["in"].superior, found.samples["out"].superior) == ((1,), (2,))
    for sample, rows in {"in": slice(400), "out": slice(400, None)}.items():
        alone = rc.snoop(returns.iloc[rows], 0, n_boot=99, by=by[rows])
        assert found.to_dict()["samples"][sample] == alone.to_dict()
    whole = rc.snoop(returns, 0, n_boot=99, by=by)
    pd.testing.assert_frame_equal(found.to_frame(), whole.to_frame())
    assert "late" not in found.samples["in"].by


def test_a_split_of_an_array_is_a_position_and_a_short_sample_goes_untested():
    returns = np.random.default_rng(0).normal(0, 0.01, (100, 2))
    found = rc.snoop(returns, 0, n_boot=99, split=95)
    assert [part.record["bars"] for part in found.samples.values()] == [95, 5]
    assert found.notices[-1].startswith("Out of sample: Not tested")
    with pytest.raises(rc.InputError, match="leaves one sample empty"):
        rc.snoop(returns, 0, split=100)


@pytest.mark.parametrize("rate", [0.0051, 0.0065, 0.007])
def test_a_high_constant_rate_of_interest_is_not_taken_for_a_price(rate):
    returns = np.c_[np.random.default_rng(0).normal(0, 0.04, 60), np.full(60, rate)]
    assert rc.snoop(returns, 0, n_boot=99).to_frame().p_value.isna().tolist() == [False, True]


def test_the_command_tests_each_regime_in_each_sample(rules):
    closes = prices(0.7, 0)
    found = rules(closes, "--regimes", "--split", SPLIT, "--json")
    run = rc.evaluate_rules(closes, RULES, split=SPLIT)
    regimes, rows = rc.regimes(run), found["snooping_by_sample"]
    assert len(rows) == 8
    for row in rows:
        span = (run.returns.index < SPLIT) == (row["sample"] == "in")
        if row["regime"] != "all":
            span &= regimes.labels.iloc[:, 0].eq(row["regime"]).to_numpy()
        assert row["bars"] == span.sum()
        if span.sum() < 20:
            assert (row["p_value"], row["superior"]) == (None, [])
            continue
        alone = rc.snoop(run.returns[span], run.benchmark[span], n_boot=199, significance=0.0125)
        assert (row["p_value"], row["superior"]) == (alone.p_value, list(alone.superior))
        assert row["p_adjusted"] == min(1, 4 * alone.p_value)
        assert row["beating"] == (alone.to_frame().dropna().performance > 0).sum()
    assert any(row["superior"] for row in rows)


def test_a_split_leaves_the_tests_of_the_whole_period_as_they_are(rules):
    whole, parted = (rules(prices(0.7, 0), *f, "--json") for f in ([], ["--split", SPLIT]))
    for key in ("p_value", "superior", "snooping"):
        assert whole[key] == parted[key]
    assert whole["snooping_by_sample"] == []


def test_the_conclusion_says_whether_a_finding_holds_in_both_samples(rules):
    faded = rules(prices(0.7, -0.2), "--split", SPLIT)
    assert re.search(r"In sample alone, \d rules? survives? \(p = 0.0050\): MA10b0-S", faded)
    assert "Out of sample alone, no rule survives" in faded
    assert "No finding holds in both samples" in faded
    assert "Superior rules out of sample" in faded
    assert "Superior in both samples: MA10b0-S" in rules(prices(0.7, 0.8), "--split", SPLIT)


@pytest.mark.slow
def test_the_pages_show_each_sample(rules, tmp_path):
    rules(prices(0, 0), "--split", SPLIT, "--report", tmp_path / "r.html")
    assert "Superior rules out of sample" in (tmp_path / "r.html").read_text(encoding="utf-8")
    returns = np.random.default_rng(0).normal(0, 0.01, (100, 2))
    assert "Out of sample, b" in rc.snoop(returns, 0, by=list("ab") * 50, split=50).to_html()


def test_a_few_days_out_of_sample_cost_only_their_own_test(rules):
    text = rules(prices(0, 0), "--split", f"{DAYS[-5]:%Y-%m-%d}", "--regimes")
    assert "Out of sample alone, no rule could be tested" in text


def test_the_regime_flags_are_the_default_models_parameters(rules):
    flags = "--regime-window", 20, "--regime-cutoffs", "0.009,0.011"
    spec = "volatility_terciles(window=20, cutoffs=[0.009, 0.011])"
    found = rules(prices(0, 0), *flags, "--json")
    assert found["record"] == rules(prices(0, 0), "--regime-model", spec, "--json")["record"]
    volatility = prices(0, 0).pct_change().rolling(20).std().iloc[:-1]
    assert found["regimes"][0]["days"] == (volatility < 0.009).sum()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--regime-window", 1], "2 days or more"),
        (["--regime-cutoffs", "1.35,2.11"], "such as --regime-cutoffs"),
        (["--regime-cutoffs", "0.02,0.01"], "such as --regime-cutoffs"),
        (["--regime-cutoffs", "1%,2%"], "such as --regime-cutoffs"),
        (["--regime-window", 20, "--regime-model", "volatility_terciles"], "Leave out"),
    ],
)
def test_bad_regime_flags_are_refused(cli, flags, message):
    prices(0, 0).to_csv("a.csv")
    run = cli("rules", "a.csv", *flags)
    assert run.code == 2
    assert message in " ".join(run.err.split())
