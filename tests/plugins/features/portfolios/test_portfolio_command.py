import json

import numpy as np
import pandas as pd
import pytest

import riskcore as rc

QUICK = ("-m", "ewma", "--window", 200, "--refit", 100, "--n-paths", 2000, "--level", 97.5)


@pytest.fixture
def prices(tmp_path):
    rng = np.random.default_rng(0)
    returns = 0.01 * rng.standard_normal((500, 1)) + 0.004 * rng.standard_normal((500, 3))
    dates = pd.bdate_range("2020-01-01", periods=500, name="Date")
    frame = pd.DataFrame(100 * np.exp(returns.cumsum(0)), dates, ["<b>one", "two", "$three$"])
    frame.to_csv(tmp_path / "p.csv")
    return frame


def test_the_command_gives_the_librarys_figures(cli, prices):
    weights = ("--weight", "two=-20%", "--weight", "<b>one=0.7", "--weight", "$three$=.5")
    flags = ("--copula", "normal", "--value", 1e6, "--seed", 3, "--json", "--out", "h.csv")
    document = json.loads(cli("portfolio", "p.csv", *QUICK, *weights, *flags).out)
    portfolio = rc.Portfolio("ewma", "normal", [0.7, -0.2, 0.5], 200, 100)
    history = portfolio.forecast(rc.to_returns(prices), 0.975, n_paths=2000, seed=3, value=1e6)
    tomorrow = document["prediction"]
    assert tomorrow["results"][0]["var"] == pytest.approx(history.prediction.var[0.975])
    parts = {row["asset"]: row["es"] for row in tomorrow["contributions"]}
    assert parts == pytest.approx(history.prediction.contributions[0.975].to_dict())
    assert {name for row in tomorrow["copula"] for name in row["pair"]} == set(prices)
    assert document["verdict"][0]["level"] == 0.975
    assert rc.read_forecasts("h.csv").var[0.975].to_numpy() == pytest.approx(history.var[0.975])


def test_the_table_fits_80_columns_and_the_page_escapes_names(cli, prices, tmp_path):
    run = cli("portfolio", "p.csv", *QUICK, "--report", "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert max(map(len, run.out.splitlines())) <= 80
    for title in ("Contributions to ES", "Fitted copula", "Dependence in the 200 days"):
        assert title in run.out
        assert title in page
    assert "<b>one" not in page
    assert "&lt;b&gt;one" in page


def test_a_rejected_history_fails_only_on_request(cli, prices):
    command = ("portfolio", "p.csv", *QUICK, "--copula", "independence")
    assert [cli(*command).code, cli(*command, "--fail-on-reject").code] == [0, 1]


@pytest.mark.parametrize(
    ("weights", "message"),
    [(["0,5"], "decimal point"), (["two=1", "0"], "all as NAME=SHARE"), (["1"], "3 assets")],
)
def test_bad_weights_are_named(cli, prices, weights, message):
    run = cli("portfolio", "p.csv", *QUICK, *(f"--weight={weight}" for weight in weights))
    assert run.code == 2
    assert message in " ".join(run.err.split())


@pytest.mark.slow
def test_three_stocks_run_from_prices_to_a_backtest(cli, market_data):
    files = [market_data / f"{name}_yahoo.csv" for name in ("MSFT", "CERN", "DELL")]
    run = cli("portfolio", *files, "--report", "r.html")
    assert run.code == 0
    assert "Backtest of 2,674 days" in run.out


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\ntwo,-0.2\n<b>one,0.7\n$three$,0.5\n",
        "Weight (%);Name\n-20;two\n70;<b>one\n50,0;$three$\n",
        ",asset,weight\n0,two,-20%\n1,<b>one,70%\n2,$three$,50%\n",
        "asset,weight,note,\ntwo,-0.2,hedge,\n<b>one,0.7,,\n$three$,0.5,,\n",
        "two,<b>one,$three$\n-0.2,0.7,0.5\n",
        "two,-0.2\n<b>one,0.7\n$three$,0.5\n",
    ],
)
def test_weights_are_read_from_a_file(cli, prices, tmp_path, text):
    (tmp_path / "w.csv").write_text(text)
    flags = ("-m", "ewma", "--copula", "normal", "--window", 490, "--n-paths", 1000, "--json")
    document = json.loads(cli("portfolio", "p.csv", "--weights", "w.csv", *flags).out)
    assert document["prediction"]["weights"] == {"<b>one": 0.7, "two": -0.2, "$three$": 0.5}


def test_weights_are_taken_from_a_table():
    table = pd.DataFrame({"asset": ["a", "b"], "weight": [0.6, 0.4]})
    for given in (table, table.set_index("asset"), table.set_index("asset").T):
        assert rc.Portfolio(weights=given).weights == {"a": 0.6, "b": 0.4}


def test_differences_are_neither_taken_nor_advised(cli, prices):
    (prices - 100).to_csv("p.csv")
    assert "does not suit a portfolio" in cli("portfolio", "p.csv", "--kind", "difference").err
    error = cli("portfolio", "p.csv").err
    assert "must be positive" in error
    assert "--kind" not in error
