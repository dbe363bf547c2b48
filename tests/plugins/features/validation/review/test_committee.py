import json
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_validation.samples import sample_files

SIX = pd.bdate_range("2018-03-01", periods=6, freq="31B")


@pytest.fixture(autouse=True)
def _no_charts(monkeypatch):
    monkeypatch.setattr("riskcore_validation.book.view._CHARTED", 0)


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def first_sheet(page):
    return text_of(page[page.index("<main>") : page.index("<nav>")])


def test_the_first_sheet_has_period_counts_zone_and_fault_of_each_desk(desk, judged):
    unexplained = desk(SIX[:3], SIX[:2]).assign(RTPL=lambda table: -table.RTPL)
    bold = desk(pd.bdate_range("2017-02-01", periods=40, freq="12B"))
    desks = {"Hit list": unexplained, "Bold": bold, "Broken": desk().assign(APL="oops")}
    page = judged(desks, as_of="2018-12-31").to_html()
    sheet = first_sheet(page)
    assert "Period: 2017-01-02 to 2018-12-31. Standing as of 2018-12-31." in sheet
    assert re.search(r"Hit list 250 3 2 3 green red no reject [^.]*P&L attribution red", sheet)
    assert "Bold 250 19 0 19 red green no reject VaR too low" in sheet
    assert re.search(r"Broken .*oops", sheet)
    assert "not the sum of its desks" in sheet
    words = text_of(page[page.index("<main>") : page.index('id="notices"')])
    assert not re.findall(r"\b(?:[Ss]eries|[Hh]its|hit|q)\b", words)
    links = re.findall(r'<a href="#([\w-]+)">', page)
    assert all(f'id="{link}"' in page for link in links)
    assert all(
        part in words for part in ("Register of exceptions", "Signature", "2018-03-01 100.0")
    )


@pytest.mark.parametrize(
    ("header", "stressed"), [("SVaR", 3.5 * 400 * 10**0.5), ("Stressed VaR 99% 10d", 3.5 * 400)]
)
def test_capital_is_the_greater_of_the_last_day_and_the_multiplied_mean(
    desk, judged, header, stressed
):
    firm = desk(SIX).assign(**{header: np.nan}).rename(columns={"VaR 99%": "VaR 99% (EUR)"})
    firm.iloc[-60::5, -1] = [300, 500] * 6
    firm.loc["2018-12-31", "VaR 99% (EUR)"] = 700
    report = judged({"Rates": firm.iloc[:300], "Total": firm})
    capital = report.to_dict()["capital"]
    assert (capital["series"], capital["multiplier"]) == ("Total", 3.5)
    assert capital["var"]["mean"] == pytest.approx(110 * 10**0.5)
    assert capital["total"] == pytest.approx(700 * 10**0.5 + stressed)
    sheet = first_sheet(report.to_html())
    assert "3.50 under Basel 2.5, and 1.76 under FRTB" in sheet
    assert f"Capital {capital['total']:,.1f}" in sheet
    assert "days, in EUR" in sheet
    report.reports["Total"].forecasts.to_file("saved.csv")
    again = rc.backtest(rc.read_forecasts("saved.csv"), [], n_sims=999).to_dict()["capital"]
    assert again["total"] == capital["total"]


def test_there_is_no_total_without_stressed_var_and_no_capital_without_a_year(desk, judged):
    assert judged({"Group": desk(SIX)}, total="Group").to_dict()["capital"]["total"] is None
    assert "capital" not in judged({"Total": desk(SIX)}, start="2018-03-01").to_dict()


def test_a_fault_in_a_stressed_var_that_nobody_named_costs_only_the_capital(desk, read):
    assert "stressed_var" not in read(desk().assign(SVaR="soon")).extras
    with pytest.raises(rc.InputError, match="soon"):
        read(desk().assign(SVaR="soon"), stressed_var_column="SVaR")


def test_without_control_a_desks_result_does_not_depend_on_its_neighbours(with_hits):
    eight = {"eight": with_hits(250, [5, 31, 70, 88, 135, 166, 210, 243])}
    book = {n: with_hits(250, [30, 170]) for n in range(30)} | eight
    among, alone = (rc.backtest(book, [], n_sims=999, fdr=fdr) for fdr in (True, False))
    assert (among.rejected, alone.rejected, alone.record["fdr"]) == (False, True, False)
    assert "Perhaps VaR too low" in first_sheet(among.to_html())
    assert (
        alone.summary.p_value[0]
        == rc.backtest(eight["eight"], [], n_sims=999).verdict[0.99].p_value
    )


def test_a_desks_charts_give_money_its_unit_and_no_common_factor(desk, judged):
    table = (desk(SIX) * 1e5).rename(columns={"APL": "APL (USD)"})
    figure = judged(table).plot()
    figure.draw_without_rendering()
    axes = figure.axes[0]
    assert axes.get_title("left").endswith("in USD")
    assert "−10m" in [label.get_text() for label in axes.get_yticklabels()]
    assert not axes.yaxis.get_offset_text().get_text()


def test_the_record_has_the_settings_and_no_path(cli, desk, tmp_path):
    pd.concat({"A": desk(SIX)}, names=["Desk"]).to_csv("d.csv")
    (tmp_path / "h.csv").write_text("Date\n2018-12-25\n")
    flags = ("--by", "desk", "-l", "99", "--calendar", tmp_path / "h.csv", "--no-fdr", "--json")
    record = json.loads(cli("backtest", "d.csv", *flags, "-t", "kupiec").out)["record"]
    assert record["reading"] == {"by": "desk", "level": [0.99], "calendar": "h.csv"}
    assert (record["fdr"], len(record["calendar"]["file_sha256"])) == (False, 64)


def test_the_samples_total_is_the_sum_of_its_desks_and_their_var_looks_back_only():
    book = sample_files()["book.csv"][0]
    pnl = book.pivot(columns="Desk", values="Actual P&L")
    np.testing.assert_allclose(pnl.pop("Total"), pnl.sum(axis=1), atol=2)
    desk = book[book.Desk == "Equities"]
    assert desk["VaR 99%"].iloc[400] == -np.sort(desk["Risk-theoretical P&L"].iloc[150:400])[2]


@pytest.mark.slow
def test_a_history_of_nothing_but_gaps_has_a_page(cli, tmp_path):
    (tmp_path / "desk.csv").write_text("Date,PnL,VaR 99%\n2018-03-07,5,\n")
    run = cli("backtest", "desk.csv", "--missing", "exception", "--report", "page.html")
    assert run.code == 0
    assert "2018-03-07" in (tmp_path / "page.html").read_text(encoding="utf-8")
