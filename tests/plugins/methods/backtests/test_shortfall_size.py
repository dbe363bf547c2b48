import numpy as np
import pytest
from scipy import stats

import riskcore as rc

SPECS = [
    "acerbi_szekely",
    "bayer_dimitriadis(variant=intercept)",
    "embrechts",
    "es_regression",
    "mcneil_frey(select=quantile)",
    "nolde_ziegel",
]
DAYS, REPLICATIONS = 250, 600


def garch_path(law, rng):
    shocks, variance = law.rvs(DAYS, random_state=rng), np.ones(DAYS)
    for day in range(1, DAYS):
        variance[day] = 0.05 + (0.85 + 0.1 * shocks[day - 1] ** 2) * variance[day - 1]
    return np.sqrt(variance), shocks


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.norm(), stats.t(4, loc=0.1, scale=0.5**0.5)], ids=["z", "t"])
def test_a_correct_garch_forecast_is_not_rejected_more_often_than_nominal(law):
    rng, var = np.random.default_rng(0), -law.ppf(0.05)
    es, rejections = -law.expect(ub=-var, conditional=True), np.zeros(len(SPECS))
    for seed in range(REPLICATIONS):
        sigma, shocks = garch_path(law, rng)
        forecasts = rc.Forecasts(
            sigma * shocks, {0.95: sigma * var}, {0.95: sigma * es}, sigma=sigma
        )
        status = rc.backtest(forecasts, SPECS, n_sims=99, seed=seed).to_frame().status
        assert "error" not in set(status)
        rejections += (status == "reject").to_numpy()
    low, high = stats.binom.ppf([1e-5, 0.999], REPLICATIONS, 0.05)
    assert ((low / 2 <= rejections) & (rejections <= high)).all(), rejections
