from itertools import combinations
from runpy import run_path

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import riskcore as rc
from riskcore import defaults
from riskcore.backtesting.verdict.decision import holm

VAR, ES = stats.norm.ppf(0.99), stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01


def calm(days):
    """Normal returns without a hit."""
    return stats.norm.ppf(np.random.default_rng(0).uniform(0.011, 1, days))


def ranks_of(returns):
    return (500 * stats.norm.cdf(returns)).round() / 500


def verdict_of(returns, es=ES, pit=None):
    forecasts = rc.Forecasts(returns, {0.99: VAR}, es and {0.99: es}, pit)
    return rc.backtest(forecasts, [], n_sims=999).verdict[0.99]


def test_holm_equals_that_of_statsmodels():
    p_values = np.random.default_rng(0).random(6) ** 3
    assert holm(p_values, [1] * 6) == pytest.approx(multipletests(p_values, method="holm")[1])


def test_weighted_holm_is_the_closure_of_weighted_bonferroni():
    p_values, weights = np.array([0.02, 0.011, 0.3, 0.015]), np.array([1.5, 1, 1, 1])
    subsets = [list(s) for size in range(1, 5) for s in combinations(range(4), size)]
    closed = [
        max(min(p_values[s] / weights[s]) * weights[s].sum() for s in subsets if i in s)
        for i in range(4)
    ]
    assert holm(p_values, weights) == pytest.approx(closed)


def test_the_verdict_is_holm_over_its_battery(reference):
    report = rc.backtest(reference, defaults.VERDICT_TESTS)
    frame, verdict = report.to_frame(), report.verdict[0.95]
    assert verdict.p_value == pytest.approx(4.5 * frame.p_value[frame.level == 0.95].min())
    assert (verdict.status, verdict.faults) == ("reject", ("independence", "shortfall"))


def test_seven_hits_in_250_days_reject_whatever_else_is_given():
    returns = calm(250)
    returns[[9, 50, 61, 130, 152, 204, 240]] = -2.4, -2.5, -2.5, -2.6, -2.7, -2.8, -3
    assert verdict_of(returns, pit=stats.norm.cdf(returns)).diagnosis[0] == "VaR too low"


@pytest.mark.parametrize("spec", ["garch+pot", "historical(window=250)", "gjr_garch(dist=t)"])
def test_a_pipeline_a_saved_file_and_arrays_get_the_same_verdict(sp500, tmp_path, spec):
    made = rc.Pipeline(spec, window=300).forecast(sp500.iloc[1500:2500])
    made.to_file(tmp_path / "f.csv")
    figures = ({0.99: each[0.99].to_numpy()} for each in (made.var, made.es))
    arrays = rc.Forecasts(made.returns.to_numpy(), *figures, made.pit.to_numpy())
    histories = (made, rc.read_forecasts(tmp_path / "f.csv"), arrays)
    verdicts = [rc.backtest(each, [], n_sims=999).verdict[0.99] for each in histories]
    assert len({(verdict.status, verdict.p_value, verdict.faults) for verdict in verdicts}) == 1


def test_neither_the_chosen_tests_nor_a_plugin_change_the_verdict(with_hits, isolated_registries):
    forecasts = with_hits(250, range(0, 250, 17))
    expected = rc.backtest(forecasts).verdict[0.99]

    @rc.backtests.register
    @attrs.frozen
    class Lenient(rc.Backtest):
        name = "kupiec"
        question = "coverage"

        def statistic(self, sample):
            return 0.0

    report = rc.backtest(forecasts, ["kupiec"], null="bernoulli", ties="random")
    assert attrs.evolve(report.verdict[0.99], reasons=expected.reasons) == expected
    assert expected.status == "reject"
    assert "hides riskcore_backtests.kupiec" in report.notices[0]


@pytest.mark.parametrize(
    ("days", "hits", "status"),
    [
        (1, [], "inconclusive"),
        (199, [], "inconclusive"),
        (199, [0], "inconclusive"),
        (200, [], "pass"),
        (250, [249], "pass"),
        (250, [125], "pass"),
        (50, range(50), "reject"),
        (2000, [], "reject"),
    ],
)
def test_a_short_or_empty_sample_is_never_rejected_for_lack_of_data(with_hits, days, hits, status):
    assert rc.backtest(with_hits(days, hits), []).verdict[0.99].status == status


@pytest.mark.slow
@pytest.mark.parametrize("replications", [pytest.param(600, marks=pytest.mark.size), 10_000])
@pytest.mark.parametrize("law", [stats.norm(), stats.t(4)], ids=["normal", "t4"])
def test_a_correct_model_is_rejected_at_most_5_percent_of_the_time(law, replications):
    tests = "kupiec christoffersen_ind christoffersen_cc spectral_ad berkowitz_tail mcneil_frey"
    tests += " loss_size"
    rng, var = np.random.default_rng(7), law.ppf(0.99)
    es = law.expect(lb=var, conditional=True)
    rejections = []
    for replication in range(replications):
        returns = law.rvs(250, random_state=rng)
        with_pit = rc.Forecasts(returns, {0.99: var}, {0.99: es}, pit=law.cdf(returns))
        # A seed shared by all would make the size hang on the luck of one set of null draws.
        settings = {"n_sims": 999, "seed": replication // 50}
        report = rc.backtest(with_pit, tests.split(), **settings)
        reports = [report, rc.backtest(with_pit._replace(pit=None), [], **settings)]
        statuses = [*report.to_frame().status, *(r.verdict[0.99].status for r in reports)]
        rejections.append(np.array(statuses) == "reject")
    print(dict(zip([*tests.split(), "verdict", "no PIT"], np.mean(rejections, 0), strict=True)))
    assert np.mean(rejections, axis=0).max() <= 0.05 + 2.6 * np.sqrt(0.05 * 0.95 / replications)


@pytest.fixture(scope="module")
def measure(pytestconfig):
    folder = pytestconfig.rootpath / "tests" / "benchmarks"
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return run_path(folder / "measure_verdict.py")


def test_the_manuals_table_measures_the_verdict_itself(measure):
    rng = np.random.default_rng(0)
    for fault in (None, *measure["FAULTS"]):
        four = measure["histories"]("skewed", 0.975, 250, fault, rng)
        verdicts = [rc.backtest(one, [], n_sims=999, seed=3).verdict[0.975] for one in four]
        assert measure["p_values"](four, 0.975, 3) == [verdict.p_value for verdict in verdicts]


@pytest.mark.parametrize("pit", [None, stats.norm.cdf, ranks_of], ids=["no", "exact", "ranks"])
@pytest.mark.parametrize(
    ("losses", "es"),
    [([4 * ES] * 4, ES), ([90.0], ES), ([2.4, 2.5, 2.6, 250.0], ES), ([2.4, 2.7], VAR + 1e-6)],
    ids=["four times ES", "one huge", "one huge of four", "ES is VaR"],
)
def test_es_is_judged_whatever_the_pit(losses, es, pit):
    returns = calm(250)
    returns[[20, 70, 170, 230][: len(losses)]] = -np.array(losses)
    verdict = verdict_of(returns, es, pit and pit(returns))
    assert (verdict.status, verdict.diagnosis[0]) == ("reject", "ES too low")


def test_historical_simulation_does_not_pass_crashes_beyond_its_window():
    returns = np.random.default_rng(1).normal(0, 0.01, 1250)
    returns[[600, 1100]] = -0.25, -0.4
    history = rc.Pipeline("historical", window=250).forecast(returns)
    assert "ES too low" in rc.backtest(history, []).verdict[0.99].diagnosis


@pytest.mark.parametrize(("es", "bound"), [(None, "VaR"), (10 * VAR, "ES")])
def test_a_loss_of_ten_times_is_no_pass_even_where_no_test_rejects(es, bound):
    returns = pd.Series(calm(4000), pd.bdate_range("2003-01-01", periods=4000))
    returns.iloc[np.random.default_rng(1).choice(4000, 40, replace=False)] = -2.5
    returns["2008-09-15"] = -10.01 * (es or VAR)
    verdict = verdict_of(returns, es)
    assert verdict.status == "inconclusive"
    assert verdict.diagnosis == (f"loss of 10 times {bound} on 2008-09-15",)


def test_ranks_do_not_vouch_for_a_loss_beyond_the_worst_scenario():
    returns = calm(250)
    returns[[20, 170]] = -2.5, -9
    assert "first index 170, the loss was beyond" in repr(
        verdict_of(returns, None, ranks_of(returns))
    )


@pytest.mark.parametrize("last", [0, 1e-300, 1e-12])
def test_one_loss_at_the_end_of_a_bounded_tail_does_not_decide_thousands_of_days(last):
    returns = np.random.default_rng(2).standard_normal(4000)
    pit = stats.norm.cdf(returns)
    pit[returns.argmin()] = last
    assert verdict_of(returns, pit=pit).status == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.975, 0.99])
def test_garch_and_pot_on_true_garch_returns_is_rejected_in_at_most_one_run_of_five(level):
    rejected = 0
    for shocks in np.random.default_rng(0).standard_normal((40, 5000)):
        returns, variance = [], 1e-4
        for shock in shocks:
            returns.append(shock * variance**0.5)
            variance = 2e-6 + 0.08 * returns[-1] ** 2 + 0.9 * variance
        history = rc.Pipeline("garch+pot").forecast(returns, [level])
        rejected += rc.backtest(history, [], n_sims=999).verdict[level].status == "reject"
    assert rejected <= 8


def test_pnl_without_a_loss_passes_only_once_its_signs_are_confirmed():
    pnl = np.abs(calm(250))
    statuses = [
        rc.backtest(rc.Forecasts(pnl, {0.99: 1.0}, pnl_positive=sign), []).verdict[0.99].status
        for sign in (None, "gain", "loss")
    ]
    assert statuses == ["inconclusive", "pass", "reject"]
