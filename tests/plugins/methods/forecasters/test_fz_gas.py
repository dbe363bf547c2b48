import math

import numpy as np
import pandas as pd
import pytest

import riskcore as rc
from riskcore_forecasters.fz_gas.kernels import last_factor, mean_losses

PUBLISHED = (0.99463, 0.006915, -1.18609, -1.81584)


def by_definition(y, p, beta, gamma, a, b, cap=math.inf):
    """Give each day's FZ0 loss, and tomorrow's κ."""
    kappa, losses = 0.0, []
    for x in y.tolist():
        v, e = a * math.exp(kappa), b * math.exp(kappa)
        losses.append(-(x < v) * (v - x) / (p * e) + v / e + math.log(-e) - 1)
        kappa = beta * kappa + min(gamma / e * ((x < v) * x / p - e), cap - gamma)
    return np.array(losses), kappa


@pytest.fixture(scope="module")
def paper(market_data):
    """The returns of Patton, Ziegel and Chen (2019), and the number of them before 2000."""
    prices = pd.read_csv(market_data / "benchmarks/sp500_index_1990_2022.csv.gz", index_col=0)
    y = 100 * np.log(prices["SP500"][:"2017"]).diff().dropna()
    y = y[y != 0]
    assert len(y) == 6800
    return y.to_numpy(), len(y[:"2000"])


def test_reference_estimates_give_the_published_loss(paper):
    y, split = paper
    var = -PUBLISHED[2] * np.exp(
        [last_factor(y[:day].copy(), 0.05, *PUBLISHED) for day in range(split, len(y))]
    )
    losses = rc.losses.create("fz0").score(y[split:], var, var * PUBLISHED[3] / PUBLISHED[2], 0.05)
    assert losses.mean() == pytest.approx(0.8526, abs=5e-5)


def test_a_fit_to_the_nineties_has_the_published_loss_after_them(paper):
    y, split = paper
    forecasts = rc.Pipeline("fz_gas", window=split, refit=len(y)).forecast(y, [0.95])
    var, es = forecasts.var[0.95].to_numpy(), forecasts.es[0.95].to_numpy()
    losses = rc.losses.create("fz0").score(y[split:], var, es, 0.05)
    assert losses.mean() == pytest.approx(0.853, abs=0.02)
    reference = by_definition(y[:split], 0.05, *PUBLISHED)[0].mean()
    assert forecasts.params["fz0_0.95"].iloc[0] <= reference + 0.001


def test_the_forecast_and_its_loss_are_those_of_the_definition(sp500):
    y = sp500.to_numpy()[2000:3000]
    prediction = rc.Pipeline("fz_gas", window=1000).predict(y, [0.975])
    beta, gamma, a, b, fz0 = prediction.params.values()
    losses, kappa = by_definition(y, 0.025, beta, gamma, a, b, math.log(2))
    assert fz0 == pytest.approx(losses.mean(), abs=1e-9)
    assert prediction.var[0.975] == pytest.approx(-a * math.exp(kappa))
    assert prediction.es[0.975] == pytest.approx(-b * math.exp(kappa))


def test_the_fast_losses_are_the_plain_ones(sp500):
    y = np.append(sp500.to_numpy()[:300], [-0.3, 0.0, -0.02])
    rows = np.random.default_rng(0).uniform([0.5, 0, -4.5, 1.1], [1, 0.03, -3, 2], (11, 4))
    with np.errstate(divide="ignore"):
        fast = mean_losses(-y, np.log(np.maximum(-y, 0)), 0.05, rows.T.copy())
    for (beta, gamma, log_var, ratio), loss in zip(rows, fast, strict=True):
        a = -math.exp(log_var)
        plain = by_definition(y, 0.05, beta, gamma, a, ratio * a, math.log(2))[0]
        assert loss == pytest.approx(plain.mean(), abs=1e-9)


def test_a_crash_at_most_doubles_var(sp500):
    y = sp500.to_numpy()[2000:3002].copy()
    y[1000] = -0.9
    forecasts = rc.Pipeline("fz_gas", window=1000, refit=5).forecast(y, [0.99])
    before, after = forecasts.var[0.99]
    assert after == pytest.approx(2 * before, rel=0.05)
    unbounded = by_definition(y[:1001], 0.01, *forecasts.params.iloc[0, :4])[1]
    assert math.exp(unbounded) > 100


def test_the_bound_on_a_hit_leaves_ordinary_hits_to_the_papers_recursion(sp500):
    for first in (3000, 4000):
        y = sp500.to_numpy()[first:][:1000]
        _, gamma, a, b, _ = rc.Pipeline("fz_gas").predict(y, [0.975]).params.values()
        assert gamma * 2 * a / (0.025 * b) <= math.log(2) + 1e-12
