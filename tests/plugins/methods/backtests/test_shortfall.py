import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import vetted.es
from scipy import stats

import riskcore as rc
import riskcore.testing

SPECS = [
    "acerbi_szekely",
    "acerbi_szekely(variant=z1)",
    "acerbi_szekely(variant=z2)",
    "bayer_dimitriadis",
    "bayer_dimitriadis(variant=auxiliary)",
    "bayer_dimitriadis(variant=intercept)",
    "e_backtest",
    "e_backtest(measure=var, betting=grel)",
    "e_backtest(measure=es, betting=gree)",
    "embrechts",
    "embrechts(select=quantile)",
    "embrechts(select=both)",
    "es_regression",
    "es_regression(lags=0)",
    "es_regression(lags=3, standardised=True)",
    "mcneil_frey",
    "mcneil_frey(select=quantile)",
    "nolde_ziegel",
    "nolde_ziegel(alternative=greater)",
    "nolde_ziegel(variant=general)",
    "nolde_ziegel(variant=general, alternative=greater)",
]


def columns(forecasts, level=0.95):
    series = forecasts.returns, forecasts.var[level], forecasts.es[level], forecasts.sigma
    return [each.to_numpy() for each in series]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.slow
@pytest.mark.size
def test_every_variant_conforms(spec):
    assert "batch_twin_agrees" in riskcore.testing.check(spec)


@pytest.mark.parametrize("returns", [[0.1], [-3.0], [-3.0, 0.2], [0.0] * 5, [-3, 1, -2, 0, -4.0]])
def test_very_short_samples_give_a_number_or_a_reason(returns):
    forecasts = rc.Forecasts(returns, {0.95: 1.6}, {0.95: 2.0}, sigma=np.ones(len(returns)))
    frame = rc.backtest(forecasts, SPECS, n_sims=999).to_frame()
    assert set(frame.status) <= {"pass", "reject", "undefined"}
    assert (frame.p_value.isna() == (frame.status == "undefined")).all()


@pytest.mark.parametrize("returns", [[0.1], [0.0] * 5])
def test_a_very_short_sample_without_a_hit_is_never_rejected(returns):
    forecasts = rc.Forecasts(returns, {0.95: 1.6}, {0.95: 2.0}, sigma=np.ones(len(returns)))
    assert "reject" not in set(rc.backtest(forecasts, SPECS, n_sims=999).to_frame().status)


@pytest.mark.parametrize(
    ("spec", "value"),
    [
        ("es_regression", 9.953063),
        ("es_regression(standardised=True)", 8.420619),
        ("embrechts", -0.004114728),
        ("embrechts(select=quantile)", -0.005481701),
        ("embrechts(select=both)", (0.004114728 + 0.005481701) / 2),
    ],
)
def test_the_reference_sample_gives_the_known_statistic(reference, row_of, spec, value):
    row = row_of(reference, spec, 0.95, n_sims=199)
    assert row.statistic == pytest.approx(value, rel=1e-5)
    assert row.status == "reject"


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_es_regression_is_the_f_test_of_statsmodels(reference, row_of, lags):
    returns, var, es, _ = columns(reference)
    days = np.array([t for t in range(lags, 1000) if returns[t] < -var[t]])
    x = np.column_stack([np.ones(len(days)), *(returns[days - h] for h in range(1, lags + 1))])
    peer = sm.OLS(-returns[days] - es[days], x).fit().f_test(np.eye(lags + 1))
    row = row_of(reference, f"es_regression(lags={lags})", 0.95, n_sims=19)
    assert (row.statistic, row.p_asymptotic) == pytest.approx((peer.fvalue, peer.pvalue))


def test_es_regression_is_undefined_when_the_days_before_the_hits_are_alike(row_of):
    returns = np.zeros(100)
    returns[[10, 30, 50, 70]] = -2, -3, -4, -2.5
    row = row_of(rc.Forecasts(returns, {0.95: 1.6}, {0.95: 2.0}), "es_regression")
    assert (row.status, row.note) == ("undefined", "needs returns before the hits that differ")


def with_tail_sd(reference, tail_sd):
    returns, var, es, sigma = columns(reference)
    return rc.Forecasts(returns, {0.95: var}, {0.95: es}, sigma=sigma, extras={"sd": tail_sd})


def test_mcneil_frey_divides_by_the_named_standard_deviation_of_the_tail(reference, row_of):
    returns, var, es, sigma = columns(reference)
    tail_sd = sigma * np.linspace(0.3, 0.9, 1000)
    test = rc.backtests.create("mcneil_frey(tail_sd=sd)")
    expected = stats.ttest_1samp(((returns + es) / tail_sd)[returns < -var], 0).statistic
    row = row_of(with_tail_sd(reference, tail_sd), test, n_sims=99)
    assert (row.statistic, row.note) == (pytest.approx(expected), "")
    sample = rc.Sample(1000, 0.05, {"returns": returns, "var": var, "es": es, "sd": tail_sd})
    assert test.statistic_batch(rc.SampleBatch.of(sample)) == pytest.approx([expected])


def test_mcneil_frey_names_a_standard_deviation_that_is_missing_or_zero(reference, row_of):
    missing = row_of(reference, "mcneil_frey(tail_sd=sd)", 0.95)
    zero = row_of(with_tail_sd(reference, np.arange(1000.0)), "mcneil_frey(tail_sd=sd)")
    assert (missing.status, zero.status) == ("skipped", "undefined")
    assert '"sd"' in missing.note
    assert '"sd"' in zero.note


@pytest.mark.parametrize("variant", ["z1", "z2"])
def test_acerbi_szekely_agrees_with_vetted_in_statistic_and_p_value(row_of, variant):
    sigma = np.linspace(1, 2, 500)
    returns = 1.06 * sigma * np.random.default_rng(3).standard_normal(500)
    var, es = sigma * stats.norm.ppf(0.975), sigma * stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025
    peer = vetted.es.acerbi_szekely(
        returns, var, es, sampler=lambda rng, n: sigma * rng.standard_normal((n, 500))
    )
    row = row_of(
        rc.Forecasts(returns, {0.975: var}, {0.975: es}), f"acerbi_szekely(variant={variant})"
    )
    assert row.statistic == pytest.approx(peer.detail[variant])
    p_value = peer.p_value if variant == "z2" else peer.detail["p_z1"]
    assert row.p_value == pytest.approx(p_value, abs=0.02)


@pytest.mark.parametrize("var", [1.3, stats.norm.ppf(0.95), 1.9])
def test_the_minimally_biased_statistic_has_its_closed_form_on_normal_quantiles(row_of, var):
    returns = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    es = stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    excess = stats.norm.pdf(var) - var * stats.norm.sf(var)
    row = row_of(rc.Forecasts(returns, {0.95: var}, {0.95: es}), "acerbi_szekely", n_sims=19)
    assert row.statistic == pytest.approx(1 - (var + excess / 0.05) / es, abs=1e-4)


def expect_vetteds_calibration(forecasts, level, row_of):
    returns, var, es, sigma = columns(forecasts, level)
    peer = vetted.es.conditional_calibration(returns, var, es, 1 - level, scale=sigma)
    for options, p_value in {
        "variant=simple": peer.p_value,
        "variant=general": peer.detail["p_general_two_sided"],
        "alternative=greater": peer.detail["p_simple_one_sided"],
        "variant=general, alternative=greater": peer.detail["p_general_one_sided"],
    }.items():
        row = row_of(forecasts, f"nolde_ziegel({options})", level, n_sims=19)
        assert row.p_asymptotic == pytest.approx(p_value, rel=1e-7)


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_nolde_ziegel_agrees_with_vetted(reference, row_of, level):
    expect_vetteds_calibration(reference, level, row_of)


def test_nolde_ziegel_agrees_with_vetted_on_the_forecasts_of_esback(market_data, row_of):
    data = pd.read_csv(market_data / "sp500_var_es_forecasts.csv")
    forecasts = rc.Forecasts(data.r, {0.975: -data.q}, {0.975: -data.e}, sigma=data.s)
    expect_vetteds_calibration(forecasts, 0.975, row_of)


def test_nolde_ziegel_does_not_reject_a_year_without_hits(row_of):
    sigma = np.linspace(1, 2, 250)
    forecasts = rc.Forecasts(np.zeros(250), {0.99: 2.33 * sigma}, {0.99: 2.67 * sigma})
    assert row_of(forecasts, "nolde_ziegel").status == "undefined"
    assert row_of(forecasts, "nolde_ziegel(alternative=greater)").status == "pass"


def test_the_bootstraps_kernel_gives_the_t_statistics_of_the_resamples():
    from riskcore_backtests.mcneil_frey import _t_statistics
    from riskcore_backtests.shortfall_kernel import resampled_t

    rng = np.random.default_rng(0)
    residuals, picks = rng.normal(size=4), rng.integers(4, size=(500, 4))
    plain = _t_statistics(residuals[picks], 0.3)
    assert np.isnan(plain).any()
    np.testing.assert_allclose(resampled_t(residuals, picks, 0.3), plain, rtol=1e-12)
