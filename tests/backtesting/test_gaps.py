import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcore as rc

QUIET_DAY = 3


@pytest.fixture
def read(tmp_path):
    """Read 250 days with six large losses, after blanking some cells of a quiet day."""

    def blanked(*columns, **keywords):
        pnl = np.random.default_rng(0).uniform(-1.9, 1.9, 250)
        pnl[[20, 55, 99, 130, 181, 210]] = -9, -8, -10, -2.1, -2.2, -2
        figures = {"VaR 99": 2.33, "VaR 97.5": 1.96, "ES 97.5": 2.34, "PIT": stats.norm.cdf(pnl)}
        frame = pd.DataFrame({"APL": pnl, "HPL": pnl, **figures})
        frame.loc[QUIET_DAY, list(columns)] = np.nan
        frame.set_index(pd.bdate_range("2018-01-01", periods=250)).to_csv(tmp_path / "d.csv")
        return rc.read_forecasts(tmp_path / "d.csv", **keywords)

    return blanked


@pytest.mark.parametrize(
    ("column", "test"),
    [("ES 97.5", t) for t in ("loss_size", "mcneil_frey", "acerbi_szekely", "e_backtest")]
    + [("PIT", "berkowitz_tail"), ("PIT", "pit_ad")],
)
def test_a_blank_cell_costs_a_test_only_its_day(read, row_of, column, test):
    row = row_of(read(column), test, n_sims=999)
    without_the_day = row_of(read("APL", missing="drop"), test, n_sims=999)
    assert (row.statistic, row.p_value) == (without_the_day.statistic, without_the_day.p_value)
    assert "on the 249 of 250 days" in row.note


def test_arrays_may_have_the_same_gaps_as_a_file(read):
    file = read("ES 97.5", "PIT")
    arrays = rc.Forecasts(file.returns, file.var, file.es, file.pit)
    assert "ES at 97.5% is missing on 1 row, first at 2018-01-04" in arrays.notices[0]
    assert rc.backtest(arrays, [], n_sims=999).verdict == rc.backtest(file, [], n_sims=999).verdict


def test_the_verdict_says_on_how_many_days_es_was_tested(read):
    verdict = rc.backtest(read("ES 97.5"), [], n_sims=999).verdict[0.975]
    assert (verdict.days, verdict.diagnosis[0]) == (250, "ES too low")
    assert "ES was tested on the 249 days that have it." in verdict.reasons


@pytest.mark.parametrize(
    ("column", "counts"),
    [
        ("APL", [(7, 6), (4, 3)]),
        ("HPL", [(6, 7), (3, 4)]),
        ("VaR 97.5", [(7, 7), (3, 3)]),
        ("VaR 99", [(6, 6), (4, 4)]),
    ],
)
def test_a_gap_is_an_exception_at_the_level_and_for_the_pnl_that_lack_it(read, column, counts):
    rows = rc.backtest(read(column, missing="exception"), ["traffic_light"]).to_frame().details
    assert [(row["actual_exceptions"], row["hypothetical_exceptions"]) for row in rows] == counts


def test_statistical_tests_leave_out_a_day_that_counts_as_an_exception(read):
    kept, dropped = (read("VaR 99", "VaR 97.5", missing=how) for how in ("exception", "drop"))
    assert kept.returns.iloc[QUIET_DAY] == read().returns.iloc[QUIET_DAY]
    one, other = (rc.backtest(each, n_sims=999) for each in (kept, dropped))
    np.testing.assert_equal(one.to_frame().p_value.to_numpy(), other.to_frame().p_value.to_numpy())
    assert [(v.p_value, v.hits, v.days) for v in one.verdict.values()] == [
        (v.p_value, v.hits, 249) for v in other.verdict.values()
    ]
    assert "<img" in one.to_html()


def test_an_outsiders_rule_counts_the_gap_too(read, row_of):
    @attrs.frozen
    class AtMostSix(rc.Backtest):
        name = "at_most_six"
        question = "coverage"

        def statistic(self, sample):
            return sample.hits.sum()

        def assess(self, statistic, sample, n_sims, rng):
            return rc.Outcome(status="pass" if statistic <= 6 else "reject")

    assert row_of(read(), AtMostSix(), 0.975).status == "pass"
    assert row_of(read("APL", missing="exception"), AtMostSix(), 0.975).status == "reject"


@pytest.mark.parametrize("column", ["VaR 99", "APL"])
def test_a_comparison_scores_no_day_with_a_gap_but_its_rules_count_it(read, column):
    models = {"whole": read(), "gap": read(column, missing="exception")}
    result = rc.compare(read().returns, models, tests=["traffic_light"])
    assert set(result.to_frame().days) == {249}
    assert [own.to_frame().statistic.item() for own in result.reports.values()] == [3, 4]


def test_a_huge_loss_is_no_pass_on_a_day_without_var(tmp_path):
    frame = pd.DataFrame({"PnL": np.random.default_rng(0).uniform(-2, 2, 250), "VaR 99": 2.3})
    frame.loc[100] = -46, np.nan
    frame.to_csv(tmp_path / "d.csv", index=False)
    verdict = rc.backtest(
        rc.read_forecasts(tmp_path / "d.csv", missing="exception"), [], n_sims=999
    ).verdict
    assert verdict[0.99].diagnosis == ("loss of 20 times VaR on index 100",)


@pytest.mark.parametrize(("is_rule", "days"), [(True, 250), (False, 249)])
def test_a_gap_costs_no_second_run_to_tell_a_rule_from_a_test(read, row_of, is_rule, days):
    seen = []

    @attrs.frozen
    class Watched(rc.Backtest):
        name = "watched"
        question = "coverage"

        def statistic(self, sample):
            return 0.0

        def assess(self, statistic, sample, n_sims, rng):
            seen.append(sample.days)
            return rc.Outcome(status="pass") if is_rule else rc.Outcome(p_value=0.5)

    Watched.is_rule = is_rule
    row_of(read("APL", missing="exception"), Watched(), 0.975)
    assert seen == [days, days]  # once per level
