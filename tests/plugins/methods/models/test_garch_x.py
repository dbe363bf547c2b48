import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import optimize

import riskcore as rc
from riskcore.testing import check
from riskcore_models.garch_plain import log_likelihood

# A model with x compiles the search a second time.
pytestmark = [pytest.mark.slow, pytest.mark.size]

SPECS = [
    "garch(x=range)",
    "gjr_garch(dist=t, x=range)",
    "gjr_garch(dist=skew_t, mean=ar1, x=range)",
]


def parkinson(bars):
    return np.log(bars.high / bars.low) ** 2 / (4 * np.log(2))


@pytest.mark.parametrize("spec", SPECS)
def test_a_general_optimiser_finds_the_same_maximum(sp500, bars, spec):
    returns, x = 100 * sp500.to_numpy()[2000:3000], 1e4 * parkinson(bars).to_numpy()[2000:3000]
    fit = rc.models.create(spec.replace("range", "rv")).fit(returns, exog={"rv": x})
    starts = {"omega": 0.05, "alpha": 0.05, "gamma": 0.05, "beta": 0.8, "delta": 0.05, "nu": 8}
    bounds = {
        "mu": (-1, 1),
        "phi": (-1, 1),
        "skew": (-0.9, 0.9),
        "nu": (3, 500),
        "omega": (1e-6, 1),
    }
    peer = optimize.minimize(
        lambda point: -log_likelihood(dict(zip(fit.params, point, strict=True)), returns, x),
        [starts.get(name, 0) for name in fit.params],
        bounds=[bounds.get(name, (0, 1)) for name in fit.params],
    )
    assert fit.params["delta"] > 0.01
    assert fit.log_likelihood == pytest.approx(-peer.fun, abs=5e-3)


def test_a_simulated_weight_is_recovered_within_its_error():
    rng = np.random.default_rng(0)
    x, returns, variance = rng.gamma(2, 3, 5000), np.empty(5000), 1.0
    for t, z in enumerate(rng.normal(size=5000)):
        returns[t] = np.sqrt(variance) * z
        variance = 0.1 + 0.05 * returns[t] ** 2 + 0.6 * variance + 0.04 * x[t]
    fit = rc.models.create("garch(x=news)").fit(returns, exog={"News": x})
    assert abs(fit.params["delta"] - 0.04) < 2 * fit.standard_errors["delta"] < 0.02


@pytest.mark.parametrize("spec", SPECS)
def test_the_batch_twin_equals_the_plain_fits(sp500, bars, spec):
    model, fitted = rc.models.create(spec), None
    windows = sliding_window_view(sp500.to_numpy()[:320], 300)
    exog = {name: sliding_window_view(bars[name].to_numpy()[:320], 300) for name in bars}
    batch = model.fit_batch(windows, None, exog)
    for day, window in enumerate(windows):
        own = {name: rows[day] for name, rows in exog.items()}
        fitted = model.fit(window, fitted, own)
        mean, sigma = fitted.filter(window, own)
        assert batch.sigma[day] == pytest.approx(sigma[-1], rel=1e-7)
        assert_allclose(batch.residuals[day], (window - mean[:-1]) / sigma[:-1], atol=1e-7)


def test_the_range_is_parkinsons_variance_and_its_unit_does_not_matter(sp500, bars):
    by_range = rc.Pipeline("garch(x=range)").forecast(sp500[:1050], exog=bars)
    by_column = rc.Pipeline("garch(x=rv)").forecast(sp500[:1050], exog=1e6 * parkinson(bars))
    assert_allclose(by_column.var[0.99], by_range.var[0.99], rtol=1e-7)
    assert_allclose(1e6 * by_column.params.delta, by_range.params.delta, rtol=1e-6)


def test_bars_that_are_flat_throughout_give_plain_garch_and_a_notice(sp500, bars):
    flat = rc.Pipeline("garch(x=range)").forecast(sp500[:1020], exog=bars.assign(low=bars.high))
    assert_allclose(flat.var[0.99], rc.Pipeline("garch").forecast(sp500[:1020]).var[0.99], 1e-4)
    assert any("high equals low" in notice for notice in flat.notices)


def test_unsound_values_are_refused_with_a_remedy(sp500, bars):
    bars.iloc[500] = bars.iloc[500, ::-1].to_numpy()
    with pytest.raises(rc.InputError, match=r"multiscale\(x=range\)"):
        rc.Pipeline("garch(x=range)").predict(sp500[:1000], exog=bars)
    assert rc.Pipeline("multiscale(x=range)").predict(sp500[:1000], exog=bars).var[0.99] > 0
    with pytest.raises(rc.InputError, match="its square"):
        rc.Pipeline("garch(x=news)").predict(sp500[:1000], exog=sp500)
    assert rc.Pipeline("garch(x=news)").predict(sp500[:1000], exog=sp500**2).var[0.99] > 0


def test_on_paths_a_column_keeps_its_last_value(sp500, bars):
    returns, x = sp500.to_numpy()[:1000], parkinson(bars).to_numpy()[:1000]
    fit = rc.models.create("gjr_garch(x=rv)").fit(returns, exog={"rv": x})
    path = fit.simulate(returns, np.array([[-2.0], [1.0], [0.5]]), {"rv": x})[:, 0]
    mean, sigma = fit.filter(np.r_[returns, path], {"rv": np.r_[x, [x[-1]] * 3]})
    assert_allclose((path - mean[-4:-1]) / sigma[-4:-1], [-2, 1, 0.5])


def test_on_paths_the_range_follows_its_line_on_the_squared_shock(sp500, bars):
    returns, x = sp500.to_numpy()[:1000], parkinson(bars).to_numpy()[:1000]
    fit = rc.models.create("garch(mean=zero, x=range)").fit(returns, exog=bars[:1000])
    variance, p = fit.filter(returns, bars[:1000])[1] ** 2, fit.params
    line = np.polyfit(returns**2 / variance[:-1], x / variance[:-1], 1)
    growth = 4 * p["alpha"] + p["beta"] + p["delta"] * np.polyval(line, 4)
    path = fit.simulate(returns, np.array([[-2.0], [1.0]]), bars[:1000])
    assert path[1, 0] ** 2 == pytest.approx(p["omega"] + growth * variance[-1])


@pytest.mark.parametrize("spec", ["garch(x=range)", "gjr_garch(dist=t, x=rv)"])
def test_it_conforms(spec):
    assert check(spec)
