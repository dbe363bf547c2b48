import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from vetted.var import dynamic_quantile

import riskcore as rc
from riskcore_backtests.dq import Dq
from riskcore_backtests.dq_logit import DqLogit


def lagged(hits, lags):
    return np.column_stack([hits[lags - h : -h] for h in range(1, lags + 1)])


def plain_and_batch(test, batch):
    return np.array([test.statistic(sample) for sample in batch]), test.statistic_batch(batch)


@pytest.mark.parametrize("level", [0.95, 0.99])
@pytest.mark.parametrize("lags", [1, 4])
@pytest.mark.parametrize("regressors", ["var", ["var", "squared_returns"]])
def test_dq_equals_that_of_vetted(reference, row_of, level, lags, regressors):
    peer = dynamic_quantile(
        reference.returns,
        reference.var[level],
        1 - level,
        lags,
        squared_pnl_lag=regressors != "var",
    )
    row = row_of(reference, Dq(lags, regressors), level, n_sims=99)
    expected = peer.statistic, peer.p_value
    assert (row.statistic, row.p_asymptotic) == pytest.approx(expected, rel=1e-8, abs=0)


def test_the_simulated_p_value_of_dq_agrees_with_that_of_vetted(row_of):
    rng = np.random.default_rng(3)
    sigma = rng.uniform(1, 2, 250)
    returns, var = sigma * rng.standard_normal(250), 1.645 * sigma
    peer = dynamic_quantile(returns, var, 0.05, pvalue="monte_carlo")
    row = row_of(rc.Forecasts(returns, {0.95: var}), "dq(lags=4, regressors=var)")
    assert 0.05 < peer.p_value < 0.95
    assert row.p_value == pytest.approx(peer.p_value, abs=0.03)
    assert "approximate" in row.note


def test_returns_enter_from_the_day_before_and_an_extra_from_the_same_day(reference, row_of):
    returns, vix = reference.returns.to_numpy(), np.random.default_rng(0).random(1000)
    forecasts = rc.Forecasts(returns, {0.95: reference.var[0.95].to_numpy()}, extras={"vix": vix})
    design = sm.add_constant(np.column_stack([returns[:-1], vix[1:]]))
    fitted = sm.OLS(forecasts.hits[0.95].to_numpy()[1:] - 0.05, design).fit().fittedvalues
    row = row_of(forecasts, "dq(lags=0, regressors=[returns, vix])", n_sims=99)
    assert row.statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95))
    assert row.p_asymptotic == pytest.approx(stats.chi2.sf(row.statistic, 3))


def test_a_constant_var_changes_neither_dq_nor_its_p_values(with_hits, row_of):
    forecasts, numbers = with_hits(250, [3, 5, 90, 200]), ["statistic", "p_value", "p_asymptotic"]
    without, with_var = row_of(forecasts, "dq"), row_of(forecasts, "dq(regressors=var)")
    assert list(with_var[numbers]) == pytest.approx(list(without[numbers]))


def test_without_hits_both_tests_have_closed_forms(with_hits, row_of):
    forecasts = with_hits(250, [])
    assert row_of(forecasts, "dq", n_sims=99).statistic == pytest.approx(245 * 0.01 / 0.99)
    assert row_of(forecasts, "dq_logit", n_sims=99).statistic == pytest.approx(-490 * np.log(0.99))


def test_a_missing_extra_skips_dq_and_is_named(reference, row_of):
    row = row_of(reference, "dq(regressors=vix)")
    assert row.status == "skipped"
    assert '"vix"' in row.note


@pytest.mark.parametrize("regressors", ["hits", "pit", 3, None, "", ["var", "var"], [["var"]]])
def test_outcomes_repeats_and_other_things_are_refused_as_regressors(regressors):
    with pytest.raises(rc.InputError, match="regressors="):
        Dq(regressors=regressors)


@pytest.mark.parametrize(("days", "rate"), [(16, 0.1), (16, 0.5), (40, 0.9), (250, 0.05)])
@pytest.mark.parametrize(
    "test", [Dq(), Dq(2, ["var", "squared_returns", "vix"]), DqLogit(), DqLogit(2)], ids=repr
)
def test_batch_twins_agree_closely_enough_to_find_ties(test, days, rate):
    rng = np.random.default_rng(days)
    columns = {name: rng.random((100, days)) for name in ("returns", "var", "vix")}
    columns["hits"] = (rng.random((100, days)) < rate).astype(float)
    columns["var"][::3] = 0.02
    plain, twin = plain_and_batch(test, rc.SampleBatch(100, days, 0.05, columns))
    assert twin == pytest.approx(plain, rel=1e-9, abs=1e-9)


def test_dq_logit_equals_the_fit_of_statsmodels_where_one_exists(reference, row_of):
    hits = reference.hits[0.95].to_numpy(float)
    fit = sm.Logit(hits[5:], sm.add_constant(lagged(hits, 5))).fit(disp=False)
    ratio = 2 * (fit.llf - stats.bernoulli.logpmf(hits[5:], 0.05).sum())
    row = row_of(reference, "dq_logit", 0.95, n_sims=99)
    assert (row.statistic, row.p_asymptotic) == pytest.approx((ratio, stats.chi2.sf(ratio, 6)))


@pytest.mark.parametrize("positions", [[50], [0], [99], [10, 11, 40], [97, 98, 99], range(100)])
def test_dq_logit_with_one_lag_is_the_markov_test_even_if_separated(with_hits, row_of, positions):
    forecasts = with_hits(100, positions)
    expected = row_of(forecasts, "christoffersen_cc").statistic
    row = row_of(forecasts, "dq_logit(lags=1)", n_sims=99)
    assert row.statistic == pytest.approx(expected, rel=1e-9)
