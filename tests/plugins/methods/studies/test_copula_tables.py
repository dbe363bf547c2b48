import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore_studies import (
    catalogue,
    figures,
    mccausland_power,
    mccausland_stocks,
    mccausland_windows,
)
from riskcore_studies.price_files import Files
from riskcore_studies.reproduction import Request
from riskcore_studies.variants import OneMorePoint

DAYS = pd.bdate_range("2000-12-01", "2011-01-31", name="Date")


def reproduce(number, *prices):
    return catalogue.run(f"mccausland2011-{number}", Request(quick=True), Files(prices))


def draw(family, tau, n):
    return rc.copulas.create(family).with_tau(tau).simulate(n, np.random.default_rng(0))


@pytest.fixture(scope="module")
def stocks(tmp_path_factory):
    """MSFT and CERN have a Clayton copula, and DELL follows MSFT."""
    folder = tmp_path_factory.mktemp("stocks")
    first, second = stats.norm.ppf(draw("clayton", 0.5, len(DAYS))).T
    third = first + np.random.default_rng(1).normal(size=len(DAYS))
    for name, steps in {"MSFT": first, "CERN": second, "DELL": third}.items():
        prices = pd.Series(50 * np.exp(0.01 * steps.cumsum()), DAYS, name="Close")
        prices.to_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in ("MSFT", "CERN", "DELL")]


def test_no_two_tables_of_the_thesis_share_a_name():
    work, tables = catalogue.find("mccausland2011")
    assert len(tables) == len(work.tables) == 27
    assert catalogue.find("mccausland2011-4.5")[1] != catalogue.find("mccausland2011-s4.5")[1]


@pytest.mark.parametrize(
    ("table", "cells", "place", "symbol", "figure"),
    [
        ("4.2", 48, ("0.4", "gumbel", "t"), "T3b", "0.143"),
        ("4.3", 54, ("0.4", "normal", "gumbel"), "T3W", "0.094"),
        ("4.4", 36, ("0.2", "gumbel", "normal"), "T3", "0.16"),
        ("4.5", 54, ("0.2", "normal", "clayton"), "Berg", "0.713"),
    ],
)
def test_figures_are_as_printed(table, cells, place, symbol, figure):
    rows = figures.rows("mccausland2011_power", table)
    by_place = {(row["tau"], row["null"], row["truth"]): row for row in rows}
    symbols = ("T3W", "T3", "T3b", "Berg")
    assert sum(bool(row[s]) for row in by_place.values() for s in symbols) == cells
    assert by_place[place][symbol] == figure


def run_rows(monkeypatch, number, null, truth, replications):
    rows = figures.rows("mccausland2011_power", number)
    kept = [r for r in rows if (r["tau"], r["null"], r["truth"]) == ("0.4", null, truth)]
    monkeypatch.setattr(figures, "rows", lambda *_: kept)
    table = catalogue.find(f"mccausland2011-{number}")[1][f"mccausland2011-{number}"]
    monkeypatch.setattr(mccausland_power, "_QUICK_REPLICATIONS", replications)
    return table.run(Request(quick=True, seed=3)).cells


def test_each_column_is_the_study_of_its_own_test(monkeypatch):
    cells = run_rows(monkeypatch, "4.3", "clayton", "gumbel", 60).set_index("symbol")
    tests = ["weighted_rosenblatt(alternative=gumbel)", "rosenblatt", "rosenblatt_empirical"]
    study = rc.copula_study(tests, "clayton", "gumbel", 100, 0.4, 60, n_boot=99, seed=3).to_frame()
    assert cells.ours[["T3W", "T3", "Berg"]].tolist() == study.rejection_rate.tolist()
    assert cells.standard_error.tolist() == study.standard_error.tolist()


def test_the_repeated_row_differs_with_its_reason(monkeypatch):
    cells = run_rows(monkeypatch, "4.2", "clayton", "normal", 400)
    assert cells.status.tolist() == ["differs"] * 2
    assert cells.reason.str.contains("repeats").all()


@pytest.mark.parametrize(("rate", "status"), [(0.998, "agrees"), (0.9, "differs")])
def test_a_printed_1_is_not_rounded_from_a_half(monkeypatch, rate, status):
    found = {("weighted_rosenblatt", 0.4): (rate, 0), ("rosenblatt", 0.4): (rate, 0)}
    monkeypatch.setattr(mccausland_power, "_rates", lambda *_: (found, []))
    cell = run_rows(monkeypatch, "4.4", "gumbel", "clayton", 200).iloc[0]
    assert (cell.printed, cell.status) == (1, status)


def test_the_statistics_are_those_of_scipy_and_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    returns = 0.01 * np.random.default_rng(0).standard_t(30, 400)
    ours = mccausland_stocks.statistics(10 ** np.r_[0, returns.cumsum()])
    expected = [returns.mean(), stats.tstd(returns), stats.skew(returns)]
    expected += [stats.kurtosis(returns, fisher=False)]
    expected += [acorr_ljungbox(x, [20]).lb_pvalue.item() for x in (returns, returns**2)]
    assert list(ours.values()) == pytest.approx([*expected, stats.jarque_bera(returns).pvalue])


def test_other_prices_differ_from_table_4_6(stocks):
    summary = reproduce("4.6", stocks[0])
    assert summary.to_frame().status.tolist() == ["differs"] * 7
    assert any("the work has 2,514" in text for text in summary.notices)


def test_a_file_that_starts_late_is_refused(stocks, tmp_path):
    pd.read_csv(stocks[0])[300:].to_csv(tmp_path / "MSFT.csv", index=False)
    with pytest.raises(rc.InputError, match="from 2001-01-02 to 2010-12-31"):
        reproduce("4.6", tmp_path / "MSFT.csv")


def test_only_cerns_squared_returns_differ_on_the_real_prices(market_data):
    files = (market_data / f"{name}_yahoo.csv" for name in mccausland_stocks.SERIES)
    (cell,) = reproduce("4.6", *files).to_frame().query("status != 'agrees'").itertuples()
    assert (cell.series, cell.figure) == ("CERN", "Q²(20)")
    assert "absolute returns" in cell.reason


def test_windows_start_on_the_first_day_and_move_by_100():
    found = list(mccausland_windows.windows(pd.DataFrame(np.zeros((2514, 3))), 500))
    assert [pair.index[0] for pair in found] == [*range(0, 2001, 100)] * 3
    assert {len(pair) for pair in found} == {500}


@pytest.mark.parametrize("rivals", [("clayton", "gumbel"), ("gumbel", "clayton")])
def test_the_rule_finds_the_true_family_in_a_long_window(rivals):
    assert mccausland_windows.clear_rivals(pd.DataFrame(draw(rivals[0], 0.5, 3000))) == rivals


def test_a_window_that_every_family_fits_alike_is_no_case():
    assert mccausland_windows.clear_rivals(pd.DataFrame(draw("normal", -0.001, 100))) is None


def test_windows_need_all_three_stocks(stocks):
    cells = reproduce("s4.5", *stocks[:2]).to_frame()
    assert set(cells.status) == {"not run"}
    assert cells.reason.str.contains("each of MSFT, CERN and DELL").all()


@pytest.mark.slow
@pytest.mark.size
def test_the_tests_confirm_a_clayton_pair_and_the_output_owns_up_to_its_rule(
    monkeypatch, cli, stocks
):
    rows = figures.rows("mccausland2011_windows", "s4.5")[2:]
    monkeypatch.setattr(figures, "rows", lambda *_: rows)
    monkeypatch.setattr(mccausland_windows, "_STEP", 1500)
    options = [word for path in stocks for word in ("--prices", path)]
    run = cli("reproduce", "mccausland2011-s4.5", "--quick", "--json", *options)
    output = json.loads(run.out)
    table = output["record"]["tables"]["mccausland2011-s4.5"]
    cases = pd.DataFrame(table["cases"])
    clayton = cases[cases.series.map(tuple) == ("MSFT", "CERN")]
    assert clayton.closest.tolist() == ["clayton"] * 2
    assert (clayton.p_farthest <= 0.05).all()
    successes = ((cases.p_farthest <= 0.05) & (cases.p_closest > 0.05)).sum()
    assert (output["results"][0]["ours"], output["results"][0]["cases"]) == (successes, len(cases))
    assert "by eye" in table["reading"]


def test_a_second_reading_of_the_t_copula_explains_a_cell_that_still_differs(monkeypatch):
    def rates(*_, nu=4):
        return {("rosenblatt_empirical", 0.4): ({4: 0.3, 6: 0.11}[nu], 0)}, []

    monkeypatch.setattr(mccausland_power, "_rates", rates)
    cells = run_rows(monkeypatch, "4.2", "normal", "t", 200)
    assert cells[["ours", "check", "status"]].to_numpy().tolist() == [[0.3, 0.11, "differs"]] * 2
    assert cells.reason.str.contains("degrees of freedom").all()


def test_the_second_reading_of_t3b_divides_by_one_more_point():
    sample = rc.CopulaSample.ranked(np.array([[1.0, 1], [2, 3], [3, 2]]))
    statistic = OneMorePoint().statistic(sample, rc.copulas.create("independence"))
    assert statistic == pytest.approx((1 / 4 - 1 / 16) ** 2 + 2 * (2 / 4 - 6 / 16) ** 2)


def test_a_t3b_cell_that_differs_is_checked_with_the_other_divisor(monkeypatch):
    real = mccausland_power._rates

    def rates(*arguments, **reading):
        wrong = {("rosenblatt_empirical", 0.4): (0.9, 0)}, []
        return real(*arguments, **reading) if reading else wrong

    monkeypatch.setattr(mccausland_power, "_rates", rates)
    cells = run_rows(monkeypatch, "4.2", "clayton", "gumbel", 60)
    assert cells.status.tolist() == ["differs"] * 2
    assert cells.reason.str.contains("n + 1", regex=False).all()
