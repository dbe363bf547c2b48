import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import riskcore as rc

P = 0.05


def market(seed, days=400, decimals=12, scale=1.0):
    rng = np.random.default_rng(seed)
    sigma = np.exp(0.3 * rng.standard_normal(days))
    returns = (scale * sigma * rng.standard_normal(days)).round(decimals)
    var = 1.645 * sigma * rng.uniform(0.9, 1.1, days)
    return returns, var.round(decimals), (2.063 * sigma).round(decimals)


def run(returns, var, es, variant, **settings):
    forecasts = rc.Forecasts(returns, {0.95: var}, {0.95: es})
    report = rc.backtest(forecasts, [f"bayer_dimitriadis(variant={variant})"], **settings)
    return report.to_frame().iloc[0]


def plain_fit(y, u, x):
    """Minimise the loss over the tail mean's line, with the quantile's by a linear program."""
    top, design = y.max(), np.column_stack([np.ones(len(y)), u])

    def surrogate(e):
        bounds = np.outer(-1 / e, [P - 1, P])
        dual = optimize.linprog(top - y, A_eq=design.T, b_eq=[0, 0], bounds=bounds)
        q = -design @ dual.eqlin.marginals
        return q + np.minimum(y - top - q, 0) / P

    def loss(line):
        e = x @ line - top
        return np.mean(surrogate(e) / e + np.log(-e)) if e.max() < 0 else np.inf

    start = [-0.1, 0.9][: x.shape[1]]
    best = optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-6})
    return best.x, x @ best.x - top, surrogate(x @ best.x - top)


@pytest.mark.parametrize(
    ("variant", "seed", "decimals"), [("strict", 0, 12), ("auxiliary", 1, 12), ("strict", 2, 1)]
)
def test_the_wald_statistic_is_that_of_a_general_optimiser(variant, seed, decimals):
    returns, var, es = market(seed, decimals=decimals)
    x = np.column_stack([np.ones(len(es)), -es])
    line, e, z = plain_fit(returns, var if variant == "auxiliary" else es, x)
    bread = np.linalg.inv(x.T / e**2 @ x)
    covariance = bread @ (x.T * es**2 / e**4 @ x) @ bread * np.mean(((z - e) / es) ** 2)
    wald = (line - [0, 1]) @ np.linalg.solve(covariance, line - [0, 1])
    row = run(returns, var, es, variant, n_sims=19)
    assert [row.details["intercept"], row.details["slope"]] == pytest.approx(line, abs=1e-5)
    assert row.statistic == pytest.approx(wald, 1e-3)


def test_the_intercept_statistic_is_that_of_a_general_optimiser():
    returns, var, es = market(3)
    (intercept,), _, z = plain_fit(returns + es, es, np.ones((len(es), 1)))
    row = run(returns, var, es, "intercept", n_sims=19)
    assert row.details["intercept"] == pytest.approx(intercept, abs=1e-5)
    assert row.statistic == pytest.approx(intercept * np.sqrt(len(z)) / z.std(), rel=1e-3)


def test_with_a_constant_forecast_only_the_intercept_is_defined():
    returns, _, _ = market(4)
    assert run(returns, 1.6, 2.0, "strict").status == "undefined"
    intercept = run(returns, 1.6, 2.0, "intercept", n_sims=19).details["intercept"]
    assert intercept == pytest.approx(2.0 + np.sort(returns)[:20].mean())


def test_it_is_undefined_with_under_five_expected_hits():
    row = run(*market(5, days=99), "strict")
    assert (row.status, row.note) == ("undefined", "needs enough days to expect 5 hits")


@pytest.mark.parametrize("variant", ["strict", "auxiliary", "intercept"])
def test_a_forecast_that_is_a_quarter_too_low_is_rejected(variant):
    assert run(*market(6, days=1000, scale=4 / 3), variant, n_sims=199).status == "reject"


@pytest.mark.parametrize("variant", ["strict", "auxiliary", "intercept"])
def test_it_is_undefined_without_a_hit(variant):
    returns, var, es = market(7)
    row = run(returns / 10, var, es, variant)
    assert (row.status, row.note) == ("undefined", "needs at least one hit")
    batch = rc.SampleBatch(2, 400, P, {"returns": returns / [[10], [1]], "var": var, "es": es})
    values = rc.backtests.create(f"bayer_dimitriadis(variant={variant})").statistic_batch(batch)
    assert list(np.isnan(values)) == [True, False]


@pytest.mark.parametrize(
    ("days", "esback"),
    [(np.s_[:], 0.00056), (np.s_[:1000], 0.83), (np.s_[-1000:], 0.099), (np.s_[-250:], 0.37)],
)
def test_the_asymptotic_p_value_is_that_of_esback(market_data, row_of, days, esback):
    data = pd.read_csv(market_data / "sp500_var_es_forecasts.csv")[days]
    forecasts = rc.Forecasts(data.r, {0.975: data.q}, {0.975: data.e})
    row = row_of(forecasts, "bayer_dimitriadis", n_sims=19)
    assert stats.chi2.isf(row.p_asymptotic, 2) == pytest.approx(stats.chi2.isf(esback, 2), abs=0.1)
    assert row.p_asymptotic == pytest.approx(esback, rel=0.05)


def test_with_a_constant_forecast_the_standard_error_is_that_of_a_normal_tail_mean():
    days, z = 20_000, stats.norm.ppf(P)
    mean, variance = stats.truncnorm.stats(-np.inf, z)
    error = np.sqrt((variance + (1 - P) * (z - mean) ** 2) / (P * days))
    returns = stats.norm.ppf((np.arange(days) + 0.5) / days)
    row = run(returns, -z, -mean - 2 * error, "intercept", n_sims=19)
    assert stats.norm.ppf(row.p_asymptotic) == pytest.approx(-2, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["strict", "auxiliary", "intercept"])
def test_the_asymptotic_p_value_seldom_rejects_a_correct_model(variant):
    spec = f"bayer_dimitriadis(variant={variant})"
    study = rc.study(spec, "garch(scale=1)", 1000, 0.975, 500, p_values="asymptotic")
    assert study.to_frame().undefined[0] < 0.01
    assert study.to_frame().rejection_rate[0] < 0.08
