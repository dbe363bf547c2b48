import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import riskcore as rc
from riskcore_studies import (
    catalogue,
    figures,
    malecka_markets,
    mccausland2011,
    price_files,
    selection,
)
from riskcore_studies.price_files import Files
from riskcore_studies.reproduction import Request


def walk(first, last, drop=()):
    days = pd.bdate_range(first, last, name="Date").drop(pd.DatetimeIndex(drop))
    steps = 0.01 * np.random.default_rng(0).standard_t(6, len(days))
    return pd.Series(100 * np.exp(steps.cumsum()), days, name="Close")


def save(folder, name, values):
    values.to_csv(folder / name)
    return folder / name


def reproduce(name, *prices, **options):
    return catalogue.run(name, Request(quick=True), Files(prices, **options))


@pytest.fixture(scope="module")
def indices(tmp_path_factory):
    from arch.data import nasdaq

    folder = tmp_path_factory.mktemp("indices")
    vix = (20 + 8 * np.sin(np.log(walk("1990-01-02", "2009-12-31")) * 9)).rename("Close")
    return save(folder, "nasdaq.csv", nasdaq.load()["Adj Close"]), save(folder, "vix.csv", vix)


@pytest.mark.parametrize(
    ("file", "table", "line", "column", "figure"),
    [
        ("czyzycki2014", "4", 11, "VaR", "-0.036"),
        ("czyzycki2014", "5", 19, "LR_Ch", "6.79667"),
        ("czyzycki2014", "5", 16, "returns", "853"),
        ("malecka2016_markets", "4.7", 1, "figures", "0.05* 0.04* 0.94 0.04* 0.02*"),
        ("malecka2016_markets", "4.13", 8, "figures", "0.00* - 0.45"),
        ("mccausland2011", "3.2", 0, "0.95", "88"),
        ("mccausland2011", "3.4", 2, "0.99", "41"),
        ("mccausland2011", "C.59", 1, "0.975", "30"),
        ("malecka2016_returns", "4.1", 1, "kurtosis", "10.80"),
        ("mccausland2011", "C.19", 0, "0.975", "11"),
        ("mccausland2011", "C.53", 0, "0.99", "18"),
    ],
)
def test_figures_are_as_printed(file, table, line, column, figure):
    assert figures.rows(file, table)[line][column] == figure


def test_every_line_of_chapter_4_has_a_model_and_a_figure_per_test():
    for table in malecka_markets.TABLES:
        rows = figures.rows("malecka2016_markets", table.number)
        assert len(rows) in (6, 9, 11)
        assert {row["model"] for row in rows} <= set(malecka_markets.MODELS)
        assert {len(row["figures"].split()) for row in rows} == {len(table.symbols)}


def test_each_varlinex_table_has_the_four_periods_of_its_index():
    assert len(mccausland2011.WORK.shown_with) == 84
    tables = [t for t in mccausland2011.WORK.tables if isinstance(t, mccausland2011.HitTable)]
    assert len(tables) == 21
    for table in tables:
        rows = [figures.rows("mccausland2011", number)[0] for number in table.numbers]
        assert [row["period"] for row in rows] == ["full", "pre-crisis", "crisis", "post-crisis"]
        assert {row["series"] for row in rows} == {table.index}


def test_a_sub_period_is_found_with_its_full_sample():
    assert list(catalogue.find("mccausland2011-c.3")[1]) == ["mccausland2011-C.1"]


def test_kernel_var_has_his_returns_and_is_said_to_be_in_sample(cli, tmp_path):
    prices = walk("2009-01-01", "2013-09-30").iloc[-854:]
    later = pd.concat([prices, walk("2013-10-01", "2013-12-31") / 9])
    run = cli("reproduce", "czyzycki2014-4", "--prices", save(tmp_path, "PZU.csv", later), "--json")
    cells = {cell["figure"]: cell for cell in json.loads(run.out)["results"]}
    returns = prices.pct_change().dropna()
    whole = rc.Pipeline("kernel", window=853).predict(returns, [0.95], kind="simple")
    assert cells["VaR"]["ours"] == pytest.approx(-whole.var[0.95])
    assert (cells["VaR"]["printed"], cells["VaR"]["status"]) == (-0.0232, "differs")
    hits = returns < cells["VaR"]["ours"]
    likelihood = stats.binom.logpmf(hits.sum(), 853, [hits.mean(), 0.05])
    assert cells["LR_k"]["ours"] == pytest.approx(2 * (likelihood[0] - likelihood[1]))
    assert cells["T11"]["ours"] == (hits & hits.shift(fill_value=False)).sum()
    assert "in sample" in run.err
    assert "Taken to be PZU" in run.err


def test_chapter_4_has_her_dates_windows_and_one_sided_tests(tmp_path):
    prices = walk("1994-06-01", "2014-03-31", drop=["2005-05-03"])
    path = save(tmp_path, "wig20.csv", prices)
    file = price_files.read_prices(Files([path]), malecka_markets.SERIES)["WIG20"]
    returns = np.log(prices.asfreq("B").ffill()).diff()["1995":"2013"]
    historical = returns.rolling(250).apply(lambda x: np.sort(x)[12], raw=True).shift()[1000:]
    window = returns.rolling(1000)
    normal = (window.mean() + stats.norm.ppf(0.05) * window.std()).shift()[1000:]
    for model, quantile in {"HS": historical, "Normal": normal[::5]}.items():
        runs = malecka_markets._forecasts(file, model)
        expected = quantile.reindex(historical.index).ffill()
        assert runs[0.95].var[0.95].to_numpy() == pytest.approx(-expected.to_numpy())
        hits = (returns[1000:] < expected).sum()
        assert malecka_markets._p_value(runs, "T_1", Request())[0] == pytest.approx(
            stats.binom.sf(hits - 1, len(expected), 0.05)
        )
    pot = malecka_markets._forecasts(file, "POT")
    assert "tail=0.06" in pot[0.95].record["pipeline"]
    assert "tail=0.02" in pot[0.99].record["pipeline"]
    assert pot[0.95].returns["2005-05-03"] == 0


def test_table_4_1_describes_the_days_forecast_and_exposes_another_series(tmp_path):
    prices = walk("1994-06-01", "2014-03-31", drop=["2005-05-03"])
    cells = reproduce("malecka2016-4.1", save(tmp_path, "gold.csv", prices)).to_frame()
    returns = np.log(prices.asfreq("B").ffill()).diff()["1995":"2013"][1000:]
    known = stats.describe(returns)
    expected = [known.mean, known.variance**0.5, *known.minmax, known.skewness, known.kurtosis + 3]
    assert cells.ours.tolist() == pytest.approx(expected)
    assert (cells.printed.iloc[-1], cells.status.iloc[-1]) == (9.21, "differs")
    assert f"kurtosis {expected[-1]:.2f} (9.21)" in cells.reason.iloc[-1]


def test_the_real_sp500_gives_table_4_1_to_every_digit(market_data):
    cells = reproduce("malecka2016-4.1", market_data / "sp500_yahoo.csv").to_frame()
    assert cells.status.tolist() == ["agrees"] * 6


def test_a_loss_that_pot_ruled_out_counts_as_half_the_least_pit_of_the_tail_test():
    returns = np.random.default_rng(0).uniform(-0.01, 0.01, 1500)
    returns[-1] = -0.05
    run = rc.Pipeline("pot(tail=0.06)").forecast(returns, [0.95])
    assert run.pit.iloc[-1] == 0
    pit = run.pit.replace(0, min(run.pit[run.pit > 0].min(), 1 / len(run)) / 2)
    z, cut = stats.norm.ppf(pit), stats.norm.ppf(0.05)

    def deviance(law):
        tail = stats.norm.logpdf(z[z < cut], *law).sum()
        return -2 * (tail + (z >= cut).sum() * stats.norm.logsf(cut, *law))

    best = optimize.minimize(deviance, [0, 1], bounds=[(None, None), (0.1, None)]).fun
    found = malecka_markets._p_value({0.95: run}, "LR_B_ES", Request())[0]
    assert found == pytest.approx(stats.chi2.sf(deviance([0, 1]) - best, 2), rel=1e-4)


def test_varlinex_has_the_printed_periods_and_the_counts_of_a_plain_implementation(indices):
    summary = reproduce("mccausland2011-C.25", indices[0])
    assert not [notice for notice in summary.notices if "ES at" in notice or "PIT" in notice]
    cells = summary.to_frame()
    assert cells.n.tolist() == cells.printed_n.tolist()
    returns = rc.read_prices(indices[0]).pct_change()
    # The count that any unconditional quantile has, and that a filtered one is far from.
    plain = (returns < returns.rolling(1000).quantile(0.05).shift())["2007-11":"2009-03"].sum()
    crisis = cells.query("period == 'crisis' and level == 0.95").set_index("model")
    assert crisis.printed[["original", "EVT"]].tolist() == [24, 82]
    assert crisis.ours["EVT"] == pytest.approx(plain, abs=5)
    assert crisis.ours["original"] < plain / 2
    cells = cells[cells.model == "new"]
    full, parts = cells[cells.period == "full"], cells[cells.period != "full"]
    assert full.ours.tolist() == parts.groupby("level").ours.sum().tolist()
    assert full.ours.tolist() == pytest.approx([78, 43, 10], abs=5)
    assert full.tolerance.tolist() == pytest.approx([8.345, 5.978, 3.810], abs=1e-3)


def test_a_varlinex_table_fits_80_columns(cli, indices):
    run = cli("reproduce", "mccausland2011-C.49", "--prices", indices[0], "--exog", indices[1])
    assert run.code == 0
    assert max(map(len, run.out.splitlines())) <= 80
    assert sum("crisis " in line and "%" in line for line in run.out.splitlines()) == 9


def test_a_vix_that_starts_late_is_refused(indices, tmp_path):
    late = save(tmp_path, "vix.csv", walk("2000-01-03", "2009-12-31"))
    with pytest.raises(rc.InputError, match="from 1990-01-02"):
        reproduce("mccausland2011-C.49", indices[0], exog=late)


@pytest.mark.parametrize(
    "name", ["nasdaq_com_AAPL.csv", "nasdaq100.csv", "dji_tsx.csv", "prices.csv", "tsx_60.csv"]
)
def test_a_doubtful_file_name_needs_series(tmp_path, name):
    path, known = save(tmp_path, name, walk("2009", "2010")), mccausland2011.WORK.series
    with pytest.raises(rc.InputError, match="--series"):
        price_files.read_prices(Files([path]), known)
    assert list(price_files.read_prices(Files([path], ["dow jones"]), known)) == ["DJI"]


def test_one_file_can_give_a_column_for_each_series(tmp_path):
    prices = walk("2009", "2010")
    path = save(tmp_path, "all.csv", pd.DataFrame({"a": prices, "b": 2 * prices}))
    files = Files([path, path], ["TSX", "DJI"], ["a", "b"])
    read = price_files.read_prices(files, mccausland2011.WORK.series)
    assert read["DJI"].values.to_numpy() == pytest.approx(2 * prices.to_numpy())
    assert read["TSX"].values.to_numpy() == pytest.approx(prices.to_numpy())


@pytest.mark.parametrize(
    ("table", "name", "prices", "message"),
    [
        ("malecka2016-4.6", "sp500", walk("1999", "2015"), "from 1995-01-01 to 2013-12-31"),
        ("malecka2016-4.6", "sp500", walk("1994", "2013-12-20"), "up to 2013-12-31"),
        ("malecka2016-4.6", "sp500", walk("1994", "2015")[::5], "every trading day"),
        ("malecka2016-4.6", "gold", walk("1994", "2015"), "stands for gold"),
        ("czyzycki2014", "kghm", walk("2005", "2015"), "the work has 4,069"),
        ("mccausland2011-3.2", "djia", walk("2001", "2015"), "the window needs 1,001"),
        ("mccausland2011-3.6", "djia", walk("1999", "2015"), "--exog FILE"),
        ("malecka2015", "sp500", walk("1999", "2015"), "reads no file"),
    ],
)
def test_a_file_that_does_not_suit_the_table_is_refused(tmp_path, table, name, prices, message):
    with pytest.raises(rc.InputError, match=message):
        reproduce(table, save(tmp_path, f"{name}.csv", prices))


@pytest.mark.parametrize(
    ("name", "file", "count", "notice"),
    [
        ("malecka2016", None, 31, "Left out the tables of market data"),
        ("malecka2016", "wig20.csv", 5, "want of a file: SP500, gold"),
        ("mccausland2011", "tsx.csv", 3, "Left out the tables that use the VIX"),
    ],
)
def test_a_whole_work_says_which_tables_it_leaves_out(tmp_path, name, file, count, notice):
    files = Files((save(tmp_path, file, walk("2009", "2010")),) if file else ())
    tables, _, notices = selection.select(*catalogue.find(name), Request(), files)
    assert len(tables) == count
    assert any(notice in text for text in notices)


def test_a_long_gap_gets_a_notice():
    prices = walk("2001", "2005", drop=pd.bdate_range("2002-03-04", "2002-03-29"))
    notices = price_files.PriceFile(Path("a.csv"), prices, ()).check_days(
        "2002-01-01", "2004-12-31"
    )
    assert notices == ["a.csv has no value between 2002-03-01 and 2002-04-01."]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("czyzycki2014", "--prices FILE"),
        ("--prices PZU.csv", "Name the work"),
        ("czyzycki2014 --prices PZU.csv --series ORLEN", "PKNORLEN"),
        ("czyzycki2014 --prices PZU.csv --prices PZU.csv", "both stand for PZU"),
        ("czyzycki2014 --prices PZU.csv --series PZU --series PGE", "once for each"),
        ("czyzycki2014 --prices absent.csv", "absent.csv"),
    ],
)
def test_bad_options_name_their_remedy(cli, tmp_path, arguments, message):
    save(tmp_path, "PZU.csv", walk("2010", "2014"))
    run = cli("reproduce", *arguments.split())
    assert run.code == 2
    assert message in run.err


def test_czyzyckis_tables_agree_on_the_real_prices(market_data):
    cells = reproduce("czyzycki2014", *sorted(market_data.glob("gpw_*.mst"))).to_frame()
    assert cells.status.tolist() == ["agrees"] * 40


@pytest.mark.slow
def test_every_cell_of_chapter_4_runs_on_the_real_gold_prices(market_data):
    summary = reproduce("malecka2016", market_data / "gold_london_pm_fred.csv")
    cells = summary.to_frame().query("table != 'malecka2016-4.1'")
    assert (len(cells), cells.ours.notna().sum()) == (124, 124)
    assert ((cells.ours <= 0.05) == cells.printed_rejects).equals(cells.status == "agrees")
    assert any("not quite the work's gold series" in text for text in summary.notices)
