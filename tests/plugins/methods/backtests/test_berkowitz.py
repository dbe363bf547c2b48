import numpy as np
import pytest
from scipy import linalg, optimize, stats
from statsmodels.regression.linear_model import OLS

import riskcore as rc


def statistic(spec, z):
    return rc.backtests.create(spec).statistic(rc.Sample(len(z), 0.05, {"pit": stats.norm.cdf(z)}))


def profile(rho, z):
    """The multivariate normal log-likelihood, at the GLS mean and variance."""
    correlation = linalg.toeplitz(rho ** np.arange(len(z)))
    weights = np.linalg.solve(correlation, np.ones(len(z)))
    y = z - weights @ z / weights.sum()
    variance = y @ np.linalg.solve(correlation, y) / len(z)
    return -(len(z) * (np.log(2 * np.pi * variance) + 1) + np.linalg.slogdet(correlation)[1]) / 2


@pytest.mark.parametrize("days", [3, 4, 6, 30])
@pytest.mark.parametrize("rho", [-0.95, 0.0, 0.5, 1.0])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_ar1_fit_finds_the_maximum_of_a_grid_search(days, rho, seed):
    z = 0.4 * np.random.default_rng((days, seed)).standard_normal(days)
    for day in range(1, days):
        z[day] += rho * z[day - 1]
    grid = np.tanh(np.linspace(-8, 8, 161))
    at = np.argmax([profile(r, z) for r in grid])
    best = -optimize.minimize_scalar(
        lambda r: -profile(r, z), bounds=grid[[at - 1, at + 1]], options={"xatol": 1e-11}
    ).fun
    assert statistic("berkowitz", z) == pytest.approx(2 * (best - stats.norm.logpdf(z).sum()))
    assert statistic("berkowitz_ind", z) == pytest.approx(2 * (best - profile(0.0, z)), abs=1e-7)


def test_the_general_test_is_the_likelihood_ratio_of_least_squares():
    z = 1.2 * np.random.default_rng(0).standard_normal(200)
    design = [[1, z[t - 1], z[t - 2], *z[t - 3 : t] ** 2] for t in range(3, 200)]
    expected = 2 * (OLS(z[3:], design).fit().llf - stats.norm.logpdf(z[3:]).sum())
    assert statistic("berkowitz_general(lags=2, squared_lags=3)", z) == pytest.approx(expected)


def test_a_constant_pit_rejects_the_distribution_and_says_nothing_of_independence(row_of):
    forecasts = rc.Forecasts(np.zeros(100), {0.99: 1.0}, pit=np.full(100, 0.3))
    names = ("berkowitz", "berkowitz_general", "berkowitz_ind")
    statuses = [row_of(forecasts, name, n_sims=99).status for name in names]
    assert statuses == ["reject", "reject", "undefined"]
