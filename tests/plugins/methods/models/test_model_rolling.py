import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import riskcore as rc
from riskcore.forecasting.rolling.horizons import filter_paths
from riskcore.testing import check

GARCH = [
    f"{name}(dist={dist}, mean={mean})"
    for name in ("garch", "gjr_garch")
    for dist in ("normal", "t", "skew_t")
    for mean in ("constant", "zero", "ar1")
]
SPECS = ["constant", "constant(dist=t)", "constant(dist=skew_t)", "ewma", "multiscale", *GARCH]


@pytest.fixture(params=["sp500", "noise"])
def returns(request, sp500):
    if request.param == "noise":
        return 0.01 * np.random.default_rng(0).standard_normal(330)
    return sp500.to_numpy()[2300:2630]


@pytest.mark.parametrize("spec", SPECS)
def test_the_batch_twin_equals_the_plain_fits(returns, spec):
    model, windows, fitted = rc.models.create(spec), sliding_window_view(returns, 300), None
    batch = model.fit_batch(windows, None)
    quantiles = np.broadcast_to(batch.innovations.quantile(0.01), len(windows))
    for day, window in enumerate(windows):
        fitted = model.fit(window, fitted)
        mean, sigma = fitted.filter(window)
        assert_allclose([batch.mean[day], batch.sigma[day]], [mean[-1], sigma[-1]], rtol=1e-8)
        assert_allclose(batch.residuals[day], (window - mean[:-1]) / sigma[:-1], atol=1e-8)
        assert quantiles[day] == pytest.approx(fitted.innovations.quantile(0.01))
        assert {key: row[day] for key, row in batch.params.items()} == pytest.approx(fitted.params)
    assert batch.last.params == pytest.approx(fitted.params)


@pytest.mark.parametrize("spec", SPECS)
def test_results_do_not_depend_on_where_blocks_begin(returns, spec):
    model, windows = rc.models.create(spec), sliding_window_view(returns, 250)
    head = model.fit_batch(windows[:13], None)
    tail = model.fit_batch(windows[13:], head.last)
    assert_allclose([*head.sigma, *tail.sigma], model.fit_batch(windows, None).sigma, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.size
@pytest.mark.parametrize("spec", SPECS)
def test_var_is_proportional_to_the_unit_of_the_returns(returns, spec):
    pipeline = rc.Pipeline(spec, window=250)
    var = pipeline.forecast(returns, 0.99).var[0.99]
    for unit in (100, 1e8):
        assert_allclose(pipeline.forecast(unit * returns, 0.99).var[0.99], unit * var, rtol=1e-7)


@pytest.mark.parametrize("spec", SPECS)
def test_later_returns_change_no_earlier_forecast(returns, spec):
    pipeline, changed = rc.Pipeline(spec, window=250), np.append(returns[:290], -3 * returns[290:])
    before, after = (pipeline.forecast(r, 0.99).var[0.99].to_numpy() for r in (returns, changed))
    assert_array_equal(before[:41], after[:41])
    assert before[41] != after[41]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("value", [0.0, 0.1])
def test_a_constant_window_has_no_fit(spec, value):
    with pytest.raises(rc.Undefined, match="all equal"):
        rc.models.create(spec).filter(np.full(250, value))


@pytest.mark.parametrize("name", ["constant", "garch", "gjr_garch", "arch"])
@pytest.mark.parametrize("dist", ["t", "skew_t"])
def test_a_t_law_has_no_fit_when_most_returns_are_equal(returns, name, dist):
    thin = returns * (np.arange(len(returns)) % 4 == 0)
    with pytest.raises(rc.Undefined, match="two thirds"):
        rc.models.create(f"{name}(dist={dist})").fit(thin)


@pytest.mark.parametrize("spec", ["ewma(decay=1)", "garch(dist=cauchy)", "garch(mean=ar2)"])
def test_a_parameter_out_of_range_is_refused(spec):
    with pytest.raises(rc.InputError, match="not valid"):
        rc.models.create(spec)


@pytest.mark.parametrize("spec", SPECS)
def test_paths_equal_filtering_day_by_day(sp500, spec):
    window, shocks = sp500.to_numpy()[1500:2500], np.random.default_rng(0).standard_t(5, (6, 4))
    fitted = rc.models.create(spec).fit(window)
    assert_allclose(fitted.simulate(window, shocks), filter_paths(fitted, window, shocks), 1e-9)


@pytest.mark.parametrize("name", ["constant", "garch", "gjr_garch"])
def test_the_skewed_t_models_conform(name):
    assert check(f"{name}(dist=skew_t)")


def test_ewma_has_a_notice_when_stale_prices_collapse_it(sp500):
    returns = np.append(sp500.to_numpy()[:260], np.zeros(180))
    pipeline = rc.Pipeline("ewma", window=250)
    (of_the_data,) = pipeline.forecast(returns[:300], 0.99).notices
    assert "stays at 0 for 40 rows" in of_the_data
    assert any("stale prices" in notice for notice in pipeline.forecast(returns, 0.99).notices)


def test_constant_t_has_a_notice_when_nearly_equal_returns_collapse_it(sp500):
    returns = sp500.to_numpy()[:260] * np.where(np.arange(260) % 5, 1e-5, 1)
    forecasts = rc.Pipeline("constant(dist=t)", window=250).forecast(returns, 0.99)
    assert any("stale prices" in notice for notice in forecasts.notices)
