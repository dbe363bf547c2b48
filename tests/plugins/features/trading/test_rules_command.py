import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

RULES = ["MA10b0-S", "MA20b0-NS", "KST-1"]
FEW = [word for rule in RULES for word in ("-r", rule)]


def walk(seed, days=900, momentum=0.0):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.01, days)
    for day in range(1, days):
        moves[day] += momentum * moves[day - 1]
    index = pd.bdate_range("2015-01-01", periods=days, name="Date")
    return pd.Series(100 * np.exp(moves.cumsum()), index, name="Close")


def minutes(seed, days=40):
    opens = pd.bdate_range("2021-02-22 09:30", periods=days, normalize=False)
    index = pd.DatetimeIndex((opens.values[:, None] + np.arange(390).astype("m8[m]")).ravel())
    moves = np.random.default_rng(seed).normal(0, 0.0005, len(index))
    volume = np.tile(np.where(np.arange(390) < 30, 300, 100), days)
    columns = {"close": 50 * np.exp(moves.cumsum()), "volume": volume}
    return pd.DataFrame(columns, index.rename("date"))


def save(data, name="a.csv"):
    data.to_csv(name)
    return name


def document(run):
    assert run.code == 0, run.err
    return json.loads(run.out)


def words(run):
    assert run.code == 0, run.err
    assert max(map(len, run.out.splitlines())) <= 80
    assert "…" not in run.out
    return " ".join(run.out.split())


def test_no_rule_survives_on_a_random_walk(cli):
    text = words(cli("rules", save(walk(0)), "--n-boot", 199))
    assert "No rule survives the correction for data snooping" in text
    assert "Top 10 of 106 rules" in text


def test_a_trend_rule_survives_when_returns_have_momentum(cli):
    text = words(cli("rules", save(walk(0, momentum=0.6)), *FEW))
    assert "the correction for data snooping (p = 0.00" in text
    assert "Better than buy-and-hold: MA10b0-S" in text


def test_nothing_is_concluded_from_a_rule_that_is_the_benchmark(cli):
    assert "No rule could be tested" in words(cli("rules", save(walk(0)), "-r", "buy_and_hold"))


def test_the_benchmark_is_the_growth_of_the_price_on_each_side_of_the_split(cli):
    prices = walk(1)
    found = document(
        cli("rules", save(prices), *FEW, "--cost", 0, "--split", "2017-01-02", "--json")
    )
    rows = {row["sample"]: row["annual_return"] for row in found["benchmark"]}
    year = found["record"]["frequencies"]["as read"]["periods_per_year"]
    for sample, part in (("in", prices[:"2016-12-30"]), ("out", prices["2016-12-30":])):
        growth = part.iloc[-1] / part.iloc[0]
        assert rows[sample] == pytest.approx(growth ** (year / (len(part) - 1)) - 1)


def test_a_group_of_one_counts_as_that_asset_does_alone(cli):
    wide = save(pd.DataFrame({"A": walk(1), "B": walk(2)}), "wide.csv")
    both = document(cli("rules", wide, "--group", "one=B", "--n-boot", 19, "--json"))
    alone = document(cli("rules", wide, "--column", "B", "--n-boot", 19, "--json"))
    counts = {row["group"]: row["rules"] for row in both["beating"]}
    hold = alone["benchmark"][0]["annual_return"]
    assert counts["one"] == sum(
        r["annual_return"] > hold and r["trades"] > 0 for r in alone["results"]
    )
    assert counts["one"] != counts["all"]


def test_each_regime_is_one_more_test_to_allow_for(cli):
    found = document(cli("rules", save(walk(3, momentum=0.3)), *FEW, "--regimes", "--json"))
    assert [row["regime"] for row in found["snooping"]] == ["all", "low", "medium", "high"]
    for row in found["snooping"]:
        assert row["p_adjusted"] == pytest.approx(min(1, 4 * row["p_value"]))
        assert bool(row["superior"]) == (row["p_adjusted"] <= 0.05)
    assert found["p_value"] == min(row["p_adjusted"] for row in found["snooping"])


def test_a_rule_that_survives_alone_may_not_once_regimes_are_tried(cli):
    file = save(walk(3, momentum=0.2))
    least = min(
        row["p_value"]
        for row in document(cli("rules", file, *FEW, "--regimes", "--json"))["snooping"]
    )
    text = words(cli("rules", file, *FEW, "--regimes", "--significance", 2 * least))
    assert "No rule survives" in text
    assert "would reject if it were the only one" in text


def test_the_ranking_averages_returns_over_bar_lengths(cli):
    data = minutes(0)
    found = document(cli("rules", save(data), *FEW, "--bars", 30, "--bars", 78, "--json"))
    runs = [rc.evaluate_rules(rc.to_bars(data.close, n), RULES) for n in (30, 78)]
    each = [
        (1 + r.returns).prod() ** (252 * n / len(r.returns)) - 1
        for r, n in zip(runs, (13, 5), strict=True)
    ]
    expected = (sum(each) / 2).sort_values(ascending=False)
    assert [row["rule"] for row in found["ranking"]] == list(expected.index)
    assert [row["annual_return"] for row in found["ranking"]] == pytest.approx(list(expected))
    assert [row["volume"] for row in found["time_of_day"]] == [9000] + [3000] * 12


def test_assets_are_joined_on_common_bars_with_a_notice(cli):
    files = save(minutes(0)), save(minutes(1).iloc[390:], "b.csv")
    run = cli("rules", *files, *FEW, "--bars", 30, "--drop", "both", "--json")
    assert document(run)["record"]["frequencies"]["30 min"]["bars"] == 39 * 11 - 1
    assert "a: dropped 11 bars of 30 minutes that another asset lacks" in run.err


def test_written_returns_go_into_a_forecast(cli):
    prices = walk(4)
    words(cli("rules", save(prices), *FEW, "--out", "out.csv"))
    expected = rc.evaluate_rules(prices, RULES).returns["MA10b0-S"]
    np.testing.assert_allclose(rc.read_returns("out.csv", "MA10b0-S"), expected, atol=1e-13)
    flags = "--returns", "--kind", "simple", "--column", "MA10b0-S", "--window", 500
    found = document(cli("forecast", "out.csv", *flags, "-m", "historical", "-l", 99, "--json"))
    worst = -np.sort(expected.iloc[-500:])
    assert worst[5] - 1e-12 <= found["results"][0]["var"] <= worst[4] + 1e-12


def test_the_report_has_its_charts_and_keeps_names_as_text(cli):
    wide = save(pd.DataFrame({"<b>$A$": walk(1), "B": walk(2)}))
    flags = "--regimes", "--split", "2017-01-01", "--report", "r.html"
    assert "Switching rules with the regime" in words(cli("rules", wide, *FEW, *flags))
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--bars", 30], "--bars needs several prices a day"),
        (["--drop", "open"], "--drop applies to bars only"),
        (["--group", "oil"], "Write it as --group"),
        (["--group", "oil=x"], "Name one or more assets"),
        (["--group", "all=a"], "another name"),
        (["--group", "x=a", "--group", "x=a"], "Two groups"),
        (["--split", "01/02/2016"], "--split takes a date"),
        (["--start", "2030-01-01"], "no price between"),
        (["--regimes", "--n-boot", 50], "--n-boot 79 or more"),
        (["--out", "a.csv"], "is an input"),
        (["--out", "o.xls"], "must end in .csv"),
        (["--out", "o.csv", "--bars", 30, "--bars", 78], "one bar length"),
    ],
)
def test_bad_flags_are_refused_with_a_remedy(cli, flags, message):
    run = cli("rules", save(walk(0, 100)), *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


def test_minute_prices_need_a_bar_length(cli):
    run = cli("rules", save(minutes(0, 2)))
    assert run.code == 2
    assert "--bars 30" in run.err


def test_returns_are_not_taken_for_prices(cli):
    run = cli("rules", save(walk(0).pct_change().dropna()))
    assert run.code == 2
    assert "look like returns: trading rules need prices" in run.err


@pytest.mark.slow
@pytest.mark.size
def test_the_sp500_runs_with_regimes_and_a_split(cli, market_data):
    flags = "--regimes", "--split", "2000-01-01", "--n-boot", 199
    text = words(cli("rules", market_data / "sp500_yahoo.csv", *flags))
    assert "of 106 out of sample" in text
    assert "allows for the rules and the regimes (Bonferroni over 4 tests)" in text


@pytest.mark.slow
@pytest.mark.size
def test_bp_and_shell_run_at_four_frequencies_with_regimes_and_a_split(cli, market_data):
    files = [market_data / "minute" / f"{name}_1min_2018.csv.gz" for name in ("bp", "shell")]
    lengths = [word for length in (30, 78, 130, 390) for word in ("--bars", length)]
    flags = "--stamps", "utc", "--marks", "end", "--regimes", "--split", "2018-09-01"
    text = words(cli("rules", *files, *lengths, *flags, "--n-boot", 399, "--report", "r.html"))
    assert "No rule survives" in text
    assert "the 4 bar lengths and the regimes (Bonferroni over 16 tests)" in text
    assert Path("r.html").read_text(encoding="utf-8").count("<img") == 4


def test_short_samples_are_noted_once_and_beside_each_survivor(cli):
    run = cli("rules", save(walk(0, momentum=0.7)), *FEW, "-r", "buy_and_hold", "--regimes")
    assert "The sample is short, so distrust a narrow result" in words(run)
    assert run.err.count("sample is short") == 1
    assert "In 4 of 4 snooping tests, rules that never trade" in run.err
