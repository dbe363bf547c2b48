import numpy as np
import pandas as pd
import pytest
from arch.univariate import EWMAVariance
from scipy import stats

import riskcore as rc
from riskcore_models.garch_plain import log_likelihood


@pytest.mark.parametrize(
    ("spec", "hits", "var", "es"),
    [
        ("constant", [196, 94], 0.019798, 0.022709),
        ("constant(dist=t)", [240, 64], 0.027149, 0.047732),
        ("garch", [232, 90], 0.047308, 0.054296),
        ("garch(dist=t)", [244, 61], 0.057810, 0.078104),
        ("gjr_garch", [216, 84], 0.040249, 0.046152),
        ("gjr_garch(dist=t)", [235, 56], 0.048460, 0.064310),
    ],
)
def test_daily_refits_on_the_sp500_give_the_reference_figures(sp500, spec, hits, var, es):
    forecasts = rc.Pipeline(spec).forecast(sp500, [0.95, 0.99])
    count_slack, slack = (0, {"abs": 5e-7}) if spec == "constant" else (2, {"rel": 0.005})
    found = [(forecasts.returns < -forecasts.var[level]).sum() for level in (0.95, 0.99)]
    assert len(forecasts.returns) == 4030
    assert not forecasts.notices
    assert found == pytest.approx(hits, abs=count_slack)
    assert forecasts.var[0.99].iloc[-1] == pytest.approx(var, **slack)
    assert forecasts.es[0.99].iloc[-1] == pytest.approx(es, **slack)


def test_garch_gives_the_published_dem2gbp_benchmark(market_data):
    returns = pd.read_csv(market_data / "dem2gbp.csv").iloc[:, 0].to_numpy(float)
    params = rc.models.create("garch").fit(returns).params
    published = {"mu": -0.00619041, "omega": 0.0107614, "alpha": 0.153134, "beta": 0.805974}
    # The benchmark's start value moves with μ, and ours does not.
    assert params == pytest.approx(published, rel=1e-3, abs=2e-5)
    assert log_likelihood(params, returns) == pytest.approx(-1106.608, abs=2e-3)


def test_ewma_is_archs_riskmetrics_started_at_the_mean_square(sp500):
    returns = 100 * sp500.to_numpy()[:60]
    peer = EWMAVariance(0.94)
    bounds, expected = peer.variance_bounds(returns), np.empty(60)
    peer.compute_variance(np.empty(0), returns, expected, np.mean(returns**2), bounds)
    mean, sigma = rc.models.create("ewma").filter(returns)
    assert not mean.any()
    assert sigma[:-1] ** 2 == pytest.approx(expected)
    assert sigma[-1] ** 2 == pytest.approx(0.94 * expected[-1] + 0.06 * returns[-1] ** 2)


@pytest.mark.parametrize("first", [0, 1000, 4000])
def test_constant_t_is_scipys_maximum_likelihood_fit(sp500, first):
    returns = 100 * sp500.to_numpy()[first : first + 1000]
    params = rc.models.create("constant(dist=t)").fit(returns).params
    nu, mu, scale = stats.t.fit(returns)
    expected = {"mu": mu, "sigma": scale * np.sqrt(nu / (nu - 2)), "nu": nu}
    assert params == pytest.approx(expected, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(("law", "nu"), [(stats.cauchy, 2.05), (stats.uniform, 500.0)])
def test_constant_t_is_the_best_fit_at_the_bound_of_nu(law, nu):
    returns = law.rvs(size=1000, random_state=0)
    params = rc.models.create("constant(dist=t)").fit(returns).params
    _, mu, scale = stats.t.fit(returns, fdf=nu)
    expected = {"mu": mu, "sigma": scale * np.sqrt(nu / (nu - 2)), "nu": nu}
    assert params == pytest.approx(expected, rel=1e-3, abs=1e-4)
