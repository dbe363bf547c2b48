import numpy as np
import pytest
from arch.univariate import HARX

import riskcore as rc


@pytest.fixture
def window(sp500, bars):
    parkinson = np.log(bars.high / bars.low) ** 2 / (4 * np.log(2))
    return sp500.to_numpy()[:1000], bars[:1000], parkinson.to_numpy()[:1000]


def test_the_regression_and_its_forecast_are_archs(window):
    returns, bars, realised = window
    peer = HARX(1e4 * realised, lags=[1, 5, 22], rescale=False).fit(disp="off")
    fit = rc.models.create("har").fit(returns, exog=bars)
    slopes = [1e4 * fit.params["constant"], *(fit.params[n] for n in ("day", "week", "month"))]
    assert slopes == pytest.approx(peer.params.tolist()[:4])
    tomorrow = peer.forecast().mean.iloc[-1, 0] / 1e4 * np.mean(returns**2) / realised.mean()
    assert fit.filter(returns, bars)[1][-1] ** 2 == pytest.approx(tomorrow)


def test_the_unit_of_the_realised_variance_does_not_matter(window):
    returns, bars, realised = window
    by_range = rc.models.create("har").fit(returns, exog=bars).filter(returns, bars)[1]
    exog = {"rv": 1e-9 * realised}
    by_column = rc.models.create("har(x=rv)").fit(returns, exog=exog).filter(returns, exog)[1]
    assert by_column == pytest.approx(by_range)


def test_a_forecast_below_the_calmest_week_is_raised_with_a_notice(window):
    realised = np.tile([1.0, 9.0], 500) + np.random.default_rng(0).random(1000)
    realised[-1] = 20
    fit = rc.models.create("har(x=rv)").fit(window[0], exog={"rv": realised})
    calmest = np.convolve(realised, np.ones(5) / 5, "valid").min()
    variance = fit.filter(window[0], {"rv": realised})[1][-1] ** 2
    assert variance == pytest.approx(fit.params["scale"] * calmest)
    assert "calmest week" in fit.notices[0]


def test_paths_equal_filtering_where_x_is_the_squared_return(window):
    returns, shocks = window[0], np.array([[-2.0], [1.0], [0.5]])
    fit = rc.models.create("har(x=rv)").fit(returns, exog={"rv": returns**2})
    longer = np.r_[returns, fit.simulate(returns, shocks, {"rv": returns**2})[:, 0]]
    sigma = fit.filter(longer, {"rv": longer**2})[1]
    assert longer[-3:] / sigma[-4:-1] == pytest.approx(shocks[:, 0])


def test_a_window_that_is_too_short_is_refused_with_a_remedy(sp500, bars):
    with pytest.raises(rc.InputError, match="at least 44"):
        rc.Pipeline("har", window=43).predict(sp500[:50], exog=bars)
    assert rc.Pipeline("har", window=44).predict(sp500[:50], exog=bars).var[0.99] > 0


def test_there_is_no_fit_where_high_always_equals_low(window):
    returns, bars, _ = window
    with pytest.raises(rc.Undefined, match="0 throughout"):
        rc.models.create("har").fit(returns, exog=bars.assign(low=bars.high))
