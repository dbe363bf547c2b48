import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import riskcore as rc
from riskcore_forecasters.markov_garch.likelihood import log_likelihood
from riskcore_forecasters.markov_garch.mixture import Mixture

# R's MSGARCH on its Swiss index: (ω, α, β) twice, P₁₁ and P₂₂.
IN_R = (0.021632, 0.087024, 0.881494, 0.020660, 0.005396, 0.994041, 0.978348, 1 - 0.998703)
HEIGHT_IN_R = -3389.296243


def by_definition(y, estimates):
    """Give the log-likelihood, and tomorrow's chances and volatilities of the regimes."""
    (omega, alpha, beta), (p11, p22) = np.reshape(estimates[:6], (2, 3)).T, estimates[6:]
    moves = np.array([[p11, 1 - p11], [1 - p22, p22]])
    chances, height = np.array([1 - p22, 1 - p11]) / (2 - p11 - p22), 0.0
    h = omega + alpha * y[0] ** 2 + beta * omega / (1 - alpha - beta)
    for x in y[1:]:
        joint = chances * np.exp(-(x**2) / (2 * h)) / np.sqrt(2 * np.pi * h)
        height += np.log(joint.sum())
        chances, h = joint / joint.sum() @ moves, omega + alpha * x**2 + beta * h
    return height, chances, np.sqrt(h)


def compiled(y, point):
    scores = np.empty((8, len(y) - 1))
    return log_likelihood(y**2, point, scores, np.empty(3)), scores.sum(axis=1)


def point_of(estimates):
    omega, alpha, beta = np.reshape(estimates[:6], (2, 3)).T
    regimes = np.log([omega / (1 - beta), 1 - alpha / (1 - beta), 1 - beta]).T
    return np.append(regimes, -special.logit(estimates[6:]))


def test_the_likelihood_and_its_maximum_are_those_of_msgarch(market_data):
    y = pd.read_csv(market_data / "benchmarks/smi_msgarch.csv.gz")["ret"].to_numpy()
    assert compiled(y, point_of(IN_R))[0] == pytest.approx(HEIGHT_IN_R, abs=1e-5)
    *estimates, height = rc.Pipeline("markov_garch", window=len(y)).predict(y).params.values()
    assert height == pytest.approx(HEIGHT_IN_R, abs=2e-3)
    np.testing.assert_allclose(estimates, IN_R, atol=2e-3)


def test_the_forecast_is_the_mixture_from_hamiltons_filter(sp500):
    y = sp500.to_numpy()[2000:2501]
    forecasts = rc.Pipeline("markov_garch", window=500).forecast(y, [0.975])
    *estimates, stated = forecasts.params.iloc[0]
    height, chances, sigmas = by_definition(y[:-1], estimates)
    assert stated == pytest.approx(height)
    var, es = forecasts.var[0.975].iloc[0], forecasts.es[0.975].iloc[0]
    assert chances @ stats.norm.cdf(-var, scale=sigmas) == pytest.approx(0.025)
    tail, _ = integrate.quad(lambda x: x * chances @ stats.norm.pdf(x, scale=sigmas), -1, -var)
    assert es == pytest.approx(-tail / 0.025)
    assert forecasts.pit.iloc[0] == pytest.approx(chances @ stats.norm.cdf(y[-1], scale=sigmas))
    assert forecasts.extras["turbulent"].iloc[0] == pytest.approx(chances[sigmas.argmax()])


def test_the_scores_sum_to_the_gradient(sp500):
    y, point = 100 * sp500.to_numpy()[:300], point_of((0.1, 0.1, 0.8, 0.5, 0.2, 0.7, 0.9, 0.6))
    numerical = optimize.approx_fprime(point, lambda at: compiled(y, at)[0], 1e-6)
    np.testing.assert_allclose(compiled(y, point)[1], numerical, atol=1e-4)


@pytest.mark.parametrize("figures", [(1.0, 1.0, 0.3), (0.01, 5.0, 0.001), (0.5, 2.0, 0.999)])
def test_quantiles_invert_the_mixture(figures):
    law, p = Mixture(*figures), np.array([1e-12, 0.0005, 0.01, 0.3, 0.5, 0.9])
    np.testing.assert_allclose(law.cdf(law.quantiles(p)), p, rtol=1e-10)
    assert [law.quantile(one) for one in p] == list(law.quantiles(p))


def test_no_regime_collapses_onto_returns_of_zero(sp500):
    y = sp500.to_numpy()[:500] * (np.arange(500) % 5 < 3)
    y[-30:] = 0
    prediction = rc.Pipeline("markov_garch", window=500).predict(y, [0.99])
    assert prediction.var[0.99] >= stats.norm.ppf(0.99) * np.sqrt(0.005 * np.mean(y**2))
    assert np.isfinite(prediction.params["log_likelihood"])


def test_a_short_window_is_refused_with_one_that_works(sp500):
    with pytest.raises(rc.InputError, match="at least 20 days"):
        rc.forecasters.create("markov_garch").fit(rc.Window(sp500.to_numpy()[:19]))
    assert rc.Pipeline("markov_garch", window=20).predict(sp500[:20]).var[0.99] > 0
