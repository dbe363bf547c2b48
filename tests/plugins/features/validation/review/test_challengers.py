import json
import shlex

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

QUICK = ("-t", "kupiec", "--n-sims", 199, "--json")


@pytest.fixture
def table(tmp_path):
    """Normal P&L with its true VaR, and a challenger's that is half of it."""
    days = pd.bdate_range("2017-01-02", periods=400, name="Date")
    pnl = np.random.default_rng(1).normal(0, 1000, 400)
    return pd.DataFrame({"PnL": pnl, "VaR 99%": 2326.0, "VaR 99% challenger": 1163.0}, days)


def test_a_challengers_column_is_named_with_flags_that_rank_it(cli, table):
    table.to_csv("d.csv")
    (notice,) = (
        n for n in rc.read_forecasts("d.csv").notices if getattr(n, "code", "") == "challenger"
    )
    flags = shlex.split(notice.partition("give ")[2].rstrip("."))
    results = json.loads(cli("backtest", "d.csv", *flags, *QUICK).out)["results"]
    assert [row["model"] for row in results] == ["VaR 99%", "VaR 99% challenger"]


def test_other_columns_about_var_are_no_challengers(table, desk, read):
    headers = [
        "VaR limit",
        "New VaR limit 99%",
        "VaR 99% breach",
        "Component VaR 99%",
        "VaR model name",
    ]
    other = table.iloc[:, :2].assign(**dict.fromkeys(headers, 1.0))
    assert read(other).notices == read(table.iloc[:, :2]).notices


def test_a_fitted_challenger_is_ranked_as_compare_ranks_it_and_cannot_fail_the_desk(cli, table):
    table.iloc[:, :2].to_csv("d.csv")
    model = "historical(window=10)"
    run = cli("backtest", "d.csv", "-m", model, "--window", 100, "--fail-on-reject", *QUICK)
    own = rc.Forecasts(table.PnL, {0.99: table["VaR 99%"]})
    expected = rc.compare(
        table.PnL, [own, model], [0.99], window=100, kind="pnl", tests=[], n_sims=199
    )
    results = pd.DataFrame(json.loads(run.out)["results"])
    np.testing.assert_allclose(results.quantile_loss, expected.to_frame().quantile_loss)
    assert (list(results.status), run.code) == (["pass", "reject"], 0)


def test_each_desk_has_its_own_ranking_and_a_short_one_costs_only_itself(cli, table):
    swapped = table.set_axis(["PnL", "VaR 99% challenger", "VaR 99%"], axis=1)
    desks = {"A": table, "B": swapped, "new": table.iloc[:50]}
    pd.concat(desks, names=["Desk"]).to_csv("d.csv")
    columns = ("--var-column", "VaR 99%", "--var-column", "VaR 99% challenger")
    run = cli("backtest", "d.csv", "--by", "desk", *columns, "-m", "ewma", "--out", "r.csv", *QUICK)
    document = json.loads(run.out)
    last = {row["series"]: row["model"] for row in document["results"] if row["rank"] == 3}
    assert last == {"A": "VaR 99% challenger", "B": "VaR 99%"}
    assert (run.code, list(document["failed"])) == (2, ["new"])
    assert "shorter --window" in document["failed"]["new"]
    counts = pd.read_csv("r.csv").groupby(["desk", "model"]).size()
    assert counts["A", "VaR 99% challenger"] == counts["B", "VaR 99%"] == (table.PnL < -1163).sum()


@pytest.mark.parametrize(
    "flags",
    [["--window", 100], ["-m", "ewma", "--periods", "year"], ["-m", "ewma", "--horizon", 10]],
)
def test_a_flag_that_would_do_nothing_is_refused(cli, table, flags):
    table.to_csv("d.csv")
    run = cli("backtest", "d.csv", *flags)
    assert (run.code, flags[-2] in run.err) == (2, True)
