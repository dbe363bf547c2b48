"""Every result of R's packages in the market data's benchmarks/r_values.json, at its tolerance."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500
from scipy import stats

import riskcore as rc

LEVEL = 0.975


@cache
def percent_returns(index):
    return 100 * np.log(index.load()["Adj Close"]).diff().dropna()


def days_of(check):
    return int(check["input"].split("last")[1])


@cache
def ewma(days, without_sigma=False):
    """Forecasts by EWMA with t(6) shocks, made without riskcore."""
    returns, law = percent_returns(sp500), stats.t(6, scale=np.sqrt(4 / 6))
    variances = [np.mean(returns.iloc[:250] ** 2)]
    for value in returns.iloc[:-1]:
        variances.append(0.94 * variances[-1] + 0.06 * value**2)
    returns, sigma = returns.iloc[-days:], np.sqrt(variances[-days:])
    z = stats.t.ppf(1 - LEVEL, 6)
    es = np.sqrt(4 / 6) * stats.t.pdf(z, 6) * (6 + z**2) / (5 * (1 - LEVEL))
    return rc.Forecasts(
        returns,
        {LEVEL: sigma * law.ppf(LEVEL)},
        {LEVEL: sigma * es},
        pit=law.cdf(returns / sigma),
        sigma=None if without_sigma else sigma,
    )


def backtest(check):
    forecasts = ewma(days_of(check), check.get("without_sigma", False))
    report = rc.backtest(forecasts, [check["spec"]], n_sims=19, **check.get("options", {}))
    column, _, key = check["field"].partition(".")
    (value,) = report.to_frame()[column]
    return value[key] if key else value


def loss(check):
    forecasts = ewma(days_of(check))
    ranking = rc.compare(forecasts.returns, [forecasts], LEVEL, tests=["kupiec"]).to_frame()
    return ranking[f"{check['spec']}_loss"][0]


def predict(check):
    returns = percent_returns(sp500).iloc[-days_of(check) :]
    tomorrow = rc.Pipeline(check["spec"], window=1000).predict(returns, levels=[LEVEL, 0.99])
    return {"var99": tomorrow.var[0.99], "es975": tomorrow.es[LEVEL]}[check["field"]]


def roll(check):
    returns = percent_returns(sp500).iloc[-days_of(check) :]
    return rc.Pipeline(check["spec"], window=1000).forecast(returns, levels=[0.99]).var[0.99]


def pair():
    return pd.DataFrame({"SP": percent_returns(sp500), "NQ": percent_returns(nasdaq)}).iloc[-250:]


def copula_fit(check):
    return getattr(rc.fit_copula(pair(), check["spec"]), check["field"])


def copula_gof(check):
    return rc.copula_gof(pair(), check["spec"], check["field"], n_boot=1).statistic


KINDS = {kind.__name__: kind for kind in (backtest, loss, predict, roll, copula_fit, copula_gof)}


@pytest.fixture(scope="module")
def checks(market_data):
    return json.loads((market_data / "benchmarks" / "r_values.json").read_text("utf-8"))["checks"]


def test_no_kind_of_result_is_left_out(checks):
    assert {check["kind"] for check in checks} == set(KINDS)


@pytest.mark.parametrize("kind", KINDS)
def test_results_agree_with_r(checks, kind):
    for check in checks:
        if check["kind"] == kind:
            np.testing.assert_allclose(
                KINDS[kind](check),
                check["value"],
                check["rtol"],
                check["atol"],
                err_msg=f"{check['spec']}: {check['field']} on {check['input']}",
            )


def test_conditional_coverage_differs_from_rugarch_by_the_first_day_only():
    whole = ewma(250)
    rest = rc.Forecasts(whole.returns.iloc[1:], {LEVEL: whole.var[LEVEL].iloc[1:]})
    ours = statistic(whole, "christoffersen_cc")
    independence = statistic(whole, "christoffersen_ind")
    assert ours == pytest.approx(statistic(rest, "kupiec") + independence)
    assert ours != pytest.approx(statistic(whole, "kupiec") + independence)


def test_unlike_that_of_gas_dq_is_the_same_in_money():
    percent, spec = ewma(250), "dq(lags=4, regressors=[var, squared_returns])"
    money = rc.Forecasts(1e6 * percent.returns, {LEVEL: 1e6 * percent.var[LEVEL]})
    assert statistic(money, spec) == pytest.approx(statistic(percent, spec))


def statistic(forecasts, spec):
    return rc.backtest(forecasts, [spec], n_sims=19).to_frame().statistic[0]
