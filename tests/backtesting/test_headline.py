import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import riskcore as rc


def desk(fault=None):
    pnl, other = np.random.default_rng(4).normal(size=(2, 250))
    columns = {"APL": pnl, "HPL": pnl + other / 50, "RTPL": pnl, "VaR 99": 2.33, "VaR 97.5": 1.96}
    frame = pd.DataFrame(columns, pd.bdate_range("2018-01-01", periods=250, name="Date"))
    if fault == "hypothetical":
        frame.iloc[5::18, 1:3] = -2.5
    if fault == "attribution":
        frame["RTPL"] = other
    if fault == "amber":
        frame.iloc[[31, 140, 222], :3] = -2.4
    return frame


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("tests", [[], ["--test", "kupiec"]])
@pytest.mark.parametrize(
    ("fault", "status", "opening"),
    [
        (None, "pass", "Passed: no test finds a fault"),
        ("amber", "warning", "Passed, with a warning: Basel's amber zone"),
        ("hypothetical", "reject", "Rejected: Basel's red zone"),
        ("attribution", "reject", "Rejected: not eligible under FRTB; P&L attribution red"),
    ],
)
def test_the_headline_ends_the_output_and_agrees_with_the_exit_status(
    cli, fault, status, opening, tests
):
    desk(fault).to_csv("d.csv")
    arguments = ["backtest", "d.csv", "--n-sims", 999, "--fail-on-reject", *tests]
    run = cli(*arguments)
    assert " ".join(run.out.split("\n\n")[-1].split()).startswith(opening)
    assert run.code == (status == "reject")
    assert json.loads(cli(*arguments, "--json").out)["headline"]["status"] == status


def test_the_page_opens_with_the_headline_and_charts_both_pnls(cli):
    desk("hypothetical").drop(columns="VaR 97.5").to_csv("d.csv")
    cli("backtest", "d.csv", "--test", "kupiec", "--report", "d.html")
    page = Path("d.html").read_text()
    statuses = re.findall(r'class="finding (\w+)', page)
    assert (statuses[0], statuses[-3:]) == ("reject", ["reject", "pass", "neutral"])
    assert page.count('alt="Statistical tests: chart"') == 2


def test_the_hypothetical_verdict_is_the_one_that_pnl_would_get_alone(tmp_path):
    frame = desk("hypothetical")
    frame.to_csv(tmp_path / "d.csv")
    report = rc.backtest(rc.read_forecasts(tmp_path / "d.csv"), [], n_sims=999)
    alone = rc.backtest(rc.Forecasts(frame.HPL, {0.99: 2.33}), [], n_sims=999)
    assert report.hypothetical_verdict[0.99] == alone.verdict[0.99]
    assert (report.verdict[0.99].status, alone.verdict[0.99].status) == ("pass", "reject")
    assert not alone.hypothetical_verdict


def test_a_rule_given_among_the_tests_replaces_its_default_form(with_hits):
    history = with_hits(750, range(0, 240, 10))
    assert "extension" in rc.backtest(history, [], n_sims=999).headline.text
    assert "extension" not in repr(rc.backtest(history, ["traffic_light(window=250)"]).headline)


def test_a_book_names_each_desks_fault_and_counts_a_hypothetical_discovery(cli):
    desks = {"bold": desk(), "cautious": desk(), "sound": desk(), "hypo": desk()}
    desks = {name: pd.concat([frame] * 4, ignore_index=True) for name, frame in desks.items()}
    desks["bold"]["VaR 97.5"], desks["cautious"]["VaR 97.5"] = 1.0, 4.0
    desks["hypo"]["HPL"] /= 3
    table = pd.concat(desks, names=["desk", None]).drop(columns=["VaR 99", "RTPL"])
    table.reset_index("desk").to_csv("d.csv", index=False)
    run = cli("backtest", "d.csv", "--by", "desk", "--test", "kupiec", "--fail-on-reject")
    last = " ".join(run.out.split("\n\n")[-1].split())
    assert (run.code, last[:24]) == (1, "Of 4 desks: 3 rejected, ")
    assert re.search(r"bold\. Rejected: [^.]*(\.5[^.]*)*VaR too low", last)
    assert "cautious. Rejected: VaR too high at 97.5%." in last
    assert "hypo. Rejected: VaR too high at 97.5% for the hypothetical P&L." in last
