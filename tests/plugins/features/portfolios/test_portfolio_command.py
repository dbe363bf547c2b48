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


@pytest.mark.slow
@pytest.mark.size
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


FHS = ("-m", "ewma", "--copula", "empirical", "--window", 400, "--level", 95)
TWO_DATES = pd.DataFrame(
    {"<b>one": [7000.0, 0.0], "two": [-2000.0, 1500.5], "$three$": [5000.0, 4000.0]},
    pd.to_datetime(["2021-07-15", "2021-10-29"]),
)


def read(tmp_path, text, unit=None):
    from riskcore_files.options import Options
    from riskcore_files.prices.holdings import read_holdings

    (tmp_path / "h.csv").write_text(text, encoding="utf-8")
    return read_holdings(tmp_path / "h.csv", ["A", "B", "7203"], unit, Options())


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("date,A,B\n2021-01-29,0.6,-0.4\n2021-02-26,1.5,0\n", 1),
        ("Datum;b;a;note\n26.02.2021;;150%;x\n29.01.2021;-40%;60%;\n", 1),
        ("date,asset,weight\n2021-01-29,A,0.6\n2021-01-29,B,-0.4\n2021-02-26,A,1.5\n", 1),
        ("Name;Date;Weight (%)\nA;29.01.2021;60\nA;26.02.2021;150,0\nB;29.01.2021;-40\n", 1),
        ("2021-01-29,A,0.6\n2021-01-29,B,-0.4\n2021-02-26,A,1.5\n", 1),
        ('date,A,B\n2021-01-29,"$60,000.00","($40,000.00)"\n2021-02-26,"$150,000.00",0\n', 1e5),
        (
            "date,ticker,side,quantity,market value\n20210129,A,Long,3,60000\n"
            "20210129,B,Short,4,40000\n20210226,A,Long,5,150000\n",
            1e5,
        ),
    ],
)
def test_holdings_are_read_wide_or_long_in_weights_or_money(tmp_path, text, scale):
    file = read(tmp_path, text)
    table = file.held.sort_index().fillna(0)[["A", "B"]]
    assert table.index.strftime("%F").tolist() == ["2021-01-29", "2021-02-26"]
    assert table.to_numpy() == pytest.approx(scale * np.array([[0.6, -0.4], [1.5, 0]]))
    assert file.in_money == (scale > 1)


def test_holdings_without_dates_are_fixed_and_may_name_groups(tmp_path):
    file = read(tmp_path, "code,sector,value\n7203,Cars,5000\nA,NA,-2000\n")
    assert (file.held, file.groups) == ({"7203": 5000, "A": -2000}, {"7203": "Cars", "A": "NA"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A,B\n2021-01-29,60,40\n", "unit is unclear"),
        ("date,asset,shares\n2021-01-29,A,6000\n", "counts shares"),
        ("date,asset,weight,value\n2021-01-29,A,1,6000\n", "choose with --holdings-in"),
        ("date,asset,weight\n2021-01-29,A,1\n2021-01-29,a,1\n", "row 3: .* one row for each date"),
        ("date,asset,weight\n2021-01-29,A,\n2021-01-29,B,1\n", "row 2: .* is empty"),
        ("date,A,B\n2021-01-29,1,0\n2021-01-29,0,1\n", "row 3 repeats a date"),
        ("date,A,B\n2021-01-29,1,0\n2021-01-30,#REF!,1\n", "row 3: .* or 0 for none"),
        ("date,X,Y\n2021-01-29,1,0\n", "no cell names an asset"),
        ("A,B\n0.5,0.5\n0.4,0.6\n", "several rows and no dates"),
    ],
)
def test_unclear_holdings_are_refused(tmp_path, text, message):
    with pytest.raises(rc.InputError, match=message):
        read(tmp_path, text)


def test_the_unit_that_is_given_settles_it(tmp_path):
    assert read(tmp_path, "date,A,B\n2021-01-29,60,40\n", "percent").held.A.iloc[0] == 0.6
    both = "asset,weight,value\nA,1,6000\n"
    assert [read(tmp_path, both, unit).held["A"] for unit in ("weights", "money")] == [1, 6000]


@pytest.mark.parametrize(
    "text",
    [
        "A,Banks\nB,Oil & gas\n",
        "Sectors\n\nName;Ticker;Sector\nZ plc;Z;Cars\nA, Inc.;a;Banks\nB plc;B;Oil & gas\n",
        "\ufeffasset\tmine\r\nA\tBanks\r\nB\tOil & gas\r\n7203\t\r\n",
    ],
)
def test_groups_are_read_from_a_table_of_text(tmp_path, text):
    from riskcore_files.options import Options
    from riskcore_files.prices.groups import read_groups

    (tmp_path / "g.csv").write_text(text, encoding="utf-8")
    groups = read_groups(tmp_path / "g.csv", ["A", "B", "7203"], Options())
    assert groups == {"A": "Banks", "B": "Oil & gas"}


@pytest.mark.slow
@pytest.mark.size
def test_the_command_takes_a_real_book_and_gives_the_librarys_figures(cli, prices, tmp_path):
    prices.iloc[:300, 1] = np.nan
    prices.to_csv("p.csv")
    TWO_DATES.to_csv("h.csv")
    (tmp_path / "g.csv").write_text("<b>one,=<i>x\ntwo,y\n$three$,y\n")
    flags = ("--holdings", "h.csv", "--groups", "g.csv", "--what-if", "two=-500", "--json")
    flags += ("--shock", "two=-5%", "--replay", "2021-06:2021-07-15", "--report", "r.html")
    flags += ("--scenarios-out", "s.csv", "--contributions-out", "c.csv")
    document = json.loads(cli("portfolio", "p.csv", *FHS, *flags).out)
    portfolio = rc.Portfolio("ewma", "empirical", window=400, positions=TWO_DATES)
    history = portfolio.forecast(rc.to_returns(prices), 0.95)
    tomorrow = history.prediction
    other = tomorrow.with_weights({"two": -500, "$three$": 4000})
    assert document["what_if"]["results"][0]["es"] == pytest.approx(other.es[0.95])
    stresses = [tomorrow.stress({"two": -0.05}), tomorrow.stress(start="2021-06", end="2021-07-15")]
    assert [one["loss"] for one in document["stresses"]] == pytest.approx(
        [s.loss for s in stresses]
    )
    assert document["prediction"]["groups"][1]["es"] == pytest.approx(tomorrow.es[0.95])
    assert document["record"]["forecasts"]["holdings"]["file"] == "h.csv"
    assert pd.read_csv("s.csv").to_numpy() == pytest.approx(tomorrow.scenarios.to_numpy())
    parts = pd.read_csv("c.csv").groupby("date")["var_0.95"].sum()
    assert parts.to_numpy() == pytest.approx(history.var[0.95].to_numpy())
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for title in ("by group", "What if", "Stress: two -5%", "through history", "worst scenarios"):
        assert title in page
    assert "<i>x" not in page


def test_holdings_without_dates_allow_gaps_unless_the_days_are_to_be_common(cli, prices, tmp_path):
    prices.iloc[[450, 460], 1] = np.nan
    prices.to_csv("p.csv")
    (tmp_path / "h.csv").write_text("asset,value\ntwo,5000\n")
    for flags, closes in (([], prices.two.ffill()), (["--common-days"], prices.two.dropna())):
        cli("portfolio", "p.csv", *FHS, "--holdings", "h.csv", "--out", "o.csv", *flags)
        expected = 5000 * closes.pct_change().iloc[401:].to_numpy()
        assert rc.read_forecasts("o.csv").returns.to_numpy() == pytest.approx(expected)


def test_the_command_ranks_models_and_takes_a_horizon(cli, prices):
    flags = ("--compare", "constant/dcc", "--n-paths", 400, "--horizon", 4, "--json")
    rows = json.loads(cli("portfolio", "p.csv", *FHS, *flags).out)["results"]
    books = [
        rc.Portfolio(*spec, window=400) for spec in (("ewma", "empirical"), ("constant", "dcc"))
    ]
    ranking = rc.compare(rc.to_returns(prices), books, 0.95, n_paths=400, horizon=4, tests=[])
    expected = ranking.to_frame().set_index("model").fz0_loss.to_dict()
    assert {row["model"]: row["fz0_loss"] for row in rows} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--holdings h.csv --weight 1", "Give one of them"),
        ("--holdings h.csv --value 5", "Leave out the value"),
        ("--holdings h.csv --what-if two=5%", "amounts of money"),
        ("--holdings h.csv --contributions-out h.csv", "is an input"),
        ("--holdings-in money", "give --holdings FILE too"),
        ("--shock two=-10", "write two=-10%"),
        ("--shock nine=-1%", '"nine", without prices'),
        ("--replay 03/02/2020", "Write 2020-02-20:2020-03-23"),
        ("--replay 2008", "The returns run from 2020-01-02"),
        ("--compare dcc --shock two=-1%", "--shock is for one model"),
    ],
)
def test_bad_flags_are_named(cli, prices, flags, message):
    TWO_DATES.to_csv("h.csv")
    run = cli("portfolio", "p.csv", *FHS, *flags.split())
    assert run.code == 2
    assert message in " ".join(run.err.split())


FEATURED = """
import attrs, numpy as np, riskcore as rc

@rc.models.register
@attrs.frozen
class Ranged(rc.ReturnModel):
    "Yesterday's range is today's volatility."
    name = "ranged"
    needs = ("high", "low")

    def filter(self, returns, exog):
        ranges = np.log(exog["high"] / exog["low"])
        return np.zeros(len(returns) + 1), np.r_[ranges[0], ranges]

@rc.forecasters.register
@attrs.frozen
class Flat(rc.Forecaster):
    "A VaR and nothing else."
    name = "flat"

    def predict(self, window):
        return dict.fromkeys(window.levels, 0.02)
"""


def test_margins_read_each_files_highs_and_lows_in_both_commands(cli, prices, tmp_path):
    from scipy import stats

    (tmp_path / "mine.py").write_text(FEATURED)
    closes = prices.iloc[:, :2].set_axis(["a", "b"], axis=1)
    ranges = np.random.default_rng(1).uniform(0.005, 0.03, closes.shape) + 0 * closes
    for name, close in closes.items():
        high, low = close * np.exp(ranges[name] / 2), close * np.exp(-ranges[name] / 2)
        pd.DataFrame({"High": high, "Low": low, "Close": close}).to_csv(f"{name}.csv")
    files = ("a.csv", "b.csv", "--plugin", "mine.py", "--json")
    portfolio = ("portfolio", *files, "--copula", "empirical", "--window", 490, "-l", 95)
    copula = ("copula", *files, "-f", "normal", "--method", "itau", "--n-boot", 0)
    past = (closes.pct_change() / ranges.shift()).iloc[-490:] @ (ranges.iloc[-1] / 2)
    run = cli(*portfolio, "-m", "ranged")
    assert run.code == 0, run.err
    got = json.loads(run.out)["prediction"]["results"][0]
    assert got["var"] == pytest.approx(-np.sort(past)[24], rel=0.02)
    tau = stats.kendalltau(*(np.log(closes).diff() / ranges.shift()).dropna().T.to_numpy())[0]
    (fit,) = json.loads(cli(*copula, "-m", "ranged").out)["results"]
    assert fit["params"]["theta"] == pytest.approx(np.sin(np.pi / 2 * tau), abs=0.005)
    for command in (portfolio, copula):
        assert "gives no whole distribution" in " ".join(cli(*command, "-m", "flat").err.split())


@pytest.mark.parametrize(
    "tried",
    [("--holdings", "h.csv"), ("--copula=dcc",), ("-m", "dcc(dist=t)"), ("-m", "ewma/empirical")],
)
def test_compare_leads_to_the_ranking_of_portfolios(cli, prices, tried):
    run = cli("compare", "p.csv", *tried)
    assert run.code == 2
    assert "riskcore portfolio" in run.err
    assert "--compare" in run.err
