import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DAYS = ["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"]
CLOSE, CASH, ADJUSTED = [100, 100, 95, 96.9], [0, 0, 4, 0], [96, 96, 95, 96.9]
OWN = ("--dividends-column", "Dividends")


def write(name="p.csv", **columns):
    frame = pd.DataFrame({key.replace("_", " "): cells for key, cells in columns.items()}, DAYS)
    frame.to_csv(name, index_label="Date")


def worst(cli, *flags):
    run = cli("describe", "p.csv", "--kind", "simple", "--json", *flags)
    assert run.code == 0, run.err
    return json.loads(run.out)["moments"]["min"], run.err


@pytest.mark.slow
@pytest.mark.size
def test_the_table_fits_80_columns_and_says_what_was_read(cli, sp500):
    prices = (100 * np.exp(sp500.iloc[-400:].cumsum())).rename("Close")
    prices.iloc[7] = np.nan
    pd.concat([prices, prices.iloc[-2:]]).to_csv("p.csv")
    run = cli("describe", "p.csv", "-m", "ewma", "--report", "r.html")
    assert run.code == 0
    assert max(map(len, run.out.splitlines())) <= 80
    for text in ("402; dropped 1 without a value and 2 repeated", "398 log", "<0.001", "by ewma"):
        assert text in run.out
    assert Path("r.html").read_text().count("<img") == 4


def test_a_file_of_returns_is_described_as_it_is(cli):
    write(Return=[1, -2, 0, 3])
    assert worst(cli, "--returns")[0] == -2
    assert "--returns says" in cli("describe", "p.csv", "--returns", *OWN).err


def test_a_dividends_column_counts_only_when_named(cli):
    write(Close=CLOSE, Dividends=[None, None, 4, None])
    value, notices = worst(cli)
    assert value == pytest.approx(-0.05)
    assert "were left out" in notices
    value, notices = worst(cli, *OWN)
    assert value == pytest.approx(-0.01)
    assert "Added 1 dividend" in notices
    assert "were left out" not in notices


def test_a_dividends_file_goes_by_ex_date_even_on_a_weekend(cli):
    write(Close=CLOSE)
    Path("d.csv").write_text("Pay date,Ex-date,Amount\n2024-01-09,2024-01-06,$4.00\n")
    assert worst(cli, "--dividends", "d.csv")[0] == pytest.approx(-0.01)
    assert cli("describe", "p.csv", "--dividends", "d.csv", "--report", "d.csv").code == 2


def test_dividends_go_to_the_unadjusted_close(cli):
    write(Close=CLOSE, Adj_Close=ADJUSTED, Dividends=CASH)
    value, notices = worst(cli, *OWN)
    assert value == pytest.approx(-0.01)
    assert 'prices are from column "Close"' in notices
    assert 'from column "Adj Close"' not in notices
    assert "were left out" not in worst(cli)[1]


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"Adj_Close": ADJUSTED}, (), "twice"),
        ({"Close": CLOSE, "Adj_Close": ADJUSTED}, ("--column", "adj close"), "twice"),
        ({"Close": ADJUSTED, "Stock_Splits": [0] * 4}, (), "yfinance"),
        ({"Close": [200, 100, 95, 96.9], "Adj_Close": ADJUSTED}, (), "On 2024-01-05"),
        ({"Close": CLOSE, "Dividends": [0, -1, 0, 0]}, (), "2024-01-05 is -1"),
        ({"Close": CLOSE}, ("--dividends-column", "Close"), "column of prices"),
        ({"Close": CLOSE}, ("--dividends-column", "x"), "Give --dividends-column one of"),
    ],
)
def test_dividends_that_would_give_wrong_returns_are_refused(cli, columns, flags, message):
    write(**{"Dividends": CASH} | columns)
    run = cli("describe", "p.csv", *(flags if OWN[0] in flags else (*OWN, *flags)))
    assert run.code == 2
    assert message in run.err


@pytest.mark.parametrize("command", ["forecast", "compare"])
def test_a_price_with_its_dividends_has_the_risk_of_the_total_return(cli, sp500, command):
    growth = np.exp(sp500.iloc[-200:])
    yields = 0.1 * (np.arange(200) % 20 == 10)
    close = (growth - yields).cumprod()
    pd.DataFrame({"Close": close, "Dividends": yields * close.shift()}).to_csv("p.csv")
    growth.cumprod().rename("Close").to_csv("total.csv")

    def figures(*given):
        run = cli(command, *given, "-m", "constant", "--window", 100, "--json")
        return [v for v in json.loads(run.out)["results"][0].values() if isinstance(v, float)]

    assert figures("p.csv", *OWN) == pytest.approx(figures("total.csv"))
    assert figures("p.csv") != pytest.approx(figures("total.csv"))
