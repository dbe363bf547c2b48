import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc
from riskcore_portfolios.selection import charts

QUICK = ("-f", "normal", "-f", "clayton", "--n-boot", 39)


@pytest.fixture
def prices():
    rng = np.random.default_rng(0)
    shocks = stats.norm.ppf(rc.copulas.create("clayton(theta=2)").simulate(400, rng))
    shocks = np.column_stack([shocks, rng.normal(size=400) - shocks[:, 0]])
    days = pd.bdate_range("2020-01-01", periods=400, name="Date")
    return pd.DataFrame(100 * np.exp(0.01 * shocks.cumsum(axis=0)), days, ["A", "B", "C"])


def write(prices):
    for name in prices:
        prices[name].dropna().rename("Close").to_csv(f"{name}.csv")
    return [f"{name}.csv" for name in prices]


def document(run):
    assert run.code == 0, run.err
    return json.loads(run.out)


def test_every_pair_gets_a_table_and_a_conclusion_in_80_columns(cli, prices):
    run = cli("copula", *write(prices), *QUICK, "--by", "p_value")
    assert run.code == 0, run.err
    assert max(map(len, run.out.splitlines())) <= 80
    for text in ("garch(mean=ar1)", "A and B: clayton is chosen", "A and C: ", "B and C: "):
        assert text in " ".join(run.out.split())


def test_the_series_are_filtered_by_the_model_unless_that_is_turned_off(cli, prices):
    prices[["A", "B"]].to_csv("both.csv")
    returns = np.log(prices[["A", "B"]]).diff().dropna()
    fits = {name: rc.models.create("ewma").filter(returns[name].to_numpy()) for name in returns}
    residuals = [(returns[name] - mean[:-1]) / sigma[:-1] for name, (mean, sigma) in fits.items()]
    for flags, columns in ((["-m", "ewma"], residuals), (["--no-filter"], returns.T.to_numpy())):
        found = document(cli("copula", "both.csv", *QUICK, *flags, "--json"))
        assert found["pairs"][0]["tau"] == pytest.approx(stats.kendalltau(*columns).statistic)
        assert {(row["first"], row["second"]) for row in found["results"]} == {("A", "B")}


def test_different_calendars_are_joined_on_prices_with_a_notice(cli, prices):
    prices.iloc[[5, 50, 51], 1] = np.nan
    found = document(cli("copula", *write(prices[["A", "B"]]), *QUICK, "--no-filter", "--json"))
    returns = np.log(prices.dropna()).diff().dropna()
    assert found["pairs"][0]["tau"] == pytest.approx(stats.kendalltau(returns.A, returns.B)[0])
    assert "3 " in " ".join(found["notices"])


def test_ties_are_noted_once_for_each_series(cli, prices):
    prices.iloc[10:16, 0] = prices.iloc[10, 0]
    run = cli("copula", *write(prices), *QUICK, "--no-filter")
    assert run.code == 0
    assert run.err.count('"A" has 5 tied values') == 1


@pytest.mark.slow
@pytest.mark.size
def test_the_report_has_five_charts_and_keeps_names_as_text(cli, prices):
    prices[["A", "B"]].set_axis(["<b>$A_$", "B"], axis=1).to_csv("both.csv")
    flags = ("--window", 200, "--step", 90, "--report", "r.html", "--json")
    found = document(cli("copula", "both.csv", *QUICK, *flags))
    page = Path("r.html").read_text(encoding="utf-8")
    assert [row["family"] for row in found["pairs"][0]["rolling"]] == ["clayton"] * 3
    assert page.count("<img") == 5
    assert "<b>$A" not in page
    assert "&lt;b&gt;$A_$" in page


def test_the_page_of_a_tournament_lists_its_matches_and_survives_a_chart_that_raises():
    class NoLambda(rc.copulas["normal"]):
        name = "no_lambda"

        def lambda_function(self, t):
            raise ZeroDivisionError("oops")

    pair = rc.copulas.create("clayton(theta=3)").simulate(100, np.random.default_rng(0))
    page = rc.select_copula(pair, [NoLambda, "clayton"], "tournament", rotations=False, n_boot=19)
    html = page.to_html()
    assert html.count("<img") == 4
    for text in ("Matches", "no_lambda is left out of a chart: ZeroDivisionError", "won 1 of 1"):
        assert text in html


def test_depfunc_is_the_distance_of_the_empirical_distribution_from_independence():
    points, grid = np.random.default_rng(0).random((40, 2)), np.linspace(0, 1, 26)
    plain = [[abs((points <= (u, v)).all(axis=1).mean() - u * v) for v in grid] for u in grid]
    assert charts.depfunc(points) == pytest.approx(np.array(plain))


def test_the_smoothed_density_is_near_that_of_the_true_copula():
    copula = rc.copulas.create("clayton(theta=1, rotation=90)")
    smoothed = charts._smoothed(copula.simulate(20_000, np.random.default_rng(0)))
    true = charts._density(copula)
    assert np.abs(smoothed - true).max() < 0.015 < np.abs(smoothed - true.T).max()


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda p: p.assign(B=5.0), (), "constant"),
        (lambda p: p.assign(B=2 * p.A), (), "duplicates"),
        (lambda p: p.assign(A=p.A[:200], B=p.B[195:]), (), "common"),
        (lambda p: p[["A"]], (), "two"),
        (lambda p: p[:20], (), "--no-filter"),
        (lambda p: p, ("-m", "ewma", "--no-filter"), "Drop one"),
        (lambda p: p, ("-m", "grach"), 'Did you mean "garch"'),
        (lambda p: p, ("-f", "vine"), "joint_models"),
        (lambda p: p, ("--window", 500), "shorter window"),
        (lambda p: p, ("--report", "A.csv"), "A.csv"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_cause(cli, prices, change, flags, message):
    run = cli("copula", *write(change(prices)), *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
